import numpy as np
import pytest
from matplotlib.figure import Figure

import analytic as an
import bayesmodels as bm
from benchmarks.designs import fleet
from tests.support import MOTORETTE, distribution, values


def line(ax, label):
    return next(one for one in ax.lines if one.get_label().startswith(label)).get_xydata().T


@pytest.mark.parametrize("family", ["lognormal", "weibull", "loglogistic", "gamma"])
def test_censored_data_from_the_family_lie_along_its_line(family):
    rng = np.random.default_rng(0)
    x = rng.normal(size=2000)
    life, end = distribution(family, x, 0.5).rvs(random_state=rng), rng.uniform(0, 3, 2000)
    post = an.posterior(an.Observations(np.minimum(life, end), life < end, x), family, "laplace")
    ax = Figure().add_subplot()
    assert bm.plot_probability(post, ax, at=[1]) is ax
    (times, heights), (curve, levels) = line(ax, "failures"), line(ax, "posterior median")
    assert np.median(np.abs(heights - np.interp(np.log(times), np.log(curve), levels))) < 0.1


def test_flagged_rows_are_labelled():
    x = values("achcar_residuals")
    ax = bm.plot_probability(an.posterior(x, "normal"), screen=an.screen(x, "normal"))
    assert [text.get_text() for text in ax.texts] == ["row 17"]


def test_life_is_extrapolated_to_the_point_asked_for():
    post = an.posterior(MOTORETTE.observations(), "lognormal", "laplace")
    temperatures, lives = line(bm.plot_life_stress(post, at={"temp": 130}), "extrapolation")
    assert temperatures[0] == 130
    assert np.log(lives[0] / 47_135) == pytest.approx(0, abs=4 * 1.25 * 0.34 / np.sqrt(4000))


def test_a_density_and_its_hpd_bar_are_drawn_over_the_draws():
    post = an.posterior(values("achcar_lifetimes"))
    ax = bm.plot_densities(post, post.draws(), quantity="shape")
    assert np.trapezoid(*line(ax, "exact")[::-1]) == pytest.approx(1, abs=0.01)
    assert tuple(ax.lines[1].get_xdata()) == post["shape"].hpd()


def test_100000_rows_are_thinned_but_keep_their_extremes():
    data = an.Observations(**fleet("weibull", 100_000, 1))
    post = an.posterior(data, "weibull", "laplace")
    pictures = [
        bm.plot_life_stress(post),
        bm.plot_probability(post),
        bm.plot_influence(an.fit(data), on="x1"),
        bm.plot_hampel(an.hampel(data.y, 9)),
    ]
    assert all(sum(len(one.get_xdata()) for one in ax.lines) < 4000 for ax in pictures)
    assert line(pictures[0], "failures")[1].min() == data.y[data.failed].min()


def test_the_axes_follow_the_data_and_not_the_band():
    data = bm.example("circuits").observations()
    low, high = bm.plot_probability(an.posterior(data)).get_xlim()
    assert data.y.min() / 10 < low < data.y.min() < data.y.max() < high < 10 * data.y.max()


def test_the_residuals_are_the_normal_scores():
    rng = np.random.default_rng(0)
    x = rng.normal(size=30)
    data = an.Observations(np.exp(x + rng.normal(size=30)), X=x, names=["load"])
    fit = an.fit(data, "lognormal")
    drawn = max((line.get_ydata() for line in bm.plot_residuals(fit).lines), key=len)
    expected = (np.log(data.y) - fit.coef[0] - fit.coef[1] * x) / fit.sigma
    assert np.sort(drawn) == pytest.approx(np.sort(expected), abs=1e-6)
