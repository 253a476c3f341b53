"""The march for any reward: how long each stage lasts, and whether it is accepted.

A stage within the wanted τ gives one panel of the dense output. It is accepted if one polynomial in
time follows it, which is tested by leaving a slice out, and if its regions keep their pattern.
Otherwise it is rejected, and retried with a shorter duration. So the stages close in on any time at
which regions appear, merge or vanish.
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
    """What a march is for: the slices from τ = `start` to the top, to `tolerance`·premium."""

    start: float
    tolerance: float
    tally: Tally | None = None
    effort: float = 1.0  # This multiplies the work that the block is allowed.


class _OutputPanel(NamedTuple):
    """The part of the `Block` that one stage within the wanted τ contributes."""

    slices: list[TimeSlice]
    error: Array
    scale: float
    edge_error: Array


class _Plan(NamedTuple):
    """What the last trial, whether accepted or rejected, recommends for the next."""

    duration: float
    change_by: float  # The regions are known to change their pattern before this τ.
    pieces: list[SolvedPatch]  # The patches whose spacings the next attempt starts from.


class _Proposal(NamedTuple):
    """A stage to be tried, from the present τ to `end`."""

    end: float
    is_abrupt: bool  # The problem's terms jump in time within the stage.
    may_shorten: bool  # The stage may be rejected. Otherwise it is accepted, whatever its error.


class _Trial(NamedTuple):
    """A proposed stage that has been marched, with the error of its interpolation in time."""

    proposal: _Proposal
    attempt: Attempt
    slices: list[TimeSlice]
    omission: OmissionError
    norm: float


class _Front(NamedTuple):
    """The march at the end of the last accepted stage."""

    state: tuple[TimeSlice, ...]  # The premium's slice, and then the tally's if there is one.
    errors: list[Profile]
    edge_error: float
    smooth_from: float  # The terms have been smooth in time since this τ.


def march(terms: Terms, guide: Guide, goal: Goal, progress: Callable[[float], None]) -> Block:
    """Solve for the premium, or the goal's tally, telling `progress` what share of τ is done."""
    domain = guide.domain
    marcher = _Marcher(terms, domain, guide, goal)
    while marcher.tau < domain.top:
        marcher.take_stage()
        progress(marcher.tau / domain.top)
    return marcher.block()


def _factor(norm: float) -> float:
    """Return the factor safety·norm^(-1/order), within limits, for the next stage's duration."""
    factor = (
        SETTINGS.duration_safety * norm ** (-1 / (SLICES - 1))
        if norm
        else SETTINGS.most_duration_factor
    )
    return min(max(factor, SETTINGS.least_duration_factor), SETTINGS.most_duration_factor)


def _time_scale_at(domain: Domain, tau: float) -> float:
    """Return the time to the horizon, or the time since the paths set out if that is less."""
    return min(tau, float(domain.elapsed(tau)))


