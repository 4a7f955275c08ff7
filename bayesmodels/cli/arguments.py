"""What the commands share in reading their options."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, TypeVar

import typer
from typer.core import TyperCommand

from analytic.errors import DataError

Value = TypeVar("Value")


class Command(TyperCommand):
    """It refuses a second value for an option that takes one; Click would keep only the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        in_order = self.make_parser(ctx).parse_args(list(args))[2]
        for one, times in Counter(in_order).items():
            if times > 1 and not (one.multiple or getattr(one, "is_flag", False)):
                raise DataError(f"{one.opts[0]} takes one value, and is given {times} times.")
        return super().parse_args(ctx, args)


def option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text)


Text = str | None


def points(assignments: list[str]) -> list[dict[str, str]]:
    points: list[dict[str, str]] = []
    for assignment in assignments:
        name, sign, value = (part.strip() for part in assignment.partition("="))
        if not (name and sign and value):
            raise DataError(f"Cannot read --at {assignment!r}. Write NAME=VALUE, such as temp=130.")
        if not points or name in points[-1]:
            points.append({})
        points[-1][name] = value
    # A further point differs from the first only in what it names.
    return [points[0] | point for point in points]


def split(option: str, form: str, assignment: str) -> tuple[str, str]:
    """The two sides of NAME=VALUE."""
    name, sign, value = (part.strip() for part in assignment.partition("="))
    if not (name and sign) or name[-1] in "<>!" or value.startswith("="):
        raise DataError(f"Cannot read {option} {assignment!r}. Write {form}.")
    return name, value


def once_each(option: str, pairs: Iterable[tuple[str, Value]]) -> dict[str, Value]:
    """By name. A second value for a name is refused, since one of the two would be dropped."""
    found: dict[str, Value] = {}
    for name, value in pairs:
        if name in found:
            raise DataError(f"{option} has {name!r} twice. Give it once for each name.")
        found[name] = value
    return found


def codes(assignments: list[str]) -> dict[str, str]:
    pairs = []
    for assignment in assignments:
        code, sign, kind = (part.strip() for part in assignment.rpartition("="))
        if not sign:
            raise DataError(f"Cannot read --code {assignment!r}. Write CODE=KIND.")
        pairs.append((code, kind))
    return once_each("--code", pairs)
