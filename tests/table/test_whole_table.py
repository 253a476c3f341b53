"""The table for whole samples, against the recursion: between its nodes, and at its seams."""

import dataclasses
import math
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import freeboundary as fb
from freeboundary._building import whole_checking
from freeboundary._solvers.bellman.short_sweeps import Walk, first_look, premium_at
from freeboundary._table import dispatch
from tests.marks import enable_x64

FIXTURE = Path(__file__).parents[1] / "data" / "format-1-whole-samples.h5"


def loss_at(t, n, rate):
    return math.exp(-t - rate) / math.sqrt(2 * math.pi * n * (n + 1))


def test_it_is_as_good_as_it_claims():
    findings = list(whole_checking.findings_for(fb.load("whole_samples"), 200))
    assert all(0 < found.error < found.limit for found in findings), findings


def test_the_check_finds_a_table_that_is_off():
    table = fb.load("whole_samples")
    grids = dataclasses.replace(table._grids, plain_bound=table._grids.plain_bound + 3e-4)
    findings = whole_checking.findings_for(type(table)(grids, table.info), 40)
    assert not all(found.passed for found in findings)


@pytest.mark.parametrize("n", [1e-12, 1e-7, 0.3, 0.55, 2, 70, 2e4, 1e9])
@pytest.mark.parametrize(
    ("t", "rate"),
    [
        (1e-6, 0),
        (0.02, 0.3),
        (0.8, 0),
        (0.8, 1e-14),
        (1.05, 1e-3),
        (5, 0),
        (5, 30),
        (9, 0.02),
        (17, 0.02),
        (np.inf, 0.02),
        (np.inf, 3),
    ],
)
def test_the_closing_the_kinks_the_seams_and_the_ends(t, rate, n):
    walk, unit = Walk(loss_at(t, n, rate), float(rate)), n**-0.5
    look = first_look(walk, float(n), 2.0)
    problem = fb.SamplingProblem(1, cost=walk.loss, discount_rate=rate)
    lower, upper = problem.bounds(n)
    # Where the region is narrow beside σ/√n, the bounds are good relatively too.
    assert abs(upper - look.upper) < 1e-4 * min(unit, 10 * look.upper)
    assert lower == pytest.approx(look.lower if walk.loss else -np.inf, abs=1e-4 * unit)
    x = np.append(look.lower * np.array([0.01, 0.2, 0.9]), look.upper * np.array([0, 0.4, 0.97]))
    assert_allclose(problem.premium(x, n), premium_at(walk, look, x), atol=1e-4 * unit)


def test_a_vanishing_loss_joins_the_open_problem():
    losses = np.geomspace(1e-9, 1e-25, 17)
    lower, upper = fb.SamplingProblem(1, cost=losses, discount_rate=0.01).bounds(3)
    assert_allclose(upper, fb.gittins_index(0, 3, discount_factor=math.exp(-0.01)), rtol=3e-5)
    assert (np.diff(lower) < 0).all() and (np.diff(lower, 2) > 0).all()
    with pytest.warns(fb.ExtrapolationWarning, match="asymptotic form"):
        assert fb.SamplingProblem(1, cost=1e-40, discount_rate=0.01).bounds(3)[0] < lower[-1]


