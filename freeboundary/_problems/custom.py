"""Stopping problems with the user's own reward."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.arguments import Array, as_array, number, parameter
from .._support.frozen import ComparedByValue
from .._support.public import public
from .coordinates import Coordinates
from .look_times import checked_looks, is_after
from .processes import GeometricBrownianMotion, PosteriorMean, Process, Standard
from .terms import Terms
from .user_function import UserFunction


@public
@dataclass(frozen=True, eq=False)
class StoppingProblem(ComparedByValue):
    """A problem for `freeboundary.solve` with any stopping reward.

    The posterior mean w is a Brownian motion that runs from its variance s down to `horizon`. With
    sigma = 1, s is 1/n, so sampling from s to r takes 1/r - 1/s samples.

    Parameters
    ----------
    reward : callable
        `reward(w, s)`, what stopping pays. It is faster if it takes NumPy arrays. It must be
        defined wherever the mean may wander: at least 6·√(s_max - horizon) beyond `w_range`.
    w_range : tuple of float
        The (lowest, highest) w at which answers are wanted.
    s_max : float
        The largest s at which answers are wanted.
    cost : float
        Per sample, and not per unit of s. For that, pose a `DiffusionProblem`.
    discount_rate : float
        Continuous, and per sample.
    horizon : float
        The s at which one must stop.
    income : callable or float, optional
        `income(w, s)`, what each sample earns while sampling goes on.
    looks : array_like, optional
        The only values of s at which one may stop, besides the one asked about. The `horizon` is
        the last; if that is 0, the least of them is.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.solve : Solve a stopping problem: make a table, or solve a problem of your own.
    freeboundary.Solution :
        What `freeboundary.solve` gives for a `DiffusionProblem` or a `StoppingProblem`.
    freeboundary.DiffusionProblem :
        A problem for `freeboundary.solve`, in its own terms: when to stop a process x as t runs on.

    Examples
    --------
    >>> import numpy as np
    >>> import freeboundary as fb
    >>> terms = {"cost": 1, "w_range": (-9, 9), "s_max": 10}
    >>> problem = fb.StoppingProblem(lambda w, s: np.maximum(w, 0), **terms)
    >>> round(fb.solve(problem).bounds(10)[1], 3)  # the undiscounted table's b(10)
    5.132
    """

    reward: Callable[[Any, Any], ArrayLike]
    _: KW_ONLY
    w_range: tuple[float, float]
    s_max: float
    cost: float = 0.0
    discount_rate: float = 0.0
    horizon: float = 0.0
    income: Callable[[Any, Any], ArrayLike] | float | None = None
    looks: ArrayLike | None = None

    def __post_init__(self) -> None:
        self._copy_arguments()
        _check_common(self, "(w, s)")
        _checked_range("w_range", self.w_range)
        number("s_max", self.s_max, above=number("horizon", self.horizon, at_least=0))
        _check_end(self, "a horizon")

    def pays(self, w: Array, s: ArrayLike) -> Array:
        """The reward, after a check that it is finite and has the right shape.

        Parameters
        ----------
        w : array_like
            The standardized posterior mean.
        s : array_like
            The standardized posterior variance, 0 or more.

        Returns
        -------
        ndarray
            The reward at each state.

        See Also
        --------
        freeboundary.StoppingProblem.earns :
            The income, after a check that it is finite and has the right shape.
        """
        return UserFunction("reward", self.reward, coordinates_of(self))(w, s)

    def earns(self, w: Array, s: ArrayLike) -> Array:
        """The income, after a check that it is finite and has the right shape.

        Parameters
        ----------
        w : array_like
            The standardized posterior mean.
        s : array_like
            The standardized posterior variance, 0 or more.

        Returns
        -------
        ndarray
            The income per sample at each state.

        See Also
        --------
        freeboundary.StoppingProblem.pays :
            The reward, after a check that it is finite and has the right shape.
        """
        if self.income is None:
            return np.zeros_like(w)
        return income_of(self)(w, s)  # type: ignore[misc]


@public
@dataclass(frozen=True, eq=False)
class DiffusionProblem(ComparedByValue):
    """A problem for `freeboundary.solve`, in its own terms: when to stop a process x as t runs on.

    The value at (x, t) is in the money of time t.

    Parameters
    ----------
    process : PosteriorMean, BrownianMotion or GeometricBrownianMotion
        One of `freeboundary.processes`.
    reward : callable
        `reward(x, t)`, what stopping pays. It is faster if it takes NumPy arrays. It must be
        defined wherever x may wander, and not only within `x_range`.
    x_range : tuple of float
        The (lowest, highest) x at which answers are wanted.
    t_range : tuple of float
        The first time at which answers are wanted, and the time at which one must stop. For a
        `PosteriorMean`, that may be inf.
    cost : float
        Per unit of t.
    discount_rate : float
        Continuous, and per unit of t. With a finite end, it may be negative.
    income : callable or float, optional
        `income(x, t)`, what is earned per unit of t until one stops.
    looks : array_like, optional
        The only times at which one may stop, besides the one asked about. The end of `t_range` is
        the last; if that is inf, the latest of them is.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.solve : Solve a stopping problem: make a table, or solve a problem of your own.
    freeboundary.Solution :
        What `freeboundary.solve` gives for a `DiffusionProblem` or a `StoppingProblem`.
    freeboundary.StoppingProblem : A problem for `freeboundary.solve` with any stopping reward.

    Notes
    -----
    For a discount rate r, the value is the largest::

        E[exp(-r·(T - t))·reward(x(T), T) + ∫ exp(-r·(u - t))·(income - cost) du, from t to T]

    over the stopping times T up to the end of `t_range`. At that end, the reward is read at exactly
    that time, so it may hold a payment that is made only then.

    Examples
    --------
    >>> import numpy as np
    >>> import freeboundary as fb
    >>> price = fb.processes.GeometricBrownianMotion(drift=0.05, volatility=0.2)
    >>> terms = {"x_range": (70, 140), "t_range": (0, 1), "discount_rate": 0.05}
    >>> put = fb.DiffusionProblem(price, lambda x, t: np.maximum(100 - x, 0), **terms)
    >>> round(fb.solve(put).value(100, 0), 5)
    6.09037
    """

    process: Process
    reward: Callable[[Any, Any], ArrayLike]
    _: KW_ONLY
    x_range: tuple[float, float]
    t_range: tuple[float, float]
    cost: float = 0.0
    discount_rate: float = 0.0
    income: Callable[[Any, Any], ArrayLike] | float | None = None
    looks: ArrayLike | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.process, Process):
            raise ValueError(
                "process must be a PosteriorMean, a BrownianMotion or a GeometricBrownianMotion"
                f" from freeboundary.processes, not {self.process!r}"
            )
        self._copy_arguments()
        _check_common(self, "(x, t)")
        lowest, _ = _checked_range("x_range", self.x_range)
        if isinstance(self.process, GeometricBrownianMotion) and lowest <= 0:
            raise ValueError(f"this process stays above 0, and so must x_range: {self.x_range!r}")
        times = as_array("t_range", self.t_range)
        if times.shape != (2,) or not -np.inf < times[0] < times[1]:
            raise ValueError(f"t_range must be (first, last), not {self.t_range!r}")
        first, last = times
        if not isinstance(self.process, PosteriorMean):
            if last == np.inf and self.looks is None:
                raise ValueError(
                    "only a PosteriorMean's t_range may end at inf; for a problem with no end, take"
                    " a time by which discounting has left nothing, such as 30/discount_rate"
                )
        elif first <= 0:
            raise ValueError(f"t is n, so t_range must begin above 0, not at {first:g}")
        _check_end(self, "an end to t_range")


CustomProblem = StoppingProblem | DiffusionProblem


def coordinates_of(problem: CustomProblem) -> Coordinates:
    """Return the problem's variables."""
    if isinstance(problem, StoppingProblem):
        x_range = _checked_range("w_range", problem.w_range)
        coordinates = Coordinates(Standard(), x_range, float(problem.s_max), float(problem.horizon))
    else:
        start, end = map(float, problem.t_range)
        coordinates = Coordinates(
            problem.process, _checked_range("x_range", problem.x_range), start, end
        )
    return coordinates if problem.looks is None else _with_looks(coordinates, problem.looks)


