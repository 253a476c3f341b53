"""The solution of any standardized problem with continuous sampling, behind one interface."""

import functools
from typing import Protocol

import numpy as np

from .._support.arguments import Array
from .._support.normal import option_value
from ..problems.standardized import TABLED, Problem
from ..table.loading import load


class StandardizedSolution(Protocol):
    """Functions of flat arrays. `clock` is τ > 0 for a diffusion, and n with looks."""

    def bounds(self, clock: Array, /) -> tuple[Array, Array]: ...
    def premium(self, w: Array, clock: Array, /) -> Array: ...
    def expected_samples(self, w: Array, clock: Array, /) -> Array: ...
    def pcs(self, w: Array, clock: Array, /) -> Array: ...


class Tabled:
    """A problem with a shipped table."""

    def __init__(self, name: str) -> None:
        table = load(name)
        self._boundary, self._is_open = table.boundary, TABLED[name].is_open
        self.premium, self.expected_samples, self.pcs = (
            table.premium,
            table.expected_samples,
            table.pcs,
        )

    def bounds(self, tau: Array) -> tuple[Array, Array]:
        """The boundaries."""
        upper = self._boundary(tau)
        return np.full_like(tau, -np.inf) if self._is_open else -upper, upper


class Free:
    """With no cost and no discounting, one samples right up to the horizon."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def bounds(self, tau: Array) -> tuple[Array, Array]:
        """The whole line."""
        return np.full_like(tau, -np.inf), np.full_like(tau, np.inf)

    def premium(self, w: Array, tau: Array) -> Array:
        """The value of the information still to come."""
        now, last = self._problem.in_flight(tau), np.hypot(np.sqrt(tau), self._problem.in_flight(0))
        return np.maximum(option_value(np.abs(w), last) - option_value(np.abs(w), now), 0)

    def expected_samples(self, w: Array, tau: Array) -> Array:
        """All that are left."""
        return self._problem.samples_left(tau)

    def pcs(self, w: Array, tau: Array) -> Array:
        """The probability that the choice at the horizon is right."""
        return 1 - self._problem.never_stopping_error(w, tau)


@functools.lru_cache(maxsize=256)
def diffusion(problem: Problem) -> StandardizedSolution:
    """Look a problem up, solve it, or recall it."""
    for name, tabled in TABLED.items():
        if problem == tabled:
            return Tabled(name)
    if not (problem.cost or problem.discount):
        return Free(problem)
    from . import delayed, on_demand

    return (delayed.Delayed if problem.delay else on_demand.OnDemand)(problem)
