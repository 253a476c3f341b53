"""Gittins indices. The discounted problem's boundary is the index of a normal bandit arm."""

from __future__ import annotations

import math
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._problems.standardized import OVERSHOOT
from .._sampling.problem import SamplingProblem
from .._support.arguments import Array, Values, as_array, broadcast, flag, parameter, unwrap
from .._support.interpolation import lagrange_weights
from .._support.labels import elementwise
from .._support.public import public
from .._support.signatures import Floats, Many
from .._table.shipped import load
from ..errors import AccuracyWarning, warn, warning_once

#: Each fractional part of n needs a sweep of its own. Beyond _MOST_SWEEPS of them, the exact index
#: is interpolated in ln n, to 1e-6, between these values, which have few.
_MOST_SWEEPS, _STENCIL = 8, 8
_KNOTS = np.unique(
    [*2.0 ** np.arange(-19, 0), 0.375, 0.75, 1.5, *np.round(2 ** np.arange(0, 50, 0.5))]
)

_HIDDEN_END_EXPONENT = 17.0  # An end that is discounted by exp(-17) moves no index.


@overload
def gittins_index(
    mean: float,
    n: float,
    *,
    sigma: float = ...,
    discount_factor: float = ...,
    discrete: bool = ...,
    rounds_left: float | None = ...,
    known_sigma: bool = ...,
) -> float: ...
@overload
def gittins_index(
    mean: Many,
    n: Many | float,
    *,
    sigma: ArrayLike = ...,
    discount_factor: ArrayLike = ...,
    discrete: bool = ...,
    rounds_left: ArrayLike | None = ...,
    known_sigma: bool = ...,
) -> Floats: ...
@overload
def gittins_index(
    mean: float,
    n: Many,
    *,
    sigma: ArrayLike = ...,
    discount_factor: ArrayLike = ...,
    discrete: bool = ...,
    rounds_left: ArrayLike | None = ...,
    known_sigma: bool = ...,
) -> Floats: ...
@overload
def gittins_index(
    mean: ArrayLike,
    n: ArrayLike,
    *,
    sigma: ArrayLike = ...,
    discount_factor: ArrayLike = ...,
    discrete: bool = ...,
    rounds_left: ArrayLike | None = ...,
    known_sigma: bool = ...,
) -> Any: ...
@public
def gittins_index(
    mean: ArrayLike,
    n: ArrayLike,
    *,
    sigma: ArrayLike = 1.0,
    discount_factor: ArrayLike = 0.99,
    discrete: bool = False,
    rounds_left: ArrayLike | None = None,
    known_sigma: bool = True,
) -> float | Array:
    """The sure reward per period that is as good as an arm with normal rewards of unknown mean.

    Parameters
    ----------
    mean : array_like
        The posterior mean, in the units of a sample.
    n : array_like
        The effective number of samples, so that the posterior variance is sigma²/n.
    sigma : array_like
        The standard deviation of one reward.
    discount_factor : array_like
        Per period, between 0 and 1. With `rounds_left`, it may be 1.
    discrete : bool
        Give the exact index for whole periods. The continuous-time one is instant, and larger.
    rounds_left : array_like, optional
        The periods that remain, this one included, or None if there is no end.
    known_sigma : bool
        If False, `sigma` is the standard deviation of the n samples, with divisor n - 1, and the
        prior is 1/sigma. That index is always for whole periods. It is infinite up to n = 2, and is
        not offered between 2 and 3.

    Returns
    -------
    float or ndarray
        The index, in the units of a reward.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.bernoulli_gittins_index :
        The index of an arm with rewards of 0 or 1 and a Beta(alpha, beta) belief.
    freeboundary.Table.boundary : b(s) or b1(s).

    Notes
    -----
    In continuous time, with δ = -ln(discount_factor), the index is [1]_::

        mean + sigma·√δ·b1(1/(δ·n)),

    where b1 is the discounted table's boundary. For whole periods it comes from Bellman's
    recursion.

    References
    ----------
    .. [1] Chick & Gans (2007), "Economic Analysis of Simulation Selection Problems", working paper.

    Examples
    --------
    >>> import freeboundary as fb
    >>> round(fb.gittins_index(0, 10), 4), round(fb.gittins_index(0, 10, discrete=True), 4)
    (0.4106, 0.3528)
    >>> round(fb.gittins_index(0, 5, discount_factor=0.9, known_sigma=False), 5)
    0.30635
    """
    if rounds_left is not None or not flag("known_sigma", known_sigma):
        return _solved_index(mean, n, sigma, discount_factor, rounds_left, discrete, known_sigma)
    plain: tuple[Any, ...] = mean, n, sigma, discount_factor
    if discrete is False and all(isinstance(x, float | int) for x in plain):
        centre, size, scale, factor = plain
        if size > 0 and 0 < scale < math.inf and 0 < factor < 1:
            rate = -math.log(factor)
            return centre + scale * math.sqrt(rate) * load("discounted").boundary(1 / rate / size)
    return _normal_index(mean, n, sigma, discount_factor, discrete)


