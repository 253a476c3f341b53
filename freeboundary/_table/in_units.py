"""Sampling without a horizon, in the user's own units: one formula over the three tables.

A sample loses loss = cost + rate·standard: its price, and the interest on the fallback. Let
M = loss/(σ·rate^1.5). Then

    rate = 0            the undiscounted table
    M ≥ 1e-6            the table for a fallback
    M ≤ 0               the discounted table, as one never gives up
    0 < M < 1e-6        the discounted table, corrected for the rare giving up

The last follows from the problem in which s stands still. There value = (A - M/2)²/A, and one gives
up where A = M/2. The rising term A is the discounted problem's value, shifted to the right upper
bound, times (1 + √(1 + M²/b²))/2, where b is that problem's boundary.

Every case is computed for every point unless `xp.may_hold` rules it out, so each gets safe
arguments at the points that are not its own. See `library` for `xp`.
"""

import math
from typing import Any, NamedTuple

from .._support.jit import jitable
from .._support.scalar_math import clip
from . import fallback_lookup
from .fallback_grids import FallbackSplines
from .library import Library
from .lookup import BOUNDARY, LOWER, PREMIUM, ROOT2, UPPER, VALUE
from .splines import Splines

QUANTITIES = {"value": VALUE, "premium": PREMIUM, "lower": LOWER, "upper": UPPER}
_CANCELLED = 1e-15  # If loss ≤ _CANCELLED·cost, the loss is the rounding of a difference.
#: At a rate of 0 and s = 1, the slope in the rate is read at ε = _SLOPE_EPSILON. Closer to 0, the
#: table's layers differ by little more than their rounding; further out, the answer bends.
_SLOPE_EPSILON = 2e-3


class Cases(NamedTuple):
    """Which tables a call may need. JAX leaves the others out of its program."""

    undiscounted: bool = True
    discounted: bool = True
    fallback: bool = True


class AllSplines(NamedTuple):
    """The splines of the three tables."""

    undiscounted: Splines
    discounted: Splines
    fallback: FallbackSplines
    cases: Cases = Cases()


def possible_cases(splines: AllSplines, point: tuple[float, ...]) -> Cases:
    """Return the tables that a point may need, if the arguments that are not yet known are NaN.

    A comparison with NaN is false, so an unknown argument rules nothing out. Each test leaves room
    for the rounding of float32.
    """
    sigma, cost, rate, standard = point[-4:]
    loss, pull = cost + rate * standard, sigma * rate * math.sqrt(abs(rate))
    never_gives_up = standard == -math.inf or (cost == 0 and standard <= 0) or loss < -cost * 1e-3
    is_tabled = loss > cost * 1e-3 and loss * splines.fallback.epsilon_max**1.5 > 2 * pull
    return Cases(
        undiscounted=not (rate > 1e-30 or never_gives_up),
        discounted=not (rate == 0 or is_tabled),
        fallback=not (rate == 0 or never_gives_up),
    )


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
    has_fallback = standard > -math.inf
    is_possible = (
        (mean == mean)
        & (n > 0)
        & _is_within(sigma, 0.0)
        & ((cost == 0) | _is_within(cost, 0.0))
        & (_is_within(rate, 0.0) | ((rate == 0) & (cost > 0) & has_fallback))
        & (standard < math.inf)
    )
    has_fallback = has_fallback & is_possible
    sigma, cost = xp.where(is_possible, sigma, 1.0), xp.where(is_possible, cost, 1.0)
    rate, level = xp.where(is_possible, rate, 1.0), xp.where(has_fallback, standard, 0.0)
    is_known = (n == math.inf) | (xp.abs(mean) == math.inf)  # Samples can then change nothing.
    n, x = (
        xp.where(is_possible & (n < math.inf), n, 1.0),
        xp.where(xp.abs(mean) < math.inf, mean, 0.0),
    )

    loss = cost + rate * level
    may_give_up = has_fallback & (loss > _CANCELLED * cost)
    origin = xp.where(may_give_up, level, -cost / xp.where(may_give_up, 1.0, rate))
    loss = xp.where(may_give_up, loss, 0.0)
    found = from_origin(xp, splines, quantity, x - origin, n, sigma, loss, rate)
    if quantity <= UPPER:
        limit = xp.where(may_give_up | (quantity == UPPER), origin, -math.inf)
        found = xp.where(is_known, limit, origin + found)
    else:
        found, better = xp.where(is_known, 0.0, found), xp.where(mean >= origin, mean, origin)
        if quantity == VALUE:
            found = found + better
        else:  # Sampling for ever, which is worth `origin`, may be better than the fallback.
            now = xp.where(has_fallback & (mean < level), level, mean)
            gap = origin - xp.where(mean < origin, now, origin)
            # At a tie the gap is 0, or a rounding below it, but its slopes still count.
            found = found + (gap - xp.constant(xp.where(gap < 0, gap, 0.0)))
    return xp.where(is_possible, found, math.nan)


