"""Operating characteristics, against closed forms, gsdesign, simulation and the belief."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal, norm

import freeboundary as fb
from validation.looks import TRIAL, trial_by_gsdesign

UNIT = fb.SamplingProblem(1, cost=1, discrete=False)


@settings(max_examples=25)
@given(
    st.floats(0.01, 8), st.floats(-0.9999, 0.9999), st.floats(0.01, 50), st.sampled_from([-1, 1])
)
def test_the_gamblers_ruin(drift, start, n, sign):
    theta = sign * drift
    found = UNIT.operating_characteristics(
        start / n, n, true_mean=theta, bounds=lambda n: (-1 / n, 1 / n)
    )
    accept = np.expm1(-2 * theta * (start + 1)) / np.expm1(-4 * theta)
    assert found.accept == pytest.approx(accept, abs=1e-8)
    assert found.expected_samples == pytest.approx((2 * accept - 1 - start) / theta, rel=1e-6)


def test_the_density_is_a_sine_series():
    found = UNIT.operating_characteristics(0, 1, true_mean=0.5, bounds=lambda n: (-1 / n, 1 / n))
    t, modes = np.linspace(0.02, 6, 200), np.arange(1, 300, 2)[:, None]
    terms = (-1) ** (modes // 2) * modes * np.exp(-((modes * np.pi) ** 2) * t / 8)
    assert_allclose(
        found.pdf(t, "reject"), np.pi / 4 * np.exp(-0.5 - t / 8) * terms.sum(axis=0), atol=1e-7
    )
    assert_allclose(found.quantile(found.cdf(t[5:])), t[5:], rtol=1e-7)
    assert found.cdf(np.inf, "accept") == pytest.approx(found.accept)


def test_one_bound_may_never_be_reached():
    found = UNIT.operating_characteristics(
        0, 1, true_mean=[-0.4, 0.4], bounds=lambda n: (-np.inf, 1 / n)
    )
    assert_allclose(found.cdf(np.inf), [np.exp(-0.8), 1], atol=1e-8)
    assert_allclose(found.expected_samples, [np.inf, 2.5], rtol=1e-7)
    assert_allclose(
        found.final_mean[0],
        np.exp(-0.8) * found.final_mean[1] - 0.4 * (1 - np.exp(-0.8)),
        rtol=1e-6,
    )
    assert found.quantile(0.9)[0] == np.inf


def test_a_fixed_design_with_a_threshold():
    problem = fb.SamplingProblem(2, cost=0.1, horizon=17)
    found = problem.operating_characteristics(
        0, 1, true_mean=0.5, bounds=lambda n: (-np.inf, np.where(n < 17, np.inf, 0.8))
    )
    accept = norm.sf(0.8 * 17, 8, 8)
    assert (found.accept, found.value, found.quantile(0.5)) == pytest.approx(
        (accept, accept / 2 - 1.6, 16)
    )


@pytest.mark.parametrize("truth", [0, 200, -3700])
def test_against_gsdesign(truth):
    found = TRIAL.operating_characteristics(50, 10, true_mean=truth)
    assert (found.accept, found.expected_samples) == pytest.approx(
        trial_by_gsdesign(truth), rel=1e-6, abs=1e-7
    )
    with pytest.raises(ValueError, match="no density"):
        found.pdf(20)


def test_obrien_and_flemings_level():
    def bounds(n):
        half = 2.040 * np.sqrt(5) / n
        return -half, half

    problem = fb.SamplingProblem(1, cost=1, looks=1e-3 + np.arange(1, 6))
    found = problem.operating_characteristics(0, 1e-3, true_mean=0, bounds=bounds)
    assert found.accept == pytest.approx(0.025, abs=2e-5)


@pytest.mark.parametrize(
    "terms",
    [
        {"cost": 200},
        {"cost": 2e-4},
        {"cost": 1, "horizon": 110},
        {"cost": 1, "horizon": 110, "delay": 20},
        {"cost": 1, "discount_rate": 0.01, "standard": 100},
        {"discount_rate": 0.01, "standard": -200, "horizon": 100},
        {"cost": 1, "discrete": True, "discount_rate": 1e-3},
        {"cost": 1, "looks": [12, 50, 51, 90], "delay": 5, "discount_rate": 1e-3},
    ],
    ids=str,
)
def test_the_average_over_the_belief(terms):
    problem, z = (
        fb.SamplingProblem(2000, **{"discrete": False} | terms),
        np.linspace(-8, 8, 3201 if terms.get("cost") == 2e-4 else 161),
    )
    found = problem.operating_characteristics(30, 10)
    assert found.expected_samples == pytest.approx(problem.expected_samples(30, 10), rel=1e-5)
    assert (found.value, found.final_mean) == pytest.approx(
        (problem.value(30, 10), 30), rel=1e-5 if problem.discrete else 1e-6
    )
    each = problem.operating_characteristics(30, 10, true_mean=30 + z * 2000 / np.sqrt(10))
    for name in ("accept", "value", "reversal"):
        average = np.average(getattr(each, name), weights=norm.pdf(z))
        assert average == pytest.approx(getattr(found, name), rel=2e-6)


def test_a_delay_against_simulation():
    problem, rng, paths = (
        fb.SamplingProblem(2000, cost=1, looks=[30, 60], delay=25),
        np.random.default_rng(0),
        400_000,
    )
    total, n = np.full(paths, 500.0), np.full(paths, 10.0)
    for now, later in (10, 30), (30, 60):
        lower, upper = problem.bounds(now)
        goes_on = (n == now) & (lower < total / n) & (total / n < upper)
        total += goes_on * rng.normal(120 * (later - now), 2000 * np.sqrt(later - now), paths)
        n[goes_on] = later
    final = total + rng.normal(120 * 25, 2000 * 5, paths)
    found = problem.operating_characteristics(50, 10, true_mean=120)
    simulated = {
        "accept": final > 0,
        "reversal": (final > 0) != (total > 0),
        "final_mean": final / (n + 25),
        "expected_samples": n - 10,
    }
    for name, x in simulated.items():
        assert getattr(found, name) == pytest.approx(x.mean(), abs=4 * x.std() / np.sqrt(paths))


def test_a_solutions_bounds_and_a_state_outside():
    terms = {"x_range": (-2, 2), "t_range": (0.25, 1), "cost": 1}
    own = fb.solve(
        fb.DiffusionProblem(fb.processes.PosteriorMean(1), lambda x, t: np.maximum(x, 0), **terms)
    )
    problem = fb.SamplingProblem(1, cost=1, horizon=1)
    theirs, ours = (
        problem.operating_characteristics([0, 3], 0.25, true_mean=1, bounds=b)
        for b in (own.bounds, None)
    )
    assert_allclose(theirs.accept, ours.accept, atol=1e-6)
    assert (ours.accept[1], ours.expected_samples[1], ours.cdf(0)[1], ours.quantile(0.5)[1]) == (
        1,
        0,
        1,
        0,
    )


def test_bad_bounds():
    for bounds, cause in (
        (lambda n: (n - 2, 1), "cross"),
        (lambda n: (-1, np.where(n < 2, 1, np.nan)), "NaN"),
    ):
        with pytest.raises(ValueError, match=cause):
            UNIT.operating_characteristics(0, 1, bounds=bounds)
    with pytest.warns(fb.AccuracyWarning, match="bounds that jump"):
        UNIT.operating_characteristics(
            0, 1, bounds=lambda n: (-1 / n, np.where(n < 1.5, 1, 0.2) / n)
        )


@pytest.mark.parametrize("n", [1e-20, 1e-9, 1e-4, 0.3])
@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"discount_rate": 0.01},
        {"discount_rate": 0.01, "standard": None},
        {"discount_rate": 0.01, "standard": -0.5, "delay": 3, "batch": 2},
    ],
)
def test_a_vague_prior_with_a_horizon_and_no_lower_bound(terms, n):
    problem = fb.SamplingProblem(1, horizon=100, **terms)
    found = problem.operating_characteristics(0.1, n)
    assert found.value == pytest.approx(problem.value(0.1, n), rel=1e-6)
    assert found.expected_samples == pytest.approx(problem.expected_samples(0.1, n), rel=1e-5)
    assert found.quantile(0.5) <= found.quantile(0.99) <= 100 and found.cdf(100) > 1 - 1e-6


@pytest.mark.parametrize("horizon", [50, 5000])
@pytest.mark.parametrize("n", [1e-12, 1e-3, 1])
def test_a_fixed_trial_has_its_closed_form_however_vague_the_prior(n, horizon):
    def at_the_end(at):
        return -np.inf, np.where(at < (horizon + n) * (1 - 1e-13), np.inf, 0.2)

    follow = fb.SamplingProblem(1, cost=0.01, horizon=horizon + n).operating_characteristics
    spread = np.sqrt(horizon / (n * (n + horizon)))
    found = follow(0, n, bounds=at_the_end)
    assert found.accept == pytest.approx(norm.sf(0.2 / spread), abs=1e-8)
    assert found.value == pytest.approx(spread * norm.pdf(0.2 / spread) - 0.01 * horizon, rel=1e-8)
    truths = np.array([0.19, 0.22])
    power = norm.sf((0.2 * (n + horizon) - truths * horizon) / np.sqrt(horizon))
    assert_allclose(follow(0, n, true_mean=truths, bounds=at_the_end).accept, power, atol=1e-8)


@pytest.mark.parametrize("looks", [None, [1.5, 3.0]])
def test_a_reversal_is_judged_by_the_final_test_at_each_of_its_two_times(looks):
    def final(n):
        return 0.2 + 1 / n

    def at_once(n):  # It stops at the first look after the start.
        half = np.where(n > 1.2, 0.0, np.inf)
        return -half, half

    problem = fb.SamplingProblem(1, cost=0.01, horizon=3, delay=2, looks=looks)
    found = problem.operating_characteristics(0, 1, bounds=at_once, final=final)
    n = 1.5 if looks else 2
    first, both = 1 - 1 / n, 1 - 1 / (n + 2)
    joint = multivariate_normal(cov=[[first, first], [first, both]])
    above = norm.sf([final(n), final(n + 2)], scale=np.sqrt([first, both]))
    expected = above.sum() - 2 * joint.cdf([-final(n), -final(n + 2)])
    assert found.reversal == pytest.approx(expected, abs=1e-7)
