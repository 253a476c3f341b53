"""Quintic B-splines on a table's uniform grids: their coefficients, and their weights at a point.

The coefficients take no more room than the grid, so they stay in the processor's cache.
"""

import math
import struct
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import solve_banded

from .._arguments import Array
from .._jit import compile_as, compile_from, jitable
from ..problems.grids import Grids, to_shape
from ..problems.series import series
from ..problems.standardized import Problem

#: (is_open, s_min, s_max, rows per unit of ln s, last cell's row, columns, bytes in a row of the
#: surface, curve, surface). A plain tuple, because the interpreter unpacks one fastest.
Splines = tuple[bool, float, float, float, int, int, int, Any, Any]
Six = tuple[float, float, float, float, float, float]

#: The coefficients that reach a point. So many rows come first, for 0 ≤ s ≤ s_min.
SUPPORT = 6
_AT_NODE = (1, 26, 66, 26, 1)  # The weights there. They are not divided by their sum.


def _six_of_array(array: Array, offset: int) -> Six:
    i, one = np.uint64(offset >> 3), np.uint64(1)
    two = one + one
    j, k = i + two, i + two + two
    return array[i], array[i + one], array[j], array[j + one], array[k], array[k + one]


#: The six numbers at a byte offset. `struct` is the interpreter's quickest way to them.
six = compile_as(struct.Struct("6d").unpack_from, _six_of_array)


def build_splines(problem: Problem, grids: Grids) -> Splines:
    """Fit ln(b/sᵖ) and the premium's shape, with the series' limit for s = 0."""
    s_min, s_max, rows = float(grids.s[0]), float(grids.s[-1]), len(grids.s) - 1
    density = rows / math.log(s_max / s_min)
    columns = grids.premium.shape[1] - 1
    z = np.linspace(0, 1, columns + 1)
    limit, tiny = series(problem, 1), np.array([1e-30])
    s, boundary = np.append(tiny, grids.s), np.append(limit.boundary(tiny), grids.boundary)
    curve = _along_s(np.log(boundary / (s if problem.is_open else s * s)), density)
    surface = np.empty((len(curve), 1 + problem.is_open, columns + SUPPORT - 1))
    values = np.vstack([limit.premium(z * boundary[0], tiny), grids.premium])
    values = to_shape(problem, s, boundary, values[:, :-1])
    surface[:, 0] = _along_s(_coefficients(values.T).T, density)
    if grids.tail is not None:
        values = np.vstack([limit.premium(-z * problem.tail_reach(tiny), tiny), grids.tail])
        values = np.log(values / s[:, None])
        surface[:, 1] = _along_s(_coefficients(values.T).T, density)
    layout = rows + SUPPORT - 1, columns, surface.strides[0]
    return problem.is_open, s_min, s_max, density, *layout, curve, surface.ravel()


def for_interpreter(splines: Splines) -> Splines:
    """The same splines, in the containers that `struct` reads fastest."""
    return (*splines[:7], splines[7].data, splines[8].data)


def _coefficients(values: Array) -> Array:
    """Along the first axis. The two knots next to each end are no knots."""
    size = len(values) + 4
    bands = np.zeros((13, size))
    for j, weight in enumerate(_AT_NODE):
        bands[8 - j, j : size - 4 + j] = weight
    for j in range(7):
        weight = (-1) ** j * math.comb(6, j)
        bands[6 - j, j : j + 2] = bands[12 - j, size - 8 + j : size - 6 + j] = weight
    padded = np.pad(values, [(2, 2)] + [(0, 0)] * (values.ndim - 1))
    return solve_banded((6, 6), bands, padded, overwrite_b=True, check_finite=False)


def _along_s(values: Array, density: float) -> Array:
    """Row 0 is at s = 0. From there to row 1 is a parabola in s, which meets the spline's slope."""
    spline = _coefficients(values[1:])
    rise, slope = values[1] - values[0], density * np.dot(slopes(0.0), spline[:SUPPORT])
    first = np.zeros((SUPPORT, *rise.shape))
    first[:3] = values[0], 2 * rise - slope, slope - rise
    return np.concatenate([first, spline])


