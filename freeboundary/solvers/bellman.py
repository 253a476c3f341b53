"""Whole samples: Bellman's recursion, Chick & Frazier (2012) (7) and Chick & Gans (2007) (20).

The value of sampling once more is a Gaussian average, so it is analytic, and a few nodes per
standard deviation of the step carry it. The value itself is that function between the boundaries
and the reward outside. Each piece is summed by the trapezoid rule, which is spectrally accurate,
with end weights from a 12-point polynomial where a boundary cuts it off.

Everything is in a standardized problem's coordinates, where n samples make s = time/n.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import ndtr

from .._support.arguments import Array
from .._support.jit import compiled, jitable
from .._support.threads import checkpoint
from ..problems.standardized import OUTCOME_REACH, Problem
from .discounting import step_factors

NODES = 3.0  # Per standard deviation of a step, at least. The grid is halved at twice as many.
_CUT = 8.0  # Standard deviations at which the Gaussian is cut off.
_TAIL_EXPONENT = 22.0
_HALF = 6  # Half the points in a polynomial.

_POINTS = np.arange(1 - _HALF, _HALF + 1)
#: Lagrange's basis for the cell from node 0 to node 1, in rising powers.
_BASIS = np.array([polynomial.polyfromroots(_POINTS[j != _POINTS]) for j in _POINTS])
_BASIS /= np.array([polynomial.polyval(j, row) for j, row in zip(_POINTS, _BASIS, strict=True)])[
    :, None
]
#: Each of those nodes' weight in an integral from -∞ to a point of that cell.
_END_WEIGHTS = polynomial.polyint(_BASIS, axis=1)
_END_WEIGHTS[:, 0] = 1 - np.cumsum(_END_WEIGHTS.sum(axis=1))


class Row(NamedTuple):
    """What follows from sampling at least once more, at w = dw·(first, first + 1, ...).

    `fields` holds the value and, if they are followed, the samples and the probability of a wrong
    choice. Each is less its `far_field`.
    """

    dw: float
    first: int
    fields: Array
    lower: float
    upper: float

    def at(self, w: Array) -> Array:
        """The fields at any w below the upper boundary. They are 0 below the grid."""
        position = np.maximum(w / self.dw - self.first, 0)
        cell = np.clip(position.astype(int), _HALF - 1, self.fields.shape[1] - _HALF - 1)
        weights = polynomial.polyval(position - cell, _BASIS.T)
        values = (self.fields[:, cell + _POINTS[:, None]] * weights).sum(axis=1)
        return np.where(position < _HALF - 1, 0.0, values)


class Recursion(NamedTuple):
    """A problem with whole samples. `last` is the n of its horizon, or inf."""

    problem: Problem
    time: float
    last: float
    outcomes: bool = False
    nodes: float = NODES

    def tau(self, n: float) -> float:
        """s less the horizon."""
        return self.time / n * ((self.last - n) / self.last if self.problem.horizon else 1.0)

    def spread(self, n: float) -> float:
        """The standard deviation of the step from n to n + 1."""
        return math.sqrt(self.time / (n * (n + 1)))

    def reach(self, n: float) -> float:
        """How far down an open region is followed."""
        tau = self.tau(n)
        if self.outcomes or not tau:
            return OUTCOME_REACH * math.sqrt(tau)
        return float(self.problem.tail_reach(tau, _TAIL_EXPONENT))

    def far_field(self, w: Array, n: float) -> Array:
        """The fields if one sampled up to the horizon, which an open region tends to far below."""
        problem, tau = self.problem, self.tau(n)
        fields = np.zeros((3 if self.outcomes else 1, len(w)))
        if problem.is_open and problem.horizon:
            fields[0] = problem.never_stopping(w, tau)
            if self.outcomes:
                fields[1], fields[2] = self.last - n, problem.never_stopping_error(w, tau)
        return fields

    def on_stopping(self, w: Array, n: float, accept: bool) -> Array:
        """The fields on accepting or rejecting, continued smoothly into the region."""
        fields = np.zeros((3 if self.outcomes else 1, len(w)))
        if self.problem.is_open and n == self.last:
            return fields
        if accept:
            fields[0] = w
        if self.outcomes:
            z = (w - self.problem.floor) * math.sqrt(n / self.time)
            fields[2] = ndtr(-z if accept else z)
        return fields - self.far_field(w, n) if self.problem.horizon else fields

    def first_row(self, n: float, guess: Callable[[Array], Array] | None, bounds: Array) -> Row:
        """A row from which to start: `guess(w)` gives the fields between `bounds`."""
        dw = self.spread(n) / self.nodes
        lower = -self.reach(n) if self.problem.is_open else bounds[0]
        first = math.floor(lower / dw) - _HALF
        w = dw * np.arange(first, math.ceil(bounds[1] / dw) + _HALF + 1)
        fields = np.zeros((3 if self.outcomes else 1, len(w)))
        if guess is not None:
            fields = guess(w) - self.far_field(w, n)
        return Row(dw, first, fields, -math.inf if self.problem.is_open else lower, bounds[1])

    def sweep(self, row: Row, top: float, wanted: Sequence[int]) -> Iterator[Row]:
        """Step back from `row`, at n = `top`. Yields the rows that many steps back, in order."""
        done = 0
        for steps in wanted:
            for back in range(done + 1, steps + 1):
                checkpoint()
                row = self._step(row, top - back, top - (back - 1))
            done = steps
            yield row

    def _step(self, row: Row, n: float, later: float) -> Row:
        problem, spread = self.problem, self.spread(n)
        stride = 1 << max(0, math.floor(math.log2(spread / (self.nodes * row.dw))))
        dw, taps = row.dw * stride, 2 * math.ceil(_CUT * spread / row.dw / 2)
        lowest = -self.reach(n) if problem.is_open else row.lower - _CUT * spread
        first = math.floor(lowest / dw) - _HALF
        last = math.ceil((row.upper + _CUT * spread) / dw) + _HALF
        mass = np.zeros((len(row.fields), (last - first) * stride + 2 * taps + 1))
        start = first * stride - taps  # The node of mass[:, 0].
        cell = math.floor(row.upper / row.dw)
        w = row.dw * np.arange(cell - _HALF + 1, start + mass.shape[1])
        above = self.on_stopping(w, later, True)
        below = above[:, :0].copy()
        if not problem.is_open:
            w = row.dw * np.arange(start, math.floor(row.lower / row.dw) + _HALF + 1)
            below = self.on_stopping(w, later, False)
        keep, charge = step_factors(problem.discount, 1 / self.time)
        ends = row.lower / row.dw - start, row.upper / row.dw - start
        pieces = below, row.fields, row.first - start, above
        fields = compiled(_average, allocates=True)(
            mass, *pieces, *ends, spread / row.dw, taps, stride
        )
        fields[0] = keep * fields[0] - charge * problem.cost
        if self.outcomes and not problem.is_open:
            fields[1] += 1
        # Within a few steps of the last boundary, sampling on is compared with the reward.
        near = max(0, math.floor((row.upper - _CUT * spread) / dw)) - _HALF
        reward = self.on_stopping(dw * np.arange(near, last + 1), n, True)[0]
        crossing = compiled(_crossing, allocates=True)
        upper = (near + crossing(fields[0, near - first :] - reward)) * dw
        if problem.is_open:
            return Row(dw, first, fields, -math.inf, upper)
        if fields[0, -first] <= 0:
            return Row(dw, first, fields, 0.0, 0.0)
        return Row(dw, first, fields, (first + crossing(-fields[0])) * dw, upper)


def _average(
    mass: Array,
    below: Array,
    inner: Array,
    offset: int,
    above: Array,
    lower: float,
    upper: float,
    spread: float,
    taps: int,
    stride: int,
) -> Array:
    """Join the three pieces into `mass`, then average it over a step. Lengths are in nodes."""
    size = mass.shape[1]
    weights = np.exp(-0.5 * (np.arange(-taps, taps + 1) / spread) ** 2)
    weights /= weights.sum()
    result = np.zeros((len(mass), (size - 2 * taps - 1) // stride + 1))
    for f in range(len(mass)):
        line, out = mass[f], result[f]
        first, last = max(offset, 0), min(offset + inner.shape[1], size)
        line[first:last] = inner[f, first - offset : last - offset]
        for i in range(size - above.shape[1], size):
            line[i] += (above[f, i - size + above.shape[1]] - line[i]) * (1 - _share(upper, i))
        for i in range(below.shape[1]):
            line[i] += (below[f, i] - _or_zero(inner[f], i - offset)) * _share(lower, i)
        if not line.any():  # As for the samples, when they may never end.
            continue
        for i in range(len(out)):
            out[i] = weights[taps] * line[taps + i * stride]
        for k in range(0, taps, 2):  # Two pairs of mirrored taps at a time, to save on stores.
            a, b, c, d = line[k:], line[2 * taps - k :], line[k + 1 :], line[2 * taps - k - 1 :]
            outer, nearer = weights[k], weights[k + 1]
            if stride == 1:  # This loop vectorizes.
                for i in range(len(out)):
                    out[i] += outer * (a[i] + b[i]) + nearer * (c[i] + d[i])
            else:
                for i in range(0, len(out) * stride, stride):
                    out[i // stride] += outer * (a[i] + b[i]) + nearer * (c[i] + d[i])
    return result


@jitable
def _or_zero(values: Array, i: int) -> float:
    """values[i], or 0 off either end."""
    return values[i] if 0 <= i < len(values) else 0.0


@jitable
def _share(end: float, node: int) -> float:
    """The weight of a node in an integral from -∞ to `end`."""
    cell = math.floor(end)
    j = node - cell + _HALF - 1
    if not 0 <= j < 2 * _HALF:
        return 1.0 if j < 0 else 0.0
    total = 0.0
    for power in range(2 * _HALF, -1, -1):
        total = total * (end - cell) + _END_WEIGHTS[j, power]
    return total


def _crossing(values: Array) -> float:
    """Where `values` first falls to 0, in nodes."""
    cell = _HALF - 1
    while cell < len(values) - _HALF - 1 and values[cell + 1] > 0:
        cell += 1
    coefficients = np.zeros(2 * _HALF)
    for j in range(2 * _HALF):
        coefficients += values[cell - _HALF + 1 + j] * _BASIS[j]
    low, width = 0.0, 1.0
    for _ in range(40):
        width /= 2
        total = 0.0
        for coefficient in coefficients[::-1]:
            total = total * (low + width) + coefficient
        if total > 0:
            low += width
    return cell + low + width
