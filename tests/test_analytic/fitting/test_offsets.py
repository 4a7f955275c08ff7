"""A constant added to the values or to a covariate changes nothing but the intercept."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import analytic as an

# Values lie on this grid, so that adding an offset is exact. It is a float's last digit at 1e12.
GRID = 2.0**-13
MODELS = {
    "complete": {},
    "censored": {},
    "t": {"family": "t"},
    "spread": {"spread": "x"},
    "mixture": {"model": "mixture"},
    "competing": {"model": "competing"},
    "spline": {"model": "spline"},
    "lots": {},
}


def sample(kind, added, added_to_x):
    rng, lot = np.random.default_rng(list(MODELS).index(kind)), np.arange(60) % 6
    x, y = rng.normal(size=(2, 60))
    y += x / 2 + (kind == "lots") * rng.normal(size=6)[lot] + (kind == "mixture") * 5 * (lot < 2)
    x, y = np.round([x / GRID, y / GRID]) * GRID
    end = np.inf if kind == "complete" else np.sort(y)[-6]
    return an.Observations(
        np.minimum(y, end) + added,
        y < end,
        x + added_to_x,
        ["x"],
        lot=lot if kind == "lots" else None,
        mode=np.where(lot % 2, "a", "b") if kind == "competing" else None,
    )


def results(kind, added=0.0, added_to_x=0.0):
    """What the fit alone decides; and answers, which are rounded at the size of the values."""
    data, options = sample(kind, added, added_to_x), {"family": "normal"} | MODELS[kind]
    fit, at = an.fit(data, **options), {"x": added_to_x + 0.5}
    posterior = an.posterior(data, method="laplace", **options)
    ends = [
        fit.life_quantile_interval(0.1, at),
        fit.likelihood_interval(0.1, at),
        posterior.life_quantile(0.1, at).equal_tailed(),
    ]
    return [fit.loglik, fit.coef[1], fit.se[1]], np.ravel(ends) - added


@pytest.mark.parametrize("kind", MODELS)
def test_an_offset_changes_neither_the_fit_nor_the_intervals(kind):
    plain, rng = results(kind), np.random.default_rng(list(MODELS).index(kind))
    offsets = np.round(rng.choice([-1, 1], 2) * 10 ** rng.uniform([10, 8], [12, 10]))
    fit, ends = results(kind, *offsets)
    assert fit == pytest.approx(plain[0], rel=1e-4)  # a spline's knots are rounded
    assert ends == pytest.approx(plain[1], abs=0.01)  # a hundredth of σ


@pytest.mark.parametrize("kind", ["complete", "censored"])
def test_an_offset_changes_no_posterior_check_screen_or_influence(kind):
    def judged(added, added_to_x):
        data, at = sample(kind, added, added_to_x), {"x": added_to_x + 0.5}
        fit, prior = an.fit(data, "normal"), {"median": f"Normal({added + 0.5}, 0.1)"}
        ends = [
            an.posterior(data, "normal", draws=4000, at=at, **options).life_quantile(0.1, at)
            for options in ({}, {"method": "tierney-kadane"}, {"priors": prior})
        ]
        return np.r_[
            np.ravel([one.equal_tailed() for one in ends]) - added,
            [test.p_value for test in an.check_model(fit, at=at).tests],
            an.screen(data, "normal").p_value,
            an.influence(fit, "newton").on_life_quantile(0.1, at, "se"),
            an.influence(fit).on([1, at["x"]], "se"),
        ]

    assert judged(1e12, 1e10) == pytest.approx(judged(0.0, 0.0), abs=0.01)


def smls07():
    """NIST StRD's analysis of variance SmLs07: its tenths, and each value's treatment."""
    tenths = np.add.outer([4, *[3, 5] * 4], [0, *[-1, 1] * 10]).ravel()
    return np.array([float(f"1000000000000.{k}") for k in tenths]), np.repeat(np.arange(9), 21)


def test_smls07_has_its_certified_mean_squares_to_the_digits_that_floats_hold():
    # Certified: 0.21 between treatments and 0.01 within. A float is off by up to 6e-5 here.
    y, treatment = smls07()
    fixed = an.fit(an.Observations(y, X=np.eye(9)[treatment, 1:]), "normal")
    within = fixed.sigma**2 * 189 / 180
    between = 189 * (an.fit(y, "normal").sigma ** 2 - fixed.sigma**2) / 8
    assert [between, within] == pytest.approx([0.21, 0.01], rel=2e-4)
    exact = stats.f_oneway(*(y - 1e12).reshape(9, 21)).statistic  # of the floats themselves
    assert between / within == pytest.approx(exact, rel=1e-10)

    lots = an.fit(an.Observations(y, lot=treatment), "normal").params
    expected = [0.01, (0.21 * 8 / 9 - 0.01) / 21]  # the balanced design's maximum likelihood
    assert [lots["sigma"] ** 2, lots["sd_lot"] ** 2] == pytest.approx(expected, rel=2e-4)


def test_small_residuals_of_large_values_are_not_taken_for_rounding():
    y = 1e12 + np.arange(-50, 51) * GRID
    assert an.fit(y, "normal").sigma == pytest.approx((y - 1e12).std(), rel=1e-10)


@pytest.mark.parametrize("lots", [False, True])
def test_logarithms_that_lose_the_scatter_are_refused_with_that_cause(lots):
    y, treatment = smls07()
    design = {"lot": treatment} if lots else {"X": np.eye(9)[treatment, 1:]}
    with pytest.raises(an.NoEstimateError, match=r"differ too little.*normal family"):
        an.fit(an.Observations(y, **design), "weibull")


def test_filip_has_its_certified_coefficients_and_errors():
    y, x = np.loadtxt(Path(__file__).with_name("filip.csv"), delimiter=",").T
    certified = np.array(
        [
            [-1467.48961422980, 298.084530995537],
            [-2772.17959193342, 559.779865474950],
            [-2316.37108160893, 466.477572127796],
            [-1127.97394098372, 227.204274477751],
            [-354.478233703349, 71.6478660875927],
            [-75.1242017393757, 15.2897178747400],
            [-10.8753180355343, 2.23691159816033],
            [-1.06221498588947, 0.221624321934227],
            [-0.670191154593408e-01, 0.142363763154724e-01],
            [-0.246781078275479e-02, 0.535617408889821e-03],
            [-0.402962525080404e-04, 0.896632837373868e-05],
        ]
    )
    fit = an.fit(an.Observations(y, X=x[:, None] ** np.arange(1, 11)), "normal")
    unbiased = np.sqrt(82 / 71)
    # The design's condition number, 5e9, leaves six of a float's sixteen digits.
    assert np.c_[fit.coef, fit.se * unbiased] == pytest.approx(certified, rel=1e-6)
    assert fit.sigma * unbiased == pytest.approx(0.334801051324544e-02, rel=1e-6)


def test_covariates_that_differ_only_by_rounding_are_refused():
    y, x = np.random.default_rng(0).normal(size=(2, 30))
    for X, cause in (
        (np.c_[x + 1e10, 1.8 * (x + 1e10) + 32], "collinear"),
        (np.c_[x + 1e7, (x + 1e7) ** 2], "subtract a typical value"),
        (x + 1e13, "subtract a constant"),
    ):
        with pytest.raises(an.DataError, match=cause):
            an.fit(an.Observations(y, X=X), "normal")
