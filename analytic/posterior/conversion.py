"""An analytic posterior in the form that ArviZ takes. It imports xarray and ArviZ on use."""

from typing import Any

import numpy as np

from analytic import arviz_compat
from analytic.models.layout import Layout
from analytic.types import Array


def converted(layout: Layout, vectors: Array, loglik: Array) -> Any:
    """`vectors` are (chain, draw, entry), and `loglik` has a row for each of them."""
    import xarray

    data, (chains, draws, _) = layout.data, vectors.shape
    sample, rows = {"chain": np.arange(chains), "draw": np.arange(draws)}, {"row": data.rows}
    named = {name.replace("/", "÷"): values for name, values in layout.named(vectors).items()}
    ends = {"y_lower": ("row", data.lower), "y_upper": ("row", data.upper)}
    groups = {
        "posterior": ({name: (tuple(sample), one) for name, one in named.items()}, sample),
        "log_likelihood": (
            {"y": ((*sample, "row"), loglik.reshape(chains, draws, -1))},
            sample | rows,
        ),
        "observed_data": ({"y": ("row", data.y)}, rows | ends),
        "constant_data": ({"y": ("row", data.failed * 1), "unit_count": ("row", data.count)}, rows),
    }
    return arviz_compat.from_groups({name: xarray.Dataset(*one) for name, one in groups.items()})
