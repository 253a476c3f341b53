"""From an Excel workbook to a grid of text cells."""

import contextlib
import shlex
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from . import text
from .numerals import is_missing
from .sheets import Census, Sheet, cell_name, open_xlsx
from .text import Grid
from .xls import open_xls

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
    with _damage_refused():
        book = open_xlsx(data, limit) if data.startswith(_ZIP) else open_xls(data)
        if wanted is not None and wanted not in book:
            raise ValueError(f"it has no sheet {wanted!r}; add one of: {_options(list(book))}")
        sheets = {name: book[name]() for name in (book if wanted is None else [wanted])}
        name = _the_filled_one(sheets)
        _check(sheets[name].census, limit)
        return _grid(sheets[name], "," if decimal == "comma" else "."), name


@contextlib.contextmanager
def _damage_refused() -> Iterator[None]:
    """The libraries raise errors of every kind on a damaged file."""
    try:
        yield
    except (ValueError, ImportError, MemoryError):
        raise
    except Exception:
        raise ValueError(_UNREADABLE) from None


def _the_filled_one(sheets: dict[str, Sheet]) -> str:
    filled = [name for name, sheet in sheets.items() if sheet.census.has_numbers]
    if len(filled) > 1:
        filled = [name for name in filled if not _has_only_dates(sheets[name])]
    filled = filled or [
        k for k, (census, _) in sheets.items() if census.cells or census.uncalculated
    ]
    if len(filled) > 1:
        raise ValueError(f"several sheets hold data; add one of: {_options(filled)}")
    if not filled:
        raise ValueError("it is empty")
    return filled[0]


def _has_only_dates(sheet: Sheet) -> bool:
    """A date is stored as a number, so only reading a sheet of notes tells it from data."""
    census = sheet.census
    if _area(census) > _SMALL_AREA or census.characters > _SMALL_AREA:
        return False
    return not any(isinstance(cell, float | int) for row in sheet.read() for cell in row)


def _area(census: Census) -> int:
    height, width = (max(x) - min(x) + 1 for x in (census.rows, census.columns))
    return height * width


def _check(census: Census, limit: int) -> None:
    if census.uncalculated:
        raise ValueError(
            f"cell {cell_name(*census.uncalculated)} holds a formula that was never calculated;"
            " open the workbook in a spreadsheet, and save it again"
        )
    if census.cells > text.MAX_CELLS:
        raise ValueError(f"it has more than the limit of {text.MAX_CELLS:,} cells")
    if census.characters > limit:
        raise ValueError(f"its text is larger than the limit of {limit // 10**6} MB")
    if _area(census) > min(max(_SMALL_AREA, _AREA_PER_CELL * census.cells), text.MAX_CELLS):
        raise ValueError(
            f"it is not one table: its {census.cells:,} cells are scattered as far as"
            f" {cell_name(max(census.rows), max(census.columns))}; delete the stray ones"
        )


def _grid(sheet: Sheet, mark: str) -> Grid:
    """An error cell becomes text, which is refused if its column is used."""
    census, top, left = sheet.census, min(sheet.census.rows), min(sheet.census.columns)
    shape = max(census.rows) - top + 1, max(census.columns) - left + 1
    cells = np.zeros(shape, np.dtypes.StringDType())
    for row, found in enumerate(sheet.read()):  # A cell outside the census is an IndexError.
        if filled_at := [j for j, x in enumerate(found) if x != ""]:
            cells[row, filled_at] = [_text(found[j], mark) for j in filled_at]
    errors = {place: error for place, error in census.errors.items() if not is_missing(error)}
    per_column = Counter(column for _, column in errors)
    filled = (cells != "").sum(axis=0)
    for (row, column), error in errors.items():
        if per_column[column] >= filled[column - left] - 1:  # It would pass for a column of text.
            raise ValueError(f"cell {cell_name(row, column)} holds the error {error}")
        cells[row - top, column - left] = f"{error} in cell {cell_name(row, column)}"
    used = cells != ""
    if not used.any():
        raise ValueError("it is empty")
    cells = cells[:, used.any(axis=0).argmax() :]
    lines, lengths = top + np.arange(1, len(cells) + 1), np.full(len(cells), cells.shape[1])
    return Grid(cells, lines, lengths).only(used.any(axis=1))


def _text(cell: Any, mark: str) -> str:
    if isinstance(cell, float):
        return (
            str(int(cell))
            if cell.is_integer() and abs(cell) < 1e15
            else repr(cell).replace(".", mark)
        )
    return str(cell).strip()


def _options(names: list[str]) -> str:
    return "; ".join(f"--sheet {shlex.quote(name)}" for name in names[:12])
