"""Whole samples, beside the stream."""

import functools
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np

import freeboundary as fb

from .timing import Result, at_most, command, seconds

_PROBLEMS, _WITH_HORIZONS = 10**5, 1000
_DECIDE = "decide", "--sigma", "1e5", "--cost", "1", "--mean", "0", "--n", "100"
_FIRST_ARRAY = """
import sys, time, numpy as np, freeboundary as fb
terms = {"discount_rate": 1e-3, "standard": 0.1, "discrete": sys.argv[1] == "True"}
fb.SamplingProblem(1, cost=1e-3, **terms).value(0.1, 5)
began = time.perf_counter()
fb.SamplingProblem(1, cost=np.geomspace(1e-6, 1e-3, 10**5), **terms).value(0.1, 5)
print(time.perf_counter() - began)
"""


def _problems(count: int) -> dict[str, tuple[Any, ...]]:
    """Return, for each kind, the (mean, n, sigma, cost, rate, standard) of distinct problems."""
    rng = np.random.default_rng(0)
    sigma, n, price, rate = 10 ** rng.uniform([0, 0, -5, -5], [2, 2, -2.5, -2], (count, 4)).T
    state, none = (rng.normal(0, 0.3, count) * sigma / np.sqrt(n), n, sigma), np.zeros(count)
    return {
        "a cost": (*state, price * sigma, none, none),
        "discounting": (*state, none, rate, none),
        "both": (*state, price * sigma, rate, none),
    }


def _values(mean: Any, n: Any, sigma: Any, cost: Any, rate: Any, standard: Any, **more: Any) -> Any:
    terms = {"cost": cost, "discount_rate": rate, "standard": standard}
    return fb.SamplingProblem(sigma, **terms, **more).value(mean, n)


def _summing(value: Callable[..., float]) -> Callable[..., float]:
    @numba.njit
    def loop(mean: Any, n: Any, sigma: Any, cost: Any, rate: Any, standard: Any) -> float:
        total = 0.0
        for i in range(len(n)):
            total += value(mean[i], n[i], sigma[i], cost[i], rate[i], standard[i])
        return total

    return loop


def _look_ups() -> Iterator[Result]:
    routes = {
        "as arrays": [functools.partial(_values, discrete=x) for x in (True, False)],
        "in an `njit` loop": [_summing(fb.function("value", discrete=x)) for x in (True, False)],
    }
    for route, functions in routes.items():
        for kind, point in _problems(_PROBLEMS).items():
            whole, stream = seconds(*(functools.partial(f, *point) for f in functions), repeats=9)
            what = f"1e5 values with {kind}, {route}, against the stream"
            yield at_most(what, whole / stream, 3, "×", f"({whole:.3f} s)")
    peaks = []
    for count in _PROBLEMS, 10 * _PROBLEMS:
        point = _problems(count)["both"]
        tracemalloc.start()
        _values(*point)
        peaks.append(tracemalloc.get_traced_memory()[1] / count)
        tracemalloc.stop()
    yield Result(
        "Their memory, at 1e5 and 1e6 problems", "{:.0f} and {:.0f} bytes each".format(*peaks)
    )
    first = [
        float(subprocess.check_output([sys.executable, "-c", _FIRST_ARRAY, x]))
        for x in ("True", "False")
    ]
    yield Result(
        "1e5 values with both, in a new process",
        "{:.2f} s, and {:.2f} s for the stream".format(*first),
    )


def _horizons() -> Iterator[Result]:
    mean, n, sigma, cost, rate, standard = _problems(_WITH_HORIZONS)["both"]
    left = np.geomspace(10, 1e12, _WITH_HORIZONS)

    def afresh(*point: Any, **more: Any) -> Callable[[], object]:
        return lambda: (fb.clear_cache(), _values(*point, **more))

    (time,) = seconds(
        afresh(mean, n, sigma, cost / 100, rate / 100, standard, horizon=n + left), repeats=2
    )
    yield at_most("1,000 problems with horizons from 10 to 1e12, and n to 100", time, 15, " s")
    each = [
        seconds(afresh(0.0, size, 1.0, 1e-3 / size**1.5, 0.0, 0.0, horizon=100 * size), repeats=2)[
            0
        ]
        for size in (1.0, 1e2, 1e4, 1.5e5, 1e7)
    ]
    yield at_most(
        "The slowest single one, with n up to 1e7",
        max(each),
        1,
        " s",
        f"({each[2]:.2g} s at n = 1e4)",
    )
    problem = fb.SamplingProblem(sigma, cost=cost)
    (time,) = seconds(lambda: problem.expected_samples(mean, n), repeats=2)
    yield Result("The expected samples of 1,000 problems", f"{time:.2g} s")


def measure() -> Iterator[Result]:
    """Building the table, reading it, and solving what it does not hold."""
    with tempfile.TemporaryDirectory() as folder:
        time, _ = command("build", "whole_samples", "--out", folder)
        size = (Path(folder) / "whole_samples.h5").stat().st_size / 1e6
    yield at_most("`build whole_samples`", time, 60, " s")
    yield at_most("Its file", size, 8, " MB")
    yield from _look_ups()
    problem = fb.SamplingProblem(10, cost=0.01)
    calls = (
        lambda: problem.value(0.3, 2.0),
        lambda: problem.bounds(2.0),
        lambda: fb.gittins_index(0.3, 2.0),
    )
    times = [1e3 * x for x in seconds(*(lambda f=f: [f() for _ in range(1000)] for f in calls))]
    yield Result(
        "A scalar value, bounds and Gittins index", "{:.0f}, {:.0f} and {:.0f} µs".format(*times)
    )
    whole, stream = seconds(
        lambda: command(*_DECIDE), lambda: command(*_DECIDE, "--continuous"), repeats=3
    )
    yield at_most("`decide`, against `--continuous`", whole / stream, 3, "×", f"({whole:.2f} s)")
    yield from _horizons()
    (time,) = seconds(
        lambda: fb.SamplingProblem(1, discount_rate=1e-4, standard=None, horizon=10_000).function(
            "upper", n_range=(1, 10_000)
        ),
        repeats=1,
    )
    yield at_most("Tabulating a bound over 10,000 samples to a horizon", time, 10, " s")
