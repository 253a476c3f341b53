"""The cache for what is solved on demand.

It holds only finished results, which nothing changes afterwards. Solving happens outside the lock,
so an interrupt loses the work in hand and nothing else, and two threads that want the same result
may both solve it. Every result is a function of its key alone, so no answer depends on what the
cache happens to hold.

`functools` counts entries and not bytes. The caches of `cachetools` count bytes, but keep an entry
in three structures, which Ctrl-C can leave at odds with each other.
"""

import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from .public import public

Result = TypeVar("Result")

#: The largest single solves, such as one with a delay, take about a quarter of this.
MOST_BYTES = 128_000_000
_BYTES_PER_OBJECT = 128  # About what Python spends on an array or a tuple, beside its contents.


class Cache:
    """Results by key, up to `most_bytes`. Those that have gone unused for longest are dropped."""

    def __init__(self, most_bytes: float = MOST_BYTES) -> None:
        self._most_bytes = most_bytes
        self.start_afresh()

    def start_afresh(self) -> None:
        """Empty the cache and take a new lock, so that a forked child does not wait on threads."""
        self._lock = threading.RLock()
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self.bytes = 0

    def clear(self) -> None:
        """Drop everything."""
        with self._lock:
            self._entries.clear()
            self.bytes = 0

    def get(self, key: Hashable) -> Any:
        """Return the result, or None."""
        with self._lock:
            entry = self._entries.get(key)
            if entry is None:
                return None
            self._entries.move_to_end(key)
            return entry[0]

    def put(self, key: Hashable, result: object) -> None:
        """Keep a finished result. An interrupt here can only make `bytes` too high."""
        size = _bytes_of(result)
        with self._lock:
            self.bytes += size
            self.bytes -= self._entries.pop(key, (None, 0))[1]
            self._entries[key] = result, size
            while self.bytes > self._most_bytes and len(self._entries) > 1:
                self.bytes -= self._entries.popitem(last=False)[1][1]

    def recall(self, key: Hashable, solve: Callable[[], Result]) -> Result:
        """Return the result for `key`, from `solve` unless it is held."""
        result = self.get(key)
        if result is None:
            result = solve()
            self.put(key, result)
        return result


def _bytes_of(result: object) -> int:
    """Return the bytes of the arrays within a result, through tuples, lists and attributes."""
    total, parts = 0, [result]
    while parts:
        part = parts.pop()
        if isinstance(part, np.ndarray):
            total += _BYTES_PER_OBJECT + part.nbytes
        elif isinstance(part, (tuple, list)):
            total += _BYTES_PER_OBJECT
            parts += part
        elif hasattr(part, "__dict__"):
            parts += vars(part).values()
    return total


#: The process's one cache. Only a `Solution` keeps its results to itself, so that they go with it.
SOLVED = Cache()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=SOLVED.start_afresh)


@public
def clear_cache() -> None:
    """Forget everything that has been solved on demand, and free its memory.

    A `SamplingProblem` with a horizon, a delay, looks or whole samples is solved when it is first
    asked about, and so are some indices. The results go into one cache for the process, of at most
    128 MB. No answer depends on what it holds. A `Solution` keeps its own results, for as long as
    it lives.

    See Also
    --------
    SamplingProblem : The main user of the cache.

    Examples
    --------
    >>> import freeboundary as fb
    >>> problem = fb.SamplingProblem(sigma=10, cost=1, horizon=5)
    >>> before = problem.value(0, 1)
    >>> fb.clear_cache()
    >>> problem.value(0, 1) == before
    True
    """
    SOLVED.clear()
