"""A formula applied to columns: the design matrix, and the same row at any other values."""

import ast
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from analytic.data.inputs import RESERVED_NAMES
from analytic.data.observations import Observations
from analytic.display import datum
from analytic.errors import DataError, join_words, unknown_name
from analytic.types import Array
from bayesmodels.tables import limits
from bayesmodels.tables.arithmetic import ABSOLUTE_ZERO, Constants, evaluate
from bayesmodels.tables.covariates import Covariate
from bayesmodels.tables.doubts import Doubt
from bayesmodels.tables.formulas import Formula, check_columns
from bayesmodels.tables.raw import cell_text, matches

_WARM_IN_KELVIN = 250.0  # few tests run wholly above this in °C, or below it in kelvin
_ANOTHER_UNIT = 10.0  # times; units that are confused differ by a power of ten or more
_MOST_KEPT = 1000


@dataclass(frozen=True, eq=False)
class Design:
    """The encoder of `Observations` that came from a table."""

    covariates: dict[str, Covariate]  # by the formula's identifier
    rows: Array
    formula: Formula = field(default_factory=lambda: Formula.parse(None))
    constants: Constants = field(default_factory=dict)
    specification: Any = None  # formulaic's; None if the formula is a sum of columns
    others: tuple[Covariate, ...] = ()  # those of the model's other formulas, which `at` has too
    factors: dict[str, tuple[str, ...]] = field(default_factory=dict)  # of each column
    lots: tuple[str, ...] = ()  # the columns of groups, which `at` may name too

    @classmethod
    def build(
        cls, formula: Formula, covariates: dict[str, Covariate], rows: Array, counts: Array
    ) -> tuple["Design", Array, list[str]]:
        """The design, its matrix without the intercept, and the names of the columns."""
        covariates = {name: one.counted(counts) for name, one in covariates.items()}
        categories = {name: one for name, one in covariates.items() if one.levels is not None}
        for name, one in categories.items():
            if formula.computes_with(name):
                raise DataError(
                    f"Column {one.header!r} holds categories, which a function cannot take."
                )
            if len(levels := one.levels or ()) < 2:
                raise DataError(
                    f"Covariate {one.name!r} is constant: its only level is {levels[0]!r}."
                )
        formula.check_nesting(categories)
        formula.check_size({k: len(v.levels or "..") - 1 for k, v in covariates.items()})
        design = cls(covariates, rows, formula)
        columns = design._with_factors({k: one.values for k, one in covariates.items()}, counts)
        design._doubt_kelvin(columns)
        terms = formula.safe.split(" + ")
        if not formula.splines and len(set(terms)) == len(terms) and set(terms) <= columns.keys():
            names, X = design._main_effects(columns)
        else:
            specification, names, X = design._expand(columns, len(rows))
            design = replace(design, specification=specification)
        labels = [design._restore(name) for name in names]
        labels = [label + "_" * (label in RESERVED_NAMES) for label in labels]
        factors = (tuple(re.findall(r"\b[vf]\d+_", name)) for name in names)
        return replace(design, factors=dict(zip(labels, factors, strict=True))), X, labels

    def term(self, column: str) -> str:
        """'volts:lot' for the column 'volts:lot[T.b]'."""
        return ":".join(map(self.formula.spell, self.factors[column]))

    @property
    def terms(self) -> dict[str, dict[str, tuple[str, ...]]]:
        """For each term, the factors of each of its columns."""
        found: dict[str, dict[str, tuple[str, ...]]] = {}
        for column, factors in self.factors.items():
            found.setdefault(self.term(column), {})[column] = factors
        return found

    def covariates_in(self, factors: Iterable[str]) -> list[Covariate]:
        """The table's columns that those factors are made of."""
        used = {name for factor in factors for name in self.formula.variables_in(factor)}
        return [one for name, one in self.covariates.items() if name in used]

    @property
    def columns(self) -> list[str]:
        """The names that `at` takes."""
        return list(self.by_name)

    @property
    def by_name(self) -> dict[str, Covariate]:
        return {one.name: one for one in (*self.covariates.values(), *self.others)}

    def resolve(self, at: Mapping[str, Any]) -> dict[str, float | str]:
        """The values in `at`, read, under the formula's spelling of their names."""
        resolved: dict[str, float | str] = {}
        known = list(self.by_name.values())
        for name, value in at.items():
            if found := matches(name, list(self.lots)):
                resolved[self.lots[found[0]]] = cell_text(value)
                continue
            found = matches(name, [one.name for one in known]) or matches(
                name, [one.header for one in known]
            )
            if not found:
                raise DataError(unknown_name("covariate", name, [one.name for one in known]))
            for one in (known[i] for i in found):
                one.check_unit(name)
                resolved[one.name] = one.read(value)
        return resolved

    def doubt_point(self, point: Mapping[str, float | str]) -> None:
        """Refuse a temperature to predict at that is far above the data, as kelvin would be."""
        for one in self.covariates.values():
            value = point.get(one.name)
            if one.unit != "°C" or one.levels or not isinstance(value, float):
                continue
            if value > max(_WARM_IN_KELVIN, one.values.max() + 50):
                _doubt_the_unit(
                    f"{one.name} = {datum(value)} would be taken as °C, far above the data. If it "
                    f"is in kelvin (K), give {datum(round(value + ABSOLUTE_ZERO, 6))}.",
                    [one],
                )

    def __call__(self, at: Mapping[str, Any]) -> Array:
        """A search asks for one point thousands of times, so its row is kept."""
        if (key := repr(at)) not in self._kept:
            if len(self._kept) > _MOST_KEPT:
                self._kept.clear()
            self._kept[key] = self._row(at)
        return self._kept[key]

    @cached_property
    def _kept(self) -> dict[str, Array]:
        return {}

    def _row(self, at: Mapping[str, Any]) -> Array:
        values = self.resolve(at)
        if missing := {one.name for one in self.covariates.values()} - values.keys():
            raise DataError(f"`at` needs a value for {join_words(sorted(missing))}.")
        if not self.covariates:
            return np.empty(0)
        columns = {}
        for name, one in self.covariates.items():
            value = one.read(values[one.name])
            columns[name] = np.array(
                [value if one.levels is None else one.levels.index(str(value))]
            )
        return self._encoded(columns, f"at {values}")[0]

    def recoded(self, other: Observations) -> Array | None:
        """The rows of another table, with this one's levels, centres and knots."""
        if not isinstance(design := other.encoder, Design) or not self.covariates:
            return None
        index, columns = design.places_of(other.rows), {}
        for name, one in self.covariates.items():
            theirs = design.by_name.get(one.name)
            if theirs is None or (theirs.levels is None) != (one.levels is None):
                raise DataError(f"There is no covariate {one.name!r} of the same kind.")
            theirs = theirs.take(index)
            _compare_scales(one, theirs)
            try:
                codes = [(one.levels or ()).index(str(one.read(k))) for k in theirs.levels or ()]
            except DataError as error:
                raise DataError(
                    f"{error} Spell it as in the new table, or take its rows out of this one."
                ) from None
            columns[name] = np.array(codes)[theirs.values] if codes else theirs.values
        return self._encoded(columns, "in every row")

    def places_of(self, rows: Array) -> Array:
        order = np.argsort(self.rows)
        return order[np.searchsorted(self.rows, rows, sorter=order)]

    def _encoded(self, columns: dict[str, Array], where: str) -> Array:
        size, columns = len(next(iter(columns.values()))), self._with_factors(columns)
        if self.specification is None:
            X = self._main_effects(columns)[1]
        else:
            X = np.asarray(self._materialize(self.specification, columns, size), float)[:, 1:]
        if not np.isfinite(X).all():
            raise DataError(f"The formula is not defined {where}.")
        return X

    def describe(self, at: Mapping[str, float | str]) -> str:
        """' at 130 °C', ' at age = 40, sex = F', or nothing."""
        known, at = self.by_name, {k: v for k, v in at.items() if k not in self.lots}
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

    def has_levels(self, column: str) -> bool:
        """Whether it is for a level of a category, or for a piece of a spline."""
        keys = {key for key, one in self.covariates.items() if one.levels} | self.formula.splines
        return not keys.isdisjoint(self.factors[column])

    def is_call(self, column: str, function: str) -> bool:
        """Whether the whole of it is that function of something."""
        first, *others = self.factors[column]
        node = self.formula.factors.get(first)
        return not others and isinstance(node, ast.Call) and ast.unparse(node.func) == function

    def _with_factors(
        self, columns: dict[str, Array], counts: Array | None = None
    ) -> dict[str, Array]:
        factors = self.formula.factors.items()
        return columns | {k: evaluate(node, columns, self.constants, counts) for k, node in factors}

    def _doubt_kelvin(self, columns: dict[str, Array]) -> None:
        for argument in self.formula.temperatures():
            plain = self.covariates.get(ast.unparse(argument))
            if plain is not None and plain.labelled_scale == "°C":
                continue
            if any(isinstance(node, ast.Sub | ast.Div) for node in ast.walk(argument)):
                continue  # it is being converted
            values = evaluate(argument, columns, self.constants)
            if values.size and (lowest := float(values.min())) >= _WARM_IN_KELVIN:
                written = self.formula.spell(ast.unparse(argument), quoted=True)
                names = {node.id for node in ast.walk(argument) if isinstance(node, ast.Name)}
                _doubt_the_unit(
                    f"arrhenius() takes °C, but {written} is never below {datum(lowest)}, which "
                    f"looks like kelvin (K). If it is, write arrhenius({written} - "
                    f"{-ABSOLUTE_ZERO}).",
                    [one for name, one in self.covariates.items() if name in names],
                )

    def _main_effects(self, columns: Mapping[str, Array]) -> tuple[list[str], Array]:
        """As formulaic codes them, which with pandas is slow to import."""
        found: dict[str, tuple[str, int]] = {}  # each column's term, and its level or 0
        for term in self.formula.safe.split(" + "):
            levels = term in self.covariates and self.covariates[term].levels
            codes = range(1, len(levels or ()))
            found |= {f"{term}[T.{k}]": (term, k) for k in codes} or {term: (term, 0)}
        _check_size(len(found), len(columns[term]))
        each = (columns[one] == k if k else columns[one] for one, k in found.values())
        return list(found), np.column_stack(list(each)).astype(float, copy=False)

    def _expand(self, columns: Mapping[str, Array], size: int) -> tuple[Any, list[str], Array]:
        from formulaic.errors import FormulaicError

        try:
            # A few rows show the columns, before memory is spent on all of them.
            names = self._materialize(
                self.formula.safe, columns, min(size, 2)
            ).model_spec.column_names
            _check_size(len(names) - 1, size)
            matrix = self._materialize(self.formula.safe, columns, size)
        except FormulaicError as error:
            cause = self._restore(str(error).splitlines()[0])
            raise DataError(f"Cannot use the formula {self.formula.text!r}: {cause}") from None
        if not names or names[0] != "Intercept":
            raise DataError("The model always has an intercept. Remove '- 1' or '0 +'.")
        return matrix.model_spec, list(names[1:]), np.asarray(matrix, float)[:, 1:]

    def _materialize(self, specification: Any, columns: Mapping[str, Array], size: int) -> Any:
        """The matrix of the first `size` rows."""
        import pandas as pd
        from formulaic import model_matrix

        plain = {name: values[:size] for name, values in columns.items()}
        splines = {name: dict(enumerate(plain.pop(name).T, 1)) for name in self.formula.splines}
        levels = {name: one.levels for name, one in self.covariates.items() if one.levels}
        coded = {name: pd.Categorical(plain[name], range(len(levels[name]))) for name in levels}
        frame = pd.DataFrame(plain | coded, index=range(size))
        # Values outside a function's domain are NaN, and `Observations` names their rows.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return model_matrix(
                specification, frame, context=splines, output="numpy", na_action="ignore"
            )

    def _restore(self, text: str) -> str:
        """Put the user's names and levels back in place of identifiers and codes."""

        def original(found: re.Match[str]) -> str:
            if found[1] in self.formula.splines:
                return self.formula.spell(found[1]) + found[0].removeprefix(found[1])
            levels = found[3] and self.covariates[found[1]].levels
            level = f"[{found[2]}{levels[int(found[3])]}]" if levels else ""
            return self.formula.spell(found[1]) + level

        return re.sub(r"\b([vf]\d+_)(?:\[(T\.|)(\d+)\])?", original, text)


def _check_size(columns: int, rows: int) -> None:
    check_columns(columns)
    cells = (columns + 1) * rows
    limits.refuse_above(limits.CELLS, cells, "cells in the design", "Use fewer terms.")


def _compare_scales(new: Covariate, old: Covariate) -> None:
    """Refuse an earlier column in another unit; without labels, doubt one of another size."""
    if new.levels is not None:
        return
    if new.unit and old.unit and new.unit != old.unit:
        raise DataError(f"{new.name} is in {old.unit}, and in the new data in {new.unit}.")
    sizes = [np.abs(one.values[one.values != 0]) for one in (new, old)]
    if all(map(len, sizes)) and max(map(min, sizes)) > _ANOTHER_UNIT * min(map(max, sizes)):
        _doubt_the_unit(
            f"In the earlier data {new.name} is at most {datum(sizes[1].max())}, and in the new "
            f"{datum(sizes[0].max())}. If it is in another unit, convert it.",
            [new, old],
        )


def _doubt_the_unit(text: str, covariates: list[Covariate]) -> None:
    if covariates and not any(one.as_is for one in covariates):
        raise DataError(Doubt(text).refusal(covariates[0].name))
