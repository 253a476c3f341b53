"""What each part of the lattice method buys."""

import dataclasses

import numpy as np

import freeboundary as fb
from freeboundary._building.recipes import options_of
from freeboundary._problems.standardized import UNDISCOUNTED
from freeboundary._solvers.lattice.extrapolation import TabledMarch
from freeboundary.plots.style import BLUE

from .report import Report, Row, claim

NODES = (10, 14, 20, 28, 40)
SCHEMES = {
    "equal weights, raw": fb.Scheme(weights="equal", correction=None, extrapolate=False),
    "equal weights, corrected": fb.Scheme(
        weights="equal", correction="chernoff-petkau", extrapolate=False
    ),
    "raw": fb.Scheme(correction=None, extrapolate=False),
    "corrected": fb.Scheme(correction="chernoff-petkau", extrapolate=False),
    "fed back": fb.Scheme(extrapolate=False),
    "extrapolated": fb.Scheme(),
}


def write(report: Report) -> None:
    """Errors against step size."""
    report.heading(
        "What each part of the method buys",
        "The undiscounted problem from s = 1 to 1e4, by `fb.convergence`. Doubling the nodes"
        " halves dw. Equal weights (1/3 each), corrected by Chernoff and Petkau's fit, are the"
        " scheme of Chick & Gans (2007, appendix D). The other rows have 1/6, 2/3, 1/6, and each"
        " adds one thing to the row above. Each cell has the largest errors of the boundary and"
        " of the value. Rounding sets a floor of about 1e-12.",
    )
    found = {name: fb.convergence("undiscounted", x, nodes=NODES) for name, x in SCHEMES.items()}
    cells = [
        [name, *map("{:.0e}, {:.0e}".format, study.boundary_errors, study.value_errors)]
        for name, study in found.items()
    ]
    report.table(["Nodes", *map(str, NODES)], cells)

    def order(name: str, quantity: str) -> Row:
        expected, fitted = (getattr(x, f"{quantity}_order") for x in (SCHEMES[name], found[name]))
        what = f"Order in dw of the {quantity}: {name}"
        return Row(what, str(expected), f"{fitted:.2f}", abs(fitted - expected) < 0.4)

    def largest_ripple() -> Row:
        fitted = found["equal weights, corrected"].boundary_order
        what = "Order in dw of the boundary: equal weights, corrected"
        why = "the ripple falls more slowly than the bias, for a cause that is not known"
        return Row(what, "2", f"{fitted:.2f}", abs(fitted - 2) < 0.4, why, (fitted, 0.0))

    gain = found["raw"].boundary_errors[-1] / found["corrected"].boundary_errors[-1]
    rows = [
        order("raw", "boundary"),
        largest_ripple(),
        order("corrected", "value"),
        order("fed back", "boundary"),
        order("fed back", "value"),
        Row(
            "The correction shrinks the boundary's error",
            "effective",
            f"{gain:.0f} times",
            gain > 3,
        ),
    ]
    report.say("The orders are fitted to those errors, and must be within 0.4 of the theory's.")
    report.compare(rows, against="Expected")
    with report.figure("method", "The errors by method", 2, sharey=True) as axes:
        axes[0].figure.set_figheight(5.6)
        for ax, quantity in zip(axes, ("boundary", "value"), strict=True):
            fb.plots.convergence(*found.values(), quantity=quantity, ax=ax)
    _bias_and_ripple(report)


def _bias_and_ripple(report: Report) -> None:
    report.heading(
        "The papers' extrapolation",
        "Chick & Frazier (2012, section 2.2) find the value's bias linear in Δs, and remove it."
        " They state neither their weights nor any correction of the boundary, so we take those of"
        " Chick & Gans. Here is the undiscounted problem, for every number of nodes from 10 to 40."
        " Δs is in proportion to 1/nodes².",
    )
    exact, nodes, s = fb.load("undiscounted"), np.arange(10, 41), np.geomspace(0.6, 100, 200)
    scheme = fb.Scheme(weights="equal", correction="chernoff-petkau")
    marches = [TabledMarch(UNDISCOUNTED, s, options_of(scheme, n)) for n in nodes]
    of_boundary = np.array([march.boundary / exact.boundary(s) - 1 for march in marches])
    at_zero = np.array([march.premium(0 * s[:, None])[:, 0] for march in marches])
    of_value, shown, step = at_zero / exact.value(0, s) - 1, np.abs(s - 10).argmin(), 1 / nodes**2
    with report.figure("bias-and-ripple", "The value's bias, and the boundary's ripple", 2) as axes:
        for ax, name, errors in zip(
            axes, ("value at w = 0", "boundary"), (of_value, of_boundary), strict=True
        ):
            ax.axhline(0, color="0.7", linewidth=0.8)
            ax.plot(step, errors[:, shown], "o-", color=BLUE, markersize=4, linewidth=0.8)
            ax.set(xlabel="1/nodes², in proportion to Δs", ylabel="relative error", xlim=(0, None))
            ax.set_title(f"The {name}, at s = {s[shown]:.0f}")
            ax.ticklabel_format(axis="y", scilimits=(0, 0))
    bias, ripple = of_value[:, shown] / step, of_boundary[:, shown] / step
    root_mean_square = np.sqrt(np.mean(of_boundary[:, s > 3] ** 2, axis=1))
    order = -np.polyfit(np.log(nodes), np.log(root_mean_square), 1)[0]
    steady = of_boundary[:, s > 1].mean(axis=1) / step
    with_it, without = (
        fb.solve(
            "undiscounted",
            scheme=dataclasses.replace(scheme, nodes=20, extrapolate=x),
            s_range=(1, 100),
        )
        for x in (True, False)
    )
    late = s[s > 15]
    gain = np.divide(
        *(np.abs(x.value(0, late) / exact.value(0, late) - 1).max() for x in (without, with_it))
    )
    report.say("Each row is a statement about those errors.")
    report.compare(
        [
            claim(
                "The value's bias is linear in Δs",
                np.ptp(bias) < 0.1 * bias.mean(),
                f"{bias.min():.4f} to {bias.max():.4f}, over nodes²",
            ),
            claim(
                "At one s, the boundary's error ripples, and changes sign",
                ripple.min() < 0 < ripple.max(),
                f"{ripple.min():.2f} to {ripple.max():+.2f}, over nodes²",
            ),
            claim(
                "Its mean over s from 1 to 100 is a steady bias",
                steady.max() < 0,
                f"{steady.mean():.3f} over nodes², and from {steady.min():.3f} to"
                f" {steady.max():.3f}",
            ),
            Row(
                "The order in dw of its root mean square, for s from 3 to 100",
                "2",
                f"{order:.2f}",
                abs(order - 2) < 0.4,
            ),
            claim(
                "Extrapolating removes the bias at w = 0, for s above 15",
                gain > 10,
                f"{gain:.0f} times smaller",
            ),
        ],
        against="Expected",
    )
