"""What the workbook library passes over in an xlsx sheet: errors, formulas, hidden rows, extent."""

import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

from bayesmodels.tables import limits
from bayesmodels.tables.vocabulary import NOT_CALCULATED

Place = tuple[int, int]  # a cell's row and column, from 0

_REFERENCE = re.compile(r"([A-Z]{1,3})(\d+)")
_DIMENSION = re.compile(rb'dimension ref="(?:\w+:)?(\w+)"')
# Anything that makes a full pass worth its time. Most sheets have none of it.
_NOTABLE = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ >/]|hidden=["'](?:1|true)""")
_REFERENCES = re.compile(rb""" r=["']([A-Z]{1,3})(\d+)""")
_SMALL = 1 << 22  # bytes of a sheet, up to which its declared extent is not taken on trust


@dataclass
class SheetDetails:
    spoilt: dict[Place, str] = field(default_factory=dict)  # cells that the library gives as empty
    hidden: list[int] = field(default_factory=list)  # rows, from 1


def sheet_details(archive: zipfile.ZipFile, name: str) -> SheetDetails | None:
    """None if the archive is no xlsx workbook. Refuses a sheet whose values lie too far apart."""
    path = _path_of(archive, name)
    if path is None:
        return None
    content, details = archive.read(path), SheetDetails()
    if not _NOTABLE.search(content) and _extent(content) <= limits.SHEET_CELLS:
        return details
    row, column, height, width, farthest = -1, -1, 0, 0, ""
    with archive.open(path) as stream:
        for event, element in ElementTree.iterparse(stream, ("start", "end")):
            tag = _local(element.tag)
            if tag == "row" and event == "start":
                row, column = int(element.get("r", row + 2)) - 1, -1
                if element.get("hidden") in ("1", "true"):
                    details.hidden.append(row + 1)
            elif tag == "row":
                element.clear()
            elif tag == "c" and event == "end":
                found = _REFERENCE.fullmatch(element.get("r", ""))
                column = _column_number(found[1]) - 1 if found else column + 1
                parts = {_local(child.tag): child.text for child in element}
                if element.get("t") == "e":
                    details.spoilt[row, column] = parts.get("v") or "#VALUE!"
                elif "f" in parts and not parts.get("v") and element.get("t") != "str":
                    details.spoilt[row, column] = NOT_CALCULATED
                if (parts.get("v") or "is" in parts) and (row >= height or column >= width):
                    height, width = max(height, row + 1), max(width, column + 1)
                    farthest = element.get("r", "")
    remedy = f"Delete any stray cell far from the table, such as {farthest}."
    limits.refuse_above(limits.SHEET_CELLS, height * width, "cells in the sheet's range", remedy)
    return details


def _extent(content: bytes) -> float:
    """The cells in the sheet's range, formatted but empty ones included."""
    if len(content) <= _SMALL and (found := _REFERENCES.findall(content)):
        letters = {letters for letters, _ in found}
        return max(_column_number(one.decode()) for one in letters) * int(found[-1][1])
    declared = _DIMENSION.search(content[:4096])
    corner = declared and _REFERENCE.fullmatch(declared[1].decode())
    return _column_number(corner[1]) * int(corner[2]) if corner else 0


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters)))


def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


def _path_of(archive: zipfile.ZipFile, name: str) -> str | None:
    members = set(archive.namelist())
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= members:
        return None
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in book.iter():
        if _local(sheet.tag) == "sheet" and sheet.get("name") == name:
            key = next((value for key, value in sheet.items() if _local(key) == "id"), None)
            path = posixpath.normpath(posixpath.join("/xl", targets.get(key, ""))).lstrip("/")
            return path if path in members else None
    return None
