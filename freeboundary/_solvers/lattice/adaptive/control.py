"""The march for any reward: how long each stage lasts, and whether it stands.

A stage within the wanted τ gives one panel of the dense output. It stands if one polynomial in time
follows it, which is tested by leaving a slice out, and if its regions keep their pattern. Otherwise
it is done again, shorter. So stages close in on any time at which regions appear, merge or vanish.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...._problems.domain import Domain
from ...._problems.terms import Tally, Terms
from ...._support.arguments import Array
from ...dense_output.across_time import SLICES, DenseOutput
from ...dense_output.estimates import Block
from ...dense_output.time_slice import TimeSlice
from ..stage import relaxation_time
from . import accounting
from .accounting import Profile, StageErrors
from .attempt import Attempt, SolvedPatch, Stager
from .guide import Guide, slice_times
from .panels import OmissionError, is_regular, leave_out, with_one_pattern, without_far_edges
from .patches import Task
from .settings import SETTINGS
from .terminal import first_slices


class Goal(NamedTuple):
    """Slices are wanted from τ = `start` to the domain's top, within `tolerance` of the premium."""

    start: float
    tolerance: float
    tally: Tally | None = None
    effort: float = 1.0  # Multiplies the work allowed for the block.


class _OutputPanel(NamedTuple):
    """A wanted stage's share of the `Block`."""

    slices: list[TimeSlice]
    error: Array
    scale: float
    edge_error: Array


def march(terms: Terms, guide: Guide, goal: Goal, progress: Callable[[float], None]) -> Block:
    """The premium, or the goal's tally. `progress` gets the share of the time that is done."""
    domain = guide.domain
    marcher = _Marcher(terms, domain, guide, goal)
    while marcher.tau < domain.top:
        marcher.take_stage()
        progress(marcher.tau / domain.top)
    return marcher.block()


def _factor(norm: float) -> float:
    """What a stage's duration should be multiplied by, given its error in time."""
    factor = (
        SETTINGS.duration_safety * norm ** (-1 / (SLICES - 1))
        if norm
        else SETTINGS.most_duration_factor
    )
    return min(max(factor, SETTINGS.least_duration_factor), SETTINGS.most_duration_factor)


