"""Work on several cores that Ctrl-C can stop."""

import collections
import contextlib
import contextvars
import os
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import TypeVar

import numpy as np

from .progress import progress_bar

Item = TypeVar("Item")
Result = TypeVar("Result")

_worker = threading.local()
_LONGEST_WAIT = 0.1  # Ctrl-C may be heard this many seconds late.


class Halted(BaseException):
    """The end of a job that is no longer wanted. Like Ctrl-C, it passes `except Exception`."""


def cores() -> int:
    """Return the number of threads to use: NUMBA_NUM_THREADS if set, else the available cores."""
    if os.environ.get("NUMBA_NUM_THREADS", "").isdigit():
        return max(1, int(os.environ["NUMBA_NUM_THREADS"]))
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def halt_flag() -> np.ndarray:
    """Return an array of one boolean, which is set once this thread's work is not wanted."""
    return getattr(_worker, "halt", np.zeros(1, bool))


def checkpoint() -> None:
    """End this thread's job if it is no longer wanted. Long jobs call this often."""
    if halt_flag()[0]:
        raise Halted


def parallel_map(
    function: Callable[[Item], Result], items: Iterable[Item], unit: str = ""
) -> list[Result]:
    """Return `function` of each item. An error or Ctrl-C halts the other jobs at checkpoints.

    If the jobs have a `unit` and take long, a terminal shows their progress.
    """
    items = list(items)
    if len(items) < 2 or hasattr(_worker, "halt"):  # The cores are then already shared out.
        return list(map(function, items))
    return _on_threads(function, items, unit)


def aside(job: Callable[[], Result]) -> Result:
    """Run a job on another thread, because Ctrl-C can be lost in the callbacks of a compilation."""
    return job() if hasattr(_worker, "halt") else _on_threads(lambda _: job(), [None], "")[0]


def as_finished(futures: Iterable[Future[Result]]) -> Iterator[Future[Result]]:
    """Yield each future once it is done, as `concurrent.futures.as_completed` does.

    That waits without a timeout, which Ctrl-C cannot end on Windows before Python 3.14.
    """
    pending = set(futures)
    while pending:
        done, pending = wait(pending, _LONGEST_WAIT, FIRST_COMPLETED)
        yield from done


def _on_threads(function: Callable[[Item], Result], items: list[Item], unit: str) -> list[Result]:
    """Share the items among plain threads. A pool refuses work once the main thread has ended.

    They report through a SimpleQueue. Ctrl-C can leave a Future locked, and its worker stuck on it.
    """
    halt, hidden, context = np.zeros(1, bool), None if unit else True, contextvars.copy_context()
    waiting, results = collections.deque(enumerate(items)), {}
    reports: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()

    def work() -> None:
        _worker.halt = halt
        with contextlib.suppress(IndexError):  # No item is left.
            while not halt[0]:
                index, item = waiting.popleft()
                try:
                    results[index] = context.copy().run(function, item)
                    reports.put(None)
                except BaseException as error:
                    reports.put(error)

    def next_report() -> BaseException | None:
        while True:
            with contextlib.suppress(queue.Empty):
                return reports.get(timeout=_LONGEST_WAIT)

    threads = [threading.Thread(target=work) for _ in range(min(cores(), len(items)))]
    try:
        for thread in threads:
            thread.start()
        done = (next_report() for _ in items)
        for failure in progress_bar(
            done, total=len(items), unit=f" {unit}", delay=2, leave=False, disable=hidden
        ):
            if failure is not None:
                raise failure
        for thread in threads:
            thread.join()
        return [results[index] for index in range(len(items))]
    finally:
        halt[0] = True
