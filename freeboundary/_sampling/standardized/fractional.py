"""Whole samples at many fractional n, without a long sweep of the recursion for each.

The value of going on is smooth in n, so the look at any n can be interpolated between those at a
few knots, which share their sweeps. Where the horizon does not matter, the knots are the nearest
whole numbers. Where it does, the answers jump with the number of samples left, and the knots are
n with the same number left. A small n takes exact steps back from n + k, which is large enough.
"""

import math

import numpy as np

from ..._solvers.dense_output.gaussian_average import EvenGrid
from ..._support.arguments import Array
from ..._support.interpolation import lagrange_weights

#: From this n on, a bound moves by under 0.4 of a step's deviation in one step. Interpolation in n
#: then errs by less than the recursion does, which is about 1e-6 of σ/√n.
SMOOTH_FROM = 24.0
#: With a horizon, the knots lie at these fractional parts of horizon - n. They are near Chebyshev's
#: four points, and exact in binary, so that each sweep is found again in the cache.
KNOT_FRACTIONS = np.array([1, 10, 22, 31]) / 32
_NEAREST_WHOLE = np.arange(-3, 5)


def anchor(n: Array) -> Array:
    """Return the first of n, n + 1, ... that is at least `SMOOTH_FROM`."""
    return n + np.maximum(np.ceil(SMOOTH_FROM - n), 0)


def knots(n: float, last: float, horizon: float) -> Array:
    """Return the knots for n, whose last sample ends at `last`. That is inf if it is not felt."""
    if last == math.inf:
        return (math.floor(n) + _NEAREST_WHOLE).astype(float)
    return horizon - round(last - n) - KNOT_FRACTIONS


def blended(n: float, at: Array, grids: list[EvenGrid]) -> EvenGrid:
    """Return the fields at n, by the polynomial through their `grids` at the knots `at`."""
    nearest = grids[np.abs(at - n).argmin()]
    low, high = max(grid.ends[0] for grid in grids), min(grid.ends[1] for grid in grids)
    w = nearest.w[(nearest.w >= low) & (nearest.w <= high)]
    weights = lagrange_weights(at, np.array(n))
    fields = sum(weight * grid.at(w) for weight, grid in zip(weights, grids, strict=True))
    return EvenGrid(float(w[0]), nearest.dw, np.asarray(fields))
