"""From money and samples to a standardized problem: w = (mean - origin)/unit and s = time/n.

A sample loses its price and the interest on the fallback that it delays: loss = cost +
rate·standard. The units are those of whichever is stronger, that loss or the discounting:

    regime       origin       unit        time              (cost, discount)
    free         standard     σ           1                 (0, 0)
    open         -cost/rate   σ·√rate     1/rate            (0, 1)              if loss ≤ 0
    discounted   standard     σ·√rate     1/rate            (M, 1)              if M < 1
    costly       standard     loss·time   (σ/loss)^(2/3)    (1, rate·time)      otherwise

Here M = loss/(σ·rate^1.5). Whole samples have the same origin, but there a batch of m samples is
the unit of time, and σ/√m that of money.
"""

from typing import Any, NamedTuple

import numpy as np

from .._support.arguments import Array
from .._support.array_library import NUMPY
from .._table.in_units import origin_and_loss
from .whole_terms import Terms

#: A standardized discounting below this changes no digit that the tables hold.
NEGLIGIBLE_DISCOUNT = 1e-11
_MOST_LOSS = 1e12  # No larger M is ever kept in the discounting's units.
_MOST_TIME, _LEAST_HORIZON = 1e100, 1e-30  # Beyond these, powers of s leave the range of a float.
_MOST_EXPONENT = 100.0  # The discounting over a delay may have at most this exponent.
_TOO_FAR_APART = (
    "sigma, cost and discount_rate are too far apart to compute with; check their units"
)
_KEPT_BITS = 40  # These bits hold twelve digits.


class Parameters(NamedTuple):
    """A `SamplingProblem`'s parameters. `standard` is -inf for none, and `horizon` inf."""

    sigma: Any
    cost: Any
    rate: Any
    standard: Any
    horizon: Any
    delay: Any
    batch: Any = 1.0

    def per_batch(self) -> "Parameters":
        """Return the same problem, in which a batch counts as one sample."""
        sigma, cost, rate, standard, horizon, delay, size = self
        return Parameters(
            sigma / np.sqrt(size), cost * size, rate * size, standard, horizon / size, delay / size
        )


class Scale(NamedTuple):
    """The way from the user's units to the standardized ones."""

    origin: Any
    unit: Any
    time: Any


class Standardized(NamedTuple):
    """The fields of `Problem`, for many problems at once."""

    cost: Array
    discount: Array
    horizon: Array
    floor: Array
    delay: Array


def standardize(
    given: Parameters, discrete: bool, by_discount: np.ndarray | bool = False
) -> tuple[Scale, Standardized]:
    """Return (scale, standardized problem), by the regimes in the module's docstring.

    Money is counted at the time of the choice, `delay` samples after stopping.

    Where `by_discount`, the discounting's units are taken even if M > 1. Problems that differ only
    in their loss then stay so.
    """
    _check(given)
    sigma, _, rate, standard, horizon, delay, _ = given
    with np.errstate(all="ignore"):  # Each regime's formulas are used only where they make sense.
        cost = given.cost * np.exp(rate * delay)
        if discrete:  # This flow of cost is worth the same as paying at the start of each sample.
            cost = cost * np.where(rate > 0, rate / -np.expm1(-rate), 1.0)
        origin, loss = origin_and_loss(NUMPY, cost, rate, standard)
        discount_unit = sigma * np.sqrt(rate)
        level, costly_time = loss / (rate * discount_unit), (sigma / loss) ** (2 / 3)
        is_open = (rate > 0) & (loss == 0)
        is_discounted = (rate > 0) & (level < np.where(by_discount, _MOST_LOSS, 1.0))
        is_costly = (loss > 0) & ~is_discounted
        scale = Scale(
            origin=origin,
            unit=np.where(is_costly, loss * costly_time, np.where(rate > 0, discount_unit, sigma)),
            time=np.where(is_costly, costly_time, np.where(rate > 0, 1 / rate, 1.0)),
        )
        _check_scale(scale, horizon)
        delay = np.where(standard > -np.inf, delay, 0.0)  # With no choice, waiting only discounts.
        discount = rate * scale.time
        has_floor = is_open & ((horizon < np.inf) | (delay > 0))
        fields = Standardized(
            cost=np.where(is_discounted & ~is_open, level, is_costly),
            discount=np.where(discount > NEGLIGIBLE_DISCOUNT, discount, 0.0),
            horizon=scale.time / horizon,
            floor=np.where(has_floor, np.minimum((standard - scale.origin) / scale.unit, 0), 0.0),
            delay=delay / scale.time,
        )
    return scale, Standardized(*rounded(np.array(fields)))


def in_batches(given: Parameters) -> tuple[Scale, Terms]:
    """Return (scale, terms) for whole samples. Money is counted at the time of the choice."""
    _check(given)
    sigma, cost, rate, standard, horizon, delay, _ = given.per_batch()
    with np.errstate(over="ignore"):
        origin, loss = origin_and_loss(
            NUMPY, cost * np.exp(rate * delay), -np.expm1(-rate), standard
        )
        floor, loss = np.minimum((standard - origin) / sigma, 0), loss / sigma
    if not np.isfinite(origin + loss).all():
        raise ValueError(_TOO_FAR_APART)
    delay = np.where(standard > -np.inf, delay, 0.0)  # With no choice, waiting only discounts.
    return Scale(origin, sigma, given.batch), Terms(loss, rate, floor, horizon, delay)


def rounded(x: Array) -> Array:
    """Round to twelve digits, so that another unit of money finds the same cached solution."""
    fraction, exponent = np.frexp(x)
    return np.ldexp(np.round(fraction * 2.0**_KEPT_BITS), exponent - _KEPT_BITS) + 0.0


def _check(given: Parameters) -> None:
    if ((given.cost == 0) & (given.rate == 0) & (given.horizon == np.inf)).any():
        raise ValueError(
            "sampling is free and unlimited, so one would never stop;"
            " give a cost, a discount rate or a horizon"
        )
    if ((given.standard == -np.inf) & (given.rate == 0)).any():
        raise ValueError(
            "with no fallback and no discounting the alternative is taken whatever the samples say;"
            " give a standard (what doing nothing is worth) or a discount rate"
        )
    if (given.rate * given.delay > _MOST_EXPONENT).any():
        raise ValueError("discounting over the delay leaves nothing of the reward; check the units")


def _check_scale(scale: Scale, horizon: Array) -> None:
    if not ((scale.time > 1 / _MOST_TIME) & (scale.time < _MOST_TIME)).all():
        raise ValueError(_TOO_FAR_APART)
    if (is_far := (horizon < np.inf) & (scale.time / horizon < _LEAST_HORIZON)).any():
        raise ValueError(f"a horizon of {horizon[is_far][0]:g} is too far to matter; leave it out")
