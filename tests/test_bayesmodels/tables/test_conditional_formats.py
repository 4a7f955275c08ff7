"""A sign of censoring that a sheet shows by a rule, or beside a unit."""

import pytest
from openpyxl.formatting.rule import Rule
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.styles.numbers import NumberFormat

import analytic as an
from tests.test_bayesmodels.tables.helpers import read, workbook, written
from tests.test_bayesmodels.tables.test_looks import rewritten

ROWS = [["life", "load"], [410, 700], [520, 700], [600, 700]]


def rule(code, operator, *formula):
    style = DifferentialStyle(numFmt=NumberFormat(170, code))
    return Rule(
        "cellIs" if operator else "expression", dxf=style, operator=operator, formula=formula
    )


def ruled(cells, *rules):
    return workbook(ROWS, lambda sheet: [sheet.conditional_formatting.add(cells, r) for r in rules])


@pytest.mark.parametrize(
    ("cells", "rules", "expected"),
    [
        ("A2:A9", [('0"+"', "greaterThanOrEqual", "600")], "410 520 600+"),
        ("A1:A1048576", [('"<"0', "notBetween", "500", "700")], "410- 520 600"),
        ("A2 A4:B4", [('0"+"', "greaterThan", "0")], "410+ 520 600+"),
        ("A2:A4", [("0.0", "equal", "520"), ('0"+"', "greaterThan", "500")], "410 520 600+"),
        ("B2:B4", [('0"+"', None, "$A2>500")], "410 520 600"),
        ("A2:A4", [("0.0", None, "$B2>500")], "410 520 600"),
    ],
)
def test_a_conditional_format_is_read_as_it_shows(cells, rules, expected):
    assert written(read(ruled(cells, *(rule(*one) for one in rules)), time="life")) == expected


def test_a_condition_that_cannot_be_worked_out_is_refused():
    with pytest.raises(an.DataError, match=r"conditional format.*'life'"):
        read(ruled("A2:A4", rule('0"+"', None, "$B2>500")), time="life")


def test_a_rule_for_whole_columns_is_read():
    content = rewritten(ruled("A2:A9", rule('0"+"', "greaterThan", "550")), "A2:A9", "A:A")
    assert written(read(content, time="life")) == "410 520 600+"


def test_a_rule_that_refers_to_another_sheet_is_refused_for_its_own_column():
    extension = """<extLst><ext uri="{78C0D931-6437-407d-A8EE-F0AAD7539E65}"
        xmlns:x14="http://schemas.microsoft.com/office/spreadsheetml/2009/9/main"
        xmlns:xm="http://schemas.microsoft.com/office/excel/2006/main">
      <x14:conditionalFormattings><x14:conditionalFormatting>
        <x14:cfRule type="cellIs" priority="1" operator="greaterThan"><xm:f>Limits!$A$1</xm:f>
          <x14:dxf><numFmt numFmtId="170" formatCode="0&quot;+&quot;"/></x14:dxf>
        </x14:cfRule><xm:sqref>A2:A4</xm:sqref>
      </x14:conditionalFormatting></x14:conditionalFormattings></ext></extLst></worksheet>"""
    content = rewritten(workbook(ROWS), "</worksheet>", extension)
    assert written(read(content, time="load")) == "700 700 700"
    with pytest.raises(an.DataError, match=r"conditional format.*'life'"):
        read(content, time="life")


@pytest.mark.parametrize("code", ['0"+ h"', '0" h+"', '0\\+\\ "h"'])
def test_a_plus_beside_a_unit_is_read(code):
    def change(sheet):
        for cell, one in zip(sheet["A"][1:], ['0" h"', '0" h"', code], strict=True):
            cell.number_format = one

    assert written(read(workbook(ROWS, change), time="life")) == "410 520 600+"


def test_a_plus_before_a_unit_is_read_in_text_too():
    assert written(read("life\n410 h\n600+ h\n", time="life")) == "410 600+"
