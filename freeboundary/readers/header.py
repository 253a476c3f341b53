"""Finding where the titles end, and whether a header follows."""

import itertools
import re
import statistics

from .numerals import as_digit, is_boolean, is_missing, is_number, is_whole, places, roughly
from .text import Grid

_SAMPLE = 500  # Rows that are looked at.
_LATEST = 60  # A header lies within this many.
_ASK = "settle it with --header or --no-header"

Rows = list[list[str]]


def find_header(grid: Grid, has_header: bool | None) -> tuple[list[str] | None, int]:
    """The columns' names, if there are any, and the first row of data."""
    columns: Rows = grid.cells[:_SAMPLE].T.tolist()
    columns = [list(map(as_digit, x)) if is_boolean(x) else x for x in columns]
    kind, start = _find(list(map(list, zip(*columns, strict=True))), grid, has_header)
    if kind is None:
        return None, start
    names = grid.cells[start - 1].tolist()
    return ["", *names[:-1]] if kind == "shifted" else names, start


def _find(rows: Rows, grid: Grid, has_header: bool | None) -> tuple[str | None, int]:
    """Whether the row before the data is a "plain" header, a "shifted" one or none."""
    with_numbers = [row for row in rows if any(map(is_number, row))]
    if not with_numbers:
        raise _no_numbers(rows)
    body = with_numbers[len(with_numbers) // 2 :]
    filled = [sum(map(bool, column)) for column in zip(*body, strict=True)]
    used = [j for j, count in enumerate(filled) if 2 * count > max(filled) or (count and not j)]
    numeric = [j for j in used if mostly_numbers([row[j] for row in body])]
    found, key = None, used[0]
    if not numeric and has_header is not False and _is_header(rows[:1], list(range(len(rows[0])))):
        return "plain", 1

    def is_unique_text(i: int) -> bool:
        return _is_text(rows[i][key]) and all(
            row[key] != rows[i][key] or row == rows[i] for row in rows[i + 1 :]
        )

    for i, row in enumerate(rows[:_LATEST] if has_header is not False else []):
        has_number = any(map(is_number, row))
        if _lacks_row_names(rows, i, used):
            return "shifted", i + 1
        named = any(_is_text(row[j]) for j in numeric) and all(row[j] for j in used[1:])
        if (
            named
            and not row[0].startswith("# ")
            and (key in numeric or not row[key] or is_unique_text(i))
        ):
            if found is not None and (has_number or row == rows[found]):
                break
            found = i
        elif has_number and not is_unique_text(i) and all(row[j] for j in used):
            if found and found == i - 1 and _is_header(rows[i + 1 : i + 2], used):
                continue  # Settings under names of their own, among the titles.
            break  # Data, and not a setting such as "seed,42".
    if found is not None:
        odd = [cell for cell in rows[found] if is_number(cell) and not is_whole(cell)]
        counted = _is_text(rows[found][key]) and all(is_whole(row[key]) for row in body)
        if odd and has_header is None and key in numeric and not counted:
            raise ValueError(
                f"line {grid.lines[found]} mixes text and numbers, so it could be a header or"
                f" data; {_ASK}"
            )
        return "plain", found + 1

    def fits(i: int) -> bool:
        row = rows[i]
        return (
            grid.lengths[i] > used[-1]
            and sum(bool(row[j]) for j in used) >= min(2, len(used))
            and not all(_is_text(row[j]) for j in numeric)
        )

    first = next(filter(fits, range(len(rows))), 0)
    above = rows[first - 1] if first and has_header is not False else []
    if sum(map(_is_text, above)) > 1 and not any(map(is_number, above)):
        return "plain", first  # Too few names for the data. That is reported, and not guessed at.
    if has_header is None:
        has_header = _names_are_numbers(rows[first], rows[first + 1 :], numeric, grid.lines[first])
    return ("plain", first + 1) if has_header else (None, first)


def _no_numbers(rows: Rows) -> ValueError:
    words = [re.split(r"[\s;|]+", " ".join(row)) for row in rows]
    if not any(is_number(word) for line in words for word in line):
        return ValueError(
            "it holds no numbers; if its outcomes are words, name the good one with --success"
        )
    if len(set(map(len, words[len(words) // 2 :]))) > 1:
        return ValueError("it is not one table, but a report: its lines differ in form")
    return ValueError("it holds no numbers; if it should, name its delimiter with --delimiter")


def mostly_numbers(cells: list[str]) -> bool:
    """Whether over half of the cells that are not missing are numbers."""
    return sum(map(is_number, cells)) > sum(map(_is_text, cells))


def _is_text(cell: str) -> bool:
    return not (is_missing(cell) or is_number(cell))


def _lacks_row_names(rows: Rows, i: int, used: list[int]) -> bool:
    """R's write.table gives no name to its first column, which counts the rows."""
    row, counts = rows[i], [row[0] for row in rows[i + 1 : i + 5]]
    names, last = row[: used[-1]], row[used[-1]]
    return len(used) > 2 and counts == list("1234") and not last and all(map(_is_text, names))


def _is_header(rows: Rows, used: list[int]) -> bool:
    return any(len({row[j] for j in used if _is_text(row[j])}) == len(used) for row in rows)


def _names_are_numbers(first: list[str], rest: Rows, numeric: list[int], line: int) -> bool:
    """Whether a first row of numbers, such as staffing levels, names the columns."""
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
    """How far each value is from the rest of its column. Above 1, it is hardly a sample of it."""
    samples = [[roughly(cell) for cell in column] or [0.0] for column in columns]
    dof = max(1, sum(len(x) - 1 for x in samples))
    spread = (sum(statistics.pvariance(x) * len(x) for x in samples) / dof) ** 0.5
    limit = max((3 + 12 / dof) * spread, 1e-300)
    return [abs(v - statistics.fmean(x)) / limit for v, x in zip(values, samples, strict=True)]
