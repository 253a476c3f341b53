"""From money and samples to a standardized problem: w = (mean - origin)/unit and s = time/n."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..problems.standardized import Problem

# Standardized discounting below this changes no digit that the tables hold.
_NEGLIGIBLE_DISCOUNT = 1e-11


class Scale(NamedTuple):
    """A standardized problem, and the way to it."""

    origin: float
    unit: float
    time: float
    problem: Problem


def standardize(
    discrete: bool,
    sigma: float,
    cost: float,
    rate: float,
    standard: float,
    horizon: float,
    delay: float,
) -> Scale:
    """`standard` is -inf if there is no fallback, and `horizon` is inf if there is none.

    Money is counted at the time of the choice, which is `delay` samples after stopping.
    """
    if not (cost or rate or horizon < math.inf):
        raise ValueError(
            "sampling is free and unlimited, so one would never stop;"
            " give a cost, a discount rate or a horizon"
        )
    if standard == -math.inf and not rate:
        raise ValueError(
            "with no fallback and no discounting the alternative is taken whatever the samples say;"
            " give a standard (what doing nothing is worth) or a discount rate"
        )
    if discrete and rate:
        cost *= rate / -math.expm1(-rate)  # The flow that equals paying at the start of a sample.
    if delay and discrete:
        raise ValueError("delay does not go with discrete=True; use corrected=True for the bounds")
    if rate * delay > 100:
        raise ValueError("discounting over the delay leaves nothing of the reward; check the units")
    cost, delay = cost * math.exp(rate * delay), delay * (standard > -math.inf)
    # Each sample costs its price, and the interest on the fallback that it delays.
    loss = cost + rate * standard
    floor = 0.0
    if not (cost or rate):
        origin, unit, time, costs = standard, sigma, 1.0, (0.0, 0.0)
    elif loss <= 1e-15 * cost:  # Sampling for ever is no worse than the fallback.
        origin = -cost / rate + 0.0
        unit = sigma * math.sqrt(rate)
        time = 1 / rate
        costs = (0.0, 1.0)
        floor = min((standard - origin) / unit, 0.0) if horizon < math.inf or delay else 0.0
    elif loss < rate * math.sqrt(rate) * sigma:
        origin, unit, time = standard, sigma * math.sqrt(rate), 1 / rate
        costs = loss / (rate * unit), 1.0
    else:
        time = (sigma / loss) ** (2 / 3)
        origin, unit = standard, loss * time
        costs = 1.0, rate * time if rate * time > _NEGLIGIBLE_DISCOUNT else 0.0
    if not 1e-100 < time < 1e100:
        raise ValueError(
            "sigma, cost and discount_rate are too far apart to compute with; check their units"
        )
    if horizon < math.inf and time / horizon < 1e-30:
        raise ValueError(f"a horizon of {horizon:g} is too far to matter; leave it out")
    # Rounded, so that a change of the unit of money finds the same cached solution.
    problem = Problem(*(float(f"{x:.11e}") for x in (*costs, time / horizon, floor, delay / time)))
    return Scale(origin, unit, time, problem)


def last_whole(n: Any, horizon: Any) -> Any:
    """The last of n, n + 1, ... that is within the horizon."""
    return n + np.floor(horizon - n + 1e-9)
