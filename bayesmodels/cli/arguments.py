"""What the commands share in reading their options."""

from typing import Any

import typer

from analytic.errors import DataError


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


def codes(assignments: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for assignment in assignments:
        code, sign, kind = (part.strip() for part in assignment.rpartition("="))
        if not sign or found.setdefault(code, kind) != kind:
            raise DataError(
                f"Cannot read --code {assignment!r}. Write CODE=KIND, once for each code."
            )
    return found
