"""From bytes to a grid of text cells."""

import codecs
import csv
import io
import itertools
import re
from array import array
from typing import NamedTuple

import charset_normalizer
import numpy as np

from .numerals import MEASURED, as_digit, is_number

MAX_CELLS = 30_000_000
DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ALPHABETS = [f"cp{page}" for page in range(1250, 1259)]
_OTHER_SCRIPTS = ["cp874", "cp932", "gbk", "cp949", "cp950"]
_NOT_TEXT = (b"\x1f\x8b", b"\x89HDF", b"%PDF", b"PAR1")
_SNIFFED = 1 << 20  # The delimiter is guessed from this many characters.
_CHUNK = 1 << 15  # Cells are packed this many at a time.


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
    """Return the text, and the encoding's name."""
    if data.startswith(_NOT_TEXT):
        raise ValueError("it is an archive or another binary file; save it as CSV")
    name = encoding or _marked(data)
    guessed = name is None
    try:
        text = data.decode(name := name or _guess(data))
    except LookupError:
        raise ValueError(f"--encoding {name} is not known; try utf-8, utf-16 or cp1252") from None
    except UnicodeError as error:
        raise ValueError(
            f"it is not valid {name} ({error}); name another with --encoding"
        ) from None
    if "\0" in text:
        raise ValueError("it holds NUL characters, so it is damaged or needs --encoding")
    note = " (a guess; set --encoding if labels look wrong)" if guessed else ""
    return text.replace("\ufeff", "").rstrip("\x1a"), name + note


def _marked(data: bytes) -> str | None:
    """Return the encoding, if the bytes leave no doubt."""
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    head = data[:4096]
    if head.count(0) > len(head) / 8:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeError:
        # A code page seldom makes valid UTF-8, so much of that means a damaged UTF-8 file.
        text = data.decode("utf-8", "replace")
        foreign = len(text) - len(text.encode("ascii", "ignore"))
        return "utf-8" if foreign > 4 * text.count("\ufffd") else None
    return "utf-8"


def _guess(data: bytes) -> str:
    words = (match[0] for match in re.finditer(rb"[A-Za-z]{0,20}[\x80-\xff][^\r\n,;\t]*", data))
    sample = b" ".join(dict.fromkeys(itertools.islice(words, 100_000)))
    # A few labels are little evidence. Accents within Latin words are taken for Western ones.
    other_script = re.search(
        rb"[\xc0-\xff][\x80-\xff]{2}|[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", sample
    )
    if not (other_script or re.search(rb"[A-Za-z][\xa3\xb3\xb9\xbf][A-Za-z]", sample)):
        return "cp1252"
    # Alphabets keep their small letters in the top 32 bytes. Two-byte scripts do not.
    top, foreign = (sum(byte >= least for byte in sample) for least in (0xE0, 0x80))
    is_alphabet = 3 * top > 2 * foreign
    pages = _ALPHABETS if is_alphabet or not other_script else _ALPHABETS + _OTHER_SCRIPTS
    # A guess may misspell a label, but it may not turn a currency sign into a letter.
    signs = b"".join(set(re.findall(rb"(?<![^\s,;\"-])[\xa3\xa5](?= ?[0-9])", data[:_SNIFFED])))
    pages = [page for page in pages if signs.decode(page, "replace") == signs.decode("cp1252")]
    found = charset_normalizer.from_bytes(sample, cp_isolation=pages).best()
    return found.encoding if found else "cp1252"


def split(text: str, delimiter: str | None) -> tuple[Grid, str]:
    """Return the cells, and the name of the delimiter."""
    if re.match(r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:|\s*\[[\s\[\]0-9eE.,+-]*\]\s*$', text):
        raise ValueError("it is JSON, and not a table; save the results as CSV")
    # This line is Excel's own hint.
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):
        names = {mark: name for name, mark in DELIMITERS.items()}
        delimiter, text = delimiter or names.get(declared[1]), text[declared.end() :]
    delimiter = delimiter or _sniff(text[:_SNIFFED])
    parts, lines, lengths = _read(text, DELIMITERS[delimiter])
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
    return grid if filled.all() else grid.only(filled), delimiter


def _read(text: str, delimiter: str) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
    """Return all the cells, packed in pieces, and each row's first line and length."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    cells: list[str] = []
    parts, lines, lengths, line = [], array("q"), array("q"), 1

    def pack() -> None:
        parts.append(np.array(list(map(str.strip, cells)), np.dtypes.StringDType()))
        cells.clear()

    try:
        for row in reader:
            if reader.line_num > line and any(_swallows_rows(cell, delimiter) for cell in row):
                raise csv.Error("a quotation mark is not closed")
            if row:
                cells += row
                lines.append(line)
                lengths.append(len(row))
                if len(cells) > _CHUNK:
                    pack()
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line} is not valid CSV: {error}") from None
    pack()
    return parts, np.array(lines, int), np.array(lengths, int)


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
