"""One problem at one state, in plain floats."""

import numpy as np

from .._support import scalar_library
from .._support.arguments import Array
from .._table.lookup import PREMIUM
from ..errors import warning_once
from . import formulas
from .formulas import Conversion
from .problem_set import ProblemSet
from .standardized.streams import Tabled
from .standardized.with_fallback import WithFallback
from .whole_terms import Terms


class ScalarProblem:
    """One problem's answers at a finite mean and an n that it `answers`. `States` serves arrays."""

    def __init__(self, problems: ProblemSet) -> None:
        self.conversion = Conversion(*map(float, Conversion.of(problems.given, problems.scale)))
        self._whole = Terms(*map(float, problems.terms)) if problems.is_whole else None
        if self._whole:
            return
        (family,) = problems.families
        self._solution = solution = family.solution(float(problems.value))
        # A table needs no arrays.
        self._table = solution if isinstance(solution, Tabled | WithFallback) else None

    def answers(self, n: float, outcomes: bool) -> bool:
        """Return whether this serves at n. With whole samples it has only what the table holds."""
        if self._whole:
            return not outcomes and self._whole.is_tabled(n / self.conversion.time)
        return n < self.conversion.horizon

    def bounds(self, n: float, corrected: bool) -> tuple[float, float]:
        """Return (lower, upper), as `SamplingProblem.bounds` does."""
        if self._whole:
            edges, corrected = self._whole.tabled_bounds(n / self.conversion.time).tolist(), False
        elif self._table:
            edges = self._table.bounds(self.conversion.time / n)
        else:
            lower, upper = self._solution.bounds(self._state(0.0, n)[1])
            edges = lower.item(), upper.item()
        return formulas.bounds(scalar_library, self.conversion, n, edges, corrected)

    def decide(self, mean: float, n: float, corrected: bool) -> str:
        """Return the decision, as `SamplingProblem.decide` does."""
        lower, upper = self.bounds(n, corrected)
        return formulas.decision(scalar_library, self.conversion, mean, lower, upper)

    def value(self, mean: float, n: float) -> float:
        return float(formulas.value(scalar_library, self.conversion, mean, n, self._gain(mean, n)))

    def premium(self, mean: float, n: float) -> float:
        return formulas.premium(scalar_library, self.conversion, mean, self._gain(mean, n))

    @warning_once
    def expected_samples(self, mean: float, n: float) -> float:
        return self.conversion.time * self._solution.expected_samples(*self._state(mean, n)).item()

    @warning_once
    def pcs(self, mean: float, n: float) -> float:
        return self._solution.pcs(*self._state(mean, n)).item()

    def _gain(self, mean: float, n: float) -> float:
        """Return the standardized premium."""
        to = self.conversion
        if self._whole:
            return self._whole.from_table(PREMIUM, (mean - to.origin) / to.unit, n / to.time)
        if self._table:
            return self._table.premium((mean - to.origin) / to.unit, to.time / n)
        return self._solution.premium(*self._state(mean, n)).item()

    def _state(self, mean: float, n: float) -> tuple[Array, Array]:
        """Return (w, τ), as arrays of one entry."""
        to = self.conversion
        tau = formulas.time_left(scalar_library, to.time, n, to.horizon)
        return np.array([(mean - to.origin) / to.unit]), np.array([tau])
