import io
import os
import signal
import subprocess
import sys
import time
import warnings

import pytest

import analytic as an
import bayesmodels as bm
from analytic import progress
from analytic.progress import working
from bayesmodels.report import documents
from tests.support import run_command

LIVES = [52, 61, 70, 78, 85, 93, 101, 108, 117, 131]


class Terminal(io.StringIO):
    def isatty(self):
        return True


def watched(monkeypatch, stream):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_PATIENCE", 0.0)
    monkeypatch.setattr(sys, "stderr", stream)
    return stream


def appears(text, stream):
    deadline = time.monotonic() + 30
    while text not in stream.getvalue() and time.monotonic() < deadline:
        time.sleep(0.005)
    return text in stream.getvalue()


def test_a_terminal_sees_the_innermost_stage_or_the_count(monkeypatch):
    screen = watched(monkeypatch, Terminal())
    with working("Outer"):
        with working("Inner"):
            assert appears("Inner…", screen)
        with working("Counting", 4) as advance, working("Detail"):
            advance()
            assert appears("Counting: 25%", screen)
    assert screen.getvalue().endswith("\x1b[2K")  # the line is wiped


def test_an_analysis_shows_progress_but_not_in_a_pipe_nor_if_told_not_to(monkeypatch):
    for stream, wanted, shown in (
        (Terminal(), True, True),
        (Terminal(), False, False),
        (io.StringIO(), True, False),
    ):
        watched(monkeypatch, stream)
        bm.analyze(LIVES, progress=wanted, model="threshold").to_dict()
        assert bool(stream.getvalue()) == shown


def test_quick_work_shows_nothing(monkeypatch):
    screen = watched(monkeypatch, Terminal())
    monkeypatch.setattr(progress, "_PATIENCE", 1000)
    an.fit(LIVES)
    assert not screen.getvalue()


@pytest.mark.manual
def test_a_notebook_shows_a_line_and_then_wipes_it():
    import nbclient
    import nbformat

    code = "import time, analytic.progress as p\nwith p.working('Pondering'): time.sleep(3)"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    client, seen = nbclient.NotebookClient(notebook), []
    update = client._update_display_id
    client._update_display_id = lambda key, message: (seen.append(message), update(key, message))
    client.execute()
    assert "Pondering…" in str(seen)
    assert [one.data["text/plain"] for one in notebook.cells[0].outputs] == [""]


def test_ctrl_c_while_writing_keeps_the_old_file_and_prints_nothing(capsys, monkeypatch, tmp_path):
    def interrupted(table, stream, semicolons):
        stream.write("half")
        raise KeyboardInterrupt

    monkeypatch.setattr(documents, "write_csv", interrupted)
    (path := tmp_path / "rows.csv").write_text("old")
    run = run_command(capsys, "analyze", "--example", "alloy", "--rows", path)
    assert run[0] != 0 and not run[1]
    assert (os.listdir(tmp_path), path.read_text()) == (["rows.csv"], "old")


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_while_the_command_loads_leaves_no_traceback():
    script = (
        "import os, signal, sys; from bayesmodels.__main__ import main\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "sys.addaudithook(lambda event, what: event == 'import' and what[0] == 'typer' "
        f"and os.kill(os.getpid(), {signal.SIGINT.value}))\nmain()"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (130, "")


def test_a_warning_names_the_users_line():
    with warnings.catch_warnings(record=True, action="always") as caught:
        bm.analyze({"life": [*LIVES, "?"]}, drop_missing=True)
    assert [one.filename for one in caught] == [__file__]
    assert "row 11" in str(caught[0].message)
