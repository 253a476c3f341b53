"""The look-up as plain array operations, which NumPy runs, and which JAX and PyTorch trace.

The formulas are those of `lookup`. Both sides of each choice are computed, so each side gets
arguments at which it is safe: a NaN or an infinity there would spoil the other's gradient.
"""

import math
from typing import Any, NamedTuple

from .library import Library
from .lookup import (
    BOUNDARY,
    DEEPEST,
    NEAREST_Z,
    ROOT2,
    TAIL_AREA,
    VALUE,
)
from .splines import SUPPORT, Six, Splines


class Place(NamedTuple):
    """The place of an s among the table's rows, and the boundary there."""

    s: Any
    row: Any
    along: Six
    boundary: Any


class Cell(NamedTuple):
    """The place of a w among the columns. The premium is `factor`·exp(`exponent` + surface)."""

    first: Any
    u: Any
    factor: Any
    exponent: Any


def look_up_anywhere(xp: Library, splines: Splines, quantity: int, w: Any, s: Any) -> Any:
    """Return the boundary, premium or value at any w and s. NaN, or a negative s, gives NaN."""
    is_number, is_finite = (s >= 0) & (w == w), xp.abs(w) < math.inf
    if not xp.may_hold(~(is_number & is_finite) | (s > splines.s_max)):
        return within_range(xp, splines, quantity, w, s)
    within = xp.where(s > splines.s_max, splines.s_max, xp.where(s >= 0, s, 0.0))
    place, finite = find_place(xp, splines, within), xp.where(is_finite, w, 0.0)
    found = _with_far_field(xp, splines, quantity, place, finite, s)
    if quantity != BOUNDARY:
        found = xp.where(is_finite, found, 0.0)
        found = found + reward(xp, w) if quantity == VALUE else found
    return xp.where(is_number, xp.where(s == math.inf, math.inf, found), math.nan)


def within_range(xp: Library, splines: Splines, quantity: int, w: Any, s: Any) -> Any:
    """Return the boundary, premium or value, for a finite w and 0 ≤ s ≤ s_max."""
    place = find_place(xp, splines, s)
    if quantity == BOUNDARY:
        return place.boundary
    found = premium(xp, splines, place, w)
    return found + reward(xp, w) if quantity == VALUE else found


def _with_far_field(
    xp: Library, splines: Splines, quantity: int, place: Place, w: Any, s: Any
) -> Any:
    """Return the boundary or else the premium, for a finite w and an s that may exceed s_max."""
    is_above = (s > splines.s_max) & (s < math.inf)
    far = _FarField(xp, splines, xp.where(is_above, s, splines.s_max))
    if quantity == BOUNDARY:
        return xp.where(is_above, far.boundary, place.boundary)
    similar, scale = far.on_last_row(xp.where(is_above, w, 0.0))
    found = premium(xp, splines, place, xp.where(is_above, similar, w))
    return found * xp.where(is_above, scale, 1.0)


def reward(xp: Library, w: Any) -> Any:
    """Return max(w, 0), whose slope at 0 is taken from above, as the premium's is."""
    return xp.where(w >= 0, w, 0.0)


def find_place(xp: Library, splines: Splines, s: Any) -> Place:
    """Return the row, the weights and the boundary at s, for 0 ≤ s ≤ s_max."""
    ratio = s * (1 / splines.s_min)
    is_small = ratio < 1
    position = xp.log(xp.where(is_small, 1.0, ratio)) * splines.density + SUPPORT
    row, t = xp.split(xp.where(is_small, ratio, position), splines.last_row)
    along = xp.weights(t)
    boundary = xp.exp(xp.cell_sum(splines.curve, row, (), (along,))) * s
    return Place(s, row, along, boundary if splines.is_open else boundary * s)


def premium(xp: Library, splines: Splines, place: Place, w: Any) -> Any:
    """Return the premium at a finite w, on the row that `place` has located."""
    cell = find_cell(xp, splines, place, w)
    surface = xp.cell_sum(
        splines.surface, cell.first, (splines.stride,), (place.along, xp.weights(cell.u))
    )
    return cell.factor * xp.exp(cell.exponent + surface)


