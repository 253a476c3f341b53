"""One step: up, nowhere or down by dw with probabilities (1/6, 2/3, 1/6), in time ds = dw²/3.

These match five moments of the normal, so the error away from a boundary is O(dw⁴). A drift tilts
them, and keeps that order. The lattice carries the premium u = V - R, which keeps its digits where
it is far below the reward R:

    u ← max(keep·(E[u] + gain) - charge·loss, 0),

where gain = E[R later] - R now, and loss = cost - income + discount·R.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._support.arguments import Array
from ..._support.jit import compiled, jitable
from ..discounting import step_factors
from .boundary import Boundaries, feed_back, find_boundaries
from .kinks import Pins, pin

#: The sources, in order: those of the premium, and the gain of a tally's payoff.
GAIN, LOSS, TALLY_GAIN = range(3)
_TINY = 1e-250  # Anything less is 0, because denormal numbers are slow.
_RESCAN = 32  # Steps between searches for new boundaries. The known ones are followed at each.
#: A source's polynomial is replaced by so many straight lines, each with the same sum and first
#: moment. That is several times faster, and changes the premium by under 1e-8 of itself.
_LINES = 96
#: Where a kink passes, the sources are large and the lines leave a brief local error. So within so
#: many lines of a snapshot, they are so many times shorter.
_NEAR, _SHORTER = 2, 12


class Move(NamedTuple):
    """A step goes up with probability `side` + `tilt`, and down with `side` - `tilt`."""

    side: float
    tilt: float

    @classmethod
    def of(cls, dw: float, ds: float, drift: float) -> "Move":
        """The move with the right mean and variance."""
        return cls((ds + (drift * ds) ** 2) / (2 * dw**2), drift * ds / (2 * dw))


class Steps(NamedTuple):
    """So many steps of `ds`, from `s` on. See `Dynamics` for `discount` and `counts_time`."""

    number: int
    s: float
    ds: float
    move: Move
    discount: float
    counts_time: bool
    feeds_back: bool
    tallies_samples: bool
    is_rough: bool = False  # Whether a kink passes any node.


class Snapshots(NamedTuple):
    """After each of the steps in `wanted`, the fields, and whether each kink is pinned."""

    wanted: np.ndarray
    fields: Array
    is_pinned: np.ndarray


class _Space(NamedTuple):
    """The kernel's scratch space."""

    fields: Array
    level: Array  # Each source in the middle of the current line,
    slope: Array  # and its change in a step.
    boundaries: Boundaries
    is_pinned: np.ndarray


def advance(
    fields: Array, sources: Array, steps: Steps, wanted: np.ndarray, pins: Pins | None = None
) -> Snapshots:
    """Step the premium and, if `fields` has a second row, a tally. One stops at both end nodes.

    `sources[m]` holds the coefficients of tᵐ in each source, as t runs from -1 at the first step to
    1 after the last. `wanted` never falls, and ends at the last.
    """
    kinks, nodes = 0 if pins is None else pins.place.shape[1], fields.shape[1]
    found = Snapshots(
        wanted, np.empty((len(wanted), *fields.shape)), np.zeros((len(wanted), kinks), bool)
    )
    level, slope = np.zeros((2, *sources.shape[1:]))
    boundaries = Boundaries.with_room_for(nodes)
    space = _Space(np.zeros_like(fields), level, slope, boundaries, np.zeros(kinks, bool))
    kernel = compiled(_advance, variant=pins is None)
    kernel(fields.copy(), sources, steps, pins, found, space)
    return found


