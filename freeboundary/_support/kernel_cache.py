"""Numba's own `cache=True`, with what its tests show to be needed around it.

- Numba watches only a kernel's own file, and not its helpers, nor the tables that it holds as
  constants. So a kernel's name carries a digest of all the package's files.
- It numbers a function's signatures without a lock, so two processes can swap them. So the
  signature goes into the name too, and each name has only one.
- It raises an error on a full disk, a damaged index, or no folder that it may write to. The kernel
  is then compiled without a cache.
"""

import hashlib
import os
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .files import require_writable

_PACKAGE = Path(__file__).parents[1]
_FILES = *_PACKAGE.rglob("*.py"), *_PACKAGE.glob("_tables/*.h5"), *_PACKAGE.glob("../tables/*.h5")
#: These are noted before any table is read, so that a later rebuild cannot be taken for this one.
_STAMPS = sorted((str(path), path.stat().st_mtime_ns, path.stat().st_size) for path in _FILES)


def compile_through_cache(
    function: Callable[..., Any], signature: Any, options: dict[str, Any]
) -> Any:
    """Load a kernel for one signature, or compile it."""
    import numba
    from numba.core.errors import NumbaError

    named = types.FunctionType(
        function.__code__, function.__globals__, closure=function.__closure__
    )
    digest = hashlib.sha256(repr((_STAMPS, signature, sorted(options.items()))).encode())
    named.__qualname__ = f"{function.__qualname__}_{digest.hexdigest()[:16]}"
    try:
        folder = os.environ.get("NUMBA_CACHE_DIR") or Path(function.__code__.co_filename).parent
        # Windows calls any folder writable, and Numba would then try it for ever.
        if os.access(folder, os.W_OK):
            require_writable(folder)
        kernel = numba.njit(cache=True, **options)(named)
        kernel.compile(signature)
    except NumbaError:
        raise
    except Exception:  # A damaged index can raise anything.
        kernel = numba.njit(**options)(function)
        kernel.compile(signature)
    return kernel
