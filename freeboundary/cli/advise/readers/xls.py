"""The sheets of a workbook in Excel's old binary format, which Microsoft's [MS-XLS] specifies."""

import functools
import io
import struct
from typing import Any

from .sheets import Book, Census, Rows, Sheet

_HEAD = struct.Struct("<HH")  # Of a record: its kind and its length.
#: The kinds for a formula, and for the program that last calculated the workbook.
_FORMULA, _RECALC_ID = 0x0006, 0x01C1
#: A formula begins with its row, its column, its style and its result.
_FORMULA_START = struct.Struct("<HHH8s")
_NO_RESULT = b"\x03\x00\x00\x00\x00\x00\xff\xff"  # Empty text.


def open_xls(data: bytes) -> Book:
    """No sheet is loaded until it is surveyed."""
    import xlrd  # type: ignore[import-untyped]

    book = xlrd.open_workbook(
        file_contents=data, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    )
    return {name: functools.partial(_survey, book, name) for name in book.sheet_names()}


def _survey(book: Any, name: str) -> Sheet:
    import xlrd

    census, cells, empty_texts = Census(), {}, set()
    sheet = book.sheet_by_name(name)
    for row in range(sheet.nrows):
        pairs = zip(sheet.row_types(row), sheet.row_values(row), strict=True)
        for column, (kind, value) in enumerate(pairs):
            if value != "":
                is_number = kind in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_BOOLEAN)
                census.add(row, column, len(str(value)), is_number)
                cells[row, column] = _plain(kind, value, book.datemode)
            if kind == xlrd.XL_CELL_ERROR:
                census.errors[row, column] = xlrd.error_text_from_code[value]
            elif kind == xlrd.XL_CELL_TEXT and value == "":
                empty_texts.add((row, column))
    book.unload_sheet(name)
    if empty_texts:
        census.uncalculated = min(empty_texts & _uncalculated(book), default=None)

    def read() -> Rows:
        rows, columns = (range(min(x), max(x) + 1) for x in (census.rows, census.columns))
        return [[cells.get((row, column), "") for column in columns] for row in rows]

    return Sheet(census, read)


def _plain(kind: int, value: Any, date_mode: int) -> Any:
    import xlrd

    if kind == xlrd.XL_CELL_DATE:
        return str(xlrd.xldate_as_datetime(value, date_mode)).removesuffix(" 00:00:00")
    return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value


def _uncalculated(book: Any) -> set[tuple[int, int]]:
    """The places of all formulas, if no program has calculated them and none has a result.

    xlrd gives such a formula as empty text, so this goes through the records themselves.
    """
    places, position, end = set(), book.base, book.base + book.stream_len
    while position + _HEAD.size <= end:
        kind, length = _HEAD.unpack_from(book.mem, position)
        position += _HEAD.size
        if kind == _RECALC_ID:
            return set()
        if kind == _FORMULA:
            row, column, _, result = _FORMULA_START.unpack_from(book.mem, position)
            if result != _NO_RESULT:
                return set()
            places.add((row, column))
        position += length
    return places
