"""Whole samples without a horizon: the diffusion's answer, times a tabled factor that is near 1.

Lengths are counted in steps d = σ/√(n(n + 1)), and a = exp(-rate). A problem is then given by n,
the rate, and the price p = loss/(a·d). Its region closes at t = 0, where t = -ln(p·√(2π)).

The *reference* is the diffusion with σ = n + 1 after n + 1 samples, which has the same step and the
same posterior deviation, with the loss p and the rate 1 - a. Let B be its bound on one side, P its
premium, and ρ = 0.5826 a Gaussian walk's overshoot. With a distance y from the origin,

    bound b = B²/(B + ρ)·(1 - exp(-2t))·exp(bounds' spline),
    premium = P(y·B/(b + ρ))·(1 - (ρ/(b - y + ρ))²)·exp(premium's spline).

Above the origin y and b are in units of a·d, and below it in units of d. The premium is always in
units of a·d. Below the origin of an open region it is just P(y)·exp(premium's spline).

Without the splines, a wide region already has its bound ρ inside the diffusion's. So the splines
are of second order in 1/b and 1/√n, and vanish at the far ends of their axes.

A coordinate runs from 0 to 1 along its axis. See `library` for the argument `xp`.
"""

import math
from typing import Any, NamedTuple

from .._problems.standardized import OVERSHOOT, S_RANGE
from .._support.jit import jitable
from .._support.library import Library, clip
from . import stream_lookup
from .fallback_grids import LEAST_FALLBACK
from .lookup import BOUNDARY, PREMIUM
from .stream_lookup import Point, StreamSplines
from .tensor import TensorSpline, spline_at

ROOT_2PI = math.sqrt(2 * math.pi)
#: The splines are constant beyond these, where they change by under 1e-7.
LEAST_N, MOST_N, MOST_RATE = 1e-7, 1e7, 20.0
#: At this t the reference reaches the top of the diffusion's tables, if n is small.
MOST_T = 31.0
#: Nodes lie evenly in ln(t + _FINE_T) up to about _EVEN_T, and evenly in t beyond. They crowd near
#: the closing for the kinks that the second and the third sample leave as they begin to pay.
_FINE_T, _EVEN_T = 0.2, 7.0
_T_LENGTH = math.log(1 + MOST_T / _FINE_T) + MOST_T / _EVEN_T
#: Nodes lie evenly in ln n within about this distance of n = 1, and more thinly further out.
_EVEN_LOG_N = 2.0
_N_ENDS = math.asinh(math.log(MOST_N) / _EVEN_LOG_N)
#: This share of the nodes along the rate lie evenly in √(rate + _STRONG_RATE). Under strong
#: discounting a deep lower bound bends wherever its best way back takes one step fewer.
_STRONG_SHARE, _STRONG_RATE = 0.5, 0.05
_STRONG_LENGTH = math.sqrt(MOST_RATE + _STRONG_RATE) - math.sqrt(_STRONG_RATE)
_DEPTH = 5.0  # A bound for cheap samples lies about this many posterior deviations out.
#: Nodes crowd within about this share of the way from the origin to a bound, at both ends.
_CROWDED = 0.3
_OPEN_EXPONENT = 14.0  # An open region's spline ends where the premium has fallen by exp(-14).
#: The ends of the axes of `WholeSplines.deepening`: s, and the least M.
DEEP_S, DEEPEST_FALLBACK = (1e-4, S_RANGE[1]), 1e-19


class WholeSplines(NamedTuple):
    """The splines of the table for whole samples. A block is a side: the lower, then the upper.

    Attributes
    ----------
    plain_bound
        Along t and n, at a rate of 0. Its nodes are fine enough for the kinks.
    bounds
        Along t, n and the rate. It holds what a·`plain_bound` leaves, which has little of the
        kinks.
    premium
        Along t, n, the rate and the position.
    plain_premium
        The same at a rate of 0, which is quicker to read.
    open_bound, open_premium
        For an open region, along n and the rate; and for the premium, the position too.
    deepening
        The logarithm of the diffusion's lower bound over its asymptotic form, along M and s, for M
        below the fallback table's least.
    """

    plain_bound: TensorSpline
    bounds: TensorSpline
    premium: TensorSpline
    plain_premium: TensorSpline
    open_bound: TensorSpline
    open_premium: TensorSpline
    deepening: TensorSpline


