"""The ways out that an analysis, a fleet of them, a plan and an audit share."""

import html
import math
import os
import textwrap
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from analytic.display import Table, paragraph, printable
from analytic.progress import working
from bayesmodels.report.outputs import PathLike, writing
from bayesmodels.report.pieces import Plan, Section
from bayesmodels.report.row_table import with_input, write_csv
from bayesmodels.tables.raw import RawTable

if TYPE_CHECKING:
    import pandas as pd

SCHEMA = 1  # keys are only ever added

_WIDTH = 98


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a result came from."""

    source: str = "the table"
    path: str | None = None
    call: str = "bayesmodels.analyze_groups(…)"
    raw: RawTable | None = None

    @classmethod
    def of(
        cls, function: str, table: Any, options: Mapping[str, Any], raw: RawTable | None
    ) -> "Origin":
        is_path = isinstance(table, str | os.PathLike)
        path = os.fspath(table) if is_path else getattr(table, "name", None)
        if not isinstance(path, str) or not os.path.exists(path):
            path = None
        unnamed = "standard input" if isinstance(table, str) else "the table"
        source = os.path.basename(path) if path else unnamed
        arguments = [
            repr(source) if path else "table",
            *(f"{k}={_spelled(v)}" for k, v in options.items()),
        ]
        call = f"bayesmodels.{function}({', '.join(arguments)})"
        return cls(source, path and os.path.abspath(path), call, raw)


def _spelled(value: Any) -> str:
    """An option as it would be written; a table or draws only by their kind."""
    if any(hasattr(value, name) for name in ("columns", "design_row", "posterior")):
        return f"<{type(value).__name__}>"
    return getattr(value, "__name__", None) or repr(value)


class Document:
    warnings: tuple[str, ...]
    _origin: Origin
    _shows_progress = True

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints.

        Returns
        -------
        dict

        Examples
        --------
        >>> import bayesmodels as bm
        >>> bm.analyze([52, 61, 70, 78, 85, 93]).to_dict()["n"]
        6
        """
        with self._working():
            return strict(self._json())

    def to_frame(self) -> "pd.DataFrame":
        """The answers, a row for each question. Intervals are equal-tailed.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import bayesmodels as bm
        >>> bm.analyze([52, 61, 70, 78, 85, 93]).to_frame()["quantity"].tolist()
        ['B10 life', 'median life']
        """
        import pandas as pd

        with self._working():
            return pd.DataFrame(self._records())

    def _records(self) -> list[dict[str, Any]]:
        raise NotImplementedError

    def write_report(
        self, path: PathLike, command: str | None = None, *, title: str | None = None
    ) -> None:
        """Write one self-contained HTML file, which as a rule prints on two pages.

        It has an appendix if `full` was asked for.

        Parameters
        ----------
        path : str or path
            The file, which is replaced only when the new one is whole.
        command : str, optional
            The page names it as what made it.
        title : str, optional
            Its heading, in place of the one that was given before.

        Examples
        --------
        >>> import bayesmodels as bm
        >>> bm.analyze([52, 61, 70, 78, 85, 93]).write_report("report.html")
        """
        with self._working("Writing the report"), writing(path, self._origin.path) as stream:
            stream.write(self._page(command, title))

    def _page(self, command: str | None, title: str | None) -> str:
        from bayesmodels.report.page import Page  # this loads Matplotlib

        (reading, _, *asked_for), (tone, banner) = self._sections(False), self._banner()
        shown = {section.title for section in asked_for}
        appendix = self._sections(True)[2:] if self._full else []
        return Page(
            title or self._title or self._heading,
            reading,
            tone,
            banner,
            self._every_finding(),
            self.warnings,
            self._key_numbers(),
            list(self._pictures()),
            asked_for,
            list(self._more_pictures()) if self._full else [],
            [section for section in appendix if section.title not in shown],
            command or self._origin.call,
        ).as_html()

    def __repr__(self) -> str:
        with self._working():
            return as_text(self._sections(self._full))

    def _repr_html_(self) -> str:
        with self._working():
            return as_html(self._sections(self._full), self._pictures_in_a_notebook())

    def _pictures_in_a_notebook(self) -> Iterable[Plan]:
        return ()

    def _working(self, description: str = "Drawing conclusions") -> AbstractContextManager[Any]:
        """Much is computed only when an output first asks for it."""
        return working(description, shown=self._shows_progress)

    @property
    def _title(self) -> str | None:
        """The user's own."""
        return None

    def _every_finding(self) -> list[str]:
        return [block for block in self._sections(False)[1].blocks if isinstance(block, str)]

    def _more_pictures(self) -> Iterable[Plan]:
        return ()

    @property
    def _heading(self) -> str:
        return f"Analysis of {self._origin.source}"

    def _json(self) -> dict[str, Any]:
        raise NotImplementedError

    @property
    def _full(self) -> bool:
        raise NotImplementedError

    def _headline(self) -> tuple[str, str]:
        """The verdict on the model, and its sentence."""
        raise NotImplementedError

    def _banner(self) -> tuple[str, list[str]]:
        """What heads the report: its tone, and its sentences."""
        verdict, sentence = self._headline()
        return verdict, [sentence]

    def _key_numbers(self) -> list[Table]:
        raise NotImplementedError

    def _sections(self, full: bool) -> list[Section]:
        raise NotImplementedError

    def _pictures(self) -> Iterable[Plan]:
        raise NotImplementedError


