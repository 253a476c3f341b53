"""The tabled problems by integral equations: a check that shares only the small-s series.

With sd = √(s - r), a standard normal Z and integrals over 0 < r < s:

    undiscounted  premium(w, s) = √s·Ψ(|w|/√s) - ∫ r⁻² P(|w + sd·Z| < b(r)) dr,
    discounted    value(w, s) = ∫ r⁻² exp(1/s - 1/r) E[w + sd·Z; w + sd·Z > b(r)] dr.

Smooth pasting at w = b(s) turns each into a Volterra equation for b. The polynomials follow ln b.
"""

import math

import numpy as np
from scipy.special import ndtr

from ..._problems.series import series
from ..._problems.standardized import S_RANGE, Problem
from ..._support.arguments import Array
from ..._support.normal import density, option_value
from ..._support.quadrature import gauss
from .collocation import Collocation, Equation, Panels, Quadrature

PANEL = 0.7  # A panel is this wide in ln s.
GAUSS_POINTS = 16
_SERIES_TERMS = 5
#: Below these s, for the undiscounted and the discounted problem, five terms of the series are
#: exact to rounding, and the integrals cancel.
_SERIES_UP_TO = {False: 0.05, True: 1e-3}
_ROOM_AT_TOP = 0.01  # The panels reach at least this share of one beyond the top.
_ROOT_TOLERANCE, _LARGEST_RESIDUAL = 1e-13, 1e-10
# The panels towards r = s are halved this often. The last is then far narrower than any boundary.
_HALVINGS = 18
#: The quadrature's last panel runs from r = 0 to where the integrand has died out. That is
#: min(s/4, _DISCOUNTED_AWAY) with discounting, and otherwise _NEGLIGIBLE_SHARE·min(s, 1).
_DISCOUNTED_AWAY, _NEGLIGIBLE_SHARE = 0.01, 1e-3
# Below the first of these standard deviations a series is exact, and beyond the second a density is
# 0.
_NARROW, _FAR = 2e-3, 40


class IntegralSolution:
    """The boundary and premium of a tabled problem, for s up to `top`. It is an `Equation`."""

    def __init__(self, problem: Problem, degree: int, top: float = S_RANGE[1]) -> None:
        self._discounted = problem.is_open
        self._series = series(problem, _SERIES_TERMS)
        self.start = _SERIES_UP_TO[self._discounted]
        self._panels = even_panels(self, degree, top)

    def boundary(self, s: Array) -> Array:
        """Return the boundary, b(s) or b1(s)."""
        return self._panels.at(self, s)[0]

    def premium(self, w: Array, s: float) -> Array:
        """Return the premium at points `w` inside the continuation region."""
        if s <= self.start:
            return self._series.premium(w, s)
        r, sd, weight = self.quadrature(s)
        b, x = self.boundary(r), w[:, None]
        if not self._discounted:
            inside = mass_within(np.abs(x) / sd, b / sd)
            return option_value(np.abs(w), math.sqrt(s)) - (inside * weight).sum(axis=1)
        # For w > 0 the reward w = ∫ r⁻² exp(1/s - 1/r) w dr is subtracted under the integral.
        score = (x - b) / sd
        partial = sd * density(score) - np.abs(x) * ndtr(np.where(x > 0, -score, score))
        return (partial * weight).sum(axis=1)

    def early(self, s: Array) -> Array:
        return self._series.boundary(s)[None]

    def to_smooth(self, boundaries: Array, s: Array) -> Array:
        return np.log(boundaries)

    def from_smooth(self, smooth: Array, s: Array) -> Array:
        return np.exp(smooth)

    def residual(self, points: Collocation, at_tau: Array, at_r: Array) -> Array:
        """Return the log-ratio of the two sides of the smooth-pasting equation."""
        (at_s,), (b,), sd = at_tau, at_r, points.rule.sd
        w = at_s[points.owner]
        score = (w - b) / sd
        if self._discounted:
            gain, loss = points.integral(ndtr(-score)), points.integral(b * density(score) / sd)
        else:
            gain = ndtr(-at_s / np.sqrt(points.tau))
            loss = points.integral(-density(score) * np.expm1(-2 * w * b / sd**2) / sd)
        return np.log(gain / loss)

    def quadrature(self, s: float) -> Quadrature:
        bottom = min(s / 4, _DISCOUNTED_AWAY) if self._discounted else _NEGLIGIBLE_SHARE * min(s, 1)
        return per_sample_rule(s, bottom, float(self._discounted), _HALVINGS)


def even_panels(
    equation: Equation, degree: int, top: float, largest_residual: float = _LARGEST_RESIDUAL
) -> Panels:
    """Return solved panels of width `PANEL`, up to s = `top`."""
    panels = Panels.none(equation, degree)
    for _ in range(math.ceil(math.log(top / equation.start) / PANEL + _ROOM_AT_TOP)):
        panels, residual = panels.extended(equation, PANEL, _ROOT_TOLERANCE)
        if not residual < largest_residual:
            raise RuntimeError(f"collocation did not converge below ln s = {panels.ends[-1]:.3g}")
    return panels


def per_sample_rule(s: float, bottom: float, discount: float, halvings: int) -> Quadrature:
    """Return the rule for ∫ r⁻² exp(discount·(1/s - 1/r)) ... dr.

    For r > s/2 its panels are graded in sd. From there down to `bottom` they are even in ln r.
    """
    panels = math.ceil(math.log(s / 2 / bottom) / PANEL)
    log_r, step = gauss(np.linspace(math.log(bottom), math.log(s / 2), panels + 1), GAUSS_POINTS)
    r, sd, weight = Quadrature.joined(
        Quadrature.near(s, math.sqrt(s / 2), halvings, GAUSS_POINTS),
        Quadrature.far(s, np.exp(log_r), np.exp(log_r) * step),
        Quadrature.far(s, *gauss(np.array([0, bottom]), GAUSS_POINTS)),
    )
    return Quadrature(r, sd, weight / r**2 * np.exp(-discount * sd**2 / (r * s)))


def mass_within(x: Array, h: Array) -> Array:
    """Return P(|x + Z| < h) for x ≥ 0, by a Taylor series where the difference would cancel."""
    x2, h2 = np.minimum(x, _FAR) ** 2, h**2
    correction = 1 + h2 * (x2 - 1) / 6 + h2**2 * (x2**2 - 6 * x2 + 3) / 120
    return np.where(h < _NARROW, 2 * h * density(x) * correction, ndtr(h - x) - ndtr(-h - x))
