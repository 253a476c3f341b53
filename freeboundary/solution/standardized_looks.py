"""A standardized problem that may stop only at looks: the answers, from Bellman's recursion."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._support.arguments import Array
from ..problems.standardized import Problem
from ..slices.looks import Look
from ..solvers.bellman.recursion import Sweep, step_back
from ..solvers.bellman.standardized import LOOK_NODES, Standardized

_VALUE, _SAMPLES, _ERROR = range(3)
_SAME = 1e-12  # An n this close to a look, relative to its size, is that look.
_RECALLED = 64  # Looks between the given ones.


class Visit(NamedTuple):
    """The look at an n, and the problem that it is for."""

    problem: Standardized
    n: float
    look: Look


class FromLooks:
    """The solution as functions of (w, n), for flat arrays. A subclass supplies the looks."""

    def __init__(self, problem: Problem, time: float) -> None:
        self._problem, self._time = problem, time

    def bounds(self, n: Array) -> tuple[Array, Array]:
        """The boundaries, which are both 0 if no sample pays."""
        lower = np.full_like(n, -np.inf if self._problem.is_open else 0.0)
        upper = np.zeros_like(n)
        for visit, members in self._visit(n, outcomes=False):
            if len(visit.look.edges):
                lower[members], upper[members] = visit.look.edges
        return lower, upper

    def premium(self, w: Array, n: Array) -> Array:
        """The value less max(w, 0) or, with a delay, less that of stopping."""
        problem, (goes_on, value) = self._problem, self._field(_VALUE, w, n)
        reward, least = np.maximum(w, 0), np.zeros_like(w)
        with np.errstate(invalid="ignore"):
            if problem.delay:
                reward = problem.on_stopping(w, self._tau(n))
            elif problem.is_open and problem.horizon:
                least = np.minimum(w, 0)
            return np.where(goes_on, np.maximum(value - reward, least), 0.0)

    def expected_samples(self, w: Array, n: Array) -> Array:
        """E[1/S - 1/s]."""
        if self._problem.is_open and not self._problem.horizon:
            return np.where(w < self.bounds(n)[1], np.inf, 0.0)
        return self._field(_SAMPLES, w, n)[1] / self._time

    def pcs(self, w: Array, n: Array) -> Array:
        """The probability that the final choice is right."""
        goes_on, error = self._field(_ERROR, w, n)
        at_once = self._problem.stopping_error(w, self._tau(n))
        return 1 - np.where(goes_on, np.clip(error, 0, 1), at_once)

    def _looks_at(self, n: tuple[float, ...], outcomes: bool) -> Iterator[Visit]:
        """Those at increasing values of n, in any order. One at which all stop may be left out."""
        raise NotImplementedError

    def _tau(self, n: Array) -> Array:
        return np.maximum(self._time / n - self._problem.horizon, 0)

    def _field(self, index: int, w: Array, n: Array) -> tuple[np.ndarray, Array]:
        """Where sampling goes on, and a field there."""
        goes_on, result = np.zeros(len(w), bool), np.zeros_like(w)
        for (problem, at, look), members in self._visit(n, outcomes=index != _VALUE):
            if len(look.edges):
                lower, upper = look.edges
                some = members[(w[members] < upper) & ((w[members] > lower) | (lower == -np.inf))]
                goes_on[some] = True
                result[some] = (look.onward.at(w[some]) + problem.far_field(w[some], at))[index]
        return goes_on, result

    def _visit(self, n: Array, outcomes: bool) -> Iterator[tuple[Visit, np.ndarray]]:
        """Each look that `n` needs, with the indices that need it."""
        order = n.argsort()
        distinct, starts = np.unique(n[order], return_index=True)
        members = dict(zip(distinct.tolist(), np.split(order, starts[1:]), strict=False))
        for visit in self._looks_at(tuple(members), outcomes):
            yield visit, members[visit.n]


class GivenLooks(FromLooks):
    """`looks` are increasing values of n, of which the last is the horizon."""

    def __init__(self, problem: Problem, time: float, looks: tuple[float, ...]) -> None:
        super().__init__(problem, time)
        self._looks = np.array(looks)
        self._posed = {
            x: Standardized(problem, time, looks[-1], x, LOOK_NODES) for x in (False, True)
        }
        self._sweeps = {x: Sweep(posed, looks[::-1]) for x, posed in self._posed.items()}
        self._look_at = functools.lru_cache(_RECALLED)(self._solve)

    def _looks_at(self, n: tuple[float, ...], outcomes: bool) -> Iterator[Visit]:
        for at in reversed(n):
            yield Visit(self._posed[outcomes], at, self._look_at(at, outcomes))

    def _solve(self, n: float, outcomes: bool) -> Look:
        looks, sweep = self._looks, self._sweeps[outcomes]
        after = int(looks.searchsorted(n * (1 + _SAME), "right"))
        if after and math.isclose(n, looks[after - 1], rel_tol=_SAME):
            return sweep[len(looks) - after]
        return step_back(self._posed[outcomes], n, looks[after], sweep[len(looks) - 1 - after])
