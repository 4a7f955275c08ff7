"""PyMC's distributions on the whole line in scipy.stats, to predict from a user's own errors."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from analytic.models.error_terms import Errors
from analytic.types import Array

# PyMC's name -> SciPy's, and PyMC's names for SciPy's shapes, location and scale.
TWINS: dict[str, tuple[str, tuple[str, ...], str, str]] = {
    "Normal": ("norm", (), "mu", "sigma"),
    "StudentT": ("t", ("nu",), "mu", "sigma"),
    "Logistic": ("logistic", (), "mu", "s"),
    "Laplace": ("laplace", (), "mu", "b"),
    "Cauchy": ("cauchy", (), "alpha", "beta"),
    "Gumbel": ("gumbel_r", (), "mu", "beta"),
    "Moyal": ("moyal", (), "mu", "sigma"),
    "SkewNormal": ("skewnorm", ("alpha",), "mu", "sigma"),
    "SkewStudentT": ("jf_skew_t", ("a", "b"), "mu", "sigma"),
}
CONTAMINATED = "contaminated"


def has_twin(name: str, arguments: set[str]) -> bool:
    if name not in TWINS:
        return False
    _, shapes, location, scale = TWINS[name]
    return set(shapes) <= arguments <= {*shapes, location, scale}


def pymc_twin(frozen: Any) -> tuple[str, dict[str, float]] | None:
    """The PyMC distribution, with its arguments, that a frozen SciPy one is."""
    for name, (scipy_name, shapes, location, scale) in TWINS.items():
        if scipy_name == frozen.dist.name:
            own = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
            given = {"loc": 0.0, "scale": 1.0} | dict(zip(own, frozen.args, strict=False))
            values = [float((given | frozen.kwds)[key]) for key in own]
            return name, dict(zip([*shapes, location, scale], values, strict=True))
    return None


def log_tails(
    name: str | None, base: Errors, u: Array, values: Mapping[str, Array]
) -> tuple[Array, Array]:
    """The log probabilities that an error is below and above `u`."""
    if name in TWINS:
        law = _frozen(str(name), values)
        return law.logcdf(u), law.logsf(u)

    def plain(residual: Array) -> Array:
        curves = base.log_cdf, base.log_sf
        return np.array([curve(np.asarray(residual), values["sigma"])[0] for curve in curves])

    tails = plain(u)
    if name == CONTAMINATED:
        share = values["contamination"]
        wide = np.log(share) + plain(u / values["inflation"])
        tails = np.logaddexp(np.log1p(-share) + tails, wide)
    return tails[0], tails[1]


def quantile(
    name: str | None, base: Errors, prob: Any, values: Mapping[str, Array]
) -> Array | None:
    """None where there is no formula."""
    if name == CONTAMINATED:
        return None
    return _frozen(name, values).ppf(prob) if name else base.quantile(prob, values["sigma"])


def _frozen(name: str, values: Mapping[str, Array]) -> Any:
    from scipy import stats

    scipy_name, shapes, location, scale = TWINS[name]
    arguments = {key.removeprefix("errors:"): v for key, v in values.items() if ":" in key}
    return getattr(stats, scipy_name)(
        *(arguments[shape] for shape in shapes), arguments.get(location, 0), arguments.get(scale, 1)
    )
