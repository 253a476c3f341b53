"""The sheets of an .xlsx workbook, as openpyxl reads them.

Its streaming mode gives the cells without filling the rectangle around them. Only its full mode
knows what is merged, hidden or a formula. That takes hundreds of bytes for each cell, so the limits
are checked first.
"""

import functools
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from .sheets import Area, Book, Sheet, as_date
from .text import MAX_CELLS

#: The most XML elements in a workbook, with each cell that is merged or linked counted as one. A
#: cell that holds something takes two or three. The full mode needs up to 700 bytes for each.
MAX_ELEMENTS = 2_500_000
#: These built-in number formats show a date in some East Asian or Thai locale. openpyxl omits them.
_LOCAL_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}
_MOST_COLUMNS = 16_384
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')
_RANGES = re.compile(rb"""<(?:\w+:)?(?:mergeCell|hyperlink)\s[^>]*?ref=["'](\w+:\w+)""")


def open_xlsx(data: bytes, limit: int) -> Book:
    """Return the sheets of a workbook, which may not unpack to over `limit` bytes."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limit:
            raise ValueError(f"unpacked, it is larger than the limit of {limit // 10**6} MB")
        parts = {name: archive.read(name) for name in archive.namelist()}
    markup = [
        part for part in parts.values() if part.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \r\n")[:1] == b"<"
    ]
    areas = (Area.named(name.decode()) for part in markup for name in _RANGES.findall(part))
    elements = sum(part.count(b"<") - part.count(b"</") for part in markup)
    if elements + sum(area.size for area in areas) > MAX_ELEMENTS:
        raise ValueError(
            f"it has more than the limit of {MAX_ELEMENTS:,} XML elements, which is about a million"
            " cells; save the sheet as CSV"
        )
    streamed = _load(data, read_only=True, data_only=True)
    return {
        full.title: functools.partial(_read, streamed[full.title], full, parts)
        for full in _load(data).worksheets
    }


def _load(data: bytes, **options: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(data), keep_links=False, **options)


def _cells(streamed: Any) -> Iterator[Any]:
    """Yield the cells that a sheet's file has. The size that it claims is ignored."""
    from openpyxl.cell.read_only import ReadOnlyCell

    streamed.reset_dimensions()
    spanned = 0
    for row in streamed.iter_rows():
        if (spanned := spanned + len(row) + 1) > MAX_CELLS:
            raise ValueError(f"its rows span more than the limit of {MAX_CELLS:,} cells")
        yield from (cell for cell in row if isinstance(cell, ReadOnlyCell))


def _read(streamed: Any, full: Any, parts: dict[str, bytes]) -> Sheet:
    from openpyxl.styles import is_date_format
    from openpyxl.utils.escape import unescape

    sheet, results = Sheet(is_hidden=full.sheet_state != "visible"), {}
    unformatted = functools.cache(lambda: _unformatted(parts, full.title))
    for cell in _cells(streamed):
        place, value = (cell.row - 1, cell.column - 1), cell.value
        if cell.data_type == "e" and is_date_format(cell.number_format):
            value = unformatted()[place]  # openpyxl makes an error of a number that no date has.
        if cell.data_type != "str" and full.cell(cell.row, cell.column).data_type == "f":
            results[place] = value
        if isinstance(value, str) and cell.data_type == "e":
            sheet.errors[place] = value
        elif type(value) in (int, float):
            is_date = cell.style_array.numFmtId in _LOCAL_DATES
            value = as_date(value, full.parent.epoch.year == 1904) if is_date else float(value)
        if value is not None:
            sheet.add(*place, unescape(value) if isinstance(value, str) else value)
    # A program that cannot calculate writes no result, or 0 and a request to calculate.
    is_asked = set(results.values()) == {0} and any(map(_RECALCULATE.search, parts.values()))
    sheet.uncalculated = [place for place, value in results.items() if is_asked or value is None]
    sheet.merged = [
        Area(x.min_row - 1, x.min_col - 1, x.max_row - 1, x.max_col - 1)
        for x in full.merged_cells.ranges
    ]
    sheet.hidden_rows = {row - 1 for row, x in full.row_dimensions.items() if x.hidden}
    hidden = (x for x in full.column_dimensions.values() if x.hidden)
    sheet.hidden_columns = {i for x in hidden for i in range(x.min - 1, min(x.max, _MOST_COLUMNS))}
    return sheet


def _unformatted(parts: dict[str, bytes], title: str) -> dict[tuple[int, int], Any]:
    """Return a sheet's values as they are stored, by reading it without the workbook's styles."""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name in parts.keys() - {"xl/styles.xml"}:
            archive.writestr(name, parts[name])
    streamed = _load(data.getvalue(), read_only=True, data_only=True)[title]
    return {(cell.row - 1, cell.column - 1): cell.value for cell in _cells(streamed)}
