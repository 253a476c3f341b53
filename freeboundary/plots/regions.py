"""Where sampling goes on, for a table or for a `Solution`."""

from __future__ import annotations

import itertools
import os
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from .._custom.solution import Solution, outline_of
from .._entry_points import load
from .._problems.coordinates import Coordinates
from .._problems.processes import PosteriorMean
from .._problems.standardized import TABLED
from .._support.arguments import number
from .._table.fallback_table import FallbackTable
from .._table.table import Table
from ..errors import AccuracyWarning
from .style import BLUE, ENDLESS, SHADE, axes_or_new, line_styles, mark_looks, s_axis, shown_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TABLE_RANGE = (0.3, 30)  # This range of s shows a narrow region open out.
_FALLBACKS = (0.001, 0.1, 1, 10)  # The regions are drawn for these M.
_MARGIN = 1.15  # The axes reach this multiple of the highest boundary.
#: Where a table's contours are labelled, as fractions of the figure's width and the region's
#: height.
_LABEL_COLUMN, _LABEL_HEIGHTS = 0.9, (0.25, 0.375, 0.5, 0.65, 0.825)
_PREMIUM_LEVELS = (0.03, 0.2, 0.6)  # The premium's contours lie at these shares of the largest.
_THIN: dict[str, Any] = {"color": "0.3", "linewidth": 0.7}  # This is the style of a contour.


def continuation_region(
    table: Table | FallbackTable | Solution | str | os.PathLike[str],
    *,
    s_range: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw where sampling goes on, with contours of a table's value or a `Solution`'s premium.

    `s_range` is by default 0.3 to 30 for a table, and all that was solved for a `Solution`, whose
    own time it is in.

    Parameters
    ----------
    table : Table, FallbackTable, Solution, str or path-like
        What to draw, or anything that `freeboundary.load` takes.
    s_range : tuple of float, optional
        The lowest and the highest s to show.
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
    freeboundary.plots.decision :
        The present state, and the bounds ahead of it up to any horizon, in the user's units.

    Examples
    --------
    >>> import freeboundary as fb
    >>> ax = fb.plots.continuation_region("undiscounted")
    """
    table = load(table) if isinstance(table, str | os.PathLike) else table
    if not isinstance(table, Table | FallbackTable | Solution):
        raise ValueError(
            f"this figure is of a table or a Solution, not of a {type(table).__name__}; a"
            " SamplingProblem has plots.decision, and a problem of your own must be solved first"
        )
    if isinstance(table, Solution):
        return _of_solution(table, s_range, axes_or_new(ax))
    s = s_axis(shown_range(_TABLE_RANGE, table) if s_range is None else s_range, 300)
    if isinstance(table, FallbackTable):
        return _of_fallbacks(table, s, axes_or_new(ax))
    return _of_table(table, s, axes_or_new(ax))


def _of_fallbacks(table: FallbackTable, s: np.ndarray, ax: Axes) -> Axes:
    for fallback, style in zip(_FALLBACKS, line_styles(), strict=False):
        lower, upper = table.bounds(s, fallback)
        ax.plot(s, upper, label=f"M = {fallback:g}", **style)
        ax.plot(s, lower, **style)
    ax.set(xscale="log", xlim=s[[0, -1]], title="With a fallback M: sample on between the bounds")
    ax.set(
        xlabel="standardized posterior variance, s", ylabel="standardized posterior mean less M, w"
    )
    ax.legend(loc="lower left")
    return ax


def _of_table(table: Table, s: np.ndarray, ax: Axes) -> Axes:
    upper, is_open = table.boundary(s), TABLED[table.info.problem].is_open
    highest = _MARGIN * upper[-1]
    lower = np.full_like(s, -highest) if is_open else -upper
    ax.fill_between(s, lower, upper, color=SHADE, label="sample on")
    ax.plot(s, upper, color=BLUE, linewidth=2, label="stopping boundary")
    if not is_open:
        ax.plot(s, lower, color=BLUE, linewidth=2)
    ax.set_xscale("log")
    _contour_value(table, s, lower + (upper - lower) * np.linspace(0, 1, 201)[:, None], ax)
    ax.set(xlim=s[[0, -1]], ylim=(-highest, highest), title=f"The {table.info.problem} problem")
    ax.set(xlabel="standardized posterior variance, s", ylabel="standardized posterior mean, w")
    ax.legend(loc="lower left")
    return ax


def _contour_value(table: Table, s: np.ndarray, w: np.ndarray, ax: Axes) -> None:
    value, at = table.value(w, s), round(_LABEL_COLUMN * len(s))
    rows = [round(height * (len(w) - 1)) for height in _LABEL_HEIGHTS]
    levels = np.unique([float(f"{x:.1g}") for x in value[rows, at]])
    levels = levels[levels > 0]
    spots = [(s[at], y) for y in np.interp(levels, value[:, at], w[:, at])]
    _contour(s + 0 * w, w, value, levels, ax, label="value", spots=spots)


def _contour(x: Any, y: Any, z: Any, levels: Any, ax: Axes, label: str, spots: Any = False) -> None:
    lines = ax.contour(x, y, z, levels, colors=_THIN["color"], linewidths=_THIN["linewidth"])
    ax.clabel(lines, fmt="%g", fontsize=8, manual=spots)
    ax.plot([], [], label=label, **_THIN)


def _of_solution(solution: Solution, s_range: tuple[float, float] | None, ax: Axes) -> Axes:
    coordinates, has_reward, _ = outline_of(solution)
    first, last = _times_shown(coordinates, s_range)
    if coordinates.looks is None:
        is_logarithmic = isinstance(coordinates.process, PosteriorMean)
        t = (np.geomspace if is_logarithmic else np.linspace)(first, last, 401)
        ax.set_xscale("log" if is_logarithmic else "linear")
        _shade_regions(solution, t[t != coordinates.end], coordinates.x_range, has_reward, ax)
    else:
        t = np.array([at for at in (coordinates.start, *coordinates.looks) if first <= at <= last])
        mark_looks(t, solution.regions(t), coordinates.x_range, ax)
        margin = 0.02 * (last - first)
        first, last = first - margin, last + margin
    ax.set(xlim=(first, last), ylim=coordinates.x_range)
    if coordinates.is_standard:
        ax.set(xlabel="posterior variance, s", ylabel="posterior mean, w")
    else:
        ax.set(xlabel="time, t", ylabel="state, x")
    ax.legend(loc="lower left" if coordinates.is_standard else "lower right")
    return ax


def _times_shown(
    coordinates: Coordinates, given: tuple[float, float] | None
) -> tuple[float, float]:
    if given is None:
        first, last = coordinates.t_range
        return first, last if last < np.inf else ENDLESS * first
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
            ax.fill_between(t[rows], *np.clip(ends, *x_range), color=SHADE, linewidth=0)
            ax.plot(t[rows], np.where(np.isinf(ends), np.nan, ends).T, color=BLUE, linewidth=2)
    ax.fill_between([], [], color=SHADE, label="go on")
    if any(np.isfinite(found).any() for found in regions):
        ax.plot([], [], color=BLUE, linewidth=2, label="stopping boundary")
    if premium.max() > 0:
        levels = np.unique([float(f"{share * premium.max():.1g}") for share in _PREMIUM_LEVELS])
        _contour(t, x, premium, levels, ax, label="premium")
