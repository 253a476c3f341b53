"""An endless stream of samples, in the user's own units: one formula over the three tables.

A sample loses `loss`: its price, and the interest on the fallback. Let M = loss/(σ·rate^1.5). Then

    rate = 0            the undiscounted table
    M ≥ 1e-6            the table for a fallback
    M = 0               the discounted table, as one never gives up
    0 < M < 1e-6        the discounted table, corrected for the rare giving up

The last follows from the problem in which s stands still. There value = A·(1 - M/(2A))², and one
gives up where A = M/2. The rising term A is the discounted problem's value, shifted to the right
upper bound, times (1 + √(1 + M²/b²))/2, where b is that problem's boundary.

Every case is computed for every point unless `xp.may_hold` rules it out, so each gets safe
arguments at the points that are not its own. See `library` for `xp`.
"""

import math
from typing import Any, NamedTuple

from .._support.jit import jitable
from .._support.library import Library, clip
from . import fallback_lookup
from .fallback_grids import FallbackSplines
from .lookup import BOUNDARY, PREMIUM, ROOT2, look_up
from .splines import Splines

#: Below this ε, a bound's slopes are read that much higher, clear of the table's first cell. The
#: layer for ε = 0 comes from another solver, and so differs from the next by more than ε's effect.
_LEAST_EPSILON = 5e-7
#: The premium is stored in single precision, so near ε = 0 its layers differ by little more than
#: their rounding. Its slope in the rate is then that of a chord of this length in ε·min(s, 1)², up
#: to _CHORDS such lengths from 0. With a longer chord, the premium's bend would show.
_CHORD, _CHORDS = 5e-4, 40
_LONGEST_CHORD = 100.0  # In ε. The chords then end well within the table.


class Cases(NamedTuple):
    """Which tables a call may need. JAX leaves the others out of its program."""

    undiscounted: bool = True
    discounted: bool = True
    fallback: bool = True


class StreamSplines(NamedTuple):
    """The splines of the diffusion's three tables."""

    undiscounted: Splines
    discounted: Splines
    fallback: FallbackSplines
    cases: Cases = Cases()


class Point(NamedTuple):
    """A state and its problem. Each field is a float, or an array of the others' shape.

    `lead` is the mean less the origin, which is the fallback or, if `loss` is 0, the value of
    sampling for ever.
    """

    lead: Any
    n: Any
    sigma: Any
    loss: Any
    rate: Any


@jitable
def from_origin(
    xp: Library, splines: StreamSplines, quantity: int, point: Point, deepening: Any
) -> Any:
    """Return the `PREMIUM` over max(mean, origin), or else the distance to a `BOUNDARY`.

    That is the bound on the side of the origin on which the mean lies. It is meaningless below an
    open region.

    For M < 1e-6, `deepening` is None or else a factor on the lower bound's asymptotic form. With a
    factor, the premium is made to end exactly at that bound, at a cost in accuracy of under M.
    """
    lead, n, sigma, loss, rate = point
    pull = sigma * fallback_lookup.three_halves(xp, rate)  # pull = loss/M.
    is_tabled = (loss > 0) & (loss * splines.fallback.epsilon_max**1.5 >= pull * (1 - 1e-9))
    found = xp.full_like(n, 0.0)
    if xp.may_hold(is_tabled) and (splines.cases.undiscounted or splines.cases.fallback):
        tabled = Point(
            lead, n, sigma, xp.where(is_tabled, loss, 1.0), xp.where(is_tabled, rate, 0.0)
        )
        found = _may_give_up(xp, splines, quantity, tabled)
    if splines.cases.discounted and xp.may_hold(xp.where(is_tabled, False, True)):
        own_loss, own_rate = xp.where(is_tabled, 0.0, loss), xp.where(is_tabled, 1.0, rate)
        unit = sigma * xp.sqrt(own_rate)
        w, s, fallback = lead / unit, 1 / (own_rate * n), own_loss / own_rate / unit
        nearly_open = _nearly_open(xp, splines, quantity, w, s, fallback, deepening)
        found = xp.where(is_tabled, found, unit * nearly_open)
    return found


@jitable
def _may_give_up(xp: Library, splines: StreamSplines, quantity: int, point: Point) -> Any:
    """Return `from_origin` for M ≥ 1e-6, with slopes that are right down to a rate of 0."""
    lead, n, sigma, loss, rate = point
    if not splines.cases.fallback or not (xp.has_derivatives or xp.may_hold(rate > 0)):
        return _undiscounted(xp, splines.undiscounted, quantity, point)
    if not xp.has_derivatives:
        return _with_or_without_rate(xp, splines, quantity, point)
    time, is_bound = (sigma / loss) ** (2 / 3), quantity == BOUNDARY
    chord = _CHORD / clip(xp, time / n, math.sqrt(_CHORD / _LONGEST_CHORD), 1.0) ** 2
    step = xp.constant((_LEAST_EPSILON if is_bound else chord) / time)
    is_low, held = rate < (step if is_bound else _CHORDS * step), xp.constant(rate)
    own = Point(lead, n, sigma, loss, xp.where(is_low, held, rate))
    found = _with_or_without_rate(xp, splines, quantity, own)
    higher = xp.where(is_low, rate if is_bound else held, 0.0) + step
    further = with_fallback(xp, splines.fallback, quantity, Point(lead, n, sigma, loss, higher))
    if is_bound:
        return xp.where(is_low, xp.constant(found) + (further - xp.constant(further)), found)
    return found + xp.where(is_low, rate - held, 0.0) * ((further - found) / step)


