"""The design of a trial whose results arrive late (Chick, Forster & Pertile 2017)."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._entry_points import solve
from .._problems.custom import DiffusionProblem
from .._problems.processes import PosteriorMean
from .._support.arguments import Array, as_array, broadcast, flag, parameter, unwrap
from .._support.grouping import groups
from .._support.labels import elementwise
from .._support.normal import option_value
from .._support.search import best_size
from ..errors import warning_once


class TrialDesign(NamedTuple):
    """The best kind of trial, and what it is worth.

    Attributes
    ----------
    choice : str or ndarray
        "none", "fixed" or "sequential".
    value : float or ndarray
        The expected net reward, for the whole population.
    samples : float or ndarray
        How many are expected in all.

    See Also
    --------
    freeboundary.planning.trial_design :
        Choose between no trial, one that ends before its first result, and a sequential one.

    Examples
    --------
    >>> import freeboundary as fb
    >>> terms = {"cost": 500, "population": 20_000, "delay": 1000, "max_samples": 2000}
    >>> fb.planning.trial_design(20_000, mean=5000, n=100, **terms).choice
    'none'
    """

    choice: str | np.ndarray
    value: float | Array
    samples: float | Array


@elementwise
@warning_once
def trial_design(
    sigma: ArrayLike,
    mean: ArrayLike,
    n: ArrayLike,
    *,
    cost: ArrayLike,
    population: ArrayLike,
    delay: ArrayLike,
    max_samples: ArrayLike,
    discount_rate: ArrayLike = 0.0,
    switching_cost: ArrayLike = 0.0,
    online: bool = False,
) -> TrialDesign:
    """Choose between no trial, one that ends before its first result, and a sequential one.

    Parameters
    ----------
    sigma : array_like
        The standard deviation of one sample of the gain per person.
    mean : array_like
        The prior mean of the gain per person.
    n : array_like
        The prior's effective number of samples.
    cost : array_like
        Of one sample, paid when it starts.
    population : array_like
        Adopting the alternative is worth population·mean - switching_cost.
    delay : array_like
        The samples that start while one waits for a result.
    max_samples : array_like
        The most samples that may be started.
    discount_rate : array_like
        Continuous, and per sample.
    switching_cost : array_like
        Paid once, if the alternative is adopted.
    online : bool
        Whether each sample also earns the mean, as those in a trial do.

    Returns
    -------
    TrialDesign
        The kind of trial, its value and its expected size.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.SamplingProblem :
        One alternative of unknown mean, which can be sampled, accepted, or rejected for a fallback.

    Notes
    -----
    The model and the three designs are those of [1]_.

    References
    ----------
    .. [1] Chick, Forster & Pertile (2017), "A Bayesian decision-theoretic model of sequential
       experimentation with delayed response", Journal of the Royal Statistical Society B 79(5).

    Examples
    --------
    >>> import freeboundary as fb
    >>> terms = {"cost": 4080, "population": 42_000, "delay": 46.875, "max_samples": 250}
    >>> design = fb.planning.trial_design(4400, mean=0, n=2, **terms)
    >>> design.choice, round(design.value, -4), round(design.samples)
    ('sequential', 51510000.0, 93)
    """
    mean, *terms = broadcast(
        mean=as_array("mean", mean),
        sigma=parameter("sigma", sigma, above=0),
        n=parameter("n", n, above=0),
        cost=parameter("cost", cost, at_least=0),
        population=parameter("population", population, above=0),
        delay=parameter("delay", delay, at_least=0),
        max_samples=parameter("max_samples", max_samples, at_least=0),
        discount_rate=parameter("discount_rate", discount_rate, at_least=0),
        switching_cost=parameter("switching_cost", switching_cost),
    )
    parameter("mean", mean[~np.isnan(mean)])
    choice, found = np.full(mean.size, np.nan, object), np.full((2, mean.size), np.nan)
    known = np.flatnonzero(~np.isnan(mean))
    for alike in groups(*(term.ravel()[known] for term in terms)):
        some = known[alike]
        numbers: list[Any] = [float(term.flat[some[0]]) for term in terms]
        trial = _Trial(*numbers, online=flag("online", online))  # type: ignore[misc]
        choice[some], *found[:, some] = trial.design(mean.ravel()[some])
    return TrialDesign(*(unwrap(x.reshape(mean.shape)) for x in (choice, *found)))


class _Trial(NamedTuple):
    sigma: float
    n: float
    cost: float
    population: float
    delay: float
    max_samples: float
    rate: float
    switching_cost: float
    online: bool

    def design(self, mean: Array) -> tuple[np.ndarray, Array, Array]:
        most = min(self.delay, self.max_samples) + 0 * mean
        samples = best_size(lambda size: self.fixed(mean, size), most, most)
        value, choice = (
            self.fixed(mean, samples),
            np.where(samples > 0, "fixed", "none").astype(object),
        )
        if self.max_samples > self.delay:
            solution, wait = solve(self.once_results_flow(mean)), math.exp(-self.rate * self.delay)
            onward = self.fixed(mean, most) + wait * solution.premium(mean, self.n)
            better = onward > np.maximum(value, self.fixed(mean, most))
            choice[better], value[better] = "sequential", onward[better]
            samples[better] = self.delay + solution.expected_samples(mean[better], self.n)
        return choice, value, samples

    def fixed(self, mean: Array, samples: Array) -> Array:
        """Return the value of starting `samples`, waiting for them all, and choosing."""
        paid = np.expm1(-self.rate * samples) / math.expm1(-self.rate) if self.rate else samples
        wait = np.exp(-self.rate * (samples + self.delay * (samples > 0)))
        return (self.online * mean - self.cost) * paid + wait * self.choosing(mean, self.n, samples)

    def choosing(self, mean: Array, n: Array | float, samples: Array | float) -> Array:
        """Return the value of the better choice, once `samples` more results are in."""
        worth = self.population * mean - self.switching_cost
        spread = self.population * self.sigma * np.sqrt(samples / (n * (n + samples)))
        return np.maximum(worth, 0) + option_value(np.abs(worth), spread)

    def once_results_flow(self, mean: Array) -> DiffusionProblem:
        """Return the problem of when to start no more samples, for each `mean` given."""
        even, spread = self.switching_cost / self.population, self.sigma / math.sqrt(self.n)
        wait = math.exp(-self.rate * self.delay)
        return DiffusionProblem(
            PosteriorMean(self.sigma),
            lambda x, n: wait * self.choosing(x, n, self.delay),
            income=(lambda x, n: x) if self.online else None,
            x_range=(
                float(mean.min(initial=even - spread)),
                float(mean.max(initial=even + spread)),
            ),
            t_range=(self.n, self.n + self.max_samples - self.delay),
            cost=self.cost,
            discount_rate=self.rate,
        )
