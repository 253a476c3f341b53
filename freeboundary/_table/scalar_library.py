"""The `Library` for plain floats in the interpreter and in Numba."""

import sys
from typing import Any

from numpy import floor

from .._support.jit import jitable
from .._support.scalar_math import abs, asinh, erfc, exp, expm1, log, log1p, sqrt, where
from .lookup import look_up
from .splines import weights
from .sums import cell_sum, split

# A type checker matches a module with a protocol by the names in `__all__`.
__all__ = [
    "abs",
    "asinh",
    "cell_sum",
    "constant",
    "epsilon",
    "erfc",
    "exp",
    "expm1",
    "farthest",
    "floor",
    "full_like",
    "gather",
    "has_derivatives",
    "huge",
    "log",
    "log1p",
    "look_up",
    "may_hold",
    "split",
    "sqrt",
    "step",
    "tiny",
    "weights",
    "where",
]

tiny, huge, step, epsilon, has_derivatives = 0.0, 1e300, 1e-4, sys.float_info.epsilon, False
farthest = 37.0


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
