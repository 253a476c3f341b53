import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import freeboundary as fb
from freeboundary._problems.standardized import OVERSHOOT
from tests import reference

KINDS = {
    "cost": {"cost": 0.02},
    "discount": {"cost": 0.001, "discount_rate": 0.02, "standard": None},
    "fallback": {"cost": 0.005, "discount_rate": 0.02, "standard": 0.1},
    "cost, horizon": {"cost": 0.005, "horizon": 12},
    "discount, horizon": {"cost": 0.002, "discount_rate": 0.02, "standard": -0.15, "horizon": 30},
    "free, horizon": {"horizon": 12},
}


@pytest.mark.parametrize("row", reference.WITH_FALLBACK)
def test_reference_values_with_a_fallback(row):
    sigma, cost, rate, standard, n, lower, upper, value = row
    problem = fb.SamplingProblem(
        sigma, cost=cost, discount_rate=rate, standard=standard, discrete=False
    )
    assert_allclose(problem.bounds(n), [lower, upper], rtol=0, atol=2e-5 * (upper - lower))
    assert problem.premium(standard, n) == pytest.approx(value - standard, rel=1e-5)


@pytest.mark.parametrize("level", [pytest.param(1e-3, marks=pytest.mark.slow), 0.1, 10, 1e3, 1e6])
def test_fallback_against_short_whole_samples(level):
    # With many samples to a unit of s, Bellman's recursion is a second method for the diffusion.
    rate = 1 / (1500 * max(1, level ** (2 / 3)))
    terms, n = {"discount_rate": rate, "standard": level * rate**0.5}, np.array([1500, 3000])
    diffusion, whole = (fb.SamplingProblem(1, discrete=d, **terms) for d in (False, True))
    bounds, expected = np.array(diffusion.bounds(n, corrected=True)), np.array(whole.bounds(n))
    assert_allclose((bounds - expected) / (expected[1] - expected[0]), 0, atol=1e-4)


def test_the_fallback_joins_both_tables():
    n, undiscounted = np.array([1, 100, 1e4]), fb.SamplingProblem(1e4, cost=1)
    for rate in (1e-10, 1e-300):
        nearly = fb.SamplingProblem(1e4, cost=1, discount_rate=rate)
        assert_allclose(nearly.bounds(n), undiscounted.bounds(n), rtol=1e-4)
        assert_allclose(nearly.value(0, n), undiscounted.value(0, n), rtol=1e-5)
    nearly, discounted = (fb.SamplingProblem(1, discount_rate=0.01, standard=m) for m in (1e-8, 0))
    assert_allclose(nearly.bounds(n)[1], discounted.bounds(n)[1], rtol=1e-4)
    assert_allclose(nearly.value(0, n), discounted.value(0, n), rtol=1e-4)


def simulate(problem, mean, n, steps, paths=60_000):
    """The reward, samples and correctness of the problem's own rule, on a grid of n."""
    rng, rate, cost = np.random.default_rng(1), problem.discount_rate, problem.cost
    standard = -cost / rate if problem.standard is None else problem.standard
    truth = mean + rng.normal(size=paths) / math.sqrt(n)
    x, live, end = np.full(paths, float(mean)), np.arange(paths), np.full(paths, steps[-1])
    # A diffusion that is watched at intervals must stop a little early.
    early = 0 if problem.discrete else OVERSHOOT * np.sqrt(-np.diff(1 / steps))
    lower, upper = problem.bounds(steps[:-1])
    for a, b, low, high in zip(steps, steps[1:], lower + early, upper - early, strict=False):
        stops = (x[live] <= low) | (x[live] >= high)
        end[live[stops]], live = a, live[~stops]
        x[live] = (
            a * x[live] + (b - a) * truth[live] + rng.normal(size=len(live)) * (b - a) ** 0.5
        ) / b
    if problem.horizon is None:
        x[live] = -np.inf  # Sampling for ever counts as rejecting.
    samples, accepted = end - n, x > standard
    paid = (
        -np.expm1(-rate * samples) / (-math.expm1(-rate) if problem.discrete else rate)
        if rate
        else samples
    )
    reward = np.exp(-rate * samples) * np.maximum(x, standard) - cost * paid
    return reward, samples, accepted == (truth > standard)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_against_simulation(kind, discrete):
    problem, mean, n = fb.SamplingProblem(1, discrete=discrete, **KINDS[kind]), -0.1, 2
    last = problem.horizon or 20_000
    steps = np.arange(n, min(last, 6000) + 1.0) if discrete else np.geomspace(n, last, 1500)
    found = simulate(problem, mean, n, steps, 20_000 if kind == "discount" else 60_000)
    expected = (f(mean, n) for f in (problem.value, problem.expected_samples, problem.pcs))
    for name, values, exact in zip(["value", "samples", "pcs"], found, expected, strict=True):
        if (kind, name) == ("discount", "samples"):
            assert exact == np.inf
        else:
            noise = 4 * values.std() / math.sqrt(len(values))
            assert values.mean() == pytest.approx(exact, abs=noise + 1e-3 * abs(exact)), name


