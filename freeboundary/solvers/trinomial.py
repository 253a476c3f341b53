"""From lattice runs to smooth solutions: fit each run, then extrapolate in the step size.

A run's records ripple as the boundary crosses nodes, and extrapolating them point by point would
amplify that. So each run is first fitted by a quintic spline in ln τ, which averages over many
crossings. What is left is a smooth series in dw, whose leading terms Richardson's formula removes.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline, make_lsq_spline

from .._arguments import Array
from .._jit import cores
from ..problems.grids import S_RANGE
from ..problems.series import series
from ..problems.standardized import Problem
from ..problems.stationary import frozen_bounds, frozen_premium, slow_bounds
from .march import OVERLAP, Scheme, Trace, fade_in, march
from .policy import Bounds

Progress = Callable[[float], None]

_KNOT_SPACING = 0.2  # In ln τ.
_RUN_ON = 1.3  # A fit is poorest at its end, so the lattice goes this much further than needed.
_FILL_SPACING = 1 / 64  # In ln τ, between records that come from a formula.
_COLUMNS_AT_ONCE = 16  # In a fit, whose temporaries are several times its data.
_LARGEST_CORRECTION = 1e-3  # Of the region's width. The next term is about 8 times its square.


class Records(NamedTuple):
    """Noisy observations of smooth functions of ln τ (x)."""

    x: Array
    weight: Array
    y: Array


class Fit(NamedTuple):
    """A tabled problem's boundary, and its premium at `profile_points`, on given rows of s."""

    boundary: Array
    profiles: Array


def profile_points(problem: Problem, s: Array, boundary: Array, columns: int) -> Array:
    """Where a profile is taken: from 0 up to just short of b, then down an open tail."""
    w = boundary[:, None] * np.arange(columns) / columns
    if problem.is_open:
        return np.hstack([w, -problem.tail_reach(s)[:, None] * np.arange(1, columns + 1) / columns])
    return w


def run_tabled(
    problem: Problem, scheme: Scheme, s_max: float, on_stage: Progress | None = None
) -> Records:
    """One run: the boundary and then the profile in each row, from the series and the lattice."""
    expansion = series(problem)
    handover = expansion.limit / OVERLAP
    span = 0.95 * handover, _RUN_ON * s_max

    def from_lattice() -> Records:
        trace = march(problem, span, lambda w: expansion.premium(w, span[0]), scheme, on_stage)
        y = np.column_stack([trace.bounds[:, 1], trace.profiles.reshape(len(trace.tau), -1)])
        return _records(trace, handover, y)

    def from_series(s: Array) -> Array:
        boundary = expansion.boundary(s)
        w = profile_points(problem, s, boundary, scheme.columns)
        return np.column_stack([boundary, expansion.premium(w, s[:, None])])

    return _join(_fill(S_RANGE[0] / 2, handover, from_series), from_lattice())


def fit_tabled(runs: Sequence[Records], s: Array) -> list[Fit]:
    """Each run, averaged over its ripple. The finest comes first.

    Averaging logarithms would bias the premium next to the boundary, where the ripple is a large
    part of it. So the logarithms of the finest run only make a guide, and ratios to it are fitted.
    """
    limits = math.log(S_RANGE[0] / 2), math.log(_RUN_ON * s[-1])
    fitted = np.empty((len(runs), len(s), runs[0].y.shape[1]))
    for first in range(0, fitted.shape[2], _COLUMNS_AT_ONCE):
        some = slice(first, first + _COLUMNS_AT_ONCE)
        guide = _smooth(limits, runs[0]._replace(y=np.log(runs[0].y[:, some])))
        for run, result in zip(runs, fitted, strict=True):
            ratio = _smooth(limits, run._replace(y=run.y[:, some] * np.exp(-guide(run.x))))
            result[:, some] = ratio(np.log(s)) * np.exp(guide(np.log(s)))
    return [Fit(result[:, 0], result[:, 1:]) for result in fitted]


def extrapolate(nodes: Sequence[float], results: Sequence[Array]) -> Array:
    """The limit as dw → 0: two runs remove the term in dw², and a third the term in dw³."""
    powers = np.array([0, 2, 3])[: len(nodes), None]
    weights = np.linalg.solve((nodes[0] / np.array(nodes)) ** powers, np.eye(len(nodes))[0])
    return np.sum([weight * result for weight, result in zip(weights, results, strict=True)], 0)


def solve_tabled(
    problem: Problem, s: Array, nodes: Sequence[int], columns: int, progress: Progress
) -> tuple[Fit, Fit]:
    """The solution from all runs but the coarsest, and a rougher one from all but the finest.

    `nodes` is in decreasing order. The distance between the two estimates the error.
    """
    work = sum(count**3 for count in nodes)

    def run(count: int) -> Records:
        scheme = Scheme(count, bins=24 * columns, columns=columns)
        return run_tabled(problem, scheme, s[-1], lambda part: progress(part * count**3 / work))

    with ThreadPoolExecutor(cores()) as pool:
        fits = fit_tabled(list(pool.map(run, nodes)), s)
    best, rough = (
        Fit(*(extrapolate(nodes[some], results) for results in zip(*fits[some], strict=True)))
        for some in (slice(None, -1), slice(1, None))
    )
    return best, rough


