"""The tabled problems by integral equations: a check that shares only the small-s series.

With sd = √(s - r), a standard normal Z and integrals over 0 < r < s:

    undiscounted  premium(w, s) = √s·Ψ(|w|/√s) - ∫ r⁻² P(|w + sd·Z| < b(r)) dr,
    discounted    value(w, s) = ∫ r⁻² exp(1/s - 1/r) E[w + sd·Z; w + sd·Z > b(r)] dr.

Smooth pasting at w = b(s) turns each into a Volterra equation for b. It is solved by polynomial
collocation for ln b on panels of ln s, so the error falls exponentially with the degree.
"""

import math
from typing import NamedTuple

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
#: Below these s, for the undiscounted and the discounted problem, five terms of the series are
#: exact to rounding, and the integrals cancel.
_SERIES_UP_TO = {False: 0.05, True: 1e-3}
_NUDGE = 0.01  # In ln s: the step of the slope behind a panel's first guess, and room at the top.
_ON_THE_END = 1e-12  # Of a panel.
_ROOT_TOLERANCE, _LARGEST_RESIDUAL = 1e-13, 1e-10
_HALVINGS = 18  # Of the panels towards r = s. The last is then far narrower than any boundary.
#: The quadrature's last panel, from 0, ends where the integrand has died out: at this r if it is
#: discounted, and otherwise at this share of s or of 1.
_DISCOUNTED_AWAY, _NEGLIGIBLE_SHARE = 0.01, 1e-3
_NARROW, _FAR = 2e-3, 40  # Standard deviations: where a series is exact, and a density is 0.


class _Rules(NamedTuple):
    """The quadratures for several s, end to end. `owner` says which each node is for."""

    r: Array
    sd: Array
    weight: Array
    owner: np.ndarray

    @classmethod
    def of(cls, rules: list[tuple[Array, Array, Array]]) -> "_Rules":
        r, sd, weight = map(np.concatenate, zip(*rules, strict=True))
        sizes = [len(nodes) for nodes, _, _ in rules]
        return cls(r, sd, weight, np.repeat(np.arange(len(rules)), sizes))


