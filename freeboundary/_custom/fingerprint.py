"""A user's function, known again by its values. The variables that it reads may change."""

import math
from typing import NamedTuple

import numpy as np

from .._problems.coordinates import Coordinates
from .._problems.user_function import UserFunction
from .._support.arguments import Array
from .._support.interpolation import GOLDEN

#: A reward is known by its values on _TIMES × _STATES points. Half of the states lie within the
#: range, and half within _BEYOND·√τ of it.
_TIMES, _STATES, _BEYOND = 16, 512, 4.0
# Rewards are the same to this relative error, as another machine may round differently.
_SAME_REWARD = 1e-10
_EARLIEST = 1e-3  # The earliest time that is read is this share of the whole τ.
#: Every look-up compares this part: the first for a function of arrays, the second for a slower
#: one.
_GLANCE, _BRIEF_GLANCE = np.s_[::5, :128], np.s_[::15, :16]


class Fingerprint(NamedTuple):
    """A function's values at fixed points, with a row of `x` and of `values` for each `t`."""

    x: Array
    t: Array
    values: Array

    @classmethod
    def of(
        cls, function: UserFunction, coordinates: Coordinates, at_looks: bool = True
    ) -> "Fingerprint":
        """Return a function's fingerprint. If `at_looks`, it is read only at any looks."""
        shares = (GOLDEN * np.arange(_TIMES * _STATES) % 1).reshape(_TIMES, _STATES)
        low, high = coordinates.w_range
        margin = _BEYOND * math.sqrt(coordinates.top) * (np.arange(_STATES) % 2)
        x = coordinates.process.to_x(low - margin + shares * (high - low + 2 * margin))
        t = coordinates.to_time(coordinates.top * np.linspace(_EARLIEST**0.5, 1, _TIMES) ** 2)
        if coordinates.looks and at_looks:
            times = np.array([coordinates.start, *coordinates.looks])
            t = times[np.linspace(0, len(times) - 1, _TIMES).round().astype(int)]
        return cls(x, t, function(x, t[:, None]))

    def glance(self, function: UserFunction) -> "Fingerprint":
        """Return a part that is quick to compare."""
        part = _GLANCE if function.takes_grids else _BRIEF_GLANCE
        return Fingerprint(self.x[part].copy(), self.t[part[0]], self.values[part].copy())

    def require(self, function: UserFunction, coordinates: Coordinates, remedy: str = "") -> None:
        """Refuse a function that differs."""
        found, known = function(self.x, self.t[:, None]), self.values
        if np.array_equal(found, known):
            return
        differs = np.abs(found - known) > _SAME_REWARD * (
            np.abs(known) + np.abs(known).mean() / _STATES
        )
        if differs.any():
            (row, column), (state, time) = np.argwhere(differs)[0], coordinates.names
            raise ValueError(
                f"this {function.name} is not the one that was solved for: at {state} ="
                f" {self.x[row, column]:g}, {time} = {self.t[row]:g} it gives"
                f" {found[row, column]:.12g}, not {known[row, column]:.12g}{remedy}"
            )
