"""From bytes to a grid of text cells."""

import csv
import io
import re
from array import array
from typing import NamedTuple

import chardet
import numpy as np

from .numerals import MEASURED, as_digit, is_number

MAX_CELLS = 30_000_000
DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}
_SNIFFED = 1 << 20  # The delimiter is guessed from this many characters.
_CHUNK = 1 << 15  # Cells are packed this many at a time.
_NO_TEXT = "If it is an archive or another binary file, save it as CSV; if not, add --encoding"


class Grid(NamedTuple):
    """The rows that are not empty, stripped and padded, with each one's line and own length."""

    cells: np.ndarray
    lines: np.ndarray
    lengths: np.ndarray
    left: int | None = None  # In a sheet, the number of the first column.
    is_exact: np.ndarray | None = None  # In a sheet, which cells hold numbers and not text.

    def only(self, which: slice | np.ndarray) -> "Grid":
        """Return a grid of some of the rows."""
        is_exact = None if self.is_exact is None else self.is_exact[which]
        return Grid(self.cells[which], self.lines[which], self.lengths[which], self.left, is_exact)


def decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    """Return the text, and the encoding's name.

    The old Mac and DOS code pages are left to --encoding, since in a short file they would often
    win over Windows's, and make a letter of the space between thousands.
    """
    era = chardet.EncodingEra.MODERN_WEB
    name = encoding or chardet.detect(data, encoding_era=era, max_bytes=len(data) + 1)["encoding"]
    try:
        text = data.decode(name := name or "utf-8")
    except LookupError:
        raise ValueError(f"--encoding {name} is not known; try utf-8, utf-16 or cp1252") from None
    except UnicodeError as error:
        raise ValueError(f"it is not valid {name} ({error}). {_NO_TEXT}") from None
    if "\0" in text:
        raise ValueError(f"it holds NUL characters, and may be damaged. {_NO_TEXT}")
    is_sure = encoding or name.lower().startswith(("ascii", "utf"))
    note = "" if is_sure else " (a guess; set --encoding if labels look wrong)"
    return text.replace("\ufeff", "").rstrip("\x1a"), name.lower() + note


def split(text: str, delimiter: str | None) -> tuple[Grid, np.ndarray, str]:
    """Return the cells, the row in which a spreadsheet shows each line, and the delimiter's name.

    A spreadsheet hides a first line such as "sep=;", and shows a cell of several lines in one row.
    """
    if re.match(r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:|\s*\[[\s\[\]0-9eE.,+-]*\]\s*$', text):
        raise ValueError("it is JSON, and not a table; save the results as CSV")
    # This line is Excel's own hint.
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):
        names = {mark: name for name, mark in DELIMITERS.items()}
        delimiter, text = delimiter or names.get(declared[1]), text[declared.end() :]
    delimiter = delimiter or _sniff(text[:_SNIFFED])
    parts, lines, rows, lengths = _read(text, DELIMITERS[delimiter])
    width = lengths.max(initial=0)
    if len(lines) * width > MAX_CELLS:
        raise ValueError(f"it has more than the limit of {MAX_CELLS:,} cells")
    cells = np.concatenate(parts)
    parts.clear()
    if len(cells) < len(lines) * width:
        flat, cells = cells, np.zeros((len(lines), width), cells.dtype)
        cells[np.arange(width) < lengths[:, None]] = flat
    grid = Grid(cells.reshape(len(lines), width), lines, lengths)
    filled = (grid.cells != "").any(axis=1)
    if not filled.any():
        raise ValueError("it is empty")
    return grid if filled.all() else grid.only(filled), rows[filled] - bool(declared), delimiter


def _read(text: str, delimiter: str) -> tuple[list[np.ndarray], np.ndarray, np.ndarray, np.ndarray]:
    """Return all the cells, packed in pieces, and each row's first line, number and length."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    cells: list[str] = []
    parts, lines, rows, lengths, line = [], array("i"), array("i"), array("i"), 1

    def pack() -> None:
        parts.append(np.array(list(map(str.strip, cells)), np.dtypes.StringDType()))
        cells.clear()

    try:
        for number, row in enumerate(reader, 1):
            if reader.line_num > line and any(_swallows_rows(cell, delimiter) for cell in row):
                raise csv.Error("a quotation mark is not closed")
            if row:
                cells += row
                lines.append(line)
                rows.append(number)
                lengths.append(len(row))
                if len(cells) > _CHUNK:
                    pack()
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line} is not valid CSV: {error}") from None
    pack()
    return parts, np.array(lines, int), np.array(rows), np.array(lengths, int)


def _swallows_rows(cell: str, delimiter: str) -> bool:
    return any(
        delimiter in line and is_number(line.rsplit(delimiter)[-1].strip())
        for line in cell.split("\n")[1:]
    )


def _sniff(text: str) -> str:
    """Return the delimiter that sets a number apart in most rows. A comma is the last choice."""
    lines, scores = re.split(r"\r\n?|\n", text, maxsplit=2000)[:2000], {}
    for name in ("tab", "semicolon", "bar", "comma"):
        rows = (
            next(csv.reader([line[:10_000]], delimiter=DELIMITERS[name], skipinitialspace=True), [])
            for line in lines
        )
        scores[name] = sum(
            len(row) > 1
            and any(is_number(as_digit(x)) or MEASURED.fullmatch(x) for x in map(str.strip, row))
            for row in rows
        )
    likely = (name for name, score in scores.items() if 2 * score > max(scores.values()))
    return next(likely, "comma")
