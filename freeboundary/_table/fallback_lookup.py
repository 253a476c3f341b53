"""A look-up in the table for a fallback, for floats and for every array library.

Lengths are in units of √T, and `ratio` is s/T; see `fallback_grids`. All arguments are finite,
with ε ≥ 0 and ratio > 0. See `library` for the argument `xp`.
"""

import math
from typing import Any

from .._problems.standardized import S_RANGE
from .._support.jit import jitable
from .._support.scalar_math import clip
from .fallback_grids import STRETCH, FallbackSplines
from .library import Library
from .lookup import UPPER
from .splines import SUPPORT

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
def locate(xp: Library, splines: FallbackSplines, epsilon: Any, ratio: Any) -> Any:
    """Return (first, weights along ε, weights along y, below, above) for a point.

    `first` is the cell's first index within one side of `bounds`. `below` and `above` are how far x
    lies outside the range, in which case the cell is that at the nearest end.
    """
    scaled = epsilon * (1 / splines.epsilon_min)
    is_small = scaled < 1
    position = xp.log(xp.where(is_small, 1.0, scaled)) * splines.density + SUPPORT
    layer, t = xp.split(xp.where(is_small, scaled, position), splines.last_layer)
    x, top = xp.log(ratio), highest_x(xp, epsilon)
    within = clip(xp, x, splines.x_min, top)
    position = (xp.asinh(within * (1 / STRETCH)) - splines.y_min) * splines.y_density
    row, u = xp.split(xp.where(position < 0, 0.0, position), splines.rows - 1)
    first = layer * (splines.rows + SUPPORT - 1) + row
    below, above = xp.where(x < splines.x_min, x - within, 0.0), xp.where(x > top, x - within, 0.0)
    return first, xp.weights(t), xp.weights(u), below, above


@jitable
def _stored_bound(
    xp: Library, splines: FallbackSplines, first: Any, through: Any, along: Any
) -> Any:
    stride = splines.rows + SUPPORT - 1
    return xp.exp(xp.surface_at(splines.bounds, first, stride, through, along))


@jitable
def _side_length(splines: FallbackSplines) -> int:
    """Return the number of coefficients that one bound has."""
    return (splines.last_layer + SUPPORT) * (splines.rows + SUPPORT - 1)


@jitable
def bound(xp: Library, splines: FallbackSplines, side: int, epsilon: Any, ratio: Any) -> Any:
    """Return the distance of the `LOWER` or the `UPPER` bound from 0.

    Below the range it goes like s². Above, its depth d in standard deviations keeps
    s^1.5·exp(-d²/2) in proportion to the running loss there, as the density of the kink's gain
    must.
    """
    first, through, along, below, above = locate(xp, splines, epsilon, ratio)
    is_upper = 1 if side == UPPER else 0
    distance = _stored_bound(xp, splines, first + is_upper * _side_length(splines), through, along)
    if xp.may_hold(above > 0):
        root = xp.exp(highest_x(xp, epsilon) / 2)
        interest = (
            is_upper * epsilon * distance * xp.exp(xp.log1p(three_halves(xp, epsilon)) * (-1 / 6))
        )
        growth = 3 * above - 2 * (xp.log1p(interest * xp.exp(above / 2)) - xp.log1p(interest))
        far = root * xp.exp(above / 2) * xp.sqrt((distance / root) ** 2 + growth)
        distance = xp.where(above > 0, far, distance)
    return distance * xp.exp(2 * below)


@jitable
def premium(xp: Library, splines: FallbackSplines, epsilon: Any, ratio: Any, w: Any) -> Any:
    """Return the value less max(w, 0). Above the range it scales like √s."""
    first, through, along, below, above = locate(xp, splines, epsilon, ratio)
    first = first + xp.where(w < 0, 0, _side_length(splines))
    b = _stored_bound(xp, splines, first, through, along) * xp.exp(2 * below + above / 2)
    distance = xp.where(w < 0, -w, w)
    goes_on = (distance < b) & (b > xp.tiny)
    b = xp.where(goes_on, b, 1.0)
    distance = xp.where(goes_on, distance, b)
    column, u = xp.split(distance / b * splines.columns, splines.columns - 1)
    stride = splines.columns + SUPPORT - 1
    strides = stride * (splines.rows + SUPPORT - 1), stride
    shape = xp.volume_at(
        splines.volume, first * stride + column, strides, (through, along, xp.weights(u))
    )
    return (b - distance) * ((b - distance) / b) * xp.exp(shape)
