import numpy as np
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm
from benchmarks.error_rates import SCHEMES, alarms
from tests.support import reordered, repeated


def check(name, family="weibull", **options):
    return an.check_model(an.fit(bm.example(name).observations(), family, **options))


@pytest.mark.parametrize(
    ("name", "model"),
    [("circuits", "limited"), ("alloy", "single"), ("turbine_device", "competing")],
)
def test_a_known_misfit_is_found_with_the_model_that_cures_it(name, model):
    found = check(name)
    assert (found.verdict, found.advice.model, found.best) == ("misfit", model, found.advice)
    assert check(name, found.advice.family, model=model).verdict == "fits"


def test_sound_models_are_not_called_misfits():
    assert check("generator_fans").verdict == "fits"
    assert check("bearing_cage").verdict == "too little data"


def test_a_wrong_known_shape_is_a_misfit():
    found = check("generator_fans", shape=5)
    assert (found.verdict, found.aic > found.best.aic + 50) == ("misfit", True)


def test_two_populations_are_not_claimed_for_mere_skew():
    found = an.check_model(an.fit(stats.lognorm(1).ppf(an.plotting_positions(300)), "normal"))
    assert found.advice.title == "lognormal"
    assert not {one.model for one in found.alternatives} & {"mixture", "competing"}


@pytest.mark.parametrize("wild", [[30, 33, 36], [0.001, 0.0011, 0.0012]])
def test_a_few_wild_rows_are_outliers_and_no_model_bends_for_them(wild):
    lives = np.sqrt(-np.log1p(-an.plotting_positions(27)))
    found = an.check_model(an.fit(np.r_[wild, lives]))
    assert (found.status, found.blamed) == (dict.fromkeys([1, 2, 3], "outlier"), (1, 2, 3))
    assert found.verdict == "fits" or found.fault.startswith("rows 1, 2 and 3 pull its")
    assert found.advice is None or found.advice.title == "logt"


def test_an_outlier_that_pulls_the_answer_away_makes_a_misfit():
    values = np.r_[10 + stats.norm.ppf(an.plotting_positions(25)), 60]
    found = an.check_model(an.fit(values, "normal"), quantiles=[0.5])
    assert found.fault == "row 26 pulls its median away from the data's own"
    assert (found.advice.family, found.status) == ("t", {26: "outlier"})


def test_a_row_is_undecided_if_the_others_cannot_tell_the_models_apart():
    found = an.check_model(an.fit([1, 2, 2.5, 3, 3.5, 4, 5, 6, 8, 25], "normal"))
    assert (found.status, found.explained_by) == ({10: "undecided"}, {10: None})


def test_a_lognormal_tail_is_explained_by_the_lognormal():
    lives = np.exp(stats.norm.ppf(an.plotting_positions(200, "hazen")))
    found = an.check_model(an.fit(lives))
    assert found.explained_by
    assert {by.family for by in found.explained_by.values()} == {"lognormal"}


@pytest.mark.parametrize("aspect", ["formula", "spread"])
def test_curvature_and_a_changing_spread_are_told_apart(aspect):
    rng = np.random.default_rng(0)
    x, errors = rng.uniform(-1, 1, 150), rng.normal(size=150)
    y = x**2 + 0.4 * errors if aspect == "formula" else x + 0.4 * np.exp(0.8 * x) * errors
    found = an.check_model(an.fit(an.Observations(np.exp(y), X=x, names=["load"]), "lognormal"))
    assert min(found.tests, key=lambda test: test.p_value).aspect == aspect
    expected = (("load",), ()) if aspect == "formula" else ((), ("load",))
    assert (found.verdict, found.best.curved, found.best.spread) == ("misfit", *expected)


@pytest.mark.slow
def test_clean_data_seldom_raise_an_alarm_under_any_scheme():
    found = [alarms(scheme, [0, i, j]) for i, scheme in enumerate(SCHEMES) for j in range(10)]
    assert np.sum(found, axis=0).max() <= stats.binom.isf(0.001, len(found), 0.05)


def test_order_counts_and_unit_make_no_difference():
    data = bm.example("alloy").observations()
    expected = an.check_model(an.fit(data, "lognormal")).p_value
    scaled = an.Observations(1e3 * data.y, data.failed, count=data.count)
    for other in (reordered(data, np.arange(len(data))[::-1]), repeated(data), scaled):
        assert an.check_model(an.fit(other, "lognormal")).p_value == pytest.approx(
            expected, rel=0.01
        )


def test_the_formulas_test_is_the_f_test_and_the_three_tests_share_their_level():
    rng = np.random.default_rng(2)
    x = np.repeat([1.0, 2, 3, 4], 4)
    y = x + 0.4 * (x - 2.5) ** 2 + 0.5 * rng.normal(size=16)
    line = np.sum((y - np.polyval(np.polyfit(x, y, 1), x)) ** 2)
    levels = 4 * y.reshape(4, 4).var(axis=1).sum()
    exact = stats.f.sf((line - levels) / 2 / (levels / 12), 2, 12)
    found = an.check_model(an.fit(an.Observations(y, X=x), "normal"))
    p_values = {test.aspect: test.p_value for test in found.tests}
    assert p_values["formula"] == pytest.approx(exact, rel=1e-4)  # Bartlett's factor is exact here
    assert found.p_value == pytest.approx(1 - (1 - min(p_values.values())) ** 3)


def test_the_aics_are_those_of_the_fits():
    found = check("alloy")
    assert found.aic == pytest.approx(2 * 376.0906 + 4, abs=1e-3)
    threshold = next(one for one in found.alternatives if one.model == "threshold")
    assert threshold.aic == pytest.approx(2 * 363.9429 + 6, abs=1e-3)


def test_a_changing_spread_is_told_by_its_term_and_not_by_its_columns():
    second = np.repeat([0, 1], 60)
    errors = np.tile(stats.norm.ppf(an.plotting_positions(60)), 2)
    data = an.Observations(np.exp(errors * (1 + 2 * second)), X=second, names=["lot[T.b]"])
    found = an.check_model(an.fit(data, "lognormal"))
    assert found.fault == "the spread changes with lot"
    assert found.best.title == "lognormal with a spread that follows lot"
