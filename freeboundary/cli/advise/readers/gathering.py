"""From a table's cells to each alternative's samples or totals."""

import functools
import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...._support.arguments import Array
from . import body, doubts, last_rows, numerals, summaries, units
from .columns import STREAMS, Column, Question, columns_of, named
from .layout import Layout, find_layout, is_a_journal
from .results import MAX_ALTERNATIVES, Results, tidy
from .selecting import Posed
from .sheets import cell_name
from .text import Grid

_JOIN = "\x1f"  # This character joins the cells of several columns.
_MOST_KEYS = 3  # Columns that number a run together, as a repeat and a fold do.
_MOST_TRIED = 6  # Columns that are each tried as the number of a run.
_FIRST_ROWS = 1000  # If these hold several alternatives, runs that they share show among them.
_SHARED = 0.9  # Runs are shared if there are fewer than _SHARED·rows of them.


class _Rows(NamedTuple):
    """A table's rows, understood. `codes` says which of the `labels` each has."""

    grid: Grid
    columns: list[Column]
    layout: Layout
    values: Array
    labels: list[str]
    codes: np.ndarray

    @property
    def unused(self) -> list[Column]:
        """The columns that hold something, and give neither labels nor values."""
        used = (*self.layout.labels, *self.layout.values)
        return [c for c in self.columns if c not in used and any(c.rows)]

    def only(self, kept: np.ndarray) -> "_Rows":
        return self._replace(
            grid=self.grid.only(kept), values=self.values[kept], codes=self.codes[kept]
        )


def gather(
    posed: Posed,
    pair_by: Sequence[str],
    decimal: str | None,
    delimiter: str,
    label: str | None,
    dropped: dict[int, str],
) -> Results:
    """Return the results in a table.

    `label` is the file's own, if it is one of several. `dropped` has the units that columns had.
    """
    grid, unnumbered = posed.grid, body.unnumbered(posed.grid, posed.names)
    columns = columns_of(grid.cells[~unnumbered] if unnumbered.any() else grid.cells, posed.names)
    keys = [named("--pair-by", x, columns) for x in pair_by]
    layout = _layout(posed, columns, keys, one_of_many=bool(label))

    where = functools.partial(_place_of, grid, layout)
    values, decimal = _values(grid, layout, decimal, delimiter)
    rows = _Rows(grid, columns, layout, values, *_labels(grid, layout, label or "samples"))
    if layout.kind in summaries.PARTS:
        results = _totals(rows, keys, where)
    else:
        results = _samples(rows, keys, unnumbered, posed.apart_from)
        if not (posed.layout or posed.value):
            doubts.refuse_bad_guess(layout, results.samples, rows.unused, columns)
    if not results.reading["samples"]:
        raise ValueError("it holds no samples")
    results.reading.update(decimal=decimal, **_account(rows))
    if measured := summaries.measured(layout.kind, layout.values):
        results.units.extend(units.units_of(grid, measured, columns, dropped))
        named_units = (units.Unit(units.unit_in_name(x), f"{x!r:.40}") for x in results.labels)
        results.units.extend(unit for unit in named_units if unit.name and layout.labels)
        units.require_one_unit(results.units)
    return results


def _place_of(grid: Grid, layout: Layout, i: int) -> str:
    """Return where the i-th of the values lies, counting along each row in turn."""
    row, j = divmod(i, len(layout.values))
    line, column = grid.lines[row], layout.values[j]
    cell = "" if grid.left is None else f", cell {cell_name(line - 1, grid.left + column.number)}"
    return f"line {line}, {_name(column):.40}{cell}"


def _values(grid: Grid, layout: Layout, decimal: str | None, delimiter: str) -> tuple[Array, str]:
    """Return a row of values for each line, and the decimal mark of those that are text."""
    cells, exact = _cells(grid, layout), np.empty(0, int)
    if grid.is_exact is not None:
        exact = np.flatnonzero(grid.is_exact[:, [c.number for c in layout.values]])
        exact = exact[np.abs(cells[exact].astype(float)) <= numerals.LARGEST]
    numbers, cells[exact] = cells[exact].astype(float), "0"  # That reads alike with either mark.
    values, decimal = numerals.parse(
        cells, decimal, delimiter, functools.partial(_place_of, grid, layout)
    )
    values[exact] = numbers
    return values.reshape(len(grid.lines), -1), decimal


def _layout(posed: Posed, columns: list[Column], keys: list[Column], one_of_many: bool) -> Layout:
    try:
        found = find_layout(posed, columns, keys, one_of_many)
    except Question as asked:
        raise doubts.mixed_rows(columns) or asked from None
    if not found.values:
        raise ValueError("no column holds numbers; name one with --value")
    return found


def _totals(rows: _Rows, keys: list[Column], where: Callable[[int], str]) -> Results:
    """Return each label's totals, with its rows added up."""
    each = summaries.totals(rows.layout.kind, rows.layout.values, rows.values, where)
    groups = _groups(rows.labels, rows.codes)
    totals = {label: summaries.pooled(each[some]) for label, some in groups if label}
    samples = int(sum(n for n, _, _ in totals.values()))
    counts = {"run_column": _names(keys), "samples": samples, "skipped_cells": 0}
    return Results({}, counts | {"notes": [], "cautions": []}, totals)


