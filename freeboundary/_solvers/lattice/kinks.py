"""Kinks of the reward that lie between nodes.

A path may stop right on a concave kink. There is then no smooth pasting: the value is *pinned* to
the reward there, and has a kink of its own. The plain step would place that only to within dw, so
the node on each side is set from the polynomial through the kink and the next nodes.

At the horizon, any kink is an error of the trapezoid rule, which is known and is put right.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._support.arguments import Array
from ..._support.interpolation import horner
from ..._support.jit import jitable
from ..._support.normal import density

#: A kink shows in two adjacent second differences, a and b. They pass for one if
#:     |a + b| > _SHARPNESS·(the variation of their neighbours) + _ABOVE_NOISE·(the rounding)
#: and |a| + |b| < _ALIKE·|a + b|, which a jump of the reward fails.
_SHARPNESS, _ABOVE_NOISE, _ALIKE = 4.0, 100.0, 1.5
# A polynomial through this many nodes continues the reward from one side to the kink.
_BRANCH_POINTS = 5
_NEWTON_STEPS = 4  # These steps suffice, since the two sides are nearly straight.
#: The nodes that a kink may pass while the reward has one polynomial in time.
LONGEST_MOVE = 2
#: A kink must be CLEARANCE nodes from another, and from the end of the patch.
CLEARANCE = _BRANCH_POINTS + LONGEST_MOVE + 2
#: These weights take a cubic's values at 1, 2, 3 and 4 to its value and its slope at 0.
_AT_ZERO, _SLOPE_AT_ZERO = (4.0, -6.0, 4.0, -1.0), (-13 / 3, 9.5, -7.0, 11 / 6)
_TO_POWERS = np.linalg.inv(np.vander(np.arange(_BRANCH_POINTS), increasing=True))


class Kinks(NamedTuple):
    """Each kink's place, counted in nodes, and the jump of the slope there, times dw."""

    place: Array
    jump: Array


class Pins(NamedTuple):
    """The concave kinks over a piece of a stage, as polynomials in time. Rows are rising powers.

    `place` is counted in nodes, `level` is the reward there, and `reward` is that at every node.
    """

    place: Array
    level: Array
    reward: Array


def find_kinks(reward: Array, noise: Array) -> Kinks:
    """Return the kinks that lie clear of each other, from pairs of second differences."""
    second = np.diff(reward, 2)
    far_left, left, one, other, right, far_right = (
        second[j : len(second) - 5 + j] for j in range(6)
    )
    variation = np.abs(left - far_left) + np.abs(right - left) + np.abs(far_right - right)
    one, other = one - left, other - right
    jump = one + other
    is_sharp = np.abs(jump) > _SHARPNESS * variation + _ABOVE_NOISE * noise[3:-4]
    # A jump of the reward itself gives two differences of opposite signs.
    size = np.abs(jump) * (is_sharp & (np.abs(one) + np.abs(other) < _ALIKE * np.abs(jump)))
    # A kink close to a node shows in two pairs, of which the right one is the larger.
    found = 1 + np.flatnonzero((size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:]))
    place = found + 3 + other[found] / jump[found]
    gaps = np.diff(place, prepend=0, append=len(reward) - 1)
    is_clear = np.minimum(gaps[:-1], gaps[1:]) > CLEARANCE
    return Kinks(place[is_clear], jump[found][is_clear])


def trapezoid_correction(kinks: Kinks, nodes: int, deviation: float, shift: float) -> Array:
    """Return what kinks at the horizon add to the value, beyond what the lattice gives for them.

    By the Euler-Maclaurin formula, the nodes miss a mass of jump·B₂(θ)/2 at a kink that lies a
    fraction θ beyond one. It has since spread with this standard `deviation`, and moved by `shift`,
    both in nodes.
    """
    fraction, deviation = kinks.place % 1, max(deviation, 1.0)
    mass = kinks.jump * (fraction**2 - fraction + 1 / 6) / 2
    z = (np.arange(nodes) + shift - kinks.place[:, None]) / deviation
    return mass @ density(z) / deviation


def track(rewards: Array, start: float, end: float) -> tuple[Array, Array]:
    """Return a kink's place and level in each row of `rewards`, as it moves from `start` to `end`.

    It lies where the polynomials from its two sides meet.
    """
    left, right = math.floor(min(start, end)) - 1, math.ceil(max(start, end)) + 1
    from_left = rewards[:, left - np.arange(_BRANCH_POINTS)] @ _TO_POWERS.T
    from_right = rewards[:, right + np.arange(_BRANCH_POINTS)] @ _TO_POWERS.T
    place = np.full(len(rewards), (start + end) / 2)
    for _ in range(_NEWTON_STEPS):
        level, falling = _value_and_slope(from_left, left - place)
        other_level, rising = _value_and_slope(from_right, place - right)
        place = np.clip(place + (level - other_level) / (falling + rising), left, right)
    return place, _value_and_slope(from_left, left - place)[0]


def _value_and_slope(powers: Array, x: Array) -> tuple[Array, Array]:
    orders = np.arange(_BRANCH_POINTS)
    monomials = x[:, None] ** orders
    return (powers * monomials).sum(axis=1), (powers[:, 1:] * monomials[:, :-1]) @ orders[1:]


@jitable
def pin(premium: Array, tally: Array | None, pins: Pins, kink: int, t: float) -> bool:
    """Refit the nodes beside a concave kink if the value is pinned to it, and return whether it is.

    Through a kink that lies below the value, the polynomials from the two sides meet in a valley.
    """
    place, level = horner(pins.place[:, kink], t), horner(pins.level[:, kink], t)
    left = math.floor(place)
    left_value, left_slope = _from_one_side(premium, pins.reward, t, level, place, left, -1)
    right_value, right_slope = _from_one_side(premium, pins.reward, t, level, place, left + 1, 1)
    if left_slope + right_slope >= 0:
        return False
    for node, away, value in ((left, -1, left_value), (left + 1, 1, right_value)):
        premium[node] = max(value - horner(pins.reward[:, node], t), 0.0)
        if tally is not None:  # A tally is 0 on the kink. A straight line is enough for it.
            distance = abs(node - place)
            tally[node] = tally[node + away] * distance / (distance + 1)
    return True


@jitable
def _from_one_side(
    premium: Array, reward: Array, t: float, level: float, place: float, node: int, away: int
) -> tuple[float, float]:
    """Return the value at the `node` next to a kink, and its slope away from the kink."""
    distance, secant, growth = abs(node - place), 0.0, 0.0
    for j in range(len(_AT_ZERO)):
        inner = node + away * (j + 1)
        rise = premium[inner] + horner(reward[:, inner], t) - level
        secant += _AT_ZERO[j] * rise / (distance + j + 1)
        growth += _SLOPE_AT_ZERO[j] * rise / (distance + j + 1)
    return level + distance * secant, secant - distance * growth
