"""Samples whose runs share their random numbers, and what their differences say.

The samples are a table with a row for each run and a column for each alternative. NaN is missing.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import fdtrc

from ...._support.arguments import Array
from ..normal.robustness import BORROWED, stand_in_variance

FEWEST_PAIRS = 4  # With fewer runs in common, two alternatives are compared as if independent.
_CLEAR, _UNLIKELY = 0.25, 1e-3  # A correlation that matters, and a chance that rules out luck.
# A difference borrows at most this multiple of its own variance, as alike alternatives differ
# little.
_MOST_BORROWED = 4.0


class Differences(NamedTuple):
    """Each column less the leader's. Its mean is `mean` + √(`variance`/`n`)·T, by Student's t."""

    leader: int
    mean: Array
    variance: Array
    n: Array
    dof: Array
    residuals: Array  # Their products, summed over the rows, are the covariances that were seen.
    is_constant: bool


@dataclass(frozen=True, eq=False)
class PairedBeliefs:
    """What paired runs say, for `probability_best` and `expected_loss`.

    Attributes
    ----------
    samples : ndarray of shape (runs, k)
        A row for each run and a column for each alternative, with NaN for those not made.
    mean : ndarray of shape (k,)
        The leader's mean, plus each alternative's mean difference from it.
    n : ndarray of shape (k,)
        The runs of each alternative.
    labels : tuple or None
        The alternatives' names.

    See Also
    --------
    freeboundary.procedures.select_best : Sample until it no longer pays, and choose.
    freeboundary.procedures.probability_best :
        The posterior probability that each alternative is the best.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> unknown = pr.NormalGammaBeliefs.from_samples([[], []])
    >>> def simulate(i, rng):
    ...     return rng.normal(0, 10) + rng.normal([0, 5])[i]
    >>> pr.select_best(simulate, unknown, cost=0.1, paired=True, rng=0).beliefs.samples.shape
    (6, 2)
    """

    samples: Array = field(repr=False)
    mean: Array
    n: Array
    labels: tuple[Any, ...] | None = None

    @classmethod
    def of(cls, samples: Array, sign: int, labels: tuple[Any, ...] | None = None) -> PairedBeliefs:
        """Return the beliefs that a table of paired runs gives.

        Parameters
        ----------
        samples : ndarray of shape (runs, k)
            With NaN for the runs that were not made.
        sign : int
            1 if larger is better, and -1 if smaller is.
        labels : tuple, optional
            The alternatives' names.

        Returns
        -------
        PairedBeliefs
            With each mean measured from the leader's.

        See Also
        --------
        freeboundary.procedures.select_best : Sample until it no longer pays, and choose.
        """
        n = (~np.isnan(samples)).sum(axis=0).astype(float)
        mean = np.nansum(samples, axis=0) / np.maximum(n, 1)
        if n.min() > 1:
            found = differences(sign * samples)
            mean = mean[found.leader] + sign * found.mean
        return cls(samples, mean, n, labels)

    def __len__(self) -> int:
        return len(self.n)

    def __eq__(self, other: object) -> bool:
        same = isinstance(other, PairedBeliefs) and self.samples.shape == other.samples.shape
        return same and np.array_equal(self.samples, other.samples, equal_nan=True)  # type: ignore[attr-defined]


def with_floor(samples: Array, floor: float) -> Array:
    """Return the samples with a standard, if there is one, as a last column that never varies."""
    return samples if floor == -np.inf else np.column_stack([samples, np.full(len(samples), floor)])


def differences(samples: Array, guess: int | None = None) -> Differences:
    """Return the differences from the leader, whom no other beats on the runs that they share."""
    seen = ~np.isnan(samples)
    if (counts := seen.sum(axis=0)).min() < 2:
        raise ValueError(
            f"too little is known about alternative {counts.argmin()}; this needs 2 runs"
        )
    tried: dict[int, Differences] = {}
    leader = int(np.nanmean(samples, axis=0).argmax()) if guess is None else guess
    while leader not in tried:
        found = tried[leader] = _from(samples, seen, leader)
        if found.mean.max() <= 0:
            return found
        leader = int((found.mean * np.sqrt(found.n / found.variance)).argmax())
    # Different runs favour different ones, in a circle. Take the one that is beaten least clearly.
    return min(tried.values(), key=lambda x: (x.mean * np.sqrt(x.n / x.variance)).max())


def is_clear(samples: Array) -> bool:
    """Return whether the rows are clearly runs. Sorted columns move together too, but are not."""
    return not is_sorted(samples) and move_together(samples)


def is_sorted(samples: Array) -> bool:
    """Return whether each column only rises, or only falls."""
    steps = (np.diff(x[~np.isnan(x)]) for x in _long_columns(samples).T)
    return all(x.min() >= 0 or x.max() <= 0 for x in steps)


def _long_columns(samples: Array) -> Array:
    return samples[:, (~np.isnan(samples)).sum(axis=0) >= FEWEST_PAIRS]


def move_together(samples: Array) -> bool:
    """Return whether the columns move together by enough to matter, and more than by luck."""
    samples = _long_columns(samples)
    if samples.shape[1] < 2:
        return False
    _, deviations, n = _centred(samples, ~np.isnan(samples))
    spread = np.sqrt((deviations**2).sum(axis=0) / n)
    z, size = (
        deviations[:, spread > 0] / spread[spread > 0],
        (~np.isnan(samples[:, spread > 0])).sum(axis=1),
    )
    z, size = z[size > 0], size[size > 0]
    rows, left = len(size) - 1, size.sum() - len(size) - z.shape[1] + 1
    if min(rows, left) < FEWEST_PAIRS - 1:
        return False
    between = (z.sum(axis=1) ** 2 / size).sum()  # The analysis of variance for the rows' effect.
    ratio = between / rows / max(((z**2).sum() - between) / left, 1e-12)
    correlation = (ratio - 1) / (ratio - 1 + size.mean())
    return bool(correlation > _CLEAR and fdtrc(rows, left, ratio) < _UNLIKELY)


def _centred(x: Array, seen: np.ndarray) -> tuple[Array, Array, Array]:
    """Return the columns' means, the deviations from them (0 where missing), and the counts."""
    n, x = seen.sum(axis=0).astype(float), np.where(seen, x, 0.0)
    mean = x.sum(axis=0) / np.maximum(n, 1)
    return mean, (x - mean) * seen, n


