"""Making a table's numbers plain: without the unit that they share, and with all their parts."""

from collections.abc import Sequence

import numpy as np

from .columns import fold
from .numerals import MEASURED, is_missing, is_number
from .summaries import SPREADS, statistic_in
from .text import Grid

_SAMPLE = 500  # The last rows, which show whether a column has units.


def without_units(grid: Grid, value: Sequence[str]) -> tuple[list[str], str | None]:
    """Drop shared units, in place. Returns notes, and any fault of a column with mixed ones.

    Labels such as "7B" keep theirs. They come first or repeat, and are not named in `value`.
    """
    notes, fault, width = [], None, grid.cells.shape[1]
    ends = [[x for x in cells if not is_missing(x)] for cells in grid.cells[-_SAMPLE:].T.tolist()]
    some = [
        j
        for j, x in enumerate(ends)
        if 2 * sum(map(bool, map(MEASURED.fullmatch, x))) >= len(x) > 1
    ]
    has_numbers = any(is_number(x[-1]) for x in ends if x) or len(some) > 1
    for j in some:
        is_named = not {fold(grid.cells[0, j]), str(j + 1)}.isdisjoint(map(fold, value))
        may_label = (
            has_numbers and j < width - 1 and (not j or 2 * len(set(ends[j])) <= len(ends[j]))
        )
        if (
            may_label
            and not is_named
            and not (len(some) == width and _same_unit(ends[j], ends[-1]))
        ):
            continue
        found = {
            i: x for i, x in enumerate(map(MEASURED.fullmatch, grid.cells[:, j].tolist())) if x
        }
        units = {x[2]: f"{x[0]!r:.40} (line {grid.lines[i]})" for i, x in reversed(found.items())}
        if len(units) > 1 or any(map(is_number, ends[j])):
            cited = [*units.values(), "the plain numbers in its column"]
            fault = f"{cited[0]} and {cited[1]} are in different units; make them agree"
        else:
            grid.cells[list(found), j] = [x[1] for x in found.values()]
            notes.append(f"The unit {next(iter(units))!r} of column {j + 1} is dropped.")
    return notes, fault


def _same_unit(*columns: list[str]) -> bool:
    return len({found[2] for x in columns if (found := MEASURED.fullmatch(x[-1]))}) == 1


def with_empty_spread(grid: Grid, names: list[str]) -> tuple[Grid, list[str]]:
    """Totals of n and a mean need no sd if sigma is known. They get a column of 0 for it."""
    found = set(map(statistic_in, names))
    if not {"n", "mean"} <= found or found & set(SPREADS):
        return grid, names
    column = np.full((len(grid.lines), 1), "0", grid.cells.dtype)
    return grid._replace(cells=np.hstack([grid.cells, column])), [*names, "--sigma"]
