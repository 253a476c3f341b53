"""The reader of .xlsx, on each kind of cell."""

import datetime
import io
import re
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from freeboundary.cli.advise.readers.xlsx import open_xlsx

VALUES = st.one_of(
    st.integers(-(10**9), 10**9).map(lambda x: x / 8),
    st.booleans(),
    st.text("ab é<&", min_size=1).filter(str.strip),
    st.datetimes(datetime.datetime(1905, 1, 1), datetime.datetime(2100, 1, 1)).map(
        lambda moment: moment.replace(microsecond=0)
    ),
    st.integers(0, 10**6).map(lambda seconds: datetime.timedelta(seconds=seconds)),
    st.times().map(lambda time: time.replace(microsecond=0)),
)
PLACES = st.tuples(st.integers(0, 2000), st.integers(0, 800))


def cells_of(book, edit=lambda xml: xml):
    saved, edited = io.BytesIO(), io.BytesIO()
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(edited, "w") as new:
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)))
    sheet = open_xlsx(edited.getvalue(), 10**8)["Sheet"]()
    return dict(zip(zip(sheet.rows, sheet.columns, strict=True), sheet.values, strict=True))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.dictionaries(PLACES, VALUES, max_size=12), st.booleans())
def test_every_cell_comes_back_in_its_place(cells, counts_from_1904):
    book = openpyxl.Workbook()
    if counts_from_1904:
        book.epoch = CALENDAR_MAC_1904
    for (row, column), value in cells.items():
        book.active.cell(row + 1, column + 1, value)
    assert cells_of(book) == cells


@pytest.mark.parametrize(
    ("code", "is_date"),
    [
        ("d-mmm-yy", True),
        ("h:mm", True),
        ("[$-409]mmmm d", True),
        ('0.0 "days"', False),
        (r"0\ \m\s", False),
        ("[Red]0.00E+00", False),
        ("#,##0 [$USD]", False),
    ],
)
def test_only_a_dates_format_makes_a_date(code, is_date):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A1"].number_format = 45000, code
    assert cells_of(book) == {(0, 0): datetime.datetime(2023, 3, 15) if is_date else 45000}


def test_rich_text_with_a_phonetic_reading_and_an_escape():
    book = openpyxl.Workbook()
    book.active["A1"] = CellRichText("one_x000A_", TextBlock(InlineFont(b=True), "two"))

    def with_reading(xml):
        return re.sub(rb"</r></(si|is)>", rb"</r><rPh sb='0' eb='1'><t>no</t></rPh></\1>", xml)

    assert cells_of(book, with_reading) == {(0, 0): "one\ntwo"}


def test_rows_and_cells_need_not_say_where_they_are():
    book = openpyxl.Workbook()
    for row in [[1, 2], [3, 4]]:
        book.active.append(row)
    found = cells_of(book, lambda xml: re.sub(rb' r="[A-Z]*[0-9]+"', b"", xml))
    assert found == {(0, 0): 1, (0, 1): 2, (1, 0): 3, (1, 1): 4}


@pytest.mark.parametrize("number", [27, 55, 71, 81])
def test_a_built_in_local_format_makes_a_date(number):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A1"].number_format = 45000, "0.00"
    found = cells_of(book, lambda xml: xml.replace(b'numFmtId="2"', b'numFmtId="%d"' % number))
    assert found == {(0, 0): datetime.datetime(2023, 3, 15)}


def test_a_sheet_with_no_part_is_passed_over():
    book = openpyxl.Workbook()
    book.active["A1"] = 1
    macro = b'<sheet name="Macro" sheetId="9" state="veryHidden" r:id="" /></sheets>'
    assert cells_of(book, lambda xml: xml.replace(b"</sheets>", macro)) == {(0, 0): 1}
