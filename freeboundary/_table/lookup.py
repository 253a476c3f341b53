"""A look-up in a two-dimensional table, for floats and for every array library.

`splines` says what is interpolated, and `library` what `xp` offers. Both sides of each choice are
computed, so each side gets arguments at which it is safe: a NaN or an infinity there would spoil
the other's gradient.
"""

import math
from typing import Any, NamedTuple

from .._problems.standardized import TAIL_EXPONENT
from .._support.b_splines import SUPPORT, Six
from .._support.jit import jitable
from .._support.library import Library, clip
from .splines import Splines

#: What a look-up is asked for. A two-dimensional table has one `BOUNDARY`, which is the upper.
LOWER, UPPER, PREMIUM, VALUE = range(-1, 3)
BOUNDARY = UPPER
ROOT2 = math.sqrt(2)
TAIL_AREA = 2 * TAIL_EXPONENT
_DEEPEST = 1e4  # At this many times the stored tail's reach, the value has long since underflowed.
_NEAREST_Z = 0.9999  # Any closer to the boundary, a ratio of two vanishing terms would be noise.


class Place(NamedTuple):
    """The place of an s among the table's rows, and the boundary there."""

    s: Any
    row: Any
    along: Six
    boundary: Any


@jitable
def look_up(xp: Library, splines: Splines, quantity: int, w: Any, s: Any) -> Any:
    """Return the boundary, premium or value at any w and s. NaN, or a negative s, gives NaN."""
    is_number, is_finite = (s >= 0) & (w == w), xp.abs(w) < math.inf
    if not xp.may_hold(xp.where(is_number & is_finite, s > splines.s_max, True)):
        return within_range(xp, splines, quantity, w, s)
    place = _find_place(xp, splines, clip(xp, xp.where(is_number, s, 0.0), 0.0, splines.s_max))
    found = _with_far_field(xp, splines, quantity, place, xp.where(is_finite, w, 0.0), s)
    if quantity != BOUNDARY:
        found = xp.where(is_finite, found, 0.0)
        found = found + _reward(xp, w) if quantity == VALUE else found
    return xp.where(is_number, xp.where(s == math.inf, math.inf, found), math.nan)


@jitable
def within_range(xp: Library, splines: Splines, quantity: int, w: Any, s: Any) -> Any:
    """Return the boundary, premium or value, for a finite w and 0 ≤ s ≤ s_max."""
    place = _find_place(xp, splines, s)
    if quantity == BOUNDARY:
        return place.boundary
    found = _premium(xp, splines, place, w)
    return found + _reward(xp, w) if quantity == VALUE else found


@jitable
def _reward(xp: Library, w: Any) -> Any:
    """Return max(w, 0), whose slope at 0 is taken from above, as the premium's is."""
    return xp.where(w >= 0, w, 0.0)


@jitable
def _find_place(xp: Library, splines: Splines, s: Any) -> Place:
    ratio = s * (1 / splines.s_min)
    row, t = find_row(xp, splines, ratio, xp.log(xp.where(ratio < 1, 1.0, ratio)))
    along = xp.weights(t)
    boundary = xp.exp(xp.cell_sum(splines.curve, row, (), (along,))) * s
    return Place(s, row, along, boundary if splines.is_open else boundary * s)


@jitable
def find_row(xp: Library, splines: Splines, ratio: Any, log_ratio: Any) -> tuple[Any, Any]:
    """Return (row, t): the cell that holds s = `ratio`·s_min, and how far across it s lies."""
    position = xp.where(ratio < 1, ratio, log_ratio * splines.density + SUPPORT)
    return xp.split(position, splines.last_row)


@jitable
def _premium(xp: Library, splines: Splines, place: Place, w: Any) -> Any:
    s, row, along, boundary = place
    first, u, factor, exponent = find_cell(xp, splines, row, w, s, boundary)
    surface = xp.cell_sum(splines.surface, first, (splines.stride,), (along, xp.weights(u)))
    return factor * xp.exp(exponent + surface)


