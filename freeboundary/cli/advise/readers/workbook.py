"""From an Excel workbook to a grid of text cells."""

import shlex
from collections import Counter

import numpy as np

from . import text
from .numerals import is_missing
from .sheets import Book, Sheet, Value, cell_name
from .text import Grid
from .xls import open_xls
from .xlsx import Workbook

#: The rectangle around a sheet's cells has at most max(_SMALL_AREA, _AREA_PER_CELL·filled cells).
_SMALL_AREA, _AREA_PER_CELL = 1_000_000, 20
_ZIP, _OLD = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_UNREADABLE = (
    "it is an archive, or a spreadsheet that is damaged, locked or not Excel's; save it as CSV"
)


def is_workbook(data: bytes) -> bool:
    """Whether the bytes begin as .xlsx and .xls files do."""
    return data.startswith((_ZIP, _OLD))


def read_sheet(
    data: bytes, wanted: str | None, decimal: str | None, limit: int
) -> tuple[Grid, str]:
    """The cells of the one sheet that holds numbers, or of the `wanted` one, and its name."""
    try:
        book = Workbook(data, limit).sheets() if data.startswith(_ZIP) else open_xls(data)
        if wanted is not None and wanted not in book:
            raise ValueError(f"it has no sheet {wanted!r}; add one of: {_options(list(book))}")
        name, sheet = _the_filled_one(book if wanted is None else {wanted: book[wanted]})
    except (ValueError, ImportError, MemoryError):
        raise
    except Exception:  # The libraries raise errors of every kind on a damaged file.
        raise ValueError(_UNREADABLE) from None
    _check(sheet, limit)
    return _grid(sheet, "," if decimal == "comma" else "."), name


def _the_filled_one(book: Book) -> tuple[str, Sheet]:
    """Only the likeliest sheet so far is kept in memory."""
    ranks, likeliest = {}, Sheet()
    for name, read in book.items():
        ranks[name] = _rank(sheet := read())
        likeliest = sheet if ranks[name] == max(ranks.values()) else likeliest
    if not any(ranks.values()):
        raise ValueError("it is empty")
    filled = [name for name in ranks if ranks[name] == max(ranks.values())]
    if len(filled) > 1:
        raise ValueError(f"several sheets hold data; add one of: {_options(filled)}")
    return filled[0], likeliest


def _rank(sheet: Sheet) -> int:
    """How much it looks like data: 3 with numbers, 2 with dates, 1 with text, and 0 if empty."""
    kinds = set(map(type, sheet.values))
    return 3 if kinds & {float, bool} else 2 if kinds - {str} else bool(kinds or sheet.uncalculated)


def _check(sheet: Sheet, limit: int) -> None:
    if sheet.uncalculated:
        raise ValueError(
            f"cell {cell_name(*sheet.uncalculated)} holds a formula that was never calculated;"
            " open the workbook in a spreadsheet, and save it again"
        )
    if sum(len(x) for x in sheet.values if isinstance(x, str)) > limit:
        raise ValueError(f"its text is larger than the limit of {limit // 10**6} MB")
    height, width = (max(x) - min(x) + 1 for x in (sheet.rows, sheet.columns))
    if height * width > min(max(_SMALL_AREA, _AREA_PER_CELL * len(sheet.values)), text.MAX_CELLS):
        raise ValueError(
            f"it is not one table: its {len(sheet.values):,} cells are scattered as far as"
            f" {cell_name(max(sheet.rows), max(sheet.columns))}; delete the stray ones"
        )


def _grid(sheet: Sheet, mark: str) -> Grid:
    """An error cell becomes text, which is refused if its column is used."""
    used, rows = np.unique(sheet.rows, return_inverse=True)
    left = min(sheet.columns)
    cells = np.zeros((len(used), max(sheet.columns) - left + 1), np.dtypes.StringDType())
    cells[rows, np.array(sheet.columns) - left] = [_text(x, mark) for x in sheet.values]
    errors = {place: error for place, error in sheet.errors.items() if not is_missing(error)}
    per_column, filled = Counter(column for _, column in errors), Counter(sheet.columns)
    for (row, column), error in errors.items():
        if per_column[column] >= filled[column] - 1:  # It would pass for a column of text.
            raise ValueError(f"cell {cell_name(row, column)} holds the error {error}")
        cells[used.searchsorted(row), column - left] = f"{error} in cell {cell_name(row, column)}"
    return Grid(cells, used + 1, np.full(len(cells), cells.shape[1]), left)


def _text(value: Value, mark: str) -> str:
    if isinstance(value, float):
        is_whole = value.is_integer() and abs(value) < 1e15
        return str(int(value)) if is_whole else repr(value).replace(".", mark)
    return value.strip() if isinstance(value, str) else str(value).removesuffix(" 00:00:00")


def _options(names: list[str]) -> str:
    return "; ".join(f"--sheet {shlex.quote(name)}" for name in names[:12])
