"""A `Solution`'s answers when one may stop only at looks.

In the state asked about, one stops now or runs on to the next look. So an answer at any time is one
step back from the next look.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np

from .._support.arguments import Array
from ..slices.looks import CUT, HALF, Grid, Look
from ..slices.time_slice import inside
from .answers import TOLERANCE

#: A time this close to a look, relative to the gap before the next, is that look.
_SAME = 1e-12
#: The error of a 12-point polynomial, per twelfth difference; and of all else, per premium.
_PER_DIFFERENCE, _LEAST_ERROR = 1e-4, 1e-9
_LOOK_TOLERANCE = TOLERANCE / 100
_RECALLED = 64  # Looks between the given ones.


class Looks(Protocol):
    """A sequence of them, from the last to come."""

    def __getitem__(self, index: int, /) -> Look: ...


class LookAnswers:
    """`times` are the looks' τ, rising from 0. The last is the start's.

    `between(tau, index)` gives the look at a τ from which the next is number `index`.
    `tallies(tau, index, edges)` likewise gives the samples.
    """

    closest = 0.0

    def __init__(
        self,
        times: Array,
        looks: Looks,
        between: Callable[[float, int], Look],
        tallies: Callable[[float, int, Array], Grid],
        w_range: tuple[float, float],
    ) -> None:
        self.times, self.looks, self.tallies, self._w_range = times, looks, tallies, w_range
        self.between = functools.lru_cache(_RECALLED)(between)
        self._errors = [0.0]

    def premium(self, w: Array, tau: Array, reward: Array) -> Array:
        """See `Answers`."""
        result = np.zeros_like(w)
        for _, _, look, some in self._visit(tau):
            goes_on = inside(look.edges, w[some]) & look.onward.covers(w[some])
            (onward,) = look.onward.at(w[some])
            result[some] = np.where(goes_on, np.maximum(onward - reward[some], 0), 0.0)
        return result

    def error(self, w: Array, tau: Array, premium: Array) -> tuple[Array, Array]:
        """See `Answers`. It sums what the nodes of the looks to come do not resolve."""
        error, allowed = np.zeros((2, len(w)))
        for _, index, look, some in self._visit(tau):
            own, peak = self._unresolved(look)
            error[some], allowed[some] = own + self._error_so_far(index), _LOOK_TOLERANCE * peak
        return error + _LEAST_ERROR * premium, allowed

    def edges(self, tau: Array) -> tuple[Array, np.ndarray]:
        """See `Answers`."""
        visits = [(look.edges, some) for _, _, look, some in self._visit(tau)]
        edges = np.full((len(tau), max([2, *(len(own) for own, _ in visits)])), np.nan)
        for own, some in visits:
            edges[some, : len(own)] = own
        error, allowed = self.error(tau, tau, np.zeros_like(tau))
        return edges, error > allowed

    def samples(self, w: Array, tau: Array) -> tuple[Array, np.ndarray]:
        """See `Answers`."""
        result = np.zeros_like(w)
        for time, index, look, some in self._visit(tau):
            (samples,) = self.tallies(time, index, look.edges).at(w[some])
            result[some] = samples * inside(look.edges, w[some])
        return result, np.zeros(len(w), bool)

    def _visit(self, tau: Array) -> Iterator[tuple[float, int, Look, Any]]:
        """Each distinct τ, the next look's number, the look at τ, and the indices with that τ."""
        order = tau.argsort()
        distinct, starts = np.unique(tau[order], return_index=True)
        for time, some in zip(distinct.tolist(), np.split(order, starts[1:]), strict=False):
            index = max(int(self.times.searchsorted(time - _SAME * self.times[-1])) - 1, 0)
            if abs(time - self.times[index + 1]) <= _SAME * self.times[-1]:
                yield float(self.times[index + 1]), index, self.looks[index + 1], some
            else:
                yield time, index, self.between(time, index), some

    def _error_so_far(self, index: int) -> float:
        while len(self._errors) <= index:
            self._errors.append(
                self._errors[-1] + self._unresolved(self.looks[len(self._errors)])[0]
            )
        return self._errors[index] + self.looks[0].stop.misfit

    def _unresolved(self, look: Look) -> tuple[float, float]:
        """The error that a look adds, and its largest premium, both in and around the range."""
        grid, (low, high) = look.onward, self._w_range
        margin = max(math.sqrt(self.times[-1]), CUT * grid.dw)
        w, (onward,) = grid.w, grid.fields
        is_near = (low - margin < w) & (w < high + margin) & inside(look.edges, w)
        if not is_near[HALF:-HALF].any():
            return look.stop.misfit, math.inf if not look.stop.misfit else 0.0
        difference = np.abs(np.diff(onward, 2 * HALF))[is_near[HALF:-HALF]].max()
        peak = (onward[is_near] - look.stop.at(w[is_near])).max()
        return _PER_DIFFERENCE * float(difference) + look.stop.misfit, float(peak)
