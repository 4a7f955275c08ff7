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
    spread: Formula
    spread_covariates: dict[str, Covariate]
    modes: Array | None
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
            spread_covariates={k: one.take(index) for k, one in self.spread_covariates.items()},
            modes=None if self.modes is None else self.modes[index],
            groups=self.groups and self.groups.take(index),
            lines=None if self.lines is None else self.lines[index],
            **{name: getattr(self, name)[index] for name in per_row},
        )

    @property
    def all_covariates(self) -> Design:
        """Those of both formulas, for reading and describing a point."""
        spread = {f"spread {key}": one for key, one in self.spread_covariates.items()}
        return Design(self.covariates | spread, self.rows)

    def observations(self) -> Observations:
        data = self._under(self.formula, self.covariates, self.spread_covariates)
        if self.spread.safe != "1":
            data = data._replace(
                _spread=self._under(self.spread, self.spread_covariates, self.covariates)
            )
        return data._replace(measured=self.measured, notes=(*self.notes, *self.warnings))

    def _under(
        self, formula: Formula, covariates: dict[str, Covariate], others: dict[str, Covariate]
    ) -> Observations:
        design, X, names = Design({}, self.rows) if others else None, None, None
        if formula.safe != "1":
            design, X, names = Design.build(formula, covariates, self.rows)
        if design is not None:
            design = replace(design, others=tuple(others.values()))
        with self.locating_errors():
            data = Observations.intervals(
                self.lower,
                self.upper,
                X,
                self.count,
                names=names,
                entry=self.entry,
                rows=self.rows,
                mode=self.modes,
            )
        return data._replace(encoder=design)

    def describe(self) -> str:
        """How many units of each kind there are."""
        return (
            replace(self, formula=Formula.parse(None), spread=Formula.parse(None))
            .observations()
            .describe()
        )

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
