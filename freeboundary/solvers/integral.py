"""The tabled problems by integral equations: a check on the lattice that shares nothing with it.

With τ = √(s - r), a standard normal Z and integrals over 0 < r < s:

    undiscounted  premium(w, s) = √s·Ψ(|w|/√s) - ∫ r⁻² P(|w + τZ| < b(r)) dr,
    discounted    value(w, s) = ∫ r⁻² exp(1/s - 1/r) E[w + τZ; w + τZ > b(r)] dr.

Smooth pasting at w = b(s) turns each into a Volterra equation for b. It is solved by polynomial
collocation for ln b on panels of ln s, so the error falls exponentially with the degree.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import root
from scipy.special import ndtr

from .._support.arguments import Array
from .._support.normal import density, option_value
from .._support.quadrature import gauss
from .._support.threads import checkpoint
from ..problems.series import series
from ..problems.standardized import S_RANGE, Problem

PANEL = 0.7  # Width in ln s.
_GAUSS_POINTS = 16
_SERIES_TERMS = 5


class IntegralSolution:
    """The boundary and premium of a tabled problem, up to the top of the tables' range."""

    def __init__(self, problem: Problem, degree: int) -> None:
        self._discounted = problem.is_open
        self._series = series(problem, _SERIES_TERMS)
        # Below this, five terms of the series are exact to rounding, and the integrals cancel.
        self._start = 1e-3 if self._discounted else 0.05
        panels = math.ceil(math.log(S_RANGE[1] / self._start) / PANEL + 0.01)
        self._coefficients = np.zeros((panels, degree + 1))
        for panel in range(panels):
            checkpoint()
            self._solve_panel(panel)

    def boundary(self, s: Array) -> Array:
        """b(s) or b1(s)."""
        x = np.log(np.maximum(s, self._start) / self._start) / PANEL
        # A panel owns its right end, so that it never looks at the next, unsolved one.
        panel = np.maximum(np.ceil(x - 1e-12).astype(int) - 1, 0)
        terms = np.moveaxis(self._coefficients[panel], -1, 0)
        solved = np.exp(chebyshev.chebval(2 * (x - panel) - 1, terms, tensor=False))
        return np.where(s > self._start, solved, self._series.boundary(np.minimum(s, self._start)))

    def premium(self, w: Array, s: float) -> Array:
        """The premium at points `w` inside the continuation region."""
        if s <= self._start:
            return self._series.premium(w, s)
        r, tau, weight = self._quadrature(s)
        b, x = self.boundary(r), w[:, None]
        if not self._discounted:
            inside = _mass(np.abs(x) / tau, b / tau)
            return option_value(np.abs(w), math.sqrt(s)) - (inside * weight).sum(axis=1)
        # For w > 0 the reward w = ∫ r⁻² exp(1/s - 1/r) w dr is subtracted under the integral.
        d = (x - b) / tau
        partial = tau * density(d) - np.abs(x) * ndtr(np.where(x > 0, -d, d))
        return (partial * weight).sum(axis=1)

    def _solve_panel(self, panel: int) -> None:
        degree = self._coefficients.shape[1] - 1
        x = chebyshev.chebpts2(degree + 1)
        s = self._start * np.exp(PANEL * (panel + (x + 1) / 2))
        to_coefficients = np.linalg.inv(chebyshev.chebvander(x, degree))
        rules = [self._quadrature(point) for point in s[1:]]
        r, tau, weight = map(np.concatenate, zip(*rules, strict=True))
        owner = np.repeat(np.arange(degree), [len(rule[0]) for rule in rules])
        behind, left = np.log(self.boundary(s[0] * np.array([math.exp(-0.01), 1.0])))
        b, current = self.boundary(np.minimum(r, s[0])), r > s[0]

        def mismatch(log_b: Array) -> Array:
            """The log-ratio of the two sides of the smooth-pasting equation."""
            self._coefficients[panel] = to_coefficients @ np.append(left, log_b)
            b[current] = self.boundary(r[current])
            w = np.exp(log_b)[owner]
            d = (w - b) / tau
            if self._discounted:
                gain = np.bincount(owner, weight * ndtr(-d))
                loss = np.bincount(owner, weight * b * density(d) / tau)
            else:
                gain = ndtr(-np.exp(log_b) / np.sqrt(s[1:]))
                loss = np.bincount(
                    owner, -weight * density(d) * np.expm1(-2 * w * b / tau**2) / tau
                )
            return np.log(gain / loss)

        guess = left + (left - behind) / 0.01 * np.log(s[1:] / s[0])
        residual = np.abs(mismatch(root(mismatch, guess, tol=1e-13).x)).max()
        if not residual < 1e-10:
            raise RuntimeError(f"collocation did not converge near s = {s[0]:.3g}")

    def _quadrature(self, s: float) -> tuple[Array, Array, Array]:
        """Nodes r, their τ, and weights that include r⁻² and the discount factor.

        For r > s/2 the panels are graded in τ, which also removes the 1/τ singularity. Below, they
        are uniform in ln r, down to where the integrand has died out.
        """
        tau, d_tau = gauss(
            np.append(0, math.sqrt(s / 2) * 0.5 ** np.arange(18, -1, -1)), _GAUSS_POINTS
        )
        bottom = min(s / 4, 0.01) if self._discounted else 1e-3 * min(s, 1)
        panels = math.ceil(math.log(s / 2 / bottom) / PANEL)
        log_r, d_log_r = gauss(
            np.linspace(math.log(bottom), math.log(s / 2), panels + 1), _GAUSS_POINTS
        )
        head, d_head = gauss(np.array([0, bottom]), _GAUSS_POINTS)
        far = np.concatenate([np.exp(log_r), head])
        r, tau_all = np.append(s - tau**2, far), np.append(tau, np.sqrt(s - far))
        weight = np.concatenate([2 * tau * d_tau, np.exp(log_r) * d_log_r, d_head]) / r**2
        if self._discounted:
            weight *= np.exp(-(tau_all**2) / (r * s))
        return r, tau_all, weight


def _mass(x: Array, h: Array) -> Array:
    """P(|x + Z| < h). For a narrow interval a Taylor series avoids the cancellation."""
    x2, h2 = np.minimum(x, 40) ** 2, h**2
    correction = 1 + h2 * (x2 - 1) / 6 + h2**2 * (x2**2 - 6 * x2 + 3) / 120
    return np.where(h < 2e-3, 2 * h * density(x) * correction, ndtr(h - x) - ndtr(-h - x))
