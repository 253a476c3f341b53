"""Step control for the standardized family, whose regions are known roughly in advance.

Each stage at most doubles τ. Its patch covers the region, with `nodes` to the shortest
length that matters. A narrow region forgets its past long before s has changed much, and then only
one relaxation time is marched before each slice. No stage is ever done again.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._problems.standardized import TAIL_EXPONENT, Problem
from ..._support.arguments import Array
from ..._support.threads import checkpoint
from ..dense_output.time_slice import TimeSlice
from .boundary import POINTS
from .read_out import NEGLIGIBLE, join, read_out
from .stage import Patch, Stage, carry, relaxation_time, run_stage

#: These are the stops from the horizon to the first slice, as multiples of its τ. The first stage
#: does not resolve the kink, and what that leaves is in proportion to its duration.
_RUN_UP = 2.0 ** np.arange(-12, 0)
# A stage ends within this multiple of its first τ: a doubling, with room for rounding.
_LONGEST_STAGE = 2.01
# A stage lasts at most this many squared lengths. A narrow region is better served by a fresh
# patch.
_LONGEST_IN_LENGTHS = 110 / 3
_INSTANT = 1e-6  # The region is the same over this share of τ.
_ROUNDED_STEP = 1e-9  # A stage that is this much short of a whole step gets it.
#: The patch reaches this much further down an open tail, as an exponent, than the table does. So
#: its end is not felt where it matters.
_EXTRA_TAIL = 7.0
_WITH_FLOOR = 1.7  # It reaches this many times as far, if the value there does not fall to 0.
#: Lengths in a standard deviation of w: at least 3, and 1 for each 2.5 that the region is wide.
_LEAST_LENGTHS, _DEVIATIONS_PER_LENGTH = 3.0, 2.5
#: A relaxed region needs only POINTS + _RELAXED_SHARE·nodes to its length.
_RELAXED_SHARE = 0.25
# These times are for one core of a 2020s machine.
_SECONDS_PER_UPDATE, _SECONDS_PER_STEP = 5e-10, 5e-8


class LatticeOptions(NamedTuple):
    """The settings of a march. `side`, `fed_back` and `corrected` select plainer schemes.

    A `Scheme`'s `correction` sets the last two: "fed-back" is both, "chernoff-petkau" is only
    `corrected`, and None is neither.
    """

    nodes: float  # At least this many nodes span the shortest length.
    side: float = 1 / 6  # The weight of a move. Chick & Gans use 1/3.
    fed_back: bool = True
    corrected: bool = True
    negligible: float = NEGLIGIBLE


class Extent(NamedTuple):
    """What the nodes must cover and resolve, over a stretch of time."""

    lowest: float
    highest: float
    length: float  # This is the shortest length that matters.
    width: float  # The region is no wider than this.


def extent_of(problem: Problem, start: float, end: float) -> Extent:
    """Return the extent for a stage. Its length is b for small s, and 2τ/b for large s.

    The latter is the distance over which the premium falls by a factor of e.
    """
    lower, upper = problem.frozen_bounds(end)
    loss = problem.cost + problem.discount * min(math.sqrt(end), upper)
    reach = _reach(problem, end, loss)
    above = min(upper, reach)
    if problem.is_open:
        below = float(problem.tail_reach(end, TAIL_EXPONENT + _EXTRA_TAIL))
        below *= _WITH_FLOOR if problem.floor else 1
    else:
        reach = _reach(problem, end, problem.cost)
        below = min(-lower, reach)
    early = max(start, end / 4)  # The stage from the horizon cannot resolve its own start.
    lengths = max(_LEAST_LENGTHS, reach / math.sqrt(end) / _DEVIATIONS_PER_LENGTH)
    length = 1 / math.hypot(1 / problem.frozen_bounds(early)[1], lengths / math.sqrt(early))
    return Extent(-below - length, above + length, length, upper - lower)


def _reach(problem: Problem, tau: float, loss: float) -> float:
    """Return a deviation beyond where the density of the kink's gain balances the running loss."""
    log_ratio = 2 * math.log(tau + problem.horizon) - math.log(loss) - math.log(tau) / 2
    return (math.sqrt(np.logaddexp(2.0, 2 * log_ratio)) + 1) * math.sqrt(tau)


