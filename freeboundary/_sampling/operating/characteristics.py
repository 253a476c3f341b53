"""The operating characteristics of a `SamplingProblem`, for any arrays of states and true means."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._problems.look_times import is_after, last_whole
from ..._problems.standardized import OVERSHOOT
from ..._solvers.passage.course import SERVED, Means
from ..._support.arguments import Array, Values, as_array, broadcast, parameter, unwrap
from ..._support.grouping import groups
from ..._support.labels import elementwise
from ..._support.public import public
from ..problem_set import ProblemSet
from ..scaling import Parameters
from ..states import States
from .following import Followed, follow
from .policy import GivenBounds, Policy, read_bounds
from .stopping_time import StoppingTime

_CHOICES = {None: slice(0, 2), "reject": slice(0, 1), "accept": slice(1, 2)}
# After this many times the scale of samples, the bounds are a parabola in 1/n to 1e-7.
_SETTLED = 300
_SAME_TEST = 1e-6  # No probability shows a difference of fewer of the mean's standard deviations.
_MOST_MEANS = 500  # One solve serves at most this many true means, which bounds the memory.


class _Characteristics(NamedTuple):
    """The attributes for each case; the solve that it was part of, and its row in that solve.

    The last two are floats, so that a label that is missing can be NaN.
    """

    accept: Any
    expected_samples: Any
    value: Any
    final_mean: Any
    reversal: Any
    part: Any
    row: Any


@public
class OperatingCharacteristics:
    """What `SamplingProblem.operating_characteristics` gives. The methods' arguments broadcast.

    Attributes
    ----------
    accept : float or ndarray
        The probability of choosing the alternative. Sampling for ever counts as not doing so.
    expected_samples : float or ndarray
        The further samples: inf if sampling may never end.
    value : float or ndarray
        The expected reward, net of costs and discounting.
    final_mean : float or ndarray
        The expected posterior mean at the choice.
    reversal : float or ndarray
        The probability that the results in flight overturn the lead at stopping.

    See Also
    --------
    freeboundary.SamplingProblem.operating_characteristics :
        What the policy does from this state: how often it accepts, and how long it takes.

    Examples
    --------
    >>> import freeboundary as fb
    >>> problem = fb.SamplingProblem(sigma=1e5, cost=50)
    >>> found = problem.operating_characteristics(mean=0, n=10, true_mean=20_000)
    >>> round(found.accept, 3), round(found.quantile(0.9))
    (0.92, 49)
    """

    accept: Any
    expected_samples: Any
    value: Any
    final_mean: Any
    reversal: Any

    def __init__(
        self, answers: _Characteristics, times: list[StoppingTime], has_density: bool
    ) -> None:
        """Keep the answers, and the stopping time of each solve that they came from."""
        self.accept, self.expected_samples = answers.accept, answers.expected_samples
        self.value, self.final_mean = answers.value, answers.final_mean
        self.reversal = answers.reversal
        self._part, self._row = answers.part, answers.row
        self._times, self._has_density = times, has_density

    def __repr__(self) -> str:
        fields = (f"{name}={getattr(self, name)!r}" for name in type(self).__annotations__)
        return f"OperatingCharacteristics({', '.join(fields)})"

    def cdf(self, samples: ArrayLike, choice: str | None = None) -> float | Array:
        """The probability of stopping within `samples` more, and of making `choice`.

        Parameters
        ----------
        samples : array_like
            A number of further samples.
        choice : {"accept", "reject", None}
            Count only the stops that end in this choice. None counts both.

        Returns
        -------
        float or ndarray
            A probability.

        See Also
        --------
        freeboundary.OperatingCharacteristics.quantile :
            The fewest further samples within which one stops with probability p, or inf.

        Examples
        --------
        >>> import freeboundary as fb
        >>> trial = fb.SamplingProblem(sigma=2000, cost=1, horizon=110)
        >>> found = trial.operating_characteristics(mean=50, n=10, true_mean=200)
        >>> round(found.cdf(50), 3), round(found.cdf(50, "reject"), 3)
        (0.829, 0.172)
        """
        return self._ask(StoppingTime.cdf, "samples", samples, choice)

    def pdf(self, samples: ArrayLike, choice: str | None = None) -> float | Array:
        """The slope of `cdf`. Stopping at once, or at a horizon, is a jump that it leaves out.

        Parameters
        ----------
        samples : array_like
            A number of further samples.
        choice : {"accept", "reject", None}
            Count only the stops that end in this choice. None counts both.

        Returns
        -------
        float or ndarray
            A probability per sample.

        Raises
        ------
        ValueError
            With looks or whole samples, where there is no density.

        See Also
        --------
        freeboundary.OperatingCharacteristics.cdf :
            The probability of stopping within `samples` more, and of making `choice`.
        """
        if not self._has_density:
            raise ValueError(
                "with looks or whole samples there is no density; take differences of cdf, or pose"
                " the problem with discrete=False and no looks"
            )
        return self._ask(StoppingTime.pdf, "samples", samples, choice)

    def quantile(self, p: ArrayLike) -> float | Array:
        """The fewest further samples within which one stops with probability p, or inf.

        Parameters
        ----------
        p : array_like
            A probability, from 0 to 1.

        Returns
        -------
        float or ndarray
            A number of samples.

        See Also
        --------
        freeboundary.OperatingCharacteristics.cdf :
            The probability of stopping within `samples` more, and of making `choice`.

        Examples
        --------
        >>> import freeboundary as fb
        >>> trial = fb.SamplingProblem(sigma=2000, cost=1, horizon=110)
        >>> found = trial.operating_characteristics(mean=50, n=10, true_mean=200)
        >>> found.quantile([0.5, 0.9]).round()
        array([27., 60.])
        """
        return self._ask(_checked_quantile, "p", p, None)

    def _ask(
        self, method: Callable[..., Array], name: str, given: Any, choice: str | None
    ) -> Values:
        if choice not in tuple(_CHOICES):
            raise ValueError(f'choice must be "accept", "reject" or None, not {choice!r}')

        @elementwise
        def answer(part: ArrayLike, row: ArrayLike, given: ArrayLike) -> Values:
            at, part = broadcast(
                **{name: as_array(name, given), "the states and true means": np.asarray(part)}
            )
            row, result = np.broadcast_to(row, at.shape), np.full(at.shape, np.nan)
            for number, time in enumerate(self._times):
                some = (part == number) & ~np.isnan(at)
                result[some] = method(time, _CHOICES[choice], row[some].astype(int), at[some])
            return unwrap(result)

        return answer(self._part, self._row, given)


def _checked_quantile(time: StoppingTime, choices: slice, rows: np.ndarray, p: Array) -> Array:
    if (outside := (p < 0) | (p > 1)).any():
        raise ValueError(f"p must lie between 0 and 1, not {p[outside][0]:g}")
    return time.quantile(choices, rows, p)


def follow_all(
    problems: ProblemSet,
    mean: ArrayLike,
    n: ArrayLike,
    true_mean: ArrayLike | None,
    bounds: GivenBounds | None,
    final: Callable[[Any], Any] | None,
) -> tuple[_Characteristics, list[StoppingTime]]:
    """Return (each case's characteristics, the stopping times of each solve)."""
    _require_function("bounds", bounds, gives="(lower, upper)")
    _require_function("final", final, gives="a posterior mean")
    mean, n, theta, _ = broadcast(
        mean=parameter("mean", mean),
        n=parameter("n", n, above=0),
        true_mean=parameter("true_mean", mean if true_mean is None else true_mean),
        parameters=problems.given.sigma,
    )
    # One solve serves the true means around one centre.
    width = 2 * SERVED * problems.given.sigma / np.sqrt(n)
    centre = mean + width * np.round((theta - mean) / width)
    cases = [x.ravel() for x in np.broadcast_arrays(mean, n, centre, *problems.given)]
    parts = []
    for members in groups(*cases):
        start, size, middle, *parameters = (float(x[members[0]]) for x in cases)
        one = ProblemSet(Parameters(*map(np.array, parameters)), problems.discrete, problems.looks)
        policy, decision = _policy(one, start, size, bounds, final)
        for some in np.array_split(members, 1 + len(members) // _MOST_MEANS):
            scaled = (theta.flat[some][:, None] - middle) / policy.given.sigma
            means = Means(None if true_mean is None else scaled, size)
            parts.append((some, follow(policy._replace(centre=middle), means, decision)))
    return _gathered(mean.shape, parts), [part.stopping_time for _, part in parts]


def _require_function(name: str, given: object, gives: str) -> None:
    if not (given is None or callable(given)):
        raise ValueError(f"{name} must be a function of n that gives {gives}, not {given!r}")


def _gathered(shape: tuple[int, ...], parts: list[tuple[np.ndarray, Followed]]) -> _Characteristics:
    found = _Characteristics(*np.zeros((len(_Characteristics._fields), math.prod(shape))))
    for number, (some, (sums, _)) in enumerate(parts):
        found.accept[some], found.reversal[some] = sums.accept.clip(0, 1), sums.reversal.clip(0, 1)
        found.expected_samples[some], found.value[some] = sums.samples, sums.value
        found.final_mean[some] = sums.final_mean
        found.part[some], found.row[some] = number, np.arange(len(some)) % len(sums.mass)
    return _Characteristics(*(unwrap(x.reshape(shape)) for x in found))


def _policy(
    one: ProblemSet, mean: float, n: float, bounds: GivenBounds | None, final: Any
) -> tuple[Policy, str]:
    """Return (one problem's policy, its decision at the start)."""
    given, looks, is_whole = Parameters(*map(float, one.given)), one.looks, one.is_whole
    if is_whole:
        given = given._replace(horizon=max(float(last_whole(n, given.horizon, given.batch)), n))
        # Each look is then a whole number of batches from the horizon, however n is rounded.
        one = ProblemSet(Parameters(*map(np.array, given)), True, None)
    if bounds is None:
        stream = _optimal_bounds(_as_stream(given) if is_whole else one)
        if given.delay and given.rate and given.horizon == np.inf:
            stream = _settling(stream, given, n)
        policy = Policy(
            given, mean, n, mean, _optimal_bounds(one), stream, one.discrete, looks, final
        )
        return policy, States(one, mean, n).decide(corrected=False)

    def widened(at: Array) -> Array:
        """Return the bounds moved out by the overshoot, so that a stream mimics whole samples."""
        at = np.atleast_1d(at)
        shift = OVERSHOOT * given.sigma * math.sqrt(given.batch) / at
        return read_bounds(bounds, at, given, final) + np.array([-shift, shift])

    policy = Policy(
        given, mean, n, mean, bounds, widened if is_whole else bounds, one.discrete, looks, final
    )
    last = given.horizon
    _require_final_test(policy)
    if looks is not None and is_after(last, n):
        States(one, mean, n)  # This warns if all the looks lie behind.
        if all(is_after(look, n) or is_after(n, look) for look in looks):
            return policy, "sample"  # The start is no look of that policy's.
    lower, upper = read_bounds(bounds, np.array([n]), given, final)[:, 0]
    if lower < mean < upper and is_after(last, n):
        return policy, "sample"
    return policy, "accept" if mean >= upper else "reject"


def _require_final_test(policy: Policy) -> None:
    """Refuse a delayed policy that leaves open how one chooses once the late results are in.

    Only bounds that close on the standard at the horizon show that the better mean is chosen.
    """
    given, last = policy.given, policy.given.horizon
    if policy.final is not None or not given.delay or not policy.n < last:
        return
    upper = read_bounds(policy.bounds, np.array([last]), given)[1, 0] if last < math.inf else last
    if not abs(upper - given.standard) <= _SAME_TEST * given.sigma / last**0.5:
        raise ValueError(
            "with a delay, the choice is made later than the bounds are crossed, so give the"
            " policy's last test as final=. To choose the better mean, let it return the standard"
        )


def _as_stream(given: Parameters) -> ProblemSet:
    """Return the stream whose flow of cost is worth as much as paying each batch at its start."""
    per_batch = given.rate * given.batch
    cost = given.cost * (per_batch / -math.expm1(-per_batch) if per_batch else 1.0)
    return ProblemSet(Parameters(*map(np.array, given._replace(cost=cost, batch=1.0))), False, None)


def _optimal_bounds(one: ProblemSet) -> GivenBounds:
    return lambda n: States(one, 0.0, n).bounds(corrected=False)


def _settling(exact: GivenBounds, given: Parameters, start: float) -> GivenBounds:
    """Return bounds that are extrapolated to their limit at a large n, if the region is open.

    With a delay, each decade of n would otherwise need a solve.
    """
    far = _SETTLED * max(start, given.delay, 1 / given.rate)
    limit = -given.cost * np.exp(given.rate * given.delay) / given.rate

    def bounds(n: Array) -> tuple[Array, Array]:
        lower, upper = exact(np.minimum(n, far))
        if (n <= far).all():
            return lower, upper
        if lower[-1] > -np.inf:
            return exact(n)
        known = np.array([far / 2, far])
        # These are on the scale of the samples' sum.
        nearer, last = (exact(known)[1] - limit) * known
        return lower, np.where(n > far, limit + (last + (nearer - last) * (far / n - 1)) / n, upper)

    return bounds
