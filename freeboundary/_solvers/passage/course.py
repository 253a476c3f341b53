"""What both methods share: the true means, the time axis, and how far a policy must be followed."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from ..._support.arguments import Array

#: This gives the lower and the upper bound, in two rows, at each n.
Bounds = Callable[[Array], Array]
#: One solve serves the true means with |θ| ≤ SERVED/√n.
SERVED = 7.0
_DECAYED = 30.0  # A policy is followed until at most exp(-30) of the paths go on.
_OUT_OF_REACH = 10.0  # No path has yet met a bound that is more standard deviations away than this.
# The scan takes this step in `Clock`'s v, and reads this many points in one call.
_SCAN_STEP, _SCAN_POINTS = 0.125, 24
# This share of n is the samples needed to cross a gap of the size of its rounding.
_FIRST_SHARE = 1e-32
# Any closer to the horizon than this share of it, the rounding of n would show in the bounds.
_LAST_SHARE = 1e-10
_BISECTIONS = 60


class Means(NamedTuple):
    """The true means, in a column, or None to average over the belief after `n` samples."""

    theta: Array | None
    n: float

    def weight(self, x: Array, n: Any) -> Array:
        """Return, for each true mean, a row of the likelihood ratios of paths at x at n."""
        if self.theta is None:
            return np.ones((1, len(x)))
        return np.sqrt(n / self.n) * np.exp(
            (self.n * self.theta**2 - n * (self.theta - x) ** 2) / 2
        )

    def onward(self, x: Any, n: Any, samples: Any) -> tuple[Array, Array]:
        """Return the mean and standard deviation of the posterior mean, `samples` after (x, n)."""
        later = n + samples
        if self.theta is None:
            return np.atleast_2d(x), np.sqrt(samples / (n * later))
        return x + (self.theta - x) * (samples / later), np.sqrt(samples) / later


class Clock(NamedTuple):
    """Time from `n` on, as v = ln(k/(1 - k/`length`)) for k further samples.

    It is logarithmic at the start and at the horizon, where the densities are singular.
    """

    n: float
    length: float

    def samples(self, v: Any) -> Any:
        """Return the further samples k at a time v."""
        return (
            np.exp(v) if self.length == math.inf else self.length * expit(v - math.log(self.length))
        )

    def share_left(self, v: Any) -> Any:
        """Return 1 - k/`length` at a time v."""
        return expit(math.log(self.length) - v)

    def time(self, samples: Any) -> Any:
        """Return the time v after k further samples."""
        with np.errstate(divide="ignore"):
            return np.log(samples) - np.log1p(-np.minimum(samples / self.length, 1))

    def variance(self, earlier: Any, later: Any) -> Any:
        """Return the variance of the move between two v, under the belief, without cancellation."""
        k = self.samples(later)
        between = -k * self.share_left(earlier) * np.expm1(earlier - later)
        return between / ((self.n + k) * (self.n + self.samples(earlier)))


class ExitWindow(NamedTuple):
    """The v within which paths stop. If it `is_exhausted`, none is left after that."""

    clock: Clock
    first: float
    last: float
    is_exhausted: bool


def find_exit_window(bounds: Bounds, clock: Clock, start: Array, furthest: float) -> ExitWindow:
    """Return the window in which paths from `start` stop, within `furthest` samples.

    Where the bounds meet before the horizon, the clock is made to end there.
    """
    v, first, decay = math.log(_FIRST_SHARE * min(clock.n, clock.length)), math.inf, 0.0
    nearest = _LAST_SHARE * (clock.n + clock.length)
    last = float(
        clock.time(
            max(clock.length - nearest, clock.length / 2) if nearest < math.inf else furthest
        )
    )
    while v < last:
        times = np.minimum(v + _SCAN_STEP * np.arange(_SCAN_POINTS + 1), last)
        k = clock.samples(times)
        n = clock.n + k
        lower, upper = bounds(n)
        if (lower >= upper).any():
            met = int(np.argmax(lower >= upper))
            length = _meeting(bounds, clock.n, k[max(met - 1, 0)], k[met])
            if length < clock.length - nearest or nearest == math.inf:
                return find_exit_window(bounds, Clock(clock.n, length), start, furthest)
        gap = np.minimum(upper - start.max(), start.min() - lower)
        is_near = gap < (_OUT_OF_REACH + SERVED * np.sqrt(k / n)) * np.sqrt(k / (n * clock.n))
        first = min(first, times[is_near].min(initial=math.inf) - _SCAN_STEP)
        # Whatever its drift, a sum leaves a strip at least as fast as its slowest mode decays.
        width = np.maximum((upper - lower) * n, np.finfo(float).eps)
        decays = decay + np.cumsum(
            np.diff(k) * math.pi**2 / 2 / np.maximum(width[1:], width[:-1]) ** 2
        )
        if decays[-1] > _DECAYED:
            return ExitWindow(clock, first, float(times[1:][decays > _DECAYED][0]), True)
        v, decay = times[-1], decays[-1]
    return ExitWindow(clock, min(first, last), last, False)


def _meeting(bounds: Bounds, n: float, apart: float, met: float) -> float:
    for _ in range(_BISECTIONS):
        middle = (apart + met) / 2
        lower, upper = bounds(np.array([n + middle]))[:, 0]
        apart, met = (middle, met) if lower < upper else (apart, middle)
    return met


class Exits(NamedTuple):
    """Points at which paths stop, with their probabilities under the belief.

    `is_upper` marks those at or above the upper bound.
    """

    n: Array
    x: Array
    mass: Array
    is_upper: np.ndarray
