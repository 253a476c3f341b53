"""The standardized stopping problems.

W is a Brownian motion that runs from time s down to `horizon`. While sampling goes on,

    V_s = V_ww / 2 - (cost + discount · V) / s²,

and stopping pays max(w, 0). The papers' two problems are (cost, discount) = (1, 0), from Chick &
Frazier (2012), and (0, 1), from Chick & Gans (2007). Discounting with a fallback M is (M, 1),
once w and V are measured from M. Solvers count time as τ = s - horizon.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, owens_t

from .._arguments import Array
from .._normal import option_value

#: Tables follow an open lower tail until the value has fallen by about exp(-TAIL_EXPONENT).
TAIL_EXPONENT = 26.0


@dataclass(frozen=True)
class Problem:
    """One member of the family.

    With no cost it never pays to give up, so the continuation region is *open* below. A fallback
    then matters only at the horizon, and `floor` (0 or less, or -inf for none) is its value.
    """

    cost: float
    discount: float
    horizon: float = 0.0
    floor: float = 0.0

    @property
    def is_open(self) -> bool:
        """Whether there is no lower boundary."""
        return self.cost == 0

    @property
    def is_symmetric(self) -> bool:
        """Whether the premium is an even function of w."""
        return self.discount == 0

    def running_loss(self, reward: ArrayLike) -> Array:
        """The cost of delaying `reward`, per unit of 1/s."""
        return self.cost + self.discount * np.asarray(reward, float)

    def samples_left(self, tau: ArrayLike) -> Array:
        """1/horizon - 1/s: the most that can still be sampled."""
        tau = np.asarray(tau, float)
        if not self.horizon:
            return np.full_like(tau, np.inf)
        return tau / (self.horizon * (self.horizon + tau))

    def never_stopping(self, w: ArrayLike, tau: ArrayLike) -> Array:
        """The value of sampling, at no cost, up to the horizon: an open V's limit far below."""
        w, tau = np.broadcast_arrays(np.asarray(w, float), np.asarray(tau, float))
        if not self.horizon:
            return np.zeros(w.shape)
        reward = np.maximum(w, self.floor)
        if math.isfinite(self.floor):
            reward = reward + option_value(np.abs(w - self.floor), np.sqrt(tau))
        return np.exp(-self.discount * self.samples_left(tau)) * reward

    def tail_reach(self, tau: ArrayLike, exponent: float = TAIL_EXPONENT) -> Array:
        """The distance L below 0 at which an open tail has fallen by exp(-exponent).

        The cheapest path back to 0 gives L²/(2τ) + L·√(2·discount)/s = exponent.
        """
        tau = np.asarray(tau, float)
        area = 2 * exponent * tau
        pull = math.sqrt(2 * self.discount) * tau / (tau + self.horizon)
        return area / (np.sqrt(pull**2 + area) + pull)

    def stopping_error(self, w: ArrayLike, tau: ArrayLike) -> Array:
        """The probability that the true mean is on the other side of the fallback from w."""
        gap = np.abs(np.asarray(w, float) - self.floor)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return ndtr(-np.where(gap == 0, 0, gap / np.sqrt(np.add(tau, self.horizon))))

    def never_stopping_error(self, w: ArrayLike, tau: ArrayLike) -> Array:
        """The probability of a wrong choice after sampling up to the horizon."""
        tau = np.asarray(tau, float)
        gap = (np.asarray(w, float) - self.floor) / np.sqrt(tau + self.horizon)
        return 2 * owens_t(gap, np.sqrt(self.horizon / tau))


UNDISCOUNTED = Problem(cost=1.0, discount=0.0)
DISCOUNTED = Problem(cost=0.0, discount=1.0)
#: The problems that have shipped tables.
TABLED = {"undiscounted": UNDISCOUNTED, "discounted": DISCOUNTED}
