"""One span over one stage: marched at two spacings, and refined until the two agree.

The spacings are as 2 to 3, so every third node of the finer march is a node of the coarser one. The
difference there is about four times the finer march's error, and half of it at a jump.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._support.arguments import Array
from ...._support.interpolation import ROUNDING
from ...._support.threads import checkpoint
from ....problems.domain import Domain
from ....problems.terms import Tally, Terms
from ....slices.time_slice import TimeSlice, inside
from ..extrapolation import ORDER
from ..kinks import find_kinks, trapezoid_correction
from ..read_out import Reading, read_out
from ..sources import rounding_noise, second_difference
from ..stage import Marched, Patch, Stage, carry, run_stage
from .spans import Span
from .survey import Seed

FINE, COARSE = 3, 2  # Nodes of each march from one common node to the next.
_FEWEST_STRIDES = 2  # Each is 9 fine steps, or 4 coarse ones.
_FEWEST_COMMON = 14  # Common nodes in a patch.
MOST_NODES = 12_000
_FINEST = 1e-13  # Of dw, relative to w. Rounding would swamp finer nodes.
#: Work is counted in rough nanoseconds, and not timed, so that answers can be repeated. These are
#: the costs of a node's update, of a step, of setting up a node, and of a run.
_UPDATE_WORK, _STEP_WORK, _NODE_WORK, _RUN_WORK = 0.4, 150, 1500, 2e6
#: A new spacing aims at this share of the error allowed, and lies between these factors of the old.
_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.5, 0.5, 4.0
_ROUNDINGS = 100.0  # A difference within so many roundings of the reward is no error.
_SHARP = 3.0  # A premium that grows by less than this over its second node does not paste smoothly.
_RESOLVED_KINK = 6.0  # Nodes across its region.
#: A change of the regions at a lesser weight than this is not worth closing in on.
SIGNIFICANT = 1e-6
_WIDEST = 10.0  # Standard deviations. An edge of a wider region is judged against this.
_MISFIT_SHARE = 0.1  # Of the error allowed, that the reward's polynomials may have.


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
    has_concave_kinks: bool = False


class PatchResult(NamedTuple):
    """Arrays have a row for each time, and a column for each common node `w`.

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
        """What dw should be multiplied by."""
        factor = (_SAFETY / self.norm) ** (1 / ORDER) if self.norm else _MOST_FACTOR
        return min(max(factor, _LEAST_FACTOR), _MOST_FACTOR)


def solve_patch(task: Task, span: Span, dw: float, kinks: list[Seed]) -> PatchResult:
    """Refine from `dw` until the error is allowed, the work is at its limit, or nodes run out.

    `kinks` are the seeds that are kinks, with their times numbered as the task's.
    """
    finest, work = finest_spacing(task, span), 0.0
    while True:
        checkpoint()
        result = _attempt(task, span, max(dw, finest), kinks)
        work += result.work
        is_final = result.norm <= 1 or result.dw < finest / _SAFETY ** (1 / ORDER)
        if is_final or any(result.cramped) or (task.may_shorten and _regions_change(task, result)):
            return result._replace(work=work)
        dw = result.dw * result.next_factor


def _regions_change(task: Task, result: PatchResult) -> bool:
    """Whether their number does, where that counts."""
    counts = set()
    for tau, reading in zip(task.times.tolist(), result.readings, strict=True):
        edges = np.array([region[:2] for region in reading.regions]).ravel()
        counts.add(int((task.domain.weight(edges[np.isfinite(edges)], tau) > SIGNIFICANT).sum()))
    return len(counts) > 1


def finest_spacing(task: Task, span: Span) -> float:
    """The finest that the limits on nodes and on work allow."""
    length, steps = span.high - span.low, 3 * task.duration  # Times dw².
    size = max(task.terms.scale, abs(span.low), abs(span.high))
    return max(
        length / MOST_NODES,
        _FINEST * size,
        (_UPDATE_WORK * length * steps / task.most_work) ** (1 / 3),
        (_STEP_WORK * steps / task.most_work) ** (1 / 2),
    )


def _attempt(task: Task, span: Span, dw: float, kinks: list[Seed]) -> PatchResult:
    duration = task.duration
    dw = min(dw, (span.high - span.low) / (FINE * _FEWEST_COMMON))
    strides = max(math.ceil(3 * duration / (FINE * dw) ** 2), _FEWEST_STRIDES)
    # Whole steps of dw²/3. Only where that would take too many nodes are they shorter.
    least = min(dw, finest_spacing(task, span)) if strides == _FEWEST_STRIDES else 0.0
    dw = max(math.sqrt(3 * duration / strides) / FINE, least)
    gap = FINE * dw
    lowest, highest = task.domain.ends(task.start)
    first = max(math.floor(span.low / gap), math.ceil(lowest / gap))
    last = min(math.ceil(span.high / gap), math.floor(highest / gap))
    fine, coarse = (
        _march(task, Patch(n * first, n * (last - first) + 1, gap / n), strides * n**2)
        for n in (FINE, COARSE)
    )
    readings, w = read_out(fine), gap * np.arange(first, last + 1)

    weight = task.domain.weight(w, task.times[:, None])
    ours, theirs = fine.excess[..., ::FINE], coarse.excess[..., ::COARSE]
    noise = _ROUNDINGS * ROUNDING * np.abs(fine.base[..., ::FINE])
    errors = np.maximum(np.abs(ours - theirs) - noise, 0)
    peaks = (np.abs(ours) * weight[:, None]).max(axis=-1)
    allowed = np.maximum(task.tolerance * peaks[:, 0], task.floor)[:, None] + np.finfo(float).tiny
    unseen = _unseen_error(fine, readings, kinks, w, duration)
    seen_norm, unseen_norm = ((x * weight / allowed).max() for x in (errors[:, 0], unseen))
    edge_error = _edge_error(readings, read_out(coarse), task.times)
    edge_error[(unseen * weight > allowed).any(axis=1)] = np.inf
    size = fine.patch.size
    return PatchResult(
        dw=dw,
        readings=readings,
        w=w,
        error=errors[:, -1] + (unseen if task.tally is None else 0.0),
        peak=peaks[:, -1],
        norm=float(max(seen_norm, unseen_norm)),
        edge_error=edge_error,
        cramped=_cramped(fine.patch, readings, lowest + gap, highest - gap),
        is_rough=bool(unseen_norm > seen_norm),
        work=(_UPDATE_WORK * size + _STEP_WORK) * strides * FINE**2 + _NODE_WORK * size + _RUN_WORK,
    )


