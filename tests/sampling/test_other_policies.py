"""Policies that a user brings, and the edges of the approximations."""

import numpy as np
import pytest

import freeboundary as fb

pytestmark = pytest.mark.filterwarnings("error::freeboundary.AccuracyWarning")


def test_bounds_are_asked_only_at_the_looks():
    def pocock(n):
        assert np.min(n) > 5
        return -2.29 * np.sqrt(n - 5) / n, 2.29 * np.sqrt(n - 5) / n

    problem = fb.SamplingProblem(1, cost=1e-3, looks=[35, 65, 95])
    found = problem.operating_characteristics(0, 5, true_mean=0, bounds=pocock)
    assert (found.accept, found.expected_samples) == pytest.approx((0.0249677, 88.20273), rel=1e-5)


def test_a_final_test_after_the_late_results():
    trial = fb.SamplingProblem(1e7, cost=1000, looks=[50, 90, 130, 170, 210], delay=20)
    half = 2.04e7 * 200**0.5
    terms = {"true_mean": [0, 2e6], "bounds": lambda n: (-half / n, half / n)}
    with pytest.raises(ValueError, match="final="):
        trial.operating_characteristics(0, 10, **terms)
    terms["final"] = lambda n: 1.96e7 * np.sqrt(n - 10) / n
    found = trial.operating_characteristics(0, 10, **terms)
    assert found.accept == pytest.approx([0.0284, 0.8465], abs=5e-4)  # By simulation.


def test_a_minimum_sample_size_against_walds_formulas():
    def bounds(n):
        return np.where(n < 21, -np.inf, -3 / n), np.where(n < 21, np.inf, 3 / n)

    problem = fb.SamplingProblem(1, cost=0.01, discrete=False)
    found = problem.operating_characteristics(0, 1, true_mean=0.2, bounds=bounds)
    assert (found.accept, found.expected_samples) == pytest.approx((0.8595802, 21.866303), rel=1e-5)


def test_looks_that_all_lie_before_the_start():
    with pytest.warns(UserWarning, match="look"):
        fb.SamplingProblem(1, cost=0.001, looks=[0.2, 0.6, 1], horizon=210).value(0, 10)


def test_a_stream_with_a_delay_needs_no_warning_near_its_horizon():
    trial = fb.SamplingProblem(1e7, cost=1000, horizon=210, delay=23, discrete=False)
    found = trial.operating_characteristics(0, 10, true_mean=1e6)
    assert found.accept == pytest.approx(0.88140, abs=1e-5)


def test_one_sample_that_tells_everything_gives_weitzmans_reservation_value():
    found = fb.SamplingProblem(1e-4, cost=0.01, discrete=True).bounds(1e-8)
    assert found[1] == pytest.approx(1.938356, rel=1e-5)


def test_a_problem_copies_its_arguments():
    sigma = np.array([1.0, 2.0])
    problem = fb.SamplingProblem(sigma, cost=0.01)
    before, twin = problem.value(0, 1), fb.SamplingProblem([1.0, 2.0], cost=0.01)
    sigma *= 2
    assert (problem.value(0, 1) == before).all()
    assert problem == twin and hash(problem) == hash(twin)
    with pytest.raises(ValueError, match="corrected"):
        problem.bounds(1, corrected="no")


def test_a_normal_approximation_above_one_is_capped_with_a_warning():
    with pytest.warns(fb.AccuracyWarning, match="none exceeds 1"):
        assert (
            fb.bernoulli_gittins_index(1, 1, rounds_left=1000, discount_factor=1, exact=False) == 1
        )


def test_bounds_with_nan_for_an_empty_region_need_the_final_choice():
    def accept(empty, **final):
        def bounds(n):
            return np.where(n < 21, -3 / n, empty), np.where(n < 21, 3 / n, empty)

        problem = fb.SamplingProblem(1, cost=0.01, looks=[11, 21, 31])
        return problem.operating_characteristics(0, 1, true_mean=0.2, bounds=bounds, **final).accept

    with pytest.raises(ValueError, match="give final="):
        accept(np.nan)
    assert accept(np.nan, final=lambda n: 0.1) == pytest.approx(accept(0.1))
