import os
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import analytic as an
import bayesmodels as bm
from bayesmodels.report import documents
from tests.support import MOTORETTE, run_command
from tests.warranties import OPTIONS, PRODUCTION, warranty_table

HOSTILE = ["<script>alert(1)</script>", "=1+1", r"$\frac{$", "[red]\x1b[2Jx"]


def hostile_result(**options):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"<b>$\\x{$": rng.weibull(2, 40), "lot": HOSTILE * 10, "@x": -rng.random(40)}
    )
    return bm.analyze(
        table, time="<b>$\\x{$", formula="lot + `@x`", at={"lot": HOSTILE[2]}, unit="<i>", **options
    )


@pytest.fixture(scope="module")
def browser():
    path = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if path is None:
        assert not os.environ.get("CI"), "CI needs Chromium on PATH"
        pytest.skip("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path)
        yield launched
        launched.close()


@pytest.mark.parametrize(
    "name",
    [
        "motorette",
        "stanford_heart",
        "achcar_residuals",
        "achcar_lifetimes",
        "gamma_life_test",
        "hostile",
    ],
)
def test_a_report_opens_without_errors_or_requests(name, browser, capsys):
    if name == "hostile":
        hostile_result().write_report("report.html")
    else:
        assert (
            run_command(capsys, "analyze", "--example", name, "--report", "report.html").status == 0
        )
    page, events = browser.new_page(), []
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(str(event)))
    page.on("request", lambda request: events.append(request.url))
    page.goto(address := Path("report.html").resolve().as_uri())
    assert events == [address]
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 2
    assert all(widths)
    assert page.locator("script, b, i").count() == 0
    assert not re.search(r"--[a-z]", page.locator("body").inner_text())
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="Letter"))) <= 2
    page.close()


@pytest.mark.slow
def test_a_users_text_is_inert_in_the_terminal_and_in_a_spreadsheet():
    result = hostile_result(full=True)
    assert "\x1b" not in str(result)
    assert r"[red]\x1b[2Jx" in str(result)
    assert "<script>" not in result._repr_html_()
    result.write_rows("rows.csv")
    written = pd.read_csv("rows.csv")
    assert written.lot[1] == "'=1+1"
    assert (written["'@x"] < 0).all()  # a negative number is no formula


def test_the_row_file_has_the_input_and_its_diagnostics(capsys):
    run_command(capsys, "analyze", "--example", "motorette", "--rows", "rows.csv")
    written = pd.read_csv("rows.csv", index_col="row")
    assert (written[["temp", "hours", "failed"]].to_numpy() == MOTORETTE.table().to_numpy()).all()
    assert written["median life at 130 °C without row"][11] == pytest.approx(43_001, abs=1)


def test_the_input_is_never_overwritten_under_any_name(capsys):
    Path("in.csv").write_text(text := "5\n7\n8\n11\n")
    os.symlink("in.csv", "soft.csv")
    os.link("in.csv", "hard.csv")
    for name in ("in.csv", "./in.csv", "soft.csv", "hard.csv"):
        assert run_command(capsys, "analyze", "in.csv", "--rows", name).status == 2
        with pytest.raises(an.DataError, match="is the input"):
            bm.analyze("in.csv").write_report(name)
    assert Path("in.csv").read_text() == text


def test_a_failed_write_leaves_the_old_file_and_no_litter(monkeypatch):
    def fail(table, stream, _):
        stream.write("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(documents, "write_csv", fail)
    Path("rows.csv").write_text("old")
    with pytest.raises(an.DataError, match="No space left"):
        bm.analyze([5, 7, 8, 11]).write_rows("rows.csv")
    assert (os.listdir(), Path("rows.csv").read_text()) == (["rows.csv"], "old")


def circuits_report(**options):
    example = bm.example("circuits")
    bm.analyze(example.table(), **example.options | options).write_report("r.html")
    return Path("r.html").read_text("utf-8")


def test_a_report_opens_with_a_misfit_that_matters_and_never_praises_the_line():
    page = circuits_report(reliability_at=10_000)
    assert page.index("does not fit") < page.index("A model that fits") < page.index("<figure>")
    assert "points follow" not in page


def test_a_misfit_that_changes_nothing_gets_no_advice_and_still_no_praise():
    page = circuits_report(reliability_at=1000)
    assert "does not fit" in page
    assert "A model that fits" not in page and "points follow" not in page


def test_only_a_full_report_has_an_appendix_and_both_have_the_users_title():
    short, full = (circuits_report(title="<b>Lot 7", full=one) for one in (False, True))
    assert "<h1>&lt;b&gt;Lot 7</h1>" in short and "<h1>&lt;b&gt;Lot 7</h1>" in full
    assert (short.count("<figure>"), "Model check" in short) == (2, False)
    assert full.count("<figure>") > 3 and full.index("Appendix") < full.index("Model check")


def first_picture(result):
    ax = Figure().add_subplot()
    next(iter(result._pictures())).draw(ax)
    return ax


def test_the_probability_plot_has_the_parameters_and_the_requirement_at_its_place():
    result = bm.analyze(bm.example("generator_fans").observations(), require="B10>1 year")
    ax = first_picture(result)
    (point,) = (one for one in ax.lines if one.get_label().startswith("required"))
    assert point.get_xydata()[0] == pytest.approx([8766, np.log(-np.log(0.9))])
    legend = " ".join(text.get_text() for text in ax.get_legend().get_texts())
    for text in (legend, str(result)):
        shape = float(re.search(r"shape β ([\d.]+)", text)[1])
        assert shape == pytest.approx(result.posterior["shape"].median, abs=0.05)


def test_a_forecasts_picture_has_each_months_returns_and_the_forecast():
    table, _ = warranty_table(PRODUCTION["stepped up"], np.random.default_rng(0))
    result = bm.analyze(table, **OPTIONS)
    seen, to_come = ([bar.get_height() for bar in one] for one in first_picture(result).containers)
    assert seen[::-1] == table.iloc[:, 2:].sum().tolist()
    assert (len(to_come), sum(to_come)) == (12, pytest.approx(result.conclusion[0].estimate))


def test_a_gamma_sample_shows_the_hampel_fit_only_if_it_has_outliers():
    values = np.random.default_rng(0).gamma(10, 1, 50)
    assert "HMRR" not in str(bm.analyze(values, family="gamma"))
    values[[12, 30]] = 55, 60
    assert "HMRR" in str(bm.analyze(values, family="gamma"))
