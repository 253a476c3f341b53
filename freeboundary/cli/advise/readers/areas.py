"""`--range`: reading only an area of a grid, and finding the areas that are worth offering."""

import numpy as np
from scipy import ndimage

from .numerals import is_number
from .sheets import Area
from .text import Grid

_MOST_OFFERED, _FEWEST_NUMBERS = 3, 4
_MOST_SEARCHED = 1_000_000  # A grid with more cells is no sheet that somebody has laid out by hand.


def cropped(grid: Grid, area: Area) -> Grid:
    """Return the cells of a text file that a spreadsheet would show in an area."""
    cells = grid.cells[:, area.left : area.right + 1]
    rows = (grid.lines > area.top) & (grid.lines <= area.bottom + 1) & (cells != "").any(axis=1)
    if not rows.any():
        raise ValueError("the cells of --range are empty")
    return Grid(cells, grid.lines, np.full(len(cells), cells.shape[1]), area.left).only(rows)


def tables_in(grid: Grid) -> list[Area]:
    """Return the blocks of cells that hold most numbers, if empty ones part the grid into several.

    Blocks with the same columns count as one, since blank rows may lie within a table.
    """
    if grid.cells.size > _MOST_SEARCHED:
        return []
    gaps = np.flatnonzero(np.diff(grid.lines) > 1) + 1
    cells, lines = np.insert(grid.cells, gaps, "", axis=0), np.insert(grid.lines, gaps, 0).tolist()
    blocks, left = ndimage.find_objects(ndimage.label(cells != "")[0]), grid.left or 0
    found: dict[tuple[int, int], tuple[int, int, int]] = {}
    for rows, columns in blocks:
        span = left + columns.start, left + columns.stop - 1
        numbers, top, _ = found.get(span, (0, lines[rows.start] - 1, 0))
        numbers += sum(map(is_number, cells[rows, columns].ravel().tolist()))
        found[span] = numbers, top, lines[rows.stop - 1] - 1
    ranked = sorted(found.items(), key=lambda item: -item[1][0]) if len(found) > 1 else []
    areas = (Area(top, a, bottom, b) for (a, b), (n, top, bottom) in ranked if n >= _FEWEST_NUMBERS)
    return list(areas)[:_MOST_OFFERED]
