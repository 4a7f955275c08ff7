"""A formula applied to columns: the design matrix, and the same row at any other values."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from analytic.display import datum
from analytic.errors import DataError, join_words, unknown_name
from analytic.observations import RESERVED_NAMES
from analytic.types import Array
from bayesmodels.tables import limits
from bayesmodels.tables.formulas import Formula, check_columns
from bayesmodels.tables.numerals import parse
from bayesmodels.tables.raw import cell_text, matches

if TYPE_CHECKING:
    import pandas as pd

_KELVIN_PER_ELECTRONVOLT = 11604.518


def arrhenius(celsius: Any) -> Any:
    """11604.518 / (°C + 273.15): the covariate whose coefficient is the activation energy in eV.

    >>> import bayesmodels as bm
    >>> round(float(bm.arrhenius(130)), 3)
    28.785
    """
    kelvin = np.asarray(celsius, dtype=float) + 273.15
    return _KELVIN_PER_ELECTRONVOLT / np.where(kelvin > 0, kelvin, np.nan)


@dataclass(frozen=True, eq=False)
class Covariate:
    """A column that the formula uses. A category's `values` are positions in its `levels`."""

    name: str
    header: str
    unit: str
    values: Array
    levels: tuple[str, ...] | None

    def take(self, index: Array) -> "Covariate":
        """Some rows, with only the levels that occur in them."""
        values, levels = self.values[index], self.levels
        if levels is not None:
            used, values = np.unique(values, return_inverse=True)
            levels = tuple(levels[int(i)] for i in used)
        return Covariate(self.name, self.header, self.unit, values, levels)

    def typical(self, counts: Array) -> float | str:
        """The median, without needless digits, or the commonest level."""
        if self.levels is None:
            median = float(np.quantile(self.values, 0.5, weights=counts, method="inverted_cdf"))
            digits = 3 - int(np.log10(self.values.std() or 1.0))
            return round(median, digits) if round(median, digits) >= self.values.min() else median
        return self.levels[int(np.bincount(self.values, counts).argmax())]

    def read(self, value: Any) -> float | str:
        """A value that a user gave for this covariate, as a number or as one of the levels."""
        text = cell_text(value)
        if self.levels is not None:
            found = (
                matches(text, self.levels) if text not in self.levels else [self.levels.index(text)]
            )
            if len(found) != 1:
                raise DataError(unknown_name(f"level of {self.name!r}", text, self.levels))
            return self.levels[found[0]]
        point, comma = parse(text, "."), parse(text, ",")
        number = comma if np.isnan(point) else point
        if not np.isfinite(number) or ("," in text and (point < comma or point > comma)):
            raise DataError(f"{self.name} needs a plain number, such as 130 or 0.5, not {text!r}.")
        return number

    def show(self, value: float | str) -> str:
        return value if isinstance(value, str) else f"{datum(value)} {self.unit}".strip()


