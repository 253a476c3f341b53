"""A whole file of samples, and an account of how it was read."""

import os
import re
import stat
import sys
import unicodedata
from collections import Counter
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from .._arguments import Array
from . import numerals
from .header import find_header
from .layout import Layout, find_layout, fold
from .text import Grid, decode, split

MAX_BYTES = 100_000_000
MAX_ALTERNATIVES = 10_000
_SUMMARY = re.compile(r"(grand )?totals?|sum|mean|average|avg|median|std|stdev|sd|min|max|count")


@dataclass(frozen=True)
class Results:
    """Each alternative's samples by label, in the file's order, and how they were found."""

    samples: dict[str, Array]
    reading: dict[str, Any]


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
        raise ValueError(f"cannot read {name}: {error}") from None


def _bytes(file: IO[bytes], size: int) -> bytes:
    if size > MAX_BYTES or len(data := file.read(MAX_BYTES + 1)) > MAX_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_BYTES // 10**6} MB")
    return data


def _interpret(
    data: bytes,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    layout: str | None = None,
    alternative: str | None = None,
    value: str | None = None,
) -> Results:
    text, encoding = decode(data, encoding)
    grid, delimiter = split(text, delimiter)
    names, start = find_header(grid, header)
    titles = start - (names is not None)
    grid, notes = _body(grid.only(slice(start, None)), names, text.endswith(("\n", "\r")))
    del text
    found = find_layout(grid.cells, names, layout, alternative, value)
    if not found.values:
        raise ValueError("no column holds numbers; name one with --value")
    names = names or [""] * grid.cells.shape[1]
    names = [name or f"column {j + 1}" for j, name in enumerate(names)]

    def where(i: int) -> str:
        row, column = divmod(i, len(found.values))
        return f"line {grid.lines[row]}, {names[found.values[column]]:.40}"

    cells = grid.cells[:, found.values]
    values, decimal = numerals.parse(cells.ravel(), decimal, delimiter, where)
    samples = _by_label(grid, names, found, values.reshape(cells.shape))
    if not (kept := sum(map(len, samples.values()))):
        raise ValueError("it holds no samples")
    taken = {found.labels, *found.values}
    ignored = [n for j, n in enumerate(names) if j not in taken and (grid.cells[:, j] != "").any()]
    reading = {
        "encoding": encoding,
        "delimiter": delimiter,
        "decimal": decimal,
        "title_rows": titles,
        "header": start > titles,
        "layout": found.kind,
        "alternative_column": None if found.labels is None else names[found.labels],
        "value_column": names[found.values[0]] if found.kind == "long" else None,
        "ignored_columns": ignored,
        "samples": kept,
        "skipped_cells": values.size - kept,
        "notes": notes + _warnings(samples),
    }
    return Results(samples, reading)


def _body(grid: Grid, names: list[str] | None, ends_in_newline: bool) -> tuple[Grid, list[str]]:
    """The rows of data, and a note on any others."""
    notes, keep = [], np.ones(len(grid.lines), bool)
    if (
        names is not None
        and (again := (grid.cells == np.array(names, grid.cells.dtype)).all(axis=1)).any()
    ):
        keep &= ~again
        notes.append(
            f"The header comes again on line {grid.lines[again.argmax()]}; that is skipped."
        )
    keep &= ~(np.strings.startswith(grid.cells[:, 0], "#") & (grid.cells[:, 1:] == "").all(axis=1))
    last = len(keep) - 1
    if last > 0 and not ends_in_newline and grid.lengths[last] < grid.lengths[:last].min():
        keep[last] = False
        notes.append(f"Line {grid.lines[last]} is cut short, and is skipped.")
        last -= 1
    while last > 0 and _is_footer(grid, last):
        keep[last] = False
        notes.append(
            f"Line {grid.lines[last]} is a footer ({grid.cells[last, 0]!r:.40}), and is skipped."
        )
        last -= 1
    grid = grid if keep.all() else grid.only(keep)
    if not len(grid.lines):
        raise ValueError("it holds no samples")
    # An unquoted comma in a number or a label would shift the cells after it.
    width = max(j + 1 for j, name in enumerate(names) if name) if names else np.median(grid.lengths)
    beyond = (grid.cells[:, int(np.ceil(width)) :] != "").any(axis=1)
    if beyond.any() and (names or grid.lengths[0] <= width):
        raise ValueError(
            f"line {grid.lines[beyond.argmax()]} has more cells than the rest;"
            " quote any cell that holds the delimiter, or set --delimiter"
        )
    return grid, notes


def _is_footer(grid: Grid, i: int) -> bool:
    """A remark, or a spreadsheet's row of totals. Neither has a first cell that came before."""
    first, *rest = grid.cells[i].tolist()
    is_remark = not (any(rest) or numerals.is_number(first) or numerals.is_missing(first))
    is_summary = _SUMMARY.fullmatch(fold(first).rstrip(":")) is not None
    return (is_remark or is_summary) and not (grid.cells[:i, 0] == first).any()


def _by_label(grid: Grid, names: list[str], layout: Layout, values: Array) -> dict[str, Array]:
    if layout.labels is None:
        labels, groups = [names[j] for j in layout.values], list(values.T)
        if twice := [label for label, times in Counter(labels).items() if times > 1]:
            raise ValueError(f"two columns are named {twice[0]!r:.40}; rename one")
    else:
        index: dict[str, int] = {}
        cells = grid.cells[:, layout.labels].tolist()
        code = {
            cell: index.setdefault(unicodedata.normalize("NFC", cell), len(index))
            for cell in dict.fromkeys(cells)
        }
        codes = np.fromiter(map(code.__getitem__, cells), int)
        labels, ends = list(index), np.cumsum(np.bincount(codes))[:-1]
        groups = (
            np.split(values[np.argsort(codes, kind="stable")], ends)
            if len(index) <= MAX_ALTERNATIVES
            else []
        )
    if len(labels) > MAX_ALTERNATIVES:
        raise ValueError(
            f"it has {len(labels):,} alternatives, over the limit of {MAX_ALTERNATIVES:,};"
            " check --alternative and --layout"
        )
    samples = {label: x[~np.isnan(x)] for label, x in zip(labels, groups, strict=True)}
    # "NA" or "None" can be a name, but not among numbers, and not if it has no samples.
    absent = list(filter(numerals.is_missing, labels))
    numeric = all(numerals.is_number(label) for label in labels if label not in absent)
    for label in absent:
        if not label or (numeric and layout.labels is not None) or not samples[label].size:
            del samples[label]
    return samples


def _warnings(samples: dict[str, Array]) -> list[str]:
    notes = [f"{x!r} is taken for a label." for x in samples if numerals.is_missing(x)]
    if len(samples) == 1:
        notes.append("There is only one alternative, so only a --standard can compete with it.")
    if len({fold(label) for label in samples}) < len(samples):
        notes.append("Some labels differ only in case or spacing. They count as different.")
    varied = [x.tobytes() for x in samples.values() if len(x) > 3 and np.ptp(x)]
    if len(set(varied)) < len(varied):
        notes.append(
            "Some alternatives have identical samples. If they share random numbers, the"
            " uncertainty is overstated, because the samples are taken to be independent."
        )
    return notes
