"""The atlases of a `StoppingProblem`: where the lattice's marches meet their interpolation."""

import functools
import math
from collections.abc import Callable

import numpy as np

from .._support.arguments import Array
from ..problems.custom import StoppingProblem
from ..problems.rows import Row
from ..solvers.lattice.stage import Scheme
from ..solvers.lattice.stages import march
from ..solvers.lattice.survey import Surveyed
from ..solvers.lattice.terms import Tally
from .atlas import Atlas
from .solution import Solution

#: The nodes per shortest length of each march. The others only measure the first one's error.
NODES = {"fast": (14, 11), "standard": (16, 13, 11)}
SHEET = math.log(100)  # The span of a sheet in ln τ.
ROWS_PER_NODE = 4  # In a sheet. So no two marches share their rows, nor the errors between them.


def solve_stopping(
    problem: StoppingProblem, accuracy: str, progress: Callable[[float], None]
) -> Solution:
    """March the first sheet of each atlas. The others are marched when they are asked for."""
    total, sizes = float(problem.s_max - problem.horizon), NODES[accuracy]

    def atlas(nodes: int, tally: Tally | None = None) -> Atlas:
        rows, solve = ROWS_PER_NODE * nodes, functools.partial(solve_rows, problem, nodes, tally)
        return Atlas(solve, total, SHEET / rows, rows, total)

    premiums = [atlas(nodes) for nodes in sizes]
    for each in premiums:
        each.peak(np.array([total]))
        progress(1 / len(sizes))
    return Solution(problem, premiums, [atlas(n, samples(problem.horizon)) for n in sizes[:2]])


def solve_rows(
    problem: StoppingProblem, nodes: int, tally: Tally | None, times: Array
) -> list[Row]:
    """The premium, or the `tally`, at some times."""
    rows = march(Surveyed(problem, float(times[-1])), times, Scheme(nodes), tally=tally)
    low, high = problem.w_range
    wanted = (row.excess[(low <= (w := row.w)) & (w <= high)] for row in rows)
    return [
        row._replace(peak=float(x.max(initial=0.0))) for row, x in zip(rows, wanted, strict=True)
    ]


def samples(horizon: float) -> Tally:
    """The samples so far are 1/s, so their expected rise is the samples to come."""
    return Tally(
        functools.partial(_samples, horizon, 1.0), functools.partial(_samples, horizon, 0.0)
    )


def _samples(horizon: float, share: float, w: Array, tau: float) -> Array:
    return np.full_like(w, 1 / (horizon + share * tau or tau or 1.0))
