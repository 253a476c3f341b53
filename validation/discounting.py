"""The default rules with discounting: against the optimum, and against Chick & Gans's own."""

import math

import numpy as np

import freeboundary as fb
from freeboundary import procedures as pr

from .examples import RATE, SIGMA
from .monte_carlo import measure
from .report import Report, Row, with_error

ONE = pr.NormalBeliefs(0.1, 2, 1), {"cost": 1e-4, "discount_rate": 2e-3, "standard": 0.2}
_THEIRS = {"allocation": "ll_stage", "stopping": "eoc"}
_TABLE_1 = {"standard": 0, "discount_rate": RATE, "max_samples": 75 * 72}


def least_penalty() -> float:
    """For `ONE`, in whole samples: the best true mean, less the optimal value."""
    beliefs, terms = ONE
    value = fb.SamplingProblem(1, discrete=True, **terms).value(0.1, 2)
    return terms["standard"] + pr.expected_loss(beliefs, standard=terms["standard"]) - value


def write(report: Report) -> None:
    """One alternative, and then the problems of Chick & Gans's Table 1."""

    def penalty(beliefs: pr.NormalBeliefs, size: int, **options: object) -> tuple[float, float]:
        replications = math.ceil(size * report.effort) + 1
        return measure(pr.evaluate(beliefs, replications=replications, rng=0, **options), "penalty")

    report.heading(
        "The default rules with discounting",
        "The penalty is the best true mean less the discounted net reward. For one alternative, σ"
        " is 1, the cost 1e-4, the discount rate 2e-3 and the standard 0.2, from a mean of 0.1 and"
        " n = 2. Bellman's recursion gives the optimum.",
    )
    (beliefs, terms), least = ONE, least_penalty()
    found = {
        name: np.divide(penalty(beliefs, 400_000, **terms, **rules), least)
        for name, rules in {
            "the default": {},
            "esp": {"stopping": "esp"},
            "ll_stage, eoc": _THEIRS,
        }.items()
    }
    report.table(
        ["Rules", "Penalty over the optimum's"], [[k, with_error(*x)] for k, x in found.items()]
    )
    ratio, error = found["the default"]
    report.compare(
        [Row("The default", "1.04", with_error(ratio, error), ratio < 1.04)], against="At most"
    )

    report.blocks.append("On the problems of Chick & Gans's Table 1, with σ = 1e7 and n = 4:")
    rows = []
    for cost in (0, 1):
        for k in (2, 3, 5, 10):
            beliefs = pr.NormalBeliefs(np.zeros(k), 4, SIGMA)
            ours = penalty(beliefs, 10_000, cost=cost, **_TABLE_1)
            theirs = penalty(beliefs, 4000, cost=cost, **_TABLE_1, **_THEIRS)
            rows.append(
                Row(f"k = {k}, cost {cost}", with_error(*theirs), with_error(*ours), ours < theirs)
            )
    report.compare(rows, against="ll_stage with eoc, to be beaten")
