"""The papers' figures of the solution for one alternative, redrawn."""

from typing import Any

import numpy as np

import freeboundary as fb
from freeboundary._support.arguments import Array
from freeboundary.plots.closed_forms import closed_forms
from freeboundary.plots.style import BLUE, PURPLE

from .report import Report, claim


def contours(ax: Any, x: Array, y: Array, z: Array, levels: list[float], form: Any = "%g") -> None:
    """Labelled contours over a logarithmic x."""
    ax.set_xscale("log")
    ax.clabel(ax.contour(x, y, z, levels, colors="0.3", linewidths=0.7), fmt=form, fontsize=8)


def write(report: Report) -> None:
    """Chick & Frazier's Figures 2 and 3, and Chick & Gans's EC.3 to EC.6."""
    report.heading(
        "The solution for one alternative",
        "Redrawn from the papers' descriptions, with ranges and contour levels of our choosing.",
    )
    undiscounted, discounted = fb.load("undiscounted"), fb.load("discounted")
    dashed = {"color": BLUE, "linestyle": "--", "linewidth": 2}
    with report.figure("continuation-region", "The undiscounted problem") as ax:
        fb.plots.continuation_region(undiscounted, ax=ax)
    with report.figure("cf12-figure-2", "Chick & Frazier (2012), Figure 2", 2) as axes:
        levels = [0.001, 0.005, 0.02], [0.01, 0.3, 1, 2, 4]
        for ax, top, shown in zip(axes, (1, 200), levels, strict=True):
            s = np.linspace(0, top, 200)
            b = undiscounted.boundary(s)
            w = np.linspace(-1.1, 1.1, 301) * b[-1]
            lines = ax.contour(
                s, w, undiscounted.premium(w[:, None], s), shown, colors="0.3", linewidths=0.7
            )
            ax.clabel(lines, fmt="%g", fontsize=8)
            ax.plot(s, b, s, -b, **dashed)
            ax.set(xlabel="s", ylabel="w", title="Premium, and the boundary (dashed)")
    with report.figure("cf12-figure-3", "Chick & Frazier (2012), Figure 3") as ax:
        problem, n = fb.SamplingProblem(1e5, cost=1, discrete=False), np.geomspace(10, 2e3, 200)
        mean = np.linspace(-1e5, 1e5, 401)
        contours(ax, n, mean, problem.premium(mean[:, None], n), [300, 1000, 3000, 8000])
        ax.plot(n, np.transpose(problem.bounds(n)), **dashed)
        ax.set(xlabel="effective samples, n", ylabel="posterior mean")
        ax.set_title("Premium and bounds (dashed) for σ = 100,000, cost 1")
    with report.figure("cg07-figures-ec3-ec5", "Chick & Gans, Figures EC.3 to EC.5", 3) as axes:
        for ax, low, name in zip(axes, (1e-5, 1e-3, 0.1), ("EC.3", "EC.4", "EC.5"), strict=True):
            tau = np.geomspace(low, 100 * low, 200)
            b = discounted.boundary(1 / tau)
            w = np.linspace(-0.5, 1.05, 301) * b[0]
            shown = [float(f"{x:.1g}") for x in b[0] * np.array([0.003, 0.02, 0.07, 0.2, 0.5])]
            contours(ax, tau, w, discounted.value(w[:, None], 1 / tau), shown)
            ax.plot(tau, b, **dashed)
            ax.set(xlabel="τ = 1/s", ylabel="w", title=f"{name}: value, and b1 (dashed)")
    with report.figure("cg07-figure-ec6", "Chick & Gans, Figure EC.6") as ax:
        s = np.geomspace(5e-3, 5e6, 1000)
        curves = {
            "(EC.13)": fb.approximations.brezzi_lai(s),
            "boundary b1": discounted.boundary(s),
            "(EC.14)": fb.approximations.chick_gans(s),
            "value at w = 0": discounted.value(0, s),
        }
        first, third, _ = (form.style for form in closed_forms("discounted"))
        styles = (
            first,
            {"color": BLUE, "linewidth": 0.9},
            third,
            {"color": PURPLE, "linestyle": ":"},
        )
        for (label, y), style in zip(curves.items(), styles, strict=True):
            ax.loglog(1 / s, y, label=label, **style)
        ax.set(xlabel="τ = 1/s", ylabel="w")
        ax.legend()
    small, large = (
        np.diff(undiscounted.boundary(np.linspace(*r, 50)), 2) for r in ((0.05, 1), (10, 200))
    )
    ratio = (discounted.value(0, s) / discounted.boundary(s)).max()
    report.say(
        "The first two are from Chick & Frazier (2012, section 2.2), and the last from Chick &"
        " Gans (2007, appendix D)."
    )
    report.compare(
        [
            claim("b is convex for small s", small.min() > 0, "on s from 0.05 to 1"),
            claim("b is concave for large s", large.max() < 0, "on s from 10 to 200"),
            claim("The value at w = 0 differs from b1", ratio < 1, f"at most {ratio:.2f} of it"),
        ]
    )
