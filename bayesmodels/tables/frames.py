"""Tables that are already in memory, and Parquet and Arrow files."""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from analytic.data.inputs import is_rounded_label, own_cells
from analytic.errors import DataError, name_rows
from bayesmodels.tables import limits
from bayesmodels.tables.doubts import Doubt
from bayesmodels.tables.raw import RawTable, Remarks, matches
from bayesmodels.tables.summaries import find_summaries

if TYPE_CHECKING:
    import pandas as pd

PARQUET, ARROW = b"PAR1", b"ARROW1"


def read_columnar(content: bytes, wanted: Collection[str], keep_index: bool) -> RawTable:
    """A Parquet file, or an Arrow (Feather) file. Its size is checked before it is unpacked."""
    import pyarrow
    from pyarrow import dataset

    kind = dataset.IpcFileFormat if content.startswith(ARROW) else dataset.ParquetFileFormat
    try:
        file = kind().make_fragment(pyarrow.py_buffer(content))
        rows, remedy = file.count_rows(), "Split the file, or drop unused columns."
        limits.refuse_above(limits.ROWS, rows, "rows", remedy)
        limits.refuse_above(limits.CELLS, rows * len(file.physical_schema), "cells", remedy)
        return from_memory(file.to_table(), wanted, keep_index)
    except (pyarrow.ArrowException, OSError) as error:
        raise DataError(f"The file cannot be read ({error}). Save it again, or as CSV.") from None


def from_memory(source: Any, wanted: Collection[str], keep_index: bool) -> RawTable:
    """With `keep_index`, the labels of the rows are the first columns, asked for or not."""
    import pandas as pd

    remarks = Remarks()
    try:
        frame = _as_frame(source, remarks)
        # An index of whole numbers without a name only counts the rows.
        if keep_index and (any(frame.index.names) or frame.index.dtype.kind != "i"):
            frame = frame.reset_index(drop=frame.index.name in list(frame.columns))
        frame = _with_index(frame, wanted, hasattr(source, "column_names"))
    except (TypeError, ValueError) as error:
        raise DataError(f"Give a path, a stream, a data frame or a sequence: {error}.") from None
    if frame.empty:
        raise DataError("The table is empty.")
    limits.refuse_above(limits.ROWS, len(frame), "rows", "Group equal rows, with a count.")
    columns, categories = [], {}
    for position, (_, column) in enumerate(frame.items()):
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb":
            columns.append(column.to_numpy())
        else:
            cells = np.where(column.isna(), None, column.astype(object).to_numpy())
            columns.append(np.frompyfunc(_plain, 1, 1)(cells))
        if isinstance(column.dtype, pd.CategoricalDtype):
            categories[position] = tuple(map(_plain, column.cat.categories))
    # A frame's rows are the caller's own choice, so none is skipped.
    summaries, _ = find_summaries(columns, np.zeros(len(frame), dtype=bool))
    if rows := (summaries + 1).tolist():
        text = f"There seems to be a summary in {name_rows(rows)}. If so, remove it from the table."
        remarks.doubts.append(Doubt(text, places=rows, is_summary=True))
    names = tuple(map(str, frame.columns))
    aliases: tuple[tuple[str, ...], ...] = ()
    if isinstance(frame.columns, pd.MultiIndex):
        levels = [tuple(map(str, level)) for level in zip(*frame.columns, strict=True)]
        names, aliases = tuple(map(" ".join, zip(*levels, strict=True))), (names, *levels)
    return RawTable(names, tuple(columns), None, None, remarks, categories, aliases)


def _plain(cell: Any) -> Any:
    """Databases and Parquet files hand over text as bytes, and numbers as decimals."""
    if isinstance(cell, bytes):
        return cell.decode("utf-8", "backslashreplace")
    if isinstance(cell, Decimal):
        if cell.is_finite() and cell == cell.to_integral_value():
            return int(cell)
        return float(cell) if Decimal(repr(float(cell))) == cell else cell
    return None if cell is np.ma.masked else cell


