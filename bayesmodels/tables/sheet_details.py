"""What the workbook library passes over in an xlsx sheet: how cells look, hidden rows, extent."""

import datetime
import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

from bayesmodels.tables import limits
from bayesmodels.tables.conditional_formats import Rule, column_number, rules_in
from bayesmodels.tables.number_formats import Dressed, Section, section_for, sections_of
from bayesmodels.tables.vocabulary import NOT_CALCULATED

Place = tuple[int, int]  # a cell's row and column, from 0
Shown = str | datetime.timedelta

_REFERENCE = re.compile(r"([A-Z]{1,3})(\d+)")
_DIMENSION = re.compile(rb'dimension ref="(?:\w+:)?(\w+)"')
# Anything that makes a full pass worth its time. Most sheets have none of it.
_NOTABLE = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ >/]|hidden=["'](?:1|true)|superscript""")
_CALCULATE_ON_LOAD = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_RAISED = str.maketrans("0123456789+-−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻")
_REFERENCES = re.compile(rb""" r=["']([A-Z]{1,3})(\d+)""")
# The formats of time that a workbook names by number alone. The library reads the rest rightly.
_BUILT_IN = {
    "18": "h:mm",
    "19": "h:mm:ss",
    "20": "h:mm",
    "21": "h:mm:ss",
    "45": "mm:ss",
    "47": "mm:ss",
}
_DAY = datetime.timedelta(days=1)
_SMALL = 1 << 22  # bytes of a sheet, up to which its declared extent is not taken on trust


@dataclass
class SheetDetails:
    shown: dict[Place, Shown] = field(default_factory=dict)  # where the library gives another
    hidden: list[int] = field(default_factory=list)  # rows, from 1
    in_doubt: set[int] = field(default_factory=set)  # columns to which a rule may add a sign


def sheet_details(archive: zipfile.ZipFile, name: str) -> SheetDetails | None:
    """None if the archive is no xlsx workbook. Refuses a sheet whose values lie too far apart."""
    path = _path_of(archive, name)
    if path is None:
        return None
    content, details = archive.read(path), SheetDetails()
    looks = _Looks(archive, content)
    notable = looks.formats or looks.rules or looks.raised or _NOTABLE.search(content)
    if not notable and _extent(content) <= limits.SHEET_CELLS:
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
                column = column_number(found[1]) - 1 if found else column + 1
                parts = {_local(child.tag): child.text for child in element}
                looks.see((row, column), element, parts)
                if (parts.get("v") or "is" in parts) and (row >= height or column >= width):
                    height, width = max(height, row + 1), max(width, column + 1)
                    farthest = element.get("r", "")
    remedy = f"Delete any stray cell far from the table, such as {farthest}."
    limits.refuse_above(limits.SHEET_CELLS, height * width, "cells in the sheet's range", remedy)
    details.shown, details.in_doubt = looks.shown(), looks.in_doubt
    return details


