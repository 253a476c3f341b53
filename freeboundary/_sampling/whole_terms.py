"""Problems with whole samples, in units in which a batch is one sample and σ is 1."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._problems.standardized import S_RANGE
from .._support.arguments import Array, Values
from .._table.dispatch import looked_up
from .._table.lookup import LOWER, UPPER
from .._table.shipped import all_splines
from .._table.stream_lookup import Point
from .._table.whole_lookup import MOST_T, ROOT_2PI


class Terms(NamedTuple):
    """The fields of a `short_sweeps.Walk`, as floats or arrays, with the `horizon` as given."""

    loss: Any
    rate: Any
    floor: Any
    horizon: Any
    delay: Any

    def chosen(self, some: Any) -> "Terms":
        """Return the terms at some of the points."""
        return Terms(*(field[some] for field in self))

    def is_tabled(self, n: Values) -> Any:
        """Return whether the table holds these problems at n, to its full accuracy."""
        step = n**-0.5 * (n + 1) ** -0.5
        is_within = (self.loss * ROOT_2PI >= math.exp(-MOST_T) * step) | (
            (self.loss == 0) & (self.rate * (n + 1) * S_RANGE[1] >= 1)
        )
        return is_within & (self.horizon == math.inf) & (self.delay == 0)

    def from_table(self, quantity: int, x: Values, n: Values) -> Values:
        """Return a bound or the premium."""
        return looked_up(all_splines(True), quantity, Point(x, n, 1.0, self.loss, self.rate))

    def tabled_bounds(self, n: Values) -> Array:
        """Return the lower and the upper bound in two rows, with one look-up where one will do."""
        upper = self.from_table(UPPER, 0.0, n)
        if np.any(self.rate * self.loss):
            return np.array([self.from_table(LOWER, 0.0, n), upper])
        return np.array([np.where(self.loss > 0, -upper, -np.inf), upper])
