"""The errors of approximate boundaries."""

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
    """An approximate boundary, the style of its line, and the s at which its pieces join."""

    name: str
    function: Approximation
    style: dict[str, Any]
    joins: tuple[float, ...] = ()


def approximation_error(
    problem: str | Table,
    *,
    approximations: Mapping[str, Approximation] | None = None,
    s_range: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The relative error of approximate boundaries, by label. By default, the package's own.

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
    table = problem if isinstance(problem, Table) else load(choice("problem", problem, TABLED))
    s = s_axis(shown_range((1e-4, 1e9), table) if s_range is None else s_range, 3000)
    problem, ax = table.info.problem, axes_or_new(ax)
    forms = closed_forms(problem) if approximations is None else _in_turn(approximations)
    lines = [_draw_error(form, table, s, ax) for form in forms]
    ax.set_yscale("symlog", linthresh=0.1)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set(xscale="log", title=f"Closed forms for the {problem} boundary")
    if any(form.joins for form in forms):
        ax.text(
            0.98, 0.02, "○ where two pieces join", transform=ax.transAxes, ha="right", fontsize=9
        )
    ax.set(xlabel="standardized posterior variance, s", ylabel="error (%; linear within ±0.1)")
    ax.grid(color="0.9")
    names = [form.name for form in forms]
    legend = ax.legend(lines, names, ncols=2, fontsize=9, **_BELOW_THE_AXES)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return ax


def _draw_error(form: Drawn, table: Table, s: np.ndarray, ax: Axes) -> Any:
    """Draw one form's error in per cent, with a mark at each join, and return its line."""

    def error(at: np.ndarray) -> np.ndarray:
        return 100 * (evaluate_boundary(form.function, at) / table.boundary(at) - 1)

    (line,) = ax.plot(s, error(s), **form.style)
    if len(joins := np.array([x for x in form.joins if s[0] < x < s[-1]])):
        ax.scatter(joins, error(joins), 22, "white", edgecolors=form.style["color"], zorder=3)
    return line


def _in_turn(approximations: Mapping[str, Approximation]) -> list[Drawn]:
    return [
        Drawn(*each, style)
        for each, style in zip(approximations.items(), line_styles(), strict=False)
    ]


def closed_forms(problem: str) -> list[Drawn]:
    """Return the package's closed forms for a problem, each in the look that it has everywhere."""
    from .._building.closed_forms import BOUNDARY_FORMS  # It loads Numba.

    return [
        Drawn(form.name, form.function, _LOOKS.get(form.name, _OURS), form.joins)
        for form in BOUNDARY_FORMS[problem]
    ]
