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
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import brentq, root
from scipy.special import ndtr

from .._support.arguments import Array
from .._support.interpolation import ROUNDING
from .._support.normal import both_below, density
from .._support.quadrature import gauss
from .._support.threads import checkpoint
from ..problems.standardized import Problem

_DEGREE = 9
_POINTS = chebyshev.chebpts2(_DEGREE + 1)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))
_WIDEST, _NARROWEST = 2.0, 1 / 16  # Of a panel, in ln τ.
#: Of a panel's last coefficients and of its residual, relative to the boundary's natural length.
_TOLERANCE = 5e-7
_ROOM_TO_WIDEN = 100.0  # With an error this many times less, the next panel is twice as wide.
_ROOT_TOLERANCE = 1e-10
#: The panels begin at this share of the time in which the region forms. Before that, the limit as
#: τ → 0 is good to about as much.
_START = 1e-8
#: Near a horizon the boundary is this many √τ beyond the zero of h at first, as a call's is.
_OPENING = 0.638833
#: Deviations below the fallback. Any lower, the boundary plunges, and next to no path returns.
_DEEPEST = 4.5
_GAUSS_POINTS = 8
_FORGOTTEN = 36.0  # Of the discount's exponent. Anything later is lost in rounding.
_FINEST = 1 / 8  # Of the shortest length: the quadrature's panel next to r = τ.
_LAST_SHARE = 1e-4  # Of τ or of the horizon: its panel next to r = 0.
_NUDGE = 0.01  # In ln τ: the step of the slope behind a panel's first guess.


class _Quadrature(NamedTuple):
    """Nodes r, sd = √(τ - r), and weights that include the discount."""

    r: Array
    sd: Array
    weight: Array


class LateBoundary:
    """b(τ), solved as far as it is asked for. No answer depends on what was asked before."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        horizon = problem.horizon
        if horizon:
            self._start = _START * min(horizon, float(problem.in_flight(0.0))) ** 2
            self._limit = self._break_even()
        else:
            self._start = _START * min(1.0, -problem.floor or 1.0)
            self._limit = self._frozen(self._start) / self._start
        self._ends = [math.log(self._start)]
        self._coefficients: list[Array] = []
        self._width = _WIDEST

    def __call__(self, tau: Array) -> Array:
        """The boundary at each τ > 0, or NaN beyond the panels that could be solved."""
        self._extend(math.log(tau.max(initial=self._start)))
        last = math.exp(self._ends[-1]) if self._coefficients else 0.0
        return np.where(tau <= last, self.continued(tau), np.nan)

    def continued(self, tau: Array) -> Array:
        """The same, but beyond those panels in proportion to its natural length."""
        self._extend(math.log(tau.max(initial=self._start)))
        known = np.minimum(tau, math.exp(self._ends[-1]))
        return self._evaluate(known) * self._length(tau) / self._length(known)

    def _length(self, tau: Array) -> Array:
        """The boundary's natural length: s while that is small, and √s once it is large."""
        s = tau + self._problem.horizon
        return s / np.sqrt(1 + s)

    def _evaluate(self, tau: Array) -> Array:
        early: Array
        if self._problem.horizon:
            early = self._limit + _OPENING * np.sqrt(tau)
        else:
            early = self._limit * tau
        if not self._coefficients:
            return early
        ends, x = np.array(self._ends), np.log(np.maximum(tau, self._start))
        panel = np.clip(ends.searchsorted(x) - 1, 0, len(ends) - 2)
        within = 2 * (x - ends[panel]) / np.diff(ends)[panel] - 1
        terms = np.array(self._coefficients)[panel].T
        solved = self._length(tau) * chebyshev.chebval(within, terms, tensor=False)
        return np.where(tau > self._start, solved, early)

    def _break_even(self) -> float:
        """The zero of h at the horizon, which is the boundary's limit there."""
        return self._zero_of(lambda w: float(_loss(self._problem, w, 0.0)), 0.0)

    def _frozen(self, tau: float) -> float:
        """The boundary if s stood still. The value then falls off like exp(√2·w/s) below it."""
        problem = self._problem
        spread = float(problem.in_flight(tau))

        def mismatch(w: float) -> float:
            slope = ndtr((w - problem.floor) / spread)
            return float(problem.on_stopping(w, tau) - slope * tau / math.sqrt(2))

        return self._zero_of(mismatch, tau)

    def _zero_of(self, rising: Callable[[float], float], tau: float) -> float:
        """Its one change of sign, or a place that is too deep if it is below that."""
        problem, s = self._problem, tau + self._problem.horizon
        spread = float(problem.in_flight(tau))
        low = problem.floor - 2 * _DEEPEST * spread
        if rising(low) >= 0:
            return low
        return float(brentq(rising, low, s + 2 * _DEEPEST * spread, xtol=ROUNDING * spread))

    def _extend(self, log_tau: float) -> None:
        """Add panels until they cover that τ, or until the next cannot be solved."""
        while self._ends[-1] <= log_tau and self._width >= _NARROWEST and not self._is_too_deep():
            checkpoint()
            error = self._add_panel(self._width)
            if error > _TOLERANCE:
                del self._ends[-1], self._coefficients[-1]
                self._width /= 2
            elif error < _TOLERANCE / _ROOM_TO_WIDEN:
                self._width = min(2 * self._width, _WIDEST)

    def _is_too_deep(self) -> bool:
        last = np.exp(self._ends[-1:])
        height = self._evaluate(last) - self._problem.floor
        return bool(height[0] < -_DEEPEST * self._problem.in_flight(last[0]))

    def _add_panel(self, width: float) -> float:
        """Find b at Chebyshev's points, and its error. The first is known from the panel before."""
        log_first = self._ends[-1]
        tau = np.exp(log_first + width * (_POINTS[1:] + 1) / 2)
        near = np.exp(log_first - np.array([_NUDGE, 0.0]))
        behind, first = self._evaluate(near) / self._length(near)
        rules = [_quadrature(self._problem, point) for point in tau.tolist()]
        rule = _Quadrature(*map(np.concatenate, zip(*rules, strict=True)))
        owner = np.repeat(np.arange(len(tau)), [len(each.r) for each in rules])
        self._ends.append(log_first + width)
        self._coefficients.append(np.zeros(_DEGREE + 1))

        def mismatch(scaled: Array) -> Array:
            self._coefficients[-1] = _TO_COEFFICIENTS @ np.append(first, scaled)
            w = (scaled * self._length(tau))[owner]
            inside, at_edge = _slope_terms(self._problem, w, self._evaluate(rule.r), rule)
            size = np.bincount(owner, rule.weight * (np.abs(inside) + np.abs(at_edge)))
            return np.bincount(owner, rule.weight * (inside - at_edge)) / size

        guess = first + (first - behind) / _NUDGE * (np.log(tau) - log_first)
        with np.errstate(all="ignore"):  # A wild trial gives NaN, and so a narrower panel.
            residual = np.abs(mismatch(root(mismatch, guess, tol=_ROOT_TOLERANCE).x)).max()
        error = max(residual, np.abs(self._coefficients[-1][-2:]).sum())
        return float(error) if np.isfinite(residual) else math.inf


