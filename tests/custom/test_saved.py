"""Saved solutions: the same answers, and every way of being refused."""

import pickle
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import freeboundary as fb
from freeboundary._custom import file
from freeboundary._support import hdf5

FIXTURES = Path(__file__).parents[1] / "data"
PRICE = fb.processes.GeometricBrownianMotion(0.05, 0.2)
TERMS = {"x_range": (70, 140), "t_range": (0, 1), "discount_rate": 0.05}
X = np.linspace(70, 140, 29)[:, None]


def put(x, t):
    return np.maximum(100 - x, 0)


@pytest.fixture(scope="module", params=[None, (0.25, 0.5, 0.75)], ids=["continuous", "looks"])
def saved(request, tmp_path_factory):
    solution = fb.solve(fb.DiffusionProblem(PRICE, put, looks=request.param, **TERMS))
    path = tmp_path_factory.mktemp("saved") / "put.h5"
    solution.save(path)
    return solution, path


def test_the_same_answers(saved, tmp_path):
    solution, path = saved
    fb.load(path).save(tmp_path / "again.h5")
    loaded = pickle.loads(pickle.dumps(fb.load(tmp_path / "again.h5", reward=put)))
    t = [0, 0.25, 0.6, 0.999, 1]
    for name in ("value", "premium", "error", "expected_samples"):
        assert_array_equal(getattr(loaded, name)(X, t), getattr(solution, name)(X, t))
    assert_array_equal(loaded.bounds(t), solution.bounds(t))
    assert loaded.error_estimate == solution.error_estimate


def test_without_the_reward_or_with_another(saved):
    solution, path = saved
    assert fb.load(path).regions(0.5) == solution.regions(0.5)
    with pytest.raises(ValueError, match="need the reward"):
        fb.load(path).value(100, 0)
    for other in (lambda x, t: put(x, t) * (1 + 1e-7 * t), lambda x, t: np.minimum(put(x, t), 40)):
        with pytest.raises(ValueError, match="not the one that was solved for"):
            fb.load(path, reward=other)
    with pytest.raises(ValueError, match="the saved solution"):
        fb.load(path).bounds(1 - 1e-6)


def test_the_boundaries_are_plain_datasets(saved):
    solution, path = saved
    with h5py.File(path) as opened:
        t, lower = opened["t"][:], opened["lower"][:]
    assert (np.diff(t) > 0).all()
    assert_allclose(lower[t < 0.99], solution.bounds(t[t < 0.99])[0], rtol=1e-9)


def test_loading_needs_no_solver(saved):
    code = (
        "import sys, numpy as np, freeboundary as fb;"
        "fb.load(sys.argv[1], lambda x, t: np.maximum(100 - x, 0)).value(100, 0);"
        "assert not [name for name in sys.modules if 'freeboundary.solvers' in name]"
    )
    assert subprocess.run([sys.executable, "-c", code, saved[1]]).returncode == 0


def test_damage_is_refused_or_harmless(saved, tmp_path):
    solution, path = saved
    data, damaged, refused = path.read_bytes(), tmp_path / "damaged.h5", 0
    for at in np.random.default_rng(0).integers(len(data), size=20).tolist():
        damaged.write_bytes(data[:at] + bytes([data[at] ^ 16]) + data[at + 1 :])
        try:
            assert_array_equal(fb.load(damaged, put).value(X, 0), solution.value(X, 0))
        except fb.TableError:
            refused += 1
    assert refused > 5
    record = hdf5.read(path, file.contents)
    offsets = next(name for name in record.arrays if name.endswith(("first_node", "offsets")))
    record.arrays[offsets][1] = 10**9
    file.write(damaged, record)
    with pytest.raises(fb.TableError, match="does not fit"):
        fb.load(damaged)


def test_the_commands(saved, command, tmp_path):
    solution, path = saved
    assert "GeometricBrownianMotion" in command("info", path).stdout
    header, row = command("export", path, "--t", 0.5).stdout.split()
    assert header == "t,lower,upper" and float(row.split(",")[1]) == solution.bounds(0.5)[0]
    assert len(command("export", path).stdout.split()) > 4
    command("plot", path, "--out", tmp_path / "put.png")
    assert (tmp_path / "put.png").stat().st_size > 5000


def test_the_fixtures_of_format_1():
    """`record_solutions.py` made them."""
    tabled = fb.SamplingProblem(1, cost=1, horizon=2, discrete=False)
    loaded = fb.load(FIXTURES / "solution-1.h5", lambda x, t: np.maximum(x, 0))
    assert loaded.value(0, 1) == pytest.approx(tabled.value(0, 1), rel=1e-6)
    looks = fb.load(FIXTURES / "solution-1-looks.h5", lambda x, t: np.maximum(x, 0))
    assert looks.value(50, 10) == pytest.approx(224.706363, abs=1e-5)
