"""What each part of the lattice method buys."""

import time

import numpy as np

from freeboundary._problems.standardized import UNDISCOUNTED
from freeboundary._solvers.integral.tabled_equations import IntegralSolution
from freeboundary._solvers.lattice.extrapolation import extrapolate, run_tabled
from freeboundary._solvers.lattice.known_regions import Scheme
from freeboundary.plots.style import line_styles

from .report import Report, Row

NODES = (10, 14, 20, 28, 40)
_S = np.geomspace(0.1, 1e4, 120)
_JUDGED = _S >= 1
_COARSER = 0.78  # The nodes of the second run, for extrapolation.
RUNGS = {
    "equal weights, raw": {"side": 1 / 3, "fed_back": False, "corrected": False},
    "equal weights, corrected": {"side": 1 / 3, "fed_back": False},
    "raw": {"fed_back": False, "corrected": False},
    "corrected": {"fed_back": False},
    "fed back": {},
    "extrapolated": {},
}


def measure(exact: IntegralSolution, rung: str, nodes: int) -> tuple[float, float, float]:
    """The largest relative errors of b and of the premium at 0, and the processor seconds."""
    began = time.process_time()
    fit = run_tabled(UNDISCOUNTED, _S, Scheme(nodes, **RUNGS[rung]), 1)
    if rung == "extrapolated":
        coarse = run_tabled(UNDISCOUNTED, _S, Scheme(_COARSER * nodes), 1)
        fit = extrapolate(fit, coarse, 1 / _COARSER)
    seconds, s = time.process_time() - began, _S[_JUDGED]
    true = [exact.boundary(s), [exact.premium(np.zeros(1), x)[0] for x in s]]
    errors = np.abs(np.array([fit.boundary, fit.premium[:, 0]])[:, _JUDGED] / true - 1)
    return (*errors.max(axis=1), seconds)


def write(report: Report) -> None:
    """Errors against step size and run time."""
    report.heading(
        "What each part of the method buys",
        "The undiscounted problem from s = 1 to 1e4, against the integral equations. Doubling the"
        " nodes halves dw. Equal weights (1/3 each) are Chick & Gans's; the other rows have 1/6,"
        " 2/3, 1/6, and each adds one thing to the row above. Each cell has the largest relative"
        " errors of the boundary and of the premium at w = 0.",
    )
    exact = IntegralSolution(UNDISCOUNTED, 14)
    measure(exact, "fed back", NODES[0])  # Compiles.
    found = {rung: np.array([measure(exact, rung, nodes) for nodes in NODES]) for rung in RUNGS}
    cells = [[k, *("{:.0e}, {:.0e}".format(*c) for c in row)] for k, row in found.items()]
    report.table(["Nodes", *map(str, NODES)], cells)

    def order(rung: str, column: int, expected: int) -> Row:
        slope = -np.polyfit(np.log(NODES), np.log(found[rung][:, column]), 1)[0]
        what = f"Order in dw of the {('boundary', 'value')[column]}: {rung}"
        return Row(what, str(expected), f"{slope:.2f}", abs(slope - expected) < 0.4)

    gain = found["raw"][-1, 0] / found["corrected"][-1, 0]
    rows = [
        order("raw", 0, 1),
        order("corrected", 1, 2),
        order("fed back", 0, 4),
        order("fed back", 1, 4),
    ]
    rows.append(
        Row(
            "The correction shrinks the boundary's error",
            "effective",
            f"{gain:.0f} times",
            gain > 3,
        )
    )
    report.compare(rows, against="Expected")
    with report.figure("method", "The errors by method", 2, sharey=True) as axes:
        for (rung, row), style, marker in zip(found.items(), line_styles(), "xsxsoD", strict=False):
            for ax, errors in zip(axes, row.T, strict=False):
                ax.loglog(1 / np.array(NODES), errors, marker=marker, label=rung, **style)
        for ax, title in zip(axes, ("The boundary", "The premium at w = 0"), strict=True):
            ax.set(xlabel="step dw, in units of the length to resolve", title=title)
            ax.set_xticks([1 / n for n in NODES], [f"1/{n}" for n in NODES])
            ax.set_xticks([], minor=True)
        axes[0].set_ylabel("largest relative error")
        axes[0].figure.legend(
            *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
        )
