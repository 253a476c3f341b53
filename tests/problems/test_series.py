import numpy as np
import pytest
from numpy.testing import assert_allclose

from freeboundary._problems.series import series
from freeboundary._problems.standardized import TABLED


@pytest.mark.parametrize("problem", TABLED.values(), ids=TABLED)
def test_the_series_solves_the_equation(problem):
    expansion = series(problem)
    s, h = expansion.limit, 1e-3
    b = expansion.boundary(s)
    w, u = b * np.array([0.2, 0.5, 0.8]), expansion.premium
    in_time = (u(w, s * (1 + h)) - u(w, s * (1 - h))) / (2 * h * s)
    curvature = (u(w + h * b, s) - 2 * u(w, s) + u(w - h * b, s)) / (h * b) ** 2
    assert_allclose(curvature / 2 - in_time, problem.running_loss(w + u(w, s)) / s**2, rtol=1e-5)
    assert u(b * (1 - h), s) == pytest.approx(problem.running_loss(b) * (h * b / s) ** 2, rel=2e-3)
