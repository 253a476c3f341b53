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
    solution, problem = (
        fb.solve(own),
        fb.SamplingProblem(2000, standard=standard, **terms, discrete=False),
    )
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
    stream = fb.SamplingProblem(2000, **terms, discrete=False).value(50, 10)
    values = [
        fb.SamplingProblem(2000, looks=np.linspace(10, 110, k + 1), **terms, discrete=False).value(
            50, 10
        )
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


def bermudan(looks, reward=lambda x, t: np.maximum(100 - x, 0)):
    price = fb.processes.GeometricBrownianMotion(0.05, 0.2)
    terms = {"x_range": (80, 120), "t_range": (0, 1), "discount_rate": 0.05, "looks": looks}
    return fb.solve(fb.DiffusionProblem(price, reward, **terms))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("gap", [1e-10, 1e-11])
def test_a_moment_before_a_look_is_that_look(gap):
    plain, twins = (
        bermudan([0.25, 0.5, 0.75, 1]),
        bermudan([0.25, 0.5, 0.5 + gap, 0.75, 1 - gap, 1]),
    )
    assert_allclose([plain.value(100, 0.25 - gap), twins.value(100, 0.25)], 5.335017, atol=1e-6)
    assert plain.value(100, 1 - gap) == pytest.approx(20 * np.sqrt(gap / (2 * np.pi)), rel=1e-3)
    sampling = [fb.SamplingProblem(1, cost=1e-3, looks=x) for x in ([10, 20], [10, 10 + gap, 20])]
    assert_allclose([x.value(0, 10 - gap) for x in sampling], sampling[0].value(0, 10))


def test_a_reward_that_jumps_between_two_close_looks_is_not_lost():
    def bonus(x, t):
        return 50.0 * (t == 0.5) + 0 * x

    solution = bermudan([0.5, 0.5 + 1e-10, 1], bonus)
    assert_allclose(solution.value(100, [0, 0.5 - 1e-10]), [50 * np.exp(-0.025), 50], rtol=1e-8)


@pytest.mark.filterwarnings("error")
def test_the_upstream_end_of_the_range_is_solved():
    terms = {"x_range": (-1, 1), "t_range": (0, 10), "looks": [10]}
    process = fb.processes.BrownianMotion(1, 0.25)
    tent = fb.solve(fb.DiffusionProblem(process, lambda x, t: np.maximum(0, 0.5 - abs(x)), **terms))
    assert tent.value(-1, 8.25) == pytest.approx(0.0402825, abs=1e-7)
