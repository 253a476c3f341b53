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
# New boundaries are looked for once in this many steps. Known ones are followed at each.
_RESCAN = 32
#: A source's polynomial is replaced by _LINES straight lines, each with the same sum and first
#: moment. That is several times faster, and changes the premium by under 1e-8 of itself.
_LINES = 96
#: The samples depend on the edges to first order. Where a large income nearly cancels the reward's
#: fall, what the lines leave would move those.
_TALLY_LINES = 8 * _LINES
#: Where a kink passes, the sources are large and the lines leave a brief local error. So within
#: _NEAR lines of a snapshot, their length is divided by _SHORTER.
_NEAR, _SHORTER = 2, 12


class Move(NamedTuple):
    """A step's move: up with probability `side` + `tilt`, and down with `side` - `tilt`."""

    side: float
    tilt: float

    @classmethod
    def of(cls, dw: float, ds: float, drift: float) -> "Move":
        """Return the move with the right mean and variance."""
        return cls((ds + (drift * ds) ** 2) / (2 * dw**2), drift * ds / (2 * dw))


class Steps(NamedTuple):
    """A `number` of steps of `ds`, from `s` on. See `Dynamics` for `discount` and `counts_time`."""

    number: int
    s: float
    ds: float
    move: Move
    discount: float
    counts_time: bool
    fed_back: bool
    tallies_samples: bool
    is_rough: bool = False  # Whether a kink passes any node.


class Snapshots(NamedTuple):
    """The fields, and whether each kink is pinned, after each of the steps in `wanted`."""

    wanted: np.ndarray
    fields: Array
    is_pinned: np.ndarray


class _Step(NamedTuple):
    """One step. `keep` and `charge` are its `step_factors`."""

    move: Move
    keep: float
    charge: float
    tallied: float  # The samples that it adds to a tally.
    since_middle: float  # This counts steps from the middle of the sources' current lines.


class _Lines(NamedTuple):
    """The polynomials of sources that change in time, and each one's slope per step."""

    powers: Array
    slope: Array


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
    pairs = np.zeros((len(fields), 2, nodes))
    pairs[:, 0] = fields
    premium, tally = pairs[0], pairs[1] if len(fields) > 1 else None
    lines = _Lines(sources, np.zeros_like(sources[0])) if len(sources) > 1 else None
    # Numba leaves out the code for whatever is None, which halves a table's compilation.
    kernel = compiled(_advance, variant=(tally is None, lines is None, pins is None))
    level, boundaries = sources[0].copy(), Boundaries.with_room_for(nodes)
    kernel(premium, tally, level, lines, pins, np.zeros(kinks, bool), steps, boundaries, found)
    return found


def _advance(
    premium: Array,
    tally: Array | None,
    level: Array,
    lines: _Lines | None,
    pins: Pins | None,
    is_pinned: np.ndarray,
    steps: Steps,
    boundaries: Boundaries,
    found: Snapshots,
) -> None:
    """Take the steps. The two rows of `premium` and of `tally` take turns as old and new.

    `level` is each source in the middle of its current line.
    """
    taken = count = line_end = 0
    middle = 0.0
    for k in range(steps.number + 1):
        old, new = k % 2, 1 - k % 2
        while taken < len(found.wanted) and found.wanted[taken] == k:
            _copy(premium[old], found.fields[taken, 0])
            if tally is not None:
                _copy(tally[old], found.fields[taken, 1])
            if pins is not None:
                _copy(is_pinned, found.is_pinned[taken])
            taken += 1
        if k == steps.number:
            break
        if lines is not None and k == line_end:
            line_end = _end_of_line(steps, k, found.wanted[taken])
            middle = _lay_line(lines, k, line_end, steps.number, level)
        if steps.fed_back and k % _RESCAN == 0:
            count = find_boundaries(premium[old], boundaries)

        samples = samples_in_step(steps, k)
        keep, charge = step_factors(steps.discount, samples)
        tallied = samples if steps.tallies_samples else 0.0
        step = _Step(steps.move, keep, charge, tallied, k - middle)
        _step_premium(premium[old], premium[new], step, level, lines)
        if tally is not None:
            _step_tally(tally[old], tally[new], premium[new], step, level, lines)

        for b in range(count):
            node = boundaries.node[b]
            net_loss = charge * level[LOSS, node] - keep * level[GAIN, node]
            curvature = net_loss / (2 * steps.move.side)
            feed_back(premium[old], premium[new], _row(tally, new), boundaries, b, count, curvature)
        if pins is not None:
            t = 2 * (k + 1) / steps.number - 1
            for kink in range(len(is_pinned)):
                is_pinned[kink] = pin(premium[new], _row(tally, new), pins, kink, t)


