"""A look-up at one point: one source for the interpreter and for Numba.

`array_lookup` has the same formulas for whole arrays, and `splines` says what is interpolated.
"""

import math
from math import exp, log, sqrt

from .._problems.standardized import TAIL_EXPONENT
from .._support.jit import jitable
from .splines import SUPPORT, Splines, weights
from .sums import cell_sum, split

#: What a look-up is asked for. A two-dimensional table has one `BOUNDARY`, which is the upper.
#: The pickles of earlier releases hold the numbers 0, 1 and 2, so those must stay.
LOWER, UPPER, PREMIUM, VALUE = range(-1, 3)
BOUNDARY = UPPER
ROOT2 = sqrt(2)
TAIL_AREA = 2 * TAIL_EXPONENT
DEEPEST = 1e4  # At this many times the stored tail's reach, the value has long since underflowed.
NEAREST_Z = 0.9999  # Any closer to the boundary, a ratio of two vanishing terms would be noise.


@jitable
def look_up(quantity: int, w: float, s: float, splines: Splines) -> float:
    """Return the boundary (give w = 0), premium or value at one point. NaN passes."""
    if s <= splines.s_max:
        return within_range(quantity, w, s, splines)
    if not s < math.inf:
        return s if w == w else math.nan
    found = _above_range(quantity, w, s, splines)
    return found + w if quantity == VALUE and w > 0.0 else found


@jitable
def within_range(quantity: int, w: float, s: float, splines: Splines) -> float:
    """Return the boundary, premium or value at one point, for 0 ≤ s ≤ s_max."""
    ratio = s * (1 / splines.s_min)
    row, t = find_row(ratio, log(ratio) if ratio > 1.0 else 0.0, splines)
    along = weights(t)
    b = exp(cell_sum(splines.curve, row, (), (along,))) * s
    if not splines.is_open:
        b *= s
    if quantity == BOUNDARY:
        return b
    first, u, factor, exponent = find_cell(row, w, s, b, splines)
    surface = cell_sum(splines.surface, first, (splines.stride,), (along, weights(u)))
    premium = factor * exp(exponent + surface)
    return premium + w if quantity == VALUE and w > 0.0 else premium


@jitable
def find_row(ratio: float, log_ratio: float, splines: Splines) -> tuple[int, float]:
    """Return (row, t): the cell that holds s = `ratio`·s_min, and how far across it s lies."""
    if ratio < 1.0:
        return 0, ratio
    return split(log_ratio * splines.density + SUPPORT, splines.last_row)


@jitable
def find_cell(
    row: int, w: float, s: float, b: float, splines: Splines
) -> tuple[int, float, float, float]:
    """Return (first, u, factor, exponent): w's cell, and how far across it w lies.

    The premium is factor·exp(exponent + the surface). The factor is 0 where one stops.
    """
    first, exponent = row * splines.stride, 0.0
    if splines.is_open and w < 0.0:
        reach = TAIL_AREA * s / (sqrt(2.0 + TAIL_AREA * s) + ROOT2)
        if not -w < DEEPEST * reach:
            return 0, 0.0, 0.0, 0.0
        first += splines.stride // 2
        factor, z = s, -w / reach
        if z > 1.0:  # Beyond the stored tail, the value decays as the cheapest path back to 0 does.
            decay = (ROOT2 + reach) / (ROOT2 - w)
            exponent = (reach + w) / s * (0.5 * (reach - w) + ROOT2)
            factor, z = s * (decay * sqrt(decay)), 1.0
    else:
        w = abs(w)
        if not w < b:
            return 0, 0.0, 0.0 if w == w else math.nan, 0.0
        factor, z = (b - w) * ((b - w) / b), w / b
    column, u = split(z * splines.columns, splines.columns - 1)
    return first + column, u, factor, exponent


@jitable
def asymptote(is_open: bool, s: float) -> float:
    """Return the limiting form of b²/s as s → ∞ (Chang & Lai 1987, if discounted)."""
    if is_open:
        return 2 * log(s) - log(log(s)) - log(16 * math.pi)
    return 3 * log(s) - log(8 * math.pi)


@jitable
def _above_range(quantity: int, w: float, s: float, splines: Splines) -> float:
    """Return the large-s boundary or premium, shifted or scaled to meet the table's last row.

    A depth is the boundary in standard deviations, b/√s.
    """
    is_open, s_max = splines.is_open, splines.s_max
    last = within_range(BOUNDARY, 0.0, s_max, splines)
    root, last_root = sqrt(s), sqrt(s_max)
    last_depth = last / last_root
    depth = sqrt(last_depth**2 + asymptote(is_open, s) - asymptote(is_open, s_max))
    if quantity == BOUNDARY:
        return depth * root
    z = abs(w) / (depth * root)
    # Below 0 the value is that of perfect information: √s times a function of w/√s.
    if is_open and w < 0.0:
        at, ratio = w / root * last_root, 1.0
    elif z < 1.0:
        at, near = z * last, min(z, NEAREST_Z)
        ratio = _pasted_information(near, depth) / _pasted_information(near, last_depth)
    else:
        return 0.0 if w == w else math.nan
    return within_range(PREMIUM, at, s_max, splines) * max(ratio, 0.0) * root / last_root


@jitable
def _pasted_information(z: float, depth: float) -> float:
    """Return Ψ(z·depth) less its tangent at `depth`: perfect information, pasted smoothly."""
    a = z * depth
    densities = (exp(-a * a / 2) - exp(-depth * depth / 2)) / sqrt(2 * math.pi)
    return densities - a * (math.erfc(a / ROOT2) - math.erfc(depth / ROOT2)) / 2
