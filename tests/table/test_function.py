"""`fb.function` and the inverse boundary, in each back end, against NumPy's answers."""

import pickle
import subprocess
import sys

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import freeboundary as fb
from tests.marks import enable_x64
from tests.table import envelope

NAN, INF = np.nan, np.inf
#: mean, n, sigma, cost, discount_rate and standard: each table, and each limit between them.
CASES = np.array([
    (0.1, 2, 1, 1e-4, 2e-3, 0.2),
    (0.3, 40, 3, 1e-2, 1e-5, 0.1),
    (0.3, 4, 2, 1e-2, 0, -0.1),
    (-0.2, 9, 1, 1e-3, 1e-2, -INF),
    (-0.4, 9, 1, 1e-3, 1e-2, -0.5),
    (0.05, 9, 1, 0, 1e-2, 1e-9),
    (9, 9, 1, 1e-3, 1e-2, 0),
])  # fmt: skip
IMPOSSIBLE = np.array([
    (0, 0, 1, 1, 0, 0), (0, 1, 0, 1, 0, 0), (0, 1, 1, -1, 1, 0), (0, 1, 1, 1, -1, 0),
    (0, 1, 1, 0, 0, 0), (0, 1, 1, 1, 0, -INF), (0, 1, 1, 1, 1, INF), (0, NAN, 1, 1, 1, 0),
])  # fmt: skip


def expected(name, rows):
    found = []
    for mean, n, sigma, cost, rate, standard in rows.tolist():
        problem = fb.SamplingProblem(
            sigma,
            cost=cost,
            discount_rate=rate,
            standard=None if standard == -INF else standard,
            discrete=False,
        )
        found.append(
            problem.bounds(n)[name == "upper"]
            if name in ("lower", "upper")
            else getattr(problem, name)(mean, n)
        )
    return np.array(found)


def call(name, backend, rows, dtype="f8"):
    function, columns = (
        fb.function(name, backend=backend, discrete=False),
        rows.T[name in ("lower", "upper") :].astype(dtype),
    )
    if backend == "numba":
        return np.array([function(*row) for row in columns.T])
    if backend == "jax":
        with enable_x64():
            return np.asarray(function(*columns))
    return function(*map(sys.modules["torch"].tensor, columns)).numpy()


def random_cases():
    rng = np.random.default_rng(0)
    n, sigma, cost, rate, standard = (
        10 ** rng.uniform([-1, -1, -6, -6, -2], [3, 1, -2, -1, 0], (200, 5)).T
    )
    rate, standard = rate * (rng.random(200) < 0.8), standard * rng.choice([1, 1, -1], 200)
    mean = standard + sigma / np.sqrt(n) * rng.normal(size=200)
    return np.vstack([CASES[:5], np.column_stack([mean, n, sigma, cost, rate, standard])])


@pytest.mark.parametrize("backend", ["numba", "jax", "torch"])
@pytest.mark.parametrize(
    "name",
    ["premium", "lower", *(pytest.param(x, marks=pytest.mark.slow) for x in ("value", "upper"))],
)
def test_it_agrees_with_sampling_problem(name, backend):
    pytest.importorskip(backend)
    rows = random_cases()
    found, spread = (
        call(name, backend, np.vstack([rows, IMPOSSIBLE])),
        rows[:, 2] / np.sqrt(rows[:, 1]),
    )
    assert_allclose(
        found[: len(rows)] / spread, expected(name, rows) / spread, rtol=1e-9, atol=1e-10
    )
    assert np.isnan(found[len(rows) :]).all()
    if backend != "numba" and name == "premium":
        single = call(name, backend, rows, "f4")
        assert single.dtype == np.float32
        assert_allclose(single / spread, expected(name, rows) / spread, rtol=2e-5, atol=2e-5)


def slopes(name, backend, rows):
    function, columns = (
        fb.function(name, backend=backend, discrete=False),
        rows.T[name in ("lower", "upper") :],
    )
    if backend == "jax":
        with enable_x64():
            return np.array(jax.grad(lambda x: function(*x).sum())(columns))
    tensor = sys.modules["torch"].tensor(columns, requires_grad=True)
    function(*tensor).sum().backward()
    return tensor.grad.numpy()


