"""One file of results, and an account of how it was read."""

import os
import stat
import sys
from collections.abc import Sequence
from typing import IO, Any

from . import body, workbook
from .columns import Question
from .gathering import gather
from .header import find_header
from .results import Results
from .selecting import Posed, header_beside_words, kept_rows, with_successes
from .text import decode, split
from .units import without_units

MAX_BYTES = 100_000_000


def read_results(path: str, **hints: Any) -> Results:
    """Read a file, or standard input for "-". `hints` are the command's options for reading."""
    name = "standard input" if path == "-" else path
    try:
        if path == "-":
            return _interpret(_bytes(sys.stdin.buffer, 0), **hints)
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
            return _interpret(_bytes(file, status.st_size * stat.S_ISREG(status.st_mode)), **hints)
    except OSError as error:
        raise ValueError(f"cannot read {name}: {error.strerror}") from None
    except ValueError as error:
        kind = Question if isinstance(error, Question) else ValueError
        raise kind(f"cannot read {name}: {error}") from None


def _bytes(file: IO[bytes], size: int) -> bytes:
    if size > MAX_BYTES or len(data := file.read(MAX_BYTES + 1)) > MAX_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_BYTES // 10**6} MB")
    return data


def _interpret(
    data: bytes,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    header: bool | None = None,
    layout: str | None = None,
    alternative: str | Sequence[str] = (),
    value: str | Sequence[str] = (),
    pair_by: str | Sequence[str] = (),
    where: str | Sequence[str] = (),
    success: str | None = None,
    label: str | None = None,
    has_sigma: bool = False,
) -> Results:
    """`label` is the file's own, if it is one of several."""
    if workbook.is_workbook(data):
        grid, sheet = workbook.read_sheet(data, sheet, decimal, MAX_BYTES)
        encoding, delimiter, is_whole = None, None, True
    else:
        text, encoding = decode(data, encoding)
        grid, delimiter = split(text, delimiter)
        sheet, is_whole = None, text.endswith(("\n", "\r"))
        del text
    of_units, fault = ([], None) if success else without_units(grid, _several(value))
    try:
        found = header_beside_words(grid, success, header) if success else find_header(grid, header)
        names, start = found
        grid, notes = body.body_of(grid.only(slice(start, None)), names, is_whole)
        if where:
            before, grid = len(grid.lines), kept_rows(grid, names, _several(where))
            notes.append(f"--where keeps {len(grid.lines):,} of the {before:,} rows.")
        body.refuse_overflow(grid, names, body.unnumbered(grid, names))
        posed = Posed(grid, names, layout, _several(alternative), _several(value), has_sigma)
        if success:
            posed, note = with_successes(posed, success)
            notes.append(note)
        results = gather(posed, _several(pair_by), decimal, delimiter or "comma", label)
    except ValueError as error:
        raise ValueError(fault) if fault else error from None
    form = {"encoding": encoding, "delimiter": delimiter, "sheet": sheet, "header": bool(names)}
    notes = of_units + notes + results.reading["notes"]
    results.reading.update(form, title_rows=start - bool(names), notes=notes)
    return results


def _several(given: str | Sequence[str] | None) -> Sequence[str]:
    return [given] if isinstance(given, str) else given or ()