def march(
    problem: Problem, times: Array, options: LatticeOptions, start: TimeSlice | None = None
) -> list[TimeSlice]:
    """Return the premium at increasing `times`, from `start` or from the horizon."""
    stops = times if start else np.append(times[0] * _RUN_UP, times)
    state, slices = start or TimeSlice(0.0), []
    reached = state.tau
    while len(stops):
        checkpoint()
        stage, served = _plan(problem, options, state.tau, reached, stops)
        *found, state = _run(problem, options, stage, state, served)
        slices += found
        reached, stops = float(served[-1]), stops[len(served) :]
        stops = stops[stops >= min(times[0], _needed_from(problem, reached))]
    return slices[-len(times) :]


def seconds_for(problem: Problem, start: float, times: Array, options: LatticeOptions) -> float:
    """Return roughly how long `march` takes from τ = `start`, by planning its stages."""
    seconds, stops = 0.0, times
    while len(stops):
        stage, served = _plan(problem, options, start, start, stops)
        seconds += stage.steps * (stage.patch.size * _SECONDS_PER_UPDATE + _SECONDS_PER_STEP)
        start, stops = float(served[-1]), stops[len(served) :]
    return seconds


def _relaxation(problem: Problem, tau: float) -> float:
    lower, upper = problem.frozen_bounds(tau)
    return relaxation_time(upper - lower, problem.discount / (tau + problem.horizon) ** 2)


def _needed_from(problem: Problem, tau: float) -> float:
    """Return the τ before which no run-up is needed, as a relaxation time grows like τ⁴ at most."""
    return tau * (tau / 2 / _relaxation(problem, tau)) ** (1 / 3)


def _plan(
    problem: Problem, options: LatticeOptions, start: float, reached: float, stops: Array
) -> tuple[Stage, Array]:
    """Return (the next stage, the stops that it serves), from a state at τ = `start`."""
    first = float(stops[0])
    relaxation, gap = _relaxation(problem, first), first - reached
    if is_relaxed := relaxation < gap:
        stops, extent = stops[:1], extent_of(problem, first * (1 - _INSTANT), first)
        duration = min(max(relaxation, extent.length**2), gap)
        dw = extent.length / (POINTS + _RELAXED_SHARE * options.nodes)
    else:
        longest = reached + _LONGEST_IN_LENGTHS * extent_of(problem, first, first).length ** 2
        stops = stops[: max(1, stops.searchsorted(min(_LONGEST_STAGE * reached, longest)))]
        extent = extent_of(problem, reached, float(stops[-1]))
        duration, dw = float(stops[-1]) - start, extent.length / options.nodes
    ds = min(2 * options.side * dw**2, duration / options.nodes**2)
    steps = math.floor(duration / ds + _ROUNDED_STEP)
    lowest, highest = math.ceil(extent.lowest / dw), math.floor(extent.highest / dw)
    start = max(first - steps * ds, 0.0) if is_relaxed else start
    return Stage(Patch(lowest, highest + 1 - lowest, dw), start, ds, steps, options.fed_back), stops


def _run(
    problem: Problem, options: LatticeOptions, stage: Stage, state: TimeSlice, stops: Array
) -> list[TimeSlice]:
    """Return the slices at `stops`, and then the one after the last step, from which to go on."""
    terms, w = problem.terms, stage.patch.w
    premium = np.maximum(carry(state, w, terms.reward), 0)
    if problem.floor and stage.start:  # Far down, one samples right up to the horizon.
        is_far = w < -problem.tail_reach(stage.start)
        premium[is_far] = np.maximum(problem.never_stopping_premium(w[is_far], stage.start), 0)
    times = np.append(stops, min(stage.start + stage.steps * stage.ds, stops[-1]))
    marched = run_stage(terms, stage, premium[None], times)
    readings = read_out(marched, options.negligible, options.fed_back, options.corrected)
    return [join(tau, [each]) for tau, each in zip(times.tolist(), readings, strict=True)]
