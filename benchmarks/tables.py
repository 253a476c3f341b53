"""Building and reading the tables."""

import tempfile
import tracemalloc
from collections.abc import Iterator

import numpy as np
from freeboundary.solvers.march import resolution
from scipy.interpolate import RectBivariateSpline

import freeboundary as fb
from freeboundary._arguments import Array
from freeboundary._jit import compiled
from freeboundary.problems.standardized import TABLED, UNDISCOUNTED
from freeboundary.solvers.lattice import Stage, advance

from .timing import Result, at_least, at_most, command, seconds


def measure() -> Iterator[Result]:
    """Builds, the lattice's inner loop, and look-ups."""
    with tempfile.TemporaryDirectory() as folder:
        time, memory = command("build", "--out", folder, NUMBA_CACHE_DIR=folder)
        yield at_most("Both `standard` tables, with compilation", time, 60, " s")
        yield at_most("Its peak memory", memory, 500, " MB")
        time, _ = command("build", "--out", folder, "--accuracy", "fast", NUMBA_CACHE_DIR=folder)
        yield at_most("Both `fast` tables, once compiled", time, 5, " s")
        time, _ = command("build", "--out", folder, "--method", "integral")
        yield at_most("Both tables by the integral method", time, 30, " s")
    yield _lattice()
    for name in TABLED:
        yield from _look_ups(name)


def _numpy_lattice(premium: Array, s: float, dw: float, steps: int) -> Array:
    """The same scheme, without its boundary correction. Node 1 is at w = 0."""
    u, ds = premium.copy(), dw**2 / 3
    for _ in range(steps):
        u[0] = u[2]
        onward = (u[:-2] + u[2:]) / 6 + 2 / 3 * u[1:-1] - ds / (s * (s + ds))
        onward[0] += dw / 6
        u[1:-1] = np.maximum(onward, 0)
        s += ds
    return u


def _lattice() -> Result:
    """At s = 1e6, with the step of the finest `standard` run."""
    table, s, steps = fb.load("undiscounted"), 1e6, 20_000
    dw = float(resolution(UNDISCOUNTED, s)) / 60
    start = table.premium(np.arange(-dw, table.boundary(1.3 * s), dw), s)
    stage = Stage(s, dw, 1, 1.0, 0.0, is_symmetric=True, is_open=False)

    def ours() -> Array:
        u, rest = start.copy(), (np.array([float(steps)]), np.zeros(1), np.empty((1, 1, 0)))
        compiled(advance)(stage, u, np.ones_like(u), *rest)
        return u

    np.testing.assert_allclose(
        ours()[1:], _numpy_lattice(start, s, dw, steps)[1:], rtol=1e-7, atol=1e-15
    )
    fast, slow = seconds(ours, lambda: _numpy_lattice(start, s, dw, steps), repeats=15)
    rate = np.count_nonzero(start) * steps / fast
    return at_least("Node updates, against plain NumPy", slow / fast, 10, f"({rate:.1e} a second)")


def _look_ups(name: str) -> Iterator[Result]:
    table, rng = fb.load(name), np.random.default_rng(0)
    grid = table._grids.premium
    spline = RectBivariateSpline(np.log(table._grids.s), np.linspace(-1, 1, grid.shape[1]), grid)
    s, z = 10 ** rng.uniform(-4, 9, 10**7), rng.uniform(-1, 1, 10**7)
    w, x, m = z * table.boundary(s), np.log(s), 10**6
    ours, theirs = seconds(lambda: table.value(w[:m], s[:m]), lambda: spline.ev(x[:m], z[:m]))
    yield at_least(
        f"{name}: 1e6 values, against `RectBivariateSpline.ev`", theirs / ours, 3, f"({ours:.2f} s)"
    )
    # Jobs of equal length, because the best time of a shorter one escapes more of the noise.
    parts = list(zip(np.split(w, 10), np.split(s, 10), strict=True))
    ten, large = seconds(lambda: [table.value(*part) for part in parts], lambda: table.value(w, s))
    yield at_most(f"{name}: 1e7 values, against 1e6", 10 * large / ten, 12, "×")
    tracemalloc.start()
    extra = -table.value(w, s).nbytes + tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield at_most(f"{name}: their temporaries, beside an 80 MB result", extra / 1e6, 10, " MB")
    points = np.column_stack([w[:20_000], s[:20_000], x[:20_000], z[:20_000]]).tolist()
    ours, theirs = seconds(
        lambda: [table.value(p[0], p[1]) for p in points],
        lambda: [spline.ev(p[2], p[3]) for p in points],
        repeats=9,
    )
    yield at_least(
        f"{name}: one value, against its scalar call",
        theirs / ours,
        1,
        f"({ours / len(points) * 1e6:.1f} µs)",
    )
