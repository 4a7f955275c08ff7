import pytest

import analytic as an
from bayesmodels.papers.ledger import Ledger, Reason
from tests.support import run_command


@pytest.mark.parametrize("paper", ["achcar", "weissfeld", "gamma"])
def test_every_difference_from_a_paper_has_a_reason(paper, capsys):
    status, out, _ = run_command(capsys, "reproduce", paper, "--replications", "2")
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
