"""Numba on demand.

Kernels are plain Python functions. `compiled` turns one into machine code when it is first
needed, so importing the package does not import Numba, and small jobs run the same source in
the interpreter.
"""

import contextlib
import functools
import hashlib
import importlib
import os
import sys
import threading
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from ._threads import checkpoint

Function = TypeVar("Function", bound=Callable[..., Any])
Structure = TypeVar("Structure", bound=type)

# What Python calls, and a maker of what compiled code runs in its place.
_unregistered: list[tuple[Callable[..., Any], Callable[[], Callable[..., Any]]]] = []
_marked: set[Callable[..., Any]] = set()
_preparations: list[Callable[[], object]] = []  # Due before a kernel is compiled or loaded.
_lock = threading.RLock()
_kernels: dict[tuple[Callable[..., Any], Any], Any] = {}
_ARITHMETIC = {"error_model": "numpy", "fastmath": {"contract"}}  # Fused multiply-adds only.
_OPTIONS = {"nogil": True, **_ARITHMETIC}
_held_for_fork: list[Any] = []


def jitable(function: Function) -> Function:
    """Mark a function as callable from compiled kernels as well as from Python.

    It may not allocate arrays.
    """
    _marked.add(function)
    return compile_as(function, function)


def compile_as(function: Function, stand_in: Callable[..., Any]) -> Function:
    """Let kernels call a `function` that Numba cannot compile, by running `stand_in` instead."""
    _unregistered.append((function, lambda: stand_in))
    return function


def compile_from(make: Callable[[], Callable[..., Any]]) -> Callable[[Function], Function]:
    """Like `compile_as`, for a stand-in that is dear to make, and so is made only when needed."""

    def mark(function: Function) -> Function:
        _unregistered.append((function, make))
        return function

    return mark


def record(structure: Structure) -> Structure:
    """Let kernels read and write the fields of a ctypes structure, which is quick in Python too."""
    structure.data = property(memoryview)  # type: ignore[attr-defined]  # Where Numba looks.
    _preparations.append(functools.partial(_register_record, structure))
    return structure


def scipy_special(function: Function) -> Function:
    """Let kernels call a wrapper of the two-argument SciPy special function of the same name."""

    def link() -> None:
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
        compile_as(function, lambda a, b: external(a, b, 0))

    _preparations.append(link)  # A kernel from the cache needs the symbol too.
    return function


def register() -> None:
    """Tell Numba about the functions that were marked since the last call.

    Numba calls this too, through the `numba_extensions` entry point.
    """
    with _lock:
        _register_address_of()
        _register_checkpoints()
        while _preparations:
            _preparations.pop()()
        while _unregistered:
            called, make = _unregistered.pop()
            _register(called, functools.cache(make))


def compiled(function: Callable[..., Any], signature: Any = None, allocates: bool = False) -> Any:
    """Return `function` as a Numba kernel that releases the GIL."""
    with _lock:
        if (function, signature) not in _kernels:
            _kernels[function, signature] = _compile(function, signature, allocates)
        return _kernels[function, signature]


def address_of(value: Any) -> Any:
    """In a kernel, a pointer to a copy of a tuple, for `by_address`. In Python, the tuple."""
    return value


def _value_at(address: Any) -> Any:
    return address


def by_address(function: Callable[..., Any], signature: Any) -> Any:
    """A kernel that takes the address of `function`'s argument: a long tuple is dear to pass."""
    with _lock:
        if (function, signature) not in _kernels:
            plain = getattr(function, "py_func", function)
            ours = plain in _marked
            inner = plain if ours else _compile(plain, None, True)

            def call(address: Any) -> Any:
                return inner(_value_at(address))

            call.__qualname__ = getattr(plain, "__name__", "call")
            call.__module__ = __name__ if ours else "__main__"
            _kernels[function, signature] = _compile(call, signature, False)
        return _kernels[function, signature]


def for_users(function: Callable[..., Any]) -> Any:
    """A closure of ours as a kernel for other people's kernels to call."""
    import numba

    register()
    return numba.njit(forceinline=True, _nrt=False, **_OPTIONS)(function)


def forget(function: Callable[..., Any]) -> None:
    """Drop the kernels of a user's function: they hold its globals as they were when compiled."""
    with _lock:
        for key in [key for key in _kernels if key[0] is function and not _is_ours(function)]:
            del _kernels[key]


