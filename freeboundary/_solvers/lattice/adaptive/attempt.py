"""One attempt at a stage of a given duration: survey it, lay out its spans, and march each."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...._support.arguments import Array
from ...dense_output.time_slice import Run, TimeSlice, inside
from ..read_out import join
from ..stage import relaxation_time
from .patches import PatchResult, Task, solve_patch
from .settings import SETTINGS
from .spans import Span, SpanLimits, tracks
from .survey import Seed, survey


class SolvedPatch(NamedTuple):
    """A patch's result, with the indices of the stage's times that it covers."""

    span: Span
    times: range
    result: PatchResult
    fineness: float  # This is its dw divided by the coarsest dw that was allowed.
    is_relaxed: bool


class Attempt(NamedTuple):
    """A marched stage: each field's slice at each time, and the patches that make them up."""

    slices: list[tuple[TimeSlice, ...]]
    pieces: list[SolvedPatch]
    work: float


class Stager:
    """Marches one stage.

    Parameters
    ----------
    task
        For the whole stage.
    smooth_from
        The τ from which the terms are known to be smooth. No relaxation begins before it.
    before
        The last stage's pieces, whose spacings are the first guess.
    """

    def __init__(self, task: Task, smooth_from: float, before: list[SolvedPatch]) -> None:
        self._task, self._smooth_from, self._before = task, smooth_from, before
        self._end, self._work = float(task.times[-1]), 0.0
        self._concave: Array = np.empty(0)
        self._limits = self._limits_over(task.duration, self._end)

    def run(self, regions: list[tuple[float, float]]) -> Attempt:
        """March the stage, widening each span until its regions fit.

        `regions` are (low, high) of any regions that are thought to exist, beyond those that the
        survey and the last stage show.
        """
        spans = self._limits.join(self._first_spans(regions))
        done: dict[Span, list[SolvedPatch]] = {}
        before = None
        for widening in range(SETTINGS.most_widenings + 1):
            done = {span: done.get(span) or self._solve(span) for span in spans}
            faults = {span: self._fault(pieces) for span, pieces in done.items()}
            # Discounting caps a patch's spread. Widening then changes nothing, and must stop.
            now = [(x.span[:2], x.result.dw, x.result.work) for some in done.values() for x in some]
            if widening == SETTINGS.most_widenings or now == before or not any(faults.values()):
                break
            before = now
            spans = self._limits.join(
                self._limits.widened(x, *f) if f else x for x, f in faults.items()
            )
        pieces = [piece for some in done.values() for piece in some]
        slices = []
        for j, tau in enumerate(self._task.times.tolist()):
            readings = [x.result.readings[j - x.times.start] for x in pieces if j in x.times]
            slices.append(tuple(join(tau, readings, f) for f in range(len(self._task.state))))
        return Attempt(slices, pieces, self._work)

    def _first_spans(self, regions: list[tuple[float, float]]) -> list[Span]:
        """Return spans that cover the seeds, their tracks, the present regions and `regions`."""
        task, limits = self._task, self._limits
        start = task.start or SETTINGS.earliest_survey * self._end
        earlier = [start] if len(task.times) > 1 else [start, (start + self._end) / 2]
        seeds, self._concave = survey(
            task.terms, limits.ends, np.append(earlier, task.times), limits.deviation
        )
        seeds = [seed._replace(time=seed.time - len(earlier)) for seed in seeds]
        # A smooth seed within a region needs no room to grow, since the region's span has that. A
        # kink does get room, because its jump in slope bounds the width of its region.
        is_new = ~inside(task.state[0].edges, np.array([seed.low for seed in seeds]))
        spans = [
            limits.of_seed(seed, grows=new or 0 < seed.premium < math.inf)
            for seed, new in zip(seeds, is_new.tolist(), strict=True)
        ]
        layers = [span for span in spans if span.is_layer]
        # A layer does not grow, so the run that it has left needs no room beyond its own.
        runs = [run for run in task.state[0].runs if not any(_holds(x, run) for x in layers)]
        spans += tracks(seeds)
        spans += [limits.around(low, high, high - low) for low, high in regions]
        return spans + [self._around_run(run, start) for run in runs]

    def _around_run(self, run: Run, start: float) -> Span:
        """Return a span for a run of the last stage, with room for its region to grow.

        A region grows about like √τ. Where its premium fades with no edge, it may spread further.
        """
        limits, edges = self._limits, self._task.state[0].edges
        low, high = run.dw * (run.first - 1), run.dw * (run.first + len(run.excess))
        upper = edges.searchsorted((low + high) / 2) | 1
        lowest, highest = edges[upper - 1 : upper + 1] if upper < len(edges) else (low, high)
        growth = math.sqrt(self._end / start)
        move = (growth - 1) * (high - low) + limits.drift
        below = min(move, limits.usual_move if lowest > low - run.dw else math.inf)
        above = min(move, limits.usual_move if highest < high + run.dw else math.inf)
        return limits.around(low, high, (highest - lowest) * growth, below, above)

    def _limits_over(self, duration: float, end: float) -> SpanLimits:
        task, drift = self._task, self._task.terms.dynamics.drift
        discount = self._discount_rate(end)
        below = above = SETTINGS.spread_deviations * math.sqrt(duration) + abs(drift) * duration
        dw = math.sqrt(min(end, task.domain.elapsed(end))) / SETTINGS.nodes_per_deviation
        if discount > 0:
            speed = math.sqrt(drift**2 + 2 * discount)
            below = min(below, SETTINGS.spread_decays * (speed + drift) / (2 * discount))
            above = min(above, SETTINGS.spread_decays * (speed - drift) / (2 * discount))
            dw = min(dw, 1 / math.sqrt(2 * discount) / SETTINGS.nodes_per_decay)
        if drift:
            dw = min(dw, 1 / abs(drift) / SETTINGS.nodes_per_drift)
        ends = task.domain.ends(task.start)
        return SpanLimits(ends, math.sqrt(duration), abs(drift) * duration, (below, above), dw)

    def _discount_rate(self, tau: float) -> float:
        dynamics = self._task.terms.dynamics
        return dynamics.discount * float(dynamics.sample_rate(tau))

    def _relaxation(self, width: float, tau: float) -> float:
        """Return a region's relaxation time. A tally is undiscounted, so it relaxes more slowly."""
        return relaxation_time(width, self._discount_rate(tau) if self._task.tally is None else 0.0)

    def _solve(self, span: Span) -> list[SolvedPatch]:
        """Solve one span: by a relaxation at each time if its regions are narrow, or by a march."""
        task, times = self._task, self._task.times.tolist()
        seeds = [[x for x in span.seeds if x.time == j] for j in range(len(times))]
        spans = [[self._limits.of_seed(x, span.inflation) for x in some] for some in seeds]
        widths = [max((x.width for x in some), default=0.0) for some in spans]
        durations = list(map(self._relaxation, widths, times))
        longest = self._relaxation(span.width, self._end)
        may_relax = min(np.subtract(times, durations)) > self._smooth_from
        is_worth_it = span.is_layer or sum(durations) < SETTINGS.worth_relaxing * task.duration
        if may_relax and is_worth_it and longest < task.duration:
            return [x for j in range(len(times)) for x in self._relax(span, j, seeds[j])]
        width = self._narrowest(span, widths)
        coarsest = min(self._limits.dw, width / SETTINGS.nodes_across)
        return [self._piece(task, span, range(len(times)), coarsest, span.seeds, False)]

    def _narrowest(self, span: Span, widths: list[float]) -> float:
        """Return the width to resolve: of the widest region at the start, or of the first seed."""
        edges = self._task.state[0].edges.reshape(-1, 2)
        own = [b - a for a, b in edges.tolist() if a < span.high and span.low < b]
        width = max(own, default=min(filter(None, widths), default=span.width))
        widest = min(span.width, span.high - span.low)
        if self._task.may_shorten and not (own or widths[0]):
            return widest  # A region is born, so this attempt will only show when.
        if len(self._task.times) == 1:
            width = max(width, min(SETTINGS.relaxed_width * self._limits.deviation, widest / 2))
        return width

    def _relax(self, span: Span, time: int, seeds: list[Seed]) -> list[SolvedPatch]:
        """Return the patches of one slice, each marched from 0 for one relaxation time.

        The slices share the stage's work. Those of a layer cannot: it needs 30 nodes of tail for
        each that resolves it.
        """
        tau, pieces = float(self._task.times[time]), []
        limits = self._limits_over(self._task.duration, tau)
        share = self._task.most_work / len(self._task.times)
        for own in limits.join(limits.of_seed(seed, span.inflation) for seed in seeds):
            duration = self._relaxation(own.width, tau)
            lowest, highest = self._task.domain.ends(tau - duration)
            if own.high <= lowest or highest <= own.low:
                continue  # The domain has narrowed since the stage began.
            task = self._task._replace(
                start=tau - duration,
                duration=duration,
                times=np.array([tau]),
                state=(),
                most_work=SETTINGS.attempt_work if own.is_layer else share,
            )
            kinks = [seed._replace(time=0) for seed in own.seeds]
            coarsest = min(limits.dw, own.width / SETTINGS.nodes_across)
            pieces.append(self._piece(task, own, range(time, time + 1), coarsest, kinks, True))
            self._before = [pieces[-1], *self._before]
        return pieces

    def _piece(
        self,
        task: Task,
        span: Span,
        times: range,
        coarsest: float,
        seeds: Iterable[Seed],
        is_relaxed: bool,
    ) -> SolvedPatch:
        near = (x for x in self._before if x.span.low < span.high and span.low < x.span.high)
        fineness = next((x.fineness * x.result.next_factor for x in near), 1.0)
        kinks = [seed for seed in seeds if seed.premium and seed.time >= 0]
        margin = span.high - span.low  # A kink moves between the survey's times.
        is_near = (span.low - margin < self._concave) & (self._concave < span.high + margin)
        task = task._replace(has_concave_kinks=bool(is_near.any()))
        result = solve_patch(task, span, coarsest * min(fineness, 1.0), kinks)
        self._work += result.work
        return SolvedPatch(span, times, result, result.dw / coarsest, is_relaxed)

    def _fault(self, pieces: list[SolvedPatch]) -> tuple[bool, bool] | None:
        """Return (below, above), the sides on which a span is too narrow, or None if it fits."""
        for piece in pieces:
            if any(piece.result.cramped):
                return (True, True) if piece.is_relaxed else piece.result.cramped
            if piece.is_relaxed and not piece.span.is_layer:
                (reading,), tau = piece.result.readings, self._task.times[piece.times.start]
                widest = max((x.upper - x.lower for x in reading.regions), default=0.0)
                needed = self._relaxation(widest / SETTINGS.width_slack, tau)
                if needed > self._relaxation(piece.span.width, tau):
                    return True, True
        return None


def _holds(span: Span, run: Run) -> bool:
    low, high = run.extent
    return span.low < low and high < span.high
