"""Chick & Gans (2007), Table 1 and Figure EC.1: several alternatives, with discounting."""

import math

import numpy as np

import freeboundary as fb
from freeboundary import procedures as pr
from freeboundary.plots.style import BLUE

from .examples import FREE, RATE, SIGMA, YEAR
from .monte_carlo import error_with, measure, run
from .report import Report, Row, claim, close, estimated, printed, with_error

_DAY = YEAR / 365
_THEIRS = 6000  # Replications.
_GIVING_UP = 1e-9  # A cost that ends a run only once the standard leads beyond all doubt.
_UNDISCOUNTED = "the printed figure is the reward before discounting, as in the next row"
_GIVING_UP_UNKNOWN = "the days depend on when one gives up, which 6.4 and appendix E do not say"
_SAMPLED = 1e-3, "6.4 does not say how it integrated"
_FLAT = 0.01, "the reward is nearly flat in the days"
# For k = 3 to 10: the reward in millions, the days, and the probability of correct selection.
_UPPER = 4.44, 5.23, 5.85, 6.35, 6.77, 7.12, 7.42, 7.69
_ONE_STAGE = (
    (4.42, 5.20, 5.81, 6.31, 6.72, 7.06, 7.36, 7.62),
    (17.4, 20.0, 22.4, 24.5, 26.4, 28.3, 30.0, 31.6),
    (0.945, 0.935, 0.925, 0.917, 0.909, 0.902, 0.895, 0.889),
)
_SEQUENTIAL = {
    "eoc": (
        (4.43, 5.20, 5.87, 6.39, 6.78, 7.08, 7.41, 7.66),
        (10.1, 8.3, 6.6, 6.2, 6.4, 6.3, 6.2, 6.1),
        (0.967, 0.955, 0.945, 0.938, 0.930, 0.921, 0.916, 0.914),
    ),
    "eoc_one": (
        (4.50, 5.18, 5.78, 6.30, 6.75, 7.09, 7.36, 7.60),
        (10.2, 8.2, 6.4, 6.1, 5.9, 5.2, 5.4, 5.4),
        (0.965, 0.950, 0.943, 0.934, 0.923, 0.905, 0.904, 0.889),
    ),
}


def table_1(effort: float, sizes: range = range(3, 11)) -> list[Row]:
    """The bounds, the best one-stage plan, and Procedure LL with each stopping rule."""
    rows = []
    for j, k in enumerate(sizes):
        beliefs = pr.NormalBeliefs(np.zeros(k), 4, SIGMA)
        terms = {"standard": 0, "discount_rate": RATE}
        bounds = pr.value_bounds(beliefs, **terms)
        reward, days, pcs = (row[j] for row in _ONE_STAGE)
        plan = run(effort / 4, beliefs, "equal", "budget", max_samples=bounds.samples, **terms)
        undiscounted = bounds.lower / 1e6 * math.exp(RATE * bounds.samples)
        rows += [
            printed(f"k = {k}: upper bound", f"{_UPPER[j]:.2f}", bounds.upper / 1e6, _SAMPLED),
            printed(
                f"k = {k}, one stage: reward",
                f"{reward:.2f}",
                bounds.lower / 1e6,
                known=_UNDISCOUNTED,
            ),
            printed(
                f"k = {k}, one stage: that reward undiscounted",
                f"{reward:.2f}",
                undiscounted,
                _SAMPLED,
            ),
            printed(f"k = {k}, one stage: days", f"{days:.1f}", bounds.samples / _DAY, _FLAT),
            estimated(
                f"k = {k}, one stage: pcs",
                (pcs, error_with(plan, "pcs", _THEIRS)),
                measure(plan, "pcs"),
            ),
        ]
        draws = np.random.default_rng(k).normal(0, SIGMA / 2e6, (20_000, k))
        noise = draws.max(axis=1).clip(0).std() / math.sqrt(_THEIRS)  # Of their mean reward.
        for stopping, figures in _SEQUENTIAL.items():
            result = run(
                effort, beliefs, "ll_stage", stopping, max_samples=75 * 72, cost=_GIVING_UP, **terms
            )
            reward, days, pcs = (row[j] for row in figures)
            ours = (bounds.upper - result.penalty) / 1e6, result.penalty_se / 1e6
            time = result.samples / _DAY, result.samples_se / _DAY
            what = f"k = {k}, {stopping}"
            rows += [
                estimated(f"{what}: reward", (reward, noise), ours),
                estimated(
                    f"{what}: days",
                    (days, error_with(result, "samples", _THEIRS) / _DAY),
                    time,
                    _GIVING_UP_UNKNOWN,
                ),
                estimated(
                    f"{what}: pcs",
                    (pcs, error_with(result, "pcs", _THEIRS)),
                    measure(result, "pcs"),
                ),
            ]
    return rows


