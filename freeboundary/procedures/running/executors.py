"""The differences between executors: none, threads, processes and Dask.

Ctrl-C in a terminal reaches the whole process group. While a selection keeps a journal, its local
workers are therefore sheltered from the first one, so that they can finish the runs under way. A
second one stops them. Afterwards each gets its own handler back. No signal is ever blocked, as a
fork server would hand that on to every later pool.
"""

import contextlib
import math
import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from typing import Any, Protocol

from ..._support.threads import as_finished, cores
from ...errors import warn

# A cluster's workers are awaited for this many seconds, and polled this often.
_PATIENCE, _POLL = 30.0, 0.05
# All of a pool's workers are to be reached in the first of these seconds, and each is occupied for
# the second.
_VISITING, _VISIT = 10.0, 0.01


class Client(Protocol):
    """What is used of Dask's client."""

    def get_executor(self) -> Any:
        """Return the client as an executor of `concurrent.futures`."""


Pool = Executor | Client


class Workers:
    """An executor, a Dask client or None, behind one interface."""

    def __init__(self, pool: Pool | None) -> None:
        self.executor: Any = pool.get_executor() if hasattr(pool, "get_executor") else pool  # type: ignore[union-attr]
        if not (pool is None or hasattr(self.executor, "submit")):
            raise ValueError(f"executor must be an Executor or a Dask Client, not {pool!r:.60}")
        # Executors have no public way to tell their kind or size.
        self._dask: Any = getattr(self.executor, "_client", None)
        self._is_process_pool = isinstance(pool, ProcessPoolExecutor)

    @property
    def size(self) -> int:
        """How many jobs run at once."""
        if self._dask is not None:
            return self._dask_threads()
        return 1 if self.executor is None else getattr(self.executor, "_max_workers", 0) or cores()

    @property
    def capacity(self) -> float:
        """How many jobs to hand over at once. A process pool cannot call off those in its queue."""
        return self.size if self._is_process_pool else math.inf

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Start a job. Dask is told not to answer it from an earlier one, which may have failed."""
        if self._dask is not None:
            return self.executor.submit(function, *arguments, pure=False)
        return self.executor.submit(function, *arguments)

    def map(self, function: Callable[..., Any], jobs: Iterable[tuple[Any, ...]]) -> list[Any]:
        """Return the results of many jobs, which Ctrl-C may lose."""
        options = {} if self._dask is None else {"pure": False}
        futures = [self.executor.submit(function, *job, **options) for job in jobs]
        try:
            for future in as_finished(futures):
                future.result()  # The first error ends the wait.
            return [future.result() for future in futures]
        finally:
            for future in futures:
                future.cancel()

    def call_off(self, future: Future[Any]) -> bool:
        """Cancel a job that has not begun. Dask would cancel a running one too."""
        return self._dask is None and future.cancel()

    def are_alive(self, and_staffed: bool = False) -> bool:
        """Return whether results can still come: the cluster is open and, if asked, has workers."""
        if self._dask is None:
            return True
        try:
            return self._dask.status == "running" and (
                not and_staffed or bool(self._dask.nthreads())
            )
        except (OSError, RuntimeError):
            return False

    @contextlib.contextmanager
    def sheltered(self) -> Iterator[None]:
        """Keep the first Ctrl-C from the workers, the idle ones too: one's death breaks a pool."""
        try:
            if self._is_process_pool:
                self._visit_every_process(_shelter)
            elif self._dask is not None:
                self._dask.run(_shelter_neighbour, _group(), os.getpid(), on_error="ignore")
            yield
        finally:
            if self._is_process_pool:
                self._visit_every_process(_end_shelter)
            elif self._dask is not None and self.are_alive():
                self._dask.run(_end_shelter, on_error="ignore")

    def _visit_every_process(self, action: Callable[[], None]) -> None:
        """Run an action on each worker, by short jobs until each has taken one."""
        visited, deadline = set[int](), time.monotonic() + _VISITING
        with contextlib.suppress(BrokenExecutor):
            while len(visited) < self.size and (left := deadline - time.monotonic()) > 0:
                visits = [self.executor.submit(_visit, action) for _ in range(self.size)]
                done, late = wait(visits, left)
                for future in late:
                    future.cancel()
                visited |= {future.result() for future in done}

    def _dask_threads(self) -> int:
        """Return the cluster's threads, once the workers that were asked for have come."""
        cluster, deadline = self._dask.cluster, time.monotonic() + _PATIENCE
        wanted = len(getattr(cluster, "plan", ()))
        while len(threads := self._dask.nthreads()) < wanted and time.monotonic() < deadline:
            time.sleep(_POLL)
        total = max(1, sum(threads.values()))
        if len(threads) < max(wanted, 1):
            warn(
                f"the cluster has {len(threads)} workers so far, so jobs are planned for {total} at"
                " a time; wait for the workers, or give batch",
                UserWarning,
            )
        return total


class _Shelter:
    """A handler that lets one signal pass, and then puts back the one that it replaced."""

    def __init__(self) -> None:
        self._replaced = signal.signal(signal.SIGINT, self)

    def __call__(self, *_: object) -> None:
        signal.signal(signal.SIGINT, self._replaced)


def _shelter() -> None:
    if threading.current_thread() is threading.main_thread():
        handler = signal.getsignal(signal.SIGINT)
        if handler is not None and not isinstance(handler, _Shelter):
            _Shelter()


def _end_shelter() -> None:
    if isinstance(handler := signal.getsignal(signal.SIGINT), _Shelter):
        handler()


def _visit(action: Callable[[], None]) -> int:
    action()
    time.sleep(_VISIT)
    return os.getpid()


def _shelter_neighbour(group: tuple[str, int], caller: int) -> None:
    if _group() == group and os.getpid() != caller:
        _shelter()


def _group() -> tuple[str, int]:
    return socket.gethostname(), os.getpgrp() if hasattr(os, "getpgrp") else 0
