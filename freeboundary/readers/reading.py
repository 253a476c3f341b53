"""One file of results, and an account of how it was read."""

import itertools
import os
import stat
import sys
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

import numpy as np

from .._support.arguments import Array
from . import body, doubts, numerals, summaries, workbook
from .columns import STREAMS, Column, Question, columns_of, named
from .header import find_header
from .layout import JOURNAL, Layout, find_layout
from .selecting import Posed, header_beside_words, kept_rows, with_successes
from .text import Grid, decode, split

MAX_BYTES = 100_000_000
MAX_ALTERNATIVES = 10_000
_JOIN = "\x1f"  # Between the cells of several columns.
_MOST_KEYS = 3  # Columns that number a run together, as a repeat and a fold do.


@dataclass(frozen=True)
class Results:
    """What a file holds, by label and in the file's order, and how that was found.

    Attributes
    ----------
    samples, totals
        The samples, or else their n, mean and sum of squared deviations.
    runs
        The run of each sample, if that can pair it with those of other alternatives.
    """

    samples: dict[str, Array]
    reading: dict[str, Any]
    totals: dict[str, Array] = field(default_factory=dict)
    runs: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def labels(self) -> list[str]:
        """The alternatives."""
        return list(self.samples or self.totals)


def read_results(path: str, **hints: Any) -> Results:
    """Read a file, or standard input for "-". `hints` are the command's options for reading."""
    name = "standard input" if path == "-" else path
    try:
        if path == "-":
            return _interpret(_bytes(sys.stdin.buffer, 0), **hints)
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
            return _interpret(_bytes(file, status.st_size * stat.S_ISREG(status.st_mode)), **hints)
    except OSError as error:
        raise ValueError(f"cannot read {name}: {error.strerror}") from None
    except ValueError as error:
        kind = Question if isinstance(error, Question) else ValueError
        raise kind(f"cannot read {name}: {error}") from None


def tidy(label: str) -> str:
    """A label with its accents composed, and every kind of space a plain one."""
    if label.isascii():
        return label
    label = unicodedata.normalize("NFC", label)
    return "".join(" " if unicodedata.category(c) == "Zs" else c for c in label)


def _bytes(file: IO[bytes], size: int) -> bytes:
    if size > MAX_BYTES or len(data := file.read(MAX_BYTES + 1)) > MAX_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_BYTES // 10**6} MB")
    return data


class _Form(NamedTuple):
    """How the bytes became a table."""

    encoding: str | None
    delimiter: str | None
    sheet: str | None
    title_rows: int = 0
    header: bool = False


def _interpret(
    data: bytes,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    header: bool | None = None,
    layout: str | None = None,
    alternative: str | Sequence[str] = (),
    value: str | Sequence[str] = (),
    pair_by: str | Sequence[str] = (),
    where: str | Sequence[str] = (),
    success: str | None = None,
    label: str | None = None,
) -> Results:
    """`label` is the file's own, if it is one of several."""
    if workbook.is_workbook(data):
        grid, sheet = workbook.read_sheet(data, sheet, decimal, MAX_BYTES)
        form, is_whole = _Form(None, None, sheet), True
    else:
        text, encoding = decode(data, encoding)
        grid, delimiter = split(text, delimiter)
        form, is_whole = _Form(encoding, delimiter, None), text.endswith(("\n", "\r"))
        del text
    names, start = (
        header_beside_words(grid, success, header) if success else find_header(grid, header)
    )
    form = form._replace(title_rows=start - (names is not None), header=names is not None)
    grid, notes = body.body_of(grid.only(slice(start, None)), names, is_whole)
    if where:
        before, grid = len(grid.lines), kept_rows(grid, names, _several(where))
        notes.append(f"--where keeps {len(grid.lines):,} of the {before:,} rows.")
    body.refuse_overflow(grid, names, body.unnumbered(grid, names), form.sheet is not None)
    posed = Posed(grid, names, layout, _several(alternative), _several(value))
    if success:
        posed, note = with_successes(posed, success)
        notes.append(note)
    results = _read_table(posed, _several(pair_by), decimal, form.delimiter or "comma", label)
    results.reading.update(form._asdict(), notes=notes + results.reading["notes"])
    return results