def problems(count):
    """Return arguments of `fb.function` of all three kinds, with a mean that goes on."""
    rng = np.random.default_rng(0)
    sigma, n = 10 ** rng.uniform(-1, 1, count), 10 ** rng.uniform(-1, 1.5, count)
    rate = rng.choice([0, 1, 1], count) * 10 ** rng.uniform(-3, -1, count)
    cost = sigma / (n + 1) * 10 ** rng.uniform(-3, -1, count)
    standard = np.where(
        (rate > 0) & (rng.random(count) < 0.5), -2 * cost / (rate + 1e-99), 0.01 * sigma
    )
    tiny = slice(count // 3)  # These have a fallback, and rates from 1e-14 up.
    rate[tiny], standard[tiny] = np.geomspace(1e-14, 1e-4, count // 3), 0.01 * sigma[tiny]
    lower, upper = fb.SamplingProblem(
        sigma, cost=cost, discount_rate=rate, standard=standard
    ).bounds(n)
    mean = upper - rng.uniform(0.2, 0.8, count) * np.minimum(upper - lower, 3 * sigma / (n + 1))
    return mean, n, sigma, cost, rate, standard


@pytest.mark.parametrize("name", [pytest.param("value", marks=pytest.mark.slow), "lower"])
def test_every_route_gives_the_same(name, monkeypatch):
    points = problems(60)

    def by_problem(mean, n, sigma, cost, rate, standard):
        problem = fb.SamplingProblem(sigma, cost=cost, discount_rate=rate, standard=standard)
        return problem.value(mean, n) if name == "value" else problem.bounds(n)[0]

    each = list(zip(*(x.tolist() for x in points), strict=True))
    expected = [by_problem(*point) for point in each]
    for pays in (False, True):
        monkeypatch.setattr(dispatch, "kernels_pay", lambda _, pays=pays: pays)
        assert_allclose(by_problem(*points), expected, rtol=1e-9)
    function = fb.function(name)
    assert_allclose([function(*point[name == "lower" :]) for point in each], expected, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["jax", "torch"])
def test_every_slope_against_solved_differences(backend):
    library, points = pytest.importorskip(backend), np.array(problems(24))
    value = fb.function("value", backend=backend)
    if backend == "jax":
        with enable_x64():
            found, pull_back = library.vjp(value, *points)
            slopes = np.array(pull_back(np.ones(24)))
    else:
        tensors = library.tensor(points, requires_grad=True)
        (found := value(*tensors)).sum().backward()
        found, slopes = found.detach(), tensors.grad.numpy()

    def solved(mean, n, sigma, cost, rate, standard):
        terms = {"cost": cost, "discount_rate": rate, "standard": standard}
        return fb.SamplingProblem(sigma, horizon=1e12, **terms).value(mean, n)

    mean, n, sigma, cost, rate, standard = points
    assert_allclose(found, solved(*points), atol=1e-4)
    for i, size in enumerate([sigma / n**0.5, n, sigma, cost, np.maximum(rate, 1e-3), sigma]):
        step = 1e-5 * size * np.eye(6)[:, i, None]
        exact = (solved(*(points + step)) - solved(*points)) / step[i]
        assert_allclose(
            slopes[i], exact, rtol=0.01, atol=1e-3 * np.abs(exact).mean(), err_msg=str(i)
        )
    plain = fb.SamplingProblem(sigma, cost=cost, standard=standard)
    assert_allclose(-slopes[3, rate == 0], plain.expected_samples(mean, n)[rate == 0], rtol=0.01)


def test_it_is_saved_described_and_pickled(tmp_path, command):
    table = fb.load(FIXTURE)
    table.save(tmp_path / "again.h5")
    for copy in fb.load(tmp_path / "again.h5"), pickle.loads(pickle.dumps(table)):
        assert copy.info == table.info
        assert all(np.array_equal(x, vars(copy._grids)[k]) for k, x in vars(table._grids).items())
    assert all(found.passed for found in whole_checking.findings_for(table, 40))
    assert "recursion" in command("info", "whole_samples").stdout
    for name in ("export", "plot", "validate"):
        assert "whole samples" in command(name, "whole_samples", status=2).stderr


def test_the_fixture_is_what_the_fast_recipe_builds():
    built, stored = fb.solve("whole_samples", accuracy="fast")._grids, fb.load(FIXTURE)._grids
    for name, values in vars(stored).items():
        assert_allclose(vars(built)[name], values, atol=1e-3, err_msg=name)


@pytest.mark.parametrize("damaged", [np.zeros((3, 9, 9, 9), "f4"), np.full((2, 9, 9, 9), 99, "f4")])
def test_a_damaged_file_is_refused(damaged, tmp_path):
    fb.load(FIXTURE).save(tmp_path / "bad.h5")
    with h5py.File(tmp_path / "bad.h5", "r+") as file:
        del file["bounds"]
        file["bounds"] = damaged
    with pytest.raises(fb.TableError, match="'bounds'"):
        fb.load(tmp_path / "bad.h5")


@pytest.mark.slow
@pytest.mark.parametrize("side", [0, 1], ids=["lower", "upper"])
def test_every_slope_of_a_bound_against_solved_differences(side):
    torch, points = pytest.importorskip("torch"), np.array(problems(24))[1:]
    points = points[:, points[-1] > 0]  # Both bounds are then finite.
    tensors = torch.tensor(points, requires_grad=True)
    fb.function(["lower", "upper"][side], backend="torch")(*tensors).sum().backward()

    def solved(n, sigma, cost, rate, standard):
        terms = {"cost": cost, "discount_rate": rate, "standard": standard}
        return fb.SamplingProblem(sigma, horizon=1e12, **terms).bounds(n)[side]

    n, sigma, cost, rate, _ = points
    for i, size in enumerate([n, sigma, cost, np.maximum(rate, 1e-3), sigma]):
        step = 1e-4 * size * np.eye(5)[:, i, None]
        exact = (solved(*(points + step)) - solved(*points)) / step[i]
        assert_allclose(
            tensors.grad[i], exact, rtol=0.02, atol=2e-3 * np.abs(exact).mean(), err_msg=str(i)
        )
