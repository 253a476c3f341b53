"""A `Solution`'s answers when one may stop only at looks.

In the state asked about, one stops now or runs on to the next look. So an answer at any time is one
step back from the next look.
"""

import functools
import math
from typing import Any

import numpy as np

from .._problems.terms import Terms
from .._solvers.bellman.schedule import Schedule
from .._solvers.dense_output.estimates import TOLERANCE
from .._solvers.dense_output.gaussian_average import CUT, HALF, Look
from .._solvers.dense_output.time_slice import inside
from .._support.arguments import Array
from .._support.grouping import groups
from .interpolant import Paying

#: The error of a 12-point polynomial, per twelfth difference; and of all else, per premium.
_PER_DIFFERENCE, _LEAST_ERROR = 1e-4, 1e-9
_LOOK_TOLERANCE = TOLERANCE / 100
# A point within _ON_EDGE·(dw + |w|) of an edge is on it. Jumps are placed more closely.
_ON_EDGE = 1e-10
#: A τ is a look if |τ - look| ≤ _SAME·(the τ at the start). Any shorter step would need millions of
#: nodes, and would change the value only right beside an edge.
_SAME = 1e-8
_LEAST_JUMP = 1e-6  # A reward that changes by this share of its size within that time has jumped.


def slack_of(times: Array) -> Array:
    """Return a `Schedule`'s slack. However close the horizon is, something is left to gain."""
    return _SAME * times[-1] * (times > 0)


def merge_close_looks(times: Array, terms: Terms) -> tuple[Array, Terms]:
    """Return the rising τ without any that nearly repeats the one before, and terms to match.

    Stopping at a look that stands for several pays the best of their rewards.
    """
    is_twin = np.append(False, np.diff(times) <= _SAME * times[-1])
    if not is_twin.any():
        return times, terms
    kept = times[~is_twin]
    twins = {
        float(kept[i]): times[some].tolist() for i, some in enumerate(groups(np.cumsum(~is_twin)))
    }

    def reward(w: Array, tau: Any) -> Array:
        alike = [tau] if np.ndim(tau) else twins.get(float(tau), [tau])
        return np.max([terms.reward(w, each) for each in alike], axis=0)

    return kept, terms._replace(reward=reward)


def _is_on(edges: Array, w: Array, dw: float) -> np.ndarray:
    return np.asarray(
        (np.abs(w[:, None] - edges) <= _ON_EDGE * (dw + np.abs(w[:, None]))).any(axis=1)
    )


def _of_skipped_step(look: Look, w: Array, duration: float) -> Any:
    """Return the error of taking a moment before a look for the look, where the value has kinks."""
    deviation, error = math.sqrt(max(duration, 0.0)), 0.0
    for edge in look.edges[np.isfinite(look.edges)] if deviation > _ON_EDGE else ():
        around = edge + np.array([-deviation, deviation])
        change = np.ptp(look.onward.at(around)[0] - look.stop.at(around))
        error = error + change * (np.abs(w - edge) < CUT * deviation)
    return error


