"""Gittins indices from the bandit's own calibration problem, with none of the package's solvers."""

import itertools
import math

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import brentq

import freeboundary as fb
from freeboundary._problems.standardized import OVERSHOOT

from .report import Report, close, printed

# n·√(1 - a)·index from Gittins, Glazebrook & Weber (2011), Table 8.1, by (n, a).
_PRINTED = {
    (1, 0.5): 0.14542,
    (1, 0.9): 0.23609,
    (1, 0.995): 0.12852,
    (10, 0.8): 0.36525,
    (10, 0.99): 0.35285,
    (100, 0.9): 0.49266,
    (100, 0.995): 0.51648,
    (1000, 0.95): 0.56583,
    (1000, 0.99): 0.63308,
    (1000, 0.995): 0.63789,
}
# Where the printed table is the one that is off, and the figure on which two methods agree.
_HIGH = (1000, 0.95), (1000, 0.99), (1000, 0.995)
_CHERNOFF = 2e-3, "the correction leaves an error of the order of δ"
_RECURSION = 2e-4, "we do not know the table's own accuracy"
_CALIBRATION = 2e-4, "the calibration has a plain grid"


def calibrated_indices(factor: float, wanted: list[int]) -> dict[int, float]:
    """The index of a unit-variance arm with mean 0, for each n.

    With x the mean less a sure reward per period, playing on is worth x + factor·E[W], and
    W is the larger of that and 0. The index is minus the x at which the two are equal.
    """
    top = max(wanted) + math.ceil(-13 / math.log(factor))
    half = 2 * math.ceil(8 * (10 + 10 / math.sqrt(1 - factor)))
    nodes, h = np.arange(-half, half + 1), 1 / (16 * top)
    worth, found = np.maximum(nodes * h, 0) / (1 - factor), {}
    for n in range(top - 1, min(wanted) - 1, -1):
        step = 1 / math.sqrt(n * (n + 1))
        while step > 32 * h:
            h *= 2
            inner, worth = worth[::2], np.maximum(nodes * h, 0) / (1 - factor)
            worth[half // 2 : -half // 2] = inner
        x = nodes * h
        play = x + factor * gaussian_filter1d(worth, step / h, truncate=7, mode="nearest")
        play[-250:] = x[-250:] / (1 - factor)  # So far ahead, one plays for ever.
        worth = np.maximum(play, 0)
        if n in wanted:
            near = slice(np.argmax(play > 0) - 3, np.argmax(play > 0) + 3)
            found[n] = -float(CubicSpline(play[near], x[near])(0))
    return found


def bernoulli_index(alpha: float, beta: float, factor: float) -> float:
    """The exact index of a Bernoulli arm, by the same calibration."""
    depth = math.ceil(-11 / math.log(factor))

    def play(sure: float) -> float:
        for t in range(depth, -1, -1):
            p = (alpha + np.arange(t + 1)) / (alpha + beta + t)
            if t == depth:
                ahead = (p - sure) / (1 - factor)
            else:
                worth = np.maximum(ahead, 0)
                ahead = p - sure + factor * (p * worth[1:] + (1 - p) * worth[:-1])
        return ahead[0]

    return brentq(play, alpha / (alpha + beta), 1, xtol=1e-7)


def write(report: Report) -> None:
    """The Brezzi-Lai relation, the published table, and the Bernoulli approximation."""
    report.heading(
        "The Brezzi-Lai relation",
        "The bandit's calibration problem is solved by its own recursion, with short periods (δ ="
        " 0.002). The index is then moved to continuous time by Chernoff's 0.5826 standard"
        " deviations of a step, and compared with b1.",
    )
    rate, table, rows = 0.002, fb.load("discounted"), []
    for n, index in calibrated_indices(math.exp(-rate), [50, 150, 500, 1500, 5000]).items():
        continuous = (index + OVERSHOOT / math.sqrt(n * (n + 1))) / math.sqrt(rate)
        rows.append(
            close(
                f"s = {1 / (rate * n):.3g}", table.boundary(1 / (rate * n)), continuous, _CHERNOFF
            )
        )
    report.compare(rows, against="b1(s)")

    report.heading(
        "Gittins indices for whole periods",
        "`fb.gittins_index`, as n·√(1 - a)·index, against Gittins, Glazebrook &"
        " Weber (2011), Table 8.1. We have its figures from the R package RARtrials.",
    )
    rows, second_opinions = [], []
    for (n, a), figure in _PRINTED.items():
        scale, what = n * math.sqrt(1 - a), f"n = {n}, a = {a}"
        ours = scale * fb.gittins_index(0, n, discount_factor=a)
        why = "the table is high" if (n, a) in _HIGH else ""
        rows.append(printed(what, f"{figure:.5f}", ours, _RECURSION, why))
        if why:
            second = scale * calibrated_indices(a, [n])[n]
            second_opinions.append(close(what, second, ours, _CALIBRATION))
    report.compare(rows)
    report.say("Where the table is high, the calibration recursion sides with us.")
    report.compare(second_opinions, against="The calibration")

    report.heading(
        "The Bernoulli approximation",
        "`fb.bernoulli_gittins_index(exact=False)`, after Chick & Gans (2007, appendix C.1), less"
        " the exact index.",
    )
    cells = []
    for a, arm in itertools.product(
        (0.9, 0.99), [(1, 1), (2, 8), (5, 5), (8, 2), (10, 90), (50, 50)]
    ):
        exact = bernoulli_index(*arm, a)
        errors = (
            fb.bernoulli_gittins_index(*arm, discount_factor=a, corrected=c, exact=False) - exact
            for c in (False, True)
        )
        cells.append(
            [str(a), "{}, {}".format(*arm), f"{exact:.4f}", *(f"{e:+.4f}" for e in errors)]
        )
    report.table(
        ["Discount factor", "alpha, beta", "Exact index", "Error", "With corrected=True"], cells
    )
