"""The default rules with discounting: against the optimum, and against Chick & Gans's own."""

import math
import warnings
from typing import Any

import numpy as np

import freeboundary as fb
from freeboundary import procedures as pr

from . import models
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
    report.say("The default is held to a limit.")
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
    _other_outputs(report)


#: Outputs that are not normal: a pool of runs, and a standard below the best mean.
_OUTPUTS = {
    "skewed": (lambda rng: rng.lognormal([1, 1.3, 0.8], 1, (models.RUNS, 3)), 1.0),
    "rare": (models.revenue, 1.0),
    "constant": (lambda rng: np.tile([2.0, 3.0, 2.5], (models.RUNS, 1)), 1.0),
}


def reward_on(pool: np.ndarray, size: int, **options: Any) -> tuple[float, float, float]:
    """Return the mean discounted reward of selections from no prior, its error, and the samples."""
    prior, found = pr.NormalGammaBeliefs.from_samples([[]] * pool.shape[1]), []
    with warnings.catch_warnings(action="ignore", category=fb.AccuracyWarning):
        for seed in range(size):
            result = pr.select_best(
                lambda i, rng: pool[rng.integers(len(pool)), i],
                prior,
                rng=seed,
                progress=False,
                **options,
            )
            worth = options["standard"] if result.best is None else pool[:, result.best].mean()
            taken = sum(result.samples)
            found.append((worth * math.exp(-options["discount_rate"] * taken), taken))
    rewards, samples = np.transpose(found)
    return rewards.mean(), rewards.std() / math.sqrt(size), samples.mean()


def _other_outputs(report: Report) -> None:
    size, rows = max(round(300 * report.effort), 10), []
    report.heading(
        "Skewed, rare and constant outputs",
        f"The discounted reward of {size} selections from no prior, with no cost and a standard of"
        " 1. The default's safeguards take samples that the plain `esp_pair` does not, and must"
        " price them: its reward may be at most 10% below that rule's.",
    )
    for name, (model, standard) in _OUTPUTS.items():
        for rate in (1e-2, 1e-3):
            pool, terms = (
                model(np.random.default_rng(0)),
                {"standard": standard, "discount_rate": rate},
            )
            ours, plain = (
                reward_on(pool, size, **terms, **x) for x in ({}, {"stopping": "esp_pair"})
            )
            texts = (f"{x[0]:.3f} ± {x[1]:.3f}, after {x[2]:.0f} samples" for x in (plain, ours))
            holds = ours[0] + 2 * math.hypot(ours[1], plain[1]) >= 0.9 * plain[0]
            rows.append(Row(f"{name}, at a rate of {rate:g}", *texts, holds))
    report.compare(rows, against="esp_pair")
