"""Problems whose parameters are arrays: their scales, and which solution serves each."""

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._support.arguments import Array
from .._support.threads import parallel_map
from ..problems.standardized import Problem
from ..solution.ladder import SPACINGS, Ladder, rungs_needed
from ..solution.standardized import StandardizedSolution, diffusion
from .scaling import Parameters, Scale, rounded, standardize

_FEW = 8  # No ladder has fewer rungs than so many problems.


class Family(NamedTuple):
    """Problems with one solution: a single one, or a ladder in the parameter named by `varies`.

    With looks or whole samples, `time` is the scale of n, and `looks` or `horizon` says where they
    lie. Otherwise `time` is 0.
    """

    problem: Problem
    varies: str = ""
    time: float = 0.0
    horizon: float = 0.0
    looks: tuple[float, ...] | None = None

    def solution(self, values: Array | None = None) -> StandardizedSolution:
        """For a ladder, `values` are those of its parameter at each point."""
        if values is not None and self.varies:
            return Ladder(self.problem, self.varies, values)
        return _at_looks(self) if self.time else diffusion(self.problem)


@functools.lru_cache(maxsize=32)
def _at_looks(family: Family) -> StandardizedSolution:
    # The tabled problems must not load the solvers.
    from ..solution.standardized_looks import GivenLooks
    from ..solution.whole_samples import WholeSamples

    if family.looks is None:
        return WholeSamples(family.problem, family.time, family.horizon)
    looks = (*(n for n in family.looks if n < family.horizon), family.horizon)
    return GivenLooks(family.problem, family.time, looks)


def _family(
    scale: Scale, horizon: float, discrete: bool, looks: tuple[float, ...] | None
) -> Family:
    """If sampling is free, it does not matter when one may stop."""
    problem = scale.problem
    if (discrete or looks is not None) and (problem.cost or problem.discount):
        return Family(problem, time=rounded(scale.time), horizon=horizon, looks=looks)
    return Family(problem)


class Scales(NamedTuple):
    """For each problem: w = (mean - `origin`)/`unit` and s = `time`/n.

    `family` is its number in the batch's list, and `value` that of the family's varying parameter.
    """

    origin: Any
    unit: Any
    time: Any
    family: Any
    value: Any


class Batch:
    """`given` are arrays of one shape."""

    def __init__(self, given: Parameters, discrete: bool, looks: tuple[float, ...] | None) -> None:
        self.given, self.families = given, list[Family]()
        rows, which = np.unique(np.reshape(given, (len(given), -1)), axis=1, return_inverse=True)
        is_many = rows.shape[1] > _FEW and not discrete and looks is None
        distinct = [Parameters(*row) for row in rows.T.tolist()]
        scales = [standardize(each, discrete, by_discount=is_many) for each in distinct]
        families = [
            _family(scale, each.horizon, discrete, looks)
            for each, scale in zip(distinct, scales, strict=True)
        ]
        values = np.zeros(len(families))
        if is_many:
            _join_into_ladders(families, values)
        numbers: dict[Family, int] = {}
        family = [numbers.setdefault(each, len(numbers)) for each in families]
        self.families = list(numbers)
        units = np.reshape([(x.origin, x.unit, x.time) for x in scales], (-1, 3)).T
        columns = *units, np.array(family, int), values
        self.scales = Scales(*(x[which].reshape(given.sigma.shape) for x in columns))

    def ask(
        self,
        family: np.ndarray,
        value: Array,
        question: Callable[[Family, StandardizedSolution, Any], Any],
    ) -> list[tuple[Any, Any]]:
        """For each family among some points, its indices and its answer. -1 is no family."""
        if len(self.families) == 1:
            members: Any = (
                slice(None) if family.min(initial=0) == 0 else np.flatnonzero(family == 0)
            )
            groups = [(0, members)] if len(family[members]) else []
        else:
            order = np.argsort(family, kind="stable")
            numbers, starts = np.unique(family[order], return_index=True)
            pairs = zip(numbers.tolist(), np.split(order, starts[1:]), strict=False)
            groups = [(number, some) for number, some in pairs if number >= 0]

        def answer(group: tuple[int, Any]) -> tuple[Any, Any]:
            number, some = group
            own = self.families[number]
            return some, question(own, own.solution(value[some]), some)

        ladders = [group for group in groups if self.families[group[0]].varies]
        singles = [group for group in groups if not self.families[group[0]].varies]
        return [*map(answer, ladders), *parallel_map(answer, singles, unit="problems")]


def _join_into_ladders(families: list[Family], values: Array) -> None:
    """Where that saves solves, give problems that differ in one parameter a family together."""
    for name in SPACINGS:
        others = [field.name for field in dataclasses.fields(Problem) if field.name != name]
        alike = defaultdict(list)
        for i, (problem, varies, *_) in enumerate(families):
            # A delay's region may vanish, which no polynomial follows. A free one needs no solve.
            is_smooth = not problem.delay and (problem.cost or problem.discount)
            if is_smooth and not varies and getattr(problem, name):
                alike[tuple(getattr(problem, other) for other in others)].append(i)
        for members in alike.values():
            own = np.array([getattr(families[i].problem, name) for i in members])
            if len(own) > _FEW and rungs_needed(name, own) < len(np.unique(own)):
                ladder, values[members] = Family(families[members[0]].problem, name), own
                for i in members:
                    families[i] = ladder
