"""The reward, as the step sees it: polynomials in time, so that NumPy is called only a few times.

The gain is the exact difference of the interpolated reward, which is exact at both ends. So the
value is marched as if no reward had been subtracted, and a poor fit matters only where one stops.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..._support.arguments import Array
from ..._support.interpolation import ROUNDING
from .step import GAIN, LOSS, TALLY_GAIN, Move

_DEGREE = 10  # The two highest terms only show whether the others are enough.
#: Where a function is sampled, as t runs from -1 to 1.
TIMES = chebyshev.chebpts2(_DEGREE + 1)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(TIMES, _DEGREE))
_TO_POWERS = np.linalg.inv(_TO_CHEBYSHEV @ np.vander(TIMES, increasing=True))
_PASCAL = np.array([[math.comb(j, m) for j in range(_DEGREE + 1)] for m in range(_DEGREE + 1)])
#: Relative to a node's change over the whole time, a term above the first is worth keeping, and a
#: highest term above the second shows that the fit has failed.
_NEEDED, _ROUGH = 1e-11, 1e-9
_DENORMAL = 1e-200  # Smaller sources are dropped: their products would be denormal, and slow.


class InTime(NamedTuple):
    """A function's fit in time at each node: its rising powers, its misfit, and its failure."""

    powers: Array
    misfit: Array
    is_rough: np.ndarray


def fit_in_time(
    values: Array, blur: float = 0.0, slack: Array | float = 0.0, chord: bool = False
) -> InTime:
    """Fit the rows of `values`, taken at `TIMES`, to within `slack`. A single row is a constant.

    `blur` is the rounding of those times.
    With `chord`, a node that cannot be fitted gets the straight line between its ends. If a concave
    kink passes it, that lies below the reward, and so never stops a path that should go on.
    """
    first, last = values[0], values[-1]
    if len(values) == 1 or (values == first).all():
        return InTime(values[:1], np.zeros(len(first)), np.zeros(len(first), bool))
    terms = _TO_CHEBYSHEV @ (values - first)
    sizes = np.abs(terms)
    change, rounding = sizes[1:].max(axis=0), ROUNDING * np.abs(first)
    is_rough = sizes[-2:].max(axis=0) > (_ROUGH + blur) * change + slack + rounding
    is_needed = sizes > (_NEEDED + blur) * change + rounding
    if chord and is_rough.any():
        is_needed[2:, is_rough], terms[2:, is_rough] = False, 0.0
    size = int(np.flatnonzero(is_needed.any(axis=1)).max(initial=1)) + 1
    misfit = sizes[min(size, _DEGREE) :].sum(axis=0) + ROUNDING * change
    if chord:
        misfit[is_rough] = 2 * sizes[2:, is_rough].sum(axis=0)
    powers = _TO_POWERS[:size, :size] @ terms[:size]
    powers[0] = (last + first) / 2 - powers[2::2].sum(axis=0)  # Exact at both ends.
    powers[1] = (last - first) / 2 - powers[3::2].sum(axis=0)
    powers[1:] *= change > rounding  # Rounding is no gain and no loss.
    return InTime(powers, misfit, is_rough)


def step_sources(
    reward: Array,
    cost: Array,
    payoff: Array | None,
    move: Move,
    steps: int,
    discount: float,
    noise: Array,
) -> Array:
    """Return the powers in time of the gain, the loss and any tally's gain."""
    size = max(len(reward), len(cost), 1 if payoff is None else len(payoff))
    sources, dt = np.zeros((size, 2 if payoff is None else 3, reward.shape[1])), 2 / steps
    growth = forward_difference(reward, dt)
    sources[: len(reward), GAIN] = _change_by_moving(reward, move, noise) - growth
    # The cost is taken halfway through the step, in time and in w.
    halfway = forward_difference(cost, dt / 2) + _change_by_moving(cost, move) / 2
    sources[: len(cost), LOSS] = cost + halfway
    sources[: len(reward), LOSS] += discount * (reward + growth)
    if payoff is not None:
        gain = _change_by_moving(payoff, move) - forward_difference(payoff, dt)
        sources[: len(payoff), TALLY_GAIN] = gain
    sources[np.abs(sources) < _DENORMAL] = 0.0
    return sources


def forward_difference(powers: Array, dt: float) -> Array:
    """Return the powers of p(t + dt) - p(t), without cancellation."""
    if len(powers) == 1:
        return np.zeros_like(powers)
    order = np.arange(len(powers))
    rise = order - order[:, None]
    return (_PASCAL[: len(order), : len(order)] * dt ** np.abs(rise) * (rise > 0)) @ powers


def second_difference(values: Array, noise: Array | float = 0.0) -> Array:
    """Return second differences along the last axis: 0 at the ends, and within the `noise`."""
    result, steps = np.zeros_like(values), values[..., 1:] - values[..., :-1]
    np.subtract(steps[..., 1:], steps[..., :-1], out=result[..., 1:-1])
    result *= np.abs(result) > noise
    return result


def _change_by_moving(values: Array, move: Move, noise: Array | float = 0.0) -> Array:
    """Return the expected change over one move of w."""
    change = move.side * second_difference(values, noise)
    if move.tilt:
        change[..., 1:-1] += move.tilt * (values[..., 2:] - values[..., :-2])
    return change


def rounding_noise(reward: Array, w: Array, dw: Array | float, scale: float) -> Array:
    """Return the rounding of a reward that may cancel terms of the size `scale`·slope."""
    slope = np.zeros_like(reward)
    slope[..., 1:] = np.abs(reward[..., 1:] - reward[..., :-1]) / dw
    # The lesser of two slopes ignores a jump.
    slope[..., 1:-1] = np.minimum(slope[..., 1:-1], slope[..., 2:])
    return ROUNDING * (np.abs(reward) + slope * (np.abs(w) + scale))
