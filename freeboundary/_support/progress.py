"""Progress bars that leave the host program alone."""

import functools
import threading
from typing import Any


def progress_bar(*arguments: Any, **options: Any) -> Any:
    """A bar of tqdm's, with its arguments."""
    return _bar_class()(*arguments, **options)


@functools.cache
def _bar_class() -> Any:
    """Even if it is hidden, tqdm's own starts a thread that never ends, and makes a process lock.

    That lock fixes the start method of `multiprocessing`.
    """
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0

    Bar.set_lock(threading.RLock())
    return Bar
