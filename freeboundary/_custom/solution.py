"""The solution of a problem with the user's own reward."""

from __future__ import annotations

import functools
import math
import os
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import h5py
import numpy as np
from numpy.typing import ArrayLike

from .. import _migrations
from .._problems.coordinates import Coordinates
from .._problems.custom import CustomProblem, coordinates_of, income_of
from .._problems.user_function import UserFunction
from .._support import hdf5
from .._support.arguments import Array, Values, broadcast, unwrap
from .._support.interpolation import ROUNDING
from .._support.labels import elementwise
from .._support.public import public
from .._support.signatures import of_state_or_x, pair_of_s_or_t
from ..errors import AccuracyWarning, warn
from . import file
from .fingerprint import Fingerprint
from .saved import Reward, SolvedProblem, fingerprint_in, record_of, restore

_VALUE_DIGITS = 1e-9  # A value with a smaller relative error than this needs no warning.
_ROUNDINGS = 100.0  # A premium's error includes this many roundings of the reward.
_ESTIMATE_POINTS = 201
_CHANGED = (
    ". It has changed since, perhaps through a variable that it reads. In a loop, bind that"
    " variable, as in lambda x, t, strike=strike: ..."
)
_SCALARS = (float, int)
Method = TypeVar("Method", bound=Callable[..., Any])


def _with_own_names(method: Method) -> Method:
    """Let the state and the time be called x and t, as a `DiffusionProblem` calls them."""

    @functools.wraps(method)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        for own, standard in ("x", "w"), ("t", "s"):
            if own in kwargs and standard not in kwargs:
                kwargs[standard] = kwargs.pop(own)
        return method(*args, **kwargs)

    return cast(Method, wrapper)


class _Query(NamedTuple):
    """A query, broadcast and flattened.

    `is_known` marks the states without NaN, which the other fields are for. `t` and `tau` may be
    one number for all.
    """

    shape: tuple[int, ...]
    is_known: Any
    x: Array
    t: Any
    tau: Any

    def shaped(self, found: Array) -> Values:
        if found.size == math.prod(self.shape):
            return unwrap(found.reshape(self.shape))
        result = np.full(math.prod(self.shape), np.nan)
        result[self.is_known] = found
        return unwrap(result.reshape(self.shape))


