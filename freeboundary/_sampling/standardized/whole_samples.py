"""A standardized problem with whole samples: which sweeps of the recursion a query needs."""

import dataclasses
import functools
import math
from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

import numpy as np

from ..._problems.look_times import last_whole
from ..._problems.standardized import Problem
from ..._solvers.bellman.recursion import last_look, step_back
from ..._solvers.bellman.schedule import MAX_STEPS, MIN_N, Schedule, whole_step_sweeps, whole_steps
from ..._solvers.bellman.standardized_steps import WHOLE_SAMPLE_NODES, StandardizedSteps
from ..._solvers.dense_output.gaussian_average import HALF, EvenGrid, Look
from ..._solvers.discounting import step_factors
from ..._support.arguments import Array
from ..._support.cache import SOLVED
from ..._support.grouping import groups
from . import fractional
from .looks import FromLooks, Visited
from .streams import Free, stream_solution

# This limits a sweep's steps, times the region's width in standard deviations of a step.
_MAX_WORK = 1e9
_VALUE_RUN_UP_EXPONENT = 13.0  # What is discounted by exp(-13) is left out.
_OUTCOME_STEPS = 2000  # Outcomes are not discounted, so the diffusion takes over no sooner.
# A sample must lose this share of its spread, or the loss would drown in rounding.
_MIN_LOSS = 1e-10
#: These are the constants of `_lifetime`. The first makes the chance of surviving exp(-46). The
#: second allows for the steps' overshoot, where the strip is no wider than one step.
_SURVIVAL, _LAST_STEPS = 28.0, 14
#: Within this many samples of the end, each n has a short sweep of its own. The kinks in n that the
#: closing of the region leaves have died away by then.
_NEAR_THE_END = 24
_GRAIN = (
    0.125  # A sweep is lengthened by up to this share, so that later queries can use its looks.
)
_KEPT_EVERY = 32  # A sweep keeps one look in this many, from which a later query resumes.
#: A bound's error is the value's, which falls like nodes⁻¹³, over a sample's loss. So where that
#: loss is less than _CHEAP·σ, the nodes are made denser.
_CHEAP = 1e-3
_REMEDY = "use discrete=False, with corrected=True for the bounds"


class _Plan(NamedTuple):
    """A sweep from n = `top` down to `lowest`, for some `points` of a query.

    If it is cut short, many paths would still be sampling at `top`.
    """

    posed: StandardizedSteps
    top: float
    lowest: float
    is_cut_short: bool
    points: np.ndarray