def _from(samples: Array, seen: np.ndarray, leader: int) -> Differences:
    mean, deviations, n = _centred(samples - samples[:, [leader]], seen & seen[:, [leader]])
    squares, size = (deviations**2).sum(axis=0), np.nanmax(np.abs(samples))
    squares[squares <= n * (1e-15 * size) ** 2] = 0.0  # It is only rounding.
    if (apart := n < np.minimum(np.minimum(seen.sum(axis=0), n[leader]), FEWEST_PAIRS)).any():
        own, spreads, count = _centred(samples, seen)
        of_mean, fewer = (
            (spreads**2).sum(axis=0) / (count * (count - 1)),
            np.minimum(count, n[leader]),
        )
        mean[apart], n[apart], deviations[:, apart] = (own - own[leader])[apart], fewer[apart], 0.0
        squares[apart] = ((of_mean + of_mean[leader]) * n * (n - 1))[apart]
    own, rivals = squares / (n - 1), np.arange(len(n)) != leader
    if squares.any():
        pooled = squares.sum() / (n[rivals] - 1).sum()
        borrowed = np.minimum(pooled, _MOST_BORROWED * np.where(own > 0, own, own[own > 0].min()))
    else:
        borrowed = stand_in_variance(float(np.ptp(mean)), float(n.sum())) + 0 * n
    dof = n - 1 + BORROWED
    variance = (squares + BORROWED * borrowed) / dof
    return Differences(
        leader,
        mean,
        variance,
        n,
        dof,
        deviations * (squares > 0) / np.sqrt(n * dof),
        not squares.any(),
    )