class IntegralSolution:
    """The boundary and premium of a tabled problem, up to the top of the tables' range."""

    def __init__(self, problem: Problem, degree: int) -> None:
        self._discounted = problem.is_open
        self._series = series(problem, _SERIES_TERMS)
        self._start = _SERIES_UP_TO[self._discounted]
        panels = math.ceil(math.log(S_RANGE[1] / self._start) / PANEL + _NUDGE)
        self._coefficients = np.zeros((panels, degree + 1))
        for panel in range(panels):
            checkpoint()
            self._solve_panel(panel)

    def boundary(self, s: Array) -> Array:
        """b(s) or b1(s)."""
        x = np.log(np.maximum(s, self._start) / self._start) / PANEL
        # A panel owns its right end, so that it never looks at the next, unsolved one.
        panel = np.maximum(np.ceil(x - _ON_THE_END).astype(int) - 1, 0)
        terms = np.moveaxis(self._coefficients[panel], -1, 0)
        solved = np.exp(chebyshev.chebval(2 * (x - panel) - 1, terms, tensor=False))
        return np.where(s > self._start, solved, self._series.boundary(np.minimum(s, self._start)))

    def premium(self, w: Array, s: float) -> Array:
        """The premium at points `w` inside the continuation region."""
        if s <= self._start:
            return self._series.premium(w, s)
        r, sd, weight = self._quadrature(s)
        b, x = self.boundary(r), w[:, None]
        if not self._discounted:
            inside = _mass(np.abs(x) / sd, b / sd)
            return option_value(np.abs(w), math.sqrt(s)) - (inside * weight).sum(axis=1)
        # For w > 0 the reward w = ∫ r⁻² exp(1/s - 1/r) w dr is subtracted under the integral.
        score = (x - b) / sd
        partial = sd * density(score) - np.abs(x) * ndtr(np.where(x > 0, -score, score))
        return (partial * weight).sum(axis=1)

    def _solve_panel(self, panel: int) -> None:
        """Find ln b at Chebyshev's points. At the first, it is known from the panel before."""
        degree = self._coefficients.shape[1] - 1
        x = chebyshev.chebpts2(degree + 1)
        to_coefficients = np.linalg.inv(chebyshev.chebvander(x, degree))
        points = self._start * np.exp(PANEL * (panel + (x + 1) / 2))
        first, s = points[0], points[1:]
        behind, left = np.log(self.boundary(first * np.array([math.exp(-_NUDGE), 1.0])))
        rules = _Rules.of([self._quadrature(point) for point in s])
        b, is_unknown = self.boundary(np.minimum(rules.r, first)), rules.r > first

        def mismatch(log_b: Array) -> Array:
            self._coefficients[panel] = to_coefficients @ np.append(left, log_b)
            b[is_unknown] = self.boundary(rules.r[is_unknown])
            return self._pasting(s, np.exp(log_b), rules, b)

        guess = left + (left - behind) / _NUDGE * np.log(s / first)
        residual = np.abs(mismatch(root(mismatch, guess, tol=_ROOT_TOLERANCE).x)).max()
        if not residual < _LARGEST_RESIDUAL:
            raise RuntimeError(f"collocation did not converge near s = {first:.3g}")

    def _pasting(self, s: Array, at_s: Array, rules: _Rules, b: Array) -> Array:
        """The log-ratio of the smooth-pasting equation's sides. `b` is the boundary at each r."""
        _, sd, weight, owner = rules
        w = at_s[owner]
        score = (w - b) / sd
        if self._discounted:
            gain = np.bincount(owner, weight * ndtr(-score))
            loss = np.bincount(owner, weight * b * density(score) / sd)
        else:
            gain = ndtr(-at_s / np.sqrt(s))
            loss = np.bincount(owner, -weight * density(score) * np.expm1(-2 * w * b / sd**2) / sd)
        return np.log(gain / loss)

    def _quadrature(self, s: float) -> tuple[Array, Array, Array]:
        """Nodes r, their sd, and weights that include r⁻² and the discount factor.

        For r > s/2 the panels are graded in sd, which removes the 1/sd singularity. Below, they
        are uniform in ln r, down to where the integrand has died out.
        """
        sd, d_sd = gauss(
            np.append(0, math.sqrt(s / 2) * 0.5 ** np.arange(_HALVINGS, -1, -1)), _GAUSS_POINTS
        )
        bottom = min(s / 4, _DISCOUNTED_AWAY) if self._discounted else _NEGLIGIBLE_SHARE * min(s, 1)
        panels = math.ceil(math.log(s / 2 / bottom) / PANEL)
        log_r, d_log_r = gauss(
            np.linspace(math.log(bottom), math.log(s / 2), panels + 1), _GAUSS_POINTS
        )
        head, d_head = gauss(np.array([0, bottom]), _GAUSS_POINTS)
        far = np.concatenate([np.exp(log_r), head])
        r, sd_all = np.append(s - sd**2, far), np.append(sd, np.sqrt(s - far))
        weight = np.concatenate([2 * sd * d_sd, np.exp(log_r) * d_log_r, d_head]) / r**2
        if self._discounted:
            weight *= np.exp(-(sd_all**2) / (r * s))
        return r, sd_all, weight


def _mass(x: Array, h: Array) -> Array:
    """P(|x + Z| < h). For a narrow interval a Taylor series avoids the cancellation."""
    x2, h2 = np.minimum(x, _FAR) ** 2, h**2
    correction = 1 + h2 * (x2 - 1) / 6 + h2**2 * (x2**2 - 6 * x2 + 3) / 120
    return np.where(h < _NARROW, 2 * h * density(x) * correction, ndtr(h - x) - ndtr(-h - x))
