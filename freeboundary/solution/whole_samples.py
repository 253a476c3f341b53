"""A standardized problem with whole samples: which sweeps of the recursion a query needs."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..problems.looks import last_whole
from ..problems.standardized import Problem
from ..slices.looks import HALF, Grid, Look
from ..solvers.bellman.recursion import last_look, sweep
from ..solvers.bellman.standardized import Standardized
from ..solvers.discounting import step_factors
from .standardized import diffusion
from .standardized_looks import FromLooks, Visit

#: The most steps in one call. σ/cost = 1e5 takes 40,000, and a discount factor of 0.9999, 130,000.
MAX_STEPS = 300_000
MIN_N = 1e-6
_MAX_WORK = 1e9  # Steps times the region's width in standard deviations of a step.
_FORGOTTEN = 13.0  # What is discounted by exp(-13) is left out.
_OUTCOME_STEPS = 2000  # Outcomes are not discounted, so the diffusion takes over no sooner.
_MIN_LOSS = 1e-10  # Of a sample, relative to its spread. Any less would drown in rounding.
_KEPT_LOOKS, _KEPT_QUERIES = 64, 8  # A query with no more looks is recalled, as are so many such.
_FRACTION_DIGITS = 9  # Values of n whose fractional parts agree to so many share a sweep.
_REMEDY = "use discrete=False, with corrected=True for the bounds"


class _Plan(NamedTuple):
    """A sweep from n = `top` down to the `wanted`, which fall. It may be cut short of the end."""

    posed: Standardized
    top: float
    is_cut_short: bool
    wanted: list[float]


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
        self._recalled = functools.lru_cache(_KEPT_QUERIES)(lambda *at: list(self._solve(*at)))

    def _looks_at(self, n: tuple[float, ...], outcomes: bool) -> Iterator[Visit]:
        n = tuple(at for at in n if at < self._pointless)
        return (
            iter(self._recalled(n, outcomes)) if len(n) <= _KEPT_LOOKS else self._solve(n, outcomes)
        )

    def _solve(self, n: tuple[float, ...], outcomes: bool) -> Iterator[Visit]:
        plans = list(self._plan(n, outcomes))
        self._check_work(plans)
        for posed, top, is_cut_short, wanted in plans:
            look = self._first_look(posed, top) if is_cut_short else last_look(posed, top)
            looks = sweep(posed, top, look, (top - k for k in itertools.count(1)))
            done = 0
            for at in wanted:
                for _ in range(round(top - at) - done):
                    look, done = next(looks), done + 1
                yield Visit(posed, at, look)

    def _plan(self, n: tuple[float, ...], outcomes: bool) -> Iterator[_Plan]:
        """One sweep serves all n that differ by whole numbers, unless they are far apart."""
        problem = self._problem
        run_up = _FORGOTTEN * self._time / problem.discount if problem.discount else math.inf
        run_up = max(run_up, _OUTCOME_STEPS if outcomes else 1)
        for wanted in share_sweeps(n, run_up):
            highest = wanted[0]
            last = float(last_whole(highest, self._horizon))
            end = min(last, highest + float(np.ceil(self._pointless - highest)))
            top = min(end, highest + float(np.ceil(run_up)))
            if not outcomes and last - top > 2 * run_up:
                last = math.inf  # Discounting hides so far a horizon, and it is slow to allow for.
            exact = dataclasses.replace(problem, horizon=self._time / last)
            yield _Plan(Standardized(exact, self._time, last, outcomes), top, top < end, wanted)

    def _check_work(self, plans: list[_Plan]) -> None:
        steps = work = 0.0
        for posed, top, _, wanted in plans:
            lowest, middle = wanted[-1], (top + wanted[-1]) / 2
            if lowest < MIN_N:
                raise ValueError(f"whole samples need n of at least {MIN_N:g}; {_REMEDY}")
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

    def _first_look(self, posed: Standardized, n: float) -> Look:
        """Where the recursion is cut short, any value will do. The outcomes are the diffusion's."""
        problem, tau = self._problem, posed.tau(n)
        lower = upper = 0.0
        if posed.outcomes:
            (lower,), (upper,) = diffusion(problem).bounds(np.array([tau]))
        low, dw = (
            -posed.reach(n) if problem.is_open else lower,
            posed.deviation(n, n + 1) / posed.nodes,
        )
        w = dw * np.arange(math.floor(low / dw) - HALF, math.ceil(upper / dw) + HALF + 1)
        fields = np.zeros((1, len(w)))
        if posed.outcomes:
            solution, at = diffusion(problem), (w, np.full_like(w, tau))
            reward = problem.on_stopping(w, tau) if problem.delay else np.maximum(w, 0)
            samples = np.nan_to_num(solution.expected_samples(*at) * self._time, posinf=0.0)
            fields = np.array([reward + solution.premium(*at), samples, 1 - solution.pcs(*at)])
            fields -= posed.far_field(w, n)
        grid = Grid(float(w[0]), dw, fields)
        edges = np.array([-math.inf if problem.is_open else lower, upper])
        return Look(grid, edges, posed.stopping(n, grid))


def share_sweeps(n: tuple[float, ...], run_up: float) -> list[list[float]]:
    """From increasing n, the falling lists that share a sweep, given its steps before the first."""
    groups: dict[float, list[list[float]]] = {}
    for at in reversed(n):
        runs = groups.setdefault(round(at % 1, _FRACTION_DIGITS) % 1, [[at]])
        if runs[-1][-1] - at > run_up:
            runs.append([at])
        elif runs[-1][-1] != at:
            runs[-1].append(at)
    return [run for runs in groups.values() for run in runs]
