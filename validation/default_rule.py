"""The measurements behind the default pair of rules."""

import itertools
import math
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm

import freeboundary as fb
from freeboundary import procedures as pr
from freeboundary._support.arguments import Array
from freeboundary.plots.style import BLUE, GREEN, ORANGE, PURPLE, SKY

from .chick_frazier import known, unknown
from .monte_carlo import measure, run
from .report import Estimate, Report, Row, with_error

DEFAULT = "default", "default"
_RIVALS = [
    ("esp_boundary", "esp_pair"),
    ("esp_value", "esp_pair"),
    ("esp_boundary", "esp"),
    ("kg_star", "esp"),
    ("kg1", "eoc"),
    ("ll_stage", "eoc"),
]
_PUBLISHED = [("kg1", "kg1"), ("kg1", "eoc"), ("kg_star", "esp"), ("esp_boundary", "esp")]
_TERMS = {"cost": 1, "standard": 0}
_SPREAD = np.geomspace(0.3, 3, 10)
_SLIPPAGE = {"cost": 1, "true_mean": [5e3, 0, 0, 0, 0], "true_sigma": 1e4}
_MONOTONE = {"cost": 1, "true_mean": -5e3 * np.arange(10), "true_sigma": 1e4}
_FIVE, _SIX = (pr.NormalGammaBeliefs.from_samples([[]] * k) for k in (5, 6))
_UNEQUAL = _SLIPPAGE | {"true_sigma": 1e4 * np.array([2, 0.3, 0.5, 1, 3])}
_HOPELESS = {"cost": 1, "true_mean": [5e3, 0, 0, 0, 0, -3e6], "true_sigma": [1e4] * 5 + [5e5]}
CASES = {
    "Table 2's problem, k = 2": (known(2), _TERMS),
    "Table 2's problem, k = 10": (known(10), _TERMS),
    "Table 2's problem, k = 100": (known(100), _TERMS),
    "unequal variances": (pr.NormalBeliefs(0, _SPREAD**2, 1e5 * _SPREAD), _TERMS),
    "unequal costs": (known(10), {"cost": _SPREAD**2, "standard": 0}),
    "unknown variances": (unknown(10), _TERMS),
    "slippage, known variances": (pr.NormalBeliefs([0] * 5, 0, 1e4), _SLIPPAGE),
    "slippage, unknown variances": (pr.NormalGammaBeliefs.from_samples([[]] * 5), _SLIPPAGE),
    "monotone, known variances": (pr.NormalBeliefs([0] * 10, 0, 1e4), _MONOTONE),
    "monotone, unknown variances": (pr.NormalGammaBeliefs.from_samples([[]] * 10), _MONOTONE),
    "slippage, unknown and unequal variances": (_FIVE, _UNEQUAL),
    "slippage, and a hopeless alternative": (_SIX, _HOPELESS),
}
# For Table 2's problem: the paper's best penalty, and our target.
_TARGETS = {2: (228, 190), 10: (600, 490), 100: (1111, 1050)}


