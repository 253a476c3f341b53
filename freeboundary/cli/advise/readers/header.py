"""Finding where the titles end, and whether a header follows."""

import itertools
import re
import statistics
from typing import NamedTuple

from .numerals import as_digit, is_boolean, is_missing, is_number, is_whole, places, roughly
from .text import Grid

_SAMPLE = 500  # This many rows are looked at.
_LATEST = 60  # A header lies within this many rows.
#: A sample lies within _DEVIATIONS + _FOR_FEW/(degrees of freedom) standard deviations.
_DEVIATIONS, _FOR_FEW = 3, 12
NO_ROWS = "it holds no samples: there are no rows below the header"
_ASK = "settle it with --header or --no-header"

Rows = list[list[str]]


def find_header(grid: Grid, has_header: bool | None) -> tuple[list[str] | None, int]:
    """Return the columns' names, if there are any, and the first row of data."""
    columns: Rows = grid.cells[:_SAMPLE].T.tolist()
    columns = [list(map(as_digit, x)) if is_boolean(x) else x for x in columns]
    kind, start = _find(list(map(list, zip(*columns, strict=True))), grid, has_header)
    if kind is None:
        return None, start
    names = grid.cells[start - 1].tolist()
    return ["", *names[:-1]] if kind == "shifted" else names, start


