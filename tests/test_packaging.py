import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
USE = """
import sys
import freeboundary as fb
assert fb.__file__.startswith(sys.argv[1]), fb.__file__
assert abs(fb.load("undiscounted").boundary(10.0) - 5.13166) < 1e-5
assert fb.load("discounted").value([0, 1], 2)[0] > 0
assert fb.SamplingProblem(10, cost=1).decide(0, 1) == "sample"
heavy = [m for m in sys.modules if m.startswith(("numba", "matplotlib", "freeboundary._solvers"))]
assert not heavy, heavy
"""


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(source, target):
    offline = "--no-deps", "--no-index", "--no-build-isolation"
    python("-m", "pip", "install", *offline, "--target", target, source)
    return {"cwd": target, "env": {**os.environ, "PYTHONPATH": str(target)}}


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    """An sdist, and a wheel that was built from it."""
    folder = tmp_path_factory.mktemp("dist")
    python("-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    return folder


def test_the_wheel_holds_one_package(dist):
    names = zipfile.ZipFile(next(dist.glob("*.whl"))).namelist()
    assert (
        all(name.startswith("freeboundary") for name in names) and "freeboundary/py.typed" in names
    )


@pytest.mark.slow
def test_a_read_only_install_with_no_home(dist, tmp_path):
    where = install(next(dist.glob("*.whl")), tmp_path)
    # Permissions do not stop root, so a file stands wherever a cache folder would go.
    for package in list(tmp_path.glob("freeboundary/**/__init__.py")):
        shutil.rmtree(package.with_name("__pycache__"), ignore_errors=True)
        package.with_name("__pycache__").touch()
    where["env"] |= dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], os.devnull)
    solve = 'assert abs(fb.solve("undiscounted", accuracy="fast").boundary(10) - 5.1317) < 1e-3'
    python("-c", USE + solve, tmp_path, **where)
    assert "passed" in python(tmp_path / "bin" / "freeboundary", "check", "discounted", **where)
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.slow
def test_a_git_url(dist, tmp_path):
    with tarfile.open(next(dist.glob("*.tar.gz"))) as archive:
        archive.extractall(tmp_path / "source", filter="data")
    source = next((tmp_path / "source").iterdir())
    identity = "-c", "user.name=test", "-c", "user.email=test@localhost"
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "Test"]):
        subprocess.run(["git", *arguments], cwd=source, check=True, capture_output=True)
    where = install(f"git+{source.as_uri()}", tmp_path / "site")
    assert python("-c", USE + "print('used')", tmp_path, **where) == "used\n"


def test_this_install_works_outside_the_checkout(tmp_path):
    assert python("-c", USE + "print('used')", "", cwd=tmp_path) == "used\n"
