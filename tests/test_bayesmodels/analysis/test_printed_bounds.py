"""A printed bound claims no more than the exact one, and agrees with the verdict beside it."""

import re

import numpy as np
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm
from analytic.display import span
from bayesmodels.analysis import digits

SHARES = (np.arange(8) + 0.5) / 8


def with_a_bound_of(bound):
    """Normal values, whose mean has that lower bound by Student's t."""
    values = 1500 * stats.norm.ppf(SHARES)
    return values + bound + stats.t.ppf(0.95, 7) * stats.sem(values)


def printed(lead, text):
    found = re.findall(rf"{lead} (-?\d[\d,]*\.?\d*)", " ".join(str(text).split()))
    assert found
    return [float(one.replace(",", "")) for one in found]


def test_a_lower_bound_is_rounded_down():
    result = bm.analyze(with_a_bound_of(1970), family="normal", require="mean>0")
    assert printed("at least", result) == printed("on the mean is", result) == [1900]


def test_an_upper_bound_is_rounded_up():
    values = stats.norm.ppf(SHARES)
    values += 10.02 - stats.t.ppf(0.95, 7) * stats.sem(values)
    result = bm.analyze(values, family="normal", require="mean<20")
    assert printed("at most", result) == printed("on the mean is", result) == [10.1]


@pytest.mark.parametrize(("limit", "verdict"), [(1930, "met"), (1995, "not shown")])
def test_rounding_does_not_carry_a_bound_across_the_limit(limit, verdict):
    result = bm.analyze(with_a_bound_of(1970), family="normal", require=f"mean>{limit}")
    assert result.requirement.verdict == verdict
    stated = printed("on the mean is(?: only)?", result.findings[0])
    for shown in (*printed("at least", result), *stated):
        assert shown <= result.requirement.bounds[0] and (shown > limit) == (verdict == "met")


def test_a_percentage_is_rounded_down_for_a_table_and_for_its_groups():
    assert 0.9049 < 0.05 ** (1 / 30) < 0.905
    table = {"hours": ["1000+"] * 2, "n": [30, 30], "lot": ["a", "b"]}
    options = {"time": "hours", "count": "n", "reliability_at": 1000}
    assert set(printed("at least", bm.analyze(table, where={"lot": "a"}, **options))) == {90.4}
    assert printed("at least", bm.analyze_groups(table, "lot", **options)) == [90.4, 90.4]


def test_an_interval_with_one_end_is_a_bound():
    assert (span((1999.96, np.inf)), span((-np.inf, 2.00001))) == ("1,999 or more", "up to 2.001")


def test_a_probability_short_of_the_level_is_not_printed_as_the_level():
    values = stats.norm.ppf(SHARES)
    values += stats.t.ppf(0.948, 7) * stats.sem(values)
    (sentence,) = bm.analyze(values, family="normal", require="mean>0").findings[:1]
    assert "not shown" in sentence and "probability is just under 95%" in sentence


@pytest.mark.parametrize("side", [-1, 1])
def test_a_bound_of_any_size_is_rounded_away_from_its_claim(side):
    rng = np.random.default_rng(0)
    for value in rng.choice([-1, 1], 300) * 10 ** rng.uniform(-8, 12, 300):
        width, gap = abs(value) * 10 ** rng.uniform(-4, 1, 2)
        spread = value - width, value + width / 2, value + 2 * width
        shown = float(digits.supported(value, spread, side, gap).replace(",", ""))
        assert 0 <= side * (shown - value) < gap
    for share in (0, 1e-9, 0.0304, 0.5, 0.98765, 1 - 1e-9, 1):
        shown = float(digits.share(share, (share / 2, share, 1), side)[:-1]) / 100
        assert 0 <= side * (shown - share) < 0.01


def test_the_count_that_just_meets_a_requirement_is_printed_above_it():
    result = bm.analyze(an.Observations([800], [0], count=[59]), require="R(800)>0.95")
    assert printed("at least", result) == [95.04]  # 0.05 ** (1 / 59) is 0.95049