@jitable
def _sign(side: int) -> float:
    return 1.0 if side == UPPER else -1.0


@jitable
def _is_within(x: Any, low: float) -> Any:
    return (x > low) & (x < math.inf)


@jitable
def from_origin(
    xp: Library,
    splines: AllSplines,
    quantity: int,
    lead: Any,
    n: Any,
    sigma: Any,
    loss: Any,
    rate: Any,
) -> Any:
    """Return a bound less the origin, or else the value less max(mean, origin).

    `lead` is the mean less the origin. That is the fallback or, if `loss` is 0, -cost/rate.
    """
    pull = sigma * fallback_lookup.three_halves(xp, rate)  # pull = loss/M.
    is_tabled = (loss > 0) & (loss * splines.fallback.epsilon_max**1.5 >= pull * (1 - 1e-9))
    is_plain, found = rate == 0, xp.full_like(n, 0.0)
    if splines.cases.undiscounted and xp.may_hold(is_plain):
        own_loss = xp.where(is_plain, loss, 1.0)
        found = _undiscounted(xp, splines.undiscounted, quantity, lead, n, sigma, own_loss)
    if splines.cases.fallback and xp.may_hold(xp.where(is_plain, xp.has_derivatives, is_tabled)):
        # Without discounting, this table supplies only the slope in the rate.
        own_lead, own_n = _held(xp, is_plain, lead), _held(xp, is_plain, n)
        own_sigma, own_loss = (
            _held(xp, is_plain, sigma),
            _held(xp, is_plain, xp.where(is_tabled, loss, 1.0)),
        )
        time = (own_sigma / own_loss) ** (2 / 3)
        nudge = xp.where(is_plain, _slope_epsilon(xp, quantity, time / own_n) / time, 0.0)
        own_rate = xp.where(is_tabled, rate + xp.constant(nudge), 0.0)
        tabled = with_fallback(
            xp, splines.fallback, quantity, own_lead, own_n, own_sigma, own_loss, own_rate
        )
        found = xp.where(is_plain, found + (tabled - xp.constant(tabled)), tabled)
    if splines.cases.discounted and xp.may_hold(xp.where(is_tabled, False, True)):
        own_loss, own_rate = xp.where(is_tabled, 0.0, loss), xp.where(is_tabled, 1.0, rate)
        unit = sigma * xp.sqrt(own_rate)
        w, s, fallback = lead / unit, 1 / (own_rate * n), own_loss / own_rate / unit
        found = xp.where(
            is_tabled, found, unit * _nearly_open(xp, splines, quantity, w, s, fallback)
        )
    return xp.where((loss == 0) & (quantity == LOWER), -math.inf, found)


@jitable
def _slope_epsilon(xp: Library, quantity: int, s: Any) -> Any:
    """Return the ε, at most 1, at which to read the slope for a rate of 0.

    Below s = 1, discounting acts through ε·s². Above it, the upper bound bends by ε·s.
    """
    epsilon = _SLOPE_EPSILON / clip(xp, s, _SLOPE_EPSILON**0.5, 1.0) ** 2
    return epsilon / clip(xp, s, 1.0, xp.huge) if quantity == UPPER else epsilon


@jitable
def _held(xp: Library, holds: Any, x: Any) -> Any:
    """Return x, with no derivative where a condition `holds`."""
    return xp.where(holds, xp.constant(x), x)


