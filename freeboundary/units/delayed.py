"""Results that arrive late (Chick, Forster & Pertile 2017): the usual problem, with another reward.

Stopping waits for the samples in flight and then chooses, which is worth `Problem.on_stopping`. That
is smooth, so there may be no region at all: the results to come may be as many as are worth having.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from .._arguments import Array
from ..problems.custom import StoppingProblem
from ..problems.rows import Row
from ..problems.standardized import Problem
from ..solvers.lattice.terms import Tally
from ..table import marched
from ..table.atlas import Atlas
from ..table.outcomes import Outcomes
from .on_demand import SOLVED, outcomes_between

NODES = 14
_FAR = 9.0  # Standard deviations from the fallback, beyond which nothing more can happen.


class Delayed:
    """The solution as functions of (w, τ), for flat arrays. Its premium is over `on_stopping`."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._premium, self._samples = self._atlas(None), self._atlas(marched.samples(problem.horizon))
        self._pcs = self._atlas(Tally(self._right, self._right))

    def bounds(self, tau: Array) -> tuple[Array, Array]:
        """The boundaries, which are both 0 if no further sample pays."""
        edges = np.zeros((len(tau), 2))
        found = self._premium.edges(np.clip(tau[tau > 0], *SOLVED))
        edges[tau > 0] = np.column_stack([np.fmin.reduce(found, 1), np.fmax.reduce(found, 1)])
        lower, upper = np.where(edges[:, 0] < edges[:, 1], edges.T, 0.0)
        return (np.full_like(tau, -np.inf) if self._problem.is_open else lower), upper

    def premium(self, w: Array, tau: Array) -> Array:
        """The value less that of stopping."""
        problem, found = self._problem, self._read(self._premium, w, tau, self._reward)
        if not problem.is_open:
            return np.maximum(found, 0)
        with np.errstate(invalid="ignore"):
            stopping = problem.on_stopping(w, tau)
            value = np.maximum(found, 0) + self._reward(w, tau)
            # Far below, where the lattice ends, one never stops.
            far = w < -_FAR * np.sqrt(tau)
            value = np.where(far, problem.never_stopping(w, tau), value)
            return np.where(np.isfinite(w), np.maximum(value - stopping, 0), 0.0)

    def expected_samples(self, w: Array, tau: Array) -> Array:
        """E[1/S - 1/s]."""
        if self._problem.is_open:
            return self._outcomes.expected_samples(w, tau, *self.bounds(tau))
        horizon = self._problem.horizon
        return np.maximum(self._read(self._samples, w, tau, lambda w, tau: 1 / (horizon + tau)), 0)

    def pcs(self, w: Array, tau: Array) -> Array:
        """The probability that the choice is right, once the last results are in."""
        if self._problem.is_open:
            return self._outcomes.pcs(w, tau, *self.bounds(tau))
        return np.minimum(self._right(w, tau) + self._read(self._pcs, w, tau, self._right), 1)

    @functools.cached_property
    def _outcomes(self) -> Outcomes:
        rough = Atlas(functools.partial(self._rows, None, nodes=10), 3e9, 0.4, 42)  # For 3 digits.

        def bounds(tau: Array) -> tuple[Array, Array]:
            return np.full_like(tau, -np.inf), np.fmax.reduce(rough.edges(tau), 1)

        return outcomes_between(self._problem, bounds)

    def _reward(self, w: Array, tau: Array | float) -> Array:
        """With no horizon, never stopping is worth 0, so a reward below that does not matter."""
        reward = self._problem.on_stopping(w, tau)
        return reward if self._problem.horizon else np.maximum(reward, 0)

    def _right(self, w: Array, tau: Array | float) -> Array:
        return 1 - self._problem.stopping_error(w, tau)

    def _read(self, atlas: Atlas, w: Array, tau: Array, base: Callable[..., Array]) -> Array:
        result, live = np.zeros_like(w), (tau > SOLVED[0]) & (tau < np.inf) & np.isfinite(w)
        result[live] = atlas.excess(w[live], tau[live], base(w[live], tau[live]))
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
            cost=problem.cost,
            discount_rate=problem.discount,
            horizon=problem.horizon,
        )
        return marched.solve_rows(posed, nodes, tally, times)
