"""Dates and durations come out exact, however a library hands them over."""

import datetime as dt
import io
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

import analytic as an
from tests.test_bayesmodels.tables.helpers import read, workbook, written

DATED = {"start": "on", "end": "off", "unit": "h"}


@pytest.mark.parametrize("spell", [str, lambda moment: f"{moment:%d.%m.%Y %H:%M:%S}"])
def test_equal_spans_tie_with_each_other_and_with_the_units_still_running(spell):
    starts = [dt.datetime(2021, 3, 15) + dt.timedelta(seconds=4001 * i) for i in range(40)]
    ends = [start + dt.timedelta(hours=100) for start in starts]
    table = {"on": map(spell, starts), "off": [*map(spell, ends[:20]), *[""] * 20], "seen": ends}
    data = read({name: list(cells) for name, cells in table.items()}, **DATED, as_of="seen")
    assert len(np.unique(np.r_[data.lower, 100])) == 1


@pytest.mark.parametrize(
    ("start", "hours"),
    [
        ("2021-03-15 10.45", 13.25),
        ("15.03.2021 10.45.36", 13.24),
        ("20210315 1045+0200", 15.25),
        ("20210315 1045-0200", 11.25),
        ("2021-03-15 10+02", 16),
        ("2021-03-15+01:00", 25),
        ("2021-03-15-10:45", 13.25),
        ("2021-03-15T10:44:59.5Z", 13.25 + 0.5 / 3600),
    ],
)
def test_a_time_and_a_zone_are_each_read_as_what_they_are(start, hours):
    table = {"on": [start], "off": ["2021-04-15T00:00Z"]}
    assert_allclose(read(table, **DATED).lower, 30 * 24 + hours)


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ("2021-03-15 10.75", "not a date"),
        ("2021-03-15T10:45.5", "not a date"),
        ("2021-03-15-05:00", "a time of day or a zone"),
    ],
)
def test_a_time_with_two_readings_is_refused(start, cause):
    with pytest.raises(an.DataError, match=cause):
        read({"on": [start], "off": ["2021-03-16"]}, **DATED)


def formatted(rows, codes, calendar=CALENDAR_WINDOWS_1900):
    def change(sheet):
        sheet.parent.epoch = calendar
        for cell, code in zip(sheet["A"][1:], codes, strict=True):
            cell.number_format = code

    return workbook(rows, change)


@pytest.mark.parametrize("calendar", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
@pytest.mark.parametrize("code", ["h:mm", "hh:mm:ss", "[h]:mm", "d h:mm"])
@pytest.mark.parametrize("hours", [[6, 1445, 1421, -6], [24, 36, 1470, 9000]])
def test_a_sheets_clock_cells_are_the_hours_that_they_hold(hours, code, calendar):
    book = formatted([["t"], *([one / 24] for one in hours)], [code] * 4, calendar)
    assert_allclose(read(book, time="t").lower, hours)


def test_a_date_that_only_shows_its_time_is_still_a_date():
    book = formatted([["on", "off"], [44270.25, dt.datetime(2021, 3, 16, 1)]], ["h:mm"])
    assert written(read(book, **DATED)) == "19"


def test_a_clock_format_keeps_its_plus():
    book = formatted([["t"], [1.5], [25.0]], ["[h]:mm", '[h]:mm"+"'])
    assert written(read(book, time="t")) == "36 600+"


def test_durations_that_another_reader_turned_into_dates_are_read_or_refused():
    days = [dt.date(1900, 1, 1), dt.datetime(1900, 3, 1, 6)]
    assert written(read({"t": days}, time="t")) == "24 1470"
    with pytest.raises(an.DataError, match=r"\[h\]:mm"):  # 1,421 h and 1,445 h both give this
        read({"t": [dt.datetime(1900, 2, 28, 5)]}, time="t")


def test_an_ods_file_has_durations_of_a_day_and_more():
    spans = ["PT06H00M00S", "PT24H00M00S", "PT1445H30M00S", "-PT06H00M00S", "P1DT2H"]
    cells = ['office:value-type="string" office:string-value="t"']
    cells += [f'office:value-type="time" office:time-value="{span}"' for span in spans]
    rows = "".join(f"<table:table-row><table:table-cell {c}/></table:table-row>" for c in cells)
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="a">{rows}</table:table>')
    assert_allclose(read(stream.getvalue(), time="t").lower, [6, 24, 1445.5, -6, 26])


def test_whole_minutes_stay_whole():
    spans = [dt.timedelta(minutes=i) for i in range(1, 200)]
    assert not (read({"t": spans}, time="t", unit="minutes").lower % 1).any()


def test_a_covariate_of_durations_is_in_hours():
    table = {"t": [5, 6, 7], "soak": [dt.timedelta(hours=h) for h in (2, 30, 100)]}
    assert_allclose(read(table, time="t", formula="soak").X, [[2], [30], [100]])
