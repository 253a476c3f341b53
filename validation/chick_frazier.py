"""Chick & Frazier (2012), Tables 1 to 3 and Figure 5, and Chick & Frazier (2009), Table 2."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import freeboundary as fb
from freeboundary import procedures as pr
from freeboundary.plots.style import line_styles
from freeboundary.procedures.beliefs.kinds import Beliefs

from . import published
from .monte_carlo import measure, run
from .published import SIZES, cells
from .report import Report, Row, claim, estimated, printed

_TERMS: dict[str, Any] = {"cost": 1, "standard": 0}
#: A combined relative error that accepts a gap of 5%, less a margin for the rounded printed errors.
_SHARP = 0.0115
_NAMED_AS = {"ll_running": ("ll", "eoc"), "kg_star_exact": ("kg_star", "kg_star")}
#: The one standard error that section 6.4.2 gives for Table 3, by the rules and k.
_PRINTED_ERRORS = {(("esp_boundary", "esp"), 100): 281}
_INTEGRATED = 1e-3, "the paper's Monte Carlo estimate has a standard error of 0.06% (6.4.2)"


def known(k: int, n: float = 1) -> Beliefs:
    """The problem of Tables 1 and 2."""
    return pr.NormalBeliefs(np.zeros(k), n, 1e5)


def unknown(k: int) -> Beliefs:
    """The problem of Table 3."""
    return pr.NormalGammaBeliefs(np.zeros(k), 5, 10, 9e10)


@functools.cache
def _result(
    effort: float, problem: Any, size: tuple[int, ...], rules: tuple[str, str]
) -> pr.Evaluation:
    # The paper's ESP rules use its own closed form.
    terms = {"boundary": fb.approximations.chick_frazier, **_TERMS}
    sharp_at = _sharp_at(rules, size[0]) if problem is known and len(size) == 1 else 0
    return run(effort, problem(*size), *rules, sharp_at, **terms)


def _their_replications(k: int) -> float:
    return 1e6 if k <= 20 else 1e5


def _sharp_at(rules: tuple[str, str], k: int) -> float:
    """Return the replications at which ours and Table 2's errors together accept a gap of 5%.

    Table 3 needs none of this, since the paper's own error dominates there.
    """
    row = published.TABLE_2.get(rules) or published.TABLE_2[_NAMED_AS[rules[0]]]
    value, error = cells(row)[SIZES.index(k)]
    theirs = max(error, 0.5) / value
    return _their_replications(k) * theirs**2 / max(_SHARP**2 - theirs**2, theirs**2)


def table_1(effort: float) -> list[Row]:
    """One alternative."""
    rows = []
    for (n, stopping), row in published.TABLE_1.items():
        result = _result(effort, known, (1, n), ("equal", stopping))
        for name, cell in zip(("samples", "opportunity_cost", "penalty"), cells(row), strict=True):
            what = f"n = {n}, {stopping}: {name.replace('_', ' ')}"
            rows.append(estimated(what, cell, measure(result, name)))
    for n, (upper, lower) in published.TABLE_1_BOUNDS.items():
        bounds = pr.value_bounds(known(1, n), **_TERMS)
        rows += [
            printed(f"n = {n}: V_max", f"{upper:,}", bounds.upper),
            printed(f"n = {n}: V_min", f"{lower:,}", bounds.lower),
        ]
    return rows


def penalties(effort: float, problem: Any, sizes: tuple[int, ...] = SIZES) -> list[Row]:
    """Table 2 or 3."""
    table = published.TABLE_2 if problem is known else published.TABLE_3
    rows = []
    for theirs_named, rules, row in _readings(table, problem):
        # Unknown variances only add to the spread, so Table 2's errors are a floor for both.
        floors = cells(published.TABLE_2.get(theirs_named, published.TABLE_2["kg_star", "esp"]))
        for k, (value, error), (_, floor) in zip(sizes, cells(row), floors, strict=False):
            result = _result(effort, problem, (k,), rules)
            ours = _ours(result, "penalty", floor, k)
            theirs = (50_000 if rules == ("esp_boundary", "esp") else 15_000) / k
            error = error or _PRINTED_ERRORS.get((rules, k), 0)
            cell = value, error or ours[1] * math.sqrt(result.replications / theirs)
            why = _why(problem, rules)
            rows.append(estimated(f"{', '.join(rules)}, k = {k}", cell, ours, why))
    gaps, tops = map(
        cells, published.TABLE_2_BOUNDS if problem is known else published.TABLE_3_BOUNDS
    )
    wider = None if problem is known else _INTEGRATED
    for k, (gap, _), (top, _) in zip(sizes, gaps, tops, strict=False):
        bounds, what = pr.value_bounds(problem(k), **_TERMS), f"V_max - V_min, k = {k}"
        rows.append(printed(f"V_max, k = {k}", f"{top:,.0f}", bounds.upper, wider))
        if problem is known:
            fixed = bounds.upper - pr.stage_information(known(k), 140, standard=0).value + 140 * k
            why = (
                "the printed figure is for 140 samples of each, not the best number"
                if round(fixed) == gap
                else ""
            )
            rows.append(printed(what, f"{gap:,.0f}", bounds.upper - bounds.lower, known=why))
        else:  # Table 3's bounds are estimates.
            rows.append(estimated(what, (gap, 6e-4 * top), (bounds.upper - bounds.lower, 0)))
    return rows


def table_2009(effort: float, sizes: tuple[int, ...] = SIZES) -> list[Row]:
    """The samples and opportunity costs. The paper's rewards are V_max less their sum."""
    rows = []
    for rules, both in published.TABLE_2009.items():
        for name, row in zip(("samples", "opportunity_cost"), both, strict=True):
            for k, cell in zip(sizes, cells(row), strict=False):
                ours = _ours(_result(effort, known, (k,), rules), name, cell[1], k)
                what = f"{', '.join(rules)}, k = {k}: {name.replace('_', ' ')}"
                rows.append(estimated(what, cell, ours, _why(known, rules)))
    return rows


