"""A table's functions for Numba."""

import math
from typing import Any

import numpy as np

from .._support.jit import inlined_kernel
from .lookup import BOUNDARY, look_up
from .splines import Splines


def for_numba(quantity: int, splines: Splines) -> Any:
    """A function of scalars, with the coefficients compiled into it. A negative s gives NaN."""

    def boundary(s: float) -> float:
        return look_up(BOUNDARY, 0.0, np.float64(s), splines) if s >= 0 else math.nan

    def of_state(w: float, s: float) -> float:
        return look_up(quantity, np.float64(w), np.float64(s), splines) if s >= 0 else math.nan

    return inlined_kernel(boundary if quantity == BOUNDARY else of_state)
