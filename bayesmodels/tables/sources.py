"""A path, a stream or a table in memory, as a raw table."""

import bz2
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Collection
from functools import partial
from typing import Any, NamedTuple

from analytic.errors import DataError
from bayesmodels.tables import limits
from bayesmodels.tables.frames import ARROW, PARQUET, from_memory, read_columnar
from bayesmodels.tables.raw import RawTable
from bayesmodels.tables.text_files import read_text
from bayesmodels.tables.workbooks import SIGNATURES, read_workbook

# Streams are unpacked one by one, since bz2.open and lzma.open end in silence at a damaged one.
_PACKED: dict[bytes, Any] = {
    rb"\x1f\x8b": partial(zlib.decompressobj, 31),
    rb"BZh\d1AY&SY": bz2.BZ2Decompressor,
    rb"\xfd7zXZ\x00": partial(lzma.LZMADecompressor, lzma.FORMAT_XZ),
}
_UNPACKED = "bytes in the unpacked file"
_SPLIT = "Split the file, or drop unused columns."


class FileFormat(NamedTuple):
    """What the user said about how the file was saved. None leaves it to be detected."""

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    lines: str | None = None
    is_shared: bool = False  # whether the encoding and the delimiter may be meant for another file

    def refuse(self, kind: str, *names: str) -> None:
        """Raise if one of these options was given, which can do nothing to that kind of table."""
        for name in names:
            excused = self.is_shared and name in ("encoding", "delimiter")
            if getattr(self, name) is not None and not excused:
                raise DataError(f"--{name} does not apply to {kind}. Leave it out.")


def load(
    source: Any, wanted: Collection[str], saved: FileFormat, keep_index: bool = False
) -> RawTable:
    """`keep_index` says that a frame's index is part of the table."""
    span = _span(saved.lines)
    if not (isinstance(source, str | os.PathLike) or hasattr(source, "read")):
        saved.refuse("a table in memory", "sheet", "lines", "encoding", "delimiter")
        return from_memory(source, wanted, keep_index)
    content, encoding = _content(source), saved.encoding
    if isinstance(content, str):
        saved.refuse("a stream of text", "encoding")
        content, encoding = content.encode("utf-8", "replace"), "utf-8"
    content = _unpacked(content)
    if content.startswith(SIGNATURES):
        saved.refuse("a workbook", "encoding", "delimiter")
        return read_workbook(content, wanted, saved.sheet, span)
    if any(content.startswith(mark) and content.endswith(mark) for mark in (PARQUET, ARROW)):
        saved.refuse("a Parquet or Arrow file", "sheet", "lines", "encoding", "delimiter")
        return read_columnar(content, wanted, keep_index)
    saved.refuse("a text file", "sheet")
    return read_text(content, wanted, encoding, saved.delimiter, saved.decimal, span)


def _span(lines: str | None) -> range | None:
    if lines is None:
        return None
    found = re.fullmatch(r"\s*(\d{1,9})?\s*[-:]\s*(\d{1,9})?\s*", str(lines))
    span = found and range(int(found[1] or 1), int(found[2] or 10**9) + 1)
    if not span:
        raise DataError(f"--lines needs FIRST-LAST, such as 5-40 or 5-, not {lines!r}.")
    return span


def _content(source: Any) -> bytes | str:
    try:
        if source == "-":
            if sys.stdin is None:
                raise DataError("Standard input is closed. Give a file.")
            source = sys.stdin.buffer
        if not hasattr(source, "read"):
            limits.refuse_above(limits.BYTES, os.stat(source).st_size, "bytes in the file", _SPLIT)
            with open(source, "rb") as stream:
                return _read_bounded(stream)
        return _read_bounded(source)
    except DataError:
        raise
    except (OSError, ValueError) as error:  # a closed stream or bad text is a ValueError
        cause = getattr(error, "strerror", None) or error
        raise DataError(f"Cannot read {str(source)[:200]!r}: {cause}.") from None


def _unpacked(content: bytes) -> bytes:
    try:
        for signature, decompressor in _PACKED.items():
            if re.match(signature, content):
                return _every_stream(content, decompressor)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise DataError(f"The file cannot be unpacked ({error}). Copy it again.") from None
    return content


def _every_stream(content: bytes, decompressor: Any) -> bytes:
    """Streams may follow each other, with zeros between them. Anything else is damage."""
    source, unpacked, stream, rest = io.BytesIO(content), bytearray(), None, b""
    while packed := rest or source.read(1 << 20):
        rest = b""
        if stream is None and not (packed := packed.lstrip(b"\0")):
            continue
        stream = stream or decompressor()
        unpacked += stream.decompress(packed, limits.BYTES + 1 - len(unpacked))
        limits.refuse_above(limits.BYTES, len(unpacked), _UNPACKED, _SPLIT)
        if stream.eof:
            rest, stream = stream.unused_data, None
    if stream is not None:
        raise EOFError("it ends in the middle of a stream")
    return bytes(unpacked)


def _read_bounded(stream: Any) -> Any:
    parts = [stream.read(1 << 24)]
    while parts[-1]:
        limits.refuse_above(limits.BYTES, sum(map(len, parts)), "bytes in the file", _SPLIT)
        parts.append(stream.read(1 << 24))
    return parts[0][:0].join(parts)