def _loss(problem: Problem, w: Array | float, r: Array | float) -> Array:
    """h(w, r)."""
    s, spread = r + problem.horizon, problem.in_flight(r)
    gain = density((w - problem.floor) / spread) / (2 * spread * (1 + s * problem.delay) ** 2)
    return problem.on_stopping(w, r) / s**2 - gain


def _slope_terms(problem: Problem, w: Array, b: Array, rule: _Quadrature) -> tuple[Array, Array]:
    """E[∂h/∂w; W < b] and h(b) times W's density there. The slope of E[h; W < b] is their gap."""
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


def _quadrature(problem: Problem, tau: float) -> _Quadrature:
    """For r > τ/2 the panels are graded in sd, which removes the 1/sd singularity. Below, they are
    even in ln r. Both end where the discount has left nothing."""
    horizon, s = problem.horizon, tau + problem.horizon
    remembered = _FORGOTTEN * s**2 / (1 + _FORGOTTEN * s)  # The τ - r at which that happens.
    widest = math.sqrt(min(tau / 2, remembered))
    finest = _FINEST * min(widest, s, float(problem.in_flight(tau)))
    halvings = math.ceil(math.log2(widest / finest))
    sd, d_sd = gauss(np.append(0, widest * 0.5 ** np.arange(halvings, -1, -1)), _GAUSS_POINTS)
    r, weight = tau - sd**2, 2 * sd * d_sd
    if remembered > tau / 2:
        bottom = max(tau - remembered, _LAST_SHARE * min(tau, horizon))
        edges = np.geomspace(bottom, tau / 2, math.ceil(math.log(tau / 2 / bottom)) + 1)
        far, d_far = gauss(np.append(0, edges) if horizon else edges, _GAUSS_POINTS)
        r, sd, weight = (
            np.append(r, far),
            np.append(sd, np.sqrt(tau - far)),
            np.append(weight, d_far),
        )
    return _Quadrature(r, sd, weight * np.exp(-(sd**2) / ((r + horizon) * s)))
