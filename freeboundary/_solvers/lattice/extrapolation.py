"""A tabled problem's digits: marches over a table's rows, and their extrapolation."""

import math

import numpy as np

from ..._problems.series import series
from ..._problems.standardized import Problem
from ..._support.arguments import Array
from ..dense_output.across_nodes import excess_in
from ..dense_output.time_slice import Run, TimeSlice
from ..profiles import Profiles, profile_points
from .known_regions import LatticeOptions, extent_of, march

ORDER = 4
_SERIES_NODES = 64  # Per shortest length, in the first slice. Its interpolation is then exact.


class TabledMarch:
    """One march over the rows `s`. Steps become very short as s → 0, so the series serves there."""

    def __init__(self, problem: Problem, s: Array, options: LatticeOptions) -> None:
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
        """At a row of w for each s."""
        early, late = np.split(w, [len(self._small)])
        marched = map(excess_in, self._slices, late, np.maximum(late, 0))
        return np.vstack([self._series.premium(early, self._small[:, None]), *marched])


def run_tabled(problem: Problem, s: Array, options: LatticeOptions, columns: int) -> Profiles:
    """One march, read at its own `profile_points`."""
    found = TabledMarch(problem, s, options)
    points = profile_points(problem, s, found.boundary, columns)
    return Profiles(found.boundary, found.premium(points))


def _from_series(problem: Problem, s: float) -> TimeSlice:
    expansion, extent = series(problem), extent_of(problem, s, 1.01 * s)
    upper, dw = float(expansion.boundary(s)), extent.length / _SERIES_NODES
    lower = -math.inf if problem.is_open else -upper
    first = math.ceil(max(lower, extent.lowest) / dw)
    w = dw * np.arange(first, math.floor(upper / dw) + 1)
    run = Run(first, dw, expansion.premium(w, s), np.maximum(w, 0))
    return TimeSlice(s, (run,), np.array([lower, upper]))


def richardson(fine: Array, coarse: Array, ratio: float, order: int) -> Array:
    """The limit as dw → 0, if the error is C·dw^order and the spacings are in this `ratio`."""
    return fine + (fine - coarse) / (ratio**order - 1)
