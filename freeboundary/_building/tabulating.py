"""A tabled problem's grids, from either method, and the record of how they were made."""

import dataclasses
import math
from collections.abc import Callable
from importlib import metadata
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from .._problems.series import series
from .._problems.standardized import TABLED, Problem
from .._solvers import policy_equations
from .._solvers.integral.tabled_equations import PANEL, IntegralSolution
from .._solvers.lattice.extrapolation import (
    TabledMarch,
    extrapolated_boundary,
    extrapolated_premium,
)
from .._solvers.profiles import Profiles, profile_points
from .._support.arguments import Array
from .._support.threads import checkpoint, parallel_map
from .._table.grids import Grids, TableInfo, from_shape, to_shape
from .._table.table import Table
from .._version import __version__
from .checking import measured
from .recipes import Recipe, options_of
from .spline_errors import spline_error

Progress = Callable[[float], None]
# These are the samples, unless they are infinite, and 1 - pcs.
OutcomeFields = tuple[Array | None, Array]

# Splines of this degree fill in a finer table. It is above the look-up's degree.
_FILLING_DEGREE = 7
#: The true premium is above f·(b - w)²/2, where 2f is its curvature at the boundary. A rough
#: scheme's may be 0 short of its own boundary, so it is raised to _LEAST_PASTING·f·(b - w)².
_LEAST_PASTING = 0.25


class _Run(NamedTuple):
    """One size of one method. The lattice's run can be read again, at other points."""

    profiles: Profiles
    march: TabledMarch | None = None
    outcomes: OutcomeFields | None = None


class _Best(NamedTuple):
    """The best profiles, and rougher ones.

    For a preset, they differ by `overstatement` times the errors of the best.
    """

    profiles: Profiles
    rough: Profiles
    overstatement: float
    settings: dict[str, float]


def make_table(name: str, accuracy: str, recipe: Recipe, progress: Progress) -> Table:
    """Solve a tabled problem. Unless the recipe is a preset, its tolerances are measured."""
    problem = TABLED[name]
    runs = _solve(problem, recipe, progress)
    best = (
        _of_highest_degree(runs)
        if recipe.method == "integral"
        else _of_marches(problem, recipe, runs)
    )
    outcomes = runs[recipe.sizes[-1]].outcomes
    assert outcomes is not None
    grids = _assemble(problem, recipe, best.profiles, outcomes)
    info = TableInfo(
        problem=name,
        method=recipe.method,
        accuracy=accuracy,
        s_range=recipe.s_range,
        settings={**best.settings, "columns": recipe.columns},
        tolerances=recipe.tolerances._asdict() if recipe.tolerances else {},
        error_estimates=_error_estimates(problem, best, grids),
        versions=versions(),
    )
    if recipe.tolerances is None:
        scheme = (
            dataclasses.replace(recipe.scheme, nodes=recipe.sizes[0])
            if recipe.method == "trinomial"
            else None
        )
        (rows, columns), (errors, tolerances) = recipe.shape, measured(Table(grids, info))
        info = dataclasses.replace(
            info,
            accuracy="custom",
            settings={**info.settings, "grid_rows": rows, "grid_columns": columns},
            tolerances=tolerances,
            error_estimates=errors,
            scheme=scheme,
        )
    return Table(grids, info)


def versions() -> dict[str, str]:
    """Return the versions of the libraries that build a table."""
    others = {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "h5py")}
    return {"freeboundary": __version__, **others}


def _solve(problem: Problem, recipe: Recipe, progress: Progress) -> dict[int, _Run]:
    """Return each size's run."""
    s, (finest, *middle, coarsest) = recipe.solved_s, recipe.sizes
    series(problem)  # The series is cached here, so that the threads do not each compute it.

    def run(size: int) -> _Run:
        if recipe.method == "integral":
            found = _Run(_integrate(problem, s, size, recipe.columns))
        else:
            march = TabledMarch(problem, s, options_of(recipe.scheme, size))
            points = profile_points(problem, s, march.boundary, recipe.columns)
            found = _Run(Profiles(march.boundary, march.premium(points)), march)
        progress(1 / len(recipe.sizes))
        return found

    def run_with_outcomes(size: int) -> _Run:
        """Return a run, with the samples and pcs if it is a preset's coarsest, and so shortest."""
        found = run(size)
        if size != coarsest or recipe.tolerances is None:
            return found
        return found._replace(outcomes=_outcomes(problem, s, found.profiles))

    longest_first = [finest, coarsest, *middle]
    runs = dict(zip(longest_first, parallel_map(run_with_outcomes, longest_first), strict=True))
    if recipe.tolerances is None:
        outcomes = _outcomes(problem, s, runs[finest].profiles)
        runs[coarsest] = runs[coarsest]._replace(outcomes=outcomes)
    return runs


def _of_marches(problem: Problem, recipe: Recipe, runs: dict[int, _Run]) -> _Best:
    """Return the best profiles from three marches, with Runge's rule for their errors."""
    scheme, (fine, middle, coarse) = recipe.scheme, recipe.sizes
    settings = {"nodes_1": float(fine), "nodes_2": float(middle), "nodes_3": float(coarse)}
    if not scheme.extrapolate:
        return _Best(runs[fine].profiles, runs[coarse].profiles, 1.0, settings)
    # What the presets' extrapolation leaves is O(dw⁶), and the two extrapolations' spacings are in
    # the ratio √(fine/coarse).
    overstatement = (fine / coarse) ** 3 - 1
    best, rough = (
        _extrapolated(problem, recipe, runs, *x) for x in [(fine, middle), (middle, coarse)]
    )
    return _Best(best, rough, overstatement, settings)


