"""From a standardized answer to one in the user's units.

Each formula serves one state in plain floats, which is ten times as fast, and arrays of states.
See `library` for the argument `xp`.
"""

import math
from typing import NamedTuple

import numpy as np

from .._problems.standardized import OVERSHOOT
from .._support.arguments import Values
from .._support.library import Library
from .._support.normal import option_value
from .scaling import Parameters, Scale


class Conversion(NamedTuple):
    """What the formulas need to know of a problem. The fields are floats, or arrays.

    Attributes
    ----------
    origin, unit, time
        w = (mean - origin)/unit, and s = time/n.
    delay
        The samples in flight, if their results can change the choice, and otherwise 0.
    wait
        The discount factor until the last of them is in.
    level
        The standardized premium is measured from the better of the mean and this.
    """

    sigma: Values
    standard: Values
    horizon: Values
    origin: Values
    unit: Values
    time: Values
    delay: Values
    wait: Values
    level: Values

    @classmethod
    def of(cls, given: Parameters, scale: Scale) -> "Conversion":
        """Return the conversion for arrays of parameters."""
        delay = np.where(given.standard > -np.inf, given.delay, 0.0)
        wait, level = (
            np.exp(-given.rate * given.delay),
            np.where(delay > 0, given.standard, scale.origin),
        )
        return cls(given.sigma, given.standard, given.horizon, *scale, delay, wait, level)


def time_left(xp: Library, time: Values, n: Values, last: Values) -> Values:
    """Return τ = time/n - time/last, without cancellation. The `last` n may be inf."""
    return (
        time / n * (xp.where(last < math.inf, last - n, 1.0) / xp.where(last < math.inf, last, 1.0))
    )


def value(xp: Library, to: Conversion, mean: Values, n: Values, gain: Values) -> Values:
    """Return the value, from the standardized premium `gain`."""
    total = xp.maximum(mean, to.level) + to.unit * gain
    if xp.may_hold(to.delay):  # Stopping is worth more by what the results in flight may show.
        late = to.sigma * (to.delay / n / (n + to.delay)) ** 0.5
        total = total + option_value(abs(mean - to.level), late)[()]
    return to.wait * total


def premium(xp: Library, to: Conversion, mean: Values, gain: Values) -> Values:
    """Return the value less that of stopping now, from the standardized premium `gain`."""
    base, now = xp.maximum(mean, to.level), xp.maximum(mean, to.standard)
    excess = xp.where(base == now, 0.0, base - now) + to.unit * gain
    return to.wait * xp.where(now == -math.inf, math.inf, xp.maximum(excess, 0.0))


def bounds(
    xp: Library, to: Conversion, n: Values, edges: tuple[Values, Values], corrected: bool
) -> tuple[Values, Values]:
    """Return the bounds from the standardized `edges`.

    If `corrected`, they move inwards by the overshoot, but not past the origin.
    """
    lower, upper = edges
    lower, upper = to.origin + to.unit * lower, to.origin + to.unit * upper
    if not corrected:
        return lower, upper
    shift = OVERSHOOT * to.sigma / (n * (n + 1)) ** 0.5
    return xp.minimum(lower + shift, to.origin), xp.maximum(upper - shift, to.origin)


def decision(xp: Library, to: Conversion, mean: Values, lower: Values, upper: Values) -> Values:
    """Return the word for what to do. With no fallback, even a mean of -inf is not rejected."""
    goes_on = (mean < upper) & ((mean > lower) | (lower == -math.inf))
    accepts = (mean > to.standard) | (to.standard == -math.inf)
    return xp.where(goes_on, "sample", xp.where(accepts, "accept", "reject"))
