"""The `Library` for arrays: a base class, and NumPy's own."""

from typing import Any

import numpy as np
from scipy import special

from .._support.arguments import Array
from .array_lookup import look_up_anywhere
from .splines import SUPPORT, Six, Splines, dot, weights

_FUNCTIONS = ("abs", "asinh", "exp", "floor", "full_like", "log", "log1p", "sqrt")


class ArrayLibrary:
    """What NumPy, JAX and PyTorch share of `Library`, which documents each member."""

    tiny, huge, farthest = 0.0, 1e300, 37.0
    step, epsilon, has_derivatives = 1e-4, float(np.finfo(float).eps), False
    abs: Any
    asinh: Any
    erfc: Any
    exp: Any
    floor: Any
    full_like: Any
    log: Any
    log1p: Any
    sqrt: Any

    def __init__(self, module: Any, erfc: Any) -> None:
        self.erfc, self._where = erfc, module.where
        for name in _FUNCTIONS:
            setattr(self, name, getattr(module, name))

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

    def dot_from(self, array: Any, first: Any, by: Six, offset: int = 0) -> Any:
        return self.dot([self.gather(array, first, offset + j) for j in range(SUPPORT)], by)

    def surface_at(
        self, array: Any, first: Any, stride: int, along: Six, across: Six, offset: int = 0
    ) -> Any:
        rows = [self.dot_from(array, first, across, offset + i * stride) for i in range(SUPPORT)]
        return self.dot(rows, along)

    def volume_at(self, array: Any, first: Any, strides: tuple[int, int], by: Any) -> Any:
        (outer, stride), (through, along, across) = strides, by
        layers = [
            self.surface_at(array, first, stride, along, across, i * outer) for i in range(SUPPORT)
        ]
        return self.dot(layers, through)

    def look_up(self, quantity: int, w: Any, s: Any, splines: Splines) -> Any:
        return look_up_anywhere(self, splines, quantity, w, s)


class _NumPy(ArrayLibrary):
    """NumPy's operations. It gathers a whole cell at once, since a short array pays per call."""

    def may_hold(self, condition: Any) -> bool:
        return bool(condition.any())

    def split(self, position: Array, last: int) -> tuple[np.ndarray, Array]:
        whole = np.minimum(np.floor(position), last)
        return whole.astype(np.int64), position - whole

    def weights(self, t: Array) -> Array:
        return np.array(weights(t))

    def dot(self, x: Any, y: Any) -> Array:
        """Return the dot product, added in the kernels' order so that the bits are the same."""
        a, b, c, d, e, f = np.swapaxes(np.multiply(x, y), 0, -2)
        return a + b + c + (d + e + f)

    def dot_from(self, array: Array, first: Any, by: Six, offset: int = 0) -> Array:
        return self.dot(array.take(first + (offset + _CELL)), by)

    def surface_at(
        self, array: Array, first: Any, stride: int, along: Six, across: Six, offset: int = 0
    ) -> Array:
        cells = array.take(first + (offset + stride * _CELL[:, None] + _CELL))
        return self.dot(self.dot(cells, across), along)


_CELL = np.arange(SUPPORT)[:, None]
NUMPY = _NumPy(np, special.erfc)
