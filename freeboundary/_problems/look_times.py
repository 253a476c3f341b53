"""The times at which one may stop: given looks, or whole samples."""

import math
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.arguments import Array, count, parameter

#: 1 - WHOLE_SLACK samples count as a whole one, as horizon - n may be rounded down. It is about
#: 1e-9, but no round number, on which a vague prior's n would land and be rounded either way.
WHOLE_SLACK = 2.0**-30
_ROUNDED_HORIZON = 4e-16  # A very large horizon is rounded by more: by this share of itself.
MAX_LOOKS = 100_000
_ROUNDED = 1e-12  # Two times this close, relative to their size, are one.


def checked_looks(looks: ArrayLike, horizon: float, name: str, falling: bool = False) -> Array:
    """Return the looks in the order in which they come, ending at the `horizon` if that is finite.

    `name` is the argument that gives the horizon. With `falling`, time runs down, and the looks
    may be given in either order.
    """
    count("the number of looks", operator.length_hint(looks), at_least=0, limit=MAX_LOOKS)
    times, sign = parameter("looks", looks), -1 if falling else 1
    if times.ndim != 1 or not times.size:
        raise ValueError(f"looks must be a sequence of one or more times, not {looks!r:.60}")
    times = sign * (times[::-1] if falling and times[0] < times[-1] else times)
    gaps = np.diff(times)
    # Twins are one time, rounded in two ways.
    is_twin = (gaps != 0) & (np.abs(gaps) <= _ROUNDED * np.abs(times[1:]))
    times = times[np.append(~is_twin, True)]
    if (stalls := np.diff(times) <= 0).any():
        first, second = sign * times[stalls.argmax() :][:2]
        need = "in order, with no repeats" if falling else "increasing"
        raise ValueError(f"looks must be {need}, but {first:g} is next to {second:g}")
    if math.isfinite(horizon):
        slack = _ROUNDED * np.abs(times).max()
        if times[-1] > sign * horizon + slack:
            raise ValueError(
                f"the look at {sign * times[-1]:g} is past the horizon, which {name} puts at"
                f" {horizon:g}; leave it out"
            )
        times = np.append(times[times < sign * horizon - slack], sign * horizon)
    return sign * times


def last_whole(n: Any, horizon: Any, batch: Any = 1.0) -> Any:
    """Return the last of n, n + batch, ... that is within the horizon."""
    rounding = np.minimum(_ROUNDED_HORIZON * horizon / batch, 0.25)
    return n + batch * np.floor((horizon - n) / batch + np.maximum(rounding, WHOLE_SLACK))


def is_after(times: Any, start: float) -> Any:
    """Return whether each time comes after `start`, by more than rounding."""
    return times - start > _ROUNDED * abs(start)
