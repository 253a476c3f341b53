"""Bellman's recursion for whole samples, in some hundreds of steps however many samples pay.

Take σ = 1, and let x be the mean less the origin. With a = exp(-rate) and a step d = 1/√(n(n + 1)),

    U(x, n) = max(R(x, n), -loss + a·E U(x + d·Z, n + 1)),

where R = E max(x + f·Z, floor) is the reward, and f the move that the samples in flight will make.

Away from the bounds, looking only at every m-th sample loses m/4 samples' worth, since 1/4 is the
variance of a Gaussian walk's overshoot. With the diffusion's value V,

    U ≈ V - m·(cost + rate·V)/4.

So only the first steps of a sweep are single samples. Further on, where the diffusion is all that
matters, they grow geometrically, and what their length loses is given back: a step of m samples
that is followed by one of m' is charged and discounted as m - (m' - m)/4 samples.

What is carried is the excess U - B, which vanishes far from the bounds. For a closed region the
base B is R. For one that is open below, it is N + (1 - k)·max(x, 0), where N is the value of
sampling right up to the horizon and k the discount factor until then.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._support.arguments import Array
from ..._support.jit import compiled, jitable
from ..._support.threads import checkpoint
from .panels import LONGEST_CUT, add_gaussians, count_nodes, fill_nodes, sum_gaussians

#: A step that starts k samples after the n asked about takes k/_NEAR_STEPS samples, and at least
#: one. That leaves under 1e-5 of σ/√n, and the error falls like the power 1.5 of that share.
_NEAR_STEPS = 160.0
#: Further on a step matters less, and the divisor falls to _FAR_STEPS. It falls like the fourth
#: root of the posterior variance, and by exp(-_FADING) over all that discounting does not hide.
_FAR_STEPS, _FADING = 16.0, 2.0
#: A step takes at most 1/_HORIZON_STEPS of the samples left, since the quarter is not lost at the
#: end.
_HORIZON_STEPS = 48.0
#: A delay or an open region flattens the premium, so a bound needs steps this much finer.
_FLAT = 2.0
#: Looks that are m samples apart lose m·(1/4 + _NEXT_TERM·√(rate·m)) samples' worth. This constant
#: is fitted to sweeps of single samples. It makes a deep lower bound's error ten times smaller.
_NEXT_TERM = 0.058
#: Beyond this multiple of n nothing is left to learn, and a single sample is lost in rounding.
_FARTHEST = 1e14
_HIDDEN_EXPONENT = 20.0  # What is discounted by exp(-20) is left out.
_TAIL_EXPONENT = 20.0  # An open region is followed until its excess has fallen by exp(-20).
_CUT = 6.5  # A Gaussian is cut off this many standard deviations beyond the likeliest move.
_NO_OPTION = 38.0  # Beyond this many standard deviations, an option's value underflows.
_ROOT_TOLERANCE = 1e-10  # A bound is placed to this share of a step, or of itself if that is less.
_SCANS, _SCAN_POINTS = 6, 9  # The search for a region narrows fourfold in each of six scans.


class Walk(NamedTuple):
    """A problem with whole samples and σ = 1.

    Attributes
    ----------
    loss
        A sample's cost, plus the interest that it loses on the fallback. If this is 0, the region
        is open below, and the origin is the value of sampling for ever.
    rate
        The discount rate per sample.
    floor
        The fallback less the origin: 0 for a closed region, and -inf for none.
    last
        The n after the last sample that the horizon allows, or inf.
    delay
        The samples in flight.
    """

    loss: float
    rate: float
    floor: float = 0.0
    last: float = math.inf
    delay: float = 0.0

    @property
    def closing(self) -> float:
        """The n from which no sample pays, even at x = 0: there a·d/√(2π) = loss."""
        if not self.loss:
            return math.inf
        root = math.exp(-self.rate) / math.sqrt(2 * math.pi) / self.loss
        return root * (root / (math.hypot(root, 0.5) + 0.5))

    def memory(self, n: float) -> float:
        """Return the samples from n on, beyond which discounting hides everything."""
        # A path from a deep lower bound comes back while it is discounted by about exp(-depth/2).
        depth = math.log1p(spread(n, 1.0) / self.loss) if self.loss else 0.0
        return (_HIDDEN_EXPONENT + depth) / self.rate if self.rate else math.inf

    def end(self, n: float) -> float:
        """Return the n at which a sweep down to n may begin, if no horizon comes first."""
        return min(self.closing + 1, n + 1 + self.memory(n), _FARTHEST * (n + 1))


class Step(NamedTuple):
    """The step from a look at `n`, which takes `samples`.

    Attributes
    ----------
    keep, lost, charge
        Its discount factor, 1 less that, and its discounted loss.
    deviation, cut
        The standard deviation of its move, and how many of those the move may cover.
    in_flight, with_step, to_horizon
        The standard deviation of the move that the samples in flight make: alone, with this step's,
        and with all that the horizon allows.
    lost_now, lost_later
        1 less the discount factor until the horizon, from this look and from the next.
    """

    n: float
    samples: float
    keep: float
    lost: float
    charge: float
    deviation: float
    cut: float
    in_flight: float
    with_step: float
    to_horizon: float
    lost_now: float
    lost_later: float


class Look(NamedTuple):
    """A solved look: its bounds, and the `masses` of the next look's excess at its `nodes`.

    The bounds are equal if no sample pays. An open region's `lower` is where its nodes end.
    """

    step: Step
    lower: float
    upper: float
    nodes: Array
    masses: Array


def first_look(walk: Walk, n: float, fineness: float = 1.0) -> Look:
    """Return the look at n, by a short sweep. With a `fineness` of inf, all steps are single."""
    memory, end = walk.memory(n), walk.end(n)
    fineness *= _FLAT if walk.delay or not walk.loss else 1
    span = float(round(walk.last - n) if walk.last <= end else max(math.ceil(end - n), 1))
    samples = compiled(_schedule, allocates=True)(
        n + walk.delay, memory, span, walk.last <= end, fineness
    )
    nothing = Look(Step(*[math.nan] * len(Step._fields)), 0.0, 0.0, np.empty(0), np.empty(0))
    return _swept(walk, n + np.append(0.0, samples[:-1].cumsum()), samples, nothing)


def look_before(walk: Walk, n: float, later: Look) -> Look:
    """Return the look at n, by single steps from one a whole number of samples `later`."""
    times = n + np.arange(round(later.step.n - n), dtype=float)
    return _swept(walk, times, np.ones_like(times), later)


def premium_at(walk: Walk, look: Look, x: Array) -> Array:
    """Return the value less the reward of stopping, at any finite x."""
    found = np.empty(len(x))
    compiled(_fill_premium)(walk, look, np.array(x, float), found)
    return found


def _swept(walk: Walk, times: Array, samples: Array, later: Look) -> Look:
    checkpoint()
    return compiled(_sweep, allocates=True)(walk, times, samples, later)


def _schedule(n: float, memory: float, span: float, ends: bool, fineness: float) -> Array:
    """Return the samples that each step takes, once n have been started. They add up to `span`.

    Discounting hides what lies over `memory` samples ahead. If the span `ends` at a horizon, the
    steps shrink to single samples again.
    """
    steps, taken = [1.0], 1.0
    while taken < span:
        weight = (n / (n + taken)) ** 0.25 * math.exp(-_FADING * taken / memory)
        size = taken / (_FAR_STEPS + (_NEAR_STEPS - _FAR_STEPS) * weight)
        if ends:
            size = min(size, (span - taken) / _HORIZON_STEPS)
        steps.append(max(size / fineness, 1.0, taken / _FARTHEST))
        taken += steps[-1]
    samples = np.array(steps)
    if taken > span:  # The long steps share the excess.
        samples = 1 + (samples - 1) * ((span - len(steps)) / (taken - len(steps)))
    return samples


def _sweep(walk: Walk, times: Array, samples: Array, look: Look) -> Look:
    """Return the look at the first of the `times`, from the `look` that follows the last."""
    for j in range(len(times) - 1, -1, -1):
        later, is_first = look.step, math.isnan(look.step.n)
        step = _step(walk, times[j], samples[j], samples[j] if is_first else later.samples)
        breaks = np.zeros(0) if is_first else np.sort(np.array(_breaks(walk, look, step)))
        finest = min(step.deviation, later.deviation)
        size = count_nodes(breaks, finest)
        nodes, masses, excess = np.empty(size), np.empty(size), np.zeros(size)
        fill_nodes(breaks, finest, nodes, masses)
        add_gaussians(look.nodes, look.masses, later.deviation, later.cut, nodes, excess)
        for i in range(size):
            if nodes[i] < look.upper:
                masses[i] *= later.keep * excess[i] + _gain(walk, later, nodes[i])
            else:
                masses[i] *= _on_stopping(walk, later, nodes[i])
        lower, upper = _bounds(walk, Look(step, look.lower, look.upper, nodes, masses))
        look = Look(step, lower, upper, nodes, masses)
    return look


@jitable
def _step(walk: Walk, n: float, samples: float, next_samples: float) -> Step:
    rate, delay, left = walk.rate, walk.delay, walk.last - n
    charged = samples + _wasted(rate, samples) - _wasted(rate, next_samples)
    lost = -math.expm1(-rate * charged)
    charge = walk.loss * (lost / -math.expm1(-rate) if rate else charged)
    deviation = spread(n, samples)
    # At a bound, the premium's logarithm falls by up to this much over a standard deviation.
    until_horizon = left + _wasted(rate, samples) - _wasted(rate, 1.0)
    lost_now = -math.expm1(-rate * until_horizon) if rate else 0.0
    depth = math.sqrt(
        2 * max(-math.log(charge / deviation + lost if charge else lost / lost_now), 0)
    )
    steepness = depth * deviation / spread(n, left) + math.sqrt(2 * rate * samples)
    return Step(
        n=n,
        samples=samples,
        keep=math.exp(-rate * charged),
        lost=lost,
        charge=charge,
        deviation=deviation,
        cut=min(_CUT + steepness, LONGEST_CUT),
        in_flight=spread(n, delay),
        with_step=spread(n, delay + samples),
        to_horizon=spread(n, delay + left),
        lost_now=lost_now,
        lost_later=-math.expm1(-rate * (until_horizon - charged)) if rate else 0.0,
    )


@jitable
def _wasted(rate: float, samples: float) -> float:
    """Return the samples' worth that is lost by looking only after every so many `samples`."""
    return samples * (0.25 + _NEXT_TERM * math.sqrt(rate * samples))


