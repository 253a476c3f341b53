"""`freeboundary.function`: the general problem for compiled and differentiated code."""

import functools
from collections.abc import Callable
from typing import Any, Literal

from .._support.arguments import choice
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
) -> Callable[..., Any]:
    """An answer of `SamplingProblem`, as a plain function for Numba, JAX or PyTorch.

    The function picks among the three tables itself, so every parameter may change from one call,
    or one element, to the next. Its model is a continuous and endless stream of samples. That
    misleads where one sample tells much, or few are left: it buys a fraction of a sample for a
    fraction of the cost, and its bounds can be five times too wide. For whole samples or a horizon,
    use `SamplingProblem.function`.

    Parameters
    ----------
    name : {"value", "premium", "lower", "upper"}
        The first two give ``f(mean, n, sigma, cost, discount_rate, standard)``, and the two bounds
        ``f(n, sigma, cost, discount_rate, standard)``. The arguments are those of
        `SamplingProblem`, with ``standard=-inf`` for no fallback.
    backend : {"numba", "jax", "torch"}
        With "numba", the function takes scalars, inside `njit` code or outside. With the others it
        broadcasts, keeps the dtype, and has derivatives of any order in every argument.

    Returns
    -------
    callable
        The function. It can be pickled. It gives NaN for arguments that `SamplingProblem` refuses.

    Raises
    ------
    ValueError
        If `name` or `backend` is unknown.
    ImportError
        If the back end's library is not installed.

    See Also
    --------
    SamplingProblem : The same answers for NumPy, with checks and warnings.
    SamplingProblem.function : One problem's functions, with whole samples or a horizon.
    Table.function : One table's functions, in standardized units.

    Notes
    -----
    The accuracy is that of the tables: 1e-8 without discounting or without a fallback, and 1e-6
    with both. Beyond their ranges, asymptotic forms answer without a warning; see `FallbackTable`.

    The derivative in the rate, times the rate, is good to about 1e-6 of the premium at
    ``mean=standard``. So it loses its digits where discounting changes the value by less than
    about 1e-4 of that. At ``discount_rate=0`` it is the slope from above, read at a small rate,
    and the second derivatives that mix the rate with another argument are 0, which is wrong. Ask
    for those at a small positive rate.

    With discounting, let M = (standard + cost/rate)/(sigma·√rate). The derivatives in the cost and
    the standard carry the table's error divided by M. For 1e-6 ≤ M < 1e-4, they may be wrong
    altogether, as the values are not.

    A JAX array may be sharded over a mesh's automatic axes. Explicit axes are not supported.

    Examples
    --------
    >>> import freeboundary as fb
    >>> premium = fb.function("premium")
    >>> round(premium(0.1, 2, 1, 1e-4, 2e-3, 0.2), 4)
    0.2174
    """
    return _made(choice("name", name, QUANTITIES), choice("backend", backend, backends.BACKENDS))


@functools.cache
def _made(name: str, backend: Any) -> Callable[..., Any]:
    recipe = functools.partial(function, backend=backend), (name,)
    return backends.adapted(backend, formulas.in_own_units(QUANTITIES[name], all_splines()), recipe)
