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
from bayesmodels.tables import headings, units
from bayesmodels.tables.bounds import Bounds, among, names_a_column
from bayesmodels.tables.cells import Cells, Fault
from bayesmodels.tables.covariates import Covariate, read_covariate, require_celsius
from bayesmodels.tables.ends import EndsReader
from bayesmodels.tables.formulas import Formula
from bayesmodels.tables.life_table import LifeTable
from bayesmodels.tables.numerals import parse
from bayesmodels.tables.outcomes import Outcomes, read_outcomes
from bayesmodels.tables.periods import PeriodsReader
from bayesmodels.tables.raw import RawTable, as_text, cell_text, distinct, matches
from bayesmodels.tables.roles import Roles
from bayesmodels.tables.selection import Where
from bayesmodels.tables.status import Meaning
from bayesmodels.tables.times import PLUS_NOTE, TimesReader
from bayesmodels.tables.unused import remark_on_unused
from bayesmodels.tables.vocabulary import MISSING, OPEN_END, OUTCOMES, YES, Kind, normal_form
from bayesmodels.tables.wording import guess_wording


@dataclass(frozen=True)
class Instructions:
    """All that the user said about the meaning of the cells."""

    roles: Roles
    formula: Formula
    others: dict[str, Formula]  # those of other parameters, such as "spread"
    codes: Meaning
    failure_values: Sequence[Any]
    decimal: str | None
    unit: str | None
    as_of: Any
    date_order: str | None
    detection_limit: Any
    right_truncation: Any
    zero_before: float | None
    drop_missing: bool
    where: Where
    ignored: list[str]
    reference: dict[str, Any]
    wording: str | None
    family: object
    read: frozenset[int] = frozenset()  # the columns that others were made from

    def __post_init__(self) -> None:
        if self.roles.start is None and (self.as_of is not None or self.date_order is not None):
            raise DataError("--as-of and --date-order go with --start and --end, or --shipped.")
        if self.detection_limit is not None and (self.roles.lower or self.roles.start):
            raise DataError("--detection-limit goes with --time.")
        if self.zero_before is not None:
            require_positive("--zero-before", self.zero_before)

    @property
    def columns(self) -> list[str]:
        """The names of the columns that must be there."""
        variables = [
            v for one in (self.formula, *self.others.values()) for v in one.variables.values()
        ]
        names = [*self.roles.names, *(one.name for one in variables), *self.where]
        return list(dict.fromkeys([*names, *self.formula.lots]))


def interpret(table: RawTable, given: Instructions) -> LifeTable:
    roles, formula = given.roles, given.formula
    optional = [given.as_of, given.detection_limit, given.right_truncation]
    optional = [name for name in optional if names_a_column(name) and table.positions(name)]
    cells = Cells(table, [*given.columns, *optional], given.decimal, given.where)
    table = cells.table
    cells.used |= given.read
    outcomes = read_outcomes(cells, roles, given.codes, given.failure_values)
    bounds = _bounds(cells, outcomes, given)
    of_limits = bounds.of_limits or (outcomes is not None and outcomes.of_limits)
    measured = of_limits and not units.is_life(bounds.label, bounds.unit)
    wording = given.wording or ("values" if measured else _guess(cells, outcomes, bounds, given))
    words, measured = WORDINGS[wording], measured and wording == "values"
    plus = f"A '+' after a {words.value} marks a {words.unit} {words.right}."
    cells.remarks.notes[:] = [plus if note == PLUS_NOTE else note for note in cells.remarks.notes]
    if outcomes is not None:
        cells.remarks.notes += outcomes.notes(words)
        if not (of_limits or given.codes or units.is_life(bounds.label, bounds.unit)):
            cells.remarks.warnings += _doubt_the_side(bounds)
        if roles.left_censored is not None and not given.codes:
            cells.remarks.warnings += _doubt_the_flag(roles.left_censored, outcomes, bounds)
    if given.zero_before is not None:
        bounds = _zeros_as_early(cells, bounds, given.zero_before)
    count = np.ones(len(table))
    if roles.count is not None:
        count = cells.numbers(cells.find(roles.count)).values
        cells.remarks.warnings += _doubt_the_count(table.names[cells.find(roles.count)])
    truncation = _truncation(cells, given.right_truncation, bounds.unit)
    if given.unit and units.differ(bounds.unit, given.unit):
        cells.remarks.warnings.append(
            f"Column {bounds.label!r} says that it is in {bounds.unit}, but --unit calls it "
            f"{given.unit}. Its numbers were not converted."
        )
    covariates = _covariates(cells, formula, given.reference)
    others = {
        key: (one, _covariates(cells, one, given.reference)) for key, one in given.others.items()
    }
    known = [v.name for one in (formula, *given.others.values()) for v in one.variables.values()]
    for name in given.reference:
        if not matches(name, known):
            raise DataError(unknown_name("covariate in --reference", name, known))
    groups = None if roles.by is None else read_covariate(cells, roles.by, True, False)
    lots = tuple(read_covariate(cells, column, True, False) for column in formula.lots)

    censored = (bounds.lower != bounds.upper) & ~(np.isnan(bounds.lower) & np.isnan(bounds.upper))
    truncated = given.right_truncation is not None
    remark_on_unused(cells, roles, bounds, censored, truncated, given.ignored, words)
    keep = cells.readable_rows(given.drop_missing, censored)
    modes = None
    if roles.mode is not None:
        modes = _mode_labels(cells, cells.find(roles.mode))
        failed = keep[np.isfinite(bounds.upper[keep])]
        cells.remarks.notes += _modes_note(modes[failed], count[failed], words)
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
        unit=bounds.unit if given.unit is None else given.unit,
        measured=measured,
        wording=wording,
        notes=tuple(dict.fromkeys(cells.remarks.notes)),
        warnings=tuple(dict.fromkeys(cells.remarks.warnings)),
    )
    return whole if len(keep) == len(table) else whole.take(keep)


