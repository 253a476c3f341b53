"""Problems in their own terms."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import freeboundary as fb
from freeboundary.processes import BrownianMotion, GeometricBrownianMotion, PosteriorMean

pytestmark = pytest.mark.filterwarnings("error::freeboundary.AccuracyWarning")


def hinge(x, t):
    return np.maximum(x, 0)


def option(payoff, rate, dividend, volatility, years):
    process = GeometricBrownianMotion(rate - dividend, volatility)
    terms = {"x_range": (70, 140), "t_range": (0, years), "discount_rate": rate}
    return fb.solve(fb.DiffusionProblem(process, lambda x, t: payoff(x), **terms))


def test_a_put_is_in_the_money_of_its_time():
    put = option(lambda x: np.maximum(100 - x, 0), 0.05, 0, 0.2, 3)
    # From QuantLib 1.44's QdFpAmericanEngine, with a year left.
    assert_allclose(put.value([85, 100, 120], 2), [15.3157999, 6.0903706, 1.3671102], rtol=1e-7)
    assert put.bounds(2) == pytest.approx((80.8748, np.inf), abs=2e-3)
    assert put.value(90, 3) == 10 and put.expected_samples(75, 2) == 0
    assert 0.9 < put.expected_samples(140, 2) < 1


@pytest.mark.parametrize(
    ("terms", "value", "upper"),
    [
        ((lambda x: np.maximum(x - 100, 0), 0.04, 0.04, 1, 15), 75.309663, None),
        ((lambda x: np.maximum(x - 100, 0), 0.04, 0.04, 0.2, 500), 25, 200),
        ((lambda x: np.clip(x - 100, 0, 50), 0.05, 0, 0.2, 1), 10.381739, 150),
        ((lambda x: np.maximum(x - 100, 0), 0.05, 0, 0.2, 1), 10.45058357, np.inf),
    ],
)
def test_calls(terms, value, upper):
    call = option(*terms)
    assert call.value(100, 0) == pytest.approx(value, rel=2e-7)
    assert upper is None or call.bounds(0) == pytest.approx((0, upper), rel=1e-6)


@pytest.mark.parametrize(("drift", "volatility", "rate"), [(0.3, 1, 0.1), (-2, 3, 0.5), (5, 2, 1)])
@pytest.mark.slow
def test_a_long_time_gives_the_perpetual_answer(drift, volatility, rate):
    decay = (math.hypot(drift, volatility * math.sqrt(2 * rate)) - drift) / volatility**2
    terms = {"x_range": (-2, 2), "t_range": (5, 5 + 300 / rate), "discount_rate": rate}
    solution = fb.solve(fb.DiffusionProblem(BrownianMotion(drift, volatility), hinge, **terms))
    assert solution.bounds(5)[1] == pytest.approx(1 / decay, rel=1e-6)
    assert solution.value(-1, 5) == pytest.approx(math.exp(-decay - 1) / decay, rel=2e-7)
    if drift > 0:  # The time to reach the boundary.
        assert solution.expected_samples(-1, 5) == pytest.approx((1 / decay + 1) / drift, rel=1e-4)


def test_a_cost_and_an_income_are_per_unit_of_time():
    terms = {"x_range": (-3, 3), "t_range": (1, 4), "cost": 0.5, "income": lambda x, t: t}
    solution = fb.solve(fb.DiffusionProblem(BrownianMotion(1, 2), lambda x, t: x, **terms))
    assert solution.value(2, 1) == pytest.approx(2 + 3 + (16 - 1) / 2 - 1.5, rel=1e-8)
    assert solution.expected_samples(2, 1) == pytest.approx(3)


@pytest.mark.parametrize(
    "terms", [{"cost": 2}, {"cost": 1, "discount_rate": 0.01}, {"cost": 2, "horizon": 25}]
)
@pytest.mark.slow
def test_the_posterior_mean_reproduces_a_sampling_problem(terms):
    built_in, own = fb.SamplingProblem(300, standard=10, discrete=False, **terms), dict(terms)
    ranges = {"x_range": (-200, 200), "t_range": (3, own.pop("horizon", np.inf))}
    solution = fb.solve(
        fb.DiffusionProblem(PosteriorMean(300), lambda x, n: np.maximum(x, 10), **ranges, **own)
    )
    x, n = np.array([[-30], [10], [25]]), np.array([3, 7.5, 20])
    assert_allclose(solution.value(x, n), built_in.value(x, n), rtol=1e-6)
    assert_allclose(solution.bounds(n), built_in.bounds(n), rtol=1e-5)
    assert_allclose(solution.expected_samples(x, n), built_in.expected_samples(x, n), rtol=1e-3)


def problem(process=None, reward=hinge, **terms):
    terms = {"x_range": (1, 2), "t_range": (1, 2)} | terms
    return fb.DiffusionProblem(process or BrownianMotion(), reward, **terms)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: problem("price"), "process must be"),
        (lambda: BrownianMotion(volatility=0), "volatility must be"),
        (lambda: problem(t_range=(2, 1)), r"t_range must be \(first, last\)"),
        (lambda: problem(t_range=(0, np.inf)), "may end at inf"),
        (lambda: problem(PosteriorMean(1), t_range=(0, 5)), "begin above 0"),
        (lambda: problem(PosteriorMean(1), t_range=(1, np.inf)), "free and unlimited"),
        (lambda: problem(GeometricBrownianMotion(0, 1), x_range=(0, 1)), "stays above 0"),
        (lambda: fb.solve(problem(reward=lambda x, t: np.log(x))), r"reward\(x, t\).*x_range"),
        (lambda: fb.solve(problem()).value(1, 3), "t = 3 is outside.*t_range"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
