"""An earlier test that holds the same units as the new one is refused, and no other is."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm

LIVES = np.round(1000 * np.random.default_rng(0).weibull(2, 20), 1)


def refused():
    return pytest.raises(an.DataError, match="same units")


def stopped_at(age, lives=LIVES):
    return an.Observations(np.minimum(lives, age), lives <= age)


def inspected(lives, ages):
    ends = np.r_[0, ages, np.inf]
    place = np.searchsorted(ends, lives)
    return an.Observations.intervals(ends[place - 1], ends[place])


def returns(seed, months, last=12):
    """A warranty table of a steady product, as it stood after so many months."""
    counts = np.random.default_rng(seed).poisson(2, (last, last)).astype(float)
    counts[np.tril_indices(last, -1)] = np.nan
    names = [f"{2030 + k // 12}-{k % 12 + 1:02}" for k in range(last + 1)]
    table = pd.DataFrame(counts, columns=names[1:]).iloc[:months, :months]
    return pd.concat([pd.DataFrame({"month": names[:months], "shipped": 1000}), table], axis=1)


@pytest.mark.parametrize(
    "earlier",
    [stopped_at(1200), stopped_at(1200, LIVES[::-1]), stopped_at(800), stopped_at(2000)],
    ids=["copy", "reordered", "before the survivors ran on", "the two swapped"],
)
def test_the_same_test_is_not_its_own_earlier_test(earlier):
    with refused():
        an.posterior(stopped_at(1200), earlier=earlier)


def test_the_pymc_models_refuse_it_too():
    for build in (bm.weibull, bm.censored_regression):
        with refused():
            build(stopped_at(1200), earlier=stopped_at(800))


def test_one_corrected_row_does_not_hide_a_copy():
    with refused():
        an.posterior(LIVES, earlier=np.r_[LIVES[1:], LIVES[0] + 9])


@pytest.mark.parametrize("name", ["generator_fans", "part_cracks", "motorette", "bearing_cage"])
def test_a_copy_of_coarse_or_tied_data_is_refused(name):
    new, old = (bm.example(name).observations() for _ in range(2))
    with refused():
        an.posterior(new, earlier=old.take(np.arange(len(old))[::-1]))


@pytest.mark.parametrize(("now", "then"), [(12, 11), (12, 6), (6, 4)])
def test_an_earlier_edition_of_a_warranty_table_is_refused(now, then):
    with refused():
        bm.analyze(returns(0, now), shipped="shipped", returns="new", earlier=returns(0, then))


def test_a_file_is_not_its_own_earlier_test_however_little_it_says():
    Path("test.csv").write_text("hours,units\n1000+,15\n")
    with refused():
        bm.analyze("test.csv", time="hours", count="units", shape=2, earlier="./test.csv")


def test_groups_too_small_to_show_a_copy_show_it_together():
    table = pd.DataFrame({"hours": np.round(LIVES, -1), "lot": np.arange(20) // 2})
    with refused():
        bm.analyze_groups(table, "lot", time="hours", shape=2, earlier=table.copy())


def test_tests_that_merely_look_alike_are_pooled():
    def test():
        return an.Observations([168, 500, 1000], [1, 1, 0], count=[1, 2, 17])

    rate = an.posterior(test(), "exponential", earlier=test())["rate"]
    assert stats.gamma.cdf(rate.median, 6, scale=1 / 36_336) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    "draw",
    [
        lambda lives: stopped_at(900, np.ceil(lives[:5])),
        lambda lives: stopped_at(1200, 50 * np.ceil(lives / 50)),
        lambda lives: inspected(lives[:20], [168, 500, 1000]),
        lambda lives: inspected(lives, 200 * np.arange(1, 9)).merged()[0],
    ],
    ids=["few", "rounded", "inspected", "counted"],
)
def test_separate_tests_of_one_design_are_not_refused(draw):
    from analytic.posterior.same_units import share_units

    pairs = 1000 * np.random.default_rng(1).weibull(2, (50, 2, 200))
    assert not any(share_units(draw(new), draw(old)) for new, old in pairs)


def test_another_product_with_the_same_shipments_is_not_refused():
    from analytic.posterior.same_units import share_units

    new, *others = (
        bm.read_observations(returns(seed, 12 - seed % 2), shipped="shipped", returns="new")
        for seed in range(10)
    )
    assert not any(share_units(new, old) for old in others)