@pytest.mark.parametrize("kind", KINDS)
@given(power=st.floats(-9, 12), mean=st.floats(-1, 1), n=st.floats(0.1, 10))
def test_the_unit_of_money_does_not_matter(kind, power, mean, n):
    unit, terms = 10**power, KINDS[kind]
    money = {k: v * unit for k, v in terms.items() if k in ("cost", "standard") and v}
    plain, scaled = fb.SamplingProblem(1, **terms), fb.SamplingProblem(unit, **{**terms, **money})
    assert_allclose(np.divide(scaled.bounds(n), unit), plain.bounds(n), rtol=1e-7)
    assert scaled.value(mean * unit, n) / unit == pytest.approx(plain.value(mean, n), abs=1e-9)
    assert scaled.pcs(mean * unit, n) == pytest.approx(plain.pcs(mean, n), abs=1e-7)


def test_batching_changes_nothing():
    # Chick & Gans, Appendix C.2.
    single = fb.SamplingProblem(50, cost=0.01, discount_rate=0.001, standard=2, discrete=False)
    batched = fb.SamplingProblem(
        50 / 7**0.5, cost=0.07, discount_rate=0.007, standard=2, discrete=False
    )
    assert_allclose(batched.bounds(30 / 7), single.bounds(30), rtol=1e-8)
    assert batched.value(1, 30 / 7) == pytest.approx(single.value(1, 30), rel=1e-8)
    assert 7 * batched.expected_samples(1, 30 / 7) == pytest.approx(single.expected_samples(1, 30))


@pytest.mark.parametrize("discrete", [False, True])
def test_at_the_horizon(discrete):
    problem = fb.SamplingProblem(10, cost=0.01, standard=1, horizon=20, discrete=discrete)
    assert_array_equal(problem.bounds([20, 25]), 1)
    assert list(problem.decide([0, 1, 3], 20)) == ["reject", "reject", "accept"]
    assert_array_equal(problem.value([0, 3], 20), [1, 3])
    assert problem.pcs(3, 25) == pytest.approx(norm.cdf(1))
    assert problem.expected_samples(1, 19) <= 1


def test_a_far_horizon_changes_nothing():
    near, none = (fb.SamplingProblem(100, cost=1, horizon=h) for h in (1e4, None))
    assert_allclose(near.bounds([1, 30, 1000]), none.bounds([1, 30, 1000]), rtol=1e-4)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_edges(kind, discrete):
    problem = fb.SamplingProblem(1, discrete=discrete, **KINDS[kind])
    for method in (problem.value, problem.premium, problem.expected_samples, problem.pcs):
        assert np.isnan(method([np.nan, 0], [2, np.nan])).all()
        assert not np.isnan(method([-np.inf, np.inf, 0.3], [2, 2, np.inf])).any()
        assert method([], 2).shape == (0,) and type(method(0, 2)) is float
    assert math.isnan(problem.decide(np.nan, 2))
    assert problem.decide(np.inf, 2) == "accept"
    lower, upper = problem.bounds(2)
    assert (
        problem.decide(upper, 2) == "accept"
        and problem.decide(np.nextafter(upper, 0), 2) == "sample"
    )
    assert problem.decide(lower, 2) == ("sample" if lower == -np.inf else "reject")


def test_parameters_broadcast():
    sigma, n = np.array([[10], [100]]), np.array([1, 2, 3])
    together = fb.SamplingProblem(sigma, cost=1, standard=[0, 1, 2]).value(0.5, n)
    assert together[1, 2] == fb.SamplingProblem(100, cost=1, standard=2).value(0.5, 3)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({}, "give a cost, a discount rate or a horizon"),
        ({"cost": 1, "standard": None}, "give a standard"),
        ({"cost": -1}, "cost must be"),
        ({"cost": 1, "sigma": 0}, "sigma must be"),
        ({"cost": 1, "horizon": 0}, "horizon must be"),
        ({"cost": 1, "horizon": 1e300, "discrete": False}, "leave it out"),
        ({"cost": 1e-300, "discrete": False}, "too far apart"),
        ({"discount_rate": np.nan}, "discount_rate must be"),
    ],
)
def test_meaningless_problems(terms, message):
    with pytest.raises(ValueError, match=message):
        fb.SamplingProblem(**{"sigma": 1, **terms})
