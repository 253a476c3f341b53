"""The lattice for a reward of the user's own, which may change with s and have many regions."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._arguments import Array
from .._jit import compiled
from ..problems.custom import StoppingProblem
from .lattice import edge, step, step_factors

#: Nodes across `w_range`, and nodes per standard deviation at which dw is doubled.
RESOLUTIONS = {"fast": (400, 40), "standard": (1600, 120)}
_MARGIN = 6  # Standard deviations of lattice beyond `w_range`.
_ROW_SPACING = 1.02


class Rows(NamedTuple):
    """The solution on a grid of τ = s - horizon by w."""

    tau: Array
    w: Array
    value: Array
    continuing: Array  # 1 at a node where sampling goes on, else 0.
    bounds: Array  # The outermost two.


def solve_custom(
    problem: StoppingProblem, accuracy: str, progress: Callable[[float], None]
) -> tuple[Rows, Rows]:
    """The solution, and one with twice the step to estimate its error."""
    nodes, depth = RESOLUTIONS[accuracy]
    runs = []
    for coarser, share in ((1, 0.8), (2, 0.2)):
        w = np.linspace(*problem.w_range, nodes // coarser + 1)
        tau, value, continuing, bounds = zip(*_rows(problem, w, depth // coarser), strict=True)
        runs.append(Rows(np.array(tau), w, *map(np.array, (value, continuing, bounds))))
        progress(share)
    return runs[0], runs[1]


def _rows(problem: StoppingProblem, shown: Array, depth: int) -> Iterator[tuple]:
    total, centre = problem.s_max - problem.horizon, shown[len(shown) // 2]
    tau, due, dw = 0.0, 0.0, shown[1] - shown[0]
    yield 0.0, problem.pays(shown, problem.horizon), np.zeros_like(shown), (np.nan, np.nan)
    value: Array = np.empty(0)
    w, kernel = np.empty(0), compiled(step)
    while tau < total:
        end = min(total, (depth * dw) ** 2)
        half = math.ceil((shown[-1] - centre + _MARGIN * math.sqrt(end)) / dw) + 4
        fine, w = w, centre + dw * np.arange(-half, half + 1)
        known = (w > fine[0]) & (w < fine[-1]) if tau else np.zeros(len(w), bool)
        carried = np.interp(w[known], fine, value) if tau else 0.0
        value = problem.pays(w, problem.horizon + tau)
        value[known] = carried
        # A whole number of steps, so the weight of a move is 1/6 or just under.
        steps = max(math.ceil(3 * (end - tau) / dw**2), 8)
        ds, premium = (end - tau) / steps, np.zeros_like(w)
        side = ds / (2 * dw**2)
        for later in np.linspace(tau, end, steps + 1)[1:].tolist():
            s = max(problem.horizon + tau, 1e-100)
            keep, charge = step_factors(problem.discount_rate, ds / (s * (s + ds)))
            tau = later
            reward = problem.pays(w, problem.horizon + tau)
            forgone = reward + charge * problem.cost
            kernel(value, premium, forgone, 1, len(w) - 2, keep * side, keep * (1 - 2 * side), 1.0)
            value = reward + premium
            if tau >= due or tau == total:
                due = tau * _ROW_SPACING
                continuing = (premium > 0) | (forgone == 0)
                yield (
                    tau,
                    np.interp(shown, w, value),
                    np.interp(shown, w, continuing) > 0,
                    _outermost(w, premium, continuing),
                )
        dw *= 2


def _outermost(w: Array, premium: Array, continuing: Array) -> tuple[float, float]:
    """The region's ends: infinite where it runs off the lattice, and NaN if there is no region."""
    nodes = np.flatnonzero(continuing)
    if not nodes.size:
        return np.nan, np.nan
    lower, upper = (
        w[0] + (w[1] - w[0]) * edge(premium, node, outward, True)
        if 2 < node < len(w) - 3
        else outward * np.inf
        for node, outward in ((int(nodes[0]), -1), (int(nodes[-1]), 1))
    )
    return lower, upper
