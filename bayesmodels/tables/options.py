"""How an option is declared, and the options for reading a table.

An option is one field of a dataclass, annotated with an `Option`. The command's flag, the
function's keyword and the help of both are derived from that field.
"""

import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Annotated, Any, NamedTuple, Self, TypeVar, get_args

from analytic.errors import DataError, require_choice

Function = TypeVar("Function", bound=Callable[..., Any])
Text = str | None
Number = float | None
Texts = str | Sequence[str] | None

ROWS, FILE, MODEL = "What each row says", "Reading the file", "The model"
QUESTIONS, CHECKS, OUTPUT = "The questions", "The checks", "The output"

# What other programs call our options.
SYNONYMS = {
    **dict.fromkeys(("confidence", "confidence_level", "conf", "ci", "cl"), "level"),
    **dict.fromkeys(("distribution", "dist"), "family"),
    **dict.fromkeys(("mtbf", "mttf"), "mean"),
    "status": "event",
    "weights": "count",
}


class Option(NamedTuple):
    """What a user is told of an option, and what the command takes for it."""

    group: str  # its heading in the command's help
    metavar: str  # what stands for its value there
    help: str  # it names another option by its `keyword`, which the command shows as a flag
    takes: Any = str  # the type in the command: a list if it is repeatable, None if it has no flag
    python: str = ""  # the type in Python, in words, if `takes` does not show it
    flag: str = ""  # if it is not the keyword with hyphens


class Declared(NamedTuple):
    """An option with the name and the default of its field."""

    keyword: str
    default: Any
    option: Option

    @property
    def flag(self) -> str:
        return self.option.flag or "--" + self.keyword.replace("_", "-")

    @property
    def docstring(self) -> str:
        kind = self.option.python or self.option.takes.__name__
        if not self.option.python and (items := get_args(self.option.takes)):
            kind = f"{items[0].__name__} or list of {items[0].__name__}"
        text = textwrap.indent(textwrap.fill(self.option.help, 92), "    ")
        return f"{self.keyword} : {kind}{', optional' if self.default is None else ''}\n{text}"


@dataclass(frozen=True)
class Columns:
    """The options that give a column its part."""

    # fmt: off
    time: Annotated[Text, Option(
        ROWS, "COL", "The column of times or values: 410, 528+, <0.5 or >1000.",
    )] = None
    event: Annotated[Text, Option(
        ROWS, "COL", "A status column: 1/0, F/S, failed/right/left/interval…",
    )] = None
    censored: Annotated[Text, Option(
        ROWS, "COL", "A status column in which 1 marks a unit still running.",
    )] = None
    left_censored: Annotated[Text, Option(
        ROWS, "COL", "A column that flags the values below their limit.",
    )] = None
    mode: Annotated[Text, Option(
        ROWS, "COL", "A column of failure modes, empty for a unit still running.",
    )] = None
    lower: Annotated[Text, Option(
        ROWS, "COL", "In place of `time`, the start of each interval, or empty.",
    )] = None
    upper: Annotated[Text, Option(
        ROWS, "COL", "The end of each interval, empty for a unit still running.",
    )] = None
    start: Annotated[Text, Option(
        ROWS, "COL", "In place of `time`, the date on which each unit started.",
    )] = None
    end: Annotated[Text, Option(
        ROWS, "COL", "The date of each failure, empty for a unit still running.",
    )] = None
    count: Annotated[Text, Option(ROWS, "COL", "The number of units in each row.")] = None
    entry: Annotated[Text, Option(
        ROWS, "COL", "The age at which each unit came under observation.",
    )] = None
    # fmt: on


