import numpy as np
import pandas as pd
import pytest

import analytic as an


def test_the_sine_with_two_spikes_is_filtered_as_matlab_does():
    x = np.sin(2 * np.pi * np.arange(100) / 100)
    x[[5, 19]] = 2, -2
    result = an.hampel(x)
    assert np.flatnonzero(result.flagged).tolist() == [5, 19]
    assert result.values[[5, 19]] == pytest.approx([0.368125, 0.904827], abs=5e-7)
    with pytest.warns(an.AnalysisWarning, match="MAD is zero"):
        assert np.flatnonzero(an.hampel(x, k=1).flagged).tolist() == [5, 19, 25, 75]


@pytest.mark.parametrize(("n", "k"), [(1, 3), (4, 9), (50, 2), (8000, 9)])
def test_the_filter_equals_a_plain_loop(n, k):
    x = np.random.default_rng(n).standard_t(2, n)
    windows = [x[max(i - k, 0) : i + k + 1] for i in range(n)]
    medians = np.array([np.median(w) for w in windows])
    mads = np.array([np.median(np.abs(w - m)) for w, m in zip(windows, medians, strict=True)])
    result = an.hampel(x, k, 2.5, factor=1)
    assert result.medians == pytest.approx(medians)
    assert result.scales == pytest.approx(mads)
    assert result.values == pytest.approx(np.where(np.abs(x - medians) > 2.5 * mads, medians, x))


def test_a_series_keeps_its_index_and_its_digits():
    x = pd.Series(1e9 + np.array([1, 2, 3, 50, 5, 6, 7]) / 1000, index=list("abcdefg"))
    result = an.hampel(x, k=2)
    assert result.flagged[result.flagged].index.tolist() == ["d"]
    assert result.values.drop("d").equals(x.drop("d"))


def test_a_constant_series_is_left_alone():
    result = an.hampel([4.2] * 20)
    assert not result.flagged.any()
    assert result.zero_mad.all()


@pytest.mark.parametrize(
    "arguments", [([1, np.nan],), ([],), ([1, 2], 0), ([1, 2], 1.5), ([1, 2], 1, -1)]
)
def test_bad_input_is_refused(arguments):
    with pytest.raises(an.DataError):
        an.hampel(*arguments)
