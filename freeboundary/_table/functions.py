"""`freeboundary.function`: the general problem for compiled and differentiated code."""

import functools
from collections.abc import Callable
from typing import Any, Literal

from .._support.arguments import choice, flag
from .._support.public import public
from .._support.signatures import makes_functions
from . import backends, formulas
from .in_units import QUANTITIES
from .shipped import all_splines


@makes_functions
@public
def function(
    name: Literal["value", "premium", "lower", "upper"],
    *,
    backend: Literal["numba", "jax", "torch"] = "numba",
    discrete: bool = True,
) -> Callable[..., Any]:
    """An answer of `SamplingProblem`, as a plain function for Numba, JAX or PyTorch.

    It covers every problem without a horizon or a delay, so every parameter may change from one
    call, or one element, to the next.

    Parameters
    ----------
    name : {"value", "premium", "lower", "upper"}
        The first two give ``f(mean, n, sigma, cost, discount_rate, standard)``, and the two bounds
        ``f(n, sigma, cost, discount_rate, standard)``. The arguments are those of
        `SamplingProblem`, with ``standard=-inf`` for no fallback.
    backend : {"numba", "jax", "torch"}
        With "numba", the function takes scalars, inside `njit` code or outside. With the others it
        broadcasts, keeps the dtype, and has derivatives of any order in every argument.
    discrete : bool
        Take whole samples, each paid for at its start. With False, they come as a continuous
        stream.

    Returns
    -------
    callable
        The function. It can be pickled. It gives NaN for arguments that `SamplingProblem` refuses.

    Raises
    ------
    ValueError
        If `name` or `backend` is unknown, or `discrete` is not True or False.
    ImportError
        If the back end's library is not installed.

    See Also
    --------
    SamplingProblem : The same answers for NumPy, with checks and warnings.
    SamplingProblem.function : One problem's functions, with a horizon too.
    Table.function : One table's functions, in standardized units.

    Notes
    -----
    With whole samples, the bounds and the value are good to 1e-4 of sigma/√n, or the value to 3e-4
    with both discounting and a fallback. For batches of m, pass n/m, sigma/√m, m·cost and
    m·discount_rate. A stream is good to 1e-8, or to 1e-6 with both. Where a sample loses under
    1e-14 of what it moves the mean, asymptotic forms answer without a warning.

    The derivatives are those of the splines. So a parameter that hardly changes the value, such as
    the cost of a sample that is nearly free, has a slope that is small but not accurate. The error
    in parameter·slope is about ten times that in the value.

    A JAX array may be sharded over a mesh's automatic axes. Explicit axes are not supported.

    Examples
    --------
    >>> import freeboundary as fb
    >>> premium = fb.function("premium")
    >>> round(premium(0.1, 2, 1, 1e-4, 2e-3, 0.2), 4)
    0.2172
    """
    choice("name", name, QUANTITIES)
    return _made(name, choice("backend", backend, backends.BACKENDS), flag("discrete", discrete))


@functools.cache
def _made(name: str, backend: Any, discrete: bool) -> Callable[..., Any]:
    recipe = functools.partial(function, backend=backend, discrete=discrete), (name,)
    return backends.adapted(
        backend, formulas.in_own_units(QUANTITIES[name], all_splines(discrete)), recipe
    )
