"""A sheet's XML may be spelt in any way that XML allows."""

import io
import zipfile

import pytest

from netdesign.files.tables.workbook_xml import Markup, cells_spanned, markup_of

BOOK = '<workbook><sheets><sheet name="R&amp;D" r:id="a"/></sheets><calcPr fullCalcOnLoad="1"/></workbook>'
LINKS = "<Relationships><Relationship Target='worksheets/s.xml' Id='a'/></Relationships>"


def markup(parts):
    with zipfile.ZipFile(io.BytesIO(), "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
        return markup_of(archive, "R&D")


def sheet(rows, before="", after=""):
    return f"<worksheet>{before}<sheetData>{rows}</sheetData>{after}</worksheet>"


def xlsx(text):
    return markup({"xl/workbook.xml": BOOK, "xl/_rels/workbook.xml.rels": LINKS, "xl/worksheets/s.xml": text})


def plain(first, last):
    return "".join(f'<row r="{k}"><c r="A{k}"><v>0</v></c></row>' for k in range(first, last))


def test_marks_are_found_wherever_they_lie_in_a_long_sheet():
    rows = plain(1, 2000) + "<row hidden='true' r='2000'/>" + plain(2001, 4000)
    rows += '<row r="4000"><c r="A4000" t="e"><v>#N/A</v></c><c r="B4000"><f>1&lt;2</f></c></row>'
    rows += plain(4001, 6000) + '<row r="6000"><x:c r="C6000"><x:f>0</x:f>\n<x:v>0</x:v></x:c></row>'
    rows += '<row r="6001"><c r="C6001"><f t="shared"/><v>1</v></c></row>' + plain(6002, 8000)
    found = xlsx(sheet(rows, '<cols><col min="2" max="3" hidden="1"/></cols>', "<ext><xm:f>A1</xm:f></ext>"))
    assert found == Markup({2000}, {1, 2}, {(4000, 0): "#N/A"}, {(4000, 1): "=1<2"}, [(6000, 2)])


def test_comments_and_text_are_no_marks():
    text = '<c r="A1"><is><t>\v<![CDATA[<c r="B1"><f>1</f></c>]]></t></is></c>'
    assert xlsx(sheet(f'<!-- <row r="9" hidden="1"> --><row r="1">{text}</row>')) == Markup()


@pytest.mark.parametrize(
    "text", [sheet('<row r="1" hidden="1"></c>'), "<!DOCTYPE a>" + sheet('<row hidden="1"/>')]
)
def test_nothing_is_claimed_of_a_damaged_sheet(text):
    assert xlsx(text) is None


def test_the_hidden_rows_of_an_open_document():
    rows = '<table:table-row table:number-rows-repeated="2"/>'
    rows += '<table:table-row table:visibility="filter" table:number-rows-repeated="2"/>'
    tables = f'<table:table table:name="x">{rows * 2}</table:table>'
    tables += f'<table:table table:name="R&amp;D">{rows}</table:table>'
    assert markup({"content.xml": f"<a>{tables}</a>"}).hidden_rows == {3, 4}


@pytest.mark.parametrize(("content", "cells"), [("", 9), ("<v>1</v>", 703 * 1000)])
def test_a_far_cell_counts_only_if_it_holds_something(content, cells):
    far = f'<row r="1000"><c r="AAA1000" s="1">{content}</c></row>'
    assert cells_spanned(sheet(plain(1, 10) + far).encode(), 100) == cells
