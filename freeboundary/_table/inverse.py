"""The s at which a boundary equals w, for floats and for every array library.

It is Newton's method on ln b(eˣ) = ln w. That function is concave and nearly straight, so a fixed
number of steps will do. See `scalar_math` for the argument `xp`.
"""

import math
from collections.abc import Callable
from typing import Any

from .._support.scalar_math import clip

Mark = Callable[[Any], Any]  # See `Formula`.
_NEWTON_STEPS = 5
#: These come last, and keep the slope. Only they are differentiated, and each makes one more order
#: of derivative right.
_CHORD_STEPS = 2
_LEAST_SLOPE = 0.4  # The true one is always above 1/2.


def inverse_of(
    mark: Mark, boundary: Callable[[Any, Any], Any], is_open: bool
) -> Callable[[Any, Any], Any]:
    """From `boundary(xp, s)`, the function `inverse(xp, w)`. A negative w gives NaN."""

    @mark
    def log_boundary(xp: Any, x: Any) -> Any:
        limit = math.log(xp.huge) / (1 if is_open else 2)  # Beyond it, the boundary underflows.
        return xp.log(boundary(xp, xp.exp(clip(xp, x, -limit, math.log(xp.huge)))))

    def inverse(xp: Any, w: Any) -> Any:
        is_usual = (w > 0) & (w < math.inf)
        target = xp.log(xp.where(is_usual, w, 1.0))
        fixed = xp.constant(target)
        # For small s, b is s/√2 or s²/4. For large s, it is about √s.
        small = fixed + math.log(2) / 2 if is_open else fixed / 2 + math.log(2)
        x, slope = xp.where(fixed > 1, 2 * fixed - 1, small), 1.0 + 0.0 * fixed
        for _ in range(_NEWTON_STEPS):
            above, below = log_boundary(xp, x + xp.step), log_boundary(xp, x - xp.step)
            slope = clip(xp, (above - below) / (2 * xp.step), _LEAST_SLOPE, 2.0)
            x = x + (fixed - (above + below) / 2) / slope
        for _ in range(_CHORD_STEPS):
            x = x + (target - log_boundary(xp, x)) / slope
        s = xp.where(
            x < math.log(xp.huge), xp.exp(clip(xp, x, -math.inf, math.log(xp.huge))), math.inf
        )
        return xp.where(is_usual, s, xp.where(w >= 0, w, math.nan))

    return mark(inverse)
