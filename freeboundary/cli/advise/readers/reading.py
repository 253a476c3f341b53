"""One file of results, and an account of how it was read."""

import os
import stat
import sys
from collections.abc import Sequence
from typing import IO, Any, NamedTuple

from . import body, workbook
from .columns import Question
from .gathering import gather
from .header import find_header
from .results import Results
from .selecting import Posed, header_beside_words, kept_rows, with_successes
from .text import decode, split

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


class _Form(NamedTuple):
    """How the bytes became a table."""

    encoding: str | None
    delimiter: str | None
    sheet: str | None
    title_rows: int = 0
    header: bool = False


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
) -> Results:
    """`label` is the file's own, if it is one of several."""
    if workbook.is_workbook(data):
        grid, sheet = workbook.read_sheet(data, sheet, decimal, MAX_BYTES)
        form, is_whole = _Form(None, None, sheet), True
    else:
        text, encoding = decode(data, encoding)
        grid, delimiter = split(text, delimiter)
        form, is_whole = _Form(encoding, delimiter, None), text.endswith(("\n", "\r"))
        del text
    names, start = (
        header_beside_words(grid, success, header) if success else find_header(grid, header)
    )
    form = form._replace(title_rows=start - (names is not None), header=names is not None)
    grid, notes = body.body_of(grid.only(slice(start, None)), names, is_whole)
    if where:
        before, grid = len(grid.lines), kept_rows(grid, names, _several(where))
        notes.append(f"--where keeps {len(grid.lines):,} of the {before:,} rows.")
    body.refuse_overflow(grid, names, body.unnumbered(grid, names), form.sheet is not None)
    posed = Posed(grid, names, layout, _several(alternative), _several(value))
    if success:
        posed, note = with_successes(posed, success)
        notes.append(note)
    results = gather(posed, _several(pair_by), decimal, form.delimiter or "comma", label)
    results.reading.update(form._asdict(), notes=notes + results.reading["notes"])
    return results


def _several(given: str | Sequence[str] | None) -> Sequence[str]:
    return [given] if isinstance(given, str) else given or ()
