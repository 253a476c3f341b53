"""Whether to sample one alternative further, in the user's own units."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import owens_t

from .._support.arguments import Array, Values, as_array, broadcast, flag, parameter, unwrap
from .._support.labels import elementwise
from .._support.normal import option_value
from .._support.signatures import bounds_of_n, decision_of_belief, of_belief
from .._support.threads import parallel_map
from ..problems.standardized import TABLED, Problem
from ..solution.standardized import Standardized, diffusion
from ..table.loading import load
from ..table.table import Table
from .scaling import last_whole, standardize

#: -ζ(1/2)/√(2π), a Gaussian walk's mean overshoot of a far boundary (Chernoff 1965).
OVERSHOOT = 0.5825971579390108
_SCALARS = (float, int)


class _States(NamedTuple):
    """A query, broadcast against the problem's parameters and flattened."""

    shape: tuple[int, ...]
    mean: Array
    n: Array
    sigma: Array
    standard: Array
    delay: Array
    wait: Array  # The discount factor over the delay.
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
    delay
        The samples in flight. Stopping starts no more, waits for these, and then chooses. `n` and
        `horizon` count the results seen, and `expected_samples` the samples still to start.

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
    delay: ArrayLike = 0.0

    @elementwise
    def __post_init__(self) -> None:
        _ = self._scales  # Report bad parameters now.

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        """Earlier releases also saved what follows from the fields, in a form of their own."""
        vars(self).update({k: v for k, v in saved.items() if k in self.__dataclass_fields__})

    @bounds_of_n
    @elementwise
    def bounds(self, n: ArrayLike, *, corrected: bool = False) -> tuple[Values, Values]:
        """(lower, upper). Sampling goes on while the mean is strictly between them.

        `lower` is -inf if it never pays to give up. Where no sample is worth taking, both equal
        the standard. `corrected` moves the diffusion's bounds inwards to allow for whole samples.
        """
        states = self._states(0.0, n)
        lower, upper = self._bounds(states, corrected)
        return states.shaped(lower), states.shaped(upper)

    @decision_of_belief
    @elementwise
    def decide(self, mean: ArrayLike, n: ArrayLike, *, corrected: bool = False) -> Values:
        """What to do now: "sample", "accept" the alternative, or "reject" it for the fallback.

        With a `delay`, the last two mean that no more samples start, and say which choice leads.
        """
        states = self._states(mean, n)
        lower, upper = self._bounds(states, corrected)
        sample = (states.mean < upper) & ((states.mean > lower) | (lower == -np.inf))
        accept = (states.mean > states.standard) | (states.standard == -np.inf)
        words = np.where(sample, "sample", np.where(accept, "accept", "reject"))
        return states.shaped(words.astype(object))

    @of_belief
    def value(self, mean: ArrayLike, n: ArrayLike) -> Values:
        """The expected reward under optimal stopping, net of costs and discounting."""
        if isinstance(mean, _SCALARS) and isinstance(n, _SCALARS) and n > 0 and self._tabled:
            table, origin, unit, time = self._tabled
            return unit * table.premium((mean - origin) / unit, time / n) + max(float(mean), origin)
        return self._worth(mean, n, over_stopping=False)

    @of_belief
    def premium(self, mean: ArrayLike, n: ArrayLike) -> Values:
        """What sampling is worth: the value less that of stopping now, without cancellation."""
        return self._worth(mean, n, over_stopping=True)

    @of_belief
    @elementwise
    def expected_samples(self, mean: ArrayLike, n: ArrayLike) -> Values:
        """The expected number of further samples: inf if sampling may never end."""
        states = self._states(mean, n)
        return states.shaped(states.time * self._fill(states, "expected_samples", 0.0))

    @of_belief
    @elementwise
    def pcs(self, mean: ArrayLike, n: ArrayLike) -> Values:
        """The probability that the final choice is the better one.

        Where sampling may never end, doing so counts as rejecting the alternative, which is right
        if its true mean is below -cost/discount_rate, the value of sampling for ever.
        """
        states = self._states(mean, n)
        with np.errstate(invalid="ignore", divide="ignore"):
            z = np.abs(states.mean - states.standard) * np.sqrt(states.n) / states.sigma
            error = 2 * owens_t(np.where(np.isnan(z), np.inf, z), np.sqrt(states.n / states.delay))
        return states.shaped(self._fill(states, "pcs", 1 - error))

    @functools.cached_property
    def _tabled(self) -> tuple[Table, float, float, float] | None:
        """The table, origin, unit and time, if this is one problem and a table holds it."""
        given = self.sigma, self.cost, self.discount_rate, self.standard, self.horizon, self.delay
        if not all(isinstance(x, int | float | None) for x in given) or self.discrete or self.delay:
            return None
        (*_, origin, unit, time, _), ((problem, _, _),) = self._scales
        names = [name for name, tabled in TABLED.items() if tabled == problem]
        return (load(names[0]), float(origin), float(unit), float(time)) if names else None

    @functools.cached_property
    def _scales(self) -> tuple[list[Array], list[tuple[Problem, float, float]]]:
        """The parameters and their scales as arrays, and the distinct standardized problems."""
        flag("discrete", self.discrete)
        horizon = as_array("horizon", np.inf if self.horizon is None else self.horizon)
        if not (horizon > 0).all():
            raise ValueError(
                f"horizon must be greater than 0, or None for none, not {self.horizon}"
            )
        sigma, cost, rate, standard, horizon, delay = broadcast(
            sigma=parameter("sigma", self.sigma, above=0),
            cost=parameter("cost", self.cost, at_least=0),
            discount_rate=parameter("discount_rate", self.discount_rate, at_least=0),
            standard=-np.inf if self.standard is None else parameter("standard", self.standard),
            horizon=horizon,
            delay=parameter("delay", self.delay, at_least=0),
        )
        scales = np.empty((4, *sigma.shape))
        kinds: dict[tuple[Problem, float, float], int] = {}
        for i in np.ndindex(sigma.shape):
            numbers = [float(x[i]) for x in (sigma, cost, rate, standard, horizon, delay)]
            *scale, problem = standardize(self.discrete, *numbers)
            whole = self.discrete and (problem.cost or problem.discount)
            key = (
                (problem, float(f"{scale[2]:.11e}"), float(horizon[i]))
                if whole
                else (problem, 0, 0)
            )
            scales[(slice(None), *i)] = *scale, kinds.setdefault(key, len(kinds))
        given = [x.copy() for x in (sigma, standard, horizon, delay)]
        return [*given, np.exp(-rate * delay), *scales], list(kinds)

    def _states(self, mean: ArrayLike, n: ArrayLike) -> _States:
        mean, n = as_array("mean", mean), as_array("n", n)
        if (n <= 0).any():
            raise ValueError(
                f"n must be greater than 0, not {n[n <= 0].flat[0]:g}; it is sigma² over the"
                " posterior variance, so a vague prior has a small n"
            )
        parameters = self._scales[0]
        shape = broadcast(mean=mean, n=n, parameters=parameters[0])[0].shape
        mean, n, sigma, standard, horizon, delay, wait, origin, unit, time, kind = (
            np.broadcast_to(x, shape).ravel() for x in (mean, n, *parameters)
        )
        with np.errstate(invalid="ignore", over="ignore"):
            last = last_whole(n, horizon) if self.discrete else horizon
            clock = time / n * np.where(horizon < np.inf, (last - n) / last, 1)
            live = (n < last) & ~np.isnan(mean)
            w = (mean - origin) / unit
        kind = np.where(live, kind, -1)
        return _States(
            shape, mean, n, sigma, standard, delay, wait, origin, unit, time, w, clock, kind
        )

    def _ask(
        self, states: _States, question: Callable[[Standardized, Array, Array], Any]
    ) -> list[tuple[np.ndarray, Any]]:
        """Each standardized problem's states, and its answer to `question(solution, w, clock)`."""

        def answer(kind: int) -> tuple[np.ndarray, Any]:
            (problem, time, horizon), members = self._scales[1][kind], states.kind == kind
            solution = _whole_samples(problem, time, horizon) if time else diffusion(problem)
            clock = states.n if time else states.clock
            return members, question(solution, states.w[members], clock[members])

        kinds = range(len(self._scales[1]))
        if len(kinds) > 1:
            kinds = np.unique(states.kind[states.kind >= 0]).astype(int).tolist()
        return parallel_map(answer, kinds if (states.kind >= 0).any() else [], unit="problems")

    def _fill(self, states: _States, method: str, when_ended: Array | float) -> Array:
        result = when_ended + np.zeros_like(states.w)
        for members, found in self._ask(states, lambda it, *at: getattr(it, method)(*at)):
            result[members] = found
        return result

    @elementwise
    def _worth(self, mean: ArrayLike, n: ArrayLike, over_stopping: bool) -> Values:
        states = self._states(mean, n)
        waits = (states.delay > 0) & (states.standard > -np.inf)
        fallback = np.where(waits, states.standard, states.origin)
        base = np.maximum(
            states.mean, np.where(states.kind < 0, self._last_resort(states), fallback)
        )
        extra, now = (
            states.unit * self._fill(states, "premium", 0.0),
            np.maximum(states.mean, states.standard),
        )
        with np.errstate(invalid="ignore"):
            if over_stopping:
                premium = np.maximum(np.where(base == now, 0, base - now) + extra, 0)
                return states.shaped(states.wait * np.where(now == -np.inf, np.inf, premium))
            if waits.any():
                late = states.sigma * np.sqrt(states.delay / states.n / (states.n + states.delay))
                extra = extra + np.where(
                    waits, option_value(np.abs(states.mean - fallback), late), 0
                )
        return states.shaped(states.wait * (base + extra))

    def _last_resort(self, states: _States) -> Array:
        """What rejecting is worth once samples teach nothing, or are not allowed."""
        return states.origin if self.horizon is None else states.standard

    def _bounds(self, states: _States, corrected: bool) -> tuple[Array, Array]:
        if corrected and self.discrete:
            raise ValueError("corrected=True stands in for discrete=True; give only one of them")
        lower, upper = states.standard.copy(), self._last_resort(states).copy()
        lower[lower < upper] = -np.inf
        for members, found in self._ask(states, lambda solution, w, clock: solution.bounds(clock)):
            below, above = (states.unit[members] * side for side in found)
            if corrected:
                n = states.n[members]
                shift = OVERSHOOT * states.sigma[members] / np.sqrt(n * (n + 1))
                below, above = np.minimum(below + shift, 0), np.maximum(above - shift, 0)
            lower[members], upper[members] = states.origin[members] + [below, above]
        return lower, upper


@functools.lru_cache(maxsize=32)
def _whole_samples(problem: Problem, time: float, horizon: float) -> Standardized:
    from ..solution.whole_samples import (
        WholeSamples,  # The tabled problems must not load the solvers.
    )

    return WholeSamples(problem, time, horizon)
