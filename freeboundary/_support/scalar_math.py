"""NumPy's functions for plain floats, in the interpreter and in Numba.

A formula that takes its functions from a module `xp`, and makes no choice but by `xp.where`, is
written once. It then runs on floats with this module, and on arrays with NumPy, JAX or PyTorch.
Both sides of a choice are computed, so each must get arguments at which it is safe.
"""

from math import asinh, erf, erfc, exp, expm1, log, log1p, sqrt
from typing import Any, Protocol

from .jit import jitable

__all__ = ["abs", "asinh", "erf", "erfc", "exp", "expm1", "log", "log1p", "sqrt", "where"]

abs = abs


class Math(Protocol):
    """What a formula may ask of its argument `xp`: NumPy's functions, for floats or for arrays."""

    def abs(self, x: Any, /) -> Any: ...
    def erfc(self, x: Any, /) -> Any: ...
    def exp(self, x: Any, /) -> Any: ...
    def log(self, x: Any, /) -> Any: ...
    def log1p(self, x: Any, /) -> Any: ...
    def sqrt(self, x: Any, /) -> Any: ...
    def where(self, holds: Any, one: Any, other: Any, /) -> Any: ...


class MathForClosedForms(Math, Protocol):
    """The functions that the closed forms need, beyond those of `Math`."""

    def erf(self, x: Any, /) -> Any: ...
    def expm1(self, x: Any, /) -> Any: ...


@jitable
def where(holds: Any, one: Any, other: Any) -> Any:
    """Return `one` if the condition `holds`, and otherwise the `other`."""
    return one if holds else other


@jitable
def clip(xp: Math, x: Any, low: Any, high: Any) -> Any:
    """Return x clipped to its limits, with a slope of 1 on them, where some libraries give 1/2."""
    return xp.where(x < low, low, xp.where(x > high, high, x))
