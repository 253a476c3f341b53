"""Serially correlated samples: a test for them, and batch means as the remedy.

Chick & Gans (2007, C.2) treat the means of long batches as independent samples.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaincc, ndtri

from ..._support.arguments import Array
from .readers.results import Results

_FEWEST = 20  # The test has little power with fewer samples.
_FALSE_ALARMS = 0.004  # The share of independent files that is taken for correlated.
_MATTERS = 0.15  # A lag-1 correlation that makes a mean's variance a third larger than it seems.
#: Batches of ρ/(1 - ρ²)/_LEFT_IN_BATCHES samples of an AR(1) process keep that correlation.
_LEFT_IN_BATCHES = 0.1
_LEAST_SKEWNESS = 1e-3  # Pearson's distribution is then as good as the normal one.


class Correlation(NamedTuple):
    """A series that is serially correlated: its description, its lag-1 correlation, its length."""

    name: str
    lag_one: float
    length: int

    def __str__(self) -> str:
        return f"{self.name} are serially correlated ({self.lag_one:.2f} from one to the next)"

    def batch_size(self, fewest: int) -> int:
        """Return a size that leaves batches nearly independent, and `fewest` of them at least."""
        # The estimate is too low by (1 + 4ρ)/n (Kendall 1954).
        rho = min(self.lag_one + (1 + 4 * self.lag_one) / self.length, 1 - 1 / self.length)
        wanted = math.ceil(rho / (1 - rho**2) / _LEFT_IN_BATCHES)
        return self.length // max(self.length // wanted, fewest)


def serial_correlation(series: Mapping[str, Array]) -> Correlation | None:
    """Return the strongest serial correlation among the series, if any is beyond doubt.

    A series that was sorted has lost its order, and is passed over.
    """
    long = {name: x for name, x in series.items() if len(x) >= _FEWEST and not _is_sorted(x)}
    tests = [(name, len(x), *_lag_one(x)) for name, x in long.items()]
    found = [
        Correlation(name, lag_one, length)
        for name, length, lag_one, chance in tests
        if lag_one > _MATTERS and chance < _FALSE_ALARMS / len(long)
    ]
    return max(found, key=lambda x: x.lag_one, default=None)


def averaged(results: Results, size: int, table: Array | None) -> Results:
    """Return the means of batches of `size` samples, in the file's order.

    With a `table` of paired runs, a batch is of the same runs for every alternative.
    """
    if not results.samples:
        raise ValueError("--average needs the samples, and not their totals")
    if (most := max(map(len, results.samples.values()))) < size:
        raise ValueError(
            f"--average {size} leaves nothing, as no alternative has over {most} samples"
        )
    if table is None:
        samples = {key: _in_batches(x, size).mean(axis=1) for key, x in results.samples.items()}
        runs, used = {}, size * sum(map(len, samples.values()))
    else:
        means, used = _paired_means(table, size)
        runs = {
            key: np.flatnonzero(~np.isnan(x))
            for key, x in zip(results.labels, means.T, strict=True)
        }
        samples = {key: x[runs[key]] for key, x in zip(results.labels, means.T, strict=True)}
    dropped = sum(map(len, results.samples.values())) - used
    note = f"Each {size:,} samples are averaged, and n counts those batches"
    note += f"; {dropped:,} samples in unfinished ones are dropped." if dropped else "."
    reading = results.reading | {"notes": [*results.reading["notes"], note]}
    return Results(samples, reading, runs=runs)


def _in_batches(x: Any, size: int) -> Any:
    return x[: len(x) - len(x) % size].reshape(len(x) // size, size, *x.shape[1:])


def _paired_means(table: Array, size: int) -> tuple[Array, int]:
    """Return the means of batches of rows, and the samples in them. A batch must be over half full.

    A missing cell would leave its run's common effect in the differences. So each cell is first
    measured from that effect, whose mean over the whole batch is then put back.
    """
    cells = np.ma.masked_invalid(table)
    effects = (cells - cells.mean(axis=0)).mean(axis=1, keepdims=True).filled(0.0)
    own, effects = _in_batches(cells - effects, size), _in_batches(effects, size)
    is_full = 2 * own.count(axis=1) > size
    means = np.where(is_full, own.mean(axis=1).filled(0.0) + effects.mean(axis=1), np.nan)
    return means, int(own.count(axis=1)[is_full].sum())


def _is_sorted(x: Array) -> bool:
    return bool(np.diff(x).min() >= 0 or np.diff(x).max() <= 0)


def _lag_one(x: Array) -> tuple[float, float]:
    """Return the lag-1 correlation r of the normal scores, and the chance of one so high by luck.

    Scores make the test the same for any continuous distribution. Ties, as among rare outcomes,
    leave them a skewness g. Then (r + 1/n)·√n has a skewness of g²/√n, and Pearson's type III
    distribution gives its tail.
    """
    _, which, counts = np.unique(x, return_inverse=True, return_counts=True)
    n = len(x)
    scores = ndtri((np.cumsum(counts) - counts / 2) / n)[which]
    z = (scores - scores.mean()) / scores.std()
    correlation = float(z[1:] @ z[:-1]) / n
    shape = 4 / max(np.mean(z**3) ** 2 / math.sqrt(n), _LEAST_SKEWNESS) ** 2
    standardized = (correlation + 1 / n) * math.sqrt(n)
    return correlation, float(gammaincc(shape, max(shape + standardized * math.sqrt(shape), 0)))
