"""The ways out that one analysis and a fleet of them share."""

import html
import platform
import textwrap
from importlib import metadata
from typing import TYPE_CHECKING, Any

from analytic.display import Table, paragraph, printable
from bayesmodels.report.json_form import strict
from bayesmodels.report.outputs import PathLike, writing
from bayesmodels.report.row_table import with_input, write_csv
from bayesmodels.report.sections import Section
from bayesmodels.tables.raw import RawTable

if TYPE_CHECKING:
    import pandas as pd

_LIBRARIES = ("bayesmodels", "numpy", "scipy", "pandas", "pymc", "arviz", "matplotlib")


class Document:
    source: str
    warnings: tuple[str, ...]
    _raw: RawTable | None
    _path: str | None
    _call: str

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints.

        >>> import bayesmodels as bm
        >>> bm.analyze([52, 61, 70, 78, 85, 93]).to_dict()["n"]
        6
        """
        return strict(self._json())

    def rows(self) -> "pd.DataFrame":
        """The input rows with their diagnostics, indexed by row number.

        >>> import bayesmodels as bm
        >>> bm.analyze([52, 61, 70, 78, 85, 93, 900]).rows().query("outlier").index.tolist()
        [7]
        """
        return with_input(self._raw, self._diagnostics())

    def write_rows(self, path: PathLike) -> None:
        """Write `rows` as CSV, atomically. Text that a spreadsheet would run is made inert.

        >>> import bayesmodels as bm
        >>> bm.analyze([52, 61, 70, 78, 85, 93]).write_rows("rows.csv")
        """
        with writing(path, self._path, "utf-8-sig") as stream:  # Excel needs the mark
            write_csv(self.rows(), stream, self._raw is not None and self._raw.delimiter == ";")

    def write_report(self, path: PathLike, command: str | None = None) -> None:
        """Write one self-contained HTML page, atomically. It names `command` as what made it.

        >>> import bayesmodels as bm
        >>> bm.analyze([52, 61, 70, 78, 85, 93]).write_report("report.html")
        """
        import jinja2

        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("bayesmodels.report", "."),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
        )
        findings, *others = self._sections()
        versions = [f"{name} {metadata.version(name)}" for name in _LIBRARIES]
        with writing(path, self._path) as stream:
            page = environment.get_template("page.html").render(
                source=printable(self.source),
                findings=[printable(str(sentence)) for sentence in findings.blocks],
                warnings=[printable(warning) for warning in self.warnings],
                pictures=self._pictures(),
                sections=[(section.title, _html(section)) for section in others],
                command=printable(command or self._call),
                versions=[*versions, f"Python {platform.python_version()}"],
            )
            stream.write(page)

    def __repr__(self) -> str:
        return "\n\n".join(map(_text, self._sections()))

    def _repr_html_(self) -> str:
        return "".join(f"<h3>{one.title}</h3>{_html(one)}" for one in self._sections())

    def _json(self) -> dict[str, Any]:
        raise NotImplementedError

    def _sections(self) -> list[Section]:
        raise NotImplementedError

    def _diagnostics(self) -> "pd.DataFrame":
        raise NotImplementedError

    def _pictures(self) -> list[Any]:
        raise NotImplementedError


def _text(section: Section) -> str:
    parts = [
        f"\n{block}\n"
        if isinstance(block, Table)
        else "-" + textwrap.indent(paragraph(block, 118), "  ")[1:]
        for block in section.blocks
    ]
    return f"{section.title.upper()}\n" + "\n".join(parts).replace("\n\n\n", "\n\n").strip("\n")


def _html(section: Section) -> str:
    return "\n".join(
        block.to_html() if isinstance(block, Table) else f"<p>{html.escape(printable(block))}</p>"
        for block in section.blocks
    )
