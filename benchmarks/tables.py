"""Building and reading the tables."""

import functools
import tempfile
import tracemalloc
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.interpolate import RectBivariateSpline

import freeboundary as fb

from .timing import Result, at_least, at_most, command, seconds

TABLED = ("undiscounted", "discounted")


def measure() -> Iterator[Result]:
    """Builds and look-ups."""
    with tempfile.TemporaryDirectory() as folder:
        time, memory = command("build", "--out", folder, NUMBA_CACHE_DIR=folder)
        yield at_most("`build`: both `standard` tables, with compilation", time, 10, " s")
        yield at_most("Its peak memory", memory, 300, " MB")
        time, _ = command("build", "--out", folder, "--method", "integral")
        yield at_most("`build` by the integral method", time, 30, " s")
    for accuracy in ("standard", "fast"):
        solve = functools.partial(fb.solve, accuracy=accuracy)
        (time,) = seconds(
            lambda solve=solve: list(ThreadPoolExecutor().map(solve, TABLED)), repeats=4
        )
        yield at_most(f"Solving both `{accuracy}` tables, once compiled", time, 2, " s")
    for name in TABLED:
        yield from _look_ups(name)


def _look_ups(name: str) -> Iterator[Result]:
    table, rng = fb.load(name), np.random.default_rng(0)
    rows, columns = np.geomspace(*table.info.s_range, 401)[:, None], np.linspace(-1, 1, 129)
    grid = table.premium(columns * table.boundary(rows), rows)
    spline = RectBivariateSpline(np.log(rows), columns, grid)
    s, z = 10 ** rng.uniform(-4, 9, 10**7), rng.uniform(-1, 1, 10**7)
    w, x, m = z * table.boundary(s), np.log(s), 10**6
    ours, theirs = seconds(lambda: table.value(w[:m], s[:m]), lambda: spline.ev(x[:m], z[:m]))
    yield at_least(
        f"{name}: 1e6 values, against `RectBivariateSpline.ev`", theirs / ours, 5, f"({ours:.3f} s)"
    )
    # Jobs of equal length, because the best time of a shorter one escapes more of the noise.
    parts = list(zip(np.split(w, 10), np.split(s, 10), strict=True))
    ten, large = seconds(lambda: [table.value(*part) for part in parts], lambda: table.value(w, s))
    yield at_most(f"{name}: 1e7 values, against 1e6", 10 * large / ten, 12, "×")
    tracemalloc.start()
    extra = -table.value(w, s).nbytes + tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield at_most(f"{name}: their temporaries, beside an 80 MB result", extra / 1e6, 10, " MB")
    (short,) = seconds(lambda: [table.value(w[:30], s[:30]) for _ in range(1000)])
    yield Result(f"{name}: an array of 30 values", f"{short * 1e3:.0f} µs")

    points = np.column_stack([w[:20_000], s[:20_000], x[:20_000], z[:20_000]]).tolist()
    ours, theirs = seconds(
        lambda: [table.value(p[0], p[1]) for p in points],
        lambda: [spline.ev(p[2], p[3]) for p in points],
        repeats=9,
    )
    yield at_least(
        f"{name}: one value, against its scalar call",
        theirs / ours,
        0.5,
        f"({ours / len(points) * 1e6:.1f} µs)",
    )
