"""Clocks, and a result beside its target."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple


class Result(NamedTuple):
    """One measurement. `met` is None where there is no target."""

    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def at_most(what: str, value: float, limit: float, unit: str, detail: str = "") -> Result:
    """A figure that should be small."""
    return Result(what, f"{value:.3g}{unit} {detail}".strip(), f"≤ {limit:g}{unit}", value <= limit)


def at_least(what: str, ratio: float, limit: float, detail: str) -> Result:
    """A ratio that should be large."""
    return Result(what, f"{ratio:.3g}× {detail}", f"≥ {limit:g}×", ratio >= limit)


def seconds(*jobs: Callable[[], object], repeats: int = 5) -> list[float]:
    """Each job's best time. They take turns, so that a slow spell hits them alike."""
    best = [float("inf")] * len(jobs)
    for _ in range(repeats):
        for i, job in enumerate(jobs):
            began = time.perf_counter()
            job()
            best[i] = min(best[i], time.perf_counter() - began)
    return best


def command(*arguments: str, **environment: str) -> tuple[float, float]:
    """The seconds and peak megabytes of a `freeboundary` command."""
    # Through a small go-between, because a child's peak memory starts from its parent's.
    measure = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    line = [sys.executable, "-c", measure, sys.executable, "-m", "freeboundary", *arguments]
    began = time.perf_counter()
    peak = int(subprocess.check_output(line, env={**os.environ, **environment}))
    return time.perf_counter() - began, peak * (1 if sys.platform == "darwin" else 1024) / 1e6
