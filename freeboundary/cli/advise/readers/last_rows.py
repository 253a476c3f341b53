"""What people put below their samples: rows of statistics, and stray numbers."""

import re
import warnings
from collections import defaultdict

import numpy as np

from ...._support.arguments import Array
from . import numerals

MOST_ROWS, _FEWEST_SAMPLES = 10, 3
_HALF_A_DIGIT, _SUMMING = 0.51, 1e-9  # The rounding of a printed figure, and that of a long sum.
#: Rows are taken for statistics if samples would match as well by a chance under the first. The
#: second holds for rows that are marked out anyway, by a label of their own or by a blank row.
_UNLIKELY, _UNLIKELY_IF_MARKED = 1e-3, 0.2
_ROUGHEST = 0.05  # A statistic is shown to two digits at least. So a failed run's 0 is none.
# This many last statistics in the list are often samples themselves, and so prove nothing.
_WEAK = 3
#: Rows that are tried as another label's statistics: four for each alternative.
_MOST_TRIED = 40_000


def rounding_of(cell: str, value: float) -> float:
    """Return how far a figure may be from the one that a cell shows."""
    return _HALF_A_DIGIT * 10.0 ** -numerals.places(cell) + _SUMMING * abs(value)


def count_statistics(values: Array, last_cells: np.ndarray, is_marked: np.ndarray) -> int:
    """Return how many of the last rows each hold one statistic of the columns above them.

    `last_cells` and `is_marked` are those of up to `MOST_ROWS` last rows.
    """
    best, least = 0, 1.0
    for count in range(1, min(len(last_cells), len(values) - _FEWEST_SAMPLES) + 1):
        samples, chance = values[:-count], 1.0
        figures = _statistics(samples)
        for row, cells in zip(values[-count:], last_cells[-count:].tolist(), strict=True):
            chance *= _chance_of_match(samples, figures, row, cells)
        chance /= _UNLIKELY_IF_MARKED if is_marked[-count] else _UNLIKELY
        if chance < least and not np.isnan(values[-count]).all():
            best, least = count, chance
    return best


def statistics_of_labels(
    values: Array, cells: np.ndarray, labels: list[str], codes: np.ndarray
) -> np.ndarray:
    """Return the rows of a long table that hold statistics of another label's samples.

    Benchmark programs put "parse_mean" and "parse_stddev" after the rows of "parse". A row is
    marked out if its label extends the other in that way, and then need not match if another does.
    """
    found, chance, tried = np.zeros(len(codes), bool), 1.0, _rows_after_samples(labels, codes)
    for base, (rows, is_marked) in tried.items():
        own = np.flatnonzero((codes == base) & ~np.isnan(values))
        if len(own) < _FEWEST_SAMPLES - is_marked:
            continue
        samples = values[own, None]
        # A statistic is of the samples as they were before they were rounded.
        slack = 2 * max(rounding_of(x, 0) for x in cells[own[:MOST_ROWS]].tolist() if x)
        slack *= is_marked and not (samples % 1 == 0).all()
        figures = _statistics(samples)
        each = np.array(
            [_chance_of_match(samples, figures, values[[i]], [cells[i]], slack) for i in rows]
        )
        if each.min() < (_UNLIKELY_IF_MARKED if is_marked else 1):
            found[rows] = is_marked or each < np.inf
            chance *= each[each < np.inf].prod() * (_UNLIKELY / _UNLIKELY_IF_MARKED) ** is_marked
    is_whole_label = ~np.isin(codes, codes[~found]) if found.any() else found
    return is_whole_label & (chance * len(tried) < _UNLIKELY)


