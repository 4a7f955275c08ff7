"""An earlier test as a prior."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import analytic as an
import bayesmodels as bm

PROBS = np.array([0.05, 0.5, 0.95])


def error(*posteriors):
    return 4 * (0.25 * sum(1 / one.diagnostics["effective_size"] for one in posteriors)) ** 0.5


@pytest.mark.parametrize("failed", [[1, 1, 0], [0, 0, 0]])
def test_exponential_lives_match_the_closed_form_by_both_routes(failed):
    new, old = an.Observations([3, 5, 9], failed), an.Observations([4, 6, 8, 12], [1, 1, 1, 0])
    law = stats.gamma(sum(failed) + 0.5 * 3, scale=1 / (17 + 0.5 * 30))
    post = an.posterior(new, "exponential", earlier=old, earlier_weight=0.5)
    assert law.cdf(post["rate"].ppf(PROBS)) == approx(PROBS, abs=error(post))
    model = bm.censored_regression(new, "exponential", earlier=old, earlier_weight=0.5)
    logp = model.compile_logp(mode="FAST_COMPILE")
    gap = logp({"Intercept": 2.0}) - logp({"Intercept": 1.0})
    assert gap == approx(law.logpdf(np.exp(-2)) - 2 - law.logpdf(np.exp(-1)) + 1)


def test_a_weight_of_one_pools_the_tables_with_the_new_ones_levels_and_centres():
    table = bm.example("stanford_heart").table()
    table["band"] = np.where(table.age > 45, "old", "young")
    new = table.iloc[::2]
    old = table.iloc[1::2].query("band == 'young'")
    options = {"time": "days", "event": "died", "family": "lognormal"}
    options |= {"formula": "scale(age) + band", "at": {"age": 40, "band": "young"}}
    apart = bm.analyze(new, earlier=old, **options)
    pooled = bm.analyze(table.loc[[*new.index, *old.index]], **options).posterior
    ends = apart.posterior.life_quantile(0.5, options["at"]).ppf(PROBS)
    below = pooled.life_quantile(0.5, options["at"]).cdf(ends)
    assert below == approx(PROBS, abs=error(apart.posterior, pooled))
    assert apart.to_dict()["n"] == len(new) and apart.to_dict()["earlier"]["n"] == len(old)
    assert any(text.startswith("Without the earlier data") for text in apart.details)


def test_old_data_that_conflict_are_named():
    lives = np.random.default_rng(0).weibull(3, (2, 20))
    an.posterior(lives[0], earlier=lives[1])
    with pytest.warns(an.AnalysisWarning, match="earlier data conflict"):
        an.posterior(lives[0], earlier=2 * lives[1], earlier_weight=0.3)
    with pytest.raises(an.DataError, match="at most 1"):
        an.posterior(lives[0], earlier=lives[1], earlier_weight=2)


def test_a_threshold_stays_before_the_earlier_failures_too():
    lives = 10 + np.random.default_rng(1).weibull(2, (2, 25))
    lives[1, 0] = 10.01
    post = an.posterior(lives[0], model="threshold", earlier=lives[1])
    assert post["threshold"].ppf(0.999) < 10.01 < lives[0].min()