class _Marcher:
    """The step control. Only `take_stage` changes its front, its plan and its panels."""

    def __init__(self, terms: Terms, domain: Domain, guide: Guide, goal: Goal) -> None:
        self._terms, self._domain, self._guide, self._goal = terms, domain, guide, goal
        self._panels: list[_OutputPanel] = []
        self._cells = np.linspace(domain.low, domain.high, SETTINGS.cells + 1)
        self._work = 0.0
        if terms.terminal is None:
            state: tuple[TimeSlice, ...] = (TimeSlice(0.0),) * (1 if goal.tally is None else 2)
            duration = guide.smooth_start(SETTINGS.first_stage * goal.start)
        else:
            state, duration = first_slices(terms, domain, goal.start, goal.tally), math.inf
        self._front = _Front(state, errors=[], edge_error=0.0, smooth_from=state[0].tau)
        self._plan = _Plan(duration, change_by=0.0, pieces=[])

    @property
    def tau(self) -> float:
        return self._front.state[0].tau

    @property
    def _is_wanted(self) -> bool:
        return self.tau >= self._goal.start

    def take_stage(self) -> None:
        """Take one stage, retrying with a shorter duration until its error is accepted."""
        plan = self._plan
        trial = self._try(self._propose(plan), plan)
        while (retry := self._judge(trial, plan)) is not None:
            plan = retry
            trial = self._try(self._propose(plan), plan)
        start = self.tau
        self._front, panel = self._accept(trial)
        if panel is not None:
            self._panels.append(panel)
        self._plan = self._next_plan(trial, start, plan.change_by)

    def _next_plan(self, accepted: _Trial, start: float, change_by: float) -> _Plan:
        """Choose the next stage's duration from the error norm of the last, begun at `start`."""
        slices, pieces = accepted.slices, accepted.attempt.pieces[::-1]
        last_duration = accepted.proposal.end - start
        if slices and len(slices[-1].edges) > len(slices[0].edges):  # A region has just appeared.
            return _Plan(max(last_duration, self._shortest), change_by, pieces)
        if not self._is_wanted and all(piece.is_relaxed for piece in pieces):
            return _Plan(math.inf, change_by, pieces)
        duration = (self.tau - start) * _factor(accepted.norm)
        if start:  # Near the top the time scale falls, and the stages must fall with it.
            fall = self._time_scale / _time_scale_at(self._domain, start)
            duration *= min(max(fall, SETTINGS.least_fall), 1.0)
        return _Plan(max(duration, self._shortest, change_by - self.tau), change_by, pieces)

    def block(self) -> Block:
        """Return the accepted panels as one block of dense output."""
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
        return _time_scale_at(self._domain, self.tau)

    @property
    def _shortest(self) -> float:
        return SETTINGS.shortest_stage * self._time_scale

    def _run_up_ratio(self, pieces: list[SolvedPatch]) -> float:
        """Return the largest factor by which τ may grow in one stage of the run-up.

        Narrow regions need no run-up while they relax in less than τ. Their relaxation time grows
        like τ⁴, so it reaches τ after a factor of (τ/relaxation time)^(1/3).
        """
        if not all(piece.is_relaxed for piece in pieces):
            widest = np.diff(self._front.state[0].edges)[::2].max(initial=0.0)
            is_narrow = 0 < widest < SETTINGS.narrow * math.sqrt(self.tau)
            return SETTINGS.wanted_ratio if is_narrow else SETTINGS.run_up_ratio
        width = max((piece.span.width for piece in pieces), default=math.inf)
        return max((self.tau / relaxation_time(width, 0.0)) ** (1 / 3), SETTINGS.run_up_ratio)

    def _propose(self, plan: _Plan) -> _Proposal:
        """Return the stage to try next: the planned one, cut short at any jump of the terms."""
        start, end, is_abrupt = self.tau, self._planned_end(plan), False
        if start and self._work <= SETTINGS.hopeless * SETTINGS.block_work:
            roughness = SETTINGS.smooth_in_time * max(self._goal.start / start, 1) ** 2
            end, is_abrupt = self._guide.smooth_until(start, end, roughness)
        may_shorten = (
            not is_abrupt
            and end - start > SETTINGS.stretch * self._shortest
            and self._work < SETTINGS.block_work
        )
        return _Proposal(end, is_abrupt, may_shorten)

    def _planned_end(self, plan: _Plan) -> float:
        """Return the τ at which the planned stage ends, so that it lands on the next limit."""
        start = self.tau
        if not start:
            return plan.duration
        limit, ratio = (
            (self._domain.top, SETTINGS.wanted_ratio)
            if self._is_wanted
            else (self._goal.start, self._run_up_ratio(plan.pieces))
        )
        if plan.change_by > start + self._shortest / 2:
            limit = plan.change_by
        duration = (ratio - 1) * start
        if self._work < SETTINGS.block_work:
            duration = min(duration, plan.duration)
        if limit - start < (1 if plan.change_by == limit else SETTINGS.stretch) * duration:
            return limit
        if limit == plan.change_by:
            return start + duration
        # Two equal stages are better than a long one and a stub.
        return start + min(duration, (limit - start) / 2)

    def _try(self, proposal: _Proposal, plan: _Plan) -> _Trial:
        """March the proposed stage, and measure its error in time."""
        attempt = self._attempt(proposal, plan.pieces)
        slices, omission = self._as_panel(attempt, proposal.end, proposal.may_shorten)
        norm = self._norm(omission, attempt, proposal.end)
        return _Trial(proposal, attempt, slices, omission, norm)

    def _attempt(self, proposal: _Proposal, last_pieces: list[SolvedPatch]) -> Attempt:
        """March the proposed stage on patches of nodes, and add its work to the block's."""
        end, is_abrupt, may_shorten = proposal
        goal, start, tolerance = self._goal, self.tau, self._tolerance(end)
        task = Task(
            terms=self._terms,
            domain=self._domain,
            tally=goal.tally,
            start=start,
            duration=end - start,
            times=slice_times(start, end)[1:] if self._is_wanted else np.array([end]),
            state=self._front.state,
            tolerance=tolerance,
            floor=tolerance * self._least_scale(start) if self._is_wanted else self._run_up_floor,
            until_wanted=max(goal.start - end, 0.0),
            may_shorten=may_shorten and self._is_wanted,
            most_work=self._most_work(may_shorten),
        )
        # After a jump in time, sampling may pay where it gains nothing.
        regions = [self._domain.ends(start)] if is_abrupt else self._unmarched_regions(end)
        smooth_from = math.inf if is_abrupt else self._front.smooth_from
        attempt = Stager(task, smooth_from, last_pieces).run(regions)
        self._work += (attempt.work + SETTINGS.stage_work) / self._goal.effort
        return attempt

    def _unmarched_regions(self, tau: float) -> list[tuple[float, float]]:
        """Return the plain lattice's regions, except those that the march already follows."""
        regions, runs = self._guide.regions(tau), self._front.state[0].runs
        if self._guide.is_strict:
            return regions
        marched = [run.extent for run in runs]
        return [(a, b) for a, b in regions if not any(a < d and c < b for c, d in marched)]

    def _most_work(self, may_shorten: bool) -> float:
        """Return the work allowed for one attempt.

        A stage that may be shortened gets less, since shortening is cheaper than much finer nodes.
        """
        share = max(1 - self._work / SETTINGS.block_work, SETTINGS.least_share)
        is_early = may_shorten and self._work < SETTINGS.early_share * SETTINGS.block_work
        return SETTINGS.attempt_work * (SETTINGS.early_share if is_early else share)

    @property
    def _run_up_floor(self) -> float:
        """The error allowed in the run-up, which is judged by the premium at the first wanted τ."""
        start = self._goal.start
        return self._goal.tolerance * self._guide.peak(SETTINGS.run_up_window * start, start)

    def _least_scale(self, tau: float) -> float:
        return SETTINGS.peak_share * self._guide.peak(
            tau, tau + self._domain.top * SETTINGS.look_ahead
        )

    def _tolerance(self, end: float) -> float:
        """Return the tolerance of a stage, which is looser in the run-up and for a brief stage.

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
        """Return (the premium's slices, the error of a polynomial in time through them)."""
        if not self._is_wanted:
            return [], OmissionError([])
        slices = [each[0] for each in (self._front.state, *attempt.slices)]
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
        errors = [self._front.edge_error, *(x.result.edge_error.max() for x in attempt.pieces)]
        return max(errors) > SETTINGS.rough_edge

    def _norm(self, omission: OmissionError, attempt: Attempt, end: float) -> float:
        """Return the error of the interpolation in time, relative to what is allowed."""
        if not (omission.worst or omission.worst_edge):
            return 0.0
        results, tolerance = [piece.result for piece in attempt.pieces], self._tolerance(end)
        allowed = tolerance * max(omission.peak, self._least_scale(self.tau))
        allowed *= SETTINGS.left_out + SETTINGS.node_errors * max(x.norm for x in results)
        # There is no point in following the slices more closely than they are right.
        allowed += max(
            (np.max(x.error * self._domain.weight(x.w, end)) for x in self._front.errors),
            default=0.0,
        )
        of_edges = SETTINGS.edge_tolerances * tolerance
        of_edges += SETTINGS.node_errors * max(
            self._front.edge_error, *(x.edge_error.max() for x in results)
        )
        return max(
            omission.worst / allowed if omission.worst else 0.0, omission.worst_edge / of_edges
        )

    def _judge(self, trial: _Trial, plan: _Plan) -> _Plan | None:
        """Return None if the trial is accepted, and otherwise the plan for its retry."""
        if not trial.proposal.may_shorten:
            return None
        if not is_regular(trial.slices):
            return self._closing_in(trial.slices, plan)
        pieces, duration = trial.attempt.pieces, trial.proposal.end - self.tau
        if not self.tau:
            # The first stage is retried for longer if its nodes are too coarse to resolve it.
            widest = max((x.span.high - x.span.low for x in pieces), default=0.0)
            resolvable = (SETTINGS.first_deviation_nodes * widest / SETTINGS.most_nodes) ** 2
            longer = min(resolvable, self._goal.start / 2)
            return plan._replace(duration=longer) if longer > SETTINGS.stretch * duration else None
        if trial.norm > 1:
            shorter = max(duration * _factor(trial.norm), self._shortest)
            return plan._replace(duration=shorter, pieces=pieces[::-1])
        is_unresolved = any(
            x.result.norm > SETTINGS.unresolved and not (x.result.is_rough or x.is_relaxed)
            for x in pieces
        )
        if is_unresolved and self._work < SETTINGS.block_work / 2:
            shorter = max(duration * SETTINGS.unresolved_factor, self._shortest)
            return plan._replace(duration=shorter)
        return None

    def _closing_in(self, slices: list[TimeSlice], plan: _Plan) -> _Plan:
        """Plan to end a stage at the slice before the regions change, and the next just after."""
        j = next(j for j, each in enumerate(slices) if each.pattern != slices[0].pattern)
        duration = max(slices[max(j - 1, 1)].tau - self.tau, self._shortest)
        return plan._replace(duration=duration, change_by=slices[j].tau)

    def _accept(self, trial: _Trial) -> tuple[_Front, _OutputPanel | None]:
        """Return (front, panel): the march after the trial, and its output if that is wanted."""
        attempt, proposal = trial.attempt, trial.proposal
        errors = accounting.of_stage(attempt, self._front.errors, self._terms.dynamics, self.tau)
        smooth_from = proposal.end if proposal.is_abrupt else self.tau
        front = _Front(attempt.slices[-1], errors.after, errors.of_edges[-1], smooth_from)
        return front, self._panel(trial, errors) if self._is_wanted else None

    def _panel(self, trial: _Trial, errors: StageErrors) -> _OutputPanel:
        """Return an accepted trial's output. A tally's slices take the premium's edges."""
        attempt, slices, omission = trial.attempt, trial.slices, trial.omission
        peaks = [piece.result.peak.max() for piece in attempt.pieces]
        if self._goal.tally is None:
            peaks.append(self._least_scale(self.tau))
        else:
            pairs = zip((self._front.state, *attempt.slices), slices, strict=True)
            slices = [tally._replace(edges=premium.edges) for (_, tally), premium in pairs]
            omission = leave_out(slices, self._domain)
        error = accounting.in_cells(errors.during + self._front.errors, self._cells)
        error += accounting.in_cells(omission.errors, self._cells)
        edge_error = np.append(self._front.edge_error, errors.of_edges) + omission.edge_error
        return _OutputPanel(slices, error, max(peaks, default=0.0), edge_error)
