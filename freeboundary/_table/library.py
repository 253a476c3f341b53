"""The protocol of the argument `xp`, through which one look-up serves every array library.

`array_library` and `traced` implement it for NumPy, JAX and PyTorch. The module `scalar_library`
does for plain floats, in the interpreter and in Numba.
"""

from typing import Any, Protocol

from .._support.scalar_math import Math
from .splines import Splines


class Library(Math, Protocol):
    """The operations that a look-up needs. The coefficients are in the library's own arrays.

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

    def asinh(self, x: Any, /) -> Any: ...
    def expm1(self, x: Any, /) -> Any: ...
    def floor(self, x: Any, /) -> Any: ...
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

    def look_up(self, quantity: int, w: Any, s: Any, splines: Splines, /) -> Any:
        """Return a two-dimensional table's boundary, premium or value, at any w and s."""
