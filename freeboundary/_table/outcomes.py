"""Interpolation of the expected samples and the probability of a correct choice."""

import numpy as np
from scipy.interpolate import RectBivariateSpline

from .._problems.series import discounted_error
from .._problems.standardized import Problem
from .._support.arguments import Array


class Surface:
    """A smooth function of τ and of the position across the region, from 0 to 1."""

    def __init__(self, tau: Array, position: Array, values: Array) -> None:
        x = np.log(tau)
        self._range = tau[0], tau[-1]
        self._spline = RectBivariateSpline(
            x, position, values, bbox=[x[0], x[-1], 0, 1], kx=5, ky=5
        )

    def __call__(self, tau: Array, position: Array) -> Array:
        """Return the value, held constant outside the range of τ."""
        return self._spline.ev(np.log(np.clip(tau, *self._range)), position)

    def with_trend(self, tau: Array, position: Array) -> Array:
        """Return the value, continued above the range along its slope in ln τ."""
        top = self._range[1]
        excess = np.log(np.clip(tau / top, 1, 1e300))
        if not excess.any():
            return self(tau, position)
        slope = self(np.full_like(tau, top), position) - self(
            np.full_like(tau, top / np.e), position
        )
        return self(tau, position) + slope * excess

    def overshoot(self, tau: Array) -> Array:
        """Return the factor, 1 or more, by which τ lies outside the range."""
        return np.maximum(np.maximum(self._range[0] / tau, tau / self._range[1]), 1)


class Outcomes:
    """The expected samples and pcs of a standardized problem, given its boundaries at a point."""

    def __init__(
        self,
        problem: Problem,
        tau: Array,
        bounds: tuple[Array, Array],
        position: Array,
        samples: Array | None,
        error: Array,
    ) -> None:
        self._problem, self._smallest = problem, tau[0]
        column = tau[:, None]
        lower, upper = (edge[:, None] for edge in problem.outcome_span(tau, *bounds))
        self._error = Surface(tau, position, error - self._error_at_edge(column, upper))
        if samples is None:
            return
        if problem.is_open:
            self._samples = Surface(tau, position, samples / problem.samples_left(column))
        else:
            inner = position[1:-1]
            parabola = self._parabola(column, inner, upper - lower)
            self._samples = Surface(tau, inner, np.log(samples[:, 1:-1] / parabola))

    def expected_samples(self, w: Array, tau: Array, lower: Array, upper: Array) -> Array:
        """Return E[1/S - 1/s], where S is the s at which one stops. The arguments share a shape."""
        problem = self._problem
        result = np.where(np.isnan(w) | np.isnan(tau), np.nan, 0.0)
        inside = self._inside(w, lower, upper)
        if problem.is_open and not problem.horizon:
            return np.where(inside, np.inf, result)
        inside &= (tau > 0) & (tau < np.inf)
        w, tau, lower, upper = (x[inside] for x in (w, tau, lower, upper))
        position = self._position(w, tau, lower, upper)
        if problem.is_open:
            result[inside] = problem.samples_left(tau) * np.clip(self._samples(tau, position), 0, 1)
        else:
            shape = np.exp(self._samples.with_trend(tau, position))
            result[inside] = self._parabola(tau, position, upper - lower) * shape
        return result

    def pcs(self, w: Array, tau: Array, lower: Array, upper: Array) -> Array:
        """Return the probability of a correct choice. The arguments share a shape."""
        problem = self._problem
        error = np.where((tau == np.inf) & ~np.isnan(w), 0.0, problem.stopping_error(w, tau))
        error[np.isnan(tau)] = np.nan
        inside = self._inside(w, lower, upper) & (tau > 0) & (tau < np.inf) & np.isfinite(w)
        w, tau, lower, upper = (x[inside] for x in (w, tau, lower, upper))
        # What the grid adds to the closed forms dies away like √τ below it and 1/√τ above.
        rest = self._error(tau, self._position(w, tau, lower, upper))
        found = self._error_at_edge(tau, upper) + rest / np.sqrt(self._error.overshoot(tau))
        if problem.is_open and problem.horizon:
            found += problem.never_stopping_error(w, tau)
        elif problem.is_open:
            small = tau < self._smallest
            found[small] = discounted_error(w[small], tau[small], upper[small])
        error[inside] = np.clip(found, 0, 1)
        return 1 - error

    def _inside(self, w: Array, lower: Array, upper: Array) -> np.ndarray:
        return (w < upper) & (self._problem.is_open | (w > lower))

    def _position(self, w: Array, tau: Array, lower: Array, upper: Array) -> Array:
        lower, upper = self._problem.outcome_span(tau, lower, upper)
        return np.maximum((w - lower) / (upper - lower), 0)

    def _parabola(self, tau: Array, position: Array, width: Array) -> Array:
        """Return what the expected samples would be if s stood still."""
        return position * (1 - position) * (width / (tau + self._problem.horizon)) ** 2

    def _error_at_edge(self, tau: Array, upper: Array) -> Array:
        if self._problem.is_open:
            return np.zeros(np.broadcast(upper, tau).shape)
        return self._problem.stopping_error(upper, tau)
