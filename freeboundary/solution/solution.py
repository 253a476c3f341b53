"""The solution of a problem with the user's own reward."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.arguments import Array, Values, as_array, broadcast, unwrap
from .._support.labels import elementwise
from .._support.signatures import of_state, pair_of_s
from ..errors import AccuracyWarning, warn
from ..problems.custom import StoppingProblem
from ..problems.rows import ROUNDING
from .atlas import Atlas

#: An answer is announced if its error may exceed this share of the largest premium at that s.
#: Ten times as much is allowed of the regions' ends, against their width, and of the samples.
TOLERANCE = 1e-4
_SHARED = 2e-8  # The part of the premium's error that all the marches may have in common.
_VALUE_DIGITS = 1e-9  # A value with a smaller relative error than this needs no warning.
_CLOSEST = 1e-12  # To the horizon, relative to the whole span of time.


class Solution:
    """What `freeboundary.solve` gives for a `StoppingProblem`.

    Arguments broadcast. They must lie within the problem's `w_range`, `horizon` and `s_max`. An
    answer that is not resolved comes with an `AccuracyWarning`. The first question about an s that
    is 100 times closer to the horizon, or close to a change in the regions, solves for more rows.

    Attributes
    ----------
    problem
        The problem that was solved.
    error_estimate
        The largest `error` at `s_max`.
    """

    def __init__(
        self, problem: StoppingProblem, premiums: Sequence[Atlas], samples: Sequence[Atlas]
    ) -> None:
        """Each sequence holds independent marches, the finest first."""
        self.problem, self._premiums, self._samples = problem, premiums, samples
        w = np.linspace(*problem.w_range, 201)
        self.error_estimate = float(self.error(w, problem.s_max).max())

    def __getstate__(self) -> dict[str, Any]:
        return {"problem": self.problem, "_premiums": [None] * len(self._premiums)}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        from ..solving import solve

        accuracy: Any = "fast" if len(saved["_premiums"]) == 2 else "standard"
        vars(self).update(vars(solve(saved["problem"], accuracy=accuracy)))

    @of_state
    @elementwise
    def value(self, w: ArrayLike, s: ArrayLike) -> Values:
        """The expected reward under optimal stopping."""
        return unwrap(self._evaluate(w, s, _VALUE_DIGITS)[:2].sum(axis=0))

    @of_state
    @elementwise
    def premium(self, w: ArrayLike, s: ArrayLike) -> Values:
        """The value less the reward. Sampling goes on where this is positive."""
        return unwrap(self._evaluate(w, s, 0.0)[1])

    @of_state
    @elementwise
    def error(self, w: ArrayLike, s: ArrayLike) -> Values:
        """An estimate of the value's error, from marches with coarser nodes."""
        return unwrap(self._evaluate(w, s, None)[2])

    @of_state
    @elementwise
    def expected_samples(self, w: ArrayLike, s: ArrayLike) -> Values:
        """The expected number of further samples: inf if sampling may never end."""
        result, live, w, s, tau = self._points(w, s)
        fine, *others = (np.maximum(x.excess(w, tau, 1 / s), 0) for x in self._samples)
        if not (self.problem.horizon or not len(w)):
            # If a region is unbounded however much is known, a path may stay in it for ever.
            now = self._premiums[0].edges(tau)
            last = self._premiums[0].edges(np.array([1e-3 * tau.min()]))
            for side, edge in ((-np.inf, now[:, 1]), (np.inf, _outermost(now[:, ::2])[1])):
                if side in last:
                    fine[(now == side).any(axis=1) & ((w < edge) if side < 0 else (w > edge))] = (
                        np.inf
                    )
        drift = np.abs(fine - others[0]) > 10 * TOLERANCE * self._samples[0].peak(tau)
        self._announce("the expected samples", s, drift & np.isfinite(fine))
        result[live] = fine
        return unwrap(result)

    def regions(self, s: ArrayLike) -> Any:
        """A list of each (lower, upper) in which sampling goes on. An end may be infinite.

        An array of s gives an array of such lists.
        """
        edges = self._edges(s)
        result = np.empty(edges.shape[:-1], object)
        for i in np.ndindex(result.shape):
            result[i] = [
                (low, high) for low, high in edges[i].reshape(-1, 2).tolist() if low < high
            ]
        return unwrap(result)

    @pair_of_s
    @elementwise
    def bounds(self, s: ArrayLike) -> tuple[Values, Values]:
        """The lowest and highest w at which sampling goes on, or NaN if it does nowhere."""
        lower, upper = _outermost(self._edges(s))
        return unwrap(lower), unwrap(upper)

    def _edges(self, s: ArrayLike) -> Array:
        shaped, live, _, s, tau = self._points(self.problem.w_range[0], s)
        fine, rough = (atlas.edges(tau) for atlas in self._premiums[:2])
        size = max(fine.shape[1], rough.shape[1])
        fine, rough = (
            np.pad(x, [(0, 0), (0, size - x.shape[1])], constant_values=np.nan)
            for x in (fine, rough)
        )
        with np.errstate(invalid="ignore"):
            width = np.repeat(
                np.fmin(fine[:, 1::2] - fine[:, ::2], 10 * np.sqrt(tau)[:, None]), 2, axis=1
            )
            close = np.abs(fine - rough) <= 10 * TOLERANCE * width
        agree = close | (fine == rough) | np.isnan(fine) & np.isnan(rough)
        doubt = self._premiums[0].doubt(np.full_like(tau, np.nan), tau)
        unsure = ~agree.all(axis=1) | (doubt > TOLERANCE * self._premiums[0].peak(tau))
        self._announce("the regions", s, unsure | (tau != s - self.problem.horizon))
        result = np.full((*shaped.shape, size), np.nan)
        result[live] = fine
        return result

    def _evaluate(self, w: ArrayLike, s: ArrayLike, harmless: float | None) -> Array:
        """The reward, the premium and its error. One over `harmless`·reward may be announced."""
        zeros, live, x, y, tau = self._points(w, s)
        w, s = broadcast(w=w, s=s)
        result, known = np.array([zeros] * 3), ~np.isnan(zeros)
        result[0, ...][known] = self.problem.pays(w[known], np.maximum(s[known], 1e-300))
        reward = self.problem.pays(x, self.problem.horizon + tau)
        fine, *others = (np.maximum(atlas.excess(x, tau, reward), 0) for atlas in self._premiums)
        drift, doubt = np.abs(fine - others).max(axis=0), self._premiums[0].doubt(x, tau)
        doubt = np.maximum(doubt, fine * (tau > 2 * (y - self.problem.horizon)))
        floor = _SHARED * fine + 100 * ROUNDING * np.abs(reward) * (fine > 0)
        result[1, ...][live], result[2, ...][live] = fine, drift + doubt + floor
        if harmless is not None:
            allowed = TOLERANCE * self._premiums[0].peak(tau)
            unsure = (drift > allowed + harmless * np.abs(reward)) | (doubt > allowed * (fine > 0))
            self._announce(
                f"the premium, whose error may be {(drift + doubt)[unsure].max(initial=0):.1g},",
                y,
                unsure,
            )
        return result

    def _points(self, w: ArrayLike, s: ArrayLike) -> tuple[Array, np.ndarray, Array, Array, Array]:
        """Zeros (NaN for NaN), where there is time left, and the w, s and τ of those points."""
        problem = self.problem
        w, s = broadcast(
            w=_within("w", w, *problem.w_range, "w_range"),
            s=_within("s", s, problem.horizon, problem.s_max, "horizon or s_max"),
        )
        live = (s > problem.horizon) & ~np.isnan(w)
        tau = np.maximum(s[live] - problem.horizon, _CLOSEST * (problem.s_max - problem.horizon))
        return np.where(np.isnan(w + s), np.nan, 0.0), live, w[live], s[live], tau

    def _announce(self, what: str, s: Array, unsure: np.ndarray) -> None:
        if unsure.any():
            warn(
                f"the lattice does not resolve {what} at s = {s[unsure][0]:g}. Narrow w_range and"
                " lower s_max to what you need, put any kink near w = 0, and smooth any jump in the"
                " reward; solution.error(w, s) gives the error",
                AccuracyWarning,
            )


def _outermost(edges: Array) -> tuple[Array, Array]:
    return np.fmin.reduce(edges, axis=-1), np.fmax.reduce(edges, axis=-1)


def _within(name: str, value: ArrayLike, low: float, high: float, setting: str) -> Array:
    array = as_array(name, value)
    if (outside := (array < low) | (array > high)).any():
        raise ValueError(
            f"{name} = {array[outside].flat[0]:g} is outside the solved range, {low:g} to {high:g};"
            f" change the problem's {setting}"
        )
    return array
