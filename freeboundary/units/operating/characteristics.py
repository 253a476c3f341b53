"""The operating characteristics of a `SamplingProblem`, for any arrays of states and true means."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support.arguments import Array, Values, as_array, broadcast, parameter, unwrap
from ...problems.looks import last_whole
from ...problems.standardized import OVERSHOOT
from ...solvers.passage.course import SERVED, Means
from ..scaling import Parameters
from .following import Followed, follow
from .policy import GivenBounds, Policy, read_bounds
from .stopping_time import StoppingTime

if TYPE_CHECKING:
    from ..sampling_problem import SamplingProblem

_CHOICES = {None: slice(0, 2), "reject": slice(0, 1), "accept": slice(1, 2)}
_SETTLED = 300  # Times the scale of samples. The bounds are then a parabola in 1/n, to about 1e-7.
_MOST_MEANS = 500  # In one solve, to bound the memory.


class OperatingCharacteristics:
    """What `SamplingProblem.operating_characteristics` gives. The methods' arguments broadcast.

    Attributes
    ----------
    accept
        The probability of choosing the alternative. Sampling for ever counts as not doing so.
    expected_samples
        The further samples: inf if sampling may never end.
    value
        The expected reward, net of costs and discounting.
    final_mean
        The expected posterior mean at the choice.
    reversal
        The probability that the results in flight overturn the lead at stopping.
    """

    accept: Any
    expected_samples: Any
    value: Any
    final_mean: Any
    reversal: Any

    def __init__(
        self, shape: tuple[int, ...], parts: list[tuple[np.ndarray, Followed]], has_density: bool
    ) -> None:
        """Each of the `parts` has the flat indices that it answers."""
        self._times, self._has_density = [part.stopping_time for _, part in parts], has_density
        self._part, self._row = np.zeros(shape, int), np.zeros(shape, int)
        fields = np.zeros((5, self._part.size))
        for number, (some, (sums, _)) in enumerate(parts):
            self._part.flat[some], self._row.flat[some] = (
                number,
                np.arange(len(some)) % len(sums.mass),
            )
            accept, reversal = sums.accept.clip(0, 1), sums.reversal.clip(0, 1)
            fields[:, some] = accept, sums.samples, sums.value, sums.final_mean, reversal
        self.accept, self.expected_samples, self.value, self.final_mean, self.reversal = (
            unwrap(x.reshape(shape)) for x in fields
        )

    def __repr__(self) -> str:
        fields = (f"{name}={getattr(self, name)!r}" for name in type(self).__annotations__)
        return f"OperatingCharacteristics({', '.join(fields)})"

    def cdf(self, samples: ArrayLike, choice: str | None = None) -> Values:
        """The probability of stopping within so many further samples, and of making `choice`.

        `choice` is "accept", "reject", or None for either.
        """
        return self._ask(StoppingTime.cdf, "samples", samples, choice)

    def pdf(self, samples: ArrayLike, choice: str | None = None) -> Values:
        """The slope of `cdf`. Stopping at once, or at a horizon, is a jump that it leaves out."""
        if not self._has_density:
            raise ValueError(
                "with looks or whole samples there is no density; take differences of cdf"
            )
        return self._ask(StoppingTime.pdf, "samples", samples, choice)

    def quantile(self, p: ArrayLike) -> Values:
        """The fewest further samples within which one stops with probability p, or inf."""
        given = as_array("p", p)
        if (outside := (given < 0) | (given > 1)).any():
            raise ValueError(f"p must lie between 0 and 1, not {given[outside].flat[0]:g}")
        return self._ask(StoppingTime.quantile, "p", given, None)

    def _ask(
        self, method: Callable[..., Array], name: str, given: Any, choice: str | None
    ) -> Values:
        if choice not in tuple(_CHOICES):
            raise ValueError(f'choice must be "accept", "reject" or None, not {choice!r}')
        at, part = broadcast(
            **{name: as_array(name, given), "the states and true means": self._part}
        )
        row, result = np.broadcast_to(self._row, at.shape), np.full(at.shape, np.nan)
        for number, time in enumerate(self._times):
            some = (part == number) & ~np.isnan(at)
            result[some] = method(time, _CHOICES[choice], row[some], at[some])
        return unwrap(result)


def characteristics(
    problem: SamplingProblem,
    given: Parameters,
    mean: ArrayLike,
    n: ArrayLike,
    true_mean: ArrayLike | None,
    bounds: GivenBounds | None,
) -> OperatingCharacteristics:
    """`given` are the problem's parameters. Each distinct problem and state is solved apart."""
    if not (bounds is None or callable(bounds)):
        raise ValueError(
            f"bounds must be a function of n that gives (lower, upper), not {bounds!r}"
        )
    mean, n, theta, _ = broadcast(
        mean=parameter("mean", mean),
        n=parameter("n", n, above=0),
        true_mean=parameter("true_mean", mean if true_mean is None else true_mean),
        parameters=given.sigma,
    )
    width = 2 * SERVED * given.sigma / np.sqrt(n)
    centre = mean + width * np.round((theta - mean) / width)
    cases = np.reshape(np.broadcast_arrays(mean, n, centre, *given), (3 + len(given), mean.size))
    distinct, which = np.unique(cases, axis=1, return_inverse=True)
    parts = []
    for number, (start, size, middle, *parameters) in enumerate(distinct.T.tolist()):
        policy, decision = _policy(problem, Parameters(*parameters), start, size, bounds)
        members = np.flatnonzero(which.ravel() == number)
        for some in np.array_split(members, 1 + len(members) // _MOST_MEANS):
            scaled = (theta.flat[some][:, None] - middle) / policy.given.sigma
            means = Means(None if true_mean is None else scaled, size)
            parts.append((some, follow(policy._replace(centre=middle), means, decision)))
    return OperatingCharacteristics(
        mean.shape, parts, not problem.discrete and problem.looks is None
    )


def _policy(
    problem: SamplingProblem, given: Parameters, mean: float, n: float, bounds: GivenBounds | None
) -> tuple[Policy, str]:
    """For one of the problems; and what it does at the start."""
    one = dataclasses.replace(
        problem,
        sigma=given.sigma,
        cost=given.cost,
        discount_rate=given.rate,
        standard=given.standard if given.standard > -np.inf else None,
        horizon=given.horizon if given.horizon < np.inf else None,
        delay=given.delay,
    )
    looks = None if one.looks is None else tuple(np.ravel(one.looks).astype(float).tolist())
    is_whole = one.discrete and looks is None
    if bounds is None:
        stream = dataclasses.replace(one, discrete=False) if is_whole else one
        is_slow = given.delay and given.rate and given.horizon == np.inf
        stream_bounds = _settling(stream, given, n) if is_slow else stream.bounds
        policy = Policy(given, mean, n, mean, one.bounds, stream_bounds, one.discrete, looks)
        return policy, one.decide(mean, n)

    def widened(at: Array) -> Array:
        """Whole samples overshoot a bound."""
        shift = OVERSHOOT * given.sigma / at
        return read_bounds(bounds, at, given) + np.array([-shift, shift])

    policy = Policy(
        given, mean, n, mean, bounds, widened if is_whole else bounds, one.discrete, looks
    )
    lower, upper = read_bounds(bounds, np.array([n]), given)[:, 0]
    if lower < mean < upper and n < (last_whole(n, given.horizon) if is_whole else given.horizon):
        return policy, "sample"
    return policy, "accept" if mean >= upper else "reject"


def _settling(problem: SamplingProblem, given: Parameters, start: float) -> GivenBounds:
    """With a delay, each decade of n is a solve. So an open region is extrapolated to its limit."""
    far = _SETTLED * max(start, given.delay, 1 / given.rate)
    limit = -given.cost * np.exp(given.rate * given.delay) / given.rate

    def bounds(n: Array) -> tuple[Array, Array]:
        lower, upper = problem.bounds(np.minimum(n, far))
        if (n <= far).all():
            return lower, upper
        if lower[-1] > -np.inf:
            return problem.bounds(n)
        known = np.array([far / 2, far])
        nearer, last = (problem.bounds(known)[1] - limit) * known  # On the scale of the sum.
        return lower, np.where(n > far, limit + (last + (nearer - last) * (far / n - 1)) / n, upper)

    return bounds
