"""A standardized problem with whole samples: which sweeps of the recursion a query needs."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._support.arguments import Array
from ..problems.standardized import Problem
from ..solvers.bellman import Recursion, Row
from ..solvers.discounting import step_factors
from ..units.scaling import last_whole
from .standardized import diffusion

#: The most steps in one call. σ/cost = 1e5 takes 40,000, and a discount factor of 0.9999, 130,000.
MAX_STEPS = 300_000
MIN_N = 1e-6
_MAX_WORK = 1e9  # Steps times the region's width in standard deviations of a step.
_FORGOTTEN = 13.0  # What is discounted by exp(-13) is left out.
_OUTCOME_STEPS = 2000  # Outcomes are not discounted, so the diffusion takes over no sooner.
_MIN_LOSS = 1e-10  # Of a sample, relative to its spread. Any less would drown in rounding.
_KEPT_ROWS = 64
_REMEDY = "use discrete=False, with corrected=True for the bounds"

Sweep = tuple[Recursion, float, bool, list[float]]


class WholeSamples:
    """The solution as functions of (w, n), for flat arrays. `horizon` is in samples."""

    def __init__(self, problem: Problem, time: float, horizon: float) -> None:
        self._problem, self._time, self._horizon = problem, time, horizon
        keep, charge = step_factors(problem.discount, 1 / time)
        self._loss = charge * (problem.cost + problem.discount * math.sqrt(time))
        # From here on one more sample never pays, even at w = 0, and so no number of them does.
        gain = keep * math.sqrt(time / (2 * math.pi))
        self._pointless = gain / (charge * problem.cost) if problem.cost else math.inf
        self._recalled = functools.lru_cache(8)(lambda *query: list(self._rows(*query)))

    def bounds(self, n: Array) -> tuple[Array, Array]:
        """The boundaries."""
        lower = np.full_like(n, -np.inf if self._problem.is_open else 0.0)
        upper = np.zeros_like(n)
        for _, row, _, members in self._visit(n, False):
            lower[members], upper[members] = row.lower, row.upper
        return lower, upper

    def premium(self, w: Array, n: Array) -> Array:
        """The value less max(w, 0)."""
        reward = np.maximum(w, 0)
        inside, value = self._field(0, w, n)
        least = np.minimum(w, 0) if self._problem.is_open and self._problem.horizon else 0.0
        return np.where(inside, np.maximum(value - reward, least), 0.0)

    def expected_samples(self, w: Array, n: Array) -> Array:
        """E[1/S - 1/s]."""
        if self._problem.is_open and not self._problem.horizon:
            return np.where(w < self.bounds(n)[1], np.inf, 0.0)
        return self._field(1, w, n)[1] / self._time

    def pcs(self, w: Array, n: Array) -> Array:
        """The probability that the final choice is right."""
        inside, error = self._field(2, w, n)
        at_once = self._problem.stopping_error(w, self._time / n - self._problem.horizon)
        return 1 - np.where(inside, np.clip(error, 0, 1), at_once)

    def _field(self, index: int, w: Array, n: Array) -> tuple[np.ndarray, Array]:
        """Where sampling goes on, and a field there."""
        inside, result = np.zeros(len(w), bool), np.zeros_like(w)
        for recursion, row, at, members in self._visit(n, index > 0):
            members = members[
                (w[members] < row.upper) & (self._problem.is_open | (w[members] > row.lower))
            ]
            inside[members] = True
            result[members] = (row.at(w[members]) + recursion.far_field(w[members], at))[index]
        return inside, result

    def _visit(
        self, n: Array, outcomes: bool
    ) -> Iterator[tuple[Recursion, Row, float, np.ndarray]]:
        """Each row that `n` needs, with the indices that need it."""
        order = np.flatnonzero(n < self._pointless)
        order = order[np.argsort(n[order])]
        distinct, starts = np.unique(n[order], return_index=True)
        members = dict(zip(distinct.tolist(), np.split(order, starts[1:]), strict=False))
        rows: Callable[..., Any] = self._recalled if len(members) <= _KEPT_ROWS else self._rows
        for recursion, row, at in rows(tuple(members), outcomes):
            yield recursion, row, at, members[at]

    def _rows(self, n: tuple[float, ...], outcomes: bool) -> Iterator[tuple[Recursion, Row, float]]:
        sweeps = list(self._plan(n, outcomes))
        self._check_work(sweeps)
        for recursion, top, cut_short, wanted in sweeps:
            guess, bounds = (
                self._guess(recursion, top) if cut_short and outcomes else (None, [0, 0])
            )
            start = recursion.first_row(top, guess, np.array(bounds, float))
            rows = recursion.sweep(start, top, [round(top - at) for at in wanted])
            for row, at in zip(rows, wanted, strict=True):
                yield recursion, row, at

    def _plan(self, n: tuple[float, ...], outcomes: bool) -> Iterator[Sweep]:
        """One sweep serves all n that differ by whole numbers, unless they are far apart."""
        problem = self._problem
        run_up = _FORGOTTEN * self._time / problem.discount if problem.discount else math.inf
        run_up = max(run_up, _OUTCOME_STEPS if outcomes else 1)
        groups: dict[float, list[list[float]]] = {}
        for at in reversed(n):
            runs = groups.setdefault(round(at % 1, 9) % 1, [[at]])
            if runs[-1][-1] - at > run_up:
                runs.append([at])
            elif runs[-1][-1] != at:
                runs[-1].append(at)
        for wanted in (run for runs in groups.values() for run in runs):
            last = float(last_whole(wanted[0], self._horizon))
            end = min(last, wanted[0] + float(np.ceil(self._pointless - wanted[0])))
            top = min(end, wanted[0] + float(np.ceil(run_up)))
            if not outcomes and last - top > 2 * run_up:
                last = math.inf  # Discounting hides so far a horizon, and it is slow to allow for.
            exact = dataclasses.replace(problem, horizon=self._time / last)
            yield Recursion(exact, self._time, last, outcomes), top, top < end, wanted

    def _check_work(self, sweeps: list[Sweep]) -> None:
        steps = work = 0.0
        for recursion, top, _, wanted in sweeps:
            if wanted[-1] < MIN_N:
                raise ValueError(f"whole samples need n of at least {MIN_N:g}; {_REMEDY}")
            if self._loss < _MIN_LOSS * recursion.spread(wanted[-1]):
                raise ValueError(f"a sample is too nearly free for the exact recursion; {_REMEDY}")
            steps += top - wanted[-1]
            if self._problem.is_open:
                middle = (top + wanted[-1]) / 2
                work += (top - wanted[-1]) * recursion.reach(middle) / recursion.spread(middle)
        if steps > MAX_STEPS:
            cause = f"whole samples would take {steps:,.0f} steps, over the limit of {MAX_STEPS:,}"
            if len(sweeps) > 1:
                cause += " (only values of n that differ by whole numbers share their steps)"
            raise ValueError(f"{cause}; {_REMEDY}")
        if work > _MAX_WORK:
            raise ValueError(f"n is too large to follow whole samples to their end; {_REMEDY}")

    def _guess(self, recursion: Recursion, n: float) -> tuple[Callable[[Array], Array], Any]:
        """The diffusion's fields and bounds at n, where the recursion is cut short."""
        solution, tau = diffusion(self._problem), recursion.tau(n)

        def fields(w: Array) -> Array:
            at = w, np.full_like(w, tau)
            samples = np.nan_to_num(solution.expected_samples(*at) * self._time, posinf=0.0)
            return np.array(
                [np.maximum(w, 0) + solution.premium(*at), samples, 1 - solution.pcs(*at)]
            )

        return fields, np.ravel(solution.bounds(np.array([tau])))
