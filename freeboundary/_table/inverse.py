"""The s at which a boundary equals w, for floats and for every array library.

It is Newton's method on ln b(eˣ) = ln w. That function is concave and nearly straight, so a fixed
number of steps will do. See `library` for the argument `xp`.
"""

import math
from typing import Any

from .._support.jit import jitable
from .._support.library import Library, clip
from .lookup import BOUNDARY
from .routing import look_up_routed
from .splines import Beyond, Splines

_NEWTON_STEPS = 5
#: The chord steps come last, and keep the slope of the last Newton step. Only they are
#: differentiated, and each makes one more order of derivative right.
_CHORD_STEPS = 2
#: The slope of ln b in ln s is kept above _LEAST_SLOPE + rise/(1 + w), with a rise for the open
#: problem and one for the closed. That lies between the true slope and half of it. So no step can
#: diverge, even on a raw boundary, which is a staircase and is not monotone.
_LEAST_SLOPE, _OPEN_RISE, _CLOSED_RISE = 0.4, 0.25, 0.9


@jitable
def inverse_boundary(xp: Library, own: Splines, beyond: Beyond | None, w: Any) -> Any:
    """Return the s at which the boundary equals w, or NaN if w is negative."""
    is_usual = (w > 0) & (w < math.inf)
    target = xp.log(xp.where(is_usual, w, 1.0))
    fixed = xp.constant(target)
    # For small s, b is s/√2 or s²/4. For large s, it is about √s.
    small = fixed + math.log(2) / 2 if own.is_open else fixed / 2 + math.log(2)
    x, slope = xp.where(fixed > 1, 2 * fixed - 1, small), 1.0 + 0.0 * fixed
    least = _LEAST_SLOPE + (_OPEN_RISE if own.is_open else _CLOSED_RISE) / (1 + xp.exp(fixed))
    for _ in range(_NEWTON_STEPS):
        above = _log_boundary(xp, own, beyond, x + xp.step)
        below = _log_boundary(xp, own, beyond, x - xp.step)
        slope = clip(xp, (above - below) / (2 * xp.step), least, 2.0)
        x = x + (fixed - (above + below) / 2) / slope
    for _ in range(_CHORD_STEPS):
        x = x + (target - _log_boundary(xp, own, beyond, x)) / slope
    largest = math.log(xp.huge)
    s = xp.where(x < largest, xp.exp(clip(xp, x, -math.inf, largest)), math.inf)
    return xp.where(is_usual, s, xp.where(w >= 0, w, math.nan))


@jitable
def _log_boundary(xp: Library, own: Splines, beyond: Beyond | None, x: Any) -> Any:
    """Return ln b(eˣ), with x kept where b neither overflows nor underflows."""
    largest = math.log(xp.huge)
    s = xp.exp(clip(xp, x, -largest if own.is_open else -largest / 2, largest))
    return xp.log(look_up_routed(xp, own, beyond, BOUNDARY, xp.full_like(s, 0.0), s))
