"""Bellman's recursion: Chick & Frazier (2012) (7) and Chick & Gans (2007) (20), for any reward.

From one look to the next, the value of going on is a discounted Gaussian average of the value at
the next, less the costs between them. `slices.looks` takes that average.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol

from ..._support.arguments import Array
from ..._support.piecewise import Piecewise
from ..._support.threads import checkpoint
from ...slices.looks import Grid, Look

_KEPT_NUMBERS = 20_000_000  # After so many (160 MB), only some of the looks are kept.
_KEPT_EVERY = 32


class AtLooks(Protocol):
    """A problem, in any measure of time that it likes."""

    def going_on(self, time: float, later: float, look: Look) -> Grid:
        """The fields at `time`, if one goes on to the `look` at `later`."""

    def stopping(self, time: float, onward: Grid | None) -> Piecewise:
        """The fields if one stops at `time`, at least where `onward` lies."""

    def edges(self, time: float, onward: Grid, stop: Piecewise) -> Array:
        """Of the regions in which going on is better."""


def last_look(problem: AtLooks, time: float) -> Look:
    """That at which one must stop."""
    return Look.last(problem.stopping(time, None))


def step_back(problem: AtLooks, time: float, later: float, look: Look) -> Look:
    """The look at `time`, from the next one."""
    checkpoint()
    onward = problem.going_on(time, later, look)
    stop = problem.stopping(time, onward)
    return Look(onward, problem.edges(time, onward, stop), stop)


def sweep(problem: AtLooks, later: float, look: Look, times: Iterable[float]) -> Iterator[Look]:
    """The looks at ever earlier `times`, from the `look` at `later`."""
    for time in times:
        look, later = step_back(problem, time, later, look), time
        yield look


class Sweep:
    """The looks at fixed `times`, from the last one back. Each is solved when first needed."""

    def __init__(self, problem: AtLooks, times: Sequence[float]) -> None:
        self._problem, self._times = problem, times
        self._kept = {0: last_look(problem, times[0])}
        self._recent: dict[int, Look] = {}
        self._numbers = 0

    def __len__(self) -> int:
        return len(self._times)

    def __getitem__(self, index: int) -> Look:
        if index not in self._kept and index not in self._recent:
            known = next(i for i in range(index, -1, -1) if i in self._kept or i in self._recent)
            times = self._times[known + 1 : index + 1]
            looks = sweep(self._problem, self._times[known], self[known], times)
            for i, look in enumerate(looks, known + 1):
                self._keep(i, look)
        return self._kept[index] if index in self._kept else self._recent[index]

    def _keep(self, index: int, look: Look) -> None:
        if self._numbers < _KEPT_NUMBERS or index % _KEPT_EVERY == 0:
            self._kept[index] = look
            self._numbers += look.onward.fields.size + look.stop.terms.size
        else:
            self._recent = {i: x for i, x in self._recent.items() if abs(i - index) < _KEPT_EVERY}
            self._recent[index] = look