def _without_summaries_or_repeats(
    rows: _Rows, unnumbered: np.ndarray, apart_from: float
) -> tuple[_Rows, list[str]]:
    """Return the rows that neither sum up nor repeat others, and notes on those that do."""
    grid, columns, layout, values, labels, codes = rows
    sums_up = body.summary_rows(grid, unnumbered, labels, codes, layout.values[0], values[:, 0])
    if layout.kind == "long":
        cells = grid.cells[:, layout.values[0].number]
        sums_up |= last_rows.statistics_of_labels(values[:, 0], cells, labels, codes)
    notes = [body.note_on_summaries(grid, sums_up)] if sums_up.any() else []
    repeats, of_repeats = body.repeated_runs(
        grid, rows.unused, codes, values, is_a_journal(columns)
    )
    notes += of_repeats
    if (sums_up | repeats).any():
        rows = rows.only(~(sums_up | repeats))
    if count := _closing_statistics(rows, apart_from):
        is_sample = np.arange(len(rows.codes))[::-1] >= count
        notes.append(body.note_on_summaries(rows.grid, ~is_sample))
        rows = rows.only(is_sample)
    return rows, notes


def _samples(
    rows: _Rows, given: list[Column], unnumbered: np.ndarray, apart_from: float
) -> Results:
    """Return each label's samples. `given` are the columns of the user's --pair-by."""
    rows, notes = _without_summaries_or_repeats(rows, unnumbered, apart_from)
    keys, runs = _runs(rows, given)
    results = _by_label(rows, runs)
    samples = sum(map(len, results.samples.values()))
    if given:
        notes += _average_within_runs(results)
    cautions = _cautions(rows, bool(keys), apart_from)
    results.reading.update(samples=samples, skipped_cells=rows.values.size - samples)
    results.reading.update(run_column=_names(keys), notes=notes, cautions=cautions)
    return results


