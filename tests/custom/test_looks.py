"""Looks, against closed forms, known figures, and the package's other routes."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

import freeboundary as fb
from validation.looks import MONTHLY_PUT, TRIAL, quantlib_bermudan


def test_known_figures(command):
    assert TRIAL.value(50, 10) == pytest.approx(224.706363, abs=1e-6)
    assert fb.solve(MONTHLY_PUT).value(100, 0) == pytest.approx(quantlib_bermudan(1500), abs=2e-5)
    line = "decide --sigma 2000 --cost 1 --mean 50 --n 10 --looks 30,50,70,90,110 --json"
    first = json.loads(command(*line.split()).stdout)["looks"][0]
    assert first == pytest.approx({"n": 30, "lower": -257.3174, "upper": 257.3174}, abs=1e-4)


@settings(max_examples=15)
@given(
    st.lists(st.floats(0.5, 60), min_size=1, max_size=5),
    st.sampled_from([0, 0.004]),
    st.sampled_from([0, 150, -400]),
)
def test_the_two_ways_to_pose_a_trial_agree(gaps, rate, standard):
    terms, x = (
        {"cost": 1, "discount_rate": rate, "looks": 10 + np.cumsum(gaps)},
        np.linspace(-900, 900, 13),
    )
    own = fb.DiffusionProblem(
        fb.processes.PosteriorMean(2000),
        lambda x, t: np.maximum(x, standard),
        x_range=(-900, 900),
        t_range=(10, np.inf),
        **terms,
    )
    solution, problem = fb.solve(own), fb.SamplingProblem(2000, standard=standard, **terms)
    for n in (10, 10.3):
        expected = problem.premium(x, n)
        assert_allclose(
            solution.premium(x, n), expected, rtol=0, atol=1e-7 * problem.premium(standard, n)
        )
    assert_allclose(solution.expected_samples(x, 10), problem.expected_samples(x, 10), atol=1e-5)


def test_a_jump_and_two_regions_against_the_closed_form():
    def box(x, t):
        return 1.0 * (np.abs(x) < 0.7)

    terms = {"x_range": (-2, 2), "t_range": (0, 1), "cost": 0.05, "looks": [1]}
    solution, x = (
        fb.solve(fb.DiffusionProblem(fb.processes.BrownianMotion(), box, **terms)),
        np.linspace(-2, 2, 40),
    )
    onward = norm.cdf(0.7 - x) - norm.cdf(-0.7 - x) - 0.05
    assert_allclose(solution.value(x, 0), np.maximum(box(x, 0), onward), atol=1e-8)
    (_, inner), (other, outer) = solution.regions(0)
    assert (inner, other) == pytest.approx((-0.7, 0.7), abs=1e-7)
    assert norm.cdf(0.7 - outer) - norm.cdf(-0.7 - outer) == pytest.approx(0.05, abs=1e-8)


@pytest.mark.parametrize("delay", [0, 15])
def test_dense_looks_rise_to_the_stream_and_are_whole_samples(delay):
    terms = {"cost": 1, "horizon": 110, "delay": delay}
    stream = fb.SamplingProblem(2000, **terms).value(50, 10)
    values = [
        fb.SamplingProblem(2000, looks=np.linspace(10, 110, k + 1), **terms).value(50, 10)
        for k in (100, 400)
    ]
    assert (stream - values[0]) / (stream - values[1]) == pytest.approx(4, rel=0.1)
    assert fb.SamplingProblem(2000, discrete=True, **terms).value(50, 10) == pytest.approx(
        values[0], rel=1e-6
    )


@pytest.mark.parametrize(
    ("looks", "cause"),
    [([5, 3], "increas"), ([3, np.inf], "finite"), ([3, 99], "horizon"), ([], "looks")],
)
def test_bad_looks(looks, cause):
    with pytest.raises(ValueError, match=cause):
        fb.SamplingProblem(1, cost=1, horizon=10, looks=looks)


@pytest.mark.slow
@pytest.mark.parametrize("varies", ["standard", "horizon"])
def test_a_ladder_of_problems_against_each_alone(varies):
    rng = np.random.default_rng(0)
    values = rng.uniform(0.1, 0.2, 200) if varies == "standard" else rng.uniform(40, 60, 200)
    terms = {"discount_rate": 0.01, "standard": 0.15}
    many = fb.SamplingProblem(1, **terms | {varies: values})
    for name, tolerance in {"premium": 1e-6, "value": 1e-6, "pcs": 1e-5}.items():
        alone = [
            getattr(fb.SamplingProblem(1, **terms | {varies: x}), name)(0.2, 10) for x in values[:2]
        ]
        assert_allclose(getattr(many, name)(0.2, 10)[:2], alone, rtol=tolerance)
