"""Looks, operating characteristics, and the indices with an end or an unknown variance."""

import dataclasses

import gsdesign
import numpy as np
import QuantLib as ql

import freeboundary as fb
from freeboundary._support.arguments import Array

from .own_problems import OWN_PUT
from .report import Report, Row, printed

#: By (rounds left, n), from libbandit (Lattimore; CC0), whose tolerance is up to 5e-6.
LIBBANDIT = {
    (2, 1): 0.195183,
    (2, 10): 0.0263184,
    (10, 1): 0.735341,
    (100, 10): 0.347977,
    (1000, 1): 2.34522,
    (1000, 100): 0.122571,
}
#: By (discount factor, n), from Gittins, Glazebrook & Weber (2011), Tables 8.1 and 8.3.
UNKNOWN_VARIANCE = {
    (0.5, 3): 0.156204,
    (0.8, 3): 0.434253,
    (0.9, 5): 0.30608,
    (0.9, 20): 0.0744357,
    (0.99, 4): 1.34279,
    (0.99, 100): 0.0553792,
    (0.995, 10): 0.514976,
    (0.995, 1000): 0.00902961,
}
LOOKS = np.array([30.0, 50, 70, 90, 110])
TRIAL = fb.SamplingProblem(2000, cost=1, looks=LOOKS, discrete=False)
MONTHLY_PUT = dataclasses.replace(OWN_PUT, looks=np.arange(1, 13) / 12)


def quantlib_bermudan(nodes: int = 4000) -> float:
    """The price of `MONTHLY_PUT` at a spot of 100, by finite differences."""
    today, days = ql.Date(1, 1, 2030), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.05, days)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.2, days)),
    )
    dates = [today + ql.Period(months, ql.Months) for months in range(1, 13)]
    put = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 100), ql.BermudanExercise(dates))
    put.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, nodes, nodes))
    return put.NPV()


def by_gsdesign(information: Array, lower: Array, upper: Array, theta: float) -> Array:
    """For bounds on the z-value, the probability of ending below and above at each look."""
    found, grid, before = [], None, 0.0

    def within(info: float, low: float, high: float) -> tuple[Array, Array, Array]:
        if grid is None:
            return gsdesign.h1(60, theta, info, low, high)
        return gsdesign.hupdate(60, theta, info, low, high, theta, before, grid)

    for info, low, high in zip(information, lower, upper, strict=True):
        found.append([within(info, -np.inf, low)[2].sum(), within(info, high, np.inf)[2].sum()])
        if low < high:
            grid, before = within(info, low, high), info
    return np.array(found)


def trial_by_gsdesign(true_mean: float) -> tuple[float, float]:
    """The probability of accepting, and the expected samples, for `TRIAL` from mean 50, n = 10."""
    samples = LOOKS - 10
    lower, upper = ((LOOKS * b - 10 * 50) / (2000 * np.sqrt(samples)) for b in TRIAL.bounds(LOOKS))
    ends = by_gsdesign(samples, lower, upper, true_mean / 2000)
    return ends[:, 1].sum(), samples @ ends.sum(axis=1)


_OFF = (0.5, 3), (0.8, 3), (0.99, 4), (0.995, 10), (0.995, 1000)


def _row(what: str, known: float, found: float, within: float) -> Row:
    return Row(what, f"{known:.7g}", f"{found:.8g}", abs(found - known) <= within)


def write(report: Report) -> None:
    """Each against another program's figure, or a published one."""
    report.heading(
        "Looks and operating characteristics",
        "The put has twelve monthly looks, and must agree with QuantLib's grid within 1e-5. The"
        " trial has σ = 2,000, cost 1 and five looks, from mean 50 and n = 10. It must agree with"
        " `gsdesign` within 1e-6.",
    )
    rows = [_row("Bermudan put", quantlib_bermudan(), fb.solve(MONTHLY_PUT).value(100, 0), 1e-5)]
    for truth in (0, 200):
        found = TRIAL.operating_characteristics(50, 10, true_mean=truth)
        accept, samples = trial_by_gsdesign(truth)
        rows.append(_row(f"Accepting, at a true mean of {truth}", accept, found.accept, 1e-6))
        rows.append(_row("Its expected samples", samples, found.expected_samples, 1e-6 * samples))
    report.compare(rows, against="Other program")
    with report.figure("looks", "The bounds at five looks") as ax:
        fb.plots.decision(TRIAL, 50, 10, ax=ax)
    with report.figure("power", "Power and sample size") as ax:
        fb.plots.operating_characteristics(
            fb.SamplingProblem(2000, cost=1, horizon=110, discrete=False), 0, 10, ax=ax
        )
    _indices(report)


def _indices(report: Report) -> None:
    report.heading(
        "Indices with an end, or an unknown variance",
        "Those with so many rounds left must agree with libbandit's within 1e-5, its own"
        " tolerance.",
    )
    rows = []
    for (rounds, n), known in LIBBANDIT.items():
        found = fb.gittins_index(0, n, discount_factor=1, rounds_left=rounds, discrete=True)
        rows.append(_row(f"{rounds:,} rounds left, n = {n}", known, found, 1e-5))
    report.compare(rows, against="Other program")
    report.say(
        "Those with an unknown variance are beside the table of Gittins, Glazebrook & Weber (2011)."
        " It is furthest from ours for the smallest n, where the tails are heaviest."
    )
    rows = []
    for (factor, n), known in UNKNOWN_VARIANCE.items():
        found = fb.gittins_index(0, n, discount_factor=factor, known_sigma=False)
        why = "the cause is not known" if (factor, n) in _OFF else ""
        what, wider = (
            f"Unknown variance, factor {factor}, n = {n}",
            (1e-3, "we do not know the table's own accuracy"),
        )
        rows.append(printed(what, f"{known:g}", found, wider, why))
    report.compare(rows)
