"""Which rows below the header are data, and which are remarks, summaries or repeats."""

import re

import numpy as np

from ...._support.arguments import Array
from . import numerals
from .columns import COUNTERS, STREAMS, Column, fold
from .header import NO_ROWS
from .last_rows import rounding_of
from .sheets import cell_name
from .text import Grid

_SUMMARY = re.compile(
    r"(grand |sub)?totals?|sum|mean|average|avg|median|std|stdev|sd|min|max|count|summary|overall"
)
#: The most stretches of suspect rows that are tested, and of the labels in each.
_MOST_STRETCHES, _MOST_LABELS = 1000, 3


def body_of(grid: Grid, names: list[str] | None, ends_in_newline: bool) -> tuple[Grid, list[str]]:
    """Return the rows that are data by their look, and a note on any others."""
    notes, keep = [], np.ones(len(grid.lines), bool)
    if names and (again := (grid.cells == np.array(names, grid.cells.dtype)).all(axis=1)).any():
        keep &= ~again
        notes.append(f"The header comes again on line {grid.lines[again][0]}; that is skipped.")
    keep &= ~(np.strings.startswith(grid.cells[:, 0], "#") & (grid.cells[:, 1:] == "").all(axis=1))
    last = len(keep) - 1
    if last > 0 and not ends_in_newline and grid.lengths[last] < grid.lengths[:last].min():
        keep[last] = False
        notes.append(f"Line {grid.lines[last]} is cut short, and is skipped.")
        last -= 1
    while last > 0 and _is_footer(grid, last):
        keep[last], first = False, grid.cells[last, 0]
        notes.append(f"Line {grid.lines[last]} is a footer ({first!r:.40}), and is skipped.")
        last -= 1
    for j in _counters(names):
        cells = grid.cells[:, j]
        words = set(cells[~np.strings.isdigit(cells)].tolist())
        words = {word for word in words if len(words) < 50 and _says_summary(word)}
        if (said := keep & np.isin(cells, np.array(list(words), cells.dtype))).any():
            keep &= ~said
            notes.append(note_on_summaries(grid, said))
    grid = grid if keep.all() else grid.only(keep)
    if not len(grid.lines):
        raise ValueError(NO_ROWS)
    return grid, notes


def unnumbered(grid: Grid, names: list[str] | None) -> np.ndarray:
    """Return the rows that lack the number of their run, where most have one."""
    lacking = (grid.cells[:, j] == "" for j in _counters(names))
    return np.any([np.zeros(len(grid.lines), bool), *(x for x in lacking if x.mean() < 0.5)], 0)


def refuse_overflow(grid: Grid, names: list[str] | None, excused: np.ndarray) -> None:
    """Refuse a row with too many cells, as an unquoted comma would shift those after it."""
    width = max(j + 1 for j, name in enumerate(names) if name) if names else np.median(grid.lengths)
    beyond = (grid.cells[:, (end := int(np.ceil(width))) :] != "") & ~excused[:, None]
    if beyond.any() and (names or grid.lengths[0] <= width):
        row, column = divmod(int(beyond.argmax()), beyond.shape[1])
        fault = f"line {grid.lines[row]} has more cells than the rest"
        if grid.left is not None:
            fault += f", such as cell {cell_name(grid.lines[row] - 1, grid.left + end + column)}"
            raise ValueError(f"it is not one table: {fault}; name the table with --range")
        raise ValueError(f"{fault}; quote any cell that holds the delimiter, or set --delimiter")


def summary_rows(
    grid: Grid,
    suspect: np.ndarray,
    labels: list[str],
    codes: np.ndarray,
    column: Column,
    values: Array,
) -> np.ndarray:
    """Return the rows that sum up the ones before them.

    They are suspect for lacking a run's number, or for a label such as "Mean" or "A total". That is
    believed if most stretches of them hold the mean or the sum of a column's samples.
    """
    worded = [i for i, x in enumerate(labels) if _says_summary(x)]
    rare = np.bincount(codes, minlength=len(labels)) <= len(labels)
    suspect = suspect | np.isin(codes, [i for i in worded if rare[i]])
    turns = np.flatnonzero(np.diff(suspect, prepend=False, append=False)).reshape(-1, 2)
    matches, previous = [], 0
    for first, end in turns[:_MOST_STRETCHES].tolist():
        own = [values[~suspect & (codes == c)] for c in set(codes[first:end][:_MOST_LABELS])]
        if not np.isnan(values[first:end]).all():
            cells = grid.cells[first:end, column.number].tolist()
            matches.append(_sums_up(values[first:end], cells, [values[previous:first], *own]))
        previous = end
    # One match of a rounded figure could be chance.
    is_chance = len(matches) == 1 and column.is_whole and column.repeats
    return suspect & (2 * sum(matches) > len(matches) and not is_chance)


