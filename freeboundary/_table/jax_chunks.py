"""An elementwise JAX function and its derivatives, a chunk of points at a time.

On a CPU, the derivatives of a look-up store a hundred temporary arrays. In chunks those stay in the
processor's cache. A chunk whose points are all ordinary also skips the forms for the far field.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
from jax.custom_batching import custom_vmap
from jax.custom_derivatives import SymbolicZero

#: From whether the points are known to be ordinary, and arrays of one shape, a tuple of such
#: arrays.
Elementwise = Callable[..., tuple[Any, ...]]
_CHUNK = 1 << 14


@contextlib.contextmanager
def leniently() -> Iterator[None]:
    """The caller's strict rules of promotion are for its own code, and not for our formulas."""
    with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
        yield


def in_chunks(function: Elementwise, is_usual: Callable[..., Any]) -> Callable[..., Any]:
    """`is_usual` says whether all of some points are ordinary, or None if that saves nothing.

    The slopes are elementwise too, and so are treated alike, to any order.
    """

    @custom_vmap
    def evaluate(*arguments: Any) -> tuple[Any, ...]:
        return _chunk_by_chunk(function, is_usual, arguments)

    @evaluate.def_vmap
    def whole_batch(_size: int, _is_batched: list[bool], *arguments: Any) -> tuple[Any, Any]:
        with leniently():
            found = evaluate(*jnp.broadcast_arrays(*arguments))
        return found, (True,) * len(found)

    result = jax.custom_jvp(lambda *arguments: evaluate(*arguments))
    result.defjvp(functools.partial(_with_changes, function, is_usual), symbolic_zeros=True)
    return result


def _chunk_by_chunk(
    function: Elementwise, is_usual: Callable[..., Any], arguments: tuple[Any, ...]
) -> tuple[Any, ...]:
    """Or all at once, if the arrays are short or lie on another device."""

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


def _with_changes(
    function: Elementwise,
    is_usual: Callable[..., Any],
    state: tuple[Any, ...],
    changes: tuple[Any, ...],
) -> tuple[Any, Any]:
    """The results, and the change of each: Σ slope·(the change of an argument)."""
    moving = [i for i, change in enumerate(changes) if not isinstance(change, SymbolicZero)]
    found = in_chunks(_with_slopes(function, moving), is_usual)(*state)
    values, totals = [], []
    for first in range(0, len(found), 1 + len(moving)):
        value, *slopes = found[first : first + 1 + len(moving)]
        terms = (slope * changes[i] for slope, i in zip(slopes, moving, strict=True))
        values.append(value)
        totals.append(sum(terms, jnp.zeros_like(value)))
    return tuple(values), tuple(totals)


def _with_slopes(function: Elementwise, moving: list[int]) -> Elementwise:
    """Each result, followed by its slopes in the `moving` arguments. One pass finds them all."""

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
