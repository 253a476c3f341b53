"""An elementwise JAX function and its derivatives, a chunk of points at a time.

On a CPU, the derivatives of a look-up store a hundred temporary arrays. In chunks those stay in the
processor's cache. A chunk whose points are all ordinary also skips the forms for the far field.

The function is a primitive of JAX's, with rules of its own for `vmap` and for derivatives.
`custom_vmap` and `custom_jvp` would not do: `lax.scan` drops the latter on a first differentiation,
and the former has no reverse mode, so second derivatives through a scan would fail.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

#: This maps a flag that all points are ordinary, and arrays of one shape, to a tuple of such
#: arrays.
Elementwise = Callable[..., tuple[Any, ...]]
_CHUNK = 1 << 14


@contextlib.contextmanager
def leniently() -> Iterator[None]:
    """Use JAX's standard promotion, since the caller's strict rules are for its own code."""
    with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
        yield


def in_chunks(function: Elementwise, is_usual: Callable[..., Any], *arguments: Any) -> Any:
    """Return the function's results at arguments of one shape and type.

    `is_usual(*chunk)` says whether all points are ordinary, or gives None if that saves nothing.
    """
    return _ELEMENTWISE.bind(*arguments, function=function, is_usual=is_usual, results=1)


def _chunk_by_chunk(
    *arguments: Any, function: Elementwise, is_usual: Callable[..., Any], results: int
) -> tuple[Any, ...]:
    """Evaluate the function in chunks; or all at once, if the arrays are short or not on a CPU."""

    def of_chunk(chunk: Any) -> tuple[Any, ...]:
        with leniently():
            if (usual := is_usual(*chunk)) is None:
                return function(False, *chunk)
            ways = (functools.partial(function, known) for known in (True, False))
            return jax.lax.cond(usual, *ways, *chunk)

    size, shape = arguments[0].size, arguments[0].shape
    is_long = isinstance(size, int) and size > _CHUNK  # A symbolic size is no int.
    if not is_long or jax.default_backend() != "cpu":
        with leniently():
            return function(False, *arguments)
    rows = [jnp.pad(x.ravel(), (0, -size % _CHUNK), "edge").reshape(-1, _CHUNK) for x in arguments]
    return tuple(x.ravel()[:size].reshape(shape) for x in jax.lax.map(of_chunk, rows))


def _batched(arguments: Any, axes: Any, **terms: Any) -> tuple[Any, list[int]]:
    """Return the results under `vmap`, and their batch axes. The batch is one longer array."""
    pairs = zip(arguments, axes, strict=True)
    fronted = [x[None] if axis is None else jnp.moveaxis(x, axis, 0) for x, axis in pairs]
    found = _ELEMENTWISE.bind(*jnp.broadcast_arrays(*fronted), **terms)
    return found, [0] * len(found)


def _with_changes(
    state: Any, changes: Any, *, function: Elementwise, is_usual: Callable[..., Any], results: int
) -> tuple[list[Any], list[Any]]:
    """Return the results, and the change of each: Σ slope·(the change of an argument).

    The slopes are elementwise too, and so are treated alike, to any order.
    """
    moving = [i for i, change in enumerate(changes) if not isinstance(change, ad.Zero)]
    each = 1 + len(moving)
    found = _ELEMENTWISE.bind(
        *state, function=_with_slopes(function, moving), is_usual=is_usual, results=results * each
    )
    values, totals = [], []
    for first in range(0, len(found), each):
        value, *slopes = found[first : first + each]
        terms = (slope * changes[i] for slope, i in zip(slopes, moving, strict=True))
        values.append(value)
        totals.append(sum(terms, jnp.zeros_like(value)))
    return values, totals


def _with_slopes(function: Elementwise, moving: list[int]) -> Elementwise:
    """Return a function that gives each result and then its slopes in the `moving` arguments."""

    def extended(is_usual: bool, *arguments: Any) -> tuple[Any, ...]:
        def of_moving(*moved: Any) -> tuple[Any, ...]:
            changed = dict(zip(moving, moved, strict=True))
            return function(is_usual, *(changed.get(i, x) for i, x in enumerate(arguments)))

        values, pull_back = jax.vjp(of_moving, *(arguments[i] for i in moving))
        results = []
        for number, value in enumerate(values):
            seeds = tuple(jnp.full_like(value, i == number) for i in range(len(values)))
            results += [value, *pull_back(seeds)]
        return tuple(results)

    return extended


_ELEMENTWISE = Primitive("table_look_up")
_ELEMENTWISE.multiple_results = True
_ELEMENTWISE.def_impl(_chunk_by_chunk)
_ELEMENTWISE.def_abstract_eval(lambda first, *_, results, **__: [first] * results)
mlir.register_lowering(_ELEMENTWISE, mlir.lower_fun(_chunk_by_chunk, multiple_results=True))
batching.primitive_batchers[_ELEMENTWISE] = _batched
ad.primitive_jvps[_ELEMENTWISE] = _with_changes