@jitable
def t_coordinate(xp: Library, t: Any) -> Any:
    """Return the coordinate of a t from 0 to `MOST_T`."""
    return (xp.log(1 + t * (1 / _FINE_T)) + t * (1 / _EVEN_T)) * (1 / _T_LENGTH)


@jitable
def n_coordinate(xp: Library, n: Any) -> Any:
    """Return the coordinate of an n from `LEAST_N` to `MOST_N`."""
    y = xp.log(n) * (1 / _EVEN_LOG_N)
    return 0.5 + xp.log(y + xp.sqrt(1 + y * y)) * (0.5 / _N_ENDS)  # This is asinh(y), only quicker.


@jitable
def rate_coordinate(xp: Library, rate: Any, price: Any, n: Any) -> Any:
    """Return the coordinate of a rate from 0 to `MOST_RATE`, in a closed region.

    It is linear up to the rate at which the interest on the upper bound rivals the price. That
    bound is at most about _DEPTH/(price + 1/√(n + 1)) steps, so the slope at a rate of 0 is
    resolved.
    """
    rival = price * (price + 1 / xp.sqrt(n + 1)) * (1 / _DEPTH)
    weak = xp.log(1 - xp.expm1(-rate) / rival) / xp.log(1 - math.expm1(-MOST_RATE) / rival)
    strong = (xp.sqrt(rate + _STRONG_RATE) - math.sqrt(_STRONG_RATE)) * (1 / _STRONG_LENGTH)
    return weak + _STRONG_SHARE * (strong - weak)


@jitable
def open_rate_coordinate(xp: Library, rate: Any, n: Any) -> Any:
    """Return the coordinate of a rate in an open region. At 0, the reference has s = 2e9."""
    own = xp.sqrt(1 + xp.log(MOST_RATE / rate)) - 1
    most = xp.sqrt(1 + xp.log((MOST_RATE * S_RANGE[1]) * (n + 1))) - 1
    return xp.where(own < most, 1 - own / most, 0.0)


@jitable
def position_coordinate(xp: Library, share: Any) -> Any:
    """Return the coordinate of a `share` of the way from the origin to a bound."""
    odds = (share + _CROWDED) / (1 + _CROWDED - share)
    return 0.5 + xp.log(odds) * (0.5 / math.log(1 + 1 / _CROWDED))


@jitable
def deep_coordinates(xp: Library, s: Any, fallback: Any) -> tuple[Any, Any]:
    """Return the coordinates of M, which is uniform in ln ln(1/M), and of s, in asinh(ln(s)/3)."""
    depth = xp.log(clip(xp, fallback, DEEPEST_FALLBACK, LEAST_FALLBACK)) / math.log(LEAST_FALLBACK)
    first, last = math.asinh(math.log(DEEP_S[0]) / 3), math.asinh(math.log(DEEP_S[1]) / 3)
    return (
        xp.log(depth) / math.log(math.log(DEEPEST_FALLBACK) / math.log(LEAST_FALLBACK)),
        (xp.asinh(xp.log(clip(xp, s, DEEP_S[0], DEEP_S[1])) / 3) - first) / (last - first),
    )


@jitable
def open_reach(xp: Library, n: Any, rate: Any) -> Any:
    """Return how many steps below the origin an open region's spline reaches.

    The cheapest path back from y steps costs y²/(2(n + 1)) + y·√(2·rate), or y²/2 in one step.
    """
    area = 2 * _OPEN_EXPONENT * (n + 1)
    pull = xp.sqrt(2 * rate * n * (n + 1))
    gradual = area / (xp.sqrt(pull**2 + area) + pull)
    return (gradual**4 + (2 * _OPEN_EXPONENT) ** 2) ** 0.25


