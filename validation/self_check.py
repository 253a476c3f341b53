"""Whether the solver is right, or says that it is not: on hard problems, and on random ones."""

import warnings
from collections import Counter

import numpy as np

import freeboundary as fb

from .hard_problems import KNOWN
from .random_diffusions import KINDS, verdict
from .random_rewards import WRONG, judge
from .report import Report, Row

_RANDOM_PROBLEMS, _OF_EACH_KIND = 200, 75
_OUTSIDE = ("implicit", "a plain lattice")  # Sources that cannot be run again.
_VERDICTS = ("right", "warned", "falsely warned", "silently wrong")


def write(report: Report) -> None:
    """The known answers, and the counts of each kind of failure."""
    report.heading(
        "The solver's check of itself",
        "Each of these defeats a plain march. It must agree within its known figure's tolerance.",
    )
    rows, on_record = [], []
    for name, known in KNOWN.items():
        with warnings.catch_warnings():
            warnings.simplefilter("error", fb.AccuracyWarning)
            found = fb.solve(known.problem).value(known.w, known.problem.s_max)
        agrees = abs(found - known.value) <= known.tolerance
        row = Row(f"{name} ({known.source})", f"{known.value:.8g}", f"{found:.9g}", agrees)
        (on_record if known.source in _OUTSIDE else rows).append(row)
    report.compare(rows, against="Known")
    report.say(
        "These figures are from finite differences outside the project, and count as our own."
    )
    report.compare(on_record, against="On record")
    outcomes = [judge(seed) for seed in range(max(round(_RANDOM_PROBLEMS * report.effort), 1))]
    silent = sum(each.is_silent_error for each in outcomes)
    dishonest = sum(each.is_dishonest for each in outcomes)
    alarms = sum(each.is_false_alarm for each in outcomes)
    seconds = [each.seconds for each in outcomes]
    report.blocks.append(
        f"These {len(outcomes)} seeded random problems are compared with a plain lattice. A"
        f" premium is wrong if it is off by {WRONG:g} of the largest, beyond the lattice's error."
        f" The median difference is {np.median([each.gap for each in outcomes]):.0e}."
        f" Solving took {np.median(seconds):.2g} s at the median, and {max(seconds):.2g} s at most."
    )
    report.compare(
        [
            Row("Wrong, with no warning", "0", str(silent), not silent),
            Row("Off by over three times `error`", "0", str(dishonest), not dishonest),
            Row("A warning, though not wrong", "< 2%", str(alarms), 50 * alarms < len(outcomes)),
        ],
        against="Allowed",
    )
    _write_kinds(report)


def _write_kinds(report: Report) -> None:
    report.heading(
        "Random problems with known answers",
        "Each kind has a closed form or a quadrature that shares no code with the solver. An answer"
        f" is wrong if it is off by {WRONG:g} of the premium.",
    )
    seeds = range(max(round(_OF_EACH_KIND * report.effort), 1))
    counts = {kind: Counter(verdict(kind, seed) for seed in seeds) for kind in KINDS}
    counts["All"] = total = sum(counts.values(), Counter())
    rows = [[kind, *(str(some[x]) for x in _VERDICTS)] for kind, some in counts.items()]
    report.table(["", *map(str.capitalize, _VERDICTS)], rows)
    report.say("Over all the kinds:")
    silent, alarms = total["silently wrong"], total["falsely warned"]
    report.compare(
        [
            Row("Silently wrong", "0", str(silent), not silent),
            Row("Falsely warned", "< 2%", str(alarms), 50 * alarms < total.total()),
        ],
        against="Allowed",
    )
