"""Whether to sample one alternative further, in the user's own units."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._problems.look_times import checked_looks
from .._support.arguments import Values, as_array, broadcast, flag, parameter
from .._support.frozen import ComparedByValue
from .._support.labels import elementwise
from .._support.public import public
from .._support.signatures import bounds_of_n, decision_of_belief, of_belief
from ..errors import warning_once
from .batch import Batch
from .scalar import ScalarProblem
from .scaling import Parameters
from .states import States

if TYPE_CHECKING:
    from .operating.characteristics import OperatingCharacteristics

_SCALARS = (float, int)


@public
@dataclass(frozen=True, eq=False)
class SamplingProblem(ComparedByValue):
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

    def __post_init__(self) -> None:
        self._copy_arguments()
        self._check()  # Report bad parameters now.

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
        if corrected is not False:
            flag("corrected", corrected)
        if scalar := self._scalar_for(0.0, n):
            return scalar.bounds(n, corrected)  # type: ignore[arg-type]
        return self._for_arrays(lambda states: states.bounds(corrected), 0.0, n)

    @decision_of_belief
    def decide(self, mean: ArrayLike, n: ArrayLike, *, corrected: bool = False) -> Values:
        """What to do now: "sample", "accept" the alternative, or "reject" it for the fallback.

        With a `delay`, the last two mean that no more samples start, and say which choice leads.
        """
        if corrected is not False:
            flag("corrected", corrected)
        if scalar := self._scalar_for(mean, n):
            return scalar.decide(mean, n, corrected)  # type: ignore[arg-type]
        return self._for_arrays(lambda states: states.decide(corrected), mean, n)

    @of_belief
    def value(self, mean: ArrayLike, n: ArrayLike) -> Values:
        """The expected reward under optimal stopping, net of costs and discounting."""
        if scalar := self._scalar_for(mean, n):
            return scalar.value(mean, n)  # type: ignore[arg-type]
        return self._for_arrays(States.value, mean, n)

    @of_belief
    def premium(self, mean: ArrayLike, n: ArrayLike) -> Values:
        """What sampling is worth: the value less that of stopping now, without cancellation."""
        if scalar := self._scalar_for(mean, n):
            return scalar.premium(mean, n)  # type: ignore[arg-type]
        return self._for_arrays(States.premium, mean, n)

    @of_belief
    def expected_samples(self, mean: ArrayLike, n: ArrayLike) -> Values:
        """The expected number of further samples: inf if sampling may never end."""
        if scalar := self._scalar_for(mean, n):
            return scalar.expected_samples(mean, n)  # type: ignore[arg-type]
        return self._for_arrays(States.expected_samples, mean, n)

    @of_belief
    def pcs(self, mean: ArrayLike, n: ArrayLike) -> Values:
        """The probability that the final choice is the better one.

        Where sampling may never end, doing so counts as rejecting the alternative, which is right
        if its true mean is below -cost/discount_rate, the value of sampling for ever.
        """
        if scalar := self._scalar_for(mean, n):
            return scalar.pcs(mean, n)  # type: ignore[arg-type]
        return self._for_arrays(States.pcs, mean, n)

    @warning_once
    def operating_characteristics(
        self,
        mean: ArrayLike,
        n: ArrayLike,
        *,
        true_mean: ArrayLike | None = None,
        bounds: Callable[[Any], Any] | None = None,
        final: Callable[[Any], Any] | None = None,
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
        from .operating import characteristics  # Look-ups load no solver.

        times: list[Any] = []

        @elementwise  # Masks and labels go to the attributes, and on to the methods' results.
        def follow(problem: SamplingProblem, mean: Any, n: Any, true_mean: Any) -> Any:
            found, its_times = characteristics.follow_all(
                problem._batch, mean, n, true_mean, bounds, final
            )
            times.extend(its_times)
            return found

        found = follow(self, mean, n, true_mean)
        has_density = not self.discrete and self.looks is None
        return characteristics.OperatingCharacteristics(found, times, has_density)

    @elementwise
    def _check(self) -> None:
        _ = self._batch

    @functools.cached_property
    def _batch(self) -> Batch:
        return Batch(parameters_of(self), flag("discrete", self.discrete), looks_of(self))

    @functools.cached_property
    def _scalar(self) -> ScalarProblem | None:
        """Labels and masks need the arrays' way, even for one problem."""
        given = self.sigma, self.cost, self.discount_rate, self.standard, self.horizon, self.delay
        is_plain = all(x is None or isinstance(x, _SCALARS) for x in given)
        return ScalarProblem(self._batch) if is_plain and self._batch.is_stream else None

    def _scalar_for(self, mean: object, n: object) -> ScalarProblem | None:
        """The quick way, if this is one problem at one ordinary state."""
        if isinstance(mean, _SCALARS) and isinstance(n, _SCALARS) and (scalar := self._scalar):
            is_ordinary = 0 < n < scalar.conversion.horizon and -math.inf < mean < math.inf
            return scalar if is_ordinary else None
        return None

    @elementwise
    @warning_once
    def _for_arrays(self, ask: Callable[[States], Any], mean: ArrayLike, n: ArrayLike) -> Values:
        return ask(States(self._batch, mean, n))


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
