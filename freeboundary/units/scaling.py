"""From money and samples to a standardized problem: w = (mean - origin)/unit and s = time/n."""

import math
from typing import Any, NamedTuple

from ..problems.standardized import Problem

# Standardized discounting below this changes no digit that the tables hold.
_NEGLIGIBLE_DISCOUNT = 1e-11
_CANCELLED = 1e-15  # A loss below this share of the cost is the rounding of a difference.
_MOST_LOSS = 1e12  # Standardized by the discounting. With more, that is negligible.
_MOST_TIME, _LEAST_HORIZON = 1e100, 1e-30  # Beyond these, powers of s leave the range of a float.
_MOST_EXPONENT = 100.0  # Of the discounting over a delay.


class Scale(NamedTuple):
    """A standardized problem, and the way to it."""

    origin: float
    unit: float
    time: float
    problem: Problem


class Parameters(NamedTuple):
    """Of a `SamplingProblem`. `standard` is -inf without a fallback, and `horizon` may be inf."""

    sigma: Any
    cost: Any
    rate: Any
    standard: Any
    horizon: Any
    delay: Any


def standardize(given: Parameters, discrete: bool, by_discount: bool = False) -> Scale:
    """For one problem. Money is counted at the time of the choice, `delay` samples after stopping.

    With both a loss and discounting, the units are those of whichever is stronger. `by_discount`
    takes the latter's always, in which problems that differ only in their loss stay so.
    """
    _check(given)
    sigma, cost, rate, standard, horizon, delay = given
    if discrete and rate:
        cost *= rate / -math.expm1(-rate)  # The flow that equals paying at the start of a sample.
    cost, delay = cost * math.exp(rate * delay), delay if standard > -math.inf else 0.0
    # Each sample costs its price, and the interest on the fallback that it delays.
    loss, floor = cost + rate * standard, 0.0
    if not (cost or rate):
        origin, unit, time, costs = standard, sigma, 1.0, (0.0, 0.0)
    elif loss <= _CANCELLED * cost:  # Sampling for ever is no worse than the fallback.
        origin, unit, time, costs = (
            -cost / rate + 0.0,
            sigma * math.sqrt(rate),
            1 / rate,
            (0.0, 1.0),
        )
        if horizon < math.inf or delay:
            floor = min((standard - origin) / unit, 0.0)
    elif loss < rate * math.sqrt(rate) * sigma * (_MOST_LOSS if by_discount else 1):
        origin, unit, time = standard, sigma * math.sqrt(rate), 1 / rate
        costs = loss / (rate * unit), 1.0
    else:
        time = (sigma / loss) ** (2 / 3)
        origin, unit = standard, loss * time
        costs = 1.0, rate * time if rate * time > _NEGLIGIBLE_DISCOUNT else 0.0
    if not 1 / _MOST_TIME < time < _MOST_TIME:
        raise ValueError(
            "sigma, cost and discount_rate are too far apart to compute with; check their units"
        )
    if horizon < math.inf and time / horizon < _LEAST_HORIZON:
        raise ValueError(f"a horizon of {horizon:g} is too far to matter; leave it out")
    problem = Problem(*map(rounded, (*costs, time / horizon, floor, delay / time)))
    return Scale(origin, unit, time, problem)


def rounded(x: float) -> float:
    """To twelve digits, so that a change of the unit of money finds the same cached solution."""
    return float(f"{x:.11e}") if x and x != 1 else x + 0.0


def _check(given: Parameters) -> None:
    if not (given.cost or given.rate or given.horizon < math.inf):
        raise ValueError(
            "sampling is free and unlimited, so one would never stop;"
            " give a cost, a discount rate or a horizon"
        )
    if given.standard == -math.inf and not given.rate:
        raise ValueError(
            "with no fallback and no discounting the alternative is taken whatever the samples say;"
            " give a standard (what doing nothing is worth) or a discount rate"
        )
    if given.rate * given.delay > _MOST_EXPONENT:
        raise ValueError("discounting over the delay leaves nothing of the reward; check the units")
