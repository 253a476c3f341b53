"""What `array_library` supplies, for plain floats in the interpreter and in Numba."""

from typing import Any

from .._support.jit import jitable
from .._support.scalar_math import abs, asinh, exp, log, log1p, sqrt, where
from .lookup import look_up
from .splines import weights
from .sums import split, volume_at
from .sums import surface_of_array as surface_at

__all__ = [
    "abs",
    "asinh",
    "exp",
    "log",
    "log1p",
    "look_up",
    "split",
    "sqrt",
    "surface_at",
    "volume_at",
    "weights",
    "where",
]

tiny, huge, step, has_derivatives = 0.0, 1e300, 1e-4, False


@jitable
def may_hold(condition: bool) -> bool:
    """For one point, whether it does."""
    return condition


@jitable
def constant(x: Any) -> Any:
    """Floats have no derivatives."""
    return x


@jitable
def full_like(x: float, number: float) -> float:
    """The number."""
    return number
