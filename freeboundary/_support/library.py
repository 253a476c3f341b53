"""The protocol of the argument `xp`, through which one formula serves every array library.

`array_library` and `_table.traced` implement it for NumPy, JAX and PyTorch. The module
`scalar_library` does for plain floats, in the interpreter and in Numba. Such a formula makes no
choice but by `xp.where`, which computes both sides, so each must get arguments at which it is safe.
"""

from typing import Any, Protocol

from .jit import jitable


class Library(Protocol):
    """The operations that a formula may ask for. Any coefficients are in the library's own arrays.

    Attributes
    ----------
    tiny
        A premium is taken for 0 where s, or the boundary, is less than this.
    huge
        Any number may be cut down to this, which is far from overflowing.
    step
        The step of a central difference, which is then good to about step².
    epsilon
        The distance from 1 to the next number.
    farthest
        The largest x at which exp(x²/2) and erfc(x/√2) are ordinary numbers.
    has_derivatives
        Whether the library may differentiate the formula.
    """

    tiny: float
    huge: float
    step: float
    epsilon: float
    farthest: float
    has_derivatives: bool

    def abs(self, x: Any, /) -> Any: ...
    def asinh(self, x: Any, /) -> Any: ...
    def erf(self, x: Any, /) -> Any: ...
    def erfc(self, x: Any, /) -> Any: ...
    def exp(self, x: Any, /) -> Any: ...
    def expm1(self, x: Any, /) -> Any: ...
    def floor(self, x: Any, /) -> Any: ...
    def log(self, x: Any, /) -> Any: ...
    def log1p(self, x: Any, /) -> Any: ...
    def sqrt(self, x: Any, /) -> Any: ...
    def maximum(self, x: Any, y: Any, /) -> Any: ...
    def minimum(self, x: Any, y: Any, /) -> Any: ...
    def where(self, holds: Any, one: Any, other: Any, /) -> Any: ...
    def full_like(self, x: Any, number: float, /) -> Any: ...

    def may_hold(self, condition: Any, /) -> bool:
        """Return False only if the condition surely holds nowhere, which spares a case's work."""

    def constant(self, x: Any, /) -> Any:
        """Return x, with no derivative."""

    def split(self, position: Any, last: int, /) -> tuple[Any, Any]:
        """Return a position's whole part, at most `last`, as an index; and what is left of it."""

    def gather(self, array: Any, first: Any, offset: int, /) -> Any:
        """Return the entry that lies `offset` beyond the index `first`."""

    def weights(self, t: Any, /) -> Any:
        """Return the six B-splines at a fraction t of the way across a cell."""

    def cell_sum(self, array: Any, first: Any, strides: Any, weights: Any, /) -> Any:
        """Return the coefficients of the cell from index `first` on, times `weights` on each axis.

        `strides` are those of all the axes but the last, whose stride is 1.
        """


@jitable
def clip(xp: Library, x: Any, low: Any, high: Any) -> Any:
    """Return x clipped to its limits, with a slope of 1 on them, where some libraries give 1/2."""
    return xp.where(x < low, low, xp.where(x > high, high, x))
