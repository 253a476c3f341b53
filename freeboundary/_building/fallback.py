"""The table for a fallback under discounting: one march of the lattice for each fallback."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._problems.standardized import S_RANGE, Problem
from .._solvers.dense_output.across_nodes import excess_in
from .._solvers.lattice.known_regions import LatticeOptions, march
from .._support.arguments import Array
from .._support.threads import parallel_map
from .._table.fallback_grids import LEAST_FALLBACK, STRETCH, FallbackGrids
from .._table.fallback_table import FallbackTable
from .._table.grids import TableInfo
from .spline_errors import fallback_spline_errors
from .tabulating import versions

#: Beyond this M, the solution is a parabola in ε = M^(-2/3), to 1e-7 over the range of s.
_MOST_FALLBACK = math.exp(24.5)
#: The range of x = ln(s/T). Below it, the region scales like s² to 1e-8. The top is s = 2e9 at the
#: least M.
_X_RANGE = (math.log(S_RANGE[0]), math.log(S_RANGE[1] * (1 + 1 / LEAST_FALLBACK)))
# Where rows lie further apart than this in x, the march has stops between them.
_LONGEST_STEP = 0.35


class FallbackRecipe(NamedTuple):
    """The lattice's nodes, the cells along ln ε, y and z, and the accuracy that they give."""

    nodes: int
    layers: int
    rows: int
    columns: int
    tolerance: float

    @property
    def epsilon(self) -> Array:
        """The axis ε = M^(-2/3): 0, and then uniform in ln ε."""
        first, last = _MOST_FALLBACK ** (-2 / 3), LEAST_FALLBACK ** (-2 / 3)
        return np.append(0.0, np.geomspace(first, last, self.layers + 1))

    @property
    def x(self) -> Array:
        """The axis x = ln(s/T), which is uniform in asinh(x/3)."""
        first, last = np.asinh(np.array(_X_RANGE) / STRETCH)
        return STRETCH * np.sinh(np.linspace(first, last, self.rows + 1))


PRESETS = {
    "fast": FallbackRecipe(10, 48, 48, 16, 1e-3),
    "standard": FallbackRecipe(12, 140, 132, 34, 1e-6),
}


def make_fallback_table(accuracy: str, progress: Callable[[float], None]) -> FallbackTable:
    """Solve the problem for every ε, and return the table with a record of how it was made."""
    recipe = PRESETS[accuracy]

    def solve(epsilon: float) -> tuple[Array, Array]:
        found = solve_layer(epsilon, recipe)
        progress(1 / len(recipe.epsilon))
        return found

    bounds, premium = map(np.array, zip(*parallel_map(solve, recipe.epsilon.tolist()), strict=True))
    grids = FallbackGrids(recipe.epsilon, recipe.x, bounds, premium.astype(np.float32))
    info = TableInfo(
        problem="fallback",
        method="trinomial",
        accuracy=accuracy,
        s_range=S_RANGE,
        settings={"nodes_1": float(recipe.nodes), "columns": float(recipe.columns)},
        tolerances=dict.fromkeys(("boundary", "value"), recipe.tolerance),
        error_estimates=fallback_spline_errors(grids),
        versions=versions(),
    )
    return FallbackTable(grids, info)


def solve_layer(epsilon: float, recipe: FallbackRecipe) -> tuple[Array, Array]:
    """Return, for one ε, the bounds by x and side, and the premium by x, side and z."""
    # The problem is posed in the units of the stronger of cost and discounting, as the lattice's
    # own lengths assume.
    problem = Problem(1.0, epsilon) if epsilon < 1 else Problem(epsilon**-1.5, 1.0)
    scale = (1 + epsilon**1.5) ** (-1 / 3) / max(epsilon, 1)  # This is T, in those units.
    x = recipe.x
    parts = np.ceil(np.diff(x) / _LONGEST_STEP).astype(int)
    rows = np.append(0, parts.cumsum())
    stops = scale * np.exp(np.interp(np.arange(rows[-1] + 1), rows, x))
    slices = march(problem, stops, LatticeOptions(recipe.nodes, negligible=0.0))

    bounds = np.array([slices[row].edges[[0, -1]] for row in rows])
    w = (bounds[..., None] * np.linspace(0, 1, recipe.columns + 1)).reshape(len(rows), -1)
    premium = [
        excess_in(slices[row], at, np.maximum(at, 0)) for row, at in zip(rows, w, strict=True)
    ]
    return np.abs(bounds) / math.sqrt(scale), np.reshape(premium, (len(rows), 2, -1)) / math.sqrt(
        scale
    )
