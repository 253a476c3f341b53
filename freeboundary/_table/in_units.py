"""Sampling without a horizon, in the user's own units: the origin, the limits and the checks.

Everything is measured from an origin. That is the fallback if giving up can pay, and otherwise the
value of sampling for ever. A sample then has one `loss`: its price, and the interest on the origin.
`stream_lookup` and `whole_lookup` answer from there. See `library` for the argument `xp`.
"""

import math
from typing import Any, NamedTuple

from .._support.jit import jitable
from .._support.library import Library
from . import stream_lookup, whole_lookup
from .lookup import BOUNDARY, LOWER, PREMIUM, UPPER, VALUE
from .stream_lookup import Cases, Point, StreamSplines
from .whole_lookup import WholeSplines

QUANTITIES = {"value": VALUE, "premium": PREMIUM, "lower": LOWER, "upper": UPPER}
_CANCELLED = 1e-15  # If loss ≤ _CANCELLED·cost, the loss is the rounding of a difference.


class AllSplines(NamedTuple):
    """The diffusion's splines, and those for whole samples unless a stream is meant."""

    stream: StreamSplines
    whole: WholeSplines | None = None

    def for_bounds(self) -> "AllSplines":
        """Return the splines without the two largest, which only the premium reads."""
        stream, whole = self
        fallback = stream.fallback._replace(volume=stream.fallback.volume.emptied())
        whole = whole and whole._replace(premium=whole.premium.emptied())
        return AllSplines(stream._replace(fallback=fallback), whole)

    def narrowed(self, cases: Cases) -> "AllSplines":
        """Return the splines, marked so that a formula leaves out the other cases."""
        return self._replace(stream=self.stream._replace(cases=cases))


def possible_cases(splines: AllSplines, point: tuple[float, ...]) -> Cases:
    """Return the tables that a point may need, if the arguments that are not yet known are NaN.

    A comparison with NaN is false, so an unknown argument rules nothing out. Each test leaves room
    for the rounding of float32.
    """
    n, sigma, cost, rate, standard = point[-5:]
    interest = rate if splines.whole is None else -math.expm1(-abs(rate))
    loss, pull = cost + interest * standard, sigma * rate * math.sqrt(abs(rate))
    if splines.whole is not None:  # This is the σ of the reference diffusion.
        pull *= math.sqrt(1 + 1 / abs(n)) if n else math.nan
    never_gives_up = standard == -math.inf or (cost == 0 and standard <= 0) or loss < -cost * 1e-3
    is_tabled = loss > cost * 1e-3 and loss * splines.stream.fallback.epsilon_max**1.5 > 2 * pull
    return Cases(
        undiscounted=not (rate > 1e-30 or never_gives_up),
        discounted=not (rate == 0 or is_tabled),
        fallback=not (rate == 0 or never_gives_up),
    )


@jitable
def origin_and_loss(xp: Library, cost: Any, interest: Any, standard: Any) -> tuple[Any, Any]:
    """Return the origin, and a sample's loss. That is 0 if giving up never pays.

    `interest` is the share of a reward that one sample's time loses: the rate for a stream, and
    1 - exp(-rate) for whole samples. `standard` is -inf for none.
    """
    has_fallback = standard > -math.inf
    level = xp.where(has_fallback, standard, 0.0)
    loss = cost + interest * level
    may_give_up = (has_fallback & (loss > _CANCELLED * cost)) | (interest == 0)
    origin = xp.where(may_give_up, level, 0.0 - cost / xp.where(may_give_up, 1.0, interest))
    return origin, xp.where(may_give_up, loss, 0.0)


@jitable
def from_origin(xp: Library, splines: AllSplines, quantity: int, point: Point) -> Any:
    """Return the `LOWER` or the `UPPER` bound less the origin, or else the `PREMIUM` over both.

    That is the value less max(mean, origin). All the point's numbers are finite and possible.
    """
    if quantity > UPPER:
        return on_own_side(xp, splines.stream, splines.whole, PREMIUM, point)
    _, n, sigma, loss, rate = point
    side = 1.0 if quantity == UPPER else -1.0
    on_side = Point(xp.full_like(n, side), n, sigma, loss, rate)
    distance = on_own_side(xp, splines.stream, splines.whole, BOUNDARY, on_side)
    return xp.where((loss == 0) & (quantity == LOWER), -math.inf, side * distance)


@jitable
def on_own_side(
    xp: Library, stream: StreamSplines, whole: WholeSplines | None, quantity: int, point: Point
) -> Any:
    """Return the `PREMIUM`, or the distance to the `BOUNDARY` on the side of the point's lead."""
    if whole is None:
        return stream_lookup.from_origin(xp, stream, quantity, point, None)
    return whole_lookup.from_origin(xp, stream, whole, quantity, point)


@jitable
def _interest(xp: Library, whole: WholeSplines | None, rate: Any) -> Any:
    return rate if whole is None else -xp.expm1(-rate)


@jitable
def answer(
    xp: Library,
    splines: AllSplines,
    quantity: int,
    mean: Any,
    n: Any,
    sigma: Any,
    cost: Any,
    rate: Any,
    standard: Any,
) -> Any:
    """Return one of the `QUANTITIES`, or NaN for impossible arguments. Bounds ignore `mean`."""
    is_possible = (
        (mean == mean)
        & (n > 0)
        & _is_within(sigma, 0.0)
        & ((cost == 0) | _is_within(cost, 0.0))
        & (_is_within(rate, 0.0) | ((rate == 0) & (cost > 0) & (standard > -math.inf)))
        & (standard < math.inf)
    )
    sigma, cost = xp.where(is_possible, sigma, 1.0), xp.where(is_possible, cost, 1.0)
    rate, standard = xp.where(is_possible, rate, 1.0), xp.where(is_possible, standard, 0.0)
    is_known = (n == math.inf) | (xp.abs(mean) == math.inf)  # Samples can then change nothing.
    n = xp.where(is_possible & (n < math.inf), n, 1.0)
    origin, loss = origin_and_loss(xp, cost, _interest(xp, splines.whole, rate), standard)
    lead = xp.where(xp.abs(mean) < math.inf, mean, origin) - origin
    found = from_origin(xp, splines, quantity, Point(lead, n, sigma, loss, rate))
    if quantity <= UPPER:
        limit = xp.where((loss > 0) | (quantity == UPPER), origin, -math.inf)
        found = xp.where(is_known, limit, origin + found)
    else:
        found, better = xp.where(is_known, 0.0, found), xp.where(mean >= origin, mean, origin)
        if quantity == VALUE:
            found = found + better
        else:  # Sampling for ever, which is worth `origin`, may be better than the fallback.
            now = xp.where(mean < standard, standard, mean)
            gap = origin - xp.where(mean < origin, now, origin)
            # At a tie the gap is 0, or a rounding below it, but its slopes still count.
            found = found + (gap - xp.constant(xp.where(gap < 0, gap, 0.0)))
    return xp.where(is_possible, found, math.nan)


@jitable
def _is_within(x: Any, low: float) -> Any:
    return (x > low) & (x < math.inf)
