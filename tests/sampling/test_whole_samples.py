import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d

import freeboundary as fb
from freeboundary._solvers.bellman.short_sweeps import Walk, first_look
from freeboundary._support.normal import option_value
from tests import reference
from validation.bandits import bernoulli_index


@pytest.mark.parametrize(("sigma", "n", "value", "upper"), reference.WHOLE_SAMPLES)
def test_reference_values(sigma, n, value, upper):
    problem = fb.SamplingProblem(sigma, cost=1)
    assert problem.value(0, n) == pytest.approx(value, abs=2e-5 * sigma / n**0.5)
    assert_allclose(problem.bounds(n), [-upper, upper], atol=3e-5 * sigma / n**0.5)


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
        1, cost=cost, discount_rate=rate, standard=standard, horizon=horizon
    )
    some = slice(6000, 10_000, 100)
    assert_allclose(problem.value(x[some], n), value[some], atol=2e-6 if horizon else 3e-5)
    near = slice(*(np.flatnonzero((onward > reward) & (x < 5))[-1] + np.array([0, 2])))
    assert problem.bounds(n)[1] == pytest.approx(
        np.interp(0, (reward - onward)[near], x[near]), abs=1e-5 if horizon else 3e-5
    )


def test_an_array_of_n_equals_its_elements():
    problem, n = fb.SamplingProblem(300, cost=1), [1e-4, 1, 7.5, 7, 119, 120, 1e9]
    assert_allclose(problem.value(2, n), [problem.value(2, x) for x in n], rtol=1e-7)
    assert list(problem.decide(0, [119, 120])) == ["sample", "reject"]  # σ/(c√2π) is 119.7.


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
    problem, n = fb.SamplingProblem(**terms), np.geomspace(0.37, 127.7, 31)
    unit, some = terms["sigma"] / np.sqrt(n), slice(None, None, 5)
    for ask, tolerance in [
        (lambda n: problem.bounds(n)[1], 1e-5 * unit[some]),
        (lambda n: problem.value(0.01 * terms["sigma"], n), 3e-6 * unit[some]),
        (lambda n: problem.pcs(0.0, n), 1e-4),
    ]:
        assert (abs(ask(n)[some] - [ask(x) for x in n[some]]) < tolerance).all()


def test_fractional_n_are_not_refused_where_a_sample_is_cheap():
    problem, n = fb.SamplingProblem(1e5, cost=1), np.linspace(1.1, 9.3, 10)
    lower, upper = problem.bounds(n)
    assert_allclose(upper, -lower, rtol=1e-6)
    assert_allclose(upper[3], problem.bounds(n[3])[1], rtol=1e-6)


def test_a_sweep_that_starts_where_all_have_stopped_loses_nothing():
    problem = fb.SamplingProblem(3e3, cost=1)
    to_the_end = fb.SamplingProblem(3e3, cost=1, looks=np.arange(1.0, 1200))
    for name in ("value", "expected_samples"):
        n = np.array([1, 100, 400, 1100])
        assert_allclose(getattr(problem, name)(0, n), getattr(to_the_end, name)(0, n), rtol=1e-4)


def test_free_whole_samples_end_at_the_last_whole_n():
    problem = fb.SamplingProblem(1, horizon=10)
    assert_allclose(problem.expected_samples(0, [2.5, 3, 9.5]), [7, 7, 0])
    assert_allclose(
        problem.pcs(0.1, 2.5), fb.SamplingProblem(1, horizon=9.5, discrete=False).pcs(0.1, 2.5)
    )


def test_the_correction_is_close_once_there_are_many_samples():
    exact = fb.SamplingProblem(1e3, cost=1).bounds(100)
    assert_allclose(
        fb.SamplingProblem(1e3, cost=1, discrete=False).bounds(100, corrected=True),
        exact,
        rtol=3e-3,
    )


def test_published_gittins_indices():
    n, a, scaled = np.transpose(reference.GITTINS)
    index = fb.gittins_index(3, n, sigma=2, discount_factor=a)
    assert_allclose((index - 3) / 2 * n * np.sqrt(1 - a), scaled, rtol=2e-4)
    assert (fb.gittins_index(3, n, sigma=2, discount_factor=a, discrete=False) > index).all()