@public
class Solution:
    """What `freeboundary.solve` gives for a `DiffusionProblem` or a `StoppingProblem`.

    The methods take a state and a time in the problem's own terms, (x, t) or (w, s). Those
    broadcast, and must lie within the problem's ranges. An answer that is not resolved comes with
    an `AccuracyWarning`. The first question about a time that is much closer to the horizon
    solves further.

    Attributes
    ----------
    problem : DiffusionProblem, StoppingProblem or None
        The problem that was solved, or None for a solution from a file.
    error_estimate : float
        The largest `error` at the start.

    See Also
    --------
    freeboundary.solve : Solve a stopping problem: make a table, or solve a problem of your own.
    freeboundary.DiffusionProblem :
        A problem for `freeboundary.solve`, in its own terms: when to stop a process x as t runs on.
    freeboundary.plots.continuation_region :
        Where sampling goes on, with contours of a table's value or of a `Solution`'s premium.

    Examples
    --------
    >>> import freeboundary as fb
    >>> price = fb.processes.GeometricBrownianMotion(drift=0.05, volatility=0.2)
    >>> terms = {"x_range": (70, 140), "t_range": (0, 1), "discount_rate": 0.05}
    >>> put = fb.solve(fb.DiffusionProblem(price, lambda x, t: (100 - x).clip(0), **terms))
    >>> round(put.value(x=100, t=0), 4), round(put.bounds(t=0)[0], 2)
    (6.0904, 80.88)
    """

    def __init__(
        self, problem: Any, accuracy: str, solved: SolvedProblem, record: file.Record | None = None
    ) -> None:
        """Keep the parts. A solution that was read from a file has a `record`, and no problem."""
        self.problem, self._accuracy, self._record = problem, accuracy, record
        self._coordinates, self._interpolant, self._reward = solved
        if self._reward is not None:
            whole = (
                fingerprint_in(record)
                if record
                else Fingerprint.of(self._reward, self._coordinates)
            )
            self._fingerprint, self._glance = whole, whole.glance(self._reward)
        if record is None:
            x = np.linspace(*self._coordinates.x_range, _ESTIMATE_POINTS)
            self.error_estimate = float(self.error(x, self._coordinates.start).max())
        else:
            self.error_estimate = float(record.header["error_estimate"])

    @of_state_or_x
    @_with_own_names
    @elementwise
    def value(self, w: ArrayLike, s: ArrayLike) -> float | Array:
        """The expected reward under optimal stopping.

        Parameters
        ----------
        w : array_like
            The state. For a `DiffusionProblem`, its keyword is ``x``.
        s : array_like
            The time. For a `DiffusionProblem`, its keyword is ``t``.

        Returns
        -------
        float or ndarray
            In the units of the reward.

        Raises
        ------
        ValueError
            If an argument is outside the problem's ranges, or if the reward has changed since it
            was solved.

        Warns
        -----
        AccuracyWarning
            If the solver does not resolve the answer.

        See Also
        --------
        freeboundary.Solution.premium : The value less the reward.

        Examples
        --------
        >>> import freeboundary as fb
        >>> terms = {"w_range": (-2, 2), "s_max": 4, "cost": 1}
        >>> solution = fb.solve(fb.StoppingProblem(lambda w, s: w.clip(0), **terms))
        >>> round(solution.value(0, 4), 4)
        0.4122
        """
        states = self._states(w, s)
        reward, premium, error, allowed = self._evaluate(states)
        self._announce_premium(states, error, error > allowed + _VALUE_DIGITS * np.abs(reward))
        return states.shaped(reward + premium)

    @of_state_or_x
    @_with_own_names
    @elementwise
    def premium(self, w: ArrayLike, s: ArrayLike) -> float | Array:
        """The value less the reward. Sampling goes on where this is positive.

        Parameters
        ----------
        w : array_like
            The state. For a `DiffusionProblem`, its keyword is ``x``.
        s : array_like
            The time. For a `DiffusionProblem`, its keyword is ``t``.

        Returns
        -------
        float or ndarray
            In the units of the reward, 0 or more.

        Raises
        ------
        ValueError
            If an argument is outside the problem's ranges, or if the reward has changed since it
            was solved.

        Warns
        -----
        AccuracyWarning
            If the solver does not resolve the answer.

        See Also
        --------
        freeboundary.Solution.value : The expected reward under optimal stopping.
        """
        states = self._states(w, s)
        _, premium, error, allowed = self._evaluate(states)
        self._announce_premium(states, error, error > allowed)
        return states.shaped(premium)

    @of_state_or_x
    @_with_own_names
    @elementwise
    def error(self, w: ArrayLike, s: ArrayLike) -> float | Array:
        """An estimate of the value's error.

        Parameters
        ----------
        w : array_like
            The state. For a `DiffusionProblem`, its keyword is ``x``.
        s : array_like
            The time. For a `DiffusionProblem`, its keyword is ``t``.

        Returns
        -------
        float or ndarray
            An absolute error, in the units of the reward.

        Raises
        ------
        ValueError
            If an argument is outside the problem's ranges, or if the reward has changed since it
            was solved.

        See Also
        --------
        freeboundary.Solution.value : The expected reward under optimal stopping.
        """
        states = self._states(w, s)
        reward, premium, error, _ = self._evaluate(states)
        return states.shaped(error + _ROUNDINGS * ROUNDING * np.abs(reward) * (premium > 0))

    @of_state_or_x
    @_with_own_names
    @elementwise
    def expected_samples(self, w: ArrayLike, s: ArrayLike) -> float | Array:
        """The expected further samples, or the expected rise in t: inf if that may never end.

        Parameters
        ----------
        w : array_like
            The state. For a `DiffusionProblem`, its keyword is ``x``.
        s : array_like
            The time. For a `DiffusionProblem`, its keyword is ``t``.

        Returns
        -------
        float or ndarray
            It is 0 where one stops.

        Raises
        ------
        ValueError
            If an argument is outside the problem's ranges, or if the reward has changed since it
            was solved.

        Warns
        -----
        AccuracyWarning
            If the solver does not resolve the answer.

        See Also
        --------
        freeboundary.Solution.bounds :
            The lowest and highest state at which sampling goes on, or NaN if it does nowhere.
        """
        states = self._states(w, s)
        tau = np.broadcast_to(states.tau, states.x.shape)
        samples, unsure, live = np.zeros(len(tau)), np.zeros(len(tau), bool), tau > 0
        near = self._within_reach(tau[live])

        def is_paying(points: np.ndarray, guess: np.ndarray) -> np.ndarray:
            return guess if self._reward is None else self._evaluate(states)[1][live][points] > 0

        found, unsure[live] = self._interpolant.samples(
            self._coordinates.process.to_w(states.x[live]), near, is_paying
        )
        samples[live] = found * (tau[live] / near)
        self._announce("the expected samples", states.t, unsure)
        return states.shaped(samples)

    @_with_own_names
    def regions(self, s: ArrayLike) -> Any:
        """A list of each (lower, upper) in which sampling goes on. An end may be infinite.

        An array of times gives an array of such lists.

        Parameters
        ----------
        s : array_like
            The time. For a `DiffusionProblem`, its keyword is ``t``.

        Returns
        -------
        list of tuple, or ndarray of such lists
            The intervals of the state, in rising order.

        Raises
        ------
        ValueError
            If an argument is outside the problem's ranges, or if the reward has changed since it
            was solved.

        Warns
        -----
        AccuracyWarning
            If the solver does not resolve the answer.

        See Also
        --------
        freeboundary.Solution.bounds :
            The lowest and highest state at which sampling goes on, or NaN if it does nowhere.
        """
        edges = self._edges(s)
        result = np.empty(edges.shape[:-1], object)
        for i in np.ndindex(result.shape):
            result[i] = [
                (low, high) for low, high in edges[i].reshape(-1, 2).tolist() if low < high
            ]
        return unwrap(result)

    @pair_of_s_or_t
    @_with_own_names
    @elementwise
    def bounds(self, s: ArrayLike) -> tuple[float | Array, float | Array]:
        """The lowest and highest state at which sampling goes on, or NaN if it does nowhere.

        Parameters
        ----------
        s : array_like
            The time. For a `DiffusionProblem`, its keyword is ``t``.

        Returns
        -------
        lower : float or ndarray
            The lowest such state, which may be -inf.
        upper : float or ndarray
            The highest, which may be inf.

        Raises
        ------
        ValueError
            If an argument is outside the problem's ranges, or if the reward has changed since it
            was solved.

        Warns
        -----
        AccuracyWarning
            If the solver does not resolve the answer.

        See Also
        --------
        freeboundary.Solution.regions : A list of each (lower, upper) in which sampling goes on.

        Examples
        --------
        >>> import freeboundary as fb
        >>> terms = {"w_range": (-2, 2), "s_max": 4, "cost": 1}
        >>> solution = fb.solve(fb.StoppingProblem(lambda w, s: w.clip(0), **terms))
        >>> [round(bound, 3) for bound in solution.bounds(4)]
        [-1.939, 1.939]
        """
        edges = self._edges(s)
        return unwrap(np.fmin.reduce(edges, axis=-1)), unwrap(np.fmax.reduce(edges, axis=-1))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an HDF5 file for `freeboundary.load`. It holds no code, and so not the reward.

        It reaches to within a thousandth of the way to the horizon, which may take further solving.

        Parameters
        ----------
        path : str or path-like
            The file. If writing fails, any file that is already there is left whole.

        Raises
        ------
        OSError
            If the file cannot be written.

        See Also
        --------
        freeboundary.load : Load a shipped table by name, or a table or a `Solution` from a file.
        """
        self._require_same_reward()
        solved = SolvedProblem(self._coordinates, self._interpolant, self._reward)
        file.write(
            path,
            self._record or record_of(self.problem, solved, self._accuracy, self.error_estimate),
        )

    def __repr__(self) -> str:
        coordinates = self._coordinates
        (state, time), (low, high), looks = (
            coordinates.names,
            coordinates.x_range,
            coordinates.looks,
        )
        return (
            f"<Solution: {state} from {low:g} to {high:g}, {time} from {coordinates.start:g} to"
            f" {coordinates.end:g}"
            + (f", {len(looks)} looks" if looks else "")
            + f"; error {self.error_estimate:.0e}>"
        )

    def _require_same_reward(self) -> None:
        if self._reward is not None:
            self._fingerprint.require(self._reward, self._coordinates, _CHANGED)

    def __getstate__(self) -> dict[str, Any]:
        self._require_same_reward()
        if self._record is not None:
            reward = self._reward and self._reward.function
            return {"record": tuple(self._record), "reward": reward}
        return {"problem": self.problem, "accuracy": self._accuracy}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        if "record" in saved:
            solved = from_record(file.Record(*saved["record"]), saved["reward"])
        else:
            solved = solution_of(saved["problem"], _migrations.solution_accuracy(saved))
        vars(self).update(vars(solved))

    def _states(self, x: ArrayLike, t: ArrayLike) -> _Query:
        coordinates = self._coordinates
        (low, high), (earliest, latest) = coordinates.x_range, coordinates.t_range
        is_plain = isinstance(x, _SCALARS) and isinstance(t, _SCALARS)
        if is_plain and low <= x <= high and earliest <= t <= latest:  # type: ignore[operator]
            return _Query((), slice(None), np.array([x], float), t, coordinates.to_tau(t))
        x, t = coordinates.checked_state(x), coordinates.checked_time(t)
        every_x, every_t = broadcast(**dict(zip(coordinates.names, (x, t), strict=True)))
        is_known = ~(np.isnan(every_x) | np.isnan(every_t))
        t = every_t[is_known] if t.ndim else t
        return _Query(every_x.shape, is_known.ravel(), every_x[is_known], t, coordinates.to_tau(t))

    def _within_reach(self, tau: Array) -> Array:
        return np.maximum(tau, self._interpolant.closest)

    def _evaluate(self, states: _Query) -> tuple[Array, Array, Array, Array]:
        """Return the reward, the premium, its error, and the most error that needs no warning."""
        if self._reward is None:
            raise ValueError(
                "values need the reward, which no file holds; give it, as in load(path, reward=...)"
            )
        coordinates, x = self._coordinates, states.x
        self._glance.require(self._reward, coordinates, _CHANGED)
        tau = np.zeros(len(x)) + states.tau
        if tau.min(initial=np.inf) > self._interpolant.closest:
            reward = self._reward(x, states.t)
            return reward, *self._premium(x, tau, reward)
        # Closer to the horizon than was solved for, the premium is less than it is there.
        time = np.where(tau > 0, states.t, coordinates.to_time(0.0))
        reward, live = self._reward.up_to_horizon(x, time, tau), tau > 0
        near, found = self._within_reach(tau[live]), np.zeros((3, len(x)))
        paid = self._reward(
            x[live], np.where(near > tau[live], coordinates.to_time(near), time[live])
        )
        found[:, live] = self._premium(x[live], near, paid)
        premium, error, allowed = found
        return reward, premium, error + premium * (tau < self._interpolant.closest / 2), allowed

    def _premium(self, x: Array, tau: Array, reward: Array) -> tuple[Array, Array, Array]:
        w = self._coordinates.process.to_w(x)
        premium = self._interpolant.premium(w, tau, reward)
        return premium, *self._interpolant.error(w, tau, premium)

    def _edges(self, t: ArrayLike) -> Array:
        t = self._coordinates.checked_time(t)
        tau = np.asarray(self._coordinates.to_tau(t))
        live = tau > 0
        edges, unsure = self._interpolant.edges(self._within_reach(tau[live]))
        self._announce("the regions", t[live], unsure | (tau[live] < self._interpolant.closest / 2))
        result = np.full((*t.shape, edges.shape[1]), np.nan)
        result[live] = self._coordinates.process.to_x(edges)
        return result

    def _announce_premium(self, states: _Query, error: Array, unsure: np.ndarray) -> None:
        if unsure.any():
            what = f"the premium, whose error may be {error[unsure].max():.1g},"
            self._announce(what, states.t, unsure)

    def _announce(self, what: str, t: Any, unsure: np.ndarray) -> None:
        if unsure.any():
            state, time = self._coordinates.names
            when = np.broadcast_to(t, unsure.shape)[unsure][0]
            warn(
                f"the solver does not resolve {what} at {time} = {when:g}. The usual causes are a"
                " jump or many kinks in the reward, and regions that are just appearing, merging or"
                f" vanishing. solution.error({state}, {time}) gives the value's error. Asking about"
                f" a narrower {state}_range may help",
                AccuracyWarning,
            )


class Outline(NamedTuple):
    """What figures and commands need to know of a solution. `record` is its file's, if any."""

    coordinates: Coordinates
    has_reward: bool
    record: file.Record | None


