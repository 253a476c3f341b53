"""Whether to sample one alternative further, in the user's own units."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import owens_t

from .._support.arguments import Array, Values, as_array, broadcast, flag, parameter, unwrap
from .._support.labels import elementwise
from .._support.normal import option_value
from .._support.signatures import bounds_of_n, decision_of_belief, of_belief
from ..problems.looks import checked_looks, last_whole
from ..problems.standardized import OVERSHOOT
from .batch import Batch, Family, Scales
from .scaling import Parameters
from .single import Single

if TYPE_CHECKING:
    from .operating.characteristics import OperatingCharacteristics

_SCALARS = (float, int)


class _States(NamedTuple):
    """A query, broadcast against the problem's parameters and flattened.

    A scale's `family` is -1 where no sample is left, or the state is NaN.
    """

    shape: tuple[int, ...]
    mean: Array
    n: Array
    given: Parameters
    scales: Scales
    w: Array
    tau: Array

    def shaped(self, result: Array) -> Values:
        return unwrap(
            np.where(np.isnan(self.mean) | np.isnan(self.n), np.nan, result).reshape(self.shape)
        )

    def clock(self, family: Family) -> Array:
        """What the family's solution counts time in."""
        return self.n if family.time else self.tau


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
    looks
        The only values of n at which one may stop, besides the one asked about. They increase, and
        the last is the horizon. If a later `horizon` is given, that is one more look.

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
    looks: ArrayLike | None = dataclasses.field(default=None, metadata={"broadcasts": False})

    @elementwise
    def __post_init__(self) -> None:
        _ = self._batch  # Report bad parameters now.

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        """Earlier releases also saved what follows from the fields, in a form of their own."""
        vars(self).update({k: v for k, v in saved.items() if k in self.__dataclass_fields__})

    @bounds_of_n
    def bounds(self, n: ArrayLike, *, corrected: bool = False) -> tuple[Values, Values]:
        """(lower, upper). Sampling goes on while the mean is strictly between them.

        `lower` is -inf if it never pays to give up. Where no sample is worth taking, both equal
        the standard. `corrected` moves the diffusion's bounds inwards to allow for whole samples.
        """
        if single := self._single_for(0.0, n):
            lower, upper = single.bounds(n)  # type: ignore[arg-type]
            return (
                _corrected(lower, upper, single.origin, single.sigma, n)
                if corrected
                else (lower, upper)
            )
        return self._bounds_at(n, corrected)

    @decision_of_belief
    def decide(self, mean: ArrayLike, n: ArrayLike, *, corrected: bool = False) -> Values:
        """What to do now: "sample", "accept" the alternative, or "reject" it for the fallback.

        With a `delay`, the last two mean that no more samples start, and say which choice leads.
        """
        if single := self._single_for(mean, n):
            lower, upper = self.bounds(n, corrected=corrected)
            if lower < mean < upper:  # type: ignore[operator]
                return "sample"
            return "accept" if mean > single.standard else "reject"  # type: ignore[operator]
        return self._decisions(mean, n, corrected)

    @of_belief
    def value(self, mean: ArrayLike, n: ArrayLike) -> Values:
        """The expected reward under optimal stopping, net of costs and discounting."""
        single: Any = self._single_for(mean, n)
        return single.worth(mean, n, False) if single else self._worth(mean, n, over_stopping=False)

    @of_belief
    def premium(self, mean: ArrayLike, n: ArrayLike) -> Values:
        """What sampling is worth: the value less that of stopping now, without cancellation."""
        single: Any = self._single_for(mean, n)
        return single.worth(mean, n, True) if single else self._worth(mean, n, over_stopping=True)

    @of_belief
    def expected_samples(self, mean: ArrayLike, n: ArrayLike) -> Values:
        """The expected number of further samples: inf if sampling may never end."""
        single: Any = self._single_for(mean, n)
        if single:
            return single.time * single.ask("expected_samples", mean, n)
        return self._expected_samples(mean, n)

    @of_belief
    def pcs(self, mean: ArrayLike, n: ArrayLike) -> Values:
        """The probability that the final choice is the better one.

        Where sampling may never end, doing so counts as rejecting the alternative, which is right
        if its true mean is below -cost/discount_rate, the value of sampling for ever.
        """
        single: Any = self._single_for(mean, n)
        return single.ask("pcs", mean, n) if single else self._pcs(mean, n)

    def operating_characteristics(
        self,
        mean: ArrayLike,
        n: ArrayLike,
        *,
        true_mean: ArrayLike | None = None,
        bounds: Callable[[Any], Any] | None = None,
    ) -> OperatingCharacteristics:
        """What the policy does from this state: how often it accepts, and how long it takes.

        Parameters
        ----------
        true_mean
            The alternative's. With None, the answers are averaged over the belief.
        bounds
            `bounds(n)` gives another policy's (lower, upper), for the posterior mean. Without a
            delay, it accepts if it ends at or above `upper`.

        Examples
        --------
        >>> import freeboundary as fb
        >>> found = fb.SamplingProblem(1, cost=1).operating_characteristics(0, 0.25, true_mean=1)
        >>> round(found.accept, 5), round(found.expected_samples, 5)
        (0.69605, 0.16422)
        """
        from .operating.characteristics import characteristics  # Look-ups load no solver.

        return characteristics(self, mean, n, true_mean, bounds)

    @functools.cached_property
    def _batch(self) -> Batch:
        return Batch(parameters_of(self), flag("discrete", self.discrete), looks_of(self))

    @functools.cached_property
    def _single(self) -> Single | None:
        """Labels and masks need the arrays' way, even for one problem."""
        given = self.sigma, self.cost, self.discount_rate, self.standard, self.horizon, self.delay
        is_plain = all(x is None or isinstance(x, _SCALARS) for x in given)
        return (
            Single.of(self._batch)
            if is_plain and not self.discrete and self.looks is None
            else None
        )

    def _single_for(self, mean: object, n: object) -> Single | None:
        """The quick way, if this is one problem at one ordinary state."""
        if isinstance(mean, _SCALARS) and isinstance(n, _SCALARS) and (single := self._single):
            return single if 0 < n < single.horizon and -math.inf < mean < math.inf else None
        return None

    def _states(self, mean: ArrayLike, n: ArrayLike) -> _States:
        mean, n, batch = as_array("mean", mean), as_array("n", n), self._batch
        if (n <= 0).any():
            raise ValueError(
                f"n must be greater than 0, not {n[n <= 0].flat[0]:g}; it is sigma² over the"
                " posterior variance, so a vague prior has a small n"
            )
        mean, n, _ = broadcast(mean=mean, n=n, parameters=batch.given.sigma)
        shape, mean, n = mean.shape, mean.ravel(), n.ravel()

        def flat(x: Array) -> Array:
            return np.broadcast_to(x, shape).ravel() if x.ndim else np.broadcast_to(x, mean.shape)

        given, scales = Parameters(*map(flat, batch.given)), Scales(*map(flat, batch.scales))
        with np.errstate(invalid="ignore", over="ignore"):
            last = (
                last_whole(n, given.horizon)
                if self.discrete and self.looks is None
                else given.horizon
            )
            tau = scales.time / n * np.where(given.horizon < np.inf, (last - n) / last, 1)
            live, w = (n < last) & ~np.isnan(mean), (mean - scales.origin) / scales.unit
        scales = scales._replace(family=np.where(live, scales.family, -1))
        return _States(shape, mean, n, given, scales, w, tau)

    def _fill(self, states: _States, method: str, when_ended: Array | float) -> Array:
        """A method of each state's standardized solution."""

        def question(family: Family, solution: Any, some: Any) -> Array:
            return getattr(solution, method)(states.w[some], states.clock(family)[some])

        result = when_ended + np.zeros_like(states.w)
        for some, found in self._batch.ask(states.scales.family, states.scales.value, question):
            result[some] = found
        return result

    @elementwise
    def _bounds_at(self, n: ArrayLike, corrected: bool) -> tuple[Values, Values]:
        states = self._states(0.0, n)
        lower, upper = self._bounds(states, corrected)
        return states.shaped(lower), states.shaped(upper)

    @elementwise
    def _decisions(self, mean: ArrayLike, n: ArrayLike, corrected: bool) -> Values:
        states = self._states(mean, n)
        (lower, upper), standard = self._bounds(states, corrected), states.given.standard
        sample = (states.mean < upper) & ((states.mean > lower) | (lower == -np.inf))
        accept = (states.mean > standard) | (standard == -np.inf)
        words = np.where(sample, "sample", np.where(accept, "accept", "reject"))
        return states.shaped(words.astype(object))

    @elementwise
    def _expected_samples(self, mean: ArrayLike, n: ArrayLike) -> Values:
        states = self._states(mean, n)
        return states.shaped(states.scales.time * self._fill(states, "expected_samples", 0.0))

    @elementwise
    def _pcs(self, mean: ArrayLike, n: ArrayLike) -> Values:
        states = self._states(mean, n)
        given = states.given
        with np.errstate(invalid="ignore", divide="ignore"):
            z = np.abs(states.mean - given.standard) * np.sqrt(states.n) / given.sigma
            error = 2 * owens_t(np.where(np.isnan(z), np.inf, z), np.sqrt(states.n / given.delay))
        return states.shaped(self._fill(states, "pcs", 1 - error))

    @elementwise
    def _worth(self, mean: ArrayLike, n: ArrayLike, over_stopping: bool) -> Values:
        """The standardized premium is over the better of the mean and the origin. With a delay and
        a fallback, it is over what the results in flight make of the choice."""
        states = self._states(mean, n)
        mean, n, given, scales = states.mean, states.n, states.given, states.scales
        waits = (given.delay > 0) & (given.standard > -np.inf)
        fallback = np.where(waits, given.standard, scales.origin)
        base = np.maximum(mean, np.where(scales.family < 0, self._last_resort(states), fallback))
        extra, wait = (
            scales.unit * self._fill(states, "premium", 0.0),
            np.exp(-given.rate * given.delay),
        )
        with np.errstate(invalid="ignore"):
            if over_stopping:
                now = np.maximum(mean, given.standard)
                premium = np.maximum(np.where(base == now, 0, base - now) + extra, 0)
                return states.shaped(wait * np.where(now == -np.inf, np.inf, premium))
            if waits.any():
                late = given.sigma * np.sqrt(given.delay / n / (n + given.delay))
                extra = extra + np.where(waits, option_value(np.abs(mean - fallback), late), 0)
        return states.shaped(wait * (base + extra))

    def _last_resort(self, states: _States) -> Array:
        """What rejecting is worth once samples teach nothing, or are not allowed."""
        is_endless = self.horizon is None and self.looks is None
        return states.scales.origin if is_endless else states.given.standard

    def _bounds(self, states: _States, corrected: bool) -> tuple[Array, Array]:
        if corrected and (self.discrete or self.looks is not None):
            exact = "discrete=True" if self.discrete else "looks"
            raise ValueError(f"corrected=True stands in for {exact}; give only one of them")
        scales = states.scales
        lower, upper = states.given.standard.copy(), self._last_resort(states).copy()
        lower[lower < upper] = -np.inf
        answers = self._batch.ask(
            scales.family,
            scales.value,
            lambda family, it, some: it.bounds(states.clock(family)[some]),
        )
        for some, found in answers:
            origin = scales.origin[some]
            bounds = [origin + scales.unit[some] * side for side in found]
            if corrected:
                bounds[:] = _corrected(
                    bounds[0], bounds[1], origin, states.given.sigma[some], states.n[some]
                )
            lower[some], upper[some] = bounds
        return lower, upper


