"""An audit of plain PyMC models, against posteriors that are known in closed form."""

import pickle

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm
from bayesmodels.analysis.auditing.given import Given
from bayesmodels.inference.pointwise import Pointwise
from bayesmodels.inference.weighted import intercepts_of, priors_of, widened

DRAWS = 4000
ERRORS = 4 * 1.2533 / np.sqrt(300)  # of a median of 300 effective draws, in standard deviations


def noise(size):
    return np.random.default_rng(1).permutation(stats.norm.ppf((np.arange(size) + 0.5) / size))


def exact(x, y, prior=10.0):
    """Intercept and slope, with σ = 1 and normal priors of those widths."""
    design = np.column_stack([np.ones(len(x)), x])
    covariance = np.linalg.inv(design.T @ design + np.eye(2) / np.square(prior))
    return covariance @ design.T @ y, covariance


def line(x, y, prior=10.0):
    with pm.Model(coords={"unit": [f"u{j}" for j in range(len(x))]}) as model:
        intercept, slope = map(pm.Normal, ["intercept", "slope"], [0, 0], np.ones(2) * prior)
        pm.Normal("y", intercept + slope * x, 1, observed=y, dims="unit")
    drawn = np.random.default_rng(0).multivariate_normal(*exact(x, y, prior), (4, DRAWS // 4))
    return model, {"intercept": drawn[..., 0], "slope": drawn[..., 1]}


def found(result, subject):
    (one,) = (one for one in result.challenges if one.subject == subject)
    return one


def assert_slope(challenge, x, y, prior=10.0):
    (mean, covariance), (figure,) = exact(x, y, prior), challenge.conclusion
    spread = np.sqrt(covariance[1, 1])
    assert figure.estimate == pytest.approx(mean[1], abs=ERRORS * spread)
    assert np.ptp(figure.interval) == pytest.approx(3.92 * spread, rel=ERRORS / 1.25)


X = np.linspace(-1, 1, 40)


def test_clean_data_survive_every_challenge_and_a_normal_posterior_is_laplaces():
    result = bm.audit(*line(X, 3 * X + noise(40)), ask="slope")
    assert not result.flagged
    assert {one.kind for one in result.challenges} == {"rows", "prior", "approximation"}
    assert all(one.matters is False for one in result.challenges)
    assert [one.agrees for one in result.crosschecks.values()] == [True, True]
    assert result._repr_html_().count("<img") == 1
    assert pickle.loads(pickle.dumps(result)).findings == result.findings
    assert set(result.to_frame()["kind"]) == {"model", "rows", "prior", "approximation"}


def test_outliers_are_named_by_their_coordinates_with_the_exact_tail_and_answer():
    y = 3 * X + noise(40)
    y[[38, 39]] = 3 * X[38:] + [4.5, 9]
    outliers = found(bm.audit(*line(X, y), ask="slope"), "outliers")
    assert outliers.rows == ("y[u38]", "y[u39]")
    assert_slope(outliers, X[:38], y[:38])
    (mean, covariance), row = exact(X[:38], y[:38]), np.array([1, X[38]])
    tail = stats.norm.sf(y[38], row @ mean, np.sqrt(1 + row @ covariance @ row))
    assert np.log(outliers.p_value) == pytest.approx(np.log(2 * 40 * tail), abs=1)


def test_a_remote_cluster_that_hides_itself_is_found_and_one_on_the_line_is_not():
    x = np.r_[X, 12, 12, 12]
    y = np.r_[1.5 * X + noise(40), -0.2, 0, 0.2]
    result = bm.audit(*line(x, y), ask="slope")
    assert result.flagged == ("y[u40]", "y[u41]", "y[u42]")
    assert_slope(found(result, "a remote cluster"), X, y[:40])
    assert not bm.audit(*line(x, y + 18 * (x == 12)), ask="slope").flagged


def test_the_fewest_rows_do_overturn_the_exact_posterior():
    y = noise(40)
    y += X * (2.2 * np.sqrt(exact(X, y)[1][1, 1]) - exact(X, y)[0][1])
    fewest = found(bm.audit(*line(X, y), ask="slope"), "the fewest that overturn it")
    keep = [f"y[u{j}]" not in fewest.rows for j in range(40)]
    mean, covariance = exact(X[keep], y[keep])
    assert fewest.matters and mean[1] < 1.96 * np.sqrt(covariance[1, 1])
    assert_slope(fewest, X[keep], y[keep])


def test_a_prior_that_the_data_fight_matters_and_is_widened_exactly():
    y = 3 * X + noise(40)
    result = bm.audit(*line(X, y, np.array([10, 0.2])), ask="slope")
    assert found(result, "the prior on slope").matters
    assert not found(result, "the prior on intercept").matters
    assert_slope(found(result, "the prior on slope"), X, y, np.array([10, 0.4]))
    assert "no prior" not in str(result)


@pytest.mark.interpreted
@pytest.mark.parametrize(
    ("kind", "wide"), [(pm.HalfNormal, stats.halfnorm(0, 6)), (pm.LogNormal, stats.lognorm(6))]
)
def test_a_positive_prior_is_widened_as_its_owner_would(kind, wide):
    with pm.Model() as model:
        prior = kind("s", sigma=3)
    values, height = np.array([0.1, 1, 20]), widened(model, prior, model.initial_point(), 2.0)
    gaps = [height.eval({"s_log__": np.log(v)}) - wide.logpdf(v) - np.log(v) for v in values]
    assert np.ptp(gaps) < 1e-6


def test_an_odd_group_is_flagged_though_none_of_its_rows_is():
    group = np.arange(40) % 8
    y = 0.7 * noise(40) + 2.3 * (group == 5)
    result = bm.audit(*line(X, y), ask="slope", groups=group)
    assert result.flagged == tuple(f"y[u{j}]" for j in range(5, 40, 8))
    assert_slope(found(result, "group 5"), X[group != 5], y[group != 5])


def test_laplace_is_not_trusted_for_the_spread_of_the_eight_schools():
    effect, error = [28, 8, -3, 7, -1, 1, 18, 12], [15, 10, 16, 11, 9, 11, 10, 18]
    with pm.Model() as model:
        theta = pm.Normal("mu", 0, 5) + pm.HalfCauchy("tau", 5) * pm.Normal("z", shape=8)
        pm.Normal("y", theta, error, observed=effect)
    assert [one.name for one in priors_of(model)] == ["mu", "tau"]
    assert intercepts_of(model) == {"mu"}
    result = bm.audit(model, ask="mu")
    assert result.crosschecks["laplace"]["tau"].matters
    assert "Laplace's approximation is not to be trusted for tau" in " ".join(result.findings)
    ax = result.plot_laplace()
    assert "tau_log__" in (ax.get_xlabel(), ax.get_ylabel())


def test_a_discrete_variable_is_sampled_again_and_what_was_not_tried_is_said():
    counts = np.r_[[2, 3, 4, 3, 2, 5, 3, 4, 3, 1], 40]
    with pm.Model() as model:
        pm.Poisson("y", pm.DiscreteUniform("rate", 1, 12), observed=counts)
        pm.Potential("more", -0.01 * model["rate"])
    result = bm.audit(model, require="rate > 4.5")
    assert (result.verdict, result.flagged) == ("met", ("y[10]",))
    assert found(result, "outliers").conclusion[0].estimate == 3
    assert found(result, "outliers").verdict == "not met"
    assert found(result, "potentials").matters is None and found(result, "Laplace").matters is None


@pytest.mark.interpreted
def test_a_count_and_a_censored_value_have_their_own_probability_in_both_tails():
    with pm.Model() as model:
        mean = pm.Normal("mean")
        pm.Censored("life", pm.Normal.dist(mean), -1, 2, observed=[-1, 0.5, 2])
        pm.Poisson("count", 3 + mean, observed=[2])
        bm.censored_likelihood(
            an.Observations([1.0, 2], [1, 0], entry=[0, 1]), mean, 1, name="ours"
        )
    below, up_to = Pointwise.of(model, {"mean": np.array(0.0)}).tails(np.zeros((1, 1)))
    normal, poisson = stats.norm.cdf, stats.poisson(3).cdf
    exact_row, survivor = 1 - np.exp(-1), 1 - np.exp(1 - 2)
    assert below[0] == pytest.approx([0, normal(0.5), normal(2), poisson(1), exact_row, survivor])
    assert up_to[0] == pytest.approx([normal(-1), normal(0.5), 1, poisson(2), exact_row, 1])


@pytest.mark.interpreted
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ask": "slop"}, "Did you mean 'slope'"),
        ({"ask": "y"}, "is data"),
        ({"ask": {"f": lambda posterior: posterior["beta"]}}, "'f' failed"),
        ({"ask": {"f": lambda posterior: posterior["slope"].mean()}}, "one number for each draw"),
        ({"require": "slop > 0"}, "Did you mean 'slope'"),
        ({"require": "slope"}, "Cannot read the requirement"),
        ({"groups": [1, 2, 3]}, "a label for each of the 40 rows"),
    ],
)
def test_a_slip_is_found_before_any_sampling(options, message, monkeypatch):
    monkeypatch.setattr(pm, "sample", None)
    with pytest.raises(an.DataError, match=message):
        bm.audit(line(X, X)[0], **options)