def _bounds(cells: Cells, outcomes: Outcomes | None, given: Instructions) -> Bounds:
    roles = given.roles
    shared = (cells, outcomes, given.codes, roles.entry, given.unit)
    if roles.lower is not None and roles.upper is not None:
        bounds = EndsReader(*shared).read(cells.find(roles.lower), cells.find(roles.upper))
    elif roles.start is not None and roles.end is not None:
        first, last = cells.find(roles.start), cells.find(roles.end)
        bounds = PeriodsReader(*shared).read(first, last, given.as_of, given.date_order)
    else:
        position = _only_column(cells) if roles.time is None else cells.find(roles.time)
        bounds = TimesReader(*shared).read(position, given.detection_limit)
    if given.codes and outcomes is None and (roles.lower or roles.start or not bounds.marked):
        raise DataError("--code needs the column that holds the codes: give --event.")
    return bounds


def _truncation(cells: Cells, given: Any, unit: str) -> Array:
    """NaN for a row that is not truncated."""
    if not names_a_column(given):
        limit = np.nan if given is None else parse(cell_text(given), ".")
        if given is not None and not np.isfinite(limit):
            raise DataError(f"--right-truncation needs an age or a column of ages, not {given!r}.")
        return np.full(len(cells.table), limit)
    position = cells.find(given)
    found = cells.quantities(position)
    own = (
        "h" if found.durations else found.unit or units.unit_in_header(cells.table.names[position])
    )
    if units.differ(own, unit):
        raise DataError(f"Column {given!r} is in {own}, but the times are in {unit}. Convert it.")
    unread = np.isnan(found.values)
    bad = np.any(
        [unread & ~among(cells.words(position, unread), OPEN_END), *found.signs.values()], axis=0
    )
    remedy = "Write an age, or leave the cell empty for a unit that would be in the table anyway."
    cells.faults.append(Fault(position, bad, "a number", remedy))
    return found.values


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


def _doubt_the_side(bounds: Bounds) -> list[str]:
    """A flag that only says "censored" may mark non-detects, which crowd at the low end."""
    running, exact = (
        bounds.lower[bounds.upper == np.inf],
        bounds.lower[bounds.lower == bounds.upper],
    )
    running = running[np.isfinite(running)]
    if len(running) < 3 or len(exact) < 3 or len(np.unique(running)) > len(running) / 2:
        return []
    if np.median(running) > np.quantile(exact, 0.25):
        return []
    return [
        f"The censored values of {bounds.label!r} were read as above their numbers, yet they "
        "repeat and are among the lowest. If they are below a limit of detection, say so "
        "with --left-censored or --code CODE=left; if not, with --code CODE=right."
    ]


def _doubt_the_flag(name: str, outcomes: Outcomes, bounds: Bounds) -> list[str]:
    """Limits are few and low. If the flagged values are the higher and more varied, it is wrong."""
    flagged = bounds.upper[outcomes.kinds == Kind.LEFT]
    others = bounds.upper[outcomes.kinds == Kind.FAILED]
    if not len(flagged) or not len(others) or not (YES | {"t"}) & {*outcomes.readings[-1][1].words}:
        return []
    varied = len(np.unique(flagged)) > len(np.unique(others))
    if not varied or not np.median(flagged) > np.median(others):
        return []
    return [
        f"The values that {name!r} flags were read as below their limit, yet they are higher and "
        "more varied than the others. If it marks the values which were detected, say so with "
        "--code CODE=KIND, where KIND is exact or left (below the limit)."
    ]


def _doubt_the_count(name: str) -> list[str]:
    if headings.means_cumulative(name):
        held = "Cumulative counts would count each unit again in every later row"
    elif headings.means_at_risk(name):
        held = "Numbers at risk would count each unit again at every age that it reached"
    else:
        return []
    return [
        f"Column {name!r} was read as the units that end in each row. {held}: if it holds those, "
        "give their differences instead."
    ]


def _zeros_as_early(cells: Cells, bounds: Bounds, limit: float) -> Bounds:
    zero = bounds.upper == 0
    if zero.any():
        cells.remarks.notes.append(
            f"A failure at 0 was read as one before {datum(limit)}, in {zero.sum():,} of the rows."
        )
    return bounds._replace(
        lower=np.where(zero, -np.inf, bounds.lower), upper=np.where(zero, limit, bounds.upper)
    )


def _guess(cells: Cells, outcomes: Outcomes | None, bounds: Bounds, given: Instructions) -> str:
    said = [word for _, status in outcomes.readings for word in status.words] if outcomes else []
    staggered = given.roles.entry or given.roles.start or given.right_truncation is not None
    followed = bool(outcomes or staggered or (bounds.lower != bounds.upper).any())
    names, unit = [*cells.table.names, *said], given.unit or bounds.unit
    return guess_wording(bounds.label, units.canonical(unit), names, followed, given.family)


def _covariates(cells: Cells, formula: Formula, reference: dict[str, Any]) -> dict[str, Covariate]:
    return {name: _covariate(cells, formula, name, reference) for name in formula.variables}


def _covariate(
    cells: Cells, formula: Formula, identifier: str, reference: dict[str, Any]
) -> Covariate:
    variable = formula.variables[identifier]
    computed_with = formula.computes_with(identifier) and not variable.categorical
    first = [level for name, level in reference.items() if matches(name, [variable.name])]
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