@dataclass(frozen=True, eq=False)
class Design:
    """The encoder of `Observations` that came from a table."""

    covariates: dict[str, Covariate]  # by the formula's identifier
    rows: Array
    specification: Any  # formulaic's; None if the columns enter as they are

    @classmethod
    def build(
        cls, formula: Formula, covariates: dict[str, Covariate], rows: Array
    ) -> tuple["Design", Array, list[str]]:
        """The design, its matrix without the intercept, and the names of the columns."""
        for name, one in covariates.items():
            if one.levels is not None and len(one.levels) < 2:
                raise DataError(
                    f"Covariate {one.name!r} is constant: its only level is {one.levels[0]!r}."
                )
            if one.levels is not None and _inside_function(formula.safe, name):
                raise DataError(
                    f"Column {one.header!r} holds categories, which a function cannot take."
                )
        formula.check_size({k: len(v.levels or "..") - 1 for k, v in covariates.items()})
        columns = {name: one.values for name, one in covariates.items()}
        if formula.safe.split(" + ") == list(covariates) and not any(
            c.levels for c in covariates.values()
        ):
            # A sum of numeric columns needs no formulaic, which with pandas is slow to import.
            check_columns(len(columns))
            specification, names, X = None, list(columns), np.column_stack(list(columns.values()))
        else:
            specification, names, X = _expand(
                formula, covariates, _frame(covariates, columns, len(rows))
            )
        labels = [_restore(name, covariates) for name in names]
        labels = [label + "_" * (label in RESERVED_NAMES) for label in labels]
        return cls(covariates, rows, specification), X, labels

    def resolve(self, at: Mapping[str, Any]) -> dict[str, float | str]:
        """The values in `at`, read, under the formula's spelling of their names."""
        resolved: dict[str, float | str] = {}
        known = list({one.name: one for one in self.covariates.values()}.values())
        for name, value in at.items():
            found = matches(name, [one.name for one in known]) or matches(
                name, [one.header for one in known]
            )
            if not found:
                raise DataError(unknown_name("covariate", name, [one.name for one in known]))
            resolved |= {known[i].name: known[i].read(value) for i in found}
        return resolved

    def __call__(self, at: Mapping[str, Any]) -> Array:
        values = self.resolve(at)
        if missing := {one.name for one in self.covariates.values()} - values.keys():
            raise DataError(f"`at` needs a value for {join_words(sorted(missing))}.")
        columns = {}
        for name, one in self.covariates.items():
            value = one.read(values[one.name])
            columns[name] = np.array(
                [value if one.levels is None else one.levels.index(str(value))]
            )
        if self.specification is None:
            return np.concatenate(list(columns.values()))
        matrix = _materialize(self.specification, _frame(self.covariates, columns, 1))
        row = np.asarray(matrix, float)[0, 1:]
        if not np.isfinite(row).all():
            raise DataError(f"The formula is not defined at {values}.")
        return row

    def describe(self, at: Mapping[str, float | str]) -> str:
        """' at 130 °C', ' at age = 40, sex = F', or nothing."""
        known = {one.name: one for one in self.covariates.values()}
        if len(at) == 1 and known[name := next(iter(at))].unit == "°C":
            return f" at {known[name].show(at[name])}"
        return " at " + ", ".join(f"{k} = {known[k].show(v)}" for k, v in at.items()) if at else ""

    def name_level(self, inside: Array, outside: Array) -> str | None:
        """The levels, or the combination of levels, that only the rows `inside` have."""
        within, without = np.isin(self.rows, inside), np.isin(self.rows, outside)
        shared, others = [], without
        for one in self.covariates.values():
            values = np.unique(one.values[within])
            shown = [repr(one.levels[v]) if one.levels else datum(v) for v in values[:6]]
            if len(values) <= 6 and not np.isin(one.values[without], values).any():
                return f"the level{'s' * (len(values) > 1)} {one.name} = {join_words(shown)}"
            if len(values) == 1:
                shared.append(f"{one.name} = {shown[0]}")
                others = others & (one.values == values[0])
        return f"the cell {', '.join(shared)}" if shared and not others.any() else None


def _expand(
    formula: Formula, covariates: Mapping[str, Covariate], frame: "pd.DataFrame"
) -> tuple[Any, list[str], Array]:
    from formulaic.errors import FormulaicError

    try:
        # A few rows show the columns, before memory is spent on all of them.
        names = _materialize(formula.safe, frame[:2]).model_spec.column_names
        check_columns(len(names) - 1)
        cells = len(names) * len(frame)
        limits.refuse_above(limits.CELLS, cells, "cells in the design", "Use fewer terms.")
        matrix = _materialize(formula.safe, frame)
    except FormulaicError as error:
        cause = _restore(str(error).splitlines()[0], covariates)
        raise DataError(f"Cannot use the formula {formula.text!r}: {cause}") from None
    if not names or names[0] != "Intercept":
        raise DataError("The model always has an intercept. Remove '- 1' or '0 +'.")
    return matrix.model_spec, list(names[1:]), np.asarray(matrix, float)[:, 1:]


def _materialize(specification: Any, frame: "pd.DataFrame") -> Any:
    from formulaic import model_matrix

    functions = {"arrhenius": arrhenius, "sqrt": np.sqrt}
    # Values outside a function's domain become NaN, and `Observations` names their rows.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return model_matrix(
            specification, frame, context=functions, output="numpy", na_action="ignore"
        )


def _frame(
    covariates: Mapping[str, Covariate], columns: Mapping[str, Array], size: int
) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame(index=range(size))
    for name, one in covariates.items():
        frame[name] = (
            columns[name]
            if one.levels is None
            else pd.Categorical(columns[name], range(len(one.levels)))
        )
    return frame


def _inside_function(safe: str, identifier: str) -> bool:
    calls: list[bool] = []
    for token in safe.split():
        if token.endswith("("):
            calls.append(token != "(")
        elif token == ")":
            calls.pop()
        elif token == identifier and any(calls):
            return True
    return False


def _restore(text: str, covariates: Mapping[str, Covariate]) -> str:
    """Put the user's names and levels back in place of identifiers and codes."""

    def original(found: re.Match[str]) -> str:
        one = covariates[found[1]]
        level = f"[{found[2]}{one.levels[int(found[3])]}]" if one.levels and found[3] else ""
        return one.name + level

    return re.sub(r"\b(v\d+_)(?:\[(T\.|)(\d+)\])?", original, text)