def _readings(table: dict[tuple[str, str], Any], problem: Any) -> Iterator[tuple[Any, ...]]:
    """Yield the printed rules, the rules that we run against them, and the printed row."""
    for rules, row in table.items():
        yield rules, rules, row
        if rules[0] == "ll":
            yield rules, ("ll_running", "eoc"), row
        if rules == ("kg_star", "kg_star") and problem is unknown:
            yield rules, ("kg_star_t", "kg_star_t"), row
        if rules == ("kg1", "esp") and problem is unknown:
            yield rules, ("ll1", "esp"), row
        if rules == ("kg1", "kg1") and problem is unknown:
            yield rules, ("ll1", "kg1"), row
            yield rules, ("ll1", "ll1"), row


def _ours(result: pr.Evaluation, name: str, their_error: float, k: int) -> tuple[float, float]:
    """A loss is rare and large, so a short run understates its spread. The paper's sets a floor."""
    mean, error = measure(result, name)
    return mean, max(error, their_error * math.sqrt(_their_replications(k) / result.replications))


def _why(problem: Any, rules: tuple[str, str]) -> str:
    """Return why these rules may differ from the printed row, or nothing.

    That excuses only the figures that are on record.
    """
    if problem is known and rules[1] == "esp":
        return "the cause is not known (a)"
    if rules[0] == "ll":
        return "the cause is not known; `ll_running` comes close (b)"
    if rules[0] == "ll_running" or rules in (("esp_boundary", "esp"), ("ll1", "ll1")):
        return "the cause is not known"
    if problem is unknown and rules == ("kg_star", "kg_star"):
        return "the cause is not known; Student's t closes only part of the gap (c)"
    if problem is unknown and rules == ("kg1", "esp"):
        return "the cause is not known; `ll1` gives the printed row (c)"
    return ""


def stopping_bound(n: float, **rule: Any) -> float:
    """The smallest mean at which a rule stops, for one alternative."""
    low, high = 0.0, 1e6
    for _ in range(30):
        middle = (low + high) / 2
        stops = pr.Selector(pr.NormalBeliefs(middle, n, 1e5), **_TERMS, **rule).ask() is None
        low, high = (low, middle) if stops else (middle, high)
    return low


