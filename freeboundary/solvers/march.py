"""One run of the lattice over many decades of time, doubling dw as the region grows."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array
from .._jit import compiled
from ..problems.standardized import TAIL_EXPONENT, Problem
from ..problems.stationary import frozen_bounds
from .lattice import Stage, advance

# An open lattice is cut off where the tail is exp(-7) below the last value that a table keeps.
_CUT_OFF = TAIL_EXPONENT + 7
#: Consecutive stages overlap by this factor in τ. An abrupt change would cut the ripple off in
#: mid-period, and leave a seam that extrapolation cannot remove.
OVERLAP = 1.2


class Scheme(NamedTuple):
    """The settings of one run."""

    nodes: float  # Nodes per `resolution`, just after a doubling.
    bins: int = 256  # Records per stage.
    columns: int = 0  # Points in each profile of the premium.
    side_weight: float = 1 / 6
    corrected: bool = True


class Trace(NamedTuple):
    """The records of a run: one row for each bin of steps."""

    tau: Array  # The middle of the bin.
    weight: Array  # Its length in ln τ, faded where two stages overlap.
    bounds: Array
    profiles: Array
    updates: Array  # Nodes times steps, counting the whole window.


def resolution(problem: Problem, tau: ArrayLike) -> Array:
    """The length that the nodes must resolve: b while s is small, and 2τ/b once it is large.

    √τ/3 is about 2τ/b at the top of the range. In the middle it is finer, which is cheap there, and
    needed because the boundary crosses few nodes and so averages less ripple away.
    """
    tau = np.asarray(tau, float)
    return 1 / np.hypot(1 / frozen_bounds(problem, tau + problem.horizon)[1], 3 / np.sqrt(tau))


def fade_in(tau: Array, start: float) -> Array:
    """Rises smoothly from 0 at `start` to 1 at `start * OVERLAP`."""
    return np.sin(np.pi / 2 * np.clip(np.log(tau / start) / math.log(OVERLAP), 0, 1)) ** 2


def march(
    problem: Problem,
    span: tuple[float, float],
    initial: Callable[[Array], Array],
    scheme: Scheme,
    on_stage: Callable[[float], None] | None = None,
) -> Trace:
    """March over a `span` of τ from the premium `initial(w)`.

    The doublings fall at the same times whatever `scheme.nodes` is. So the jumps that they put in
    the error are proportional to ds too, and extrapolation removes them.
    `on_stage` is told the fraction of the stages that each finished one makes up.
    """
    times = _doubling_times(problem, span)
    tau, dw = span[0], float(resolution(problem, span[0])) / scheme.nodes
    # Before a horizon an open problem's value can be negative, so its reward is w itself.
    kink = 0.0 if problem.is_open and problem.horizon else 1.0
    premium: Array = np.empty(0)
    zero = 0
    traces: list[Trace] = []
    for began, end in itertools.pairwise([span[0], *times]):
        below, above = (math.ceil(side / dw) + 6 for side in _window(problem, end * OVERLAP))
        w = dw * np.arange(-below, above + 1)
        reward = np.maximum(w, 0) if kink else w
        if traces:
            beyond = np.maximum(problem.never_stopping(w, tau) - reward, 0) * (w < 0)
            premium = _coarsen(premium, zero, beyond * problem.is_open, below)
        else:
            premium = initial(w)
        zero = below
        stage = Stage(
            0.0, dw, zero, kink, problem.discount,
            problem.is_symmetric, problem.is_open, scheme.side_weight, scheme.corrected,
        )  # fmt: skip
        spacing = min(math.log(end / began), 1.5) / scheme.bins
        run = functools.partial(_run, problem, stage, reward, spacing, scheme.columns)
        main, tau = run(premium, tau, end)
        fading = fade_in(main.tau, began) if traces else 1.0
        traces.append(main._replace(weight=main.weight * fading))
        if end < span[1]:
            extra, _ = run(premium.copy(), tau, end * OVERLAP)
            traces.append(extra._replace(weight=extra.weight * (1 - fade_in(extra.tau, end))))
        dw *= 2
        if on_stage is not None:
            on_stage(1 / len(times))
    return Trace(*map(np.concatenate, zip(*traces, strict=True)))


def _run(
    problem: Problem,
    stage: Stage,
    reward: Array,
    spacing: float,
    columns: int,
    premium: Array,
    start: float,
    end: float,
) -> tuple[Trace, float]:
    """Advance `premium` to about `end`. Returns the records and the τ actually reached."""
    end = max(end, start + stage.ds)
    edges = np.geomspace(start, end, math.ceil(math.log(end / start) / spacing) + 1)
    edges = np.unique(np.round((edges - start) / stage.ds))
    times, steps = start + edges * stage.ds, np.diff(edges)
    middle = (times[:-1] + times[1:] + stage.ds) / 2
    profiles = np.empty((len(steps), 1 + problem.is_open, columns))
    stage = stage._replace(s=start + problem.horizon)
    loss, reach = problem.running_loss(reward), problem.tail_reach(middle)
    bounds = compiled(advance)(stage, premium, loss, steps, reach, profiles)
    if problem.is_symmetric:
        bounds[:, 0] = -bounds[:, 1]
    trace = Trace(middle, np.diff(np.log(times)), bounds, profiles, steps * len(premium))
    return trace, float(times[-1])


def _reach(problem: Problem, tau: float, loss: float) -> float:
    """A little beyond where the density of the kink's source balances the running loss."""
    ratio = 2 * np.log(tau + problem.horizon) - np.log(loss) - np.log(tau) / 2
    return (math.sqrt(np.logaddexp(2.0, 2 * ratio)) + 1) * math.sqrt(tau)


def _window(problem: Problem, tau: float) -> tuple[float, float]:
    """Distances below and above 0 that are sure to contain the region."""
    lower, upper = map(float, frozen_bounds(problem, tau + problem.horizon))
    loss = problem.running_loss(min(math.sqrt(tau), upper))
    above = min(1.1 * upper, _reach(problem, tau, float(loss)))
    if problem.is_symmetric:
        return 0.0, above
    if problem.is_open:
        return float(problem.tail_reach(tau, _CUT_OFF)), above
    return min(-1.1 * lower, _reach(problem, tau, problem.cost)), above


def _doubling_times(problem: Problem, span: tuple[float, float]) -> list[float]:
    """The end of each stage."""
    tau = np.geomspace(*span, 8192)
    level = np.maximum.accumulate(np.log2(resolution(problem, tau)))
    last = np.interp(span[1] / OVERLAP**2, tau, level)
    targets = itertools.takewhile(lambda x: x < last, itertools.count(level[0] + 1))
    return [*np.interp(list(targets), level, tau), span[1]]


def _coarsen(fine: Array, fine_zero: int, coarse: Array, zero: int) -> Array:
    """Copy every other node of `fine` into `coarse`, which is filled for the nodes beyond it."""
    offsets = np.arange(len(coarse)) - zero
    source = fine_zero + 2 * offsets
    inside = (source > 0) & (source < len(fine))
    coarse[inside] = fine[source[inside]]
    return coarse
