"""A standardized problem that may stop only at looks: the answers, from Bellman's recursion."""

import hashlib
from collections.abc import Iterator

import numpy as np

from ..._problems.standardized import Problem
from ..._solvers.bellman.recursion import scheduled
from ..._solvers.bellman.schedule import Visit
from ..._solvers.bellman.standardized_steps import StandardizedSteps
from ..._solvers.dense_output.gaussian_average import Look
from ..._support.arguments import Array
from ..._support.cache import SOLVED

_VALUE, _SAMPLES, _ERROR = range(3)
#: An n is a look if |n - look| ≤ _SAME·look. A shorter step would need millions of nodes.
_SAME = 1e-9

#: A problem, and what a query finds at one of its n.
Visited = tuple[StandardizedSteps, Visit[Look]]


class GivenLooks:
    """The solution as functions of (w, n), for flat arrays.

    The `looks` are increasing values of n, of which the last is the horizon.
    """

    def __init__(self, problem: Problem, time: float, looks: tuple[float, ...]) -> None:
        self._problem, self._time = problem, time
        times = np.array(looks[::-1])
        self._times = times[np.append(True, -np.diff(times) > _SAME * times[1:])]
        # A digest is a quicker key for the cache than the times.
        self._digest = hashlib.sha256(self._times.tobytes()).digest()

    def bounds(self, n: Array) -> tuple[Array, Array]:
        """Return the boundaries, which are both 0 if no sample pays."""
        lower = np.full_like(n, -np.inf if self._problem.is_open else 0.0)
        upper = np.zeros_like(n)
        for _, visit in self._visit(n, outcomes=False):
            if len(visit.look.edges):
                lower[visit.points], upper[visit.points] = visit.look.edges
        return lower, upper

    def premium(self, w: Array, n: Array) -> Array:
        """Return the value less max(w, 0) or, with a delay, less that of stopping."""
        problem, (goes_on, value) = self._problem, self._field(_VALUE, w, n)
        reward, least = np.maximum(w, 0), np.zeros_like(w)
        with np.errstate(invalid="ignore"):
            if problem.delay:
                reward = problem.on_stopping(w, self._tau(n))
            elif problem.is_open:
                least = np.minimum(w, 0)
            return np.where(goes_on, np.maximum(value - reward, least), 0.0)

    def expected_samples(self, w: Array, n: Array) -> Array:
        """Return E[1/S - 1/s], where S is the s at which one stops."""
        return self._field(_SAMPLES, w, n)[1] / self._time

    def pcs(self, w: Array, n: Array) -> Array:
        """Return the probability that the final choice is right."""
        goes_on, error = self._field(_ERROR, w, n)
        at_once = self._problem.stopping_error(w, self._tau(n))
        return 1 - np.where(goes_on, np.clip(error, 0, 1), at_once)

    def _visit(self, n: Array, outcomes: bool) -> Iterator[Visited]:
        """Yield the problem at looks, and what is solved at each distinct n."""
        times = self._times
        posed = StandardizedSteps(self._problem, self._time, float(times[0]), outcomes)
        key = "looks", repr(posed), self._digest
        slack = _SAME * times * (times < times[0])  # Just before the horizon, a step is cheap.
        for visit in scheduled(posed, times, slack, cache=SOLVED, key=key).visit(n):
            yield posed, visit

    def _tau(self, n: Array) -> Array:
        return np.maximum(self._time / n - self._problem.horizon, 0)

    def _field(self, index: int, w: Array, n: Array) -> tuple[np.ndarray, Array]:
        """Return (whether sampling goes on, a field's value where it does)."""
        goes_on, result = np.zeros(len(w), bool), np.zeros_like(w)
        for problem, (at, _, look, members) in self._visit(n, outcomes=index != _VALUE):
            if len(look.edges):
                lower, upper = look.edges
                some = members[(w[members] < upper) & ((w[members] > lower) | (lower == -np.inf))]
                goes_on[some] = True
                result[some] = (look.onward.at(w[some]) + problem.far_field(w[some], at))[index]
        return goes_on, result
