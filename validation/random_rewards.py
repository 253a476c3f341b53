"""Seeded random problems, and a reference for them that shares nothing with the package.

A reward is a maximum of lines, with or without a bump, an exponential and a factor in time. There
may be an income and discounting, and the whole has a scale from 1e-9 to 1e9.
"""

import math
import time
import warnings
from typing import Any, NamedTuple

import numba
import numpy as np
from scipy.interpolate import CubicSpline

import freeboundary as fb
from freeboundary._support.arguments import Array

_REACH = 7.5  # Standard deviations beyond the range.
_RANGE, _POINTS = (-1.0, 1.0), np.linspace(-1, 1, 33)
_CHUNK = 128  # Steps whose rewards are read at once.
#: An answer is wrong if it is off by this share of the largest premium, and the reference is not.
WRONG = 1e-4


def random_problem(seed: int) -> fb.StoppingProblem:
    """Time t runs from 0 to 1."""
    rng = np.random.default_rng(seed)
    scale, horizon = 10 ** rng.uniform(-9, 9), rng.choice([0.1, 1.0])
    lines = rng.normal(0, [1.0, 0.3], (rng.integers(2, 5), 2))
    has_bump, has_exponential, has_factor, has_income, has_discount = rng.random(5) < 0.35
    height, centre, width = rng.normal(0, 0.3), rng.normal(0, 0.7), 10 ** rng.uniform(-1, 0)
    size, growth, decay = rng.normal(0, 0.1), rng.uniform(-1, 1), rng.uniform(-0.3, 1)
    cost, earning = 10 ** rng.uniform(-2, 0.3) * horizon, rng.normal(0, 0.3) * horizon

    def reward(w: Any, s: Any) -> Any:
        total = lines[0, 0] * w + lines[0, 1]
        for slope, level in lines[1:]:
            total = np.maximum(total, slope * w + level)
        if has_bump:
            total = total + height * np.exp(-(((w - centre) / width) ** 2) / 2)
        if has_exponential:
            total = total + size * np.exp(growth * w)
        return scale * total * (np.exp(-decay * (horizon + 1 - s)) if has_factor else 1.0)

    return fb.StoppingProblem(
        reward,
        w_range=_RANGE,
        s_max=horizon + 1,
        horizon=horizon,
        cost=scale * cost,
        discount_rate=rng.uniform(0, 0.5) * horizon * has_discount,
        income=(lambda w, s: scale * earning * np.tanh(w)) if has_income else None,
    )


@numba.njit
def _steps(value: Array, rewards: Array, costs: Array, samples: Array, rate: float) -> None:
    for k in range(len(rewards)):
        keep, before = math.exp(-rate * samples[k]), value[0]
        paid = -math.expm1(-rate * samples[k]) / rate if rate else samples[k]
        for i in range(1, len(value) - 1):
            onward = keep * (before + value[i] + value[i + 1]) / 3 - paid * costs[k, i]
            before, value[i] = value[i], max(onward, rewards[k, i])
        value[0], value[-1] = rewards[k, 0], rewards[k, -1]


def reference(problem: fb.StoppingProblem, steps: int, share: float = 1.0) -> Array:
    """The premium at the points, at this share of the way from the horizon, by equal weights."""
    s = problem.horizon + share * (problem.s_max - problem.horizon) * np.linspace(0, 1, steps + 1)
    dw, reach = math.sqrt(1.5 * (s[1] - s[0])), _REACH * math.sqrt(s[-1] - s[0])
    w = np.arange(_RANGE[0] - reach, _RANGE[1] + reach, dw)
    value = np.array(problem.reward(w, s[0]))
    for first in range(0, steps, _CHUNK):
        times = s[first : first + _CHUNK + 1, None]
        rewards = problem.reward(w, times[1:]) + 0 * times[1:]
        earned = problem.income(w, times[1:]) if problem.income else 0 * w
        costs = np.broadcast_to(problem.cost - earned, rewards.shape)
        _steps(value, rewards, costs.copy(), -np.diff(1 / times[:, 0]), problem.discount_rate)
    return np.maximum(CubicSpline(w, value)(_POINTS) - problem.reward(_POINTS, s[-1]), 0)


class Outcome(NamedTuple):
    """How `solve` did on one problem. Errors are relative to the largest premium."""

    seconds: float
    is_announced: bool
    gap: float  # From the reference.
    unexplained: float  # By the reference's own error.
    is_dishonest: bool  # Whether that is over three times the estimate.

    @property
    def is_silent_error(self) -> bool:
        """Whether it is wrong, with no warning."""
        return self.unexplained > WRONG and not self.is_announced

    @property
    def is_false_alarm(self) -> bool:
        """Whether it warns, though it is not shown to be wrong."""
        return self.is_announced and self.unexplained <= WRONG


def judge(seed: int, steps: int = 16_384, share: float = 1.0) -> Outcome:
    """Solve, and compare with the reference. Two coarser references show that one's own error."""
    problem = random_problem(seed)
    s = problem.horizon + share * (problem.s_max - problem.horizon)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fb.AccuracyWarning)
        began = time.perf_counter()
        solution = fb.solve(problem)
        found = solution.premium(_POINTS, s)
        seconds = time.perf_counter() - began
    fine, *coarser = (reference(problem, steps // factor, share) for factor in (1, 3, 5))
    size = np.abs(problem.reward(_POINTS, s)).max()
    peak, gap = max(fine.max(), found.max(), 1e-6 * size), np.abs(found - fine)
    unexplained = np.maximum(gap - 2 * np.abs(fine - coarser).max() - 1e-10 * size, 0)
    is_dishonest = bool((unexplained > 3 * solution.error(_POINTS, s)).any())
    return Outcome(seconds, bool(caught), gap.max() / peak, unexplained.max() / peak, is_dishonest)