def _with_index(frame: "pd.DataFrame", wanted: Collection[str], stored: bool) -> "pd.DataFrame":
    """A named index is a column if it is asked for, or if it was `stored` as one."""
    columns = list(map(str, frame.columns))
    lacking = [name for name in wanted if not matches(name, columns)]
    levels = [
        level
        for level in frame.index.names
        if level is not None and str(level) not in columns
        if (stored and wanted) or any(matches(name, [str(level)]) for name in lacking)
    ]
    return frame.reset_index(levels) if levels else frame


def _as_frame(source: Any, remarks: Remarks) -> "pd.DataFrame":
    import pandas as pd

    if isinstance(source, pd.DataFrame | pd.Series):
        return pd.DataFrame(source)
    if hasattr(source, "column_names") and hasattr(
        source, "schema"
    ):  # an Arrow table or record batch
        return _from_arrow(source)
    if hasattr(source, "column_names"):
        return source.to_pandas()
    if hasattr(source, "columns"):  # Polars and the like
        frame = _frame({name: list(source[name]) for name in source.columns})
        for name in frame.columns:
            kind: Any = getattr(source[name], "dtype", None)
            if type(kind).__name__ == "Enum":  # its order is declared, as a Categorical's is not
                frame[name] = pd.Categorical(frame[name], list(kind.categories))
        return frame
    if isinstance(source, Mapping):
        return _aligned(source, remarks)
    if not isinstance(source, Sequence | np.ndarray) and hasattr(source, "__next__"):
        source = list(source)
    has_fields = getattr(getattr(source, "dtype", None), "names", None)
    if has_fields or (isinstance(source, Sequence) and len(source) and _is_record(source[0])):
        return _frame(source)
    return _frame({"value": source} if np.ndim(source) == 1 else source)


def _frame(source: Any) -> "pd.DataFrame":
    """pandas makes floats of whole numbers beside a null, which would merge long serial numbers."""
    import pandas as pd

    if isinstance(source, Mapping):  # so do Arrow and Polars, when NumPy asks for a column
        source = {k: v if _is_of_pandas(v) else own_cells(v) for k, v in source.items()}
    frame = pd.DataFrame(source)
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype == float and is_rounded_label(column.abs().max()):
            frame.isetitem(position, pd.DataFrame(source, dtype=object).iloc[:, position].array)
    return frame


def _is_of_pandas(column: Any) -> bool:
    import pandas as pd

    return isinstance(column, pd.Series | pd.Index | pd.api.extensions.ExtensionArray)


def _from_arrow(table: Any) -> "pd.DataFrame":
    """A dictionary only saves space, and is in order of appearance, unless it is declared more."""
    import pandas as pd

    frame: pd.DataFrame = table.to_pandas(integer_object_nulls=True)
    described = (table.schema.pandas_metadata or {}).get("columns", ())
    declared = {one["name"] for one in described if one["pandas_type"] == "categorical"}
    for position, (name, kind) in enumerate(frame.dtypes.items()):
        if isinstance(kind, pd.CategoricalDtype) and not kind.ordered and str(name) not in declared:
            frame.isetitem(position, frame.iloc[:, position].astype(object).to_numpy())
    return frame


def _is_record(item: Any) -> bool:
    return isinstance(item, Mapping) or hasattr(item, "_fields") or dataclasses.is_dataclass(item)


def _aligned(columns: Mapping[Any, Any], remarks: Remarks) -> "pd.DataFrame":
    """Series are matched by their labels, which leaves no place for a plain list among them."""
    import pandas as pd

    indexes = [column.index for column in columns.values() if isinstance(column, pd.Series)]
    if all(index.equals(indexes[0]) for index in indexes):
        return _frame(columns)
    if any(np.ndim(c) and not isinstance(c, pd.Series) for c in columns.values()):
        raise ValueError(
            "the Series differ in their labels, so the other columns cannot be matched with "
            "them; put all in one data frame"
        )
    remarks.notes.append(
        "The Series differ in the order of their labels, and were matched by them."
    )
    frame = _frame(columns)
    return frame.loc[indexes[0]] if len(frame) == len(indexes[0]) else frame