class OfRows(Document):
    """A document about a table."""

    def rows(self) -> "pd.DataFrame":
        """The input rows with their diagnostics, indexed by row number.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import bayesmodels as bm
        >>> bm.analyze([52, 61, 70, 78, 85, 93, 900]).rows().query("outlier").index.tolist()
        [7]
        """
        with self._working():
            return with_input(self._origin.raw, self._diagnostics())

    def write_rows(self, path: PathLike) -> None:
        """Write `rows` as CSV. Text that a spreadsheet would run is made inert.

        Parameters
        ----------
        path : str or path
            The file, which is replaced only when the new one is whole.

        Examples
        --------
        >>> import bayesmodels as bm
        >>> bm.analyze([52, 61, 70, 78, 85, 93]).write_rows("rows.csv")
        """
        with writing(path, self._origin.path, "utf-8-sig") as stream:  # Excel needs the mark
            write_csv(
                self.rows(),
                stream,
                self._origin.raw is not None and self._origin.raw.delimiter == ";",
            )

    def _diagnostics(self) -> "pd.DataFrame":
        raise NotImplementedError


def as_text(sections: Iterable[Section]) -> str:
    return "\n\n".join(map(_text, sections))


def as_html(sections: Iterable[Section], plans: Iterable[Plan]) -> str:
    """For a notebook."""
    from bayesmodels.report.pictures import render  # this loads Matplotlib

    parts = [f"<h3>{one.title}</h3>{one.as_html()}" for one in sections]
    for png, caption in (render(*plan) for plan in plans):
        caption = html.escape(caption)
        parts.append(f'<img src="data:image/png;base64,{png}" alt="{caption}" width="720">')
        parts.append(f"<p>{caption}</p>")
    return "".join(parts)


def _text(section: Section) -> str:
    parts = [
        f"\n{block}\n"
        if isinstance(block, Table)
        else "-" + textwrap.indent(_wrapped(block), "  ")[1:]
        for block in section.blocks
    ]
    return f"{section.title.upper()}\n" + "\n".join(parts).replace("\n\n\n", "\n\n").strip("\n")


def _wrapped(text: str) -> str:
    """Options are to be pasted into a shell, where a line break would end the command."""
    before, lead, options = text.partition(" To use it: ")
    return paragraph(before, _WIDTH) + (f"\n{printable(lead.lstrip() + options)}" if lead else "")


def strict(value: Any) -> Any:
    """Plain Python values, with None for anything that is not a finite number."""
    if isinstance(value, dict):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [strict(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
