"""The results in one or more files, together."""

import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._support.arguments import Array
from . import numerals, summaries, text
from .body import factorize
from .columns import fold
from .reading import MAX_ALTERNATIVES, Results, read_results, tidy


def read_all(paths: Sequence[str], **hints: Any) -> Results:
    """Each file is an alternative, unless it has labels. Equal labels are one alternative."""
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise ValueError("a file is named twice, which would count its runs twice")
    several = len(paths) > 1 or hints.get("layout") == "files"
    parts = [
        read_results(path, **hints, label=label if several else None)
        for path, label in zip(paths, _names(paths), strict=True)
    ]
    results = parts[0] if len(parts) == 1 else _merge(parts)
    results.reading["files"] = len(parts)
    results.reading["notes"] += _remarks(results)
    return results


def paired_table(results: Results) -> Array | None:
    """A row for each run and a column for each alternative, if the runs can be paired."""
    if not results.runs or len(results.runs) < len(results.samples):
        return None
    runs = np.concatenate(list(results.runs.values()))
    distinct, rows = np.unique(runs, return_inverse=True) if runs.dtype == int else factorize(runs)
    if (
        len(distinct) * len(results.runs) > text.MAX_CELLS
        or len(distinct) == len(rows) > len(results.runs) > 1
    ):
        return None
    table = np.full((len(distinct), len(results.runs)), np.nan)
    columns = np.repeat(np.arange(len(results.runs)), list(map(len, results.runs.values())))
    table[rows, columns] = np.concatenate(list(results.samples.values()))
    return table


def _names(paths: Sequence[str]) -> list[str]:
    """The shortest form of the files' names that tells them apart."""
    files = list(map(Path, paths))
    forms = [p.stem for p in files], [p.parent.name for p in files], [p.name for p in files], paths
    return next(
        x
        for x in ([*map(tidy, form)] for form in forms)
        if (len(set(x)) == len(x) and all(x)) or x == [*map(tidy, paths)]
    )


def _merge(parts: list[Results]) -> Results:
    readings = [part.reading for part in parts]
    if len(kinds := {reading["layout"] for reading in readings}) > 1:
        raise ValueError(
            f"the files differ in layout ({', '.join(sorted(kinds))}); name one with --layout"
        )
    gathered: list[dict[str, list[Any]]] = [defaultdict(list) for _ in range(3)]
    by_file, keyed = kinds == {"files"}, len({reading["run_column"] for reading in readings}) == 1
    for i, part in enumerate(parts):
        # A run's number pairs it across files only if each file is an alternative.
        runs = {
            k: x if by_file else np.array([f"{i} {run}" for run in x]) for k, x in part.runs.items()
        }
        for into, some in zip(
            gathered, (part.samples, part.totals, runs if keyed else {}), strict=True
        ):
            for label, x in some.items():
                into[label].append(x)
    samples, runs = ({k: np.concatenate(x) for k, x in gathered[j].items()} for j in (0, 2))
    totals = {label: summaries.pooled(np.array(x)) for label, x in gathered[1].items()}
    if len(samples or totals) > MAX_ALTERNATIVES:
        raise ValueError(f"the files have more than the limit of {MAX_ALTERNATIVES:,} alternatives")
    reading = readings[0] | {
        k: sum(each[k] for each in readings) for k in ("samples", "skipped_cells")
    }
    for key in ("notes", "cautions", "ignored_columns"):
        reading[key] = list(dict.fromkeys(x for each in readings for x in each[key]))
    if len(names := dict.fromkeys(x["value_column"] for x in readings)) > 1 and by_file:
        reading["value_column"] = ", ".join(list(names)[:12])
    complete = all(len(x) == len(samples[label]) for label, x in runs.items())
    return Results(
        samples, reading, totals, {k: runs[k] for k in samples if k in runs and complete}
    )


def _remarks(results: Results) -> list[str]:
    labels = results.labels
    notes = [f"{x!r} is taken for a label." for x in labels if numerals.is_missing(x)]
    if len(labels) == 1:
        notes.append("There is only one alternative, so only a --standard can compete with it.")
    if len(set(map(fold, labels))) < len(labels):
        notes.append("Some labels differ only in case or spacing. They count as different.")
    varied = [x.tobytes() for x in results.samples.values() if len(x) > 3 and np.ptp(x)]
    if len(set(varied)) < len(varied):
        notes.append("Some alternatives have identical samples.")
    return notes