def write(report: Report) -> None:
    """The table, and the figure."""
    report.heading(
        "Chick & Gans: several alternatives",
        "Table 1 (section 6.4), with σ = 1e7, n = 4 and at most 75 days. Rewards are in millions."
        " The paper's standard errors are inferred from its 6,000 replications. With no cost, (32)"
        " and (33) never stop while the standard leads, so the 1 in 2^k problems with no good"
        " alternative would run the full 75 days. The printed days are fewer than that gives. So we"
        " give up once the information is worth less than 1e-9 a sample, which is about the"
        " rounding of rewards in the millions. That figure is our choice, and the days depend on"
        " it.",
    )
    report.compare(table_1(report.effort))
    _never_giving_up(report)
    _batching(report)
    _building(report)
    report.heading("Figure EC.1", "Every prior mean is 1.5% above the bound for one alternative.")
    mean, sizes = 1.015 * FREE.bounds(4)[1], range(1, 11)
    plans = [
        pr.value_bounds(pr.NormalBeliefs([mean] * k, 4, SIGMA), standard=0, discount_rate=RATE)
        for k in sizes
    ]
    with report.figure("cg07-figure-ec1", "Chick & Gans, Figure EC.1", 2) as axes:
        axes[0].plot(sizes, [plan.lower / 1e6 for plan in plans], "o-", color=BLUE)
        axes[1].plot(sizes, [plan.samples / _DAY for plan in plans], "o-", color=BLUE)
        axes[0].set(xlabel="alternatives, k", ylabel="reward of the best one-stage plan (millions)")
        axes[1].set(xlabel="alternatives, k", ylabel="its length (days)")
    report.say("Appendix A.3 says this of that plan.")
    report.compare(
        [
            printed(
                "EC.1: the reward for k = 1",
                "2.035e7",
                plans[0].lower,
                (5e-3, "this mean is 1.015 times the bound from the paper's lattice (A.3)"),
            ),
            claim(
                "EC.1: one alternative is not sampled",
                plans[0].samples == 0,
                f"{plans[0].samples} samples",
            ),
            claim(
                "EC.1: several gain much from sampling",
                plans[1].lower > 1.1 * mean,
                f"{plans[1].lower / mean - 1:.0%} for k = 2",
            ),
        ]
    )


def _never_giving_up(report: Report) -> None:
    beliefs = pr.NormalBeliefs(np.zeros(3), 4, SIGMA)
    terms = {"standard": 0, "discount_rate": RATE, "max_samples": 75 * 72}
    found = run(report.effort, beliefs, "ll_stage", "eoc", **terms)
    days = with_error(found.samples / _DAY, found.samples_se / _DAY)
    report.say(
        f"With no cost at all, `eoc` takes {days} days for k = 3, against the printed"
        f" {_SEQUENTIAL['eoc'][1][0]}."
    )


def _batching(report: Report) -> None:
    report.heading(
        "Batches (C.2 and C.3)",
        "In batches of m samples, (σ, cost, rate, n) becomes (σ/√m, m·cost, m·rate, n/m). For a"
        " stream that changes neither the bounds nor the value, which must agree to nine digits."
        " The problem is Example 2's with its fallback, from a mean of 1e5 and n = 400.",
    )

    def answers(m: int, discrete: bool = False) -> tuple[float, ...]:
        terms = {"cost": m, "discount_rate": m * RATE, "discrete": discrete}
        problem = fb.SamplingProblem(SIGMA / math.sqrt(m), **terms)
        return *problem.bounds(400 / m), problem.value(1e5, 400 / m)

    names = "lower bound", "upper bound", "value"
    rows = [
        close(f"m = {m}: {name}", one, batched)
        for m in (7, 400)
        for name, one, batched in zip(names, answers(1), answers(m), strict=True)
    ]
    report.compare(rows, against="Single samples")
    report.say("A whole batch must be finished once it is begun, and that loses a little value:")
    lost = {m: 1 - answers(m, discrete=True)[-1] / answers(1)[-1] for m in (100, 400, 1600)}
    report.table(["m", *map(str, lost)], [["Value lost", *(f"{x:.2%}" for x in lost.values())]])


def _building(report: Report) -> None:
    report.heading(
        "Whether to build the simulator (6.2)",
        "On Table 1's problems, building takes three months. It surely pays if it costs less than"
        " the discounted lower bound, and surely does not if it costs more than the discounted"
        " upper one. The value of the default rule, by simulation, must lie between them. All are"
        " in millions.",
    )
    rows, wait, terms = [], math.exp(-RATE * YEAR / 4), {"standard": 0, "discount_rate": RATE}
    for k in (3, 5, 10):
        beliefs = pr.NormalBeliefs(np.zeros(k), 4, SIGMA)
        lower, upper, _ = pr.value_bounds(beliefs, **terms)
        size = math.ceil(5000 * report.effort) + 1
        found = pr.evaluate(beliefs, replications=size, rng=k, max_samples=75 * 72, **terms)
        ends = f"{wait * lower / 1e6:.3f} to {wait * upper / 1e6:.3f}"
        value = with_error(wait * (upper - found.penalty) / 1e6, wait * found.penalty_se / 1e6)
        rows.append(Row(f"k = {k}", ends, value, 0 < found.penalty < upper - lower))
    report.compare(rows, against="The bounds")
