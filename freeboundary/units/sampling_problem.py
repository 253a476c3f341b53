"""Whether to sample one alternative further, in the user's own units."""

import functools
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from .._arguments import Array, Values, as_array, broadcast, parameter, unwrap
from ..problems.standardized import Problem
from .diffusion import Standardized, diffusion
from .scaling import last_whole, standardize

#: -ζ(1/2)/√(2π), a Gaussian walk's mean overshoot of a far boundary (Chernoff 1965).
OVERSHOOT = 0.5825971579390108


class _States(NamedTuple):
    """A query, broadcast against the problem's parameters and flattened."""

    shape: tuple[int, ...]
    mean: Array
    n: Array
    sigma: Array
    standard: Array
    origin: Array
    unit: Array
    time: Array
    w: Array
    clock: Array
    kind: Array  # Which standardized problem; -1 where no sample is left, or the state is NaN.

    def shaped(self, result: Array) -> Values:
        return unwrap(
            np.where(np.isnan(self.mean) | np.isnan(self.n), np.nan, result).reshape(self.shape)
        )


@dataclass(frozen=True)
class SamplingProblem:
    """One alternative of unknown mean, which can be sampled, accepted, or rejected for a fallback.

    The methods take the state of knowledge: the posterior `mean`, and the effective number of
    samples `n`, so that the posterior variance is sigma²/n. States and parameters broadcast.

    Parameters
    ----------
    sigma
        The standard deviation of one sample.
    cost
        The cost of one sample.
    discount_rate
        Continuous and per sample; see `freeboundary.planning.rate_per_sample`.
    standard
        What the fallback is worth, or None if there is none.
    horizon
        The n at which one must stop, or None.
    discrete
        Take whole samples, each paid for at its start, instead of a continuous stream.

    Examples
    --------
    >>> import freeboundary as fb
    >>> p = fb.SamplingProblem(sigma=1e5, cost=1)
    >>> p.decide(mean=0, n=100), round(p.bounds(100)[1]), round(p.value(0, 100))
    ('sample', 21547, 3404)
    """

    sigma: ArrayLike
    _: KW_ONLY
    cost: ArrayLike = 0.0
    discount_rate: ArrayLike = 0.0
    standard: ArrayLike | None = 0.0
    horizon: ArrayLike | None = None
    discrete: bool = False

    def __post_init__(self) -> None:
        _ = self._scales  # Report bad parameters now.

    def bounds(self, n: ArrayLike, *, corrected: bool = False) -> tuple[Values, Values]:
        """(lower, upper). Sampling goes on while the mean is strictly between them.

        `lower` is -inf if it never pays to give up. Where no sample is worth taking, both equal
        the standard. `corrected` moves the diffusion's bounds inwards to allow for whole samples.
        """
        states = self._states(0.0, n)
        lower, upper = self._bounds(states, corrected)
        return states.shaped(lower), states.shaped(upper)

    def decide(self, mean: ArrayLike, n: ArrayLike, *, corrected: bool = False) -> Values:
        """What to do now: "sample", "accept" the alternative, or "reject" it for the fallback."""
        states = self._states(mean, n)
        lower, upper = self._bounds(states, corrected)
        sample = (states.mean < upper) & ((states.mean > lower) | (lower == -np.inf))
        accept = (states.mean > states.standard) | (states.standard == -np.inf)
        words = np.where(sample, "sample", np.where(accept, "accept", "reject"))
        return states.shaped(words.astype(object))

    def value(self, mean: ArrayLike, n: ArrayLike) -> Values:
        """The expected reward under optimal stopping, net of costs and discounting."""
        states = self._states(mean, n)
        return states.shaped(np.add(*self._value(states)))

    def premium(self, mean: ArrayLike, n: ArrayLike) -> Values:
        """What sampling is worth: the value less that of deciding now, without cancellation."""
        states = self._states(mean, n)
        base, extra = self._value(states)
        now = np.maximum(states.mean, states.standard)
        with np.errstate(invalid="ignore"):
            premium = np.where(base == now, 0, base - now) + extra
        return states.shaped(np.where(now == -np.inf, np.inf, np.maximum(premium, 0)))

    def expected_samples(self, mean: ArrayLike, n: ArrayLike) -> Values:
        """The expected number of further samples: inf if sampling may never end."""
        states = self._states(mean, n)
        return states.shaped(states.time * self._fill(states, "expected_samples", 0.0))

    def pcs(self, mean: ArrayLike, n: ArrayLike) -> Values:
        """The probability that the final choice is the better one.

        Where sampling may never end, doing so counts as rejecting the alternative, which is right
        if its true mean is below -cost/discount_rate, the value of sampling for ever.
        """
        states = self._states(mean, n)
        with np.errstate(invalid="ignore"):
            z = np.abs(states.mean - states.standard) * np.sqrt(states.n) / states.sigma
        return states.shaped(self._fill(states, "pcs", ndtr(np.where(np.isnan(z), np.inf, z))))

    @functools.cached_property
    def _scales(self) -> tuple[list[Array], list[tuple[Problem, float, float]]]:
        """The parameters and their scales as arrays, and the distinct standardized problems."""
        if not isinstance(self.discrete, bool | np.bool_):
            raise ValueError(f"discrete must be True or False, not {self.discrete!r}")
        horizon = as_array("horizon", np.inf if self.horizon is None else self.horizon)
        if not (horizon > 0).all():
            raise ValueError(
                f"horizon must be greater than 0, or None for none, not {self.horizon}"
            )
        sigma, cost, rate, standard, horizon = broadcast(
            sigma=parameter("sigma", self.sigma, above=0),
            cost=parameter("cost", self.cost, at_least=0),
            discount_rate=parameter("discount_rate", self.discount_rate, at_least=0),
            standard=-np.inf if self.standard is None else parameter("standard", self.standard),
            horizon=horizon,
        )
        scales = np.empty((4, *sigma.shape))
        kinds: dict[tuple[Problem, float, float], int] = {}
        for i in np.ndindex(sigma.shape):
            numbers = [float(x[i]) for x in (sigma, cost, rate, standard, horizon)]
            *scale, problem = standardize(self.discrete, *numbers)
            whole = self.discrete and (problem.cost or problem.discount)
            key = (
                (problem, float(f"{scale[2]:.11e}"), float(horizon[i]))
                if whole
                else (problem, 0, 0)
            )
            scales[(slice(None), *i)] = *scale, kinds.setdefault(key, len(kinds))
        return [sigma.copy(), standard.copy(), horizon.copy(), *scales], list(kinds)

    def _states(self, mean: ArrayLike, n: ArrayLike) -> _States:
        mean, n = as_array("mean", mean), as_array("n", n)
        if (n <= 0).any():
            raise ValueError(
                f"n must be greater than 0, not {n[n <= 0].flat[0]:g}; it is sigma² over the"
                " posterior variance, so a vague prior has a small n"
            )
        parameters = self._scales[0]
        shape = broadcast(mean=mean, n=n, parameters=parameters[0])[0].shape
        mean, n, sigma, standard, horizon, origin, unit, time, kind = (
            np.broadcast_to(x, shape).ravel() for x in (mean, n, *parameters)
        )
        with np.errstate(invalid="ignore", over="ignore"):
            last = last_whole(n, horizon) if self.discrete else horizon
            clock = time / n * np.where(horizon < np.inf, (last - n) / last, 1)
            live = (n < last) & ~np.isnan(mean)
            w = (mean - origin) / unit
        kind = np.where(live, kind, -1)
        return _States(shape, mean, n, sigma, standard, origin, unit, time, w, clock, kind)

    def _groups(self, states: _States) -> Iterator[tuple[Standardized, np.ndarray, Array]]:
        """Each standardized solution, the states that it answers, and their clock."""
        for kind, (problem, time, horizon) in enumerate(self._scales[1]):
            members = states.kind == kind
            if members.any() and time:
                yield _whole_samples(problem, time, horizon), members, states.n[members]
            elif members.any():
                yield diffusion(problem), members, states.clock[members]

    def _fill(self, states: _States, method: str, when_ended: Array | float) -> Array:
        result = when_ended + np.zeros_like(states.w)
        for solution, members, clock in self._groups(states):
            result[members] = getattr(solution, method)(states.w[members], clock)
        return result

    def _value(self, states: _States) -> tuple[Array, Array]:
        base = np.maximum(
            states.mean, np.where(states.kind < 0, self._last_resort(states), states.origin)
        )
        return base, states.unit * self._fill(states, "premium", 0.0)

    def _last_resort(self, states: _States) -> Array:
        """What rejecting is worth once samples teach nothing, or are not allowed."""
        return states.origin if self.horizon is None else states.standard

    def _bounds(self, states: _States, corrected: bool) -> tuple[Array, Array]:
        if corrected and self.discrete:
            raise ValueError("corrected=True stands in for discrete=True; give only one of them")
        lower, upper = states.standard.copy(), self._last_resort(states).copy()
        lower[lower < upper] = -np.inf
        for solution, members, clock in self._groups(states):
            below, above = (states.unit[members] * side for side in solution.bounds(clock))
            if corrected:
                n = states.n[members]
                shift = OVERSHOOT * states.sigma[members] / np.sqrt(n * (n + 1))
                below, above = np.minimum(below + shift, 0), np.maximum(above - shift, 0)
            lower[members], upper[members] = states.origin[members] + [below, above]
        return lower, upper


@functools.lru_cache(maxsize=32)
def _whole_samples(problem: Problem, time: float, horizon: float) -> Standardized:
    from .whole_samples import WholeSamples  # The tabled problems must not load the solvers.

    return WholeSamples(problem, time, horizon)
