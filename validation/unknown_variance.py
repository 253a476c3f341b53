"""Chick & Frazier (2012), (23) and section 6.4.1: one alternative with an unknown variance."""

import functools
import math

import numpy as np

import freeboundary as fb
from freeboundary import procedures as pr
from freeboundary.plots.style import line_styles

from . import student_recursion
from .chick_frazier import unknown
from .monte_carlo import measure
from .report import Report, Row, close, estimated, printed

#: The half-widths on record from a program outside the project, by σ̂ and n.
SEPARATE = {100: {4: 144, 5: 67.3, 10: 15.3, 20: 3.18}, 1000: {4: 7000, 5: 2600, 10: 628, 20: 251}}
_SIZES = np.array([4, 5, 6, 8, 10, 14, 20, 30])


def _known_variance(mean: np.ndarray, sigma: np.ndarray, n: int) -> np.ndarray:
    return fb.SamplingProblem(sigma, cost=1, discrete=False).premium(mean, n)


@functools.cache
def exact() -> dict[int, np.ndarray]:
    """See `student_recursion.solve`."""
    return student_recursion.solve(_known_variance)


def plug_in(n: int, sigma: np.ndarray) -> np.ndarray:
    """(23): the closed form (16), with the variance's posterior mean σ̂²·ν/(ν - 2)."""
    unit = (sigma**2 * (n - 1) / (n - 3)) ** (1 / 3)
    return unit * fb.approximations.chick_frazier(unit / n)


def default(n: int, sigma: float) -> float:
    """The |mean| up to which a `Selector` samples on, by bisection."""
    low, high = 0.0, 1e3 * sigma
    for _ in range(40):
        middle = (low + high) / 2
        beliefs = pr.NormalGammaBeliefs(middle, n, (n - 1) / 2, sigma**2 * (n - 1) / 2)
        stops = pr.Selector(beliefs, cost=1, standard=0).ask() is None
        low, high = (low, middle) if stops else (middle, high)
    return low


def _boundaries(report: Report) -> None:
    widths = {
        sigma: {
            "exact": [student_recursion.half_width(exact()[n], n, sigma) for n in _SIZES],
            "(23)": [plug_in(n, sigma) for n in _SIZES],
            "our default": [default(n, sigma) for n in _SIZES],
        }
        for sigma in SEPARATE
    }
    cells = [
        [f"σ̂ = {sigma:,}: {name}", *(f"{x:,.3g}" if x < 100 else f"{x:,.0f}" for x in row)]
        for sigma, rows in widths.items()
        for name, row in rows.items()
    ]
    report.table(["n", *map(str, _SIZES)], cells)
    with report.figure("unknown-variance", "The half-widths for an unknown variance", 2) as axes:
        for ax, (sigma, rows) in zip(axes, widths.items(), strict=True):
            for (name, row), style in zip(rows.items(), line_styles(), strict=False):
                ax.loglog(_SIZES, np.where(np.array(row) > 1e-3, row, np.nan), label=name, **style)
            ax.set(xlabel="samples, n", title=f"σ̂/cost = {sigma:,}")
            ax.set_xticks(_SIZES, map(str, _SIZES))
            ax.set_xticks([], minor=True)
        axes[0].set_ylabel("|mean| up to which one samples on")
        axes[0].legend()
    rows = [
        close(
            f"σ̂ = {sigma:,}, n = {n}",
            width,
            student_recursion.half_width(exact()[n], n, sigma),
            (0.02, "that program has a coarse grid"),
        )
        for sigma, row in SEPARATE.items()
        for n, width in row.items()
    ]
    report.say(
        "These figures are from a program that is not in the project, and so cannot be made"
        " again. They count as a check of our own."
    )
    report.compare(rows, against="On record")
    ratios = [np.divide(x["our default"][:-1], x["exact"][:-1]) for x in widths.values()]
    worst = np.abs(np.array(ratios) - 1).max()
    what = "Our default's half-width against the exact one, for n up to 20"
    report.say("Our default is held to a limit.")
    report.compare([Row(what, "10%", f"{worst:.1%}", worst < 0.1)], against="At most")


def _penalties(report: Report) -> None:
    following, cells = student_recursion.solve(_known_variance, plug_in), []
    for sigma in SEPARATE:
        for n in (4, 10):
            best, found = (student_recursion.at_sigma(x[n], sigma)[0] for x in (exact(), following))
            penalty = student_recursion.perfect_information(n, sigma) - best
            cells.append(
                [f"{sigma:,}", str(n), f"{penalty:.3g}", f"{(best - found) / penalty:+.1%}"]
            )
    report.blocks.append(
        "From a mean of 0, the same recursion gives the penalty E[cT + OC] of (23):"
    )
    report.table(["σ̂", "n", "The least penalty", "What (23) adds"], cells)


def _section_6_4_1(report: Report) -> None:
    report.blocks.append("Section 6.4.1 has ξ = 10, χ = 9e10, n = 5 and a mean of 0:")
    terms = {"cost": 1, "standard": 0}
    replications = math.ceil(400_000 * report.effort)
    rule = {"stopping": "esp", "boundary": fb.approximations.chick_frazier}
    found = pr.evaluate(unknown(1), replications=replications, rng=0, **rule, **terms)
    bounds = pr.value_bounds(unknown(1), **terms)
    integrated = 1e-3, "6.4.1 gives no method; the Monte Carlo bounds of 6.4.2 are good to 0.06%"
    report.compare(
        [
            printed("V_max", "17,598", bounds.upper, integrated),
            printed("V_min", "17,180", bounds.lower, integrated),
            printed(
                "The best one-stage plan's samples",
                "206",
                bounds.samples,
                (0.02, "V_min is flat in them"),
            ),
            estimated(
                "Samples",
                (119.2, 0.56),
                measure(found, "samples"),
                "the cause is not known",
            ),
            estimated("Opportunity cost", (73.2, 34), measure(found, "opportunity_cost")),
        ]
    )


def write(report: Report) -> None:
    """The boundaries, their cost, and the paper's own example."""
    report.heading(
        "An unknown variance: Chick & Frazier's (23)",
        "(23) puts an estimate of the variance into the boundary for a known one. Bellman's"
        " recursion gives the exact boundary, for a cost of 1, a standard of 0, and n samples whose"
        " standard deviation is σ̂. The table has the |mean| up to which one samples on. (23) is"
        " too wide where samples are dear, because it takes them for a stream. It is too narrow"
        " where they are cheap and few, because Student's tail is heavy.",
    )
    _boundaries(report)
    _penalties(report)
    _section_6_4_1(report)
