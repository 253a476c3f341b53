"""A user's closed form of a boundary, called and checked."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._support.arguments import Array

Approximation = Callable[[Any], Any]


def evaluate_boundary(approximation: Approximation, s: Array) -> Array:
    """Call a user's boundary, which need not take arrays, and check what it gives."""
    if not callable(approximation):
        raise ValueError(f"approximation must be a function of s, not {approximation!r}")
    try:
        b = np.asarray(approximation(s), float) + 0 * s
    except (TypeError, ValueError):
        b = np.array([approximation(x) for x in s.tolist()], float)
    if (bad := ~(np.isfinite(b) & (b > 0))).any():
        raise ValueError(
            f"the approximation gives {b[bad][0]:g} at s = {s[bad][0]:g}, but a boundary is"
            " positive and finite; narrow s_range"
        )
    return b
