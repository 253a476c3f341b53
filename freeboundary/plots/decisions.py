"""One `SamplingProblem`: its bounds, and what following them leads to."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._sampling.problem import SamplingProblem, parameters_of
from .._support.arguments import number
from ..errors import warning_once
from .style import BLUE, ENDLESS, ORANGE, SHADE, axes_or_new, mark_looks

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@warning_once
def decision(
    problem: SamplingProblem,
    mean: float,
    n: float,
    *,
    corrected: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The present state, and the bounds ahead of it up to any horizon, in the user's units."""
    mean, n, ax = number("mean", mean), number("n", n, above=0), axes_or_new(ax)
    if np.ndim(problem.bounds(n)[1]):
        raise ValueError("a figure shows one problem, so its parameters must be single numbers")
    ahead = _samples_shown(problem, n)
    lower, upper = problem.bounds(ahead, corrected=corrected)
    deviation = number("sigma", problem.sigma) / np.sqrt(n)
    shown = np.concatenate([lower, upper, [mean - deviation / 4, mean + deviation / 4]])
    low, high = shown[np.isfinite(shown)].min(), shown[np.isfinite(shown)].max()
    low -= (high - low) * (0.5 if np.isinf(lower[0]) else 0.1)
    high += (high - low) * 0.1
    above: dict[str, Any] = {"linewidth": 2}
    below: dict[str, Any] = {"linewidth": 2, "linestyle": "--"}
    if problem.looks is not None:
        mark_looks(ahead, np.column_stack([lower, upper])[:, None], (low, high), ax)
        above, below = ({"linestyle": "", "marker": marker} for marker in "^v")
    elif (lower < upper).any():
        ax.fill_between(ahead, *np.clip([lower, upper], low, high), color=SHADE, label="sample on")
    accept = "accept above" if np.isfinite(upper[0]) else None
    ax.plot(ahead, upper, color=BLUE, label=accept, **above)
    if np.isfinite(lower[0]):
        ax.plot(ahead, lower, color=ORANGE, label="reject below", **below)
    ax.plot(n, mean, "o", color="black", label="now")
    ax.set(xscale="log" if problem.looks is None else "linear", ylim=(low, high))
    ax.set(xlabel="effective samples, n", ylabel="posterior mean")
    ax.legend(loc="upper right")
    return ax


def _samples_shown(problem: SamplingProblem, n: float) -> np.ndarray:
    horizon = float(parameters_of(problem).horizon)
    if problem.looks is not None:
        looks = np.append(problem.looks, [n, horizon])
        return np.unique(looks[looks >= n])
    start, end = n, min(ENDLESS * max(n, 1), horizon)
    if end <= n:  # Nothing lies ahead, so show the way here.
        start, end = end / 4, n
    ahead = np.geomspace(start, end, 300)
    if problem.discrete:
        return n + np.unique(np.ceil(ahead - n) if start < n else np.floor(ahead - n))
    return ahead


@warning_once
def operating_characteristics(
    problem: SamplingProblem, mean: float, n: float, *, ax: Axes | None = None
) -> Axes:
    """The power curve on `ax`, and the further samples with their quantiles on a twin of it."""
    mean, n, ax = number("mean", mean), number("n", n, above=0), axes_or_new(ax)
    given = parameters_of(problem)
    if given.sigma.ndim:
        raise ValueError("a figure shows one problem, so its parameters must be single numbers")
    theta = mean + given.sigma / np.sqrt(n) * np.linspace(-3, 3, 120)
    found = problem.operating_characteristics(mean, n, true_mean=theta)
    quantiles = found.quantile([[0.1], [0.5], [0.9]])
    low, median, high = np.where(np.isinf(quantiles), np.nan, quantiles)
    expected = np.where(np.isinf(found.expected_samples), np.nan, found.expected_samples)
    twin = ax.twinx()
    shown = [
        *ax.plot(theta, found.accept, color=ORANGE, linewidth=2, label="probability of accepting"),
        *twin.plot(theta, expected, color=BLUE, linestyle="--", label="expected samples"),
        *twin.plot(theta, median, color=BLUE, linestyle=":", label="median"),
        twin.fill_between(theta, low, high, color=SHADE, label="10% to 90%"),
    ]
    ax.set(xlabel="true mean", ylabel="probability of accepting", ylim=(0, 1.02))
    twin.set(ylabel="further samples", ylim=(0, None))
    ax.set_zorder(twin.get_zorder() + 1)
    ax.patch.set_visible(False)
    ax.legend(handles=shown, loc="upper left", fontsize=9)
    return ax
