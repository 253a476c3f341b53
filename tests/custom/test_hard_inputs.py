"""Inputs that once gave a wrong answer or a crash, each with a value from another method."""

import warnings

import numpy as np
import pytest

import freeboundary as fb
from freeboundary.processes import BrownianMotion, GeometricBrownianMotion, PosteriorMean
from validation.random_diffusions import KINDS, verdict

pytestmark = pytest.mark.filterwarnings("error::freeboundary.AccuracyWarning")
OPTION = {"x_range": (70, 140), "t_range": (0, 1), "discount_rate": 0.05}
PRICE, SLOW_PRICE = GeometricBrownianMotion(0.05, 0.2), GeometricBrownianMotion(0.02, 0.2)
TWINS = np.union1d(np.linspace(0, 1, 11), np.arange(1, 11) / 10)


def put(x, t):
    return np.maximum(100 - x, 0)


def solve(process, reward, **terms):
    return fb.solve(fb.DiffusionProblem(process, reward, **terms))


@pytest.mark.parametrize(
    ("process", "reward", "looks", "expected"),
    [
        (PRICE, lambda x, t: 1.0 * (x > 100), [1], 0.5323248),
        (PRICE, lambda x, t: 1.0 * ((x > 105) & (x < 105.5)), [1], 0.00896338),
        (SLOW_PRICE, lambda x, t: np.where(t < 1, x, np.maximum(x, 100)), None, 104.210651),
        (PRICE, lambda x, t: put(x, t) * (t >= 1), None, 5.573526),
        (PRICE, put, TWINS, 6.033639),
    ],
)
def test_options(process, reward, looks, expected):
    found = solve(process, reward, looks=looks, **OPTION)
    assert found.value(x=100, t=0) == pytest.approx(expected, rel=1e-6)


def test_a_seasonal_income_between_looks():
    terms = OPTION | {"t_range": (0, 10), "looks": [5, 10]}
    terms["income"] = lambda x, t: x * (1 + 0.5 * np.cos(2 * np.pi * t))
    assert solve(SLOW_PRICE, lambda x, t: 0 * x, **terms).value(100, 0) == pytest.approx(863.949112)


@pytest.mark.parametrize("base", [0, 0.68])
def test_a_horizon_of_millions_with_and_without_a_constant(base):
    people, n = 1e7, (0.466 / 0.03) ** 2
    terms = {"income": 2 * base, "x_range": (-0.16, 0.16), "t_range": (n, n + people / 2)}
    lead = PosteriorMean(0.466 * 2**0.5)
    found = solve(lead, lambda x, t: (people - 2 * (t - n)) * (base + np.abs(x) / 2), **terms)
    assert found.value(0, n) - base * people == pytest.approx(169_033.28, abs=0.05)
    assert found.expected_samples(0, n) == pytest.approx(36_660, rel=1e-3)


def test_shepps_bound():
    found = solve(BrownianMotion(), lambda x, t: x / (1 + t), x_range=(-1, 2), t_range=(0, 1e9))
    assert found.bounds(0)[1] == pytest.approx(0.839924, abs=1e-5)


def test_a_reward_that_underflows():
    found = solve(BrownianMotion(), lambda x, t: x * np.exp(-t), x_range=(-1, 2), t_range=(0, 1e4))
    assert found.value(0, 0) == pytest.approx(np.exp(-1) / 2**0.5, abs=1e-6)


def test_a_negative_rate():
    terms = {"x_range": (40, 70), "t_range": (0, 2), "discount_rate": -0.007}
    found = solve(GeometricBrownianMotion(-0.007, 0.18), lambda x, t: (55 - x).clip(0), **terms)
    assert found.value(52, 0) == pytest.approx(7.5498563, rel=1e-6)


def test_a_premium_in_a_thin_layer():
    found = solve(GeometricBrownianMotion(0.05, 1e-4), put, **OPTION)
    assert found.value(100, 0) == pytest.approx(3.67879e-6, rel=2e-6)  # QuantLib
    power = 2 * 0.05 / 1e-4**2  # The put is as good as perpetual.
    assert 100 - found.bounds(0)[0] == pytest.approx(100 / (1 + power), rel=1e-5)
    # A path that never comes back to the bound goes on to the end.
    assert found.expected_samples(100, 0) == pytest.approx(1 - np.exp(-1), rel=1e-4)


def test_a_thin_layer_below_a_kink_and_without_discounting():
    terms, decay = {"x_range": (-1, 1), "t_range": (0, 1)}, 0.01**2 / 2
    found = solve(BrownianMotion(-1, 0.01), lambda x, t: np.maximum(x, 0), **terms)
    x = -decay * np.array([0, 1, 3])
    assert found.value(x, 0) == pytest.approx(decay * np.exp(x / decay - 1), rel=1e-6)


def test_a_layer_too_thin_for_the_rounding_gives_one_warning_and_an_honest_error():
    found = solve(GeometricBrownianMotion(0.05, 1e-6), put, **OPTION)
    with warnings.catch_warnings(record=True, action="always") as caught:
        value = found.value(100, 0)
    assert len(caught) == 1 and abs(value - 3.67879e-10) < found.error(100, 0) < 1e-11


def test_a_drift_of_a_hundred_deviations():
    terms = {"x_range": (-1, 1), "t_range": (0, 1)}
    found = solve(BrownianMotion(-1, 0.01), lambda x, t: np.maximum(-x, 0), **terms)
    assert found.value(0, 0) == pytest.approx(1) and found.error(0, 0) < 1e-6


def test_two_marches_that_stop_at_the_same_node_are_refined():
    assert verdict("A long horizon", 0) == "right"


def test_the_check_allows_for_a_layers_tail():
    assert verdict("A thin layer", 16) == "right"


def test_a_reward_that_has_changed_is_noticed():
    strike = [90]
    found = solve(PRICE, lambda x, t: np.maximum(strike[0] - x, 0), **OPTION)
    assert found.value(100, 0) == pytest.approx(2.472266, abs=1e-6)
    strike[0] = 110
    with pytest.raises(ValueError, match="changed"):
        found.value(100, 0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_random_problems_with_known_answers(kind):
    assert [verdict(kind, seed) for seed in (1, 2)] == ["right"] * 2


@pytest.mark.filterwarnings("error")
def test_a_jump_on_the_join_of_two_steps_is_no_error():
    def put(x, t):
        return np.maximum(100 - x - 2 * np.exp(-0.05 * (0.4 - t)) * (t < 0.4), 0)

    price, x = fb.processes.GeometricBrownianMotion(0.05, 0.3), 98.0396
    terms = {"x_range": (0.8 * x, 1.2 * x), "t_range": (0, 1), "discount_rate": 0.05}
    assert fb.solve(fb.DiffusionProblem(price, put, **terms)).value(x, 0) == pytest.approx(
        10.663446, abs=1e-5
    )
