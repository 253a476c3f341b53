"""Derivatives, and the tables inside Numba, JAX and PyTorch."""

import sys

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

import freeboundary as fb
from freeboundary._problems.standardized import TABLED
from freeboundary._solvers.integral.tabled_equations import IntegralSolution
from freeboundary._table import arrays
from tests.marks import enable_x64, one_quick_table

W, S = np.array([-0.7, 0.05, 0.4, 30.0]), np.array([2.0, 0.9, 40.0, 5.0])


def test_slopes_against_the_integral_equations(table):
    exact, weights = IntegralSolution(TABLED[table.info.problem], 12), np.array([1, -8, 8, -1]) / 12
    steps = np.array([-2, -1, 1, 2])
    for s in (3e-4, 0.02, 1.3, 700, 4e8):
        b, scale = table.boundary(s), table.premium(0, s)
        w, h = b * np.array([-0.85, -0.3, 0.1, 0.6, 0.9]), 3e-3 * min(b, s**0.5)
        in_w = weights @ [exact.premium(w + h * j, s) for j in steps] / h + (w > 0)
        in_s = weights @ [exact.premium(w, s * (1 + 3e-3 * j)) for j in steps] / 3e-3
        found = table.gradient(w, s)
        assert_allclose(found[0], in_w, atol=1e-6)
        assert_allclose(found[1] * s / scale, in_s / scale, atol=1e-6)
        growth = weights @ exact.boundary(s * (1 + 3e-3 * steps)) / (3e-3 * s)
        assert table.boundary_slope(s) == pytest.approx(growth, rel=1e-6)


@pytest.mark.parametrize("s", [0.5, 8, 1e4])
def test_the_heat_equation_and_smooth_pasting(table, s):
    b, problem = table.boundary(s), TABLED[table.info.problem]
    w, h = b * np.array([-0.9, -0.2, 0.3, 0.8]), 1e-4 * b
    curvature = (table.gradient(w + h, s)[0] - table.gradient(w - h, s)[0]) / (2 * h)
    loss = (problem.cost + problem.discount * table.value(w, s)) / s**2
    assert_allclose(table.gradient(w, s)[1], curvature / 2 - loss, atol=1e-6 * curvature.max())
    assert_allclose(table.gradient(b * (1 - 1e-9), s), (1, 0), atol=1e-7)


@pytest.mark.filterwarnings("ignore::freeboundary.ExtrapolationWarning")
@pytest.mark.parametrize("compiled", [False, True])
def test_slopes_beyond_the_grids(table, compiled, monkeypatch):
    monkeypatch.setattr(arrays, "FEW", 0 if compiled else np.inf)
    s = np.array([[1e-7], [1], [1e12]])
    w, h = table.boundary(s) * [-14, -0.5, 0.4, 2], 1e-6
    in_w, in_s = table.gradient(w, s)
    assert_allclose(
        in_w * w, (table.value(w * (1 + h), s) - table.value(w * (1 - h), s)) / (2 * h), rtol=1e-5
    )
    assert_allclose(
        in_s * s,
        (table.premium(w, s * (1 + h)) - table.premium(w, s * (1 - h))) / (2 * h),
        rtol=1e-5,
    )
    assert np.isnan(table.gradient([np.nan, 0], [1, np.nan])).all()


def test_numba(table):
    value, boundary = table.function("value"), table.function("boundary", backend="numba")
    closed_form = fb.approximations.undiscounted_boundary

    @numba.njit
    def loop(w, s):
        out = np.empty((3, len(w)))
        for i in numba.prange(len(w)):
            out[0, i], out[1, i], out[2, i] = value(w[i], s[i]), boundary(s[i]), closed_form(s[i])
        return out

    assert_allclose(loop(W, S), [table.value(W, S), table.boundary(S), closed_form(S)], rtol=1e-12)
    assert np.isnan(value(0, -1))


@pytest.mark.filterwarnings("ignore:.*multithreaded:RuntimeWarning")
@one_quick_table
def test_jax(table):
    import jax

    value, boundary = (table.function(name, backend="jax") for name in ("value", "boundary"))
    slopes = jax.jit(jax.vmap(jax.grad(value, (0, 1))))
    assert value(np.float32(W), 2.0).dtype == slopes(W, S)[0].dtype == np.float32
    with enable_x64():
        assert_allclose(jax.jit(value)(W[:, None], S), table.value(W[:, None], S), rtol=1e-12)
        assert_allclose(jax.jit(value)(np.tile(W, 10**5), 2.0)[:4], table.value(W, 2), rtol=1e-12)
        assert_allclose(slopes(W, S), table.gradient(W, S), rtol=1e-12)
        assert_allclose(jax.jacfwd(boundary)(S), np.diag(table.boundary_slope(S)), rtol=1e-12)


@pytest.mark.parametrize("name", ["value", "premium", "boundary"])
def test_torch(table, name):
    torch = pytest.importorskip("torch")
    function, points = table.function(name, backend="torch"), (W[:, None], S)[name == "boundary" :]
    tensors = [torch.tensor(x, requires_grad=True) for x in points]
    assert_allclose(function(*tensors).detach(), getattr(table, name)(*points), rtol=1e-12)
    assert torch.autograd.gradcheck(function, tensors)
    assert function(*(x.float() for x in tensors)).dtype == torch.float32


@pytest.mark.parametrize("backend", ["jax", "torch"])
def test_a_missing_library_is_named(backend, monkeypatch):
    monkeypatch.setitem(sys.modules, backend, None)
    with pytest.raises(ImportError, match=f"pip install {backend}"):
        fb.load("tables/discounted.h5").function("value", backend=backend)