class _Marcher:
    def __init__(self, terms: Terms, domain: Domain, guide: Guide, goal: Goal) -> None:
        self._terms, self._domain, self._guide, self._goal = terms, domain, guide, goal
        self._state: tuple[TimeSlice, ...] = (TimeSlice(0.0),) * (1 if goal.tally is None else 2)
        self._errors: list[Profile] = []
        self._pieces: list[SolvedPatch] = []
        self._panels: list[_OutputPanel] = []
        self._cells = np.linspace(domain.low, domain.high, SETTINGS.cells + 1)
        self._duration = guide.smooth_start(SETTINGS.first_stage * goal.start)
        self._smooth_from = 0.0
        self._work = self._edge_error = self._change_by = 0.0
        if terms.terminal is not None:
            self._state = first_slices(terms, domain, goal.start, goal.tally)
            self._duration, self._smooth_from = math.inf, self.tau

    @property
    def tau(self) -> float:
        return self._state[0].tau

    @property
    def _is_wanted(self) -> bool:
        return self.tau >= self._goal.start

    def take_stage(self) -> None:
        """Attempt the next stage until it stands."""
        start = self.tau
        while True:
            end, is_abrupt = self._propose()
            may_shorten = (
                not is_abrupt
                and end - start > SETTINGS.stretch * self._shortest
                and self._work < SETTINGS.block_work
            )
            attempt = self._attempt(end, is_abrupt, may_shorten)
            slices, omission = self._as_panel(attempt, end, may_shorten)
            if may_shorten and not is_regular(slices):
                self._close_in(slices)
                continue
            norm = self._norm(omission, attempt, end)
            if not (may_shorten and self._shorten(attempt, norm, end)):
                break
            if norm > 1:
                self._pieces = attempt.pieces[::-1]
        self._accept(attempt, slices, omission)
        self._smooth_from = end if is_abrupt else start
        if slices and len(slices[-1].edges) > len(slices[0].edges):
            self._duration = max(end - start, self._shortest)
        else:
            self._duration = self._next_duration(start, norm)

    def _next_duration(self, start: float, norm: float) -> float:
        """After a stage from `start`."""
        if not self._is_wanted and all(piece.is_relaxed for piece in self._pieces):
            return math.inf
        duration = (self.tau - start) * _factor(norm)
        if start:  # Near the top the time scale falls, and the stages must fall with it.
            fall = self._time_scale / self._time_scale_at(start)
            duration *= min(max(fall, SETTINGS.least_fall), 1.0)
        return max(duration, self._shortest, self._change_by - self.tau)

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
    def _time_scale(self) -> float:
        return self._time_scale_at(self.tau)

    def _time_scale_at(self, tau: float) -> float:
        """The time to the horizon, or the time since paths set out if that is less."""
        return min(tau, float(self._domain.elapsed(tau)))

    @property
    def _shortest(self) -> float:
        return SETTINGS.shortest_stage * self._time_scale

    @property
    def _run_up_ratio(self) -> float:
        """Narrow regions need no run-up while they relax in less than τ. That grows like τ⁴."""
        if not all(piece.is_relaxed for piece in self._pieces):
            widest = np.diff(self._state[0].edges)[::2].max(initial=0.0)
            is_narrow = 0 < widest < SETTINGS.narrow * math.sqrt(self.tau)
            return SETTINGS.wanted_ratio if is_narrow else SETTINGS.run_up_ratio
        width = max((piece.span.width for piece in self._pieces), default=math.inf)
        return max((self.tau / relaxation_time(width, 0.0)) ** (1 / 3), SETTINGS.run_up_ratio)

    def _propose(self) -> tuple[float, bool]:
        """The next stage's end, and whether the terms jump within it."""
        start, wanted = self.tau, self._goal.start
        if not start:
            return self._duration, False
        limit, ratio = (
            (self._domain.top, SETTINGS.wanted_ratio)
            if self._is_wanted
            else (wanted, self._run_up_ratio)
        )
        if self._change_by > start + self._shortest / 2:
            limit = self._change_by
        duration = (ratio - 1) * start
        if self._work < SETTINGS.block_work:
            duration = min(duration, self._duration)
        if limit - start < (1 if self._change_by == limit else SETTINGS.stretch) * duration:
            end = limit
        elif limit == self._change_by:
            end = start + duration
        else:  # Two equal stages are better than a long one and a stub.
            end = start + min(duration, (limit - start) / 2)
        if self._work > SETTINGS.hopeless * SETTINGS.block_work:
            return end, False
        return self._guide.smooth_until(
            start, end, SETTINGS.smooth_in_time * max(wanted / start, 1) ** 2
        )

    def _attempt(self, end: float, is_abrupt: bool, may_shorten: bool) -> Attempt:
        goal, start, tolerance = self._goal, self.tau, self._tolerance(end)
        task = Task(
            terms=self._terms,
            domain=self._domain,
            tally=goal.tally,
            start=start,
            duration=end - start,
            times=slice_times(start, end)[1:] if self._is_wanted else np.array([end]),
            state=self._state,
            tolerance=tolerance,
            floor=tolerance * self._least_scale(start) if self._is_wanted else self._run_up_floor,
            until_wanted=max(goal.start - end, 0.0),
            may_shorten=may_shorten and self._is_wanted,
            most_work=self._most_work(may_shorten),
        )
        # After a jump in time, sampling may pay where it gains nothing.
        regions = [self._domain.ends(start)] if is_abrupt else self._unmarched_regions(end)
        smooth_from = math.inf if is_abrupt else self._smooth_from
        attempt = Stager(task, smooth_from, self._pieces).run(regions)
        self._work += (attempt.work + SETTINGS.stage_work) / self._goal.effort
        return attempt

    def _unmarched_regions(self, tau: float) -> list[tuple[float, float]]:
        """The plain lattice's regions, other than those for which the march has better guesses."""
        regions, runs = self._guide.regions(tau), self._state[0].runs
        if self._guide.is_strict:
            return regions
        marched = [run.extent for run in runs]
        return [(a, b) for a, b in regions if not any(a < d and c < b for c, d in marched)]

    def _most_work(self, may_shorten: bool) -> float:
        """Shortening a stage, where allowed, is cheaper than much finer nodes for all of it."""
        share = max(1 - self._work / SETTINGS.block_work, SETTINGS.least_share)
        is_early = may_shorten and self._work < SETTINGS.early_share * SETTINGS.block_work
        return SETTINGS.attempt_work * (SETTINGS.early_share if is_early else share)

    @property
    def _run_up_floor(self) -> float:
        """In the run-up, what counts is the error against the premium at the first wanted τ."""
        start = self._goal.start
        return self._goal.tolerance * self._guide.peak(SETTINGS.run_up_window * start, start)

    def _least_scale(self, tau: float) -> float:
        return SETTINGS.peak_share * self._guide.peak(
            tau, tau + self._domain.top * SETTINGS.look_ahead
        )

    def _tolerance(self, end: float) -> float:
        """An error counts for less in the run-up, and in a brief stage.

        In the run-up the premium has yet to grow. In a brief stage the error is on a fine scale in
        w, and is soon smoothed away.
        """
        if not self._is_wanted:
            return self._goal.tolerance * self._goal.start / end
        brevity = SETTINGS.usual_duration * self._time_scale / (end - self.tau)
        return self._goal.tolerance * min(max(brevity, 1.0), SETTINGS.most_brevity)

    def _as_panel(
        self, attempt: Attempt, end: float, may_shorten: bool
    ) -> tuple[list[TimeSlice], OmissionError]:
        """The premium's slices for the dense output, and how well a polynomial follows them."""
        if not self._is_wanted:
            return [], OmissionError([])
        slices = [each[0] for each in (self._state, *attempt.slices)]
        slices, is_whole = with_one_pattern(slices, self._domain)
        if may_shorten and not is_regular(slices):
            return slices, OmissionError([])
        omission = leave_out(slices, self._domain)
        # Paths that follow an unresolved edge are ragged. Far out, they had better not follow it:
        # try without the far edges above the range, then those below it, then both.
        sides = (
            (1, -1, 0)
            if self._has_rough_edges(attempt) and self._norm(omission, attempt, end) > 1
            else ()
        )
        for side in sides:
            near, is_all = without_far_edges(slices, self._domain, SETTINGS.far_weight, side)
            if is_regular(near) and not is_all:
                better = leave_out(near, self._domain)
                if self._norm(better, attempt, end) <= 1 or not side:
                    return near, better._replace(edge_error=math.inf)
        return slices, omission if is_whole else omission._replace(edge_error=math.inf)

    def _has_rough_edges(self, attempt: Attempt) -> bool:
        errors = [self._edge_error, *(x.result.edge_error.max() for x in attempt.pieces)]
        return max(errors) > SETTINGS.rough_edge

    def _norm(self, omission: OmissionError, attempt: Attempt, end: float) -> float:
        """The error of the interpolation in time, relative to what is allowed."""
        if not (omission.worst or omission.worst_edge):
            return 0.0
        results, tolerance = [piece.result for piece in attempt.pieces], self._tolerance(end)
        allowed = tolerance * max(omission.peak, self._least_scale(self.tau))
        allowed *= SETTINGS.left_out + SETTINGS.node_errors * max(x.norm for x in results)
        # There is no point in following the slices more closely than they are right.
        allowed += max(
            (np.max(x.error * self._domain.weight(x.w, end)) for x in self._errors), default=0.0
        )
        of_edges = SETTINGS.edge_tolerances * tolerance
        of_edges += SETTINGS.node_errors * max(
            self._edge_error, *(x.edge_error.max() for x in results)
        )
        return max(
            omission.worst / allowed if omission.worst else 0.0, omission.worst_edge / of_edges
        )

    def _close_in(self, slices: list[TimeSlice]) -> None:
        """End the stage at the slice before the regions change, and the next at the one after."""
        j = next(j for j, each in enumerate(slices) if each.pattern != slices[0].pattern)
        self._duration = max(slices[max(j - 1, 1)].tau - self.tau, self._shortest)
        self._change_by = slices[j].tau

    def _shorten(self, attempt: Attempt, norm: float, end: float) -> bool:
        """Set another duration for the stage, if it does not stand."""
        duration = end - self.tau
        if not self.tau:
            widest = max((x.span.high - x.span.low for x in attempt.pieces), default=0.0)
            self._duration = min(
                (SETTINGS.first_deviation_nodes * widest / SETTINGS.most_nodes) ** 2,
                self._goal.start / 2,
            )
            return self._duration > SETTINGS.stretch * duration
        if norm > 1:
            self._duration = max(duration * _factor(norm), self._shortest)
            return True
        is_unresolved = any(
            x.result.norm > SETTINGS.unresolved and not (x.result.is_rough or x.is_relaxed)
            for x in attempt.pieces
        )
        if is_unresolved and self._work < SETTINGS.block_work / 2:
            self._duration = max(duration * SETTINGS.unresolved_factor, self._shortest)
            return True
        return False

    def _accept(self, attempt: Attempt, slices: list[TimeSlice], omission: OmissionError) -> None:
        """Go on from the attempt's end, and account for its errors."""
        errors = accounting.of_stage(attempt, self._errors, self._terms.dynamics, self.tau)
        if self._is_wanted:
            self._panels.append(self._panel(attempt, slices, omission, errors))
        self._state, self._errors = attempt.slices[-1], errors.after
        self._edge_error = errors.of_edges[-1]
        self._pieces = attempt.pieces[::-1]

    def _panel(
        self,
        attempt: Attempt,
        slices: list[TimeSlice],
        omission: OmissionError,
        errors: StageErrors,
    ) -> _OutputPanel:
        """`slices` and `omission` are the premium's. A tally takes the same edges."""
        peaks = [piece.result.peak.max() for piece in attempt.pieces]
        if self._goal.tally is None:
            peaks.append(self._least_scale(self.tau))
        else:
            pairs = zip((self._state, *attempt.slices), slices, strict=True)
            slices = [tally._replace(edges=premium.edges) for (_, tally), premium in pairs]
            omission = leave_out(slices, self._domain)
        error = accounting.in_cells(errors.during + self._errors, self._cells)
        error += accounting.in_cells(omission.errors, self._cells)
        edge_error = np.append(self._edge_error, errors.of_edges) + omission.edge_error
        return _OutputPanel(slices, error, max(peaks, default=0.0), edge_error)
