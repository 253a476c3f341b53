"""Figures. Each function draws on the Matplotlib axes `ax`, or on new ones, and returns them.

Lines differ in dash as well as in colour, and the colours are Okabe & Ito's, so the figures
survive a black-and-white printer and colour blindness. They need the `plot` extra.
"""

from __future__ import annotations

import importlib
import itertools
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import betaincinv, stdtrit

from ._support.arguments import choice, number
from .errors import AccuracyWarning
from .loading import load
from .problems.frame import Frame
from .problems.processes import PosteriorMean
from .problems.standardized import TABLED
from .procedures.beliefs.beta.model import BetaBeliefs
from .procedures.beliefs.kinds import Beliefs, checked
from .procedures.beliefs.normal.model import NormalGammaBeliefs
from .procedures.beliefs.paired.model import PairedBeliefs
from .solution.solution import Solution, outline_of
from .table.table import Table
from .units.sampling_problem import SamplingProblem, parameters_of
from .verification.assessment import Approximation, evaluate_boundary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "alternatives",
    "approximation_error",
    "continuation_region",
    "decision",
    "operating_characteristics",
]

BLUE, ORANGE, GREEN, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9"
_SHADE = "#DDEEF8"
_MOST_ALTERNATIVES = 20
_ENDLESS = 100  # Where sampling has no end, it is shown up to this multiple of the first n.


