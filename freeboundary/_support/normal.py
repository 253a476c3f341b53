"""The normal density and linear loss function, for arrays."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, owens_t

from .arguments import Array


def density(z: ArrayLike) -> Array:
    """Return the standard normal density."""
    return np.exp(-0.5 * np.square(z)) / math.sqrt(2 * math.pi)


def option_value(gap: ArrayLike, spread: ArrayLike) -> Array:
    """Return E[max(spread·Z - gap, 0)] for gap ≥ 0: the papers' spread·Ψ(gap/spread)."""
    gap, spread = np.asarray(gap, float), np.asarray(spread, float)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        z = gap / spread
        return np.where((spread == 0) | (z > 40), 0.0, spread * (density(z) - z * ndtr(-z)))


def both_below(h: Array, k: Array, correlation: Array, rest: Array) -> Array:
    """Return P(X < h, Y < k) for standard normals, by Owen's T. `rest` is √(1 - correlation²)."""
    h, k = (np.where(x == 0, np.finfo(float).tiny, x) for x in (h, k))
    with np.errstate(over="ignore"):
        corners = owens_t(h, (k / h - correlation) / rest) + owens_t(
            k, (h / k - correlation) / rest
        )
    low, high = np.minimum(h, k), np.maximum(h, k)
    # With opposite signs, a half is taken off. Doing that first keeps the digits of a small answer.
    halves = ndtr(low) + np.where((low < 0) & (high > 0), -ndtr(-high), ndtr(high))
    return halves / 2 - corners


def wrong_choice(z: ArrayLike, n: ArrayLike, samples: ArrayLike) -> Array:
    """Return the chance of a wrong choice after more `samples`, which may be 0 or inf.

    After n samples, the mean lies z ≥ 0 of its standard deviations from the fallback.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        return 2 * owens_t(np.where(np.isnan(z), np.inf, z), np.sqrt(np.divide(n, samples)))
