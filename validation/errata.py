"""The numerical evidence for the errors that docs/papers.md lists."""

import math

import numpy as np
from scipy import stats
from scipy.integrate import quad

import freeboundary as fb
from freeboundary import procedures as pr
from freeboundary.planning import plans as planning

from .examples import FREE, PAID, RATE, SIGMA, WITH_FALLBACK, on_stopping, stopping_n
from .report import Report, printed


def _theorem_4(mean: float, n: float) -> float:
    """Chick & Gans's (23) for Example 2."""
    last, unit = stopping_n(PAID, 0), SIGMA * math.sqrt(RATE)
    if n >= last:
        return max(mean, 0)
    return unit * fb.load("discounted").value(mean / unit, (last - n) / (RATE * n * last))


def _one_more_sample(dof: float) -> float:
    """Frazier & Powell's (2), by quadrature, after the samples 0, 1, 2, 3 and with a gap of 1."""
    spread = math.sqrt(2.5 / (1.5 * 4 * 5))
    return quad(lambda t: (spread * t - 1) * stats.t.pdf(t, dof), 1 / spread, np.inf)[0]


def write(report: Report) -> None:
    """What a paper's formula gives, beside what is true."""
    report.heading(
        "Evidence for the errata",
        "Each row supports an entry in the [list of errors](../papers.md#errors).",
    )
    plain = fb.SamplingProblem(1e5, cost=1, discrete=False)
    unit, time, table = 1e10 ** (1 / 3), 1e5 ** (2 / 3), fb.load("undiscounted")
    caption = fb.SamplingProblem(SIGMA, discount_rate=5.71e-6, discrete=False)
    beliefs = pr.NormalGammaBeliefs.from_samples([[0, 1, 2, 3]])
    sample_once = pr.stage_information(beliefs, 1, standard=2.5).value
    no_costs = planning.fixed_plan_value(FREE, 0, 1e4, 5e4)
    small = pr.value_bounds(pr.NormalBeliefs([0] * 3, 4, 1e6), standard=0, discount_rate=RATE)
    one_stage = pr.value_bounds(pr.NormalBeliefs([0] * 3, 4, SIGMA), standard=0, discount_rate=RATE)
    high = "the cause is not known"
    rows = [
        ("CF12 Table 1: the diffusion's value, n = 1", "39,800", plain.value(0, 1), high),
        ("CF12 Table 1: the diffusion's value, n = 100", "3,407", plain.value(0, 100), high),
        (
            "CG07 Example 1's runs, with the caption's δ",
            "663",
            stopping_n(caption, 1e6),
            "δ is 3.805e-6",
        ),
        (
            "CG07 Example 1's runs to accept 1e5",
            "1,973",
            stopping_n(FREE, 1e5),
            "its 274 days are 19,728 runs",
        ),
        (
            "CG07 Example 1's EOC after 14 runs, from its rounded z = 3.7",
            "69",
            on_stopping(3.7 * SIGMA / math.sqrt(14), 14)[1],
            "",
        ),
        (
            "CG07 Example 1's PICS at 1e5 after 19,730 runs",
            "0.096",
            on_stopping(1e5, 19_730)[0],
            "its own z = 1.4 gives 0.08",
        ),
        ("CG07 Table 1, k = 3, with Example 5's σ = 1e6", "4.44e6", small.upper, "σ is 1e7"),
        (
            "CG07 Table 1, k = 3: the one-stage reward",
            "4.42e6",
            one_stage.lower,
            "it is the reward before discounting",
        ),
    ]
    by_formula = [
        (
            "CF12 Proposition 4 with s = n, at n = 100",
            f"{unit * table.value(0, 100):,.0f}",
            unit * table.value(0, time / 100),
            "s is 1/(γn)",
        ),
        (
            "CG07 (23) at n = 100, mean -3,418,741",
            f"{_theorem_4(-3418741, 100):.2f}",
            WITH_FALLBACK.value(-3418741, 100),
            "it is not a lower bound",
        ),
        (
            "CG07 (23) at n = 5,120, mean 0",
            f"{_theorem_4(0, 5120):.0f}",
            WITH_FALLBACK.value(0, 5120),
            "sampling still pays",
        ),
        (
            "CG07 (21) at n = 10,000 for 50,000 runs, against the optimum",
            f"{no_costs:,.0f}",
            WITH_FALLBACK.value(0, 1e4),
            "it leaves out their cost",
        ),
        (
            "FP08 (2) after four samples",
            f"{_one_more_sample(4):.6f}",
            sample_once,
            "there are 2a degrees of freedom, not ρ",
        ),
        ("FP08 (2) with 2a degrees of freedom", f"{_one_more_sample(3):.6f}", sample_once, ""),
    ]
    report.compare([printed(what, text, ours, known=why) for what, text, ours, why in rows])
    report.say("The papers print no figure for these. We have evaluated their formulas.")
    report.compare(
        [printed(what, text, ours, known=why) for what, text, ours, why in by_formula],
        against="By the formula",
    )
