"""Peng, Chen, Fu & Hu: the three-design example, and Figure 1."""

import itertools
import math

import numpy as np

from freeboundary import procedures as pr
from freeboundary.plots.style import line_styles
from freeboundary.procedures.beliefs.normal.information import log_information
from freeboundary.procedures.rules.knowledge_gradient import _beyond

from .monte_carlo import measure, run
from .report import Report, Row, printed, with_error

_BUDGETS = (10, 20, 40, 70, 100)
_INTEGRATED = 1e-3, 'section 3 says only "by numerical calculation"'
_WAYS = "mean", "probability"
_PRIOR = pr.NormalGammaBeliefs(0, 1e3, 3, [1e4, 1e3, 1e3])


def write(report: Report) -> None:
    """The example's probabilities, and the figure's ordering of the policies."""
    report.heading(
        "Peng, Chen, Fu & Hu",
        "The text of section 5 gives neither the weight γ of the second-order rule nor the budgets"
        " of Figure 1, and our copy lacks the figure itself. We take γ = 1, and average the"
        " probability of correct selection over the budgets shown. Selection by probability"
        " takes the normal approximation of section 3.",
    )
    example = pr.NormalBeliefs([0.1, 0, -0.1], 1, [1, 10, 1])
    chances = pr.probability_best(example)
    choice = pr.Selector(example, cost=1).best(by="probability")
    rows = [
        printed("Example: design 1 is best", "0.292", chances[0], _INTEGRATED),
        printed("Example: design 2 is best", "0.478", chances[1], _INTEGRATED),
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
        why = "the cause is not known" if first[0] != second[0] else ""
        rows.append(
            Row(what, "yes", f"by {with_error(lead, error)}", lead > 2 * error, why, (lead, error))
        )
    report.say("These rows are the example of section 3, and the rankings that section 5 states.")
    report.compare(rows)
    _as_printed(report)
    report.say(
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


def _as_printed(report: Report) -> None:
    report.say(
        "Proposition 4 uses squared scales as scales. That does not explain the figure: run as"
        " printed, its KG2 has no lead either. These are the averages over the same budgets."
    )
    cells, size = [], math.ceil(20_000 * report.effort) + 1
    for name, weight in ("KG1", 0.0), ("KG2", 1.0):
        terms = {"allocation": _by_proposition_4, "variance_weight": weight, "replications": size}
        cells.append([f"{name}, as printed"])
        for by in _WAYS:
            results = (
                pr.evaluate(_PRIOR, max_samples=n, select_by=by, rng=n, **terms) for n in _BUDGETS
            )
            cells[-1].append(with_error(*np.mean([measure(x, "pcs") for x in results], axis=0)))
    report.table(["", "Select by mean", "Select by probability"], cells)


def _by_proposition_4(state: pr.State) -> int:
    """Return the alternative with the largest (19), or with γ = 0 the largest first expectation.

    The new merit less the best rival's is d·T² + b·T + c. As printed, b is ϑ and d has the square
    of the predictive v, though ϑ and v are themselves squared scales.
    """
    weight = state.settings.variance_weight
    theta = state.squares / (state.dof * state.n)
    merit, expected = state.mean + weight * theta, np.empty(len(theta))
    for i in range(len(theta)):
        n, dof, b = state.n[i], state.dof[i], theta[i]
        rival = merit[np.arange(len(merit)) != i].max()
        d = weight * n / ((n + 1) ** 2 * (dof + 1)) * (b * (n + 1)) ** 2
        c = state.mean[i] + weight * state.squares[i] / ((dof + 1) * (n + 1)) - rival
        if d == 0:
            gain = max(c, 0.0) + math.exp(log_information(abs(c), b, dof))
        elif b * b <= 4 * d * c:
            gain = c + d * dof / (dof - 2)
        else:
            root = math.sqrt(b * b - 4 * d * c)
            gain = _beyond(-2 * c / (b + root), d, root, dof) + _beyond(
                (b + root) / (2 * d), d, root, dof
            )
        expected[i] = rival + gain
    return int(expected.argmax())


def _curve(effort: float, rule: str, by: str, weight: float = 1.0) -> np.ndarray:
    """The probability of correct selection at each budget, and its standard error."""
    terms = {"select_by": by, "variance_weight": weight}
    results = (run(effort, _PRIOR, rule, "budget", max_samples=n, **terms) for n in _BUDGETS)
    return np.array([measure(result, "pcs") for result in results]).T
