"""Compiled code survives a bad cache and Ctrl-C, and asks nothing of other programs."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from scipy import special

from freeboundary._support import jit
from freeboundary._support.kernel_cache import compile_through_cache
from freeboundary.procedures.beliefs.normal.information import upper_tail

ROOT = Path(__file__).parents[2]
LOOK_UP = """
import numpy as np, freeboundary as fb
table = fb.load("discounted")
def look_up():
    assert abs(table.value(np.full(3_000_000, -0.3), 1.0)[0] / table.value(-0.3, 1.0) - 1) < 1e-12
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


CALLER = """
import warnings, numba, freeboundary as fb, os
warnings.simplefilter("ignore", numba.NumbaWarning)
upper = fb.SamplingProblem(1, cost=float(os.environ["COST"])).function("upper", n_range=(1, 100))
@numba.njit(cache=True)
def by_global(n):
    return upper(n)
@numba.njit(cache=True)
def by_argument(function, n):
    return function(n)
assert by_global(2.0) == by_argument(upper, 2.0) == upper(2.0)
"""


def test_a_callers_cache_keeps_none_of_our_numbers(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    for cost in ("0.001", "0.1"):
        python("import caller", tmp_path, COST=cost)


@pytest.mark.parametrize("changed", ["table", "helper"])
def test_no_kernel_is_stale_after_a_rebuild_or_an_upgrade(tmp_path, changed):
    """The kernel holds the table as a constant, and its own file does not change."""
    ignore = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(ROOT / "freeboundary", tmp_path / "freeboundary", ignore=ignore)
    shutil.copytree(ROOT / "tables", tmp_path / "tables")
    (copy / "probe.py").write_text(
        "from .procedures.rules.look_ups import undiscounted\n"
        "def bound(s):\n    return undiscounted(0, 0.0, s)\n"
    )
    code = """
from freeboundary import probe
from freeboundary._support.jit import compiled
assert abs(compiled(probe.bound)(3.0) / probe.bound(3.0) - 1) < 1e-12
print(probe.bound(3.0), file=open("seen", "a"))
"""
    python(code, tmp_path)
    assert list((tmp_path / "cache").rglob("*bound*.nbc"))
    if changed == "table":
        shutil.copy(
            ROOT / "tests/data/format-1-undiscounted.h5", tmp_path / "tables/undiscounted.h5"
        )
    else:
        lookup = copy / "_table" / "lookup.py"
        lookup.write_text(
            lookup.read_text("utf-8").replace("boundary * s)", "2 * boundary * s)"), "utf-8"
        )
    python(code, tmp_path)
    assert len(set((tmp_path / "seen").read_text().split())) == 2


def test_a_folder_that_only_seems_writable_means_no_cache(monkeypatch, tmp_path):
    """On Windows `os.access` passes any folder, and `tempfile` then tries for ever."""

    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(Path, "touch", refuse)
    kernel = compile_through_cache(lambda x: x + 1, "f8(f8)", {})
    assert kernel(1.0) == 2 and kernel.stats.cache_path is None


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


@pytest.mark.slow
def test_a_numba_without_its_private_switch(tmp_path):
    code = """
from unittest import mock
import numba
from freeboundary import procedures as pr
from freeboundary._support import reference_counting
numba.njit(lambda: 0)()
with mock.patch.dict("sys.modules", {"numba.core.cpu": None}):
    assert not reference_counting.without_reference_counting()
beliefs = pr.NormalBeliefs([0, 0], 1, 1)
assert pr.evaluate(beliefs, allocation="equal", max_samples=7, replications=400).samples == 7
"""
    python(code, tmp_path, PYTHONWARNINGS="error::UserWarning")


@pytest.mark.parametrize(
    "job",
    [
        "pr.evaluate(pr.NormalBeliefs([0, 0], 1, 1), allocation='equal', max_samples=size)",
        "fb.SamplingProblem(1, cost=0.01, delay=np.linspace(2, 3, min(size, 5000)),"
        " discrete=False).value(0, 1)",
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


def test_a_kernels_student_tail_is_scipys():
    for dof in 1.01, 2.0, 3.7, 30.0, 1e3, 1e6:
        for z in -40.0, -1.3, 0.0, 1e-9, 0.6, 1.72, 1.74, 4.0, 11.9:
            found = jit.compiled(upper_tail)(z, dof)
            assert found == pytest.approx(special.stdtr(dof, -z), rel=1e-12 + 1e-14 * dof)
