"""What happens on a platform or with a library that lacks something."""

import subprocess
import sys
import time

from freeboundary._support import threads


def test_no_wait_for_jobs_is_endless(monkeypatch):
    """On Windows before Python 3.14, Ctrl-C cannot end a wait that has no timeout."""
    timeouts, wait = [], threads.wait
    monkeypatch.setattr(threads, "wait", lambda *x: timeouts.append(x[1]) or wait(*x))
    assert threads.parallel_map(time.sleep, [0.25, 0.0]) == [None, None]
    assert len(timeouts) > 2 and max(timeouts) < 1


def test_a_renamed_special_function_is_called_through_python():
    program = """
import numba.extending, scipy.special
def absent(*names):
    raise ValueError(names)
numba.extending.get_cython_function_address = absent
from freeboundary._support.jit import users_kernel
from freeboundary.procedures.beliefs.normal.information import stdtr
assert users_kernel(lambda z: stdtr(3.0, z))(0.7) == scipy.special.stdtr(3, 0.7)
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
