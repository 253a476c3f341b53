"""A look-up in one tabulated `SamplingProblem`, for floats and for every array library.

The range of n is cut into panels. Across a panel, everything is a Chebyshev polynomial of degree 5
in `coordinate(n)`. Between the two bounds, an answer is a quintic spline in `stretched(z)`, where z
runs from 0 at the lower bound to 1 at the upper:

    bound  = origin + spread·polynomial
    answer = far field + unit·spline

The `spread` is the standard deviation of all that may still be learnt about the mean. A region that
is open below is tabulated down to a few spreads. Its far field is the answer if one samples right
up to the horizon, which is a closed form. `_sampling/tabulation.py` makes the coefficients.

Both sides of each choice are computed, so each gets safe arguments.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._problems.look_times import WHOLE_SLACK
from .._support.b_splines import SUPPORT, Six
from .._support.jit import jitable
from .._support.library import Library, clip
from .lookup import LOWER, PREMIUM, ROOT2, UPPER, VALUE

SAMPLES, PCS = VALUE + 1, VALUE + 2
QUANTITIES = {
    "value": VALUE,
    "premium": PREMIUM,
    "expected_samples": SAMPLES,
    "pcs": PCS,
    "lower": LOWER,
    "upper": UPPER,
}
#: This many samples left stand for no horizon. Its square is finite in float32.
ENDLESS = 1e18
#: Where each part lies in a panel's record: the coordinate at its start, 2/(its width), the whole
#: samples left, the `layer` of `stretched`, and the terms of the two bounds.
_START, _DENSITY, _LEFT, _LAYER, _LOWER_TERMS = range(5)
_UPPER_TERMS, _RECORD = _LOWER_TERMS + SUPPORT, _LOWER_TERMS + 2 * SUPPORT
_FAR = 12.0  # Beyond this many standard deviations, a normal tail is below 1e-32.
#: Gauss's rule on [0, 1]. Ten points give Owen's T to 1e-11.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_GAUSS_RULE = tuple(zip(((_POINTS + 1) / 2).tolist(), (_WEIGHTS / 2).tolist(), strict=True))


class Outline(NamedTuple):
    """What the closed forms need to know of a problem, in the user's units.

    `origin` is the standard or, if the region is open below, the value of sampling for ever.
    `standard` is -inf for none, and `horizon` inf. No sample is taken at any n above `end`.
    """

    sigma: float
    rate: float
    standard: float
    origin: float
    horizon: float
    end: float
    is_discrete: bool
    is_open: bool
    is_free: bool


class Panels(NamedTuple):
    """One quantity of a problem, for n from `low` to `high`.

    `starts` has each panel's least n, and is filled with inf to twice the power of 2 `half`.
    `surface` has, for each panel and degree, the coefficients of a spline with `columns` cells.
    Every n but `low` and `high` counts batches, of `batch` samples each.
    """

    outline: Outline
    low: float
    high: float
    half: int
    columns: int
    starts: Any
    records: Any
    surface: Any
    batch: float = 1.0


@jitable
def evaluate(xp: Library, panels: Panels, quantity: int, point: Any) -> Any:
    """Return one of the `QUANTITIES` at the point (mean, n), or a bound at the point (n,)."""
    outline, mean, n = panels.outline, point[0], point[-1]
    is_within = (n >= panels.low) & (n <= panels.high)
    n = xp.where(is_within, n, panels.low) / panels.batch
    # The answer jumps where horizon - n is whole. Such an n, even rounded up, is below the jump.
    lowered = n * (1 - 2 * xp.epsilon)
    panel = _find_panel(xp, panels, lowered)
    record = panel * _RECORD
    left = _samples_left(xp, panels, record, n)
    is_live = (lowered <= outline.end) & (left > 0)
    left = xp.where(is_live, left, 1.0)

    across = coordinate(xp, outline, n, left) - xp.gather(panels.records, record, _START)
    # The limits lie a little outside the panel, so that rounding cannot cut off a slope.
    along = _chebyshev(
        clip(xp, across * xp.gather(panels.records, record, _DENSITY) - 1, -1.1, 1.1)
    )
    width = spread(xp, outline, n, left)
    lower = width * xp.cell_sum(panels.records, record + _LOWER_TERMS, (), (along,))
    upper = width * xp.cell_sum(panels.records, record + _UPPER_TERMS, (), (along,))
    if quantity <= UPPER:
        return xp.where(is_within, _bound(xp, outline, quantity, is_live, lower, upper), math.nan)

    lead = mean - outline.origin
    goes_on = is_live & ((lead < upper) | outline.is_free) & ((lead > lower) | outline.is_open)
    is_inside = goes_on & (lead > lower) & (lead < upper)
    z = (xp.where(is_inside, lead, lower) - lower) / xp.where(is_inside, upper - lower, 1.0)
    spline = _spline(xp, panels, panel, along, z)
    rest = xp.where(is_inside, spline, 0.0) * unit(xp, outline, quantity, n, left)
    found = _answer(xp, outline, quantity, (mean, n, left), goes_on, rest)
    found = found * panels.batch if quantity == SAMPLES else found
    return xp.where(is_within & (mean == mean), found, math.nan)


@jitable
def _spline(xp: Library, panels: Panels, panel: Any, along: Six, z: Any) -> Any:
    """Return a panel's surface at z, given the Chebyshev polynomials `along` n."""
    layer = xp.gather(panels.records, panel * _RECORD, _LAYER)
    position = stretched(xp, z, layer) * panels.columns
    column, u = xp.split(xp.where(position > 0, position, 0.0), panels.columns - 1)
    stride = panels.columns + SUPPORT - 1
    first = panel * (SUPPORT * stride) + column
    return xp.cell_sum(panels.surface, first, (stride,), (along, xp.weights(u)))


