import numpy as np
import pytest
from scipy import stats

import analytic as an
from analytic.fitting.residuals import to_scores


def test_a_right_truncated_row_is_scored_among_those_that_fail_by_its_limit():
    law, limit = stats.weibull_min(2, scale=100), np.tile([60, 110, np.inf], 10)
    lives = law.ppf((np.arange(30) + 0.5) / 32 * law.cdf(limit))
    fit = an.fit(data := an.Observations(lives, right_truncation=limit))
    fitted = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
    expected = stats.norm.ppf(fitted.cdf(lives) / fitted.cdf(limit))
    assert to_scores(fit, data, np.log(lives)) == pytest.approx(expected)
