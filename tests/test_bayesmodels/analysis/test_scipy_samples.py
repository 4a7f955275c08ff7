"""SciPy's censored samples serve as data."""

from numpy.testing import assert_allclose
from scipy import stats

import bayesmodels as bm


def test_censored_data_are_analyzed_and_the_numbering_of_their_rows_is_told():
    sample = stats.CensoredData.right_censored([9, 4, 5, 7, 3, 8], [1, 0, 0, 0, 0, 1])
    result = bm.analyze(sample, family="exponential", quantiles=[0.5], progress=False)
    assert_allclose(result.quantiles[0].estimate, stats.expon(scale=36 / 4).median())
    assert any("rows 5 to 6" in note for note in result.notes)
