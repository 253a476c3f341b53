"""Standardized problems that have no table: a fallback under discounting, or a horizon.

The lattice gives the boundaries and the value, for the decades of time that are asked about.
`solvers.policy` evaluates the samples and the error rate between those boundaries.
"""

import functools
import math

import numpy as np

from .._support.arguments import Array
from .._support.normal import option_value
from ..problems.rows import Row
from ..problems.standardized import S_RANGE, Problem
from ..solvers import policy
from ..solvers.lattice.stage import Scheme
from ..solvers.lattice.stages import march
from ..solvers.lattice.terms import Standardized
from ..table.outcomes import Outcomes
from ..table.table import warn_above
from .atlas import Atlas

NODES = 12
_ROW_SPACING = 0.1  # In ln τ.
_SHEET_ROWS = 69  # Three decades.
#: Outside this range of τ, the solution is rescaled from the nearer end.
SOLVED = 1e-40, 1e40


class OnDemand:
    """The solution as functions of (w, τ), for flat arrays with τ ≥ 0."""

    def __init__(self, problem: Problem, nodes: int = NODES) -> None:
        self._problem, self._nodes = problem, nodes
        self._atlas = Atlas(self._rows, 30.0, _ROW_SPACING, _SHEET_ROWS)

    def bounds(self, tau: Array) -> tuple[Array, Array]:
        """The boundaries."""
        near, scale = self._nearest(tau)
        lower, upper = self._edges(near)
        return (lower if self._problem.is_open else lower * scale), upper * scale

    def premium(self, w: Array, tau: Array) -> Array:
        """The value less max(w, 0)."""
        problem, (near, scale) = self._problem, self._nearest(tau)
        live = (scale > 0) & (scale < np.inf) & np.isfinite(w)
        result = np.where((scale == np.inf) & np.isfinite(w), np.inf, 0.0)
        w, tau, near, scale = (x[live] for x in (w, tau, near, scale))
        with np.errstate(over="ignore"):
            x = np.clip(w / scale, -1e100, 1e100)
        if problem.floor:  # The rows hold the value less that of never stopping.
            found = scale * np.maximum(self._atlas.excess(x, near, 0 * x), 0)
            found = np.maximum(found + problem.never_stopping_premium(w, tau), 0)
            found = np.where(x < self._edges(near)[1], found + np.clip(w, problem.floor, 0), 0.0)
        else:
            found = scale * np.maximum(self._atlas.excess(x, near, np.maximum(x, 0)), 0)
            if problem.is_open and problem.horizon:
                found = np.maximum(found, problem.never_stopping_premium(w, tau))
        # Close to perfect information, rounding must not carry the value past it.
        result[live] = np.minimum(found, option_value(np.abs(w), np.sqrt(tau)))
        return result

    def expected_samples(self, w: Array, tau: Array) -> Array:
        """E[1/S - 1/s]."""
        return self._outcomes.expected_samples(w, tau, *self.bounds(tau))

    def pcs(self, w: Array, tau: Array) -> Array:
        """The probability that the final choice is right."""
        return self._outcomes.pcs(w, tau, *self.bounds(tau))

    def _rows(self, times: Array) -> list[Row]:
        problem = self._problem
        rows = march(Standardized(problem), times, Scheme(self._nodes))
        if not problem.floor:
            return rows

        def less_far_field(row: Row) -> Row:
            excess = row.excess - problem.never_stopping_premium(row.w, row.tau)
            excess[row.w < -problem.tail_reach(row.tau)] = 0.0
            return row._replace(excess=excess, base=0 * excess)

        return list(map(less_far_field, rows))

    def _edges(self, tau: Array) -> tuple[Array, Array]:
        lower, upper = self._atlas.edges(tau)[:, :2].T
        return (np.full_like(tau, -np.inf) if self._problem.is_open else lower), upper

    def _nearest(self, tau: Array) -> tuple[Array, Array]:
        """The nearest solved τ, and the factor by which lengths differ from those there."""
        problem = self._problem
        warn_above(tau, SOLVED[1])
        near = np.where((tau > 0) & (tau < np.inf), np.clip(tau, *SOLVED), 1.0)
        power = 0.5 if problem.horizon else np.where(tau > 1, 0.5, 2.0 - problem.is_open)
        return near, (tau / near) ** power

    @functools.cached_property
    def _outcomes(self) -> Outcomes:
        return outcomes_between(self._problem, self.bounds)


def outcomes_between(problem: Problem, bounds: policy.Bounds) -> Outcomes:
    """The samples and the error rate of stopping on `bounds`, over all the τ that matter."""
    if problem.horizon:
        # Far closer to the horizon than one sample, and than the time to cross the region.
        crossing = problem.frozen_bounds(0.0)[1] ** 2
        span = 1e-7 * min(problem.horizon, 1e3 * crossing), max(S_RANGE[1], 1e6 * problem.horizon)
    elif problem.is_open:
        span = S_RANGE
    else:
        # Below this the discounting is lost beside the cost, and the region scales like s².
        span = 1e-5 * min(max(problem.cost, 1e-8), 1), S_RANGE[1]
    tau = np.geomspace(*span, math.ceil(math.log(span[1] / span[0]) / _ROW_SPACING) + 1)
    fields = policy.outcomes(problem, bounds, tau)
    return Outcomes(problem, tau, bounds(tau), policy.POSITION, *fields)
