"""One span over one stage: marched at two spacings, and refined until the two agree."""

import math
from typing import NamedTuple

import numpy as np

from ...._problems.domain import Domain
from ...._problems.terms import Tally, Terms
from ...._support.arguments import Array
from ...._support.threads import checkpoint
from ...dense_output.across_nodes import is_covered
from ...dense_output.time_slice import TimeSlice, inside
from ..extrapolation import ORDER
from ..kinks import find_kinks, trapezoid_correction
from ..read_out import Reading, read_out
from ..sources import rounding_noise
from ..stage import Marched, Patch, Stage, carry, run_stage
from .differences import COARSE, FINE, difference, edge_errors, unseen_error
from .settings import SETTINGS
from .spans import Span
from .survey import Seed


class Task(NamedTuple):
    """What a patch is to do.

    Attributes
    ----------
    start, duration, times
        The τ at which it begins, how long it lasts, and the τ of its slices.
    state
        The slices to begin from: the premium's, and any tally's. There are none for a relaxation.
    tolerance, floor
        The error allowed is the larger of `tolerance` times the peak premium, and `floor`.
    until_wanted
        The τ from the stage's end to the first slice that is wanted. Errors spread meanwhile.
    most_work
        For one attempt.
    may_shorten
        Whether the stage will be done again if its regions change. It is then not worth refining.
    """

    terms: Terms
    domain: Domain
    tally: Tally | None
    start: float
    duration: float
    times: Array
    state: tuple[TimeSlice, ...]
    tolerance: float
    floor: float
    most_work: float
    may_shorten: bool
    until_wanted: float = 0.0
    has_concave_kinks: bool = False

    @property
    def fields(self) -> int:
        """The number of fields that are marched. Each takes as much work as the premium."""
        return 1 if self.tally is None else 2


class PatchResult(NamedTuple):
    """A solved patch. Its arrays have a row for each time, and a column for each node `w`.

    Attributes
    ----------
    error, peak
        The local error of the last field, and its largest weighted value.
    norm
        The premium's largest weighted error, relative to what is allowed.
    edge_error
        The largest relative to its region's width.
    cramped
        Whether a region ran out of nodes below, and above.
    is_rough
        Whether the error comes from a jump or an unresolved kink, and so falls only slowly.
    """

    dw: float
    readings: list[Reading]
    w: Array
    error: Array
    peak: Array
    norm: float
    edge_error: Array
    cramped: tuple[bool, bool]
    is_rough: bool
    work: float

    @property
    def next_factor(self) -> float:
        """The factor by which dw should change, so that the error norm meets its target."""
        factor = (
            (SETTINGS.spacing_safety / self.norm) ** (1 / ORDER)
            if self.norm
            else SETTINGS.most_spacing_factor
        )
        return min(max(factor, SETTINGS.least_spacing_factor), SETTINGS.most_spacing_factor)


def solve_patch(task: Task, span: Span, dw: float, kinks: list[Seed]) -> PatchResult:
    """Refine from `dw` until the error is allowed, the work is at its limit, or nodes run out.

    `kinks` are the seeds that are kinks, with their times numbered as the task's.
    """
    finest, work = finest_spacing(task, span), 0.0
    while True:
        checkpoint()
        result = _attempt(task, span, max(dw, finest), kinks)
        work += result.work
        is_final = result.norm <= 1 or result.dw < finest / SETTINGS.spacing_safety ** (1 / ORDER)
        if is_final or any(result.cramped) or (task.may_shorten and _regions_change(task, result)):
            return result._replace(work=work)
        dw = result.dw * result.next_factor


def _regions_change(task: Task, result: PatchResult) -> bool:
    """Return whether the number of significant edges changes during the stage."""

    def count(edges: Array, tau: float) -> int:
        within = edges[(result.w[0] < edges) & (edges < result.w[-1])]
        return int((task.domain.weight(within, tau) > SETTINGS.significant_weight).sum())

    counts = {count(each.edges, each.tau) for each in task.state[:1]}
    for tau, reading in zip(task.times.tolist(), result.readings, strict=True):
        counts.add(count(reading.edges, tau))
    return len(counts) > 1


