"""From an Excel workbook to a grid of text cells."""

import io
import re
import shlex
import zipfile
import zlib
from typing import Any

import numpy as np

from . import text
from .text import Grid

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
    import python_calamine as calamine

    try:
        if data.startswith(_ZIP):
            _check_size(data, limit)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        if wanted is not None and wanted not in names:
            raise ValueError(f"it has no sheet {wanted!r}; add one of: {_options(names)}")
        sheets = {}
        for name in names if wanted is None else [wanted]:
            sheet = book.get_sheet_by_name(name)
            sheets[name] = sheet.to_python(skip_empty_area=False) if sheet.height else []
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise ValueError(_UNREADABLE) from None
    filled = [
        k for k, rows in sheets.items() if any(isinstance(x, float | int) for r in rows for x in r)
    ]
    filled = filled or [name for name, rows in sheets.items() if rows]
    if len(filled) > 1:
        raise ValueError(f"several sheets hold data; add one of: {_options(filled)}")
    if not filled:
        raise ValueError("it is empty")
    mark = "," if decimal == "comma" else "."
    cells = np.array(
        [[_text(x, mark) for x in row] for row in sheets[filled[0]]], np.dtypes.StringDType()
    )
    used = cells != ""
    if not used.any():
        raise ValueError("it is empty")
    grid = Grid(cells[:, used.any(axis=0).argmax() :], np.arange(1, len(cells) + 1), np.zeros(0))
    lengths = np.full(len(cells), grid.cells.shape[1])
    return grid._replace(lengths=lengths).only(used.any(axis=1)), filled[0]


def _check_size(data: bytes, limit: int) -> None:
    """A small file can unpack to a huge one, and the reader fills all before the last cell."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise ValueError(_UNREADABLE)
        if sum(part.file_size for part in archive.infolist()) > limit:
            raise ValueError(f"unpacked, it is larger than the limit of {limit // 10**6} MB")
        cells = 0
        for part in archive.infolist():
            with archive.open(part) as file:
                xml = file.read(part.file_size + 1)
            places = re.findall(rb"""\sr\s*=\s*["']([A-Za-z]*)([0-9]+)""", xml)
            letters = max({x.upper() for x, _ in places}, key=lambda x: (len(x), x), default=b"")
            width = sum((x - 64) * 26**i for i, x in enumerate(letters[::-1]))
            cells += max(width, 1) * max((int(row) for _, row in places), default=0)
    if cells > text.MAX_CELLS:
        raise ValueError(f"it has more than the limit of {text.MAX_CELLS:,} cells")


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
