"""Small tables on which a shortcut, a search or an approximation can go astray."""

import numpy as np
import pytest
from scipy import integrate, stats

import analytic as an
import bayesmodels as bm
from analytic.checking import verdict
from analytic.posterior.general import AdaptivePosterior


def three_lots(seed):
    rng = np.random.default_rng(seed)
    lives = np.exp(7 + np.repeat(rng.normal(0, 0.3, 3), 6)) * rng.weibull(3, 18)
    return an.Observations(np.minimum(lives, 1200), lives < 1200, lot=np.repeat(list("ABC"), 6))


def test_a_lots_likelihood_is_right_where_its_sums_would_overflow():
    data = three_lots(0)
    engine = an.fit(data).engine
    location, sigma, sd = 400.0, 0.4, 300.0  # every error is near −1,000

    def of_lot(rows):
        def density(effect):
            law = stats.weibull_min(1 / sigma, scale=np.exp(effect))
            each = np.where(rows.failed, law.logpdf(rows.y), law.logsf(rows.y))
            return np.exp(each.sum()) * stats.norm.pdf(effect, location, sd)

        return np.log(integrate.quad(density, 4, 14, points=[7], epsabs=0)[0])

    wanted = sum(of_lot(data.take(np.arange(18) // 6 == k)) for k in range(3))
    found = engine.loglik(engine.theta(np.array([[location, sigma, sd]])), data.count)
    assert found[0] == pytest.approx(wanted, abs=1e-3)


def test_an_approximation_that_stands_in_for_a_failed_posterior_shows_nothing(monkeypatch):
    def failing(*_):
        raise an.NoEstimateError("The draws are worth too little.")

    assert bm.analyze(three_lots(1), require="B10>10").requirement.verdict == "met"
    monkeypatch.setattr(AdaptivePosterior, "of", failing)
    result = bm.analyze(three_lots(1), require="B10>10")
    assert result.requirement.verdict == "not shown"
    assert [one.matters for one in result.challenges if one.kind == "approximation"] == [None]
    assert "from a rough approximation" in " ".join(result.findings)


@pytest.mark.parametrize("seed", [9, 12, 19])
def test_a_profile_that_meets_a_threshold_of_zero_still_gives_a_bound(seed):
    lives = 50 + 800 * np.random.default_rng(seed).weibull(2.5, 40)
    (answer,) = bm.analyze(lives, model="threshold", quantiles=[0.01]).quantiles
    assert 0.5 * answer.spread[0] < answer.lower_bound < answer.spread[1]


def test_a_label_among_numbers_is_not_to_be_dropped():
    table = {"h": np.arange(1, 21), "supplier": ["1", "2", "10", "X"] * 5}
    with pytest.raises(an.DataError, match=r"write C\(supplier\)"):
        bm.analyze(table, time="h", formula="supplier")
    assert len(bm.analyze(table, time="h", formula="C(supplier)").fit.coef) == 4


def test_the_reference_need_not_be_in_the_earlier_table():
    new = {"h": [3, 5, 8, 9, 4, 7, 12, 15, 6], "kind": list("abc") * 3}
    old = {"h": [4, 6, 7, 11], "kind": list("ab") * 2}
    each = (
        bm.analyze(new, time="h", formula="kind", earlier=old, at={"kind": "b"}, **more)
        for more in ({}, {"reference": {"kind": "c"}})
    )
    first, second = (one.quantiles[1].spread for one in each)
    assert first == pytest.approx(second, rel=0.02)


def test_an_empty_cell_of_an_interaction_is_called_so():
    table = {"h": np.arange(1, 13), "kind": list("aab") * 4, "place": list("xyy") * 4}
    with pytest.raises(an.DataError, match="combination of the levels"):
        bm.analyze(table, time="h", formula="kind * place")


def test_main_effects_are_coded_as_formulaic_codes_them():
    table = {"h": np.arange(1, 13), "kind": list("cab") * 4, "x": np.arange(12) % 5}
    quick, general = (
        bm.read_observations(table, time="h", formula=formula, reference={"kind": "b"})
        for formula in ("x + kind", "x + kind + x:kind")
    )
    assert quick.names == general.names[:3]
    assert np.allclose(quick.X, general.X[:, :3])


def test_all_the_rows_are_searched_only_for_a_misfit_that_is_too_plain_for_chance(monkeypatch):
    fit = an.fit(np.random.default_rng(0).weibull(2, 30_000))
    own = an.check_model(fit)._own
    for p_value, wanted in ((0.03, False), (0.001, True)):
        monkeypatch.setattr(verdict, "overall_p_value", lambda _, p=p_value: p)
        assert verdict._is_worth_all_rows(own) == wanted
