"""Gittins indices. The discounted problem's boundary is the index of a normal bandit arm."""

from __future__ import annotations

import math
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._problems.standardized import OVERSHOOT
from .._sampling.problem import SamplingProblem
from .._sampling.whole_terms import Terms
from .._support.arguments import Array, Values, as_array, broadcast, count, flag, parameter, unwrap
from .._support.labels import elementwise
from .._support.public import public
from .._support.signatures import Floats, Many
from .._table.lookup import UPPER
from .._table.shipped import load
from ..errors import AccuracyWarning, warn, warning_once

#: With no discounting, this much of it over all the rounds keeps the problem posed, and moves
#: nothing.
_LEAST_DISCOUNTING = 1e-13
_HIDDEN_END_EXPONENT = 17.0  # An end that is discounted by exp(-17) moves no index.
MAX_ROUNDS = 10**12  # Beyond this, n + rounds_left would lose the fraction of n.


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
    discrete: bool = True,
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
        Give the index for whole periods. With False it is that in continuous time, which is larger.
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

    where b1 is the discounted table's boundary. For whole periods it comes from the table for whole
    samples, and the index less the mean is good to a relative 1e-5. With a last round or an unknown
    variance it comes from Bellman's recursion.

    References
    ----------
    .. [1] Chick & Gans (2007), "Economic Analysis of Simulation Selection Problems", working paper.

    Examples
    --------
    >>> import freeboundary as fb
    >>> round(fb.gittins_index(0, 10), 4), round(fb.gittins_index(0, 10, discrete=False), 4)
    (0.3528, 0.4106)
    >>> round(fb.gittins_index(0, 5, discount_factor=0.9, known_sigma=False), 5)
    0.30635
    """
    flag("discrete", discrete)
    if rounds_left is not None or not flag("known_sigma", known_sigma):
        return _solved_index(mean, n, sigma, discount_factor, rounds_left, discrete, known_sigma)
    plain: tuple[Any, ...] = mean, n, sigma, discount_factor
    if all(isinstance(x, float | int) for x in plain):
        centre, size, scale, factor = plain
        if 0 < size < math.inf and 0 < scale < math.inf and 0 < factor < 1:
            rate = -math.log(factor)
            if not discrete:
                return centre + scale * math.sqrt(rate) * load("discounted").boundary(
                    1 / rate / size
                )
            if (arm := Terms(0.0, rate, 0.0, math.inf, 0.0)).is_tabled(size):
                return centre + scale * arm.from_table(UPPER, 0.0, float(size))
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
    exact: bool = True,
    rounds_left: ArrayLike | None = None,
) -> float | Array:
    """The index of an arm with rewards of 0 or 1 and a Beta(alpha, beta) belief.

    Parameters
    ----------
    alpha : array_like
        The first parameter of the Beta belief: the prior's, plus the ones seen.
    beta : array_like
        Its second parameter: the prior's, plus the zeros seen.
    discount_factor : array_like
        Per period, between 0 and 1. With `rounds_left`, it may be 1.
    corrected : bool
        Allow for whole periods in the approximation, which is usually closer. With `exact` it
        changes nothing.
    exact : bool
        Solve the Bernoulli recursion, to 1e-6. That reaches a `discount_factor` of 0.9995, or
        25,000 rounds. With False, give the continuous-time normal index with the same mean and
        variances (Chick & Gans 2007, Appendix C.1), which is up to 0.13 off after a few
        observations.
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
    >>> round(fb.bernoulli_gittins_index(1, 1, discount_factor=0.9), 4)
    0.7029
    """
    factor, rounds = _future(discount_factor, rounds_left)
    alpha, beta, every_factor, every_rounds = broadcast(
        alpha=parameter("alpha", alpha, above=0),
        beta=parameter("beta", beta, above=0),
        discount_factor=factor,
        rounds_left=rounds,
    )
    flag("corrected", corrected)
    if flag("exact", exact):
        from .calibration import bernoulli_indices  # Look-ups must not load the solvers.

        arms = (x.ravel() for x in (alpha, beta, every_factor, every_rounds))
        return unwrap(bernoulli_indices(*arms).reshape(alpha.shape))
    mean, n = alpha / (alpha + beta), alpha + beta + 1
    if rounds_left is None:
        arm = SamplingProblem(1.0, discount_rate=-np.log(factor), standard=None, discrete=False)
        bonus = arm.bounds(n, corrected=corrected)[1]
    else:
        bonus = _solved_index(0.0, n, 1.0, factor, rounds, False, True)
        bonus = np.maximum(bonus - OVERSHOOT / np.sqrt(n * (n + 1)), 0) if corrected else bonus
    index = mean + np.sqrt(mean * (1 - mean)) * bonus
    if (index > 1).any():
        warn(
            f"the normal approximation gives an index of {index.max():.3g}, but none exceeds 1,"
            " which is given instead; with so few observations, use exact=True",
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
    elif discrete:
        solve = _whole_sample_index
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
    return unwrap(mean + sigma * arm.bounds(n)[1])


def _whole_sample_index(n: Array, rounds: Array, factor: Array) -> Array:
    """Return the index of an arm with mean 0, sigma 1 and a last round.

    Giving the arm up pays the sure reward's lead in each round left. Times 1 - factor, that is what
    accepting gains over sampling up to the horizon, so the index is that problem's upper bound.
    """
    rate = np.where(factor < 1, -np.log(factor), _LEAST_DISCOUNTING / np.ceil(n + rounds))
    return SamplingProblem(1.0, discount_rate=rate, standard=None, horizon=n + rounds).bounds(n)[1]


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
    count("rounds_left", math.ceil(rounds.max(initial=1)), limit=MAX_ROUNDS)
    if (rounds % 1).any():
        raise ValueError(f"rounds_left must be whole, not {rounds[rounds % 1 > 0].flat[0]:g}")
    if (factor > 1).any():
        raise ValueError(f"discount_factor must be at most 1, not {factor.max():g}")
    return factor, rounds
