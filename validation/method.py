"""What each part of the lattice method buys."""

import freeboundary as fb

from .report import Report, Row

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
        "The undiscounted problem from s = 1 to 1e4, by `fb.convergence`. Doubling the nodes halves"
        " dw. Equal weights (1/3 each), corrected by Chernoff and Petkau's fit, are Chick & Gans's"
        " scheme. The other rows have 1/6, 2/3, 1/6, and each adds one thing to the row above. Each"
        " cell has the largest errors of the boundary and of the value. Rounding sets a floor of"
        " about 1e-12, so the last row's fitted orders mean nothing.",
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

    gain = found["raw"].boundary_errors[-1] / found["corrected"].boundary_errors[-1]
    rows = [
        order("raw", "boundary"),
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
    report.compare(rows, against="Expected")
    with report.figure("method", "The errors by method", 2, sharey=True) as axes:
        axes[0].figure.set_figheight(5.6)
        for ax, quantity in zip(axes, ("boundary", "value"), strict=True):
            fb.plots.convergence(*found.values(), quantity=quantity, ax=ax)
