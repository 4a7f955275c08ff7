import pytest

import analytic as an
from bayesmodels.papers import weissfeld
from bayesmodels.papers.ledger import FITTED, Ledger, Reason
from tests.support import run_command


@pytest.mark.parametrize("paper", ["achcar", "weissfeld", "gamma"])
def test_every_difference_from_a_paper_has_a_reason(paper, capsys):
    fewer = ["--replications", "2"] if paper == "gamma" else []
    status, out, _ = run_command(capsys, "reproduce", paper, *fewer)
    assert status == 0
    assert "agrees" in out
    assert ("not reproducible" in out) == (paper != "achcar")


def test_a_wrong_result_exits_1_even_where_a_reason_is_on_file(capsys, monkeypatch):
    real = an.order_statistic_tail
    monkeypatch.setattr(an, "order_statistic_tail", lambda *arguments: 1.01 * real(*arguments))
    status, out, _ = run_command(capsys, "reproduce", "achcar")
    assert (status, out.count("UNEXPLAINED")) == (1, 15)


def test_a_number_agrees_only_to_its_printed_digits():
    ledger = Ledger("")
    for computed in (1.234, 1.236, 1.3):
        ledger.number("", "x", "1.23", computed, Reason("rounding", 0.01))
    assert [entry.verdict for entry in ledger.places[""]] == ["agrees", "differs", "UNEXPLAINED"]


def test_agreement_through_a_fitted_constant_is_counted_apart():
    ledger = Ledger("A paper")
    ledger.number("", "x", "1.23", 1.234)
    ledger.number("", "y", "1.23", 1.234, Reason("fitted", 0.01, fitted=True))
    assert "1 agree, 1 agree only through a fitted constant" in " ".join(str(ledger).split())
    assert weissfeld.recompute().verdicts[FITTED] >= 30
