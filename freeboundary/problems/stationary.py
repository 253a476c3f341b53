"""The boundaries of any standardized problem while s is small.

The region is then crossed much faster than it moves, so V_s is a small perturbation. Without it,
and with k = √(2·discount)/s, M = cost/discount and ξ = k·(w - lower),

    V + M = M·cosh ξ,    k·(upper - lower) = asinh(1/(M·k)),    upper = √(M² + 1/k²) - M.

The first correction solves V₁'' - k²V₁ = 2·V_s with V₁ = 0 at both ends, and moves each boundary
by -V₁'/V''.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array
from .series import series
from .standardized import DISCOUNTED, UNDISCOUNTED, Problem


def frozen_bounds(problem: Problem, s: ArrayLike) -> tuple[Array, Array]:
    """The boundaries if s stood still. The true region lies inside them."""
    s = np.asarray(s, float)
    if problem.is_symmetric:
        return -(s**2) / (4 * problem.cost), s**2 / (4 * problem.cost)
    length = s / math.sqrt(2 * problem.discount)
    if problem.is_open:
        return np.full_like(s, -np.inf), length
    level = problem.cost / problem.discount
    upper = length**2 / (np.hypot(level, length) + level)
    return upper - length * np.arcsinh(length / level), upper


def frozen_premium(problem: Problem, w: Array, s: float) -> Array:
    """The premium if s stood still."""
    lower, upper = frozen_bounds(problem, s)
    w = np.clip(w, lower, upper)
    if problem.is_symmetric:
        return problem.cost * ((upper - np.abs(w)) / s) ** 2
    k = math.sqrt(2 * problem.discount) / s
    if problem.is_open:
        value = np.exp(k * w - 1) / k
    else:
        value = 2 * problem.cost / problem.discount * np.sinh(k * (w - lower) / 2) ** 2
    return np.where(w < upper, np.maximum(value - np.maximum(w, 0), 0), 0.0)


def slow_bounds(problem: Problem, s: Array) -> tuple[Array, Array]:
    """The boundaries with V_s taken into account, far from any horizon.

    The problem must be scaled so that a lone cost or discount is 1.
    """
    if problem.is_symmetric:
        upper = series(UNDISCOUNTED).boundary(s)
        return -upper, upper
    if problem.is_open:
        return np.full_like(s, -np.inf), series(DISCOUNTED).boundary(s)
    lower, upper = frozen_bounds(problem, s)
    k = math.sqrt(2 * problem.discount) / s
    width = k * (upper - lower)
    # At fixed w, ξ changes at the rate (width - ξ)/s, so V_s = M·sinh ξ·(width - ξ)/s.
    nodes, weights = np.polynomial.legendre.leggauss(24)
    xi = width[:, None] * (nodes + 1) / 2
    source = (xi - width[:, None]) * np.sinh(xi) * weights * (width / (s * k**3))[:, None]
    # Green's function of V₁'' - k²V₁ gives the slope at each end.
    at_lower = (source * np.sinh(width[:, None] - xi)).sum(axis=1) / np.sinh(width)
    at_upper = -(source * np.sinh(xi)).sum(axis=1) / np.sinh(width)
    return lower - at_lower, upper - at_upper / np.cosh(width)
