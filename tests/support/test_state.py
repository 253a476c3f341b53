"""Nothing that is left behind, by an interrupt or by us, may spoil the host or a later answer."""

import itertools
import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import freeboundary as fb
from freeboundary._support import threads
from freeboundary._support.cache import Cache

PROBLEMS = {
    "delay": {"discount_rate": 0.01, "delay": 20},
    "horizon": {"cost": 0.01, "horizon": 40},
    "looks": {"cost": 0.01, "looks": [10, 20, 30]},
    "whole": {"cost": 0.02, "horizon": 30},
}


def answer(kind):
    return fb.SamplingProblem(1, discrete=kind == "whole", **PROBLEMS[kind]).bounds(
        np.array([3, 8, 20])
    )


def interrupted(kind, at):
    """Whether there was a checkpoint with this number, at which Ctrl-C then came."""
    calls = itertools.count()

    def profile(frame, event, _):
        if event == "call" and frame.f_code is threads.checkpoint.__code__ and next(calls) == at:
            raise KeyboardInterrupt

    sys.setprofile(profile)
    try:
        answer(kind)
    except KeyboardInterrupt:
        return True
    finally:
        sys.setprofile(None)
    return False


@pytest.mark.parametrize("kind", PROBLEMS)
def test_an_interrupt_at_each_checkpoint_leaves_later_answers_right(kind):
    fb.clear_cache()
    expected = answer(kind)
    for at in itertools.count():
        fb.clear_cache()
        if not interrupted(kind, at):
            break
        np.testing.assert_array_equal(answer(kind), expected)
    assert at > 0


def test_threads_share_the_cache():
    expected = answer("delay")
    fb.clear_cache()
    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(answer, ["delay"] * 4):
            np.testing.assert_array_equal(found, expected)


def test_the_hosts_start_method_and_threads_are_left_alone():
    code = """
import multiprocessing, threading
from freeboundary import procedures as pr
beliefs = pr.NormalBeliefs([0, 0], 1, 1)
for progress in (False, True):
    pr.select_best(lambda i, rng: rng.normal(i), beliefs, cost=0.01, rng=0, progress=progress)
multiprocessing.set_start_method("spawn")
print(threading.active_count())
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "1\n", done.stderr


def test_saving_takes_a_long_name_and_keeps_a_files_mode(tmp_path):
    path, table = tmp_path / ("a" * 248), fb.load("undiscounted")
    table.save(path)
    path.chmod(0o600)
    table.save(path)
    assert fb.load(path).boundary(3) == table.boundary(3)
    assert os.name == "nt" or stat.S_IMODE(path.stat().st_mode) == 0o600
    path.chmod(0o400)
    with pytest.raises(PermissionError):
        table.save(path)


def test_the_cache_drops_the_longest_unused_once_its_bytes_are_spent():
    cache = Cache(most_bytes=25_000)
    for key in "abc":
        cache.put(key, (np.zeros(1000),))
    cache.get("a")
    cache.put("d", (np.zeros(1000),))
    assert [key for key in "abcd" if cache.get(key)] == ["a", "c", "d"]
    cache.put("e", (np.zeros(9000),))
    assert [key for key in "acde" if cache.get(key)] == ["a", "c", "d"]
