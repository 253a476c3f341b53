"""Ten times the usual size."""

import functools
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import openpyxl

import freeboundary as fb
from freeboundary import procedures as pr

from .timing import Result, at_most, command

_IN_PROPORTION = 15.0  # Ten times the size may take this many times the time or the memory.
_BELIEFS = pr.NormalBeliefs([0] * 5, 1, 1)
Cost = tuple[float, float]


def _in_process(job: Callable[[int], object], size: int) -> Cost:
    """Return a call's seconds and, from a second run, its peak megabytes."""
    fb.clear_cache()
    began = time.perf_counter()
    job(size)
    taken = time.perf_counter() - began
    fb.clear_cache()
    tracemalloc.start()
    job(size)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return taken, peak / 1e6


def _with_looks(looks: int) -> object:
    return fb.SamplingProblem(1, cost=1e-7, looks=np.arange(2, looks + 2)).value(0, 1)


def _export(folder: Path, ending: str, points: int) -> Cost:
    out = str(folder / f"grid.{ending}")
    return command("export", "undiscounted", "--s", "1", "--w", f"0:1:{points}", "--out", out)


def _advise(folder: Path, ending: str, rows: int) -> Cost:
    path, table = folder / f"runs.{ending}", np.random.default_rng(0).normal(size=(rows, 10))
    if ending == "csv":
        np.savetxt(path, table, "%.4f", ",", header=",".join("ABCDEFGHIJ"), comments="")
    else:
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for row in [list("ABCDEFGHIJ"), *table.round(4).tolist()]:
            sheet.append(row)
        book.save(path)
    return command("advise", str(path), "--cost", "0.01")


def measure() -> Iterator[Result]:
    """Measure each size that a caller sets, at a usual value and at ten times that."""
    calls: dict[str, tuple[Callable[[int], object], int]] = {
        "`looks`": (_with_looks, 1000),
        "`rounds_left`": (
            lambda x: fb.gittins_index(0, 1, discount_factor=1, rounds_left=x),
            10**4,
        ),
        "`replications`": (lambda x: pr.evaluate(_BELIEFS, cost=0.01, replications=x), 10**4),
        "Planned runs": (lambda x: pr.Selector(_BELIEFS, cost=1e-6).plan(x), 10**4),
    }
    with tempfile.TemporaryDirectory() as name:
        jobs = {
            **{what: (functools.partial(_in_process, job), x) for what, (job, x) in calls.items()},
            "Points of `export`, as JSON": (functools.partial(_export, Path(name), "json"), 10**5),
            "Points of `export`, as .npz": (functools.partial(_export, Path(name), "npz"), 10**6),
            "Rows of ten in a CSV file": (functools.partial(_advise, Path(name), "csv"), 10**5),
            "Rows of ten in a workbook": (functools.partial(_advise, Path(name), "xlsx"), 11_000),
        }
        for what, (job, size) in jobs.items():
            job(size // 10)  # This compiles whatever it needs.
            (seconds, peak), (more_seconds, higher) = job(size), job(10 * size)
            growth = max(more_seconds / seconds, higher / peak)
            detail = (
                f"({seconds:.2g} s to {more_seconds:.2g} s; {peak:,.1f} MB to {higher:,.1f} MB)"
            )
            yield at_most(f"{what}, from {size:,}", growth, _IN_PROPORTION, "×", detail)
