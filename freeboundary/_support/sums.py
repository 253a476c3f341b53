"""A point's cell and the sum over it, in the interpreter and in a kernel."""

from math import floor
from typing import Any

import numpy as np

from .arguments import Array
from .b_splines import SUPPORT, Six, dot
from .jit import compile_from, jitable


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


def _cell_sum_in_kernel(array: Array, first: int, strides: Any, weights: Any) -> float:
    """Do the work of `cell_sum`. Numba knows each tuple's length, and compiles one branch."""
    if len(weights) == 1:
        # The indices are unsigned, so that Numba checks none for a negative sign.
        i, one = np.uint64(first), np.uint64(1)
        j, k = i + one + one, i + one + one + one + one
        row = array[i], array[i + one], array[j], array[j + one], array[k], array[k + one]
        return dot(row, weights[0])
    elif len(weights) == 2:
        return _surface_sum(array, first, strides[0], weights[0], weights[1])
    else:
        total = 0.0
        for layer in range(len(weights[0])):
            start = first + layer * strides[0]
            total += weights[0][layer] * cell_sum(array, start, strides[1:], weights[1:])
        return total


@compile_from(lambda: _cell_sum_in_kernel)
def cell_sum(array: Any, first: int, strides: tuple[int, ...], weights: Any) -> float:
    """Return the coefficients of the cell from index `first` on, times `weights` along each axis.

    `strides` are those of all the axes but the last, whose stride is 1.
    """
    if not strides:
        return float(dot(array[first : first + SUPPORT], weights[0]))
    if isinstance(array, list):  # The terms are added in a kernel's order, for the same bits.
        starts = range(first, first + SUPPORT * strides[0], strides[0])
        rows: Any = [dot(array[start : start + SUPPORT], weights[1]) for start in starts]  # type: ignore[arg-type]
        return dot(rows, weights[0])
    steps = [array.itemsize * stride for stride in (*strides, 1)]
    cell = np.ndarray(tuple(map(len, weights)), array.dtype, array[first:], strides=steps)
    for along in reversed(weights):
        cell = cell @ np.array(along)
    return float(cell)


@jitable
def _surface_sum(array: Array, first: int, stride: int, along: Any, across: Six) -> float:
    """Return a cell of two variables. Six rows are added in NumPy's order, for the same bits."""
    if len(along) == 6:
        return dot(row_sums(array, first, stride, across), along)
    else:
        total = 0.0
        for j in range(len(along)):
            total += along[j] * cell_sum(array, first + j * stride, (), (across,))
        return total


@jitable
def row_sums(surface: Array, first: int, stride: int, across: Six) -> Six:
    """Return, for each row of a cell, its coefficients summed with the weights `across`."""
    return (
        cell_sum(surface, first, (), (across,)),
        cell_sum(surface, first + stride, (), (across,)),
        cell_sum(surface, first + 2 * stride, (), (across,)),
        cell_sum(surface, first + 3 * stride, (), (across,)),
        cell_sum(surface, first + 4 * stride, (), (across,)),
        cell_sum(surface, first + 5 * stride, (), (across,)),
    )
