"""The errors of approximate boundaries."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .._entry_points import load
from .._problems.standardized import TABLED
from .._problems.user_boundary import Approximation, evaluate_boundary
from .._support.arguments import choice
from .style import axes_or_new, line_styles, s_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def approximation_error(
    problem: str,
    *,
    approximations: Mapping[str, Approximation] | None = None,
    s_range: tuple[float, float] = (1e-4, 1e9),
    ax: Axes | None = None,
) -> Axes:
    """The relative error of approximate boundaries, by label. By default, the package's own."""
    s, ax = s_axis(s_range, 3000), axes_or_new(ax)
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
    from .. import approximations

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
