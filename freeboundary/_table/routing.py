"""A look-up that leaves to the shipped table whatever lies outside a narrow table's range."""

import math
from typing import Any

from .._support.jit import jitable
from .._support.library import Library, clip
from .lookup import look_up
from .splines import Beyond, Splines


@jitable
def look_up_routed(
    xp: Library, own: Splines, beyond: Beyond | None, quantity: int, w: Any, s: Any
) -> Any:
    """Return the boundary, premium or value at (w, s), or NaN if s is negative."""
    is_number = s >= 0
    safe_s = xp.where(is_number, s, 0.0)
    if beyond is None:
        return xp.where(is_number, look_up(xp, own, quantity, w, safe_s), math.nan)
    is_own = (s >= beyond.low) & (s <= beyond.high)
    top = own.s_max if beyond.high < math.inf else math.inf
    found = look_up(xp, own, quantity, w, clip(xp, xp.where(is_own, s, own.s_min), beyond.low, top))
    shipped = look_up(xp, beyond.splines, quantity, w, safe_s)
    return xp.where(is_own, found, xp.where(is_number, shipped, math.nan))