def outline_of(solution: Solution) -> Outline:
    """Return what figures and commands need to know of a solution."""
    return Outline(solution._coordinates, solution._reward is not None, solution._record)


def from_record(record: file.Record, reward: Reward | None) -> Solution:
    """Return a saved solution. A reward that is not its own is refused."""
    solved = restore(record, reward)
    if solved.reward is not None:
        fingerprint_in(record).require(solved.reward, solved.coordinates)
    return Solution(None, str(record.header["accuracy"]), solved, record)


def solution_of(
    problem: CustomProblem, accuracy: str, progress: Callable[[float], None] | None = None
) -> Solution:
    """Solve a problem."""
    from .solver import interpolant_for  # Reading a saved solution must not load the solvers.

    coordinates = coordinates_of(problem)
    reward, income = UserFunction("reward", problem.reward, coordinates), income_of(problem)
    known: list[tuple[UserFunction, Fingerprint]] = []

    def require_unchanged() -> None:
        for function, fingerprint in known:
            fingerprint.require(function, coordinates, _CHANGED)

    interpolant = interpolant_for(problem, accuracy, progress, require_unchanged)
    known += [(f, Fingerprint.of(f, coordinates, f is reward)) for f in (reward, income) if f]
    return Solution(problem, accuracy, SolvedProblem(coordinates, interpolant, reward))


def load_solution(path: str | os.PathLike[str], reward: Reward | None) -> Solution:
    """Return the solution in an HDF5 file that is not a table's."""

    def checked(opened: h5py.File) -> file.Record:
        if hdf5.format_of(opened) != file.FORMAT:
            raise ValueError("it is an HDF5 file, but not a freeboundary table or solution")
        record = file.contents(opened)
        from_record(record, None)  # What is wrong here is the file's fault, and not the reward's.
        return record

    return from_record(hdf5.read(path, checked), reward)
