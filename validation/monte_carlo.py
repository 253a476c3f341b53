"""Seeded evaluations, with the running time spent where the errors are large."""

import dataclasses
import math
import zlib
from typing import Any

import numpy as np

from freeboundary import procedures as pr
from freeboundary.procedures.beliefs.kinds import Beliefs

# Rough microseconds for each alternative in a decision. Counting work by these, and not by the
# clock, gives the same replications on any machine.
_EFFORT = {
    "esp_value": 0.005,
    "kg1": 0.02,
    "kg_star": 0.03,
    "kg_star_exact": 0.3,
    "kg_star_t": 0.12,
    "ll1": 0.12,
    "kg2": 0.3,
}
_EFFORT |= {"ll_running": 0.08}
_EFFORT |= {"ll": 0.75, "ll_stage": 0.04, "eoc": 0.15, "eoc_one": 0.15, "eoc_bonferroni": 0.04}
_SECONDS = 2.5  # For each evaluation, at full effort.
# With fewer replications a rare loss leaves a comparison inconclusive, so these may take longer.
_CONCLUSIVE, _LONGEST = 3000, 15.0
_LONGEST_FOR_SHARP = 40.0  # Seconds, which are spent only if they make a comparison sharp.
_PILOT, _FEWEST, _MOST = 8, 30, 10**6


def run(
    effort: float,
    beliefs: Beliefs,
    allocation: str,
    stopping: str,
    sharp_at: float = 0,
    **options: Any,
) -> pr.Evaluation:
    """Evaluate a pair of rules, with a seed that the case alone sets. "default" names none.

    `sharp_at` is the number of replications that would make a comparison sharp, if there is one.
    """
    seed = zlib.crc32(f"{len(beliefs)} {beliefs.n[0]} {allocation} {stopping}".encode())
    rules = {"allocation": allocation, "stopping": stopping}
    options |= {kind: name for kind, name in rules.items() if name != "default"} | {"rng": seed}
    steps = pr.evaluate(beliefs, replications=_PILOT, **options).samples + 5
    student = 4 if np.isfinite(beliefs.dof[0]) else 1
    each = sum(
        _EFFORT.get(rule, 0.0015)
        * (student if rule.startswith(("eoc", "ll")) and rule != "ll1" else 1)
        for rule in (allocation, stopping)
    )
    each_second = 1e6 / (steps * (0.1 + each * len(beliefs)))
    wanted = max(_SECONDS * each_second, min(_CONCLUSIVE, _LONGEST * each_second))
    if sharp_at:
        is_affordable = sharp_at <= _LONGEST_FOR_SHARP * each_second
        wanted = max(wanted, sharp_at if is_affordable else _LONGEST * each_second)
    replications = int(float(f"{min(max(effort * wanted, _FEWEST), _MOST):.1e}"))
    return pr.evaluate(beliefs, replications=replications, **options)


def measure(result: pr.Evaluation, name: str) -> tuple[float, float]:
    """One of a result's means, and its standard error."""
    fields = dataclasses.asdict(result)
    return fields[name], fields[f"{name}_se"]


def error_with(result: pr.Evaluation, name: str, replications: float) -> float:
    """The standard error that a paper's estimate has, if it gives only its replications."""
    return measure(result, name)[1] * math.sqrt(result.replications / replications)
