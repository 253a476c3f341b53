"""What happens on a platform or with a library that lacks something."""

import time

from freeboundary._support import threads


def test_no_wait_for_jobs_is_endless(monkeypatch):
    """On Windows before Python 3.14, Ctrl-C cannot end a wait that has no timeout."""
    timeouts, wait = [], threads.wait
    monkeypatch.setattr(threads, "wait", lambda *x: timeouts.append(x[1]) or wait(*x))
    assert threads.parallel_map(time.sleep, [0.25, 0.0]) == [None, None]
    assert len(timeouts) > 2 and max(timeouts) < 1
