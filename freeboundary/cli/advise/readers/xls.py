"""The sheets of a workbook in Excel's old binary format, which Microsoft's [MS-XLS] specifies."""

import functools
import io
import struct
from typing import Any

from .sheets import Area, Book, Sheet, as_date

_HEAD = struct.Struct("<HH")  # A record begins with its kind and its length.
#: These are the kinds of record for a formula, and for the program that last calculated the
#: workbook.
_FORMULA, _RECALC_ID = 0x0006, 0x01C1
#: A formula begins with its row, its column, its style and its result.
_FORMULA_START = struct.Struct("<HHH8s")
_NO_RESULT = b"\x03\x00\x00\x00\x00\x00\xff\xff"  # A formula with no result holds this empty text.


def open_xls(data: bytes) -> Book:
    """Return the workbook's sheets, none of which is loaded until it is asked for."""
    import xlrd  # type: ignore[import-untyped]

    book = xlrd.open_workbook(
        file_contents=data,
        on_demand=True,
        ragged_rows=True,
        formatting_info=True,
        logfile=io.StringIO(),
    )
    return {name: functools.partial(_read, book, name) for name in book.sheet_names()}


def _read(book: Any, name: str) -> Sheet:
    import xlrd

    sheet, found, empty_texts = Sheet(), book.sheet_by_name(name), set()
    for row in range(found.nrows):
        pairs = zip(found.row_types(row), found.row_values(row), strict=True)
        for column, (kind, value) in enumerate(pairs):
            if kind == xlrd.XL_CELL_DATE:
                value = as_date(value, book.datemode)
            elif kind == xlrd.XL_CELL_ERROR:
                value = sheet.errors[row, column] = xlrd.error_text_from_code[value]
            elif kind == xlrd.XL_CELL_TEXT and value == "":
                empty_texts.add((row, column))
            sheet.add(row, column, bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value)
    sheet.merged = [Area(a, c, b - 1, d - 1) for a, b, c, d in found.merged_cells]
    sheet.hidden_rows = {row for row, x in found.rowinfo_map.items() if x.hidden}
    sheet.hidden_columns = {column for column, x in found.colinfo_map.items() if x.hidden}
    sheet.is_hidden = bool(found.visibility)
    book.unload_sheet(name)
    if empty_texts:
        sheet.uncalculated = sorted(empty_texts & _uncalculated(book))
    return sheet


def _uncalculated(book: Any) -> set[tuple[int, int]]:
    """Return the places of all formulas, if no program has calculated them and none has a result.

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
