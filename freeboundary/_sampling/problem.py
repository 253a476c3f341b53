"""Whether to sample one alternative further, in the user's own units."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _migrations
from .._problems.look_times import checked_looks
from .._support.arguments import Array, Values, as_array, broadcast, flag, parameter
from .._support.frozen import ComparedByValue
from .._support.labels import elementwise
from .._support.public import public
from .._support.signatures import (
    bounds_of_n,
    decision_of_belief,
    makes_problem_functions,
    of_belief,
)
from ..errors import warning_once
from .problem_set import ProblemSet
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
    sigma : array_like
        The standard deviation of one sample.
    cost : array_like
        The cost of one sample.
    discount_rate : array_like
        Continuous and per sample; see `freeboundary.planning.rate_per_sample`.
    standard : array_like or None
        What the fallback is worth, or None if there is none.
    horizon : array_like, optional
        The n at which one must stop, or None.
    discrete : bool
        Take whole samples, each paid for at its start. With False, they come as a continuous
        stream, which is the papers' diffusion.
    delay : array_like
        The samples in flight. Stopping starts no more, waits for these, and then chooses. `n` and
        `horizon` count the results seen, and `expected_samples` the samples still to start.
    looks : array_like, optional
        The only values of n at which one may stop, besides the one asked about. They increase, and
        the last is the horizon. If a later `horizon` is given, that is one more look.
    batch : array_like
        Samples come this many at a time, are paid for at the batch's start, and one decides only
        between batches. Every other argument and every result still counts single samples. Only
        whole batches fit within a horizon. It does not go with `looks` or ``discrete=False``.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.Table : The boundary and value of the undiscounted or the discounted problem.
    freeboundary.DiffusionProblem :
        A problem for `freeboundary.solve`, in its own terms: when to stop a process x as t runs on.
    freeboundary.gittins_index :
        The sure reward per period that is as good as an arm with normal rewards of unknown mean.

    Notes
    -----
    Samples are normal, with a known σ and an unknown mean θ whose belief is normal. For a cost c, a
    discount rate δ and a standard m, the value is the largest::

        E[exp(-δT)·max(posterior mean after T samples, m) - Σ c·exp(-δt), for t from 0 to T - 1]

    over the stopping times T [1]_ [2]_. The bounds and the value are a look-up in a table, good to
    1e-4 of σ/√n, or the value to 3e-4 with both discounting and a fallback. A horizon, a delay [3]_
    or looks are solved on first use by Bellman's recursion, to 1e-5 of σ/√n, and so are the
    expected samples and the pcs, to 1e-3.

    For a stream the sum is an integral. Its tables are good to 1e-8, or to 1e-6 with both
    discounting and a fallback, and the lattice solves a horizon or a delay.

    References
    ----------
    .. [1] Chick & Frazier (2012), "Sequential Sampling with Economics of Selection Procedures",
       Management Science 58(3).
    .. [2] Chick & Gans (2007), "Economic Analysis of Simulation Selection Problems", working paper.
    .. [3] Chick, Forster & Pertile (2017), "A Bayesian decision-theoretic model of sequential
       experimentation with delayed response", Journal of the Royal Statistical Society B 79(5).

    Examples
    --------
    >>> import freeboundary as fb
    >>> p = fb.SamplingProblem(sigma=1e5, cost=1)
    >>> p.decide(mean=0, n=100), round(p.bounds(100)[1]), round(p.value(0, 100))
    ('sample', 20964, 3404)
    """

    sigma: ArrayLike
    _: KW_ONLY
    cost: ArrayLike = 0.0
    discount_rate: ArrayLike = 0.0
    standard: ArrayLike | None = 0.0
    horizon: ArrayLike | None = None
    discrete: bool = True
    delay: ArrayLike = 0.0
    looks: ArrayLike | None = dataclasses.field(default=None, metadata={"broadcasts": False})
    batch: ArrayLike = 1

    def __post_init__(self) -> None:
        self._copy_arguments()
        self._check()  # Report bad parameters now.

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(_migrations.problem_fields(saved, self.__dataclass_fields__))

    @bounds_of_n
    def bounds(
        self, n: ArrayLike, *, corrected: bool = False
    ) -> tuple[float | Array, float | Array]:
        """(lower, upper). Sampling goes on while the mean is strictly between them.

        `lower` is -inf if it never pays to give up. Where no sample is worth taking, both equal
        the standard.

        Parameters
        ----------
        n : array_like
            The effective number of samples, so that the posterior variance is sigma²/n.
        corrected : bool
            Whether to move a stream's bounds inwards by 0.5826·sigma/n, to allow for whole samples.
            With whole samples or looks it changes nothing.

        Returns
        -------
        lower : float or ndarray
            The posterior mean at or below which one stops and rejects.
        upper : float or ndarray
            That at or above which one stops and accepts.

        Raises
        ------
        ValueError
            If an argument is impossible. The message names it.

        Warns
        -----
        AccuracyWarning
            If the solver does not resolve the answer.
        ExtrapolationWarning
            If a state lies above a table's range.

        See Also
        --------
        freeboundary.SamplingProblem.decide :
            What to do now: "sample", "accept" the alternative, or "reject" it for the fallback.

        Examples
        --------
        >>> import freeboundary as fb
        >>> problem = fb.SamplingProblem(sigma=1e5, cost=50)
        >>> [round(bound) for bound in problem.bounds(10)]
        [-55807, 55807]
        """
        if corrected is not False:
            flag("corrected", corrected)
        if scalar := self._scalar_for(0.0, n):
            return scalar.bounds(n, corrected)  # type: ignore[arg-type]
        return self._for_arrays(lambda states: states.bounds(corrected), 0.0, n)

    @decision_of_belief
    def decide(self, mean: ArrayLike, n: ArrayLike, *, corrected: bool = False) -> str | np.ndarray:
        """What to do now: "sample", "accept" the alternative, or "reject" it for the fallback.

        With a `delay`, the last two mean that no more samples start, and say which choice leads.

        Parameters
        ----------
        mean : array_like
            The posterior mean, in the units of a sample.
        n : array_like
            The effective number of samples, so that the posterior variance is sigma²/n.
        corrected : bool
            Whether to move a stream's bounds inwards by 0.5826·sigma/n, to allow for whole samples.
            With whole samples or looks it changes nothing.

        Returns
        -------
        str or ndarray of str
            "sample", "accept" or "reject".

        Raises
        ------
        ValueError
            If an argument is impossible. The message names it.

        Warns
        -----
        AccuracyWarning
            If the solver does not resolve the answer.
        ExtrapolationWarning
            If a state lies above a table's range.

        See Also
        --------
        freeboundary.SamplingProblem.bounds : (lower, upper).

        Examples
        --------
        >>> import freeboundary as fb
        >>> problem = fb.SamplingProblem(sigma=1e5, cost=50)
        >>> problem.decide(mean=20_000, n=10)
        'sample'
        >>> problem.decide(mean=[-70_000, 70_000], n=10).tolist()
        ['reject', 'accept']
        """
        if corrected is not False:
            flag("corrected", corrected)
        if scalar := self._scalar_for(mean, n):
            return scalar.decide(mean, n, corrected)  # type: ignore[arg-type]
        return self._for_arrays(lambda states: states.decide(corrected), mean, n)

    @of_belief
    def value(self, mean: ArrayLike, n: ArrayLike) -> float | Array:
        """The expected reward under optimal stopping, net of costs and discounting.

        Parameters
        ----------
        mean : array_like
            The posterior mean, in the units of a sample.
        n : array_like
            The effective number of samples, so that the posterior variance is sigma²/n.

        Returns
        -------
        float or ndarray
            In the units of a sample.

        Raises
        ------
        ValueError
            If an argument is impossible. The message names it.

        Warns
        -----
        AccuracyWarning
            If the solver does not resolve the answer.
        ExtrapolationWarning
            If a state lies above a table's range.

        See Also
        --------
        freeboundary.SamplingProblem.premium :
            What sampling is worth: the value less that of stopping now, without cancellation.

        Examples
        --------
        >>> import freeboundary as fb
        >>> problem = fb.SamplingProblem(sigma=1e5, cost=50)
        >>> round(problem.value(mean=20_000, n=10))
        23109
        """
        if scalar := self._scalar_for(mean, n):
            return scalar.value(mean, n)  # type: ignore[arg-type]
        return self._for_arrays(States.value, mean, n)

    @of_belief
    def premium(self, mean: ArrayLike, n: ArrayLike) -> float | Array:
        """What sampling is worth: the value less that of stopping now, without cancellation.

        Parameters
        ----------
        mean : array_like
            The posterior mean, in the units of a sample.
        n : array_like
            The effective number of samples, so that the posterior variance is sigma²/n.

        Returns
        -------
        float or ndarray
            In the units of a sample. It is 0 where one stops.

        Raises
        ------
        ValueError
            If an argument is impossible. The message names it.

        Warns
        -----
        AccuracyWarning
            If the solver does not resolve the answer.
        ExtrapolationWarning
            If a state lies above a table's range.

        See Also
        --------
        freeboundary.SamplingProblem.value :
            The expected reward under optimal stopping, net of costs and discounting.

        Examples
        --------
        >>> import freeboundary as fb
        >>> problem = fb.SamplingProblem(sigma=1e5, cost=50)
        >>> problem.premium(mean=[0, 20_000, 70_000], n=10).round()
        array([10252.,  3109.,     0.])
        """
        if scalar := self._scalar_for(mean, n):
            return scalar.premium(mean, n)  # type: ignore[arg-type]
        return self._for_arrays(States.premium, mean, n)

    @of_belief
    def expected_samples(self, mean: ArrayLike, n: ArrayLike) -> float | Array:
        """The expected number of further samples: inf if sampling may never end.

        Parameters
        ----------
        mean : array_like
            The posterior mean, in the units of a sample.
        n : array_like
            The effective number of samples, so that the posterior variance is sigma²/n.

        Returns
        -------
        float or ndarray
            It is 0 where one stops.

        Raises
        ------
        ValueError
            If an argument is impossible. The message names it.

        Warns
        -----
        AccuracyWarning
            If the solver does not resolve the answer.
        ExtrapolationWarning
            If a state lies above a table's range.

        See Also
        --------
        freeboundary.SamplingProblem.operating_characteristics :
            What the policy does from this state: how often it accepts, and how long it takes.

        Examples
        --------
        >>> import freeboundary as fb
        >>> problem = fb.SamplingProblem(sigma=1e5, cost=50)
        >>> round(problem.expected_samples(mean=20_000, n=10), 1)
        19.4
        """
        if scalar := self._scalar_for(mean, n, outcomes=True):
            return scalar.expected_samples(mean, n)  # type: ignore[arg-type]
        return self._for_arrays(States.expected_samples, mean, n)

    @of_belief
    def pcs(self, mean: ArrayLike, n: ArrayLike) -> float | Array:
        """The probability that the final choice is the better one.

        Where sampling may never end, doing so counts as rejecting the alternative, which is right
        if its true mean is below -cost/discount_rate, the value of sampling for ever.

        Parameters
        ----------
        mean : array_like
            The posterior mean, in the units of a sample.
        n : array_like
            The effective number of samples, so that the posterior variance is sigma²/n.

        Returns
        -------
        float or ndarray
            The probability of correct selection, under the belief.

        Raises
        ------
        ValueError
            If an argument is impossible. The message names it.

        Warns
        -----
        AccuracyWarning
            If the solver does not resolve the answer.
        ExtrapolationWarning
            If a state lies above a table's range.

        See Also
        --------
        freeboundary.SamplingProblem.operating_characteristics :
            What the policy does from this state: how often it accepts, and how long it takes.

        Examples
        --------
        >>> import freeboundary as fb
        >>> problem = fb.SamplingProblem(sigma=1e5, cost=50)
        >>> round(problem.pcs(mean=20_000, n=10), 3)
        0.888
        """
        if scalar := self._scalar_for(mean, n, outcomes=True):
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
        mean : array_like
            The posterior mean, in the units of a sample.
        n : array_like
            The effective number of samples, so that the posterior variance is sigma²/n.
        true_mean : array_like, optional
            The alternative's true mean. With None, the answers are averaged over the belief.
        bounds : callable, optional
            ``bounds(n)`` gives another policy's (lower, upper), for the posterior mean. With looks,
            it is asked only at the looks. Infinite bounds at first make a minimum sample size, and
            two NaN mean stopping. Without a delay, the policy accepts if it ends at or above
            `upper`.
        final : callable, optional
            ``final(n)`` gives the posterior mean at or above which that policy accepts, once the
            results in flight are in. Its n counts those too. By default the larger expected reward
            decides. With `bounds` and a delay it is required, unless they close on the standard.

        Returns
        -------
        OperatingCharacteristics
            The probabilities, the samples and the reward.

        Raises
        ------
        ValueError
            If an argument is impossible. The message names it.

        Warns
        -----
        AccuracyWarning
            If the probabilities do not add up to within 1e-6.

        See Also
        --------
        freeboundary.plots.operating_characteristics :
            The power curve on `ax`, and the further samples with their quantiles on a twin of it.

        Examples
        --------
        >>> import freeboundary as fb
        >>> found = fb.SamplingProblem(1, cost=0.5).operating_characteristics(0, 0.25, true_mean=1)
        >>> round(found.accept, 4), round(found.expected_samples, 4)  # Just one sample pays.
        (0.8413, 1.0)
        """
        from .operating import characteristics  # Look-ups load no solver.

        times: list[Any] = []

        @elementwise  # Masks and labels go to the attributes, and on to the methods' results.
        def follow(problem: SamplingProblem, mean: Any, n: Any, true_mean: Any) -> Any:
            found, its_times = characteristics.follow_all(
                problem._problems, mean, n, true_mean, bounds, final
            )
            times.extend(its_times)
            return found

        found = follow(self, mean, n, true_mean)
        has_density = not self.discrete and self.looks is None
        return characteristics.OperatingCharacteristics(found, times, has_density)

    @makes_problem_functions
    @warning_once
    def function(
        self,
        name: Literal["value", "premium", "expected_samples", "pcs", "lower", "upper"],
        *,
        n_range: tuple[float, float],
        backend: Literal["numba", "jax", "torch"] = "numba",
    ) -> Callable[..., Any]:
        """One of this problem's answers, tabulated, as a plain function for Numba, JAX or PyTorch.

        Unlike `freeboundary.function`, it covers a horizon, the samples and the pcs. In return, the
        parameters are fixed, and only the mean and n may vary.

        Parameters
        ----------
        name : {"value", "premium", "expected_samples", "pcs", "lower", "upper"}
            The first four give ``f(mean, n)``, and the two bounds ``f(n)``.
        n_range : (float, float)
            The least and the greatest n, both included, finite and above 0. It may pass the
            horizon.
        backend : {"numba", "jax", "torch"}
            With "numba", the function takes scalars, inside `njit` code or outside. With the others
            it broadcasts, keeps the dtype, and has derivatives in `mean` and `n`.

        Returns
        -------
        callable
            The function. It can be pickled. It gives NaN outside `n_range`, and for NaN.

        Raises
        ------
        ValueError
            If an argument is impossible; or if the problem has a delay, looks, or arrays for
            parameters.
        ImportError
            If the back end's library is not installed.

        Warns
        -----
        AccuracyWarning
            If the tabulation does not reach its accuracy.
        ExtrapolationWarning
            If `n_range` reaches above a table's range.

        See Also
        --------
        freeboundary.function : The same without a horizon, with parameters that may vary.

        Notes
        -----
        Values and bounds agree with this problem's own methods to 1e-5 of sigma/√n, the pcs to
        1e-3, and the samples to 1e-3 of their number, or of one sample. Each tabulation is cached.

        With whole samples and a horizon, the answers jump wherever ``horizon - n`` is whole. There
        the function gives what the methods give, and its slope in n is that from below.

        Examples
        --------
        >>> import freeboundary as fb
        >>> problem = fb.SamplingProblem(sigma=0.2, cost=0.01)
        >>> upper = problem.function("upper", n_range=(0.01, 100))
        >>> round(upper(1), 3), round(problem.bounds(1)[1], 3)
        (0.17, 0.17)
        """
        from .functions import function_of  # Look-ups load no solver.

        return function_of(self, self._problems, name, n_range, backend)

    @elementwise
    def _check(self) -> None:
        _ = self._problems

    @functools.cached_property
    def _problems(self) -> ProblemSet:
        return ProblemSet(parameters_of(self), flag("discrete", self.discrete), looks_of(self))

    @functools.cached_property
    def _scalar(self) -> ScalarProblem | None:
        """The problem in plain floats, or None if it has arrays, labels, masks or looks."""
        given = self.sigma, self.cost, self.discount_rate, self.standard, self.horizon, self.delay
        is_plain = all(x is None or isinstance(x, _SCALARS) for x in (*given, self.batch))
        return ScalarProblem(self._problems) if is_plain and self.looks is None else None

    def _scalar_for(self, mean: object, n: object, outcomes: bool = False) -> ScalarProblem | None:
        """Return the problem in plain floats, if this is one problem at one ordinary state."""
        if isinstance(mean, _SCALARS) and isinstance(n, _SCALARS) and (scalar := self._scalar):
            is_ordinary = 0 < n < math.inf and abs(mean) < math.inf and scalar.answers(n, outcomes)
            return scalar if is_ordinary else None
        return None

    @elementwise
    @warning_once
    def _for_arrays(self, ask: Callable[[States], Any], mean: ArrayLike, n: ArrayLike) -> Values:
        return ask(States(self._problems, mean, n))


def parameters_of(problem: SamplingProblem) -> Parameters:
    """Return a problem's parameters, checked and broadcast. With looks, the horizon is the last."""
    horizon = as_array("horizon", np.inf if problem.horizon is None else problem.horizon)
    if not (horizon > 0).all():
        raise ValueError(f"horizon must be greater than 0, or None for none, not {problem.horizon}")
    if (looks := looks_of(problem)) is not None:
        checked_looks(looks, float(horizon.min(initial=np.inf)), "horizon")
        horizon = np.where(horizon < np.inf, horizon, looks[-1])
    batch = parameter("batch", problem.batch, at_least=1)
    if (batch % 1).any():
        raise ValueError(f"batch must be a whole number, not {batch[batch % 1 > 0].flat[0]:g}")
    if (batch > 1).any() and (looks is not None or not problem.discrete):
        other = "discrete=False, which is a continuous stream" if looks is None else "looks"
        raise ValueError(f"batch does not go with {other}; leave one of them out")
    arrays = broadcast(
        sigma=parameter("sigma", problem.sigma, above=0),
        cost=parameter("cost", problem.cost, at_least=0),
        discount_rate=parameter("discount_rate", problem.discount_rate, at_least=0),
        standard=-np.inf if problem.standard is None else parameter("standard", problem.standard),
        horizon=horizon,
        delay=parameter("delay", problem.delay, at_least=0),
        batch=batch,
    )
    return Parameters(*(x.copy() for x in arrays))


def looks_of(problem: SamplingProblem) -> tuple[float, ...] | None:
    """Return a problem's looks as they were given, checked."""
    if problem.looks is None:
        return None
    return tuple(parameter("looks", checked_looks(problem.looks, math.inf, ""), above=0).tolist())