def _sums_up(values: Array, cells: list[str], groups: list[Array]) -> bool:
    """Return whether any value is a group's mean or sum, as far as its cell's digits go."""
    groups = [x[~np.isnan(x)] for x in groups]
    figures = np.array([f(x) for x in groups if len(x) > 1 for f in (np.mean, np.sum)])
    for x, cell in zip(values, cells, strict=True):
        if (np.abs(figures - x) <= rounding_of(cell, x)).any():
            return True
    return False


def repeated_runs(
    grid: Grid, columns: list[Column], codes: np.ndarray, values: Array, is_journal: bool
) -> tuple[np.ndarray, list[str]]:
    """Return the rows that give a run again, and a note. Counting those would feign certainty."""
    again, streams = np.zeros(len(codes), bool), [c for c in columns if STREAMS.fullmatch(c.name)]
    if not streams or len(codes) < 2:
        return again, []
    run = codes
    for c in streams:
        run = run * len(codes) + _codes(grid.cells[:, c.number])
        run = np.unique(run, return_inverse=True)[1]
    empty = np.isnan(values).all(axis=1) | (grid.cells[:, streams[0].number] == "")
    run = np.unique(np.where(empty, -1 - np.arange(len(run)), run), return_inverse=True)[1]
    if (runs := run.max() + 1) == len(codes):
        return again, []
    _, firsts = np.unique(np.column_stack([run, np.nan_to_num(values)]), axis=0, return_index=True)
    again[:] = True
    again[firsts] = False
    differing = (~again).sum() - runs
    # Elsewhere, many samples may share a block's number, and some of those may be equal by chance.
    if not is_journal and (differing or 2 * len(np.unique(values[~again], axis=0)) < runs):
        return np.zeros_like(again), []
    notes = []
    if again.any():
        notes.append(
            f"Repeated runs are counted once. {again.sum():,} rows are skipped, from line"
            f" {grid.lines[again.argmax()]} on."
        )
    if differing:
        notes.append(
            "Some runs are repeated with other values; did two selections share this journal?"
        )
    return again, notes


def factorize(cells: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Return the distinct cells, in order of appearance, and which of those each cell is."""
    items = cells.tolist()
    index = {cell: i for i, cell in enumerate(dict.fromkeys(items))}
    return list(index), np.fromiter(map(index.__getitem__, items), int, len(items))


def _says_summary(cell: str) -> bool:
    """Return whether a whole word of the cell names a summary. "Tuesday" merely holds "sd"."""
    return any(map(_SUMMARY.fullmatch, re.split(r"\W+", fold(cell))))


def _codes(cells: np.ndarray) -> np.ndarray:
    try:  # For a million numbered runs, this saves a fifth of the command's memory.
        return np.unique(cells.astype(np.int64), return_inverse=True)[1]
    except (ValueError, OverflowError):
        return factorize(cells)[1]


def _counters(names: list[str] | None) -> list[int]:
    return [j for j, x in enumerate(names or []) if x and COUNTERS.fullmatch(fold(x).strip("[]"))]


def note_on_summaries(grid: Grid, rows: np.ndarray) -> str:
    return f"Summary rows are skipped: {rows.sum():,}, from line {grid.lines[rows.argmax()]} on."


def _is_footer(grid: Grid, i: int) -> bool:
    """Return whether row i is a remark or a row of totals, with a first cell that is new."""
    first, *rest = grid.cells[i].tolist()
    is_value = numerals.is_number(numerals.as_digit(first)) or numerals.is_missing(first)
    is_summary = _SUMMARY.fullmatch(fold(first).rstrip(":")) is not None
    return (not (any(rest) or is_value) or is_summary) and not (grid.cells[:i, 0] == first).any()
