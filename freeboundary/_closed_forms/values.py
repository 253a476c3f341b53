"""Closed forms for the premium, for finite w and s ≥ `LEAST_S`. `approximations` states them.

φ and Φ are the normal density and distribution, and Ψ(x) = φ(x) - x·Φ(-x).
"""

import math
from typing import Any

from .._support.interpolation import horner
from .._support.jit import jitable
from .._support.library import Library, clip
from . import boundaries

LEAST_S = 1e-150  # Below this, the undiscounted boundary underflows.
# These constants come from `python -m validation.fit_closed_forms`.
UNDISCOUNTED_CONSTANTS = (0.9127, 4.767, 0.8711, 0.9253)
DISCOUNTED_CONSTANTS = (2.241, 3.226, 0.3402, 3.154)

_ROOT2, _ROOT_2PI = math.sqrt(2), math.sqrt(2 * math.pi)
#: If (β - x)·(1 + β) is less, four terms of a Taylor series are exact to 1e-10, and the closed
#: form would lose as much by cancellation.
_NEAR_BOUNDARY = 0.01
#: From this x on, x²·Ψ(x)/φ(x) is its asymptotic series in 1/x², to 1e-13.
_FAR = 20.0
_FAR_SERIES = (1.0, -3.0, 15.0, -105.0, 945.0, -10395.0, 135135.0, -2027025.0)
# This far below the boundary, in units of r, the value has long since underflowed.
_DEEPEST = 1e100


@jitable
def undiscounted_premium(xp: Library, w: Any, s: Any, constants: Any) -> Any:
    """Return the value of information with a variance v, less its tangent at the boundary."""
    height, middle, rise, fall = constants
    log_ratio = clip(xp, xp.log(s / middle), -100.0, 100.0)
    root = xp.sqrt(s * (1 - height * (1 + xp.exp(rise * log_ratio)) ** -fall))
    b = boundaries.undiscounted(xp, s)
    distance = clip(xp, xp.abs(w), 0.0, b)
    x, beta, gap = distance / root, b / root, (b - distance) / root
    closed = _density(xp, x) - _density(xp, beta) - x * (_tail(xp, x) - _tail(xp, beta))
    # The Taylor series at β has the terms φ(β)·Heₖ(β)·gap^(k + 2)/(k + 2)!, with Hermite's Heₖ.
    terms = 1 / 2 + gap * (beta / 6 + gap * ((beta**2 - 1) / 24 + gap * beta * (beta**2 - 3) / 120))
    kink = xp.erf(beta / _ROOT2)
    series = (b - distance) * (gap / kink) * _density(xp, beta) * terms
    return xp.where(gap * (1 + beta) < _NEAR_BOUNDARY, series, root * closed / kink)


@jitable
def discounted_value(xp: Library, w: Any, s: Any, constants: Any) -> Any:
    """Return b·Ψ(k + (b - w)/r)/Ψ(k) below the boundary, with r = b·Φ(-k)/Ψ(k)."""
    height, middle, rise, fall = constants
    b, root = boundaries.discounted(xp, s), xp.sqrt(s)
    log_ratio = clip(xp, xp.log(s / middle), -100.0, 100.0)
    shift = height * xp.exp(log_ratio / 2) * (1 + xp.exp(rise * log_ratio)) ** -fall
    k = _ROOT2 / root - b / root - shift
    r = b * _tail_over_loss(xp, k)
    step = clip(xp, b - w, 0.0, _DEEPEST * r) / r
    # ln Ψ(x) = _log_scaled_loss(x) - max(x, 0)²/2. The difference of the squares is factored.
    rise_above_zero = xp.where(k > 0, step, clip(xp, k + step, 0.0, math.inf))
    squares = rise_above_zero * (2 * clip(xp, k, 0.0, math.inf) + rise_above_zero)
    exponent = _log_scaled_loss(xp, k + step) - _log_scaled_loss(xp, k) - squares / 2
    below = b * xp.exp(exponent)
    return xp.where(below > w, xp.where(w < b, below, w), w)


@jitable
def _density(xp: Library, x: Any) -> Any:
    return xp.exp(-x * x / 2) / _ROOT_2PI


@jitable
def _tail(xp: Library, x: Any) -> Any:
    """Return Φ(-x)."""
    return xp.erfc(x / _ROOT2) / 2


@jitable
def _log_scaled_loss(xp: Library, x: Any) -> Any:
    """Return ln Ψ(x) + max(x, 0)²/2, which neither underflows nor cancels."""
    near, far = clip(xp, x, -math.inf, _FAR), clip(xp, x, _FAR, math.inf)
    closed = (
        xp.log(_density(xp, near) - near * _tail(xp, near)) + clip(xp, near, 0.0, _FAR) ** 2 / 2
    )
    series = xp.log(horner(_FAR_SERIES, 1 / far**2) / _ROOT_2PI) - 2 * xp.log(far)
    return xp.where(x < _FAR, closed, series)


@jitable
def _tail_over_loss(xp: Library, x: Any) -> Any:
    """Return Φ(-x)/Ψ(x)."""
    near, far = clip(xp, x, -math.inf, _FAR), clip(xp, x, _FAR, math.inf)
    closed = _tail(xp, near) / (_density(xp, near) - near * _tail(xp, near))
    return xp.where(x < _FAR, closed, far / horner(_FAR_SERIES, 1 / far**2) - 1 / far)
