"""Look-ups of the boundary and premium: one source for the interpreter and for Numba.

The grids are turned into cubic splines of slowly varying logarithms, held as one polynomial per
cell, so that a look-up needs no search:

    boundary     b = sᵖ·exp(curve)                   p = 2 undiscounted, 1 discounted
    w ≥ 0        premium = (b - w)²/b·exp(shape)     z = w/b
    open tail    value = s·exp(shape)                z = -w/tail_reach(s)

The square makes the premium positive, and zero with zero slope at the boundary. Row 0 covers
0 ≤ s ≤ s_min and is quadratic in s: the small-s series to second order, through its limit at 0
and the spline's value and slope at s_min.
"""

import math
import struct
from math import exp, floor, log, sqrt
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from .._arguments import Array
from .._jit import compile_as, jitable
from ..problems.grids import Grids, to_shape
from ..problems.series import series
from ..problems.standardized import TAIL_EXPONENT, Problem

#: (is_open, s_min, s_max, rows per unit of ln s, last row, columns, curve, cells). A plain tuple,
#: because the interpreter unpacks one fastest.
Splines = tuple[bool, float, float, float, int, int, Any, Any]

BOUNDARY, PREMIUM, VALUE = range(3)
_ROOT2 = sqrt(2)
_AREA = 2 * TAIL_EXPONENT


def _cell_of_array(cells: Array, offset: int) -> tuple[float, ...]:
    c = cells[offset >> 3 :]
    return (
        c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7],
        c[8], c[9], c[10], c[11], c[12], c[13], c[14], c[15],
    )  # fmt: skip


# The 16 coefficients at a byte offset. `struct` is the interpreter's quickest way to them.
_cell = compile_as(struct.Struct("16d").unpack_from, _cell_of_array)


def build_splines(problem: Problem, grids: Grids) -> Splines:
    """Fit the splines, with the series' limit as a first row."""
    s_min, s_max, rows = float(grids.s[0]), float(grids.s[-1]), len(grids.s) - 1
    density = rows / log(s_max / s_min)
    columns = grids.premium.shape[1] - 1
    z = np.linspace(0, 1, columns + 1)
    limit, tiny = series(problem, 1), np.array([1e-30])
    s, boundary = np.append(tiny, grids.s), np.append(limit.boundary(tiny), grids.boundary)
    premium = np.vstack([limit.premium(z * boundary[0], tiny), grids.premium])
    sides = [to_shape(problem, s, boundary, premium[:, :-1])]
    if grids.tail is not None:
        tail = np.vstack([limit.premium(-z * problem.tail_reach(tiny), tiny), grids.tail])
        sides.append(np.log(tail / s[:, None]))
    # Each cell's 16 coefficients: falling powers of the row's coordinate, then of the column's.
    across = [CubicSpline(np.arange(columns + 1), side, axis=1).c.T for side in sides]
    cells = _cubics_by_row(np.concatenate(across, axis=1), density).swapaxes(-1, -2)
    curve = _cubics_by_row(np.log(boundary / (s if problem.is_open else s * s)), density)
    curve = np.ascontiguousarray(curve)
    return problem.is_open, s_min, s_max, density, rows, columns, curve, _aligned(cells)


def for_interpreter(splines: Splines) -> Splines:
    """The same splines in containers that give Python floats."""
    return (*splines[:6], tuple(map(tuple, splines[6].tolist())), splines[7].data)


