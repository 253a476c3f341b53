"""A patch's local errors, from two marches of it.

The spacings are as 2 to 3, so every third node of the finer march is a node of the coarser one. The
difference there is about four times the finer march's error, and half of it at a jump.
"""

import math
from collections.abc import Iterator

import numpy as np

from ...._support.arguments import Array
from ...._support.interpolation import ROUNDING
from ..read_out import Reading, Region
from ..sources import second_difference
from ..stage import Marched
from .settings import SETTINGS
from .survey import Seed

FINE, COARSE = 3, 2  # These are the nodes of each march from one common node to the next.


def difference(fine: Marched, coarse: Marched, readings: list[Reading]) -> Array:
    """Return |fine - coarse| beyond the rounding, by time, field and common node.

    `readings` are those of the finer march.

    Where a boundary is not fitted and both marches stop at the same node, they lose alike by that.
    The loss then counts as a difference.
    """
    noise = SETTINGS.roundings * ROUNDING * np.abs(fine.base[..., ::FINE])
    found = np.maximum(np.abs(fine.excess[..., ::FINE] - coarse.excess[..., ::COARSE]) - noise, 0)
    for time, _, node, outward in _unfitted_edges(readings):
        common, rest = divmod(node + outward, FINE)
        if not rest:
            found[time, 0, common] += _clamping_loss(fine.excess[time, 0], node, outward)
    return found


def _unfitted_edges(readings: list[Reading]) -> Iterator[tuple[int, Region, int, int]]:
    """Yield (time, region, outermost node, outward direction) for each unfitted boundary."""
    for time, reading in enumerate(readings):
        for region in reading.regions:
            for node in region.unfitted:
                yield time, region, node, -1 if node == region.nodes[0] else 1


def _clamping_loss(premium: Array, node: int, outward: int) -> float:
    """Return what is lost by stopping at the node beyond `node`, and not at the boundary.

    The parabola through the last two premiums and that 0 dips below 0 by as much.
    """
    outermost, inner = premium[node], premium[node - outward]
    slope, curvature = (4 * outermost - inner) / 2, inner - 2 * outermost
    return float(min(slope**2 / (2 * curvature), outermost)) if curvature > 0 else 0.0


def unseen_error(
    fine: Marched,
    readings: list[Reading],
    kinks: list[Seed],
    w: Array,
    duration: float,
    drift: float,
) -> Array:
    """Return the errors that the two marches may share, because their nodes may lie alike.

    These are at a boundary that lies on a jump of the reward, or on a kink that is not pinned; and
    at a kink whose region is too narrow for the nodes.
    """
    patch, unseen = fine.patch, np.zeros((len(readings), len(w)))
    for time, region, node, outward in _unfitted_edges(readings):
        size = _size_of_corner(fine, time, node, outward)
        reach = min(duration, (region.upper - region.lower) ** 2) + (FINE * patch.dw) ** 2
        distance = w - (patch.first + node) * patch.dw
        unseen[time] = np.maximum(unseen[time], size * np.exp(-(distance**2) / (2 * reach)))
    for kink in kinks:
        _note_if_missed(fine, kink, w, drift, unseen[kink.time])
    return unseen


def _note_if_missed(fine: Marched, kink: Seed, w: Array, drift: float, unseen: Array) -> None:
    """A kink's whole premium is an error, if the nodes are too coarse to have found it.

    A drift sweeps paths past a kink, which then gains at most jump/(2·|drift|), within about
    1/|drift| of it.
    """
    dw, width, premium, place = fine.patch.dw, kink.width, kink.premium, (kink.low + kink.high) / 2
    if abs(drift) * dw > 1:
        width, premium = 0.0, min(premium, kink.jump / (2 * abs(drift)))
    if width < SETTINGS.resolved_kink_nodes * dw and w[0] < place < w[-1]:
        nearest = round((place - w[0]) / (FINE * dw))
        if fine.excess[kink.time, 0, FINE * nearest] < SETTINGS.smooth_growth * premium:
            unseen[nearest] = max(unseen[nearest], premium)


def _size_of_corner(fine: Marched, time: int, node: int, outward: int) -> float:
    """Return the value's second differences at a boundary, capped by the reward's roughness."""
    near = np.clip(node + outward * np.arange(-4, 5), 0, fine.patch.size - 1)
    premium, reward = fine.excess[time, 0, near], fine.base[time, 0, near]
    inner, outermost = premium[3:5]
    if inner > SETTINGS.smooth_growth * outermost:
        return 0.0
    corner = np.abs(second_difference(premium + reward)[4:6]).sum()
    return float(min(corner, np.abs(np.diff(reward, 6)).max()))


def edge_errors(fine: list[Reading], coarse: list[Reading], times: Array) -> Array:
    """Return, for each time, the largest `edge_distance` between the two marches."""
    return np.array(
        [
            edge_distance(ours.edges, theirs.edges, tau).max(initial=0.0)
            for ours, theirs, tau in zip(fine, coarse, times.tolist(), strict=True)
        ]
    )


def edge_distance(ours: Array, theirs: Array, tau: float) -> Array:
    """Return |ours - theirs|/(the region's width) for each edge, or inf if the counts differ."""
    if len(ours) != len(theirs):
        return np.full(max(len(ours), len(theirs)), np.inf)
    widths = np.minimum(ours[1::2] - ours[::2], SETTINGS.widest_region * math.sqrt(tau)).repeat(2)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(ours == theirs, 0.0, np.abs(ours - theirs) / widths)
