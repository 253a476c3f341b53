"""The one form in which every problem reaches a solver.

The state w is a Brownian motion of unit variance, with τ left to run. Stopping pays a reward. Going
on has a cost and is discounted, both per sample.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._support.arguments import Array

#: A function of (w, τ). τ is a number, or a column with an entry for each row of w.
StateFunction = Callable[[Array, Any], Array]


class Dynamics(NamedTuple):
    """How w moves, and how samples are counted.

    Attributes
    ----------
    discount
        The discount rate per sample.
    horizon
        The s at which τ = 0, for s = horizon + τ.
    drift
        Of w, per unit of τ.
    counts_time
        Whether a sample is simply a unit of τ. Otherwise w is a posterior mean, s is its variance,
        and the samples so far are 1/s.
    """

    discount: float = 0.0
    horizon: float = 0.0
    drift: float = 0.0
    counts_time: bool = False

    @property
    def may_never_end(self) -> bool:
        """Whether infinitely many samples are left."""
        return not (self.counts_time or self.horizon)

    def sample_rate(self, tau: Any) -> Any:
        """Return the number of samples per unit of τ."""
        return np.ones_like(tau) if self.counts_time else 1 / (self.horizon + tau) ** 2

    def samples_between(self, tau: Any, duration: Any) -> Any:
        """Return the samples taken in the `duration` that ends with τ left. It may be inf."""
        if self.counts_time:
            return duration + np.zeros_like(tau)
        s = np.add(self.horizon, tau)
        with np.errstate(divide="ignore"):
            return duration / (s * (s + duration))


class Terms(NamedTuple):
    """A stopping problem.

    Attributes
    ----------
    reward, cost
        What stopping pays, and what a sample costs, less any income.
    is_steady
        Whether both are known not to change with τ.
    has_income
        Whether the cost is anything but a constant.
    scale
        A typical w, which sets the reward's rounding.
    terminal
        The value at the horizon, if that is above the limit of the reward as τ → 0.
    """

    reward: StateFunction
    cost: StateFunction
    dynamics: Dynamics
    is_steady: bool = False
    has_income: bool = False
    scale: float = 0.0
    terminal: Callable[[Array], Array] | None = None


class Tally(NamedTuple):
    """An expectation that is accumulated along the optimal policy. The march calls it a tally.

    It is the expected rise of a `payoff` by the time of stopping or, with none, the samples.
    """

    payoff: StateFunction | None = None


SAMPLES = Tally()
