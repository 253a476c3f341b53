"""An elementwise JAX function and its derivatives, a chunk of points at a time.

On a CPU, the derivatives of a look-up store a hundred temporary arrays. In chunks those stay in the
processor's cache, and a million gradients take little over half as long.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.custom_batching import custom_vmap
from jax.custom_derivatives import SymbolicZero

Elementwise = Callable[[Any, Any], Any]  # Of two arrays of one shape.

_CHUNK = 1 << 14


def in_chunks(function: Elementwise) -> Elementwise:
    """Each slope is elementwise too, and so is treated alike, to any order."""

    @custom_vmap
    def evaluate(w: Any, s: Any) -> Any:
        if w.size <= _CHUNK or jax.default_backend() != "cpu":
            return function(w, s)
        rows = [jnp.pad(x.ravel(), (0, -x.size % _CHUNK)).reshape(-1, _CHUNK) for x in (w, s)]
        return jax.lax.map(lambda row: function(*row), rows).ravel()[: w.size].reshape(w.shape)

    @evaluate.def_vmap
    def whole_batch(_size: int, _is_batched: list[bool], w: Any, s: Any) -> tuple[Any, bool]:
        return evaluate(*jnp.broadcast_arrays(w, s)), True

    def with_change(state: tuple[Any, Any], changes: tuple[Any, Any]) -> tuple[Any, Any]:
        terms = [
            in_chunks(_slope(function, argument))(*state) * change
            for argument, change in enumerate(changes)
            if not isinstance(change, SymbolicZero)
        ]
        value = result(*state)
        return value, sum(terms, jnp.zeros_like(value))

    result = jax.custom_jvp(lambda w, s: evaluate(w, s))
    result.defjvp(with_change, symbolic_zeros=True)
    return result


def _slope(function: Elementwise, argument: int) -> Elementwise:
    def slope(w: Any, s: Any) -> Any:
        if argument == 0:
            return jax.jvp(lambda x: function(x, s), (w,), (jnp.ones_like(w),))[1]
        return jax.jvp(lambda x: function(w, x), (s,), (jnp.ones_like(s),))[1]

    return slope
