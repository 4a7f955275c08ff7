"""A prior means the same to `analytic`, to the PyMC models and to ArviZ."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm
from analytic import arviz_compat
from bayesmodels.models.errors import log_tails
from tests.support import run_command

pytestmark = pytest.mark.interpreted

ENERGY = "arrhenius(temp)"
LIVES = [52, 61, 70, 78, 85, 93]


def motorettes():
    return bm.example("motorette").observations()


def test_analytic_takes_a_pymc_distribution():
    given = (pm.Gamma.dist(9, 3), stats.gamma(9, scale=1 / 3))
    ours, scipys = (an.posterior(LIVES, priors={"shape": one})["shape"].median for one in given)
    assert ours == pytest.approx(scipys, rel=0.005)


def test_a_general_prior_leaves_the_intercept_alone():
    each = ({"coef": "Normal(0, 1)"}, {ENERGY: "Normal(0, 1)"})
    general, named = (an.posterior(motorettes(), priors=one)[ENERGY].median for one in each)
    assert general == named > 0.6
    with pm.Model() as model:
        bm.linear_predictor(motorettes(), each[0])
    assert [type(one.owner.op).__name__ for one in model.free_RVs] == ["LevelRV", "NormalRV"]


def test_a_joint_prior_may_be_for_the_slopes_alone():
    joint = pm.MvNormal.dist([0.8], [[0.01]])
    found = bm.laplace(bm.censored_regression(motorettes(), "lognormal", {"coef": joint}))
    alone = an.posterior(motorettes(), "lognormal", "laplace", priors={ENERGY: "Normal(0.8, 0.1)"})
    assert found[f"coef[{ENERGY}]"].median == pytest.approx(alone[ENERGY].median, rel=1e-3)


def test_a_number_holds_a_slope_as_rescaling_the_times_would():
    data, use = motorettes(), {"temp": 130}
    factor = np.exp(0.7 * (bm.arrhenius(130) - data.X[:, 0]))
    rescaled = an.posterior(an.Observations(data.y * factor, data.failed), "lognormal")
    held = an.posterior(data, "lognormal", priors={ENERGY: 0.7})
    expected = rescaled.life_quantile(0.1).equal_tailed()
    assert held.life_quantile(0.1, use).equal_tailed() == pytest.approx(expected, rel=0.01)
    model = bm.censored_regression(data, "lognormal", {ENERGY: 0.7})
    assert bm.laplace(model).mode[ENERGY] == pytest.approx(0.7)


def test_the_command_takes_a_number_and_says_if_the_data_deny_it(capsys):
    status, out, _ = run_command(
        capsys, "analyze", "--example", "motorette", "--prior", f"{ENERGY}=0.3"
    )
    assert status == 0 and "The data conflict with the prior on arrhenius(temp)" in out


@pytest.mark.filterwarnings("ignore:The normal approximation is poor")
def test_arviz_gets_each_coefficient_once_and_both_log_densities():
    priors = {ENERGY: "Normal(0.8, 0.1)"}
    model = bm.censored_regression(motorettes(), "lognormal", priors)
    for source in (bm.laplace(model), an.posterior(motorettes(), "lognormal", priors=priors)):
        draws = source.to_arviz(50, 2)
        posterior = arviz_compat.group(draws, "posterior")
        assert set(posterior) == {"Intercept", ENERGY, "sigma"}
        expected = stats.norm.logpdf(posterior[ENERGY], 0.8, 0.1)
        assert draws.log_prior[ENERGY].values == pytest.approx(expected)
        assert draws.log_likelihood["y"].shape == (2, 50, 40)


@pytest.mark.parametrize(
    ("ours", "theirs", "times"),
    [
        (lambda: pm.Gamma.dist(3, 0.5), stats.gamma(3, scale=2), [1, 40, 70, 200, 1000]),
        (lambda: pm.InverseGamma.dist(5, 1), stats.invgamma(5), [1, 20, 1e3, 1e6]),
        (lambda: pm.HalfNormal.dist(1), stats.halfnorm(), [1, 6, 7, 30]),
    ],
)
def test_a_distribution_keeps_its_far_tail(ours, theirs, times):
    found = log_tails(ours(), pm.math.constant(np.array(times, float)))[1].eval()
    assert found == pytest.approx(theirs.logsf(times), abs=0.01)


def test_a_gross_gap_is_told_though_the_chains_are_short():
    posterior = an.posterior(LIVES, "normal")
    short = {"mu": posterior.draws(300)["mu"]}
    assert an.crosscheck(posterior, short).agrees is None
    assert an.crosscheck(posterior, {"mu": short["mu"] + 15}).agrees is False


def test_an_influence_is_drawn_as_its_fit_is():
    fit = an.fit(LIVES)
    ours, usual = (bm.plot_influence(one).lines[0].get_ydata() for one in (an.influence(fit), fit))
    assert np.array_equal(ours, usual)