def _corrected(lower: Any, upper: Any, origin: Any, sigma: Any, n: Any) -> tuple[Any, Any]:
    """The bounds, moved inwards for whole samples, but not past the origin."""
    shift = OVERSHOOT * sigma / (n * (n + 1)) ** 0.5
    if isinstance(upper, float):
        return min(lower + shift, origin), max(upper - shift, origin)
    return np.minimum(lower + shift, origin), np.maximum(upper - shift, origin)


def parameters_of(problem: SamplingProblem) -> Parameters:
    """A problem's parameters, checked and broadcast. With looks, the horizon is the last."""
    horizon = as_array("horizon", np.inf if problem.horizon is None else problem.horizon)
    if not (horizon > 0).all():
        raise ValueError(f"horizon must be greater than 0, or None for none, not {problem.horizon}")
    if (looks := looks_of(problem)) is not None:
        checked_looks(looks, float(horizon.min(initial=np.inf)), "horizon")
        horizon = np.where(horizon < np.inf, horizon, looks[-1])
    arrays = broadcast(
        sigma=parameter("sigma", problem.sigma, above=0),
        cost=parameter("cost", problem.cost, at_least=0),
        discount_rate=parameter("discount_rate", problem.discount_rate, at_least=0),
        standard=-np.inf if problem.standard is None else parameter("standard", problem.standard),
        horizon=horizon,
        delay=parameter("delay", problem.delay, at_least=0),
    )
    return Parameters(*(x.copy() for x in arrays))


def looks_of(problem: SamplingProblem) -> tuple[float, ...] | None:
    """A problem's looks as they were given, checked."""
    if problem.looks is None:
        return None
    return tuple(parameter("looks", checked_looks(problem.looks, math.inf, ""), above=0).tolist())
