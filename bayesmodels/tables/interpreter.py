"""Interpret a raw table's columns as times, statuses, counts and covariates."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analytic.data.wording import WORDINGS, Words
from analytic.display import datum
from analytic.errors import DataError, require_positive, unknown_name
from analytic.types import Array
from bayesmodels.tables import units
from bayesmodels.tables.bounds import Bounds, names_a_column
from bayesmodels.tables.cells import Cells
from bayesmodels.tables.covariates import Covariate, read_covariate, require_celsius
from bayesmodels.tables.doubts import refuse_doubts
from bayesmodels.tables.ends import EndsReader
from bayesmodels.tables.formulas import Formula
from bayesmodels.tables.headings import means_serial
from bayesmodels.tables.life_table import LifeTable
from bayesmodels.tables.misreadings import doubt_the_censoring, doubt_the_count, doubt_the_survivors
from bayesmodels.tables.options import ReadingOptions, listed
from bayesmodels.tables.outcomes import Outcomes, read_outcomes
from bayesmodels.tables.periods import PeriodsReader, known_to_a_day
from bayesmodels.tables.raw import RawTable, as_text, distinct, matches
from bayesmodels.tables.roles import Roles
from bayesmodels.tables.selection import Where
from bayesmodels.tables.spare import SpareColumns
from bayesmodels.tables.starts import Starts
from bayesmodels.tables.status import Meaning
from bayesmodels.tables.thresholds import censored_at, read_threshold
from bayesmodels.tables.times import PLUS_NOTE, TimesReader
from bayesmodels.tables.unused import remark_on_unused
from bayesmodels.tables.unused_column import RowsAsRead
from bayesmodels.tables.vocabulary import MISSING, OUTCOMES, normal_form
from bayesmodels.tables.wording import guess_wording


@dataclass(frozen=True)
class Instructions:
    """The options for reading a table, and beside them those that had to be parsed."""

    options: ReadingOptions
    roles: Roles
    formula: Formula
    others: dict[str, Formula]  # those of other parameters, such as "spread"
    codes: Meaning
    failure_values: Sequence[Any]
    decimal: str | None
    where: Where
    read: frozenset[int] = frozenset()  # the columns that others were made from
    starts: Starts | None = None  # of a warranty table's rows

    def __post_init__(self) -> None:
        options = self.options
        has_dates = self.roles.start is not None or options.shipped is not None
        if not has_dates and (options.as_of is not None or options.date_order is not None):
            raise DataError("--as-of and --date-order go with --start and --end, or --shipped.")
        if options.detection_limit is not None and (self.roles.lower or self.roles.start):
            raise DataError("--detection-limit goes with --time.")
        limits = (options.detection_limit, options.floor, options.ceiling, options.zero_before)
        if options.shipped is not None and any(one is not None for one in limits):
            raise DataError("A warranty table has no detection limit, floor, ceiling or zeros.")
        if options.zero_before is not None:
            require_positive("--zero-before", options.zero_before)

    @property
    def family(self) -> object:
        """The analysis's family, or None if the table is only being read."""
        return getattr(self.options, "family", None)

    @property
    def columns(self) -> list[str]:
        """The names of the columns that must be there."""
        variables = [
            v for one in (self.formula, *self.others.values()) for v in one.variables.values()
        ]
        names = [*self.roles.names, *(one.name for one in variables), *self.where]
        return list(dict.fromkeys([*names, *self.formula.lots]))


