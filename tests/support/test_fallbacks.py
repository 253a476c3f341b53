"""What happens on a platform or with a library that lacks something."""

import queue
import time
from concurrent.futures import ThreadPoolExecutor

from freeboundary._support import threads


def test_no_wait_for_jobs_is_endless(monkeypatch):
    """On Windows before Python 3.14, Ctrl-C cannot end a wait that has no timeout."""
    timeouts = []

    class Watched(queue.SimpleQueue):
        def get(self, timeout):
            timeouts.append(timeout)
            return super().get(timeout=timeout)

    monkeypatch.setattr(queue, "SimpleQueue", Watched)
    assert threads.parallel_map(time.sleep, [0.25, 0.0]) == [None, None]
    assert len(timeouts) > 2 and max(timeouts) < 1


def test_nor_is_a_wait_for_a_pool(monkeypatch):
    timeouts, wait = [], threads.wait
    monkeypatch.setattr(threads, "wait", lambda *x: timeouts.append(x[1]) or wait(*x))
    with ThreadPoolExecutor(1) as pool:
        assert len(list(threads.as_finished([pool.submit(time.sleep, 0.25)]))) == 1
    assert timeouts and max(timeouts) < 1
