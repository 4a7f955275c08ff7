"""The options for reading a table, and how a function shows a set of options as its keywords."""

import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self, TypeVar

from analytic.errors import require_choice

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class TableOptions:
    """
    time : str, optional
        The column of times or values. A cell may be 600+, <0.5 or >1000.
    event, censored : str, optional
        A status column, in which 1 marks a failure, or a unit still running.
    left_censored : str, optional
        A column that flags the values below their limit.
    mode : str, optional
        A column of failure modes. An empty cell is a unit still running.
    lower, upper : str, optional
        In place of `time`, the ends of intervals. An empty cell is an open end.
    start, end : str, optional
        In place of `time`, columns of dates.
    as_of : date or str, optional
        The day, or a column of days, on which the units without an end were still running. With
        `shipped`, the last period on record.
    count, entry : str, optional
        Columns of units per row, and of ages at entry.
    right_truncation : str or float, optional
        A column, or one age: each unit is in the table only because it failed by then.
    formula : str, optional
        The right-hand side, such as "arrhenius(temp) + log(volts) * C(batch)".
    spread, share : str, optional
        Such a formula for log σ, or for the logit of a model's share.
    vary : dict, optional
        Such a formula for any parameter, by its name.
    codes : dict, optional
        The kind that each status code means: "failed", "right", "left" or "interval".
    failure_value : str or list, optional
        The code, or codes, of a failure, where all others mean still running.
    detection_limit : float or str, optional
        The limit of the non-detects, as a number or a column. It takes the place of ND, and of a
        stand-in such as half of the limit.
    floor, ceiling : float or str, optional
        A number or a column. A value at or past it is censored there.
    zero_before : float, optional
        Read a failure at time 0 as one before this time.
    unit : str, optional
        Of the times. Dates, durations and times that name another unit are converted to it.
    date_order : {"dmy", "mdy", "ymd"}, optional
        Where the dates could be read in several ways.
    decimal : {"point", "comma"}, optional
        Where a number could be read both ways.
    delimiter, encoding, sheet : str, optional
        Override what is detected.
    lines : str, optional
        The part of a file or sheet to read, header included, such as "5-40".
    drop_missing : bool
        Leave out rows with an empty or unreadable cell, and list them in a warning.
    where : dict, optional
        Use only the rows that have this value, or one of these values, in each column named. They
        keep their numbers.
    ignore : str or list of str, optional
        Columns that are unused on purpose, though they may look like a status or a count.
    as_is : str or list of str, optional
        Columns whose plain reading is right, though the table was refused over a doubt about it.
    shipped : str, optional
        In place of `time`, the column of shipments in a warranty table. Or its row, if each
        shipment has a column. The returns are headed by periods of the calendar, or by ages.
    returns : str or list of str, optional
        How to read those, where the table does not show it: "new" or "cumulative"; "by-age" or
        "by-period"; in service from the "same-period" as the shipping, or from the "next-period".
    reference : dict, optional
        By column, the level that its other levels are compared with.
    wording : {"lives", "patients", "times", "values"}, optional
        The words of the findings. By default it is guessed from the names, units and family.
    """

    time: str | None = None
    event: str | None = None
    censored: str | None = None
    left_censored: str | None = None
    mode: str | None = None
    lower: str | None = None
    upper: str | None = None
    start: str | None = None
    end: str | None = None
    as_of: Any = None
    count: str | None = None
    entry: str | None = None
    right_truncation: str | float | None = None
    formula: str | None = None
    spread: str | None = None
    share: str | None = None
    vary: Mapping[str, str] | None = None
    codes: Mapping[Any, str] | None = None
    failure_value: Any = None
    detection_limit: float | str | None = None
    zero_before: float | None = None
    unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    lines: str | None = None
    drop_missing: bool = False
    where: Mapping[str, Any] | None = None
    ignore: str | Sequence[str] | None = None
    shipped: str | None = None
    reference: Mapping[str, Any] | None = None
    wording: str | None = None
    returns: str | Sequence[str] | None = None
    floor: float | str | None = None
    ceiling: float | str | None = None
    as_is: str | Sequence[str] | None = None

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in fields(cls)]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        for name in given:
            require_choice("option", name, cls.names())
        return cls(**given)


@dataclass(frozen=True)
class ReadingOptions(TableOptions):
    """
    warranty : float, optional
        The age at which the warranty ends. With `shipped`, no unit counts as seen beyond it. A
        forecast counts only the failures before it.
    """

    # Unlike a table's own options, it also applies to data that are read already.
    warranty: float | None = None

    @property
    def speaks_of_lives(self) -> bool:
        """Whether the options themselves show an engineer's table."""
        return self.warranty is not None


def listed(names: str | Sequence[str] | None) -> list[str]:
    """The value of an option that takes one name or several."""
    return [names] if isinstance(names, str) else list(names or ())


def keywords_of(options: type[TableOptions]) -> Callable[[Function], Function]:
    """Show the options in place of `**options`, in a function's signature and its docstring."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = [one for one in signature.parameters.values() if one.kind != one.VAR_KEYWORD]
        keywords = [
            inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default)
            for field in fields(options)
        ]
        function.__signature__ = signature.replace(parameters=[*own, *keywords])  # type: ignore[attr-defined]
        classes = [one for one in reversed(options.__mro__) if issubclass(one, TableOptions)]
        text = "\n".join(textwrap.dedent(one.__doc__ or "").strip() for one in classes)
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("**options", text)
        return function

    return decorate
