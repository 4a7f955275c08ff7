"""Arithmetic on marginals, and a user's own functions."""

import pickle

import numpy as np
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm
from analytic.questions.hazard import Hazard

NEW, OLD = np.arange(1.0, 8) * 30, np.arange(1.0, 11) * 11
PROBS = np.array([0.025, 0.5, 0.975])
# Each rate times its total time is gamma, so the ratio of two lives is a multiple of an F variable.
RATIO = stats.f(2 * len(OLD), 2 * len(NEW), scale=NEW.mean() / OLD.mean())


def assert_follows(marginal, law):
    errors = np.sqrt(PROBS * (1 - PROBS) / min(marginal.effective_size, 20_000))
    assert (np.abs(law.cdf(marginal.ppf(PROBS)) - PROBS) < 4 * errors).all()
    assert stats.kstest(marginal.draws(), law.cdf).pvalue > 1e-4


@pytest.fixture(scope="module")
def both():
    data = an.Observations(np.r_[NEW, OLD], X=[1] * len(NEW) + [0] * len(OLD), names=["new"])
    return an.posterior(data, "exponential")


@pytest.fixture(scope="module", params=["within one", "between two"])
def lives(request, both):
    if request.param == "within one":
        return [both.life_quantile(0.1, [k]) for k in (1, 0)]
    return [an.posterior(one, "exponential").life_quantile(0.1) for one in (NEW, OLD)]


def test_the_ratio_of_two_exponential_lives_is_an_f_variable(lives):
    new, old = lives
    assert_follows(new / old, RATIO)
    assert stats.kstest(new.draws() / old.draws(), RATIO.cdf).pvalue > 1e-4
    assert (new - old).cdf(0) == pytest.approx(RATIO.cdf(1), abs=0.005)


def test_a_marginal_that_enters_twice_is_the_same_both_times(lives):
    new, old = lives
    assert_follows((new - old) / old + 1, RATIO)
    assert (new / new).equal_tailed() == pytest.approx((1, 1))


def test_two_quantiles_of_one_exponential_are_in_a_fixed_ratio():
    posterior = an.posterior(NEW, "exponential")
    ratio = posterior.life_quantile(0.5) / posterior.life_quantile(0.1)
    assert ratio.equal_tailed() == pytest.approx([np.log(0.5) / np.log(0.9)] * 2)
    assert posterior["scale"].draws() == pytest.approx(posterior.draws()["scale"])


def test_two_posteriors_of_the_same_data_are_independent():
    first, second = (an.posterior(NEW, "exponential")["scale"] for _ in range(2))
    assert_follows(first / second, stats.f(14, 14))


def test_arithmetic_with_a_number_is_exact(lives):
    old, ends = lives[1], np.array(lives[1].equal_tailed())
    assert (np.float64(1.2) * old).equal_tailed() == pytest.approx(1.2 * ends)
    assert (-old).equal_tailed() == pytest.approx(-ends[::-1])
    assert (1 / old**2).equal_tailed() == pytest.approx(ends[::-1] ** -2)
    with pytest.raises(TypeError):
        old + "1"


def test_an_approximation_keeps_its_own_marginal_in_its_draws():
    posterior = an.posterior(NEW, "weibull", "tierney-kadane")
    life, shape = posterior.life_quantile(0.01), posterior["shape"]
    assert stats.kstest(life.draws(), life.cdf).pvalue > 1e-4
    assert stats.spearmanr(life.draws(), shape.draws())[0] > 0.8


def test_marginals_that_pickling_has_parted_refuse_to_combine(both):
    new, old = (pickle.loads(pickle.dumps(both.life_quantile(0.1, [k]))) for k in (1, 0))
    with pytest.raises(an.DataError, match="pickling"):
        new / old


def test_two_lots_differ_as_their_effects_do():
    posterior = an.posterior(bm.example("dyestuff").observations(), "normal")
    gap = posterior.life_quantile(0.5, {"Batch": "E"}) - posterior.life_quantile(
        0.5, {"Batch": "A"}
    )
    effects = posterior.to_arviz(2000).posterior  # these are drawn for all the lots at once
    gaps = (effects["effect_Batch[E]"] - effects["effect_Batch[A]"]).values
    assert np.mean(gaps[..., None] < gap.ppf(PROBS), axis=(0, 1)) == pytest.approx(PROBS, abs=0.025)


def test_a_function_gets_an_estimate_a_posterior_and_a_likelihood_interval(both):
    def ratio(model):
        return model.mean({"new": 1}) / model.mean({"new": 0})

    fit = an.fit(both.data, "exponential")
    assert fit.ask(ratio) == pytest.approx(NEW.mean() / OLD.mean(), rel=1e-5)
    assert_follows(both.ask(ratio), RATIO)
    wanted = np.exp(fit.likelihood_interval("new"))
    assert fit.likelihood_interval(ratio) == pytest.approx(wanted, rel=1e-3)


def test_one_prediction_can_be_the_time_of_another(both):
    def outlasts(model):
        probs = (np.arange(200) + 0.5) / 200
        each = [model.reliability(model.life_quantile(p, [0]), [1]) for p in probs]
        return np.mean(each, axis=0)

    wanted = NEW.mean() / (NEW.mean() + OLD.mean())
    assert an.fit(both.data, "exponential").ask(outlasts) == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda model: model.reliability(5).mean(), "one number for each draw"),
        (lambda model: model.reliability([5, 6]), "not a list"),
        (lambda model: model["shape"], "Unknown parameter"),
        (0.5, "takes a function"),
    ],
)
def test_a_function_that_cannot_be_meant_is_refused(function, message):
    for result in (an.fit(NEW, "exponential"), an.posterior(NEW, "exponential")):
        with pytest.raises(an.DataError, match=message):
            result.ask(function)


def test_the_hazard_after_an_age_is_that_of_the_older_unit():
    fit = an.fit(NEW)
    law = stats.weibull_min(fit.shape, scale=fit.params["scale"])
    found = fit.ask(Hazard(20, age=80))
    assert found == pytest.approx(law.pdf(100) / law.sf(100), rel=1e-5)


def test_tierney_and_kadanes_method_takes_a_function_on_any_scale():
    posterior = an.posterior(NEW, "lognormal", "tierney-kadane")
    asked = posterior.ask(lambda model: model.life_quantile(0.1))
    assert asked.equal_tailed() == pytest.approx(posterior.life_quantile(0.1).equal_tailed(), 0.01)
