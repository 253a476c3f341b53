"""Following one policy from one state to its end, for the true means near one belief."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..._problems.look_times import is_after
from ..._solvers.passage import forward_recursion
from ..._solvers.passage.course import Clock, Exits, ExitWindow, Means, find_exit_window
from ..._solvers.passage.forward_recursion import Looks
from ..._solvers.passage.volterra import POINTS, first_passage
from ..._support.arguments import Array
from ...errors import AccuracyWarning, warn
from .endings import Endings, Sums, settle
from .policy import Policy
from .stopping_time import StoppingTime, Stream

# This is the error allowed in a probability, and relatively in the expected samples.
_ACCURACY = 1e-6
#: With no end in sight, a policy is followed for this multiple of its scale of samples. The paths
#: that stop later still are the square root of its reciprocal.
_FOR_EVER = 1e14
#: Whole samples are followed one by one for _WHOLE_STEPS. A stream then takes over, between bounds
#: that lie an overshoot further out, which moves a probability by about 1e-4 at most.
_WHOLE_STEPS = 2000
_SPARE_STEPS = 40  # Within a narrow region, whole samples outlast a stream by fewer than these.
#: The shares of the way to the horizon at which a stream's bounds are looked at in advance.
_SEARCHED = np.append(np.geomspace(1e-20, 0.01, 200), np.linspace(0.02, 1 - 1e-9, 99))


class Followed(NamedTuple):
    """The totals for each true mean, and the distribution of the samples."""

    sums: Sums
    stopping_time: StoppingTime


class _Paths(NamedTuple):
    """The paths that are still going at `n`, as masses at the nodes `x`."""

    n: float
    x: Array
    mass: Array


class _Totals:
    """The endings so far."""

    def __init__(self, policy: Policy, means: Means) -> None:
        self.policy, self.means = policy, means
        rows = 1 if means.theta is None else len(means.theta)
        self.sums = Sums(*np.zeros((len(Sums._fields), rows)))
        self.stream: Stream | None = None
        self._samples: list[float] = []
        self._atoms: list[Array] = [np.zeros((2, rows))]

    def add_atom(self, n: float, endings: Endings) -> None:
        total = settle(endings, self.policy, self.means).total()
        self.sums = self.sums.plus(total)
        self._samples.append(n - self.policy.n)
        self._atoms.append(total.by_choice())

    def add_stream(self, window: ExitWindow, x: Array, mass: Array) -> Exits:
        passage = first_passage(self.policy.stream_bounds_in_x, window, self.means, x, mass)
        sums = settle(Endings.at(passage.exits, self.means), self.policy, self.means)
        self.sums = self.sums.plus(sums.total())
        if self.policy.final is not None and not self.policy.given.delay:
            _announce(_mass_where_choice_turns(sums), "a final(n) that crosses one of the bounds")
        if len(passage.breaks) > 1:
            offset = window.clock.n - self.policy.n
            self.stream = Stream.of(window.clock, offset, passage.breaks, sums.by_choice())
        return passage.exits

    def add_never_ending(self, n: float) -> None:
        """Add the paths that are still going at n, which pay for ever and learn the true mean."""
        policy, theta, sums = self.policy, self.means.theta, self.sums
        lower, upper = policy.stream_bounds(np.array([n]))
        true_mean = policy.centre + policy.given.sigma * (0.0 if theta is None else theta[:, 0])
        left = np.maximum(1 - sums.mass, 0)
        stays = (lower < true_mean) & (true_mean <= upper) | (theta is None) | (left > _ACCURACY)
        cost = policy.discounted(math.inf)[1] if policy.given.cost else 0.0
        self.sums = sums._replace(
            samples=np.where(stays, math.inf, sums.samples),
            value=sums.value - (left * cost if cost < math.inf else np.where(stays, cost, 0.0)),
            final_mean=sums.final_mean + (true_mean - sums.true_mean),
        )

    def close(self) -> Followed:
        order = np.argsort(self._samples, kind="stable")
        cumulative = np.stack(self._atoms, axis=-1)[..., np.append(0, order + 1)].cumsum(axis=-1)
        return Followed(self.sums, StoppingTime(np.sort(self._samples), cumulative, self.stream))


def follow(policy: Policy, means: Means, decision: str) -> Followed:
    """Follow a policy to its end, given its `decision` at the start."""
    totals = _Totals(policy, means)
    if decision != "sample":
        exits = Exits(
            np.array([policy.n]), np.zeros(1), np.ones(1), np.array([decision == "accept"])
        )
        totals.add_atom(policy.n, Endings.at(exits, means))
    elif policy.looks is not None:
        looks = [
            n for n in policy.looks if is_after(n, policy.n) and is_after(policy.given.horizon, n)
        ]
        _follow_looks(totals, np.array([*looks, policy.given.horizon]), goes_on=False)
    elif policy.discrete:
        _follow_whole_samples(totals)
    else:
        _follow_stream(totals)
    return totals.close()


def _exit_window(policy: Policy, n: float, x: Array) -> ExitWindow:
    scale = max(n, 1.0, 1 / policy.given.rate if policy.given.rate else 0.0)
    clock = Clock(n, policy.given.horizon - n)
    return find_exit_window(policy.stream_bounds_in_x, clock, x, _FOR_EVER * scale)


def _follow_stream(totals: _Totals) -> None:
    policy, first = totals.policy, _end_of_minimum(totals.policy)
    if first == policy.n:
        _go_on_as_stream(totals, _Paths(first, np.zeros(1), np.ones(1)))
    elif len((look := _wait_until(totals, first)).x):
        _go_on_as_stream(totals, _Paths(first, look.x, look.mass))


def _go_on_as_stream(totals: _Totals, start: _Paths) -> None:
    """Add the endings of the paths from `start` on."""
    window = _exit_window(totals.policy, start.n, start.x)
    exits = totals.add_stream(window, start.x, start.mass)
    end = start.n + float(window.clock.samples(window.last))
    if window.is_exhausted:
        error = np.abs(1 - totals.sums.mass)
    else:
        error = _beyond_the_bounds(totals, _survivors(totals, start, exits, end, 0.0))
        if window.clock.length < math.inf:
            _end_at_horizon(totals, start, exits, window.clock)
        else:
            totals.add_never_ending(end)
    _announce(float(error.max()), "bounds that jump, or a start very close to one")


def _end_of_minimum(policy: Policy) -> float:
    """Return the first n before the horizon at which a bound is finite, or else the start."""

    def is_bounded(n: Array) -> np.ndarray:
        return np.asarray(np.isfinite(policy.stream_bounds_in_x(n)).any(axis=0))

    if is_bounded(np.array([policy.n]))[0]:
        return policy.n
    length = min(policy.given.horizon - policy.n, _FOR_EVER * max(policy.n, 1))
    n = policy.n + length * _SEARCHED
    if not (found := is_bounded(n)).any():
        return policy.n
    free, bounded = n[max(int(found.argmax()) - 1, 0)], n[found.argmax()]
    while free < (middle := (free + bounded) / 2) < bounded:
        free, bounded = (free, middle) if is_bounded(np.array([middle]))[0] else (middle, bounded)
    return float(bounded) if is_after(bounded, policy.n) else policy.n


def _wait_until(totals: _Totals, n: float) -> forward_recursion.LookExits:
    """Follow a minimum sample size as a first look, on nodes that resolve the stream after it."""
    policy = totals.policy
    (lower,), (upper,) = bounds = policy.stream_bounds_in_x(np.array([n]))
    # The second look is never reached. Its step is as long as what the stream needs resolved.
    step = min(((upper - lower) * n / 4) ** 2, (policy.given.horizon - n) / 4, (n - policy.n) / 4)
    looks = np.array([n, n + (step or n)])
    both = Looks(looks, bounds.repeat(2, axis=1), np.zeros((2, 2)), _bends(policy, looks))
    is_endless = policy.given.horizon == math.inf
    found = next(forward_recursion.follow(both, totals.means, True, is_endless))
    totals.add_atom(n, Endings.at(found.exits, totals.means))
    return found


def _bends(policy: Policy, looks: Array) -> Array:
    """Return three rows, which say where an outcome is not smooth in x at each of the `looks`.

    They are the x at which the lead changes, the x around which the final choice changes, and the
    distance over which it does: the sd of the change in x that the pending samples bring.
    """
    delay, lead = policy.given.delay, policy.threshold(looks)
    centres = policy.threshold(looks + delay) if policy.final and delay else lead
    return np.array([lead, centres, np.sqrt(delay / (looks * (looks + delay)))])


def _survivors(totals: _Totals, start: _Paths, exits: Exits, n: float, threshold: float) -> Endings:
    """Return the paths that go on until n: all free paths from `start`, less the `exits`."""
    means, since = totals.means, np.append(np.full_like(start.x, start.n), exits.n)
    x, mass = np.append(start.x, exits.x), np.append(start.mass, -exits.mass)
    centre, deviation = means.onward(x, since, np.maximum(n - since, 0))
    return Endings(n, means.weight(x, since) * mass, centre, deviation, threshold)


def _beyond_the_bounds(totals: _Totals, left: Endings) -> Array:
    """Return the survivors that seem to lie well beyond the bounds. There should be none."""
    lower, upper = totals.policy.stream_bounds_in_x(np.array([left.n]))
    margin = left.deviation[0] / 4  # This smooths the integrand at the last exits.
    with np.errstate(divide="ignore"):
        above = ndtr((left.centre - upper - margin) / left.deviation)
        below = ndtr((lower - margin - left.centre) / left.deviation)
    return np.abs((left.mass * above).sum(axis=1)) + np.abs((left.mass * below).sum(axis=1))


def _end_at_horizon(totals: _Totals, start: _Paths, exits: Exits, clock: Clock) -> None:
    policy = totals.policy
    n = (
        policy.given.horizon
        if clock.length == policy.given.horizon - clock.n
        else clock.n + clock.length
    )
    totals.add_atom(n, _survivors(totals, start, exits, n, policy.bounds_in_x(np.array([n]))[1, 0]))


def _follow_looks(
    totals: _Totals, looks: Array, goes_on: bool
) -> forward_recursion.LookExits | None:
    """Add the endings at each look, and return the last step if any path goes on from it."""
    policy, means = totals.policy, totals.means
    horizon, last = policy.given.horizon, None
    posed, is_endless = _posed(policy, looks), goes_on and horizon == math.inf
    steps = forward_recursion.follow(posed, means, goes_on, is_endless)
    for n, step in zip(looks, steps, strict=False):
        totals.add_atom(n, Endings.at(step.exits, means))
        if len(step.free_x):
            mass = means.weight(step.free_x, n) * step.free_mass
            at_horizon = means.onward(step.free_x, n, horizon - n)
            totals.add_atom(horizon, Endings(horizon, mass, *at_horizon, posed.last_bends[0]))
        last = step if n == looks[-1] and len(step.x) else None
    if not goes_on:
        _announce(float(np.abs(1 - totals.sums.mass).max()), "looks at very different distances")
    return last


def _posed(policy: Policy, looks: Array) -> Looks:
    """Return the looks for the recursion. The first of their last bends is the horizon's bound.

    Paths far within all the bounds ahead go straight to the horizon. Under a vague prior, those are
    most. With no horizon, the bounds ahead are given as equal, so that none does.
    """
    bounds, bends, horizon = policy.bounds_in_x(looks), _bends(policy, looks), policy.given.horizon
    if horizon == math.inf:
        return Looks(looks, bounds, np.zeros_like(bounds), bends)
    ahead, end, last_upper = bounds[:, 1:-1], np.array([horizon]), bounds[1, -1]
    if is_after(horizon, looks[-1]):
        later = looks[-1] + (horizon - looks[-1]) * _SEARCHED
        ahead = np.hstack([bounds[:, 1:], policy.stream_bounds_in_x(later)])
        last_upper = policy.bounds_in_x(end)[1, 0]
    lower, upper = np.hstack([ahead, [[-np.inf] * 2, [np.inf] * 2]])[:, ::-1]
    narrowest = np.array([np.maximum.accumulate(lower), np.minimum.accumulate(upper)])[:, ::-1]
    last_bends = last_upper, *_bends(policy, end)[:2, 0]
    return Looks(looks, bounds, narrowest[:, : len(looks)], bends, last_bends)


def _follow_whole_samples(totals: _Totals) -> None:
    policy, batch = totals.policy, totals.policy.given.batch
    steps = np.round((policy.given.horizon - policy.n) / batch)
    if steps > _WHOLE_STEPS:  # Finding out whether fewer would do takes longer than so few.
        window = _exit_window(policy, policy.n, np.zeros(1))
        if window.is_exhausted or window.clock.length < math.inf:
            steps = min(steps, np.ceil(window.clock.samples(window.last) / batch) + _SPARE_STEPS)
    looks = policy.n + batch * np.arange(1.0, min(steps, _WHOLE_STEPS) + 1)
    if (last := _follow_looks(totals, looks, goes_on=steps > _WHOLE_STEPS)) is not None:
        _go_on_as_stream(totals, _Paths(looks[-1], last.x, last.mass))


def _mass_where_choice_turns(sums: Sums) -> float:
    """Return the probability that a stream's quadrature may misplace where the choice turns.

    Without a delay, the choice is a step in time.
    """
    rows, points = len(sums.mass), len(POINTS)
    mass, accept = (
        x.reshape(rows, -1, 2, points).swapaxes(1, 2).reshape(rows, 2, -1)
        for x in (sums.mass, sums.accept)
    )
    turns = np.diff(accept == mass, axis=-1)
    return float((np.minimum(mass[..., 1:], mass[..., :-1]) * turns).sum(axis=(1, 2)).max())


def _announce(error: float, cause: str) -> None:
    if not error <= _ACCURACY:
        warn(
            f"the operating characteristics' probabilities may be off by {error:.1g}. The usual"
            f" cause is {cause}",
            AccuracyWarning,
        )
