"""Numba's cache of machine code, made safe against whatever happens to it.

Numba keeps all the versions of a function under one index, which it writes before their data and
without a lock. It watches only the function's own file, ignores most options, and loads damaged
machine code as it is. So each version gets a name of its own, from all that decides its code, and
each data file gets a checksum. A cache that fails then costs only time.
"""

import contextlib
import hashlib
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .sources import source_digest

_LETTERS = 16  # A kernel's name has this many letters of the digest.
#: The settings in `numba.config` that change the machine code. Numba's own key leaves most out.
_NUMBA_SETTINGS = (
    *("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "DISABLE_INTEL_SVML"),
    *("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "LLVM_REFPRUNE_PASS", "LLVM_REFPRUNE_FLAGS"),
    *("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "EXTEND_VARIABLE_LIFETIMES", "DEBUG_NRT"),
)


def compile_through_cache(
    function: Callable[..., Any], signature: Any, options: dict[str, Any]
) -> Any:
    """Load a kernel for one signature, or compile it."""
    import numba
    from numba.core.errors import NumbaError

    digest = source_digest()
    for is_damaged in (False, True) if digest else ():
        try:
            named = _renamed(function, digest, signature, sorted(options.items()))
            kernel = numba.njit(cache=True, **options)(named)
            folder, pattern = Path(kernel.stats.cache_path), f"*{named.__qualname__[-_LETTERS:]}*"
            if is_damaged or not all(map(_is_intact, folder.glob(f"{pattern}.nbc"))):
                for path in folder.glob(f"{pattern}.nb[ic]"):
                    path.unlink(missing_ok=True)
            kernel.compile(signature)
        except NumbaError:
            raise
        except Exception:  # No folder, a full disk, or a damaged index, which can raise anything.
            continue
        _seal(kernel, folder, pattern)
        return kernel
    kernel = numba.njit(**options)(function)
    kernel.compile(signature)
    return kernel


def _renamed(function: Callable[..., Any], *decisive: object) -> Callable[..., Any]:
    """Return a copy of a function, named by a digest of `decisive`, Numba and the processor."""
    import numba
    from llvmlite.binding import get_host_cpu_name

    settings = [str(getattr(numba.config, name, None)) for name in _NUMBA_SETTINGS]
    machine = numba.__version__, settings, get_host_cpu_name()
    digest = hashlib.sha256(repr((function.__qualname__, decisive, machine)).encode()).hexdigest()[
        :_LETTERS
    ]
    copy = types.FunctionType(
        function.__code__, function.__globals__, function.__name__, closure=function.__closure__
    )
    copy.__qualname__ = f"{function.__qualname__}_{digest}"
    return copy


def _checksum(data: Path) -> bytes:
    return hashlib.sha256(data.read_bytes()).digest()


def _is_intact(data: Path) -> bool:
    seal = data.with_suffix(".sha256")
    return seal.is_file() and seal.read_bytes() == _checksum(data)


def _seal(kernel: Any, folder: Path, pattern: str) -> None:
    """Write the checksum of what has just been compiled, and let no other signature join it."""
    with contextlib.suppress(OSError):
        for data in folder.glob(f"{pattern}.nbc") if kernel.stats.cache_misses else ():
            data.with_suffix(".sha256").write_bytes(_checksum(data))
    with contextlib.suppress(AttributeError):  # This switch is private to Numba.
        kernel._cache.disable()
