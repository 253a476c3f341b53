"""What the march asks of a problem, and the answers of the standardized family."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..._support.arguments import Array
from ...problems.rows import ROUNDING, Row
from ...problems.standardized import TAIL_EXPONENT, Problem

Field = Callable[[Array, float], Array]  # Of (w, τ).


class Survey(NamedTuple):
    """What the nodes must cover and resolve, over a stretch of time."""

    intervals: Array  # Of w. Sampling may begin to pay in these.
    domain: tuple[float, float]  # No node lies outside it.
    length: float  # The shortest that matters.
    width: float  # A guess at the widest region's.
    kinks: Array = np.empty((0, 3))  # For each: w, its region's half-width, and its premium.


class Tally(NamedTuple):
    """A `payoff` at the time of stopping, and its expectation if that is `never`."""

    payoff: Field
    never: Field


class Terms(Protocol):
    """A stopping problem, in the time τ = s - horizon."""

    horizon: float
    discount: float
    scale: float  # A typical w, which sets the reward's rounding.
    steady: tuple[bool, bool]  # Whether the reward, and the cost, are known not to change with τ.
    is_known: bool  # Whether `survey` is exact.

    def reward(self, w: Array, tau: float) -> Array:
        """What stopping pays."""

    def cost(self, w: Array, tau: float) -> Array:
        """Of a sample, less any income."""

    def survey(self, times: Array) -> Survey:
        """What matters from the first of these times to the last."""

    def settle(self, w: Array, tau: float, premium: Array) -> Array:
        """The premium, put right where it is known and the lattice's end has spoiled it."""


class Standardized:
    """The family of `problems.standardized`, whose regions are known roughly in advance."""

    scale, steady, is_known = 0.0, (True, True), True

    def __init__(self, problem: Problem) -> None:
        self._problem, self.horizon, self.discount = problem, problem.horizon, problem.discount

    def reward(self, w: Array, tau: float) -> Array:
        """The better of the mean and the fallback."""
        return np.maximum(w, self._problem.floor)

    def cost(self, w: Array, tau: float) -> Array:
        """A constant."""
        return np.full_like(w, self._problem.cost)

    def survey(self, times: Array) -> Survey:
        """Nodes resolve b while s is small, and 2τ/b, the premium's e-fold, once it is large."""
        problem, began, tau = self._problem, float(times[0]), float(times[-1])
        lower, upper = problem.frozen_bounds(tau)
        loss = problem.cost + problem.discount * min(math.sqrt(tau), upper)
        above, depth = min(upper, self._reach(tau, loss)), self._reach(tau, loss) / math.sqrt(tau)
        if problem.is_open:  # Far enough down that the lattice's end is not felt where it matters.
            below = float(problem.tail_reach(tau, TAIL_EXPONENT + 7)) * (
                1.7 if problem.floor else 1
            )
        else:
            below = min(-lower, self._reach(tau, problem.cost))
            depth = self._reach(tau, problem.cost) / math.sqrt(tau)
        early = max(began, tau / 4)
        length = 1 / math.hypot(
            1 / problem.frozen_bounds(early)[1], max(3, depth / 2.5) / math.sqrt(early)
        )
        window = -below - length, above + length
        return Survey(np.array([window]), window, length, upper - lower)

    def settle(self, w: Array, tau: float, premium: Array) -> Array:
        """Far below an open region's boundary, one samples right up to the horizon."""
        problem = self._problem
        if not (problem.floor and tau):
            return premium
        far = problem.never_stopping_premium(w, tau)
        return np.where(w < -problem.tail_reach(tau), np.maximum(far, 0), premium)

    def _reach(self, tau: float, loss: float) -> float:
        """A little beyond where the density of the kink's gain balances the running loss."""
        ratio = 2 * math.log(tau + self.horizon) - math.log(loss) - math.log(tau) / 2
        return (math.sqrt(np.logaddexp(2.0, 2 * ratio)) + 1) * math.sqrt(tau)


def measure(rows: list[Row]) -> tuple[float, float]:
    """The shortest length in some rows, and the last one's widest region.

    The lengths are the distance from a boundary to the premium's nearest peak, and twice its e-fold
    there: against a parabola, the premium grows by exp(x/3) over x e-folds.
    """
    length = math.inf
    for row in rows:
        ends = np.cumsum(row.size)
        for first, count, end in zip(row.first, row.size, ends, strict=True):
            run, noise = (
                row.excess[end - count : end],
                ROUNDING * np.abs(row.base[[end - count, end - 1]]).max(),
            )
            for node, inwards in ((first, run), (first + count - 1, run[::-1])):
                gap = np.abs(row.edges / row.dw - node).min()
                if gap > 2 or not (inwards[0] > 0 and inwards[:4].max() > 1e5 * noise):
                    continue  # No boundary, or one that finer nodes would lose in rounding.
                peak = np.argmax(np.append(np.diff(inwards) < 0, True))
                length = min(length, row.dw * (peak + 1 if peak else 1 + count / 8))
                if peak > 8:
                    growth = math.log(inwards[6] / inwards[3] * ((3 + gap) / (6 + gap)) ** 2)
                    length = min(length, 2.5 * row.dw / max(growth, 1e-9))
    return length, float((rows[-1].edges[1::2] - rows[-1].edges[::2]).max(initial=0.0))