def interpret(table: RawTable, given: Instructions) -> LifeTable:
    options, roles, formula = given.options, given.roles, given.formula
    ignored, reference = listed(options.ignore), dict(options.reference or {})
    limits = (options.detection_limit, options.right_truncation, options.floor, options.ceiling)
    optional: list[Any] = [options.as_of, *limits]
    optional = [name for name in optional if names_a_column(name) and table.positions(name)]
    cells = Cells(table, [*given.columns, *optional], given.decimal, given.where)
    everywhere, table = table.places, cells.table
    as_is = {
        table.names[position]
        for name in listed(options.as_is)
        for position in table.positions(name)
    }
    for name in () if options.shipped else ignored:
        if {*table.positions(name)} & {cells.find(one) for one in roles.names if one != roles.by}:
            raise DataError(f"Column {name!r} is used, so --ignore cannot take it. Leave one out.")
    cells.used |= given.read
    outcomes = read_outcomes(cells, roles, given.codes, given.failure_values)
    stated = _bounds(cells, outcomes, given)
    bounds = censored_at(cells, stated, options.floor, options.ceiling)
    of_limits = bounds.of_limits or (outcomes is not None and outcomes.of_limits)
    measured = of_limits and not units.is_life(bounds.label, bounds.unit)
    wording = options.wording or ("values" if measured else _guess(cells, outcomes, bounds, given))
    words, measured = WORDINGS[wording], measured and wording == "values"
    plus = f"A '+' after a {words.value} marks a {words.unit} {words.right}."
    cells.remarks.notes[:] = [plus if note == PLUS_NOTE else note for note in cells.remarks.notes]
    if outcomes is not None:
        cells.remarks.notes += outcomes.notes(words)
    if outcomes is not None and not given.codes:
        doubt_the_censoring(cells, outcomes, stated, of_limits, roles.left_censored)
    zero, bounds = bounds.upper == 0, known_to_a_day(cells, bounds)
    if options.zero_before is not None:
        bounds = _zeros_as_early(cells, bounds, zero, options.zero_before)
    count = np.ones(len(table))
    if roles.count is not None:
        count = cells.numbers(cells.find(roles.count)).values
        doubt_the_count(cells, cells.find(roles.count))
    truncation = read_threshold(
        cells, "--right-truncation", options.right_truncation, bounds.unit, bounds.source_unit
    )
    if options.warranty is not None:
        doubt_the_survivors(cells, bounds, count, options.warranty)
    covariates = _covariates(cells, formula, reference, as_is)
    others = {
        key: (one, _covariates(cells, one, reference, as_is)) for key, one in given.others.items()
    }
    known = [v.name for one in (formula, *given.others.values()) for v in one.variables.values()]
    for name in reference:
        if not matches(name, known):
            raise DataError(unknown_name("covariate in --reference", name, known))
    groups = None if roles.by is None else read_covariate(cells, roles.by, True, False)
    lots = tuple(read_covariate(cells, column, True, False) for column in formula.lots)

    truncated = options.right_truncation is not None
    rows = RowsAsRead(roles, stated, count, truncated, options.unit, given.family, words)
    remark_on_unused(cells, rows, ignored)
    keep = cells.readable_rows(options.drop_missing, rows.censored)
    left_out = set() if len(keep) == len(everywhere) else {*everywhere} - {*table.places[keep]}
    times = options.shipped or roles.time or roles.lower or roles.start
    times = table.names[min(cells.used) if times is None else cells.find(times)]
    refuse_doubts(cells.remarks.doubts, times, as_is, left_out)
    modes = None
    if roles.mode is not None:
        modes = _mode_labels(cells, cells.find(roles.mode))
        failed = keep[np.isfinite(bounds.upper[keep])]
        cells.remarks.notes += _modes_note(modes[failed], count[failed], words)
    not_spare = cells.used.union(*map(table.positions, ignored))
    starts = given.starts.take(table.rows - 1) if given.starts else stated.starts
    whole = LifeTable(
        formula=formula,
        lower=bounds.lower,
        upper=bounds.upper,
        count=count,
        entry=bounds.entry,
        right_truncation=truncation,
        covariates=covariates,
        others=others,
        modes=modes,
        groups=groups,
        lots=lots,
        rows=table.rows,
        lines=table.lines,
        label=bounds.label,
        unit=bounds.unit if options.unit is None else options.unit,
        measured=measured,
        wording=wording,
        notes=tuple(dict.fromkeys(cells.remarks.notes)),
        identities=_identities(cells, given),
        spare=SpareColumns.of(
            table, not_spare, wording == "values", cells.remarks.warnings, starts
        ),
        warnings=tuple(dict.fromkeys(cells.remarks.warnings)),
    )
    return whole if len(keep) == len(table) else whole.take(keep)


def _bounds(cells: Cells, outcomes: Outcomes | None, given: Instructions) -> Bounds:
    options, roles = given.options, given.roles
    shared = (cells, outcomes, given.codes, roles.entry, options.unit)
    if roles.lower is not None and roles.upper is not None:
        bounds = EndsReader(*shared).read(cells.find(roles.lower), cells.find(roles.upper))
    elif roles.start is not None and roles.end is not None:
        first, last = cells.find(roles.start), cells.find(roles.end)
        bounds = PeriodsReader(*shared).read(first, last, options.as_of, options.date_order)
    else:
        position = _only_column(cells) if roles.time is None else cells.find(roles.time)
        bounds = TimesReader(*shared).read(position, options.detection_limit)
    if given.codes and outcomes is None and (roles.lower or roles.start or not bounds.marked):
        raise DataError("--code needs the column that holds the codes: give --event.")
    return bounds


