"""Quintic B-splines on a table's uniform grids: their coefficients, and their values in a cell.

The splines are of slowly varying logarithms, in ln s and in z:

    boundary     b = sᵖ·exp(curve)                     p = 2 undiscounted, 1 discounted
    w ≥ 0        premium = (b - w)²/b·exp(surface)     z = w/b
    open tail    value = s·exp(surface)                z = -w/tail_reach(s)

The square makes the premium positive, and zero with zero slope at the boundary. The coefficients
take no more room than the grid, so they stay in the processor's cache.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_banded

from .._problems.series import series
from .._problems.standardized import Problem
from .._support.arguments import Array
from .._support.jit import jitable
from .grids import Grids, to_shape

Six = tuple[Any, Any, Any, Any, Any, Any]

#: This many B-splines reach each point, if they are quintic and if they are cubic.
SUPPORT, CUBIC_SUPPORT = 6, 4
_LIMIT_AT = 1e-30  # At this s the series' first term is exact, so it serves for s = 0.


class Splines(NamedTuple):
    """A table's coefficients. Their first `SUPPORT` rows are one cell of their own, for s ≤ s_min.

    That cell is uniform in s, and the others are uniform in ln s.
    """

    is_open: bool
    s_min: float
    s_max: float
    density: float  # Cells per unit of ln s.
    last_row: int  # The first row of the last cell.
    columns: int  # Cells across z.
    stride: int  # Numbers in a row of `surface`. The second half of an open one is its tail.
    curve: Any
    surface: Any  # Flat, a row after a row.
    last_depth: float = math.nan  # The boundary at s_max, in standard deviations.


class Beyond(NamedTuple):
    """The `splines` that answer for a narrow table, at s below `low` or above `high`."""

    low: float
    high: float
    splines: Splines


def build_splines(problem: Problem, grids: Grids) -> Splines:
    """Fit the curve and the surface, with the series' limit for s = 0."""
    s_min, s_max, cells = float(grids.s[0]), float(grids.s[-1]), len(grids.s) - 1
    density = cells / math.log(s_max / s_min)
    z = np.linspace(0, 1, grids.premium.shape[1])
    limit, tiny = series(problem, 1), np.array([_LIMIT_AT])
    s, boundary = np.append(tiny, grids.s), np.append(limit.boundary(tiny), grids.boundary)
    curve = with_first_cell(np.log(boundary / (s if problem.is_open else s * s)), density)

    premium = np.vstack([limit.premium(z * limit.boundary(tiny), tiny), grids.premium])
    sides = [to_shape(problem, s, boundary, premium[:, :-1])]
    if grids.tail is not None:
        tail = np.vstack([limit.premium(-z * problem.tail_reach(tiny), tiny), grids.tail])
        sides.append(np.log(tail / s[:, None]))
    surface = np.hstack([with_first_cell(coefficients(side.T).T, density) for side in sides])
    return Splines(
        is_open=problem.is_open,
        s_min=s_min,
        s_max=s_max,
        density=density,
        last_row=SUPPORT + cells - 1,
        columns=len(z) - 1,
        stride=surface.shape[1],
        curve=curve,
        surface=surface.ravel(),
        last_depth=float(grids.boundary[-1]) / math.sqrt(s_max),
    )


def coefficients(values: Array, support: int = SUPPORT) -> Array:
    """Interpolate along the first axis, with the not-a-knot conditions at each end.

    SciPy's own fit has repeated knots at the ends, so its end cells would need other weights.
    """
    extra = support // 2 - 1  # This many coefficients lie beyond each end.
    size = len(values) + 2 * extra
    bands = np.zeros((2 * support + 1, size))  # Row support + i - j holds the matrix's (i, j).
    for j, weight in enumerate((weights if support == SUPPORT else cubic_weights)(0.0)[:-1]):
        bands[support + extra - j, j : j + len(values)] = weight
    for j in range(support + 1):  # Where there is no knot, the difference of this order is 0.
        weight = (-1) ** j * math.comb(support, j)
        last = size - support - extra + j
        bands[support - j, j : j + extra] = weight
        bands[2 * support - j, last : last + extra] = weight
    padded = np.pad(values.reshape(len(values), -1), [(extra, extra), (0, 0)])
    found = solve_banded((support, support), bands, padded, overwrite_b=True, check_finite=False)
    return found.reshape(size, *values.shape[1:])


def with_first_cell(values: Array, density: float) -> Array:
    """Return the coefficients along an axis that is uniform in ln s, but for a first row at s = 0.

    From there to s_min (row 1) is a parabola in s, which meets the spline's slope.
    """
    spline = coefficients(values[1:])
    at_zero, at_s_min = values[:2]
    change, slope = at_s_min - at_zero, density * np.tensordot(slopes(0.0), spline[:SUPPORT], 1)
    linear, square = 2 * change - slope, slope - change
    # B-splines centred on k give 1, t and t² with the coefficients 1, k and k² - 1/2.
    first = [at_zero + linear * k + square * (k * k - 0.5) for k in range(-2, SUPPORT - 2)]
    return np.concatenate([np.array(first) / sum(weights(0.0)), spline])


@jitable
def weights(t: Any) -> Six:
    """Return the six B-splines, times 120, at a fraction t of the way across a cell."""
    r = 1.0 - t
    a, b = 1.0 + t, 1.0 + r  # The distances to the knots one cell further out.
    t2, r2 = t * t, r * r
    a2, b2 = a * a, b * b
    t5, r5 = t2 * t2 * t, r2 * r2 * r
    return (
        r5,
        b2 * b2 * b - 6.0 * r5,
        66.0 + t2 * (30.0 * t2 - 60.0) - 10.0 * t5,
        66.0 + r2 * (30.0 * r2 - 60.0) - 10.0 * r5,
        a2 * a2 * a - 6.0 * t5,
        t5,
    )


@jitable
def cubic_weights(t: Any) -> tuple[Any, Any, Any, Any]:
    """Return the four cubic B-splines, times 6, at a fraction t of the way across a cell."""
    r = 1.0 - t
    return r * r * r, 4.0 + t * t * (3.0 * t - 6.0), 4.0 + r * r * (3.0 * r - 6.0), t * t * t


@jitable
def slopes(t: Any) -> Six:
    """Return the derivatives of `weights`."""
    r = 1.0 - t
    t2, r2 = t * t, r * r
    return (
        -5.0 * r2 * r2,
        -5.0 - r * (20.0 + r * (30.0 + r * (20.0 - 25.0 * r))),
        t * (t2 * (120.0 - 50.0 * t) - 120.0),
        r * (120.0 - r2 * (120.0 - 50.0 * r)),
        5.0 + t * (20.0 + t * (30.0 + t * (20.0 - 25.0 * t))),
        5.0 * t2 * t2,
    )


@jitable
def dot(x: Six, y: Six) -> Any:
    """Return the dot product of two 6-tuples."""
    a, b, c, d, e, f = x
    p, q, r, s, t, u = y
    return a * p + b * q + c * r + (d * s + e * t + f * u)
