"""The solution between the nodes of one time slice, by the polynomial through the nearest.

Excess and base are interpolated apart, and the base's mismatch is dropped where it is only
rounding. So a premium that is far smaller than the reward keeps its digits.
"""

import math
from typing import Any

import numpy as np

from ..._support.arguments import Array
from ..._support.interpolation import ROUNDING, even_weights, fill_even_weights
from ..._support.jit import jitable
from .time_slice import TimeSlice

NODES = 8  # A polynomial goes through this many nodes, as in the boundary's fit.
OVERHANG = 2.5  # A boundary lies within OVERHANG·dw of the end of a run.
#: A mismatch below BASE_ROUNDING·(the base's size) is only rounding. It must be a bound, and not an
#: estimate: at s = 1e8, one rounding of the reward is most of the premium beside the boundary. The
#: weights in w and in time take some 80 operations, of half a unit in the last place each.
BASE_ROUNDING = 8 * ROUNDING


def excess_in(time_slice: TimeSlice, w: Array, base: Array) -> Array:
    """Return the premium, given the reward as `base`, or a tally. It is 0 where one stops.

    Each w takes the nearest run of its own region, as another region may touch that.
    """
    excess, nearest = np.zeros(len(w)), np.full(len(w), OVERHANG)
    for lower, upper in time_slice.edges.reshape(-1, 2).tolist():
        is_inside = (lower < w) & (w < upper)
        for run in time_slice.runs:
            last = len(run.excess) - 1
            if lower <= (run.first + last / 2) * run.dw <= upper:
                x = w / run.dw - run.first
                distance = np.maximum(-x, x - last)
                some = is_inside & (distance <= nearest)
                nearest[some] = distance[some]
                excess[some] = _excess_along(run.excess, run.base, x[some], base[some])
    return excess


def is_covered(time_slice: TimeSlice, w: Array) -> np.ndarray:
    """Return whether a run is near enough to each w to be interpolated there."""
    covered = np.zeros(len(w), bool)
    for run in time_slice.runs:
        x = w / run.dw - run.first
        covered |= (x >= -OVERHANG) & (x <= len(run.excess) - 1 + OVERHANG)
    return covered


def _excess_along(excess: Array, base: Array, x: Array, true_base: Array) -> Array:
    """Return a run's excess at many x. It is `interpolate` in NumPy, which spares a compilation."""
    count = min(len(excess), NODES)
    first = np.clip(np.floor(x).astype(int) - (NODES // 2 - 1), 0, len(excess) - count)
    nodes = first + np.arange(count)[:, None]
    weights = even_weights(count, x, first)
    result: Array = np.einsum("ij,ij->j", weights, excess.take(nodes))
    if count < NODES:
        return result
    near = base.take(nodes)
    terms = weights * near
    mismatch = terms.sum(axis=0) - true_base
    size = np.abs(terms).sum(axis=0) + _size_from_place(x, near[0], near[-1])
    return result + np.where(np.abs(mismatch) > BASE_ROUNDING * size, mismatch, 0)


@jitable
def _size_from_place(x: Any, first_base: Any, last_base: Any) -> Any:
    """Return the size by which the rounding of x moves the base, even where that is 0."""
    return abs(x * (last_base - first_base)) / (NODES - 1)


@jitable
def interpolate(excess: Array, base: Array, x: float, weights: Array) -> tuple[float, float, float]:
    """Return a run's excess and base, x nodes beyond its first, and the size of the base's terms.

    The size is inf if the run is too short to follow the base. `weights` is scratch space.
    """
    count = NODES if len(excess) > NODES else len(excess)
    first = math.floor(x) - (NODES // 2 - 1)
    if first > len(excess) - count:
        first = len(excess) - count
    if first < 0:
        first = 0
    size = _size_from_place(x, base[first], base[first + count - 1])
    fill_even_weights(count, x - first, weights)
    its_excess = its_base = 0.0
    for j in range(count - 1, -1, -1):
        weight, node = weights[j], np.uint64(first + j)
        its_excess += weight * excess[node]
        its_base += weight * base[node]
        size += abs(weight * base[node])
    return its_excess, its_base, size if count == NODES else math.inf
