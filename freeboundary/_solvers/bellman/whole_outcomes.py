"""The expected samples and the chance of a wrong choice, for whole samples between given bounds.

Both obey F(x, n) = E F(x + d·Z, n + 1) while sampling goes on, with 1 added for the samples. In a
region that is open below, each is held less its far field, which is what it would be if one sampled
right up to the horizon. `short_sweeps` has the problem, and `panels` the quadrature.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._problems.standardized import OUTCOME_REACH
from ..._support import scalar_library
from ..._support.arguments import Array
from ..._support.interpolation import interpolate_evenly
from ..._support.jit import compiled, jitable
from ..._table.panel_lookup import owens_t
from .panels import add_gaussians, count_nodes, fill_nodes, sum_gaussians
from .short_sweeps import Walk, spread

_CUT = 6.5  # Standard deviations at which a Gaussian is cut off.
_STENCIL = 6  # The starting fields are interpolated through this many points.


class Course(NamedTuple):
    """The looks at `n`, which rise by single samples, and the region at each.

    An open region's `lower` is where its far field takes over. A sweep leaves out whatever lies
    below `low` or above `high`.
    """

    n: Array
    lower: Array
    upper: Array
    low: float
    high: float


def outcomes(walk: Walk, course: Course, start: Array, looks: np.ndarray, x: Array) -> Array:
    """Return the samples and the error at points that go on, in two rows, less their far fields.

    Each point is an x at one of the `looks`, which are increasing indices of the course. `start`
    has the same two rows at the last look, evenly spaced across what the course keeps of its
    region.
    """
    found = np.zeros((2, len(x)))
    compiled(_sweep, allocates=True)(walk, course, start, looks, x, found)
    return found


def _sweep(
    walk: Walk, course: Course, start: Array, looks: np.ndarray, x: Array, out: Array
) -> None:
    nodes, masses, point = np.empty(0), np.empty((2, 0)), len(x) - 1
    for look in range(len(course.n) - 1, 0, -1):
        n, lower, upper = course.n[look], course.lower[look], course.upper[look]
        step, step_before = spread(n, 1.0), spread(course.n[look - 1], 1.0)
        breaks = np.sort(np.array(_breaks(walk, course, look)))
        size = count_nodes(breaks, step)
        here, weights, fields = np.empty(size), np.empty(size), np.zeros((2, size))
        fill_nodes(breaks, step, here, weights)
        for field in range(2):
            add_gaussians(nodes, masses[field], step, _CUT, here, fields[field])
        first, last = max(lower, course.low), min(upper, course.high)
        for i in range(size):
            if not lower < here[i] < upper:
                fields[0, i], fields[1, i] = 0.0, _error_on_stopping(walk, n, here[i])
            elif look + 1 < len(course.n):
                fields[0, i] += _own_samples(walk, course, look, here[i])
            else:
                place = (here[i] - first) / (last - first) * (start.shape[1] - 1)
                for field in range(2):
                    fields[field, i] = interpolate_evenly(start[field], place, _STENCIL)
        nodes, masses = here, fields * weights
        while point >= 0 and looks[point] == look - 1:
            for field in range(2):
                out[field, point] = sum_gaussians(nodes, masses[field], step_before, _CUT, x[point])
            out[0, point] += _own_samples(walk, course, look - 1, x[point])
            point -= 1


@jitable
def _breaks(walk: Walk, course: Course, look: int) -> tuple[float, float, float, float, float]:
    """Return the ends and the kinks of a look's fields, as far as the step to it reaches."""
    lower, upper = course.lower[look], course.upper[look]
    reach = _CUT * spread(course.n[look - 1], 1.0)
    surely_right = OUTCOME_REACH / math.sqrt(course.n[look])
    low = min(lower, -surely_right) if walk.loss else lower
    low = max(low, course.lower[look - 1] - reach, course.low)
    high = max(min(max(upper, surely_right), course.upper[look - 1] + reach, course.high), low)
    return (
        low,
        min(max(lower, low), high),
        min(max(0.0, low), high),
        min(max(upper, low), high),
        high,
    )


@jitable
def _own_samples(walk: Walk, course: Course, look: int, x: float) -> float:
    """Return what the step from a look adds to the samples: 1, or what stopping then forgoes."""
    if walk.loss or walk.last == math.inf:
        return 1.0
    z = (course.upper[look + 1] - x) / spread(course.n[look], 1.0)
    return -(walk.last - course.n[look + 1]) * math.erfc(z / math.sqrt(2)) / 2 if z < _CUT else 0.0


@jitable
def _error_on_stopping(walk: Walk, n: float, x: float) -> float:
    """Return the chance of a wrong choice if one stops now, less the far field."""
    if walk.loss or walk.last == math.inf:
        return _wrong_choice(x, n, walk.delay)
    gap = x - walk.floor
    return _wrong_choice(gap, n, walk.delay) - _wrong_choice(gap, n, walk.delay + (walk.last - n))


@jitable
def _wrong_choice(gap: float, n: float, samples: float) -> float:
    """Return the chance of a wrong choice after more `samples`, from a `gap` to the fallback."""
    z = abs(gap) * math.sqrt(n)
    if not z < OUTCOME_REACH:
        return 0.0
    if not samples > 0:
        return math.erfc(z / math.sqrt(2)) / 2
    return 2 * owens_t(scalar_library, z, math.sqrt(n / samples))