def finest_spacing(task: Task, span: Span) -> float:
    """Return the finest dw that the limits on nodes and on work allow."""
    length, steps = span.high - span.low, 3 * task.duration  # The number of steps is steps/dw².
    size = max(task.terms.scale, abs(span.low), abs(span.high))
    most_work = task.most_work / task.fields
    # A drift needs at least drift_steps/dw steps.
    drift_steps = abs(task.terms.dynamics.drift) * task.duration / SETTINGS.most_drift
    return max(
        length / SETTINGS.most_nodes,
        SETTINGS.finest_spacing * size,
        (SETTINGS.update_work * length * steps / most_work) ** (1 / 3),
        (SETTINGS.step_work * steps / most_work) ** (1 / 2),
        (SETTINGS.update_work * length * drift_steps / most_work) ** (1 / 2),
        SETTINGS.step_work * drift_steps / most_work,
    )


def _attempt(task: Task, span: Span, dw: float, kinks: list[Seed]) -> PatchResult:
    """March at about `dw` and at half as much again, and compare."""
    layout = _lay_out(task, span, dw)
    fine, coarse = (_march(task, layout.patch(n), layout.steps(n), kinks) for n in (FINE, COARSE))
    readings, w = read_out(fine), layout.patch(1).w

    weight = task.domain.weight(w, task.times[:, None])
    peaks = (np.abs(fine.excess[..., ::FINE]) * weight[:, None]).max(axis=-1)
    allowed = np.maximum(task.tolerance * peaks[:, 0], task.floor)[:, None] + np.finfo(float).tiny
    seen = difference(fine, coarse, readings)
    unseen = unseen_error(fine, readings, kinks, w, task.duration, task.terms.dynamics.drift)
    seen_norm = _once_spread(seen[:, 0] * weight / allowed, layout.gap, task.until_wanted)
    unseen_norm = _once_spread(unseen * weight / allowed, layout.gap, task.until_wanted)

    edge_error = edge_errors(readings, read_out(coarse), task.times)
    edge_error[(unseen * weight > allowed).any(axis=1)] = np.inf
    lowest, highest = task.domain.ends(task.start)
    return PatchResult(
        dw=fine.patch.dw,
        readings=readings,
        w=w,
        error=seen[:, -1] + (unseen if task.tally is None else 0.0),
        peak=peaks[:, -1],
        norm=max(seen_norm, unseen_norm),
        edge_error=edge_error,
        cramped=_cramped(fine.patch, readings, lowest + layout.gap, highest - layout.gap),
        is_rough=unseen_norm > seen_norm,
        work=task.fields * _work(fine.patch.size, layout.steps(FINE)),
    )


class _CommonNodes(NamedTuple):
    """The nodes that both marches share, and the number of strides of gap²/3 in the stage.

    The nodes run from `first`·`gap` to `last`·`gap`.
    """

    first: int
    last: int
    gap: float
    strides: int

    def patch(self, split: int) -> Patch:
        """Return the patch that has `split` nodes from one common node to the next."""
        return Patch(split * self.first, split * (self.last - self.first) + 1, self.gap / split)

    def steps(self, split: int) -> int:
        """Return the number of time steps of the march on `patch(split)`."""
        return self.strides * split**2


def _lay_out(task: Task, span: Span, dw: float) -> _CommonNodes:
    """Return common nodes for which the stage is a whole number of steps of dw²/3.

    The steps are shorter than that only where it would take too many nodes.
    """
    dw = min(dw, (span.high - span.low) / (FINE * SETTINGS.fewest_common_nodes))
    strides = max(math.ceil(3 * task.duration / (FINE * dw) ** 2), SETTINGS.fewest_strides)
    least = min(dw, finest_spacing(task, span)) if strides == SETTINGS.fewest_strides else 0.0
    gap = max(math.sqrt(3 * task.duration / strides), FINE * least)
    # Where the nodes are too coarse for the drift, the steps must be shorter to stay stable.
    drifted = abs(task.terms.dynamics.drift) * task.duration
    strides = max(strides, math.ceil(drifted / (SETTINGS.most_drift * COARSE * gap)))
    lowest, highest = task.domain.ends(task.start)
    first = max(math.floor(span.low / gap), math.ceil(lowest / gap))
    last = min(math.ceil(span.high / gap), math.floor(highest / gap))
    return _CommonNodes(first, last, gap, strides)


