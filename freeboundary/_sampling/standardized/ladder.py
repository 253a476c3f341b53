"""Many problems that differ in one standardized parameter, from a few that are solved.

The rungs are evenly spaced in the parameter's logarithm, and are the same for every call. As in
time, the polynomials across them follow paths that move with the boundaries.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._problems.standardized import Problem
from ..._support.arguments import Array
from ..._support.interpolation import even_weights
from ..._support.threads import parallel_map
from .interface import StandardizedSolution
from .streams import stream_solution

#: The rungs lie this far apart in each parameter's logarithm. The width of a narrow region varies
#: like 1/cost, and like the square of the horizon. The tests find the polynomials' errors under
#: 1e-6.
SPACINGS = {"cost": 0.25, "discount": 0.25, "horizon": 0.125}
RUNGS = 8  # A polynomial goes through this many rungs.


def saves_solves(name: str, values: Array) -> bool:
    """Return whether a ladder has fewer rungs than a parameter has distinct values."""
    if len(values) <= RUNGS:
        return False
    distinct = np.unique(values)
    return len(np.unique(stencils(distinct, SPACINGS[name])[0])) < len(distinct)


def stencils(values: Array, spacing: float) -> tuple[np.ndarray, Array]:
    """Return, for each value, a row of the rungs around it, and its place among them."""
    place = np.log(values) / spacing
    first = np.floor(place).astype(int) + 1 - RUNGS // 2
    return first[:, None] + np.arange(RUNGS), place - first


class _Paths(NamedTuple):
    """The points that are within their regions, and for each a row of w, one on each rung."""

    goes_on: np.ndarray
    w: Array


class Ladder:
    """A `StandardizedSolution` for points with each its own value of the parameter `name`."""

    def __init__(self, problem: Problem, name: str, values: Array) -> None:
        self._problem, self._name = problem, name
        self._rungs, place = stencils(values, SPACINGS[name])
        self._weights = even_weights(RUNGS, place).T
        self._values = values

    def bounds(self, tau: Array) -> tuple[Array, Array]:
        """Return the boundaries."""
        return self._bounds(self._rung_bounds(tau))

    def premium(self, w: Array, tau: Array) -> Array:
        """Return the value less max(w, 0). It is the value that is smooth along a path."""
        paths = self._paths(w, tau)
        premium = self._along(paths, tau, lambda rung: rung.premium)
        reward = np.maximum(paths.w, 0) - np.maximum(w[paths.goes_on, None], 0)
        crosses = (paths.w > 0).any(axis=1) & (paths.w < 0).any(axis=1)
        premium += crosses * (reward * self._weights[paths.goes_on]).sum(axis=1)
        least = np.clip(w[paths.goes_on], self._problem.floor, 0)
        result = np.zeros_like(w)
        result[paths.goes_on] = np.maximum(premium, least)
        return result

    def expected_samples(self, w: Array, tau: Array) -> Array:
        """Return E[1/S - 1/s], where S is the s at which one stops."""
        paths, result = self._paths(w, tau), np.zeros_like(w)
        result[paths.goes_on] = self._along(paths, tau, lambda rung: rung.expected_samples)
        return np.maximum(result, 0)

    def pcs(self, w: Array, tau: Array) -> Array:
        """Return the probability that the final choice is right."""
        problem, paths = self._problem, self._paths(w, tau)
        s = tau + (self._values if self._name == "horizon" else problem.horizon)
        result = 1 - problem.stopping_error(w, s - problem.horizon)
        result[paths.goes_on] = self._along(paths, tau, lambda rung: rung.pcs)
        return np.minimum(result, 1)

    def _rung_bounds(self, tau: Array) -> Array:
        """Return the rungs' bounds, by side, point and rung."""
        times = np.broadcast_to(tau[:, None], self._rungs.shape)
        return self._on_rungs(self._rungs, lambda rung, some: rung.bounds(times[some]), sides=2)

    def _bounds(self, on_rungs: Array) -> tuple[Array, Array]:
        lower, upper = on_rungs
        upper = (upper * self._weights).sum(axis=1)
        if self._problem.is_open:
            return np.full_like(upper, -np.inf), upper
        return (lower * self._weights).sum(axis=1), upper

    def _paths(self, w: Array, tau: Array) -> _Paths:
        on_rungs = self._rung_bounds(tau)
        lower, upper = self._bounds(on_rungs)
        goes_on = (lower < w) & (w < upper)
        w, lower, upper = (x[goes_on, None] for x in (w, lower, upper))
        lowers, uppers = on_rungs[:, goes_on]
        if self._problem.is_open:
            return _Paths(goes_on, w + (uppers - upper))
        return _Paths(goes_on, lowers + (uppers - lowers) * (w - lower) / (upper - lower))

    def _along(self, paths: _Paths, tau: Array, method: Callable[[Any], Any]) -> Array:
        times = np.broadcast_to(tau[paths.goes_on, None], paths.w.shape)
        (found,) = self._on_rungs(
            self._rungs[paths.goes_on], lambda rung, some: method(rung)(paths.w[some], times[some])
        )
        return (found * self._weights[paths.goes_on]).sum(axis=1)

    def _on_rungs(
        self, rungs: np.ndarray, ask: Callable[[StandardizedSolution, Any], Any], sides: int = 1
    ) -> Array:
        """Return `ask(solution, indices)` for each rung, gathered into the shape of `rungs`."""
        result = np.empty((sides, *rungs.shape))

        def fill(rung: int) -> None:
            value: Any = {self._name: math.exp(rung * SPACINGS[self._name])}
            points, places = some = np.nonzero(rungs == rung)
            found = ask(stream_solution(dataclasses.replace(self._problem, **value)), some)
            for side, numbers in zip(result, found if sides > 1 else [found], strict=True):
                side[points, places] = numbers

        parallel_map(fill, np.unique(rungs).tolist(), unit="problems")
        return result
