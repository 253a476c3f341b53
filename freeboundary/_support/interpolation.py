"""Polynomial interpolation through a few points, and the rounding that it must allow for."""

import numpy as np

from .arguments import Array

#: The relative rounding error to expect of a number that took a few operations.
ROUNDING = 8 * float(np.finfo(float).eps)
#: The golden section. Its multiples also fill an interval evenly, and avoid round numbers.
GOLDEN = (5**0.5 - 1) / 2


def lagrange_weights(knots: Array, x: Array) -> Array:
    """Each knot's weight in the polynomial through them all at x. Knots lie along the last axis."""
    others = ~np.eye(knots.shape[-1], dtype=bool)
    apart = np.where(others, knots[..., :, None] - knots[..., None, :], 1.0)
    reach = (x[..., None] - knots)[..., None, :]
    return np.where(others, reach / apart, 1.0).prod(axis=-1)


def stretches(mask: np.ndarray) -> np.ndarray:
    """A row (first, one past the last) for each stretch of True."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)
