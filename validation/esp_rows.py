"""The printed ESP rows of Chick & Frazier's Table 2, and the boundary that would give them."""

import freeboundary as fb

from . import published
from .chick_frazier import known
from .monte_carlo import measure, run
from .report import Report, Row, with_error

_NARROWING = 0.86
_SIZES = published.SIZES[:5]


def write(report: Report) -> None:
    """The three rows, with (16) as defined and narrowed."""
    report.heading(
        "The printed ESP rows of Chick & Frazier's Table 2",
        "For a few alternatives, the ESP stopping rule of section 3 beats its printed rows. With"
        f" the boundary (16) multiplied by {_NARROWING}, it comes close to two of the printed"
        " rows, but not to the third. So those rows behave as if their boundary had been"
        " narrower. That is a fit, and not a known cause.",
    )
    cells, rows = [], []
    for allocation in ("esp_boundary", "kg1", "kg_star"):
        printed = published.cells(published.TABLE_2[allocation, "esp"])[: len(_SIZES)]
        cells.append([f"{allocation}: printed", *(with_error(*cell) for cell in printed)])
        for factor in (1, _NARROWING):
            terms = {"boundary": lambda s, x=factor: x * fb.approximations.chick_frazier(s)}
            results = (
                run(report.effort, known(k), allocation, "esp", cost=1, standard=0, **terms)
                for k in _SIZES
            )
            found = [measure(result, "penalty") for result in results]
            cells.append([f"with {factor}·(16)", *(with_error(*cell) for cell in found)])
        gaps = [
            (ours / theirs - 1, error / theirs)
            for (ours, error), (theirs, _) in zip(found, printed, strict=True)
        ]
        rows.append(
            Row(
                f"{allocation}, with {_NARROWING}·(16): the largest gap",
                "4%, and two standard errors",
                f"{max((gap for gap, _ in gaps), key=abs):+.1%}",
                all(abs(gap) < 0.04 + 2 * error for gap, error in gaps),
                "no one factor fits all three rows" if allocation == "kg_star" else "",
                max(gaps, key=lambda gap: abs(gap[0])),
            )
        )
    report.table(["Allocation", *(f"k = {k}" for k in _SIZES)], cells)
    report.say("Here is how close the narrowed boundary comes to each printed row.")
    report.compare(rows, against="At most")