def _identities(cells: Cells, given: Instructions) -> dict[str, frozenset[str]]:
    """By column, what tells these units from all others: serial numbers, or a shipment's record."""
    table, shipped, as_is = cells.table, given.options.shipped, listed(given.options.as_is)
    if shipped is not None:
        records = zip(
            *(as_text(table.columns[j]).tolist() for j in sorted(given.read)), strict=True
        )
        is_known = len(given.read) > 1 and not matches(shipped, as_is)
        return {shipped: frozenset(map(", ".join, records))} if is_known else {}
    serial = [name for name in table.names if means_serial(name) and not matches(name, as_is)]
    return {
        name: frozenset(distinct(table.columns[table.names.index(name)])[0]) - {""}
        for name in serial
    }


def _only_column(cells: Cells) -> int:
    table = cells.table
    filled = [j for j, column in enumerate(table.columns) if (as_text(column) != "").any()]
    if len(filled) != 1:
        names = ", ".join(repr(name) for name in table.names[:40] if name)
        raise DataError(f"Name the column of times with --time. The columns are {names}.")
    cells.used.add(filled[0])
    if not (name := table.names[filled[0]]).isdigit():
        cells.remarks.notes.append(f"The values are those of the only column, {name!r}.")
    return filled[0]


def _zeros_as_early(cells: Cells, bounds: Bounds, zero: Array, limit: float) -> Bounds:
    cells.remarks.notes.append(
        f"A failure at 0 was read as one before {datum(limit)}, in {zero.sum():,} of the rows."
    )
    return bounds._replace(
        lower=np.where(zero, -np.inf, bounds.lower), upper=np.where(zero, limit, bounds.upper)
    )


def _guess(cells: Cells, outcomes: Outcomes | None, bounds: Bounds, given: Instructions) -> str:
    said = [word for _, status in outcomes.readings for word in status.words] if outcomes else []
    options, roles = given.options, given.roles
    staggered = roles.entry or roles.start or options.right_truncation is not None
    followed = bool(outcomes or staggered or (bounds.lower != bounds.upper).any())
    names, unit = [*cells.table.names, *said], options.unit or bounds.unit
    return guess_wording(bounds.label, units.canonical(unit), names, followed, given.family)


def _covariates(
    cells: Cells, formula: Formula, reference: dict[str, Any], as_is: set[str]
) -> dict[str, Covariate]:
    each = {name: _covariate(cells, formula, name, reference) for name in formula.variables}
    return {name: replace(one, as_is=one.header in as_is) for name, one in each.items()}


def _covariate(
    cells: Cells, formula: Formula, identifier: str, reference: dict[str, Any]
) -> Covariate:
    variable = formula.variables[identifier]
    computed_with = formula.computes_with(identifier) and not variable.categorical
    first = [level for name, level in reference.items() if matches(name, [variable.name])]
    if len(first) > 1:
        raise DataError(f"--reference has {variable.name!r} twice. Give it once.")
    if first and computed_with:
        raise DataError(f"{variable.name!r} is used as a number, so it has no reference level.")
    covariate = read_covariate(
        cells, variable.name, variable.categorical or bool(first), computed_with
    )
    if first:
        return covariate.led_by(first[0])
    if formula.is_temperature(identifier):
        require_celsius(covariate)
        return replace(covariate, unit="°C")
    return covariate


def _mode_labels(cells: Cells, position: int) -> Array:
    """In one spelling for each; empty where a failure's mode is not known."""
    texts, index = distinct(cells.table.columns[position])
    spellings: dict[str, str] = {}
    for text in sorted(texts):
        spellings.setdefault(normal_form(text), text)
    unnamed = (
        MISSING
        | OUTCOMES.keys() - {"fracture", "rupture", "left", "right", "s", "c", "f", "u"}
        | {"unknown"}
    )
    labels = ["" if (word := normal_form(text)) in unnamed else spellings[word] for text in texts]
    return np.array(labels, dtype=object)[index]


def _modes_note(modes: Array, count: Array, words: Words) -> list[str]:
    totals: Counter[str] = Counter()
    for mode, units_failed in zip(modes.tolist(), count.tolist(), strict=True):
        totals[mode or "unknown"] += units_failed
    if len(totals) < 2:
        return []
    listed = ", ".join(f"{mode} {total:,.0f}" for mode, total in totals.most_common(8))
    return [f"{words.exact.capitalize()} by mode: {listed}{', …' * (len(totals) > 8)}."]
