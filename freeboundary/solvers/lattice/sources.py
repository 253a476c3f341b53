"""The reward, as the step sees it: polynomials in time, so that NumPy is called only a few times.

The gain is the exact difference of the interpolated reward, which is exact at both ends. So the
value is marched as if no reward had been subtracted, and a poor fit matters only where one stops.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from ..._support.arguments import Array
from ...problems.rows import ROUNDING

_DEGREE = 10
_TIMES = chebyshev.chebpts2(_DEGREE + 1)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_TIMES, _DEGREE))
_TO_POWERS = np.linalg.inv(_TO_CHEBYSHEV @ np.vander(_TIMES, increasing=True))
_TOLERANCE = 1e-9  # Of the change over the whole span of time.
_PASCAL = np.array([[math.comb(j, m) for j in range(_DEGREE + 1)] for m in range(_DEGREE + 1)])


def in_time(
    function: Callable[[float], Array], span: tuple[float, float], slack: Array | float
) -> tuple[Array, bool]:
    """Rising powers of t, which runs from -1 to 1 over `span`, and whether they are good enough.

    If they are not, they give the straight line between the ends, which cannot overshoot.
    """
    times = np.interp(_TIMES, [-1, 1], span)
    values = np.array([function(time) for time in times.tolist()])
    change = np.ptp(values, axis=0)
    if not change.any():
        return values[:1], True
    terms = _TO_CHEBYSHEV @ (values - values[0])
    needed = np.abs(terms) > _TOLERANCE * change + slack + ROUNDING * np.abs(values[0])
    degree = int(np.flatnonzero(needed.any(axis=1)).max(initial=1))
    good = degree < _DEGREE - 1
    size = max(degree, 1) + 1 if good else 2
    powers = _TO_POWERS[:size, :size] @ terms[:size]
    powers[0] = (values[-1] + values[0]) / 2 - powers[2::2].sum(axis=0)
    powers[1] = (values[-1] - values[0]) / 2 - powers[3::2].sum(axis=0)
    return powers, good


def rise(powers: Array, step: float) -> Array:
    """p(t + step) - p(t), without cancellation."""
    order = np.arange(len(powers))
    pascal = np.triu(_PASCAL[: len(powers), : len(powers)], 1)
    return (pascal * step ** np.abs(order - order[:, None])) @ powers


def bend(values: Array, noise: Array | float = 0.0) -> Array:
    """Second differences along the last axis. They are 0 at the ends, and where only `noise`."""
    result = np.zeros_like(values)
    result[..., 1:-1] = np.diff(values, 2)
    return np.where(np.abs(result) > noise, result, 0.0)


def noise_in(reward: Array, w: Array, dw: float, scale: float) -> Array:
    """The rounding to expect of a reward that may cancel terms of the size of `scale`·slope."""
    slope = np.zeros_like(reward)
    slope[..., 1:] = np.abs(reward[..., 1:] - reward[..., :-1]) / dw
    slope[..., 1:-1] = np.minimum(slope[..., 1:-1], slope[..., 2:])  # Not across a jump or a gap.
    return ROUNDING * (np.abs(reward) + slope * (np.abs(w) + scale))
