"""Gittins indices. The discounted problem's boundary is the index of a normal bandit arm."""

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, Values, as_array, broadcast, parameter, unwrap
from .sampling_problem import SamplingProblem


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
    mean, sigma = as_array("mean", mean), parameter("sigma", sigma, above=0)
    rate = _rate(discount_factor)
    broadcast(mean=mean, n=n, sigma=sigma, discount_factor=rate)
    arm = SamplingProblem(1.0, discount_rate=rate, standard=None, discrete=discrete)
    return unwrap(mean + sigma * arm.bounds(n)[1])


def bernoulli_gittins_index(
    alpha: ArrayLike, beta: ArrayLike, *, discount_factor: ArrayLike = 0.99, corrected: bool = False
) -> Values:
    """Approximately, the index of an arm with rewards of 0 or 1 and a Beta(alpha, beta) belief.

    This is the normal index with the same mean and variances (Chick & Gans 2007, Appendix C.1).
    `corrected` allows for whole periods, and is usually closer.
    """
    alpha, beta = broadcast(
        alpha=parameter("alpha", alpha, above=0), beta=parameter("beta", beta, above=0)
    )
    mean = alpha / (alpha + beta)
    arm = SamplingProblem(1.0, discount_rate=_rate(discount_factor), standard=None)
    bonus = arm.bounds(alpha + beta + 1, corrected=corrected)[1]
    return unwrap(mean + np.sqrt(mean * (1 - mean)) * bonus)


def _rate(discount_factor: ArrayLike) -> Array:
    factor = parameter("discount_factor", discount_factor, above=0)
    if (factor >= 1).any():
        raise ValueError(f"discount_factor must be below 1, not {factor.max():g}")
    return -np.log(factor)
