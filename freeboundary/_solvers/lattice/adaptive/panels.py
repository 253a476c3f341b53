"""Whether one polynomial in time can follow a stage's slices."""

import math
from typing import NamedTuple

import numpy as np

from ...._problems.domain import Domain
from ...._support.interpolation import ROUNDING
from ...dense_output.across_time import SLICES, DenseOutput
from ...dense_output.time_slice import TimeSlice
from .accounting import Profile, envelope
from .differences import edge_distance
from .settings import SETTINGS

#: The weights below which edges are dropped, in turn, to give the slices one pattern.
_CUTS = np.geomspace(SETTINGS.significant_weight**4, SETTINGS.significant_weight, 7).tolist()


class OmissionError(NamedTuple):
    """How far slices that are left out lie from the polynomial through the others.

    Attributes
    ----------
    errors, edge_error
        In the runs; and of the edges, relative to their regions' widths.
    worst, worst_edge, peak
        The largest weighted error of each kind, and the largest weighted excess.
    """

    errors: list[Profile]
    edge_error: float = 0.0
    worst: float = 0.0
    worst_edge: float = 0.0
    peak: float = 0.0


def with_one_pattern(slices: list[TimeSlice], domain: Domain) -> tuple[list[TimeSlice], bool]:
    """Return (slices, is_whole): the slices without their far changes of pattern.

    `is_whole` says that every edge which was dropped lay out of sight.

    Far out, regions come and go with the rounding of a large reward, or leave the domain.
    """
    if is_regular(slices):
        return slices, True
    for cut in _CUTS:
        kept, is_whole = without_far_edges(slices, domain, cut)
        if is_regular(kept):
            return kept, is_whole
    return slices, True


def without_far_edges(
    slices: list[TimeSlice], domain: Domain, cut: float, side: int = 0
) -> tuple[list[TimeSlice], bool]:
    """Return (slices, is_whole), with the edges of less weight than `cut` sent to infinity.

    `is_whole` says that all of those lay out of sight.

    A `side` of 1 or -1 takes only those above the range, or below it.
    """
    kept, dropped, ends = [], np.empty(0), domain.ends(0.0)
    for each in slices:
        is_far = domain.weight(each.edges.clip(*ends), slices[0].tau) < cut
        if side:
            is_far &= (each.edges > domain.low) == (side > 0)
        edges = np.where(is_far, np.where(each.edges < domain.low, -np.inf, np.inf), each.edges)
        pairs = edges.reshape(-1, 2)
        kept.append(each._replace(edges=pairs[pairs[:, 0] < pairs[:, 1]].ravel()))
        dropped = np.append(dropped, each.edges[is_far].clip(*ends))
    return kept, bool((domain.weight(dropped, 0.0) < SETTINGS.out_of_sight).all())


def is_regular(slices: list[TimeSlice]) -> bool:
    """Return whether all the slices have the same pattern of regions."""
    return len({each.pattern for each in slices}) <= 1


def leave_out(slices: list[TimeSlice], domain: Domain) -> OmissionError:
    """Return the error of leaving out the middle slice, or each inner one if regions change."""
    if is_regular(slices):
        return _omit(slices, SLICES // 2, domain)
    omissions = [_omit(slices, j, domain) for j in range(1, SLICES - 1)]
    return OmissionError(
        [profile for omission in omissions for profile in omission.errors], math.inf
    )


def _omit(slices: list[TimeSlice], j: int, domain: Domain) -> OmissionError:
    others, (tau, runs, edges) = DenseOutput.of(slices[:j] + slices[j + 1 :]), slices[j]
    errors, worst, peak = [], 0.0, 0.0
    for run in runs:
        some = slice(None, None, len(run.excess) // SETTINGS.test_points + 1)
        w, excess, base = run.w[some], run.excess[some], run.base[some]
        found = others.excess_at(w, np.full_like(w, tau), base, mark_gaps=True)
        error = np.fmax(np.abs(found - excess) - SLICES**2 * ROUNDING * np.abs(base), 0)
        weight = domain.weight(w, tau)
        errors.append(envelope(w, error))
        worst, peak = max(worst, (error * weight).max()), max(peak, (np.abs(excess) * weight).max())
    (found,) = others.edges_at(np.array([tau]))
    distance = edge_distance(edges, found[~np.isnan(found)], tau)
    if not len(edges) or len(distance) != len(edges):
        return OmissionError(errors, distance.max(initial=0.0), worst, 0.0, peak)
    weight = domain.weight(edges.clip(*domain.ends(0.0)), tau)
    return OmissionError(
        errors, distance.max(), worst, (np.minimum(distance, 1) * weight).max(), peak
    )
