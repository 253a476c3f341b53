"""The solution of a problem with the user's own reward."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RegularGridInterpolator

from .._arguments import Array, Values, as_array, unwrap
from ..problems.custom import StoppingProblem


class Solution:
    """What `freeboundary.solve` gives for a `StoppingProblem`.

    Arguments broadcast. They must lie within the problem's `w_range`, `horizon` and `s_max`.

    Attributes
    ----------
    problem
        The problem that was solved.
    error_estimate
        The value's largest error at `s_max`, estimated from a run with twice the step.
    """

    def __init__(
        self, problem: StoppingProblem, rows: tuple[Array, ...], rough: tuple[Array, ...]
    ) -> None:
        tau, w, value, continuing, self._bounds = rows
        self.problem = problem
        self.error_estimate = float(np.abs(value[-1, ::2] - rough[2][-1]).max())
        self._root_tau = np.sqrt(tau)  # Near the horizon the value grows like √τ.
        self._grid = RegularGridInterpolator(
            (self._root_tau, w), np.stack([value, continuing], -1), bounds_error=False
        )

    def value(self, w: ArrayLike, s: ArrayLike) -> Values:
        """The expected reward under optimal stopping."""
        reward, premium = self._split(w, s)
        return unwrap(reward + premium)

    def premium(self, w: ArrayLike, s: ArrayLike) -> Values:
        """The value less the reward. Sampling goes on where this is positive."""
        return unwrap(self._split(w, s)[1])

    def bounds(self, s: ArrayLike) -> tuple[Values, Values]:
        """The lowest and highest w at which sampling goes on, or NaN if it does nowhere.

        There may be stopping regions in between: `premium` shows them.
        """
        root = self._time(s)
        with np.errstate(invalid="ignore"):
            lower, upper = (np.interp(root, self._root_tau, side) for side in self._bounds.T)
        return unwrap(lower), unwrap(upper)

    def _time(self, s: ArrayLike) -> Array:
        s = _within("s", s, self.problem.horizon, self.problem.s_max, "horizon or s_max")
        return np.sqrt(s - self.problem.horizon)

    def _split(self, w: ArrayLike, s: ArrayLike) -> tuple[Array, Array]:
        w = _within("w", w, *self.problem.w_range, "w_range")
        w, root, s = np.broadcast_arrays(w, self._time(s), as_array("s", s))
        known = ~np.isnan(w + s)
        reward, premium = np.full((2, *w.shape), np.nan)[..., None]
        if known.any():
            paid = self.problem.pays(w[known], s[known])
            value, continuing = self._grid((root[known], w[known])).T
            reward[known, 0] = paid
            premium[known, 0] = np.where(continuing > 0, np.maximum(value - paid, 0), 0)
        return reward[..., 0], premium[..., 0]


def _within(name: str, value: ArrayLike, low: float, high: float, setting: str) -> Array:
    array = as_array(name, value)
    if (outside := (array < low) | (array > high)).any():
        raise ValueError(
            f"{name} = {array[outside].flat[0]:g} is outside the solved range, {low:g} to {high:g};"
            f" change the problem's {setting}"
        )
    return array
