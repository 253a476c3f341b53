"""The march for any reward: how long each stage lasts, and whether it stands.

A stage from the wanted τ on gives one panel of the dense output. It stands if one polynomial in time
follows it, which is tested by leaving a slice out, and if its regions keep their pattern. Otherwise
it is done again, shorter. So stages close in on any time at which regions appear, merge or vanish.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...._support.arguments import Array
from ...._support.interpolation import ROUNDING
from ....problems.domain import Domain
from ....problems.terms import Tally, Terms
from ....slices.dense_output import SLICES, DenseOutput
from ....slices.estimates import Block
from ....slices.time_slice import TimeSlice
from . import accounting
from .accounting import Profile
from .attempt import Attempt, Piece, Stager
from .guide import SMOOTH, Guide, slice_times
from .patches import MOST_NODES, Task, edge_distance

#: The first stage's end, relative to the first wanted τ. It resolves the horizon's kinks poorly,
#: and what that leaves is in proportion to its duration.
_FIRST_STAGE = 1e-3
_FIRST_DEVIATION = 4  # Nodes in its standard deviation, at least, however wide its patch.
#: τ grows by at most these factors in a stage of the run-up, and in a wanted one.
_RUN_UP_RATIO, _RATIO = 6.0, 3.0
#: The domain is laid out for paths that set out so many of the terms' time scales before the top.
_LEAD = 16.0
#: A stage's duration is multiplied by `_SAFETY` times what would just meet the tolerance, and by no
#: less and no more than the factors.
_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.8, 0.2, 8.0
_SHORTEST = 3e-4  # Of τ. A change of the regions is placed to within this.
_STRETCH = 1.15  # A stage may be this much longer to reach the first wanted τ, or the top.
#: A slice that is left out may be missed by so many tolerances, as that overstates the error; and by
#: so many times the nodes' own error, which is not smooth in time.
_LEFT_OUT, _NODE_ERRORS = 4.0, 3.0
_EDGE_TOLERANCES = 100.0  # An edge's error, relative to its region's width, may be so many.
_TEST_POINTS = 200  # In each run of a slice that is left out.
#: Errors are judged against at least this share of the plain lattice's peak premium over the next
#: stretch of time. Otherwise a region that is being born would need endless digits.
_PEAK_SHARE = 0.1
#: Work is counted in updates of a node, of which about 1e9 take a second. A patch's attempt may
#: take the first figure. The limit falls as the second is spent, and no stage is then done again.
_ATTEMPT_WORK, _BLOCK_WORK, _STAGE_WORK = 1.2e8, 3e9, 4e6
_LEAST_SHARE = 0.02  # Of the first figure, which is always left.
_UNRESOLVED = 10.0  # Tolerances. With more, the nodes could not be fine enough for so long a stage.
_HOPELESS = 2.0  # Times the block's work. The reward's features in time are then passed over too.


class Goal(NamedTuple):
    """Slices are wanted from τ = `start` to the domain's top, within `tolerance` of the premium."""

    start: float
    tolerance: float
    tally: Tally | None = None


class _Panel(NamedTuple):
    """A wanted stage's share of the `Block`."""

    slices: list[TimeSlice]
    error: Array
    scale: float
    edge_error: Array


class _Miss(NamedTuple):
    """How far a slice that is left out lies from the polynomial through the others."""

    errors: list[Profile]
    edge_error: float
    norm: float  # Relative to what is allowed.


def march(
    terms: Terms, domain: Domain, guide: Guide, goal: Goal, progress: Callable[[float], None]
) -> Block:
    """The premium, or the goal's tally. `progress` gets the share of the time that is done."""
    domain = domain._replace(lead=_LEAD * guide.time_scale_at(domain.top))
    marcher = _Marcher(terms, domain, guide, goal)
    while marcher.tau < domain.top:
        marcher.take_stage()
        progress(marcher.tau / domain.top)
    return marcher.block()


