"""Whether a posterior with some flat priors integrates to a finite number."""

from contextlib import suppress

import numpy as np

from analytic.errors import DataError, NoEstimateError
from analytic.families import FAMILIES
from analytic.regression.existence import check_enough_failures
from analytic.regression.fitting import Fit, refit

_NEGLIGIBLE = 10.0  # in log-likelihood


def check_proper(fit: Fit) -> None:
    """Raise unless the posterior is proper under priors flat on β and log σ."""
    check_enough_failures(fit._likelihood, len(fit.coef))
    data, family = fit.data, fit._likelihood.family
    lower, upper, entry = family.bounds(data)
    seen_from_birth = data.failed & np.isinf(entry) & (data.count > 0)
    if seen_from_birth.any() or (family.sigma is not None and family.name != "loglogistic"):
        return
    # If every failure entered late, the likelihood does not vanish as the location falls: it
    # levels off at that of exponential waits after entry. The posterior about the maximum is
    # usable only while that plateau is far below it.
    delayed = np.isfinite(entry)
    start = entry[delayed]
    waits = data._take(delayed)._replace(
        lower=lower[delayed] - start, upper=upper[delayed] - start, entry=np.zeros(len(start))
    )
    plateau = -np.inf
    with suppress(DataError, NoEstimateError):
        plateau = refit(waits, FAMILIES["exponential"]).loglik
    if family.logarithmic:
        plateau -= data.count[data.exact] @ lower[data.exact]
    if fit.loglik - plateau < _NEGLIGIBLE:
        raise NoEstimateError(
            "The posterior is improper: every failure entered late, and the data cannot rule "
            "out that almost all units died before entry. Give 'Intercept' and 'sigma' (or "
            "'shape') proper priors and sample the PyMC model."
        )