class _Looks:
    """The cells of a sheet that look different from what they hold."""

    def __init__(self, archive: zipfile.ZipFile, sheet: bytes) -> None:
        styles = ElementTree.fromstring(_part(archive, "xl/styles.xml"))
        self.formats, self.rules = _telling_formats(styles), _rules(sheet, styles)
        self.in_doubt: set[int] = set()
        self.raised = _raised_strings(archive)
        self._uncalculated = bool(_CALCULATE_ON_LOAD.search(archive.read("xl/workbook.xml")))
        self._certain: dict[Place, Shown] = {}
        self._zeros: list[Place] = []  # formulas whose stored result is 0
        self._calculated: set[int] = set()  # columns in which a formula has another result
        self._with_unit: dict[Place, Dressed] = {}
        self._units: dict[int, set[str]] = {}  # by column

    def see(self, place: Place, cell: ElementTree.Element, parts: dict[str, str | None]) -> None:
        kind, value = cell.get("t", "n"), parts.get("v")
        if "f" in parts and value == "0":
            self._zeros.append(place)
        elif "f" in parts and value:
            self._calculated.add(place[1])
        if kind == "e":
            self._certain[place] = value or "#VALUE!"
        elif "f" in parts and not value and kind != "str":
            self._certain[place] = NOT_CALCULATED
        elif text := self.raised.get(value or "") if kind == "s" else _with_powers(cell):
            self._certain[place] = text
        elif kind == "n" and value and (self.rules or cell.get("s", "0") in self.formats):
            own = self.formats.get(cell.get("s", "0"), [])
            if sections := self._by_rule(place, float(value)) or own:
                self._see_number(place, float(value), sections)

    def _by_rule(self, place: Place, value: float) -> list[Section]:
        """The format of the first rule that holds, if that can be told."""
        rules = [rule for rule in self.rules if rule.covers(*place)]
        for rule in rules:
            if (holds := rule.holds(value)) is None and any(one.tells for one in rules):
                self.in_doubt.add(place[1])
            if holds is not False:
                return rule.sections if holds else []
        return []

    def _see_number(self, place: Place, value: float, sections: list[Section]) -> None:
        section, number = section_for(sections, value)
        before = section.before.replace("-", "")
        if (span := section.duration(value)) is not None:
            if section.tells:
                self._certain[place] = f"{before}{span}{section.after}"
            elif span // _DAY:  # negative, or a day or more: the library would make it a date
                self._certain[place] = span
        elif section.tells and not section.clock:
            dressed = Dressed.of(before, number, section.after)
            self._certain[place] = dressed if section.has_number else section.before
            if section.unit:  # this cell shows its unit, so the others of its column must too
                self._units.setdefault(place[1], set()).update({section.unit, ""})
        elif section.unit and not section.clock:
            self._with_unit[place] = Dressed.of("", value, f" {section.unit}")
            self._units.setdefault(place[1], set()).add(section.unit)

    def shown(self) -> dict[Place, Shown]:
        # One unit in a column changes nothing, but several must not pass for one.
        mixed = {at: cell for at, cell in self._with_unit.items() if len(self._units[at[1]]) > 1}
        # A program that writes formulas stores 0 for each, and asks for them to be calculated.
        stale = [at for at in self._zeros if self._uncalculated and at[1] not in self._calculated]
        return {**mixed, **self._certain, **dict.fromkeys(stale, NOT_CALCULATED)}


def _part(archive: zipfile.ZipFile, name: str) -> bytes:
    return archive.read(name) if name in archive.namelist() else b"<none/>"


def _rules(sheet: bytes, styles: ElementTree.Element) -> list[Rule]:
    """The conditional formats in their order. They follow the cells, so need their own pass."""
    has_formats = b"numFmt" in sheet or styles.find("{*}dxfs//{*}numFmt") is not None
    if not has_formats or b"conditionalFormatting" not in sheet:
        return []
    rules: list[Rule] = []
    for _, element in ElementTree.iterparse(io.BytesIO(sheet)):
        if _local(element.tag) == "row":
            element.clear()
        elif _local(element.tag) == "conditionalFormatting":
            rules += rules_in(element, styles)
    return sorted(rules, key=lambda rule: rule.priority)


def _telling_formats(styles: ElementTree.Element) -> dict[str, list[Section]]:
    """By the number of a cell's style: clocks, and formats that add a sign, word or unit."""
    lists = {_local(one.tag): one for one in styles}
    own = {one.get("numFmtId", ""): one.get("formatCode", "") for one in lists.get("numFmts", ())}
    codes = _BUILT_IN | own
    each = (sections_of(codes.get(one.get("numFmtId", ""), "")) for one in lists.get("cellXfs", ()))
    return {
        str(style): sections
        for style, sections in enumerate(each)
        if any(one.tells or one.unit or one.clock for one in sections)
    }


def _raised_strings(archive: zipfile.ZipFile) -> dict[str, str]:
    """By their number: the workbook's shared texts that have a raised digit."""
    content = _part(archive, "xl/sharedStrings.xml")
    texts = map(_with_powers, ElementTree.fromstring(content) if b"superscript" in content else ())
    return {str(number): text for number, text in enumerate(texts) if text}


def _with_powers(element: ElementTree.Element) -> str | None:
    """A text of several runs, as '10⁷'; None if no digit in it is raised."""
    text, any_raised = "", False
    for run in (one for one in element.iter() if _local(one.tag) == "r"):
        letters = "".join(one.text or "" for one in run if _local(one.tag) == "t")
        raised = any(one.get("val") == "superscript" for one in run.iter())
        raised &= any(map(str.isdigit, letters))
        text += letters.translate(_RAISED) if raised else letters
        any_raised |= raised
    return text if any_raised else None


def _extent(content: bytes) -> float:
    """The cells in the sheet's range, formatted but empty ones included."""
    if len(content) <= _SMALL and (found := _REFERENCES.findall(content)):
        letters = {letters for letters, _ in found}
        return max(column_number(one.decode()) for one in letters) * int(found[-1][1])
    declared = _DIMENSION.search(content[:4096])
    corner = declared and _REFERENCE.fullmatch(declared[1].decode())
    return column_number(corner[1]) * int(corner[2]) if corner else 0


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
