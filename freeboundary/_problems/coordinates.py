"""A problem's own variables: their names and ranges, and the way to the solver's (w, τ)."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._support.arguments import Array, as_array
from .processes import PosteriorMean, Process, Standard

#: Where an infinite number of samples would have been taken, the user's functions are read at this
#: share of the whole τ instead.
_ALMOST_ENDED = 1e-20


class Coordinates(NamedTuple):
    """Answers are wanted for x in `x_range`, from the time `start` until one must stop at `end`.

    `looks`, if any, are the times after `start` at which one may stop. The last is `end`.
    """

    process: Process
    x_range: tuple[float, float]
    start: float
    end: float
    looks: tuple[float, ...] | None = None

    @property
    def is_standard(self) -> bool:
        """Whether it is a `StoppingProblem`'s, whose variables are called w and s."""
        return isinstance(self.process, Standard)

    @property
    def names(self) -> tuple[str, str]:
        """The names of the state and of the time."""
        return ("w", "s") if self.is_standard else ("x", "t")

    @property
    def w_range(self) -> tuple[float, float]:
        """The `x_range`, in the solver's variable w."""
        low, high = self.process.to_w(np.array(self.x_range)).tolist()
        return low, high

    @property
    def t_range(self) -> tuple[float, float]:
        """The lowest and the highest time."""
        return min(self.start, self.end), max(self.start, self.end)

    @property
    def top(self) -> float:
        """The τ at the start."""
        return float(self.to_tau(self.start))

    @property
    def is_endless(self) -> bool:
        """Whether the end comes only after infinitely many samples."""
        if isinstance(self.process, PosteriorMean):
            return self.end == math.inf
        return self.is_standard and self.end == 0

    def to_tau(self, t: Any) -> Any:
        """Return the τ at a time."""
        return self.process.time_left(t, self.end)

    def to_time(self, tau: Any) -> Any:
        """Return the time, within `t_range`, at which the user's functions are read for a τ."""
        if self.is_endless:
            tau = np.maximum(tau, _ALMOST_ENDED * self.top)
        earliest, latest = self.t_range
        return np.minimum(np.maximum(self.process.time_at(tau, self.end), earliest), latest)

    def exact_times(self) -> dict[float, float]:
        """Return the start and any looks by their τ, since `to_time` may not round back to them."""
        times = [self.start, *(self.looks or ())]
        return dict(zip(self.to_tau(np.array(times)).tolist(), times, strict=True))

    def checked_state(self, x: ArrayLike) -> Array:
        """Return the state as an array, after checking that it lies within `x_range`."""
        name = self.names[0]
        return _within(name, x, self.x_range, f"{name}_range")

    def checked_time(self, t: ArrayLike) -> Array:
        """Return the time as an array, after checking that it lies from `start` to `end`."""
        setting = "horizon or s_max" if self.is_standard else "t_range"
        return _within(self.names[1], t, self.t_range, setting)


def _within(name: str, value: ArrayLike, ends: tuple[float, float], setting: str) -> Array:
    array, (low, high) = as_array(name, value), ends
    if (outside := (array < low) | (array > high)).any():
        raise ValueError(
            f"{name} = {array[outside].flat[0]:g} is outside the solved range, {low:g} to {high:g};"
            f" change the problem's {setting}"
        )
    return array
