"""The errors of approximate boundaries, and what stopping on them loses."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._entry_points import load
from .._problems.standardized import TABLED
from .._problems.user_boundary import Approximation, evaluate_boundary
from .._support.arguments import choice
from .._table.table import Table
from .style import BLUE, GREEN, ORANGE, axes_or_new, line_styles, s_axis, shown_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_LOSS = 1e-12  # A smaller loss is the table's own error, and is left out.
_OURS: dict[str, Any] = {"color": BLUE, "linestyle": "-"}
_LOOKS: dict[str, dict[str, Any]] = {
    "Chick & Frazier (16)": {"color": ORANGE, "linestyle": "--"},
    "Brezzi & Lai (EC.13)": {"color": "black", "linestyle": "-."},
    "Chick & Gans (EC.14)": {"color": GREEN, "linestyle": (0, (3, 1))},
}
_BELOW_THE_AXES: dict[str, Any] = {
    "loc": "upper center",
    "bbox_to_anchor": (0.5, -0.16),
    "frameon": False,
}


class Drawn(NamedTuple):
    """An approximate boundary, and the style of its line."""

    name: str
    function: Approximation
    style: dict[str, Any]


def approximation_error(
    problem: str | Table,
    *,
    approximations: Mapping[str, Approximation] | None = None,
    s_range: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The relative error of approximate boundaries, by label. By default, the package's own.

    A circle marks each jump between a formula's pieces.

    Parameters
    ----------
    problem : str or Table
        "undiscounted", "discounted", or the table to measure against.
    approximations : mapping, optional
        Functions of s, by their labels.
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
    freeboundary.measure_approximation :
        Measure an approximate boundary's error, and the reward that stopping on it loses.

    Examples
    --------
    >>> import freeboundary as fb
    >>> ax = fb.plots.approximation_error("discounted")
    """
    from .._building.assessment import jumps_in  # It loads Numba.

    table, s, forms = _posed(problem, approximations, s_range)
    ax, lines = axes_or_new(ax), []
    for form in forms:
        error = evaluate_boundary(form.function, s) / table.boundary(s) - 1
        lines += ax.plot(s, 100 * error, **form.style)
        if joins := list(jumps_in(s, error)):
            heights = 100 * np.interp(joins, s, error)
            ax.scatter(joins, heights, 22, "white", edgecolors=form.style["color"], zorder=3)
    if ax.collections:
        ax.text(0.98, 0.02, "○ a jump", transform=ax.transAxes, ha="right", fontsize=9)
    ax.set_yscale("symlog", linthresh=0.1)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set_title(f"Closed forms for the {table.info.problem} boundary")
    return _labelled(ax, "error (%; linear within ±0.1)", lines, forms)


def approximation_loss(
    problem: str | Table,
    *,
    approximations: Mapping[str, Approximation] | None = None,
    s_range: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The share of the value that is lost by stopping on approximate boundaries.

    It is `Assessment.reward_lost`. By default the boundaries are the package's own.

    Parameters
    ----------
    problem : str or Table
        "undiscounted", "discounted", or the table to measure against.
    approximations : mapping, optional
        Functions of s, by their labels.
    s_range : tuple of float, optional
        The lowest and the highest s. Below the lowest, one stops on the true boundary.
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
    freeboundary.plots.approximation_error : The relative error of the same boundaries.
    freeboundary.measure_approximation :
        Measure an approximate boundary's error, and the reward that stopping on it loses.

    Examples
    --------
    >>> import freeboundary as fb
    >>> ax = fb.plots.approximation_loss("undiscounted", s_range=(1, 100))
    """
    from .._building.assessment import measure_approximation  # It loads Numba.

    table, s, forms = _posed(problem, approximations, s_range)
    ax, lines = axes_or_new(ax), []
    for form in forms:
        found = measure_approximation(form.function, table, s_range=(s[0], s[-1]))
        lines += ax.plot(found.s[1:], found.reward_lost[1:], **form.style)  # The first is 0.
    ax.set_ylim(_LEAST_LOSS, max(ax.dataLim.y1, 1))
    ax.set(yscale="log", title=f"What they lose in the {table.info.problem} problem")
    return _labelled(ax, "share of the value at w = 0", lines, forms)


def _posed(
    problem: str | Table,
    approximations: Mapping[str, Approximation] | None,
    s_range: tuple[float, float] | None,
) -> tuple[Table, np.ndarray, list[Drawn]]:
    """Return (the table to measure against, the s to show, the boundaries to draw)."""
    table = problem if isinstance(problem, Table) else load(choice("problem", problem, TABLED))
    s = s_axis(shown_range((1e-4, 1e9), table) if s_range is None else s_range, 3000)
    if approximations is None:
        return table, s, closed_forms(table.info.problem)
    styled = zip(approximations.items(), line_styles(), strict=False)
    return table, s, [Drawn(*each, style) for each, style in styled]


def _labelled(ax: Axes, quantity: str, lines: list[Any], forms: list[Drawn]) -> Axes:
    ax.set(xscale="log", xlabel="standardized posterior variance, s", ylabel=quantity)
    ax.grid(color="0.9")
    legend = ax.legend(lines, [form.name for form in forms], ncols=2, fontsize=9, **_BELOW_THE_AXES)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return ax


def closed_forms(problem: str) -> list[Drawn]:
    """Return the package's closed forms for a problem, each in the look that it has everywhere."""
    from .._building.closed_forms import BOUNDARY_FORMS  # It loads Numba.

    return [
        Drawn(form.name, form.function, _LOOKS.get(form.name, _OURS))
        for form in BOUNDARY_FORMS[problem]
    ]
