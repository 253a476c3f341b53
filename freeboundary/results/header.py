"""Finding where the titles end, and whether a header follows."""

import itertools
import re
import statistics

from .numerals import is_missing, is_number, is_whole
from .text import Grid

_SAMPLE = 500  # Rows that are looked at.
_LATEST = 60  # A header lies within this many.
_ASK = "settle it with --header or --no-header"

Rows = list[list[str]]


def find_header(grid: Grid, has_header: bool | None) -> tuple[list[str] | None, int]:
    """The columns' names, if there are any, and the first row of data."""
    rows: Rows = grid.cells[:_SAMPLE].tolist()
    with_numbers = [row for row in rows if any(map(is_number, row))]
    if not with_numbers:
        raise ValueError("it holds no numbers; if it should, name its delimiter with --delimiter")
    body = with_numbers[len(with_numbers) // 2 :]
    used = [j for j, column in enumerate(zip(*body, strict=True)) if any(column)]
    numeric = [j for j in used if mostly_numbers([row[j] for row in body])]
    found, key = None, used[0]

    def is_unique_text(i: int) -> bool:
        return _is_text(rows[i][key]) and all(
            row[key] != rows[i][key] or row == rows[i] for row in rows[i + 1 :]
        )

    for i, row in enumerate(rows[:_LATEST] if has_header is not False else []):
        has_number = any(map(is_number, row))
        if _lacks_row_names(rows, i, used):
            return ["", *row[:-1]], i + 1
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
            break  # Data, and not a setting such as "seed,42".
    if found is not None:
        odd = [cell for cell in rows[found] if is_number(cell) and not is_whole(cell)]
        counted = _is_text(rows[found][key]) and all(is_whole(row[key]) for row in body)
        if odd and has_header is None and key in numeric and not counted:
            raise ValueError(
                f"line {grid.lines[found]} mixes text and numbers, so it could be a header or"
                f" data; {_ASK}"
            )
        return rows[found], found + 1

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
        return above, first  # Too few names for the data. That is reported, and not guessed at.
    if has_header is None:
        has_header = _names_are_numbers(rows[first], rows[first + 1 :], numeric, grid.lines[first])
    return (rows[first], first + 1) if has_header else (None, first)


def mostly_numbers(cells: list[str]) -> bool:
    """Whether over half of the cells that are not missing are numbers."""
    return sum(map(is_number, cells)) > sum(map(_is_text, cells))


def _is_text(cell: str) -> bool:
    return not (is_missing(cell) or is_number(cell))


def _lacks_row_names(rows: Rows, i: int, used: list[int]) -> bool:
    """R's write.table gives no name to its first column, which counts the rows."""
    row, counts = rows[i], [row[0] for row in rows[i + 1 : i + 5]]
    return len(used) > 2 and counts == list("1234") and not row[-1] and all(map(_is_text, row[:-1]))


def _names_are_numbers(first: list[str], rest: Rows, numeric: list[int], line: int) -> bool:
    """Whether a first row of numbers, such as staffing levels, names the columns."""
    names = [first[j] for j in numeric if first[j]]
    if len(rest) < 2 or len(set(names)) < max(len(names), 2) or not all(map(is_number, names)):
        return False
    if any(_is_text(cell) and any(cell in row for row in rest) for cell in first):
        return False  # It has a label that comes again.
    columns = [[row[j] for row in rest if is_number(row[j])] for j in numeric if first[j]]
    values = [_roughly(name) for name in names]
    rising = all(a < b for a, b in itertools.pairwise(values))
    whole = all(map(is_whole, names))
    if whole and all(2 * sum(map(is_whole, column)) < len(column) for column in columns):
        if (
            rising
            and not any("." in name or "," in name for name in names)
            and _stands_out(values, columns)
        ):
            return True
        doubtful = rising or _stands_out(values, columns)
    else:
        counts = (
            whole
            and len(names) > 2
            and values[0] in (0, 1)
            and values[-1] - values[0] == len(names) - 1
        )
        doubtful = rising and (counts or _stands_out(values, columns))
    if doubtful:
        raise ValueError(
            f"the numbers on line {line} could be the columns' names or samples; {_ASK}"
        )
    return False


def _stands_out(values: list[float], columns: Rows) -> bool:
    """Whether most of the values are far from the rest of their columns."""
    far = 0
    for value, column in zip(values, columns, strict=True):
        others = [_roughly(cell) for cell in column]
        if len(others) > 1:
            limit = (4 + 40 / len(others) ** 2) * statistics.stdev(others)
            far += abs(value - statistics.fmean(others)) > limit
    return 2 * far > len(values)


def _roughly(cell: str) -> float:
    """A number's size, before the decimal mark is settled: the last mark is taken for it."""
    digits = re.sub(r"[.,](?=.*[.,])|[^0-9.,eE-]|(?<=[^eE])-", "", cell.replace("−", "-"))
    return max(-1e100, min(float(digits.replace(",", ".")), 1e100))