class LookInterpolant:
    """An `Interpolant` over the schedules of the value and of the samples, whose times are τ.

    `doubt` is an error that every answer may have, beyond what the looks show of their own.
    """

    closest = 0.0

    def __init__(
        self,
        looks: Schedule[Look],
        tallies: Schedule[Look],
        w_range: tuple[float, float],
        doubt: float = 0.0,
    ) -> None:
        self.looks, self.tallies, self._w_range = looks, tallies, w_range
        self.times, self.doubt = looks.times, doubt

    def premium(self, w: Array, tau: Array, reward: Array) -> Array:
        """Return the value less the `reward`."""
        result = np.zeros_like(w)
        for time, _, look, some in self.looks.visit(tau):
            (onward,) = look.onward.at(w[some])
            # Right on a jump of the reward, rounding decides on which side of it an edge lies.
            goes_on = (
                inside(look.edges, w[some]) | _is_on(look.edges, w[some], look.onward.dw)
            ) & look.onward.covers(w[some])
            result[some] = np.where(goes_on, np.maximum(onward - reward[some], 0), 0.0)
            if tau[some[0]] > time:  # The look is a moment away, and its reward may be higher.
                rise = look.stop.at(w[some]) - reward[some]
                has_jumped = rise > _LEAST_JUMP * np.abs(look.stop.terms[0, :, 0]).mean()
                result[some] = np.maximum(result[some], rise * has_jumped)
        return result

    def error(self, w: Array, tau: Array, premium: Array) -> tuple[Array, Array]:
        """Return (error, allowed). The error sums what the looks to come do not resolve."""
        error, allowed = np.zeros((2, len(w)))
        for time, following, look, some in self.looks.visit(tau):
            own, peak = self._unresolved(look)
            own = own + _of_skipped_step(look, w[some], tau[some[0]] - time)
            error[some], allowed[some] = (
                own + self._errors_so_far[following],
                _LOOK_TOLERANCE * peak,
            )
        return error + _LEAST_ERROR * premium, allowed

    def edges(self, tau: Array) -> tuple[Array, np.ndarray]:
        """Return a row of edges for each τ, and whether they are unresolved."""
        visits = [(visit.look.edges, visit.points) for visit in self.looks.visit(tau)]
        edges = np.full((len(tau), max([2, *(len(own) for own, _ in visits)])), np.nan)
        for own, some in visits:
            edges[some, : len(own)] = own
        error, allowed = self.error(tau, tau, np.zeros_like(tau))
        return edges, error > allowed

    def samples(self, w: Array, tau: Array, is_paying: Paying) -> tuple[Array, np.ndarray]:
        """Return the expected samples, and whether they are unresolved."""
        result = np.zeros_like(w)
        for _, _, look, some in self.tallies.visit(tau):
            (samples,) = look.onward.at(w[some])
            goes_on, on_edge = (
                inside(look.edges, w[some]),
                _is_on(look.edges, w[some], look.onward.dw),
            )
            if on_edge.any():
                goes_on[on_edge] = is_paying(some[on_edge], goes_on[on_edge])
            result[some] = samples * goes_on
        error, allowed = self.error(w, tau, np.zeros_like(w))
        return result, error > allowed

    def income_error(self) -> float:
        """Return what the integrals of an income add to the error. A file keeps only this sum."""
        return sum(self.looks[number].onward.error for number in range(len(self.times)))

    @functools.cached_property
    def _errors_so_far(self) -> Array:
        """The summed errors of each look and of all that come after it."""
        own = [self._unresolved(self.looks[number])[0] for number in range(1, len(self.times) - 1)]
        return np.cumsum([self.doubt + self.looks[0].stop.misfit, *own])

    def _unresolved(self, look: Look) -> tuple[float, float]:
        """Return (the error that a look adds, its largest premium), in and around the range."""
        grid, (low, high) = look.onward, self._w_range
        margin = max(math.sqrt(self.times[-1]), CUT * grid.dw)
        w, (onward,) = grid.w, grid.fields
        is_near = (low - margin < w) & (w < high + margin)
        peak = math.inf if not (look.stop.misfit or self.doubt) else 0.0
        if not is_near[HALF:-HALF].any():
            return look.stop.misfit, peak
        differences = np.pad(np.abs(np.diff(onward, 2 * HALF)), HALF)
        advantage, goes_on = onward - look.stop.at(w), inside(look.edges, w)
        # Where one is said to stop, the nodes' error counts if it could overturn that.
        is_near &= goes_on | (advantage > -_PER_DIFFERENCE * differences)
        error = _PER_DIFFERENCE * float(differences[is_near].max(initial=0.0)) + look.stop.misfit
        if not (is_near & goes_on)[HALF:-HALF].any():
            return error, peak
        return error + grid.error, float(advantage[is_near & goes_on].max())
