"""The processes that a `DiffusionProblem` can run on.

Each is a change of variables from the user's (x, t) to a Brownian motion w of unit variance, with
τ left to run.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.arguments import number
from .._support.public import public_in
from .terms import Dynamics


class Process:
    """A change of variables to the solver's (w, τ). `end` is the time at which one must stop."""

    def to_w(self, x: Any) -> Any:
        return x

    def to_x(self, w: Any) -> Any:
        return w

    def time_left(self, t: Any, end: float) -> Any:
        """The variance τ that w has left to run, from `t` to the `end`.

        Parameters
        ----------
        t : array_like
            The time.
        end : float
            The t at which one must stop.

        Returns
        -------
        float or ndarray
            τ.
        """
        return end - t

    def time_at(self, tau: Any, end: float) -> Any:
        """The t at which w has a variance of `tau` left to run.

        Parameters
        ----------
        tau : array_like
            The variance that w has left to run.
        end : float
            The t at which one must stop.

        Returns
        -------
        float or ndarray
            The time.
        """
        return end - tau

    def dynamics(self, discount_rate: float, end: float) -> Dynamics:
        raise NotImplementedError


@public_in("freeboundary.processes")
@dataclass(frozen=True)
class PosteriorMean(Process):
    """x is the posterior mean of normal samples with standard deviation `sigma`, and t is n.

    n is the effective number of samples, so that the posterior variance is sigma²/n.

    Parameters
    ----------
    sigma : float
        The standard deviation of one sample.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.DiffusionProblem :
        A problem for `freeboundary.solve`, in its own terms: when to stop a process x as t runs on.
    freeboundary.SamplingProblem :
        One alternative of unknown mean, which can be sampled, accepted, or rejected for a fallback.

    Examples
    --------
    >>> import freeboundary as fb
    >>> terms = {"cost": 0.5, "x_range": (-2, 2), "t_range": (1, float("inf"))}
    >>> process = fb.processes.PosteriorMean(sigma=2)
    >>> problem = fb.DiffusionProblem(process, lambda x, t: abs(x), **terms)
    >>> round(fb.solve(problem).bounds(1)[1], 3)
    1.939
    """

    sigma: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "sigma", number("sigma", self.sigma, above=0))

    def to_w(self, x: Any) -> Any:
        """The solvers' state for an x.

        Parameters
        ----------
        x : array_like
            The state.

        Returns
        -------
        float or ndarray
            w.
        """
        return x / self.sigma

    def to_x(self, w: Any) -> Any:
        """The x for a state of the solvers.

        Parameters
        ----------
        w : array_like
            The solvers' state.

        Returns
        -------
        float or ndarray
            x.
        """
        return w * self.sigma

    def time_left(self, t: Any, end: float) -> Any:
        """The variance τ that w has left to run, from `t` to the `end`.

        Parameters
        ----------
        t : array_like
            The time.
        end : float
            The t at which one must stop.

        Returns
        -------
        float or ndarray
            τ.
        """
        return 1 / t if end == np.inf else (end - t) / end / t

    def time_at(self, tau: Any, end: float) -> Any:
        """The t at which w has a variance of `tau` left to run.

        Parameters
        ----------
        tau : array_like
            The variance that w has left to run.
        end : float
            The t at which one must stop.

        Returns
        -------
        float or ndarray
            The time.
        """
        return 1 / tau if end == np.inf else end / (1 + end * tau)

    def dynamics(self, discount_rate: float, end: float) -> Dynamics:
        """How the solvers see the process: as a Brownian motion w of unit variance.

        Parameters
        ----------
        discount_rate : float
            Per unit of t.
        end : float
            The t at which one must stop.

        Returns
        -------
        Dynamics
            Its drift, its discounting and its clock, for the solvers' use.
        """
        return Dynamics(discount_rate, horizon=1 / end)


