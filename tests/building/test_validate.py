"""The closed forms for the value, the reward that a boundary loses, and `freeboundary validate`."""

import json

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

import freeboundary as fb
from freeboundary import approximations as forms


def test_the_closed_forms_for_the_value(table):
    form, rng = getattr(forms, f"{table.info.problem}_value"), np.random.default_rng(0)
    s = 10 ** rng.uniform(-12, 9, 100_000)
    w = table.boundary(s) * rng.uniform(-1, 1.1, len(s)) * rng.choice([1, 1, 8], len(s))
    assert (np.abs(form(w, s) - table.value(w, s)) < 0.0025 * table.premium(0, s)).all()
    assert (form(w, s) >= np.maximum(w, 0)).all()
    assert form(0, 1e200) == pytest.approx(1e100 / np.sqrt(2 * np.pi), rel=2e-3)
    w, s = [1, -1, np.inf, -np.inf, np.nan, 0, -1e300], [0, 0, 1, 1, 1, np.inf, 1e-100]
    np.testing.assert_array_equal(form(w, s), [1, 0, np.inf, 0, np.nan, np.inf, 0])


def test_no_cancellation_beside_the_boundary():
    for s in (1e-4, 1.0, 1e6):
        b, gaps = forms.undiscounted_boundary(s), np.geomspace(1e-9, 1e-5, 5)
        curvature = forms.undiscounted_value(-b * (1 - gaps), s) / gaps**2
        assert_allclose(curvature, curvature[0], rtol=1e-3)


def test_every_form_in_a_users_kernel():
    for name in forms.__all__:
        form, state = getattr(forms, name), (-0.1,) * name.endswith("value")
        kernel = compiled(form)
        for s in (0.0, 0.1, 2.0, 10.0, 1e3):
            assert kernel(*state, s) == pytest.approx(form(*state, s), rel=1e-12)
        assert np.isnan(kernel(*state, -1.0))


def compiled(form):
    return numba.njit(lambda *x: form(*x))


def test_the_loss_does_not_depend_on_where_the_range_ends():
    def narrower(s):
        return 0.9 * fb.load("undiscounted").boundary(s)

    for high in (1.01, 2, 1e4):
        found = fb.measure_approximation(narrower, "undiscounted", s_range=(1, high))
        # A separate solver gives 6.6e-4.
        assert np.interp(1.01, found.s, found.reward_lost) == pytest.approx(6.6e-4, rel=0.015)
        assert found.reward_lost[0] == 0 and found.reward_lost.min() >= 0


@pytest.mark.parametrize("factor", [0.01, 0.7, 1.5, 4])
def test_the_discounted_loss_in_the_small_s_limit(factor):
    # If s stands still, stopping at a·s/√2 earns in proportion to a·exp(-a).
    found = fb.measure_approximation(
        lambda s: factor * s / 2**0.5, "discounted", s_range=(1e-5, 1e-4)
    )
    assert found.reward_lost[-1] == pytest.approx(1 - factor * np.exp(1 - factor), rel=0.005)
    assert 0 <= found.reward_lost.min() <= found.largest_loss <= 1


def test_a_table_on_either_side():
    raw = fb.solve(
        "undiscounted", s_range=(1, 50), scheme=fb.Scheme(8, correction=None, extrapolate=False)
    )
    measured = fb.measure_approximation(raw)
    reverse = fb.measure_approximation(fb.load("undiscounted").boundary, raw)
    assert abs(measured.largest_error) > 0.01 and measured.s[[0, -1]].tolist() == [1, 50]
    assert_allclose((1 + measured.relative_error) * (1 + reverse.relative_error), 1)
    with pytest.raises(ValueError, match="but the yardstick for the discounted"):
        fb.measure_approximation(raw, "discounted")


@pytest.mark.slow
def test_the_command(command, tmp_path):
    found = json.loads(command("validate", "--json", "--plot", tmp_path / "errors.png").stdout)
    sixteen = found["undiscounted"]["boundaries"][0]
    first, jump = sixteen["pieces"][0], sixteen["jumps"][0]
    assert first["largest_error"] == pytest.approx(0.233 * 4 - 1, rel=1e-6)
    assert first["largest_loss"] == pytest.approx(0.068**2, rel=1e-3)
    assert jump == pytest.approx(
        {"s": 1, "jump": (0.00537 - 0.06906 + 0.3167 - 0.02326) / 0.233 - 1}
    )
    assert "Jumps: -2.85% at s = 0.143" in command("validate", "discounted").stdout
    assert "have closed forms" in command("validate", "fallback", status=2).stderr
