"""A formula as a function for Numba, JAX or PyTorch."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .._support import scalar_library
from .._support.arguments import choice
from .._support.jit import cached_kernel, inlined_kernel, is_disabled
from . import traced
from .formulas import Formula
from .kernels import read_only

BACKENDS = ("numba", "jax", "torch")
#: Numba holds an array with gaps by its address, and caches no function that has one. So this keeps
#: our numbers out of a caller's cache, which would not know of a new problem, table or release.
_BY_ADDRESS = np.ones(4)[::2]


def adapted(backend: str, formula: Formula, recipe: tuple[Any, ...]) -> Callable[..., Any]:
    """Return the formula as a back end's function. Its pickle holds the call `recipe`."""
    if choice("backend", backend, BACKENDS) == "numba":
        function = _for_numba(formula)
    else:
        function = (traced.JaxFunction if backend == "jax" else traced.TorchFunction)(formula)
    # Numba's own pickle would leave the look-up's functions unknown to it in a new process.
    function.__reduce_ex__ = lambda _protocol: recipe
    return function


def _for_numba(formula: Formula) -> Any:
    """Return a kernel that takes the formula's arguments, as scalars of any real type.

    It only passes them on, with the data, to a core that is compiled for the data's type and not
    for their values. So the core is cached on disk, and a new process compiles one line.
    """
    data, real = traced.with_arrays(formula.data, read_only), np.float64
    core = _core(formula.evaluate, formula.quantity)
    if not is_disabled():
        import numba

        point = (0.0,) * len(formula.arguments)
        core = cached_kernel(core, (numba.typeof(data), numba.typeof(point)))
    f = inlined_kernel(lambda point: core(data, point) * _BY_ADDRESS[0])

    def in_units(
        mean: float, n: float, sigma: float, cost: float, discount_rate: float, standard: float
    ) -> float:
        rate = real(discount_rate)
        return f((real(mean), real(n), real(sigma), real(cost), rate, real(standard)))

    def bound(n: float, sigma: float, cost: float, discount_rate: float, standard: float) -> float:
        return f((real(n), real(sigma), real(cost), real(discount_rate), real(standard)))

    functions: list[Any] = [
        in_units,
        bound,
        lambda mean, n: f((real(mean), real(n))),
        lambda n: f((real(n),)),
        lambda w, s: f((real(w), real(s))),
        lambda s: f((real(s),)),
        lambda w: f((real(w),)),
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
