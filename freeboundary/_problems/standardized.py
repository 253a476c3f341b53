"""The standardized stopping problems.

W is a Brownian motion that runs from time s down to `horizon`. While sampling goes on,

    V_s = V_ww / 2 - (cost + discount · V) / s²,

and stopping pays max(w, 0). The papers' two problems are (cost, discount) = (1, 0), from Chick &
Frazier (2012), and (0, 1), from Chick & Gans (2007). Discounting with a fallback M is (M, 1),
once w and V are measured from M. Solvers count time as τ = s - horizon.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, owens_t

from .._support.arguments import Array
from .._support.normal import option_value
from .terms import Dynamics, Terms

#: Tables follow an open lower tail until the value has fallen by about exp(-TAIL_EXPONENT).
TAIL_EXPONENT = 26.0
#: The range of s in a table. The top leaves room above the 1e9 that the accuracy is stated for.
S_RANGE = (1e-4, 2e9)
#: For the samples and the pcs, an open region is followed down to w = -OUTCOME_REACH·√τ.
OUTCOME_REACH = 7.0
# With a delay, it is followed this many √τ down from the boundary, which may be six above 0.
_LATE_OUTCOME_REACH = 12.0
#: -ζ(1/2)/√(2π), a Gaussian walk's mean overshoot of a far boundary (Chernoff 1965).
OVERSHOOT = 0.5825971579390108


@dataclass(frozen=True)
class Problem:
    """One member of the family.

    With no cost it never pays to give up, so the continuation region is *open* below. A fallback
    then matters only at the horizon, and `floor` (0 or less, or -inf for none) is its value.
    `delay` is the samples in flight, in units of 1/s. A choice waits for them.
    """

    cost: float
    discount: float
    horizon: float = 0.0
    floor: float = 0.0
    delay: float = 0.0

    @property
    def is_open(self) -> bool:
        """Whether there is no lower boundary."""
        return self.cost == 0

    @property
    def is_symmetric(self) -> bool:
        """Whether the premium is an even function of w."""
        return self.discount == 0

    @property
    def terms(self) -> Terms:
        """The problem as a solver takes it, leaving out any delay."""
        return Terms(
            reward=lambda w, tau: np.maximum(w, self.floor),
            cost=lambda w, tau: np.full_like(w, self.cost),
            dynamics=Dynamics(float(self.discount), float(self.horizon)),
            is_steady=True,
        )

    def running_loss(self, reward: ArrayLike) -> Array:
        """Return the cost of delaying `reward`, per unit of 1/s."""
        return self.cost + self.discount * np.asarray(reward, float)

    def samples_left(self, tau: ArrayLike) -> Array:
        """Return 1/horizon - 1/s, the most that can still be sampled."""
        tau = np.asarray(tau, float)
        if not self.horizon:
            return np.full_like(tau, np.inf)
        return tau / (self.horizon * (self.horizon + tau))

    def frozen_bounds(self, tau: float) -> tuple[float, float]:
        """Return the boundaries if s stood still. The true region lies inside them.

        With k = √(2·discount)/s and M = cost/discount, V + M is then M·cosh(k·(w - lower)).
        """
        s = tau + self.horizon
        if self.is_symmetric:
            return -(s**2) / (4 * self.cost), s**2 / (4 * self.cost)
        length = s / math.sqrt(2 * self.discount)
        if self.is_open:
            return -math.inf, length
        level = self.cost / self.discount
        upper = length**2 / (math.hypot(level, length) + level)
        return upper - length * math.asinh(length / level), upper

    def in_flight(self, tau: ArrayLike) -> Array:
        """Return the standard deviation of the move that the samples in flight will make to w."""
        s = np.add(tau, self.horizon)
        return s * np.sqrt(self.delay / (1 + s * self.delay)) if self.delay else np.zeros_like(s)

    def on_stopping(self, w: ArrayLike, tau: ArrayLike) -> Array:
        """Return what stopping pays, once the samples in flight are in."""
        return self._choice(w, self.in_flight(tau))

    def never_stopping(self, w: ArrayLike, tau: ArrayLike) -> Array:
        """Return the value of free sampling up to the horizon, which is an open V's limit below."""
        w, tau = np.broadcast_arrays(np.asarray(w, float), np.asarray(tau, float))
        if not self.horizon:
            return np.zeros(w.shape)
        reward = self._choice(w, np.sqrt(tau + self.in_flight(0.0) ** 2))
        return np.exp(-self.discount * self.samples_left(tau)) * reward

    def never_stopping_premium(self, w: Array, tau: Array | float) -> Array:
        """Return `never_stopping` less max(w, floor), without cancellation."""
        lost = -np.expm1(-self.discount * self.samples_left(tau))
        option = option_value(np.abs(w - self.floor), np.sqrt(tau))
        return (1 - lost) * option - lost * np.maximum(w, self.floor)

    def tail_reach(self, tau: Any, exponent: float = TAIL_EXPONENT) -> Any:
        """Return the distance L below 0 at which an open tail has fallen by exp(-exponent).

        The cheapest path back to 0 gives L²/(2τ) + L·√(2·discount)/s = exponent.
        """
        area = 2 * exponent * tau
        pull = math.sqrt(2 * self.discount) * tau / (tau + self.horizon)
        return area / (np.sqrt(pull**2 + area) + pull)

    def outcome_span(self, tau: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Return the lowest and highest w between which the samples and the pcs are computed."""
        if self.is_open and self.delay:  # The boundary may then lie far from 0, on either side.
            return upper - _LATE_OUTCOME_REACH * np.sqrt(tau), upper
        return (-OUTCOME_REACH * np.sqrt(tau) if self.is_open else lower), upper

    def stopping_error(self, w: ArrayLike, tau: ArrayLike) -> Array:
        """Return the probability of a wrong choice after stopping now."""
        s = np.add(tau, self.horizon)
        return self._error(
            w, s, self.in_flight(tau) ** 2, s / (1 + s * self.delay) if self.delay else s
        )

    def never_stopping_error(self, w: ArrayLike, tau: ArrayLike) -> Array:
        """Return the probability of a wrong choice after sampling up to the horizon."""
        learnt, left = (
            np.asarray(tau, float) + self.in_flight(0.0) ** 2,
            self.horizon / (1 + self.horizon * self.delay),
        )
        return self._error(w, np.add(tau, self.horizon), learnt, left)

    def _choice(self, w: ArrayLike, spread: Array) -> Array:
        """Return E[max(w + spread·Z, floor)], for a standard normal Z."""
        reward = np.maximum(w, self.floor)
        if not math.isfinite(self.floor):
            return reward
        return reward + option_value(np.abs(np.subtract(w, self.floor)), spread)

    def _error(self, w: ArrayLike, s: Array, learnt: Array, left: Array | float) -> Array:
        """Return the chance of a wrong choice, if s is split into `learnt` and `left`."""
        level = self.floor if self.horizon else 0.0  # With no fallback, no choice is wrong.
        gap = np.abs(np.subtract(w, level)) if level > -math.inf else np.full(np.shape(w), np.inf)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            z = np.where(gap == 0, 0, gap / np.sqrt(s))
            if not np.any(learnt):
                return ndtr(-z)
            return np.where(learnt > 0, 2 * owens_t(z, np.sqrt(left / learnt)), ndtr(-z))


UNDISCOUNTED = Problem(cost=1.0, discount=0.0)
DISCOUNTED = Problem(cost=0.0, discount=1.0)
#: The name of the table for discounting with a fallback, which holds a problem for each M.
FALLBACK = "fallback"
#: The name of the table for whole samples, which holds a problem for each n, loss and rate.
WHOLE_SAMPLES = "whole_samples"
#: The single problems that have shipped tables.
TABLED = {"undiscounted": UNDISCOUNTED, "discounted": DISCOUNTED}