@dataclass(frozen=True)
class TableOptions(Columns):
    """The options that say how to read a table."""

    # fmt: off
    as_of: Annotated[Any, Option(
        ROWS, "DATE", "The day, or a column of days, on which the units without an end were still "
        "running. With `shipped`, the last period on record.", python="date or str",
    )] = None
    shipped: Annotated[Text, Option(
        ROWS, "COL", "In place of `time`, the column of shipments in a warranty table, or its row "
        "if each shipment has a column. The returns are headed by periods of the calendar, or by "
        "ages.",
    )] = None
    returns: Annotated[Texts, Option(
        ROWS, "HOW", "How to read the returns, where the table does not show it: 'new' or "
        "'cumulative'; 'by-age' or 'by-period'; in service from the 'same-period' as the "
        "shipping, or from the 'next-period'.", list[str],
    )] = None
    codes: Annotated[Mapping[Any, str] | None, Option(
        ROWS, "CODE=KIND", "The kind that each status code means: 'failed', 'right', 'left' or "
        "'interval'.", list[str], "dict", "--code",
    )] = None
    failure_value: Annotated[Any, Option(
        ROWS, "CODE", "The status code of a failure. Any other means still running.", list[str],
    )] = None
    right_truncation: Annotated[str | Number, Option(
        ROWS, "V", "A column, or one age: each unit is in the table only because it failed by "
        "then.", python="float or str",
    )] = None
    floor: Annotated[str | Number, Option(
        ROWS, "V", "A number or a column. A value at or below it is censored there.",
        python="float or str",
    )] = None
    ceiling: Annotated[str | Number, Option(
        ROWS, "V", "A number or a column. A value at or above it is censored there.",
        python="float or str",
    )] = None
    detection_limit: Annotated[str | Number, Option(
        ROWS, "V", "The limit of the non-detects, as a number or a column. It takes the place of "
        "ND, and of a stand-in such as half of the limit.", python="float or str",
    )] = None
    zero_before: Annotated[Number, Option(
        ROWS, "T", "Read a failure at time 0 as one before this time.", float,
    )] = None
    unit: Annotated[Text, Option(
        ROWS, "TEXT", "The unit of time. Dates, durations and times in another unit are converted "
        "to it.",
    )] = None

    sheet: Annotated[str | int | None, Option(
        FILE, "NAME", "The sheet of a workbook, by name or number.",
    )] = None
    lines: Annotated[Text, Option(
        FILE, "FIRST-LAST", "Read only these lines, header included, such as 5-40.",
    )] = None
    delimiter: Annotated[Text, Option(
        FILE, "CHAR", "The mark between cells: one character, 'tab' or 'space'.",
    )] = None
    encoding: Annotated[Text, Option(FILE, "NAME", "The code page, such as cp1251.")] = None
    decimal: Annotated[Text, Option(
        FILE, "MARK", "'point' or 'comma', where 1,234 could be read both ways.",
    )] = None
    date_order: Annotated[Text, Option(
        FILE, "ORDER", "'dmy', 'mdy' or 'ymd', for a date such as 01/02/2020.",
    )] = None
    where: Annotated[Mapping[str, Any] | None, Option(
        FILE, "COL=VALUE", "Use only the rows that have this value, or one of these values, in "
        "each column named. They keep their numbers.", list[str], "dict",
    )] = None
    drop_missing: Annotated[bool, Option(
        FILE, "", "Leave out and list rows with an empty or unreadable cell.", bool,
    )] = False
    ignore: Annotated[Texts, Option(
        FILE, "COL", "A column that is unused on purpose, though it may look like a status or a "
        "count.", list[str],
    )] = None
    as_is: Annotated[Texts, Option(
        FILE, "COL", "A column whose plain reading is right, despite a doubt.", list[str],
    )] = None

    formula: Annotated[Text, Option(
        MODEL, "RHS", "The covariates, such as 'arrhenius(temp) + log(volts)'.",
    )] = None
    spread: Annotated[Text, Option(MODEL, "RHS", "A formula for log sigma.")] = None
    share: Annotated[Text, Option(MODEL, "RHS", "A formula for the logit of the share.")] = None
    vary: Annotated[Mapping[str, str] | None, Option(
        MODEL, "NAME=RHS", "A formula for any parameter, by its name.", list[str], "dict",
    )] = None
    reference: Annotated[Mapping[str, Any] | None, Option(
        MODEL, "COL=LEVEL", "By column, the level that the others are compared with.",
        list[str], "dict",
    )] = None
    wording: Annotated[Text, Option(
        OUTPUT, "WORDS", "The words of the findings: 'lives', 'patients', 'times' or 'values'. By "
        "default they are guessed from the names, the units and the family.",
    )] = None
    # fmt: on

    @classmethod
    def declared(cls) -> dict[str, Declared]:
        return {
            one.name: Declared(one.name, one.default, get_args(one.type)[1]) for one in fields(cls)
        }

    @classmethod
    def names(cls) -> list[str]:
        return list(cls.declared())

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        names = cls.names()
        for name in given:
            if SYNONYMS.get(name) in names:
                raise DataError(f"There is no option {name!r}. Give {SYNONYMS[name]!r}.")
            require_choice("option", name, names)
        return cls(**given)


@dataclass(frozen=True)
class ReadingOptions(TableOptions):
    """A table's options, and one that also applies to data that are read already."""

    # fmt: off
    warranty: Annotated[Number, Option(
        QUESTIONS, "T", "The age at which the warranty ends. With `shipped`, no unit counts as "
        "seen beyond it. A forecast counts only the failures before it.", float,
    )] = None
    # fmt: on

    @property
    def speaks_of_lives(self) -> bool:
        """Whether the options themselves show an engineer's table."""
        return self.warranty is not None


def listed(names: Texts) -> list[str]:
    """The value of an option that takes one name or several."""
    return [names] if isinstance(names, str) else list(names or ())


def keywords_of(options: type[TableOptions]) -> Callable[[Function], Function]:
    """Show the options in place of `**options`, in a function's signature and its docstring."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = [one for one in signature.parameters.values() if one.kind != one.VAR_KEYWORD]
        others = [
            one for name, one in options.declared().items() if name not in signature.parameters
        ]
        keywords = [
            inspect.Parameter(one.keyword, inspect.Parameter.KEYWORD_ONLY, default=one.default)
            for one in others
        ]
        function.__signature__ = signature.replace(parameters=[*own, *keywords])  # type: ignore[attr-defined]
        text = "\n".join(one.docstring for one in others)
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("**options", text)
        return function

    return decorate
