"""The functions where other libraries stress them: ties, scans, constants, caches and memory."""

import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import freeboundary as fb
from tests.marks import enable_x64


def printed_by(program, **environment):
    line = [sys.executable, "-c", program]
    return subprocess.check_output(line, text=True, env=os.environ | environment).split()


def test_the_premium_has_its_slopes_where_the_fallback_ties_with_sampling_for_ever():
    jax = pytest.importorskip("jax")
    plain, point = fb.function("premium", discrete=False), np.array([-0.1, 2, 1, 0, 0.01, 0])
    with enable_x64():
        slopes = jax.grad(fb.function("premium", backend="jax", discrete=False), (3, 5))(*point)
    lowered = plain(*point - [0, 0, 0, 0, 0, 1e-7])
    assert_allclose(slopes, [-57.47, (plain(*point) - lowered) / 1e-7], rtol=1e-4)


@pytest.mark.slow
def test_second_derivatives_pass_through_a_scan():
    jax = pytest.importorskip("jax")
    value = fb.load("discounted").function("value", backend="jax")

    def total(w):
        return jax.lax.scan(lambda so_far, s: (so_far + value(w, s), 0), 0.0, np.array([1.0, 3]))[0]

    with enable_x64():  # In float32, rounding alone moves a second derivative by 3e-4.
        expected = sum(jax.grad(jax.grad(value))(0.1, s) for s in (1.0, 3.0))
        found = jax.grad(jax.grad(total))(0.1), jax.hessian(total)(0.1)
    assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("terms", "megabytes"),
    [
        ((1e-3, 0.0, 0.1), 1.5),
        ((0.0, 0.01, 0.0), 3),
        ((1e-3, 0.01, -np.inf), 3),
        ((1e-3, 0.01, 0.1), 15),
    ],
)
def test_constant_arguments_leave_tables_out_of_a_jax_program(terms, megabytes):
    jax = pytest.importorskip("jax")
    premium, mean = (
        fb.function("premium", backend="jax", discrete=False),
        np.linspace(-1, 1, 9, dtype="f4"),
    )
    narrowed = jax.jit(lambda mean: premium(mean, 2.0, 1.0, *terms))
    assert len(narrowed.lower(mean).as_text()) < megabytes * 1e6
    assert_allclose(
        narrowed(mean),
        [fb.function("premium", discrete=False)(x, 2, 1, *terms) for x in mean],
        atol=1e-5,
    )


def test_a_list_keeps_its_digits_beside_a_float64_tensor():
    torch = pytest.importorskip("torch")
    mean = torch.tensor(1e6 + 0.1, dtype=torch.float64)
    found = fb.function("premium", backend="torch", discrete=False)(
        mean, 100, 1.0, 1e-4, 0, [1e6 + 0.03]
    )
    assert_allclose(
        found, fb.SamplingProblem(1, cost=1e-4, discrete=False).premium(0.07, 100), rtol=1e-6
    )


@pytest.mark.filterwarnings("ignore::freeboundary.ExtrapolationWarning")
class TestBelowTheLeastFallback:
    def test_the_asymptotic_form_meets_the_table(self):
        table, s = fb.load("fallback"), np.geomspace(1e-8, 1e6, 29)[:, None]
        lower, upper = table.bounds(s, 1e-6)
        w = lower + (upper - lower) * np.linspace(0, 1, 41)
        misfit = table.premium(w, s, 0.999999e-6) - table.premium(w, s, 1e-6)
        assert (abs(misfit) < 1e-5 * table.premium(0, s, 1e-6)).all()

    def test_memory_does_not_grow_with_the_array(self):
        table, w = fb.load("fallback"), np.zeros(200_000)
        table.value(w[:9], 10.0, 0.0)
        tracemalloc.start()
        table.value(w, 10.0, 0.0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 80 * len(w)


def test_importing_numba_does_not_make_a_short_look_up_load_a_kernel():
    program = """
import numba, numpy as np, freeboundary as fb
from freeboundary._support.jit import cached_kernel
table, w = fb.load("undiscounted"), np.zeros(9)
table.value(w, 1), table.gradient(w, 1), table.value(np.zeros(99), 1)
fb.load("fallback").value(np.zeros(10_000), 1, 1)
print(cached_kernel.cache_info().currsize)
for _ in range(3000):
    table.gradient(w, 1)
print(cached_kernel.cache_info().currsize)
"""
    at_first, after_many = map(int, printed_by(program))
    assert at_first == 0 < after_many


def test_a_scalar_inverse_is_that_of_an_array():
    for name in ("undiscounted", "discounted"):
        table, w = fb.load(name), [0.0, 1e-200, 1e-9, 0.3, 7.0, 1e4, np.nan]
        assert_allclose(
            [table.inverse_boundary(x) for x in w], table.inverse_boundary(w), rtol=1e-12
        )
