"""A formula as a function for Numba, JAX or PyTorch."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .._support.arguments import choice
from .._support.jit import inlined_kernel, jitable
from . import scalar_library, traced
from .formulas import Formula

BACKENDS = ("numba", "jax", "torch")


def adapted(backend: str, formula: Formula, recipe: tuple[Any, ...]) -> Callable[..., Any]:
    """`recipe` is a call that makes the same function again. It is what a pickle holds."""
    if choice("backend", backend, BACKENDS) == "numba":
        function = _for_numba(formula)
    else:
        function = (traced.JaxFunction if backend == "jax" else traced.TorchFunction).of(formula)
    # Numba's own pickle would leave the look-up's functions unknown to it in a new process.
    function.__reduce_ex__ = lambda _protocol: recipe
    return function


def _for_numba(formula: Formula) -> Any:
    """A function of scalars, with the coefficients compiled into it, and its arguments' names."""
    f, xp, real = formula.bind(jitable, *formula.splines), scalar_library, np.float64

    def in_units(
        mean: float, n: float, sigma: float, cost: float, discount_rate: float, standard: float
    ) -> float:
        return f(
            xp, real(mean), real(n), real(sigma), real(cost), real(discount_rate), real(standard)
        )

    def bound(n: float, sigma: float, cost: float, discount_rate: float, standard: float) -> float:
        return f(xp, real(n), real(sigma), real(cost), real(discount_rate), real(standard))

    functions: list[Any] = [
        in_units,
        bound,
        lambda w, s: f(xp, real(w), real(s)),
        lambda s: f(xp, real(s)),
        lambda w: f(xp, real(w)),
    ]
    by_arguments = {tuple(inspect.signature(each).parameters): each for each in functions}
    return inlined_kernel(by_arguments[formula.arguments])