@jitable
def samples_in_step(steps: Steps, k: int) -> float:
    """Return what step k lasts, in the units of the cost and the discount rate."""
    s = steps.s + k * steps.ds
    return steps.ds if steps.counts_time else steps.ds / (s * (s + steps.ds))


@jitable
def _copy(source: Array, target: Array) -> None:
    """Copy by a loop, which compiles many times faster than an assignment to a slice."""
    for i in range(np.uint64(len(source))):
        target[i] = source[i]


@jitable
def _row(pair: Array | None, which: int) -> Array | None:
    if pair is None:
        return None
    return pair[which]


@jitable
def _end_of_line(steps: Steps, first: int, next_snapshot: int) -> int:
    length = steps.number // (_TALLY_LINES if steps.tallies_samples else _LINES) + 1
    if steps.is_rough and next_snapshot - first < _NEAR * length:
        length = length // _SHORTER + 1
    return min(first + length, steps.number)


@jitable
def _lay_line(lines: _Lines, first: int, end: int, number: int, level: Array) -> float:
    """Lay each source's line through two Gauss points of some steps, and return their middle."""
    middle, offset = (first + end - 1) / 2, math.sqrt(((end - first) ** 2 - 1) / 12)
    t_early, t_late = 2 * (middle - offset) / number - 1, 2 * (middle + offset) / number - 1
    per_step, top = 0.5 / offset if offset else 0.0, len(lines.powers) - 1
    for source in range(len(level)):
        early, late = level[source], lines.slope[source]
        for power in range(top, -1, -1):  # Horner's rule, in place of the last line.
            x, y = (0.0, 0.0) if power == top else (t_early, t_late)
            for i in range(np.uint64(len(early))):
                early[i] = early[i] * x + lines.powers[power, source, i]
                late[i] = late[i] * y + lines.powers[power, source, i]
        for i in range(np.uint64(len(early))):
            early[i], late[i] = (early[i] + late[i]) / 2, (late[i] - early[i]) * per_step
    return middle


@jitable
def _source(which: int, i: Any, step: _Step, level: Array, lines: _Lines | None) -> float:
    if lines is None:
        return level[which, i]
    return level[which, i] + step.since_middle * lines.slope[which, i]


@jitable
def _expectation(field: Array, i: Any, move: Move) -> float:
    below, above = field[i - np.uint64(1)], field[i + np.uint64(1)]
    return (
        move.side * (below + above) + (1 - 2 * move.side) * field[i] + move.tilt * (above - below)
    )


@jitable
def _step_premium(old: Array, new: Array, step: _Step, level: Array, lines: _Lines | None) -> None:
    """Step the premium from `old` to `new`. Unsigned indices let such loops vectorize."""
    for i in range(np.uint64(1), np.uint64(len(old) - 1)):
        onward = _expectation(old, i, step.move) + _source(GAIN, i, step, level, lines)
        value = step.keep * onward - step.charge * _source(LOSS, i, step, level, lines)
        new[i] = value if value > _TINY else 0.0


@jitable
def _step_tally(
    old: Array, new: Array, premium: Array, step: _Step, level: Array, lines: _Lines | None
) -> None:
    """Step a tally, which goes on where there is a premium, or nothing to gain or lose."""
    for i in range(np.uint64(1), np.uint64(len(old) - 1)):
        gain = _source(TALLY_GAIN, i, step, level, lines) + step.tallied
        onward = _expectation(old, i, step.move) + gain
        goes_on = (premium[i] > 0) | (step.keep * level[GAIN, i] >= step.charge * level[LOSS, i])
        new[i] = onward if goes_on else 0.0
    new[0], new[-1] = new[1], new[-2]  # A region that runs off the patch does not end.
