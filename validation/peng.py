"""Peng, Chen, Fu & Hu: the three-design example, and Figure 1."""

import itertools

import numpy as np

from freeboundary import procedures as pr
from freeboundary.plots.style import line_styles

from .monte_carlo import measure, run
from .report import Report, Row, claim, close, with_error

_BUDGETS = (10, 20, 40, 70, 100)
_WAYS = "mean", "probability"
_PRIOR = pr.NormalGammaBeliefs(0, 1e3, 3, [1e4, 1e3, 1e3])


def write(report: Report) -> None:
    """The example's probabilities, and the figure's ordering of the policies."""
    report.heading(
        "Peng, Chen, Fu & Hu",
        "The paper gives neither the weight γ of its second-order rule nor the budgets of its"
        " Figure 1. We take γ = 1, and compare the probability of correct selection averaged over"
        " the budgets shown.",
    )
    example = pr.NormalBeliefs([0.1, 0, -0.1], 1, [1, 10, 1])
    chances = pr.probability_best(example)
    choice = pr.Selector(example, cost=1).best(by="probability")
    rows = [
        close("Example: design 1 is best", 0.292, chances[0]),
        close("Example: design 2 is best", 0.478, chances[1]),
        Row("Example: the design to choose", "2", str(choice + 1), choice == 1),
    ]
    curves = {
        (name, by): _curve(report.effort / 2, rule, by)
        for (name, rule), by in itertools.product({"KG1": "ll1", "KG2": "kg2"}.items(), _WAYS)
    }
    with report.figure("pcfh-figure-1", "Peng, Chen, Fu & Hu, Figure 1") as ax:
        for ((name, by), (pcs, error)), style in zip(curves.items(), line_styles(), strict=False):
            ax.errorbar(_BUDGETS, pcs, error, marker="o", label=f"{name}, select by {by}", **style)
        ax.set(xlabel="samples", ylabel="probability of correct selection")
        ax.legend()
    for first, second in [
        (("KG1", "probability"), ("KG1", "mean")),
        (("KG2", "probability"), ("KG2", "mean")),
        (("KG2", "mean"), ("KG1", "mean")),
        (("KG2", "probability"), ("KG1", "probability")),
        (("KG2", "mean"), ("KG1", "probability")),
    ]:
        lead = (curves[first][0] - curves[second][0]).mean()
        error = np.hypot(curves[first][1], curves[second][1]).mean()
        what = f"Figure 1: {' by '.join(first)} beats {' by '.join(second)}"
        why = "see the other γ below; Proposition 4 is misprinted" if first[0] != second[0] else ""
        rows.append(claim(what, lead > 2 * error, f"by {with_error(lead, error)}", why))
    report.compare(rows)
    report.blocks.append(
        "The same averages for other γ. With γ = 0 the rule is KG1,"
        " and no γ brings selection by mean up to selection by probability."
    )
    cells = [
        [
            f"{weight:g}",
            *(
                with_error(*_curve(report.effort / 8, "kg2", by, weight).mean(axis=1))
                for by in _WAYS
            ),
        ]
        for weight in (0, 0.1, 1, 10, 1000)
    ]
    report.table(["γ", "Select by mean", "Select by probability"], cells)


def _curve(effort: float, rule: str, by: str, weight: float = 1.0) -> np.ndarray:
    """The probability of correct selection at each budget, and its standard error."""
    terms = {"select_by": by, "variance_weight": weight}
    results = (run(effort, _PRIOR, rule, "budget", max_samples=n, **terms) for n in _BUDGETS)
    return np.array([measure(result, "pcs") for result in results]).T
