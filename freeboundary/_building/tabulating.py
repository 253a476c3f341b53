"""The accuracy presets, and a tabled problem's grids from either method."""

from collections.abc import Callable
from importlib import metadata
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from .._problems.series import series
from .._problems.standardized import S_RANGE, TABLED, Problem
from .._solvers import policy_equations
from .._solvers.integral.tabled_equations import PANEL, IntegralSolution
from .._solvers.lattice.extrapolation import extrapolate, run_tabled
from .._solvers.lattice.known_regions import Scheme
from .._solvers.profiles import Profiles, profile_points
from .._support.arguments import Array
from .._support.threads import checkpoint, parallel_map
from .._table.grids import Grids, TableInfo, from_shape, s_axis, to_shape
from .._table.table import Table
from .._version import __version__

Progress = Callable[[float], None]
OutcomeFields = tuple[Array | None, Array]  # The samples, unless they are infinite, and 1 - pcs.


class Tolerances(NamedTuple):
    """What a table claims; `docs/method.md` defines each."""

    boundary: float
    value: float
    tail: float


_ROUGH, _FINE = Tolerances(1e-6, 1e-6, 1e-3), Tolerances(1e-8, 1e-8, 1e-5)


class Preset(NamedTuple):
    """The settings of one method at one accuracy."""

    sizes: tuple[int, ...]  # Lattice nodes or collocation degrees of the runs, finest first.
    columns: int  # Points across each side of w = 0 at which the premium is solved for.
    shape: tuple[int, int]  # Of the stored premium, fine enough for interpolation.
    tolerances: Tolerances


PRESETS = {
    ("trinomial", "fast"): Preset((12, 11, 10), 32, (161, 65), _ROUGH),
    ("trinomial", "standard"): Preset((18, 14, 11), 64, (401, 129), _FINE),
    ("integral", "fast"): Preset((9, 7), 32, (161, 65), _ROUGH),
    ("integral", "standard"): Preset((13, 10), 64, (2001, 257), _FINE._replace(boundary=1e-9)),
}
_SOLVED_ROWS = 401  # At most. Finer tables are filled in by splines.
_FILLING_DEGREE = 7  # Theirs, which is above the look-up's, so that they add no error to it.
_QUINTIC_ERROR = 1 / 15360  # Of a quintic spline, per sixth difference.


class Solved(NamedTuple):
    """The grids, with the settings that made them and their estimated errors."""

    grids: Grids
    settings: dict[str, float]
    error_estimates: dict[str, float]


class _Best(NamedTuple):
    """The best profiles, and rougher ones. Their difference is `overstatement` times its error."""

    profiles: Profiles
    rough: Profiles
    overstatement: float
    settings: dict[str, float]


def make_table(name: str, method: str, accuracy: str, progress: Progress | None) -> Table:
    """Solve a tabled problem, and record how."""
    preset = PRESETS[method, accuracy]
    solved = solve_grids(TABLED[name], method, preset, progress or (lambda _: None))
    info = TableInfo(
        name,
        method,
        accuracy,
        S_RANGE,
        solved.settings,
        preset.tolerances._asdict(),
        solved.error_estimates,
        versions(),
    )
    return Table(solved.grids, info)


def versions() -> dict[str, str]:
    """Of the libraries that build a table."""
    others = {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "h5py")}
    return {"freeboundary": __version__, **others}


def solve_grids(problem: Problem, method: str, preset: Preset, progress: Progress) -> Solved:
    """Solve `UNDISCOUNTED` or `DISCOUNTED` over the tables' range."""
    rows, _ = preset.shape
    s = s_axis(min(rows, _SOLVED_ROWS))
    finest, *middle, coarsest = preset.sizes
    series(problem)  # Once, and not on each thread.

    def run(size: int) -> tuple[Profiles, OutcomeFields | None]:
        if method == "trinomial":
            fit = run_tabled(problem, s, Scheme(size), preset.columns)
        else:
            fit = _integrate(problem, s, size, preset.columns)
        progress(1 / len(preset.sizes))
        # These need fewer digits, so the shortest job adds them.
        return fit, _outcomes(problem, s, fit, rows) if size == coarsest else None

    longest_first = [finest, coarsest, *middle]
    done = dict(zip(longest_first, parallel_map(run, longest_first), strict=True))
    fits = {size: fit for size, (fit, _) in done.items()}
    _, outcomes = done[coarsest]
    assert outcomes is not None
    best = _extrapolated(fits) if method == "trinomial" else _of_highest_degree(fits)
    grids = _assemble(problem, s, best.profiles, preset.shape, outcomes)
    settings = {**best.settings, "columns": preset.columns}
    return Solved(grids, settings, _error_estimates(problem, best, grids))


