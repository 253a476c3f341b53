"""Closed forms for the boundaries, for 0 ≤ s < inf. Each piece owns its right end."""

import math
from typing import Any

from .._support.interpolation import horner
from .._support.jit import jitable
from .._support.library import Library, clip

#: The s at which the published pieces join.
CHICK_FRAZIER_JOINS = (1.0, 3.0, 40.0)
CHICK_GANS_JOINS = (1 / 7, 100.0)
BREZZI_LAI_JOINS = (0.2, 1.0, 5.0, 15.0)

# Coefficients in rising powers of L = ln(1 + s), from `python -m validation.fit_closed_forms`.
# Each numerator's two ends are set by the limits as s → 0 and s → ∞. The optimum is flat, so a
# refit may change the last digits, and not the error.
_UNDISCOUNTED_ABOVE = (0.0, 0.25, 0.0532147, 0.167975, 0.042162, 0.0153123 * math.sqrt(3))
_UNDISCOUNTED_BELOW = (1.0, -0.518422, 0.591089, 0.0660708, 0.0343055, 0.0153123)
_DISCOUNTED_ABOVE = (math.sqrt(0.5), 1.96183, 0.301172, 0.0864622, 0.00737296 * math.sqrt(2))
_DISCOUNTED_BELOW = (1.0, 2.78429, 0.234, 0.0781397, 0.00737296)


@jitable
def chick_frazier(xp: Library, s: Any) -> Any:
    """Return the boundary (16) of Chick & Frazier (2012)."""
    first, second, third = CHICK_FRAZIER_JOINS
    small, large = clip(xp, s, 0.0, second), clip(xp, s, second, math.inf)
    quartic = 0.00537 * small**4 - 0.06906 * small**3 + 0.3167 * small**2 - 0.02326 * small
    root, log = xp.sqrt(large), xp.log(large)
    last = 0.642 * root * xp.sqrt((2 * log) ** 1.4 - math.log(32 * math.pi) / large)
    early = xp.where(s <= first, 0.233 * small**2, quartic)
    return xp.where(s <= second, early, xp.where(s <= third, 0.705 * root * log, last))


@jitable
def chick_gans(xp: Library, s: Any) -> Any:
    """Return the boundary (EC.14) of Chick & Gans (2007)."""
    first, second = CHICK_GANS_JOINS
    log = xp.log(clip(xp, s, first, second))
    middle = xp.exp(-0.02645 * log**2 + 0.89106 * log - 0.4873)
    late = xp.where(s <= second, middle, _chang_lai(xp, clip(xp, s, second, math.inf)))
    return xp.where(s <= first, s / math.sqrt(2), late)


@jitable
def brezzi_lai(xp: Library, s: Any) -> Any:
    """Return Brezzi & Lai's boundary: (EC.13) of Chick & Gans (2007), times √s."""
    first, second, third, fourth = BREZZI_LAI_JOINS
    root = xp.sqrt(s)
    late = xp.where(s <= fourth, 0.77 * root - 0.58, _chang_lai(xp, clip(xp, s, fourth, math.inf)))
    middle = xp.where(s <= second, 0.49 * root - 0.11, 0.63 * root - 0.26)
    return xp.where(s <= first, s / math.sqrt(2), xp.where(s <= third, middle, late))


@jitable
def undiscounted(xp: Library, s: Any) -> Any:
    """Return our closed form for the undiscounted boundary."""
    return _rational(xp, s, _UNDISCOUNTED_ABOVE, _UNDISCOUNTED_BELOW)


@jitable
def discounted(xp: Library, s: Any) -> Any:
    """Return our closed form for the discounted boundary."""
    return _rational(xp, s, _DISCOUNTED_ABOVE, _DISCOUNTED_BELOW)


@jitable
def _rational(xp: Library, s: Any, above: Any, below: Any) -> Any:
    log = xp.log1p(s)
    return xp.sqrt(s) * xp.sqrt(log) * horner(above, log) / horner(below, log)


@jitable
def _chang_lai(xp: Library, s: Any) -> Any:
    return xp.sqrt(s) * xp.sqrt(2 * xp.log(s) - xp.log(xp.log(s)) - math.log(16 * math.pi))