def continuation_region(
    table: Table | Solution | str | os.PathLike[str],
    *,
    s_range: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Where sampling goes on, with contours of a table's value or of a `Solution`'s premium.

    `s_range` is by default 0.3 to 30 for a table, and all that was solved for a `Solution`, whose
    own time it is in.
    """
    table = table if isinstance(table, Table | Solution) else load(table)
    if isinstance(table, Solution):
        return _regions(table, s_range, _axes(ax))
    s, ax = _s_axis((0.3, 30) if s_range is None else s_range, 300), _axes(ax)
    b = table.boundary(s)
    w = 1.15 * b[-1] * np.array([-1, 1])
    is_open = TABLED[table.info.problem].is_open
    lower = np.full_like(s, w[0]) if is_open else -b
    ax.fill_between(s, lower, b, color=_SHADE, label="sample on")
    ax.plot(s, b, color=BLUE, linewidth=2, label="stopping boundary")
    if not is_open:
        ax.plot(s, lower, color=BLUE, linewidth=2)
    ax.set_xscale("log")
    inside = lower + (b - lower) * np.linspace(0, 1, 201)[:, None]
    value, at = table.value(inside, s), len(s) * 9 // 10  # The labels stand in one column.
    levels = np.unique([float(f"{x:.1g}") for x in value[[50, 75, 100, 130, 165], at]])
    levels = levels[levels > 0]
    lines = ax.contour(s + 0 * inside, inside, value, levels, colors="0.3", linewidths=0.7)
    spots = [(s[at], y) for y in np.interp(levels, value[:, at], inside[:, at])]
    ax.clabel(lines, fmt="%g", fontsize=8, manual=spots)
    ax.plot([], [], color="0.3", linewidth=0.7, label="value")
    ax.set(xlim=s[[0, -1]], ylim=w, title=f"The {table.info.problem} problem")
    ax.set(xlabel="standardized posterior variance, s", ylabel="standardized posterior mean, w")
    ax.legend(loc="lower left")
    return ax


def _regions(solution: Solution, s_range: tuple[float, float] | None, ax: Axes) -> Axes:
    frame, has_reward, _ = outline_of(solution)
    first, last = _times_shown(frame, s_range)
    if frame.looks is None:
        is_logarithmic = isinstance(frame.process, PosteriorMean)
        t = (np.geomspace if is_logarithmic else np.linspace)(first, last, 401)
        ax.set_xscale("log" if is_logarithmic else "linear")
        _shade_regions(solution, t[t != frame.end], frame.x_range, has_reward, ax)
    else:
        t = np.array([at for at in (frame.start, *frame.looks) if first <= at <= last])
        _mark_looks(t, solution.regions(t), frame.x_range, ax)
        margin = 0.02 * (last - first)
        first, last = first - margin, last + margin
    ax.set(xlim=(first, last), ylim=frame.x_range)
    if frame.is_standard:
        ax.set(xlabel="posterior variance, s", ylabel="posterior mean, w")
    else:
        ax.set(xlabel="time, t", ylabel="state, x")
    ax.legend(loc="lower left" if frame.is_standard else "lower right")
    return ax


def _times_shown(frame: Frame, given: tuple[float, float] | None) -> tuple[float, float]:
    if given is None:
        first, last = frame.t_range
        return first, last if last < np.inf else _ENDLESS * first
    first, last = (number("s_range", end) for end in given)
    if first >= last:
        raise ValueError(f"s_range must be (low, high), not {given}")
    return first, last


def _shade_regions(
    solution: Solution, t: np.ndarray, x_range: tuple[float, float], has_reward: bool, ax: Axes
) -> None:
    x = np.linspace(*x_range, 301)
    with warnings.catch_warnings():  # The doubts are about errors far thinner than a line.
        warnings.simplefilter("ignore", AccuracyWarning)
        regions = solution.regions(t)
        premium = solution.premium(x[:, None], t) if has_reward else np.zeros(1)
    # Between the times at which their number changes, the regions keep their order.
    for _, stretch in itertools.groupby(range(len(t)), lambda i: len(regions[i])):
        rows = list(stretch)
        for ends in np.reshape(list(regions[rows]), (len(rows), -1, 2)).transpose(1, 2, 0):
            ax.fill_between(t[rows], *np.clip(ends, *x_range), color=_SHADE, linewidth=0)
            ax.plot(t[rows], np.where(np.isinf(ends), np.nan, ends).T, color=BLUE, linewidth=2)
    ax.fill_between([], [], color=_SHADE, label="sample on")
    if any(np.isfinite(found).any() for found in regions):
        ax.plot([], [], color=BLUE, linewidth=2, label="stopping boundary")
    if premium.max() > 0:
        levels = np.unique([float(f"{share * premium.max():.1g}") for share in (0.03, 0.2, 0.6)])
        lines = ax.contour(t, x, premium, levels, colors="0.3", linewidths=0.7)
        ax.clabel(lines, fmt="%g", fontsize=8)
        ax.plot([], [], color="0.3", linewidth=0.7, label="premium")


def _mark_looks(times: np.ndarray, regions: Any, limits: tuple[float, float], ax: Axes) -> None:
    """A line at each look, with a bar where sampling goes on from it."""
    ax.vlines(times, *limits, color="0.7", linewidth=0.7, linestyle=":", label="look")
    bars = [(at, *ends) for at, found in zip(times, regions, strict=True) for ends in found]
    at, lower, upper = np.reshape(bars, (-1, 3)).T
    ax.vlines(at, *np.clip([lower, upper], *limits), color=SKY, linewidth=4, label="sample on")
    ax.plot([*at, *at], [*lower, *upper], "_", color=BLUE, markersize=9, markeredgewidth=2)


def approximation_error(
    problem: str,
    *,
    approximations: Mapping[str, Approximation] | None = None,
    s_range: tuple[float, float] = (1e-4, 1e9),
    ax: Axes | None = None,
) -> Axes:
    """The relative error of approximate boundaries, by label. By default, the package's own."""
    s, ax = _s_axis(s_range, 3000), _axes(ax)
    true = load(choice("problem", problem, TABLED)).boundary(s)
    forms = _closed_forms(problem) if approximations is None else approximations
    lines = [
        ax.plot(s, 100 * (evaluate_boundary(form, s) / true - 1), **style)[0]
        for form, style in zip(forms.values(), line_styles(), strict=False)
    ]
    ax.set_yscale("symlog", linthresh=0.1)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set(xscale="log", title=f"Closed forms for the {problem} boundary")
    ax.set(xlabel="standardized posterior variance, s", ylabel="error (%; linear within ±0.1)")
    ax.grid(color="0.9")
    below: dict[str, Any] = {
        "loc": "upper center",
        "bbox_to_anchor": (0.5, -0.16),
        "frameon": False,
    }
    for text in ax.legend(lines, list(forms), ncols=2, fontsize=9, **below).get_texts():
        text.set_parse_math(False)
    return ax


def _closed_forms(problem: str) -> dict[str, Approximation]:
    from . import approximations  # It loads Numba.

    if problem == "undiscounted":
        return {
            "Chick & Frazier (16)": approximations.chick_frazier,
            "undiscounted_boundary": approximations.undiscounted_boundary,
        }
    return {
        "Brezzi & Lai (EC.13)": approximations.brezzi_lai,
        "Chick & Gans (EC.14)": approximations.chick_gans,
        "discounted_boundary": approximations.discounted_boundary,
    }


def decision(
    problem: SamplingProblem,
    mean: float,
    n: float,
    *,
    corrected: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The present state, and the bounds ahead of it up to any horizon, in the user's units."""
    mean, n, ax = number("mean", mean), number("n", n, above=0), _axes(ax)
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
        _mark_looks(ahead, np.column_stack([lower, upper])[:, None], (low, high), ax)
        above, below = ({"linestyle": "", "marker": marker} for marker in "^v")
    elif (lower < upper).any():
        ax.fill_between(ahead, *np.clip([lower, upper], low, high), color=_SHADE, label="sample on")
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
    start, end = n, min(_ENDLESS * max(n, 1), horizon)
    if end <= n:  # Nothing lies ahead, so show the way here.
        start, end = end / 4, n
    ahead = np.geomspace(start, end, 300)
    if problem.discrete:
        return n + np.unique(np.ceil(ahead - n) if start < n else np.floor(ahead - n))
    return ahead


def operating_characteristics(
    problem: SamplingProblem, mean: float, n: float, *, ax: Axes | None = None
) -> Axes:
    """The power curve on `ax`, and the further samples with their quantiles on a twin of it."""
    mean, n, ax = number("mean", mean), number("n", n, above=0), _axes(ax)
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
        twin.fill_between(theta, low, high, color=_SHADE, label="10% to 90%"),
    ]
    ax.set(xlabel="true mean", ylabel="probability of accepting", ylim=(0, 1.02))
    twin.set(ylabel="further samples", ylim=(0, None))
    ax.set_zorder(twin.get_zorder() + 1)
    ax.patch.set_visible(False)
    ax.legend(handles=shown, loc="upper left", fontsize=9)
    return ax


def alternatives(
    beliefs: Beliefs | PairedBeliefs,
    *,
    labels: Sequence[str] | None = None,
    standard: float | None = None,
    minimize: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The leading alternatives' posterior means, with 95% intervals where those exist."""
    if isinstance(beliefs, PairedBeliefs):
        labels = beliefs.labels if labels is None else labels
        beliefs = NormalGammaBeliefs.from_samples(np.ma.masked_invalid(beliefs.samples.T))
    beliefs = checked(beliefs)
    labels = beliefs.labels if labels is None else labels
    names = [str(label) for label in (range(len(beliefs)) if labels is None else labels)]
    if len(names) != len(beliefs):
        raise ValueError(f"there are {len(beliefs)} alternatives, but {len(names)} labels")
    order = np.argsort(beliefs.mean * (1 if minimize else -1), kind="stable")
    shown = order[beliefs.n[order] > 0][:_MOST_ALTERNATIVES]
    half = beliefs.spread[shown] * stdtrit(np.clip(beliefs.dof[shown], 1e-9, 1e9), 0.975)
    half[~np.isfinite(half)] = np.nan
    if isinstance(beliefs, BetaBeliefs):
        ends = betaincinv(beliefs.alpha[shown], beliefs.beta[shown], [[0.025], [0.975]])
        half = np.abs(ends - beliefs.mean[shown])
    ax, rows = _axes(ax), np.arange(len(shown))
    ax.errorbar(beliefs.mean[shown], rows, xerr=half, fmt="o", color=BLUE, capsize=3)
    if standard is not None:
        ax.axvline(standard, color=ORANGE, linestyle="--", label="standard")
        ax.legend()
    texts = ("".join(c if c.isprintable() else " " for c in names[i]) for i in shown)
    ax.set_yticks(rows, [t if len(t) <= 40 else t[:39] + "…" for t in texts], parse_math=False)
    some = f" (the first {len(shown)} of {len(beliefs)})" if len(shown) < len(beliefs) else ""
    ax.set(ylim=(len(shown) - 0.5, -0.5), ylabel=f"alternative{some}")
    ax.set_xlabel(f"mean, with its 95% interval ({'lower' if minimize else 'higher'} is better)")
    return ax


def line_styles() -> Iterator[dict[str, Any]]:
    """Pairs of colour and dash, without end."""
    dashes = "--", "-", "-.", ":", (0, (5, 1, 1, 1, 1, 1))
    pairs = zip((ORANGE, BLUE, "black", GREEN, PURPLE), dashes, strict=True)
    return itertools.cycle([{"color": color, "linestyle": dash} for color, dash in pairs])


def import_matplotlib(module: str) -> Any:
    """A Matplotlib module, or an error that says how to get it."""
    try:
        return importlib.import_module(f"matplotlib.{module}")
    except ImportError as error:
        raise ImportError("figures need Matplotlib: pip install matplotlib") from error


def _axes(ax: Axes | None) -> Axes:
    return import_matplotlib("pyplot").subplots(layout="constrained")[1] if ax is None else ax


def _s_axis(s_range: tuple[float, float], points: int) -> np.ndarray:
    low, high = (number("s_range", end, above=0) for end in s_range)
    if low >= high:
        raise ValueError(f"s_range must be (low, high), not {s_range}")
    return np.geomspace(low, high, points)
