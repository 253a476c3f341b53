import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d

import freeboundary as fb
from tests import reference
from validation.bandits import bernoulli_index


@pytest.mark.parametrize(("sigma", "n", "value", "upper"), reference.WHOLE_SAMPLES)
def test_reference_values(sigma, n, value, upper):
    problem = fb.SamplingProblem(sigma, cost=1, discrete=True)
    assert problem.value(0, n) == pytest.approx(value, rel=2e-6)
    assert_allclose(problem.bounds(n), [-upper, upper], rtol=2e-6)


@pytest.mark.parametrize(
    ("cost", "rate", "standard", "horizon"),
    [
        (0.01, 0.1, 0.2, None),
        (0.01, 0.2, None, None),
        (0.02, 0.05, -0.6, 9.5),
        (0, 0.1, None, 8),
        (1e-3, 0, 0, 15),
    ],
)
def test_against_a_plain_recursion(cost, rate, standard, horizon):
    x, n = np.linspace(-12, 12, 16_001), 1.25
    value = reward = x if standard is None else np.maximum(x, standard)
    for at in np.arange(n, (horizon or 80) - 1 + 1e-9)[::-1]:
        step = 1 / math.sqrt(at * (at + 1)) / (x[1] - x[0])
        onward = math.exp(-rate) * gaussian_filter1d(value, step, truncate=7, mode="nearest") - cost
        value = np.maximum(reward, onward)
    problem = fb.SamplingProblem(
        1, cost=cost, discount_rate=rate, standard=standard, horizon=horizon, discrete=True
    )
    some = slice(6000, 10_000, 100)
    assert_allclose(problem.value(x[some], n), value[some], atol=2e-6)
    near = slice(*(np.flatnonzero((onward > reward) & (x < 5))[-1] + np.array([0, 2])))
    assert problem.bounds(n)[1] == pytest.approx(
        np.interp(0, (reward - onward)[near], x[near]), abs=1e-5
    )


def test_an_array_of_n_equals_its_elements():
    problem, n = fb.SamplingProblem(300, cost=1, discrete=True), [1e-4, 1, 7.5, 7, 119, 120, 1e9]
    assert_allclose(problem.value(2, n), [problem.value(2, x) for x in n], rtol=1e-7)
    assert list(problem.decide(0, [119, 120])) == ["sample", "reject"]  # σ/(c√2π) is 119.7.


@pytest.mark.parametrize("terms", [{"sigma": 1e9, "cost": 1}, {"sigma": 1, "discount_rate": 1e-6}])
def test_too_many_steps_are_refused(terms):
    with pytest.raises(ValueError, match=r"limit of 300,000.*discrete=False"):
        fb.SamplingProblem(**terms, discrete=True).bounds(1)


@pytest.mark.parametrize(
    "terms",
    [
        {"sigma": 1e4, "cost": 1},
        {"sigma": 1e4, "cost": 1, "horizon": 150.3},
        {"sigma": 1, "discount_rate": 0.02, "standard": -0.1},
        {"sigma": 1, "discount_rate": 0.02, "standard": -0.1, "horizon": 130},
    ],
)
def test_many_fractional_n_agree_with_a_sweep_for_each(terms):
    problem, n = fb.SamplingProblem(**terms, discrete=True), np.geomspace(0.37, 127.7, 31)
    unit, some = terms["sigma"] / np.sqrt(n), slice(None, None, 5)
    for ask, tolerance in [
        (lambda n: problem.bounds(n)[1], 3e-6 * unit[some]),
        (lambda n: problem.value(0.01 * terms["sigma"], n), 1e-6 * unit[some]),
        (lambda n: problem.pcs(0.0, n), 1e-5),
    ]:
        assert (abs(ask(n)[some] - [ask(x) for x in n[some]]) < tolerance).all()


def test_fractional_n_are_not_refused_where_a_sample_is_cheap():
    problem, n = fb.SamplingProblem(1e5, cost=1, discrete=True), np.linspace(1.1, 9.3, 10)
    lower, upper = problem.bounds(n)
    assert_allclose(upper, -lower, rtol=1e-6)
    assert_allclose(upper[3], problem.bounds(n[3])[1], rtol=1e-6)


def test_a_sweep_that_starts_where_all_have_stopped_loses_nothing():
    problem = fb.SamplingProblem(3e3, cost=1, discrete=True)
    to_the_end = fb.SamplingProblem(3e3, cost=1, looks=np.arange(1.0, 1200))
    for name in ("value", "expected_samples"):
        n = np.array([1, 100, 400, 1100])
        assert_allclose(getattr(problem, name)(0, n), getattr(to_the_end, name)(0, n), rtol=2e-5)


def test_free_whole_samples_end_at_the_last_whole_n():
    problem = fb.SamplingProblem(1, horizon=10, discrete=True)
    assert_allclose(problem.expected_samples(0, [2.5, 3, 9.5]), [7, 7, 0])
    assert_allclose(problem.pcs(0.1, 2.5), fb.SamplingProblem(1, horizon=9.5).pcs(0.1, 2.5))


def test_the_correction_is_close_once_there_are_many_samples():
    exact = fb.SamplingProblem(1e3, cost=1, discrete=True).bounds(100)
    assert_allclose(fb.SamplingProblem(1e3, cost=1).bounds(100, corrected=True), exact, rtol=3e-3)


def test_published_gittins_indices():
    n, a, scaled = np.transpose(reference.GITTINS)
    index = fb.gittins_index(3, n, sigma=2, discount_factor=a, discrete=True)
    assert_allclose((index - 3) / 2 * n * np.sqrt(1 - a), scaled, rtol=2e-4)
    assert (fb.gittins_index(3, n, sigma=2, discount_factor=a) > index).all()


def test_bernoulli_indices():
    # Gittins, Glazebrook & Weber (2011) give 0.7029 for a uniform prior and a factor of 0.9.
    assert bernoulli_index(1, 1, 0.9) == pytest.approx(0.7029, abs=1e-4)
    approximate = fb.bernoulli_gittins_index(50, 50, discount_factor=0.9, corrected=True)
    assert approximate == pytest.approx(bernoulli_index(50, 50, 0.9), abs=1e-3)


@pytest.mark.parametrize("factor", [0, 1, np.nan])
def test_bad_discount_factor(factor):
    with pytest.raises(ValueError, match="discount_factor must be"):
        fb.gittins_index(0, 1, discount_factor=factor)
