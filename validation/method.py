"""What each part of the lattice method buys."""

import time

import numpy as np
from freeboundary.solvers.march import Scheme
from freeboundary.solvers.trinomial import extrapolate, fit_tabled, run_tabled

from freeboundary.plots import line_styles
from freeboundary.problems.standardized import UNDISCOUNTED
from freeboundary.solvers.integral import IntegralSolution

from .report import Report, Row

NODES = (10, 20, 40, 80)
_S = np.geomspace(1, 1e4, 60)
# The weight of a move, the Chernoff-Petkau correction, and averaging with extrapolation.
_VARIANTS = {
    "raw lattice": (1 / 6, False, False),
    "corrected": (1 / 6, True, False),
    "corrected, extrapolated": (1 / 6, True, True),
    "equal weights, corrected": (1 / 3, True, False),
    "equal weights, extrapolated": (1 / 3, True, True),
}


def measure(exact: IntegralSolution, variant: str, nodes: int) -> tuple[float, ...]:
    """The largest relative errors of b and of the premium at 0 and at 0.75·b, and the seconds."""
    side, corrected, extrapolated = _VARIANTS[variant]
    sizes = (nodes, 0.7 * nodes, 0.5 * nodes) if extrapolated else (nodes,)
    began = time.process_time()
    runs = [
        run_tabled(UNDISCOUNTED, Scheme(size, 960, 4, side, corrected), _S[-1]) for size in sizes
    ]
    if extrapolated:
        s, found = _S, extrapolate(sizes, [np.column_stack(fit) for fit in fit_tabled(runs, _S)])
    else:
        rows = np.abs(runs[0].x - np.log(_S)[:, None]).argmin(axis=1)
        s, found = np.exp(runs[0].x[rows]), runs[0].y[rows]
    seconds = time.process_time() - began
    b = exact.boundary(s)
    # Where the profile was taken: at fractions of the run's own boundary.
    premiums = [
        exact.premium(np.array([0, 0.75 * x]), y) for x, y in zip(found[:, 0], s, strict=True)
    ]
    errors = np.abs(found[:, [0, 1, 4]] / np.column_stack([b, premiums]) - 1)
    return (*errors.max(axis=0), seconds)


def write(report: Report) -> None:
    """Errors against step size and run time."""
    report.heading(
        "What each part of the method buys",
        "The undiscounted problem from s = 1 to 1e4, against the integral equations. Doubling the"
        " nodes halves dw. The extrapolated rows fit and combine runs with 1, 0.7 and 0.5 times the"
        " nodes. Equal weights (1/3 each) are Chick & Gans's; ours are 1/6, 2/3, 1/6. Each cell has"
        " the largest relative errors of the boundary, of the premium at w = 0 and of the premium"
        " at 0.75·b, and then the processor seconds.",
    )
    exact = IntegralSolution(UNDISCOUNTED, 10)
    measure(exact, "corrected", NODES[0])  # Compiles.
    found = {v: np.array([measure(exact, v, nodes) for nodes in NODES]) for v in _VARIANTS}
    cells = [
        [v, *("{:.0e}, {:.0e}, {:.0e}; {:.2f} s".format(*c) for c in row)]
        for v, row in found.items()
    ]
    report.table(["Nodes", *map(str, NODES)], cells)

    def order(variant: str, column: int) -> float:
        return -np.polyfit(np.log(NODES), np.log(found[variant][:, column]), 1)[0]

    raw, value = order("raw lattice", 0), order("corrected", 1)
    gain = found["raw lattice"][-1, 0] / found["corrected"][-1, 0]
    report.compare(
        [
            Row("Order in dw of the raw boundary", "1", f"{raw:.2f}", abs(raw - 1) < 0.3),
            Row(
                "Order in dw of the value (bias linear in ds)",
                "2",
                f"{value:.2f}",
                abs(value - 2) < 0.3,
            ),
            Row(
                "The correction shrinks the boundary's error",
                "effective",
                f"{gain:.0f} times",
                gain > 3,
            ),
        ]
    )
    report.blocks.append(
        "Ours match the normal's fourth moment, and equal weights do not. But the boundary and the"
        " kink set the error, so equal weights are about as accurate here, in half the time."
    )
    with report.figure("method", "The boundary's error by method", 2, sharey=True) as axes:
        for (variant, row), style in zip(found.items(), line_styles(), strict=False):
            axes[0].loglog(1 / np.array(NODES), row[:, 0], marker="o", label=variant, **style)
            axes[1].loglog(row[:, -1], row[:, 0], marker="o", **style)
        axes[0].set(xlabel="step dw, in units of the length to resolve", ylim=(1e-10, 1))
        axes[0].set_xticks([1 / n for n in NODES], [f"1/{n}" for n in NODES])
        axes[0].set_xticks([], minor=True)
        axes[0].set_ylabel("largest relative error of the boundary")
        axes[1].set_xlabel("processor seconds")
        axes[0].legend(loc="lower right", fontsize=8)