@jitable
def coordinate(xp: Library, outline: Outline, n: Any, left: Any) -> Any:
    """Return ln n or, for a stream with a horizon, ln(n/left), in which the answers are smooth."""
    return xp.log(n if outline.is_discrete or outline.horizon == math.inf else n / left)


@jitable
def spread(xp: Library, outline: Outline, n: Any, left: Any) -> Any:
    """Return the standard deviation of the posterior mean's move over `left` more samples."""
    return outline.sigma / xp.sqrt(n) * xp.sqrt(left / (n + left))


@jitable
def unit(xp: Library, outline: Outline, quantity: int, n: Any, left: Any) -> Any:
    """Return the factor on a quantity's spline, which takes out most of its trend in n."""
    if quantity == SAMPLES:
        return (n + 1) * (left / (n + 1 + left))
    return xp.full_like(n, 1.0) if quantity == PCS else spread(xp, outline, n, left)


@jitable
def stretched(xp: Library, z: Any, layer: Any) -> Any:
    """Map [0, 1] onto itself, so that even nodes crowd within about `layer` of both ends."""
    return 0.5 + xp.log((z + layer) / (1 - z + layer)) / (2 * xp.log(1 + 1 / layer))


@jitable
def far_field(xp: Library, outline: Outline, quantity: int, lead: Any, n: Any, left: Any) -> Any:
    """Return an open region's answer far below: the value less the origin, samples or pcs.

    `lead` is the mean less the origin, and is finite. For a closed region the far field is 0.
    """
    if not outline.is_open or outline.horizon == math.inf:
        return xp.full_like(lead, 1.0 if outline.is_open and quantity == PCS else 0.0)
    if quantity == SAMPLES:
        return left + xp.full_like(lead, 0.0)
    keep, floor = xp.exp(-outline.rate * left), outline.standard - outline.origin
    if floor == -math.inf:
        return xp.full_like(lead, 1.0) if quantity == PCS else keep * lead
    gap = xp.where(lead >= floor, lead - floor, floor - lead)
    if quantity == PCS:
        z = _in_deviations(xp, gap, outline.sigma / xp.sqrt(n))
        return 1 - 2 * owens_t(xp, z, xp.sqrt(n / left))
    width = spread(xp, outline, n, left)
    z = _in_deviations(xp, gap, width)
    option = width * (xp.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * _tail(xp, z))
    return keep * (xp.where(lead >= floor, lead, floor) + xp.where(z < _FAR, option, 0.0))


@jitable
def _answer(
    xp: Library, outline: Outline, quantity: int, state: Any, goes_on: Any, rest: Any
) -> Any:
    """Return the answer at the state (mean, n, left), from the `rest` that the spline adds."""
    mean, n, left = state
    lead = clip(xp, xp.where(mean == mean, mean - outline.origin, 0.0), -xp.huge, xp.huge)
    onward = far_field(xp, outline, quantity, lead, n, left) + rest
    if quantity == SAMPLES:
        is_endless = outline.is_open and outline.horizon == math.inf
        return xp.where(goes_on, math.inf if is_endless else clip(xp, onward, 0.0, left), 0.0)
    if quantity == PCS:
        level = outline.origin if outline.horizon == math.inf else outline.standard
        gap = lead - max(level - outline.origin, -xp.huge)
        z = _in_deviations(xp, xp.where(gap >= 0, gap, -gap), outline.sigma / xp.sqrt(n))
        at_once = xp.where((level == -math.inf) | (z >= _FAR), 1.0, 1 - _tail(xp, z))
        return xp.where(goes_on, clip(xp, onward, 0.0, 1.0), at_once)
    floor = outline.standard - outline.origin
    premium = onward - xp.where(lead >= floor, lead, floor)
    is_unbounded = (mean == -math.inf) & (floor == -math.inf)
    gains = goes_on & (premium > 0)
    if quantity == PREMIUM:
        return xp.where(is_unbounded, math.inf, xp.where(gains, premium, 0.0))
    at_once = xp.where(mean >= outline.standard, mean, outline.standard)
    is_lost = is_unbounded & (outline.horizon < math.inf)
    return xp.where(is_lost, mean, xp.where(gains, outline.origin + onward, at_once))