def _extrapolated(fits: dict[int, Profiles]) -> _Best:
    """From three marches, by their nodes. What extrapolation leaves is O(dw⁶) (Runge's rule)."""
    fine, middle, coarse = sorted(fits, reverse=True)
    return _Best(
        profiles=extrapolate(fits[fine], fits[middle], fine / middle),
        rough=extrapolate(fits[middle], fits[coarse], middle / coarse),
        overstatement=(fine / coarse) ** 3 - 1,
        settings={"nodes_1": float(fine), "nodes_2": float(middle), "nodes_3": float(coarse)},
    )


def _of_highest_degree(fits: dict[int, Profiles]) -> _Best:
    lower, higher = sorted(fits)
    settings = {"degree": higher, "check_degree": lower, "panel": PANEL}
    return _Best(fits[higher], fits[lower], 1.0, settings)


def _error_estimates(problem: Problem, best: _Best, grids: Grids) -> dict[str, float]:
    """The solver's error, and that of the splines between the stored rows."""
    profiles, rough = best.profiles, best.rough
    of_boundary = np.abs(rough.boundary / profiles.boundary - 1).max()
    of_value = (np.abs(rough.premium - profiles.premium) / profiles.premium[:, :1]).max()
    relative = grids.premium[:, :-1] / grids.premium[:, :1]
    shape = to_shape(problem, grids.s, grids.boundary, grids.premium[:, :-1])[:, :-1]
    between_boundaries = _spline_error(np.log(grids.boundary), 1.0)
    between_values = _spline_error(shape, relative[3:-3])  # A sixth difference loses these rows.
    return {
        "boundary": float(of_boundary / best.overstatement) + between_boundaries,
        "value": float(of_value / best.overstatement) + between_values,
    }


def _integrate(problem: Problem, s: Array, degree: int, columns: int) -> Profiles:
    solution = IntegralSolution(problem, degree)
    boundary = solution.boundary(s)
    profiles = []
    for w, row in zip(profile_points(problem, s, boundary, columns), s, strict=True):
        checkpoint()
        profiles.append(solution.premium(w, row))
    return Profiles(boundary, np.array(profiles))


def _boundary(solved_s: Array, fit: Profiles, s: Array) -> Array:
    return np.exp(
        make_interp_spline(np.log(solved_s), np.log(fit.boundary), k=_FILLING_DEGREE)(np.log(s))
    )


def _outcomes(problem: Problem, solved_s: Array, fit: Profiles, rows: int) -> OutcomeFields:
    def bounds(s: Array) -> tuple[Array, Array]:
        small = series(problem).boundary(np.minimum(s, S_RANGE[0]))
        b = np.where(s < S_RANGE[0], small, _boundary(solved_s, fit, s))
        return -b, b

    return policy_equations.outcomes(problem, bounds, s_axis(rows))


def _assemble(
    problem: Problem,
    solved_s: Array,
    fit: Profiles,
    shape: tuple[int, int],
    outcomes: OutcomeFields,
) -> Grids:
    s = s_axis(shape[0])
    boundary, upper, tail = _boundary(solved_s, fit, s), fit.premium, None
    if problem.is_open:
        upper, lower = np.hsplit(fit.premium, 2)
        tail = np.exp(_refine(np.log(np.column_stack([upper[:, 0], lower])), shape))
    premium = from_shape(boundary, _refine(to_shape(problem, solved_s, fit.boundary, upper), shape))
    return Grids(s, boundary, premium, tail, policy_equations.POSITION, *outcomes)


def _refine(values: Array, shape: tuple[int, int]) -> Array:
    """Resample smooth values from one uniform grid to another."""
    for axis, size in enumerate(shape):
        spline = make_interp_spline(
            np.linspace(0, 1, values.shape[axis]), values, k=_FILLING_DEGREE, axis=axis
        )
        values = spline(np.linspace(0, 1, size))
    return values


def _spline_error(values: Array, weight: Array | float) -> float:
    """A quintic spline's error between uniform rows, from the sixth differences."""
    return float((np.abs(np.diff(values, 6, axis=0)) * weight).max() * _QUINTIC_ERROR)
