"""`SamplingProblem.function`, against the problem's own methods."""

import pickle

import numba
import numpy as np
import pytest
from scipy import optimize, special

import freeboundary as fb
from freeboundary._sampling import tabulation
from freeboundary._support.array_library import NUMPY
from freeboundary._table import panel_lookup
from tests.marks import enable_x64

ANSWERS = ("value", "premium", "expected_samples", "pcs")
STREAM = {"discrete": False}
PROBLEMS = {
    "batches": ({"cost": 1e-3, "horizon": 90, "batch": 7}, (1, 100)),
    "whole with a fallback": ({"cost": 2e-3, "discount_rate": 0.02, "standard": 0.2}, (0.5, 80)),
    "a stream": ({"cost": 1e-3, "standard": 0.3, **STREAM}, (0.01, 3000)),
    "a fallback": ({"cost": 1e-3, "discount_rate": 2e-3, "standard": 0.2, **STREAM}, (0.5, 900)),
    "open": ({"discount_rate": 0.01, "standard": None, **STREAM}, (0.1, 1e5)),
    "a horizon": ({"cost": 1e-3, "horizon": 200, **STREAM}, (1, 250)),
    "an open horizon": (
        {"discount_rate": 0.01, "standard": -0.1, "horizon": 80, **STREAM},
        (1, 90),
    ),
    "free": ({"horizon": 30.5, "standard": 2.0, **STREAM}, (0.1, 40)),
    "whole": ({"cost": 0.05}, (1e-4, 100)),
    "many whole": ({"cost": 4e-3, "standard": -5.0}, (0.5, 120)),
    "whole to a horizon": ({"cost": 1e-3, "horizon": 50}, (0.3, 60)),
    "whole and free": ({"horizon": 20.3}, (0.1, 30)),
    "whole and open": (
        {"discount_rate": 0.05, "cost": 0.01, "standard": -0.4, "horizon": 30.7},
        (1, 35),
    ),
    "whole with no fallback": (
        {"discount_rate": 0.05, "standard": None, "horizon": 12},
        (1, 12),
    ),
}


def errors(problem, n_range, seed, count=60):
    """Return each function's largest error, as a share of what is promised."""
    rng, sigma = np.random.default_rng(seed), problem.sigma
    n = np.append(np.exp(rng.uniform(*np.log(n_range), count)), n_range)
    if problem.horizon:  # These are the jumps, and the last moments of a stream.
        n = np.append(
            n, problem.horizon - np.array([0, 1e-9, 1e-5, 0.01, 0.999, 1, 1.001, 2, 3, 9])
        )
    if problem.discrete and problem.cost:  # Without discounting, the region closes near here.
        closing = np.sqrt(sigma**2 / (2 * np.pi * problem.cost**2) + 0.25) - 0.5
        n = np.append(n, closing + np.array([-2.01, -0.9, -0.1, -1e-3, 1e-3]))
    n = n[(n >= n_range[0]) & (n <= n_range[1]), None]
    unit, (lower, upper) = sigma / np.sqrt(n), problem.bounds(n)
    high = np.where(np.isfinite(upper), upper, (problem.standard or 0) + 3 * unit)
    low = np.where(np.isfinite(lower), lower, high - 9 * unit)
    shares = np.hstack([rng.uniform(-0.1, 1.1, 12), 1 - 10 ** rng.uniform(-3, -1, 4), 0.003, -30])
    mean = low + (high - low + 1e-4 * unit) * shares
    found = {}
    for name, exact in ("lower", lower), ("upper", upper):
        ours = np.vectorize(problem.function(name, n_range=n_range))(n)
        assert (np.isfinite(ours) == np.isfinite(exact)).all()
        with np.errstate(invalid="ignore"):
            found[name] = np.where(ours == exact, 0, abs(ours - exact) / unit).max() / 1e-5
    for name in ANSWERS:
        exact = getattr(problem, name)(mean, n)
        ours = np.vectorize(problem.function(name, n_range=n_range))(mean, n)
        most = np.nan_to_num(exact, posinf=0).max(axis=1, keepdims=True)
        limit = {"pcs": 1e-3, "expected_samples": 1e-3 * (exact + 0.01 * most) + 1e-6}
        with np.errstate(invalid="ignore"):
            misfit = abs(ours - exact) / limit.get(name, 1e-5 * unit)
        found[name] = np.where(ours == exact, 0, misfit).max()
    return found


