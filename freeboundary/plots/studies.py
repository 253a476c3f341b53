"""Convergence studies."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Literal

from .._building.convergence import Convergence
from .._support.arguments import choice
from .._table.scheme import in_words
from .style import axes_or_new, line_styles, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROUNDING_FLOOR = 1e-11  # An error below this may be mostly rounding, which has no order.


def convergence(
    *studies: Convergence,
    quantity: Literal["boundary", "value"] = "boundary",
    against: Literal["nodes", "seconds"] = "nodes",
    ax: Axes | None = None,
) -> Axes:
    """Draw the errors of several schemes together, on logarithmic axes.

    Parameters
    ----------
    *studies : Convergence
        One or more results of `freeboundary.convergence`.
    quantity : {"boundary", "value"}
        Whose error to draw. The legend gives its fitted order, unless it reaches rounding.
    against : {"nodes", "seconds"}
        The horizontal axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, with a line for each study.

    Raises
    ------
    ValueError
        If there is no study, or an argument is something else.

    See Also
    --------
    freeboundary.convergence : Makes a study.

    Examples
    --------
    >>> import freeboundary as fb
    >>> schemes = fb.Scheme(correction=None, extrapolate=False), fb.Scheme(extrapolate=False)
    >>> options = {"nodes": [10, 14, 20], "s_range": (1, 10)}
    >>> studies = [fb.convergence("undiscounted", scheme, **options) for scheme in schemes]
    >>> len(fb.plots.convergence(*studies).lines)
    2
    """
    if not studies:
        raise ValueError("give one or more studies from freeboundary.convergence")
    for study in studies:
        require("each study", study, Convergence)
    of_value = choice("quantity", quantity, ("boundary", "value")) == "value"
    by_nodes = choice("against", against, ("nodes", "seconds")) == "nodes"
    ax, is_mixed = axes_or_new(ax), len({study.problem for study in studies}) > 1
    for study, style, marker in zip(studies, line_styles(), itertools.cycle("osxD^vP")):
        errors = study.value_errors if of_value else study.boundary_errors
        order = study.value_order if of_value else study.boundary_order
        label = f"{study.problem}: " * is_mixed + in_words(study.scheme)
        if errors.min() > _ROUNDING_FLOOR:
            label += f" (order {order:.1f})"
        ax.loglog(
            study.nodes if by_nodes else study.seconds, errors, marker=marker, label=label, **style
        )
    if by_nodes:
        nodes = sorted({size for study in studies for size in study.nodes.tolist()})
        ax.set_xticks(nodes, map(str, nodes))
        ax.set_xticks([], minor=True)
    ax.set_xlabel("nodes in the shortest length" if by_nodes else "processor seconds")
    ax.set_ylabel(f"largest relative error of the {quantity}")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), frameon=False, fontsize=8)
    return ax
