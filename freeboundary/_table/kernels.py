"""Look-ups and their derivatives for long arrays, as compiled loops.

Each loop does one stage for all points, so that their waits for memory overlap, and NumPy takes the
logarithms and exponentials in between, several times faster than a loop. The values have the same
bits as those of `lookup` in NumPy, so no answer depends on whether Numba has started.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._support import scalar_library
from .._support.arguments import Array
from .._support.b_splines import SUPPORT, Six, dot, slopes, weights
from .._support.jit import compiled, jitable
from .._support.sums import cell_sum, row_sums
from .lookup import BOUNDARY, ROOT2, TAIL_AREA, VALUE, find_cell, find_row
from .splines import Splines

_ALMOST_ZERO = 1e-150  # Derivatives at s = 0 are taken here.
_DECAY_POWER = 1.5  # This is the power of the algebraic factor beyond the stored tail.


class _Points(NamedTuple):
    """The states, and what the stages find for each. See `find_row` and `find_cell`."""

    w: Array
    s: Array
    row: np.ndarray
    t: Array
    along: Array  # Each column holds the `weights` at one t, for several stages to use.
    boundary: Array
    first: np.ndarray
    u: Array
    factor: Array
    exponent: Array


def values(quantity: int, w: Array, s: Array, splines: Splines) -> Array:
    """Return the boundary, premium or value, for finite w and s within the range."""

    def run(stage: Callable[..., None], points: _Points, *more: Array) -> None:
        compiled(stage, fused=False)(points, splines, *more)

    points = _with_boundary(w, s, splines, run)
    if quantity == BOUNDARY:
        return points.boundary
    run(_find_cells, points)
    run(_add_surface, points)
    premium = points.factor * np.exp(points.exponent, out=points.exponent)
    return premium + np.maximum(w, 0.0) if quantity == VALUE else premium


def derivatives(
    quantity: int, w: Array, s: Array, splines: Splines, to_compile: bool
) -> tuple[Array | float, Array]:
    """Return the slopes of `values` in w, from above at w = 0, and in s."""

    def run(stage: Callable[..., None], points: _Points, *more: Array) -> None:
        (compiled(stage, fused=False) if to_compile else stage)(points, splines, *more)

    points = _with_boundary(w, np.maximum(s, _ALMOST_ZERO), splines, run)
    growth, in_w, in_s = np.empty((3, len(s)))
    along_slopes = np.empty_like(points.along)
    run(_find_growth, points, along_slopes, growth)
    if quantity == BOUNDARY:
        return 0.0, points.boundary * growth / points.s
    run(_find_cells, points)
    run(_add_surface_and_slopes, points, along_slopes, in_w, in_s)
    np.multiply(points.factor, np.exp(points.exponent, out=points.exponent), out=points.factor)
    run(_chain_rule, points, growth, in_w, in_s)
    if quantity == VALUE:
        in_w += w >= 0
    return in_w, in_s


def _with_boundary(w: Array, s: Array, splines: Splines, run: Any) -> _Points:
    row, first = np.empty((2, len(s)), np.int64)
    t, boundary, u, factor, exponent = np.empty((5, len(s)))
    w, s, along = read_only(w), read_only(s), np.empty((SUPPORT, len(s)))
    points = _Points(w, s, row, t, along, boundary, first, u, factor, exponent)
    np.log(s * (1 / splines.s_min), out=t)
    run(_find_rows, points)
    np.exp(boundary, out=boundary)
    boundary *= s
    if not splines.is_open:
        boundary *= s
    return points


def read_only(array: Array) -> Array:
    """Return a read-only view, so that one compilation serves writable and read-only arrays."""
    view = array.view()
    view.flags.writeable = False
    return view


def _find_rows(points: _Points, splines: Splines) -> None:
    """Fill in each point's row, t, weights and log boundary. On entry, `t` holds ln(s/s_min)."""
    row, t = points.row, points.t
    for i in range(len(t)):
        row[i], t[i] = find_row(scalar_library, splines, points.s[i] * (1 / splines.s_min), t[i])
    _tabulate(weights, t, points.along)
    for i in range(len(t)):
        points.boundary[i] = cell_sum(splines.curve, row[i], (), (_column(points.along, i),))


