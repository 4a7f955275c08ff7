"""Everything that touches ArviZ, the same under versions 0.23 and 1. It is imported on use."""

import warnings
from collections.abc import Collection, Mapping
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from analytic.errors import DataError
from analytic.types import Array


@cache
def arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces version 1 on import
        import arviz

    return arviz


def _is_legacy() -> bool:
    return arviz().__version__.startswith("0.")


def group(draws: Any, name: str) -> Any:
    """A group of an InferenceData or a DataTree as a Dataset, or None."""
    found: Any = getattr(draws, name, None)
    return found.to_dataset() if hasattr(found, "to_dataset") else found


def element_names(name: str, labels: list[list[Any]]) -> list[str]:
    """Names for the elements of a variable: 'sigma', or 'batch[A]', 'batch[B]', …"""
    if not labels:
        return [name]
    return [f"{name}[{', '.join(map(str, index))}]" for index in product(*labels)]


def scalar_draws(draws: Any, only: Collection[str] | None = None) -> dict[str, Array]:
    """Every scalar in the draws, as a (chain, draw) array. Per-row variables are left out.

    `draws` is what a sampler returns, or a mapping from names to arrays. A one-dimensional
    array is one chain.
    """
    posterior = group(draws, "posterior")
    if posterior is None and not hasattr(draws, "data_vars"):
        if not isinstance(draws, Mapping):
            raise DataError("The draws must come from a sampler, or be a mapping of arrays.")
        return {name: np.atleast_2d(np.asarray(draws[name], dtype=float)) for name in draws}
    scalars: dict[str, Array] = {}
    for name, variable in (draws if posterior is None else posterior).data_vars.items():
        if name not in only if only is not None else "row" in variable.dims:
            continue
        variable = variable.transpose("chain", "draw", ...)
        names = element_names(name, [variable[dim].values.tolist() for dim in variable.dims[2:]])
        values = variable.values.reshape(*variable.shape[:2], -1).astype(float)
        scalars |= dict(zip(names, np.moveaxis(values, -1, 0), strict=True))
    return scalars


def divergences(draws: Any) -> int:
    stats = group(draws, "sample_stats")
    return int(stats["diverging"].sum()) if stats is not None and "diverging" in stats else 0


def hdi(values: Array, prob: float) -> tuple[float, float]:
    keyword = "hdi_prob" if _is_legacy() else "prob"
    low, high = arviz().hdi(values.ravel(), **{keyword: prob})  # pooled, or it is one per chain
    return float(low), float(high)


def ess(values: Array, method: str = "bulk") -> float:
    tails = {"prob": (0.05, 0.95)} if method == "tail" else {}  # the default differs by version
    return float(arviz().ess(values, method=method, **tails))


def rhat(values: Array) -> float:
    if len(values) == 1:
        values = values[0, : values.size // 2 * 2].reshape(2, -1)
    return float(arviz().rhat(values))


def smoothed_deletion_weights(loglik: Array, efficiency: float) -> tuple[Array, Array]:
    """Pareto-smoothed log weights ∝ 1/likelihood, and k, from a (rows, draws) array."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # the caller reports high k itself
        if _is_legacy():
            log_weights, k = arviz().psislw(-loglik, reff=efficiency)
        else:
            from arviz_stats.base import array_stats

            log_weights, k = array_stats.psislw(loglik, r_eff=efficiency, axis=-1)  # it negates
    return np.asarray(log_weights), np.asarray(k)
