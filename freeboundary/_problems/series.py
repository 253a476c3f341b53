"""Small-s series of the two tabled problems, to any order.

Undiscounted: with y = w/s² and ε = s³, the premium for w ≥ 0 is s² Σ εᵏ Pₖ(y), where

    P₀ = (y - 1/4)²,    P''ₖ₊₁ = 2·((3k + 2)·Pₖ - 2y·P'ₖ),    P'ₖ₊₁(0) = 0.

Discounted: with y = w/s and ε = s, the value is s·exp(√2·y - s·y²/2) Σ εᵏ Pₖ(y), where

    P₀ = 1/(e√2),    P''ₖ₊₁/2 + √2·P'ₖ₊₁ = (k + 3/2)·Pₖ.

At each order, value matching fixes the constant of Pₖ and smooth pasting the boundary's
coefficient. Both series are asymptotic, and good to about 1e-9 up to `limit`.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from .._support.arguments import Array
from .standardized import Problem

ROOT2 = math.sqrt(2)
_TERMS = 20


@dataclass(frozen=True)
class Series:
    """The boundary and premium of a tabled problem for small s."""

    discounted: bool
    limit: float
    boundary_terms: Array
    polynomials: list[Polynomial]

    def boundary(self, s: ArrayLike) -> Array:
        """Return the boundary, b(s) or b1(s)."""
        unit, epsilon = self._scales(s)
        return unit * polyval(epsilon, self.boundary_terms)

    def premium(self, w: ArrayLike, s: ArrayLike) -> Array:
        """Return the value less max(w, 0)."""
        w = np.asarray(w, float) if self.discounted else np.abs(w)
        unit, epsilon = self._scales(s)
        boundary = self.boundary(s)
        y = np.minimum(w, boundary) / unit
        total = unit * sum(epsilon**k * p(y) for k, p in enumerate(self.polynomials))
        if self.discounted:
            total = total * np.exp(ROOT2 * y - epsilon * y**2 / 2) - np.maximum(w, 0)
        return np.where(w < boundary, np.maximum(total, 0), 0.0)

    def _scales(self, s: ArrayLike) -> tuple[Array, Array]:
        s = np.asarray(s, float)
        return (s, s) if self.discounted else (s**2, s**3)


@functools.cache
def series(problem: Problem, terms: int = _TERMS) -> Series:
    """Return the series of `UNDISCOUNTED` or `DISCOUNTED`."""
    if problem.is_open:
        first = Polynomial([1 / (math.e * ROOT2)])
        # The obstacle y·exp(-√2·y) has curvature -√2/e where it touches P₀.
        expansion = _expand(first, 1 / ROOT2, ROOT2 / math.e, _next_discounted, _obstacle, terms)
        return Series(True, 0.025, *expansion)
    first = Polynomial([-0.25, 1]) ** 2
    return Series(False, 0.55, *_expand(first, 0.25, 2.0, _next_undiscounted, None, terms))


def discounted_error(w: Array, s: Array, boundary: Array) -> Array:
    """Return 1 - pcs for the discounted problem as s → 0.

    The boundary for the sum of the samples is then level, so the reflection principle applies.
    """
    exponent = 2 * boundary * (boundary - w) / s
    return np.exp(exponent + log_ndtr((w - 2 * boundary) / np.sqrt(s)))


def _expand(
    first: Polynomial,
    contact: float,
    curvature: float,
    successor: Callable[[Polynomial, int], Polynomial],
    obstacle: Callable[[Array], tuple[Array, Array]] | None,
    terms: int,
) -> tuple[Array, list[Polynomial]]:
    """Make Σ εᵏ Pₖ(y) touch the obstacle (0 if None) at y = Σ εᵏ yₖ, order by order."""
    y, polynomials = np.array([contact]), [first]
    for order in range(1, terms):
        y = np.append(y, 0.0)
        polynomials.append(successor(polynomials[-1], order - 1))
        gap = sum(_compose(p, y)[order - k] for k, p in enumerate(polynomials))
        slope = sum(_compose(p.deriv(), y)[order - k] for k, p in enumerate(polynomials))
        if obstacle is not None:
            height, gradient = obstacle(y)
            gap, slope = gap - height[order], slope - gradient[order]
        polynomials[-1] -= gap
        y[order] = -slope / curvature
    return y, polynomials


def _next_undiscounted(p: Polynomial, k: int) -> Polynomial:
    return (2 * ((3 * k + 2) * p - Polynomial([0, 2]) * p.deriv())).integ(2)


def _next_discounted(p: Polynomial, k: int) -> Polynomial:
    slope = sum((p.deriv(j) * (-0.5 / ROOT2) ** j for j in range(k + 1)), Polynomial([0]))
    return (slope * (k + 1.5) / ROOT2).integ()


def _obstacle(y: Array) -> tuple[Array, Array]:
    """Return y·exp(-√2·y + ε·y²/2) and its derivative in y, as series in ε."""
    squared = np.append(0.0, _multiply(y, y)[:-1])
    exponent = squared / 2 - ROOT2 * y
    first, exponent[0] = exponent[0], 0.0
    taylor = Polynomial([1 / math.factorial(k) for k in range(len(y))])
    factor = math.exp(first) * _compose(taylor, exponent)
    return _multiply(y, factor), factor + _multiply(squared - ROOT2 * y, factor)


def _multiply(a: Array, b: Array) -> Array:
    return np.convolve(a, b)[: len(a)]


def _compose(p: Polynomial, y: Array) -> Array:
    """Return p(y) for a power series y, truncated to y's length."""
    result = np.zeros_like(y)
    for coefficient in p.coef[::-1]:
        result = _multiply(result, y)
        result[0] += coefficient
    return result