@jitable
def spread(n: float, samples: float) -> float:
    """Return the standard deviation of the mean's move over more `samples`, which may be inf."""
    return math.sqrt((samples / (n + samples) if samples < math.inf else 1.0) / n)


@jitable
def _option(gap: float, spread: float, cut: float = _NO_OPTION) -> float:
    """Return E max(spread·Z - |gap|, 0), or 0 if the gap is over `cut` spreads."""
    if not abs(gap) < cut * spread:
        return 0.0
    z = abs(gap) / spread
    density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    return spread * (density - z * math.erfc(z / math.sqrt(2)) / 2)


@jitable
def _gain(walk: Walk, step: Step, x: float) -> float:
    """Return what one step gains in the base B alone: a·E B(next look) - B - the charge."""
    if not walk.loss:
        option = step.lost_later * _option(x, step.deviation, step.cut)
    else:
        option = _option(x, step.with_step, _NO_OPTION if walk.delay else step.cut)
    before = _option(x, step.in_flight) if walk.loss else 0.0
    return step.keep * option - before - step.lost * max(x, 0.0) - step.charge


@jitable
def _on_stopping(walk: Walk, step: Step, x: float) -> float:
    """Return the excess if one stops, R - B."""
    if walk.loss:
        return 0.0
    options = _option(x - walk.floor, step.in_flight)
    if step.lost_now < 1:
        options -= (1 - step.lost_now) * _option(x - walk.floor, step.to_horizon)
    return step.lost_now * max(min(x, 0.0), walk.floor) + options