@jitable
def weights(t: float) -> Six:
    """The six B-splines, times 120, at a fraction t of the way across a cell."""
    r = 1.0 - t
    t2, r2 = t * t, r * r
    t5, r5 = t2 * t2 * t, r2 * r2 * r
    second = 1.0 + 5.0 * r * (1.0 + r * (2.0 + r * (2.0 + r - r2)))
    fifth = 1.0 + 5.0 * t * (1.0 + t * (2.0 + t * (2.0 + t - t2)))
    third = 66.0 + t2 * (30.0 * t2 - 60.0) - 10.0 * t5
    return r5, second, third, 66.0 + r2 * (30.0 * r2 - 60.0) - 10.0 * r5, fifth, t5


@jitable
def slopes(t: float) -> Six:
    """The derivatives of `weights`."""
    r = 1.0 - t
    t2, r2 = t * t, r * r
    second = -5.0 - r * (20.0 + r * (30.0 + r * (20.0 - 25.0 * r)))
    fifth = 5.0 + t * (20.0 + t * (30.0 + t * (20.0 - 25.0 * t)))
    third, fourth = t * (t2 * (120.0 - 50.0 * t) - 120.0), r * (120.0 - r2 * (120.0 - 50.0 * r))
    return -5.0 * r2 * r2, second, third, fourth, fifth, 5.0 * t2 * t2


@jitable
def dot(a: Six, b: Six) -> float:
    """The scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + (a[3] * b[3] + a[4] * b[4] + a[5] * b[5])


def _vector_blend() -> Callable[..., Six]:
    """`blend` with a row in each vector instruction. Numba finds those only in loops."""
    from llvmlite import ir
    from numba import types
    from numba.extending import intrinsic

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        surface, offset, stride, by = arguments
        data = context.make_array(signature.args[0])(context, builder, surface).data
        start, row = (
            builder.bitcast(data, ir.IntType(8).as_pointer()),
            ir.VectorType(ir.DoubleType(), SUPPORT),
        )
        lanes, total = [ir.IntType(32)(j) for j in range(SUPPORT)], row(None)
        for j in range(SUPPORT):
            weight = row(None)
            for lane in lanes:
                weight = builder.insert_element(weight, builder.extract_value(by, j), lane)
            address = builder.bitcast(builder.gep(start, [offset]), row.as_pointer())
            term = builder.fmul(builder.load(address, align=8), weight, flags=["contract"])
            total = builder.fadd(total, term, flags=["contract"]) if j else term
            offset = builder.add(offset, stride)
        parts = [builder.extract_element(total, lane) for lane in lanes]
        return context.make_tuple(builder, signature.return_type, parts)

    @intrinsic
    def rows(_: Any, surface: Any, offset: Any, stride: Any, by: Any) -> Any:
        return by(surface, types.int64, types.int64, by), generate

    return lambda surface, offset, stride, by: rows(surface, offset, stride, by)


@compile_from(_vector_blend)
def blend(surface: Any, offset: int, stride: int, by: Six) -> Six:
    """Six rows of six coefficients, summed with a weight for each row."""
    a, b, c, d, e, f = by
    a0, a1, a2, a3, a4, a5 = six(surface, offset)
    b0, b1, b2, b3, b4, b5 = six(surface, offset + stride)
    c0, c1, c2, c3, c4, c5 = six(surface, offset + 2 * stride)
    d0, d1, d2, d3, d4, d5 = six(surface, offset + 3 * stride)
    e0, e1, e2, e3, e4, e5 = six(surface, offset + 4 * stride)
    f0, f1, f2, f3, f4, f5 = six(surface, offset + 5 * stride)
    return (
        a * a0 + b * b0 + c * c0 + d * d0 + e * e0 + f * f0,
        a * a1 + b * b1 + c * c1 + d * d1 + e * e1 + f * f1,
        a * a2 + b * b2 + c * c2 + d * d2 + e * e2 + f * f2,
        a * a3 + b * b3 + c * c3 + d * d3 + e * e3 + f * f3,
        a * a4 + b * b4 + c * c4 + d * d4 + e * e4 + f * f4,
        a * a5 + b * b5 + c * c5 + d * d5 + e * e5 + f * f5,
    )