@public_in("freeboundary.processes")
@dataclass(frozen=True)
class BrownianMotion(Process):
    """dx = `drift`·dt + `volatility`·dB.

    Parameters
    ----------
    drift : float
        The drift per unit of t.
    volatility : float
        The volatility per √t, above 0.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.DiffusionProblem :
        A problem for `freeboundary.solve`, in its own terms: when to stop a process x as t runs on.
    freeboundary.processes.GeometricBrownianMotion :
        dx = `drift`·x·dt + `volatility`·x·dB, for x above 0.

    Examples
    --------
    >>> import freeboundary as fb
    >>> terms = {"cost": 0.5, "x_range": (-2, 2), "t_range": (0, 40)}
    >>> process = fb.processes.BrownianMotion()
    >>> problem = fb.DiffusionProblem(process, lambda x, t: abs(x), **terms)
    >>> round(fb.solve(problem).bounds(0)[1], 4)  # 1/(2·cost), as the end is far off
    1.0
    """

    drift: float = 0.0
    volatility: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "drift", number("drift", self.drift))
        object.__setattr__(self, "volatility", number("volatility", self.volatility, above=0))

    def to_w(self, x: Any) -> Any:
        """The solvers' state for an x.

        Parameters
        ----------
        x : array_like
            The state.

        Returns
        -------
        float or ndarray
            w.
        """
        return x / self.volatility

    def to_x(self, w: Any) -> Any:
        """The x for a state of the solvers.

        Parameters
        ----------
        w : array_like
            The solvers' state.

        Returns
        -------
        float or ndarray
            x.
        """
        return w * self.volatility

    def dynamics(self, discount_rate: float, end: float) -> Dynamics:
        """How the solvers see the process: as a Brownian motion w of unit variance.

        Parameters
        ----------
        discount_rate : float
            Per unit of t.
        end : float
            The t at which one must stop.

        Returns
        -------
        Dynamics
            Its drift, its discounting and its clock, for the solvers' use.
        """
        return Dynamics(discount_rate, drift=self.drift / self.volatility, counts_time=True)


@public_in("freeboundary.processes")
@dataclass(frozen=True)
class GeometricBrownianMotion(Process):
    """dx = `drift`·x·dt + `volatility`·x·dB, for x above 0.

    Parameters
    ----------
    drift : float
        The drift per unit of t.
    volatility : float
        The volatility per √t, above 0.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.DiffusionProblem :
        A problem for `freeboundary.solve`, in its own terms: when to stop a process x as t runs on.
    freeboundary.processes.BrownianMotion : dx = `drift`·dt + `volatility`·dB.

    Examples
    --------
    >>> import freeboundary as fb
    >>> price = fb.processes.GeometricBrownianMotion(drift=0.05, volatility=0.2)
    >>> terms = {"x_range": (70, 140), "t_range": (0, 1), "discount_rate": 0.05}
    >>> put = fb.solve(fb.DiffusionProblem(price, lambda x, t: (100 - x).clip(0), **terms))
    >>> round(put.value(100, 0), 4)
    6.0904
    """

    drift: float
    volatility: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "drift", number("drift", self.drift))
        object.__setattr__(self, "volatility", number("volatility", self.volatility, above=0))

    def to_w(self, x: Any) -> Any:
        """The solvers' state for an x.

        Parameters
        ----------
        x : array_like
            The state.

        Returns
        -------
        float or ndarray
            w.
        """
        return np.log(x) / self.volatility

    def to_x(self, w: Any) -> Any:
        """The x for a state of the solvers.

        Parameters
        ----------
        w : array_like
            The solvers' state.

        Returns
        -------
        float or ndarray
            x.
        """
        with np.errstate(over="ignore"):
            return np.exp(w * self.volatility)

    def dynamics(self, discount_rate: float, end: float) -> Dynamics:
        """How the solvers see the process: as a Brownian motion w of unit variance.

        Parameters
        ----------
        discount_rate : float
            Per unit of t.
        end : float
            The t at which one must stop.

        Returns
        -------
        Dynamics
            Its drift, its discounting and its clock, for the solvers' use.
        """
        drift = self.drift / self.volatility - self.volatility / 2
        return Dynamics(discount_rate, drift=drift, counts_time=True)


@dataclass(frozen=True)
class Standard(Process):
    """The process of a `StoppingProblem`: x is w itself, and its time s falls to the horizon."""

    def time_left(self, t: Any, end: float) -> Any:
        return t - end

    def time_at(self, tau: Any, end: float) -> Any:
        return end + tau

    def dynamics(self, discount_rate: float, end: float) -> Dynamics:
        return Dynamics(discount_rate, horizon=end)
