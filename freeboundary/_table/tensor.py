"""Splines of any number of variables, on uniform grids, for every array library.

A spline holds one or more blocks, such as the two sides of a region, over the same axes. A
coordinate runs from 0 at an axis's first node to 1 at its last. See `library` for the argument
`xp`.

The splines are quintic, but may be cubic along their first axes. A quintic cell of four variables
has 1,296 coefficients, and reading them would take longer than all the rest of a look-up.
"""

from typing import Any, NamedTuple

import numpy as np

from .._support.arguments import Array
from .._support.b_splines import CUBIC_SUPPORT, SUPPORT, cubic_weights
from .._support.jit import jitable
from .._support.library import Library
from .splines import coefficients


class TensorSpline(NamedTuple):
    """The number of cells along each `cubic` and `quintic` axis, and the flat coefficients.

    Those are indexed by block, and then along the axes in that order.
    """

    cubic: tuple[int, ...]
    quintic: tuple[int, ...]
    coefficients: Any

    def emptied(self) -> "TensorSpline":
        """Return a spline of the same type with no coefficients, for a formula that skips it."""
        return self._replace(coefficients=self.coefficients[:0])


def fitted(values: Array, cubic_axes: int = 0, first_axis: Array | None = None) -> TensorSpline:
    """Return the spline through `values`, which are indexed by block and then by node.

    The fit along each axis is one small matrix, which serves every line. `first_axis` replaces that
    of the first. The coefficients have the type of the values.
    """
    cells = []
    for axis, nodes in enumerate(values.shape[1:]):
        support = CUBIC_SUPPORT if axis < cubic_axes else SUPPORT
        matrix = coefficients(np.eye(nodes), support) if axis or first_axis is None else first_axis
        cells.append(len(matrix) + 1 - support)
        # Each product moves the axis that it has fitted to the end.
        lines = values.reshape(len(values), nodes, -1)
        values = lines.swapaxes(1, 2) @ matrix.T.astype(values.dtype)
    return TensorSpline(tuple(cells[:cubic_axes]), tuple(cells[cubic_axes:]), values.ravel())


@jitable
def spline_at(xp: Library, spline: TensorSpline, block: Any, coordinates: tuple[Any, ...]) -> Any:
    """Return one `block` of a spline, at a coordinate along each axis."""
    first, _, strides, weights = _locate(xp, spline.cubic, spline.quintic, block, coordinates)
    return xp.cell_sum(spline.coefficients, first, strides, weights)


@jitable
def _locate(xp: Library, cubic: Any, quintic: Any, block: Any, coordinates: Any) -> Any:
    """Return (the cell's first index, a block's size, the strides, the weights along each axis).

    Numba knows each tuple's length, and compiles only the branch that it leads to.
    """
    if len(cubic) > 0:
        index, size, t = _along_axis(xp, cubic[0], CUBIC_SUPPORT, block, coordinates[0])
        inner = _locate(xp, cubic[1:], quintic, index, coordinates[1:])
        return _with_axis(size, cubic_weights(t), inner)
    index, size, t = _along_axis(xp, quintic[0], SUPPORT, block, coordinates[0])
    if len(quintic) == 1:
        return index, size, (), (xp.weights(t),)
    else:
        return _with_axis(size, xp.weights(t), _locate(xp, (), quintic[1:], index, coordinates[1:]))


@jitable
def _along_axis(xp: Library, cells: int, support: int, block: Any, coordinate: Any) -> Any:
    """Return (the index so far, the axis's coefficients, how far across its cell a point lies)."""
    size = cells + support - 1
    cell, t = xp.split(xp.where(coordinate < 0, 0.0, coordinate) * cells, cells - 1)
    return block * size + cell, size, t


@jitable
def _with_axis(size: int, along: Any, inner: Any) -> Any:
    """Return what `_locate` does, from that for the `inner` axes."""
    first, stride, strides, weights = inner
    return first, size * stride, (stride,) + strides, (along,) + weights  # noqa: RUF005
