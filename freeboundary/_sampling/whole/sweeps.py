"""The bounds and the premium of one problem with whole samples, where no table holds them.

Each function takes increasing n that differ by whole numbers, and gives its answers in rows.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..._problems.look_times import last_whole
from ..._problems.standardized import OVERSHOOT, Problem
from ..._solvers.bellman.short_sweeps import Look, Walk, first_look, look_before, premium_at
from ..._support.arguments import Array
from ..._support.array_library import NUMPY
from ..._support.cache import SOLVED
from ..._support.grouping import groups
from ..formulas import time_left
from ..scaling import Parameters, standardize
from ..standardized.streams import stream_solution
from ..whole_terms import Terms

#: A region that may be more steps wide than this is the diffusion's, less the overshoot. That is
#: good to 1e-6 of σ/√n, and a sweep would take a tenth of a second.
_WIDEST = 7000.0
#: A region is at most this many posterior deviations wide, and this many lengths 1/√(2·rate).
_DEVIATIONS, _LENGTHS = 16.0, 30.0


class Stream:
    """The diffusion that a walk resembles, in the walk's own units."""

    def __init__(self, walk: Walk) -> None:
        terms = 1.0, walk.loss * math.exp(-walk.rate * walk.delay), walk.rate, walk.floor
        given = Parameters(*np.array([*terms, walk.last, walk.delay, 1.0])[:, None])
        scale, fields = standardize(given, discrete=True)
        self._unit, self._time, self._last = scale.unit.item(), scale.time.item(), walk.last
        self._solution = stream_solution(Problem(*(field.item() for field in fields)))

    def bounds(self, n: Array) -> Array:
        """Return the lower and the upper bound, in two rows."""
        return self._unit * np.array(self._solution.bounds(self._tau(n)))

    def premium(self, x: Array, n: Array) -> Array:
        """Return the value less max(x, 0) or, with a delay, less that of stopping."""
        return self._unit * self._solution.premium(x / self._unit, self._tau(n))

    def outcomes(self, x: Array, n: Array) -> Array:
        """Return the expected samples and the chance of a wrong choice, in two rows."""
        state, solution = (x / self._unit, self._tau(n)), self._solution
        return np.array([self._time * solution.expected_samples(*state), 1 - solution.pcs(*state)])

    def _tau(self, n: Array) -> Array:
        return time_left(NUMPY, self._time, n, self._last)


def walk_from(terms: Terms, n: float) -> Walk:
    """Return the problem, with its horizon at the last whole number of samples from n."""
    return Walk(
        terms.loss, terms.rate, terms.floor, float(last_whole(n, terms.horizon)), terms.delay
    )


def bounds(terms: Terms, _x: Array, n: Array) -> Array:
    """Return the lower and the upper bound."""
    if terms.is_tabled(n).all():
        return terms.tabled_bounds(n)
    walk = walk_from(terms, n[-1])
    is_wide, found = _is_wide(walk, n), np.empty((2, len(n)))
    if is_wide.any():
        lower, upper = Stream(walk).bounds(n[is_wide])
        inset = np.minimum(OVERSHOOT / n[is_wide], (upper - lower) / 2)
        found[:, is_wide] = lower + inset, upper - inset
    for look, some in _looks(walk, n, ~is_wide):
        found[0, some], found[1, some] = look.lower if walk.loss else -math.inf, look.upper
    return found


def premium(terms: Terms, x: Array, n: Array) -> Array:
    """Return the value less that of stopping, in one row."""
    walk = walk_from(terms, n[-1])
    is_wide, found = _is_wide(walk, n), np.empty(len(n))
    if is_wide.any():
        at, (lower, upper) = x[is_wide], bounds(terms, x, n[is_wide])
        gain = Stream(walk).premium(at, n[is_wide]) - (
            0 if walk.delay else np.clip(at, walk.floor, 0)
        )
        found[is_wide] = np.where((lower < at) & (at < upper), gain, 0.0)
    for look, some in _looks(walk, n, ~is_wide):
        found[some] = premium_at(walk, look, x[some])
    return found[None]


def _is_wide(walk: Walk, n: Array) -> np.ndarray:
    """Return whether nothing keeps the region at each n within `_WIDEST` steps."""
    to_learn = np.minimum(n, walk.last - n + walk.delay)
    # If the steps stayed the same, a cost alone would leave a region step/(2·loss) steps wide.
    is_cheap = 2 * walk.loss * n * _WIDEST < 1
    is_patient = math.sqrt(2 * walk.rate) * _WIDEST < _LENGTHS
    return is_cheap & is_patient & (_DEVIATIONS * np.sqrt(to_learn) > _WIDEST)


def _looks(walk: Walk, n: Array, is_wanted: np.ndarray) -> Iterator[tuple[Look, np.ndarray]]:
    """Yield the look at each distinct n that is wanted, latest first, with that n's indices."""
    wanted, look = np.flatnonzero(is_wanted), None
    for alike in groups(-np.round(n[wanted] - n[0])):
        at = float(n[wanted[alike[0]]])
        if look is None:
            look = SOLVED.recall(("look", walk, at), lambda at=at: first_look(walk, at))  # type: ignore[misc]
        else:
            look = look_before(walk, at, look)
        yield look, wanted[alike]
