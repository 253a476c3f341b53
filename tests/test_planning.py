import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import freeboundary as fb
from freeboundary.planning import plans as planning


def test_the_one_stage_bounds_of_chick_and_frazier_table_1():
    plan = planning.best_fixed_plan(fb.SamplingProblem(1e5, cost=1), 0, [1, 100])
    np.testing.assert_allclose(plan.value, [39613, 3170], atol=1)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize(
    "terms", [{"cost": 1}, {"cost": 0.1, "discount_rate": 0.02}, {"cost": 0.1, "horizon": 12}]
)
@given(mean=st.floats(-60, 60), n=st.integers(1, 10))
def test_the_best_fixed_plan_is_best_but_not_optimal(terms, discrete, mean, n):
    problem = fb.SamplingProblem(100, discrete=discrete, **terms)
    plan = planning.best_fixed_plan(problem, mean, n)
    others = np.arange(terms.get("horizon", 300) - n + 1)
    assert planning.fixed_plan_value(problem, mean, n, others).max() <= plan.value + 1e-9
    assert plan.value <= problem.value(mean, n) + 1e-5
    assert plan.samples <= others[-1] and (plan.samples % 1 == 0 or not discrete)


def test_putting_off_a_sure_loss_for_ever():
    problem = fb.SamplingProblem(1, cost=0.01, discount_rate=0.01, standard=None)
    assert planning.best_fixed_plan(problem, -5, 3) == pytest.approx((np.inf, -1))


def test_chick_and_gans_example_3():
    problem = fb.SamplingProblem(1e7, discount_rate=planning.rate_per_sample(0.1, minutes=20))
    terms = {"build_cost": 250e3, "build_time": planning.samples_in(0.25, minutes=20)}
    found = planning.build_decision(problem, [-8e6, 0, 5e6, 5.3e6], 4, **terms)
    assert list(found.choice) == ["reject", "build", "build", "accept"]
    assert found.gain[1] == pytest.approx(1.7e6, rel=0.01)
