"""Which version of the package's own files is running, for the names in Numba's cache."""

import contextlib
import functools
import hashlib
import os
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def _stamps() -> list[tuple[str, int, int]]:
    """Return the path, time and size of all that a kernel may hold: the modules, and the tables."""
    found = []
    for root in (_PACKAGE, _PACKAGE.parent / "tables")[: 2 - (_PACKAGE / "_tables").is_dir()]:
        for folder, folders, names in os.walk(root):
            folders[:] = [name for name in folders if name != "__pycache__"]
            for path in (os.path.join(folder, x) for x in names if x.endswith((".py", ".h5"))):
                with contextlib.suppress(OSError):
                    status = os.stat(path)
                    found.append((path, status.st_mtime_ns, status.st_size))
    return sorted(found)


#: Reading the files themselves would slow down every import.
_AT_IMPORT = _stamps()


def source_digest() -> str | None:
    """Return a digest of those files, or None if any has changed since the package was imported.

    The program may then run a mixture of two versions, which no cache must learn or serve.
    """
    try:
        digest = _digest()
    except OSError:
        return None
    return digest if _stamps() == _AT_IMPORT else None


@functools.cache
def _digest() -> str:
    contents = (Path(path).read_bytes() for path, _, _ in _AT_IMPORT)
    return hashlib.sha256(b"".join(contents)).hexdigest()
