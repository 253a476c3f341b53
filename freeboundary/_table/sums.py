"""A point's cell and the sums over it, in the interpreter and in a kernel."""

from math import floor
from typing import Any

import numpy as np

from .._support.arguments import Array
from .._support.jit import compile_from, jitable
from .splines import SUPPORT, Six, Splines, dot


def for_interpreter(splines: Splines) -> Splines:
    """Return the splines as lists of plain floats, which the interpreter reads fastest."""
    return splines._replace(curve=splines.curve.tolist(), surface=splines.surface.tolist())


def _split_in_kernel(position: float, last: int) -> tuple[int, float]:
    # `whole` stays a float, so that the subtraction need not wait for a conversion.
    whole = min(np.floor(position), last)
    return int(whole), position - whole


@compile_from(lambda: _split_in_kernel)
def split(position: float, last: int) -> tuple[int, float]:
    """Return (whole, rest) of a position, where `whole` is an index of at most `last`."""
    whole = floor(position)
    if whole > last:
        whole = last
    return whole, position - whole


def _dot_in_kernel(array: Array, first: int, by: Six) -> float:
    # The indices are unsigned, so that Numba checks none for a negative sign.
    i, one = np.uint64(first), np.uint64(1)
    j, k = i + one + one, i + one + one + one + one
    return dot((array[i], array[i + one], array[j], array[j + one], array[k], array[k + one]), by)


@compile_from(lambda: _dot_in_kernel)
def dot_from(array: Any, first: int, by: Six) -> float:
    """Return the dot product of `by` with the six coefficients from index `first` on."""
    return dot(array[first : first + SUPPORT], by)


@jitable
def row_sums(surface: Array, first: int, stride: int, across: Six) -> Six:
    """Return, for each row of a cell, its coefficients summed with the weights `across`."""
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
    """Return a cell's coefficients, summed with the weights `along` s and `across` z."""
    p, q, r, s, t, u = across
    rows = []
    for start in range(first, first + SUPPORT * stride, stride):
        a, b, c, d, e, f = surface[start : start + SUPPORT]
        # The terms are added in the order of `dot`, so that the bits are the same.
        rows.append(a * p + b * q + c * r + (d * s + e * t + f * u))
    return dot(rows, along)  # type: ignore[arg-type]


@compile_from(lambda: _surface_in_kernel)
def surface_of_array(surface: Array, first: int, stride: int, along: Six, across: Six) -> float:
    """Return `surface_at`, for coefficients that are too many to be kept as a list."""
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
    """Return a cell of three variables, summed with the weights along each in `by`."""
    through, along, across = by
    return float(_strided(volume[first:], *strides).dot(across).dot(along).dot(through))


def _strided(array: Array, *strides: int) -> Array:
    """Return the cell at an array's start. NumPy checks that it lies within the array."""
    steps = [array.itemsize * stride for stride in (*strides, 1)]
    return np.ndarray((SUPPORT,) * len(steps), array.dtype, array, strides=steps)