def random_problem(seed):
    rng = np.random.default_rng(seed)
    sigma, discrete = 10 ** rng.uniform(-2, 3), bool(seed % 2)
    rate = rng.choice([0, 10 ** rng.uniform(-2.3, -0.7)])
    cost = rng.choice([0, sigma * 10 ** rng.uniform(-3, -1)], p=[0.2, 0.8])
    horizon = rng.choice([None, float(rng.integers(3, 90)), rng.uniform(3, 90)])
    standard = rng.choice([0.0, sigma * rng.normal(), None if rate else sigma])
    horizon = horizon or (None if cost or rate else 40.0)
    terms = {"cost": cost, "discount_rate": rate, "standard": standard, "horizon": horizon}
    n_range = 10 ** rng.uniform(-2, 0.4), 10 ** rng.uniform(1, 2.3)
    return fb.SamplingProblem(sigma, discrete=discrete, **terms), n_range


@pytest.mark.parametrize("kind", PROBLEMS)
def test_it_agrees_with_the_methods(kind):
    terms, n_range = PROBLEMS[kind]
    found = errors(fb.SamplingProblem(1.0, **terms), n_range, 0, count=25)
    assert all(share < 1 for share in found.values()), found


@pytest.mark.parametrize(
    "seed", [1, 2, *(pytest.param(x, marks=pytest.mark.slow) for x in range(3, 40))]
)
def test_random_problems_agree(seed):
    found = errors(*random_problem(seed), seed, count=25)
    assert all(share < 1 for share in found.values()), found


@pytest.mark.parametrize("kind", PROBLEMS)
def test_the_edge_cases_are_those_of_the_methods(kind):
    terms, (low, high) = PROBLEMS[kind]
    problem = fb.SamplingProblem(1.0, **terms)
    mean, n = np.array([-np.inf, -1e200, -1e3, 1e3, 1e200, np.inf, np.nan]), np.c_[[low, high]]
    for name in ANSWERS:
        function = problem.function(name, n_range=(low, high))
        with np.errstate(all="ignore"):
            ours, exact = np.vectorize(function)(mean, n), getattr(problem, name)(mean, n)
        np.testing.assert_allclose(ours, exact, rtol=1e-6, atol=1e-7, err_msg=name)
        outside = np.nextafter(low, 0), np.nextafter(high, np.inf), -1, np.inf, np.nan
        assert all(np.isnan(function(0.0, x)) for x in outside)


@pytest.mark.parametrize(("sigma", "deviation", "cost"), [(0.05, 0.3, 0.02), (0.01, 1, 0.1)])
def test_where_only_one_sample_pays_the_bound_is_that_of_pandoras_box(sigma, deviation, cost):
    n = (sigma / deviation) ** 2
    step = sigma / np.sqrt(n * (n + 1))

    def gain(b):
        z = b / step
        return step * (np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * special.ndtr(-z)) - cost

    upper = fb.SamplingProblem(sigma, cost=cost).function("upper", n_range=(1e-5, 9))
    assert upper(n) == pytest.approx(optimize.brentq(gain, 0, 9), abs=1e-5 * deviation)


def test_owens_t_is_scipys():
    h, a = np.meshgrid(np.linspace(0, 9, 40), np.geomspace(1e-6, 1e6, 41))
    np.testing.assert_allclose(panel_lookup.owens_t(NUMPY, h, a), special.owens_t(h, a), atol=1e-11)


def test_it_runs_in_a_compiled_loop_and_pickles():
    problem = fb.SamplingProblem(1, cost=0.05)
    upper = problem.function("upper", n_range=(1e-4, 100))

    @numba.njit
    def last_n_that_pays():
        n = 1
        while upper(n + 1) > 0:
            n += 1
        return n

    assert last_n_that_pays() == 7  # 7·8 < 1/(2π·0.05²) < 8·9.
    assert pickle.loads(pickle.dumps(upper))(n=2.5) == upper(2.5)


def test_the_value_and_the_premium_share_one_tabulation(monkeypatch):
    problem = fb.SamplingProblem(1, cost=0.04)
    value = problem.function("value", n_range=(1, 9))
    monkeypatch.delattr(tabulation, "_Tabulator")
    assert problem.function("premium", n_range=[1, 9])(0, 2) == pytest.approx(value(0, 2))


