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
    """The change of variables, for the package's own use. `end` is when one must stop."""

    def to_w(self, x: Any) -> Any:
        return x

    def to_x(self, w: Any) -> Any:
        return w

    def time_left(self, t: Any, end: float) -> Any:
        return end - t

    def time_at(self, tau: Any, end: float) -> Any:
        return end - tau

    def dynamics(self, discount_rate: float, end: float) -> Dynamics:
        raise NotImplementedError


@public_in("freeboundary.processes")
@dataclass(frozen=True)
class PosteriorMean(Process):
    """x is the posterior mean of normal samples with standard deviation `sigma`, and t is n.

    n is the effective number of samples, so that the posterior variance is sigma²/n.
    """

    sigma: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "sigma", number("sigma", self.sigma, above=0))

    def to_w(self, x: Any) -> Any:
        return x / self.sigma

    def to_x(self, w: Any) -> Any:
        return w * self.sigma

    def time_left(self, t: Any, end: float) -> Any:
        return 1 / t if end == np.inf else (end - t) / end / t

    def time_at(self, tau: Any, end: float) -> Any:
        return 1 / tau if end == np.inf else end / (1 + end * tau)

    def dynamics(self, discount_rate: float, end: float) -> Dynamics:
        return Dynamics(discount_rate, horizon=1 / end)


@public_in("freeboundary.processes")
@dataclass(frozen=True)
class BrownianMotion(Process):
    """dx = `drift`·dt + `volatility`·dB."""

    drift: float = 0.0
    volatility: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "drift", number("drift", self.drift))
        object.__setattr__(self, "volatility", number("volatility", self.volatility, above=0))

    def to_w(self, x: Any) -> Any:
        return x / self.volatility

    def to_x(self, w: Any) -> Any:
        return w * self.volatility

    def dynamics(self, discount_rate: float, end: float) -> Dynamics:
        return Dynamics(discount_rate, drift=self.drift / self.volatility, counts_time=True)


@public_in("freeboundary.processes")
@dataclass(frozen=True)
class GeometricBrownianMotion(Process):
    """dx = `drift`·x·dt + `volatility`·x·dB, for x above 0."""

    drift: float
    volatility: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "drift", number("drift", self.drift))
        object.__setattr__(self, "volatility", number("volatility", self.volatility, above=0))

    def to_w(self, x: Any) -> Any:
        return np.log(x) / self.volatility

    def to_x(self, w: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.exp(w * self.volatility)

    def dynamics(self, discount_rate: float, end: float) -> Dynamics:
        drift = self.drift / self.volatility - self.volatility / 2
        return Dynamics(discount_rate, drift=drift, counts_time=True)


@dataclass(frozen=True)
class Standard(Process):
    """That of a `StoppingProblem`: x is w itself, and its time s falls to the horizon."""

    def time_left(self, t: Any, end: float) -> Any:
        return t - end

    def time_at(self, tau: Any, end: float) -> Any:
        return end + tau

    def dynamics(self, discount_rate: float, end: float) -> Dynamics:
        return Dynamics(discount_rate, horizon=end)
