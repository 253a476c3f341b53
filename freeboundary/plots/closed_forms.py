"""The errors of approximate boundaries."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .._entry_points import load
from .._problems.standardized import TABLED
from .._problems.user_boundary import Approximation, evaluate_boundary
from .._support.arguments import choice
from .._table.table import Table
from .style import axes_or_new, line_styles, s_axis, shown_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    problem, true, ax = table.info.problem, table.boundary(s), axes_or_new(ax)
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
    from .._building.closed_forms import BOUNDARY_FORMS  # It loads Numba.

    return {form.name: form.function for form in BOUNDARY_FORMS[problem]}