@jitable
def _tabulate(basis: Callable[[float], Six], t: Array, out: Array) -> None:
    """Fill `out` with the `weights` or `slopes` at each t, in a loop that vectorizes."""
    for i in range(len(t)):
        out[0, i], out[1, i], out[2, i], out[3, i], out[4, i], out[5, i] = basis(t[i])


@jitable
def _column(table: Array, i: int) -> Six:
    return table[0, i], table[1, i], table[2, i], table[3, i], table[4, i], table[5, i]


def _find_cells(points: _Points, splines: Splines) -> None:
    for i in range(len(points.s)):
        cell = find_cell(
            scalar_library, splines, points.row[i], points.w[i], points.s[i], points.boundary[i]
        )
        points.first[i], points.u[i], points.factor[i], points.exponent[i] = cell


def _add_surface(points: _Points, splines: Splines) -> None:
    """Add the surface to each exponent."""
    for i in range(len(points.s)):
        rows = row_sums(splines.surface, points.first[i], splines.stride, weights(points.u[i]))
        points.exponent[i] += dot(rows, _column(points.along, i))


@jitable
def _pace(points: _Points, i: int, splines: Splines) -> float:
    """Return dt/d(ln s) at the i-th point."""
    return points.t[i] if points.row[i] == 0 else splines.density


def _find_growth(points: _Points, splines: Splines, along_slopes: Array, growth: Array) -> None:
    """Fill in the `slopes` at each t, and from them the `growth` d(ln b)/d(ln s)."""
    power = 1 if splines.is_open else 2
    _tabulate(slopes, points.t, along_slopes)
    for i in range(len(growth)):
        in_t = cell_sum(splines.curve, points.row[i], (), (_column(along_slopes, i),))
        growth[i] = power + in_t * _pace(points, i, splines)


def _add_surface_and_slopes(
    points: _Points, splines: Splines, along_slopes: Array, in_z: Array, in_s: Array
) -> None:
    """Add the surface to each exponent, and fill in its slopes in z and in ln s."""
    for i in range(len(points.s)):
        first, u, along = points.first[i], points.u[i], _column(points.along, i)
        level = row_sums(splines.surface, first, splines.stride, weights(u))
        points.exponent[i] += dot(level, along)
        in_s[i] = dot(level, _column(along_slopes, i)) * _pace(points, i, splines)
        sloping = row_sums(splines.surface, first, splines.stride, slopes(u))
        in_z[i] = dot(sloping, along) * splines.columns


def _chain_rule(points: _Points, splines: Splines, growth: Array, in_w: Array, in_s: Array) -> None:
    """Turn the surface's slopes into the premium's. On entry, `factor` holds the premium."""
    for i in range(len(in_w)):
        w, s, premium = points.w[i], points.s[i], points.factor[i]
        by_w, by_log_s = 0.0, 0.0
        if premium > 0.0 and splines.is_open and w < 0.0:
            by_w, by_log_s = _log_slopes_of_tail(w, s, in_w[i])
        elif premium > 0.0:
            by_w, by_log_s = _log_slopes(w, points.boundary[i], growth[i], in_w[i])
        in_w[i], in_s[i] = premium * by_w, premium * (by_log_s + in_s[i]) / s


@jitable
def _log_slopes(w: float, b: float, growth: float, in_z: float) -> tuple[float, float]:
    """Return the slopes of ln premium in w, and in ln s through the boundary."""
    z, vanishing = abs(w) / b, 2.0 * b / (b - abs(w))  # `vanishing` is -d ln (1 - z)²/dz.
    return (in_z - vanishing) / math.copysign(b, w + 0.0), growth * (vanishing - 1.0 - in_z * z)


@jitable
def _log_slopes_of_tail(w: float, s: float, in_z: float) -> tuple[float, float]:
    """Return the slopes of ln premium in w and in ln s, down an open tail.

    There ln s acts through the factor s, and through the tail's reach.
    """
    root = math.sqrt(2.0 + TAIL_AREA * s)
    # stretch = d reach/d ln s.
    reach, stretch = TAIL_AREA * s / (root + ROOT2), 0.5 * TAIL_AREA * s / root
    if w >= -reach:
        return -in_z / reach, 1.0 + in_z * (w / reach) * (stretch / reach)
    beyond = w * (0.5 * w - ROOT2) / s + _DECAY_POWER * stretch / root
    return (ROOT2 - w) / s + _DECAY_POWER / (ROOT2 - w), 1.0 + beyond
