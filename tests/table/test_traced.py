"""The tables inside JAX and PyTorch, against `Table` and the differential equation."""

import pickle
import subprocess
import sys

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import freeboundary as fb
from tests.marks import enable_x64, one_quick_table

pytestmark = pytest.mark.filterwarnings("ignore::freeboundary.ExtrapolationWarning")


def states(table, count=3000):
    rng = np.random.default_rng(0)
    s = 10 ** rng.uniform(-5, 13, count)
    w = table.boundary(s) * rng.uniform(-1.5, 1.5, count)
    return np.append(w, [0, 1, 0]), np.append(s, [0, 0, 1])


def in_jax(function, w, s):
    with enable_x64():
        found = jax.jit(jax.vmap(jax.value_and_grad(function, (0, 1))))(w, s)
        return np.asarray(found[0]), np.asarray(found[1])


def in_torch(function, w, s):
    torch = pytest.importorskip("torch")
    slopes, value = torch.func.vmap(torch.func.grad_and_value(function, (0, 1)))(
        torch.tensor(w), torch.tensor(s)
    )
    return value.numpy(), torch.stack(slopes).numpy()


@pytest.mark.parametrize(("backend", "run"), [("jax", in_jax), ("torch", in_torch)])
@pytest.mark.parametrize(("dtype", "tolerance"), [("f8", 1e-12), ("f4", 2e-5)])
def test_the_whole_range_and_beyond(table, backend, run, dtype, tolerance):
    pytest.importorskip(backend)
    w, s = (x.astype(dtype) for x in states(table))
    value, slopes = run(pickle.loads(pickle.dumps(table.function("value", backend=backend))), w, s)
    expected = table.value(w, s)
    assert value.dtype == dtype and np.isfinite(slopes).all()
    assert (np.abs(value - expected) <= tolerance * np.maximum(expected, table.value(0, s))).all()


def test_the_second_derivative_obeys_the_equation():
    table = fb.load("undiscounted")
    with enable_x64():
        curvature = float(jax.hessian(table.function("value", backend="jax"))(1.0, 10.0))
    assert curvature == pytest.approx(2 * (table.gradient(1, 10)[1] + 1 / 10**2), rel=1e-6)


def test_torch_compiles_one_graph(table):
    torch = pytest.importorskip("torch")
    w, s = states(table, 70_000)
    function, tensors = (
        table.function("premium", backend="torch"),
        (torch.tensor(w), torch.tensor(s)),
    )
    compiled = torch.compile(function, backend="eager", fullgraph=True)
    assert_allclose(compiled(*tensors), function(*tensors), rtol=1e-13)


def test_a_missing_argument(table):
    with pytest.raises(TypeError, match=r"takes \(w, s\)"):
        table.function("value", backend="jax")(10.0)


ON_ONE_CORE = """
import os, threading
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
import jax, numpy as np, freeboundary as fb
table, s = fb.load("undiscounted"), np.linspace(1, 9, 30_000)
value = table.function("value", backend="jax")
both, found = jax.jit(jax.value_and_grad(lambda w: value(w, s).sum())), []
threads = [threading.Thread(target=lambda: found.append(both(0.1 + 0 * s)[1])) for _ in range(2)]
[thread.start() for thread in threads], [thread.join() for thread in threads]
np.testing.assert_allclose(found, [table.gradient(0.1, s)[0]] * 2, atol=1e-4)
"""


@pytest.mark.slow
def test_two_threads_on_one_core_do_not_hang():
    subprocess.run([sys.executable, "-c", ON_ONE_CORE], check=True, timeout=200)


@one_quick_table
def test_long_arrays_under_nested_transformations(table):
    value, s = table.function("value", backend="jax"), np.geomspace(0.5, 50, 20_001)
    w = np.array([[0.01], [-0.03]])
    with enable_x64():
        in_s = jax.vmap(jax.vmap(jax.grad(value, 1), (None, 0)), (0, None))(w.ravel(), s)
        summed = jax.grad(lambda w: value(w, s).sum())(w)
    assert_allclose(in_s, table.gradient(w, s)[1], rtol=1e-9)
    assert_allclose(summed.ravel(), table.gradient(w, s)[0].sum(axis=1), rtol=1e-9)
