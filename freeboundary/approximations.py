"""Closed-form approximations of the two boundaries, and of the two value functions.

All take s ≥ 0 and broadcast. They also take scalars inside `numba.njit` code, where a negative s
gives NaN, and so this module imports Numba. `freeboundary validate` prints their errors.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._closed_forms import boundaries, values
from ._support import scalar_library
from ._support.arguments import Array, Values, broadcast, unwrap, variance
from ._support.array_library import NUMPY
from ._support.jit import compile_from, jitable, register
from ._support.labels import elementwise
from ._support.library import Library
from ._support.signatures import of_s, of_state

__all__ = [
    "brezzi_lai",
    "chick_frazier",
    "chick_gans",
    "discounted_boundary",
    "discounted_value",
    "undiscounted_boundary",
    "undiscounted_value",
]


@of_s
@elementwise
def chick_frazier(s: ArrayLike) -> float | Array:
    """The undiscounted boundary by Chick & Frazier's equation (16).

    It has four pieces, which join at s = 1, 3 and 40 [1]_.

    Parameters
    ----------
    s : array_like
        The standardized posterior variance, 0 or more.

    Returns
    -------
    float or ndarray
        The undiscounted boundary, in the units of w.

    See Also
    --------
    freeboundary.measure_approximation : A closed form's error, and the reward that it loses.

    References
    ----------
    .. [1] Chick & Frazier (2012), "Sequential Sampling with Economics of Selection Procedures".

    Examples
    --------
    >>> import freeboundary as fb
    >>> round(fb.approximations.chick_frazier(10), 3)
    5.133
    """
    return _on_arrays(boundaries.chick_frazier, s)


@of_s
@elementwise
def chick_gans(s: ArrayLike) -> float | Array:
    """The discounted boundary by Chick & Gans's equation (EC.14).

    It has three pieces, which join at s = 1/7 and 100 [1]_.

    Parameters
    ----------
    s : array_like
        The standardized posterior variance, 0 or more.

    Returns
    -------
    float or ndarray
        The discounted boundary, in the units of w.

    See Also
    --------
    freeboundary.measure_approximation : A closed form's error, and the reward that it loses.

    References
    ----------
    .. [1] Chick & Gans (2007), "Economic Analysis of Simulation Selection Problems".

    Examples
    --------
    >>> import freeboundary as fb
    >>> round(fb.approximations.chick_gans(10), 3)
    4.155
    """
    return _on_arrays(boundaries.chick_gans, s)


@of_s
@elementwise
def brezzi_lai(s: ArrayLike) -> float | Array:
    """The discounted boundary by Brezzi & Lai's formula.

    It is taken from Chick & Gans's (EC.13), which prints b(s)/√s [1]_. This is b(s) itself. It has
    five pieces, which join at s = 0.2, 1, 5 and 15.

    Parameters
    ----------
    s : array_like
        The standardized posterior variance, 0 or more.

    Returns
    -------
    float or ndarray
        The discounted boundary, in the units of w.

    See Also
    --------
    freeboundary.measure_approximation : A closed form's error, and the reward that it loses.

    References
    ----------
    .. [1] Chick & Gans (2007), "Economic Analysis of Simulation Selection Problems".

    Examples
    --------
    >>> import freeboundary as fb
    >>> round(fb.approximations.brezzi_lai(10), 3)
    1.855
    """
    return _on_arrays(boundaries.brezzi_lai, s)


@of_s
@elementwise
def undiscounted_boundary(s: ArrayLike) -> float | Array:
    """The undiscounted boundary within 0.1%, as one smooth, increasing formula.

    It is √(s·L) times a rational function of L = ln(1 + s), and tends to s²/4 and √(3s·ln s).

    Parameters
    ----------
    s : array_like
        The standardized posterior variance, 0 or more.

    Returns
    -------
    float or ndarray
        The undiscounted boundary, in the units of w.

    See Also
    --------
    freeboundary.measure_approximation : A closed form's error, and the reward that it loses.

    Examples
    --------
    >>> import freeboundary as fb
    >>> round(fb.approximations.undiscounted_boundary(10), 3)
    5.128
    """
    return _on_arrays(boundaries.undiscounted, s)


@of_s
@elementwise
def discounted_boundary(s: ArrayLike) -> float | Array:
    """The discounted boundary within 0.1%, as one smooth, increasing formula.

    It is √(s·L) times a rational function of L = ln(1 + s), and tends to s/√2 and √(2s·ln s).

    Parameters
    ----------
    s : array_like
        The standardized posterior variance, 0 or more.

    Returns
    -------
    float or ndarray
        The discounted boundary, in the units of w.

    See Also
    --------
    freeboundary.measure_approximation : A closed form's error, and the reward that it loses.

    Examples
    --------
    >>> import freeboundary as fb
    >>> round(fb.approximations.discounted_boundary(10), 3)
    4.109
    """
    return _on_arrays(boundaries.discounted, s)


@of_state
@elementwise
def undiscounted_value(w: ArrayLike, s: ArrayLike) -> float | Array:
    """The undiscounted value as one formula, within 0.25% of premium(0, s).

    It is the value of information with a variance v, less its tangent at the boundary b of
    `undiscounted_boundary`. With x = abs(w)/√v, β = b/√v and Ψ(x) = φ(x) - x·Φ(-x), for x < β::

        value = max(w, 0) + √v·[Ψ(x) - Ψ(β) + Φ(-β)·(x - β)] / (1 - 2Φ(-β)),
        v = s·[1 - c₁·(1 + (s/c₂)^c₃)^(-c₄)].

    The accuracy holds for every w, and for s from 1e-4 to 1e9. Far out in a tail, the premium is
    not accurate relative to itself; use the table there.

    Parameters
    ----------
    w : array_like
        The standardized posterior mean.
    s : array_like
        The standardized posterior variance, 0 or more.

    Returns
    -------
    float or ndarray
        The expected reward under optimal stopping, in the units of w.

    See Also
    --------
    freeboundary.Table.value : The same to eight digits.

    Examples
    --------
    >>> import freeboundary as fb
    >>> round(fb.approximations.undiscounted_value(0, 10), 2)
    0.93
    """
    return _value_on_arrays(_undiscounted_value, w, s)


@of_state
@elementwise
def discounted_value(w: ArrayLike, s: ArrayLike) -> float | Array:
    """The discounted value as one formula, within 0.25% of premium(0, s).

    With b from `discounted_boundary` and Ψ(x) = φ(x) - x·Φ(-x), for w < b::

        value = b·Ψ(k + (b - w)/r) / Ψ(k),    r = b·Φ(-k)/Ψ(k),
        k = (√2 - b)/√s - c₁·√(s/c₂)·(1 + (s/c₂)^c₃)^(-c₄).

    The accuracy holds for every w, and for s from 1e-4 to 1e9. Far out in a tail, the premium is
    not accurate relative to itself; use the table there.

    Parameters
    ----------
    w : array_like
        The standardized posterior mean.
    s : array_like
        The standardized posterior variance, 0 or more.

    Returns
    -------
    float or ndarray
        The expected reward under optimal stopping, in the units of w.

    See Also
    --------
    freeboundary.Table.value : The same to eight digits.

    Examples
    --------
    >>> import freeboundary as fb
    >>> round(fb.approximations.discounted_value(0, 10), 2)
    1.01
    """
    return _value_on_arrays(_discounted_value, w, s)


@jitable
def _undiscounted_value(xp: Library, w: Any, s: Any) -> Any:
    premium = values.undiscounted_premium(xp, w, s, values.UNDISCOUNTED_CONSTANTS)
    return xp.where(w > 0, w, 0.0) + premium


@jitable
def _discounted_value(xp: Library, w: Any, s: Any) -> Any:
    return values.discounted_value(xp, w, s, values.DISCOUNTED_CONSTANTS)


def _at_any_s(formula: Callable[..., Any], xp: Library, s: Any) -> Any:
    """Return a boundary at any s. Infinity and NaN pass through, and a negative s gives NaN."""
    is_usual = (s >= 0) & (s < math.inf)
    return xp.where(is_usual, formula(xp, xp.where(is_usual, s, 1.0)), xp.where(s > 0, s, math.nan))


def _at_any_state(formula: Callable[..., Any], xp: Library, w: Any, s: Any) -> Any:
    """Return a value at any (w, s), with its limits at s = 0 and at an infinite w."""
    is_usual = (s > values.LEAST_S) & (s < math.inf) & (xp.abs(w) < math.inf)
    found = formula(xp, xp.where(is_usual, w, 0.0), xp.where(is_usual, s, 1.0))
    limit = xp.where(s == math.inf, s, xp.where(w > 0, w, 0.0))
    return xp.where(is_usual, found, xp.where((s >= 0) & (w == w), limit, math.nan))


def _on_arrays(formula: Callable[..., Any], s: ArrayLike) -> Values:
    return unwrap(_at_any_s(formula, NUMPY, variance(s)))


def _value_on_arrays(formula: Callable[..., Any], w: ArrayLike, s: ArrayLike) -> Values:
    with np.errstate(over="ignore"):  # Only a limit that is then not reached can overflow.
        return unwrap(_at_any_state(formula, NUMPY, *broadcast(w=w, s=variance(s))))


def _let_kernels_call_them() -> None:
    """Tell Numba of the closed forms now, as a user's kernel may be the first to call them."""
    jitable(_at_any_s)
    jitable(_at_any_state)

    def of_boundary(formula: Callable[..., Any]) -> Callable[..., Any]:
        return lambda: lambda s: _at_any_s(formula, scalar_library, 1.0 * s)

    def of_value(formula: Callable[..., Any]) -> Callable[..., Any]:
        return lambda: lambda w, s: _at_any_state(formula, scalar_library, 1.0 * w, 1.0 * s)

    compile_from(of_boundary(boundaries.chick_frazier))(chick_frazier)
    compile_from(of_boundary(boundaries.chick_gans))(chick_gans)
    compile_from(of_boundary(boundaries.brezzi_lai))(brezzi_lai)
    compile_from(of_boundary(boundaries.undiscounted))(undiscounted_boundary)
    compile_from(of_boundary(boundaries.discounted))(discounted_boundary)
    compile_from(of_value(_undiscounted_value))(undiscounted_value)
    compile_from(of_value(_discounted_value))(discounted_value)
    register()


_let_kernels_call_them()
