"""Certifying the table for a fallback: against the integral equations, and the other two tables."""

import math
from collections.abc import Iterator

import numpy as np

from .._problems.standardized import S_RANGE
from .._solvers.integral.fallback_equation import FallbackSolution
from .._support.arguments import Array
from .._support.interpolation import GOLDEN
from .._support.normal import option_value
from .._support.threads import parallel_map
from .._table.fallback_grids import LEAST_FALLBACK
from .._table.fallback_table import FallbackTable
from .._table.shipped import load
from .._table.stored import grids_of
from .findings import Finding, worst
from .spline_errors import fallback_spline_errors

_DEGREE = 9  # The integral equations are then good to about 1e-8.
#: The M that are solved again. They fall between the layers, and the last lies beyond them all.
_FALLBACKS = np.append(LEAST_FALLBACK * np.exp(np.arange(0.13, 38, 2.9)), 1e12)
_ROWS, _COLUMNS = 100, 12
_ENDLESS = 1e30  # This M serves for an infinite one.


def findings_for(table: FallbackTable) -> Iterator[Finding]:
    """Yield each comparison's worst error. The integral equations give the first two."""
    limits = table.info.tolerances
    each = parallel_map(lambda fallback: _accuracy(table, fallback), _FALLBACKS.tolist())
    for alike in zip(*each, strict=True):
        yield max(alike, key=lambda found: np.nan_to_num(found.error, nan=np.inf))
    # This estimates the splines' error between the M that are solved again. It also shows a
    # layer that is off by more than about 1e-3.
    for name, error in fallback_spline_errors(grids_of(table)).items():
        yield Finding(f"{name} smooth across the grid", error, limits[name], math.nan, math.nan)
    yield from _joins(table)
    yield from _shape(table)


def _accuracy(table: FallbackTable, fallback: float) -> tuple[Finding, Finding]:
    limits, unit = table.info.tolerances, max(1.0, fallback ** (2 / 3))
    offsets = np.arange(_ROWS) * GOLDEN % 1
    s = unit * S_RANGE[0] * (S_RANGE[1] / S_RANGE[0]) ** ((np.arange(_ROWS) + offsets) / _ROWS)
    exact = FallbackSolution(fallback, _DEGREE, float(s[-1]))
    bounds = lower, upper = exact.bounds(s)
    error = np.abs(np.array(table.bounds(s, fallback)) - bounds) / (upper - lower)
    of_bounds = worst("boundary", error, limits["boundary"], bounds, s)

    z = (np.arange(_COLUMNS) + offsets[::-1, None]) / _COLUMNS
    w = np.hstack([0 * z[:, :1], z * lower[:, None], z * upper[:, None]])
    true = np.array([exact.premium(*point) for point in zip(w, s, strict=True)])
    error = np.abs(table.premium(w, s[:, None], fallback) - true) / true[:, :1]
    return of_bounds, worst("value", error, limits["value"], w, s[:, None])


def _joins(table: FallbackTable) -> Iterator[Finding]:
    """Yield the gaps to the undiscounted table at a large M, and the discounted at a small."""
    limit, s = table.info.tolerances["value"], np.geomspace(*S_RANGE, _ROWS)[:, None]
    plain, unit = load("undiscounted"), _ENDLESS ** (1 / 3)
    w = plain.boundary(s) * np.linspace(-1, 1, 2 * _COLUMNS + 1)
    error = np.abs(table.premium(unit * w, unit**2 * s, _ENDLESS) / unit - plain.premium(w, s))
    yield worst("joins the undiscounted table", error / plain.premium(0, s), limit, w, s)
    # Giving up is never worse than not being allowed to, and gains at most M.
    never = load("discounted")
    w = never.boundary(s) * np.linspace(-3, 1, 2 * _COLUMNS + 1)
    gain = table.value(w, s, LEAST_FALLBACK) + LEAST_FALLBACK - never.value(w + LEAST_FALLBACK, s)
    error = np.maximum(-gain, gain - LEAST_FALLBACK) / never.premium(0, s)
    yield worst("joins the discounted table", error, limit, w, s)


def _shape(table: FallbackTable) -> Iterator[Finding]:
    """Yield the findings on the invariants, at an M between each two layers."""
    limit, epsilon = table.info.tolerances["value"], grids_of(table).epsilon[1:]
    fallback: Array = (np.sqrt(epsilon[1:] * epsilon[:-1]) ** -1.5)[::-1, None, None]
    s = np.maximum(1, fallback ** (2 / 3)) * np.geomspace(*S_RANGE, _ROWS // 3)[:, None]
    lower, upper = table.bounds(s, fallback)
    w = lower + (upper - lower) * np.linspace(-0.1, 1.1, _COLUMNS)
    premium, scale = (np.asarray(table.premium(at, s, fallback)) for at in (w, 0.0))
    excess = premium - option_value(np.abs(w), np.sqrt(s))
    yield worst("below perfect information", excess / scale, limit, w, s)
    bend = -np.diff(premium + np.maximum(w, 0), 2) / scale
    yield worst("value convex", bend, 4 * limit, w[..., 1:-1], s)
    rise = table.premium(w[:-1], s[:-1], fallback[1:]) - premium[:-1]
    yield worst("premium falling in M", rise / scale[:-1], 2 * limit, w[:-1], s[:-1])
