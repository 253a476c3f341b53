"""What a look-up needs of an array library, beyond NumPy's names. NumPy's own is here too.

The formulas of `array_lookup`, `fallback_lookup` and `in_units` take a library as their argument
`xp`. For plain floats, the module `scalar_library` plays the same part.
"""

from typing import Any

import numpy as np
from scipy import special

from .._support.arguments import Array
from .array_lookup import look_up_anywhere
from .splines import SUPPORT, Six, Splines, dot, weights

_FUNCTIONS = ("abs", "asinh", "exp", "floor", "full_like", "log", "log1p", "sqrt", "where")


class ArrayLibrary:
    """A base for them. The coefficients that its methods get are in the library's own arrays.

    Attributes
    ----------
    tiny
        A premium is taken for 0 where s, or the boundary, is less than this.
    huge
        Any number may be cut down to this, which is far from overflowing.
    step
        For a central difference, which is then good to about step².
    epsilon
        The distance from 1 to the next number.
    farthest
        The largest x at which exp(x²/2) and erfc(x/√2) are ordinary numbers.
    """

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
    where: Any

    def __init__(self, module: Any, erfc: Any) -> None:
        self.erfc = erfc
        for name in _FUNCTIONS:
            setattr(self, name, getattr(module, name))

    def may_hold(self, condition: Any) -> bool:
        """False only if it is sure to hold nowhere. That spares the work of a case."""
        return True

    def constant(self, x: Any) -> Any:
        """x, with no derivative."""
        return x

    def split(self, position: Any, last: int) -> tuple[Any, Any]:
        """The whole part of each position, at most `last`, as an index; and what is left."""
        raise NotImplementedError

    def gather(self, array: Any, first: Any, offset: int) -> Any:
        """The entries that lie `offset` beyond each index."""
        raise NotImplementedError

    def weights(self, t: Any) -> Any:
        """The six B-splines."""
        return weights(t)

    def dot(self, x: Any, y: Any) -> Any:
        """Of two sixes."""
        return dot(x, y)

    def dot_from(self, array: Any, first: Any, by: Six, offset: int = 0) -> Any:
        """A spline of one variable, in the cells that begin at `first` + `offset`."""
        return self.dot([self.gather(array, first, offset + j) for j in range(SUPPORT)], by)

    def surface_at(
        self, array: Any, first: Any, stride: int, along: Six, across: Six, offset: int = 0
    ) -> Any:
        """One of two variables. Its rows lie `stride` apart."""
        rows = [self.dot_from(array, first, across, offset + i * stride) for i in range(SUPPORT)]
        return self.dot(rows, along)

    def volume_at(self, array: Any, first: Any, strides: tuple[int, int], by: Any) -> Any:
        """One of three, with the weights along each in `by`."""
        (outer, stride), (through, along, across) = strides, by
        layers = [
            self.surface_at(array, first, stride, along, across, i * outer) for i in range(SUPPORT)
        ]
        return self.dot(layers, through)

    def look_up(self, quantity: int, w: Any, s: Any, splines: Splines) -> Any:
        """See `look_up_anywhere`."""
        return look_up_anywhere(self, splines, quantity, w, s)


class _NumPy(ArrayLibrary):
    """It gathers a whole cell at once, as a short array's time goes on the number of calls."""

    def may_hold(self, condition: Any) -> bool:
        return bool(condition.any())

    def split(self, position: Array, last: int) -> tuple[np.ndarray, Array]:
        whole = np.minimum(np.floor(position), last)
        return whole.astype(np.int64), position - whole

    def weights(self, t: Array) -> Array:
        return np.array(weights(t))

    def dot(self, x: Any, y: Any) -> Array:
        """The terms are added in the kernels' order, so that the bits are the same."""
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
