"""`sample` runs whatever `pm.sample` runs, and finds the modes that matter."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.graph import Op

import analytic as an
import bayesmodels as bm
from analytic import arviz_compat
from bayesmodels.models.pymc_compat import compiling

EIGHT = [9.8, 10.1, 10.3, 9.9, 10.4, 9.5, 10.2, 9.7]
SHORT = {"draws": 200, "chains": 2, "tune": 200, "cores": 1}
lenient = pytest.mark.filterwarnings(
    "ignore::analytic.errors.AnalysisWarning", "ignore::UserWarning", "ignore::RuntimeWarning"
)


@pytest.fixture
def interpreted():
    """Short chains of a small model take less time than its compilation would."""
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


def conflicting(nu):
    return bm.normal(EIGHT, priors={"mu": f"StudentT({nu}, 0, 0.2)"})


@lenient
@pytest.mark.slow
def test_a_mode_far_from_the_fit_is_found():
    assert (bm.sample(conflicting(12)).posterior["mu"] < 5).mean() > 0.99


def test_two_modes_are_weighed_and_warned_of():
    with pytest.warns(an.AnalysisWarning) as caught:
        below = (bm.sample(conflicting(8)).posterior["mu"] < 5).values * 1.0
    assert any("2 modes" in str(one.message) for one in caught)
    error = np.sqrt(0.147 * 0.853 / arviz_compat.ess(below))
    assert error < 0.02
    assert below.mean() == pytest.approx(0.147, abs=4 * error)  # by quadrature
    with (
        pytest.warns(an.AnalysisWarning, match="normal error"),
        pytest.warns(an.AnalysisWarning, match="2 modes"),
    ):
        assert bm.laplace(conflicting(8), "tierney-kadane")["mu"].cdf(5) == pytest.approx(
            0.147, abs=0.01
        )


class Opaque(Op):
    itypes, otypes = [pt.dscalar], [pt.dscalar]

    def perform(self, node, inputs, outputs):
        outputs[0][0] = np.array(inputs[0])


def ordered():
    means = pm.Normal(
        "pair", 10, 1, shape=2, transform=pm.distributions.transforms.ordered, initval=[9, 11]
    )
    return means.mean()


MEANS = {
    "initval": lambda: pm.Normal("free", 10, 5, initval=3.0),
    "ordered": ordered,
    "cholesky": lambda: (
        10 * pm.LKJCholeskyCov("L", n=2, eta=2, sd_dist=pm.Exponential.dist(1))[2][0]
    ),
    "zero sum": lambda: pm.Normal("free", 10, 5) + pm.ZeroSumNormal("z", shape=3).sum(),
    "no gradient": lambda: Opaque()(pm.Normal("free", 10, 5)),
}
SLOW = ("cholesky", "ordered")


@lenient
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.slow if name in SLOW else ()) for name in MEANS]
)
@pytest.mark.usefixtures("interpreted")
def test_an_unusual_model_is_sampled(name):
    with pm.Model():
        pm.Normal("y", pm.Deterministic("mean", MEANS[name]()), 1, observed=EIGHT)
        draws = bm.sample(**SHORT)
    assert float(draws.posterior["mean"].mean()) == pytest.approx(10, abs=0.2)
    assert draws.log_likelihood["y"].shape == (2, 200, 8)


@lenient
@pytest.mark.usefixtures("interpreted")
def test_target_accept_is_honoured_beside_a_discrete_variable():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu", 10, 5) + 0.1 * pm.Bernoulli("z", 0.5), 1, observed=EIGHT)
    stats = bm.sample(model, target_accept=0.99, **SHORT).sample_stats
    assert stats["acceptance_rate"].mean() > 0.96


@lenient
@pytest.mark.usefixtures("interpreted")
def test_ctrl_c_is_raised_with_the_finished_draws():
    def interrupt(trace, draw):
        if draw.chain == 1 and draw.draw_idx == 300:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        bm.sample(bm.normal(EIGHT), callback=interrupt, **SHORT)
    assert caught.value.draws.posterior["mu"].size >= 200


def test_a_crosscheck_takes_extracted_draws_and_says_how_large_an_error_is():
    import arviz as az

    draws = bm.sample(bm.normal(EIGHT))
    for one in (draws, az.extract(draws)):
        exact = an.crosscheck(an.posterior(EIGHT, "normal"), one)["sigma"]
        rough = an.crosscheck(an.posterior(EIGHT, "normal", "laplace"), one)["sigma"]
        assert (exact.agrees, exact.matters, rough.agrees, rough.matters) == (
            True,
            False,
            False,
            True,
        )
        assert rough.error > 0.1 > exact.error


@lenient
@pytest.mark.slow
def test_a_posterior_without_a_mode_is_sampled_with_short_steps():
    with pm.Model() as centred:
        effects = pm.Normal("effects", 10, pm.HalfNormal("tau", 1), shape=8)
        pm.Normal("y", effects, 0.2, observed=EIGHT)

    def step(**options):
        draws = bm.sample(centred, log_likelihood=False, **SHORT, **options)
        return float(draws.sample_stats["step_size"].mean())

    assert step() == step(target_accept=0.95) < step(target_accept=0.8)


@pytest.mark.parametrize(
    ("name", "family", "model"),
    [
        ("generator_fans", "gamma", "single"),
        ("generator_fans", "gengamma", "single"),
        ("generator_fans", "normal", "single"),
        ("motorette", "weibull", "single"),
        ("circuits", "weibull", "limited"),
        ("alloy", "weibull", "threshold"),
        ("device_g", "weibull", "competing"),
        ("turbine_device", "weibull", "mixture"),
        ("alloy", "weibull", "spline"),
        ("seal_lots", "weibull", "single"),
    ],
)
@pytest.mark.usefixtures("interpreted")
def test_any_sampler_finds_a_finite_density_and_gradient_at_the_start(name, family, model):
    data = bm.example(name).observations()
    built = (
        bm.gamma(data) if family == "gamma" else bm.censored_regression(data, family, model=model)
    )
    with compiling():
        point = built.initial_point()
        function = built.compile_fn([built.logp(), built.dlogp()], mode="FAST_COMPILE")
        assert all(np.isfinite(one).all() for one in function(point))


@pytest.mark.slow
def test_predictive_draws_keep_the_censoring():
    data = bm.example("generator_fans").observations()
    model = bm.weibull(data)
    draws = bm.sample(model, 600, progressbar=False)
    with compiling():
        pm.sample_posterior_predictive(draws, model, extend_inferencedata=True, progressbar=False)
    observed = arviz_compat.group(draws, "observed_data")
    assert np.isinf(observed["y_upper"].values).sum() == 58
    assert arviz_compat.group(draws, "constant_data")["y"].values.sum() == 12
    *simulated, _, real = bm.plot_predictive(model, draws).lines
    ends = [one.get_ydata()[-1] for one in simulated]
    assert real.get_ydata()[-1] == pytest.approx(29.3, abs=0.05) and min(ends) < 29.3 < max(ends)
    with pytest.raises(an.DataError, match="improper"):
        bm.plot_predictive(model)
