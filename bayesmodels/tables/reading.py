"""The way in for tables."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any

from analytic.data.observations import Observations
from analytic.data.wording import WORDINGS
from analytic.errors import DataError, require_choice, require_positive, warn
from analytic.progress import working
from bayesmodels.tables import warranty
from bayesmodels.tables.dates import ORDERS
from bayesmodels.tables.formulas import Formula
from bayesmodels.tables.interpreter import Instructions, interpret
from bayesmodels.tables.life_table import LifeTable
from bayesmodels.tables.options import Columns, ReadingOptions, TableOptions, keywords_of, listed
from bayesmodels.tables.raw import RawTable, as_text, matches
from bayesmodels.tables.roles import Roles
from bayesmodels.tables.selection import read_where
from bayesmodels.tables.service import read_readings
from bayesmodels.tables.shipments import find_shipments
from bayesmodels.tables.sources import FileFormat, load
from bayesmodels.tables.status import read_codes

_MARKS = {".": ".", ",": ",", "point": ".", "comma": ","}


@keywords_of(ReadingOptions)
def read_observations(table: Any, **options: Any) -> Observations:
    """Read a file, a stream or a data frame as people save them.

    Parameters
    ----------
    table : path, stream or table
        A path to CSV, TSV, aligned text, a workbook or Parquet; "-" for standard input; a stream; a
        data frame or an Arrow table; a mapping of columns; records; or a sequence.
    **options

    Returns
    -------
    Observations
        Its `notes` say how the table was read. With a `formula`, every `at=` on it takes the
        table's own columns: {"temp": 130}.

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.read_observations({"Hours": ["410", "520", "600+"]}, time="hours")
    Observations: 2 failures, 1 still running
      A '+' after a time marks a unit still running.
    """
    chosen = ReadingOptions.of(options)
    if chosen.warranty is not None and chosen.shipped is None:
        raise DataError("In reading a table, warranty goes with shipped.")
    return read_table(table, chosen)[1].observations()


def _other_formulas(options: TableOptions) -> dict[str, Formula]:
    if not isinstance(options.vary or {}, Mapping):
        raise DataError('vary must map each parameter to its formula, such as {"Q": "age"}.')
    named = {"spread": options.spread, "share": options.share}
    given = {**(options.vary or {}), **{key: text for key, text in named.items() if text}}
    if twice := [key for key, text in named.items() if text and key in (options.vary or {})]:
        raise DataError(f"--{twice[0]} and --vary {twice[0]} are one option. Give one of them.")
    formulas = {key: Formula.parse(text) for key, text in given.items()}
    if any(formula.lots for formula in formulas.values()):
        raise DataError("(1|lot) goes in --formula: lots differ in their location alone.")
    return {key: formula for key, formula in formulas.items() if formula.safe != "1"}


def _from_shipments(
    raw: RawTable, shipped: str, given: Instructions
) -> tuple[RawTable, Instructions]:
    options = given.options
    if given.roles != Roles(by=given.roles.by):
        raise DataError(
            "--shipped says what became of every unit. Leave out the other columns' roles."
        )
    if options.warranty is not None:
        require_positive("--warranty", options.warranty)
    wanted, order = [*given.columns, *listed(options.ignore)], options.date_order
    said = read_readings(options.returns)
    terms = warranty.Terms(said, options.warranty, options.as_of, order, options.unit)
    shipments = find_shipments(raw, shipped, wanted, given.decimal, order, options.unit)
    long = warranty.unfolded(shipments, terms)
    roles = replace(given.roles, lower=warranty.LOWER, upper=warranty.UPPER, count=warranty.COUNT)
    remaining = replace(
        options,
        as_of=None,  # the unfolded table already allows for this, and for the warranty
        warranty=None,
        unit=long.unit,
        wording=options.wording or "lives",
        ignore=list(long.table.names),  # none of them can be a status or a count
    )
    return long.table, replace(
        given, options=remaining, roles=roles, read=long.read, starts=long.starts
    )


def _instructions(options: ReadingOptions, by: str | None) -> Instructions:
    for name, choices in (("decimal", _MARKS), ("date_order", ORDERS), ("wording", WORDINGS)):
        if (value := getattr(options, name)) is not None:
            require_choice(name.replace("_", " "), value, choices)
    if options.shipped is None and options.returns is not None:
        raise DataError("--returns goes with --shipped.")
    failure_values = options.failure_value
    if isinstance(failure_values, str) or not isinstance(failure_values, Iterable):
        failure_values = () if failure_values is None else (failure_values,)
    columns = {one.name: getattr(options, one.name) for one in fields(Columns)} | {"by": by}
    return Instructions(
        options,
        Roles(**{role: str(name) for role, name in columns.items() if name is not None}),
        Formula.parse(options.formula),
        _other_formulas(options),
        read_codes(options.codes),
        tuple(failure_values),
        _MARKS.get(options.decimal or ""),
        read_where(options.where),
    )


@working("Reading the table")
def read_table(
    source: Any, options: ReadingOptions, by: str | None = None
) -> tuple[RawTable, LifeTable]:
    instructions = _instructions(options, by)
    # With an earlier table the options serve two, and may be needed by only one of them.
    is_shared = getattr(options, "earlier", None) is not None
    saved = FileFormat(
        options.sheet,
        options.encoding,
        options.delimiter,
        instructions.decimal,
        options.lines,
        is_shared,
    )
    wanted, raw = [*instructions.columns, *filter(None, [options.shipped])], source
    if not isinstance(source, RawTable):
        raw = load(source, wanted, saved, keep_index=options.shipped is not None)
    for name in () if is_shared else (*listed(options.ignore), *listed(options.as_is)):
        # A warranty table on its side has its names down the first column.
        if not (
            raw.positions(name)
            or (options.shipped and matches(name, as_text(raw.columns[0]).tolist()))
        ):
            raw.find(name)  # it raises, and lists the columns that there are
    if options.shipped is not None:
        raw, instructions = _from_shipments(raw, options.shipped, instructions)
    table = interpret(raw, instructions)
    if options.wording is None and table.wording == "times" and options.speaks_of_lives:
        table = replace(table, wording="lives")
    for warning in table.warnings:
        warn(warning)
    return raw, table
