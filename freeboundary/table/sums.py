"""A cell's sums at one point, in the interpreter and in a kernel.

The interpreter reads six coefficients at once with `struct`. Slicing them instead makes a scalar
look-up slower; `python -m benchmarks machinery` measures by how much.
"""

import struct
from typing import Any

import numpy as np

from .._support.arguments import Array
from .._support.jit import compile_from
from .splines import SUPPORT, Six, Splines, dot

read_six = struct.Struct(f"{SUPPORT}d").unpack_from
_BYTES = struct.calcsize("d")


def for_interpreter(splines: Splines) -> Splines:
    """The same splines, in the containers that `struct` reads fastest."""
    return splines._replace(curve=splines.curve.data, surface=splines.surface.data)


def _dot_in_kernel(array: Array, first: int, by: Six) -> float:
    i, one = np.uint64(first), np.uint64(1)  # Unsigned, so that no index is checked for a sign.
    j, k = i + one + one, i + one + one + one + one
    return dot((array[i], array[i + one], array[j], array[j + one], array[k], array[k + one]), by)


@compile_from(lambda: _dot_in_kernel)
def dot_from(array: Any, first: int, by: Six) -> float:
    """`dot` of the six coefficients from an index on."""
    return dot(read_six(array, _BYTES * first), by)


def _surface_in_kernel(surface: Array, first: int, stride: int, along: Six, across: Six) -> float:
    rows = (
        dot_from(surface, first, across),
        dot_from(surface, first + stride, across),
        dot_from(surface, first + 2 * stride, across),
        dot_from(surface, first + 3 * stride, across),
        dot_from(surface, first + 4 * stride, across),
        dot_from(surface, first + 5 * stride, across),
    )
    return dot(rows, along)


@compile_from(lambda: _surface_in_kernel)
def surface_at(surface: Any, first: int, stride: int, along: Six, across: Six) -> float:
    """A cell's coefficients, summed with the weights `along` s and `across` z."""
    p, q, r, s, t, u = across
    total, offset, step = 0.0, _BYTES * first, _BYTES * stride
    for weight in along:
        a, b, c, d, e, f = read_six(surface, offset)
        total += weight * (a * p + b * q + c * r + d * s + e * t + f * u)
        offset += step
    return total