@pytest.mark.parametrize("backend", ["jax", "torch"])
@pytest.mark.parametrize("name", ["value", pytest.param("upper", marks=pytest.mark.slow)])
def test_every_derivative_against_differences(name, backend):
    pytest.importorskip(backend)
    rows = np.delete(CASES, 5, axis=0)
    found = slopes(name, backend, CASES)
    assert np.isfinite(found).all()
    for argument, slope in enumerate(np.delete(found, 5, axis=1), name == "upper"):
        step = np.zeros_like(rows)
        step[:, argument] = 1e-4 * np.maximum(
            np.abs(np.nan_to_num(rows[:, argument], neginf=1)), 1e-1 * (rows[:, argument] == 0)
        )
        at, near, far = (expected(name, rows + k * step) for k in (0, 1, 2))
        differences = (4 * near - 3 * at - far) / (2 * step[:, argument])
        if argument == 4:  # At a rate of 0, the slope is read a little above it.
            assert_allclose(slope[2], differences[2], rtol=5e-3)
            slope, differences = np.delete(slope, 2), np.delete(differences, 2)
        assert_allclose(slope, differences, rtol=2e-4, atol=1e-6)


@pytest.mark.parametrize(
    "name", ["value", *(pytest.param(x, marks=pytest.mark.slow) for x in ("upper", "lower"))]
)
def test_the_slopes_in_the_rate_and_the_cost_down_to_a_rate_of_zero(name):
    rng, rows = np.random.default_rng(1), [(3, 20, 2e3, 1, x, 0) for x in (0, 1e-11, 1e-9, 1e-8)]
    for rate in [0, 0, *np.geomspace(1e-14, 1e-2, 13)]:
        sigma, s = 10 ** rng.uniform([0, -1], [3, 5])
        n = sigma ** (2 / 3) / s
        mean = rng.uniform(0.1, 0.7) * expected("upper", np.array([(0, n, sigma, 1, rate, 0)]))[0]
        rows.append((mean, n, sigma, 1, rate, 0))
    found = slopes(name, "jax", np.array(rows))[[-2, -3]].T
    exact = [envelope.slopes(*row[:5], nodes=1200)[name] for row in rows]
    assert_allclose(found, exact, rtol=0.02)


def test_a_pickle_works_in_a_new_process():
    functions = fb.function("upper", discrete=False), fb.load("discounted").function("boundary")
    code = "import pickle, sys; f, g = pickle.load(sys.stdin.buffer)\n"
    code += "print(f(2, 1, 0, 0.5, -1), g(1.0))"
    done = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(functions), capture_output=True
    )
    assert_allclose(np.array(done.stdout.split(), float), 0.6079360495 * np.array([0.5**0.5, 1]))
    assert (
        pickle.loads(pickle.dumps(jaxed := fb.function("value", backend="jax", discrete=False)))
        is jaxed
    )


@pytest.mark.parametrize("backend", ["numba", "jax", "torch"])
def test_the_inverse_boundary(table, backend):
    library, s = pytest.importorskip(backend), np.geomspace(1e-9, 1e9, 19)
    inverse, w = (
        table.function("inverse_boundary", backend=backend),
        [*table.boundary(s), 0, -1, INF],
    )
    with enable_x64():
        found = (
            list(map(inverse, w))
            if backend == "numba"
            else inverse(
                np.array(w) if backend == "jax" else library.tensor(w, dtype=library.float64)
            )
        )
        assert_allclose(found, [*s, 0, NAN, INF], rtol=1e-10)
        if backend == "jax":
            assert jax.grad(inverse)(table.boundary(3.0)) == pytest.approx(
                1 / table.boundary_slope(3.0), rel=1e-9
            )


@pytest.mark.slow
def test_jaxs_stricter_modes():
    table = fb.load("discounted")
    value, large = table.function("value", backend="jax"), 2**32 + 10
    with pytest.warns(fb.ExtrapolationWarning):
        assert value(0, np.array([large])) == pytest.approx(table.value(0, large), rel=1e-4)
    with jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"):
        assert jax.grad(value)(0.3, 2) == pytest.approx(table.gradient(0.3, 2)[0], rel=1e-4)
    pytest.importorskip("jax.export")  # That of JAX 0.5 needs a package that JAX does not install.
    shape = jax.ShapeDtypeStruct(jax.export.symbolic_shape("points"), np.float32)
    exported, x = jax.export.export(jax.jit(value))(shape, shape), np.ones(5, np.float32)
    assert_allclose(exported.call(x / 3, x), table.value(1 / 3, 1), rtol=1e-5)
    s = np.geomspace(1e11, 1e12, 400, dtype="f4")
    w = np.sqrt(s) * np.linspace(-9, 9, 400, dtype="f4")
    assert np.isfinite(jax.vmap(jax.grad(jax.grad(value)))(w, s)).all()


@pytest.mark.filterwarnings("ignore")
def test_a_trace_of_a_small_tensor_serves_a_large_one():
    torch, table = pytest.importorskip("torch"), fb.load("discounted")
    value = table.function("value", backend="torch")
    traced = torch.jit.trace(lambda w, s: value(w, s), (torch.zeros(3), torch.ones(3)))
    assert_allclose(
        traced(torch.zeros(70_000), torch.full((70_000,), 2.0)), table.value(0, 2), rtol=1e-5
    )
