"""The schedule of a recursion: which looks a query needs, and which of them are already solved.

These drivers of Bellman's recursion go through it: looks at given times, for a user's reward or
for a standardized problem; and a look at every sample, for a bandit arm of unknown variance.
"""

import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..._support.arguments import Array
from ..._support.cache import Cache
from ..._support.grouping import groups

Solved = TypeVar("Solved")  # What the recursion carries from one look to the one before.

_FRACTION_DIGITS = 9  # Values of n share a sweep if n mod 1 agrees to this number of decimals.


class Visit(NamedTuple, Generic[Solved]):
    """What is solved at one `time` of a query, and the query's `points` that have that time.

    `following` is the number of the next look to come.
    """

    time: float
    following: int
    look: Solved
    points: np.ndarray


class Schedule(Generic[Solved]):
    """Looks that are numbered from the last to come, and solved when they are first needed.

    Parameters
    ----------
    times
        Of the looks, in that order. They rise, as τ does, or fall, as n does. A single one falls.
    last
        `last(time)` solves look 0.
    step
        `step(time, later, look)` solves a time from the next `look`, which is at `later`.
    slack
        A time within this distance of a look is that look. It may have an entry for each look.
    cache, key
        Where the solved looks are kept, and under what name. With no cache, none is kept.
    """

    def __init__(
        self,
        times: Array,
        last: Callable[[float], Solved],
        step: Callable[[float, float, Solved], Solved],
        slack: Array | float,
        cache: Cache | None = None,
        key: Hashable = None,
    ) -> None:
        self.times, self._last, self._step = times, last, step
        self._cache, self._key = cache, key
        self._direction = 1 if times[-1] > times[0] else -1
        self._earliest = self._direction * times - slack
        self._latest = self._direction * times + slack

    def __getitem__(self, number: int) -> Solved:
        return self._reach(number, -1, None)

    def at(self, time: float) -> Solved:
        """Return what `visit` finds at one time."""
        return next(self.visit(np.array([time]))).look

    def hold(self, looks: Iterable[Solved]) -> None:
        """Take all the looks as solved, as when they come from a file."""
        for number, look in enumerate(looks):
            self._keep(number, look)

    def visit(self, times: Array) -> Iterator[Visit[Solved]]:
        """Yield each distinct time of a query, latest first. One between looks adds a step."""
        rising = self._direction * times
        numbers = np.maximum(self._earliest.searchsorted(rising, "right") - 1, 0)
        is_look = rising <= self._latest[numbers]
        reached, look = -1, None
        for points in groups(rising):
            first = points[0]
            time, number = float(times[first]), int(numbers[first])
            reached, look = number, self._reach(number, reached, look)
            if is_look[first]:
                yield Visit(float(self.times[number]), number - 1, look, points)
            else:
                yield Visit(time, number, self._between(time, number, look), points)

    def _reach(self, number: int, reached: int, look: Any) -> Solved:
        """Solve back to a look, from the `look` already `reached`, or from a nearer one if kept."""
        for kept in range(number, reached, -1) if self._cache else ():
            if (found := self._cache.get((self._key, kept))) is not None:  # type: ignore[union-attr]
                reached, look = kept, found
                break
        if reached < 0:
            reached, look = 0, self._last(float(self.times[0]))
            self._keep(0, look)
        times = self.times[reached : number + 1].tolist()
        for solved, (later, time) in enumerate(itertools.pairwise(times), reached + 1):
            look = self._step(time, later, look)
            self._keep(solved, look)
        return look

    def _keep(self, number: int, look: Solved) -> None:
        if self._cache:
            self._cache.put((self._key, number), look)

    def _between(self, time: float, number: int, look: Solved) -> Solved:
        def solve() -> Solved:
            return self._step(time, float(self.times[number]), look)

        return self._cache.recall((self._key, number, time), solve) if self._cache else solve()


def whole_step_sweeps(n: Array, run_up: float) -> list[np.ndarray]:
    """Return the indices of each set of n that one sweep of whole samples serves.

    These differ by whole numbers. An n below 1 keeps to itself, as its decimals say little. A gap
    wider than the `run_up`, which is the steps that a sweep takes before its first answer, is
    cheaper to leave out.
    """
    sweeps = []
    for points in groups(np.where(n < 1, -n, np.round(n % 1, _FRACTION_DIGITS) % 1)):
        points = points[n[points].argsort()]
        sweeps += np.split(points, np.flatnonzero(np.diff(n[points]) > run_up) + 1)
    return sweeps


def whole_steps(top: float, lowest: float) -> Array:
    """Return a sweep's times, each a whole number plus the fractional part of `lowest`."""
    times = lowest % 1 + (lowest // 1 + np.arange(round(top - lowest), -1, -1))
    times[0] = top
    return times
