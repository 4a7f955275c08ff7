"""Columns that have been read, from which any subset of the rows becomes `Observations`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from analytic.errors import DataError
from analytic.observations import Observations
from analytic.types import Array
from bayesmodels.tables.covariates import Covariate
from bayesmodels.tables.design import Design
from bayesmodels.tables.formulas import Formula
from bayesmodels.tables.raw import name_lines


@dataclass(frozen=True, eq=False)
class LifeTable:
    formula: Formula
    lower: Array
    upper: Array
    count: Array
    entry: Array
    covariates: dict[str, Covariate]
    groups: Covariate | None
    rows: Array
    lines: Array | None
    label: str
    unit: str
    measured: bool  # values with limits of detection, and not lives
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def take(self, index: Array) -> "LifeTable":
        per_row = ("lower", "upper", "count", "entry", "rows")
        return replace(
            self,
            covariates={name: one.take(index) for name, one in self.covariates.items()},
            groups=self.groups and self.groups.take(index),
            lines=None if self.lines is None else self.lines[index],
            **{name: getattr(self, name)[index] for name in per_row},
        )

    def observations(self) -> Observations:
        design, X, names = None, None, None
        if self.formula.safe != "1":
            design, X, names = Design.build(self.formula, self.covariates, self.rows)
        with self.locating_errors():
            data = Observations.intervals(
                self.lower, self.upper, X, self.count, names=names, entry=self.entry, rows=self.rows
            )
        notes = (*self.notes, *self.warnings)
        return data._replace(encoder=design, measured=self.measured, notes=notes)

    def describe(self) -> str:
        """How many units of each kind there are."""
        return replace(self, formula=Formula.parse(None)).observations().describe()

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Add the file's line numbers to an error about rows."""
        try:
            yield
        except DataError as error:
            if self.lines is None or not error.rows:
                raise
            lines = self.lines[np.searchsorted(self.rows, error.rows)]
            raise DataError(f"{error} (In the file: {name_lines(lines)}.)") from None