def test_what_is_not_resolved_is_said_each_time(monkeypatch):
    monkeypatch.setattr(tabulation, "_FIRST_WIDTH", 30.0)
    monkeypatch.setattr(tabulation, "_MOST_HALVINGS", 0)
    for _ in range(2):
        with pytest.warns(fb.AccuracyWarning, match="resolved only to about"):
            fb.SamplingProblem(1, cost=1.234e-3).function("upper", n_range=(1e-3, 1e4))


@pytest.mark.parametrize(
    ("terms", "arguments", "cause"),
    [
        ({"cost": [1, 2]}, {}, "arrays; make a problem for each"),
        ({"delay": 3}, {}, "delay; leave it out"),
        ({"looks": [3, 9]}, {}, "use batch="),
        ({}, {"n_range": (0, 1)}, "n_range"),
        ({}, {"n_range": (1, np.inf)}, "n_range"),
        ({}, {"n_range": (2, 1)}, "low ≤ high"),
        ({}, {"n_range": 5}, r"\(low, high\)"),
        ({}, {"name": "bounds"}, "name"),
        ({}, {"backend": "tf"}, "backend"),
        (
            {"cost": 0, "discount_rate": 0.1, "horizon": 1e5},
            {"n_range": (1, 1e5)},
            "narrow it",
        ),
    ],
)
def test_refusals_name_the_cause(terms, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        fb.SamplingProblem(1, **{"cost": 0.1} | terms).function(
            **{"name": "value", "n_range": (1, 2)} | arguments
        )


@pytest.mark.parametrize(
    "kind",
    ["whole to a horizon"]
    + [
        pytest.param(kind, marks=pytest.mark.slow)
        for kind in ("a horizon", "whole and open", "whole and free")
    ],
)
def test_jax_has_the_slopes_of_the_differences_and_the_jumps_in_float32(kind):
    jax = pytest.importorskip("jax")
    terms, n_range = PROBLEMS[kind]
    problem, rng = fb.SamplingProblem(1.0, **terms), np.random.default_rng(0)
    name = "pcs" if kind == "whole and open" else "value"
    plain = np.vectorize(problem.function(name, n_range=n_range))
    traced = problem.function(name, n_range=n_range, backend="jax")
    both = jax.jit(jax.vmap(jax.value_and_grad(traced, (0, 1))))
    mean, n, step = rng.uniform(-0.3, 0.3, 40), rng.uniform(2, 19, 40), 1e-6
    with enable_x64():
        found, (in_mean, in_n) = both(mean, n)
    np.testing.assert_allclose(found, plain(mean, n), atol=1e-12)
    np.testing.assert_allclose(
        in_mean, (plain(mean + step, n) - plain(mean - step, n)) / (2 * step), atol=1e-7
    )
    np.testing.assert_allclose(
        in_n, (plain(mean, n + step) - plain(mean, n - step)) / (2 * step), atol=1e-7
    )

    mean = np.append(np.zeros(16), [-1e30, 1e30, -np.inf, 50])
    n = np.append(problem.horizon - np.arange(16), [2, 2, 2, 2])
    found, slopes = both(mean.astype("f4"), n.astype("f4"))
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, plain(mean, n), atol=2e-6, rtol=1e-6)
    assert np.isfinite(slopes).all()


def test_torch_batches_as_botorch_does():
    torch = pytest.importorskip("torch")
    terms, n_range = PROBLEMS["whole to a horizon"]
    problem = fb.SamplingProblem(1.0, **terms)
    for name in ANSWERS:
        mean = torch.linspace(-0.5, 0.5, 24).reshape(4, 6, 1, 1).requires_grad_()
        n = torch.tensor([1.0, 7.3, 30, 48, 49, 50]).reshape(6, 1, 1).requires_grad_()
        function = problem.function(name, n_range=n_range, backend="torch")
        found = function(mean, n)
        exact = getattr(problem, name)(mean.detach().numpy(), n.detach().numpy())
        np.testing.assert_allclose(found.detach(), exact, rtol=1e-4, atol=1e-5)
        assert all(slope.isfinite().all() for slope in torch.autograd.grad(found.sum(), (mean, n)))
        torch.testing.assert_close(torch.func.vmap(function, (0, None))(mean, n), found)
