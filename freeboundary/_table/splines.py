"""Quintic B-splines on a table's uniform grids: their coefficients.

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
from .._support.b_splines import SUPPORT, cubic_weights, slopes, weights
from .grids import Grids, to_shape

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
    last_depth: float  # The boundary at s_max, in standard deviations.

    def for_interpreter(self) -> "Splines":
        """Return the splines as lists of plain floats, which the interpreter reads fastest."""
        return self._replace(curve=self.curve.tolist(), surface=self.surface.tolist())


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