def find_cell(xp: Library, splines: Splines, place: Place, w: Any) -> Cell:
    """Return the cell that holds a finite w. Its factor is 0 where one stops."""
    first, exponent = place.row * splines.stride, 0.0
    is_tail = w < 0
    distance = xp.where(is_tail, 0.0 if splines.is_open else -w, w)
    goes_on = (distance < place.boundary) & (place.boundary > xp.tiny)
    b = xp.where(goes_on, place.boundary, 1.0)
    distance = xp.where(goes_on, distance, b)
    z, factor = distance / b, (b - distance) * ((b - distance) / b)
    if splines.is_open:
        s = xp.where(place.s > xp.tiny, place.s, 1.0)
        down, decay, exponent = _down_the_tail(xp, xp.where(is_tail, -w, 0.0), s)
        z, factor = xp.where(is_tail, down, z), xp.where(is_tail & goes_on, s * decay, factor)
        first = first + is_tail * (splines.stride // 2)
    column, u = xp.split(z * splines.columns, splines.columns - 1)
    return Cell(first + column, u, factor, exponent)


def tail_reach(xp: Library, s: Any) -> Any:
    """Return how far below 0 the discounted problem's tail is stored."""
    return TAIL_AREA * s / (xp.sqrt(2.0 + TAIL_AREA * s) + ROOT2)


def _down_the_tail(xp: Library, depth: Any, s: Any) -> tuple[Any, Any, Any]:
    """Return (z, factor, exponent) at w = -depth. The last two give the decay beyond the tail."""
    reach = tail_reach(xp, s)
    is_stored = depth <= reach
    beyond = xp.where(is_stored, reach, xp.where(depth < DEEPEST * reach, depth, DEEPEST * reach))
    exponent = (reach - beyond) / s * (0.5 * (reach + beyond) + ROOT2)
    decay = (ROOT2 + reach) / (ROOT2 + beyond)
    return xp.where(is_stored, depth, reach) / reach, decay * xp.sqrt(decay), exponent


class _FarField:
    """The large-s forms, at s ≥ s_max. A depth is the boundary in standard deviations."""

    def __init__(self, xp: Library, splines: Splines, s: Any) -> None:
        self._xp, self._is_open = xp, splines.is_open
        self._last_root = math.sqrt(splines.s_max)
        self._last_depth = splines.last_depth
        growth = xp.log(s * (1 / splines.s_max))
        if splines.is_open:
            growth = 2 * growth - xp.log1p(growth / math.log(splines.s_max))
        else:
            growth = 3 * growth
        self._root, self._depth = xp.sqrt(s), xp.sqrt(self._last_depth**2 + growth)
        self.boundary = self._depth * self._root

    def on_last_row(self, w: Any) -> tuple[Any, Any]:
        """Return (w', k) such that premium(w, s) = k·premium(w', s_max)."""
        xp = self._xp
        distance = xp.where(w < 0, -w, w)
        z = xp.where(distance < self.boundary, distance, self.boundary) / self.boundary
        near = xp.where(z < NEAREST_Z, z, NEAREST_Z)
        last_depth = xp.full_like(near, self._last_depth)
        now, last = self._pasted(near, self._depth), self._pasted(near, last_depth)
        is_positive = (z < 1) & (now > 0) & (last > 0)  # Rounding may leave nothing of either.
        decay = xp.exp((self._last_depth**2 - self._depth**2) * near**2 / 2)
        ratio = xp.where(is_positive, decay * now / xp.where(is_positive, last, 1.0), 0.0)
        similar = z * (self._last_depth * self._last_root)
        # Below 0 the value is that of perfect information: √s times a function of w/√s.
        if self._is_open:
            similar = xp.where(w < 0, w / self._root * self._last_root, similar)
            ratio = xp.where(w < 0, 1.0, ratio)
        return similar, ratio * (self._root / self._last_root)

    def _pasted(self, z: Any, depth: Any) -> Any:
        """Return exp(a²/2) times Ψ(a) less its tangent at `depth`, where a = z·depth.

        Without that factor, the powers of it in a ratio's derivatives would underflow in float32.
        """
        xp = self._xp
        a = z * depth
        densities = (1 - xp.exp((a * a - depth * depth) / 2)) / math.sqrt(2 * math.pi)
        growth = xp.exp(xp.where(a < xp.farthest, a, xp.farthest) ** 2 / 2)
        scaled = densities - a * growth * (xp.erfc(a / ROOT2) - xp.erfc(depth / ROOT2)) / 2
        return xp.where(a < xp.farthest, scaled, densities / (1 + a * a))
