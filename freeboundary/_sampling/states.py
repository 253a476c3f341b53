"""Arrays of states, broadcast against a set of problems, and the answers for them."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._problems.look_times import is_after, last_whole
from .._support.arguments import Array, Values, as_array, broadcast, unwrap
from .._support.array_library import NUMPY
from .._support.grouping import groups
from .._support.normal import wrong_choice
from .._support.threads import parallel_map
from ..errors import AccuracyWarning, warn
from . import formulas
from .formulas import Conversion
from .problem_set import ProblemSet
from .standardized.interface import StandardizedSolution
from .whole.solution import WholeSamples
from .whole_terms import Terms

Answer = TypeVar("Answer")
#: This maps a solution, some w and their clock to the solution's answer there.
Question = Callable[[StandardizedSolution, Array, Array], Answer]


class States:
    """One query. Within it the arrays are flat, and the answers get its shape back."""

    def __init__(self, problems: ProblemSet, mean: ArrayLike, n: ArrayLike) -> None:
        mean, n = as_array("mean", mean), as_array("n", n)
        if (n <= 0).any():
            raise ValueError(
                f"n must be greater than 0, not {n[n <= 0].flat[0]:g}; it is sigma² over the"
                " posterior variance, so a vague prior has a small n"
            )
        mean, n, _ = broadcast(mean=mean, n=n, parameters=problems.given.sigma)
        self._problems, self._shape, self._mean, self._n = (
            problems,
            mean.shape,
            mean.ravel(),
            n.ravel(),
        )
        _question_looks(problems, self._n)
        self._to = to = Conversion(*map(self._flat, Conversion.of(problems.given, problems.scale)))
        with np.errstate(invalid="ignore", over="ignore"):
            last = last_whole(self._n, to.horizon, to.time) if problems.is_whole else to.horizon
            self._tau = formulas.time_left(NUMPY, to.time, self._n, last)
            self._w = (self._mean - to.origin) / to.unit
            # A state is live if any sample is left.
            self._is_live = (self._n < last) & ~np.isnan(self._mean)

    def bounds(self, corrected: bool) -> tuple[Values, Values]:
        """Return (lower, upper), as `SamplingProblem.bounds` does."""
        lower, upper = self._bounds(corrected)
        return self._shaped(lower), self._shaped(upper)

    def decide(self, corrected: bool) -> Values:
        """Return the decisions, as `SamplingProblem.decide` does."""
        words = formulas.decision(NUMPY, self._to, self._mean, *self._bounds(corrected))
        return self._shaped(words.astype(object))

    def value(self) -> Values:
        to, gain = self._gain()
        with np.errstate(invalid="ignore"):
            return self._shaped(formulas.value(NUMPY, to, self._mean, self._n, gain))

    def premium(self) -> Values:
        to, gain = self._gain()
        with np.errstate(invalid="ignore"):
            return self._shaped(formulas.premium(NUMPY, to, self._mean, gain))

    def expected_samples(self) -> Values:
        found = self._gather(lambda solution, w, clock: solution.expected_samples(w, clock), 0.0)
        return self._shaped(self._to.time * found)

    def pcs(self) -> Values:
        """Return the pcs. Once no sample is left, only those in flight can change the choice."""
        to, n = self._to, self._n
        with np.errstate(invalid="ignore"):
            error = wrong_choice(
                np.abs(self._mean - to.standard) * np.sqrt(n) / to.sigma, n, to.delay
            )
        found = self._gather(lambda solution, w, clock: solution.pcs(w, clock), 1 - error)
        return self._shaped(found)

    def _gain(self) -> tuple[Conversion, Array]:
        """Return the standardized premium, and the conversion that goes with it."""
        level = np.where(self._is_live, self._to.level, self._last_resort)
        gain = self._gather(lambda solution, w, clock: solution.premium(w, clock), 0.0)
        return self._to._replace(level=level), gain

    @property
    def _last_resort(self) -> Values:
        """What rejecting is worth once samples teach nothing, or are not allowed."""
        return np.where(self._to.horizon == np.inf, self._to.origin, self._to.standard)

    def _bounds(self, corrected: bool) -> tuple[Values, Values]:
        corrected = corrected and self._problems.is_stream
        lower, upper = np.zeros((2, len(self._n)))
        for some, edges in self._ask(lambda solution, _w, clock: solution.bounds(clock)):
            lower[some], upper[some] = edges
        to, last_resort = self._to, self._last_resort
        lower, upper = formulas.bounds(NUMPY, to, self._n, (lower, upper), corrected)
        lowest = np.where(to.standard < last_resort, -np.inf, to.standard)
        return np.where(self._is_live, lower, lowest), np.where(self._is_live, upper, last_resort)

    def _gather(self, question: Question[Array], when_ended: Array | float) -> Array:
        result = when_ended + np.zeros_like(self._w)
        for some, found in self._ask(question):
            result[some] = found
        return result

    def _ask(self, question: Question[Answer]) -> list[tuple[Any, Answer]]:
        """Return (indices, answer) for each family among the states with a sample left."""
        live = np.flatnonzero(self._is_live)
        if self._problems.is_whole:
            index = slice(None) if self._is_live.all() else live  # A slice copies nothing.
            terms = Terms(*map(self._flat, self._problems.terms)).chosen(index)
            batches = (self._n / self._to.time)[index]
            return [(index, question(WholeSamples(terms), self._w[index], batches))]
        families = self._problems.families
        numbers, values = self._flat(self._problems.family), self._flat(self._problems.value)

        def answer(some: np.ndarray) -> tuple[Any, Answer]:
            family = families[numbers[some[0]]]
            index = slice(None) if len(some) == len(numbers) else some  # A slice copies nothing.
            clock = self._n if family.time else self._tau
            return index, question(family.solution(values[index]), self._w[index], clock[index])

        if len(families) == 1:
            return [answer(live)] if len(live) else []
        members = [live[some] for some in groups(numbers[live])]
        # A ladder shares out its own rungs among the threads.
        ladders = [some for some in members if families[numbers[some[0]]].varies]
        singles = [some for some in members if not families[numbers[some[0]]].varies]
        return [*map(answer, ladders), *parallel_map(answer, singles, unit="problems")]

    def _flat(self, x: Any) -> Any:
        """Return a parameter at each state."""
        if np.ndim(x):
            return np.broadcast_to(x, self._shape).ravel()
        return np.broadcast_to(x, self._n.shape)

    def _shaped(self, result: Array) -> Values:
        is_unknown = np.isnan(self._mean) | np.isnan(self._n)
        return unwrap(np.where(is_unknown, np.nan, result).reshape(self._shape))


def _question_looks(problems: ProblemSet, n: Array) -> None:
    """Warn if every look lies before n, as when they were given as shares of the horizon.

    A trial that is merely past its last interim look has had that late in its course.
    """
    if problems.looks is None or not (first := np.fmin.reduce(n, initial=np.inf)) < np.inf:
        return
    last, horizon = problems.looks[-1], problems.given.horizon.min(initial=np.inf)
    if is_after(first, last) and (last <= 1 or (last < horizon / 2 and first < horizon)):
        warn(
            f"every look lies before the start: the last is at n = {last:g}, and this is n ="
            f" {first:g}. Looks are values of n, which include the prior's",
            AccuracyWarning,
        )
