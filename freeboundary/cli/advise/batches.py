"""Serially correlated samples: a test for them, and batch means as the remedy.

Chick & Gans (2007, C.2) treat the means of long batches as independent samples.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import gammaincc, ndtri

from ..._support.arguments import Array
from .readers.results import Results

_FEWEST = 20  # The test has little power with fewer samples.
_FALSE_CAUTIONS = 0.004  # The share of independent files that is to get a caution.
_MATTERS = 0.15  # A lag-1 correlation that makes a mean's variance a third larger than it seems.
_LEFT_IN_BATCHES = 0.1  # The correlation that the suggested batches leave, for an AR(1) process.
_FEWEST_BATCHES = 4
_LEAST_SKEWNESS = 1e-3  # Pearson's distribution is then as good as the normal one.


def averaged(results: Results, size: int) -> Results:
    """Return the means of each alternative's batches of `size` samples, in the file's order."""
    if not results.samples:
        raise ValueError("--average needs the samples, and not their totals")
    if (most := max(map(len, results.samples.values()))) < size:
        raise ValueError(
            f"--average {size} leaves nothing, as no alternative has over {most} samples"
        )

    def in_batches(x: np.ndarray) -> np.ndarray:
        return x[: len(x) - len(x) % size].reshape(-1, size)

    samples = {label: in_batches(x).mean(axis=1) for label, x in results.samples.items()}
    # Two batches are paired if they are of the same runs.
    runs = {
        label: np.array(
            [" ".join(sorted(map(str, batch))) for batch in in_batches(x).tolist()], object
        )
        for label, x in results.runs.items()
    }
    dropped = sum(len(x) % size for x in results.samples.values())
    note = f"Each {size:,} samples are averaged, and n counts those batches"
    note += f"; {dropped:,} samples in unfinished ones are dropped." if dropped else "."
    return Results(
        samples, results.reading | {"notes": [*results.reading["notes"], note]}, runs=runs
    )


def serial_cautions(series: Mapping[str, Array], size: int) -> list[str]:
    """Return a caution if any series, of batches of `size` samples, is serially correlated.

    A series that was sorted has lost its order, and is passed over.
    """
    long = {name: x for name, x in series.items() if len(x) >= _FEWEST and not _is_sorted(x)}
    for name, x in long.items():
        correlation, chance = _lag_one(x)
        if correlation > _MATTERS and chance < _FALSE_CAUTIONS / len(long):
            wanted = math.ceil(correlation / (1 - correlation**2) / _LEFT_IN_BATCHES)
            return [
                f"{name} are serially correlated ({correlation:.2f} from one to the next), so the"
                " probabilities are too sure and the expected loss too small. Take means of"
                f" batches, with --average {size * min(wanted, len(x) // _FEWEST_BATCHES)} or more."
            ]
    return []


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
