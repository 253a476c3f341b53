"""Progress bars that leave the host program alone."""

import functools
import threading
from typing import Any


def progress_bar(*arguments: Any, **options: Any) -> Any:
    """Return a bar of tqdm's, with its arguments."""
    return _bar_class()(*arguments, **options)


@functools.cache
def _bar_class() -> Any:
    """Return a subclass of tqdm's bar that starts no thread and makes no process lock.

    tqdm's own does both, even if it is hidden, and the lock fixes the start method of
    `multiprocessing`.
    """
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0

    Bar.set_lock(threading.RLock())
    return Bar
