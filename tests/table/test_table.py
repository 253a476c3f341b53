import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import freeboundary as fb
from tests import reference

LOG_S = st.floats(-12, 9)


def test_undiscounted_reference_values():
    s, b, w, premium, at_zero, samples = np.transpose(reference.UNDISCOUNTED)
    table = fb.load("undiscounted")
    assert_allclose(table.boundary(s), b, rtol=4e-9)
    assert_allclose((table.premium(w, s) - premium) / at_zero, 0, atol=2e-7)
    assert_allclose(table.premium(w, s), premium, rtol=1e-3)
    assert_allclose(table.expected_samples(w, s), samples, rtol=1e-3)


def test_discounted_reference_values():
    s, b, w, value, at_zero = np.transpose(reference.DISCOUNTED)
    table = fb.load("discounted")
    assert_allclose(table.boundary(s), b, rtol=4e-9)
    assert_allclose((table.value(w, s) - value) / at_zero, 0, atol=2e-7)
    assert_allclose(table.value(w, s), value, rtol=1e-3)


def test_below_the_range_follows_the_series():
    s = np.array([1e-12, 1e-6, 9.9e-5, 1.1e-4, 1e-3])
    assert_allclose(fb.load("undiscounted").boundary(s), s**2 / 4 * (1 - s**3 / 12), rtol=1e-8)
    series = s / 2**0.5 * (1 - s / 4 + 9 * s**2 / 32)
    assert_allclose(fb.load("discounted").boundary(s), series, rtol=1e-8)


def test_above_the_range_warns_and_is_continuous(table):
    top = table.info.s_range[1]
    w = table.boundary(top) * np.array([-0.5, 0, 0.5])
    with pytest.warns(fb.ExtrapolationWarning):
        above = table.boundary(top * (1 + 1e-8)), table.premium(w, top * (1 + 1e-8))
        far = table.value(0, 1e14)
    assert above[0] == pytest.approx(table.boundary(top), rel=1e-7)
    assert_allclose(above[1], table.premium(w, top), rtol=1e-6)
    assert far == pytest.approx(1e7 * norm.pdf(0), rel=1e-5)


@given(LOG_S, st.floats(-3, 3), st.floats(0.01, 1))
def test_shape(table, log_s, z, step):
    s = 10.0**log_s
    b, scale = table.boundary(s), table.premium(0, s)
    w = b * (z + step * np.array([-1, 0, 1]))
    premium, value = table.premium(w, s), table.value(w, s)
    stops = (w >= b) | ((w <= -b) & (table.info.problem == "undiscounted"))
    assert (premium[stops] == 0).all() and (premium[~stops] > 0).all()
    assert_allclose(value, np.maximum(w, 0) + premium, rtol=1e-14)
    assert np.diff(value, 2)[0] >= -1e-8 * scale
    assert table.value(w[1], s * 1.01) >= value[1]
    assert table.boundary(s * (1 + 1e-7)) > b
    assert table.inverse_boundary(b) == pytest.approx(s, rel=1e-10)


@pytest.mark.parametrize("s", [0.01, 1, 30, 1e3])
def test_expected_samples_identity(s):
    table, h = fb.load("undiscounted"), 1e-4
    w = table.boundary(s) * np.array([0, 0.1, 0.5, 0.9])
    u = table.premium(w, s)
    s_slope = (table.premium(w, s * (1 + h)) - table.premium(w, s * (1 - h))) / (2 * h)
    w_slope = (table.premium(w * (1 + h), s) - table.premium(w * (1 - h), s)) / (2 * h)
    assert_allclose(table.expected_samples(w, s), (2 * s_slope + w_slope - u) / 3, rtol=1e-3)


def test_discounted_sampling_may_never_end():
    table = fb.load("discounted")
    assert_array_equal(table.expected_samples([-5, 0, 0.7], 1), [np.inf, np.inf, 0])


def test_edges(table):
    assert table.boundary(0) == 0
    assert_array_equal(table.value([-np.inf, -1, 2, np.inf], 0), [0, 0, 2, np.inf])
    assert_array_equal(table.premium([-np.inf, np.inf], 1), 0)
    for method in (table.value, table.premium, table.expected_samples, table.pcs):
        assert np.isnan(method([np.nan, 0], [1, np.nan])).all()
        assert method([], 1).shape == (0,)
        assert method(np.zeros((3, 1)), [1, 2]).shape == (3, 2)
        assert type(method(np.float32(0), 1)) is float
        with pytest.raises(ValueError, match="s is a variance"):
            method(0, -1)
        with pytest.raises(ValueError, match="w must be a real number"):
            method("0", 1)


def test_array_and_scalar_look_ups_agree(table):
    rng = np.random.default_rng(0)
    s = 10 ** rng.uniform(-6, 9, 2000)
    w = np.sqrt(s) * rng.normal(size=2000) * np.minimum(s, 3)
    scalars = [table.value(x, y) for x, y in zip(w.tolist(), s.tolist(), strict=True)]
    assert_allclose(table.value(w, s), scalars, rtol=1e-12)


def test_immutable_and_picklable(table):
    copy = pickle.loads(pickle.dumps(table))
    assert (copy.info, copy.value(0.1, 3)) == (table.info, table.value(0.1, 3))
    with pytest.raises(AttributeError):
        table.info = None
    with pytest.raises(TypeError):
        table.info.tolerances["value"] = 1


def test_unknown_name():
    with pytest.raises(ValueError, match="undiscounted, discounted"):
        fb.load("undiscountd")
