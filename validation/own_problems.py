"""Problems with known answers, posed as a user's own."""

import math

import numpy as np

import freeboundary as fb
from freeboundary._support.arguments import Array

from .report import Report, Row

#: Spots, and their prices by QuantLib 1.44's QdFpAmericanEngine.
PUT_PRICES = {85: 15.3157999, 100: 6.0903706, 120: 1.3671102}
_PEOPLE, _SIGMA, _PRIOR = 100_000, 0.466 * math.sqrt(2), (0.466 / 0.03) ** 2


def _put(w: Array, s: Array) -> Array:
    t = 2 - s
    return np.exp(-0.05 * t) * np.maximum(100 - 100 * np.exp(0.2 * w + 0.03 * t), 0)


def _roll_out(lead: Array, n: Array) -> Array:
    return (_PEOPLE - 2 * (n - _PRIOR)) * np.abs(lead) / 2


PUT = fb.StoppingProblem(_put, w_range=(-1.5, 1.5), s_max=2, horizon=1)
OWN_PUT = fb.DiffusionProblem(
    fb.processes.GeometricBrownianMotion(0.05, 0.2),
    lambda x, t: np.maximum(100 - x, 0),
    x_range=(70, 140),
    t_range=(0, 1),
    discount_rate=0.05,
)
TEST_AND_ROLL = fb.DiffusionProblem(
    fb.processes.PosteriorMean(_SIGMA),
    _roll_out,
    x_range=(-0.16, 0.16),
    t_range=(_PRIOR, _PRIOR + _PEOPLE / 2),
)


def _row(what: str, known: float, found: float, rounding: float = 0.0) -> Row:
    agrees = abs(found - known) <= 1e-7 * abs(known) + rounding
    return Row(what, f"{known:,.9g}", f"{found:,.10g}", agrees)


def write(report: Report) -> None:
    """The values, and two of the regions."""
    report.heading(
        "Known answers for rewards of your own",
        "[These](../own-problems.md) must agree within 1e-7, plus the rounding of the known figure."
        " The put's prices are QuantLib's, and the others in the first table are exact.",
    )
    put, roll = fb.solve(OWN_PUT), fb.solve(TEST_AND_ROLL)
    rows = [
        _row(f"American put, spot {spot}", price, put.value(spot, 0), 5e-8)
        for spot, price in PUT_PRICES.items()
    ]
    free = {"w_range": (-1, 1), "s_max": 5, "horizon": 1}
    for what, known, reward, terms in [
        ("-s, cost 1e-4", -0.0199, lambda w, s: -s, {"w_range": (-1, 1), "s_max": 1, "cost": 1e-4}),
        ("exp(w), free", math.exp(2), lambda w, s: np.exp(w), free),
        ("w², free", 4, lambda w, s: w**2, free),
    ]:
        found = fb.solve(fb.StoppingProblem(reward, **terms)).value(0, terms["s_max"])
        rows.append(_row(f"Reward {what}", known, found))
    report.compare(rows, against="Known")
    report.say(
        "The figure for test and roll (Feit & Berman 2019) is from a lattice outside the project."
    )
    profit = 0.68 * _PEOPLE + roll.value(0, _PRIOR)
    report.compare([_row("Test and roll", 69_627.095, profit, 5e-4)], against="On record")
    with report.figure("put", "The American put") as ax:
        fb.plots.continuation_region(put, ax=ax)
        ax.set(title="An American put: exercise below the line", xlabel="years")
        ax.set_ylabel("price")
    with report.figure("test-and-roll", "Test and roll") as ax:
        fb.plots.continuation_region(roll, ax=ax)
        ax.set(title="Test and roll", xlabel="pairs seen, with the prior", ylabel="estimated lead")
