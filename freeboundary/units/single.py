"""One problem at one state, in plain floats: a tenth of the time that arrays would take."""

import math
from typing import NamedTuple

import numpy as np

from .._support.normal import option_value
from ..problems.standardized import TABLED
from ..solution.standardized import StandardizedSolution
from ..table.loading import load
from ..table.table import Table
from .batch import Batch


class Single(NamedTuple):
    """A problem with continuous sampling. Its methods take a finite mean, and 0 < n < `horizon`."""

    solution: StandardizedSolution
    table: Table | None
    is_open: bool
    sigma: float
    standard: float
    horizon: float
    delay: float
    wait: float  # The discount factor over the delay.
    origin: float
    unit: float
    time: float

    @classmethod
    def of(cls, batch: Batch) -> "Single | None":
        """If the batch is one such problem."""
        given, scales = batch.given, batch.scales
        if given.sigma.ndim or batch.families[0].time:
            return None
        (family,) = batch.families
        names = [name for name, tabled in TABLED.items() if tabled == family.problem]
        numbers = (
            given.sigma, given.standard, given.horizon, given.delay,
            np.exp(-given.rate * given.delay), scales.origin, scales.unit, scales.time,
        )  # fmt: skip
        table = load(names[0]) if names else None
        return cls(family.solution(), table, family.problem.is_open, *map(float, numbers))

    def bounds(self, n: float) -> tuple[float, float]:
        """See `SamplingProblem.bounds`."""
        if self.table:
            upper = self.table.boundary(self.time / n)
            lower = -math.inf if self.is_open else -upper
        else:
            lower, upper = (x.item() for x in self.solution.bounds(np.array([self._tau(n)])))
        return self.origin + self.unit * lower, self.origin + self.unit * upper

    def worth(self, mean: float, n: float, over_stopping: bool) -> float:
        """The value, or the premium. See `SamplingProblem._worth`."""
        if self.table:
            extra = self.unit * self.table.premium((mean - self.origin) / self.unit, self.time / n)
        else:
            extra = self.unit * self.ask("premium", mean, n)
        waits = self.delay and self.standard > -math.inf
        base = max(mean, self.standard if waits else self.origin)
        if over_stopping:
            return self.wait * max(base - max(mean, self.standard) + extra, 0.0)
        if waits:
            late = self.sigma * math.sqrt(self.delay / n / (n + self.delay))
            extra += float(option_value(abs(mean - self.standard), late))
        return self.wait * (base + extra)

    def ask(self, method: str, mean: float, n: float) -> float:
        """A method of the standardized solution."""
        state = np.array([[(mean - self.origin) / self.unit], [self._tau(n)]])
        return getattr(self.solution, method)(*state).item()

    def _tau(self, n: float) -> float:
        return self.time / n * ((self.horizon - n) / self.horizon if self.horizon < math.inf else 1)