def _cautions(rows: _Rows, has_keys: bool, apart_from: float) -> list[str]:
    """Return the cautions about unused columns, and about a stray number below the table."""
    layout = rows.layout
    found = doubts.cautions(rows.unused, has_keys or layout.kind != "long")
    stray = last_rows.first_stray(rows.values, rows.grid.lines >= apart_from)
    if stray is not None and rows.labels[rows.codes[stray // len(layout.values)]]:
        found.append(
            f"The number {rows.values.flat[stray]:g} ({_place_of(rows.grid, layout, stray)}) stands"
            " apart from the rest, but is taken for a sample. If it is none, give --range."
        )
    if layout.kind == "long" and not has_keys:
        found += doubts.blocks(rows.grid, rows.unused, rows.codes, rows.values[:, 0])
    return found


def _closing_statistics(rows: _Rows, apart_from: float) -> int:
    """Return how many of the last rows hold statistics of the others, whatever their labels."""
    last = rows.grid.only(slice(-last_rows.MOST_ROWS, None))
    is_marked = last.lines >= apart_from
    for c in (c for c in rows.unused if c.is_numeric):  # A word stands among the runs' numbers.
        is_marked |= [
            bool(x) and not numerals.is_number(x) for x in last.cells[:, c.number].tolist()
        ]
    cells = last.cells[:, [c.number for c in rows.layout.values]]
    if rows.layout.kind == "long":  # A row whose label has come before is that one's sample.
        is_new = np.bincount(rows.codes)[rows.codes[-len(cells) :]] == 1
        some = np.logical_and.accumulate((is_new | is_marked)[::-1])[::-1]
        cells, is_marked = cells[some], some[some]
    return last_rows.count_statistics(rows.values, cells, is_marked)


def _account(rows: _Rows) -> dict[str, Any]:
    layout = rows.layout
    return {
        "layout": layout.kind,
        "alternative_column": _names(layout.labels),
        "value_column": None if layout.kind in ("wide", "rows") else _names(layout.values),
        "ignored_columns": list(map(_name, rows.unused)),
    }


def _average_within_runs(results: Results) -> list[str]:
    """Leave each alternative one sample in each run, and say so if it had more."""
    notes = []
    for label, runs in results.runs.items():
        distinct, which = body.factorize(runs)
        if len(distinct) < len(runs):
            results.samples[label] = np.bincount(which, results.samples[label]) / np.bincount(which)
            results.runs[label] = np.array(distinct, object)
            notes = ["The samples within each block are averaged, and count as one."]
    return notes


def _name(column: Column) -> str:
    return tidy(column.given) or f"column {column.number + 1}"


def _names(columns: Sequence[Column]) -> str | None:
    return ", ".join(map(_name, columns)) or None


def _cells(grid: Grid, layout: Layout) -> np.ndarray:
    cells = grid.cells[:, [c.number for c in layout.values]]
    for j in (j for j, c in enumerate(layout.values) if c.is_boolean):
        words, codes = body.factorize(cells[:, j])
        cells[:, j] = np.array(list(map(numerals.as_digit, words)), cells.dtype)[codes]
    return cells.ravel()


def _joined(grid: Grid, columns: list[Column]) -> np.ndarray:
    """Return each row's cells in these columns, as one text."""
    cells = grid.cells[:, columns[0].number]
    for c in columns[1:]:
        cells = cells + _JOIN + grid.cells[:, c.number]
    return cells


def _labels(grid: Grid, layout: Layout, default: str) -> tuple[list[str], np.ndarray]:
    """Return the distinct labels, and which of them each row has."""
    if not layout.labels:
        return [default], np.zeros(len(grid.lines), int)
    distinct, codes = body.factorize(_joined(grid, layout.labels))
    if len(distinct) > MAX_ALTERNATIVES + 1:
        raise _too_many(len(distinct))
    labels, parts = [], [tidy(x).split(_JOIN, len(layout.labels) - 1) for x in distinct]
    for each in parts:
        quoted = (f'"{x}"' if ", " in x and len(each) > 1 else x for x in each)
        labels.append(", ".join(quoted) if any(each) else "")
    merged, again = body.factorize(np.array(labels, object))
    return merged, again[codes]


def _groups(labels: list[str], codes: np.ndarray) -> list[tuple[str, np.ndarray]]:
    """Return each label that has rows, with those rows."""
    ends = np.cumsum(np.bincount(codes, minlength=len(labels)))[:-1]
    rows = np.split(np.argsort(codes, kind="stable"), ends)
    return [(label, some) for label, some in zip(labels, rows, strict=True) if len(some)]


def _runs(rows: _Rows, given: list[Column]) -> tuple[list[Column], np.ndarray | None]:
    """Return the columns that pair the rows, and each row's run.

    Unless they are `given`, no alternative may have a run twice.
    """
    if rows.layout.kind in ("wide", "rows"):
        return [], None
    for keys in [given] if given else _possible_keys(rows):
        cells = _joined(rows.grid, keys)
        distinct, run = body.factorize(cells)
        blank = np.array([numerals.is_missing(x) for x in distinct])[run]
        pairs = (run * (rows.codes.max() + 1) + rows.codes)[~blank]
        is_shared = rows.layout.kind == "files" or len(distinct) < _SHARED * len(pairs)
        if given or (is_shared and len(np.unique(pairs)) == len(pairs)):
            found = cells.astype(object)
            found[blank] = [f"{_JOIN}{line}" for line in rows.grid.lines[blank].tolist()]
            return keys, found
    return [], None


def _possible_keys(rows: _Rows) -> list[list[Column]]:
    """Return the sets of columns that may number the runs, the likeliest first."""
    alone = rows.layout.kind == "files"
    some = [c for c in rows.unused if c.distinct > 1 and not (c.is_numeric and c.is_fractional)]
    some = [c for c in some if c.is_counter or (not alone and (c.is_designed or c.may_be_block))]
    if len(set(rows.codes[:_FIRST_ROWS].tolist())) > 1 and not alone:
        some = [c for c in some if not c.is_rising]
    some.sort(key=lambda c: ("seed" not in c.name, not STREAMS.fullmatch(c.name), not c.is_counter))
    streams = some[:_MOST_KEYS]
    sizes = range(2, _MOST_KEYS + 1)
    together = [list(x) for size in sizes for x in itertools.combinations(streams, size)]
    return [[c] for c in some[:_MOST_TRIED]] + together


def _by_label(rows: _Rows, runs: np.ndarray | None) -> Results:
    layout, values = rows.layout, rows.values
    found: dict[str, tuple[Array, Any]] = {}
    if layout.kind == "wide":
        names = list(map(_name, layout.values))
        if twice := [name for name, times in Counter(names).items() if times > 1]:
            raise ValueError(f"two columns are named {twice[0]!r:.40}; rename one")
        found = {name: (x, np.arange(len(x))) for name, x in zip(names, values.T, strict=True)}
    else:
        for label, some in _groups(rows.labels, rows.codes):
            x = values[some].ravel()
            by_place = np.arange(len(x)) if layout.kind != "long" else None
            found[label] = x, by_place if runs is None else runs[some]
    # "NA" or "None" can be a name, but not among numbers, and not if it has no samples.
    absent = list(filter(numerals.is_missing, found))
    numeric = all(numerals.is_number(label) for label in found if label not in absent)
    for label in absent:
        if not label or (numeric and layout.labels) or np.isnan(found[label][0]).all():
            del found[label]
    if len(found) > MAX_ALTERNATIVES:
        raise _too_many(len(found))
    samples = {label: x[~np.isnan(x)] for label, (x, _) in found.items()}
    keyed = {label: key[~np.isnan(x)] for label, (x, key) in found.items() if key is not None}
    return Results(samples, {}, runs=keyed)


def _too_many(count: int) -> ValueError:
    return ValueError(
        f"it has {count:,} alternatives, over the limit of {MAX_ALTERNATIVES:,};"
        " check --alternative and --layout"
    )
