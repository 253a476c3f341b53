"""The accuracy presets, and a tabled problem's grids from either method."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from .._arguments import Array
from ..problems.grids import S_RANGE, Grids, from_shape, s_axis, to_shape
from ..problems.series import series
from ..problems.standardized import Problem
from . import policy
from .integral import PANEL, IntegralSolution
from .trinomial import Fit, Progress, profile_points, solve_tabled


class Preset(NamedTuple):
    """The settings of one method at one accuracy."""

    sizes: tuple[int, ...]  # Lattice nodes or collocation degrees of the runs, finest first.
    columns: int  # Points across each side of w = 0 at which the premium is solved for.
    shape: tuple[int, int]  # Of the stored premium, fine enough for cubic interpolation.
    tolerances: tuple[float, float, float]  # Boundary, value, tail.


PRESETS = {
    ("trinomial", "fast"): Preset((20, 14, 10), 16, (161, 65), (1e-4, 1e-4, 1e-2)),
    ("trinomial", "standard"): Preset((60, 42, 29, 20), 40, (401, 129), (1e-6, 1e-6, 1e-3)),
    ("integral", "fast"): Preset((7, 5), 16, (161, 65), (1e-4, 1e-4, 1e-2)),
    ("integral", "standard"): Preset((13, 10), 64, (2001, 257), (1e-9, 1e-8, 1e-5)),
}
_SOLVED_ROWS = 401  # At most. Finer tables are filled in by splines of degree 7.


class Solved(NamedTuple):
    """The grids, with the settings that made them and their estimated errors."""

    grids: Grids
    settings: dict[str, float]
    error_estimates: dict[str, float]


def solve_grids(problem: Problem, method: str, preset: Preset, progress: Progress) -> Solved:
    """Solve `UNDISCOUNTED` or `DISCOUNTED` over the tables' range."""
    s = s_axis(min(preset.shape[0], _SOLVED_ROWS))
    if method == "trinomial":
        best, rough = solve_tabled(problem, s, preset.sizes, preset.columns, progress)
        # Runge's rule, for an error one order lower than the one that extrapolation should leave.
        shrinkage = (preset.sizes[0] / preset.sizes[1]) ** (len(preset.sizes) - 1) - 1
        settings = {f"nodes_{i + 1}": float(size) for i, size in enumerate(preset.sizes)}
    else:
        best, rough = (
            _integrate(problem, s, degree, preset.columns, progress) for degree in preset.sizes
        )
        shrinkage = 1.0
        settings = {"degree": preset.sizes[0], "check_degree": preset.sizes[1], "panel": PANEL}
    grids = _assemble(problem, s, best, preset.shape)
    drift = np.abs(rough.profiles - best.profiles) / best.profiles[:, :1]
    shift = np.abs(rough.boundary / best.boundary - 1)
    estimates = {
        "boundary": float(shift.max() / shrinkage) + _cubic_error(np.log(grids.boundary)),
        "value": float(drift.max() / shrinkage) + _cubic_error(np.log(grids.premium[:, 0])),
    }
    return Solved(grids, {**settings, "columns": preset.columns}, estimates)


def _integrate(problem: Problem, s: Array, degree: int, columns: int, progress: Progress) -> Fit:
    solution = IntegralSolution(problem, degree)
    boundary = solution.boundary(s)
    profiles = []
    for w, row in zip(profile_points(problem, s, boundary, columns), s, strict=True):
        profiles.append(solution.premium(w, row))
        progress(0.5 / len(s))
    return Fit(boundary, np.array(profiles))


def _assemble(problem: Problem, solved_s: Array, fit: Fit, shape: tuple[int, int]) -> Grids:
    s = s_axis(shape[0])
    log_boundary = make_interp_spline(np.log(solved_s), np.log(fit.boundary), k=7)
    boundary = np.exp(log_boundary(np.log(s)))
    tail = None
    upper = fit.profiles
    if problem.is_open:
        upper, lower = np.hsplit(fit.profiles, 2)
        tail = np.exp(_refine(np.log(np.column_stack([upper[:, 0], lower])), shape))
    premium = from_shape(boundary, _refine(to_shape(problem, solved_s, fit.boundary, upper), shape))

    def bounds(s: Array) -> tuple[Array, Array]:
        small = series(problem).boundary(np.minimum(s, S_RANGE[0]))
        b = np.where(s < S_RANGE[0], small, np.exp(log_boundary(np.log(s))))
        return -b, b

    return Grids(s, boundary, premium, tail, policy.POSITION, *policy.outcomes(problem, bounds, s))


def _refine(values: Array, shape: tuple[int, int]) -> Array:
    """Resample smooth values from one uniform grid to another."""
    for axis, size in enumerate(shape):
        spline = make_interp_spline(np.linspace(0, 1, values.shape[axis]), values, k=7, axis=axis)
        values = spline(np.linspace(0, 1, size))
    return values


def _cubic_error(values: Array) -> float:
    """A cubic spline's error between uniform nodes, from the fourth differences."""
    return float(np.abs(np.diff(values, 4)).max() / 384)
