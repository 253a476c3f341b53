"""Dropping the unit that a column's numbers share."""

from collections.abc import Sequence

import numpy as np

from .columns import fold
from .numerals import MEASURED, is_missing, is_number
from .text import Grid

_SAMPLE = 500  # The last rows, which show whether a column has units.


def without_units(grid: Grid, value: Sequence[str]) -> tuple[list[str], str | None]:
    """Drop shared units in place, and return (notes, any fault of a column with mixed ones).

    Labels such as "7B" keep theirs. They come first or repeat, and are not named in `value`.
    """
    notes, fault = [], None
    ends = [[x for x in cells if not is_missing(x)] for cells in grid.cells[-_SAMPLE:].T.tolist()]
    for j in _measured_columns(ends, grid.cells[0], value):
        matches = enumerate(map(MEASURED.fullmatch, grid.cells[:, j].tolist()))
        found = {row: match for row, match in matches if match}
        # This is the first row of each unit.
        first_rows = {match[2]: row for row, match in reversed(found.items())}
        if len(first_rows) > 1 or any(map(is_number, ends[j])):
            cited = [f"{found[i][0]!r:.40} (line {grid.lines[i]})" for i in first_rows.values()]
            cited.append("the plain numbers in its column")
            fault = f"{cited[0]} and {cited[1]} are in different units; make them agree"
        else:
            grid.cells[list(found), j] = [match[1] for match in found.values()]
            notes.append(f"The unit {next(iter(first_rows))!r} of column {j + 1} is dropped.")
    return notes, fault


def _measured_columns(ends: list[list[str]], top: np.ndarray, value: Sequence[str]) -> list[int]:
    """Return the columns whose last cells, `ends`, mostly have units, and that hold no labels."""
    counts = [sum(map(bool, map(MEASURED.fullmatch, cells))) for cells in ends]
    with_units = [j for j, cells in enumerate(ends) if 2 * counts[j] >= len(cells) > 1]
    has_numbers = any(is_number(x[-1]) for x in ends if x) or len(with_units) > 1

    def holds_labels(j: int) -> bool:
        is_named = not {fold(top[j]), str(j + 1)}.isdisjoint(map(fold, value))
        is_wide = len(with_units) == len(ends) and _same_unit(ends[j], ends[-1])
        if is_named or is_wide or not has_numbers or j == len(ends) - 1:
            return False
        return j == 0 or 2 * len(set(ends[j])) <= len(ends[j])

    return [j for j in with_units if not holds_labels(j)]


def _same_unit(*columns: list[str]) -> bool:
    return len({found[2] for x in columns if (found := MEASURED.fullmatch(x[-1]))}) == 1
