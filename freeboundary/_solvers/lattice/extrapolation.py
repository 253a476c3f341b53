"""A tabled problem's digits: marches over a table's rows, and their extrapolation."""

import math

import numpy as np

from ..._problems.series import series
from ..._problems.standardized import Problem
from ..._support.arguments import Array
from ..dense_output.across_nodes import excess_in
from ..dense_output.time_slice import Run, TimeSlice
from .boundary import POINTS
from .known_regions import LatticeOptions, extent_of, march

ORDER = 4
#: With fewer nodes, the fit of a boundary fails here and there, and the error has no smooth part.
_FEWEST_TO_EXTRAPOLATE = POINTS + 1
#: The value is not extrapolated within the first of these multiples of the ripple's reach from a
#: boundary, and is in full beyond the second. The ripple falls exponentially in between.
_RIPPLE_REACHES = 2.0, 4.0
# The first slice has this many nodes per shortest length, so its interpolation is exact.
_SERIES_NODES = 64


class TabledMarch:
    """One march over the rows `s`. Steps become very short as s → 0, so the series serves there."""

    def __init__(self, problem: Problem, s: Array, options: LatticeOptions) -> None:
        self.s, self.nodes, self.fed_back = s, options.nodes, options.fed_back
        self._series = expansion = series(problem)
        self._small, large = s[s <= expansion.limit], s[s > expansion.limit]
        start = _from_series(
            problem, float(self._small[-1]) if len(self._small) else expansion.limit
        )
        self._slices = (
            march(problem, large, options._replace(negligible=0.0), start) if len(large) else []
        )
        upper = [each.edges[-1] for each in self._slices]
        self.boundary = np.append(expansion.boundary(self._small), upper)

    def premium(self, w: Array) -> Array:
        """Return the premium at a row of w for each s."""
        early, late = np.split(w, [len(self._small)])
        marched = map(excess_in, self._slices, late, np.maximum(late, 0))
        return np.vstack([self._series.premium(early, self._small[:, None]), *marched])


def _from_series(problem: Problem, s: float) -> TimeSlice:
    expansion, extent = series(problem), extent_of(problem, s, 1.01 * s)
    upper, dw = float(expansion.boundary(s)), extent.length / _SERIES_NODES
    lower = -math.inf if problem.is_open else -upper
    first = math.ceil(max(lower, extent.lowest) / dw)
    w = dw * np.arange(first, math.floor(upper / dw) + 1)
    run = Run(first, dw, expansion.premium(w, s), np.maximum(w, 0))
    return TimeSlice(s, (run,), np.array([lower, upper]))


def richardson(fine: Array, coarse: Array, ratio: float, order: int) -> Array:
    """Return the limit as dw → 0, for an error of C·dw^order and spacings in this `ratio`."""
    return fine + (fine - coarse) / (ratio**order - 1)


def extrapolated_boundary(fine: TabledMarch, coarse: TabledMarch, order: int) -> Array:
    """Return the boundary at dw = 0 if it is fed back, and otherwise the finer march's.

    The error of any other boundary ripples with its place between two nodes. It has no limit that
    Richardson's rule could remove, and the rule would make it four times as large.
    """
    if not fine.fed_back or coarse.nodes < _FEWEST_TO_EXTRAPOLATE:
        return fine.boundary
    return richardson(fine.boundary, coarse.boundary, fine.nodes / coarse.nodes, order)


def extrapolated_premium(
    fine: TabledMarch, coarse: TabledMarch, premiums: tuple[Array, Array], w: Array, order: int
) -> Array:
    """Return the premium at dw = 0, from the two marches' `premiums` at a row of w for each s."""
    if fine.fed_back and coarse.nodes < _FEWEST_TO_EXTRAPOLATE:
        return premiums[0]
    found = richardson(*premiums, fine.nodes / coarse.nodes, order)
    if not fine.fed_back:
        found = premiums[0] + _share_beyond_ripple(coarse, w) * (found - premiums[0])
    # Far down a tail, the error may be too large beside the premium for the rule to hold.
    return np.where(found > premiums[0] / 2, found, premiums[0])


def _share_beyond_ripple(march: TabledMarch, w: Array) -> Array:
    """Return a weight that rises smoothly from 0 to 1 with the distance from the boundary.

    A boundary that is not fed back crosses a cell in a time of about dw·s/b. The ripple that this
    leaves in the value diffuses inwards by the square root of that time, which is its reach.
    """
    s, b = march.s[:, None], march.boundary[:, None]
    reach = np.sqrt(np.minimum(b, np.sqrt(s) / 3) / march.nodes * s / b)
    near, far = _RIPPLE_REACHES
    x = np.clip(((b - np.maximum(w, 0)) / reach - near) / (far - near), 0, 1)
    return x * x * (3 - 2 * x)
