"""The read-out: from the premium at a patch's nodes to the regions, and the runs that fill them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._support.arguments import Array
from ..._support.interpolation import stretches
from ..dense_output.time_slice import Run, TimeSlice
from .boundary import POINTS, hidden_gap, is_valley, locate
from .stage import Marched

#: Where nothing is gained or lost, a premium below NEGLIGIBLE·(the largest) is dropped.
NEGLIGIBLE = 1e-13
_NEAR_KINK = 1.5  # A pinned kink within this many nodes of a region may be its edge.


class Region(NamedTuple):
    """A region on one patch.

    Attributes
    ----------
    lower, upper
        Its edges. One that runs off the patch is infinite.
    nodes
        Its first node, and one past its last.
    unfitted
        The outermost nodes of any edges that neither the fit nor a kink has placed.
    """

    lower: float
    upper: float
    nodes: tuple[int, int]
    unfitted: tuple[int, ...]


class Reading(NamedTuple):
    """One time on one patch: its regions, and the runs of each field."""

    regions: list[Region]
    runs: list[list[Run]]
    extent: tuple[float, float]

    @property
    def edges(self) -> Array:
        """The lower and the upper edge of each region."""
        return np.array([(region.lower, region.upper) for region in self.regions]).ravel()


def read_out(
    marched: Marched, negligible: float = NEGLIGIBLE, fed_back: bool = True, corrected: bool = True
) -> list[Reading]:
    """Return each time's reading. `fed_back` and `corrected` are those of `LatticeOptions`."""
    patch, premium = marched.patch, np.maximum(marched.excess[:, 0], 0)
    partings = _partings(premium, marched.pinned, fed_back)
    spans = [_spans(row, marched.is_idle, at) for row, at in zip(premium, partings, strict=True)]
    located = iter(_locate_ends(premium, spans, fed_back, corrected))
    extent = patch.first * patch.dw, (patch.first + patch.size - 1) * patch.dw
    readings = []
    for time, some in enumerate(spans):
        regions = [_region(marched, time, span, next(located)) for span in some]
        is_kept = (premium[time] > negligible * premium[time].max()) | ~marched.is_idle
        readings.append(Reading(regions, _runs(marched, time, regions, is_kept), extent))
    return readings


def _runs(
    marched: Marched, time: int, regions: list[Region], is_kept: np.ndarray
) -> list[list[Run]]:
    """Return, for each field, the runs of the regions' nodes that are kept."""
    pieces = [
        slice(first + start, first + end)
        for first, last in (region.nodes for region in regions)
        for start, end in stretches(is_kept[first:last]).tolist()
    ]
    origin, _, dw = marched.patch
    return [
        [Run(origin + some.start, dw, excess[some].copy(), base[some].copy()) for some in pieces]
        for excess, base in zip(marched.excess[time], marched.base[time], strict=True)
    ]


def join(tau: float, readings: Sequence[Reading], field: int = 0) -> TimeSlice:
    """Return the slice of one field, from the readings of patches in order of w.

    A region that runs off its patch goes on to the next patch, or for ever.
    """
    edges: list[float] = []
    extent_so_far = -math.inf
    for reading in readings:
        for lower, upper, *_ in reading.regions:
            if edges and edges[-1] == math.inf and lower == -math.inf:
                edges[-1] = upper
                continue
            if edges:
                edges[-1] = min(edges[-1], extent_so_far)
                lower = max(lower, reading.extent[0])
                if lower < edges[-1]:  # Regions never overlap.
                    lower = edges[-1] = (lower + edges[-1]) / 2
            edges += [lower, upper]
            extent_so_far = reading.extent[1]
    runs = tuple(run for reading in readings for run in reading.runs[field])
    return TimeSlice(tau, runs, np.array(edges, float))


def _partings(premium: Array, pinned: list[list[float]], fed_back: bool) -> list[list[int]]:
    """Return, for each time, each node i such that nodes i - 1 and i are in different regions.

    Both nodes have a premium, but a pinned kink or a gap narrower than dw lies between them.
    """
    partings = [[math.floor(place) + 1 for place in places] for places in pinned]
    inner = premium[:, POINTS - 1 : 1 - POINTS]
    valleys = is_valley(inner[:, :-3], inner[:, 1:-2], inner[:, 2:-1], inner[:, 3:])
    for time, column in np.argwhere(valleys).tolist() if fed_back else ():
        if sum(hidden_gap(premium[time], node := column + POINTS + 1)) < 1:
            partings[time].append(node)
    return partings


def _spans(premium: Array, is_idle: np.ndarray, partings: list[int]) -> list[tuple[int, int]]:
    """Return the first node of each region, and one past its last."""
    goes_on = (premium > 0) | is_idle
    goes_on[0] = goes_on[-1] = False
    spans = [(first, end) for first, end in stretches(goes_on).tolist()]
    for cut in partings:
        parted = [[(a, cut), (cut, b)] if a < cut < b else [(a, b)] for a, b in spans]
        spans = [span for parts in parted for span in parts]
        # A lone node beside the kink has only the error of a polynomial for a premium.
        spans = [(a, b) for a, b in spans if b - a > 1 or cut not in (a, b)]
    # Where sampling on is never better than a tie, one stops.
    return [(first, end) for first, end in spans if premium[first:end].any()]


def _locate_ends(
    premium: Array, spans: list[list[tuple[int, int]]], fed_back: bool, corrected: bool
) -> list[list[tuple[float, bool]]]:
    """Return (distance to the boundary, whether it was fitted) for both ends of each span."""
    flat = [(j, first, end - 1) for j, some in enumerate(spans) for first, end in some]
    time, lowest, highest = np.array(flat, int).reshape(-1, 3).T[:, :, None]
    steps = np.arange(POINTS + 1)
    inwards = np.stack([lowest + steps, highest - steps], axis=1).clip(0, premium.shape[1] - 1)
    beyond, fitted = locate(premium[time[:, None], inwards].reshape(-1, POINTS + 1), fed_back)
    if not corrected:
        beyond = np.ones_like(beyond)
    ends = list(zip(beyond.tolist(), fitted.tolist(), strict=True))
    return [ends[i : i + 2] for i in range(0, len(ends), 2)]


def _region(
    marched: Marched, time: int, span: tuple[int, int], located: list[tuple[float, bool]]
) -> Region:
    patch, (first, end) = marched.patch, span
    edges, outermost, unfitted = [], [], []
    for node, outward, (beyond, is_fitted) in zip((first, end - 1), (-1, 1), located, strict=True):
        kinks = [x for x in marched.pinned[time] if 0 <= outward * (x - node) <= _NEAR_KINK]
        if node + outward in (0, patch.size - 1):
            edges.append(outward * math.inf)
        elif kinks and not (is_fitted and beyond < abs(kinks[0] - node)):
            edges.append((patch.first + kinks[0]) * patch.dw)
        else:
            edges.append((patch.first + node + outward * beyond) * patch.dw)
            if not is_fitted:
                unfitted.append(node)
            elif beyond <= 0:  # Interpolation in time has left a trace outside the region.
                node -= outward
        outermost.append(node)
    (lower, upper), (lowest, highest) = edges, outermost
    return Region(lower, upper, (lowest, highest + 1), tuple(unfitted))
