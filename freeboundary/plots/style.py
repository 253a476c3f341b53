"""What the figures share: colours, dashes, axes and the marks for looks."""

from __future__ import annotations

import importlib
import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support.arguments import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GREEN, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9"
SHADE = "#DDEEF8"
ENDLESS = 100  # Where sampling has no end, it is shown up to this multiple of the first n.


def line_styles() -> Iterator[dict[str, Any]]:
    """Return an endless cycle of colours and dashes."""
    dashes = "--", "-", "-.", ":", (0, (5, 1, 1, 1, 1, 1))
    pairs = zip((ORANGE, BLUE, "black", GREEN, PURPLE), dashes, strict=True)
    return itertools.cycle([{"color": color, "linestyle": dash} for color, dash in pairs])


def import_matplotlib(module: str) -> Any:
    """Return a Matplotlib module, or an error that says how to get it."""
    try:
        return importlib.import_module(f"matplotlib.{module}")
    except ImportError as error:
        raise ImportError("figures need Matplotlib: pip install matplotlib") from error


def axes_or_new(ax: Axes | None) -> Axes:
    """Return the given axes, or those of a new figure."""
    return import_matplotlib("pyplot").subplots(layout="constrained")[1] if ax is None else ax


def require(name: str, given: object, kind: type) -> None:
    """Refuse an argument of the wrong kind, before anything is drawn."""
    if not isinstance(given, kind):
        raise ValueError(f"{name} must be a {kind.__name__}, not a {type(given).__name__}")


def s_axis(s_range: tuple[float, float], points: int) -> np.ndarray:
    """Return points that are even in ln s, over a range that is first checked."""
    low, high = (number("s_range", end, above=0) for end in s_range)
    if low >= high:
        raise ValueError(f"s_range must be (low, high), not {s_range}")
    return np.geomspace(low, high, points)


def shown_range(usual: tuple[float, float], table: Any) -> tuple[float, float]:
    """Return the part of the `usual` range of s that a table holds; or else all that it holds."""
    low, high = table.info.s_range
    return (
        (max(low, usual[0]), min(high, usual[1]))
        if low < usual[1] and usual[0] < high
        else (low, high)
    )


def mark_looks(times: np.ndarray, regions: Any, limits: tuple[float, float], ax: Axes) -> None:
    """Draw a line at each look, with a bar where sampling goes on from it."""
    ax.vlines(times, *limits, color="0.7", linewidth=0.7, linestyle=":", label="look")
    bars = [(at, *ends) for at, found in zip(times, regions, strict=True) for ends in found]
    at, lower, upper = np.reshape(bars, (-1, 3)).T
    ax.vlines(at, *np.clip([lower, upper], *limits), color=SKY, linewidth=4, label="sample on")
    ax.plot([*at, *at], [*lower, *upper], "_", color=BLUE, markersize=9, markeredgewidth=2)
