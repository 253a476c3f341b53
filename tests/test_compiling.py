"""Compiled code survives a bad cache, a fork and Ctrl-C."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LOOK_UP = """
import numpy as np, freeboundary as fb
table = fb.load("discounted")
def look_up():
    assert abs(table.value(np.full(300_000, -0.3), 1.0)[0] / table.value(-0.3, 1.0) - 1) < 1e-12
"""


def python(code, folder, **environment):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache"), **environment}
    line = [sys.executable, "-c", LOOK_UP + code]
    done = subprocess.run(line, cwd=folder, env=environment, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr.decode()


def test_a_damaged_cache_and_a_full_disk(tmp_path):
    python("look_up()", tmp_path)
    files = list((tmp_path / "cache").rglob("*.nb?"))
    assert len(files) > 1
    for file in files:
        file.write_bytes(file.read_bytes()[:50])
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)); look_up()"
    python(no_room, tmp_path)


def test_the_digest_sees_every_file(tmp_path):
    copy = shutil.copytree(
        ROOT / "freeboundary",
        tmp_path / "freeboundary",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    shutil.copytree(ROOT / "tables", tmp_path / "tables")
    note = "from freeboundary import _jit; print(_jit._source_digest(), file=open('seen', 'a'))"
    python(note, tmp_path)
    with (copy / "problems" / "standardized.py").open("a") as file:
        file.write("TAIL_EXPONENT += 0\n")
    python(note, tmp_path)
    assert len(set((tmp_path / "seen").read_text().split())) == 2


def test_a_fork_while_another_thread_compiles(tmp_path):
    code = """
import os, signal, threading, time
from freeboundary import _jit
thread = threading.Thread(target=look_up)
thread.start()
while _jit._lock.acquire(blocking=False):
    _jit._lock.release()
    time.sleep(0.001)
if not (child := os.fork()):
    signal.alarm(100)
    look_up()
    os._exit(0)
assert os.waitpid(child, 0)[1] == 0
"""
    python(code, tmp_path)


@pytest.mark.parametrize(
    "job",
    [
        "pr.evaluate(pr.NormalBeliefs([0, 0], 1, 1), allocation='equal', max_samples=size)",
        "fb.SamplingProblem(1, cost=1, horizon=np.linspace(2, 3, min(size, 5000))).value(0, 1)",
    ],
)
def test_ctrl_c_ends_a_job_that_would_take_minutes_or_years(job):
    code = f"""{LOOK_UP}
import signal, threading
from freeboundary import procedures as pr
signal.signal(signal.SIGINT, signal.default_int_handler)
size = 2
{job}
size = 10**15
threading.Timer(1, signal.pthread_kill, [threading.get_ident(), signal.SIGINT]).start()
{job}
"""
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == -signal.SIGINT


def test_a_cached_kernel_finds_scipys_function_in_a_new_process(tmp_path):
    code = """
from freeboundary import _jit
from freeboundary.procedures.information import upper_tail
assert abs(_jit.compiled(upper_tail)(1.0, 1.0) - 0.25) < 1e-12  # Cauchy's tail.
"""
    python(code, tmp_path)
    assert list((tmp_path / "cache").rglob("*upper_tail*.nbc"))
    python(code, tmp_path)