class _Marcher:
    def __init__(self, terms: Terms, domain: Domain, guide: Guide, goal: Goal) -> None:
        self._terms, self._domain, self._guide, self._goal = terms, domain, guide, goal
        self._state = (TimeSlice(0.0),) * (1 if goal.tally is None else 2)
        self._errors: list[Profile] = []
        self._pieces: list[Piece] = []
        self._panels: list[_Panel] = []
        self._cells = np.linspace(domain.low, domain.high, accounting.CELLS + 1)
        self._duration, self._smooth_from = _FIRST_STAGE * goal.start, 0.0
        self._work = self._edge_error = 0.0

    @property
    def tau(self) -> float:
        return self._state[0].tau

    @property
    def _is_wanted(self) -> bool:
        return self.tau >= self._goal.start

    def take_stage(self) -> None:
        """Attempt the next stage until it stands."""
        while True:
            end, is_abrupt = self._propose()
            attempt = self._attempt(end, is_abrupt)
            miss = self._leave_out(attempt, 0) if self._is_wanted else _Miss([], 0.0, 0.0)
            duration = None if is_abrupt else self._better_duration(attempt, miss, end)
            if duration is None:
                break
            self._duration, self._pieces = duration, attempt.pieces or self._pieces
        start = self.tau
        self._accept(attempt, miss)
        self._smooth_from = end if is_abrupt else start
        self._duration = max((end - start) * self._factor(miss), self._shortest)

    def block(self) -> Block:
        """All the panels."""
        panels = self._panels
        return Block(
            output=DenseOutput.of(*(panel.slices for panel in panels)),
            panel_end=np.array([panel.slices[-1].tau for panel in panels]),
            cell_start=self._cells[:-1],
            error=np.array([panel.error for panel in panels]),
            scale=np.array([panel.scale for panel in panels]),
            edge_error=np.concatenate([panel.edge_error for panel in panels]),
        )

    @property
    def _shortest(self) -> float:
        return _SHORTEST * min(self.tau, float(self._domain.elapsed(self.tau)))

    @staticmethod
    def _factor(miss: _Miss) -> float:
        factor = _SAFETY * miss.norm ** (-1 / (SLICES - 1)) if miss.norm else _MOST_FACTOR
        return min(max(factor, _LEAST_FACTOR), _MOST_FACTOR)

    def _propose(self) -> tuple[float, bool]:
        """The next stage's end, and whether the terms jump within it."""
        start, wanted = self.tau, self._goal.start
        if not start:
            return self._duration, False
        limit, ratio = (self._domain.top, _RATIO) if self._is_wanted else (wanted, _RUN_UP_RATIO)
        duration = (ratio - 1) * start
        if self._work < _BLOCK_WORK:
            duration = min(duration, self._duration)
        if limit - start < _STRETCH * duration:
            end = limit
        else:  # Two equal stages are better than a long one and a stub.
            end = start + min(duration, (limit - start) / 2)
        if self._work > _HOPELESS * _BLOCK_WORK:
            return end, False
        return self._guide.smooth_until(start, end, SMOOTH * max(wanted / start, 1) ** 2)

    def _attempt(self, end: float, is_abrupt: bool) -> Attempt:
        goal, start = self._goal, self.tau
        task = Task(
            terms=self._terms,
            domain=self._domain,
            tally=goal.tally,
            start=start,
            times=slice_times(start, end)[1:] if self._is_wanted else np.array([end]),
            state=self._state,
            # An error in the run-up counts for less, as the premium has yet to grow.
            tolerance=goal.tolerance * max(goal.start / end, 1),
            floor=goal.tolerance * self._least_scale(start),
            most_work=_ATTEMPT_WORK * max(1 - self._work / _BLOCK_WORK, _LEAST_SHARE),
        )
        # After a jump in time, sampling may pay where it gains nothing.
        regions = [self._domain.ends(start)] if is_abrupt else self._guide.regions(end)
        smooth_from = math.inf if is_abrupt else self._smooth_from
        attempt = Stager(task, smooth_from, self._pieces).run(regions)
        self._work += attempt.work + _STAGE_WORK
        return attempt

    def _least_scale(self, tau: float) -> float:
        return _PEAK_SHARE * self._guide.peak(tau, tau + self._goal.start)

    def _better_duration(self, attempt: Attempt, miss: _Miss, end: float) -> float | None:
        """How long the stage should be instead, or None if it stands."""
        start, duration = self.tau, end - self.tau
        if not start:
            widest = max((x.span.high - x.span.low for x in attempt.pieces), default=0.0)
            resolved = min((_FIRST_DEVIATION * widest / MOST_NODES) ** 2, self._goal.start / 2)
            return resolved if resolved > _STRETCH * duration else None
        if duration <= _STRETCH * self._shortest or self._work > _BLOCK_WORK:
            return None
        if self._is_wanted:
            times = [start, *(each[0].tau for each in attempt.slices)]
            for j, each in enumerate(attempt.slices):
                if each[0].pattern != self._state[0].pattern:
                    return max(times[max(j, 1)] - start, self._shortest)
        if miss.norm > 1:
            return max(duration * self._factor(miss), self._shortest)
        is_unresolved = any(
            x.result.norm > _UNRESOLVED and not (x.result.is_rough or x.is_relaxed)
            for x in attempt.pieces
        )
        if is_unresolved and self._work < _BLOCK_WORK / 2:
            return max(duration / 4, self._shortest)
        return None

    def _leave_out(self, attempt: Attempt, field: int) -> _Miss:
        """Test the middle slice or, if the regions change, all the inner ones."""
        slices = [each[field] for each in (self._state, *attempt.slices)]
        is_regular = len({each.pattern for each in slices}) == 1
        results = [piece.result for piece in attempt.pieces]
        node_norm = max((x.norm for x in results), default=0.0)
        node_edges = max((x.edge_error.max() for x in results), default=0.0)
        errors, edge_error, norm = [], 0.0, 0.0
        for j in [SLICES // 2] if is_regular else range(1, SLICES - 1):
            others, tau = DenseOutput.of(slices[:j] + slices[j + 1 :]), slices[j].tau
            profiles, worst, peak = _misses(others, slices[j], self._domain)
            allowed = self._goal.tolerance * max(peak, self._least_scale(self.tau))
            if worst:
                norm = max(norm, worst / allowed / (_LEFT_OUT + _NODE_ERRORS * node_norm))
            (edges,) = others.edges_at(np.array([tau]))
            distance = edge_distance(slices[j].edges, edges[~np.isnan(edges)], tau)
            errors, edge_error = errors + profiles, max(edge_error, distance.max(initial=0.0))
            if is_regular and len(distance):
                weight = self._domain.weight(np.clip(slices[j].edges, *self._domain.ends(0)), tau)
                allowed = _EDGE_TOLERANCES * self._goal.tolerance + _NODE_ERRORS * node_edges
                norm = max(norm, float((np.minimum(distance, 1) * weight).max() / allowed))
        return _Miss(errors, edge_error if is_regular else math.inf, norm)

    def _accept(self, attempt: Attempt, miss: _Miss) -> None:
        """Go on from the attempt's end, and account for its errors."""
        last, end = len(attempt.slices) - 1, attempt.slices[-1]
        during, after = [], []
        edge_error, peak = np.zeros(last + 2), self._least_scale(self.tau) * (len(end) == 1)
        for _, times, result, _, is_relaxed in attempt.pieces:
            old = [] if is_relaxed else self._errors
            left = accounting.carried(old, result.w, self._terms.dynamics, self.tau, end[0])
            during.append(accounting.envelope(result.w, result.error.max(axis=0) + left))
            if last in times:
                after.append(Profile(result.w, result.error[-1] + left))
            own = edge_error[times.start + 1 : times.stop + 1]
            own[:], peak = np.maximum(own, result.edge_error), max(peak, result.peak.max())
        if self._is_wanted:
            miss = miss if len(end) == 1 else self._leave_out(attempt, 1)
            error = accounting.in_cells(during + self._errors, self._cells)
            error += accounting.in_cells(miss.errors, self._cells)
            edge_error[0] = self._edge_error
            slices = [each[-1] for each in (self._state, *attempt.slices)]
            self._panels.append(_Panel(slices, error, peak, edge_error + miss.edge_error))
        self._state, self._errors, self._edge_error = end, after, edge_error[-1]
        self._pieces = attempt.pieces[::-1]


def _misses(
    others: DenseOutput, left_out: TimeSlice, domain: Domain
) -> tuple[list[Profile], float, float]:
    """The errors in each run of the slice, the largest weighted one, and the weighted peak."""
    profiles, worst, peak = [], 0.0, 0.0
    for run in left_out.runs:
        some = slice(None, None, len(run.excess) // _TEST_POINTS + 1)
        w, excess, base = run.w[some], run.excess[some], run.base[some]
        found = others.excess_at(w, np.full_like(w, left_out.tau), base, mark_gaps=True)
        error = np.fmax(np.abs(found - excess) - SLICES**2 * ROUNDING * np.abs(base), 0)
        weight = domain.weight(w, left_out.tau)
        profiles.append(accounting.envelope(w, error))
        worst, peak = max(worst, (error * weight).max()), max(peak, (np.abs(excess) * weight).max())
    return profiles, worst, peak