def test_bernoulli_indices():
    # Gittins, Glazebrook & Weber (2011) give 0.7029 for a uniform prior and a factor of 0.9.
    assert bernoulli_index(1, 1, 0.9) == pytest.approx(0.7029, abs=1e-4)
    approximate = fb.bernoulli_gittins_index(
        50, 50, discount_factor=0.9, corrected=True, exact=False
    )
    assert approximate == pytest.approx(bernoulli_index(50, 50, 0.9), abs=1e-3)


@pytest.mark.parametrize("factor", [0, 1, np.nan])
def test_bad_discount_factor(factor):
    with pytest.raises(ValueError, match="discount_factor must be"):
        fb.gittins_index(0, 1, discount_factor=factor)


def test_a_sample_that_loses_money_is_not_taken():
    """One sample gains σ/√(2π·n(n + 1)) at most, which is 0.73 and 4e-7 here."""
    assert fb.SamplingProblem(10, cost=1).decide(0, 5) == "reject"
    assert fb.SamplingProblem(1, cost=0.1).decide(0, 1e6) == "reject"
    assert fb.gittins_index(0, 1, discount_factor=1, rounds_left=1) == 0
    assert fb.bernoulli_gittins_index(1, 1, corrected=True) == pytest.approx(0.8699, abs=1e-4)
    with pytest.raises(ValueError, match="exact=False"):
        fb.bernoulli_gittins_index(1, 1, discount_factor=0.9999)


@pytest.mark.parametrize("horizon", [None, 50])
def test_a_vague_prior_has_the_bound_of_pandoras_box(horizon):
    n = np.array([1e-12, 4e-12, 1e-10])
    upper = fb.SamplingProblem(1e-6, cost=1e-4, horizon=horizon).bounds(n)[1]
    assert_allclose(option_value(upper, 1e-6 / np.sqrt(n)), 1e-4, rtol=1e-4)


def random_terms(rng):
    """Return n and the terms of a problem of any kind, with σ = 1."""
    n, rate = 10 ** rng.uniform(-3, 3), rng.choice([0, 10 ** rng.uniform(-4, 0)])
    cost, standard = 10 ** rng.uniform(-5, -0.5) / np.sqrt(n * (n + 1)), 0.0
    if rate and rng.random() < 0.6:
        cost, standard = 0.0, rng.choice([None, -rng.uniform(0.1, 2) / np.sqrt(n)])
    delay = rng.choice([0, 0, min(10 ** rng.uniform(-1, 2.5), 1 / (rate + 1e-9))])
    return n, {"cost": cost, "discount_rate": rate, "standard": standard, "delay": delay}


@pytest.mark.parametrize("seed", range(16))
def test_short_sweeps_against_a_look_at_every_sample(seed):
    """The recursion for looks has other nodes and another quadrature, and takes no long steps."""
    rng = np.random.default_rng(seed)
    (n, terms), left = random_terms(rng), int(10 ** rng.uniform(0.5, 3))
    short = fb.SamplingProblem(1, horizon=n + left + 0.3, **terms)
    long = fb.SamplingProblem(1, looks=n + np.arange(1, left + 1), **terms)
    (lower, upper), unit = long.bounds(n), n**-0.5
    x = np.linspace(max(lower, upper - 4 * unit), upper, 9)[1:-1]
    assert_allclose(short.bounds(n), (lower, upper), atol=1e-5 * unit)
    assert_allclose(short.value(x, n), long.value(x, n), atol=1e-5 * unit)
    assert_allclose(short.expected_samples(x, n), long.expected_samples(x, n), rtol=2e-4)
    assert_allclose(short.pcs(x, n), long.pcs(x, n), atol=1e-4)


@pytest.mark.parametrize("rate", [0, 1e-3])
def test_long_steps_lose_less_than_a_hundred_thousandth(rate):
    walk, n = Walk(2e-5, rate, last=3050.0), 50.0
    short, long = (first_look(walk, n, fineness) for fineness in (1.0, math.inf))
    assert_allclose([short.lower, short.upper], [long.lower, long.upper], atol=1e-5 / n**0.5)


