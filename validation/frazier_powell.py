"""Frazier & Powell (2008), Figures 2 to 4: opportunity cost against samples."""

import itertools
from typing import Any

import numpy as np

from freeboundary import procedures as pr
from freeboundary._support.arguments import Array
from freeboundary.plots.style import BLUE, ORANGE

from .monte_carlo import run
from .report import Report, Row, claim

CONFIGURATIONS: dict[str, dict[str, Any]] = {
    "Figure 2: slippage": {"true_mean": [0.5, 0, 0, 0, 0], "true_sigma": 1},
    "Figure 3: monotone": {"true_mean": -0.5 * np.arange(10), "true_sigma": 1},
    "Figure 4: random instance": {
        "true_mean": [0.16, 0.21, -1.40, -1.20, -0.16],
        "true_sigma": np.array([1.07, 1.04, 0.89, 1.05, 0.97]) ** -0.5,
    },
}
_ALLOCATIONS = {"LL1": ("ll1", BLUE, "o"), "LL(S)": ("ll_stage", ORANGE, "s")}
_STOPPING = {
    "KG": ("ll1", "cost", (1e-3, 3e-5, 1e-6, 1e-8), "-"),
    "EOC Bonf": ("eoc_bonferroni", "target_loss", (0.15, 0.07, 0.03, 0.015), "--"),
    "fixed": ("budget", "max_samples", (45, 70, 110, 170), ":"),
}


def _curve(effort: float, truth: dict[str, Any], allocation: str, stopping: str) -> Array:
    """Rows of the samples, the log opportunity cost and its standard error."""
    rule, option, settings, _ = _STOPPING[stopping]
    if (allocation, stopping) == ("LL(S)", "KG"):  # It goes on much longer at the same cost.
        settings = 3e-3, 1e-3, 3e-4, 1e-4
    beliefs = pr.NormalGammaBeliefs.from_samples([[]] * len(truth["true_mean"]))
    results = [
        run(effort / 2, beliefs, _ALLOCATIONS[allocation][0], rule, **truth, **{option: x})
        for x in settings
    ]
    results = [r for r in results if r.opportunity_cost]  # A short run may see no loss at all.
    cost = np.array([r.opportunity_cost for r in results])
    return np.array(
        [
            [r.samples for r in results],
            np.log(cost),
            [r.opportunity_cost_se for r in results] / cost,
        ]
    )


def _better(what: str, first: Array, second: Array) -> Row:
    """Whether the first curve lies below the second, on average over the samples that both span."""
    samples = np.linspace(max(first[0, 0], second[0, 0]), min(first[0, -1], second[0, -1]), 9)
    (a, a_error), (b, b_error) = (
        [np.interp(samples, c[0], y).mean() for y in c[1:]] for c in (first, second)
    )
    ratio, error = np.exp(a - b), np.hypot(a_error, b_error)
    return claim(
        what, a - b < 3 * error + 0.01, f"{ratio:.2f} ± {ratio * error:.2f} times the loss"
    )


def write(report: Report) -> None:
    """The three figures, and what the paper concludes from them."""
    report.heading(
        "Frazier & Powell",
        "Section 5 gives its results only as figures, so its conclusions are tested, at equal"
        " expected samples. Its prior is noninformative, and it names no first stage. Ours is four"
        " samples of each alternative.",
    )
    rows = []
    with report.figure("fp08-figures-2-4", "Frazier & Powell, Figures 2 to 4", 3) as axes:
        for ax, (name, truth) in zip(axes, CONFIGURATIONS.items(), strict=True):
            curves = {
                pair: _curve(report.effort, truth, *pair)
                for pair in itertools.product(_ALLOCATIONS, _STOPPING)
            }
            for (allocation, stopping), curve in curves.items():
                _, color, marker = _ALLOCATIONS[allocation]
                style = {"color": color, "marker": marker, "linestyle": _STOPPING[stopping][3]}
                ax.semilogy(curve[0], np.exp(curve[1]), label=f"{allocation}, {stopping}", **style)
            ax.set(xlabel="expected samples", ylabel="expected opportunity cost", title=name)
            kg, rival = ("LL1", "KG"), ("LL(S)", "EOC Bonf")
            pairs = [(kg, ("LL1", "EOC Bonf")), (rival, kg) if "monotone" in name else (kg, rival)]
            if "random" not in name:
                pairs += [((a, s), (a, "fixed")) for a in _ALLOCATIONS for s in ("KG", "EOC Bonf")]
            for first, second in pairs:
                what = f"{name}: {', '.join(first)} is as good as {', '.join(second)}, or better"
                rows.append(_better(what, curves[first], curves[second]))
        axes[0].legend(fontsize=8, handlelength=3.5)
    report.say("These are the conclusions of sections 5.1 to 5.3.")
    report.compare(rows)
