"""The solution of any standardized problem with a continuous stream of samples."""

import math

import numpy as np

from ..._problems.standardized import TABLED, Problem
from ..._support.arguments import Array, Values
from ..._support.normal import option_value
from ..._table.shipped import load
from .interface import StandardizedSolution


class Tabled:
    """A problem with a shipped table. Its methods take plain floats too."""

    def __init__(self, name: str) -> None:
        table = load(name)
        self._boundary, self._is_open = table.boundary, TABLED[name].is_open
        self.premium, self.expected_samples, self.pcs = (
            table.premium,
            table.expected_samples,
            table.pcs,
        )

    def bounds(self, tau: Values) -> tuple[Values, Values]:
        """Return the boundaries."""
        upper = self._boundary(tau)
        return -math.inf if self._is_open else -upper, upper


class Free:
    """A problem with no cost and no discounting, in which one samples up to the horizon."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def bounds(self, tau: Array) -> tuple[Array, Array]:
        """Return the whole line."""
        return np.full_like(tau, -np.inf), np.full_like(tau, np.inf)

    def premium(self, w: Array, tau: Array) -> Array:
        """Return the value of the information still to come."""
        now, last = self._problem.in_flight(tau), np.hypot(np.sqrt(tau), self._problem.in_flight(0))
        return np.maximum(option_value(np.abs(w), last) - option_value(np.abs(w), now), 0)

    def expected_samples(self, w: Array, tau: Array) -> Array:
        """Return all the samples that are left."""
        return self._problem.samples_left(tau)

    def pcs(self, w: Array, tau: Array) -> Array:
        """Return the probability that the choice at the horizon is right."""
        return 1 - self._problem.never_stopping_error(w, tau)


def stream_solution(problem: Problem) -> StandardizedSolution:
    """Return a problem's table, closed form or solver. A solver keeps its results in the cache."""
    for name, tabled in TABLED.items():
        if problem == tabled:
            return Tabled(name)
    if not (problem.cost or problem.discount):
        return Free(problem)
    from . import delayed, on_demand

    return (delayed.Delayed if problem.delay else on_demand.OnDemand)(problem)
