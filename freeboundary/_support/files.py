"""Writing a file so that a failure leaves the old one whole."""

import contextlib
import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from pathlib import Path

_NEW_FILE, _ANY_WRITE = 0o666, 0o222


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary name beside `path`, and rename it to `path` once the block succeeds."""
    target = Path(os.path.expanduser(path)).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: the folder {target.parent} does not exist")
    if target.exists() and not target.is_file():
        raise OSError(f"cannot write {path}: it is a folder or a device, not a file")
    mode = stat.S_IMODE(target.stat().st_mode) if target.exists() else _NEW_FILE
    if target.exists() and not (mode & _ANY_WRITE and os.access(target, os.W_OK)):
        raise PermissionError(f"cannot write {path}: it is read-only")
    # The temporary name is short, as the target's may be as long as any. The file takes the
    # target's mode, so nobody new can read it meanwhile.
    temporary = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        temporary.touch(mode | stat.S_IRUSR | stat.S_IWUSR, exist_ok=False)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def require_writable(folder: str | os.PathLike[str]) -> None:
    """Raise an OSError unless a file can be made in a folder.

    `tempfile` would try for ever on Windows, where it takes a refusal for a name that is in use.
    """
    probe = Path(folder) / f".{secrets.token_hex(8)}.tmp"
    probe.touch(exist_ok=False)
    probe.unlink()