def _with_looks(coordinates: Coordinates, given: ArrayLike) -> Coordinates:
    name, horizon = "horizon" if coordinates.is_standard else "t_range", coordinates.end
    looks = checked_looks(
        given, math.inf if coordinates.is_endless else horizon, name, coordinates.is_standard
    )
    if coordinates.is_standard and looks[-1] <= 0:
        raise ValueError(f"looks are values of s, and must be above 0, not {looks[-1]:g}")
    ahead = (
        looks[is_after(-looks, -coordinates.start)]
        if coordinates.is_standard
        else looks[is_after(looks, coordinates.start)]
    )
    if not len(ahead):
        raise ValueError(
            f"looks must go on after the start, {coordinates.start:g}; they end at {looks[-1]:g}"
        )
    return coordinates._replace(end=float(ahead[-1]), looks=tuple(ahead.tolist()))


def income_of(problem: CustomProblem) -> UserFunction | None:
    """Return the income as a checked function, even if it was given as a number."""
    income = problem.income
    if income is None:
        return None
    function = income if callable(income) else lambda x, t: np.full(np.shape(x), income, float)
    return UserFunction("income", function, coordinates_of(problem))


def terms_of(problem: CustomProblem) -> Terms:
    """Return the problem as a solver takes it."""
    coordinates, price = coordinates_of(problem), float(problem.cost)
    income, reward = income_of(problem), UserFunction("reward", problem.reward, coordinates)

    def cost(w: Array, tau: Any) -> Array:
        return price - income.in_solver_terms(w, tau) if income else np.broadcast_to(price, w.shape)

    return Terms(
        reward=reward.in_solver_terms,
        cost=cost,
        dynamics=coordinates.process.dynamics(float(problem.discount_rate), coordinates.end),
        has_income=problem.income is not None,
        scale=math.sqrt(coordinates.top),
    )


def _check_common(problem: CustomProblem, arguments: str) -> None:
    if not callable(problem.reward):
        raise ValueError(f"reward must be a function of {arguments}, not {problem.reward!r}")
    if isinstance(problem.income, numbers.Real):
        number("income", problem.income)
    elif not (problem.income is None or callable(problem.income)):
        raise ValueError(
            f"income must be a function of {arguments}, a number or None, not {problem.income!r}"
        )
    number("cost", problem.cost, at_least=0)
    number("discount_rate", problem.discount_rate)


def _check_end(problem: CustomProblem, remedy: str) -> None:
    if not coordinates_of(problem).is_endless:
        return
    if problem.discount_rate < 0:
        raise ValueError(
            f"discount_rate must be 0 or more, not {problem.discount_rate:g}, unless there is"
            f" {remedy}"
        )
    if not (problem.cost or problem.discount_rate or problem.income):
        raise ValueError(
            f"sampling is free and unlimited; give a cost, a discount_rate or {remedy}"
        )


def _checked_range(name: str, given: tuple[float, float]) -> tuple[float, float]:
    ends = parameter(name, given)
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise ValueError(f"{name} must be (lowest, highest), not {given!r}")
    lowest, highest = ends.tolist()
    return lowest, highest
