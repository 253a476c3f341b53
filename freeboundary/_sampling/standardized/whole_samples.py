"""A standardized problem with whole samples: which sweeps of the recursion a query needs."""

import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._problems.look_times import last_whole
from ..._problems.standardized import Problem
from ..._solvers.bellman.recursion import last_look, step_back
from ..._solvers.bellman.schedule import MAX_STEPS, MIN_N, Schedule, whole_step_sweeps, whole_steps
from ..._solvers.bellman.standardized_steps import StandardizedSteps
from ..._solvers.dense_output.gaussian_average import HALF, EvenGrid, Look
from ..._solvers.discounting import step_factors
from ..._support.arguments import Array
from ..._support.cache import SOLVED
from .looks import FromLooks, Visited
from .streams import stream_solution

_MAX_WORK = 1e9  # Steps times the region's width in standard deviations of a step.
_VALUE_RUN_UP_EXPONENT = 13.0  # What is discounted by exp(-13) is left out.
_OUTCOME_STEPS = 2000  # Outcomes are not discounted, so the diffusion takes over no sooner.
_MIN_LOSS = 1e-10  # Of a sample, relative to its spread. Any less would drown in rounding.
_REMEDY = "use discrete=False, with corrected=True for the bounds"


class _Plan(NamedTuple):
    """A sweep from n = `top` down to `lowest`, for some `points` of a query.

    It may be cut short: `top` then lies before the n at which everybody stops.
    """

    posed: StandardizedSteps
    top: float
    lowest: float
    is_cut_short: bool
    points: np.ndarray


class WholeSamples(FromLooks):
    """A look at every sample. `horizon` is in samples."""

    def __init__(self, problem: Problem, time: float, horizon: float) -> None:
        super().__init__(problem, time)
        self._horizon = horizon
        keep, charge = step_factors(problem.discount, 1 / time)
        self._loss = charge * (problem.cost + problem.discount * math.sqrt(time))
        # From here on one more sample never pays, even at w = 0, and so no number of them does.
        gain = keep * math.sqrt(time / (2 * math.pi))
        self._pointless = gain / (charge * problem.cost) if problem.cost else math.inf

    def _visit(self, n: Array, outcomes: bool) -> Iterator[Visited]:
        plans = list(self._plan(n, outcomes))
        self._check_work(plans)
        for posed, top, lowest, is_cut_short, points in plans:
            schedule = Schedule(
                whole_steps(top, lowest),
                functools.partial(self._first_look if is_cut_short else last_look, posed),
                functools.partial(step_back, posed),
                slack=0.5,
                cache=SOLVED,
                key=("whole samples", repr(posed), top, lowest),
                keeps_all=False,
            )
            for visit in schedule.visit(n[points]):
                yield posed, visit._replace(points=points[visit.points])

    def _plan(self, n: Array, outcomes: bool) -> Iterator[_Plan]:
        problem, wanted = self._problem, np.flatnonzero(n < self._pointless)
        run_up = math.inf
        if problem.discount:
            run_up = _VALUE_RUN_UP_EXPONENT * self._time / problem.discount
        run_up = max(run_up, _OUTCOME_STEPS if outcomes else 1)
        for some in whole_step_sweeps(n[wanted], run_up):
            points = wanted[some]
            lowest, highest = n[points[[0, -1]]].tolist()
            last = float(last_whole(highest, self._horizon))
            end = min(last, highest + float(np.ceil(self._pointless - highest)))
            top = min(end, highest + float(np.ceil(run_up)))
            if not outcomes and last - top > 2 * run_up:
                last = math.inf  # Discounting hides so far a horizon, and it is slow to allow for.
            exact = dataclasses.replace(problem, horizon=self._time / last)
            posed = StandardizedSteps(exact, self._time, last, outcomes)
            yield _Plan(posed, top, lowest, top < end, points)

    def _check_work(self, plans: list[_Plan]) -> None:
        steps = work = 0.0
        for posed, top, lowest, *_ in plans:
            middle = (top + lowest) / 2
            if lowest < MIN_N and top - lowest > 1.5:
                raise ValueError(
                    f"whole samples need n of at least {MIN_N:g}; so vague a prior is settled by"
                    f" its first sample, so take that one first"
                )
            if self._loss < _MIN_LOSS * posed.deviation(lowest, lowest + 1):
                raise ValueError(f"a sample is too nearly free for the exact recursion; {_REMEDY}")
            steps += top - lowest
            if self._problem.is_open:
                work += (top - lowest) * posed.reach(middle) / posed.deviation(middle, middle + 1)
        if steps > MAX_STEPS:
            cause = f"whole samples would take {steps:,.0f} steps, over the limit of {MAX_STEPS:,}"
            if len(plans) > 1:
                cause += " (only values of n that differ by whole numbers share their steps)"
            raise ValueError(f"{cause}; {_REMEDY}")
        if work > _MAX_WORK:
            raise ValueError(f"n is too large to follow whole samples to their end; {_REMEDY}")

    def _first_look(self, posed: StandardizedSteps, n: float) -> Look:
        """Where the recursion is cut short, any value will do. The outcomes are the diffusion's."""
        problem, tau = self._problem, posed.tau(n)
        lower = upper = 0.0
        if posed.outcomes:
            lower, upper = map(
                float, map(np.squeeze, stream_solution(problem).bounds(np.array([tau])))
            )
        low, dw = (
            -posed.reach(n) if problem.is_open else lower,
            posed.deviation(n, n + 1) / posed.nodes,
        )
        w = dw * np.arange(math.floor(low / dw) - HALF, math.ceil(upper / dw) + HALF + 1)
        fields = np.zeros((1, len(w)))
        if posed.outcomes:
            solution, at = stream_solution(problem), (w, np.full_like(w, tau))
            reward = problem.on_stopping(w, tau) if problem.delay else np.maximum(w, 0)
            samples = np.nan_to_num(solution.expected_samples(*at) * self._time, posinf=0.0)
            fields = np.array([reward + solution.premium(*at), samples, 1 - solution.pcs(*at)])
            fields -= posed.far_field(w, n)
        grid = EvenGrid(float(w[0]), dw, fields)
        edges = np.array([-math.inf if problem.is_open else lower, upper])
        return Look(grid, edges, posed.stopping(n, grid))
