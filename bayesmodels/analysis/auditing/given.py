"""The model as the user has it, from PyMC or from Bambi; and the groups of its rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm

from analytic import arviz_compat
from analytic.errors import DataError, require_choice
from analytic.posterior.point_masses import refuse_mixed_variables
from bayesmodels.inference.pointwise import Pointwise
from bayesmodels.inference.surprise import Rows
from bayesmodels.inference.variables import coordinates


@dataclass(frozen=True, eq=False)
class Given:
    """Bambi's draws are not those of its PyMC model. It samples an intercept at the covariates'
    means and reports it at 0, and it drops the standardised effects of groups.
    """

    model: pm.Model
    bambi: Any = None

    @classmethod
    def of(cls, model: Any) -> Self:
        bambi = model if type(model).__module__.startswith("bambi.") else None
        if bambi is not None:
            if not bambi.built:
                bambi.build()
            model = bambi.backend.model
        if not isinstance(model, pm.Model):
            raise DataError("audit takes a pymc.Model or a bambi.Model, and then its draws.")
        if not (model.observed_RVs and model.free_RVs):
            raise DataError("An audit needs a free variable, and a variable with observed=.")
        refuse_mixed_variables(model)
        return cls(model, bambi)

    def as_sampled(self, draws: Any) -> Any:
        """The draws, with the variables of the PyMC model."""
        posterior = arviz_compat.group(draws, "posterior")
        if posterior is None and arviz_compat.group(draws, "prior") is not None:
            raise DataError("The draws are of the prior. Give those of pm.sample, or none.")
        if self.bambi is None or posterior is None:
            return draws
        for name in (one.name for one in self.model.free_RVs if one.name not in posterior):
            term = name.removesuffix("_offset")
            if {term, f"{term}_sigma"} <= set(posterior):
                posterior = posterior.assign({name: posterior[term] / posterior[f"{term}_sigma"]})
        return self._with_intercepts_moved(posterior, 1)

    def as_reported(self, posterior: Any) -> Any:
        return self._with_intercepts_moved(posterior, -1)

    @property
    def centred(self) -> dict[str, tuple[list[str], Any]]:
        """For each intercept that Bambi moves: the slopes, and the means of their covariates."""
        found = {}
        if self.bambi is not None and self.bambi.center_predictors:
            for one in self.bambi.backend.distributional_components.values():
                intercept, slopes = one.component.intercept_term, one.component.common_terms
                if intercept and slopes:
                    names = [term.alias or term.name for term in slopes.values()]
                    means = one.design_matrix_without_intercept.mean(axis=0)
                    found[intercept.alias or intercept.name] = names, means
        return found

    def _with_intercepts_moved(self, posterior: Any, sign: int) -> Any:
        for name, (slopes, means) in self.centred.items():
            intercept = posterior[name].transpose("chain", "draw", ...)
            each = (posterior[slope].transpose(*intercept.dims, ...).values for slope in slopes)
            columns = np.concatenate([one.reshape(*intercept.shape, -1) for one in each], axis=-1)
            posterior = posterior.assign({name: intercept + sign * (columns @ means)})
        return posterior

    def groups(self, groups: Any, rows: Pointwise) -> dict[str, Rows]:
        """The rows of each group, by its name: 'patient 21'."""
        noun = groups if isinstance(groups, str) else getattr(groups, "name", None) or "group"
        if isinstance(groups, str):
            groups = self._labels_called(groups, rows)
        if not isinstance(groups, Mapping):
            fitting = (name for name, one in rows.seen.items() if one.shape[:1] == (len(groups),))
            groups = dict.fromkeys(fitting, groups) or {next(iter(rows.seen)): groups}
        each = {name: np.full(one.shape, None) for name, one in rows.seen.items()}
        for name, labels in groups.items():
            require_choice("observed variable", name, each)
            labels, shape = np.asarray(labels, dtype=object), each[name].shape
            if not labels.ndim or labels.shape != shape[: labels.ndim] or pd.isna(labels).any():
                size = " by ".join(map(str, shape or [1]))
                raise DataError(f"groups= needs a label for each of the {size} rows of {name!r}.")
            each[name].T[...] = labels.T
        codes, labels = pd.factorize(
            np.concatenate([one[rows.seen[name]] for name, one in each.items()])
        )
        if len(labels) < 3:
            raise DataError("groups= needs three groups or more, to hold each against the others.")
        members = (tuple(np.flatnonzero(codes == j).tolist()) for j in range(len(labels)))
        return {f"{noun} {label}": own for label, own in zip(labels, members, strict=True)}

    def _labels_called(self, name: str, rows: Pointwise) -> Any:
        """A column of Bambi's table, a `pm.Data`, or a dimension of the observed variables."""
        if self.bambi is not None:
            require_choice("column", name, list(self.bambi.data))
            return self.bambi.data[name]
        known = {one.name: one.eval() for one in self.model.data_vars}
        for variable, seen in rows.seen.items():
            dims = coordinates(self.model, variable, seen.shape)
            for dim, labels in zip(dims, np.meshgrid(*dims.values(), indexing="ij"), strict=True):
                known.setdefault(dim, {})[variable] = labels
        require_choice("pm.Data or dimension of the rows", name, known)
        return known[name]