def _aligned(cells: Array) -> Array:
    """A flat copy in which each cell fills two cache lines, and does not straddle three."""
    space = np.empty(cells.size + 16)
    flat = space[-space.ctypes.data % 128 // 8 :][: cells.size]
    flat.reshape(cells.shape)[...] = cells
    return flat


def _cubics_by_row(values: Array, density: float) -> Array:
    """Cubic coefficients on a new last axis: a parabola from row 0 to row 1, then a spline."""
    spline = np.moveaxis(CubicSpline(np.arange(len(values) - 1), values[1:]).c, 0, -1)
    rise, slope = values[1] - values[0], spline[0, ..., 2] * density
    first = np.stack([0 * rise, slope - rise, 2 * rise - slope, values[0]], -1)
    return np.concatenate([[first], spline])


@jitable
def look_up(quantity: int, w: float, s: float, splines: Splines) -> float:
    """The boundary (give w = 0), premium or value at one point."""
    if not s <= splines[2]:
        return _above_range(quantity, w, s, splines)
    row, t = _locate(s, splines)
    b = _boundary_at(row, t, s, splines)
    if quantity == BOUNDARY:
        return b
    premium = _premium_at(row, t, w, s, b, splines)
    return premium + w if w > 0.0 and quantity == VALUE else premium


def look_up_many(quantity: int, w: Array, s: Array, out: Array, splines: Splines) -> None:
    """`look_up` for arrays, a stage at a time, so that the points' waits for memory overlap."""
    size = len(s)
    index, t = np.zeros(size, np.int64), np.zeros(size)
    u, shape = np.zeros(size), np.zeros(size)
    for i in range(size):
        if s[i] <= splines[2]:
            index[i], t[i] = _locate(s[i], splines)
    for i in range(size):
        out[i] = _boundary_at(index[i], t[i], s[i], splines)
    if quantity != BOUNDARY:
        for i in range(size):
            out[i], shape[i], index[i], u[i] = _find_cell(index[i], w[i], s[i], out[i], splines)
        for i in range(size):
            shape[i] += _bicubic(index[i], t[i], u[i], splines)
        for i in range(size):
            out[i] = out[i] * exp(shape[i]) + (w[i] if w[i] > 0.0 and quantity == VALUE else 0.0)
    for i in range(size):
        if not s[i] <= splines[2]:
            out[i] = _above_range(quantity, w[i], s[i], splines)


@jitable
def _locate(s: float, splines: Splines) -> tuple[int, float]:
    """The row of s, and how far along it s lies."""
    if s <= splines[1]:
        return 0, s / splines[1]
    t = log(s / splines[1]) * splines[3] + 1.0
    row = floor(t)
    if row > splines[4]:
        row = splines[4]
    return row, t - row


@jitable
def _boundary_at(row: int, t: float, s: float, splines: Splines) -> float:
    a3, a2, a1, a0 = splines[6][row]
    b = exp(((a3 * t + a2) * t + a1) * t + a0) * s
    return b if splines[0] else b * s


@jitable
def _premium_at(row: int, t: float, w: float, s: float, b: float, splines: Splines) -> float:
    factor, beyond, offset, u = _find_cell(row, w, s, b, splines)
    return factor * exp(beyond + _bicubic(offset, t, u, splines))


@jitable
def _find_cell(
    row: int, w: float, s: float, b: float, splines: Splines
) -> tuple[float, float, int, float]:
    """The premium's factor, a term for its exponent, its cell's offset, and the place in it."""
    is_open, columns, beyond = splines[0], splines[5], 0.0
    if is_open and w < 0.0:
        if not 0.0 < s < math.inf or w < -1e150:
            return 0.0, 0.0, 0, 0.0
        reach = _AREA * s / (sqrt(2.0 + _AREA * s) + _ROOT2)
        factor, z, strip = s, -w / reach, 2 * row + 1
        if not z <= 1.0:  # The decay of the cheapest path back to 0, with its algebraic factor.
            beyond = (w + reach) * (0.5 * (reach - w) + _ROOT2) / s
            beyond -= 1.5 * log((_ROOT2 - w) / (_ROOT2 + reach))
            z = 1.0
    else:
        w = abs(w)
        if not w < b:
            return 0.0 if w == w else math.nan, 0.0, 0, 0.0
        factor, z, strip = (b - w) * ((b - w) / b), w / b, 2 * row if is_open else row
    u = z * columns
    column = floor(u)
    if column == columns:
        column -= 1
    return factor, beyond, 128 * (strip * columns + column), u - column


@jitable
def _bicubic(offset: int, t: float, u: float, splines: Splines) -> float:
    a3, a2, a1, a0, b3, b2, b1, b0, c3, c2, c1, c0, d3, d2, d1, d0 = _cell(splines[7], offset)
    shape = (((a3 * u + a2) * u + a1) * u + a0) * t + (((b3 * u + b2) * u + b1) * u + b0)
    shape = (shape * t + (((c3 * u + c2) * u + c1) * u + c0)) * t
    return shape + (((d3 * u + d2) * u + d1) * u + d0)


@jitable
def asymptote(is_open: bool, s: float) -> float:
    """b²/s as s → ∞ (Chang & Lai 1987 for the discounted problem)."""
    if is_open:
        return 2 * log(s) - log(log(s)) - log(16 * math.pi)
    return 3 * log(s) - log(8 * math.pi)


@jitable
def _above_range(quantity: int, w: float, s: float, splines: Splines) -> float:
    """The large-s forms, shifted or scaled to meet the table's last row. NaN passes."""
    is_open, s_max = splines[0], splines[2]
    if not s < math.inf:
        return s if w == w else math.nan
    row, t = _locate(s_max, splines)
    last = _boundary_at(row, t, s_max, splines)
    root, last_root = sqrt(s), sqrt(s_max)
    last_depth = last / last_root
    depth = sqrt(last_depth**2 + asymptote(is_open, s) - asymptote(is_open, s_max))
    if quantity == BOUNDARY:
        return depth * root
    if is_open and w < 0.0:  # Perfect information: a function of w/√s, times √s.
        return _premium_at(row, t, w / root * last_root, s_max, last, splines) * root / last_root
    reward = w if quantity == VALUE and w > 0.0 else 0.0
    z = abs(w) / (depth * root)
    if not z < 1.0:
        return reward if w == w else math.nan
    near = min(z, 0.9999)  # Closer still, the ratio of two vanishing terms would be noise.
    ratio = _pasted_information(near, depth) / _pasted_information(near, last_depth)
    premium = _premium_at(row, t, z * last, s_max, last, splines)
    return reward + premium * max(ratio, 0.0) * root / last_root


@jitable
def _pasted_information(z: float, depth: float) -> float:
    """Ψ(z·depth) less its tangent at `depth`: perfect information, pasted to the boundary."""
    a = z * depth
    densities = (exp(-a * a / 2) - exp(-depth * depth / 2)) / sqrt(2 * math.pi)
    return densities - a * (math.erfc(a / _ROOT2) - math.erfc(depth / _ROOT2)) / 2
