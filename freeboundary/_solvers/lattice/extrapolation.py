"""A tabled problem's digits: two marches, extrapolated point by point in dw⁴."""

import math

import numpy as np

from ..._problems.series import series
from ..._problems.standardized import Problem
from ..._support.arguments import Array
from ..dense_output.across_nodes import excess_in
from ..dense_output.time_slice import Run, TimeSlice
from ..profiles import Profiles, profile_points
from .known_regions import Scheme, extent_of, march

ORDER = 4
_SERIES_NODES = 64  # Per shortest length, in the first slice. Its interpolation is then exact.


def run_tabled(problem: Problem, s: Array, scheme: Scheme, columns: int) -> Profiles:
    """One march. Steps become very short as s → 0, so it starts where the series ends."""
    expansion = series(problem)
    small, large = s[s <= expansion.limit], s[s > expansion.limit]
    boundary = expansion.boundary(small)
    premium = expansion.premium(profile_points(problem, small, boundary, columns), small[:, None])

    start = _from_series(problem, float(small[-1]) if len(small) else expansion.limit)
    slices = march(problem, large, scheme._replace(negligible=0.0), start)
    upper = np.array([each.edges[-1] for each in slices])
    w = profile_points(problem, large, upper, columns)
    found = list(map(excess_in, slices, w, np.maximum(w, 0)))
    return Profiles(np.append(boundary, upper), np.vstack([premium, *found]))


def _from_series(problem: Problem, s: float) -> TimeSlice:
    expansion, extent = series(problem), extent_of(problem, s, 1.01 * s)
    upper, dw = float(expansion.boundary(s)), extent.length / _SERIES_NODES
    lower = -math.inf if problem.is_open else -upper
    first = math.ceil(max(lower, extent.lowest) / dw)
    w = dw * np.arange(first, math.floor(upper / dw) + 1)
    run = Run(first, dw, expansion.premium(w, s), np.maximum(w, 0))
    return TimeSlice(s, (run,), np.array([lower, upper]))


def extrapolate(fine: Profiles, coarse: Profiles, ratio: float) -> Profiles:
    """Richardson's limit as dw → 0, from two marches whose spacings are in this `ratio`."""
    return Profiles(*(x + (x - y) / (ratio**ORDER - 1) for x, y in zip(fine, coarse, strict=True)))
