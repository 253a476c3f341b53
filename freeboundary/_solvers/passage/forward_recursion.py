"""Where paths stop at looks: the forward recursion of Armitage, McPherson & Rowe (1969).

The density at a look is a sum of Gaussians about the nodes at which paths went on from the last.
The nodes are Gauss's, on panels that end at the bounds. All the terms are positive, so the far
tails, on which a distant true mean depends, keep their relative accuracy.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._support.arguments import Array
from ..._support.jit import compiled
from ..._support.threads import checkpoint
from ..bellman.panels import add_gaussians
from .course import SERVED, Exits, Means
from .volterra import POINTS, WEIGHTS

_CUT = 7.5  # Standard deviations at which a Gaussian is cut off.
_PANEL = 4.0  # A panel spans this many standard deviations. Its rule is then good to about 1e-9.
_NEAR_BEND = np.array([-8.0, -4, 0, 4, 8])  # Further breaks, in deviations of the late results.
_MOST_NODES = 5_000_000


class LookExits(NamedTuple):
    """The paths that stop at a look, and the nodes and masses of those that go on.

    The `free` ones can meet no bound before the horizon, and are followed no further.
    """

    exits: Exits
    x: Array
    mass: Array
    free_x: Array
    free_mass: Array


class Looks(NamedTuple):
    """The looks at increasing `n`. The next three fields have a column for each.

    Attributes
    ----------
    bounds
        The look's own lower and upper bound.
    ahead
        The highest lower bound and the lowest upper one between the look and the horizon.
    bends
        If one stops there: the x at which the lead changes, that around which the final choice
        changes, and the distance over which it does.
    last_bends
        Each x at which something changes for a path that ends at the horizon.
    """

    n: Array
    bounds: Array
    ahead: Array
    bends: Array
    last_bends: tuple[float, ...] = ()


def follow(looks: Looks, means: Means, continues: bool, is_endless: bool) -> Iterator[LookExits]:
    """Yield each look's exits, from x = 0. All stop at the last, unless sampling `continues`.

    If it `is_endless`, paths that can never reach a bound are dropped.
    """
    times, count = np.append(means.n, looks.n), len(looks.n)
    deviations = np.sqrt(np.diff(times) / (times[1:] * times[:-1])).tolist()
    x: Array = np.zeros(1)
    mass: Array = np.ones(1)
    for j, (lower, upper) in enumerate(looks.bounds.T.tolist()):
        checkpoint()
        move = _Transition(times[j], times[j + 1], deviations[j], means)
        low, high = move.reach(x, upper if is_endless and lower == -math.inf else -math.inf)
        if low >= high:
            return
        goes_on = continues or j + 1 < count
        ends = [low, min(max(lower, low), high), min(max(upper, low), high), high]
        free = looks.ahead[0, j] + move.depth, looks.ahead[1, j] - move.depth
        scales = move.scales(deviations[min(j + 1, count - 1)] if goes_on else math.inf)
        nodes, weights = _rule(*_layout(looks, j, ends, scales, free, means.theta is None))
        step = _part(move.end, nodes, weights * move.density(x, mass, nodes), ends, free, goes_on)
        yield step
        x, mass = step.x, step.mass
        if not len(x):
            return


def _layout(
    looks: Looks,
    j: int,
    ends: list[float],
    scales: list[float],
    free: tuple[float, float],
    is_averaged: bool,
) -> tuple[list[float], list[float], list[float]]:
    """Return the arguments of `_rule` for look j.

    A first step from a vague belief is far longer than the next. Free paths do not take that one.
    So if the answers are averaged over the belief, their panels may double in length away from
    the bends at the horizon.
    """
    (lead, centre, width), (coarse, fine, _) = looks.bends[:, j].tolist(), scales
    near = [lead, *(centre + width * _NEAR_BEND).tolist()] if width else [centre]
    first, last = max(free[0], ends[1]), min(free[1], ends[2])
    if not (is_averaged and first < last and coarse > _PANEL * fine):
        return ends, scales, near
    distances = _PANEL * fine * 2.0 ** np.arange(math.ceil(math.log2(coarse / fine)) + 1)
    near += np.add.outer(looks.last_bends, [0, *distances, *-distances]).ravel().tolist()
    return [*ends[:2], first, last, *ends[2:]], [coarse, fine, coarse, fine, coarse], near


class _Transition(NamedTuple):
    """The move of the posterior mean, from the look at n = `start` to the one at `end`."""

    start: float
    end: float
    deviation: float
    means: Means

    @property
    def cut(self) -> float:
        """The deviations that it may cover. A true mean pulls it aside, and so adds some."""
        if self.means.theta is None:
            return _CUT
        return _CUT + 2 * SERVED * self.deviation * math.sqrt(self.start)

    @property
    def depth(self) -> float:
        """The distance that no path covers from the look at `end` on, however long it goes on."""
        return (_CUT + SERVED * math.sqrt(self.means.n / self.end)) / math.sqrt(self.end)

    def reach(self, x: Array, goal: float) -> tuple[float, float]:
        """Return where paths from x may arrive, except too far below a `goal` to return."""
        low, high = _likely(self.means, self.end)
        low = max(low, x[0] - self.cut * self.deviation)
        high = min(high, x[-1] + self.cut * self.deviation)
        return max(low, min(goal, high) - self.depth), high

    def scales(self, next_deviation: float) -> list[float]:
        """Return the lengths to resolve below the bounds, between them and above them."""
        finest = self.deviation
        if self.means.theta is not None:
            finest = min(finest, 1 / math.sqrt(self.end))
        return [finest, min(finest, next_deviation), finest]

    def density(self, x: Array, mass: Array, nodes: Array) -> Array:
        """Return the density at the `nodes`, of the paths from x."""
        density = np.zeros(len(nodes))
        compiled(add_gaussians)(x, mass, self.deviation, self.cut, nodes, density)
        return density


def _part(
    n: float,
    nodes: Array,
    masses: Array,
    ends: list[float],
    free: tuple[float, float],
    goes_on: bool,
) -> LookExits:
    _, lower, upper, _ = ends
    stays = (lower < nodes) & (nodes < upper) & goes_on
    stopped = nodes[~stays]
    exits = Exits(np.full_like(stopped, n), stopped, masses[~stays], stopped >= upper)
    is_free = stays & (free[0] < nodes) & (nodes < free[1])
    stays &= ~is_free
    return LookExits(exits, nodes[stays], masses[stays], nodes[is_free], masses[is_free])


def _likely(means: Means, n: float) -> tuple[float, float]:
    """Return where the posterior mean may be at n, if nobody stops."""
    centre, deviation = means.onward(0.0, means.n, n - means.n)
    return float(centre.min() - _CUT * deviation), float(centre.max() + _CUT * deviation)


def _rule(ends: list[float], scales: list[float], near: list[float]) -> tuple[Array, Array]:
    """Return nodes and weights that resolve one of the `scales` between each two `ends`."""
    breaks = []
    for (low, high), scale in zip(itertools.pairwise(ends), scales, strict=True):
        panels = math.ceil((high - low) / (_PANEL * scale))
        if panels * len(POINTS) > _MOST_NODES:
            raise ValueError(
                "the looks are too close together for so vague a belief or so wide a range of true"
                " means; give fewer looks or a larger n, or ask for a stream with discrete=False"
            )
        breaks.append(low + (high - low) / max(panels, 1) * np.arange(panels))
    every = np.concatenate([*breaks, ends[-1:]])
    if near := [x for x in near if ends[0] < x < ends[-1]]:
        every = np.union1d(every, near)
    widths = np.diff(every)[:, None]
    return (every[:-1, None] + widths * POINTS).ravel(), (widths * WEIGHTS).ravel()
