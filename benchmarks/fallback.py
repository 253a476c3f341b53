"""The table for a fallback."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator

import numba
import numpy as np
from scipy.interpolate import NdBSpline

import freeboundary as fb

from .timing import Result, at_least, at_most, command, seconds

_POINTS, _PROBLEMS = 10**6, 10**5
_SHAPE = (146, 137, 2 * 39)  # Of the table's coefficients.


def _first_answer(terms: str) -> None:
    code = (
        f"import freeboundary as fb; fb.SamplingProblem(1, {terms}, discrete=False).value(0.1, 2)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def _against_scipy(rng: np.random.Generator) -> Result:
    table, fallback = fb.load("fallback"), 10 ** rng.uniform(-6, 10, _POINTS)
    s = 10 ** rng.uniform(-4, 9, _POINTS) * np.maximum(fallback, 1) ** (2 / 3)
    lower, upper = table.bounds(s, fallback)
    w = lower + (upper - lower) * rng.random(_POINTS)
    spline = NdBSpline(tuple(np.arange(n + 6.0) for n in _SHAPE), rng.random(_SHAPE), 5)
    points = rng.uniform(5, _SHAPE, (_POINTS, 3))
    ours, theirs = seconds(lambda: table.value(w, s, fallback), lambda: spline(points), repeats=3)
    return at_least("1e6 values, against `NdBSpline`", theirs / ours, 3, f"({ours:.2f} s)")


def _in_a_loop(rng: np.random.Generator) -> Result:
    value, flat = fb.function("value", discrete=False), fb.load("undiscounted").function("value")
    n, standard = 10 ** rng.uniform(0, 3, _POINTS), 10 ** rng.uniform(-3, 0, _POINTS)
    lower, upper = fb.SamplingProblem(
        1, discount_rate=1e-3, standard=standard, discrete=False
    ).bounds(n)
    mean, s = lower + (upper - lower) * rng.random(_POINTS), 10 ** rng.uniform(-4, 9, _POINTS)
    w = rng.uniform(-1, 1, _POINTS) * fb.load("undiscounted").boundary(s)

    @numba.njit
    def general(mean: np.ndarray, n: np.ndarray, standard: np.ndarray) -> float:
        total = 0.0
        for i in range(len(n)):
            total += value(mean[i], n[i], 1.0, 0.0, 1e-3, standard[i])
        return total

    @numba.njit
    def plain(w: np.ndarray, s: np.ndarray) -> float:
        total = 0.0
        for i in range(len(s)):
            total += flat(w[i], s[i])
        return total

    ours, base = seconds(lambda: general(mean, n, standard), lambda: plain(w, s))
    what = "`fb.function` in an `njit` loop, against a 2-D look-up"
    return at_most(what, ours / base, 8, "×", f"({ours * 1e3:.0f} ns a point)")


def measure() -> Iterator[Result]:
    """Building it, starting up, and reading it."""
    with tempfile.TemporaryDirectory() as folder:
        time, _ = command("build", "undiscounted", "discounted", "fallback", "--out", folder)
    yield at_most("`build`: all three tables", time, 75, " s")
    first, plain = seconds(
        lambda: _first_answer("cost=1e-4, discount_rate=2e-3, standard=0.2"),
        lambda: _first_answer("cost=1e-4"),
        repeats=9,
    )
    what = "The first answer in a new process, against an undiscounted one"
    yield at_most(what, first / plain, 1.4, "×", f"({first:.2f} s)")
    rng = np.random.default_rng(0)
    sigma, cost, rate, standard = (
        10 ** rng.uniform([-1, -6, -5, -2], [1, -2, -2, 0], (_PROBLEMS, 4)).T
    )
    terms = {"cost": cost, "discount_rate": rate, "standard": standard}
    (time,) = seconds(
        lambda: fb.SamplingProblem(sigma, **terms, discrete=False).value(standard, 10)
    )
    yield at_most("1e5 problems with different parameters", time, 0.25, " s")
    yield _against_scipy(rng)
    yield _in_a_loop(rng)