@jitable
def deepening_of(xp: Library, stream: StreamSplines, deep: TensorSpline, reference: Point) -> Any:
    """Return the factor on the asymptotic form of the reference's lower bound."""
    _, n, sigma, loss, rate = reference
    is_deep = (loss > 0) & (loss < LEAST_FALLBACK * sigma * rate * xp.sqrt(xp.constant(rate)))
    if not (stream.cases.discounted and stream.cases.fallback and xp.may_hold(is_deep)):
        return xp.full_like(n, 1.0)
    rate = xp.where(is_deep, rate, 1.0)
    coordinates = deep_coordinates(xp, 1 / (rate * n), loss / (sigma * rate * xp.sqrt(rate)))
    return xp.exp(spline_at(xp, deep, 0, coordinates))


@jitable
def reference_bound(xp: Library, diffusion: Any, price: Any) -> Any:
    """Return the bound without its spline, from the reference `diffusion`'s."""
    return diffusion * (diffusion / (diffusion + OVERSHOOT)) * (1 - (price * ROOT_2PI) ** 2)


@jitable
def reference_premium(
    xp: Library, stream: StreamSplines, reference: Point, bounds: Any, deepening: Any
) -> Any:
    """Return the premium without its spline, within the region. `bounds` are B and b."""
    (y, n, sigma, loss, rate), (diffusion, bound) = reference, bounds
    is_tail = (loss == 0) & (y < 0)
    similar = Point(
        xp.where(is_tail, y, y * (diffusion / (bound + OVERSHOOT))), n, sigma, loss, rate
    )
    z = xp.where(is_tail, 1.0, bound - xp.where(y < 0, -y, y))
    layer = (z / (z + OVERSHOOT)) * ((z + 2 * OVERSHOOT) / (z + OVERSHOOT))
    premium = stream_lookup.from_origin(xp, stream, PREMIUM, similar, deepening)
    return premium * xp.where(is_tail, 1.0, layer)


@jitable
def from_origin(
    xp: Library, stream: StreamSplines, whole: WholeSplines, quantity: int, point: Point
) -> Any:
    """Return the bound's distance from the origin on the side of the point, or the premium there.

    It has three parts: the reference diffusion's bound, that bound times its stored factor, and the
    premium likewise. With the step d and the discount factor a, `gain` is a·d and `price` is
    loss/(a·d). Distances are counted in `unit`, which is a·d above the origin and d below it.
    """
    lead, n, sigma, loss, rate = point
    step, keep = sigma / xp.sqrt(n) / xp.sqrt(n + 1), xp.exp(-rate)
    gain = keep * step
    pays, is_upper = loss * ROOT_2PI < gain, lead >= 0
    gain = xp.where(pays, gain, 1.0)
    price = xp.where(pays, loss, 0.1) / gain
    unit, rate = xp.where(is_upper, gain, step), clip(xp, rate, 0.0, MOST_RATE)
    # Long before this n, s stands still for the reference. It keeps its powers within range.
    later = clip(xp, n, 0.0, xp.huge**0.4) + 1
    side = Point(xp.where(is_upper, 1.0, -1.0), later, later, price, -xp.expm1(-rate))
    deepening = deepening_of(xp, stream, whole.deepening, side)
    diffusion = stream_lookup.from_origin(xp, stream, BOUNDARY, side, deepening)

    n = clip(xp, n, LEAST_N, MOST_N)
    place = _place(xp, stream, price, n, rate)
    bound = reference_bound(xp, diffusion, price)
    bound = bound * xp.exp(_bounds_spline(xp, stream, whole, is_upper, place, keep))
    if quantity == BOUNDARY:
        return xp.where(pays, unit * bound, 0.0)

    is_tail, distance = place.is_open & (lead < 0), xp.where(is_upper, lead, -lead)
    goes_on = pays & (is_tail | (distance < unit * bound))
    y = xp.where(goes_on, distance, 0.0) / unit
    reach = bound
    if xp.may_hold(is_tail):
        reach = xp.where(is_tail, open_reach(xp, later - 1, xp.where(is_tail, rate, 1.0)), bound)
    position = position_coordinate(xp, clip(xp, y, 0.0, reach) / reach)
    reference = Point(side.lead * y, later, later, price, side.rate)
    premium = reference_premium(xp, stream, reference, (diffusion, bound), deepening)
    premium = premium * xp.exp(_premium_spline(xp, stream, whole, is_upper, place, position))
    return xp.where(goes_on, gain * premium, 0.0)


