"""Chick & Gans (2007), Examples 1 to 4 and Figures 1 to 4."""

import functools
import math

import numpy as np
from scipy.optimize import brentq

import freeboundary as fb
from freeboundary import procedures as pr
from freeboundary.planning import plans as planning
from freeboundary.plots.style import BLUE, GREEN, ORANGE

from .report import Report, Row, printed
from .solutions import contours

SIGMA = 1e7
RATE = planning.rate_per_sample(0.10, minutes=20)
YEAR = planning.samples_in(1, minutes=20)
FREE = fb.SamplingProblem(SIGMA, discount_rate=RATE, discrete=False)
PAID = fb.SamplingProblem(SIGMA, cost=1, discount_rate=RATE, standard=None, discrete=False)
WITH_FALLBACK = fb.SamplingProblem(SIGMA, cost=1, discount_rate=RATE, discrete=False)
_BUILD = {"build_cost": 250e3, "build_time": YEAR / 4}
_DEADLINE = {"deadline": YEAR / 6, "delay": YEAR / 26}
_LATTICE = 0.01, "the printed figure is from a lattice (appendix D)"
_RUNS = 0.001, "the paper's runs are rounded"
# 7% of the larger gain is 0.4% of the values whose difference it is.
_DIFFERENCE = 0.07, "it is a small difference of values over 4e6, from a lattice (appendix D)"


def stopping_n(problem: fb.SamplingProblem, mean: float) -> float:
    """The n at which the upper bound has fallen to `mean`."""
    return math.exp(brentq(lambda x: problem.bounds(math.exp(x))[1] - mean, 0, 15))


def on_stopping(mean: float, n: float) -> tuple[float, float]:
    """Return the probability of a wrong choice (PICS), and the expected opportunity cost (EOC)."""
    beliefs = pr.NormalBeliefs(mean, n, SIGMA)
    return 1 - pr.probability_best(beliefs, standard=0)[0], pr.expected_loss(beliefs, standard=0)


def write(report: Report) -> None:
    """The examples' numbers, and the four figures."""
    report.heading(
        "Chick & Gans, Examples 1 to 4",
        "These are in section 5. σ is 1e7, and δ is 10% a year at 20 minutes a run. Each row starts"
        " with its example's number.",
    )
    days = 365 / YEAR

    def break_even(n: float) -> float:
        return brentq(lambda mean: planning.build_decision(FREE, mean, n, **_BUILD).gain, 0, 1e8)

    def gain(mean: float) -> float:
        return planning.build_decision(FREE, mean, 4, **_BUILD).gain

    first = stopping_n(FREE, 1e7)
    flexible = functools.partial(planning.flexibility_gain, FREE, n=4, **_DEADLINE)
    rows = [
        Row("1: runs to accept a mean of 1e7", "14", f"{first:.1f}", math.ceil(first) == 14),
        printed("1: runs to accept 1e6", "663", stopping_n(FREE, 1e6), _LATTICE),
        printed("1: days to accept 1e5", "274", days * stopping_n(FREE, 1e5), _LATTICE),
        printed(
            "1: EOC on stopping at 1e6 after 663 runs", "615.6", on_stopping(1e6, 663)[1], _RUNS
        ),
        printed("1: PICS there", "5.0e-3", on_stopping(1e6, 663)[0]),
        printed(
            "1: EOC on stopping at 1e5 after 19,730 runs",
            "2,584",
            on_stopping(1e5, 19_730)[1],
            _RUNS,
        ),
        printed("2: days to accept 1e6", "6.3", days * stopping_n(PAID, 1e6), _LATTICE),
        printed("2: days to accept 1e5", "44.2", days * stopping_n(PAID, 1e5), _LATTICE),
        printed("2: runs until the bound meets 0", "5,120", stopping_n(PAID, 0), _LATTICE),
        printed("3: mean above which not to build, n = 1", "12e6", break_even(1), _LATTICE),
        printed("3: mean above which not to build, n = 4", "5.1e6", break_even(4), _LATTICE),
        printed("3: gain from building, mean 0", "1.7e6", gain(0), _LATTICE),
        printed("3: gain from building, mean 4e6", "250e3", gain(4e6), _DIFFERENCE),
        printed("4: gain from flexibility, mean 0", "25e3", flexible(0), _LATTICE),
        printed("4: gain from flexibility, mean 4e6", "55e3", flexible(4e6), _DIFFERENCE),
    ]
    report.compare(rows)
    _draw_bounds(report)
    _draw_plans(report)


def _draw_bounds(report: Report) -> None:
    with report.figure("cg07-figures-1-2", "Chick & Gans, Figures 1 and 2", 2) as axes:
        n = np.geomspace(1, 1e5, 200)
        axes[0].loglog(n, FREE.bounds(n)[1], color=BLUE)
        axes[0].set(ylabel="posterior mean", title="Figure 1: accept above the line")
        axes[0].grid(color="0.9")
        n, mean = np.geomspace(300, 3e4, 200), np.linspace(-1.5e6, 1.5e6, 301)
        ax = axes[1]
        ax.semilogx(n, FREE.bounds(n)[1] / 1e6, "--", color=ORANGE, label="no cost")
        ax.plot(n, PAID.bounds(n)[1] / 1e6, color=BLUE, label="cost 1, no fallback")
        ax.contour(n, mean / 1e6, PAID.value(mean[:, None], n), [0], colors="black", linestyles=":")
        ax.plot([], [], ":", color="black", label="where that is worth 0")
        lines = ax.plot(n, np.transpose(WITH_FALLBACK.bounds(n)) / 1e6, "-.", color=GREEN)
        lines[0].set_label("cost 1, fallback 0 (not in the paper)")
        ax.set(ylabel="posterior mean (millions)", ylim=(-2, 2), title="Figure 2")
        ax.legend(fontsize=8, loc="upper right")
        for ax in axes:
            ax.set_xlabel("replications, n")


def _draw_plans(report: Report) -> None:
    with report.figure("cg07-figures-3-4", "Chick & Gans, Figures 3 and 4", 2) as axes:
        n, mean = np.geomspace(1, 100, 200), np.linspace(-15e6, 15e6, 301)
        gain = planning.build_decision(FREE, mean[:, None], n, **_BUILD).gain / 1e3
        contours(axes[0], n, mean / 1e6, gain, [-400, -200, 250, 1000, 2000])
        axes[0].contour(n, mean / 1e6, gain, [0], colors=BLUE, linewidths=2)
        axes[0].set_title("Figure 3: gain from building (thousands);\nbuild inside the thick line")
        gain = planning.flexibility_gain(FREE, mean[:, None], n, **_DEADLINE) / 1e3
        contours(axes[1], n, mean / 1e6, gain, [1, 10, 25, 55, 100, 150])
        axes[1].set_title("Figure 4: gain from flexible\nstopping (thousands)")
        for ax in axes:
            ax.set(xlabel="prior samples, n", ylabel="prior mean (millions)")
