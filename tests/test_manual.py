"""The notebooks, and the examples in the README and the docs. Run with `pytest -m manual`."""

import re
import shlex
from pathlib import Path

import pytest

from tests.support import run_command

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
# Pages that go from a table of their own, step by step, to a report.
WALKS = [ROOT / "docs" / "tutorial.md", ROOT / "docs" / "how-to" / "plan.md"]

pytestmark = [pytest.mark.manual, pytest.mark.default_backend]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # Jupyter's own
def test_a_notebook_is_small_public_and_runs(path):
    import nbclient
    import nbformat

    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert path.stat().st_size < 1_000_000
    assert all(cell.execution_count for cell in code)
    assert not any(re.search(r"\w\._|(analytic|bayesmodels)\.", cell.source) for cell in code)
    nbclient.NotebookClient(notebook, timeout=600).execute()


def examples(language):
    return [
        pytest.param(block, id=f"{page.stem}-{number}")
        for page in PAGES
        if page not in WALKS
        for number, block in enumerate(blocks(page, language), 1)
    ]


# Every test starts in an empty folder, and so does every example.
@pytest.mark.parametrize("block", examples("python"))
def test_a_python_example_runs_on_its_own(block):
    assert not list(Path().iterdir())
    exec(block, {})


@pytest.mark.parametrize("block", examples("console"))
def test_a_command_runs_and_prints_what_its_page_shows(block, capsys):
    for session in block.replace("\\\n", "").split("$ bayesmodels ")[1:]:
        command, *shown = session.splitlines()
        status, out, _ = run_command(capsys, *shlex.split(command))
        assert status == 0
        for line in shown:
            assert line.strip() == "…" or " ".join(line.split()) in " ".join(out.split())


@pytest.mark.parametrize("page", WALKS, ids=lambda page: page.stem)
def test_a_walk_runs_from_top_to_bottom(page, capsys):
    Path("seals.csv").write_text(blocks(page, "text")[0])
    for block in blocks(page, "console"):
        test_a_command_runs_and_prints_what_its_page_shows(block, capsys)
    exec("".join(blocks(page, "python")), {})
    assert Path("seals.html").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^):#]+)(?:#[^)]*)?\)", page.read_text("utf-8")):
        assert (page.parent / link).exists()
