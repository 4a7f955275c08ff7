"""Draws predict between and beyond the rows only if their model is known to be linear there."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import analytic as an
import bayesmodels as bm

pytestmark = pytest.mark.interpreted

X, VOLTS = np.tile([1.0, 2, 3, 4], 2), np.repeat([1.0, 4], 4)
DATA = an.Observations(10 + X + VOLTS + np.cos(X * VOLTS), X=np.c_[X, VOLTS], names=["x", "volts"])


def approximated(first, second):
    """Of two terms that are straight lines at the rows, so that least squares is the answer."""
    with pm.Model() as model:
        mu = pm.Flat("a") + pm.Flat("b") * first() + pm.Flat("c") * second()
        bm.censored_likelihood(DATA, mu, 0.1, "normal")
    return bm.laplace(model).to_arviz(), model


def line_at(x, volts):
    return np.linalg.lstsq(np.c_[np.ones(8), DATA.X], DATA.y)[0] @ [1, x, volts]


def x():
    return bm.covariate(DATA, "x")


def volts():
    return bm.covariate(DATA, "volts")


@pytest.mark.parametrize("first", [lambda: np.minimum(DATA.X[:, 0], 4), lambda: DATA.X[:, 0]])
def test_a_model_on_the_design_matrix_answers_only_at_the_rows(first):
    draws, model = approximated(first, volts)
    for found in (bm.posterior(draws, model), an.posterior_from_draws(draws, DATA)):
        assert found.life_quantile(0.5, [3, 4]).median == pytest.approx(line_at(3, 4), abs=0.01)
        for elsewhere in ([2.5, 4], [9, 4]):
            with pytest.raises(an.DataError, match=r"bayesmodels\.covariate"):
                found.life_quantile(0.5, elsewhere)


def test_an_array_that_is_zero_in_every_row_may_not_be_so_elsewhere():
    with pm.Model() as model:
        mu = bm.linear_predictor(DATA) + pm.Normal("c", 3, 0.1) * np.maximum(X - 5, 0)
        bm.censored_likelihood(DATA, mu, 0.1, "normal")
    with pytest.raises(an.DataError, match=r"bayesmodels\.covariate"):
        bm.laplace(model).life_quantile(0.5, [9, 4])


def test_a_curve_through_two_levels_is_not_taken_for_their_line():
    draws, model = approximated(x, lambda: pt.log(volts()))
    halfway = (line_at(3, 1) + line_at(3, 4)) / 2  # as 2 is, on the log scale
    found = bm.posterior(draws, model).life_quantile(0.5, [3, 2])
    assert found.median == pytest.approx(halfway, abs=0.01)
    with pytest.raises(an.DataError, match=r"bayesmodels\.posterior"):
        an.posterior_from_draws(draws, DATA).life_quantile(0.5, [3, 2])


def test_a_line_in_standardised_covariates_is_followed_everywhere():
    draws, _ = approximated(lambda: (x() - x().mean()) / x().std(), volts)
    found = an.posterior_from_draws(draws, DATA).life_quantile(0.5, [9, 2])
    assert found.median == pytest.approx(line_at(9, 2), abs=0.02)
