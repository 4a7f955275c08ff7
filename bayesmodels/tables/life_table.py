"""Columns that have been read, from which any subset of the rows becomes `Observations`."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace

import numpy as np

from analytic.data.inputs import check_counts
from analytic.data.lots import Lots
from analytic.data.observations import Observations
from analytic.data.wording import WORDINGS
from analytic.errors import DataError, require_choice
from analytic.types import Array
from bayesmodels.tables import units
from bayesmodels.tables.covariates import Covariate
from bayesmodels.tables.design import Design
from bayesmodels.tables.doubts import Doubt
from bayesmodels.tables.formulas import Formula
from bayesmodels.tables.raw import name_lines
from bayesmodels.tables.spare import SpareColumns
from bayesmodels.tables.wording import guess_wording


@dataclass(frozen=True, eq=False)
class LifeTable:
    formula: Formula
    lower: Array
    upper: Array
    count: Array
    entry: Array
    right_truncation: Array
    covariates: dict[str, Covariate]
    others: dict[str, tuple[Formula, dict[str, Covariate]]]  # formulas such as "spread"
    modes: Array | None
    groups: Covariate | None
    lots: tuple[Covariate, ...]
    rows: Array
    lines: Array | None
    label: str
    unit: str
    measured: bool  # values with limits of detection, and not lives
    wording: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    identities: dict[str, frozenset[str]]  # by column: serial numbers, or the shipments' records
    spare: SpareColumns

    def refuse_as_the_same_units(self, earlier: "LifeTable") -> None:
        for name, own in self.identities.items():
            if both := sorted(own & earlier.identities.get(name, frozenset())):
                text = (
                    f"The earlier table has some of the same units, such as {both[0]!r}, which "
                    "would count twice. Leave out --earlier, or take them out of that table."
                )
                raise DataError(Doubt(text).refusal(name))

    def take(self, index: Array) -> "LifeTable":
        def taken(covariates: dict[str, Covariate]) -> dict[str, Covariate]:
            return {name: one.take(index) for name, one in covariates.items()}

        per_row = ("lower", "upper", "count", "entry", "right_truncation", "rows")
        return replace(
            self,
            covariates=taken(self.covariates),
            others={key: (formula, taken(ones)) for key, (formula, ones) in self.others.items()},
            modes=None if self.modes is None else self.modes[index],
            groups=self.groups and self.groups.take(index),
            lots=tuple(one.take(index) for one in self.lots),
            lines=None if self.lines is None else self.lines[index],
            spare=self.spare.take(index),
            **{name: getattr(self, name)[index] for name in per_row},
        )

    @property
    def all_covariates(self) -> Design:
        """Those of every formula, for reading and describing a point."""
        each = ((key, ones) for key, (_, ones) in self.others.items())
        others = {f"{key} {name}": one for key, ones in each for name, one in ones.items()}
        counted = {k: v.counted(self.count) for k, v in (self.covariates | others).items()}
        return Design(counted, self.rows, lots=self.formula.lots)

    def observations(self) -> Observations:
        lots = [Lots(one.name, one.levels or (), one.values) for one in self.lots]
        if both := [one.column for one in lots if one.column in self.all_covariates.by_name]:
            raise DataError(f"{both[0]!r} cannot be both a covariate and the lots. Choose one.")
        return self._under(self.formula, self.covariates).replace(
            grouping=replace(lots[0], others=tuple(lots[1:])) if lots else None,
            formulas={key: self._under(*pair) for key, pair in self.others.items()},
            measured=self.measured,
            _label=self.label,
            unit=self.unit,
            _wording=self.wording,
            _spare=self.spare,
            notes=(*self.notes, *self.warnings),
        )

    def _under(self, formula: Formula, covariates: dict[str, Covariate]) -> Observations:
        own = {one.name for one in covariates.values()}
        others = [one for name, one in self.all_covariates.by_name.items() if name not in own]
        design, X, names = Design({}, self.rows) if others else None, None, None
        if formula.safe != "1":
            with self.locating_errors():
                check_counts(self.count, self.rows)
            design, X, names = Design.build(formula, covariates, self.rows, self.count)
        if design is not None:
            design = replace(design, others=tuple(others), lots=self.all_covariates.lots)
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
                right_truncation=self.right_truncation,
            )
        return data.replace(encoder=design)

    def without_formulas(self) -> Observations:
        """With the columns for another table's formulas to encode; here they may be constant."""
        plain = replace(self, formula=Formula.parse(None), others={})
        return plain._under(plain.formula, {}).replace(encoder=self.all_covariates)

    def describe(self) -> str:
        """How many units of each kind there are."""
        return replace(self, formula=Formula.parse(None), others={}).observations().describe()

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


class GivenData:
    """`Observations` in the place of a table."""

    warnings: tuple[str, ...] = ()

    def __init__(
        self, data: Observations, unit: str | None, wording: str | None, family: object
    ) -> None:
        design = data.encoder
        if not isinstance(design, Design):
            formula = Formula.parse(" + ".join(f"`{name}`" for name in data.names))
            pairs = zip(formula.variables.items(), data.X.T, strict=True)
            columns = {key: Covariate(v.name, v.name, "", x, None) for (key, v), x in pairs}
            design = (
                Design.build(formula, columns, data.rows, data.count)[0]
                if columns
                else Design({}, data.rows)
            )
            design = replace(design, lots=tuple(data.groupings))
        index = design.places_of(data.rows)
        known = {
            name: replace(one, values=one.values[index], counts=data.count)
            for name, one in design.by_name.items()
        }
        self.all_covariates = Design(known, data.rows, lots=design.lots)
        self.count, self.notes, self.label = data.count, data.notes, data._label or "value"
        if unit is not None and units.differ(data.unit, unit):
            raise DataError(
                f"These data are in {data.unit}. Give unit={unit!r} in reading their table."
            )
        self.unit = data.unit if unit is None else unit
        if wording is not None:
            require_choice("wording", wording, WORDINGS)
        if wording is None and data._wording is None and not data.measured:
            followed = not data.exact.all() or data.truncated or np.isfinite(data.entry).any()
            wording = guess_wording(self.label, self.unit, data.names, bool(followed), family)
        encoder = design if design.by_name else None
        self._data = data.replace(encoder=encoder, _wording=wording or data._wording)

    def observations(self) -> Observations:
        return self._data

    def locating_errors(self) -> AbstractContextManager[None]:
        return nullcontext()