def _figure_5(report: Report) -> None:
    n = np.geomspace(1, 3e4, 40)
    rules: dict[str, dict[str, Any]] = {
        "KG*": {"stopping": "kg_star_exact"},
        "optimal": {"stopping": "esp"},
    }
    rules |= {f"KG, β = {b}": {"stopping": "kg_beta", "lookahead": b} for b in (1, 10, 100)}
    bounds = {
        name: np.array([stopping_bound(x, **rule) for x in n]) for name, rule in rules.items()
    }
    with report.figure("cf12-figure-5", "Chick & Frazier (2012), Figure 5") as ax:
        for (name, bound), style in zip(bounds.items(), line_styles(), strict=False):
            ax.loglog(n, bound, label=name, **style)
        ax.set(xlabel="effective samples, n", ylabel="upper stopping bound on the mean")
        ax.legend()
    star, best, *fixed = bounds.values()
    crossing = np.sign(fixed[1] - fixed[2])
    report.compare(
        [
            claim(
                "The optimal region contains KG*'s",
                (best > star).all(),
                f"KG* is at most {(star / best).max():.0%} of it",
            ),
            claim(
                "KG*'s contains each KG_β's", (star >= np.max(fixed, 0) - 0.01).all(), "at all 40 n"
            ),
            claim(
                "Those are not nested", crossing.min() < 0 < crossing.max(), "β = 10 and 100 cross"
            ),
        ]
    )


def write(report: Report) -> None:
    """All four tables, and the figure."""
    report.heading(
        "Chick & Frazier: stopping and allocation rules",
        "The cost is 1, the standard 0 and σ is 1e5. Rows name the allocation, then the stopping"
        " rule. The ESP rules here use the closed form (16), as section 5.1 of the 2012 paper does."
        " Where rows differ:\n\n"
        "- (a) In Table 2, the ESP stopping rule of section 3 does better than printed for up to 10"
        " alternatives, and with the ESP allocation for any number. The same code reproduces"
        " Table 1. A [narrower boundary](esp_rows.md) would give two of the three rows.\n"
        "- (b) Sequential LL (section 4.2) samples the alternative with the largest share of the"
        " best budget. That budget is large, so the leader gets hundreds of samples before some"
        " rivals get one. `ll_running` keeps a small budget that falls with each sample, much as"
        " Chick & Gans (2007, appendix E) do for their stopping rule. It is shown against the same"
        " printed row, though neither paper describes it. The 2009 paper's rows differ from the"
        " 2012 ones.\n"
        "- (c) Section 6.3 says that the KG rules plug in the variance's mean, as `kg1` and"
        " `kg_star` do. `ll1` and `kg_star_t` are the same rules with Student's t, and are shown"
        " against the same rows. Table 3 calls the allocation of its first row KG1/LL1, so that"
        " row is tried with `ll1` as the allocation, and as both rules. Only the stopping rule"
        " matters there.",
    )
    report.heading("2012, Table 1: one alternative", "The paper has a million replications.")
    report.compare(table_1(report.effort))
    report.heading("2012, Figure 5", "The stopping bounds, and what section 4.3 says of them.")
    _figure_5(report)
    report.heading(
        "2012, Table 2: penalty with known variances",
        "The penalty is the cost of the samples plus the loss from a wrong choice. Where our error"
        " dominates, the replications are raised until a comparison is sharp to 5%, if that takes"
        " under a minute.",
    )
    report.compare(penalties(report.effort, known))
    report.heading("2009, Table 2", "Its rewards are V_max less the two figures shown.")
    report.compare(table_2009(report.effort))
    report.heading(
        "2012, Table 3: penalty with unknown variances",
        "Section 6.4.2 gives one standard error: 281, for ESP_b at k = 100. The others are inferred"
        " from our spread and its replications, which are 50,000/k for ESP_b and at least 15,000/k"
        " for the rest. We take that least number, so those errors may be too large.",
    )
    report.compare(penalties(report.effort, unknown))