def _work(nodes: int, steps: int) -> float:
    return (
        (SETTINGS.update_work * nodes + SETTINGS.step_work) * steps
        + SETTINGS.node_work * nodes
        + SETTINGS.run_work
    )


def _once_spread(errors: Array, spacing: float, duration: float) -> float:
    """Return the largest error, capped by what its area could be after diffusing so long."""
    largest = float(errors.max())
    if not duration:
        return largest
    area = spacing * float(errors.sum(axis=1).max())
    return min(largest, area / math.sqrt(2 * math.pi * duration))


def _march(task: Task, patch: Patch, steps: int, kinks: list[Seed]) -> Marched:
    fields = _first_fields(task, patch.w)
    if task.tally is not None and not task.state:
        _fill_tails(task, patch.w, kinks, samples=fields[1])
    peak = (fields[0] * task.domain.weight(patch.w, task.start)).max()
    stage = Stage(
        patch,
        task.start,
        task.duration / steps,
        steps,
        slack=SETTINGS.misfit_share * max(task.floor, task.tolerance * peak),
        has_concave_kinks=task.has_concave_kinks,
    )
    marched = run_stage(task.terms, stage, fields, task.times, task.tally)
    if not task.start:
        _correct_for_kinks(task, patch, premium=marched.excess[-1, 0])
    return marched


def _first_fields(task: Task, w: Array) -> Array:
    """Return the fields at a stage's start. They are 0 at the horizon, and for a relaxation."""
    terms, tally = task.terms, task.tally
    if not (task.state and task.start):
        return np.zeros((task.fields, len(w)))
    of_premium, *of_tally = task.state
    premium = np.maximum(carry(of_premium, w, terms.reward), 0)
    if tally is None:
        return premium[None]
    so_far = carry(of_tally[0], w, tally.payoff)
    if tally.payoff is None and not terms.dynamics.may_never_end:
        # So far out in a region that no run is there, one goes on to the horizon.
        is_far = inside(of_premium.edges, w) & ~is_covered(of_premium, w)
        so_far[is_far] = terms.dynamics.samples_between(0.0, task.start)
    return np.array([premium, so_far])


def _fill_tails(task: Task, w: Array, kinks: list[Seed], samples: Array) -> None:
    """Set the samples beyond a layer to all that are left, since a relaxation cannot find them.

    If waiting loses there, the first step puts them back to 0.
    """
    for kink in kinks:
        is_beyond = np.sign(kink.tail) * (w - kink.low) > kink.width / 2
        samples[is_beyond] = task.terms.dynamics.samples_between(0.0, task.start)


def _correct_for_kinks(task: Task, patch: Patch, premium: Array) -> None:
    """Correct the first stage's premium, in place, for the reward's kinks at the horizon.

    The correction is capped, so that it makes no node start or stop sampling.
    """
    terms, reward = task.terms, task.terms.reward(patch.w, 0.0)
    kinks = find_kinks(reward, rounding_noise(reward, patch.w, patch.dw, terms.scale))
    deviation, shift = math.sqrt(task.duration), terms.dynamics.drift * task.duration
    correction = trapezoid_correction(kinks, patch.size, deviation / patch.dw, shift / patch.dw)
    premium += np.where(premium > 0, np.maximum(correction, -premium / 2), 0.0)


def _cramped(
    patch: Patch, readings: list[Reading], lowest: float, highest: float
) -> tuple[bool, bool]:
    """Return (below, above): whether a premium reaches each end of the patch within the domain."""
    last = patch.first + patch.size - 1
    runs = [run for reading in readings for run in reading.runs[0]]
    return (
        patch.first * patch.dw > lowest and any(run.first <= patch.first + 2 for run in runs),
        last * patch.dw < highest and any(run.first + len(run.excess) >= last - 1 for run in runs),
    )