@jitable
def _bound(xp: Library, outline: Outline, side: int, is_live: Any, lower: Any, upper: Any) -> Any:
    """Return a bound, from the tabulated ones less the origin. Both close on the standard."""
    if side == LOWER:
        live = -math.inf if outline.is_open else outline.origin + xp.where(lower < 0, lower, 0.0)
    else:
        live = math.inf if outline.is_free else outline.origin + xp.where(upper > 0, upper, 0.0)
    return xp.where(is_live, live, outline.standard)


@jitable
def _find_panel(xp: Library, panels: Panels, n: Any) -> Any:
    """Return the last panel that starts below n, or the first. This is a binary search."""
    panel, step = xp.split(xp.full_like(n, 0.0), 0)[0], panels.half
    while step:
        panel = xp.where(xp.gather(panels.starts, panel + step, 0) < n, panel + step, panel)
        step //= 2
    return panel


@jitable
def _samples_left(xp: Library, panels: Panels, record: Any, n: Any) -> Any:
    outline = panels.outline
    if not outline.is_discrete and outline.horizon < math.inf:
        return outline.horizon - n
    # Near the horizon, a jump of the answer must lie where the type can tell n apart.
    is_near = outline.horizon < 2 * min(outline.end, panels.high / panels.batch)
    if is_near and outline.horizon * xp.epsilon > (2 if outline.is_free else 0.05):
        raise ValueError("this precision cannot count the samples up to the horizon; use float64")
    if outline.is_free:  # Everything is then a closed form, and there is only one panel.
        # Whole parts and fractions are subtracted apart, so that float32 loses no sample.
        whole, fraction = xp.floor(xp.constant(n)), outline.horizon % 1
        slack = clip(xp, 2 * xp.epsilon * whole, 0.0, 0.25) + 2**-52 * min(outline.horizon, 1e14)
        carry = xp.floor(fraction - (xp.constant(n) - whole) + slack + WHOLE_SLACK)
        return (outline.horizon - fraction) - whole + carry
    return xp.gather(panels.records, record, _LEFT)


@jitable
def _chebyshev(x: Any) -> Six:
    """Return the Chebyshev polynomials of degree 0 to 5 at x."""
    second = 2 * x * x - 1
    third = 2 * x * second - x
    fourth = 2 * x * third - second
    return 1.0 + 0.0 * x, x, second, third, fourth, 2 * x * fourth - third


@jitable
def _in_deviations(xp: Library, gap: Any, deviation: Any) -> Any:
    """Return min(gap/deviation, _FAR), with no overflow on the way."""
    is_near = gap < _FAR * deviation
    return xp.where(is_near, xp.where(is_near, gap, 0.0) / deviation, _FAR)


@jitable
def _tail(xp: Library, z: Any) -> Any:
    return xp.erfc(z / ROOT2) / 2


@jitable
def owens_t(xp: Library, h: Any, a: Any) -> Any:
    """Return T(h, a) = ∫ exp(-h²(1 + x²)/2)/(2π(1 + x²)) dx, from 0 to a, for h ≥ 0 and a > 0.

    For a > 1, it is (Q(h) + Q(ah))/2 - Q(h)·Q(ah) - T(ah, 1/a), where Q is the normal tail.
    """
    is_steep, ah = a > 1, clip(xp, a * h, 0.0, _FAR)
    height, reach = xp.where(is_steep, ah, h), xp.where(is_steep, 1 / a, a)
    total = 0.0 * h
    for x, weight in _GAUSS_RULE:
        growth = 1 + (reach * x) ** 2
        total = total + weight * xp.exp(-height * height * growth / 2) / growth
    total = total * reach / (2 * math.pi)
    near, far = _tail(xp, h), _tail(xp, ah)
    return xp.where(is_steep, (near + far) / 2 - near * far - total, total)