@jitable
def find_cell(xp: Library, splines: Splines, row: Any, w: Any, s: Any, b: Any) -> Any:
    """Return (first, u, factor, exponent): a finite w's cell, and how far across it w lies.

    The premium is factor·exp(exponent + the surface). The factor is 0 where one stops.
    """
    first, exponent, is_tail = row * splines.stride, 0.0, w < 0
    distance = xp.where(is_tail, 0.0 if splines.is_open else -w, w)
    goes_on = (distance < b) & (b > xp.tiny)
    b = xp.where(goes_on, b, 1.0)
    distance = xp.where(goes_on, distance, b)
    z, factor = distance / b, (b - distance) * ((b - distance) / b)
    if splines.is_open and xp.may_hold(is_tail):
        s = xp.where(s > xp.tiny, s, 1.0)
        down, decay, exponent = _down_the_tail(xp, xp.where(is_tail, -w, 0.0), s)
        z, factor = xp.where(is_tail, down, z), xp.where(is_tail & goes_on, s * decay, factor)
        first = first + is_tail * (splines.stride // 2)
    column, u = xp.split(z * splines.columns, splines.columns - 1)
    return first + column, u, factor, exponent


@jitable
def _down_the_tail(xp: Library, depth: Any, s: Any) -> tuple[Any, Any, Any]:
    """Return (z, factor, exponent) at w = -depth.

    The last two give the decay beyond the stored tail, which is that of the cheapest path back to
    0.
    """
    reach = TAIL_AREA * s / (xp.sqrt(2.0 + TAIL_AREA * s) + ROOT2)
    is_stored = depth <= reach
    beyond = xp.where(is_stored, reach, xp.where(depth < _DEEPEST * reach, depth, _DEEPEST * reach))
    exponent = (reach - beyond) / s * (0.5 * (reach + beyond) + ROOT2)
    decay = (ROOT2 + reach) / (ROOT2 + beyond)
    return xp.where(is_stored, depth, reach) / reach, decay * xp.sqrt(decay), exponent


@jitable
def _with_far_field(
    xp: Library, splines: Splines, quantity: int, place: Place, w: Any, s: Any
) -> Any:
    """Return the boundary or else the premium, for a finite w and an s that may exceed s_max.

    There a *depth*, which is the boundary in standard deviations, grows as its limiting form does.
    """
    is_above = (s > splines.s_max) & (s < math.inf)
    far_s = xp.where(is_above, s, splines.s_max)
    growth = xp.log(far_s * (1 / splines.s_max))
    if splines.is_open:
        growth = 2 * growth - xp.log1p(growth / math.log(splines.s_max))
    else:
        growth = 3 * growth
    root, depth = xp.sqrt(far_s), xp.sqrt(splines.last_depth**2 + growth)
    if quantity == BOUNDARY:
        return xp.where(is_above, depth * root, place.boundary)
    similar, scale = _on_last_row(xp, splines, xp.where(is_above, w, 0.0), root, depth)
    found = _premium(xp, splines, place, xp.where(is_above, similar, w))
    return found * xp.where(is_above, scale, 1.0)


@jitable
def _on_last_row(xp: Library, splines: Splines, w: Any, root: Any, depth: Any) -> tuple[Any, Any]:
    """Return (w', k) such that premium(w, s) = k·premium(w', s_max), where `root` is √s."""
    last_root, boundary = math.sqrt(splines.s_max), depth * root
    distance = xp.where(w < 0, -w, w)
    z = xp.where(distance < boundary, distance, boundary) / boundary
    near = xp.where(z < _NEAREST_Z, z, _NEAREST_Z)
    now, last = _pasted(xp, near, depth), _pasted(xp, near, xp.full_like(near, splines.last_depth))
    is_positive = (z < 1) & (now > 0) & (last > 0)  # Rounding may leave nothing of either.
    decay = xp.exp((splines.last_depth**2 - depth**2) * near**2 / 2)
    ratio = xp.where(is_positive, decay * now / xp.where(is_positive, last, 1.0), 0.0)
    similar = z * (splines.last_depth * last_root)
    # Below 0 the value is that of perfect information: √s times a function of w/√s.
    if splines.is_open:
        similar, ratio = xp.where(w < 0, w / root * last_root, similar), xp.where(w < 0, 1.0, ratio)
    return similar, ratio * (root / last_root)


@jitable
def _pasted(xp: Library, z: Any, depth: Any) -> Any:
    """Return exp(a²/2) times Ψ(a) less its tangent at `depth`, where a = z·depth.

    Without that factor, the powers of it in a ratio's derivatives would underflow in float32.
    """
    a = z * depth
    densities = (1 - xp.exp((a * a - depth * depth) / 2)) / math.sqrt(2 * math.pi)
    growth = xp.exp(xp.where(a < xp.farthest, a, xp.farthest) ** 2 / 2)
    scaled = densities - a * growth * (xp.erfc(a / ROOT2) - xp.erfc(depth / ROOT2)) / 2
    return xp.where(a < xp.farthest, scaled, densities / (1 + a * a))
