"""Closed-form approximations of the two boundaries.

`freeboundary.measure_approximation` says how good each is, and `docs/approximations.md` has the
figures. All take s ≥ 0 and broadcast. Ours also take a scalar inside `numba.njit` code, and
so this module imports Numba.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._support.arguments import Array, Values, unwrap, variance
from ._support.interpolation import horner
from ._support.jit import compile_from, jitable, register
from ._support.labels import elementwise
from ._support.signatures import of_s

__all__ = [
    "brezzi_lai",
    "chick_frazier",
    "chick_gans",
    "discounted_boundary",
    "undiscounted_boundary",
]


@of_s
@elementwise
def chick_frazier(s: ArrayLike) -> Values:
    """The undiscounted boundary by Chick & Frazier (2012), equation (16).

    Examples
    --------
    >>> from freeboundary.approximations import chick_frazier
    >>> round(chick_frazier(10), 3)
    5.133
    """
    pieces = [
        lambda s: 0.233 * s**2,
        lambda s: 0.00537 * s**4 - 0.06906 * s**3 + 0.3167 * s**2 - 0.02326 * s,
        lambda s: 0.705 * np.sqrt(s) * np.log(s),
        lambda s: 0.642 * np.sqrt(s * (2 * np.log(s)) ** 1.4 - math.log(32 * math.pi)),
    ]
    return _piecewise(s, (1, 3, 40), pieces)


@of_s
@elementwise
def chick_gans(s: ArrayLike) -> Values:
    """The discounted boundary by Chick & Gans (2007), equation (EC.14)."""
    pieces = [
        lambda s: s / math.sqrt(2),
        lambda s: np.exp(-0.02645 * np.log(s) ** 2 + 0.89106 * np.log(s) - 0.4873),
        _chang_lai,
    ]
    return _piecewise(s, (1 / 7, 100), pieces)


@of_s
@elementwise
def brezzi_lai(s: ArrayLike) -> Values:
    """The discounted boundary by Brezzi & Lai (2002), as in Chick & Gans (2007), (EC.13).

    This is b(s) itself; the paper prints b(s)/√s.
    """
    pieces = [
        lambda s: s / math.sqrt(2),
        lambda s: 0.49 * np.sqrt(s) - 0.11,
        lambda s: 0.63 * np.sqrt(s) - 0.26,
        lambda s: 0.77 * np.sqrt(s) - 0.58,
        _chang_lai,
    ]
    return _piecewise(s, (0.2, 1, 5, 15), pieces)


# Coefficients in rising powers of L = ln(1 + s), from `python -m validation.fit_closed_forms`.
# Each numerator's two ends are set by the limits as s → 0 and s → ∞. The optimum is flat, so a
# refit may change the last digits, and not the error.
_UNDISCOUNTED = (
    (0.0, 0.25, 0.0532147, 0.167975, 0.042162, 0.0153123 * math.sqrt(3)),
    (1.0, -0.518422, 0.591089, 0.0660708, 0.0343055, 0.0153123),
)
_DISCOUNTED = (
    (math.sqrt(0.5), 1.96183, 0.301172, 0.0864622, 0.00737296 * math.sqrt(2)),
    (1.0, 2.78429, 0.234, 0.0781397, 0.00737296),
)


@of_s
@elementwise
def undiscounted_boundary(s: ArrayLike) -> Values:
    """The undiscounted boundary within 0.1%, as one smooth, increasing formula.

    It is √(s·L) times a rational function of L = ln(1 + s), and tends to s²/4 and √(3s·ln s).
    """
    return _rational(s, *_UNDISCOUNTED)


@of_s
@elementwise
def discounted_boundary(s: ArrayLike) -> Values:
    """The discounted boundary within 0.1%, as one smooth, increasing formula.

    It is √(s·L) times a rational function of L = ln(1 + s), and tends to s/√2 and √(2s·ln s).
    """
    return _rational(s, *_DISCOUNTED)


def _rational(s: ArrayLike, numerator: Sequence[float], denominator: Sequence[float]) -> Values:
    return unwrap(_formula(variance(s), numerator, denominator))


@jitable
def _formula(s: Any, numerator: Sequence[float], denominator: Sequence[float]) -> Any:
    log = np.log1p(np.minimum(s, 1e308))
    return np.sqrt(s) * np.sqrt(log) * horner(numerator, log) / horner(denominator, log)


compile_from(lambda: lambda s: _formula(s, _UNDISCOUNTED[0], _UNDISCOUNTED[1]))(
    undiscounted_boundary
)
compile_from(lambda: lambda s: _formula(s, _DISCOUNTED[0], _DISCOUNTED[1]))(discounted_boundary)
register()  # A user's kernel may call them before any of ours has been compiled.


def _chang_lai(s: Array) -> Array:
    return np.sqrt(s) * np.sqrt(2 * np.log(s) - np.log(np.log(s)) - math.log(16 * math.pi))


def _piecewise(
    s: ArrayLike, joins: tuple[float, ...], pieces: Sequence[Callable[[Array], Array]]
) -> Values:
    """Each piece owns its right end. Infinity and NaN pass through."""
    s = variance(s)
    index = np.where(np.isfinite(s), np.searchsorted(joins, s), -1)
    return unwrap(np.piecewise(s, [index == i for i in range(len(pieces))], [*pieces, lambda s: s]))
