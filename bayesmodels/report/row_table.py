"""The input rows with their diagnostics, as a table and as a file for a spreadsheet."""

import csv
from typing import IO, TYPE_CHECKING

from bayesmodels.tables.numerals import is_numeric
from bayesmodels.tables.raw import RawTable

if TYPE_CHECKING:
    import pandas as pd


def with_input(raw: RawTable | None, diagnostics: "pd.DataFrame") -> "pd.DataFrame":
    """Every input row, also those that were dropped or whose group has no estimate."""
    import pandas as pd

    if raw is None:
        return diagnostics
    index = pd.RangeIndex(1, len(raw) + 1, name="row")
    diagnostics = diagnostics.reindex(index).fillna({"read_as": "not analysed"})
    diagnostics.columns = [name + "_" * (name in raw.names) for name in diagnostics.columns]
    cells = {j: c.astype(object) if c.dtype.kind == "T" else c for j, c in enumerate(raw.columns)}
    return pd.concat([pd.DataFrame(cells, index).set_axis(raw.names, axis=1), diagnostics], axis=1)


def write_csv(table: "pd.DataFrame", stream: IO[str], decimal_comma: bool) -> None:
    """`decimal_comma` writes semicolons and decimal commas, for the spreadsheets that use them."""

    import pandas as pd

    def text(cell: object) -> str:
        if isinstance(cell, str):
            return inert(cell)
        if pd.isna(cell):
            return ""
        if isinstance(cell, float):
            return f"{cell:.15g}".replace(".", "," if decimal_comma else ".")
        return inert(str(cell))

    writer = csv.writer(stream, delimiter=";" if decimal_comma else ",", quoting=csv.QUOTE_MINIMAL)
    writer.writerow(map(text, ["row" + "_" * ("row" in table.columns), *table.columns]))
    writer.writerows(map(text, row) for row in table.itertuples(name=None))


def inert(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    risky = text.lstrip().startswith(("=", "+", "-", "@", "＝", "＋", "－", "＠")) or text[:1] in (
        "\t",
        "\r",
    )
    return "'" + text if risky and not is_numeric(text) else text
