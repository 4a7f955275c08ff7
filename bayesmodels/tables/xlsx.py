"""An xlsx workbook's cells, as a spreadsheet program would show them.

openpyxl's parser of sheets is used in place of its `load_workbook`. That function turns 1,421
hours and 1,445 hours into one date, gives a formula or its result but not both, and builds every
sheet, chart and merged cell before the size of any can be checked.
"""

import datetime
import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.formatting.formatting import ConditionalFormatting
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.styles.stylesheet import Stylesheet
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import from_excel
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser
from openpyxl.xml.constants import ARC_STYLE, ARC_WORKBOOK, REL_NS, SHEET_MAIN_NS
from openpyxl.xml.functions import fromstring, localname

from bayesmodels.tables import conditional_formats
from bayesmodels.tables.layout import HEAD
from bayesmodels.tables.number_formats import Dressed, Section, section_for, sections_of
from bayesmodels.tables.sheet_details import SheetDetails, check_range
from bayesmodels.tables.vocabulary import NOT_CALCULATED

# openpyxl takes this setting to be on where a file leaves it out, which is how Excel turns it off.
_CALCULATE_ON_LOAD = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_WHOLE_COLUMNS = re.compile(r"\b([A-Z]+):([A-Z]+)\b")  # such as A:A, which openpyxl refuses
_ESCAPED = re.compile(r"_x00([0-9A-Fa-f]{2})_")  # such as _x000D_ for a carriage return
_RAISED = str.maketrans("0123456789+-−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻")
_DAY = datetime.timedelta(days=1)


class _Cell(NamedTuple):
    row: int  # from 1, like the column
    column: int
    value: Any  # a date is still its number of days
    style: int
    is_formula: bool


class _Archive(zipfile.ZipFile):
    """Excel's "Strict Open XML" is xlsx under two other names, which openpyxl does not know."""

    def open(self, *arguments: Any, **options: Any) -> io.BytesIO:
        part, strict = super().open(*arguments, **options).read(), b"http://purl.oclc.org/ooxml/"
        part = part.replace(strict + b"spreadsheetml/main", SHEET_MAIN_NS.encode())
        return io.BytesIO(part.replace(strict + b"officeDocument/relationships", REL_NS.encode()))


class _Parser(WorkSheetParser):
    """Keeps what openpyxl would drop: which cells are formulas, and every conditional format."""

    def parse_cell(self, element: Any) -> _Cell:
        cell, is_formula = super().parse_cell(element), element.find(FORMULA_TAG) is not None
        value = cell["value"]
        if cell["data_type"] == "e":
            value = value or "#VALUE!"
        elif is_formula and value is None and cell["data_type"] != "str":
            value = NOT_CALCULATED
        elif isinstance(value, str | CellRichText):
            value = _text(value)
        elif type(value) is int:
            value = float(value)
        return _Cell(cell["row"], cell["column"], value, cell["style_id"] or 0, is_formula)

    def parse_formatting(self, element: Any) -> None:
        element.set("sqref", _WHOLE_COLUMNS.sub(r"\g<1>1:\g<2>1048576", element.get("sqref")))
        self.formatting.append(ConditionalFormatting.from_tree(element))

    def parse_extensions(self, element: Any) -> None:
        self.formatting += conditional_formats.in_extensions(element)


