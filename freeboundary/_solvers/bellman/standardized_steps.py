"""The standardized family at looks. Time is n.

The fields are the value and, if they are followed, the samples and the probability of a wrong
choice. Each is less its `far_field`, so that all vanish far down an open region.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ..._problems.standardized import OUTCOME_REACH, Problem
from ..._support.arguments import Array
from ..._support.piecewise import Piecewise
from ..dense_output.gaussian_average import CUT, EvenGrid, Look, average, find_edges
from ..discounting import step_factors

_NODES = 5.0  # At least this many nodes to a step's standard deviation give about 1e-9.
_TAIL_EXPONENT = 22.0  # An open region's value is followed until it has fallen by exp(-22).
_NEGLIGIBLE = 1e-14  # An advantage below this share of a step's deviation is a tie.
#: The breaks of a smooth stopping payoff: _EVEN_BREAKS across the window, and these multiples of
#: each scale on which it bends around the fallback.
_EVEN_BREAKS, _NEAR_BREAKS = np.linspace(0, 1, 17), np.array([0, 1.5, 3, 4.5, 6.5, 9])
_NEAR_BREAKS = np.concatenate([-_NEAR_BREAKS[:0:-1], _NEAR_BREAKS])
_HINGE = np.array([[[0.0, 0.0], [0.5, 0.5]]])  # max(w, 0), on the panels between -1, 0 and 1.
_UNIT_BREAKS = np.array([-1.0, 0.0, 1.0])


@functools.cache
def _hinge(exponent: int) -> Piecewise:
    """Return max(w, 0), for |w| up to 2^exponent. Thousands of looks then share one object."""
    return Piecewise(2.0**exponent * _UNIT_BREAKS, 2.0**exponent * _HINGE)


@dataclass(frozen=True)
class StandardizedSteps:
    """A `problem` for which n samples make s = `time`/n. `last` is the n of its horizon."""

    problem: Problem
    time: float
    last: float
    outcomes: bool = False

    def tau(self, n: float) -> float:
        """Return τ at n, which is s less the horizon."""
        return self.time / n * ((self.last - n) / self.last)

    def deviation(self, n: float, later: float) -> float:
        """Return the standard deviation of the move from n to `later`."""
        return math.sqrt(self.time * (later - n) / (n * later))

    def reach(self, n: float) -> float:
        """Return how far down an open region is followed."""
        problem, tau = self.problem, self.tau(n)
        if problem.delay:
            return OUTCOME_REACH * math.sqrt(tau + problem.horizon) - max(
                problem.floor, -math.sqrt(tau)
            )
        if self.outcomes or not tau:
            return OUTCOME_REACH * math.sqrt(tau)
        return float(problem.tail_reach(tau, _TAIL_EXPONENT))

    def far_field(self, w: Array, n: float) -> Array:
        """Return the fields if one sampled up to the horizon, an open region's limit far below."""
        problem, tau = self.problem, self.tau(n)
        fields = np.zeros((3 if self.outcomes else 1, len(w)))
        if problem.is_open:
            fields[0] = problem.never_stopping(w, tau)
            if self.outcomes:
                fields[1:] = np.full_like(w, self.last - n), problem.never_stopping_error(w, tau)
        return fields

    def going_on(self, n: float, later: float, look: Look) -> EvenGrid:
        """Return the fields at n if one goes on, wherever that may pay."""
        problem, deviation = self.problem, self.deviation(n, later)
        low, high = self._window(n, deviation, look.edges)
        room = 2 * CUT * deviation
        if not look.stop.breaks[0] <= low - room < high + room <= look.stop.breaks[-1]:
            look = look._replace(stop=self._stopping(later, low - room, high + room))
        onward = average(look, (low, high), deviation, _NODES, fills=not problem.is_open)
        keep, charge = step_factors(problem.discount, (later - n) / self.time)
        value = onward.fields[0]
        if problem.discount:
            value *= keep
        if not problem.is_open:
            value -= charge * problem.cost
            if self.outcomes:
                onward.fields[1] += later - n
        return onward

    def stopping(self, n: float, onward: EvenGrid | None) -> Piecewise:
        """Return the fields if one stops at n, as a rule far enough for the next step back too."""
        if onward is None:
            return self._stopping(n, -math.sqrt(self.time / n), math.sqrt(self.time / n))
        low, high = onward.ends
        room = 2 * 4 * CUT * _NODES * onward.dw
        return self._stopping(n, low - room, high + room)

    def edges(self, n: float, onward: EvenGrid, stop: Piecewise) -> Array:
        """Return the edges of the region at n. Without a delay, any region holds w = 0."""
        problem, (low, high) = self.problem, onward.ends
        if problem.delay:
            points = np.arange(low, high, onward.dw / 4)
        elif problem.is_open:
            points = np.array([max(low, -onward.dw), 0.0, high])
        else:
            points = np.array([low, 0.0, high])
        edges = find_edges(onward, stop, points, _NEGLIGIBLE * onward.dw)
        if problem.is_open:  # Far enough down, going on is always better.
            return np.array([-math.inf, edges[-1] if len(edges) else low])
        return edges[[0, -1]] if len(edges) > 2 else edges

    def _window(self, n: float, deviation: float, edges: Array) -> tuple[float, float]:
        problem = self.problem
        low, high = edges.tolist() if len(edges) else (0.0, 0.0)
        bend = CUT * float(problem.in_flight(self.tau(n))) if problem.delay else 0.0
        margin = CUT * deviation
        if problem.is_open:
            return -max(self.reach(n), margin), max(high, bend) + margin
        return min(low, -bend) - margin, max(high, bend) + margin

    def _stopping(self, n: float, low: float, high: float) -> Piecewise:
        problem, tau = self.problem, self.tau(n)
        if not (self.outcomes or problem.delay or problem.is_open):
            return _hinge(math.ceil(math.log2(max(-low, high))) + 1)
        least = low
        if problem.is_open and tau and not problem.delay:  # Nobody then stops much below 0.
            least = max(low, -CUT * self.deviation(n, n + 1))
        breaks = least + (high - least) * _EVEN_BREAKS
        if math.isfinite(problem.floor):
            scales = [math.sqrt(self.time / n)] if self.outcomes else []
            scales += [math.sqrt(tau)] if problem.is_open else []
            scales += [float(problem.in_flight(tau))] if problem.delay or not scales else []
            near = problem.floor + np.outer(scales, _NEAR_BREAKS).ravel()
            breaks = np.append(breaks, near[(least < near) & (near < high)])
        breaks = np.array(sorted({low, *breaks.tolist()}))
        return Piecewise.on(breaks, lambda w: self._fields_on_stopping(w, n))

    def _fields_on_stopping(self, w: Array, n: float) -> Array:
        problem, tau = self.problem, self.tau(n)
        fields = np.zeros((3 if self.outcomes else 1, len(w)))
        fields[0] = problem.on_stopping(w, tau) if problem.delay else np.maximum(w, problem.floor)
        if self.outcomes:
            fields[2] = problem.stopping_error(w, tau)
        return fields - self.far_field(w, n) if problem.is_open else fields
