"""Bellman's recursion: Chick & Frazier (2012) (7) and Chick & Gans (2007) (20), for any reward.

From one look to the next, the value of going on is a discounted Gaussian average of the value at
the next, less the costs between them. `gaussian_average` takes that average.
"""

import functools
from typing import Any, Protocol

from ..._support.arguments import Array
from ..._support.piecewise import Piecewise
from ..._support.threads import checkpoint
from ..dense_output.gaussian_average import EvenGrid, Look
from .schedule import Schedule


class AtLooks(Protocol):
    """A problem, in any measure of time that it likes."""

    def going_on(self, time: float, later: float, look: Look) -> EvenGrid:
        """Return the fields at `time`, if one goes on to the `look` at `later`."""

    def stopping(self, time: float, onward: EvenGrid | None) -> Piecewise:
        """Return the fields if one stops at `time`, at least where `onward` lies."""

    def edges(self, time: float, onward: EvenGrid, stop: Piecewise) -> Array:
        """Return the edges of the regions in which going on is better."""


def last_look(problem: AtLooks, time: float) -> Look:
    """Return the look at which one must stop."""
    return Look.last(problem.stopping(time, None))


def step_back(problem: AtLooks, time: float, later: float, look: Look) -> Look:
    """Return the look at `time`, from the next one."""
    checkpoint()
    onward = problem.going_on(time, later, look)
    stop = problem.stopping(time, onward)
    return Look(onward, problem.edges(time, onward, stop), stop)


def scheduled(
    problem: AtLooks, times: Array, slack: Array | float, **keeping: Any
) -> Schedule[Look]:
    """Return the problem's looks at `times`. The other arguments are those of `Schedule`."""
    last, step = functools.partial(last_look, problem), functools.partial(step_back, problem)
    return Schedule(times, last, step, slack, **keeping)
