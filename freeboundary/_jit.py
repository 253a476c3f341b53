"""Numba on demand.

Kernels are plain Python functions. `compiled` turns one into machine code when it is first
needed, so importing the package does not import Numba, and small jobs run the same source in
the interpreter.
"""

import functools
import hashlib
import os
import threading
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

# What Python calls, and a maker of what compiled code runs in its place.
_unregistered: list[tuple[Callable[..., Any], Callable[[], Callable[..., Any]]]] = []
_lock = threading.RLock()
_kernels: dict[tuple[Callable[..., Any], Any], Any] = {}


def jitable(function: Function) -> Function:
    """Mark a function as callable from compiled kernels as well as from Python.

    It may not allocate arrays.
    """
    return compile_as(function, function)


def compile_as(function: Function, stand_in: Callable[..., Any]) -> Function:
    """Let kernels call a `function` that Numba cannot compile, by running `stand_in` instead."""
    _unregistered.append((function, lambda: stand_in))
    return function


def scipy_special(function: Function) -> Function:
    """Let kernels call a wrapper of the two-argument SciPy special function of the same name."""

    def link() -> Callable[..., Any]:
        from llvmlite.binding import add_symbol
        from numba import types as t
        from numba.extending import get_cython_function_address
        from scipy.special import cython_special

        name, symbol = function.__name__, f"freeboundary_{function.__name__}"
        if name not in cython_special.__pyx_capi__:
            name = f"__pyx_fuse_0{name}"  # The version for doubles.
        # By name and not by address, so that a kernel that calls it can be cached.
        add_symbol(symbol, get_cython_function_address(cython_special.__name__, name))
        external = t.ExternalFunction(symbol, t.float64(t.float64, t.float64, t.intc))
        return lambda a, b: external(a, b, 0)

    _unregistered.append((function, link))
    return function


def compiled(function: Callable[..., Any], signature: Any = None) -> Any:
    """Return `function` as a Numba kernel that releases the GIL."""
    with _lock:
        if (function, signature) not in _kernels:
            _kernels[function, signature] = _compile(function, signature)
        return _kernels[function, signature]


def forget(function: Callable[..., Any]) -> None:
    """Drop the kernels of a user's function: they hold its globals as they were when compiled."""
    with _lock:
        for key in [key for key in _kernels if key[0] is function and not _is_ours(function)]:
            del _kernels[key]


def cores() -> int:
    """The number of threads to use: NUMBA_NUM_THREADS if set, else the available cores."""
    if os.environ.get("NUMBA_NUM_THREADS", "").isdigit():
        return max(1, int(os.environ["NUMBA_NUM_THREADS"]))
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _compile(function: Callable[..., Any], signature: Any) -> Any:
    import numba

    while _unregistered:
        called, make = _unregistered.pop()
        _register(called, make())
    jit: Any = functools.partial(numba.njit, signature, nogil=True, error_model="numpy")
    if not _is_ours(function):
        return jit(boundscheck=True)(function)
    if signature is not None:  # Our rules and their loop. They do not allocate.
        jit = functools.partial(jit, _nrt=False)
    try:
        return jit(cache=True)(_versioned(function))
    except (RuntimeError, OSError):  # Nowhere for a cache, as in a read-only install with no home.
        return jit()(function)


def _is_ours(function: Callable[..., Any]) -> bool:
    return str(getattr(function, "__module__", "")).startswith(f"{__package__}.")


def _register(function: Callable[..., Any], source: Callable[..., Any]) -> None:
    from numba.extending import overload

    # No reference counting: it would cost more than a small helper's arithmetic.
    options = {"error_model": "numpy", "_nrt": False, "forceinline": True}
    overload(function, jit_options=options, strict=False)(lambda *args, **kwargs: source)


def _versioned(function: Callable[..., Any]) -> Callable[..., Any]:
    """Rename a kernel after its helpers' source: Numba's cache only watches the kernel's file."""
    copy = types.FunctionType(function.__code__, function.__globals__, function.__name__)
    copy.__qualname__ = f"{function.__qualname__}_{_helpers_digest()}"
    return copy


@functools.cache
def _helpers_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"@jitable" in text)).hexdigest()[:8]
