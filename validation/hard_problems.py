"""Problems with known answers that a march alone gets wrong.

Time t runs from 0 to T, and w is a standard Brownian motion from 0. Each is posed as a
`StoppingProblem` with s = 1 + T - t, so that its kinks and boundaries move through the nodes.
"Implicit" answers are from a separate finite-difference solver with Richardson's extrapolation.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import freeboundary as fb


class Known(NamedTuple):
    """A problem, and its value at `w` at the start: within `tolerance`, by `source`."""

    problem: fb.StoppingProblem
    value: float
    tolerance: float
    source: str
    w: float = 0.0


def in_time(
    reward: Callable[..., Any], duration: float, cost: Callable[..., Any] | None = None
) -> fb.StoppingProblem:
    """`reward` is a function of (w, t), and `cost` one of t, per unit of t."""
    start = 1 + duration
    return fb.StoppingProblem(
        lambda w, s: reward(w, start - s),
        income=cost and (lambda w, s: -cost(start - s) * s**2),
        w_range=(-1, 1),
        s_max=start,
        horizon=1,
    )


def option(
    payoff: Callable[..., Any], rate: float, dividend: float, volatility: float, duration: float
) -> fb.StoppingProblem:
    """An American option on a price that starts at 100."""
    drift = rate - dividend - volatility**2 / 2
    return in_time(
        lambda w, t: np.exp(-rate * t) * payoff(100 * np.exp(volatility * w + drift * t)), duration
    )


def plants(w: Any, s: Any) -> Any:
    """No plant, a small one or a large one."""
    return np.maximum(0, np.maximum(w, 2 * w - 1))


def _call(price: Any) -> Any:
    return np.maximum(price - 100, 0)


def _bump(t: Any, middle: float) -> Any:
    return np.exp(-(((t - middle) / 0.003) ** 2) / 2)


def _wald(w: Any, t: Any) -> Any:
    return -np.exp(-t / 8) * (np.exp(-np.abs(w) / 2) / 2 + 0.02 * t * np.cosh(w / 2))


def _lines(w: Any, s: Any) -> Any:
    best = np.maximum(-1.11 * w, np.maximum(0.11 - 0.98 * w, -0.07 - 0.77 * w))
    return np.exp(-0.73 * (2 - s)) * best


def _brief_cost(t: Any) -> Any:
    return 0.5 + 0.05 * _bump(t, 0.13) / (0.003 * math.sqrt(2 * math.pi))


KNOWN = {
    "Call with volatility 1, for 15 years": Known(
        option(_call, 0.04, 0.04, 1, 15), 75.309663, 7.5e-5, "QuantLib"
    ),
    "Call with volatility 0.2, for 500 years": Known(
        option(_call, 0.04, 0.04, 0.2, 500), 25, 2.5e-5, "McDonald & Siegel 1986"
    ),
    "Wald's sequential test": Known(in_time(_wald, 200), -0.1559986, 1.6e-7, "closed form"),
    "A brief bump in the reward": Known(
        in_time(lambda w, t: np.maximum(w, 0) - t + _bump(t, 0.2), 1), 0.97846, 5e-6, "implicit"
    ),
    "A brief rise in the cost": Known(
        in_time(lambda w, t: np.abs(w), 1, _brief_cost), 0.39366, 5e-6, "implicit"
    ),
    "Call that pays at most 50": Known(
        option(lambda x: np.minimum(_call(x), 50), 0.05, 0, 0.2, 1), 10.381739, 1e-5, "QuantLib"
    ),
    "Butterfly": Known(
        option(lambda x: np.maximum(10 - np.abs(x - 110), 0), 0.05, 0.04, 0.2, 1),
        6.20516, 1e-5, "implicit",
    ),
    "max(w, 0)/(1 + t), for a time of 1e8": Known(
        in_time(lambda w, t: np.maximum(w, 0) / (1 + t), 1e8), 0.369136, 3.7e-6, "Shepp 1969"
    ),
    "max(w, 0)·(1 + 2t)^-0.75": Known(
        in_time(lambda w, t: np.maximum(w, 0) * (1 + 2 * t) ** -0.75, math.expm1(10) / 2),
        0.364746, 3.6e-6, "implicit",
    ),
    "A lognormal payoff": Known(
        fb.StoppingProblem(
            lambda w, s: np.maximum(np.exp(w + s / 2) - 1, 0), cost=1e-3, w_range=(-9, -7), s_max=16
        ),
        0.953586, 1e-6, "a plain lattice", w=-8,
    ),
    "Two plants, where their regions merge": Known(
        fb.StoppingProblem(plants, cost=0.01, w_range=(-3, 4), s_max=0.25),
        0.50501778, 5e-7, "implicit", w=0.5,
    ),
    "Three close lines, and a high cost": Known(
        fb.StoppingProblem(_lines, cost=1.93, w_range=(-1, 1), s_max=2, horizon=1),
        0.11, 1e-9, "one stops at once",
    ),
}  # fmt: skip