def _advance(
    old: Array, sources: Array, steps: Steps, pins: Pins | None, found: Snapshots, space: _Space
) -> None:
    new, is_steady = space.fields, len(sources) == 1
    line_steps = steps.number + 1 if is_steady else steps.number // _LINES + 1
    taken = boundaries = line_end = 0
    middle = 0.0
    for k in range(steps.number + 1):
        while taken < len(found.wanted) and found.wanted[taken] == k:
            _take_snapshot(old, space.is_pinned, found, taken)
            taken += 1
        if k == steps.number:
            break
        if k == line_end:
            is_near = steps.is_rough and found.wanted[taken] - k < _NEAR * line_steps
            line_end = min(
                k + (line_steps // _SHORTER + 1 if is_near else line_steps), steps.number
            )
            middle = _lay_line(sources, k, line_end, steps.number, space)
        if steps.feeds_back and k % _RESCAN == 0:
            boundaries = find_boundaries(old[0], space.boundaries, boundaries)
        s = steps.s + k * steps.ds
        samples = steps.ds if steps.counts_time else steps.ds / (s * (s + steps.ds))
        keep, charge = step_factors(steps.discount, samples)
        _step_premium(old[0], new[0], steps.move, keep, charge, space, k - middle, is_steady)
        if len(old) > 1:
            count = samples if steps.tallies_samples else 0.0
            _step_tally(old[1], new, steps.move, keep, charge, space, k - middle, count)
        for b in range(boundaries):
            node = space.boundaries.node[b]
            net_loss = charge * space.level[LOSS, node] - keep * space.level[GAIN, node]
            curvature = net_loss / (2 * steps.move.side)
            feed_back(old, new, space.boundaries, b, boundaries, curvature)
        if pins is not None:
            for kink in range(len(space.is_pinned)):
                space.is_pinned[kink] = pin(new, pins, kink, 2 * (k + 1) / steps.number - 1)
        old, new = new, old


@jitable
def _take_snapshot(fields: Array, is_pinned: np.ndarray, found: Snapshots, which: int) -> None:
    for row in range(len(fields)):
        for i in range(np.uint64(fields.shape[1])):
            found.fields[which, row, i] = fields[row, i]
    for kink in range(len(is_pinned)):
        found.is_pinned[which, kink] = is_pinned[kink]


@jitable
def _lay_line(sources: Array, first: int, end: int, number: int, space: _Space) -> float:
    """Draw each source's line through the two Gauss points of some steps. Returns their middle."""
    middle, offset = (first + end - 1) / 2, math.sqrt(((end - first) ** 2 - 1) / 12)
    t_early, t_late = 2 * (middle - offset) / number - 1, 2 * (middle + offset) / number - 1
    per_step = 0.5 / offset if offset else 0.0
    for source in range(sources.shape[1]):
        early, late = space.level[source], space.slope[source]
        for power in range(len(sources) - 1, -1, -1):
            is_top = power == len(sources) - 1
            x, y = (0.0, 0.0) if is_top else (t_early, t_late)
            for i in range(np.uint64(len(early))):
                early[i] = early[i] * x + sources[power, source, i]
                late[i] = late[i] * y + sources[power, source, i]
        for i in range(np.uint64(len(early))):
            early[i], late[i] = (early[i] + late[i]) / 2, (late[i] - early[i]) * per_step
    return middle


@jitable
def _expectation(field: Array, i: Any, move: Move) -> float:
    below, above = field[i - np.uint64(1)], field[i + np.uint64(1)]
    return (
        move.side * (below + above) + (1 - 2 * move.side) * field[i] + move.tilt * (above - below)
    )


@jitable
def _step_premium(
    old: Array,
    new: Array,
    move: Move,
    keep: float,
    charge: float,
    space: _Space,
    x: float,
    is_steady: bool,
) -> None:
    """x is the steps since the line's middle. Unsigned indices let these loops vectorize."""
    gain, loss = space.level[GAIN], space.level[LOSS]
    gain_slope, loss_slope = space.slope[GAIN], space.slope[LOSS]
    if is_steady:
        for i in range(np.uint64(1), np.uint64(len(old) - 1)):
            value = keep * (_expectation(old, i, move) + gain[i]) - charge * loss[i]
            new[i] = value if value > _TINY else 0.0
    else:
        for i in range(np.uint64(1), np.uint64(len(old) - 1)):
            onward = _expectation(old, i, move) + (gain[i] + x * gain_slope[i])
            value = keep * onward - charge * (loss[i] + x * loss_slope[i])
            new[i] = value if value > _TINY else 0.0


@jitable
def _step_tally(
    old: Array,
    new: Array,
    move: Move,
    keep: float,
    charge: float,
    space: _Space,
    x: float,
    samples: float,
) -> None:
    """It goes on where there is a premium, and where there is nothing to gain or lose."""
    premium, tally, level = new[0], new[1], space.level
    for i in range(np.uint64(1), np.uint64(len(old) - 1)):
        gain = level[TALLY_GAIN, i] + x * space.slope[TALLY_GAIN, i] + samples
        onward = _expectation(old, i, move) + gain
        goes_on = (premium[i] > 0) | (keep * level[GAIN, i] >= charge * level[LOSS, i])
        tally[i] = onward if goes_on else 0.0
    tally[0], tally[-1] = tally[1], tally[-2]  # A region that runs off the patch does not end.
