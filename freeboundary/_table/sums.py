"""A point's cell and the sums over it, in the interpreter and in a kernel."""

from math import floor
from typing import Any

import numpy as np

from .._support.arguments import Array
from .._support.jit import compile_from, jitable
from .splines import SUPPORT, Six, Splines, dot


def for_interpreter(splines: Splines) -> Splines:
    """Return the same splines in lists of plain floats, which the interpreter reads fastest."""
    return splines._replace(curve=splines.curve.tolist(), surface=splines.surface.tolist())


def _split_in_kernel(position: float, last: int) -> tuple[int, float]:
    whole = min(np.floor(position), last)  # A float, so that what is left waits for no conversion.
    return int(whole), position - whole


@compile_from(lambda: _split_in_kernel)
def split(position: float, last: int) -> tuple[int, float]:
    """The whole part of a position, at most `last`; and what is left."""
    whole = floor(position)
    if whole > last:
        whole = last
    return whole, position - whole


def _dot_in_kernel(array: Array, first: int, by: Six) -> float:
    i, one = np.uint64(first), np.uint64(1)  # Unsigned, so that no index is checked for a sign.
    j, k = i + one + one, i + one + one + one + one
    return dot((array[i], array[i + one], array[j], array[j + one], array[k], array[k + one]), by)


@compile_from(lambda: _dot_in_kernel)
def dot_from(array: Any, first: int, by: Six) -> float:
    """`dot` of the six coefficients from an index on."""
    return dot(array[first : first + SUPPORT], by)


@jitable
def row_sums(surface: Array, first: int, stride: int, across: Six) -> Six:
    """For each row of a cell, its coefficients summed with the weights `across` z."""
    return (
        dot_from(surface, first, across),
        dot_from(surface, first + stride, across),
        dot_from(surface, first + 2 * stride, across),
        dot_from(surface, first + 3 * stride, across),
        dot_from(surface, first + 4 * stride, across),
        dot_from(surface, first + 5 * stride, across),
    )


def _surface_in_kernel(surface: Array, first: int, stride: int, along: Six, across: Six) -> float:
    return dot(row_sums(surface, first, stride, across), along)


@compile_from(lambda: _surface_in_kernel)
def surface_at(surface: Any, first: int, stride: int, along: Six, across: Six) -> float:
    """A cell's coefficients, summed with the weights `along` s and `across` z."""
    p, q, r, s, t, u = across
    rows = []
    for start in range(first, first + SUPPORT * stride, stride):
        a, b, c, d, e, f = surface[start : start + SUPPORT]
        rows.append(a * p + b * q + c * r + (d * s + e * t + f * u))  # As `dot` does, to the bit.
    return dot(rows, along)  # type: ignore[arg-type]


@compile_from(lambda: _surface_in_kernel)
def surface_of_array(surface: Array, first: int, stride: int, along: Six, across: Six) -> float:
    """`surface_at`, for coefficients that are too many to be worth keeping as a list."""
    return float(_strided(surface[first:], stride).dot(across).dot(along))


def _volume_in_kernel(volume: Array, first: int, strides: tuple[int, int], by: Any) -> float:
    (outer, stride), (through, along, across) = strides, by
    total = 0.0
    for layer in range(SUPPORT):
        total += through[layer] * dot(
            row_sums(volume, first + layer * outer, stride, across), along
        )
    return total


@compile_from(lambda: _volume_in_kernel)
def volume_at(volume: Array, first: int, strides: tuple[int, int], by: Any) -> float:
    """A cell of three variables, summed with the weights along each in `by`."""
    through, along, across = by
    return float(_strided(volume[first:], *strides).dot(across).dot(along).dot(through))


def _strided(array: Array, *strides: int) -> Array:
    """The cell at an array's start. NumPy checks that it lies within the array."""
    steps = [array.itemsize * stride for stride in (*strides, 1)]
    return np.ndarray((SUPPORT,) * len(steps), array.dtype, array, strides=steps)
