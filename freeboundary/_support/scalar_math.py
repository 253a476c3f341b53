"""NumPy's functions for plain floats, in the interpreter and in Numba.

A formula that takes its functions from a module `xp`, and makes no choice but by `xp.where`, is
written once. It then runs on floats with this module, and on arrays with NumPy, JAX or PyTorch.
Both sides of a choice are computed, so each must get arguments at which it is harmless.
"""

from math import asinh, erf, erfc, exp, expm1, log, log1p, sqrt
from typing import Any

from .jit import jitable

__all__ = ["abs", "asinh", "erf", "erfc", "exp", "expm1", "log", "log1p", "sqrt", "where"]

abs = abs


@jitable
def where(holds: Any, one: Any, other: Any) -> Any:
    """`one` if the condition `holds`, and otherwise the `other`."""
    return one if holds else other


@jitable
def clip(xp: Any, x: Any, low: Any, high: Any) -> Any:
    """For any library. Its slope in x is 1 on the limits too, where some libraries give 1/2."""
    return xp.where(x < low, low, xp.where(x > high, high, x))