def write(report: Report) -> None:
    """Penalties of the strongest pairs, on problems of every kind."""
    report.heading(
        "The default rules",
        "The penalty E[cT + OC] of each pair, with the lowest in bold. The unequal cases and the"
        " unknown variances have k = 10: σ spans a factor of 10, or the cost a factor of 100. The"
        " slippage (k = 5) and monotone (k = 10) means are half a σ apart, with σ = 1e4, cost 1 and"
        " no prior. In the last two rows σ runs from 3e3 to 3e4; and a sixth alternative is added,"
        " with σ = 5e5 and a mean of -3e6.",
    )
    pairs, cells, defaults, ratios = [DEFAULT, *_RIVALS], [], {}, []
    leads = {}
    for name, (beliefs, terms) in CASES.items():
        efforts = [report.effort * (4 if pair == DEFAULT else 1) for pair in pairs]
        found = [
            measure(run(e, beliefs, *pair, **terms), "penalty")
            for e, pair in zip(efforts, pairs, strict=True)
        ]
        cells.append(
            [name, *(f"**{with_error(*x)}**" if x == min(found) else with_error(*x) for x in found)]
        )
        defaults[name] = found[0]
        leads[name] = min(found[3:])
        ratios.append(np.array(found[1:]) / found[0][0])
    report.table(["", *(", ".join(pair) for pair in pairs)], cells)
    with report.figure("default-rules", "Each pair's penalty over the default's") as ax:
        _draw(ax, np.array(ratios))
    _lead(report, defaults, leads)
    report.say("The default is held to these limits.")
    rows = []
    for k, (printed, target) in _TARGETS.items():
        penalty, error = defaults[f"Table 2's problem, k = {k}"]
        meets = penalty <= target + (3 * error if report.effort < 1 else 0)
        rows.append(
            Row(
                f"The default, k = {k}",
                f"{target:,} (the paper's best is {printed:,})",
                with_error(penalty, error),
                meets,
            )
        )
    with_it, without = (
        defaults[f"slippage, {x}"] for x in ("and a hopeless alternative", "unknown variances")
    )
    ratio, error = with_it[0] / without[0], math.hypot(with_it[1], without[1]) / without[0]
    what = "A hopeless alternative multiplies the default's penalty by"
    rows.append(Row(what, "1.1", with_error(ratio, error), ratio < 1.1 + 2 * error))
    report.compare(rows, against="At most")
    _against_the_optimum(report)
    _by_cost(report)
    _against_weitzman(report)


def _lead(report: Report, defaults: dict[str, Estimate], best: dict[str, Estimate]) -> None:
    """Tabulate how far the default's penalty is below that of the `best` published pair."""
    report.say(
        "The last four pairs are published ones. On Table 2's problem, the default's penalty is"
        " lower than the best of them by this many percent. Both are run in this code, since the"
        " [printed ESP rows](esp_rows.md) are higher than ours."
    )
    cells = ["Lower by (%)"]
    for k in _TARGETS:
        (ours, error), (theirs, its) = (x[f"Table 2's problem, k = {k}"] for x in (defaults, best))
        cells.append(with_error(100 * (1 - ours / theirs), 100 * math.hypot(error, its) / theirs))
    report.table(["k", *map(str, _TARGETS)], [cells])


def _against_the_optimum(report: Report) -> None:
    """Two alternatives and no standard are one alternative, their difference, with twice the σ."""
    beliefs = known(2)
    pair = fb.SamplingProblem(2 * beliefs.sigma[0], cost=1, discrete=False)
    optimum = pr.expected_loss(beliefs) - pair.premium(0, 2 * beliefs.n[0])
    found = measure(run(4 * report.effort, beliefs, *DEFAULT, cost=1), "penalty")
    what, holds = "The default, k = 2 and no standard", found[0] + 3 * found[1] > optimum
    report.blocks.append("The pair's own boundary gives the exact optimum for continuous sampling.")
    report.compare([Row(what, f"{optimum:.1f}", with_error(*found), holds)], against="At least")


def _by_cost(report: Report) -> None:
    report.blocks.append("From dear samples to cheap ones, with k = 4, n = 1 and a standard:")
    rows = []
    for sigma in (5, 8, 20, 100, 1e3, 1e5):
        beliefs = pr.NormalBeliefs(np.zeros(4), 1, sigma)
        ours, *others = (
            measure(run(report.effort / 2, beliefs, *pair, **_TERMS), "penalty")
            for pair in (DEFAULT, *_PUBLISHED)
        )
        best, pair = min(zip(others, _PUBLISHED, strict=True))
        holds = ours[0] <= 1.015 * best[0] + 2 * np.hypot(ours[1], best[1])
        theirs = f"{with_error(*best)} ({', '.join(pair)})"
        rows.append(Row(f"σ/cost = {sigma:g}", theirs, with_error(*ours), holds))
    report.compare(rows, against="The best published, to be within 1.5% of")


