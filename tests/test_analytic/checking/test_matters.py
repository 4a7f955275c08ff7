"""The one rule for whether a change matters."""

import numpy as np
import pytest
from pytest import approx

import analytic as an
from analytic.checking.matters import move_in_errors, slight_change
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability


@pytest.mark.parametrize(
    ("gap", "error", "matters"),
    [(0.2, 0.1, True), (-0.2, 0.1, True), (0.2, 0.3, False), (0.04, 0.001, False)],
)
def test_a_change_has_to_exceed_both_the_error_and_a_twentieth(gap, error, matters):
    assert (move_in_errors(gap, error, 0.05) > 1) == matters


def test_a_twentieth_of_a_measurement_does_not_depend_on_its_zero():
    values = np.random.default_rng(0).normal(size=50)
    for zero in (0, 1e6):
        fit = an.fit(values + zero, "normal")
        slight = slight_change(Quantile(0.5), fit.layout, fit.parameters)
        assert slight == approx(2 * 1.96 * values.std() / 20, rel=1e-3)


def test_a_twentieth_of_a_life_or_of_odds_is_on_the_log_scale():
    fit = an.fit(np.random.default_rng(0).weibull(1.5, 50))
    for question in (Quantile(0.1), Reliability(1.0)):
        assert slight_change(question, fit.layout, fit.parameters) == 0.05
