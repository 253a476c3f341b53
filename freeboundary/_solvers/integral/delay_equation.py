"""The one boundary of an open region when results arrive late, by an integral equation.

Such a region is dozens of its boundary's lengths wide, so the lattice finds that boundary slowly.
Let G be what stopping pays, x = w - floor, d the deviation of the move in flight, and
s = r + horizon. Going on at (w, r) then loses, per unit of r,

    h = G/s² - φ(x/d) / (2d·(1 + s·delay)²),

and the premium is -∫ exp(1/s(τ) - 1/s(r)) E[h(W, r); W < b(r)] dr, over 0 < r < τ, where W is
normal with mean w and variance τ - r. Smooth pasting says that its slope is 0 at w = b(τ). That is
solved by collocation on panels of ln τ, each of which is halved until its polynomial has converged.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from ..._problems.standardized import Problem
from ..._support.arguments import Array
from ..._support.cache import SOLVED
from ..._support.interpolation import ROUNDING
from ..._support.normal import both_below, density
from ..._support.quadrature import gauss
from .collocation import Collocation, Panels, Quadrature

_DEGREE = 9
_WIDEST, _NARROWEST = 2.0, 1 / 16  # These limit a panel's width in ln τ.
#: This limits a panel's last coefficients and its residual, relative to the boundary's natural
#: length.
_TOLERANCE = 5e-7
_ROOM_TO_WIDEN = 100.0  # If error < _TOLERANCE/_ROOM_TO_WIDEN, the next panel is twice as wide.
_ROOT_TOLERANCE = 1e-10
#: The panels begin at τ = _START·(the time in which the region forms). Before that, the limit as
#: τ → 0 has a relative error of about _START.
_START = 1e-8
#: Near a horizon, b = (the zero of h) + _OPENING·√τ, as for an American call.
_OPENING = 0.638833
#: A boundary more deviations than this below the fallback plunges, and next to no path returns.
_DEEPEST = 4.5
_GAUSS_POINTS = 8
_ROUNDING_EXPONENT = 36.0  # What is discounted by exp(-36) is lost in rounding.
_FINEST = 1 / 8  # The quadrature's panel next to r = τ is this share of the shortest length.
_LAST_SHARE = 1e-4  # Its panel next to r = 0 is this share of τ or of the horizon.


class LateBoundary:
    """The boundary b(τ), solved as far as it is asked for. It is its own `Equation`."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        if problem.horizon:
            self.start = _START * min(problem.horizon, float(problem.in_flight(0.0))) ** 2
            self._limit = self._break_even()
        else:
            self.start = _START * min(1.0, -problem.floor or 1.0)
            self._limit = self._frozen(self.start) / self.start

    def __call__(self, tau: Array) -> Array:
        """Return the boundary at each τ > 0, or NaN beyond the panels that could be solved."""
        panels = self._panels_for(tau)
        last = math.exp(panels.ends[-1]) if len(panels.series) else 0.0
        return np.where(tau <= last, self._continued(panels, tau), np.nan)

    def continued(self, tau: Array) -> Array:
        """Return the boundary, continued beyond the solved panels like its natural length."""
        return self._continued(self._panels_for(tau), tau)

    def early(self, tau: Array) -> Array:
        """Return the boundary's limiting form as τ → 0."""
        if self._problem.horizon:
            return self._limit + _OPENING * np.sqrt(tau[None])
        return self._limit * tau[None]

    def to_smooth(self, boundaries: Array, tau: Array) -> Array:
        """Return the boundary over its natural length."""
        return boundaries / self._length(tau)

    def from_smooth(self, smooth: Array, tau: Array) -> Array:
        return smooth * self._length(tau)

    def quadrature(self, tau: float) -> Quadrature:
        return _quadrature(self._problem, tau)

    def residual(self, points: Collocation, at_tau: Array, at_r: Array) -> Array:
        """Return the premium's slope at the boundary, relative to the size of its terms."""
        (at_points,), (b,) = at_tau, at_r
        inside, at_edge = _slope_terms(self._problem, at_points[points.owner], b, points.rule)
        return points.integral(inside - at_edge) / points.integral(np.abs(inside) + np.abs(at_edge))

    def _continued(self, panels: Panels, tau: Array) -> Array:
        known = np.minimum(tau, math.exp(panels.ends[-1]))
        return panels.at(self, known)[0] * self._length(tau) / self._length(known)

    def _length(self, tau: Array) -> Array:
        """Return the boundary's natural length: s while that is small, and √s once it is large."""
        s = tau + self._problem.horizon
        return s / np.sqrt(1 + s)

    def _break_even(self) -> float:
        """Return the zero of h at the horizon, which is the boundary's limit there."""
        return self._zero_of(lambda w: float(_loss(self._problem, w, 0.0)), 0.0)

    def _frozen(self, tau: float) -> float:
        """Return the boundary if s stood still, below which the value falls like exp(√2·w/s)."""
        problem = self._problem
        spread = float(problem.in_flight(tau))

        def mismatch(w: float) -> float:
            slope = ndtr((w - problem.floor) / spread)
            return float(problem.on_stopping(w, tau) - slope * tau / math.sqrt(2))

        return self._zero_of(mismatch, tau)

    def _zero_of(self, rising: Callable[[float], float], tau: float) -> float:
        """Return the zero of a `rising` function, or a place that is too deep if it is lower."""
        problem, s = self._problem, tau + self._problem.horizon
        spread = float(problem.in_flight(tau))
        low = problem.floor - 2 * _DEEPEST * spread
        if rising(low) >= 0:
            return low
        return float(brentq(rising, low, s + 2 * _DEEPEST * spread, xtol=ROUNDING * spread))

    def _panels_for(self, tau: Array) -> Panels:
        """Add panels until they cover every τ, or until the next cannot be solved."""
        key, log_tau = ("late boundary", self._problem), math.log(tau.max(initial=self.start))
        panels, width = SOLVED.get(key) or (Panels.none(self, _DEGREE), _WIDEST)
        while panels.ends[-1] <= log_tau and width >= _NARROWEST and not self._is_too_deep(panels):
            longer, residual = panels.extended(self, width, _ROOT_TOLERANCE)
            error = max(residual, np.abs(longer.series[-1, :, -2:]).sum())
            if error > _TOLERANCE:
                width /= 2
            else:
                panels = longer
                width = min(2 * width, _WIDEST) if error < _TOLERANCE / _ROOM_TO_WIDEN else width
            SOLVED.put(key, (panels, width))
        return panels

    def _is_too_deep(self, panels: Panels) -> bool:
        last = np.exp(panels.ends[-1:])
        height = panels.at(self, last).item() - self._problem.floor
        return bool(height < -_DEEPEST * self._problem.in_flight(last.item()))


