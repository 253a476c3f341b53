"""The default rules on outputs that are not normal, or not independent."""

import math
import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import freeboundary as fb
from freeboundary import procedures as pr
from freeboundary._support.arguments import Array
from freeboundary._support.threads import cores

from . import models
from .report import Report, Row, with_error

_SELECTIONS, _REPORTED = 1000, 200  # In a cell, and those whose expected loss is worked out.
_PLAIN = {"allocation": "esp_boundary", "stopping": "esp_pair"}
#: The model, the cost of a run, the way to select, and the most that the loss may be understated.
CASES = [
    ("inventory", 0.005, "independent", 1.5),
    ("inventory", 0.005, "paired", 1.5),
    ("inventory", 0.005, "paired in vain", 1.5),
    ("queue", 1e-4, "independent", 3),
    ("queue", 1e-4, "paired", 3),
    ("conversions", 1e-5, "independent", 3),
    ("conversions", 1e-5, "Beta", 3),
    ("revenue", 1e-3, "independent", 3),
    ("lognormal", 1e-3, "independent", 3),
]


def fixed_plan(pool: Array, cost: float, paired: bool) -> float:
    """The penalty of sampling all alternatives equally, as often as is best for the truth."""
    rng, mean, k = np.random.default_rng(0), pool.mean(axis=0), pool.shape[1]
    totals, best, n = 1e-9 * rng.random((10_000, k)), math.inf, 0
    while cost * k * (n := n + 1) < best:
        totals += pool[rng.integers(len(pool), size=(len(totals), 1 if paired else k)), range(k)]
        best = min(best, cost * k * n + mean.max() - mean[totals.argmax(axis=1)].mean())
    return best


def selections(pool: Array, cost: float, way: str, size: int, **rules: Any) -> tuple[float, ...]:
    """The penalty, its standard error, and the real loss over the reported one."""
    mean, k = pool.mean(axis=0), pool.shape[1]
    prior = (pr.BetaBeliefs if way == "Beta" else pr.NormalGammaBeliefs).from_samples([[]] * k)
    options = {"cost": cost, "paired": way.startswith("paired"), "progress": False, **rules}
    with warnings.catch_warnings(action="ignore", category=fb.AccuracyWarning):
        found = [
            pr.select_best(lambda i, rng: pool[rng.integers(len(pool)), i], prior, rng=j, **options)
            for j in range(size)
        ]
    loss = mean.max() - mean[[x.best for x in found]]
    penalty = loss + cost * np.array([sum(x.samples) for x in found])
    reported = np.mean([pr.expected_loss(x.beliefs) for x in found[:_REPORTED]])
    return penalty.mean(), penalty.std() / math.sqrt(size), loss.mean() / reported


def measure(model: str, cost: float, way: str, size: int) -> tuple[Any, ...]:
    """The fixed plan, the default, and for independent runs the published pair of rules."""
    rng = np.random.default_rng(0)
    pool = rng.permutation(getattr(models, model)(rng), axis=1)
    pool = rng.permuted(pool, axis=0) if way == "paired in vain" else pool
    plain = selections(pool, cost, way, size, **_PLAIN) if way == "independent" else None
    return fixed_plan(pool, cost, way == "paired"), selections(pool, cost, way, size), plain


def write(report: Report) -> None:
    """Penalties beside a plan that knows the truth, and the honesty of the expected loss."""
    size = max(20, round(_SELECTIONS * report.effort))
    report.heading(
        "Real outputs",
        f"{size:,} selections from no prior on each of the models in `validation/models.py`. The"
        " fixed plan samples all alternatives equally, as often as is best for the truth, which no"
        " user could know. *Plain* is `esp_boundary` with `esp_pair`. *Understated* is the real"
        " loss at stopping over `expected_loss`. *In vain* means that the runs were shuffled, so"
        " that pairing cannot help.",
    )
    with ProcessPoolExecutor(cores(), multiprocessing.get_context("spawn")) as pool:
        jobs = [pool.submit(measure, *case[:3], size) for case in CASES]
        results = [job.result() for job in jobs]
    cells, rows = [], []
    for (model, cost, way, most), (fixed, ours, plain) in zip(CASES, results, strict=True):
        what = f"{model}, {way}"
        theirs = [with_error(*plain[:2]), f"{plain[2]:.1f}"] if plain else ["", ""]
        cells.append(
            [what, f"{cost:g}", f"{fixed:.3g}", with_error(*ours[:2]), f"{ours[2]:.1f}", *theirs]
        )
        limit, name = fixed, "the fixed plan"
        if way == "paired in vain":
            limit, name = 1.1 * results[0][1][0], "10% over independent runs"
        holds = ours[0] <= limit + 2 * ours[1] and ours[2] <= most + 10 / math.sqrt(size)
        rows.append(
            Row(what, f"{name}; {most}", f"{ours[0] / limit:.2f} of that; {ours[2]:.1f}", holds)
        )
    report.table(
        ["", "Cost", "Fixed plan", "Default", "Understated", "Plain", "Understated"], cells
    )
    report.say("Each row has two limits: on the default's penalty, and on the understatement.")
    report.compare(rows, against="At most")
