"""The unit of a file's numbers, wherever it is written. Numbers are compared only in one unit."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .columns import Column, fold, quoted
from .numerals import MEASURED, SYMBOLS, is_missing, is_number
from .text import Grid

_SAMPLE = 500  # The last rows, which show whether a column has units.
#: The units that are known in a name or in a column of their own, each with its other spellings.
_SPELLINGS = (
    "ns nsec nanos nanoseconds, μs us usec micros microseconds, ms msec millis milliseconds,"
    " s sec secs seconds, min mins minutes, h hr hrs hours, days, bytes, kb, mb, gb, kib, mib, gib,"
    " mg, g, kg, lb lbs, mm, cm, km, % pct percent, $ usd, € eur, £ gbp, ¥ jpy, cents"
)
_KNOWN = {word: some.split()[0] for some in _SPELLINGS.split(",") for word in some.split()}
#: A name gives its unit in brackets, or as its last word.
_IN_NAME = re.compile(r".*[(\[](?:in )?([^()\[\]]+)[)\]]|.*[ _./]([^ _./]+)")
_ALSO_WORDS = ("g", "h", "us", "min", "days")  # As in "plan h", "sales us" and "latency min".
_NAMES_UNITS = re.compile(r"(?:(.*?)[ _.-]?)(?:units?|uom|currency)")


class Unit(NamedTuple):
    """A unit, which is "" for plain numbers, and where it was seen, in words."""

    name: str
    where: str
    is_in_cells: bool = False


class Dropped(NamedTuple):
    """What `without_units` did and found."""

    units: dict[int, str]  # The unit that each column had, by the column's number.
    fault: str | None  # Why a column's units could not be dropped.
    plain: tuple[
        int, str
    ]  # The last row that must be no data, as it lacks its unit; and the fault.


def without_units(grid: Grid, value: Sequence[str]) -> Dropped:
    """Drop, in place, each unit that the numbers of a column share.

    Labels such as "7B" keep theirs. They come first or repeat, and are not named in `value`.
    """
    units, fault, plain = {}, None, (-1, "")
    ends = [[x for x in cells if not is_missing(x)] for cells in grid.cells[-_SAMPLE:].T.tolist()]
    for j in _measured_columns(ends, grid.cells[0], value):
        cells = grid.cells[:, j].tolist()
        found = {row: match for row, match in enumerate(map(MEASURED.fullmatch, cells)) if match}
        # This is the first row of each unit.
        first_rows = {match[2]: row for row, match in reversed(found.items())}
        cited = [f"{found[i][0]!r:.40} (line {grid.lines[i]})" for i in first_rows.values()]
        mixed = _in_different_units(*[*cited, "the plain numbers in its column"][:2])
        bare = max((i for i, x in enumerate(cells) if i not in found and is_number(x)), default=-1)
        if len(first_rows) > 1 or bare > min(found):
            fault = mixed
        else:
            grid.cells[list(found), j] = [match[1] for match in found.values()]
            units[j], plain = next(iter(first_rows)), max(plain, (bare, mixed))
    return Dropped(units, fault, plain)


def _measured_columns(ends: list[list[str]], top: np.ndarray, value: Sequence[str]) -> list[int]:
    """Return the columns whose last cells, `ends`, mostly have units, and that hold no labels."""
    counts = [sum(map(bool, map(MEASURED.fullmatch, cells))) for cells in ends]
    with_units = [j for j, cells in enumerate(ends) if 2 * counts[j] >= len(cells) > 1]
    has_numbers = any(is_number(x[-1]) for x in ends if x) or len(with_units) > 1

    def holds_labels(j: int) -> bool:
        is_named = not {fold(top[j]), str(j + 1)}.isdisjoint(map(fold, value))
        is_wide = len(with_units) == len(ends) and _are_alike(ends[j], ends[-1])
        if is_named or is_wide or not has_numbers or j == len(ends) - 1:
            return False
        return j == 0 or 2 * len(set(ends[j])) <= len(ends[j])

    return [j for j in with_units if not holds_labels(j)]


def _are_alike(cells: list[str], last: list[str]) -> bool:
    """Return whether a column's unit is the last one's, or both are known and it seldom repeats."""
    units = {found[2] for x in (cells, last) if (found := MEASURED.fullmatch(x[-1]))}
    return len(units) == 1 or (all(map(_known, units)) and 2 * len(set(cells)) > len(cells))


def units_of(
    grid: Grid, measured: list[Column], columns: list[Column], dropped: dict[int, str]
) -> list[Unit]:
    """Return the unit of each `measured` column: by its cells, a column of units, or its name."""
    stated = [unit for c in columns for unit in _stated_in(c, grid, measured, columns)]
    found = []
    for c in (c for c in measured if c.cells):
        symbols = (x for cell in c.cells if is_number(cell) for x in cell if x in SYMBOLS)
        in_cells, where = dropped.get(c.number) or next(symbols, ""), f"the numbers of {c.title}"
        if in_cells:
            # A currency sign is often left off, which is no change of scale.
            found.append(Unit(_known(in_cells) or in_cells, where, in_cells not in SYMBOLS[1:]))
        elif not stated:
            found.append(Unit(unit_in_name(c.given), where))
    return found + stated


def _stated_in(
    column: Column, grid: Grid, measured: list[Column], columns: list[Column]
) -> list[Unit]:
    """Return the entries of a column such as "time_unit", if it speaks of the `measured` ones."""
    named = _NAMES_UNITS.fullmatch(column.name)
    if not named or column in measured or not any(_known(x) or "/" in x for x in column.cells):
        return []
    about = [c for c in columns if named[1] and named[1] in c.name and c is not column]
    if about and not set(about) & set(measured):
        return []
    entries = dict.fromkeys(grid.cells[:, column.number].tolist())
    return [
        Unit(_known(x) or x, f"the rows of --where {quoted(f'{column.given}={x:.20}')}")
        for x in entries
        if not is_missing(x)
    ]


def unit_in_name(name: str) -> str:
    """Return the known unit that ends a name such as "time (ms)" or "time_ms", or ""."""
    found = _IN_NAME.fullmatch(fold(name))
    if not found or found[2] in _ALSO_WORDS:
        return ""
    word = found[1] or found[2]
    return word if "/" in word and any(map(_known, word.split("/"))) else _known(word)


def _known(word: str) -> str:
    return _KNOWN.get(fold(word), "")


def require_one_unit(units: Iterable[Unit]) -> None:
    """Refuse two different units, and plain numbers beside numbers that carry a unit."""
    distinct = {unit.name: unit for unit in sorted(units, key=lambda unit: unit.is_in_cells)}
    if not any(unit.is_in_cells for unit in distinct.values()):
        distinct.pop("", None)
    if len(distinct) > 1:
        cited = [f"{x.where} ({f'in {x.name}' if x.name else 'plain'})" for x in distinct.values()]
        raise ValueError(_in_different_units(*cited[:2]))


def _in_different_units(first: str, second: str) -> str:
    return f"{first} and {second} are in different units; make them agree"