def _loss(problem: Problem, w: Array | float, r: Array | float) -> Array:
    """Return h(w, r), the loss per unit of r that the module's docstring defines."""
    s, spread = r + problem.horizon, problem.in_flight(r)
    gain = density((w - problem.floor) / spread) / (2 * spread * (1 + s * problem.delay) ** 2)
    return problem.on_stopping(w, r) / s**2 - gain


def _slope_terms(problem: Problem, w: Array, b: Array, rule: Quadrature) -> tuple[Array, Array]:
    """Return (E[∂h/∂w; W < b], h(b)·W's density at b), whose gap is the slope of E[h; W < b]."""
    r, sd, _ = rule
    s, spread = r + problem.horizon, problem.in_flight(r)
    mean, edge, total = w - problem.floor, b - problem.floor, np.hypot(sd, spread)
    z, score = mean / total, (b - w) / sd
    of_reward = both_below(z, score, -sd / total, spread / total) / s**2
    # Weighted by the gain's bell, W is normal again, with a lesser mean and deviation.
    narrowed = sd * spread / total
    bell_score = (edge - mean * (spread / total) ** 2) / narrowed
    bell_slope = density(z) / total**2 * (sd / spread * density(bell_score) - z * ndtr(bell_score))
    of_gain = bell_slope / (2 * (1 + s * problem.delay) ** 2)
    return of_reward - of_gain, _loss(problem, b, r) * density(score) / sd


def _quadrature(problem: Problem, tau: float) -> Quadrature:
    """Return the rule for the integral at τ, which ends where the discount has left nothing.

    For r > τ/2 the panels are graded in sd, which removes the 1/sd singularity. Below that, they
    are even in ln r.
    """
    horizon, s = problem.horizon, tau + problem.horizon
    remembered = (
        _ROUNDING_EXPONENT * s**2 / (1 + _ROUNDING_EXPONENT * s)
    )  # At this τ - r the discount has left nothing.
    widest = math.sqrt(min(tau / 2, remembered))
    finest = _FINEST * min(widest, s, float(problem.in_flight(tau)))
    halvings = math.ceil(math.log2(widest / finest))
    rule = Quadrature.near(tau, widest, halvings, _GAUSS_POINTS)
    if remembered > tau / 2:
        bottom = max(tau - remembered, _LAST_SHARE * min(tau, horizon))
        edges = np.geomspace(bottom, tau / 2, math.ceil(math.log(tau / 2 / bottom)) + 1)
        far = gauss(np.append(0, edges) if horizon else edges, _GAUSS_POINTS)
        rule = Quadrature.joined(rule, Quadrature.far(tau, *far))
    return rule._replace(weight=rule.weight * np.exp(-(rule.sd**2) / ((rule.r + horizon) * s)))
