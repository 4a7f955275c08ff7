"""An analytic posterior in the form that ArviZ takes. It imports xarray and ArviZ on use."""

import json
from typing import Any

import numpy as np

from analytic import arviz_compat
from analytic.models.layout import Layout
from analytic.models.lot_layout import LotLayout
from analytic.models.single import FamilyModel
from analytic.posterior.record import ATTRIBUTE, SUFFIX, Record, record_of
from analytic.types import Array


def converted(
    layout: Layout, vectors: Array, loglik: Array, log_priors: dict[str, Array] | None
) -> Any:
    """`vectors` are (chain, draw, entry), and `loglik` has a row for each of them."""
    import xarray

    data, (chains, draws, _) = layout.data, vectors.shape
    sample, rows = {"chain": np.arange(chains), "draw": np.arange(draws)}, {"row": data.rows}
    named = layout.named(vectors)
    if isinstance(layout, LotLayout):
        effects = np.moveaxis(vectors[..., len(layout.names) + 1 :], -1, 0)
        labels = (f"{layout.lots.effect}[{label}]" for label in layout.lots.labels)
        named |= dict(zip(labels, effects, strict=True))
    named = {name.replace("/", "÷"): values for name, values in named.items()}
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
    if log_priors is not None:
        each = (log_priors or {"flat": np.zeros((chains, draws))}).items()
        groups["log_prior"] = {n.replace("/", "÷"): (tuple(sample), one) for n, one in each}, sample
    datasets = {name: xarray.Dataset(*one) for name, one in groups.items()}
    # As in a PyMC model's draws: among the constants, and again for a posterior that is taken out.
    record = json.dumps(_record(layout))
    datasets["constant_data"].coords[f"y{SUFFIX}"] = [record]
    datasets["posterior"].attrs[ATTRIBUTE] = json.dumps([record])
    return arviz_compat.from_groups(datasets)


def _record(layout: Layout) -> Record:
    data, bundled = layout.data, isinstance(layout.model, FamilyModel)
    return record_of(data, layout.family, "y", "unit_count") | {
        "model": layout.model.name if bundled else "described",
        "lots": data.grouping and data.grouping.column,
    }
