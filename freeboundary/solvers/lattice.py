"""The trinomial lattice: explicit finite differences for every stopping problem in the package.

A step goes up, nowhere or down by dw with probabilities (1/6, 2/3, 1/6), in time ds = dw²/3.
These match four moments of the normal, so the error comes from the boundary alone, and is
proportional to ds. The lattice carries the premium u = V - reward, which keeps its relative
accuracy where it is many orders of magnitude below V.

The Chernoff-Petkau (1986) correction places the boundary between nodes, at the vertex of the
parabola through the last two continuing nodes and the first stopping one.
"""

import math
from typing import NamedTuple

import numpy as np

from .._arguments import Array
from .._jit import jitable

_STENCIL = 6  # Nodes in the interpolation of a profile.


class Stage(NamedTuple):
    """A stretch of the march with one step size. Node `zero` is at w = 0."""

    s: float
    dw: float
    zero: int
    kink: float  # The jump in the reward's slope at w = 0.
    discount: float
    is_symmetric: bool  # If so, only w ≥ 0 is marched.
    is_open: bool  # If so, the lowest node keeps its value.
    side_weight: float = 1 / 6  # Chick & Gans use 1/3.
    corrected: bool = True

    @property
    def ds(self) -> float:
        """The time step that gives the walk unit variance per unit of time."""
        return 2 * self.side_weight * self.dw**2


def advance(
    stage: Stage, premium: Array, loss: Array, steps: Array, reach: Array, profiles: Array
) -> Array:
    """March `premium` in place through consecutive bins of `steps[j]` steps.

    `loss` is the running loss at each node. Returns the lower and upper boundary, averaged over
    each bin. `profiles[j, 0]` gets the premium in the middle of the bin, at uniform fractions of
    the upper boundary; `profiles[j, 1]`, if present, at uniform fractions of `reach[j]` below 0.
    """
    zero, side = stage.zero, stage.side_weight
    ds = 2 * side * stage.dw**2
    old, new, middle = premium.copy(), premium.copy(), premium.copy()
    # Only nodes low..high can be positive after the next step.
    low, high = (zero if stage.is_symmetric else 1), len(old) - 2
    while high > zero and old[high - 1] == 0:
        high -= 1
    while not stage.is_open and low < zero and old[low + 1] == 0:
        low += 1
    bounds = np.zeros((len(steps), 2))
    done, columns = 0, profiles.shape[2]
    for j in range(len(steps)):
        lower = upper = 0.0
        count = int(steps[j])
        for k in range(count):
            s = stage.s + done * ds
            done += 1
            keep, charge = step_factors(stage.discount, ds / (s * (s + ds)))
            if stage.is_symmetric:
                old[zero - 1] = old[zero + 1]
            step(old, new, loss, low, high, keep * side, keep * (1 - 2 * side), charge)
            bend = side * (old[zero - 1] + old[zero + 1] - 2 * old[zero] + stage.kink * stage.dw)
            new[zero] = max(keep * (old[zero] + bend) - charge * loss[zero], 0.0)
            old, new = new, old
            if old[high] > 0 and high < len(old) - 2:
                high += 1
            upper += edge(old, high, 1, stage.corrected)
            if not (stage.is_symmetric or stage.is_open):
                if old[low] > 0 and low > 1:
                    low -= 1
                lower += edge(old, low, -1, stage.corrected)
            if columns and (count - 1) // 2 <= k <= count // 2:  # One step, or the mean of two.
                for i in range(len(old)):
                    middle[i] = old[i] if k == (count - 1) // 2 else (middle[i] + old[i]) / 2
        top = upper / count
        bounds[j, 0], bounds[j, 1] = (lower / count - zero) * stage.dw, (top - zero) * stage.dw
        for i in range(columns):
            at = zero + (top - zero) * i / columns
            profiles[j, 0, i] = _interpolate(middle, at, zero, int(top - 0.6))
            if profiles.shape[1] > 1:
                at = zero - reach[j] / stage.dw * (i + 1) / columns
                profiles[j, 1, i] = _interpolate(middle, at, 0, zero)
    for i in range(len(old)):
        premium[i] = old[i]
    return bounds


@jitable
def step_factors(discount: float, samples: float) -> tuple[float, float]:
    """The discount factor over a step of so many samples, and the step's discounted length."""
    if discount == 0:
        return 1.0, samples
    lost = -math.expm1(-discount * samples)
    return 1 - lost, lost / discount


@jitable
def step(
    old: Array,
    new: Array,
    loss: Array,
    low: int,
    high: int,
    side: float,
    stay: float,
    charge: float,
) -> None:
    """One step for nodes low..high. Unsigned indices and no branch let the loop vectorize."""
    one = np.uint64(1)
    for i in range(np.uint64(low), np.uint64(high + 1)):
        value = side * (old[i - one] + old[i + one]) + (stay * old[i] - charge * loss[i])
        new[i] = value if value > 0.0 else 0.0


@jitable
def edge(premium: Array, node: int, outward: int, corrected: bool) -> float:
    """The boundary, in nodes, searching inwards from a `node` at or beyond it."""
    while premium[node] == 0 and 2 <= node - outward < len(premium) - 2:
        node -= outward
    last, before = premium[node], premium[node - outward]
    if not corrected or before <= 2 * last:
        return float(node + outward)
    return node + outward * before / (2 * before - 4 * last)


@jitable
def _interpolate(values: Array, at: float, first: int, last: int) -> float:
    """Lagrange interpolation from the nodes first..last, between which `values` is smooth."""
    start = max(first, min(int(at) - _STENCIL // 2 + 1, last - _STENCIL + 1))
    total = 0.0
    for i in range(_STENCIL):
        above = below = 1.0
        for j in range(_STENCIL):
            if j != i:
                above *= at - start - j
                below *= i - j
        total += values[start + i] * above / below
    return total
