"""Discounting with a fallback M, by an integral equation for its two boundaries l < 0 < u.

value + M is the discounted reward max(w, 0) + M, with no cost. So, with sd = √(s - r), and W normal
with mean w and that deviation,

    value(w, s) = ∫ r⁻² exp(1/s - 1/r) (E[W; W > u(r)] - M·P(l(r) < W < u(r))) dr,   0 < r < s.

Its slope in w is 0 at l(s), and 1 at u(s). The polynomials follow ln(-l) and ln u.
"""

import math

import numpy as np
from scipy.special import ndtr

from ..._problems.standardized import Problem
from ..._support.arguments import Array
from ..._support.normal import density
from .collocation import Collocation, Quadrature
from .tabled_equations import even_panels, mass_within, per_sample_rule

#: The panels begin at s = _START·M/(1 + M)^(1/3). Up to there, the solution for an s that stands
#: still is good to _START³/12, or 4e-8. Any earlier, the region's centre would be lost in rounding.
_START = 0.0075
_DISCOUNTED_AWAY = 0.01  # Before this r, exp(-1/r) has left nothing.
_FINEST = 1 / 64  # The quadrature's panel next to r = s, relative to the shortest length.
_SIDES = np.array([[-1.0], [1.0]])


class FallbackSolution:
    """The boundaries and the premium, for s up to `top`. It is an `Equation`."""

    def __init__(self, fallback: float, degree: int, top: float) -> None:
        self._fallback, self._problem = fallback, Problem(fallback, 1.0)
        self.start = _START * fallback / (1 + fallback) ** (1 / 3)
        self._panels = even_panels(self, degree, top, largest_residual=1e-9)

    def bounds(self, s: Array) -> Array:
        """Return the lower and the upper boundary, in two rows."""
        return self._panels.at(self, s)

    def premium(self, w: Array, s: float) -> Array:
        """Return the premium at points `w` inside the region."""
        if s <= self.start:
            half_turn = (w - self._problem.frozen_bounds(s)[0]) / (math.sqrt(2) * s)
            return 2 * self._fallback * np.sinh(half_turn) ** 2 - np.maximum(w, 0)
        # In a narrow region the integral cancels, and magnifies any error of the earlier
        # boundaries. What that leaves is nearly level in w, and shows on the boundaries, where 0 is
        # right.
        ends = self.bounds(np.array([s]))[:, 0]
        found = self._integral(np.append(ends, w), s)
        return found[2:] - np.interp(w, ends, found[:2])

    def _integral(self, w: Array, s: float) -> Array:
        r, sd, weight = self.quadrature(s)
        (lower, upper), x = self.bounds(r), w[:, None]
        # For w > 0 the reward w = ∫ r⁻² exp(1/s - 1/r) w dr is subtracted under the integral.
        score = (x - upper) / sd
        partial = sd * density(score) - np.abs(x) * ndtr(np.where(x > 0, -score, score))
        inside = mass_within(np.abs(x - (lower + upper) / 2) / sd, (upper - lower) / (2 * sd))
        return ((partial - self._fallback * inside) * weight).sum(axis=1)

    def early(self, s: Array) -> Array:
        """Return `Problem.frozen_bounds`, for an array of s."""
        length = s / math.sqrt(2)
        upper = length**2 / (np.hypot(self._fallback, length) + self._fallback)
        return np.array([upper - length * np.asinh(length / self._fallback), upper])

    def to_smooth(self, boundaries: Array, s: Array) -> Array:
        return np.log(np.abs(boundaries))

    def from_smooth(self, smooth: Array, s: Array) -> Array:
        return _SIDES * np.exp(smooth)

    def quadrature(self, s: float) -> Quadrature:
        shortest = min(self._problem.frozen_bounds(s)[1], math.sqrt(s) / 100)
        halvings = math.ceil(math.log2(math.sqrt(s) / (_FINEST * shortest)))
        return per_sample_rule(s, min(s / 4, _DISCOUNTED_AWAY), 1.0, halvings)

    def residual(self, points: Collocation, at_tau: Array, at_r: Array) -> Array:
        """Return, for each boundary, the log-ratio of the sides of its smooth-pasting equation."""
        (lower, upper), sd, found = at_r, points.rule.sd, []
        for w, near, side in zip(at_tau[:, points.owner], at_r, (-1, 1), strict=True):
            score = (w - upper) / sd
            # M times the density at the nearer boundary less that at the further one.
            exponent = side * (upper - lower) * (lower + upper - 2 * w) / (2 * sd**2)
            pull = -self._fallback * density((w - near) / sd) * np.expm1(exponent) / sd
            gain, interest = (
                points.integral(ndtr(-side * score)),
                points.integral(upper * density(score) / sd),
            )
            if side < 0:
                found.append(np.log((gain + interest) / points.integral(pull)))
            else:
                found.append(np.log(gain / (interest + points.integral(pull))))
        return np.array(found)
