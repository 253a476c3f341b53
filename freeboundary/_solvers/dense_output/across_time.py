"""Dense output: the solution at any (w, τ), by polynomials through nearby nodes and time slices.

The value's curvature jumps at a boundary, so interpolation in time follows paths that move with the
boundaries. Only slices of one panel, and with the same pattern of regions, are combined. The
polynomials in time are in √τ, in which a region that grows like √τ or like τ² is itself one.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._support.arguments import Array
from ..._support.jit import compiled, jitable
from .across_nodes import BASE_ROUNDING, NODES, OVERHANG, interpolate
from .time_slice import TimeSlice

SLICES = 9  # A polynomial along time goes through this many slices.
#: Noise in the edges makes a path ragged, and so makes a curved base ragged along it. Let E and B
#: be the highest differences in time of the excess and of the base. If |E| < _SMOOTHER·|B|, that
#: noise would swamp a premium far below the reward. The excess is then interpolated alone, unless
#: the base's mismatch exceeds _MOST_RAGGED·|B|, which noise cannot explain.
_SMOOTHER, _MOST_RAGGED = 0.2, 50.0
#: The rows of the scratch space for a polynomial in time.
_WEIGHTS, _PLACES, _DIFFERENCE = _ROWS = range(3)


class DenseOutput(NamedTuple):
    """Time slices, packed into plain arrays. Where one panel ends, the next begins at the same τ.

    Attributes
    ----------
    tau, edges
        Each slice's time, and its edges followed by NaN.
    group
        A number that is the same for the slices that may be combined, and never falls.
    first_run
        Slice j has the runs from `first_run[j]` up to `first_run[j + 1]`.
    origin, dw, first_node
        Run r begins at w = `origin[r]`·`dw[r]`. Its nodes are indexed likewise.
    excess, base
        At all the nodes; see `Run`.
    """

    tau: Array
    edges: Array
    group: np.ndarray
    first_run: np.ndarray
    origin: Array
    dw: Array
    first_node: np.ndarray
    excess: Array
    base: Array

    @classmethod
    def of(cls, *panels: Sequence[TimeSlice]) -> "DenseOutput":
        """Pack panels of slices, which are all in order of τ."""
        groups = [
            list(alike)
            for panel in panels
            for _, alike in itertools.groupby(panel, lambda each: each.pattern)
        ]
        slices = [each for group in groups for each in group]
        runs = [run for each in slices for run in each.runs]
        edges = np.full((len(slices), max(2, *(len(each.edges) for each in slices))), np.nan)
        for row, each in zip(edges, slices, strict=True):
            row[: len(each.edges)] = each.edges
        return cls(
            tau=np.array([each.tau for each in slices], float),
            edges=edges,
            group=np.array([i for i, group in enumerate(groups) for _ in group], np.int64),
            first_run=_offsets([len(each.runs) for each in slices]),
            origin=np.array([run.first for run in runs], float),
            dw=np.array([run.dw for run in runs], float),
            first_node=_offsets([len(run.excess) for run in runs]),
            excess=np.concatenate([np.empty(0), *(run.excess for run in runs)]),
            base=np.concatenate([np.empty(0), *(run.base for run in runs)]),
        )

    def edges_at(self, tau: Array) -> Array:
        """Return a row of edges for each τ, followed by NaN."""
        out = np.empty((len(tau), self.edges.shape[1]))
        compiled(_find_edges)(self, np.array(tau, float), np.empty((len(_ROWS), SLICES)), out)
        return out

    def excess_at(self, w: Array, tau: Array, base: Array, mark_gaps: bool = False) -> Array:
        """Return the premium, given the reward as `base`, or a tally. It is 0 where one stops.

        With `mark_gaps`, it is NaN where sampling goes on but no run covers w.
        """
        out, states = np.empty(len(w)), np.array([w, tau, base], float)
        space = np.empty((len(_ROWS), SLICES)), np.empty(self.edges.shape[1]), np.empty(NODES)
        compiled(_find_excess)(self, states, mark_gaps, *space, out)
        return out


def _offsets(counts: list[int]) -> np.ndarray:
    return np.array([0, *itertools.accumulate(counts)], np.int64)


def _find_edges(output: DenseOutput, tau: Array, in_time: Array, out: Array) -> None:
    for i in range(len(tau)):
        first, count = _weigh_slices(output, tau[i], in_time)
        _interpolate_edges(output, first, count, in_time[_WEIGHTS], out[i])


def _find_excess(
    output: DenseOutput,
    states: Array,
    mark_gaps: bool,
    in_time: Array,
    edges: Array,
    across: Array,
    out: Array,
) -> None:
    w, tau, base = states[0], states[1], states[2]
    first = count = 0
    for i in range(len(out)):
        if i == 0 or tau[i] != tau[i - 1]:
            first, count = _weigh_slices(output, tau[i], in_time)
            _interpolate_edges(output, first, count, in_time[_WEIGHTS], edges)
        lower = 0
        while lower < len(edges) and not edges[lower] < w[i] < edges[lower + 1]:
            lower += 2
        out[i] = 0.0
        if lower == len(edges):
            continue
        out[i], its_base, slack = _along_time(
            output, first, count, in_time, edges, lower, w[i], across
        )
        if slack < 0.0 and mark_gaps:
            out[i] = math.nan
        elif 0.0 <= slack < abs(its_base - base[i]):
            out[i] += its_base - base[i]


@jitable
def _along_time(
    output: DenseOutput,
    first: int,
    count: int,
    in_time: Array,
    edges: Array,
    lower: int,
    w: float,
    across: Array,
) -> tuple[float, float, float]:
    """Return (excess, base, slack) along w's path. The slack is -1 if a slice has no run.

    As in `across_nodes`, the base's mismatch belongs to the excess, unless it is within the slack.
    """
    excess = base = size = excess_roughness = base_roughness = 0.0
    is_covered = True
    for j in range(count):
        weight = in_time[_WEIGHTS, j]
        if weight != 0.0:
            at = _along_path(w, edges, output.edges[first + j], lower)
            its_excess, its_base, its_size = _across_nodes(output, first + j, lower, at, across)
            is_covered &= its_size >= 0.0
            excess += weight * its_excess
            base += weight * its_base
            size += abs(weight) * its_size
            excess_roughness += in_time[_DIFFERENCE, j] * its_excess
            base_roughness += in_time[_DIFFERENCE, j] * its_base
    slack = BASE_ROUNDING * size
    if abs(excess_roughness) < _SMOOTHER * abs(base_roughness):
        slack += _MOST_RAGGED * abs(base_roughness)
    return excess, base, slack if is_covered else -1.0


@jitable
def _weigh_slices(output: DenseOutput, tau: float, in_time: Array) -> tuple[int, int]:
    """Return the first slice to combine and their number.

    `in_time` gets their weights in the polynomial, and in its highest difference. The latter's
    sizes add up to 1, or are 0 if there are too few slices or τ is on one.
    """
    times, group = output.tau, output.group
    below, above = 0, len(times) - 1
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (middle, above) if times[middle] <= tau else (below, middle)
    first = last = below if tau - times[below] <= times[above] - tau else above
    for _ in range(SLICES):  # The set grows outwards on both sides, as far as the group goes.
        if last - first + 1 < SLICES and first > 0 and group[first - 1] == group[first]:
            first -= 1
        if last - first + 1 < SLICES and last + 1 < len(times) and group[last + 1] == group[last]:
            last += 1
    weights, x, count = in_time[_WEIGHTS], in_time[_PLACES], last - first + 1
    for j in range(count):  # √τⱼ - √τ, without cancellation.
        time = times[first + j]
        x[j] = (time - tau) / (math.sqrt(time) + math.sqrt(tau)) if time != tau else 0.0
    total, is_between = 0.0, True
    for j in range(count):
        numerator = denominator = 1.0
        for k in range(count):
            if k != j:
                numerator *= x[k]
                denominator *= x[k] - x[j]
        weights[j], in_time[_DIFFERENCE, j] = numerator / denominator, 1 / denominator
        total += abs(1 / denominator)
        is_between &= x[j] != 0.0
    scale = 1 / total if is_between and count >= SLICES - 1 else 0.0
    for j in range(count):
        in_time[_DIFFERENCE, j] *= scale
    return first, count


@jitable
def _interpolate_edges(
    output: DenseOutput, first: int, count: int, weights: Array, edges: Array
) -> None:
    """Fill `edges` from the weighted slices. Infinite edges stay so, and regions never overlap."""
    for e in range(len(edges)):
        edges[e] = output.edges[first, e]
        if abs(edges[e]) < math.inf:
            for j in range(1, count):
                edges[e] += weights[j] * (output.edges[first + j, e] - output.edges[first, e])
        if e > 0 and edges[e] < edges[e - 1]:
            edges[e] = edges[e - 1]


@jitable
def _along_path(w: float, now: Array, then: Array, lower: int) -> float:
    """Return where w lay when the edges were `then`, in the region that begins at `lower`."""
    upper = lower + 1
    if now[lower] == -math.inf:
        return w if now[upper] == math.inf else w + (then[upper] - now[upper])
    if now[upper] == math.inf:
        return w + (then[lower] - now[lower])
    share = (w - now[lower]) / (now[upper] - now[lower])
    return w + (then[lower] - now[lower]) * (1 - share) + (then[upper] - now[upper]) * share


@jitable
def _across_nodes(
    output: DenseOutput, time_slice: int, lower: int, w: float, weights: Array
) -> tuple[float, float, float]:
    """Return `interpolate` in the nearest run, or a size of -1 if no run is near.

    Only the runs of the region that begins at edge `lower` count, as another may touch it.
    """
    low, high = output.edges[time_slice, lower], output.edges[time_slice, lower + 1]
    run, nearest = -1, OVERHANG
    for r in range(output.first_run[time_slice], output.first_run[time_slice + 1]):
        x = w / output.dw[r] - output.origin[r]
        last = output.first_node[r + 1] - output.first_node[r] - 1
        distance = max(-x, x - last)
        if distance <= nearest and low <= (output.origin[r] + last / 2) * output.dw[r] <= high:
            run, nearest = r, distance
    if run < 0:
        return 0.0, 0.0, -1.0
    nodes = slice(output.first_node[run], output.first_node[run + 1])
    x = w / output.dw[run] - output.origin[run]
    return interpolate(output.excess[nodes], output.base[nodes], x, weights)
