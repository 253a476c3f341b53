"""A look-up in the table for a fallback, for floats and for every array library.

Lengths are in units of √T, and `ratio` is s/T; see `fallback_grids`. All arguments are finite,
with ε ≥ 0 and ratio > 0. See `library` for the argument `xp`.
"""

import math
from typing import Any

from .._problems.standardized import S_RANGE
from .._support.b_splines import SUPPORT
from .._support.jit import jitable
from .._support.library import Library, clip
from .fallback_grids import STRETCH, FallbackSplines
from .tensor import spline_at

_LOG_TOP = math.log(S_RANGE[1])


@jitable
def highest_x(xp: Library, epsilon: Any) -> Any:
    """Return the x at which the range ends: s = 2e9·(1 + M)^(2/3)."""
    return _LOG_TOP + xp.log1p(three_halves(xp, epsilon))


@jitable
def three_halves(xp: Library, x: Any) -> Any:
    """Return x^1.5, whose slope at 0 is then 0 and not NaN."""
    return x * xp.sqrt(xp.where(x > 0, x, 1.0))


@jitable
def _locate(xp: Library, splines: FallbackSplines, epsilon: Any, ratio: Any) -> Any:
    """Return (the coordinate along ε, that along y, below, above) for a point.

    `below` and `above` are how far x lies outside the range, whose nearest end is then taken.
    """
    scaled = epsilon * (1 / splines.epsilon_min)
    is_small = scaled < 1
    layer = xp.log(xp.where(is_small, 1.0, scaled)) * splines.density + SUPPORT
    x, top = xp.log(ratio), highest_x(xp, epsilon)
    within = clip(xp, x, splines.x_min, top)
    row = (xp.asinh(within * (1 / STRETCH)) - splines.y_min) * splines.y_density
    below, above = xp.where(x < splines.x_min, x - within, 0.0), xp.where(x > top, x - within, 0.0)
    return xp.where(is_small, scaled, layer) * (1 / splines.bounds.quintic[0]), row, below, above


@jitable
def bound(xp: Library, splines: FallbackSplines, is_upper: Any, epsilon: Any, ratio: Any) -> Any:
    """Return the distance of the upper or the lower bound from 0.

    Below the range it goes like s². Above, its depth d in standard deviations keeps
    s^1.5·exp(-d²/2) in proportion to the running loss there, as the density of the kink's gain
    must.
    """
    layer, row, below, above = _locate(xp, splines, epsilon, ratio)
    distance = xp.exp(spline_at(xp, splines.bounds, is_upper, (layer, row)))
    if xp.may_hold(above > 0):
        root = xp.exp(highest_x(xp, epsilon) / 2)
        shrinking = xp.exp(xp.log1p(three_halves(xp, epsilon)) * (-1 / 6))
        interest = xp.where(is_upper, epsilon * distance * shrinking, 0.0)
        growth = 3 * above - 2 * (xp.log1p(interest * xp.exp(above / 2)) - xp.log1p(interest))
        far = root * xp.exp(above / 2) * xp.sqrt((distance / root) ** 2 + growth)
        distance = xp.where(above > 0, far, distance)
    return distance * xp.exp(2 * below)


@jitable
def premium(xp: Library, splines: FallbackSplines, epsilon: Any, ratio: Any, w: Any) -> Any:
    """Return the value less max(w, 0). Above the range it scales like √s."""
    layer, row, below, above = _locate(xp, splines, epsilon, ratio)
    is_upper = w >= 0
    b = xp.exp(spline_at(xp, splines.bounds, is_upper, (layer, row)) + (2 * below + above / 2))
    distance = xp.where(is_upper, w, -w)
    goes_on = (distance < b) & (b > xp.tiny)
    b = xp.where(goes_on, b, 1.0)
    distance = xp.where(goes_on, distance, b)
    shape = spline_at(xp, splines.volume, is_upper, (layer, row, distance / b))
    return (b - distance) * ((b - distance) / b) * xp.exp(shape)