def _extrapolated(
    problem: Problem, recipe: Recipe, runs: dict[int, _Run], fine: int, coarse: int
) -> Profiles:
    """Return the profiles that the marches with these two numbers of nodes extrapolate to."""
    scheme, (one, other) = recipe.scheme, (runs[fine].march, runs[coarse].march)
    assert one is not None and other is not None
    boundary = extrapolated_boundary(one, other, scheme.boundary_order)
    w = profile_points(problem, recipe.solved_s, boundary, recipe.columns)
    if one.fed_back:  # Each profile moves with its own boundary, whose error is smooth too.
        premiums = runs[fine].profiles.premium, runs[coarse].profiles.premium
    else:
        premiums = runs[fine].profiles.premium, other.premium(w)
    return Profiles(boundary, extrapolated_premium(one, other, premiums, w, scheme.value_order))


def _of_highest_degree(runs: dict[int, _Run]) -> _Best:
    lower, higher = sorted(runs)
    settings = {"degree": higher, "check_degree": lower, "panel": PANEL}
    return _Best(runs[higher].profiles, runs[lower].profiles, 1.0, settings)


def _error_estimates(problem: Problem, best: _Best, grids: Grids) -> dict[str, float]:
    """Return the solver's error, and that of the splines between the stored rows."""
    profiles, rough = best.profiles, best.rough
    of_boundary = np.abs(rough.boundary / profiles.boundary - 1).max()
    of_value = (np.abs(rough.premium - profiles.premium) / profiles.premium[:, :1]).max()
    relative = grids.premium[:, :-1] / grids.premium[:, :1]
    shape = to_shape(problem, grids.s, grids.boundary, grids.premium[:, :-1])[:, :-1]
    between_boundaries = spline_error(np.log(grids.boundary), 1.0)
    between_values = spline_error(shape, relative[3:-3])  # A sixth difference loses these rows.
    of_boundary, of_value = np.divide([of_boundary, of_value], best.overstatement).tolist()
    return {"boundary": of_boundary + between_boundaries, "value": of_value + between_values}


def _integrate(problem: Problem, s: Array, degree: int, columns: int) -> Profiles:
    solution = IntegralSolution(problem, degree, float(s[-1]))
    boundary = solution.boundary(s)
    profiles = []
    for w, row in zip(profile_points(problem, s, boundary, columns), s, strict=True):
        checkpoint()
        profiles.append(solution.premium(w, row))
    return Profiles(boundary, np.array(profiles))


def _boundary(solved_s: Array, fit: Profiles, s: Array) -> Array:
    spline = make_interp_spline(np.log(solved_s), np.log(fit.boundary), k=_FILLING_DEGREE)
    return np.exp(spline(np.log(s)))


def _outcomes(problem: Problem, solved_s: Array, fit: Profiles) -> OutcomeFields:
    def bounds(s: Array) -> tuple[Array, Array]:
        small = series(problem).boundary(np.minimum(s, solved_s[0]))
        b = np.where(s < solved_s[0], small, _boundary(solved_s, fit, np.maximum(s, solved_s[0])))
        return -b, b

    return policy_equations.outcomes(problem, bounds, solved_s)


def _assemble(problem: Problem, recipe: Recipe, fit: Profiles, outcomes: OutcomeFields) -> Grids:
    """Return the stored grids, interpolated from the solved rows and columns."""
    solved_s, (rows, columns) = recipe.solved_s, recipe.shape
    s = np.geomspace(*recipe.s_range, rows)
    first = math.log(s[0] / solved_s[0]) / math.log(solved_s[-1] / solved_s[0])
    along, across = np.linspace(first, 1, rows), np.linspace(0, 1, columns)

    def filled(values: Array) -> Array:
        return _resampled(_resampled(values, along, axis=0), across, axis=1)

    boundary, upper, tail = _boundary(solved_s, fit, s), fit.premium, None
    if problem.is_open:
        upper, lower = np.hsplit(fit.premium, 2)
        tail = np.exp(filled(np.log(np.column_stack([upper[:, 0], lower]))))
    upper = np.maximum(upper, _least_premium(problem, recipe, fit.boundary[:, None]))
    premium = from_shape(boundary, filled(to_shape(problem, solved_s, fit.boundary, upper)))
    samples, error = outcomes
    if not np.array_equal(s, solved_s):
        error = _resampled(error, along, axis=0)
        if samples is not None:  # They are 0 on the boundaries.
            inner = np.exp(_resampled(np.log(samples[:, 1:-1]), along, axis=0))
            samples = np.pad(inner, [(0, 0), (1, 1)])
    return Grids(s, boundary, premium, tail, policy_equations.POSITION, samples, error)


def _least_premium(problem: Problem, recipe: Recipe, b: Array) -> Array:
    """Return a floor for each solved node: _LEAST_PASTING·(running loss)·((b - w)/s)²."""
    gap = b * (1 - np.arange(recipe.columns) / recipe.columns)
    return _LEAST_PASTING * problem.running_loss(b) * (gap / recipe.solved_s[:, None]) ** 2


def _resampled(values: Array, shares: Array, axis: int) -> Array:
    """Interpolate values on a uniform axis, at these `shares` of the way along it."""
    nodes = np.linspace(0, 1, values.shape[axis])
    return make_interp_spline(nodes, values, k=_FILLING_DEGREE, axis=axis)(shares)