class WholeSamples(FromLooks):
    """A look at every sample. `horizon` is in samples.

    With `outcomes`, every sweep carries the samples and the pcs, so that one serves all questions.

    Attributes
    ----------
    closing
        The n from which one more sample never pays, even at w = 0, so that no number of them does.
    """

    def __init__(
        self, problem: Problem, time: float, horizon: float, outcomes: bool = False
    ) -> None:
        super().__init__(problem, time)
        self._always_outcomes = outcomes
        self._horizon, self.closing, self._nodes = horizon, math.inf, WHOLE_SAMPLE_NODES
        keep, charge = step_factors(problem.discount, 1 / time)
        self._loss = charge * (problem.cost + problem.discount * math.sqrt(time))
        if problem.cost:  # A sample gains keep·√(time/(2π·n(n + 1))) at w = 0.
            root = keep * math.sqrt(time / (2 * math.pi)) / (charge * problem.cost)
            self.closing = root * (root / (math.hypot(root, 0.5) + 0.5))
            self._nodes *= max(_CHEAP * math.sqrt(time) / self._loss, 1.0) ** (1 / 13)

    def feels_horizon(self, n: Array) -> np.ndarray:
        """Return whether a path from each n may still be sampling when the horizon stops it."""
        return np.minimum(n + self._lifetime(n), self.closing) + 1 > self._horizon

    def _lifetime(self, n: Array) -> Array:
        """Return the further samples within which all but a negligible share of paths stop.

        The region lies within ±s²/(4·cost). A path survives one step in that strip with a chance
        of exp(-π²n²/(2A²)), where A = time^1.5/(2·cost). So it survives from n to N with a chance
        of exp(-π²(N³ - n³)/(6A²)).
        """
        if not self._problem.cost:
            return np.full_like(n, np.inf)
        scale = (_SURVIVAL * (self._time**1.5 / (2 * self._problem.cost)) ** 2) ** (1 / 3)
        larger = np.maximum(n, scale)
        return larger * np.cbrt((n / larger) ** 3 + (scale / larger) ** 3) - n + _LAST_STEPS

    def _visit(self, n: Array, outcomes: bool) -> Iterator[Visited]:
        wanted, outcomes = np.flatnonzero(n < self.closing), outcomes or self._always_outcomes
        anchors = fractional.anchor(n[wanted])
        is_far = min(self._horizon, self.closing) - anchors > _NEAR_THE_END
        sweeps = len(fractional.KNOT_FRACTIONS) if self._horizon < math.inf else 1
        is_far &= len(whole_step_sweeps(np.unique(n[wanted[is_far]]), math.inf)) > sweeps
        for way, points in (self._exactly, wanted[~is_far]), (self._from_knots, wanted[is_far]):
            for posed, visit in way(n[points], outcomes) if len(points) else ():
                yield posed, visit._replace(points=points[visit.points])

    def _exactly(self, n: Array, outcomes: bool) -> Iterator[Visited]:
        """Visit each distinct n, with a sweep for each fractional part."""
        plans = list(self._plan(n, outcomes))
        self._check_work(plans)
        for plan in plans:
            first = self._first_look if plan.is_cut_short else last_look
            key = "whole samples", repr(plan.posed), plan.top, plan.lowest % 1, plan.is_cut_short
            yield from _swept(plan, functools.partial(first, plan.posed), key, n)

    def _from_knots(self, n: Array, outcomes: bool) -> Iterator[Visited]:
        """Visit each distinct n, by exact steps from a look that is interpolated between knots."""
        alike = groups(n)
        distinct = n[[points[0] for points in alike]]
        tops = fractional.anchor(distinct)
        lasts = np.where(self.feels_horizon(tops), last_whole(tops, self._horizon), np.inf)
        knots = [fractional.knots(*each, self._horizon) for each in zip(tops, lasts, strict=True)]
        needed = np.unique(np.concatenate(knots))
        grids = {
            knot: visit.look.onward
            for _, visit in self._exactly(needed, outcomes)
            for knot in needed[visit.points].tolist()
        }

        def first_look(posed: StandardizedSteps, at: Array, top: float) -> Look:
            onward = fractional.blended(top, at, [grids[knot] for knot in at.tolist()])
            stop = posed.stopping(top, onward)
            return Look(onward, posed.edges(top, onward, stop), stop)

        for points, top, last, at in zip(alike, tops.tolist(), lasts.tolist(), knots, strict=True):
            posed = self._posed(top, last, outcomes)
            plan = _Plan(posed, top, float(n[points[0]]), False, points)
            self._check_work([plan])
            key = "between knots", repr(posed), top, plan.lowest % 1, tuple(at), self._horizon
            yield from _swept(plan, functools.partial(first_look, posed, at), key, n)

    def _plan(self, n: Array, outcomes: bool) -> Iterator[_Plan]:
        lifetime = self._lifetime(n)
        run_up = np.minimum(lifetime, self._memory(outcomes))
        for points in whole_step_sweeps(n, run_up):
            lowest, highest = n[points[[0, -1]]].tolist()
            last = float(last_whole(highest, self._horizon))
            end = min(last, highest + float(np.ceil(self.closing - highest)))
            top = min(end, _rounded_top(highest, float(run_up[points[-1]])))
            is_cut_short = top < min(end, highest + lifetime[points[-1]])
            yield _Plan(self._posed(top, last, outcomes), top, lowest, is_cut_short, points)

    def _memory(self, outcomes: bool) -> float:
        """Return the samples after which discounting hides how a sweep was begun."""
        discount = self._problem.discount
        steps = _VALUE_RUN_UP_EXPONENT * self._time / discount if discount else math.inf
        return max(steps, _OUTCOME_STEPS if outcomes else 1)

    def _posed(self, top: float, last: float, outcomes: bool) -> StandardizedSteps:
        """Return the steps of a sweep from `top`, for a horizon whose last whole n is `last`."""
        if not outcomes and last - top > 2 * self._memory(outcomes):
            last = math.inf  # Discounting hides so far a horizon, and it is slow to allow for.
        exact = dataclasses.replace(self._problem, horizon=self._time / last)
        return StandardizedSteps(exact, self._time, last, outcomes, self._nodes)

    def _check_work(self, plans: list[_Plan]) -> None:
        """Refuse a query whose sweeps would lose their digits, or would take many minutes."""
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
            steps = max(steps, top - lowest)
            if self._problem.is_open:
                width = posed.reach(middle) / posed.deviation(middle, middle + 1)
                work = max(work, (top - lowest) * width)
        if steps > MAX_STEPS:
            cause = f"whole samples would take {steps:,.0f} steps, over the limit of {MAX_STEPS:,}"
            raise ValueError(f"{cause}; {_REMEDY}")
        if work > _MAX_WORK:
            raise ValueError(f"n is too large to follow whole samples to their end; {_REMEDY}")

    def _first_look(self, posed: StandardizedSteps, n: float) -> Look:
        """Return the look at which a sweep is cut short, with the diffusion's outcomes."""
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


