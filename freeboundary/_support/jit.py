"""Numba on demand.

Kernels are plain Python functions. `compiled` turns one into machine code when it is first
needed, so importing the package does not import Numba, and small jobs run the same source in
the interpreter. With NUMBA_DISABLE_JIT=1 they all do.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from .kernel_cache import compile_through_cache
from .reference_counting import without_reference_counting
from .threads import checkpoint

Function = TypeVar("Function", bound=Callable[..., Any])

#: Division by zero gives inf, as in NumPy. Of the fast-math flags, only fused multiply-adds are on.
_ARITHMETIC = {"error_model": "numpy", "fastmath": {"contract"}}

#: What Numba has yet to be told. The lock is never held during a compilation.
_pending: list[Callable[[], object]] = []
_pending_lock = threading.RLock()

#: Loading the first kernel takes about this many seconds, even from the cache.
_SECONDS_TO_START = 0.5
_seconds_forgone = 0.0


def kernels_pay(seconds_saved: float) -> bool:
    """Return whether to run a job as a kernel, which would save this much time once it is loaded.

    Small jobs stay in Python until they have together lost as much time as the loading takes.
    """
    global _seconds_forgone
    _seconds_forgone += seconds_saved
    return _seconds_forgone >= _SECONDS_TO_START


def jitable(function: Function) -> Function:
    """Mark a function as callable from kernels as well as from Python.

    It may not allocate arrays.
    """
    return compile_from(lambda: function)(function)


def compile_from(make: Callable[[], Callable[..., Any]]) -> Callable[[Function], Function]:
    """Let kernels call a function that Numba cannot compile, by running `make()` in its place."""

    def mark(function: Function) -> Function:
        _pending.append(functools.partial(_overload, function, functools.cache(make)))
        return function

    return mark


def register() -> None:
    """Tell Numba about the functions that were marked since the last call."""
    import numba  # noqa: F401, so that no thread waits for this import while it holds the lock.

    with _pending_lock:
        while _pending:
            _pending.pop()()


def is_disabled() -> bool:
    """Return whether NUMBA_DISABLE_JIT has kernels run in the interpreter."""
    import numba

    return bool(numba.config.DISABLE_JIT)


@functools.cache
def compiled(
    function: Callable[..., Any],
    allocates: bool = False,
    fused: bool = True,
    variant: object = None,
) -> Any:
    """Return one of our functions as a cached kernel that releases the GIL.

    It is compiled for the types of its first call, so each set of types is a `variant`. Without
    `fused` multiply-adds, it rounds exactly as NumPy does.
    """
    kernel = None

    def call(*arguments: Any) -> Any:
        nonlocal kernel
        if kernel is None:
            import numba

            signature = tuple(map(numba.typeof, arguments))
            kernel = cached_kernel(function, signature, allocates, fused)
        return kernel(*arguments)

    return function if is_disabled() else call


@functools.cache
def cached_kernel(
    function: Callable[..., Any], signature: Any, allocates: bool = False, fused: bool = True
) -> Any:
    """Load a kernel from Numba's cache, or compile it. A cache that fails only costs time."""
    register()
    options = _options(allocates) | ({} if fused else {"fastmath": False})
    return compile_through_cache(function, signature, options)


def users_kernel(function: Callable[..., Any], signature: Any = None) -> Any:
    """Return a user's function as a kernel, uncached because Numba freezes its globals."""
    import numba

    register()
    return numba.njit(signature, boundscheck=True, **_options(allocates=True))(function)


def inlined_kernel(function: Callable[..., Any]) -> Any:
    """Return a closure of ours as a kernel for other kernels to call, the user's among them."""
    import numba

    register()
    return numba.njit(forceinline=True, **_options(allocates=False))(function)


def _options(allocates: bool) -> dict[str, Any]:
    return {"nogil": True, **_ARITHMETIC, **({} if allocates else without_reference_counting())}


def _overload(function: Callable[..., Any], make: Callable[[], Callable[..., Any]]) -> None:
    from numba.extending import overload

    # Have Numba inline `make()` for a function, with the calling kernel's `fastmath`.
    options = {"error_model": "numpy", **without_reference_counting(), "forceinline": True}
    overload(function, jit_options=options, strict=False)(lambda *args, **kwargs: make())


def _let_ctrl_c_end_compilations() -> None:
    """Let a halted job leave a compilation between two passes, as one takes seconds."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            checkpoint()

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:run_pass", Listener())


_pending.append(_let_ctrl_c_end_compilations)
