"""From an Excel workbook to a grid of text cells."""

import warnings
from collections import Counter

import numpy as np

from . import text
from .columns import first_few, quoted
from .numerals import is_missing, is_number
from .sheets import Area, Book, Sheet, Value, cell_name
from .text import Grid
from .xls import open_xls
from .xlsx import open_xlsx

#: The rectangle around a sheet's cells has at most max(_SMALL_AREA, _AREA_PER_CELL·filled cells).
_SMALL_AREA, _AREA_PER_CELL = 1_000_000, 20
_SEVERAL, _MOST_OFFERED = 4, 12
_ZIP, _OLD = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_UNREADABLE = (
    "it is an archive, or a spreadsheet that is damaged, locked or not Excel's; save it as CSV"
)


def is_workbook(data: bytes) -> bool:
    """Return whether the bytes begin as .xlsx and .xls files do."""
    return data.startswith((_ZIP, _OLD))


def read_sheet(
    data: bytes, wanted: str | None, area: Area | None, limit: int
) -> tuple[Grid, str, list[str]]:
    """Return the cells of the `wanted` sheet or of the one with data, its name, and notes on it."""
    try:
        with warnings.catch_warnings(action="ignore"):  # These are about what saving would lose.
            book = open_xlsx(data, limit) if data.startswith(_ZIP) else open_xls(data)
            if wanted is not None and wanted not in book:
                raise ValueError(f"it has no sheet {wanted!r}; add one of: {_options(list(book))}")
            name, sheet = _the_filled_one(book if wanted is None else {wanted: book[wanted]})
    except (ValueError, ImportError, MemoryError):
        raise
    except Exception:  # The libraries raise errors of every kind on a damaged file.
        raise ValueError(_UNREADABLE) from None
    merged = sheet.spread_merged()
    if area:
        sheet, merged = sheet.within(area), [x for x in merged if area.holds(x.bottom, x.left)]
    _check(sheet, limit)
    return _grid(sheet), name, _notes(sheet, merged)


def _the_filled_one(book: Book) -> tuple[str, Sheet]:
    """Return the sheet that looks most like data, and its name. Only one is kept in memory."""
    ranks, headers, likeliest = {}, {}, Sheet()
    for name, read in book.items():
        ranks[name] = _rank(sheet := read())
        headers[name] = tuple(sheet.values[: sheet.rows.count(min(sheet.rows, default=0))])
        likeliest = sheet if ranks[name] == max(ranks.values()) else likeliest
    if not any(ranks.values()):
        raise ValueError("it is empty")
    filled = [name for name in ranks if ranks[name] == max(ranks.values())]
    if len(filled) > 1:
        header, count = Counter(map(headers.get, filled)).most_common(1)[0]
        alike = _options([name for name in filled if headers[name] == header], " ")
        together = f". If each is an alternative, add {alike}" if count > 1 else ""
        raise ValueError(f"several sheets hold data; add one of: {_options(filled)}{together}")
    return filled[0], likeliest


def _rank(sheet: Sheet) -> int:
    """Return 4 for a sheet with numbers, 3 if that is hidden, 2 for dates, 1 for text, or 0.

    Numbers that are stored as text count if there are several, since a title may hold a year.
    """
    kinds = set(map(type, sheet.values))
    if kinds & {float, bool} or sum(is_number(str(x)) for x in sheet.values) >= _SEVERAL:
        return 4 - sheet.is_hidden
    return 2 if kinds - {str} else bool(kinds or sheet.uncalculated)


def _notes(sheet: Sheet, merged: list[Area]) -> list[str]:
    notes = ["The sheet is hidden."] if sheet.is_hidden else []
    if merged:
        notes.append(f"Merged cells, such as {merged[-1]}, count in each of their rows.")
    if rows := sheet.hidden_rows.intersection(sheet.rows):
        notes.append(f"Hidden rows are read too: {len(rows):,}, from row {min(rows) + 1} on.")
    if columns := sheet.hidden_columns.intersection(sheet.columns):
        notes.append(f"Hidden columns are read too, such as that of {cell_name(0, min(columns))}.")
    return notes


def _check(sheet: Sheet, limit: int) -> None:
    if sheet.uncalculated:
        raise ValueError(
            f"cell {cell_name(*sheet.uncalculated[0])} holds a formula that was never calculated;"
            " open the workbook in a spreadsheet, and save it again"
        )
    if not sheet.values:
        raise ValueError("the cells of --range are empty")
    if sum(len(x) for x in sheet.values if isinstance(x, str)) > limit:
        raise ValueError(f"its text is larger than the limit of {limit // 10**6} MB")
    height, width = (max(x) - min(x) + 1 for x in (sheet.rows, sheet.columns))
    if height * width > min(max(_SMALL_AREA, _AREA_PER_CELL * len(sheet.values)), text.MAX_CELLS):
        raise ValueError(
            f"it is not one table: its {len(sheet.values):,} cells are scattered as far as"
            f" {cell_name(max(sheet.rows), max(sheet.columns))}; name the table with --range"
        )


def _grid(sheet: Sheet) -> Grid:
    """Return a sheet's grid. An error cell becomes text, which is refused if its column is used."""
    used, rows = np.unique(sheet.rows, return_inverse=True)
    left = min(sheet.columns)
    cells = np.zeros((len(used), max(sheet.columns) - left + 1), np.dtypes.StringDType())
    cells[rows, np.array(sheet.columns) - left] = list(map(_text, sheet.values))
    is_exact = np.zeros(cells.shape, bool)
    is_exact[rows, np.array(sheet.columns) - left] = [type(x) is float for x in sheet.values]
    errors = {place: error for place, error in sheet.errors.items() if not is_missing(error)}
    per_column, filled = Counter(column for _, column in errors), Counter(sheet.columns)
    for (row, column), error in errors.items():
        if per_column[column] >= filled[column] - 1:  # It would pass for a column of text.
            raise ValueError(f"cell {cell_name(row, column)} holds the error {error}")
        cells[used.searchsorted(row), column - left] = f"{error} in cell {cell_name(row, column)}"
    return Grid(cells, used + 1, np.full(len(cells), cells.shape[1]), left, is_exact)


def _text(value: Value) -> str:
    if isinstance(value, float):
        is_whole = value.is_integer() and abs(value) < 1e15
        return str(int(value)) if is_whole else repr(value)
    return value.strip() if isinstance(value, str) else str(value).removesuffix(" 00:00:00")


def _options(names: list[str], between: str = "; ") -> str:
    return between.join(first_few((f"--sheet {quoted(name)}" for name in names), _MOST_OFFERED))
