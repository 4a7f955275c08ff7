"""How the commands get their flags from the declared options, and read their values."""

import inspect
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Annotated, Any, TypeVar, get_origin

import typer
from typer.core import TyperCommand

from analytic.errors import DataError
from bayesmodels.tables.options import FILE, OUTPUT, SYNONYMS, Declared, Function

Value = TypeVar("Value")

_LAST = (OUTPUT, FILE, "General")  # groups of the help


class Command(TyperCommand):
    """It refuses a second value for an option that takes one; Click would keep only the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        flags = {flag for one in self.get_params(ctx) for flag in one.opts}
        for given in (word.partition("=")[0] for word in args if word.startswith("--")):
            if (meant := f"--{SYNONYMS.get(given[2:].lower().replace('-', '_'))}") in flags:
                raise DataError(f"There is no option {given}. Give {meant}.")
        in_order = self.make_parser(ctx).parse_args(list(args))[2]
        for one, times in Counter(in_order).items():
            if times > 1 and not (one.multiple or getattr(one, "is_flag", False)):
                raise DataError(f"{one.opts[0]} takes one value, and is given {times} times.")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """List the options by group, which Typer does only in its boxed style of help."""
        groups: dict[str, list[tuple[str, str]]] = {}
        for one in self.get_params(ctx):
            if record := one.get_help_record(ctx):
                group = getattr(one, "rich_help_panel", None) or "General"
                groups.setdefault(group, []).append(record)
        for group in sorted(groups, key=lambda one: _LAST.index(one) if one in _LAST else -1):
            with formatter.section(group):
                formatter.write_dl(groups[group])


def option(group: str, metavar: str, text: str, *names: str) -> Any:
    return typer.Option(
        *names, metavar=metavar or None, help=text, show_default=False, rich_help_panel=group
    )


AsJson = Annotated[bool, option(OUTPUT, "", "Print JSON instead of text.", "--json")]
Report = Annotated[
    str | None, option(OUTPUT, "OUT.html", "Write a report of two pages, to hand on.")
]


def flags_of(
    options: Mapping[str, Declared],
    repeatable: Collection[str] = (),
    required: Collection[str] = (),
) -> Callable[[Function], Function]:
    """Give a command a flag for each option, in place of its `**flags`.

    A flag that is not given arrives as None, so that the option's own default holds.
    """

    def parameter(one: Declared) -> inspect.Parameter:
        takes = one.option.takes
        text = re.sub(r"`(\w+)`", lambda name: options[name[1]].flag, one.option.help)
        if get_origin(takes) is list:
            text += " Repeatable."
        if takes is not bool and one.default not in (None, ()):
            defaults = one.default if isinstance(one.default, tuple) else [one.default]
            text += f" Default: {' and '.join(map(str, defaults))}."
        kind = list[takes] if one.keyword in repeatable else takes  # type: ignore[valid-type]
        return inspect.Parameter(
            one.keyword,
            inspect.Parameter.KEYWORD_ONLY,
            default=inspect.Parameter.empty if one.keyword in required else None,
            annotation=Annotated[
                kind, option(one.option.group, one.option.metavar, text, one.flag)
            ],
        )

    def decorate(command: Function) -> Function:
        own = inspect.signature(command).parameters.values()
        parameters = [
            *(one for one in own if one.kind == one.POSITIONAL_OR_KEYWORD),
            *(parameter(one) for one in options.values() if one.option.takes is not None),
            *(one for one in own if one.kind == one.KEYWORD_ONLY),
        ]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        return command

    return decorate


def keywords(
    flags: Mapping[str, Any], readers: Mapping[str, Callable[[Any], Any]]
) -> dict[str, Any]:
    """The flags that were given, as keywords. `readers` has those whose text is to be parsed."""
    return {
        name: readers[name](value) if name in readers else value
        for name, value in flags.items()
        if value is not None
    }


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