@jitable
def _undiscounted(
    xp: Library, splines: Splines, quantity: int, lead: Any, n: Any, sigma: Any, loss: Any
) -> Any:
    time = (sigma / loss) ** (2 / 3)
    unit, s = loss * time, time / n
    if quantity > UPPER:
        return unit * xp.look_up(PREMIUM, lead / unit, s, splines)
    return _sign(quantity) * unit * xp.look_up(BOUNDARY, xp.full_like(s, 0.0), s, splines)


@jitable
def with_fallback(
    xp: Library,
    splines: FallbackSplines,
    quantity: int,
    lead: Any,
    n: Any,
    sigma: Any,
    loss: Any,
    rate: Any,
) -> Any:
    """Return a bound or the premium from the fallback table, as `from_origin` defines them.

    The table's unit √T is the undiscounted problem's unit, times (1 + 1/M)^(-1/6).
    """
    time = (sigma / loss) ** (2 / 3)
    epsilon = rate * time
    shrinking = (1 + fallback_lookup.three_halves(xp, epsilon)) ** (-1 / 6)
    unit, ratio = loss * time * shrinking, clip(xp, time / n / shrinking**2, 1 / xp.huge, xp.huge)
    if quantity > UPPER:
        return unit * fallback_lookup.premium(xp, splines, epsilon, ratio, lead / unit)
    return _sign(quantity) * unit * fallback_lookup.bound(xp, splines, quantity, epsilon, ratio)


@jitable
def _nearly_open(
    xp: Library, splines: AllSplines, quantity: int, w: Any, s: Any, fallback: Any
) -> Any:
    """Return a bound or the premium for a `fallback` M below the table's least.

    The arguments and the result are in the discounted problem's units.
    """
    if quantity == LOWER:
        return -_depth_of_giving_up(xp, splines.fallback, s, fallback)
    b = xp.look_up(BOUNDARY, xp.full_like(s, 0.0), s, splines.discounted)
    b = xp.where(b > xp.tiny, b, xp.tiny + 1 / xp.huge)
    ratio = clip(xp, fallback / b, 0.0, math.sqrt(xp.huge))
    root = xp.sqrt(1 + ratio**2)
    upper = b / (root + ratio)
    if quantity == UPPER:
        return upper
    shifted = w + (b - upper)  # The two problems' upper bounds then coincide.
    premium = xp.look_up(PREMIUM, shifted, s, splines.discounted)
    rising = (premium + xp.where(shifted >= 0, shifted, 0.0)) * (root + 1) / 2
    goes_on = (rising > fallback / 2) & (w < upper) & (fallback > 0)
    rising = xp.where(goes_on, rising, 1.0)
    excess = rising - fallback / 2
    corrected = excess * (excess / rising) - xp.where(w >= 0, w, 0.0)
    return xp.where(fallback == 0, premium, xp.where(goes_on & (corrected > 0), corrected, 0.0))


@jitable
def _depth_of_giving_up(xp: Library, splines: FallbackSplines, s: Any, fallback: Any) -> Any:
    """Return the lower bound's distance L from 0, by extending that at the table's least M.

    Down the tail, the value falls like exp(-L²/(2s) - √2·L/s), and one gives up once it is about M.
    So L² + 2√2·L grows with 2s times the `_frozen_depth`, which is ln(1/M) + constant for M ≪ s.
    """
    least = splines.epsilon_max**-1.5
    scale = least / (1 + least) ** (1 / 3)
    ratio = clip(xp, s / scale, 1 / xp.huge, xp.huge)
    depth = math.sqrt(scale) * fallback_lookup.bound(
        xp, splines, LOWER, xp.full_like(s, splines.epsilon_max), ratio
    )
    own = _frozen_depth(xp, s / ROOT2 / xp.where(fallback > 0, fallback, least))
    area = depth * (depth + 2 * ROOT2) + 2 * s * (own - _frozen_depth(xp, s / ROOT2 / least))
    return area / (xp.sqrt(2 + area) + ROOT2)


@jitable
def _frozen_depth(xp: Library, ratio: Any) -> Any:
    """Return -lower/b if s stood still, where b = s/√2 and `ratio` is b/M."""
    ratio = clip(xp, ratio, 0.0, xp.huge)
    small = clip(xp, ratio, 0.0, 1e8)  # Beyond this, upper/b is 1 to eight digits.
    return xp.asinh(ratio) - small / (xp.sqrt(1 + small**2) + 1)
