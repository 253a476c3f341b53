"""What no table holds: a horizon, and the samples and pcs with a fallback under discounting.

The lattice gives the boundaries and the value, for the decades of time that are asked about.
`policy_equations` evaluates the samples and the error rate between those boundaries.
"""

import math

import numpy as np

from ..._problems.standardized import S_RANGE, Problem
from ..._solvers import policy_equations
from ..._solvers.dense_output.across_time import SLICES, DenseOutput
from ..._solvers.dense_output.blocks import Blocks, recalled
from ..._solvers.dense_output.estimates import Block
from ..._solvers.dense_output.time_slice import Run, TimeSlice
from ..._solvers.lattice.known_regions import LatticeOptions, march
from ..._support.arguments import Array
from ..._support.cache import SOLVED
from ..._support.normal import option_value
from ..._table.outcomes import Outcomes
from ..._table.table import warn_above

NODES = 12  # This many nodes span the shortest length. The tests find the errors under 1e-6.
SLICE_SPACING = 0.1  # The slices lie this far apart in ln τ.
_BLOCK_SLICES = 69  # These slices span three decades.
ANCHOR = 30.0  # A block ends at this τ, so that most questions fall within that one block.
#: Outside this range of τ, the solution is rescaled from the nearer end.
TAU_RANGE = 1e-40, 1e40
_LARGEST_W = 1e100


class OnDemand:
    """The solution as functions of (w, τ), for flat arrays with τ ≥ 0."""

    def __init__(self, problem: Problem, nodes: int = NODES) -> None:
        self._problem, self._nodes = problem, nodes
        solve = recalled(("stream", problem, nodes), self._solve)
        self._blocks = Blocks(solve, ANCHOR, math.exp(SLICE_SPACING * _BLOCK_SLICES))

    def bounds(self, tau: Array) -> tuple[Array, Array]:
        """Return the boundaries."""
        near, scale = self._nearest(tau)
        lower, upper = self._edges(near)
        return (lower if self._problem.is_open else lower * scale), upper * scale

    def premium(self, w: Array, tau: Array) -> Array:
        """Return the value less max(w, 0)."""
        if (
            len(w)
            and TAU_RANGE[0] < tau.min()
            and tau.max() < TAU_RANGE[1]
            and np.isfinite(w).all()
        ):
            return self._premium(w, tau, w, tau, 1.0)
        near, scale = self._nearest(tau)
        live = (scale > 0) & (scale < np.inf) & np.isfinite(w)
        result = np.where((scale == np.inf) & np.isfinite(w), np.inf, 0.0)
        if self._problem.floor:  # Far enough below the fallback, one samples up to the horizon.
            is_lost = w == -np.inf
            result[is_lost] = self._problem.never_stopping(-np.inf, tau[is_lost])
        w, tau, near, scale = (x[live] for x in (w, tau, near, scale))
        with np.errstate(over="ignore"):
            similar = np.clip(w / scale, -_LARGEST_W, _LARGEST_W)
        result[live] = self._premium(w, tau, similar, near, scale)
        return result

    def expected_samples(self, w: Array, tau: Array) -> Array:
        """Return E[1/S - 1/s], where S is the s at which one stops."""
        return self._outcomes.expected_samples(w, tau, *self.bounds(tau))

    def pcs(self, w: Array, tau: Array) -> Array:
        """Return the probability that the final choice is right."""
        return self._outcomes.pcs(w, tau, *self.bounds(tau))

    def _premium(
        self, w: Array, tau: Array, similar: Array, near: Array, scale: Array | float
    ) -> Array:
        """Return the premium at (w, τ), as `scale` times that at the state (`similar`, `near`)."""
        problem = self._problem
        base = np.zeros_like(similar) if problem.floor else np.maximum(similar, 0)
        found = scale * np.maximum(self._blocks.excess(similar, near, base), 0)
        if problem.floor:  # The slices hold the value less that of never stopping.
            found = np.maximum(found + problem.never_stopping_premium(w, tau), 0)
            goes_on = similar < self._edges(near)[1]
            found = np.where(goes_on, found + np.clip(w, problem.floor, 0), 0.0)
        elif problem.is_open and problem.horizon:
            found = np.maximum(found, problem.never_stopping_premium(w, tau))
        if np.max(tau, initial=0.0) < ANCHOR:
            return found
        # Close to perfect information, rounding must not carry the value past it.
        return np.minimum(found, option_value(np.abs(w), np.sqrt(tau)))

    def _solve(self, span: tuple[float, float]) -> Block:
        """Solve a block, with slices beyond each end so that every polynomial is centred."""
        steps = np.arange(-_BLOCK_SLICES - SLICES // 2, SLICES // 2 + 1)
        slices = march(
            self._problem, span[1] * np.exp(SLICE_SPACING * steps), LatticeOptions(self._nodes)
        )
        if self._problem.floor:
            slices = [self._less_far_field(each) for each in slices]
        return Block.without_estimates(DenseOutput.of(slices))

    def _less_far_field(self, time_slice: TimeSlice) -> TimeSlice:
        problem, tau = self._problem, time_slice.tau

        def less(run: Run) -> Run:
            excess = run.excess - problem.never_stopping_premium(run.w, tau)
            excess[run.w < -problem.tail_reach(tau)] = 0.0
            return run._replace(excess=excess, base=np.zeros_like(excess))

        return time_slice._replace(runs=tuple(map(less, time_slice.runs)))

    def _edges(self, tau: Array) -> tuple[Array, Array]:
        edges, _ = self._blocks.edges(tau)
        lower, upper = edges[:, :2].T
        return (np.full_like(tau, -np.inf) if self._problem.is_open else lower), upper

    def _nearest(self, tau: Array) -> tuple[Array, Array]:
        """Return the nearest solved τ, and the factor by which lengths differ from those there."""
        problem = self._problem
        warn_above(tau, TAU_RANGE[1])
        near = np.where((tau > 0) & (tau < np.inf), np.clip(tau, *TAU_RANGE), 1.0)
        for_small_s = 1.0 if problem.is_open else 2.0
        power = 0.5 if problem.horizon else np.where(tau > 1, 0.5, for_small_s)
        return near, (tau / near) ** power

    @property
    def _outcomes(self) -> Outcomes:
        key = "outcomes", self._problem, self._nodes
        return SOLVED.recall(key, lambda: outcomes_between(self._problem, self.bounds))


def outcome_range(problem: Problem) -> tuple[float, float]:
    """Return the range of τ for the samples and the error rate. Beyond it they are scaled."""
    if problem.horizon:
        # The range starts far closer to the horizon than one sample, and than the time to cross the
        # region.
        crossing = problem.frozen_bounds(0.0)[1] ** 2
        return 1e-7 * min(problem.horizon, 1e3 * crossing), max(S_RANGE[1], 1e6 * problem.horizon)
    if problem.is_open:
        return S_RANGE
    # Below this the discounting is lost beside the cost, and the region scales like s².
    return 1e-5 * min(max(problem.cost, 1e-8), 1), S_RANGE[1]


def outcomes_between(
    problem: Problem, bounds: policy_equations.Bounds, span: tuple[float, float] | None = None
) -> Outcomes:
    """Return the samples and the error rate of stopping on `bounds`, over a `span` of τ."""
    first, last = span or outcome_range(problem)
    tau = np.geomspace(first, last, math.ceil(math.log(last / first) / SLICE_SPACING) + 1)
    fields = policy_equations.outcomes(problem, bounds, tau)
    return Outcomes(problem, tau, bounds(tau), policy_equations.POSITION, *fields)
