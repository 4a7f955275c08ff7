"""The report: two pages for a reader who never ran the command, and on request an appendix."""

import datetime
import platform
import re
from collections.abc import Iterable, Sequence
from importlib import metadata
from typing import NamedTuple

import jinja2

from analytic.display import Table, printable
from bayesmodels.report.pictures import render
from bayesmodels.report.pieces import Plan, Section
from bayesmodels.version import __version__

_LIBRARIES = ("numpy", "scipy", "pandas", "pymc", "arviz", "matplotlib")
_FLAG = r"(?<![\w-])--[a-z]{2}"


class Page(NamedTuple):
    title: str
    reading: Section  # its first sentence says what was read
    tone: str  # of the banner: "fits", "slight misfit" or "misfit"
    banner: Sequence[str]
    findings: Sequence[str]
    warnings: Sequence[str]
    tables: Sequence[Table]
    pictures: Sequence[Plan]
    asked_for: Sequence[Section]
    more_pictures: Sequence[Plan]  # these two make the appendix
    appendix: Sequence[Section]
    command: str

    def as_html(self) -> str:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("bayesmodels.report", "."),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
        )
        source, *notes = map(str, self.reading.blocks)
        libraries = [f"{name} {metadata.version(name)}" for name in _LIBRARIES]
        return environment.get_template("page.html").render(
            title=printable(self.title),
            date=datetime.date.today().isoformat(),
            source=printable(source),
            tone=self.tone.replace(" ", "-"),
            banner=for_a_reader(self.banner),
            findings=for_a_reader(one for one in self.findings if one not in self.banner),
            warnings=[(for_a_reader([one]) or [printable(one)])[0] for one in self.warnings],
            tables=[table.to_html() for table in self.tables],
            pictures=[render(*plan) for plan in self.pictures],
            asked_for=[(one.title, one.as_html()) for one in self.asked_for],
            notes=for_a_reader(notes),
            more_pictures=[render(*plan) for plan in self.more_pictures],
            appendix=[(one.title, one.as_html()) for one in self.appendix],
            version=__version__,
            command=printable(self.command),
            libraries=[*libraries, f"Python {platform.python_version()}"],
        )


def for_a_reader(texts: Iterable[str]) -> list[str]:
    """Without what they say to whoever runs the command: a flag in brackets, or its sentence."""
    found = []
    for text in texts:
        sentences = re.split(r"(?<=\.) (?=[A-Z-])", re.sub(rf" \({_FLAG}[^)]*\)", "", text))
        if kept := [one for one in sentences if not re.search(_FLAG, one)]:
            found.append(printable(" ".join(kept)))
    return found
