"""Results that arrive late (Chick, Forster & Pertile 2017): the usual problem, with another reward.

Stopping waits for the samples in flight and then chooses, which is worth `Problem.on_stopping`.
That is smooth, so there may be no region at all: the results to come may be all that are needed.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from .._support.arguments import Array
from .._support.normal import option_value
from ..problems.custom import StoppingProblem
from ..problems.rows import Row
from ..problems.standardized import Problem
from ..solvers.lattice.terms import Tally
from ..table.outcomes import Outcomes
from . import marched
from .atlas import Atlas
from .on_demand import SOLVED, outcomes_between

NODES = 14
_NEGLIGIBLE = 1e-14  # A cost that ends an open region where its value no longer shows.
_CLOSEST = 1e-8  # Of τ to the horizon's s. Any closer, rounding swamps what a sample gains.
_FAR = 9.0  # Standard deviations from the fallback, beyond which nothing more can happen.


class Delayed:
    """The solution as functions of (w, τ), for flat arrays. Its premium is over `on_stopping`."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._least = problem, max(_CLOSEST * problem.horizon, SOLVED[0])
        self._premium, self._samples = (
            self._atlas(None),
            self._atlas(marched.samples(problem.horizon)),
        )
        self._pcs = self._atlas(Tally(self._right, self._right))

    def bounds(self, tau: Array) -> tuple[Array, Array]:
        """The boundaries, which are both 0 if no further sample pays."""
        edges = np.zeros((len(tau), 2))
        found = self._premium.edges(np.clip(tau[tau > 0], self._least, SOLVED[1]))
        edges[tau > 0] = np.column_stack([np.fmin.reduce(found, 1), np.fmax.reduce(found, 1)])
        lower, upper = np.where(edges[:, 0] < edges[:, 1], edges.T, 0.0)
        return np.where(self._problem.is_open & (lower < upper), -np.inf, lower), upper

    def premium(self, w: Array, tau: Array) -> Array:
        """The value less that of stopping."""
        problem = self._problem
        found = np.maximum(self._read(self._premium, w, tau, self._reward), 0)
        if problem.floor:
            with np.errstate(invalid="ignore"):
                waiting = problem.never_stopping(w, tau) - problem.on_stopping(w, tau)
            found += np.where(np.isfinite(w), np.maximum(waiting, 0), 0.0)
        return found

    def expected_samples(self, w: Array, tau: Array) -> Array:
        """E[1/S - 1/s]."""
        if self._problem.is_open:
            lower, upper = self.bounds(tau)
            return np.where(lower < upper, self._outcomes.expected_samples(w, tau, lower, upper), 0)
        horizon = self._problem.horizon
        return np.maximum(self._read(self._samples, w, tau, lambda w, tau: 1 / (horizon + tau)), 0)

    def pcs(self, w: Array, tau: Array) -> Array:
        """The probability that the choice is right, once the last results are in."""
        if self._problem.is_open:
            lower, upper = self.bounds(tau)
            return self._outcomes.pcs(w, tau, lower, np.where(lower < upper, upper, -np.inf))
        return np.minimum(self._right(w, tau) + self._read(self._pcs, w, tau, self._right), 1)

    @functools.cached_property
    def _outcomes(self) -> Outcomes:
        horizon = self._problem.horizon  # Three digits need few rows, and none close to it.
        first = 1e-4 * min(horizon, horizon**2) or 5e-6
        rough = Atlas(functools.partial(self._rows, None, nodes=10), first, 0.4, 22)

        def bounds(tau: Array) -> tuple[Array, Array]:
            upper = np.fmax.reduce(rough.edges(np.maximum(tau, 1.01 * first)), 1)
            # From any lower, no path would return.
            return np.full_like(tau, -np.inf), np.fmax(
                upper, -4.5 * np.sqrt(tau + self._problem.horizon)
            )

        return outcomes_between(self._problem, bounds)

    def _reward(self, w: Array, tau: Array | float) -> Array:
        """A reward that may be negative is measured from never stopping, so that it ends at 0."""
        problem = self._problem
        reward = problem.on_stopping(w, tau)
        if not (problem.floor and problem.horizon):
            return np.maximum(reward, 0)
        lost, gap = (
            -np.expm1(-problem.discount * problem.samples_left(tau)),
            np.abs(w - problem.floor),
        )
        last = np.sqrt(tau + problem.in_flight(0.0) ** 2)
        gain = option_value(gap, last) - option_value(gap, problem.in_flight(tau))
        return np.maximum(lost * reward - (1 - lost) * gain, 0)

    def _right(self, w: Array, tau: Array | float) -> Array:
        return 1 - self._problem.stopping_error(w, tau)

    def _read(self, atlas: Atlas, w: Array, tau: Array, base: Callable[..., Array]) -> Array:
        result, live = np.zeros_like(w), (tau > SOLVED[0]) & (tau < np.inf) & np.isfinite(w)
        near = np.maximum(tau[live], self._least)
        result[live] = atlas.excess(w[live], near, base(w[live], near)) * (tau[live] / near)
        return result

    def _atlas(self, tally: Tally | None) -> Atlas:
        rows = marched.ROWS_PER_NODE * NODES
        return Atlas(functools.partial(self._rows, tally), 30.0, marched.SHEET / rows, rows)

    def _rows(self, tally: Tally | None, times: Array, nodes: int = NODES) -> list[Row]:
        problem, top = self._problem, float(times[-1])
        # With a horizon, results in flight still spread the region when no time is left.
        spread = math.sqrt(top) + float(problem.in_flight(top))
        posed = StoppingProblem(
            lambda w, s: self._reward(w, np.maximum(s - problem.horizon, 0)),
            w_range=(-_FAR * spread, _FAR * spread),
            s_max=(problem.horizon + top) * (1 + 1e-12),
            cost=problem.cost or _NEGLIGIBLE * problem.discount * min(times[0], times[0] ** 0.5),
            discount_rate=problem.discount,
            horizon=problem.horizon,
        )
        return marched.solve_rows(posed, nodes, tally, times)