@pytest.mark.interpreted
@pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning")
def test_rows_keep_their_names_beside_missing_values_and_in_a_multivariate_variable():
    with pm.Model(coords={"sample": list("abcd"), "pair": [1, 2]}) as model:
        mu = pm.Normal("mu")
        pm.Normal("y", mu, observed=np.array([1, np.nan, 2, 3]), dims="sample")
        pm.MvNormal("v", [mu, mu], np.eye(2), observed=np.ones((4, 2)), dims=("sample", "pair"))
    rows = Pointwise.of(model, model.initial_point())
    assert rows.labels == ["y[a]", "y[c]", "y[d]", "v[a]", "v[b]", "v[c]", "v[d]"]
    assert rows.unscreened == ["v"]
    groups = Given.of(model).groups("sample", rows)
    assert (groups["sample b"], groups["sample c"]) == ((4,), (1, 5))


def test_flagged_rows_that_cancel_are_tried_singly():
    y = 0.5 * noise(40) + 0.8 * X
    y[[38, 39]] += [-10, 10]
    result = bm.audit(*line(X, y), ask="slope")
    assert result.flagged == ("y[u38]", "y[u39]") and not found(result, "outliers").matters
    assert found(result, "the fewest that overturn it").rows == ("y[u39]",)


def test_draws_of_other_data_are_refused():
    with pytest.raises(an.DataError, match="not of this model's posterior"):
        bm.audit(line(X, X)[0], line(X, 2 * X)[1])


@pytest.mark.slow
def test_an_analysis_takes_draws_and_challenges_their_groups_and_priors(monkeypatch):
    def build(data):
        with pm.Model() as model:
            lots = bm.group_effect(data, "lot", pm.HalfNormal("sd", 1))
            bm.censored_likelihood(data, pm.Normal("mu", 0, 10) + lots, 1.0, "normal")
        return model

    lot = np.arange(60) % 12
    table = {"x": noise(60) + 7 * (lot == 3), "lot": lot}
    data = bm.read_observations(table, time="x", formula="(1|lot)")
    draws = bm.sample(build(data), 500, chains=2)
    monkeypatch.setattr(pm, "sample", None)
    result = bm.analyze(data, model=build, draws=draws, mean=True)
    assert result.draws is draws
    assert {"the prior on sd", "the prior on mu"} <= {one.subject for one in result.challenges}
    odd = found(result, "lot 3")
    assert odd.p_value < 0.001 and odd.rows == tuple(range(4, 61, 12))
    (mean,) = (one for one in odd.conclusion if one.label.startswith("mean"))
    assert mean.estimate == pytest.approx(table["x"][lot != 3].mean(), abs=ERRORS * 0.2)
    assert "<img" in result._repr_html_()
