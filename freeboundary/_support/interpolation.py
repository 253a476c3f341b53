"""Polynomial interpolation through a few points, and the rounding that it must allow for."""

import math
from typing import Any

import numpy as np

from .arguments import Array
from .jit import jitable

#: The relative rounding error to expect of a number that took a few operations.
ROUNDING = 8 * float(np.finfo(float).eps)
#: The golden section. Its multiples also fill an interval evenly, and avoid round numbers.
GOLDEN = (5**0.5 - 1) / 2

_MOST_EVEN_POINTS = 12
# This is added to a distance, so that a point on a node needs no case of its own.
_BESIDE_A_NODE = 1e-100
#: Row n has the reciprocals of Lagrange's denominators for the knots 0, 1, ..., n - 1:
#:     1/∏ₖ(j - k) = (-1)^(n - 1 - j) / (j!·(n - 1 - j)!).
_RECIPROCALS = np.zeros((_MOST_EVEN_POINTS + 1, _MOST_EVEN_POINTS))
for _count in range(_MOST_EVEN_POINTS + 1):
    for _j, _after in enumerate(reversed(range(_count))):
        _RECIPROCALS[_count, _j] = (-1) ** _after / (math.factorial(_j) * math.factorial(_after))


def lagrange_weights(knots: Array, x: Array) -> Array:
    """Return each knot's weight in the polynomial through them at x, along the last axis."""
    others = ~np.eye(knots.shape[-1], dtype=bool)
    apart = np.where(others, knots[..., :, None] - knots[..., None, :], 1.0)
    reach = (x[..., None] - knots)[..., None, :]
    return np.where(others, reach / apart, 1.0).prod(axis=-1)


def even_weights(count: int, x: Array, first: np.ndarray | int = 0) -> Array:
    """Return Lagrange's weights for the knots `first` + (0, ..., count - 1), a row for each."""
    distances = (x - (first + np.arange(count)[:, None])) + _BESIDE_A_NODE
    return distances.prod(axis=0) / distances * _RECIPROCALS[count, :count, None]


@jitable
def fill_even_weights(count: int, x: float, weights: Array) -> None:
    """Fill `weights` with `even_weights` at one x. This form serves kernels."""
    product = 1.0
    for j in range(count):  # The numerator's factors before j here, and those after it below.
        weights[j] = product * _RECIPROCALS[count, j]
        product *= x - j
    product = 1.0
    for j in range(count - 1, -1, -1):
        weights[j] *= product
        product *= x - j


@jitable
def interpolate_evenly(values: Array, x: float, count: int) -> float:
    """Return, at x, the polynomial through the nearest `count` of `values` at 0, 1, 2, ...

    This is the barycentric formula, which needs no space for the weights.
    """
    first = min(max(math.floor(x) + 1 - count // 2, 0), len(values) - count)
    above = below = 0.0
    for j in range(count):
        distance = x - (first + j)
        if distance == 0.0:
            return values[first + j]
        weight = _RECIPROCALS[count, j] / distance
        above += weight * values[first + j]
        below += weight
    return above / below


@jitable
def horner(powers: Any, x: Any) -> Any:
    """Return the polynomial with these coefficients, in rising powers, at x."""
    total = 0.0 * x
    for power in range(len(powers) - 1, -1, -1):
        total = total * x + powers[power]
    return total


def stretches(mask: np.ndarray) -> np.ndarray:
    """Return a row (first, one past the last) for each stretch of True."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)
