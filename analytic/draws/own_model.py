"""Predictions from the draws of a model that a user assembled, by the record that it left."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from analytic.data.observations import Observations
from analytic.draws import own_errors
from analytic.errors import DataError, unknown_name
from analytic.models.families import Family
from analytic.models.layout import Predictor
from analytic.models.parameters import Quantity, of_column
from analytic.posterior.record import Part, Record
from analytic.types import Array, At

_HALVINGS = 40
_AGREE = 1e-6


def basis_rows(basis: str, x: Array, cells: Array, size: int) -> Array:
    """The regressors of a `Part` at covariates `x` (intercept included) and in `size` groups."""
    groups = np.eye(size)[cells]
    if basis == "x * group":
        return (x[:, :, None] * groups[:, None, :]).reshape(len(x), -1)
    pieces = {"one": [x[:, :1]], "x": [x], "group": [groups], "x + group": [x, groups]}
    return np.hstack(pieces[basis])


@dataclass(frozen=True, eq=False)
class OwnModel(Predictor):
    """Its vector is every scalar of the draws, in the order of `names`."""

    data: Observations
    base: Family
    record: Record
    names: tuple[str, ...]
    usual: tuple[str, ...]  # those worth showing

    @property
    def family(self) -> Family:
        return self.base

    @property
    def title(self) -> str:
        if not self.record.get("shifted", True):
            return "own model"
        errors = self.record.get("errors")
        return f"own model, {self.base.name}" + (f" with {errors} errors" if errors else "")

    @property
    def shown(self) -> tuple[str, ...]:
        return self.usual

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        return {name: of_column(j) for j, name in enumerate(self.names)}

    def qualifier(self, at: At) -> str:
        cells = self._split(at)[1]
        return f" averaged over the {len(cells):,} groups seen" if len(cells) > 1 else ""

    def quantile(self, vectors: Array, prob: Any, at: At) -> Array:
        values, shares = self._values(vectors, at)
        name, errors = self.record.get("errors"), self.base.errors
        prob = np.asarray(prob)[..., None]
        standard = own_errors.quantile(name, errors, prob, values)
        if standard is None:  # it lies between the quantiles of the two components
            narrow = errors.quantile(prob, values["sigma"])
            ends = [values["mu"] + values["sigma"] * narrow * k for k in (1, values["inflation"])]
            each = np.concatenate(np.broadcast_arrays(*ends), axis=-1)
        else:
            each = values["mu"] + values["sigma"] * standard
        low, high = each.min(axis=-1), each.max(axis=-1)
        for _ in range(_HALVINGS if each.shape[-1] > 1 else 0):
            middle = (low + high) / 2
            early = self._log_odds(values, shares, middle) < special.logit(prob[..., 0])
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return (low + high) / 2

    def log_odds(self, vectors: Array, y: Any, at: At) -> Array:
        return self._log_odds(*self._values(vectors, at), np.asarray(y)).clip(-700, 700)

    def log_survival(self, vectors: Array, y: Any, at: At) -> Array:
        return special.log_expit(-self._log_odds(*self._values(vectors, at), np.asarray(y)))

    def moved(self, vector: Array, y: Array, at: At) -> Array:
        x, cells = self._split(at)
        own = np.array(self._groups["rows"] or [0] * len(y))
        design = np.column_stack([np.ones(len(y)), self.data.X])
        goal = own if len(cells) > 1 else np.full(len(y), cells[0])
        mu, sigma, new_mu, new_sigma = (
            self._part(name, vector, *where)
            for where in ((design, own), (np.tile(x, (len(y), 1)), goal))
            for name in ("mu", "sigma")
        )
        return new_mu + (y - mu) * new_sigma / sigma

    def _log_odds(self, values: Mapping[str, Array], shares: Array, y: Array) -> Array:
        with np.errstate(all="ignore"):
            u = (y[..., None] - values["mu"]) / values["sigma"]
            tails = own_errors.log_tails(self.record.get("errors"), self.base.errors, u, values)
            below, above = (special.logsumexp(tail, axis=-1, b=shares) for tail in tails)
        return below - above

    @property
    def _groups(self) -> dict[str, Any]:
        return self.record.get("groups") or {"factors": {}, "cells": [[]], "rows": []}

    def _split(self, at: At) -> tuple[Array, Array]:
        """The design row, and the groups that `at` names; all of them if it names none."""
        if obstacle := self.record.get("obstacle"):
            raise DataError(
                f"Predictions cannot follow this model: {obstacle}. Use "
                "bayesmodels.posterior(draws, model), which needs every covariate to come from "
                "bayesmodels.covariate."
            )
        factors, cells = self._groups["factors"], np.array(self._groups["cells"])
        chosen = np.ones(len(cells), dtype=bool)
        if isinstance(at, Mapping):
            for j, (name, labels) in enumerate(factors.items()):
                if name in at:
                    if str(at[name]) not in labels:
                        raise DataError(unknown_name(f"level of {name!r}", at[name], labels))
                    chosen &= cells[:, j] == labels.index(str(at[name]))
            own = getattr(self.data.encoder, "columns", self.data.names)
            at = {name: value for name, value in at.items() if name not in factors or name in own}
        if not chosen.any():
            raise DataError("The data have no unit in that combination of groups.")
        return self.data.design_row(at), np.flatnonzero(chosen)

    def _values(self, vectors: Array, at: At) -> tuple[dict[str, Array], Array]:
        """Each part, with the groups along the last axis; and the groups' shares of the units."""
        x, cells = self._split(at)
        units = np.array(self._groups.get("units", [1.0]))[cells]
        points = np.tile(x, (len(cells), 1))
        values = {name: self._part(name, vectors, points, cells) for name in self.record["parts"]}
        return values, units / units.sum()

    def _part(self, name: str, vectors: Array, x: Array, cells: Array) -> Array:
        part: Part = self.record["parts"][name]
        X = self.data.X
        if part.get("at_rows") and not all(map(self._is_a_row, np.unique(x, axis=0))):
            raise DataError(
                f"This model's {name.removeprefix('errors:')} is known only at the covariates of "
                "the data's rows. For others, take every column from bayesmodels.covariate, and "
                "not from data.X or an array; and use bayesmodels.posterior(draws, model)."
            )
        if part.get("within") and ((x[:, 1:] < X.min(axis=0)) | (x[:, 1:] > X.max(axis=0))).any():
            raise DataError(
                f"This model's {name} may bend beyond the covariates in the data, and only the "
                "model knows how. Use bayesmodels.posterior(draws, model)."
            )
        if "constant" in part:
            total = np.full((*vectors.shape[:-1], len(x)), part["constant"])
        else:
            known = vectors[..., self._places(part["variables"])] ** part.get("power", 1)
            weights = self._weights(name, part, x, cells)
            total = np.exp(np.log(known) @ weights) if part.get("logged") else known @ weights
        if "coefficients" in part:
            total = total + vectors[..., self._places(part["coefficients"])] @ x.T
        return total

    def _is_a_row(self, x: Array) -> bool:
        return bool(np.isclose(self.data.X, x[1:], rtol=1e-9, atol=0).all(axis=1).any())

    def contradicted(self, vectors: Array) -> str | None:
        """The first part whose description the draws do not bear out."""
        for name, part in self.record.get("parts", {}).items():
            if "check" not in part:
                continue
            true = vectors[..., self._places([part["check"]["variable"]])[0]]
            if "constant" in part:
                inferred = np.full(true.shape, part["constant"])
            else:
                known = vectors[..., self._places(part["variables"])] ** part.get("power", 1)
                weights = self._combination(part, np.array([part["check"]["basis"]]))[0][:, 0]
                inferred = (np.log(known) if part.get("logged") else known) @ weights
            size = max(np.abs(true).max(), 1.0 if self.base.logarithmic else np.ptp(self.data.y))
            if not np.allclose(inferred, true, rtol=0, atol=_AGREE * size):
                return name.removeprefix("errors:")
        return None

    def _places(self, variables: list[str]) -> list[int]:
        if lacking := [name for name in variables if name not in self.names]:
            raise DataError(f"The draws lack {lacking[0]!r}, which predictions need.")
        return [self.names.index(name) for name in variables]

    def _weights(self, name: str, part: Part, x: Array, cells: Array) -> Array:
        """How a part's values at the recorded rows combine into those at others."""
        anchors, anchor_cells = np.array(part["x"]), np.array(part["cells"])
        same = np.isclose(anchors[:, None], x, rtol=1e-9, atol=0).all(axis=-1)
        size, basis = len(self._groups["cells"]), part["basis"]
        if basis == "points":
            weights = same * (anchor_cells[:, None] == cells if anchor_cells.any() else 1.0)
            possible = weights.any(axis=0).all()
        else:
            weights, possible = self._combination(part, basis_rows(basis, x, cells, size))
            possible &= not part.get("only_there") or bool(same.any(axis=0).all())
        if not possible:
            raise DataError(
                f"Predictions cannot follow this model's {name} beyond the covariates and groups "
                "in the data. Take them from bayesmodels.covariate, and use bayesmodels.posterior."
            )
        return weights

    def _combination(self, part: Part, wanted: Array) -> tuple[Array, bool]:
        """Some rows of a part's basis as sums of the recorded ones, and whether they are such."""
        anchors = np.array(part["x"]), np.array(part["cells"])
        known = basis_rows(part["basis"], *anchors, len(self._groups["cells"]))
        scale = np.maximum(np.abs(known).max(axis=0), 1e-300)
        weights = np.linalg.lstsq((known / scale).T, (wanted / scale).T)[0]
        return weights, np.allclose(weights.T @ known / scale, wanted / scale, atol=1e-7)
