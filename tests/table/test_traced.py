"""The tables inside JAX and PyTorch, against `Table` and the differential equation."""

import pickle

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import freeboundary as fb

pytestmark = pytest.mark.filterwarnings("ignore::freeboundary.ExtrapolationWarning")


def states(table, count=3000):
    rng = np.random.default_rng(0)
    s = 10 ** rng.uniform(-5, 13, count)
    w = table.boundary(s) * rng.uniform(-1.5, 1.5, count)
    return np.append(w, [0, 1, 0]), np.append(s, [0, 0, 1])


def in_jax(function, w, s):
    with jax.enable_x64():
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
    with jax.enable_x64():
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
