"""Compiled code survives a bad cache and Ctrl-C, and asks nothing of other programs."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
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


@pytest.mark.slow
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
    note = "from freeboundary._support import sources\n"
    note += "print(sources.source_digest(), file=open('seen', 'a'))"
    python(note, tmp_path)
    with (copy / "_problems" / "standardized.py").open("a") as file:
        file.write("TAIL_EXPONENT += 0\n")
    python(note, tmp_path)
    assert len(set((tmp_path / "seen").read_text().split())) == 2


def test_other_programs_pay_nothing(tmp_path):
    code = """
import sys, numba
numba.njit("f8(f8)")(lambda x: x)
assert not [name for name in sys.modules if name.startswith("freeboundary")]
"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


def test_a_closed_form_in_a_users_first_kernel(tmp_path):
    code = """
form = fb.approximations.discounted_boundary
import numba
assert abs(numba.njit(lambda s: form(s))(2.0) - form(2.0)) < 1e-14
"""
    python(code, tmp_path)


def test_the_same_call_gives_the_same_bits_before_and_after_numba_starts(tmp_path):
    code = """
import sys
rng = np.random.default_rng(0)
s = 10 ** rng.uniform(-6, 9, 5000)
w = np.minimum(s, s**0.5) * rng.uniform(-30, 2, 5000) * rng.random(5000) ** 4
tables = table, fb.load("undiscounted")
before = [each.value(w, s) for each in tables]
assert "numba" not in sys.modules
look_up()
assert np.array_equal(before, [each.value(w, s) for each in tables])
"""
    python(code, tmp_path)


def test_kernels_run_in_the_interpreter(tmp_path):
    code = """
from freeboundary import procedures as pr
assert abs(table.gradient(np.full(9, -0.3), 1.0)[0][0] - table.gradient(-0.3, 1.0)[0]) < 1e-12
assert abs(table.function("value")(-0.3, 1.0) - table.value(np.full(9, -0.3), 1.0)[0]) < 1e-12
assert abs(fb.gittins_index(0, 1, discount_factor=0.5, discrete=True) - 0.2057) < 1e-4
assert abs(fb.bernoulli_gittins_index(1, 1, discount_factor=0.9, exact=True) - 0.7029) < 1e-4
assert pr.evaluate(pr.NormalBeliefs([0, 0], 1, 1), cost=0.01, replications=4, rng=0).samples > 0
"""
    python(code, tmp_path, NUMBA_DISABLE_JIT="1")


@pytest.mark.parametrize("hidden", [["cpu"], ["cpu", "cgutils"]], ids=str)
@pytest.mark.slow
def test_a_numba_without_its_private_parts(tmp_path, hidden):
    code = """
from unittest import mock
import numba
from freeboundary import procedures as pr
from freeboundary._support import reference_counting
from freeboundary.procedures.running import by_address
numba.njit(lambda: 0)()
with mock.patch.dict("sys.modules", {"numba.core." + name: None for name in HIDDEN}):
    assert not reference_counting.without_reference_counting()
    assert by_address._register() == ("cgutils" not in HIDDEN)
beliefs = pr.NormalBeliefs([0, 0], 1, 1)
assert pr.evaluate(beliefs, allocation="equal", max_samples=7, replications=400).samples == 7
"""
    python(code.replace("HIDDEN", str(hidden)), tmp_path, PYTHONWARNINGS="error::UserWarning")


@pytest.mark.parametrize(
    "job",
    [
        "pr.evaluate(pr.NormalBeliefs([0, 0], 1, 1), allocation='equal', max_samples=size)",
        "fb.SamplingProblem(1, cost=0.01, delay=np.linspace(2, 3, min(size, 5000))).value(0, 1)",
    ],
)
@pytest.mark.slow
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


@pytest.mark.slow
def test_a_cached_kernel_finds_scipys_function_in_a_new_process(tmp_path):
    code = """
from freeboundary._support import jit
from freeboundary.procedures.beliefs.normal.information import upper_tail
assert abs(jit.compiled(upper_tail)(1.0, 1.0) - 0.25) < 1e-12  # Cauchy's tail.
"""
    python(code, tmp_path)
    assert list((tmp_path / "cache").rglob("*upper_tail*.nbc"))
    python(code, tmp_path)
