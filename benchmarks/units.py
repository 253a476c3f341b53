"""A stream of samples, once compiled."""

import warnings
from collections.abc import Iterator
from time import perf_counter
from typing import Any

import numpy as np

import freeboundary as fb

from .timing import Result, at_most, seconds


def _solve(**terms: Any) -> float:
    def job() -> None:
        fb.clear_cache()
        fb.SamplingProblem(1, **terms, discrete=False).value(0, 10)

    return seconds(job, repeats=2)[0]


def _slowest_late_outcome(problems: int = 40) -> float:
    """Of seeded problems with a delay. Half have a horizon, and are asked about just before it."""
    rng, slowest = np.random.default_rng(0), 0.0
    for number in range(-1, problems):  # The first only compiles.
        delay, cost, rate, n = 10 ** rng.uniform([-1, -7, -5, -1], [2, -2, -2, 3])
        terms = [{"cost": cost}, {"discount_rate": rate}, {"cost": cost, "discount_rate": rate}]
        horizon = n * (1 + 10 ** rng.uniform(-6, 0)) if number % 2 else None
        problem = fb.SamplingProblem(
            1, delay=delay, horizon=horizon, **terms[number % 3], discrete=False
        )
        for method in (problem.pcs, problem.expected_samples):
            start = perf_counter()
            with warnings.catch_warnings(action="ignore", category=fb.AccuracyWarning):
                method(0, n)
            if number >= 0:
                slowest = max(slowest, perf_counter() - start)
    return slowest


def _small_calls() -> Iterator[Result]:
    table, problem = fb.load("undiscounted"), fb.SamplingProblem(10, cost=1, discrete=False)
    calls = {
        "the table": lambda: table.value(0.3, 2.0),
        "`SamplingProblem.value`": lambda: problem.value(0.3, 2.0),
        "`premium`": lambda: problem.premium(0.3, 2.0),
        "`decide`": lambda: problem.decide(0.3, 2.0),
        "`bounds`": lambda: problem.bounds(2.0),
        "`gittins_index`": lambda: fb.gittins_index(0.3, 2.0, discrete=False),
    }
    base, *times = seconds(*(lambda f=f: [f() for _ in range(10_000)] for f in calls.values()))
    for what, taken in zip(list(calls)[1:], times, strict=True):
        yield at_most(
            f"A scalar {what}, against the table", taken / base, 5, "×", f"({taken * 100:.1f} µs)"
        )


def measure() -> Iterator[Result]:
    """Problems that are solved on demand."""
    yield Result("A horizon, with a cost", f"{_solve(cost=0.01, horizon=100):.2g} s")
    yield Result("A horizon, with discounting", f"{_solve(discount_rate=0.01, horizon=100):.2g} s")
    yield Result("A delay, with a cost", f"{_solve(cost=0.01, delay=3):.2g} s")
    yield at_most(
        "With a delay, the slowest `pcs` or `expected_samples`", _slowest_late_outcome(), 5, " s"
    )
    yield from _small_calls()
