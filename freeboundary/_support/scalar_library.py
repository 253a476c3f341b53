"""The `Library` for plain floats, in the interpreter and in Numba."""

import sys
from math import asinh, erf, erfc, exp, expm1, log, log1p, sqrt
from typing import Any

from numpy import floor

from .b_splines import weights
from .jit import jitable
from .sums import cell_sum, split

# A type checker matches a module with a protocol by the names in `__all__`.
__all__ = [
    "abs", "asinh", "cell_sum", "constant", "epsilon", "erf", "erfc", "exp", "expm1", "farthest",
    "floor", "full_like", "gather", "has_derivatives", "huge", "log", "log1p", "maximum",
    "may_hold", "minimum", "split", "sqrt", "step", "tiny", "weights", "where",
]  # fmt: skip

abs, maximum, minimum = abs, max, min
tiny, huge, step, epsilon, has_derivatives = 0.0, 1e300, 1e-4, sys.float_info.epsilon, False
farthest = 37.0


@jitable
def where(holds: Any, one: Any, other: Any) -> Any:
    """Return `one` if the condition `holds`, and otherwise the `other`."""
    return one if holds else other


@jitable
def may_hold(condition: bool) -> bool:
    """Return whether the condition holds. With a single point, there is never any doubt."""
    return condition


@jitable
def constant(x: Any) -> Any:
    """Return x, since a float carries no derivative that could be cut off."""
    return x


@jitable
def full_like(x: float, number: float) -> float:
    """Return the number, which already has the shape of the scalar x."""
    return number


@jitable
def gather(array: Any, first: int, offset: int) -> float:
    """Return the entry that lies `offset` beyond an index."""
    return array[first + offset]