@jitable
def _advantage(walk: Walk, look: Look, x: float) -> float:
    """Return the value of going on less that of stopping."""
    step = look.step
    onward = sum_gaussians(look.nodes, look.masses, step.deviation, step.cut, x)
    return step.keep * onward + _gain(walk, step, x) - _on_stopping(walk, step, x)


def _fill_premium(walk: Walk, look: Look, x: Array, out: Array) -> None:
    for i in range(len(x)):
        goes_on = x[i] < look.upper and (x[i] > look.lower or not walk.loss)
        out[i] = max(_advantage(walk, look, x[i]), 0.0) if goes_on else 0.0


@jitable
def _breaks(walk: Walk, look: Look, before: Step) -> tuple[float, ...]:
    """Return, in any order, the ends and the kinks of a look's excess, for the step `before` it."""
    step, low, high = look.step, look.lower, look.upper
    if not walk.loss and walk.floor > -math.inf and (walk.delay or step.lost_now < 1):
        options_end = max(walk.floor + _CUT * step.to_horizon, high + _CUT * step.deviation)
        high = min(max(options_end, 1.5 * high), high + 3 * before.cut * before.deviation)
    # Few samples in flight round the reward's kink on a scale of their own.
    bend = _CUT * step.in_flight if step.in_flight < step.deviation else 0.0
    below, above = (walk.floor - bend, walk.floor + bend) if bend else (0.0, 0.0)
    below, kink, above = (
        min(max(below, low), high),
        min(max(0.0, low), high),
        min(max(above, low), high),
    )
    return low, below, kink, above, look.upper, high