def _read_table(
    posed: Posed, pair_by: Sequence[str], decimal: str | None, delimiter: str, label: str | None
) -> Results:
    grid, unnumbered = posed.grid, body.unnumbered(posed.grid, posed.names)
    columns = columns_of(grid.cells[~unnumbered] if unnumbered.any() else grid.cells, posed.names)
    keys = [named("--pair-by", x, columns) for x in pair_by]
    try:
        found = find_layout(
            columns, posed.layout, posed.alternative, posed.value, keys, bool(label)
        )
    except Question as asked:
        raise doubts.mixed_rows(columns) or asked from None
    if not found.values:
        raise ValueError("no column holds numbers; name one with --value")

    def where(i: int) -> str:
        row, column = divmod(i, len(found.values))
        return f"line {posed.grid.lines[row]}, {_name(found.values[column]):.40}"

    values, decimal = numerals.parse(_cells(grid, found), decimal, delimiter, where)
    values = values.reshape(len(grid.lines), -1)
    labels, codes = _labels(grid, found, label or "samples")
    unused = [c for c in columns if c not in (*found.labels, *found.values) and any(c.rows)]
    if found.kind in summaries.PARTS:
        rows = summaries.totals(found.kind, found.values, values, where)
        totals = {k: summaries.pooled(rows[some]) for k, some in _groups(labels, codes) if k}
        results, notes, cautions = Results({}, {}, totals), [], []
        kept, skipped = int(sum(x[0] for x in totals.values())), 0
    else:
        drop, said = body.summary_rows(
            grid, unnumbered, labels, codes, found.values[0], values[:, 0]
        )
        is_journal = [c.name for c in columns] == JOURNAL
        again, repeats = body.repeated_runs(grid, unused, codes, values, is_journal)
        if (drop := drop | again).any():
            grid, values, codes = grid.only(~drop), values[~drop], codes[~drop]
        keys, runs = _runs(grid, found, keys, unused, codes)
        results = _by_label(found, labels, codes, values, runs)
        kept = sum(map(len, results.samples.values()))
        skipped, notes = values.size - kept, said + repeats
        notes += _average_within_runs(results) if pair_by else []
        if not (posed.layout or posed.value):
            doubts.refuse_bad_guess(found, results.samples, unused, columns)
        cautions = doubts.cautions(unused, bool(keys) or found.kind != "long")
    if not kept:
        raise ValueError("it holds no samples")
    results.reading.update(
        decimal=decimal,
        layout=found.kind,
        alternative_column=", ".join(map(_name, found.labels)) or None,
        value_column=None
        if found.kind in ("wide", "rows")
        else ", ".join(map(_name, found.values)),
        run_column=", ".join(map(_name, keys)) or None,
        ignored_columns=list(map(_name, unused)),
        samples=kept,
        skipped_cells=skipped,
        notes=notes,
        cautions=cautions,
    )
    return results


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


def _several(given: str | Sequence[str] | None) -> Sequence[str]:
    return [given] if isinstance(given, str) else given or ()


def _name(column: Column) -> str:
    return tidy(column.given) or f"column {column.number + 1}"


def _cells(grid: Grid, layout: Layout) -> np.ndarray:
    cells = grid.cells[:, [c.number for c in layout.values]]
    for j in (j for j, c in enumerate(layout.values) if c.is_boolean):
        words, codes = body.factorize(cells[:, j])
        cells[:, j] = np.array(list(map(numerals.as_digit, words)), cells.dtype)[codes]
    return cells.ravel()


def _joined(grid: Grid, columns: list[Column]) -> np.ndarray:
    """Each row's cells in these columns, as one text."""
    cells = grid.cells[:, columns[0].number]
    for c in columns[1:]:
        cells = cells + _JOIN + grid.cells[:, c.number]
    return cells


def _labels(grid: Grid, layout: Layout, default: str) -> tuple[list[str], np.ndarray]:
    """The distinct labels, and which of them each row has."""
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
    """Each label that has rows, with those rows."""
    ends = np.cumsum(np.bincount(codes, minlength=len(labels)))[:-1]
    rows = np.split(np.argsort(codes, kind="stable"), ends)
    return [(label, some) for label, some in zip(labels, rows, strict=True) if len(some)]


def _runs(
    grid: Grid, layout: Layout, given: list[Column], others: list[Column], codes: np.ndarray
) -> tuple[list[Column], np.ndarray | None]:
    """The columns that pair the rows, and each row's run. Unless they are `given`, no alternative
    may have a run twice.
    """
    if layout.kind in ("wide", "rows"):
        return [], None
    alone = layout.kind == "files"
    some = [c for c in others if c.distinct > 1 and not (c.is_numeric and c.is_fractional)]
    some = [c for c in some if c.is_counter or (c.is_designed and not alone)]
    if len(set(codes[:1000].tolist())) > 1 and not alone:  # Shared runs would show by now.
        some = [c for c in some if not c.is_rising]
    some.sort(key=lambda c: ("seed" not in c.name, not STREAMS.fullmatch(c.name), not c.is_counter))
    streams = [c for c in some if c.is_counter][:_MOST_KEYS]
    trials = [[c] for c in some[:6]]
    trials += [list(x) for size in (2, 3) for x in itertools.combinations(streams, size)]
    for keys in [given] if given else trials:
        cells = _joined(grid, keys)
        distinct, run = body.factorize(cells)
        blank = np.array([numerals.is_missing(x) for x in distinct])[run]
        pairs = (run * (codes.max() + 1) + codes)[~blank]
        is_shared = alone or len(distinct) < 0.9 * len(pairs)
        if given or (is_shared and len(np.unique(pairs)) == len(pairs)):
            found = cells.astype(object)
            found[blank] = [f"{_JOIN}{line}" for line in grid.lines[blank].tolist()]
            return keys, found
    return [], None


def _by_label(
    layout: Layout, labels: list[str], codes: np.ndarray, values: Array, runs: np.ndarray | None
) -> Results:
    found: dict[str, tuple[Array, Any]] = {}
    if layout.kind == "wide":
        names = list(map(_name, layout.values))
        if twice := [name for name, times in Counter(names).items() if times > 1]:
            raise ValueError(f"two columns are named {twice[0]!r:.40}; rename one")
        found = {name: (x, np.arange(len(x))) for name, x in zip(names, values.T, strict=True)}
    else:
        for label, rows in _groups(labels, codes):
            x = values[rows].ravel()
            by_place = np.arange(len(x)) if layout.kind != "long" else None
            found[label] = x, by_place if runs is None else runs[rows]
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
