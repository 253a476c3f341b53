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
    """The paths that stop at a look, and the nodes and masses of those that go on."""

    exits: Exits
    x: Array
    mass: Array


def follow(
    looks: Array, bounds: Array, means: Means, bends: Array, continues: bool, is_endless: bool
) -> Iterator[LookExits]:
    """Yield each look's exits, from x = 0. All stop at the last, unless sampling `continues`.

    If it `is_endless`, paths that can never reach a bound are dropped.
    `bends` has two rows: the x around which the final choice changes, and over what distance.
    """
    times = np.append(means.n, looks)
    deviations = np.sqrt(np.diff(times) / (times[1:] * times[:-1])).tolist()
    x: Array = np.zeros(1)
    mass: Array = np.ones(1)
    centres, widths = bends
    for j, (n, (lower, upper)) in enumerate(zip(looks.tolist(), bounds.T.tolist(), strict=True)):
        checkpoint()
        move = _Transition(times[j], n, deviations[j], means)
        low, high = move.reach(x, upper if is_endless and lower == -math.inf else -math.inf)
        if low >= high:
            return
        goes_on = continues or j + 1 < len(looks)
        ends = [low, min(max(lower, low), high), min(max(upper, low), high), high]
        scales = move.scales(deviations[min(j + 1, len(looks) - 1)] if goes_on else math.inf)
        near = (centres[j] + widths[j] * _NEAR_BEND).tolist() if widths[j] else [centres[j]]
        nodes, weights = _rule(ends, scales, near)
        step = _part(n, nodes, weights * move.density(x, mass, nodes), ends, goes_on)
        yield step
        _, x, mass = step
        if not len(x):
            return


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

    def reach(self, x: Array, goal: float) -> tuple[float, float]:
        """Return where paths from x may arrive, except too far below a `goal` to return."""
        low, high = _likely(self.means, self.end)
        low = max(low, x[0] - self.cut * self.deviation)
        high = min(high, x[-1] + self.cut * self.deviation)
        depth = (_CUT + SERVED * math.sqrt(self.means.n / self.end)) / math.sqrt(self.end)
        return max(low, min(goal, high) - depth), high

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


def _part(n: float, nodes: Array, masses: Array, ends: list[float], goes_on: bool) -> LookExits:
    _, lower, upper, _ = ends
    stays = (lower < nodes) & (nodes < upper) & goes_on
    stopped = nodes[~stays]
    exits = Exits(np.full_like(stopped, n), stopped, masses[~stays], stopped >= upper)
    return LookExits(exits, nodes[stays], masses[stays])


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
