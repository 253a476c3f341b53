"""Decisions around a study, after Chick & Gans (2007), sections 4.4 and 5.

Time is counted in samples throughout. `samples_in` converts from years.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._problems.look_times import last_whole
from .._sampling.problem import SamplingProblem, parameters_of
from .._support.arguments import Array, as_array, broadcast, parameter, unwrap
from .._support.labels import elementwise
from .._support.normal import option_value
from .._support.search import best_size

_MINUTES_PER_YEAR = 365 * 24 * 60


class BuildDecision(NamedTuple):
    """Whether to build a simulator, and what that is worth.

    Attributes
    ----------
    choice : str or ndarray
        "build"; or else "accept" or "reject", to decide now.
    value_if_built : float or ndarray
        The expected net reward of building, and then sampling optimally.
    gain : float or ndarray
        `value_if_built` less the reward of deciding now.

    See Also
    --------
    freeboundary.planning.build_decision :
        Whether to build the simulator at all, if that costs money and delays everything.

    Examples
    --------
    >>> import freeboundary as fb
    >>> problem = fb.SamplingProblem(sigma=1e5, cost=50)
    >>> fb.planning.build_decision(problem, 0, 4, build_cost=1e6).choice
    'reject'
    """

    choice: str | np.ndarray
    value_if_built: float | Array
    gain: float | Array


class FixedPlan(NamedTuple):
    """A number of samples fixed in advance, and its expected net reward.

    Attributes
    ----------
    samples : float or ndarray
        The further samples. It is 0 if none pays.
    value : float or ndarray
        The expected reward, net of costs and discounting.

    See Also
    --------
    freeboundary.planning.best_fixed_plan :
        The best number of samples to fix in advance, within the problem's horizon.

    Examples
    --------
    >>> import freeboundary as fb
    >>> problem = fb.SamplingProblem(sigma=1e5, cost=50)
    >>> samples, value = fb.planning.best_fixed_plan(problem, 0, 4)
    >>> round(samples), round(value)
    (25, 17270)
    """

    samples: float | Array
    value: float | Array


@elementwise
def rate_per_sample(yearly_rate: ArrayLike, *, minutes: ArrayLike) -> float | Array:
    """The discount rate per sample, from a continuous yearly rate and the length of one run.

    Parameters
    ----------
    yearly_rate : array_like
        The continuous rate for a year of 365 days, such as 0.1.
    minutes : array_like
        The length of one run, in minutes.

    Returns
    -------
    float or ndarray
        The `discount_rate` of a `SamplingProblem`.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.planning.samples_in :
        How many runs that last `minutes` fit into `years` of 365 days.

    Examples
    --------
    >>> from freeboundary.planning import rate_per_sample
    >>> f"{rate_per_sample(0.10, minutes=20):.4g}"
    '3.805e-06'
    """
    return unwrap(
        parameter("yearly_rate", yearly_rate, at_least=0) / samples_in(1, minutes=minutes)
    )


@elementwise
def samples_in(years: ArrayLike, *, minutes: ArrayLike) -> float | Array:
    """How many runs that last `minutes` fit into `years` of 365 days.

    Parameters
    ----------
    years : array_like
        The time.
    minutes : array_like
        The length of one run, in minutes.

    Returns
    -------
    float or ndarray
        A number of samples, which need not be whole.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.planning.rate_per_sample :
        The discount rate per sample, from a continuous yearly rate and the length of one run.

    Examples
    --------
    >>> import freeboundary as fb
    >>> round(fb.planning.samples_in(1, minutes=20))
    26280
    """
    years = parameter("years", years, at_least=0)
    return unwrap(years * _MINUTES_PER_YEAR / parameter("minutes", minutes, above=0))


@elementwise
def build_decision(
    problem: SamplingProblem,
    mean: ArrayLike,
    n: ArrayLike,
    *,
    build_cost: ArrayLike,
    build_time: ArrayLike = 0.0,
) -> BuildDecision:
    """Whether to build the simulator at all, if that costs money and delays everything.

    Parameters
    ----------
    problem : SamplingProblem
        The costs, the discounting and the fallback.
    mean : array_like
        The posterior mean, in the units of a sample.
    n : array_like
        The effective number of samples, so that the posterior variance is sigma²/n.
    build_cost : array_like
        Paid now, in the units of a sample.
    build_time : array_like
        How long building takes, counted in samples.

    Returns
    -------
    BuildDecision
        The choice, and what building is worth.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.planning.rate_per_sample :
        The discount rate per sample, from a continuous yearly rate and the length of one run.
    freeboundary.procedures.value_bounds : Bounds for the same decision with several alternatives.

    Examples
    --------
    >>> import freeboundary as fb
    >>> problem = fb.SamplingProblem(sigma=1e5, cost=50)
    >>> plan = fb.planning.build_decision(problem, mean=0, n=4, build_cost=10_000)
    >>> plan.choice, round(plan.gain)
    ('build', 8155)
    """
    if not isinstance(problem, SamplingProblem):
        raise ValueError(
            "build_decision takes one alternative, as a SamplingProblem, not"
            f" {type(problem).__name__}. For beliefs about several, use procedures.value_bounds, as"
            " in 'Whether to build a simulator' in docs/procedures.md"
        )
    delay = _discount(problem, parameter("build_time", build_time, at_least=0))
    built = delay * problem.value(mean, n) - parameter("build_cost", build_cost, at_least=0)
    mean, standard = as_array("mean", mean), _standard(problem)
    gain = built - np.maximum(mean, standard)
    choice = np.where(gain > 0, "build", np.where(mean > standard, "accept", "reject"))
    choice = np.where(np.isnan(gain), np.nan, choice.astype(object))
    return BuildDecision(unwrap(choice), unwrap(built), unwrap(gain))


@elementwise
def fixed_plan_value(
    problem: SamplingProblem, mean: ArrayLike, n: ArrayLike, samples: ArrayLike
) -> float | Array:
    """The expected net reward of taking exactly `samples` more, and then choosing.

    They come on top of any that the problem's `delay` has in flight.

    Parameters
    ----------
    problem : SamplingProblem
        The costs, the discounting and the fallback.
    mean : array_like
        The posterior mean, in the units of a sample.
    n : array_like
        The effective number of samples, so that the posterior variance is sigma²/n.
    samples : array_like
        A number of further samples.

    Returns
    -------
    float or ndarray
        In the units of a sample.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.planning.best_fixed_plan :
        The best number of samples to fix in advance, within the problem's horizon.

    Examples
    --------
    >>> import freeboundary as fb
    >>> problem = fb.SamplingProblem(sigma=1e5, cost=50)
    >>> round(fb.planning.fixed_plan_value(problem, mean=0, n=4, samples=30))
    17237
    """
    n, samples = parameter("n", n, above=0), parameter("samples", samples, at_least=0)
    mean, n, samples = broadcast(mean=mean, n=n, samples=samples)
    samples, left = broadcast(samples=samples, horizon=_samples_left(problem, n))
    if (over := samples > left + 1e-9 * (n + left)).any():
        raise ValueError(
            f"{samples[over][0]:g} samples would pass the horizon, which leaves {left[over][0]:g}"
        )
    samples, batch = broadcast(samples=samples, batch=problem.batch)
    if (is_partial := (batch > 1) & (samples % batch > 0)).any():
        raise ValueError(
            f"{samples[is_partial][0]:g} samples are no whole number of batches of"
            f" {batch[is_partial][0]:g}"
        )
    return unwrap(_plan_value(problem, mean, n, samples))


def _plan_value(problem: SamplingProblem, mean: Array, n: Array, samples: Array) -> Array:
    """Return `fixed_plan_value` for any number of samples, whole or not."""
    sigma, cost, rate, standard, _, delay, batch = parameters_of(problem)
    spread = sigma * np.sqrt((samples + delay) / n / (n + samples + delay))
    reward = np.maximum(mean, standard) + option_value(np.abs(mean - standard), spread)
    per_sample = -np.expm1(-rate * batch) / batch if problem.discrete else rate
    paid_for = np.where(
        rate > 0, -np.expm1(-rate * samples) / np.where(rate > 0, per_sample, 1), samples
    )
    return _discount(problem, samples + delay) * reward - cost * paid_for


@elementwise
def best_fixed_plan(problem: SamplingProblem, mean: ArrayLike, n: ArrayLike) -> FixedPlan:
    """The best number of samples to fix in advance, within the problem's horizon.

    It is a whole number of batches, unless the problem is a stream. It is inf if
    putting the choice off for ever is best.

    Parameters
    ----------
    problem : SamplingProblem
        The costs, the discounting and the fallback.
    mean : array_like
        The posterior mean, in the units of a sample.
    n : array_like
        The effective number of samples, so that the posterior variance is sigma²/n.

    Returns
    -------
    FixedPlan
        The number of samples, and its value.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.planning.fixed_plan_value :
        The expected net reward of taking exactly `samples` more, and then choosing.

    Examples
    --------
    >>> import freeboundary as fb
    >>> problem = fb.SamplingProblem(sigma=1e5, cost=50)
    >>> round(fb.planning.best_fixed_plan(problem, mean=20_000, n=10).samples)
    24
    """
    now = np.asarray(fixed_plan_value(problem, mean, n, 0.0))
    n = np.broadcast_to(as_array("n", n), now.shape)
    left = _samples_left(problem, n)
    mean, batch = as_array("mean", mean), np.asarray(problem.batch, float)
    most = last_whole(0, left / batch) if problem.discrete else left
    samples = batch * best_size(
        lambda size: _plan_value(problem, mean, n, batch * size), n / batch, most, problem.discrete
    )
    value = unwrap(_plan_value(problem, mean, n, samples))
    endless = (_discount(problem, samples) < 1e-12) & (left == np.inf)
    return FixedPlan(
        unwrap(np.where(np.isnan(now), np.nan, np.where(endless, np.inf, samples))), value
    )


@elementwise
def flexibility_gain(
    problem: SamplingProblem,
    mean: ArrayLike,
    n: ArrayLike,
    *,
    deadline: ArrayLike,
    delay: ArrayLike = 0.0,
) -> float | Array:
    """What optimal stopping gains over sampling up to a `deadline`, and then choosing.

    Parameters
    ----------
    problem : SamplingProblem
        The costs, the discounting and the fallback.
    mean : array_like
        The posterior mean, in the units of a sample.
    n : array_like
        The effective number of samples, so that the posterior variance is sigma²/n.
    deadline : array_like
        The further samples that the fixed plan may take. It takes the whole batches that fit.
    delay : array_like
        The time, in samples, that it takes to act after a stop that nobody had scheduled.

    Returns
    -------
    float or ndarray
        In the units of a sample.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.planning.fixed_plan_value :
        The expected net reward of taking exactly `samples` more, and then choosing.

    Examples
    --------
    >>> import freeboundary as fb
    >>> problem = fb.SamplingProblem(sigma=1e5, cost=50)
    >>> round(fb.planning.flexibility_gain(problem, mean=0, n=4, deadline=60))
    1841
    """
    flexible = _discount(problem, parameter("delay", delay, at_least=0)) * problem.value(mean, n)
    samples = parameter("deadline", deadline, at_least=0)
    if problem.discrete:
        samples = last_whole(0, samples, np.asarray(problem.batch, float))
    rigid = fixed_plan_value(problem, mean, n, samples)
    return unwrap(flexible - rigid)


def _samples_left(problem: SamplingProblem, n: Array) -> Array:
    return np.maximum(parameters_of(problem).horizon - n, 0)


def _standard(problem: SamplingProblem) -> Array:
    return np.asarray(-np.inf if problem.standard is None else problem.standard, float)


def _discount(problem: SamplingProblem, samples: Array) -> Array:
    return np.exp(-np.asarray(problem.discount_rate, float) * samples)
