"""The table for a fallback, against the integral equations, a fresh march, and its limits."""

import dataclasses
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import freeboundary as fb
from freeboundary._building import fallback, fallback_checking
from freeboundary._problems.standardized import Problem
from freeboundary._sampling.standardized.on_demand import OnDemand

FIXTURE = Path(__file__).parents[1] / "data" / "format-1-fallback.h5"


@pytest.fixture(scope="module")
def table():
    return fb.load("fallback")


@pytest.mark.slow
def test_the_whole_check(command):
    assert "FAILED" not in command("check", "fallback").stdout


def test_the_check_at_one_fallback_and_that_it_can_fail(table, monkeypatch):
    monkeypatch.setattr(fallback_checking, "_FALLBACKS", np.array([0.0123]))
    assert fb.check(table).passed
    bounds = table._grids.bounds.copy()
    bounds[100:] *= 1 + 1e-2
    bent = fb.FallbackTable(dataclasses.replace(table._grids, bounds=bounds), table.info)
    failed = {found.name for found in fb.check(bent).findings if not found.passed}
    assert failed >= {"boundary", "boundary smooth across the grid"}


@pytest.mark.parametrize("layer", [0, 77, -1])
def test_the_shipped_layers_are_what_the_solver_builds(table, layer):
    recipe, grids = fallback.PRESETS["standard"], table._grids
    bounds, premium = fallback.solve_layer(float(recipe.epsilon[layer]), recipe)
    assert_allclose(bounds, grids.bounds[layer], rtol=1e-7)
    assert_allclose(premium[..., :-1], grids.premium[layer, ..., :-1], rtol=1e-4)


@pytest.mark.parametrize("level", [1.01e-6, 3.3e-4, 0.77, 52.0, 7e5, 3e11])
@pytest.mark.slow
def test_against_a_finer_march(table, level):
    rng, unit = np.random.default_rng(0), max(1, level ** (1 / 3))
    exact = OnDemand(Problem(min(level, 1), unit**-2), nodes=18)
    s = 10 ** rng.uniform(-6, 9, 3000)
    lower, upper = exact.bounds(s)
    found = np.divide(table.bounds(s * unit**2, level), unit)
    assert (np.abs(found - [lower, upper]) < 1e-6 * (upper - lower)).all()
    w = np.where(rng.random(len(s)) < 0.5, lower, upper) * rng.uniform(0, 1.05, len(s))
    error = table.premium(w * unit, s * unit**2, level) / unit - exact.premium(w, s)
    assert (np.abs(error) < 1e-6 * exact.premium(0 * s, s)).all()


def test_beyond_its_range(table):
    s, never = np.geomspace(1e-4, 1e9, 40), fb.load("discounted")
    assert_allclose(table.value(-s / 2, s, 0), never.value(-s / 2, s), rtol=1e-12)
    assert table.bounds(1, 0) == (-np.inf, never.boundary(1))
    for level, times, of_bounds in [(3e-8, s, 0.03), (0.5, np.geomspace(1e10, 1e20, 9), 0.01)]:
        exact = OnDemand(Problem(level, 1.0))
        with pytest.warns(fb.ExtrapolationWarning, match="outside the solved range"):
            assert_allclose(table.bounds(times, level), exact.bounds(times), rtol=of_bounds)
            w = exact.bounds(times)[1] * np.linspace(-3, 1, len(times))[::-1]
            error = table.premium(w, times, level) - exact.premium(w, times)
        assert (np.abs(error) < 1e-5 * exact.premium(0 * times, times)).all()


def test_every_route_and_the_edges(table):
    w, s, level = np.random.default_rng(0).uniform([-1, 1, 0.1], [1, 9, 2], (20_000, 3)).T
    many, few = table.value(w, s, level), table.value(w[:50], s[:50], level[:50])
    assert_allclose(
        [many[:50], few],
        [[table.value(*x) for x in zip(w[:50], s[:50], level[:50], strict=True)]] * 2,
        rtol=1e-12,
    )
    found = table.value([1, -np.inf, np.nan, 0, 0], [0, 1, 1, np.nan, 1], [1, 1, 1, 1, np.inf])
    np.testing.assert_array_equal(found, [1, 0, np.nan, np.nan, 0])
    assert table.bounds(0, 0)[0] == table.bounds(np.inf, 0)[0] == -np.inf
    assert table.bounds(np.inf, 1) == (-np.inf, np.inf)
    assert table.premium([], [], 1).shape == (0,) and type(table.premium(0, 1, 1)) is float
    with pytest.raises(ValueError, match="fallback must be 0 or more"):
        table.bounds(1, -1)


def test_its_file(table, tmp_path, command):
    small = fb.load(FIXTURE)
    assert small.value(0.3, 5, 0.2) == pytest.approx(table.value(0.3, 5, 0.2), rel=1e-3)
    small.save(path := tmp_path / "copy.h5")
    for copy in (fb.load(path), pickle.loads(pickle.dumps(small))):
        assert copy.info == small.info and copy.bounds(5, 0.2) == small.bounds(5, 0.2)
    assert "fallback" in command("info", path).stdout
    command("plot", path, "--out", tmp_path / "regions.png")


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("bounds", -1, "not positive"),
        ("premium", np.nan, "NaN"),
        ("x", 1.1, "uniformly"),
        ("epsilon", 2, "do not cover"),
        ("", 0, "newer than"),
    ],
)
def test_a_damaged_file(tmp_path, name, change, cause):
    with h5py.File(path := shutil.copy(FIXTURE, tmp_path), "r+") as file:
        if name:
            file[name][...] = file[name][()] * change
        else:
            file.attrs["format_version"] = 2
    with pytest.raises(fb.TableError, match=cause):
        fb.load(path)


def test_a_sampling_problem_starts_no_solver():
    code = """
import sys, numpy as np, freeboundary as fb
for standard, discrete in (0.2, True), (0.2, False), (np.geomspace(1e-3, 1e9, 1000), False):
    terms = {"standard": standard, "discrete": discrete}
    problem = fb.SamplingProblem(1, cost=1e-4, discount_rate=2e-3, **terms)
    assert np.all(problem.premium(standard, 2) > 0) and np.all(problem.bounds(2)[0] <= standard)
assert fb.gittins_index(0, 1) > 1 and fb.SamplingProblem(10, cost=1).decide(0, 5) == "reject"
assert not [name for name in sys.modules if name.startswith(("numba", "freeboundary._solvers"))]
"""
    subprocess.run([sys.executable, "-c", code], check=True)
