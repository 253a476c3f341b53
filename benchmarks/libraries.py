"""Inside other libraries."""

import importlib.util
from collections.abc import Iterator

import jax
import numba
import numpy as np

import freeboundary as fb
from freeboundary._support.arguments import Array

from .timing import Result, at_most, seconds

_POINTS = 10**6


def measure() -> Iterator[Result]:
    """A million points of the undiscounted table, against its own array look-up."""
    table, rng = fb.load("undiscounted"), np.random.default_rng(0)
    s = 10 ** rng.uniform(-4, 9, _POINTS)
    w, value = rng.uniform(-1, 1, _POINTS) * table.boundary(s), table.function("value")

    @numba.njit
    def loop(w: Array, s: Array) -> float:
        total = 0.0
        for i in range(len(w)):
            total += value(w[i], s[i])
        return total

    base, slopes, inside = seconds(
        lambda: table.value(w, s), lambda: table.gradient(w, s), lambda: loop(w, s), repeats=9
    )
    yield at_most("The value and its gradient, against the value", 1 + slopes / base, 2.5, "×")
    yield at_most(
        "In a user's `njit` loop", inside / base, 2, "×", f"({inside * 1e3:.0f} ns a point)"
    )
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