class _Filled(NamedTuple):
    """The later rows with numbers, which are surely data; and the columns that they fill."""

    body: Rows
    used: list[int]
    numeric: list[int]

    @classmethod
    def of(cls, rows: Rows) -> "_Filled":
        with_numbers = [row for row in rows if any(map(is_number, row))]
        if not with_numbers:
            raise _no_numbers(rows)
        body = with_numbers[len(with_numbers) // 2 :]
        counts = [sum(map(bool, column)) for column in zip(*body, strict=True)]
        used = [j for j, count in enumerate(counts) if 2 * count > max(counts) or (count and not j)]
        return cls(body, used, [j for j in used if mostly_numbers([row[j] for row in body])])

    @property
    def key(self) -> int:
        """The first column that is used."""
        return self.used[0]


def _find(rows: Rows, grid: Grid, has_header: bool | None) -> tuple[str | None, int]:
    """Return whether the row before the data is a "plain" header, a "shifted" one or none."""
    filled = _Filled.of(rows)
    if has_header is not False:
        if not filled.numeric and _is_header(rows[:1], list(range(len(rows[0])))):
            return "plain", 1
        kind, row = _row_of_names(rows, filled)
        if kind == "plain" and has_header is None and _could_be_data(rows[row], filled):
            raise ValueError(
                f"line {grid.lines[row]} mixes text and numbers, so it could be a header or"
                f" data; {_ASK}"
            )
        if kind is not None:
            return kind, row + 1
    first = next((i for i, row in enumerate(rows) if _fits(row, grid.lengths[i], filled)), 0)
    above = rows[first - 1] if first and has_header is not False else []
    if sum(map(_is_text, above)) > 1 and not any(map(is_number, above)):
        # There are too few names for the data. That is reported, and not guessed at.
        return "plain", first
    if has_header is None:
        rest, line = rows[first + 1 :], grid.lines[first]
        has_header = _names_are_numbers(rows[first], rest, filled.numeric, line)
    return ("plain", first + 1) if has_header else (None, first)


def _row_of_names(rows: Rows, filled: _Filled) -> tuple[str | None, int]:
    """Return (kind, index) of the last row before the data that has text above numbers."""
    (_, used, numeric), key, found = filled, filled.key, None

    def is_unique_text(i: int) -> bool:
        return _is_text(rows[i][key]) and all(
            row[key] != rows[i][key] or row == rows[i] for row in rows[i + 1 :]
        )

    for i, row in enumerate(rows[:_LATEST]):
        has_number = any(map(is_number, row))
        if _lacks_row_names(rows, i, used):
            return "shifted", i
        named = any(_is_text(row[j]) for j in numeric) and all(row[j] for j in used[1:])
        is_remark = row[0].startswith("# ")
        if named and not is_remark and (key in numeric or not row[key] or is_unique_text(i)):
            if found is not None and (has_number or row == rows[found]):
                break
            found = i
        elif has_number and not is_unique_text(i) and all(row[j] for j in used):
            if found and found == i - 1 and _is_header(rows[i + 1 : i + 2], used):
                continue  # These are settings under names of their own, among the titles.
            break  # This row is data, and not a setting such as "seed,42".
    return (None, 0) if found is None else ("plain", found)


def _could_be_data(names: list[str], filled: _Filled) -> bool:
    """Return whether a row of names holds fractions, with no counter to show it is a header."""
    has_fraction = any(is_number(cell) and not is_whole(cell) for cell in names)
    is_counted = _is_text(names[filled.key]) and all(is_whole(x[filled.key]) for x in filled.body)
    return has_fraction and filled.key in filled.numeric and not is_counted


def _fits(row: list[str], length: int, filled: _Filled) -> bool:
    """Return whether a row looks like those of the data."""
    return (
        length > filled.used[-1]
        and sum(bool(row[j]) for j in filled.used) >= min(2, len(filled.used))
        and not all(_is_text(row[j]) for j in filled.numeric)
    )


def _no_numbers(rows: Rows) -> ValueError:
    empty = [x[0] for x in zip(*rows, strict=True) if x[0] and all(map(is_missing, x[1:]))]
    words = [re.split(r"[\s;|]+", " ".join(row)) for row in rows]
    if not any(is_number(word) for line in words for word in line):
        if all(sum(map(bool, row)) == 1 < sum(map(bool, rows[-1])) for row in rows[:-1]):
            return ValueError(NO_ROWS)
        if empty:
            return ValueError(f"it holds no samples: the column {empty[0]!r:.40} is empty")
        return ValueError(
            "it holds no numbers; if its outcomes are words, name the good one with --success"
        )
    if len(set(map(len, words[len(words) // 2 :]))) > 1:
        return ValueError("it is not one table, but a report: its lines differ in form")
    return ValueError("it holds no numbers; if it should, name its delimiter with --delimiter")


def mostly_numbers(cells: list[str]) -> bool:
    """Return whether over half of the cells that are not missing are numbers."""
    return sum(map(is_number, cells)) > sum(map(_is_text, cells))


def _is_text(cell: str) -> bool:
    return not (is_missing(cell) or is_number(cell))


def _lacks_row_names(rows: Rows, i: int, used: list[int]) -> bool:
    """Return whether a header lacks a name for a first column that counts rows, as in R."""
    row, counts = rows[i], [row[0] for row in rows[i + 1 : i + 5]]
    names, last = row[: used[-1]], row[used[-1]]
    return len(used) > 2 and counts == list("1234") and not last and all(map(_is_text, names))


def _is_header(rows: Rows, used: list[int]) -> bool:
    return any(len({row[j] for j in used if _is_text(row[j])}) == len(used) for row in rows)


def _names_are_numbers(first: list[str], rest: Rows, numeric: list[int], line: int) -> bool:
    """Return whether a first row of numbers, such as staffing levels, names the columns."""
    names = [first[j] for j in numeric if first[j]]
    if len(rest) < 2 or len(set(names)) < max(len(names), 2) or not all(map(is_number, names)):
        return False
    if any(_is_text(cell) and any(cell in row for row in rest) for cell in first):
        return False  # It has a label that comes again.
    columns = [[row[j] for row in rest if is_number(row[j])] for j in numeric if first[j]]
    if not any(columns):
        return False
    values = [roughly(name) for name in names]
    rising = all(a < b for a, b in itertools.pairwise(values))
    scores = _scores(values, columns)
    rounder = max(map(places, names)) < statistics.median(places(x) for c in columns for x in c)
    if rising and rounder and not any(map(places, names)) and statistics.median(scores) > 1:
        return True
    steps = {round(b - a, 9) for a, b in itertools.pairwise(values)}
    even = len(names) > 2 and len(steps) == 1
    doubtful = (rising or min(scores) > 1) and (rounder or even or max(scores) > 1)
    if doubtful:
        raise ValueError(
            f"the numbers on line {line} could be the columns' names or samples; {_ASK}"
        )
    return False


def _scores(values: list[float], columns: Rows) -> list[float]:
    """Return each value's distance from its column, scaled so that above 1 it is no sample."""
    samples = [[roughly(cell) for cell in column] or [0.0] for column in columns]
    dof = max(1, sum(len(x) - 1 for x in samples))
    spread = (sum(statistics.pvariance(x) * len(x) for x in samples) / dof) ** 0.5
    limit = max((_DEVIATIONS + _FOR_FEW / dof) * spread, 1e-300)
    return [abs(v - statistics.fmean(x)) / limit for v, x in zip(values, samples, strict=True)]
