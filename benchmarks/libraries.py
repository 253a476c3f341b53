"""Inside other libraries."""

import importlib.util
import subprocess
import sys
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numba
import numpy as np

import freeboundary as fb
from freeboundary._support.arguments import Array

from .timing import Result, at_most, seconds

_POINTS = 10**6


_TRIVIAL = (
    "import h5py, numba, numpy, scipy.linalg, scipy.special; numba.njit(lambda x: x + 1)(1.0)"
)
_FIRST_CALLS = {
    "`fb.function`": "fb.function('premium')(0.1, 2, 1, 1e-4, 2e-3, 0.2)",
    "`Table.function`": "fb.load('discounted').function('value')(0.1, 2)",
}
#: Problems with σ = 1 to tabulate: their terms, their greatest n, and the target in seconds.
_TABULATED = {
    "whole samples, σ/cost = 1e3": ({"cost": 1e-3}, 1e3, 2),
    "a stream, horizon 1,000": ({"cost": 1e-3, "horizon": 1000, "discrete": False}, 1e3, 2),
    "whole samples, horizon 1,000, σ/cost = 1e5": (
        {"cost": 1e-5, "horizon": 1000},
        1e3,
        2,
    ),
    "whole samples, horizon 1,000, a rate of 1e-3": (
        {"discount_rate": 1e-3, "horizon": 1000},
        1e3,
        2,
    ),
    "whole samples, σ/cost = 1e5": ({"cost": 1e-5}, 1e5, 10),
}


def measure() -> Iterator[Result]:
    """Look-ups are of a million points, and are set against the undiscounted table's for arrays."""
    yield from _look_ups()
    yield from _tabulating()
    yield from _first_calls()


def _tabulating() -> Iterator[Result]:
    for what, (terms, high, limit) in _TABULATED.items():

        def tabulate(terms: Any = terms, high: float = high) -> None:
            fb.clear_cache()
            fb.SamplingProblem(1, **terms).function("value", n_range=(1, high))

        yield at_most(f"Tabulating {what}", *seconds(tabulate, repeats=3), limit, " s")


def _first_calls() -> Iterator[Result]:
    def process(program: str) -> Callable[[], object]:
        return lambda: subprocess.run([sys.executable, "-c", program], check=True)

    programs = (f"import freeboundary as fb; {call}" for call in _FIRST_CALLS.values())
    trivial, *times = seconds(*map(process, (_TRIVIAL, *programs)))
    for what, time in zip(_FIRST_CALLS, times, strict=True):
        name = f"A new process's first call of {what}, against a trivial compilation"
        yield at_most(name, time / trivial, 2, "×", f"({time:.2f} s)")
    premium = fb.function("premium", backend="jax", discrete=False)
    of_table, w = fb.load("undiscounted").function("premium", backend="jax"), np.ones(99)

    def compiling(function: Callable[[Any], Any]) -> Callable[[], object]:
        return lambda: (jax.clear_caches(), jax.jit(function)(w).block_until_ready())

    own, table = seconds(
        compiling(lambda x: premium(x, x, 1.0, 1e-3, 0.0, 0.0)), compiling(lambda x: of_table(x, x))
    )
    name = "JAX: compiling `fb.function` with a rate of 0.0, against `Table.function`"
    yield Result(name, f"{own / table:.2g}× ({own:.2f} s)")


def _summing(value: Callable[[float, float], float]) -> Callable[[Array, Array], float]:
    @numba.njit
    def loop(w: Array, s: Array) -> float:
        total = 0.0
        for i in range(len(w)):
            total += value(w[i], s[i])
        return total

    return loop


def _problem_look_ups(in_table: float) -> Iterator[Result]:
    """`in_table` is the seconds that the same loop takes with a table's function."""
    problem, rng = (
        fb.SamplingProblem(1, cost=1e-4, horizon=1000, discrete=True),
        np.random.default_rng(0),
    )
    n = rng.uniform(1, 999, _POINTS)
    mean = rng.uniform(-1, 1, _POINTS) / np.sqrt(n)
    loop = _summing(problem.function("value", n_range=(1, 1000)))
    (time,) = seconds(lambda: loop(mean, n))
    name = "A problem's function in an `njit` loop, against a table's"
    yield at_most(name, time / in_table, 4, "×", f"({time * 1e3:.0f} ns a point)")
    tracemalloc.start()
    loop(mean, n)
    yield Result("The memory of that loop", f"{tracemalloc.get_traced_memory()[1]} bytes")
    tracemalloc.stop()


def _look_ups() -> Iterator[Result]:
    table, rng = fb.load("undiscounted"), np.random.default_rng(0)
    s = 10 ** rng.uniform(-4, 9, _POINTS)
    w, loop = rng.uniform(-1, 1, _POINTS) * table.boundary(s), _summing(table.function("value"))
    base, slopes, inside = seconds(
        lambda: table.value(w, s), lambda: table.gradient(w, s), lambda: loop(w, s), repeats=9
    )
    yield at_most("The value and its gradient, against the value", 1 + slopes / base, 2.5, "×")
    yield at_most(
        "In a user's `njit` loop", inside / base, 2, "×", f"({inside * 1e3:.0f} ns a point)"
    )
    yield from _problem_look_ups(inside)
    with jax.enable_x64():
        both = jax.jit(jax.vmap(jax.value_and_grad(table.function("value", backend="jax"), (0, 1))))
        (time,) = seconds(lambda: jax.block_until_ready(both(w, s)))
    yield Result(
        "JAX: value and gradient, under `jit`", f"{time / base:.2g}× ({time * 1e3:.0f} ns a point)"
    )
    if importlib.util.find_spec("torch"):
        import torch

        tensors = [torch.tensor(x, requires_grad=True) for x in (w, s)]
        (time,) = seconds(
            lambda: table.function("value", backend="torch")(*tensors).sum().backward()
        )
        yield Result(
            "PyTorch: value and `backward`", f"{time / base:.2g}× ({time * 1e3:.0f} ns a point)"
        )
