"""Results that arrive late (Chick, Forster & Pertile 2017): the usual problem, with another reward.

Stopping waits for the samples in flight and then chooses, which is worth `Problem.on_stopping`.
That is smooth, so there may be no region at all: the results to come may be all that are needed.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._problems.standardized import Problem
from ..._problems.terms import SAMPLES, Tally, Terms
from ..._solvers.dense_output.blocks import Blocks, recalled
from ..._solvers.dense_output.estimates import ROUGH_TOLERANCE, TOLERANCE, Block
from ..._solvers.integral.delay_equation import LateBoundary
from ..._solvers.lattice.checked import TOLERANCES, solve_block
from ..._support.arguments import Array
from ..._support.cache import SOLVED
from ..._support.grouping import groups
from ..._support.normal import option_value
from ..._table.outcomes import Outcomes
from ..._table.shipped import load
from ...errors import AccuracyWarning, warn
from .on_demand import ANCHOR, TAU_RANGE, outcome_range, outcomes_between

_NEGLIGIBLE = 1e-12  # A cost that ends an open region where its value no longer shows.
#: An open region gets this multiple of the usual work below τ = 1, where it is dozens of its
#: boundary's lengths wide.
_OPEN_EFFORT = 10.0
#: τ is kept above this share of the horizon's s. A block reaches 32 times closer, and any closer
#: than that, rounding swamps what a sample gains.
_CLOSEST = 5e-7
_FAR = 9.0  # Beyond this many standard deviations from the fallback, nothing more can happen.
#: The samples and the pcs need three digits, and so a march with this tolerance.
_ROUGH = 2e-5
#: An open region's samples and pcs come from its boundary, over a range of τ that grows by this
#: factor as needed.
_LONG_RATIO = 1e3
_HIGHEST = 1e9  # Above this multiple of the anchor, the samples and the pcs are scaled.
#: An error is judged against at least: _SHARE_OF_MOVE·in_flight(τ) for the premium,
#: _SHARE_IN_FLIGHT·delay for the samples, and _SHARE_OF_SURE for the pcs.
_SHARE_OF_MOVE, _SHARE_IN_FLIGHT, _SHARE_OF_SURE = 4e-3, 0.5, 0.1


class Delayed:
    """The solution as functions of (w, τ), for flat arrays. Its premium is over `on_stopping`."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._least = problem, max(_CLOSEST * problem.horizon, TAU_RANGE[0])
        self._premium = self._blocks("premium", TOLERANCES["fast"])
        # An open region's boundary is marched only where it is too deep to matter much.
        self._edges = self._blocks("premium", _ROUGH) if problem.is_open else self._premium
        self._samples = self._blocks("samples", _ROUGH, SAMPLES)
        self._pcs = self._blocks("pcs", _ROUGH, Tally(self._chance_if_stopped))

    def bounds(self, tau: Array) -> tuple[Array, Array]:
        """Return the boundaries, which are both 0 if no further sample pays."""
        lower, upper = np.full((2, len(tau)), np.nan)
        live, near = tau > 0, np.clip(tau, self._least, TAU_RANGE[1])
        if self._problem.is_open:
            upper[live] = self._open_boundary(near[live])
            live &= np.isnan(upper)
        edges, _ = self._edges.edges(near[live])
        lower[live], upper[live] = np.fmin.reduce(edges, 1), np.fmax.reduce(edges, 1)
        marched = lower < upper
        self._announce(self._edges, upper[marched], near[marched], ROUGH_TOLERANCE)
        if self._problem.is_open:
            lower[:] = -np.inf
        exists = lower < upper
        return np.where(exists, lower, 0.0), np.where(exists, upper, 0.0)

    def premium(self, w: Array, tau: Array) -> Array:
        """Return the value less that of stopping."""
        problem = self._problem
        is_tabled = self._is_tabled(tau)
        unsolved = np.where(is_tabled, 0.0, tau)
        found = np.maximum(self._read(self._premium, w, unsolved, self._reward, TOLERANCE), 0)
        if is_tabled.any():
            found[is_tabled] = load("discounted").premium(w[is_tabled], tau[is_tabled])
        if problem.floor:
            with np.errstate(invalid="ignore"):
                waiting = problem.never_stopping(w, tau) - problem.on_stopping(w, tau)
            found += np.where(np.isfinite(w), np.maximum(waiting, 0), 0.0)
        return found

    def expected_samples(self, w: Array, tau: Array) -> Array:
        """Return E[1/S - 1/s], where S is the s at which one stops."""
        if not self._problem.is_open:
            return np.maximum(self._read(self._samples, w, tau, None, ROUGH_TOLERANCE), 0)
        if self._problem.horizon:
            return self._between_bounds(Outcomes.expected_samples, w, tau)
        lower, upper = self.bounds(tau)
        return np.where((lower < upper) & (w < upper), np.inf, 0.0)

    def pcs(self, w: Array, tau: Array) -> Array:
        """Return the probability that the choice is right, once the last results are in."""
        if self._problem.is_open:
            return self._between_bounds(Outcomes.pcs, w, tau)
        gain = self._read(self._pcs, w, tau, self._chance_if_stopped, ROUGH_TOLERANCE)
        return np.minimum(self._chance_if_stopped(w, tau) + gain, 1)

    @functools.cached_property
    def _late_boundary(self) -> LateBoundary:
        return LateBoundary(self._problem)

    def _open_boundary(self, tau: Array) -> Array:
        """Return an open region's boundary, or NaN where the lattice is to find it."""
        is_tabled, upper = self._is_tabled(tau), np.empty_like(tau)
        upper[~is_tabled] = self._late_boundary(tau[~is_tabled])
        if is_tabled.any():
            upper[is_tabled] = load("discounted").boundary(tau[is_tabled])
        return upper

    def _is_tabled(self, tau: Array) -> np.ndarray:
        """Return whether the late results can no longer take a mean above 0 below the fallback."""
        problem = self._problem
        if not problem.is_open or problem.horizon:
            return np.zeros(len(tau), bool)
        return np.asarray(_FAR * problem.in_flight(tau) < -problem.floor)

    def _between_bounds(self, method: Callable[..., Array], w: Array, tau: Array) -> Array:
        """Apply a method of `Outcomes` in an open region, solved as far up as each τ needs."""
        lower, upper = self._outcome_bounds(np.clip(tau, TAU_RANGE[0], _HIGHEST * ANCHOR))
        result = np.empty_like(w)
        rungs = np.ceil(np.log(np.clip(tau / ANCHOR, 1, _HIGHEST)) / math.log(_LONG_RATIO))
        for some in groups(rungs):
            outcomes = self._outcomes_up_to(ANCHOR * _LONG_RATIO ** float(rungs[some[0]]))
            result[some] = method(outcomes, w[some], tau[some], lower[some], upper[some])
        return result

    def _outcomes_up_to(self, top: float) -> Outcomes:
        problem, span = self._problem, (outcome_range(self._problem)[0], top)
        return SOLVED.recall(
            ("late outcomes", problem, top),
            lambda: outcomes_between(problem, self._outcome_bounds, span),
        )

    def _outcome_bounds(self, tau: Array) -> tuple[Array, Array]:
        return np.full_like(tau, -np.inf), self._late_boundary.continued(tau)

    def _reward(self, w: Array, tau: Any) -> Array:
        """Return the reward. One that may be negative is measured from never stopping."""
        problem = self._problem
        reward = problem.on_stopping(w, tau)
        if not (problem.floor and problem.horizon):
            return np.maximum(reward, 0)
        lost = -np.expm1(-problem.discount * problem.samples_left(tau))
        gap, last = np.abs(w - problem.floor), np.sqrt(tau + problem.in_flight(0.0) ** 2)
        gain = option_value(gap, last) - option_value(gap, problem.in_flight(tau))
        return np.maximum(lost * reward - (1 - lost) * gain, 0)

    def _chance_if_stopped(self, w: Array, tau: Any) -> Array:
        return 1 - self._problem.stopping_error(w, tau)

    def _read(self, blocks: Blocks, w: Array, tau: Array, base: Any, tolerance: float) -> Array:
        """Return an excess over the function `base`, if any. Very near a horizon it goes like τ."""
        result, live = np.zeros_like(w), (tau > TAU_RANGE[0]) & (tau < np.inf) & np.isfinite(w)
        w, near = w[live], np.maximum(tau[live], self._least)
        level = base(w, near) if base else np.zeros_like(w)
        result[live] = blocks.excess(w, near, level) * (tau[live] / near)
        self._announce(blocks, w, near, tolerance)
        return result

    def _announce(self, blocks: Blocks, w: Array, tau: Array, tolerance: float) -> None:
        """Warn of errors above a share of the largest answer at that time."""
        error, scale = blocks.error(w, tau)
        scale = np.maximum(scale, self._least_scale(blocks, tau))
        if (unsure := error > tolerance * scale).any():
            warn(
                "the solver does not resolve this problem with a delay; its error may be"
                f" {np.max(error[unsure] / scale[unsure]):.0e} of the largest answer at that n",
                AccuracyWarning,
            )

    def _least_scale(self, blocks: Blocks, tau: Array) -> Array | float:
        """Return the least scale for errors, since a newborn region's own answer is near 0."""
        if blocks is self._samples:
            return _SHARE_IN_FLIGHT * self._problem.delay
        if blocks is self._pcs:
            return _SHARE_OF_SURE
        return _SHARE_OF_MOVE * self._problem.in_flight(tau)

    def _blocks(self, name: str, tolerance: float, tally: Tally | None = None) -> Blocks:
        solve = functools.partial(self._solve, tolerance, tally)
        return Blocks(recalled((name, self._problem, tolerance), solve), ANCHOR)

    def _solve(self, tolerance: float, tally: Tally | None, span: tuple[float, float]) -> Block:
        problem, (start, top) = self._problem, span
        # With a horizon, results in flight still spread the region when no time is left.
        reach = _FAR * math.hypot(math.sqrt(top), float(problem.in_flight(0.0)))
        price = problem.cost or _NEGLIGIBLE * problem.discount * min(start, math.sqrt(start))
        terms = Terms(
            reward=self._reward,
            cost=lambda w, tau: np.broadcast_to(price, w.shape),
            dynamics=problem.terms.dynamics,
            scale=math.sqrt(top),
        )
        effort = _OPEN_EFFORT if problem.is_open and not problem.horizon and top < 1 else 1.0
        return solve_block(terms, (-reach, reach), span, tolerance, tally, effort=effort)
