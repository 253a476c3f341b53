"""The two general options: `--where` keeps some rows, and `--success` makes numbers of words."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .body import factorize
from .columns import Column, columns_of, first_few, fold, named, options, question
from .header import find_header
from .labelling import label_column
from .numerals import is_missing, is_number
from .summaries import statistic
from .text import Grid

_MOST_WORDS = 6  # A message lists at most this many words.


class Posed(NamedTuple):
    """A table, and what is known of its layout, in the terms of the command's options."""

    grid: Grid
    names: list[str] | None
    layout: str | None
    alternative: Sequence[str]
    value: Sequence[str]
    has_sigma: bool = False  # A summary then needs no spread.
    apart_from: float = np.inf  # The first line of a few last rows that follow a blank one.


def kept_rows(grid: Grid, names: list[str] | None, conditions: Sequence[str]) -> Grid:
    """Return the rows that meet a condition on each column that has any."""
    columns, wanted = columns_of(grid.cells, names), defaultdict(list)
    for condition in conditions:
        name, sign, value = condition.partition("=")
        if not sign:
            raise ValueError(f"--where takes COLUMN=VALUE, not {condition!r}")
        wanted[named("--where", name.strip(), columns)].append(value.strip())
    keep = np.ones(len(grid.lines), bool)
    for column, values in wanted.items():
        words, codes = factorize(grid.cells[:, column.number])
        matches = np.array([[_same(word, value) for word in words] for value in values])
        if not matches.any(axis=1).all():
            absent = values[matches.any(axis=1).argmin()]
            raise ValueError(f"no row has {absent!r} in {column.title}, which holds {_some(words)}")
        keep &= np.asarray(matches.any(axis=0))[codes]
    if not keep.any():
        raise ValueError("no row meets all the conditions of --where")
    return grid.only(keep)


def header_beside_words(grid: Grid, word: str, header: bool | None) -> tuple[list[str] | None, int]:
    """Return (names, first row of data) for a file of words, which may hold no numbers."""
    if any(map(is_number, grid.cells[-_MOST_WORDS:].ravel().tolist())):
        return find_header(grid, header)
    first = grid.cells[0].tolist()
    if header is None:
        recurs = (grid.cells[1:] == grid.cells[0]) & (grid.cells[0] != "")
        header = not (recurs.any() or fold(word) in map(fold, first))
    return (first, 1) if header else (None, 0)


def with_successes(posed: Posed, word: str) -> tuple[Posed, str]:
    """Return the table in numbers, and a note of what counts as what."""
    grid, columns = posed.grid, columns_of(posed.grid.cells, posed.names)
    labels = [named("--alternative", x, columns) for x in posed.alternative]
    values = [named("--value", x, columns) for x in posed.value]
    words = {c: set(grid.cells[:, c.number].tolist()) for c in columns if c not in labels}
    outcomes = _outcome_columns(words, word, values)
    if not outcomes:
        raise question(f"no cell holds {word!r}, which --success names", [], columns)
    seen = {x for c in outcomes for x in words[c]}
    failures = sorted(x for x in seen if not (is_missing(x) or _same(x, word)))
    note = f"{word!r} counts as a success"
    note += f", and as a failure: {_some(failures)}." if failures else "."

    posed = posed._replace(grid=_as_digits(grid, outcomes, word))
    others = [c for c in words if c not in outcomes]
    counts = [c for c in values if c not in outcomes]
    if counts or (not values and (counts := _counts(outcomes, labels, others))):
        return _as_counts(posed, outcomes[0], counts, labels, columns), note
    layout = posed.layout or ("wide" if len(outcomes) == len(columns) else None)
    return posed._replace(layout=layout, value=[f"column {c.number + 1}" for c in outcomes]), note


def _outcome_columns(
    words: dict[Column, set[str]], word: str, values: list[Column]
) -> list[Column]:
    """Return the columns that hold the word, or only the words that appear beside it."""
    holding = [c for c in words if any(_same(x, word) for x in words[c])]
    chosen = [c for c in holding if c in values]
    holding = chosen or [c for c in holding if not c.is_counter] or holding
    seen = {x for c in holding for x in words[c]}
    failing = [c for c in values or words if c in words and c.cells and words[c] <= seen]
    return [c for c in words if c in holding or c in failing]


def _as_digits(grid: Grid, outcomes: list[Column], word: str) -> Grid:
    cells = grid.cells.copy()
    for c in outcomes:
        words, codes = factorize(cells[:, c.number])
        digits = ["1" if _same(x, word) else "" if is_missing(x) else "0" for x in words]
        cells[:, c.number] = np.array(digits, cells.dtype)[codes]
    return grid._replace(cells=cells)


def _counts(outcomes: list[Column], labels: list[Column], others: list[Column]) -> list[Column]:
    """Return the columns that say how often a row's outcome came, if any do."""
    numbers = [c for c in others if c.is_numeric and not c.is_counter]
    whole = [c for c in numbers if c.is_whole or not np.nan_to_num(c.sizes % 1).any()]
    if len(outcomes) > 1 or not whole:
        return []
    texts = [*outcomes, *labels, *(c for c in others if c not in whole and not c.is_counter)]
    has_each_once = len(set(zip(*(c.rows for c in texts), strict=True))) == len(outcomes[0].rows)
    named_counts = [c for c in whole if statistic(c) == "n"]
    return whole if has_each_once and (len(texts) == 1 or not named_counts) else named_counts


def _as_counts(
    posed: Posed, outcome: Column, counts: list[Column], labels: list[Column], columns: list[Column]
) -> Posed:
    """Return a table of labels, trials and successes. Without labels, each column is one."""
    rest = [c for c in columns if c not in (outcome, *counts) and not c.is_counter]
    is_across = len(counts) > 1 and not (labels or rest)
    if len(counts) > 1 and not is_across:
        readings = [(options("--value", [c], columns), "") for c in counts]
        raise question("several columns could count the outcomes", readings, columns)
    labels = labels or ([label_column(rest, columns)] if rest else [])
    grid = posed.grid.only(posed.grid.cells[:, outcome.number] != "")
    parts = []
    for c in counts:
        trials, own = grid.cells[:, c.number], [grid.cells[:, label.number] for label in labels]
        name = np.full(len(trials), c.given or f"column {c.number + 1}", trials.dtype)
        successes = np.where((grid.cells[:, outcome.number] == "1") | (trials == ""), trials, "0")
        parts.append(np.column_stack([*(own or [name]), trials, successes]))
    cells, width = np.concatenate(parts), max(len(labels), 1)
    names = [c.given for c in labels] or ["the columns' names"]
    table = Grid(cells, np.tile(grid.lines, len(counts)), np.full(len(cells), width + 2))
    places = [f"column {j + 1}" for j in range(width + 2)]
    return Posed(table, [*names, "trials", "successes"], "counts", places[:width], places[width:])


def _same(cell: str, wanted: str) -> bool:
    """Return whether two cells are equal, whatever their case or a number's notation."""
    try:
        return float(cell) == float(wanted) or fold(cell) == fold(wanted)
    except ValueError:
        return fold(cell) == fold(wanted)


def _some(words: Sequence[str]) -> str:
    return ", ".join(first_few([f"{x!r:.30}" for x in words], _MOST_WORDS))