def _march(task: Task, patch: Patch, steps: int) -> Marched:
    terms, w, duration = task.terms, patch.w, task.duration
    fields = np.zeros((1 if task.tally is None else 2, patch.size))
    if task.state and task.start:
        fields[0] = np.maximum(carry(task.state[0], w, terms.reward), 0)
        if task.tally is not None:
            fields[1] = carry(task.state[1], w, task.tally.payoff)
            if task.tally.payoff is None and not terms.dynamics.may_never_end:
                is_far = inside(task.state[0].edges, w) & (fields[0] == 0)
                fields[1, is_far] = terms.dynamics.samples_between(0.0, task.start)
    stage = Stage(
        patch,
        task.start,
        duration / steps,
        steps,
        slack=_MISFIT_SHARE * task.floor,
        has_concave_kinks=task.has_concave_kinks,
    )
    marched = run_stage(terms, stage, fields, task.times, task.tally)
    if not task.start:
        reward, premium = terms.reward(w, 0.0), marched.excess[-1, 0]
        kinks = find_kinks(reward, rounding_noise(reward, w, patch.dw, terms.scale))
        moved = math.sqrt(duration) / patch.dw, terms.dynamics.drift * duration / patch.dw
        premium += np.maximum(trapezoid_correction(kinks, patch.size, *moved), -premium / 2) * (
            premium > 0
        )
    return marched


def _cramped(
    patch: Patch, readings: list[Reading], lowest: float, highest: float
) -> tuple[bool, bool]:
    """Whether a premium reaches each end of the patch, short of the domain's own."""
    last = patch.first + patch.size - 1
    runs = [run for reading in readings for run in reading.runs[0]]
    return (
        patch.first * patch.dw > lowest and any(run.first <= patch.first + 2 for run in runs),
        last * patch.dw < highest and any(run.first + len(run.excess) >= last - 1 for run in runs),
    )


def _unseen_error(
    fine: Marched,
    readings: list[Reading],
    kinks: list[Seed],
    w: Array,
    duration: float,
) -> Array:
    """The errors that the two marches may share, because their nodes may lie alike.

    These are at a boundary that lies on a jump of the reward, or on a kink that is not pinned; and
    at a kink whose region is too narrow for the nodes.
    """
    patch, unseen = fine.patch, np.zeros((len(readings), len(w)))
    for j, reading in enumerate(readings):
        for region in reading.regions:
            for node in region.unfitted:
                size = _size_of_corner(fine, j, node, -1 if node == region.nodes[0] else 1)
                reach = min(duration, (region.upper - region.lower) ** 2) + (FINE * patch.dw) ** 2
                distance = w - (patch.first + node) * patch.dw
                unseen[j] = np.maximum(unseen[j], size * np.exp(-(distance**2) / (2 * reach)))
    for j, low, high, width, premium in kinks:
        place = (low + high) / 2
        if width < _RESOLVED_KINK * patch.dw and w[0] < place < w[-1]:
            nearest = round((place - w[0]) / (FINE * patch.dw))
            if fine.excess[j, 0, FINE * nearest] < _SHARP * premium:
                unseen[j, nearest] = max(unseen[j, nearest], premium)
    return unseen


def _size_of_corner(fine: Marched, time: int, node: int, outward: int) -> float:
    """The value's second differences at a boundary, as far as the reward is rough there too."""
    near = np.clip(node + outward * np.arange(-4, 5), 0, fine.patch.size - 1)
    premium, reward = fine.excess[time, 0, near], fine.base[time, 0, near]
    inner, outermost = premium[3:5]
    if inner > _SHARP * outermost:
        return 0.0
    corner = np.abs(second_difference(premium + reward)[4:6]).sum()
    return float(min(corner, np.abs(np.diff(reward, 6)).max()))


def _edge_error(fine: list[Reading], coarse: list[Reading], times: Array) -> Array:
    errors = np.zeros(len(times))
    for j, tau in enumerate(times.tolist()):
        ours, theirs = (
            np.array([x[:2] for x in each[j].regions]).ravel() for each in (fine, coarse)
        )
        errors[j] = edge_distance(ours, theirs, tau).max(initial=0.0)
    return errors


def edge_distance(ours: Array, theirs: Array, tau: float) -> Array:
    """How far apart two sets of edges are, relative to their regions' widths. It may be inf."""
    if len(ours) != len(theirs):
        return np.full(max(len(ours), len(theirs)), np.inf)
    widths = np.minimum(ours[1::2] - ours[::2], _WIDEST * math.sqrt(tau)).repeat(2)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(ours == theirs, 0.0, np.abs(ours - theirs) / widths)
