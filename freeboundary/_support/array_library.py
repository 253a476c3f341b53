"""The `Library` for arrays: a base class, and NumPy's own."""

import functools
from typing import Any

import numpy as np
from scipy import special

from .arguments import Array
from .b_splines import SUPPORT, dot, weights


class ArrayLibrary:
    """What NumPy, JAX and PyTorch share of `Library`, which documents each member."""

    tiny, huge, farthest = 0.0, 1e300, 37.0
    step, epsilon, has_derivatives = 1e-4, float(np.finfo(float).eps), False

    def __init__(self, module: Any, special: Any) -> None:
        self.abs, self.floor, self.full_like = module.abs, module.floor, module.full_like
        self.exp, self.expm1, self.sqrt = module.exp, module.expm1, module.sqrt
        self.log, self.log1p, self.asinh = module.log, module.log1p, module.asinh
        self.maximum, self.minimum, self._where = module.maximum, module.minimum, module.where
        self.erf, self.erfc = special.erf, special.erfc

    def where(self, holds: Any, one: Any, other: Any) -> Any:
        # It is a method so that PyTorch's can override it: 2.4 cannot compile a stored bound one.
        return self._where(holds, one, other)

    def may_hold(self, condition: Any) -> bool:
        return True

    def constant(self, x: Any) -> Any:
        return x

    def split(self, position: Any, last: int) -> tuple[Any, Any]:
        raise NotImplementedError

    def gather(self, array: Any, first: Any, offset: int) -> Any:
        raise NotImplementedError

    def weights(self, t: Any) -> Any:
        return weights(t)

    def dot(self, x: Any, y: Any) -> Any:
        return dot(x, y)

    def cell_sum(self, array: Any, first: Any, strides: Any, weights: Any) -> Any:
        if len(weights) > 2:  # Hundreds of separate gathers would be slow to trace or to start.
            return self.whole_cell_sum(array, first, strides, weights)

        def row_sum(offset: int) -> Any:
            row = [self.gather(array, first, offset + j) for j in range(SUPPORT)]
            return self.dot(row, weights[-1])

        if not strides:
            return row_sum(0)
        return self.dot([row_sum(i * strides[0]) for i in range(SUPPORT)], weights[0])

    def whole_cell_sum(self, array: Any, first: Any, strides: Any, weights: Any) -> Any:
        """Return `cell_sum`, by gathering each point's whole cell at once."""
        raise NotImplementedError


class _NumPy(ArrayLibrary):
    """NumPy's operations. It gathers a whole cell at once, since a short array pays per call."""

    def may_hold(self, condition: Any) -> bool:
        return bool(np.any(condition))

    def split(self, position: Array, last: int) -> tuple[np.ndarray, Array]:
        whole = np.minimum(np.floor(position), last)
        return whole.astype(np.int64), position - whole

    def weights(self, t: Array) -> Array:
        return np.array(weights(t))

    def dot(self, x: Any, y: Any) -> Array:
        """Return the dot product, added in the kernels' order so that the bits are the same."""
        a, b, c, d, e, f = np.swapaxes(np.multiply(x, y), 0, -2)
        return a + b + c + (d + e + f)

    def cell_sum(self, array: Array, first: Any, strides: Any, weights: Any) -> Array:
        if len(weights) > 2:
            return self.whole_cell_sum(array, first, strides, weights)
        total = array.take(first + cell_offsets(strides, weights)[..., None])
        for along in reversed(weights):
            total = self.dot(total, along)
        return total

    def whole_cell_sum(self, array: Array, first: Any, strides: Any, weights: Any) -> Array:
        steps = [array.itemsize * stride for stride in (1, *strides, 1)]
        shape = len(array) - cell_offsets(strides, weights).max(), *map(len, weights)
        total = np.ndarray(shape, array.dtype, array, strides=steps)[first]
        for along in weights:
            total = np.transpose(along)[:, None] @ total.reshape(len(first), len(along), -1)
        return total.ravel()


def cell_offsets(strides: tuple[int, ...], weights: Any) -> np.ndarray:
    """Return each coefficient's distance from the first of its cell, indexed by axis."""
    steps = (
        stride * np.arange(len(along)) for stride, along in zip((*strides, 1), weights, strict=True)
    )
    return functools.reduce(np.add.outer, steps)


NUMPY = _NumPy(np, special)