@jitable
def _bounds(walk: Walk, look: Look) -> tuple[float, float]:
    """Return a look's (lower, upper). On entry, its own fields hold those of the next look."""
    step = look.step
    if walk.loss:
        inside = _within_region(walk, look)
        if math.isnan(inside):
            return 0.0, 0.0
        upper = _root(walk, look, inside, look.upper, 1.0)
        return (_root(walk, look, inside, look.lower, -1.0) if walk.rate else -upper), upper
    # The cheapest path back from -reach costs reach²/(2·variance) + reach·√(2·rate·samples)/d.
    variance = spread(step.n, walk.last - step.n) ** 2
    pull = math.sqrt(2 * walk.rate * step.samples) * variance / step.deviation
    area = 2 * _TAIL_EXPONENT * variance
    reach = max(area / (math.sqrt(pull**2 + area) + pull), _CUT * step.deviation)
    inside, stride = min(look.upper, 0.0) if walk.delay else 0.0, step.deviation
    while walk.delay and not _advantage(walk, look, inside) > 0:
        if inside < -_NO_OPTION * step.with_step:
            return inside - reach, inside
        inside, stride = inside - stride, stride * 1.5
    upper = _root(walk, look, inside, look.upper, 1.0)
    return min(upper, 0.0) - reach, upper


@jitable
def _within_region(walk: Walk, look: Look) -> float:
    """Return a point at which going on pays, or NaN if there is none.

    The advantage is largest at 0, unless a delay and discounting move its peak below that.
    """
    if _advantage(walk, look, 0.0) > 0:
        return 0.0
    if not (walk.delay and walk.rate):
        return math.nan
    half = LONGEST_CUT * look.step.with_step / 2
    best, centre = -math.inf, (look.lower + look.upper) / 2
    if _advantage(walk, look, centre) > 0:
        return centre
    centre = -half
    for _ in range(_SCANS):
        first, spacing = centre - half, 2 * half / (_SCAN_POINTS - 1)
        for k in range(_SCAN_POINTS):
            advantage = _advantage(walk, look, first + k * spacing)
            if advantage >= best:
                best, centre = advantage, first + k * spacing
        half = spacing
    return centre if best > 0 else math.nan


@jitable
def _root(walk: Walk, look: Look, inside: float, guess: float, side: float) -> float:
    """Return the bound on one `side` (±1) of a point `inside` the region, by the Illinois rule."""
    deviation = look.step.deviation
    outside = guess if side * (guess - inside) > 0 else inside + side * deviation / 4
    at_inside, at_outside, stride = math.nan, _advantage(walk, look, outside), deviation / 4
    while at_outside > 0:
        inside, at_inside, outside, stride = (
            outside,
            at_outside,
            outside + side * stride,
            2 * stride,
        )
        at_outside = _advantage(walk, look, outside)
    while math.isnan(at_inside):  # The guess was outside, so come back from it.
        x = outside - side * stride if side * (outside - inside) > stride else inside
        advantage = _advantage(walk, look, x)
        if advantage > 0 or x == inside:
            inside, at_inside = x, advantage
        else:
            outside, at_outside, stride = x, advantage, 2 * stride
    x, moved_last = inside, 0
    while at_inside > 0:
        before, x = x, inside + (outside - inside) * (at_inside / (at_inside - at_outside))
        tolerance = _ROOT_TOLERANCE * min(deviation, abs(x)) + 1e-15 * abs(x)
        if moved_last and not abs(x - before) > tolerance:
            break
        advantage = _advantage(walk, look, x)
        if advantage > 0:
            at_outside *= 0.5 if moved_last > 0 else 1.0
            inside, at_inside, moved_last = x, advantage, 1
        else:
            at_inside *= 0.5 if moved_last < 0 else 1.0
            outside, at_outside, moved_last = x, advantage, -1
    return x
