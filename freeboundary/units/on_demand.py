"""Standardized problems that have no table: a fallback under discounting, or a horizon.

The lattice finds the boundaries, and `solvers.policy` evaluates stopping on them. An error in a
boundary reaches the value only squared.
"""

import functools
import math

import numpy as np

from .._arguments import Array
from ..problems.grids import S_RANGE
from ..problems.standardized import Problem
from ..problems.stationary import frozen_bounds
from ..solvers import policy
from ..solvers.trinomial import solve_bounds
from ..table.outcomes import Outcomes, Surface
from ..table.table import warn_above

NODES = 14
_ROW_SPACING = 0.1  # In ln τ.


class OnDemand:
    """The solution as functions of (w, τ), for arrays of one shape with τ ≥ 0."""

    def __init__(self, problem: Problem, nodes: int = NODES) -> None:
        self._problem = problem
        if problem.horizon:
            # Far closer to the horizon than one sample, and than the time to cross the region.
            crossing = float(frozen_bounds(problem, problem.horizon)[1]) ** 2
            span = (
                1e-7 * min(problem.horizon, 1e3 * crossing),
                max(S_RANGE[1], 1e6 * problem.horizon),
            )
        else:
            # Below this the discounting is lost beside the cost, and the region scales like s².
            span = 1e-5 * min(max(problem.cost, 1e-8), 1), S_RANGE[1]
        rows = math.ceil(math.log(span[1] / span[0]) / _ROW_SPACING) + 1
        self._tau = np.geomspace(*span, rows)
        self._run_up = span[0] * math.exp(-policy.RUN_UP * _ROW_SPACING)
        self._bounds = solve_bounds(problem, (self._run_up, span[1]), nodes)
        value = policy.expected_reward(problem, self._bounds, self._tau)
        lower, upper = self._span(self._tau, *self._bounds(self._tau))
        self._value = Surface(self._tau, policy.POSITION, value / (upper - lower)[:, None])

    def bounds(self, tau: Array) -> tuple[Array, Array]:
        """The boundaries. Outside the solved range they follow the power law at its end."""
        warn_above(tau + self._problem.horizon, self._tau[-1] + self._problem.horizon, stacklevel=5)
        near = np.clip(tau, self._run_up, self._tau[-1])
        lower, upper = self._bounds(near)
        power = np.log(upper / self._bounds(near / 1.1)[1]) / math.log(1.1)
        scale = (tau / near) ** power
        return (lower if self._problem.is_open else lower * scale), upper * scale

    def premium(self, w: Array, tau: Array) -> Array:
        """The value less max(w, 0)."""
        problem, (lower, upper) = self._problem, self.bounds(tau)
        inside = (w < upper) & (problem.is_open | (w > lower)) & (tau > 0)
        result = np.zeros_like(w)
        w, tau = w[inside], tau[inside]
        lower, upper = self._span(tau, lower[inside], upper[inside])
        position = np.maximum((w - lower) / (upper - lower), 0)
        value = np.maximum((upper - lower) * self._value(tau, position), 0) * (position > 0)
        least = np.zeros_like(w)
        if problem.is_open:
            value, least = value + problem.never_stopping(w, tau), np.minimum(w, 0)
        result[inside] = np.maximum(value - np.maximum(w, 0), least)
        return result

    def expected_samples(self, w: Array, tau: Array) -> Array:
        """E[1/S - 1/s]."""
        return self._outcomes.expected_samples(w, tau, *self.bounds(tau))

    def pcs(self, w: Array, tau: Array) -> Array:
        """The probability that the final choice is right."""
        return self._outcomes.pcs(w, tau, *self.bounds(tau))

    @functools.cached_property
    def _outcomes(self) -> Outcomes:
        fields = policy.outcomes(self._problem, self._bounds, self._tau)
        return Outcomes(self._problem, self._tau, self._bounds(self._tau), policy.POSITION, *fields)

    def _span(self, tau: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
        return (-self._problem.tail_reach(tau) if self._problem.is_open else lower), upper