class XlsxWorkbook:
    def __init__(self, content: bytes) -> None:
        self._reader = reader = ExcelReader(io.BytesIO(content), keep_links=False, rich_text=True)
        reader.archive = _Archive(io.BytesIO(content))
        reader.read_manifest()
        reader.read_strings()
        reader.read_workbook()
        sheets = list(reader.parser.find_sheets())
        self._paths = {sheet.name: link.target for sheet, link in sheets}
        self.names = list(self._paths)
        self.visible = [
            sheet.name
            for sheet, link in sheets
            if sheet.state == "visible" and "chartsheet" not in link.Type
        ]
        self._styles = Stylesheet()
        if ARC_STYLE in reader.valid_files:
            styles = fromstring(reader.archive.read(ARC_STYLE))
            # openpyxl refuses the fonts and fills of some programs, and they do not matter here.
            styles[:] = [one for one in styles if localname(one) in ("numFmts", "cellXfs", "dxfs")]
            self._styles = Stylesheet.from_tree(styles)
        codes = BUILTIN_FORMATS | self._styles.custom_formats
        each = (sections_of(codes.get(style.numFmtId, "")) for style in self._styles.cellXfs.xf)
        # By the number of a cell's style: clocks, and formats that add a sign, word or unit.
        self._formats = {
            style: sections
            for style, sections in enumerate(each)
            if any(one.tells or one.unit or one.clock for one in sections)
        }

    def head(self, name: str) -> list[Any]:
        """The values in a sheet's first rows."""
        return [cell.value for row in islice(_rows(self._parser(name)), HEAD) for cell in row]

    def read(self, name: str) -> SheetDetails:
        parser, cells, height, width = self._parser(name), list[_Cell](), 0, 0
        for row in _rows(parser):
            cells += row
            last = max(row, key=lambda cell: cell.column)
            height, width = max(height, last.row), max(width, last.column)
            check_range(height * width, f"{get_column_letter(last.column)}{last.row}")
        rules = conditional_formats.rules_in(parser.formatting, self._styles.dxfs)
        shown, in_doubt = self._as_shown(cells, rules)
        lines: dict[int, list[Any]] = defaultdict(lambda: [""] * width)
        for cell, value in zip(cells, shown, strict=True):
            lines[cell.row][cell.column - 1] = value
        merges = [
            ((one.min_row - 1, one.min_col - 1), (one.max_row - 1, one.max_col - 1))
            for one in (parser.merged_cells.mergeCell if parser.merged_cells else ())
        ]
        settings = parser.row_dimensions.items()
        hidden = [int(row) for row, setting in settings if setting.get("hidden") in ("1", "true")]
        return SheetDetails(sorted(lines.items()), merges, hidden, in_doubt)

    def _parser(self, name: str) -> _Parser:
        source = self._reader.archive.open(self._paths[name])
        return _Parser(source, self._reader.shared_strings, data_only=True, rich_text=True)

    def _as_shown(
        self, cells: list[_Cell], rules: list[conditional_formats.Rule]
    ) -> tuple[list[Any], set[int]]:
        """Each cell's value, and the columns to which a rule may add a sign."""
        shown, in_doubt = [self._dated(cell) for cell in cells], set()
        units: dict[int, set[str]] = defaultdict(set)  # by column
        with_unit = {}
        for index, (row, column, value, style, _) in enumerate(cells):
            if type(value) is not float:
                continue
            ruled = conditional_formats.format_of(rules, row, column, value) if rules else []
            if ruled is None:
                in_doubt.add(column - 1)
            if not (sections := ruled or self._formats.get(style)):
                continue
            section, number = section_for(sections, value)
            if (dressed := _dressed(section, number, value)) is not None:
                shown[index] = dressed
            if section.unit and not section.clock:
                # A cell with a sign shows its unit, so the others of its column must too.
                units[column] |= {section.unit, ""} if section.tells else {section.unit}
                if not section.tells:
                    with_unit[index] = Dressed.of("", value, f" {section.unit}")
        # One unit in a column changes nothing, but several must not pass for one.
        for index, text in with_unit.items():
            if len(units[cells[index].column]) > 1:
                shown[index] = text
        for index in self._stored_as_zero(cells):
            shown[index] = NOT_CALCULATED
        return shown, in_doubt

    def _dated(self, cell: _Cell) -> Any:
        """A number under a format of dates is a date, unless it lies outside the calendar."""
        if type(cell.value) is not float or cell.style not in self._styles.date_formats:
            return cell.value
        is_duration = cell.style in self._styles.timedelta_formats
        try:
            moment = from_excel(cell.value, self._reader.wb.epoch, is_duration)
        except OverflowError:
            return cell.value
        is_midnight = isinstance(moment, datetime.datetime) and moment.time() == datetime.time()
        return moment.date() if is_midnight else moment

    def _stored_as_zero(self, cells: list[_Cell]) -> list[int]:
        """A program that writes formulas stores 0 for each, and asks for them to be calculated."""
        if not _CALCULATE_ON_LOAD.search(self._reader.archive.read(ARC_WORKBOOK)):
            return []
        formulas = {index: cell for index, cell in enumerate(cells) if cell.is_formula}
        no_result = (0, "0", NOT_CALCULATED)
        calculated = {cell.column for cell in formulas.values() if cell.value not in no_result}
        return [index for index, cell in formulas.items() if cell.column not in calculated]


def _rows(parser: _Parser) -> Iterator[list[_Cell]]:
    """The cells that hold something, by row."""
    rows = ([cell for cell in row if cell.value not in (None, "")] for _, row in parser.parse())
    return filter(None, rows)


def _text(value: str | CellRichText) -> str:
    """A raised digit stays raised, so that 10⁷ does not become 107."""
    text = ""
    for run in value if isinstance(value, CellRichText) else [value]:
        is_raised = isinstance(run, TextBlock) and run.font.vertAlign == "superscript"
        is_power = is_raised and any(map(str.isdigit, str(run)))
        text += str(run).translate(_RAISED) if is_power else str(run)
    return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), text).strip()


def _dressed(section: Section, number: float, days: float) -> str | datetime.timedelta | None:
    """What a format makes of a number; None if it adds nothing that matters."""
    before = section.before.replace("-", "")
    if (span := section.duration(days)) is not None:
        if section.tells:
            return f"{before}{span}{section.after}"
        return span if span // _DAY else None  # within one day, it may be a time of day
    if section.tells and not section.clock:
        return Dressed.of(before, number, section.after) if section.has_number else section.before
    return None