def solve_bounds(problem: Problem, span: tuple[float, float], nodes: int) -> Bounds:
    """Both boundaries of any standardized problem over a `span` of τ."""
    limits = span[0] / 2, span[1] * _RUN_ON
    pieces = _lattice_spans(problem, limits)

    def from_formula(tau: Array) -> Array:
        return _log_bounds(problem, *slow_bounds(problem, tau + problem.horizon))

    def run(nodes: int) -> BSpline:
        records, reached = [], limits[0]
        for begin, trusted, end in pieces:
            trace = march(problem, (begin, end), _start(problem, begin), Scheme(nodes))
            if trusted > reached:
                records.append(_fill(reached, trusted, from_formula))
            records.append(_records(trace, trusted, _log_bounds(problem, *trace.bounds.T)))
            reached = end
        return _smooth((math.log(limits[0]), math.log(limits[1])), _join(*records))

    with ThreadPoolExecutor(cores()) as pool:
        fine, coarse = pool.map(run, [2 * nodes, nodes])
    curve = BSpline(fine.t, extrapolate([2, 1], [fine.c, coarse.c]), fine.k)

    def bounds(tau: Array) -> tuple[Array, Array]:
        sizes = np.exp(curve(np.log(tau)))
        return (np.full_like(tau, -np.inf) if problem.is_open else -sizes[..., 0]), sizes[..., -1]

    return bounds


def _lattice_spans(problem: Problem, limits: tuple[float, float]) -> list[tuple[float, ...]]:
    """Where the lattice is needed, as (begin, trusted from, end). `slow_bounds` covers the rest.

    That formula holds once a horizon is forgotten, and while the region is crossed in a small
    fraction of s. The lattice would be at its slowest there, and has no ripple to average.
    """
    tau = np.geomspace(limits[0], limits[1], 4096)
    s = tau + problem.horizon
    lower, upper = frozen_bounds(problem, s)
    # The slowest mode decays at this rate in s.
    decay = problem.discount / s**2 + (math.pi / (upper - lower)) ** 2 / 2
    too_fast = decay * s < 120
    if not (problem.is_symmetric or problem.is_open):  # The formula is then of first order only.
        moved = slow_bounds(problem, s)[0] - lower
        too_fast |= np.abs(moved) > _LARGEST_CORRECTION * (upper - lower)
    moving = float(tau[np.argmax(too_fast)])
    forgotten = np.cumsum(decay * np.gradient(tau)) > 14
    if problem.horizon:
        settled = float(tau[np.argmax(forgotten)]) if forgotten.any() else math.inf
        first = (limits[0] / 100, limits[0] / OVERLAP)
        if settled > moving / 2:
            return [(*first, limits[1])]
        return [(*first, settled), (moving - 0.15 * (moving + problem.horizon), moving, limits[1])]
    return [(0.85 * moving, moving, limits[1])]


def _start(problem: Problem, tau: float) -> Callable[[Array], Array]:
    """A rough premium from which to start at τ."""
    s = tau + problem.horizon

    def premium(w: Array) -> Array:
        frozen = frozen_premium(problem, w, s)
        if not problem.horizon:
            return frozen
        unhurried = problem.never_stopping(w, tau)
        if problem.is_open:
            settled = problem.discount * problem.samples_left(tau) > 1
            return np.maximum(unhurried - w + settled * (frozen + np.maximum(w, 0)), 0)
        undiscounted = Problem(0.0, 0.0, problem.horizon).never_stopping(w, tau)
        return np.minimum(frozen, undiscounted - np.maximum(w, 0))

    return premium


def _log_bounds(problem: Problem, lower: Array, upper: Array) -> Array:
    return np.log(upper[:, None] if problem.is_open else np.column_stack([-lower, upper]))


def _fill(start: float, handover: float, formula: Callable[[Array], Array]) -> Records:
    """Records from a formula, fading out as the lattice's fade in."""
    end = handover * OVERLAP
    edges = np.linspace(
        math.log(start), math.log(end), math.ceil(math.log(end / start) / _FILL_SPACING) + 1
    )
    x = (edges[:-1] + edges[1:]) / 2
    return Records(x, np.diff(edges) * (1 - fade_in(np.exp(x), handover)), formula(np.exp(x)))


def _records(trace: Trace, handover: float, y: Array) -> Records:
    """The lattice's records. Those before the handover get no weight."""
    return Records(np.log(trace.tau), trace.weight * fade_in(trace.tau, handover), y)


def _join(*parts: Records) -> Records:
    return Records(*map(np.concatenate, zip(*parts, strict=True)))


def _smooth(limits: tuple[float, float], records: Records) -> BSpline:
    x, weight, y = records
    keep = np.flatnonzero((limits[0] <= x) & (x <= limits[1]) & (weight > 0))
    keep = keep[np.argsort(x[keep], kind="stable")]
    knots = np.linspace(*limits, math.ceil((limits[1] - limits[0]) / _KNOT_SPACING) + 1)
    knots = np.pad(knots, 5, mode="edge")
    return make_lsq_spline(x[keep], y[keep], knots, k=5, w=np.sqrt(weight[keep]))
