"""Gittins indices. The discounted problem's boundary is the index of a normal bandit arm."""

from __future__ import annotations

import math
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._support.arguments import Array, Values, as_array, broadcast, flag, parameter, unwrap
from .._support.interpolation import lagrange_weights
from .._support.labels import elementwise
from .._support.signatures import Floats, Many
from .._support.threads import parallel_map
from ..table.loading import load
from .sampling_problem import SamplingProblem

#: Each fractional part of n needs a sweep of its own. With more than so many, the exact index is
#: interpolated in ln n, to 1e-6, between these values, which have few.
_MOST_SWEEPS, _STENCIL = 8, 8
_KNOTS = np.unique(
    [*2.0 ** np.arange(-19, 0), 0.375, 0.75, 1.5, *np.round(2 ** np.arange(0, 50, 0.5))]
)


@overload
def gittins_index(
    mean: float, n: float, *, sigma: float = ..., discount_factor: float = ..., discrete: bool = ...
) -> float: ...
@overload
def gittins_index(
    mean: Many,
    n: Many | float,
    *,
    sigma: ArrayLike = ...,
    discount_factor: ArrayLike = ...,
    discrete: bool = ...,
) -> Floats: ...
@overload
def gittins_index(
    mean: float,
    n: Many,
    *,
    sigma: ArrayLike = ...,
    discount_factor: ArrayLike = ...,
    discrete: bool = ...,
) -> Floats: ...
@overload
def gittins_index(
    mean: ArrayLike,
    n: ArrayLike,
    *,
    sigma: ArrayLike = ...,
    discount_factor: ArrayLike = ...,
    discrete: bool = ...,
) -> Any: ...
def gittins_index(
    mean: ArrayLike,
    n: ArrayLike,
    *,
    sigma: ArrayLike = 1.0,
    discount_factor: ArrayLike = 0.99,
    discrete: bool = False,
) -> Values:
    """The sure reward per period that is as good as an arm with normal rewards of unknown mean.

    Parameters
    ----------
    mean, n
        The posterior mean, and the effective number of samples.
    sigma
        The standard deviation of one reward.
    discount_factor
        Per period, between 0 and 1.
    discrete
        Give the exact index for whole periods. The continuous-time one is instant, and larger.

    Examples
    --------
    >>> import freeboundary as fb
    >>> round(fb.gittins_index(0, 10), 4), round(fb.gittins_index(0, 10, discrete=True), 4)
    (0.4106, 0.3528)
    """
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
) -> float: ...
@overload
def bernoulli_gittins_index(
    alpha: ArrayLike,
    beta: ArrayLike,
    *,
    discount_factor: ArrayLike = ...,
    corrected: bool = ...,
    exact: bool = ...,
) -> Any: ...
@elementwise
def bernoulli_gittins_index(
    alpha: ArrayLike,
    beta: ArrayLike,
    *,
    discount_factor: ArrayLike = 0.99,
    corrected: bool = False,
    exact: bool = False,
) -> Values:
    """The index of an arm with rewards of 0 or 1 and a Beta(alpha, beta) belief.

    By default this is the normal index with the same mean and variances (Chick & Gans 2007,
    Appendix C.1), which is instant, and up to 0.13 off after a few observations. `corrected` allows
    for whole periods, and is usually closer. `exact` solves the recursion, to 1e-6.

    Examples
    --------
    >>> import freeboundary as fb
    >>> round(fb.bernoulli_gittins_index(1, 1, discount_factor=0.9, exact=True), 4)
    0.7029
    """
    alpha, beta, rate = broadcast(
        alpha=parameter("alpha", alpha, above=0),
        beta=parameter("beta", beta, above=0),
        discount_factor=_rate(discount_factor),
    )
    if flag("exact", exact):
        from ..solvers.calibration import bernoulli_index  # Look-ups must not load the solvers.

        if corrected:
            raise ValueError("corrected=True stands in for exact=True; give only one of them")
        arms = np.column_stack([alpha.ravel(), beta.ravel(), np.exp(-rate.ravel())]).tolist()
        found = parallel_map(lambda arm: bernoulli_index(*arm), arms, unit="arms")
        return unwrap(np.reshape(found, alpha.shape))
    mean = alpha / (alpha + beta)
    arm = SamplingProblem(1.0, discount_rate=_rate(discount_factor), standard=None)
    bonus = arm.bounds(alpha + beta + 1, corrected=corrected)[1]
    return unwrap(mean + np.sqrt(mean * (1 - mean)) * bonus)


@elementwise
def _normal_index(
    mean: ArrayLike, n: ArrayLike, sigma: ArrayLike, factor: ArrayLike, discrete: bool
) -> Values:
    mean, n, sigma = as_array("mean", mean), as_array("n", n), parameter("sigma", sigma, above=0)
    rate = _rate(factor)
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


def _rate(discount_factor: ArrayLike) -> Array:
    factor = parameter("discount_factor", discount_factor, above=0)
    if (factor >= 1).any():
        raise ValueError(f"discount_factor must be below 1, not {factor.max():g}")
    return -np.log(factor)
