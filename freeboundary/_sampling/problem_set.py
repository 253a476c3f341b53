"""Problems whose parameters are arrays: their scales, and which solution serves each."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._problems.look_times import is_after
from .._problems.standardized import Problem
from .._support.arguments import Values
from .._support.grouping import groups
from .scaling import Parameters, Scale, Standardized, in_batches, rounded, standardize
from .standardized.interface import StandardizedSolution
from .standardized.ladder import RUNGS, Ladder, saves_solves
from .standardized.streams import stream_solution
from .standardized.with_fallback import WithFallback

_VARYING = ("cost", "horizon")  # A ladder may lie along these parameters, which are tried in order.


class Family(NamedTuple):
    """Problems with one solution: a single one, or many that differ in the parameter `varies`.

    With looks, `time` is the scale of n, and `looks` and `horizon` say where they lie.
    Otherwise `time` is 0.
    """

    problem: Problem
    varies: str = ""
    time: float = 0.0
    horizon: float = 0.0
    looks: tuple[float, ...] | None = None

    @property
    def is_tabled(self) -> bool:
        """Whether these are problems with a fallback, and with no horizon or delay."""
        return bool(self.varies) and not self.problem.horizon

    def solution(self, values: Values) -> StandardizedSolution:
        """Return the family's solution, given the varying parameter's `values` at each point."""
        if self.is_tabled:
            return WithFallback(self.problem, self.varies, values)
        if self.varies:
            return Ladder(self.problem, self.varies, values)
        if not self.time:
            return stream_solution(self.problem)
        # The tabled problems must not load the solvers.
        from .standardized.looks import GivenLooks

        looks = (*(n for n in self.looks or () if is_after(self.horizon, n)), self.horizon)
        return GivenLooks(self.problem, self.time, looks)


class ProblemSet:
    """Problems that share `discrete` and `looks`. The `given` parameters are arrays of one shape.

    Attributes
    ----------
    scale, family, value
        For each problem: its units, its number among the `families`, and the value of that
        family's varying parameter.
    terms
        With whole samples and no looks, these take the place of the families.
    """

    def __init__(self, given: Parameters, discrete: bool, looks: tuple[float, ...] | None) -> None:
        self.given, self.discrete, self.looks = given, discrete, looks
        self.is_stream = not discrete and looks is None
        self.is_whole = discrete and looks is None
        if self.is_whole:
            self.scale, self.terms = in_batches(given)
        else:
            self._sort_into_families()

    def _sort_into_families(self) -> None:
        given, discrete, looks = self.given, self.discrete, self.looks
        flat = Parameters(*(x.ravel() for x in given))
        is_many = self.is_stream and given.sigma.size > RUNGS
        scale, problems = standardize(flat, discrete, by_discount=is_many & (flat.horizon < np.inf))

        self.families: list[Family] = []
        family, value = np.full(given.sigma.size, -1), np.zeros(given.sigma.size)
        for name, members in _varying(problems, family) if self.is_stream else ():
            family[members], value[members] = (
                len(self.families),
                getattr(problems, name)[members],
            )
            self.families.append(Family(_one_of(problems, members[0]), name))

        # If sampling is free, only the last look matters.
        has_looks = (not self.is_stream) & (problems.cost + problems.discount > 0)
        time, horizon = (np.where(has_looks, x, 0.0) for x in (rounded(scale.time), flat.horizon))
        rest = np.flatnonzero(family < 0)
        for alike in groups(*(x[rest] for x in (*problems, time, horizon))):
            first, family[rest[alike]] = rest[alike[0]], len(self.families)
            when = float(time[first]), float(horizon[first])
            self.families.append(Family(_one_of(problems, first), "", *when, looks))

        self.scale = Scale(*(x.reshape(given.sigma.shape) for x in scale))
        self.family, self.value = (x.reshape(given.sigma.shape) for x in (family, value))


def _one_of(problems: Standardized, index: int) -> Problem:
    return Problem(*(float(field[index]) for field in problems))


def _varying(problems: Standardized, family: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each set of problems that share a solution, and the parameter in which they differ.

    Those that have been given a `family` meanwhile are left out.
    """
    has_table = (problems.cost * problems.discount > 0) & (problems.horizon + problems.delay == 0)
    for name, is_member in ("cost", problems.discount == 1), ("discount", problems.discount != 1):
        if len(members := np.flatnonzero(has_table & is_member)):
            yield name, members
    for name in _VARYING if len(family) > RUNGS else ():
        for members in _ladders(
            problems, name, np.flatnonzero((family < 0) & (problems.horizon > 0))
        ):
            yield name, members


def _ladders(problems: Standardized, name: str, among: np.ndarray) -> list[np.ndarray]:
    """Return the sets of problems that differ in one parameter, if a ladder saves solves."""
    # A delay's region may vanish, which no polynomial follows. A free problem needs no solve.
    is_smooth = (problems.delay == 0) & (problems.cost + problems.discount > 0)
    values = getattr(problems, name)
    among = among[(is_smooth & (values > 0))[among]]
    others = (field[among] for other, field in problems._asdict().items() if other != name)
    alike = (among[some] for some in groups(*others))
    return [members for members in alike if saves_solves(name, values[members])]
