"""Handing a compiled rule the address of its state, with a few lines of LLVM.

The loop calls its rules through pointers, so that each is compiled once for all pairs. By value,
each call would copy the state's 140 words. `python -m benchmarks machinery` measures what the
address saves, and `docs/performance.md` has the figure. On a Numba without the private helper that
is used here, the state goes by value, and only time is lost.
"""

import functools
from collections.abc import Callable
from typing import Any


def handle_of(state: Any) -> Any:
    """Return the state or, in a kernel, a pointer to a copy that shares its arrays."""
    return state


def _state_at(handle: Any) -> Any:
    return handle


def taking_handle(rule: Callable[..., Any]) -> Callable[..., Any]:
    """Return a rule that kernels can call, as a function of the state's handle."""

    def call(handle: Any) -> Any:
        return rule(_state_at(handle))

    call.__qualname__ = getattr(rule, "__name__", "call")  # It names the file in Numba's cache.
    return call


def handle_type(state_type: Any) -> Any:
    """Return the Numba type of what `handle_of` gives."""
    from numba import types

    return types.CPointer(state_type) if _register() else state_type


@functools.cache
def _register() -> bool:
    """Teach Numba the two conversions, and return whether a handle is a pointer."""
    from numba import extending, types

    try:
        from numba.core.cgutils import alloca_once_value
    except ImportError:
        for same in (handle_of, _state_at):
            extending.type_callable(same)(lambda context: lambda state: state)
            extending.lower_builtin(same, types.BaseTuple)(_unchanged)
        return False

    # Numba's own pointers would copy a record, and not refer to it. Hence the casts.
    def store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = alloca_once_value(builder, *arguments)
        return builder.bitcast(pointer, context.get_value_type(signature.return_type))

    def load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.get_value_type(signature.return_type)
        state = builder.load(builder.bitcast(*arguments, kind.as_pointer()))
        return _unchanged(context, builder, signature, [state])

    extending.type_callable(handle_of)(lambda context: lambda state: types.CPointer(state))
    extending.type_callable(_state_at)(lambda context: lambda handle: handle.dtype)
    extending.lower_builtin(handle_of, types.BaseTuple)(store)
    extending.lower_builtin(_state_at, types.CPointer)(load)
    return True


def _unchanged(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Return the state as it is, with a reference of the caller's own where those are counted."""
    (state,) = arguments
    if context.enable_nrt:
        context.nrt.incref(builder, signature.return_type, state)
    return state
