"""Rewards of the user's own, against known answers and against the tables."""

import math
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

import freeboundary as fb

pytestmark = pytest.mark.filterwarnings("error::freeboundary.AccuracyWarning")


def hinge(w, s):
    return np.maximum(w, 0)


def solve(reward, w_range=(-1, 1), s_max=1, **terms):
    return fb.solve(fb.StoppingProblem(reward, w_range=w_range, s_max=s_max, **terms))


@pytest.mark.parametrize(
    "name", ["undiscounted", pytest.param("discounted", marks=pytest.mark.slow)]
)
def test_the_standard_problems_as_ones_own(name):
    table, terms = fb.load(name), {"cost" if name == "undiscounted" else "discount_rate": 1}
    solution = solve(hinge, (-8, 8), 10, **terms)
    s = np.array([0.3, 1, 3.7, 10])
    w = table.boundary(s) * np.array([[-0.6], [0], [0.3], [0.9]])
    assert_allclose((solution.value(w, s) - table.value(w, s)) / table.value(0, s), 0, atol=1e-7)
    assert_allclose(solution.bounds(s)[1], table.boundary(s), rtol=1e-5)
    assert_allclose(solution.expected_samples(w, s), table.expected_samples(w, s), rtol=1e-3)


def test_matches_a_problem_that_is_solved_on_demand():
    solution = solve(hinge, (-8, 8), 10, cost=0.3, discount_rate=1, horizon=0.5)
    built_in = fb.SamplingProblem(1, cost=0.3, discount_rate=1, horizon=2, discrete=False)
    w, s = np.array([[-2], [0], [1]]), np.array([3, 10])
    assert_allclose(solution.value(w, s), built_in.value(w, 1 / s), atol=1e-6)
    assert_allclose(solution.bounds(s), built_in.bounds(1 / s), rtol=1e-5)


def test_an_american_put():
    def reward(w, s):  # Rate 0.05 and volatility 0.2, in the year in which s falls from 2 to 1.
        t = 2 - s
        return np.exp(-0.05 * t) * np.maximum(100 - 100 * np.exp(0.2 * w + 0.03 * t), 0)

    found = solve(reward, s_max=2, horizon=1).value(np.log([0.85, 1, 1.2]) / 0.2, 2)
    # From QuantLib 1.44's QdFpAmericanEngine, to seven places.
    assert_allclose(found, [15.3157999, 6.0903706, 1.3671102], rtol=1e-7)


def test_estimation_stops_at_a_fixed_time():
    solution = solve(lambda w, s: -s, (-0.2, 0.2), cost=1e-4)
    assert solution.value(0, 1) == pytest.approx(-0.0199, rel=1e-7)
    assert solution.expected_samples(0, 1) == pytest.approx(99, rel=1e-3)
    assert (solution.regions(0.5), solution.regions(0.009)) == ([(-np.inf, np.inf)], [])


@pytest.mark.parametrize(("reward", "right"), [(np.exp, math.exp(2)), (np.square, 4)])
def test_a_convex_reward_never_stops(reward, right):
    solution = solve(lambda w, s: reward(w), s_max=5, horizon=1)
    assert solution.value(0, 5) == pytest.approx(right, rel=1e-7)


def test_and_roll_with_an_income():
    # Feit & Berman (2019). A sample is a pair of people, one in each arm.
    people, sigma, n = 100_000, 0.466 * math.sqrt(2), (0.466 / 0.03) ** 2
    solution = solve(
        lambda w, s: (people - 2 * (1 / s - n)) * (0.68 + sigma * np.abs(w) / 2),
        (-0.2, 0.2), 1 / n, horizon=1 / (n + people / 2), income=lambda w, s: 2 * 0.68,
    )  # fmt: skip
    assert solution.value(0, 1 / n) == pytest.approx(69_627.095, abs=1e-3)


def test_a_range_far_wider_than_the_region():
    right = fb.load("undiscounted").value(0, 1)
    assert solve(hinge, (-1000, 1000), cost=1).value(0, 1) == pytest.approx(right, rel=1e-7)


def test_regions_part_as_s_falls():
    solution = solve(lambda w, s: hinge(w, s) + hinge(w - 1, s), (-3, 4), cost=0.01)
    alone = fb.SamplingProblem(1, cost=0.01, discrete=False)
    b = alone.bounds(100)[1]
    assert len(solution.regions(1)) == 1
    assert_allclose(solution.regions(0.01), [(-b, b), (1 - b, 1 + b)], atol=1e-5 * b)
    assert solution.premium(0, 0.01) == pytest.approx(alone.premium(0, 100), rel=1e-6)


def test_the_posterior_0_1_loss():
    solution = solve(lambda w, s: -ndtr(-np.abs(w) / np.sqrt(s)), cost=0.01)
    # The best fixed plan is a floor, and the cost of its samples a part of any loss.
    n = np.arange(1, 50)
    fixed = (-np.arctan(1 / np.sqrt(n)) / np.pi - 0.01 * n).max()
    assert fixed < solution.value(0, 1) < -0.01 * solution.expected_samples(0, 1) < 0


@pytest.mark.parametrize("seed", range(8))
def test_every_answer_is_right_or_announced(seed):
    rng = np.random.default_rng(seed)
    scale, cost, s_max = 10 ** rng.uniform([-3, -3, -2], [3, 1, 2])
    shift, level = rng.normal(0, [3 * math.sqrt(s_max), 10 * scale])
    low, high = shift + math.sqrt(s_max) * 10 ** rng.uniform(-1, 2, 2) * [-1, 1]
    solution = solve(
        lambda w, s: level + scale * hinge(w - shift, s), (low, high), s_max, cost=cost * scale
    )
    exact = fb.SamplingProblem(1, cost=cost, discrete=False)
    for s in s_max * 10 ** rng.uniform(-1.5, 0, 6):
        w = np.clip(shift + exact.bounds(1 / s)[1] * rng.uniform(-1.1, 1.1, 9), low, high)
        with warnings.catch_warnings(record=True) as announced:
            warnings.simplefilter("always")
            error = np.abs(solution.premium(w, s) - scale * exact.premium(w - shift, 1 / s))
        peak = scale * exact.premium(0, 1 / s)
        assert (error <= 3 * solution.error(w, s) + 1e-9 * peak).all()
        assert announced or error.max() < 1e-4 * peak


def test_a_jump_is_announced():
    solution = solve(lambda w, s: 1.0 * (w > 0.3), s_max=2, horizon=1)
    with pytest.warns(fb.AccuracyWarning, match="a jump"):
        found = solution.value(0, 2)
    assert abs(found - 2 * ndtr(-0.3)) < 3 * solution.error(0, 2) < 0.2  # The chance to reach it.


def test_a_reward_that_takes_only_scalars():
    found = solve(lambda w, s: max(w, 0), cost=1).value(0, 1)
    assert found == pytest.approx(fb.load("undiscounted").value(0, 1), rel=1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve(hinge), "give a cost"),
        (lambda: solve(lambda w, s: np.where(w > 0, np.nan, 0), cost=1), "one finite number"),
        (lambda: solve(lambda w, s: np.max(w, 0), cost=1), "use np.maximum"),
        (lambda: solve(lambda w, s: np.sqrt(w + 1.5), cost=1), "outside w_range"),
        (lambda: solve(hinge, cost=1).value(2, 1), "outside the solved range"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
