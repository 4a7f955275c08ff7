"""Everything that touches ArviZ, the same under versions 0.23 and 1. It is imported on use."""

import warnings
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from analytic.errors import DataError
from analytic.types import Array

_MOST_CHAINS = 64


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
    if hasattr(draws, "_values") and hasattr(draws, "normal_error"):  # the result of `laplace`
        draws = draws.draws()
    posterior = group(draws, "posterior")
    if posterior is None and not hasattr(draws, "data_vars"):
        if not isinstance(draws, Mapping):
            raise DataError("The draws must come from a sampler, or be a mapping of arrays.")
        return {k: v for name in draws for k, v in _elements(name, draws[name]).items()}
    scalars: dict[str, Array] = {}
    for name, variable in (draws if posterior is None else posterior).data_vars.items():
        if name not in only if only is not None else any(map(is_row_dimension, variable.dims)):
            continue
        variable = by_chain(variable).transpose("chain", "draw", ...)
        names = element_names(name, [variable[dim].values.tolist() for dim in variable.dims[2:]])
        values = variable.values.reshape(*variable.shape[:2], -1).astype(float)
        scalars |= dict(zip(names, np.moveaxis(values, -1, 0), strict=True))
    return scalars


def _elements(name: str, values: Any) -> dict[str, Array]:
    """An array is (draw), (chain, draw), (draw, element) or (chain, draw, element, …)."""
    try:
        array = np.asarray(
            by_chain(values).transpose("chain", "draw", ...) if hasattr(values, "dims") else values,
            dtype=float,
        )
    except (TypeError, ValueError):
        raise DataError(f"The draws of {name!r} must be an array of numbers.") from None
    if array.ndim < 2 or (array.ndim == 2 and len(array) > max(array.shape[1], _MOST_CHAINS)):
        array = np.atleast_1d(array)[None]
    names = element_names(name, [list(range(size)) for size in array.shape[2:]])
    return dict(zip(names, np.moveaxis(array.reshape(*array.shape[:2], -1), -1, 0), strict=True))


def is_row_dimension(name: Any) -> bool:
    """A model's first data set lies along "row", and any other along a name that ends so."""
    return name == "row" or str(name).endswith("_row")


def by_chain(variable: Any) -> Any:
    """With the dimensions "chain" and "draw", also if they were stacked or one was selected."""
    if "sample" in variable.dims and "draw" not in variable.dims:
        labels = [name for name, one in variable.coords.items() if "sample" in one.dims]
        indexed = {"chain", "draw"} <= set(labels)
        if indexed and len(variable["sample"]) == np.prod(
            [len(np.unique(variable[name])) for name in ("chain", "draw")]
        ):
            return variable.unstack("sample")
        variable = variable.drop_vars(labels).rename(sample="draw")
    if "draw" not in variable.dims:
        raise DataError(f"The variable {variable.name!r} has no dimension of draws.")
    if "chain" not in variable.dims:
        variable = variable.drop_vars("chain", errors="ignore").expand_dims("chain")
    return variable


def from_groups(groups: Mapping[str, Any]) -> Any:
    """What the installed ArviZ takes, from xarray Datasets by group."""
    if _is_legacy():
        return arviz().InferenceData(**groups)
    import xarray

    return xarray.DataTree.from_dict(dict(groups))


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

            log_weights, k = -loglik, np.full(len(loglik), np.inf)
            for i, row in enumerate(loglik):
                with suppress(ValueError):  # tied draws have no tail, where 0.23 gives k = ∞
                    log_weights[i], k[i] = array_stats.psislw(row, r_eff=efficiency)  # it negates
    return np.asarray(log_weights), np.asarray(k)
