"""The expected samples and the chance of a wrong choice, for one problem with whole samples.

The first samples are followed one by one, between the problem's own bounds. If many paths outlast
them, the diffusion takes over, with a quarter of a sample added.
"""

import math

import numpy as np

from ..._problems.standardized import OUTCOME_REACH, OVERSHOOT
from ..._solvers.bellman import whole_outcomes
from ..._solvers.bellman.short_sweeps import Walk
from ..._solvers.bellman.whole_outcomes import Course
from ..._support.arguments import Array
from ..._support.grouping import groups
from ..._support.normal import wrong_choice
from ..._table.lookup import UPPER
from ..whole_terms import Terms
from . import sweeps

#: The diffusion takes over after this many samples. The answers are then good to about 1e-4.
_SINGLE_STEPS = 150
#: Up to this many are quicker to follow than the diffusion is to solve, where no table holds it.
_MOST_STEPS = 2000
_DIED_OUT = 14.0  # Paths are followed until all but exp(-14) of them have stopped.
#: In a region of more steps than _WIDE, only points within _LAYER steps of a bound differ from the
#: diffusion, and a sweep for them leaves the rest of the region out.
_WIDE, _LAYER = 1000.0, 8.0
_START_POINTS = 200  # The diffusion is read at this many points across the region.
_FROZEN = 1e30  # At this n, the steps shrink too slowly to matter at any rate.


def outcomes(terms: Terms, x: Array, n: Array) -> Array:
    """Return the samples and the error in two rows, at rising n that differ by whole numbers."""
    walk = sweeps.walk_from(terms, n[-1])
    terms = terms._replace(horizon=walk.last)  # No later n may round to another last sample.
    lower, upper = _regions(terms, walk, n)
    level = walk.floor if walk.last < math.inf else 0.0
    found = np.array([0 * n, wrong_choice(np.abs(x - level) * np.sqrt(n), n, walk.delay)])
    if not walk.loss:
        found = np.where(x < upper, _far_field(walk, x, n), found)
    goes_on, step = (lower < x) & (x < upper), 1 / np.sqrt(n * (n + 1))
    is_wide = goes_on & (upper - lower > _WIDE * step) & (walk.last - n > _MOST_STEPS)
    near_upper = is_wide & (x > upper - _LAYER * step)
    near_lower = is_wide & (x < lower + _LAYER * step) & (walk.loss > 0)
    if (inner := is_wide & ~near_upper & ~near_lower).any():
        found[:, inner] = _of_diffusion(walk, x[inner], n[inner])
    for is_near in near_lower, near_upper:
        for alike in groups(n[near := np.flatnonzero(is_near)]):
            some = near[alike]
            reach = OUTCOME_REACH * math.sqrt(_SINGLE_STEPS) * step[some[0]]
            window = x[some].min() - reach, x[some].max() + reach
            found[:, some] = _swept(terms, walk, x[some], n[some], window)
    if (rest := goes_on & ~is_wide).any():
        found[:, rest] = _swept(terms, walk, x[rest], n[rest], (-math.inf, math.inf))
    return np.array([np.clip(found[0], 0, walk.last - n), np.clip(found[1], 0, 1)])


def _swept(terms: Terms, walk: Walk, x: Array, n: Array, window: tuple[float, float]) -> Array:
    """Return the outcomes at points that go on, by a sweep that keeps to a `window` of x."""
    looks, left = np.round(n - n[0]).astype(int), float(np.round(walk.last - n[-1]))
    has_table = walk.last == math.inf and not walk.delay and not (walk.loss and walk.rate)
    may_end_soon = left <= _MOST_STEPS or (
        walk.loss > 0 and not has_table and window[0] == -math.inf
    )
    more = int(min(left, _MOST_STEPS)) if may_end_soon else _SINGLE_STEPS
    times = n[0] + np.arange(looks[-1] + more + 1.0)
    lower, upper = _regions(terms, walk, times)

    # Whatever its drift, a walk leaves a strip at least as fast as its slowest mode decays.
    widths = ((upper - lower) * np.sqrt(times * (times + 1)))[looks[-1] + 1 :]
    decays = np.cumsum(np.where(widths > 0, math.pi**2 / 2 / (widths + 2 * OVERSHOOT) ** 2, np.inf))
    dies_out = more == left or (walk.loss > 0 and decays[-1] > _DIED_OUT)
    if not dies_out:
        more = _SINGLE_STEPS
    elif walk.loss:
        more = min(more, int(decays.searchsorted(_DIED_OUT)) + 1)
    kept = slice(looks[-1] + more + 1)
    course = Course(times[kept], lower[kept].copy(), upper[kept].copy(), *map(float, window))

    start = np.zeros((2, _START_POINTS))
    if not dies_out:
        ends = max(course.lower[-1], window[0]), min(course.upper[-1], window[1])
        across, last = np.linspace(*ends, _START_POINTS), np.full(_START_POINTS, course.n[-1])
        start = _of_diffusion(walk, across, last) - _far_field(walk, across, last)
    return whole_outcomes.outcomes(walk, course, start, looks, x.copy()) + _far_field(walk, x, n)


def _regions(terms: Terms, walk: Walk, n: Array) -> Array:
    """Return the bounds in two rows. An open region ends where no path comes back from."""
    found, is_live = np.zeros((2, len(n))), n < walk.last - 0.5
    found[:, is_live] = sweeps.bounds(terms, n, n[is_live])
    if not walk.loss:
        to_learn = np.maximum(1 / n - 1 / walk.last, 0)
        found[0] = np.minimum(found[1], 0) - OUTCOME_REACH * np.sqrt(to_learn) * is_live
    return found


def _far_field(walk: Walk, x: Array, n: Array) -> Array:
    """Return the outcomes if one sampled right up to the horizon, or 0 if no path goes that way."""
    if walk.loss or walk.last == math.inf:
        return np.zeros((2, len(x)))
    left = np.round(walk.last - n)
    return np.array([left, wrong_choice(np.abs(x - walk.floor) * np.sqrt(n), n, left + walk.delay)])


def _of_diffusion(walk: Walk, x: Array, n: Array) -> Array:
    """Return the outcomes of the diffusion whose bounds lie an overshoot outside the walk's."""
    if not walk.loss and not walk.delay:
        # If n stood still, the diffusion's upper bound would be 1/√(2·rate) steps.
        steps = Terms(0.0, walk.rate, 0.0, math.inf, 0.0).from_table(UPPER, 0.0, _FROZEN) * _FROZEN
        walk = walk._replace(rate=0.5 / (steps + OVERSHOOT) ** 2)
    samples, error = sweeps.Stream(walk).outcomes(x, n)
    return np.array([np.nan_to_num(samples, posinf=0.0) + 0.25, error])