@jitable
def _with_or_without_rate(xp: Library, splines: StreamSplines, quantity: int, point: Point) -> Any:
    found = with_fallback(xp, splines.fallback, quantity, point)
    if not xp.may_hold(point.rate == 0):
        return found
    return xp.where(
        point.rate == 0, _undiscounted(xp, splines.undiscounted, quantity, point), found
    )


@jitable
def _undiscounted(xp: Library, splines: Splines, quantity: int, point: Point) -> Any:
    time = (point.sigma / point.loss) ** (2 / 3)
    unit, s = point.loss * time, time / point.n
    w = xp.full_like(s, 0.0) if quantity == BOUNDARY else point.lead / unit
    return unit * look_up(xp, splines, quantity, w, s)


@jitable
def with_fallback(xp: Library, splines: FallbackSplines, quantity: int, point: Point) -> Any:
    """Return `from_origin` from the fallback table.

    The table's unit √T is the undiscounted problem's unit, times (1 + 1/M)^(-1/6).
    """
    lead, n, sigma, loss, rate = point
    time = (sigma / loss) ** (2 / 3)
    epsilon = rate * time
    shrinking = (1 + fallback_lookup.three_halves(xp, epsilon)) ** (-1 / 6)
    unit, ratio = loss * time * shrinking, clip(xp, time / n / shrinking**2, 1 / xp.huge, xp.huge)
    if quantity == BOUNDARY:
        return unit * fallback_lookup.bound(xp, splines, lead >= 0, epsilon, ratio)
    return unit * fallback_lookup.premium(xp, splines, epsilon, ratio, lead / unit)


@jitable
def _nearly_open(
    xp: Library,
    splines: StreamSplines,
    quantity: int,
    w: Any,
    s: Any,
    fallback: Any,
    deepening: Any,
) -> Any:
    """Return `from_origin` for a `fallback` M below the table's least.

    The arguments and the result are in the discounted problem's units.
    """
    b = look_up(xp, splines.discounted, BOUNDARY, xp.full_like(s, 0.0), s)
    if not (splines.cases.fallback and xp.may_hold(fallback > 0)):
        return b if quantity == BOUNDARY else look_up(xp, splines.discounted, PREMIUM, w, s)
    b = xp.where(b > xp.tiny, b, xp.tiny + 1 / xp.huge)
    ratio = clip(xp, fallback / b, 0.0, math.sqrt(xp.huge))
    root = xp.sqrt(1 + ratio**2)
    upper = b / (root + ratio)
    if quantity == BOUNDARY:
        if not xp.may_hold(w < 0):
            return upper
        depth = depth_of_giving_up(xp, splines.fallback, s, fallback)
        return xp.where(w >= 0, upper, depth if deepening is None else deepening * depth)
    shifted = w + (b - upper)  # The two problems' upper bounds then coincide.
    premium = look_up(xp, splines.discounted, PREMIUM, shifted, s)
    rising = (premium + xp.where(shifted >= 0, shifted, 0.0)) * (root + 1) / 2
    if deepening is None:
        goes_on = (rising > fallback / 2) & (fallback > 0)
        share = xp.where(goes_on, 1 - fallback / 2 / xp.where(goes_on, rising, 1.0), 0.0)
    else:  # M/(2A) is 1 at the lower bound, and falls from there at the rate (√2 + depth)/s.
        depth = deepening * depth_of_giving_up(xp, splines.fallback, s, fallback)
        height = clip(xp, w, -depth, upper) + depth
        share = -xp.expm1(-height * (ROOT2 + depth) / clip(xp, s, xp.tiny + 1 / xp.huge, xp.huge))
    corrected = rising * share**2 - xp.where(w >= 0, w, 0.0)
    return xp.where(fallback == 0, premium, xp.where((w < upper) & (corrected > 0), corrected, 0.0))


@jitable
def depth_of_giving_up(xp: Library, splines: FallbackSplines, s: Any, fallback: Any) -> Any:
    """Return the lower bound's distance L from 0, by extending that at the table's least M.

    Down the tail, the value falls like exp(-L²/(2s) - √2·L/s), and one gives up once it is about M.
    So L² + 2√2·L grows with 2s times the `_frozen_depth`, which is ln(1/M) + constant for M ≪ s.
    """
    least = splines.epsilon_max**-1.5
    scale = least / (1 + least) ** (1 / 3)
    ratio = clip(xp, s / scale, 1 / xp.huge, xp.huge)
    epsilon = xp.full_like(s, splines.epsilon_max)
    depth = math.sqrt(scale) * fallback_lookup.bound(xp, splines, s < 0, epsilon, ratio)
    own = _frozen_depth(xp, s / ROOT2 / xp.where(fallback > 0, fallback, least))
    area = depth * (depth + 2 * ROOT2) + 2 * s * (own - _frozen_depth(xp, s / ROOT2 / least))
    return area / (xp.sqrt(2 + area) + ROOT2)


@jitable
def _frozen_depth(xp: Library, ratio: Any) -> Any:
    """Return -lower/b if s stood still, where b = s/√2 and `ratio` is b/M."""
    ratio = clip(xp, ratio, 0.0, xp.huge)
    small = clip(xp, ratio, 0.0, 1e8)  # Beyond this, upper/b is 1 to eight digits.
    return xp.asinh(ratio) - small / (xp.sqrt(1 + small**2) + 1)
