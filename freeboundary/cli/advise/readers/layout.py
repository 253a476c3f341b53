"""Which columns hold what.

long      one sample in each row, beside the label of its alternative
wide      one alternative in each column
rows      one alternative in each row, after its label
summary   one alternative in each row, with its n, mean and sd
counts    one alternative in each row, with its trials and successes
files     one alternative in each file
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import summaries
from .columns import Column, listed, named, options, question
from .guessing import (
    are_siblings,
    guess_kind,
    labels_beside_samples,
    likely_samples,
    run_columns,
    wide_columns,
    wide_readings,
)
from .labelling import candidates, label_column
from .selecting import Posed

LAYOUTS = ("long", "wide", "rows", "summary", "counts", "files")
JOURNAL = ["alternative", "value", "replication"]


class Layout(NamedTuple):
    """The kind, the columns of labels (none if wide or files), and those of numbers."""

    kind: str
    labels: list[Column]
    values: list[Column]


def is_a_journal(columns: list[Column]) -> bool:
    """Return whether the columns are those that `select_best` writes."""
    return [c.name for c in columns[:3]] == JOURNAL and not any(c.cells for c in columns[3:])


def find_layout(
    posed: Posed, columns: list[Column], spared: Sequence[Column], one_of_many: bool
) -> Layout:
    """Return the layout, from what the user said and what the columns look like."""
    labels = list(dict.fromkeys(named("--alternative", x, columns) for x in posed.alternative))
    values = list(dict.fromkeys(named("--value", x, columns) for x in posed.value))
    _check(kind := posed.layout, labels, values, posed.has_sigma)
    if is_a_journal(columns) and not (labels or values or kind):
        return Layout("long", columns[:1], columns[1:2])
    rest = [c for c in columns if c not in (*labels, *values, *spared)]
    fullest = max(len(c.cells) for c in columns)
    free = [c for c in rest if not c.is_counter] or ([] if values else rest)
    free = [c for c in free if not c.is_remark(fullest)]
    may_be_totals = kind in summaries.PARTS or (kind is None and len(values) < 2)
    if kind is None and one_of_many and values and not labels:  # Totals would need their labels.
        may_be_totals &= any(not c.is_numeric or c.is_named_labels for c in free)
    if may_be_totals and (found := _statistics(posed, labels, values, rest, columns)):
        return found
    if kind is None:
        kind = guess_kind(labels, values, free, columns, one_of_many)
    if kind == "wide":
        return Layout(kind, [], values or wide_columns(free))
    if kind == "rows":
        labels = labels or [_row_labels(rest, columns)]
        return Layout(kind, labels, values or run_columns([c for c in rest if c not in labels]))
    numbers = [c for c in free if c.is_numeric]
    likely = values or likely_samples(numbers)
    if kind == "long" and not labels:
        if len(likely) == 2 and not candidates([c for c in free if c not in likely]):
            labels = labels_beside_samples(*likely)
        # If any of several could be the samples or a part of the labels, the samples come first.
        if not labels and (len(likely) < 2 or candidates(likely) != likely):
            labels = [label_column([c for c in free if [c] != likely], columns)]
        likely = values or likely_samples([c for c in numbers if c not in labels])
    if len(likely) != 1:
        some = likely or [c for c in columns if c not in labels]
        readings = [(options("--value", [c], columns), "") for c in some]
        if len(likely) == 2 and (pair := summaries.in_order("counts", likely)):
            readings.insert(0, summaries.reading("counts", pair, columns))
        unlabelled = (labels and all(c.distinct == 1 for c in labels)) or are_siblings(likely)
        if len(likely) > 1 and unlabelled and not posed.alternative:
            readings = wide_readings(wide_columns(free), columns) + readings
        doubt = f"the samples could be in {listed(some)}"
        raise question(doubt if likely else "no column seems to hold samples", readings, columns)
    return Layout(kind, labels, likely)


def _check(kind: str | None, labels: list[Column], values: list[Column], has_sigma: bool) -> None:
    if set(labels) & set(values):
        raise ValueError("--alternative and --value name the same column")
    if labels and kind in ("wide", "files"):
        raise ValueError(f"--layout {kind} does not go with --alternative")
    if len(values) > 1 and kind in ("long", "files"):
        raise ValueError(f"--layout {kind} takes one --value")
    parts = summaries.PARTS.get(kind or "", ())
    if values and parts and not (2 if has_sigma else len(parts)) <= len(values) <= len(parts):
        raise ValueError(f"--layout {kind} takes a --value for each of: {', '.join(parts)}")


def _statistics(
    posed: Posed,
    labels: list[Column],
    values: list[Column],
    rest: list[Column],
    columns: list[Column],
) -> Layout | None:
    """Return a summary or counts, if that was asked for or is what the file holds."""
    kind, asked = posed.layout, posed.layout is not None
    sd_optional = posed.has_sigma and not values
    if kind is None:
        found = summaries.recognize([*rest, *values], sd_optional)
        if not found:
            return None
        kind, (sizes, levels, *spreads) = found  # The levels are means, or successes.
        if values and values[0] not in levels:
            return None
        some = [c for each in (sizes, levels, *spreads) for c in each]
        others = [c for c in rest if c not in some and c.is_numeric and not c.is_counter]
        others = [c for c in others if not summaries.statistic(c)]
        if not values and len(others) > 1 and summaries.is_derived(levels[0], others):
            return None  # The samples are there too.
        rest = [c for c in rest if c not in levels or not values]
    parts = values
    if not (asked and values):
        parts = summaries.parts(kind, [*rest, *values], columns, sd_optional)
    labels = labels or [_row_labels([c for c in rest if c not in parts], columns)]
    if asked or len(set(zip(*(c.rows for c in labels), strict=True))) == len(labels[0].rows):
        return Layout(kind, labels, parts)
    if values or len(parts) < len(summaries.PARTS[kind]):
        return None
    # Counts add up over rows. But a 0 or 1 in each may be one sample, whatever stands beside it.
    if kind == "counts" and np.nanmax(parts[1].sizes, initial=0) > 1:
        return Layout(kind, labels, parts)
    samples = [c for c in rest if c.is_numeric and c not in labels and not c.is_counter]
    readings = [
        (options("--value", [c], columns), "that holds a sample in each row") for c in samples
    ]
    readings.insert(0, (f"--layout {kind}", "the rows of a label are to be added up"))
    raise question(f"a label in {listed(labels)} comes twice", readings, columns)


def _row_labels(rest: list[Column], columns: list[Column]) -> Column:
    """Return the column of labels, in a layout where each alternative has one row."""
    free = [c for c in rest if not summaries.statistic(c) and not c.is_named_remarks]
    if not free:
        raise ValueError("no column names the alternatives; add one that does")
    unique = [c for c in free if c.is_unique and len(c.cells) == len(c.rows)]
    texts = [c for c in unique if not c.is_numeric and not c.is_counter]
    likely = [c for c in unique if c.is_named_labels and (c in texts or c.is_whole)] or texts
    if not (likely or candidates([c for c in free if not c.is_numeric or c.is_named_labels])):
        likely = [c for c in unique if c is columns[0]]
    plain = [c for c in free if not c.is_counter]
    return likely[0] if likely else label_column(plain or free, columns)
