"""One file of results, and an account of how it was read."""

import contextlib
import os
import stat
import sys
from collections.abc import Iterator, Sequence
from typing import IO, Any

from ...output import printable
from . import areas, body, workbook
from .columns import Question
from .gathering import gather
from .header import find_header
from .last_rows import first_line_apart
from .results import Results
from .selecting import Posed, header_beside_words, kept_rows, with_successes
from .sheets import Area
from .summaries import refuse_transposed
from .text import Grid, decode, split
from .units import Dropped, without_units

MAX_BYTES = 100_000_000


def read_bytes(path: str) -> bytes:
    """Return what a file holds, or standard input for "-"."""
    with _naming(path):
        if path == "-":
            return _bytes(sys.stdin.buffer, 0)
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
            return _bytes(file, status.st_size * stat.S_ISREG(status.st_mode))


@contextlib.contextmanager
def _naming(path: str, sheet: str | None = None) -> Iterator[None]:
    """Let any error say which file it is about."""
    name = ("standard input" if path == "-" else path) + (f", sheet {sheet!r}" if sheet else "")
    try:
        yield
    except OSError as error:
        raise ValueError(f"cannot read {name}: {error.strerror}") from None
    except ValueError as error:
        kind = Question if isinstance(error, Question) else ValueError
        raise kind(f"cannot read {name}: {error}") from None


def _bytes(file: IO[bytes], size: int) -> bytes:
    if size > MAX_BYTES or len(data := file.read(MAX_BYTES + 1)) > MAX_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_BYTES // 10**6} MB")
    return data


def interpret(
    path: str,
    data: bytes,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    sheet: str | None = None,
    area: str | None = None,
    **hints: Any,
) -> Results:
    """Return the results in a file's bytes. A refusal offers any tables that --range could name."""
    with _naming(path, sheet if hints.get("label") else None):
        cells, notes = None if area is None else Area.named(area), list[str]()
        if workbook.is_workbook(data):
            grid, sheet, notes = workbook.read_sheet(data, sheet, cells, MAX_BYTES)
            encoding, delimiter, is_whole, rows = None, None, True, grid.lines
        else:
            text, encoding = decode(data, encoding)
            grid, rows, delimiter = split(text, delimiter)
            grid, sheet = areas.cropped(grid._replace(lines=rows), cells) if cells else grid, None
            is_whole = text.endswith(("\n", "\r"))
            del text
        try:
            results = _of_grid(grid, delimiter or "comma", is_whole, **hints)
        except ValueError as error:
            if cells or not (tables := areas.tables_in(grid._replace(lines=rows))):
                raise
            offer = " or ".join(f"--range {table}" for table in tables)
            said = str(error) if isinstance(error, Question) else printable(str(error))
            raise Question(f"{said}\nIf the samples are only a part of it, add {offer}") from None
    notes += results.reading["notes"]
    results.reading.update(encoding=encoding, delimiter=delimiter, sheet=sheet, notes=notes)
    return results


def _of_grid(
    grid: Grid,
    delimiter: str,
    is_whole: bool,
    *,
    decimal: str | None = None,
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
    """Return the results in a grid. `label` is the file's own, if it is one of several."""
    apart_from = first_line_apart(grid.lines)
    dropped = Dropped({}, None, (-1, "")) if success else without_units(grid, _several(value))
    if not (layout or value or success):
        refuse_transposed(grid)
    try:
        found = header_beside_words(grid, success, header) if success else find_header(grid, header)
        names, start = found
        if start <= (bare := dropped.plain[0]):
            if grid.cells[bare, 0] or header is False:
                raise ValueError(dropped.plain[1])
            # With neither a label nor units, that row numbers the columns.
            names, start = grid.cells[bare].tolist(), bare + 1
        grid, notes = body.body_of(grid.only(slice(start, None)), names, is_whole)
        if where:
            before, grid = len(grid.lines), kept_rows(grid, names, _several(where))
            notes.append(f"--where keeps {len(grid.lines):,} of the {before:,} rows.")
        body.refuse_overflow(grid, names, body.unnumbered(grid, names))
        posed = Posed(
            grid, names, layout, _several(alternative), _several(value), has_sigma, apart_from
        )
        if success:
            posed, note = with_successes(posed, success)
            notes.append(note)
        results = gather(posed, _several(pair_by), decimal, delimiter, label, dropped.units)
    except ValueError as error:
        raise ValueError(dropped.fault) if dropped.fault else error from None
    of_units = [f"The unit {x!r} of column {j + 1} is dropped." for j, x in dropped.units.items()]
    notes = of_units + notes + results.reading["notes"]
    results.reading.update(header=bool(names), title_rows=start - bool(names), notes=notes)
    return results


def _several(given: str | Sequence[str] | None) -> Sequence[str]:
    return [given] if isinstance(given, str) else given or ()
