"""The normal density and linear loss function, for arrays."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from .arguments import Array


def density(z: ArrayLike) -> Array:
    """The standard normal density."""
    return np.exp(-0.5 * np.square(z)) / math.sqrt(2 * math.pi)


def option_value(gap: ArrayLike, spread: ArrayLike) -> Array:
    """E[max(spread·Z - gap, 0)] for gap ≥ 0, which the papers write spread·Ψ(gap/spread)."""
    gap, spread = np.asarray(gap, float), np.asarray(spread, float)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        z = gap / spread
        return np.where((spread == 0) | (z > 40), 0.0, spread * (density(z) - z * ndtr(-z)))