@pytest.mark.parametrize(
    ("terms", "n"),
    [
        ({"sigma": 1e7, "discount_rate": 3.8e-6}, 4),  # This is Chick & Gans's own example.
        ({"sigma": 1, "cost": 1e-16}, 3),
        ({"sigma": 1, "cost": 1e-13}, 1e9),
        ({"sigma": 1, "cost": 1e-11, "discount_rate": 1e-7}, 3e6),
        ({"sigma": 1, "discount_rate": 1e-12}, 2),
    ],
)
def test_a_horizon_of_any_size_is_as_good_as_none(terms, n):
    endless, far = (fb.SamplingProblem(**terms, horizon=x) for x in (None, 1e18))
    unit = terms["sigma"] / n**0.5
    assert_allclose(far.bounds(n), endless.bounds(n), atol=2e-5 * unit)
    assert far.value(0, n) == pytest.approx(endless.value(0, n), abs=2e-5 * unit)


@pytest.mark.parametrize(("cost", "n"), [(0.02, 0.5), (1e-3, 3), (1e-5, 40), (1e-11, 2e7)])
def test_the_samples_are_minus_the_values_slope_in_the_cost(cost, n):
    """That is the envelope theorem. With a far horizon the value is solved for, and not tabled."""
    x = fb.SamplingProblem(1, cost=cost).bounds(n)[1] * np.array([0, 0.5])
    dearer, cheaper = fb.SamplingProblem(
        1, cost=cost * np.c_[[1.001, 0.999]], horizon=1e15
    ).premium(x, n)
    samples = fb.SamplingProblem(1, cost=cost).expected_samples(x, n)
    assert_allclose(samples, (cheaper - dearer) / (0.002 * cost), rtol=1e-3)


def test_beside_a_far_bound_the_samples_are_those_of_a_walks_ladder():
    """From its bound, a Gaussian walk goes on as if from 1/√2 steps inside the diffusion's."""
    problem, n = fb.SamplingProblem(1, cost=1e-12), 1e8
    on, far = problem.expected_samples(problem.bounds(n)[1] - np.array([1e-4, 20]) / n, n)
    assert on / far == pytest.approx(2**-0.5 / 20.5826, rel=0.01)


@pytest.mark.parametrize("terms", [{}, {"horizon": 61.5}, {"delay": 3, "discount_rate": 0.004}])
def test_batches_are_looks_whose_cost_is_paid_at_their_start(terms):
    batches, n, x = fb.SamplingProblem(10, cost=0.05, batch=5, **terms), 2, [-1.0, 0.5, 3.0]
    rate = terms.get("discount_rate", 0)
    cost = 0.05 * (5 * np.expm1(-rate) / np.expm1(-5 * rate) if rate else 1)
    looks = n + 5 * np.arange(1, 12 if "horizon" in terms else 60)
    looked = fb.SamplingProblem(10, cost=cost, looks=looks, **terms | {"horizon": None})
    assert_allclose(batches.bounds(n), looked.bounds(n), atol=3e-4)
    for name in ("value", "expected_samples", "pcs"):
        assert_allclose(getattr(batches, name)(x, n), getattr(looked, name)(x, n), rtol=1e-4)
    found = batches.operating_characteristics(0.5, n)
    assert_allclose(
        [found.value, found.expected_samples],
        [looked.value(0.5, n), looked.expected_samples(0.5, n)],
        rtol=1e-4,
    )
    assert found.quantile(0.5) % 5 == 0


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"batch": 0}, "1 or more"),
        ({"batch": [1, 2.5]}, "whole number, not 2.5"),
        ({"batch": 2, "looks": [4, 8]}, "does not go with looks"),
        ({"batch": 2, "discrete": False}, "does not go with discrete=False"),
    ],
)
def test_bad_batches(terms, cause):
    with pytest.raises(ValueError, match=cause):
        fb.SamplingProblem(1, cost=0.1, **terms)


def test_batches_broadcast():
    found = fb.SamplingProblem(10, cost=0.05, batch=[1, 9]).bounds(2)[1]
    assert_allclose(
        found, [fb.SamplingProblem(10, cost=0.05, batch=m).bounds(2)[1] for m in (1, 9)]
    )


@pytest.mark.parametrize("terms", [{"cost": 1e-7}, {"discount_rate": 1e-5, "horizon": 30_000}])
def test_the_characteristics_go_on_beyond_the_samples_that_are_followed(terms):
    problem = fb.SamplingProblem(1, **terms)
    found = problem.operating_characteristics(0.01, 1000)
    assert found.cdf(2000) < 0.9
    assert found.expected_samples == pytest.approx(problem.expected_samples(0.01, 1000), rel=1e-3)
    assert found.value == pytest.approx(problem.value(0.01, 1000), rel=1e-4)
