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
from .._support.scalar_math import clip
from . import fallback_lookup
from .fallback_grids import FallbackSplines
from .library import Library
from .lookup import BOUNDARY, PREMIUM, ROOT2
from .splines import Splines

#: At s = 1, slopes are those of the chord from ε = 0 to ε = _CHORD_EPSILON, wherever ε is less.
#: Closer to 0, the table's layers differ by little more than their rounding; further out, the
#: answer bends.
_CHORD_EPSILON = 2e-3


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
    """Return `from_origin` for M ≥ 1e-6. At a small rate, the slopes are those of a chord."""
    lead, n, sigma, loss, rate = point
    if not splines.cases.fallback:
        return _undiscounted(xp, splines.undiscounted, quantity, point)
    is_plain, plain = rate == 0, xp.full_like(n, 0.0)
    if not xp.has_derivatives and not xp.may_hold(rate > 0):
        return _undiscounted(xp, splines.undiscounted, quantity, point)
    if xp.has_derivatives or xp.may_hold(is_plain):
        plain = _undiscounted(xp, splines.undiscounted, quantity, point)
    found = xp.where(is_plain, plain, with_fallback(xp, splines.fallback, quantity, point))
    if not xp.has_derivatives:
        return found
    time = (sigma / loss) ** (2 / 3)
    far_rate = xp.constant(_chord_epsilon(xp, quantity, time / n, lead >= 0) / time)
    far = with_fallback(xp, splines.fallback, quantity, Point(lead, n, sigma, loss, far_rate))
    chord = plain + (far - plain) * (xp.where(rate < far_rate, rate, 0.0) / far_rate)
    return xp.where(rate < far_rate, xp.constant(found) + (chord - xp.constant(chord)), found)


@jitable
def _chord_epsilon(xp: Library, quantity: int, s: Any, is_upper: Any) -> Any:
    """Return the ε, at most 1, below which slopes are read from a chord.

    Below s = 1, discounting acts through ε·s². Above it, the upper bound bends by ε·s, while the
    value hardly feels it: its change is about ε/s of itself, beside a rounding of 1e-7.
    """
    epsilon = _CHORD_EPSILON / clip(xp, s, _CHORD_EPSILON**0.5, 1.0) ** 2
    if quantity == BOUNDARY:
        return xp.where(is_upper, epsilon / clip(xp, s, 1.0, xp.huge), epsilon)
    return epsilon * xp.sqrt(clip(xp, s / 400, 1.0, 1e4))


@jitable
def _undiscounted(xp: Library, splines: Splines, quantity: int, point: Point) -> Any:
    time = (point.sigma / point.loss) ** (2 / 3)
    unit, s = point.loss * time, time / point.n
    w = xp.full_like(s, 0.0) if quantity == BOUNDARY else point.lead / unit
    return unit * xp.look_up(quantity, w, s, splines)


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
    b = xp.look_up(BOUNDARY, xp.full_like(s, 0.0), s, splines.discounted)
    if not (splines.cases.fallback and xp.may_hold(fallback > 0)):
        return b if quantity == BOUNDARY else xp.look_up(PREMIUM, w, s, splines.discounted)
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
    premium = xp.look_up(PREMIUM, shifted, s, splines.discounted)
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
