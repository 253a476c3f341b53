"""How far the state may wander from the range in which answers are wanted.

A path leaves the range by a distance d with a probability of about exp(-exponent), where the
exponent is the least of (d - drift·t)²/(2t) + discount·t over the times t that it may take.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._support.arguments import Array
from .terms import Terms

#: The exponents at which the domain may end: those of 6, 8.5, ... standard deviations.
_EXPONENTS = np.array([6, 8.5, 10, 12, 15, 20, 25, 30]) ** 2 / 2
_UNLIKELY = 1e-14  # What lies beyond the domain, relative to the reward.
#: That reward is min(max(near, far), max(_TIMES_NEAR·near, _TIMES_FAR·far)), where `near` is
#: |reward| at the end of the range, and `far` that six standard deviations on. Without the cap, a
#: reward that grows exponentially would make everything look negligible.
_TIMES_NEAR, _TIMES_FAR = 1e3, 1e-3
#: Errors are weighted as if paths had run for top - τ + _WEIGHTS_LEAD·lead. With more, the tail of
#: a reward that grows fast would outweigh the range.
_WEIGHTS_LEAD = 1 / 32


class Domain(NamedTuple):
    """The w that matter to answers from `low` to `high`, for τ up to `top`.

    Attributes
    ----------
    discount
        A discount rate per unit of τ that holds throughout.
    below, above
        The exponents at which the domain ends.
    lead
        The domain is laid out as if paths had set out at `top` + `lead`, so that it still holds
        the boundaries near the range there. It narrows as τ rises only if this is short.
    """

    low: float
    high: float
    top: float
    drift: float
    discount: float
    below: float = 0.0
    above: float = 0.0
    lead: float = math.inf

    def elapsed(self, tau: Any) -> Any:
        """Return the longest that a path has run by τ."""
        return np.minimum(self.top - tau + self.lead, self.top)

    def ends(self, tau: float) -> tuple[float, float]:
        """Return the lowest and the highest w."""
        return self.end(-1, self.below, tau), self.end(1, self.above, tau)

    def end(self, outward: int, exponent: float, tau: float) -> float:
        """Return the w on one side at which the chance to be there by τ falls to exp(-exponent)."""
        time, drift = float(self.elapsed(tau)), outward * self.drift
        speed = math.sqrt(drift**2 + 2 * self.discount)  # This is the speed of the likeliest path.
        if exponent < (speed - drift) * speed * time:
            distance = exponent / (speed - drift)
        else:
            distance = drift * time + math.sqrt(2 * time * (exponent - self.discount * time))
        return (self.high if outward > 0 else self.low) + outward * distance

    def weight(self, w: Array, tau: Any) -> Array:
        """Return how much an error at (w, τ) counts: 1 within the range."""
        distance = np.maximum(np.maximum(self.low - w, w - self.high), 0)
        time = np.minimum(self.top - tau + _WEIGHTS_LEAD * self.lead, self.top)
        if not (self.drift or self.discount):
            return np.exp(distance**2 * (-0.5 / time))
        drift = np.where(w > self.high, self.drift, -self.drift)
        time = np.clip(distance / math.sqrt(self.drift**2 + 2 * self.discount), 1e-300, time)
        return np.exp(-((distance - drift * time) ** 2) / (2 * time) - self.discount * time)


def find_domain(terms: Terms, w_range: tuple[float, float], top: float) -> Domain:
    """Return a domain as wide as the state may wander, and wider if the reward grows fast."""
    dynamics = terms.dynamics
    discount = max(dynamics.discount, 0.0) if dynamics.counts_time else 0.0
    domain = Domain(*w_range, top, dynamics.drift, discount)
    return domain._replace(below=_exponent(terms, domain, -1), above=_exponent(terms, domain, 1))


def _exponent(terms: Terms, domain: Domain, outward: int) -> float:
    def size(exponent: float) -> float:
        w = np.array([domain.end(outward, exponent, 0.0)])
        functions = terms.reward, terms.cost
        return max(abs(float(f(w, tau)[0])) for f in functions for tau in (0.0, domain.top))

    nearest, *further = _EXPONENTS.tolist()
    near, far = size(0.0), size(nearest)  # The reward must be defined this far.
    usual = min(max(near, far), max(_TIMES_NEAR * near, _TIMES_FAR * far))
    last, last_share, is_falling = nearest, far * math.exp(-nearest), True
    for exponent in further:
        try:
            share = size(exponent) * math.exp(-exponent)
        except ValueError:
            break
        if share <= _UNLIKELY * usual or not usual:
            return exponent
        last, last_share, is_falling = exponent, share, share < last_share
    # Discounting may only just outrun the reward. A path then stops long before the end.
    if last == nearest or (domain.discount and is_falling):
        return last
    side = "rises" if outward > 0 else "falls"
    raise ValueError(
        f"the reward grows so fast as the state {side} that the value may be infinite, or too large"
        " to compute; check its formula far outside the range"
    )
