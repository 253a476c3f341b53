"""Discounting with a fallback, and no horizon or delay: the bounds and the value from the table."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._problems.standardized import Problem
from ..._support.arguments import Array, Values
from ..._support.grouping import groups
from ..._support.threads import parallel_map
from ..._table.fallback_table import holds
from ..._table.shipped import load
from .interface import StandardizedSolution
from .ladder import Ladder, saves_solves
from .streams import stream_solution


class WithFallback:
    """The `problem`, with its parameter `name` set to one of the `values` at each point.

    That is the cost M if the discount is 1, and otherwise the discount ε, with a cost of 1. The
    table has the first kind's units: s/ε and w/√ε, with M = ε^(-3/2).

    The samples and the pcs are solved on demand, and so is whatever lies beyond the table's range.
    `bounds` and `premium` take plain floats too, with one value.
    """

    def __init__(self, problem: Problem, name: str, values: Values) -> None:
        self._problem, self._name, self._values = problem, name, values
        self._table = load("fallback")
        self._discount = values if name == "discount" else 1.0
        self._fallback = values**-1.5 if name == "discount" else values

    def bounds(self, tau: Values) -> tuple[Values, Values]:
        """Return the boundaries."""
        s, unit, is_tabled = self._in_table(tau)
        lower, upper = self._table.bounds(s, self._tabled_fallback(is_tabled))
        found = unit * lower, unit * upper
        if _all(is_tabled):
            return found
        lower, upper = self._solved(lambda it, _w, at: it.bounds(at), tau, tau, found, is_tabled)
        return lower, upper

    def premium(self, w: Values, tau: Values) -> Values:
        """Return the value less max(w, 0)."""
        s, unit, is_tabled = self._in_table(tau)
        found = unit * self._table.premium(w / unit, s, self._tabled_fallback(is_tabled))
        if _all(is_tabled):
            return found
        return self._solved(lambda it, *at: [it.premium(*at)], w, tau, [found], is_tabled)[0]

    def expected_samples(self, w: Array, tau: Array) -> Array:
        """Return E[1/S - 1/s], where S is the s at which one stops."""
        return self._solved(lambda it, *at: [it.expected_samples(*at)], w, tau, [0 * tau], False)[0]

    def pcs(self, w: Array, tau: Array) -> Array:
        """Return the probability that the final choice is right."""
        return self._solved(lambda it, *at: [it.pcs(*at)], w, tau, [0 * tau], False)[0]

    def _in_table(self, tau: Values) -> tuple[Values, Values, Any]:
        """Return (s in the table's units, the unit of w there, whether the table holds it)."""
        s = tau / self._discount
        is_tabled = holds(s, self._fallback)
        return s if _all(is_tabled) else np.where(is_tabled, s, 0.0), self._discount**0.5, is_tabled

    def _tabled_fallback(self, is_tabled: Any) -> Values:
        return self._fallback if _all(is_tabled) else np.where(is_tabled, self._fallback, 1.0)

    def _solved(
        self, ask: Callable[..., Any], w: Values, tau: Values, known: Any, is_known: Any
    ) -> list[Values]:
        """Return the rows of `known`, with `ask(solution, w, τ)` put in where they are unknown."""
        results = np.array(known, float).reshape(len(known), -1)
        w, tau, values, is_known = np.broadcast_arrays(np.ravel(w), tau, self._values, is_known)
        wanted = np.flatnonzero(~is_known)

        def fill(some: np.ndarray, solution: StandardizedSolution) -> None:
            results[:, some] = ask(solution, w[some], tau[some])

        def fill_alike(some: np.ndarray) -> None:
            value: Any = {self._name: float(values[some[0]])}
            fill(some, stream_solution(dataclasses.replace(self._problem, **value)))

        if saves_solves(self._name, values[wanted]):
            fill(wanted, Ladder(self._problem, self._name, values[wanted]))
        else:
            parallel_map(fill_alike, [wanted[some] for some in groups(values[wanted])], "problems")
        return list(results) if np.ndim(known[0]) else results[:, 0].tolist()


def _all(holds: Any) -> bool:
    return holds if isinstance(holds, bool) else bool(holds.all())