class _Place(NamedTuple):
    """A problem's coordinates, and which splines hold it. The open one has no t."""

    t: Any
    n: Any
    rate: Any
    is_open: Any
    is_general: Any


@jitable
def _place(xp: Library, stream: StreamSplines, price: Any, n: Any, rate: Any) -> _Place:
    is_open, along_t, along_rate = price == 0, xp.full_like(n, 0.0), xp.full_like(n, 0.0)
    # A slope in the rate needs the general splines, even where the rate is 0.
    is_general = (price > 0) & ((rate > 0) | xp.has_derivatives)
    if xp.may_hold(price > 0):
        price = clip(xp, price, math.exp(-MOST_T) / ROOT_2PI, 1.0)
        along_t = t_coordinate(xp, -xp.log(price * ROOT_2PI))
    if stream.cases.fallback and xp.may_hold(is_general):
        along_rate = rate_coordinate(xp, rate, price, n)
    if stream.cases.discounted and xp.may_hold(is_open):
        of_open = open_rate_coordinate(xp, xp.where(is_open, rate, 1.0), n)
        along_rate = xp.where(is_open, of_open, along_rate)
    return _Place(along_t, n_coordinate(xp, n), along_rate, is_open, is_general)


@jitable
def _bounds_spline(
    xp: Library, stream: StreamSplines, whole: WholeSplines, is_upper: Any, place: _Place, keep: Any
) -> Any:
    t, n, rate, is_open, is_general = place
    found = xp.full_like(n, 0.0)
    if (stream.cases.undiscounted or stream.cases.fallback) and xp.may_hold(
        xp.where(is_open, False, True)
    ):
        found = keep * spline_at(xp, whole.plain_bound, 0, (t, n))
    if stream.cases.fallback and xp.may_hold(is_general):
        found = found + xp.where(
            is_general, spline_at(xp, whole.bounds, is_upper, (t, n, rate)), 0.0
        )
    if stream.cases.discounted and xp.may_hold(is_open):
        found = xp.where(is_open, spline_at(xp, whole.open_bound, 0, (n, rate)), found)
    return found


@jitable
def _premium_spline(
    xp: Library,
    stream: StreamSplines,
    whole: WholeSplines,
    is_upper: Any,
    place: _Place,
    position: Any,
) -> Any:
    t, n, rate, is_open, is_general = place
    found = xp.full_like(n, 0.0)
    if _needs_plain(xp, stream, place):
        found = spline_at(xp, whole.plain_premium, 0, (t, n, position))
    if stream.cases.fallback and xp.may_hold(is_general):
        general = spline_at(xp, whole.premium, is_upper, (t, n, rate, position))
        found = xp.where(is_general, general, found)
    if stream.cases.discounted and xp.may_hold(is_open):
        of_open = spline_at(xp, whole.open_premium, is_upper, (n, rate, position))
        found = xp.where(is_open, of_open, found)
    return found


@jitable
def _needs_plain(xp: Library, stream: StreamSplines, place: _Place) -> bool:
    """Return whether any point may need the splines for a rate of 0."""
    if not stream.cases.fallback:
        return stream.cases.undiscounted
    return not xp.has_derivatives and xp.may_hold(place.is_open == place.is_general)
