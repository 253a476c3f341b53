"""What is to be built: the presets, the user's changes to them, and the refusal of too much."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from .._problems.series import series
from .._problems.standardized import S_RANGE, Problem
from .._solvers.lattice.known_regions import LatticeOptions, seconds_for
from .._solvers.policy_equations import POSITION
from .._support.arguments import Array, count, parameter
from .._table.scheme import Scheme
from .._table.storage import MAX_POINTS, MIN_AXIS

#: The widest range of s. Both methods have been checked against each other over all of it.
WIDEST_RANGE = (1e-6, 1e12)
_NARROWEST_RANGE = 1e-3  # A range any narrower in ln s would leave the slopes in s mostly rounding.
MOST_SECONDS = 100.0
#: The nodes of the second and third marches, relative to the first's. For 18, they are 14 and 11.
_COARSER = (7 / 9, 11 / 18)
_BYTES_PER_POINT = 200  # At its peak, a build takes this much memory for each stored premium.


class Tolerances(NamedTuple):
    """What a table claims; `docs/method.md` defines each."""

    boundary: float
    value: float
    tail: float


class Recipe(NamedTuple):
    """All that decides a table.

    Attributes
    ----------
    sizes
        The lattice's nodes, or the collocation's degrees, of the runs, finest first.
    columns
        The points across each side of w = 0 at which the premium is solved for.
    cells
        The steps in ln s over `S_RANGE` at which it is solved for.
    shape
        The rows and columns that are stored.
    tolerances
        A preset's, which the tests certify; or None if they are to be measured.
    """

    method: str
    sizes: tuple[int, ...]
    columns: int
    cells: int
    shape: tuple[int, int]
    tolerances: Tolerances | None
    s_range: tuple[float, float] = S_RANGE
    scheme: Scheme = Scheme()

    @property
    def solved_s(self) -> Array:
        """The s at which the problem is solved. They begin at a small s, whatever is stored."""
        low, high = self.s_range
        low = min(low, S_RANGE[0], high / 100)
        cells = self.cells * math.log(high / low) / math.log(S_RANGE[1] / S_RANGE[0])
        return np.geomspace(low, high, round(cells) + 1)


_ROUGH, _FINE = Tolerances(1e-6, 1e-6, 1e-3), Tolerances(1e-8, 1e-8, 1e-5)
PRESETS = {
    ("trinomial", "fast"): Recipe("trinomial", (12, 11, 10), 32, 160, (161, 65), _ROUGH),
    ("trinomial", "standard"): Recipe("trinomial", (18, 14, 11), 64, 400, (401, 129), _FINE),
    ("integral", "fast"): Recipe("integral", (9, 7), 32, 160, (161, 65), _ROUGH),
    ("integral", "standard"): Recipe(
        "integral", (13, 10), 64, 400, (2001, 257), _FINE._replace(boundary=1e-9)
    ),
}


def recipe_for(
    problem: Problem,
    method: str,
    accuracy: str,
    s_range: tuple[float, float] | None,
    grid: tuple[int, int] | None,
    scheme: Scheme | None,
) -> Recipe:
    """Return a preset, with whatever the user has changed."""
    recipe = preset = PRESETS[method, accuracy]
    if s_range is not None:
        recipe = recipe._replace(s_range=checked_range(s_range))
    if grid is not None:
        recipe = recipe._replace(shape=_checked_grid(grid))
    if scheme is not None:
        if method != "trinomial":
            raise ValueError(f'a scheme is for method="trinomial"; leave it out for "{method}"')
        scheme = checked_scheme(scheme)
        nodes = scheme.nodes or preset.sizes[0]
        sizes = preset.sizes if nodes == preset.sizes[0] else marches_of(nodes)
        recipe = recipe._replace(sizes=sizes, scheme=dataclasses.replace(scheme, nodes=None))
    if recipe == preset:
        return preset
    if method == "trinomial":
        refuse_slow_marches(problem, recipe.solved_s, recipe.scheme, recipe.sizes)
    return recipe._replace(tolerances=None)


def marches_of(nodes: int) -> tuple[int, ...]:
    """Return the nodes of a march, of one to extrapolate with, and of one to estimate the error."""
    return nodes, *(round(share * nodes) for share in _COARSER)


def options_of(scheme: Scheme, nodes: float) -> LatticeOptions:
    """Return a scheme, as the lattice takes it."""
    return LatticeOptions(
        nodes,
        side=1 / 3 if scheme.weights == "equal" else 1 / 6,
        fed_back=scheme.correction == "fed-back",
        corrected=scheme.correction is not None,
    )


def checked_scheme(scheme: Scheme) -> Scheme:
    """Return the scheme, and refuse anything that is not one."""
    if not isinstance(scheme, Scheme):
        raise ValueError(f"scheme must be a freeboundary.Scheme, not {scheme!r}")
    return scheme


def checked_range(s_range: tuple[float, float]) -> tuple[float, float]:
    """Return two floats, in order and within `WIDEST_RANGE`."""
    ends, (least, most) = parameter("s_range", s_range), WIDEST_RANGE
    if ends.shape != (2,) or not least <= ends[0] < ends[1] <= most:
        raise ValueError(
            f"s_range must be (low, high), within {least:g} to {most:g}, not {s_range!r}"
        )
    low, high = ends.tolist()
    if math.log(high / low) < _NARROWEST_RANGE:
        raise ValueError(f"s_range must span more than {_NARROWEST_RANGE:.1%}, not {s_range!r}")
    return low, high


def refuse_slow_marches(problem: Problem, s: Array, scheme: Scheme, sizes: tuple[int, ...]) -> None:
    """Raise if marches with these nodes, over the rows `s`, would take minutes."""
    start = series(problem).limit
    seconds = sum(seconds_for(problem, start, s[s > start], options_of(scheme, n)) for n in sizes)
    if seconds > MOST_SECONDS:
        raise ValueError(
            f"{max(sizes):,} nodes up to s = {s[-1]:g} would take about {seconds / 60:,.0f}"
            f" minutes, over the limit of {MOST_SECONDS:g} seconds; the time grows like nodes³, so"
            " give fewer"
        )


def _checked_grid(grid: tuple[int, int]) -> tuple[int, int]:
    if np.shape(grid) != (2,):
        raise ValueError(f"grid must be (rows, columns), not {grid!r}")
    rows, columns = (count("each size in grid", size, at_least=MIN_AXIS) for size in grid)
    if (points := rows * max(columns, len(POSITION))) > MAX_POINTS:
        raise ValueError(
            f"a grid of {rows:,} by {columns:,} would take about"
            f" {points * _BYTES_PER_POINT / 1e9:,.1f} GB to build: it has {points:,} points in a"
            f" dataset, over the limit of {MAX_POINTS:,}; give fewer rows or columns"
        )
    return rows, columns