def _against_weitzman(report: Report) -> None:
    report.say(
        "With a vague prior, one sample all but settles an alternative, and the best rule is"
        " Weitzman's (1979) for Pandora's boxes: sample in the order of the one-step index, and"
        " stop once the best mean in hand beats the next index. It never takes a second sample,"
        " so at n = 1 it is only a ceiling. The equal case has k = 5, prior deviations of 1 and a"
        " cost of 0.05. In the unequal one, k = 8, and the deviations span a factor of 10 and the"
        " costs 30."
    )
    cases = {
        "equal": (np.ones(5), np.full(5, 0.05)),
        "unequal": (
            np.geomspace(0.3, 3, 8),
            np.geomspace(0.005, 0.15, 8)[[3, 6, 0, 5, 2, 7, 1, 4]],
        ),
    }
    rows = []
    for (name, (deviation, cost)), n in itertools.product(cases.items(), (1e-6, 1e-4, 1e-2, 1)):
        beliefs = pr.NormalBeliefs(0 * cost, n, deviation * math.sqrt(n))
        ours = measure(run(report.effort / 2, beliefs, *DEFAULT, cost=cost, standard=0), "penalty")
        theirs = _weitzman_penalty(deviation, n, cost, max(int(report.effort * 1e6), 1000))
        holds = ours[0] <= 1.04 * theirs[0] + 2 * math.hypot(ours[1], theirs[1])
        rows.append(Row(f"n = {n:g}, {name}", with_error(*theirs), with_error(*ours), holds))
    report.compare(rows, against="Weitzman's rule, to be within 4% of")


def _weitzman_penalty(deviation: Array, n: float, cost: Array, replications: int) -> Estimate:
    """Simulate Weitzman's rule, with prior means and a standard of 0."""
    rng, step = np.random.default_rng(0), deviation / math.sqrt(n + 1)
    indices = [
        brentq(lambda z, s=s, c=c: s * norm.pdf(z / s) - z * norm.sf(z / s) - c, -100, 100)
        for s, c in zip(step, cost, strict=True)
    ]
    seen = step * rng.standard_normal((replications, len(cost)))
    truth = seen + step * math.sqrt(n) * rng.standard_normal(seen.shape)
    best, earned, spent = np.zeros((3, replications))
    for i in np.argsort(indices)[::-1]:
        is_opened = best < indices[i]
        leads = is_opened & (seen[:, i] > best)
        spent += is_opened * cost[i]
        best, earned = np.where(leads, seen[:, i], best), np.where(leads, truth[:, i], earned)
    penalty = truth.max(axis=1, initial=0) - earned + spent
    return penalty.mean(), penalty.std() / math.sqrt(replications)


def _draw(ax: Any, ratios: Array) -> None:
    ax.figure.set_size_inches(9, 6)
    ax.axvline(1, color="black", label="the default")
    colors = BLUE, ORANGE, GREEN, PURPLE, SKY, "0.3"
    for j, (pair, color, marker) in enumerate(zip(_RIVALS, colors, "os^vDX", strict=True)):
        rows = np.arange(len(CASES)) + 0.13 * (j - 2.5)
        style = {"fmt": marker, "color": color, "markersize": 5, "label": ", ".join(pair)}
        ax.errorbar(ratios[:, j, 0], rows, xerr=ratios[:, j, 1], **style)
    ax.hlines(np.arange(len(CASES) - 1) + 0.5, 0, 1, "0.85", transform=ax.get_yaxis_transform())
    ax.set_yticks(range(len(CASES)), list(CASES))
    ax.set(xlabel="penalty over the default's, ± one standard error", ylim=(len(CASES) - 0.5, -0.5))
    ax.legend(loc="upper center", bbox_to_anchor=(0.4, -0.1), ncols=3, frameon=False)
