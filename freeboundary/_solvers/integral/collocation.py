"""Volterra equations for free boundaries, solved by polynomial collocation on panels of ln τ.

The premium at τ is an integral, over the times 0 < r < τ that are still to come, of what going on
gains between the boundaries there. Smooth pasting says that its slope in w is 0 on each boundary.
That ties the boundaries at τ to those at earlier r, so the panels are solved in turn. On each, a
smooth transform of the boundaries is a Chebyshev series, and the error falls exponentially with its
degree. An `Equation` supplies the kernel.

An array of boundaries has a row for each one that the equation has.
"""

import functools
from typing import NamedTuple, Protocol

import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import root

from ..._support.arguments import Array
from ..._support.quadrature import gauss
from ..._support.threads import checkpoint

_SLOPE_STEP = 0.01  # A panel's first guess continues the slope over the last such step in ln τ.


class Quadrature(NamedTuple):
    """A rule for an integral over r: its nodes, sd = √(τ - r), and its weights."""

    r: Array
    sd: Array
    weight: Array

    @classmethod
    def near(cls, tau: float, widest: float, halvings: int, points: int) -> "Quadrature":
        """Return a rule for sd up to `widest`, in which the kernel is smooth, graded towards 0."""
        sd, step = gauss(np.append(0, widest * 0.5 ** np.arange(halvings, -1, -1)), points)
        return cls(tau - sd**2, sd, 2 * sd * step)

    @classmethod
    def far(cls, tau: float, r: Array, weight: Array) -> "Quadrature":
        """Return the rule whose nodes r lie well below τ."""
        return cls(r, np.sqrt(tau - r), weight)

    @classmethod
    def joined(cls, *rules: "Quadrature") -> "Quadrature":
        """Return the rules end to end."""
        return cls(*map(np.concatenate, zip(*rules, strict=True)))


class Collocation(NamedTuple):
    """A panel's points `tau`, and their rules end to end. Node i is for point `owner[i]`."""

    tau: Array
    rule: Quadrature
    owner: np.ndarray

    def integral(self, integrand: Array) -> Array:
        """Return the integral for each point, from the integrand at the nodes."""
        return np.asarray(np.bincount(self.owner, self.rule.weight * integrand), float)


class Equation(Protocol):
    """An equation for boundaries. Up to τ = `start` they have a closed form, and then panels."""

    start: float

    def early(self, tau: Array) -> Array:
        """Return the boundaries' closed form, for τ up to `start`."""

    def to_smooth(self, boundaries: Array, tau: Array) -> Array:
        """Return the transform that the polynomials follow."""

    def from_smooth(self, smooth: Array, tau: Array) -> Array:
        """Return the boundaries from their smooth transform."""

    def quadrature(self, tau: float) -> Quadrature:
        """Return the rule for the integral at τ."""

    def residual(self, points: Collocation, at_tau: Array, at_r: Array) -> Array:
        """Return smooth pasting's relative residual, given the boundaries at points and nodes."""


class Panels(NamedTuple):
    """The solved panels: their ends in ln τ, and their series by panel, boundary and degree.

    They are never changed: `extended` gives new ones.
    """

    ends: Array
    series: Array

    @classmethod
    def none(cls, equation: Equation, degree: int) -> "Panels":
        """Return the panels before the first is solved."""
        start = np.array([equation.start])
        return cls(np.log(start), np.empty((0, len(equation.early(start)), degree + 1)))

    def at(self, equation: Equation, tau: Array) -> Array:
        """Return the boundaries, for τ up to the last panel's end."""
        early = equation.early(np.minimum(tau, equation.start))
        if not len(self.series):
            return early
        tau, is_late = np.maximum(tau, equation.start), tau > equation.start
        log_tau = np.log(tau)
        panel = self.ends[1:-1].searchsorted(log_tau)
        x = 2 * (log_tau - self.ends[panel]) / np.diff(self.ends)[panel] - 1
        smooth = chebyshev.chebval(x, self.series.T[:, :, panel], tensor=False)
        return np.where(is_late, equation.from_smooth(smooth, tau), early)

    def extended(
        self, equation: Equation, width: float, tolerance: float
    ) -> tuple["Panels", float]:
        """Return (the panels with one more, its largest residual). A NaN residual becomes inf.

        The unknowns are the boundaries at Chebyshev's points, but for the first, which is known.
        """
        checkpoint()
        degree, log_first = self.series.shape[-1] - 1, self.ends[-1]
        shares, to_series = _chebyshev_points(degree)
        points = _collocation(equation, np.exp(log_first + width * shares[1:]))
        behind = np.exp(log_first - np.array([_SLOPE_STEP, 0.0]))
        before, first = np.hsplit(equation.to_smooth(self.at(equation, behind), behind), 2)

        r = points.rule.r
        is_new = r > behind[-1]
        at_r = self.at(equation, np.minimum(r, behind[-1]))
        basis = chebyshev.chebvander(2 * (np.log(r[is_new]) - log_first) / width - 1, degree)

        def series_of(unknowns: Array) -> Array:
            return np.hstack([first, unknowns.reshape(-1, degree)]) @ to_series

        def residual(unknowns: Array) -> Array:
            smooth = np.einsum("bd,rd->br", series_of(unknowns), basis)
            at_r[:, is_new] = equation.from_smooth(smooth, r[is_new])
            at_tau = equation.from_smooth(unknowns.reshape(-1, degree), points.tau)
            return equation.residual(points, at_tau, at_r).ravel()

        guess = first + (first - before) / _SLOPE_STEP * width * shares[1:]
        with np.errstate(all="ignore"):  # A wild trial gives NaN, which the caller then sees.
            found = root(residual, guess.ravel(), tol=tolerance).x
            largest = float(np.nan_to_num(np.abs(residual(found)).max(), nan=np.inf))
        series = np.concatenate([self.series, [series_of(found)]])
        return Panels(np.append(self.ends, log_first + width), series), largest


def _collocation(equation: Equation, tau: Array) -> Collocation:
    rules = [equation.quadrature(point) for point in tau.tolist()]
    owner = np.repeat(np.arange(len(rules)), [len(rule.r) for rule in rules])
    return Collocation(tau, Quadrature.joined(*rules), owner)


@functools.cache
def _chebyshev_points(degree: int) -> tuple[Array, Array]:
    """Return (Chebyshev's points as shares of a panel, the matrix from values to series)."""
    x = chebyshev.chebpts2(degree + 1)
    return (x + 1) / 2, np.linalg.inv(chebyshev.chebvander(x, degree)).T
