"""The results in one or more files, together."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...._support.arguments import Array
from . import numerals, summaries, text
from .body import factorize
from .columns import fold
from .reading import interpret, read_bytes
from .results import MAX_ALTERNATIVES, Results, tidy
from .units import Unit, require_one_unit
from .workbook import is_workbook

_MOST_NAMES = 12  # The account of several files names at most this many value columns.


def read_all(
    paths: Sequence[str], sheet: str | Sequence[str] | None = None, **hints: Any
) -> Results:
    """Read each file, or each named sheet of each, as an alternative unless it has labels.

    Equal labels are one alternative.
    """
    sheets: Sequence[str | None] = [sheet] if isinstance(sheet, str) else sheet or [None]
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise ValueError("a file is named twice, which would count its runs twice")
    if len(set(sheets)) < len(sheets):
        raise ValueError("a sheet is named twice, which would count its runs twice")
    several, parts = len(paths) * len(sheets) > 1 or hints.get("layout") == "files", []
    units: list[Unit] = []
    for path, name in zip(paths, _names(paths), strict=True):
        data = read_bytes(path)
        if len(sheets) > 1 and not is_workbook(data):
            raise ValueError(f"--sheet is given several times, but {path} is not a workbook")
        for each in sheets:
            label = name if len(sheets) == 1 else f"{name}, " * (len(paths) > 1) + tidy(str(each))
            parts.append(
                interpret(path, data, **hints, sheet=each, label=label if several else None)
            )
            source = ", ".join(filter(None, [path if len(paths) > 1 else "", each]))
            units += [x._replace(where=f"{x.where} in {source}") for x in parts[-1].units]
    require_one_unit(units)
    results = parts[0] if len(parts) == 1 else _merge(parts)
    results.reading["files"] = len(paths)
    if len(sheets) > 1:
        results.reading["sheet"] = ", ".join(map(str, sheets))
    results.reading["notes"] += _remarks(results)
    return results


def paired_table(results: Results) -> Array | None:
    """Return a row for each run and a column for each alternative, if the runs can be paired."""
    if not results.runs or len(results.runs) < len(results.samples):
        return None
    runs = np.concatenate(list(results.runs.values()))
    distinct, rows = np.unique(runs, return_inverse=True) if runs.dtype == int else factorize(runs)
    is_none_shared = len(distinct) == len(rows) > len(results.runs) > 1
    if is_none_shared or len(distinct) * len(results.runs) > text.MAX_CELLS:
        return None
    table = np.full((len(distinct), len(results.runs)), np.nan)
    columns = np.repeat(np.arange(len(results.runs)), list(map(len, results.runs.values())))
    table[rows, columns] = np.concatenate(list(results.samples.values()))
    return table


def _names(paths: Sequence[str]) -> list[str]:
    """Return the shortest form of the files' names that tells them apart."""
    files = list(map(Path, paths))
    forms = [p.stem for p in files], [p.parent.name for p in files], [p.name for p in files], paths
    tidied = [list(map(tidy, form)) for form in forms]
    return next((x for x in tidied if len(set(x)) == len(x) and all(x)), tidied[-1])


def _merge(parts: list[Results]) -> Results:
    readings = [part.reading for part in parts]
    if len(kinds := {reading["layout"] for reading in readings}) > 1:
        raise ValueError(
            f"the files differ in layout ({', '.join(sorted(kinds))}); name one with --layout"
        )
    by_file = kinds == {"files"}
    samples = {k: np.concatenate(x) for k, x in _by_label(p.samples for p in parts).items()}
    rows = _by_label(part.totals for part in parts)
    totals = {label: summaries.pooled(np.array(x)) for label, x in rows.items()}
    if len(samples or totals) > MAX_ALTERNATIVES:
        raise ValueError(f"the files have more than the limit of {MAX_ALTERNATIVES:,} alternatives")
    runs = _merged_runs(parts, by_file)
    is_complete = all(len(x) == len(samples[label]) for label, x in runs.items())
    runs = {label: runs[label] for label in samples if label in runs and is_complete}
    return Results(samples, _merged_reading(readings, by_file), totals, runs)


def _by_label(parts: Iterable[dict[str, Any]]) -> dict[str, list[Any]]:
    gathered = defaultdict(list)
    for part in parts:
        for label, x in part.items():
            gathered[label].append(x)
    return gathered


def _merged_runs(parts: list[Results], by_file: bool) -> dict[str, np.ndarray]:
    """Return the files' runs. A number pairs runs across files only if each is an alternative."""
    if len({part.reading["run_column"] for part in parts}) > 1:
        return {}
    runs = [part.runs for part in parts]
    if not by_file:
        runs = [
            {label: np.array([f"{file} {run}" for run in x]) for label, x in some.items()}
            for file, some in enumerate(runs)
        ]
    return {label: np.concatenate(x) for label, x in _by_label(runs).items()}


def _merged_reading(readings: list[dict[str, Any]], by_file: bool) -> dict[str, Any]:
    merged = readings[0].copy()
    for key in ("samples", "skipped_cells"):
        merged[key] = sum(each[key] for each in readings)
    for key in ("notes", "cautions", "ignored_columns"):
        merged[key] = list(dict.fromkeys(x for each in readings for x in each[key]))
    names = list(dict.fromkeys(each["value_column"] for each in readings))
    if len(names) > 1 and by_file:
        merged["value_column"] = ", ".join(names[:_MOST_NAMES])
    return merged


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
