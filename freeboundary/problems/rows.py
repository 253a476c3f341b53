"""What the lattice hands on: the solution at single times, and its values between the nodes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.arguments import Array

#: The nodes, or rows, in an interpolating polynomial.
STENCIL = 8
#: Barycentric weights for each number of evenly spaced points.
_WEIGHTS = np.array(
    [
        [(-1.0) ** j * math.comb(max(count - 1, 0), j) for j in range(STENCIL)]
        for count in range(STENCIL + 1)
    ]
)
_OVERHANG = 2.5  # A boundary lies within this many nodes of the last one that is kept.
ROUNDING = 8 * float(np.finfo(float).eps)


class Row(NamedTuple):
    """The solution at one τ. Only the nodes at which sampling goes on are kept.

    Attributes
    ----------
    first, size
        Each run of consecutive nodes starts at w = `first`·`dw`, and has `size` of them.
    excess, base
        At those nodes, the premium and the reward. Their sum is smooth, though neither need be.
    edges
        The lower and upper end of each region, in order. The outermost may be infinite.
    doubt
        (size, lowest w, highest w) of an error that no comparison of runs is sure to reveal.
    peak
        The largest excess among the w that were asked for, against which errors are judged.
    """

    tau: float
    dw: float
    first: np.ndarray
    size: np.ndarray
    excess: Array
    base: Array
    edges: Array
    doubt: tuple[float, float, float] = (0.0, 0.0, 0.0)
    peak: float = 0.0

    @property
    def w(self) -> Array:
        """The nodes."""
        return self.dw * ranges(self.first, self.size)


class Rows:
    """Many rows, packed so that they can be read at many points at once."""

    def __init__(self, rows: Sequence[Row]) -> None:
        runs = np.array([len(row.first) for row in rows])
        used = np.arange(max(1, runs.max())) < runs[:, None]
        self._dw, self._first = np.array([row.dw for row in rows]), np.full(used.shape, np.inf)
        self._count = np.ones(used.shape, int) * used
        self._first[used] = np.concatenate([row.first for row in rows])
        self._count[used] = np.concatenate([row.size for row in rows])
        self._offset = (np.cumsum(self._count) - self._count.ravel()).reshape(used.shape)
        self._excess = np.concatenate([*(row.excess for row in rows), np.zeros(STENCIL)])
        self._base = np.concatenate([*(row.base for row in rows), np.zeros(STENCIL)])

    def excess(self, row: np.ndarray, w: Array, weight: Array, base: Array) -> Array:
        """Σ weight·(excess + base)(row, w) over the last axis, less `base`.

        The two parts are interpolated apart, and the second is dropped where it is only rounding.
        So a premium that is far smaller than the reward keeps its digits.
        """
        x = (w / self._dw[row])[..., None] - self._first[row]
        distance = np.maximum(-x, x - self._count[row] + 1)
        run = distance.argmin(axis=-1)
        covered = distance.min(axis=-1) <= _OVERHANG
        x, first = (np.where(covered, y, 0.0) for y in (w / self._dw[row], self._first[row, run]))
        start, weights = stencil(x, self._count[row, run], first)
        weights *= (weight * covered)[..., None]
        nodes = (self._offset[row, run] + start)[..., None] + np.arange(STENCIL)
        terms = weights * self._base[nodes]
        mismatch = terms.sum(axis=(-2, -1)) - base
        real = np.abs(mismatch) > ROUNDING * np.abs(terms).sum(axis=(-2, -1))
        real &= (covered | (weight == 0)).all(axis=-1)
        return (weights * self._excess[nodes]).sum(axis=(-2, -1)) + np.where(real, mismatch, 0.0)


def stencil(x: Array, count: np.ndarray, first: np.ndarray | int = 0) -> tuple[np.ndarray, Array]:
    """To interpolate at x among `count` whole numbers from `first`: those to skip, and weights."""
    used = np.clip(count, 1, STENCIL)
    start = np.maximum(
        np.minimum(np.floor(x - first).astype(int) - (STENCIL // 2 - 1), count - used), 0
    )
    gaps = (x - (first + start))[..., None] - np.arange(STENCIL)
    weights = _WEIGHTS[used] / np.where(gaps == 0, 1e-200, gaps)
    return start, weights / weights.sum(axis=-1, keepdims=True)


def ranges(first: np.ndarray, count: np.ndarray) -> np.ndarray:
    """first, first + 1, ... for `count` numbers, for each pair in turn."""
    return np.arange(count.sum()) + np.repeat(first - np.cumsum(count) + count, count)


def nodes_in(intervals: Array, spacing: float) -> np.ndarray:
    """The whole numbers i, in order, for which i·spacing lies in any of the intervals."""
    if not len(intervals):
        return np.zeros(0, int)
    low, high = intervals[np.argsort(intervals[:, 0])].T / spacing
    first, reached = np.ceil(low).astype(int), np.maximum.accumulate(np.floor(high).astype(int))
    first[1:] = np.maximum(first[1:], reached[:-1] + 1)
    return ranges(first, np.maximum(reached + 1 - first, 0))


def inside(edges: Array, w: Array) -> np.ndarray:
    """Whether each w is strictly within a region. `edges` has one more axis, and may end in NaN."""
    w = w[..., None]
    return np.asarray(((edges[..., ::2] < w) & (w < edges[..., 1::2])).any(axis=-1))