def _rows_after_samples(labels: list[str], codes: np.ndarray) -> dict[int, tuple[list[int], bool]]:
    """Return, for each label, the rows that may sum it up, and whether their labels extend it."""
    counts, is_repeat = np.bincount(codes, minlength=len(labels)), np.diff(codes) == 0
    in_blocks = np.unique(codes[1:][is_repeat])
    frequent = {label: code for code, label in enumerate(labels) if counts[code] > 1}
    rare = np.flatnonzero(((counts <= max(len(in_blocks), 1))[codes]) & ~np.isin(codes, in_blocks))
    marked, following, base = defaultdict(list), defaultdict(list), -1
    for before, i in zip([-2, *rare.tolist()], rare[:_MOST_TRIED].tolist(), strict=False):
        label, base = labels[codes[i]], base if i == before + 1 else codes[i - 1] if i else -1
        cuts = [x.span() for x in re.finditer(r"[\W_]+", label)]
        parts = [label[:a] for a, _ in reversed(cuts)] + [label[b:] for _, b in cuts]
        if counts[codes[i]] == 1 and (stems := [frequent[x] for x in parts if x in frequent]):
            marked[stems[0]].append(i)
        elif base >= 0:
            following[base].append(i)
    unmarked = {code: (rows[:MOST_ROWS], False) for code, rows in following.items()}
    return unmarked | {code: (rows[:MOST_ROWS], True) for code, rows in marked.items()}


def _statistics(samples: Array) -> Array:
    """Return a row for each statistic, starting with the mean and the standard deviation."""
    with warnings.catch_warnings(action="ignore"):  # A column may be empty.
        n, mean = (~np.isnan(samples)).sum(axis=0), np.nanmean(samples, axis=0)
        variances = np.nanvar(samples, axis=0) * np.array([n / (n - 1), 1 + 0 * n, 1 / (n - 1)])
        weak = [f(samples, axis=0) for f in (np.nanmin, np.nanmax, np.nanmedian)]
    return np.array([mean, *np.sqrt(variances), *variances[:2], n * mean, n, *weak])


def _chance_of_match(
    samples: Array, figures: Array, row: Array, cells: list[str], slack: float = 0.0
) -> float:
    """Return the chance that samples would match one of the `figures` as a row does, or inf.

    A sample's density is taken for 0.4/(sd·(1 + z²)), whose tails allow for any skewness. Samples
    that repeat the row's very numbers raise the chance to their share. `slack` widens a match.
    """
    filled = ~np.isnan(row)
    rounding = np.array([rounding_of(*each) for each in zip(cells, row, strict=True)])
    rounding = np.minimum(rounding + slack, _ROUGHEST * np.abs(row))
    matches = np.asarray((np.abs(figures - row) <= rounding)[:, filled].all(axis=1))
    if not matches[:-_WEAK].any():
        return 1.0 if matches.any() else np.inf
    mean, deviation = figures[:2]
    with np.errstate(all="ignore"):
        near = 0.8 * rounding / deviation / (1 + ((row - mean) / deviation) ** 2)
        share = (samples == row).sum(axis=0) / (~np.isnan(samples)).sum(axis=0)
    return float(np.fmin(np.maximum(near, share), 1)[filled].prod())


def first_line_apart(lines: np.ndarray) -> float:
    """Return the line on which a short last block of rows begins, after a blank row; or inf."""
    starts = np.flatnonzero(np.diff(lines) > 1) + 1
    sizes = np.diff([0, *starts, len(lines)])
    is_short = len(starts) and sizes[-1] <= MOST_ROWS and 2 * sizes[-1] < sizes.max()
    return float(lines[starts[-1]]) if is_short else np.inf


def first_stray(values: Array, is_apart: np.ndarray) -> int | None:
    """Return the flat index of a number that lies apart and is unlike the samples, or None.

    It lies beyond its column's range by as much again, or its row is emptier than the one above.
    """
    above, below = values[~is_apart], values[is_apart]
    if not (len(above) and len(below)):
        return None
    low, high = np.fmin.reduce(above), np.fmax.reduce(above)
    is_far = (below < 2 * low - high) | (below > 2 * high - low)
    is_lone = np.isnan(below).sum(axis=1, keepdims=True) > np.isnan(above[-1]).sum()
    strays = np.flatnonzero(is_far if is_far.any() else is_lone & ~np.isnan(below))
    return above.size + int(strays[0]) if len(strays) else None
