"""A path, a stream or a data frame, as a raw table."""

import os
import sys
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from analytic.errors import DataError
from bayesmodels.tables import limits
from bayesmodels.tables.raw import RawTable
from bayesmodels.tables.text_files import read_text
from bayesmodels.tables.workbooks import SIGNATURES, read_workbook


def load(
    source: Any,
    wanted: Collection[str] = (),
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> RawTable:
    if not (isinstance(source, str | os.PathLike) or hasattr(source, "read")):
        return _from_frame(source)
    content = _content(source)
    if isinstance(content, str):
        content, encoding = content.encode("utf-8", "replace"), "utf-8"
    if content.startswith(SIGNATURES):
        return read_workbook(content, wanted, sheet)
    if sheet is not None:
        raise DataError("--sheet is for workbooks, and this is a text file.")
    return read_text(content, wanted, encoding, delimiter, decimal)


def _content(source: Any) -> bytes | str:
    remedy = "Split the file, or drop unused columns."
    try:
        if source == "-":
            source = sys.stdin.buffer
        if hasattr(source, "read"):
            content = _read_bounded(source)
        else:
            limits.refuse_above(limits.BYTES, os.stat(source).st_size, "bytes in the file", remedy)
            with open(source, "rb") as stream:
                content = _read_bounded(stream)
    except OSError as error:
        raise DataError(f"Cannot read {str(source)!r}: {error.strerror}.") from None
    limits.refuse_above(limits.BYTES, len(content), "bytes in the file", remedy)
    return content


def _read_bounded(stream: Any) -> bytes | str:
    parts = [stream.read(1 << 24)]
    while parts[-1] and sum(map(len, parts)) <= limits.BYTES:
        parts.append(stream.read(1 << 24))
    return parts[0][:0].join(parts)


def _from_frame(source: Any) -> RawTable:
    import pandas as pd

    try:
        if hasattr(source, "columns") and not isinstance(
            source, pd.DataFrame
        ):  # Polars and the like
            source = {name: list(source[name]) for name in source.columns}
        if np.ndim(source) == 1 and not isinstance(source, Mapping | pd.Series):
            source = {"value": source}
        frame = pd.DataFrame(source)
    except (TypeError, ValueError) as error:
        raise DataError(f"Give a path, a stream, a data frame or a sequence: {error}") from None
    if frame.empty:
        raise DataError("The table is empty.")
    limits.refuse_above(limits.ROWS, len(frame), "rows", "Group equal rows, with a count.")
    columns = []
    for _, column in frame.items():
        plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb"
        columns.append(
            column.to_numpy() if plain else column.astype(object).to_numpy(na_value=None)
        )
    categories = tuple(
        (j, tuple(column.cat.categories))
        for j, (_, column) in enumerate(frame.items())
        if isinstance(column.dtype, pd.CategoricalDtype)
    )
    return RawTable(tuple(map(str, frame.columns)), tuple(columns), categories=dict(categories))
