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
