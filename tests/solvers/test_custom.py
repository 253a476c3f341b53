import numpy as np
import pytest
from numpy.testing import assert_allclose

import freeboundary as fb


def hinge(w, s):
    return np.maximum(w, 0)


@pytest.mark.parametrize(
    "terms", [{"cost": 1}, {"discount_rate": 1}, {"cost": 0.3, "discount_rate": 1, "horizon": 0.5}]
)
def test_matches_the_built_in_problems(terms):
    solution = fb.solve(fb.StoppingProblem(hinge, w_range=(-8, 8), s_max=10, **terms))
    horizon = 1 / terms["horizon"] if "horizon" in terms else None
    built_in = fb.SamplingProblem(1, **{**terms, "horizon": horizon})
    w, s = np.array([[-2], [0], [1]]), np.array([3, 10])
    assert_allclose(solution.value(w, s), built_in.value(w, 1 / s), atol=1e-4)
    assert_allclose(solution.bounds(s), built_in.bounds(1 / s), rtol=2e-3)
    assert solution.error_estimate < 1e-3


def test_a_reward_that_depends_on_s():
    # Estimation with squared loss: stop where the variance falls as fast as the cost, at s = √cost.
    problem = fb.StoppingProblem(lambda w, s: -s, w_range=(-1, 1), s_max=2, cost=0.25)
    solution = fb.solve(problem, accuracy="fast")
    assert solution.value(0, 2) == pytest.approx(-0.5 - 0.25 * (1 / 0.5 - 1 / 2), abs=1e-3)
    assert solution.premium(0, 0.4) == 0


def test_bad_input():
    terms = {"w_range": (-1, 1), "s_max": 1}
    with pytest.raises(ValueError, match="give a cost"):
        fb.StoppingProblem(hinge, **terms)
    with pytest.raises(ValueError, match="one finite number"):
        fb.solve(fb.StoppingProblem(lambda w, s: np.where(w > 0, np.nan, 0), cost=1, **terms))
    with pytest.raises(ValueError, match="outside the solved range"):
        fb.solve(fb.StoppingProblem(hinge, cost=1, **terms), accuracy="fast").value(2, 1)
