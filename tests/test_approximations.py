import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import freeboundary as fb
from freeboundary import approximations as forms


@pytest.mark.parametrize(
    ("form", "problem", "s_range", "error"),
    [
        (forms.chick_frazier, "undiscounted", (1e-4, 1), 0.233 * 4 - 1),
        (forms.chick_frazier, "undiscounted", (1.001, 6300), -0.0233),
        (forms.chick_gans, "discounted", (1e-4, 1 / 7), 0.0322),
        (forms.chick_gans, "discounted", (100.001, 1e9), -0.0823),
        (forms.brezzi_lai, "discounted", (1e-4, 1e9), -0.5696),
    ],
)
def test_published_forms(form, problem, s_range, error):
    found = fb.measure_approximation(form, problem, s_range=s_range)
    assert found.largest_error == pytest.approx(error, abs=5e-4)
    assert found.reward_lost.min() > -1e-6  # No rule beats the best, even across a jump.


def test_our_forms(table):
    form, s = getattr(forms, f"{table.info.problem}_boundary"), np.geomspace(1e-4, 1e9, 20_000)
    assert_allclose(form(s), table.boundary(s), rtol=1e-3)
    assert (np.diff(form(np.geomspace(1e-100, 1e300, 200_000))) > 0).all()
    assert form(1e-12) == pytest.approx(table.boundary(1e-12), rel=1e-9)
    limit = 3 if table.info.problem == "undiscounted" else 2
    assert form(1e300) ** 2 / (1e300 * math.log(1e300)) == pytest.approx(limit, rel=0.02)


@pytest.mark.parametrize("name", [name for name in forms.__all__ if "value" not in name])
def test_edges(name):
    form = getattr(forms, name)
    np.testing.assert_array_equal(form([0, np.inf, np.nan]), [0, np.inf, np.nan])
    assert type(form(2)) is float and form([]).shape == (0,)
    with pytest.raises(ValueError, match="0 or more"):
        form(-1)


def test_reward_lost_in_the_small_s_limit():
    # If s stands still, stopping at ±a earns a/2 - a²/s², so a relative error e loses e².
    found = fb.measure_approximation(
        lambda s: 1.2 * math.pow(s, 2) / 4, "undiscounted", s_range=(1e-3, 0.01)
    )
    assert found.reward_lost[-1] == pytest.approx(0.2**2, rel=1e-4)


def test_a_boundary_must_be_positive():
    with pytest.raises(ValueError, match="narrow s_range"):
        fb.measure_approximation(np.log, "discounted")


def test_the_jumps_between_a_formulas_pieces_are_found():
    form = fb.approximations.brezzi_lai
    jumps = fb.measure_approximation(form, "discounted", s_range=(0.01, 100)).jumps
    joins = np.array([0.2, 1, 5, 15])
    assert list(jumps) == pytest.approx(joins, rel=2e-3)
    exact = form(joins * (1 + 1e-12)) / form(joins) - 1
    assert list(jumps.values()) == pytest.approx(exact, abs=2e-3)
    kinked = fb.measure_approximation(lambda s: min(s, s**0.5) / 2, "discounted", s_range=(0.1, 9))
    assert kinked.jumps == {}