@overload
def bernoulli_gittins_index(
    alpha: float,
    beta: float,
    *,
    discount_factor: float = ...,
    corrected: bool = ...,
    exact: bool = ...,
    rounds_left: float | None = ...,
) -> float: ...
@overload
def bernoulli_gittins_index(
    alpha: ArrayLike,
    beta: ArrayLike,
    *,
    discount_factor: ArrayLike = ...,
    corrected: bool = ...,
    exact: bool = ...,
    rounds_left: ArrayLike | None = ...,
) -> Any: ...
@public
@elementwise
def bernoulli_gittins_index(
    alpha: ArrayLike,
    beta: ArrayLike,
    *,
    discount_factor: ArrayLike = 0.99,
    corrected: bool = False,
    exact: bool = False,
    rounds_left: ArrayLike | None = None,
) -> float | Array:
    """The index of an arm with rewards of 0 or 1 and a Beta(alpha, beta) belief.

    By default this is the normal index with the same mean and variances (Chick & Gans 2007,
    Appendix C.1), which is instant, and up to 0.13 off after a few observations.

    Parameters
    ----------
    alpha : array_like
        The first parameter of the Beta belief: the prior's, plus the ones seen.
    beta : array_like
        Its second parameter: the prior's, plus the zeros seen.
    discount_factor : array_like
        Per period, between 0 and 1. With `rounds_left`, it may be 1.
    corrected : bool
        Allow for whole periods in that approximation, which is usually closer.
    exact : bool
        Solve the Bernoulli recursion instead, to 1e-6.
    rounds_left : array_like, optional
        The periods that remain, this one included, or None if there is no end.

    Returns
    -------
    float or ndarray
        The index, from 0 to 1.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    Warns
    -----
    AccuracyWarning
        If the approximation exceeds 1, and is cut down to that.

    See Also
    --------
    freeboundary.gittins_index :
        The sure reward per period that is as good as an arm with normal rewards of unknown mean.

    Examples
    --------
    >>> import freeboundary as fb
    >>> round(fb.bernoulli_gittins_index(1, 1, discount_factor=0.9, exact=True), 4)
    0.7029
    """
    factor, rounds = _future(discount_factor, rounds_left)
    alpha, beta, every_factor, every_rounds = broadcast(
        alpha=parameter("alpha", alpha, above=0),
        beta=parameter("beta", beta, above=0),
        discount_factor=factor,
        rounds_left=rounds,
    )
    if flag("exact", exact):
        from .calibration import bernoulli_indices  # Look-ups must not load the solvers.

        if corrected:
            raise ValueError("corrected=True stands in for exact=True; give only one of them")
        arms = (x.ravel() for x in (alpha, beta, every_factor, every_rounds))
        return unwrap(bernoulli_indices(*arms).reshape(alpha.shape))
    mean, n = alpha / (alpha + beta), alpha + beta + 1
    if rounds_left is None:
        arm = SamplingProblem(1.0, discount_rate=-np.log(factor), standard=None)
        bonus = arm.bounds(n, corrected=corrected)[1]
    else:
        bonus = _solved_index(0.0, n, 1.0, factor, rounds, False, True)
        bonus = np.maximum(bonus - OVERSHOOT / np.sqrt(n * (n + 1)), 0) if corrected else bonus
    index = mean + np.sqrt(mean * (1 - mean)) * bonus
    if (index > 1).any():
        warn(
            f"the normal approximation gives an index of {index.max():.3g}, but none exceeds 1,"
            f" which"
            " is given instead; with so few observations, use exact=True",
            AccuracyWarning,
        )
    return unwrap(np.minimum(index, 1))