class FreeSamples:
    """Whole samples that cost nothing. All are taken, up to the last whole n within the horizon."""

    def __init__(self, problem: Problem, time: float, horizon: float) -> None:
        self._problem, self._time, self._horizon = problem, time, horizon
        self.bounds = Free(problem).bounds

    def premium(self, w: Array, n: Array) -> Array:
        """Return the value of the information still to come."""
        return self._by_last(Free.premium, w, n)

    def expected_samples(self, w: Array, n: Array) -> Array:
        """Return the samples that are left, in units of 1/s."""
        return np.round(last_whole(n, self._horizon) - n) / self._time

    def pcs(self, w: Array, n: Array) -> Array:
        """Return the probability that the choice after the last sample is right."""
        return self._by_last(Free.pcs, w, n)

    def _by_last(self, method: Callable[[Free, Array, Array], Array], w: Array, n: Array) -> Array:
        """Return the answers of the free streams whose horizons are the last whole n."""
        found, last = np.empty_like(w), last_whole(n, self._horizon)
        tau = self._time / n * ((last - n) / last)
        for some in groups(last):
            stream = Free(dataclasses.replace(self._problem, horizon=self._time / last[some[0]]))
            found[some] = method(stream, w[some], tau[some])
        return found


def _rounded_top(highest: float, run_up: float) -> float:
    """Return highest + run_up, with its whole part rounded up so that queries can share it."""
    if run_up == math.inf:
        return math.inf
    grain = 2.0 ** max(math.floor(math.log2(run_up * _GRAIN)), 0)
    return highest % 1 + grain * math.ceil((math.floor(highest) + run_up) / grain)


def _swept(
    plan: _Plan, first: Callable[[float], Look], key: Hashable, n: Array
) -> Iterator[Visited]:
    """Visit a plan's points of `n`, from the look `first(top)`. They are cached by `key`."""
    schedule = Schedule(
        whole_steps(plan.top, plan.lowest),
        first,
        functools.partial(step_back, plan.posed),
        slack=0.5,
        cache=SOLVED,
        key=key,
        keeps_every=_KEPT_EVERY,
    )
    for visit in schedule.visit(n[plan.points]):
        yield plan.posed, visit._replace(points=plan.points[visit.points])
