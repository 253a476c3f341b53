"""The cache for what is solved on demand.

It holds only finished results, which nothing changes afterwards. Solving happens outside the lock,
so an interrupt loses the work in hand and nothing else, and two threads that want the same result
may both solve it. Every result is a function of its key alone, so no answer depends on what the
cache happens to hold.
"""

import contextlib
import os
import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache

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
        self._entries: Any = LRUCache(self._most_bytes, _bytes_of)

    def get(self, key: Hashable) -> Any:
        """Return the result, or None."""
        with self._lock:
            return self._entries.get(key)

    def put(self, key: Hashable, result: object) -> None:
        """Keep a finished result, unless it alone is too large."""
        with self._lock:
            entries, self._entries = self._entries, LRUCache(self._most_bytes, _bytes_of)
            # Ctrl-C can leave an LRUCache at odds with itself, and then the empty one stays.
            with contextlib.suppress(ValueError):
                entries[key] = result
            self._entries = entries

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

    A `SamplingProblem` with a horizon, a delay or looks is solved when it is first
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
    SOLVED.start_afresh()
