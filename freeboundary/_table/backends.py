"""A formula as a function for Numba, JAX or PyTorch."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .._support.arguments import choice
from .._support.jit import cached_kernel, inlined_kernel, is_disabled
from . import scalar_library, traced
from .formulas import Formula
from .kernels import read_only

BACKENDS = ("numba", "jax", "torch")


def adapted(backend: str, formula: Formula, recipe: tuple[Any, ...]) -> Callable[..., Any]:
    """Return the formula as a back end's function. Its pickle holds the call `recipe`."""
    if choice("backend", backend, BACKENDS) == "numba":
        function = _for_numba(formula)
    else:
        function = (traced.JaxFunction if backend == "jax" else traced.TorchFunction).of(formula)
    # Numba's own pickle would leave the look-up's functions unknown to it in a new process.
    function.__reduce_ex__ = lambda _protocol: recipe
    return function


def _for_numba(formula: Formula) -> Any:
    """Return a kernel that takes the formula's arguments, as scalars of any real type.

    It only passes them on, with the data, to a core that is compiled for the data's type and not
    for their values. So the core is cached on disk, and a new process compiles one line.
    """
    data, real = traced.with_arrays(formula.data, read_only), np.float64
    f = _core(formula.evaluate, formula.quantity)
    if not is_disabled():
        import numba

        point = (0.0,) * len(formula.arguments)
        f = cached_kernel(f, (numba.typeof(data), numba.typeof(point)))

    def in_units(
        mean: float, n: float, sigma: float, cost: float, discount_rate: float, standard: float
    ) -> float:
        rate = real(discount_rate)
        return f(data, (real(mean), real(n), real(sigma), real(cost), rate, real(standard)))

    def bound(n: float, sigma: float, cost: float, discount_rate: float, standard: float) -> float:
        return f(data, (real(n), real(sigma), real(cost), real(discount_rate), real(standard)))

    functions: list[Any] = [
        in_units,
        bound,
        lambda mean, n: f(data, (real(mean), real(n))),
        lambda n: f(data, (real(n),)),
        lambda w, s: f(data, (real(w), real(s))),
        lambda s: f(data, (real(s),)),
        lambda w: f(data, (real(w),)),
    ]
    by_arguments = {tuple(inspect.signature(each).parameters): each for each in functions}
    return inlined_kernel(by_arguments[formula.arguments])


@functools.cache
def _core(evaluate: Callable[..., Any], quantity: int) -> Callable[..., Any]:
    """Return the function of (data, point) that Numba compiles, for one quantity of a formula."""

    def core(data: Any, point: tuple[float, ...]) -> float:
        return evaluate(scalar_library, data, quantity, point)

    core.__qualname__ = f"{evaluate.__name__}_{quantity}"  # The cache tells kernels apart by name.
    return core