@elementwise
@warning_once
def _solved_index(
    mean: ArrayLike,
    n: ArrayLike,
    sigma: ArrayLike,
    discount_factor: ArrayLike,
    rounds_left: ArrayLike | None,
    discrete: bool,
    known_sigma: bool,
) -> Values:
    """Return an index that no table holds."""
    from . import arms

    factor, rounds = _future(discount_factor, rounds_left)
    mean, n, sigma, factor, rounds = broadcast(
        mean=as_array("mean", mean),
        n=as_array("n", n),
        sigma=parameter("sigma", sigma, above=0),
        discount_factor=factor,
        rounds_left=rounds,
    )
    if (n <= 0).any():
        raise ValueError(f"n must be greater than 0, not {n[n <= 0].flat[0]:g}")
    bonus, to_solve = np.where(np.isnan(n), np.nan, 0.0), np.isfinite(n)
    if not flag("known_sigma", known_sigma):
        if ((n > 2) & (n < 3)).any():
            raise ValueError("known_sigma=False is not offered for n between 2 and 3")
        bonus[(n <= 2) & (rounds > 1)] = np.inf
        solve, to_solve = arms.unknown_variance_index, to_solve & (n > 2)
    elif flag("discrete", discrete):
        solve = arms.whole_sample_index
    else:
        has_no_end = np.log(factor) * rounds < -_HIDDEN_END_EXPONENT
        bonus[has_no_end] = _normal_index(0.0, n[has_no_end], 1.0, factor[has_no_end], False)
        solve, to_solve = arms.diffusion_index, to_solve & ~has_no_end
    bonus[to_solve] = solve(n[to_solve], rounds[to_solve], factor[to_solve])
    return unwrap(mean + sigma * bonus)


@elementwise
@warning_once
def _normal_index(
    mean: ArrayLike, n: ArrayLike, sigma: ArrayLike, factor: ArrayLike, discrete: bool
) -> Values:
    mean, n, sigma = as_array("mean", mean), as_array("n", n), parameter("sigma", sigma, above=0)
    rate = -np.log(_future(factor, None)[0])
    broadcast(mean=mean, n=n, sigma=sigma, discount_factor=rate)
    arm = SamplingProblem(1.0, discount_rate=rate, standard=None, discrete=discrete)
    knotted = (n > _KNOTS[_STENCIL // 2]) & (n < _KNOTS[-_STENCIL // 2])
    if not (discrete and len(np.unique(n[knotted] % 1)) > _MOST_SWEEPS):
        return unwrap(mean + sigma * arm.bounds(n)[1])
    n, knotted, _ = np.broadcast_arrays(n, knotted, rate)
    near = np.searchsorted(_KNOTS, np.where(knotted, n, 1)) - _STENCIL // 2
    knots = _KNOTS[np.add.outer(np.arange(_STENCIL), near)]
    bonus = arm.bounds(np.where(knotted, knots, n))[1]
    weights = lagrange_weights(np.moveaxis(np.log(knots), 0, -1), np.log(np.where(knotted, n, 1)))
    total = (np.moveaxis(weights, -1, 0) * np.log(np.where(knotted, bonus, 1))).sum(axis=0)
    return unwrap(mean + sigma * np.where(knotted, np.exp(total), bonus[0]))


def _future(discount_factor: ArrayLike, rounds_left: ArrayLike | None) -> tuple[Array, Array]:
    """Return the checked (discount factor, rounds left). With no end, the rounds are inf."""
    factor = parameter("discount_factor", discount_factor, above=0)
    if rounds_left is None:
        if (factor >= 1).any():
            raise ValueError(
                f"discount_factor must be below 1, not {factor.max():g}, without rounds_left"
            )
        return factor, np.array(np.inf)
    rounds = parameter("rounds_left", rounds_left, at_least=1)
    if (rounds % 1).any():
        raise ValueError(f"rounds_left must be whole, not {rounds[rounds % 1 > 0].flat[0]:g}")
    if (factor > 1).any():
        raise ValueError(f"discount_factor must be at most 1, not {factor.max():g}")
    return factor, rounds
