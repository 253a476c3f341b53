"""One `SamplingProblem`: its bounds, and what following them leads to."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._sampling.problem import SamplingProblem, parameters_of
from .._support.arguments import number
from ..errors import warning_once
from .style import BLUE, ENDLESS, GREEN, ORANGE, PURPLE, SHADE, axes_or_new, mark_looks, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAMPLES = "further samples"
#: For each design on the same axes: the colour of its power, and that of its samples.
_DESIGN_COLOURS = (ORANGE, BLUE), (GREEN, GREEN), (PURPLE, PURPLE), ("black", "black")


@warning_once
def decision(
    problem: SamplingProblem,
    mean: float,
    n: float,
    *,
    corrected: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The present state, and the bounds ahead of it up to any horizon, in the user's units.

    Parameters
    ----------
    problem : SamplingProblem
        The costs, the discounting and the fallback.
    mean : float
        The posterior mean, in the units of a sample.
    n : float
        The effective number of samples, so that the posterior variance is sigma²/n.
    corrected : bool
        Whether to move a stream's bounds inwards by 0.5826·sigma/n, to allow for whole samples.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ValueError
        If an argument is of the wrong kind.

    See Also
    --------
    freeboundary.SamplingProblem.decide :
        What to do now: "sample", "accept" the alternative, or "reject" it for the fallback.

    Examples
    --------
    >>> import freeboundary as fb
    >>> problem = fb.SamplingProblem(sigma=1e5, cost=50)
    >>> ax = fb.plots.decision(problem, mean=20_000, n=10)
    """
    require("problem", problem, SamplingProblem)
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
        batch = number("batch", problem.batch)
        batches = (ahead - n) / batch
        return n + batch * np.unique(np.ceil(batches) if start < n else np.floor(batches))
    return ahead


@warning_once
def operating_characteristics(
    problem: SamplingProblem,
    mean: float,
    n: float,
    *,
    true_mean: ArrayLike | None = None,
    bounds: Callable[[Any], Any] | None = None,
    final: Callable[[Any], Any] | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The power curve on `ax`, and the further samples with their quantiles on a twin of it.

    Parameters
    ----------
    problem : SamplingProblem
        The costs, the discounting and the fallback.
    mean : float
        The posterior mean, in the units of a sample.
    n : float
        The effective number of samples, so that the posterior variance is sigma²/n.
    true_mean : array_like, optional
        The true means to show. By default, three standard deviations on each side of `mean`.
    bounds : callable, optional
        Another policy, as for `SamplingProblem.operating_characteristics`.
    final : callable, optional
        That policy's last test, likewise.
    label : str, optional
        The design's name in the legend.
    ax : matplotlib.axes.Axes, optional
        Where to draw. A design that is already there stays, and this one gets another colour.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ValueError
        If an argument is of the wrong kind.

    See Also
    --------
    freeboundary.SamplingProblem.operating_characteristics :
        What the policy does from this state: how often it accepts, and how long it takes.

    Examples
    --------
    >>> import freeboundary as fb
    >>> trial = fb.SamplingProblem(sigma=2000, cost=1, looks=[30, 50, 70])
    >>> ax = fb.plots.operating_characteristics(trial, 0, 10)
    >>> ax = fb.plots.operating_characteristics(trial, 0, 10, bounds=lambda n: (-500, 500), ax=ax)
    """
    require("problem", problem, SamplingProblem)
    mean, n, given = number("mean", mean), number("n", n, above=0), parameters_of(problem)
    if given.sigma.ndim:
        raise ValueError("a figure shows one problem, so its parameters must be single numbers")
    if true_mean is None:
        true_mean = mean + given.sigma / np.sqrt(n) * np.linspace(-3, 3, 120)
    theta = np.sort(np.ravel(true_mean))
    found = problem.operating_characteristics(mean, n, true_mean=theta, bounds=bounds, final=final)
    ax = axes_or_new(ax)
    twin = _samples_axes(ax)
    power_colour, samples_colour = _DESIGN_COLOURS[len(twin.collections) % len(_DESIGN_COLOURS)]
    name = "" if label is None else label.replace("$", r"\$") + ": "
    ax.plot(theta, found.accept, color=power_colour, lw=2, label=f"{name}probability of accepting")
    ax.set(xlabel="true mean", ylabel="probability of accepting", ylim=(0, 1.02))
    _draw_samples(twin, theta, found, samples_colour, name)
    shown = [x for each in (ax, twin) for x in each.get_legend_handles_labels()[0]]
    ax.legend(handles=shown, loc="upper left", fontsize=9)
    return ax


def _draw_samples(twin: Axes, theta: np.ndarray, found: Any, colour: str, name: str) -> None:
    """Draw the samples' mean, median and a band of quantiles, leaving out infinite ones."""
    quantiles = found.quantile([[0.1], [0.5], [0.9]])
    low, median, high = np.where(np.isinf(quantiles), np.nan, quantiles)
    expected = np.where(np.isinf(found.expected_samples), np.nan, found.expected_samples)
    twin.plot(theta, expected, "--", color=colour, label=f"{name}expected samples")
    twin.plot(theta, median, ":", color=colour, label=f"{name}median")
    band: dict[str, Any] = {"color": colour, "alpha": 0.13, "linewidth": 0}
    twin.fill_between(theta, low, high, label=f"{name}10% to 90%", **band)
    twin.autoscale(axis="y")
    twin.set_ylim(bottom=0)


def _samples_axes(ax: Axes) -> Axes:
    """Return the twin that holds the samples. Every design on `ax` shares one, and so one scale."""
    for other in ax.get_shared_x_axes().get_siblings(ax):
        if other.get_ylabel() == _SAMPLES and other.bbox.bounds == ax.bbox.bounds:
            return other
    twin = ax.twinx()
    twin.set_ylabel(_SAMPLES)
    ax.set_zorder(twin.get_zorder() + 1)
    ax.patch.set_visible(False)
    return twin
