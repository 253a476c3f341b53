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
    assert planning.best_fixed_plan(problem, -5, 3) == pytest.approx(
        (np.inf, 0.01 / np.expm1(-0.01))
    )


def test_chick_and_gans_example_3():
    problem = fb.SamplingProblem(1e7, discount_rate=planning.rate_per_sample(0.1, minutes=20))
    terms = {"build_cost": 250e3, "build_time": planning.samples_in(0.25, minutes=20)}
    found = planning.build_decision(problem, [-8e6, 0, 5e6, 5.3e6], 4, **terms)
    assert list(found.choice) == ["reject", "build", "build", "accept"]
    assert found.gain[1] == pytest.approx(1.7e6, rel=0.01)


def test_plans_take_whole_batches():
    problem = fb.SamplingProblem(100, cost=0.3, discount_rate=1e-3, batch=7, horizon=40)
    sizes = 7 * np.arange(6)
    worth = planning.fixed_plan_value(problem, 3, 2, sizes)
    assert planning.best_fixed_plan(problem, 3, 2) == (sizes[worth.argmax()], worth.max())
    one_batch = fb.SamplingProblem(100, cost=0.3, discount_rate=1e-3, batch=7, horizon=15.9)
    assert one_batch.value(3, 2) == pytest.approx(worth[1], rel=1e-9)
    assert planning.flexibility_gain(one_batch, 3, 2, deadline=13) == pytest.approx(0, abs=1e-9)
    with pytest.raises(ValueError, match="no whole number of batches of 7"):
        planning.fixed_plan_value(problem, 3, 2, 10)


@pytest.mark.parametrize("discrete", [False, True])
def test_a_fixed_plan_with_a_delay_against_simulation(discrete):
    terms = {"cost": 0.02, "discount_rate": 0.03, "standard": 0.4, "delay": 3}
    rng, n, samples = np.random.default_rng(0), 2, 5
    truth = rng.normal(0.1, 2 / n**0.5, 2_000_000)
    total = rng.normal((samples + 3) * truth, 2 * (samples + 3) ** 0.5)
    chosen = np.where((n * 0.1 + total) / (n + samples + 3) > 0.4, truth, 0.4)
    times = np.arange(samples) if discrete else np.linspace(0.005, samples - 0.005, 100 * samples)
    paid = 0.02 * samples * np.exp(-0.03 * times).mean()
    found = planning.fixed_plan_value(
        fb.SamplingProblem(2, discrete=discrete, **terms), 0.1, n, samples
    )
    assert found == pytest.approx(np.exp(-0.03 * (samples + 3)) * chosen.mean() - paid, abs=2e-3)


def test_building_and_acting_late_are_discounted():
    problem = fb.SamplingProblem(10, cost=0.05, discount_rate=0.01, standard=1.5)
    value = problem.value(2, 3)
    found = planning.build_decision(problem, [2, 2], 3, build_cost=[0.2, 3], build_time=7)
    np.testing.assert_allclose(found.gain, np.exp(-0.07) * value - [2.2, 5])
    assert found.choice.tolist() == ["build", "accept"]
    gain = planning.flexibility_gain(problem, 2, 3, deadline=0, delay=4)
    assert gain == pytest.approx(np.exp(-0.04) * value - 2)
    assert planning.rate_per_sample(0.1, minutes=365 * 24 * 30) == pytest.approx(0.05)


@pytest.mark.parametrize("online", [False, True])
def test_a_fixed_trial_against_its_sum(online):
    terms = {"cost": 40, "population": 900, "delay": 500, "max_samples": 400, "online": online}
    design = fb.planning.trial_design(300, 6, 20, **terms, discount_rate=1e-4, switching_cost=2000)
    sizes, z = np.arange(1, 401)[:, None], np.linspace(-8, 8, 4001)
    mean = 6 + 300 * np.sqrt(1 / 20 - 1 / (20 + sizes)) * z
    chosen = np.average(np.maximum(900 * mean - 2000, 0), axis=1, weights=np.exp(-z * z / 2))
    worth = np.exp(-1e-4 * (sizes[:, 0] + 500)) * chosen
    worth += (6 * online - 40) * np.exp(-1e-4 * np.arange(400)).cumsum()
    assert design.value == pytest.approx(worth.max(), rel=1e-4)
    assert design.samples == pytest.approx(worth.argmax() + 1, abs=1)