def _compile(function: Callable[..., Any], signature: Any, allocates: bool) -> Any:
    import numba

    register()
    if not _is_ours(function):
        return numba.njit(signature, boundscheck=True, _nrt=allocates, **_OPTIONS)(function)
    kernel = numba.njit(_nrt=allocates, **_OPTIONS)(_versioned(function))
    with contextlib.suppress(RuntimeError, OSError):  # Nowhere for it, as in a read-only install.
        kernel._cache = _dispensable_cache(kernel.py_func)
    if signature is not None:
        kernel.compile(signature)
        kernel.disable_compile()
    return kernel


def _dispensable_cache(function: Callable[..., Any]) -> Any:
    """Numba's cache, except that a damaged file or a full disk only costs a compilation."""
    from numba.core.caching import FunctionCache

    class Cache(FunctionCache):
        def load_overload(self, *arguments: Any) -> Any:
            try:
                return super().load_overload(*arguments)
            except Exception:  # Unpickling damaged bytes can raise anything.
                with contextlib.suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, *arguments: Any) -> None:
            with contextlib.suppress(Exception):
                super().save_overload(*arguments)

    return Cache(function)


def _is_ours(function: Callable[..., Any]) -> bool:
    return str(getattr(function, "__module__", "")).startswith(f"{__package__}.")


def _register(function: Callable[..., Any], make: Callable[[], Callable[..., Any]]) -> None:
    from numba.extending import overload

    # No reference counting: it would cost more than a small helper's arithmetic.
    options = {**_ARITHMETIC, "_nrt": False, "forceinline": True}
    overload(function, jit_options=options, strict=False)(lambda *args, **kwargs: make())


@functools.cache
def _register_address_of() -> None:
    from numba import extending
    from numba import types as t
    from numba.core.cgutils import alloca_once_value

    # Numba's own pointers would copy a record, and not refer to it. Hence the casts.
    def store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = alloca_once_value(builder, arguments[0])
        return builder.bitcast(pointer, context.get_value_type(signature.return_type))

    def load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.get_value_type(signature.return_type)
        return builder.load(builder.bitcast(arguments[0], kind.as_pointer()))

    extending.type_callable(address_of)(lambda context: lambda value: t.CPointer(value))
    extending.type_callable(_value_at)(lambda context: lambda address: address.dtype)
    extending.lower_builtin(address_of, t.BaseTuple)(store)
    extending.lower_builtin(_value_at, t.CPointer)(load)


@functools.cache
def _register_checkpoints() -> None:
    """Let a job that has been halted leave a compilation, between two of its passes."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            checkpoint()

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:run_pass", Listener())


def _register_record(structure: Any) -> None:
    import numba
    import numpy as np

    kind = numba.from_dtype(np.dtype(structure))
    numba.extending.typeof_impl.register(structure)(lambda value, context: kind)


def _versioned(function: Callable[..., Any]) -> Callable[..., Any]:
    """Rename a kernel after the package's source: Numba's cache only watches its own file."""
    parts = function.__code__, function.__globals__, function.__name__
    copy = types.FunctionType(*parts, closure=function.__closure__)
    copy.__qualname__ = f"{function.__qualname__}_{_source_digest()}"
    return copy


@functools.cache
def _source_digest() -> str:
    package = Path(__file__).parent  # Kernels hold constants from any module, and the tables.
    tables = [*package.glob("_tables/*.h5")] or package.parent.glob("tables/*.h5")
    sources = (path.read_bytes() for path in sorted([*package.rglob("*.py"), *tables]))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:8]


def _before_fork() -> None:
    """Wait for any compilation. A child would inherit its locks without the thread to free them."""
    _lock.acquire()
    _held_for_fork.append(_lock)
    if "numba.core.compiler_lock" in sys.modules:
        _held_for_fork.append(sys.modules["numba.core.compiler_lock"].global_compiler_lock)
        _held_for_fork[-1].acquire()


def _after_fork() -> None:
    for _ in range(len(_held_for_fork)):
        _held_for_fork.pop().release()


if hasattr(os, "register_at_fork"):
    # Hooks run last to first, and a compilation needs the lock that this module's hook takes.
    importlib.import_module("logging")
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork
    )
