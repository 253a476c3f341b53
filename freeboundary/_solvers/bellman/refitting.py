"""A function of (w, τ) as polynomials in w, fitted again only when it has changed."""

import numpy as np

from ..._problems.terms import StateFunction
from ..._support.arguments import Array
from ..._support.piecewise import Piecewise, scan_points


class Refitter:
    """The fits of a function between the `ends`, with a `scan` as in `Piecewise.fit`."""

    def __init__(self, function: StateFunction, ends: tuple[float, float], scan: int) -> None:
        self._function, self._ends, self._scan = function, ends, scan
        # The last fit is replaced in one assignment, so an interrupt or another thread finds it
        # whole.
        self._last: tuple[float, Piecewise, Array, Array] | None = None

    def at(self, tau: float) -> Piecewise:
        """Return the fit at τ. The last one is reused if the function has not changed."""
        if (last := self._last) is not None:
            when, fit, w, values = last
            if when == tau or np.array_equal(self._function(w, tau), values):
                return fit
        fit = Piecewise.fit(lambda w: self._function(w, tau), *self._ends, self._scan)
        w = np.append(fit.points(), scan_points(*self._ends, self._scan))
        self._last = tau, fit, w, self._function(w, tau)
        return fit
