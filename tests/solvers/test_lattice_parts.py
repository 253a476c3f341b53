"""The lattice's parts, each on its own."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from freeboundary._problems.domain import Domain
from freeboundary._problems.standardized import UNDISCOUNTED
from freeboundary._problems.terms import SAMPLES, Dynamics, Terms
from freeboundary._solvers.dense_output.across_nodes import excess_in
from freeboundary._solvers.dense_output.across_time import DenseOutput
from freeboundary._solvers.dense_output.time_slice import Run, TimeSlice
from freeboundary._solvers.lattice import boundary, kinks, known_regions
from freeboundary._solvers.lattice.adaptive.guide import slice_times
from freeboundary._solvers.lattice.adaptive.patches import Task, finest_spacing, solve_patch
from freeboundary._solvers.lattice.adaptive.spans import Span
from freeboundary._solvers.lattice.adaptive.survey import survey
from freeboundary._solvers.lattice.read_out import join, read_out
from freeboundary._solvers.lattice.stage import Marched, Patch, Stage, run_stage
from freeboundary._solvers.lattice.step import Move, Steps, advance
from freeboundary._support.normal import option_value

FRACTIONS = st.floats(0.01, 0.99)


@pytest.mark.parametrize("drift", [0.0, 0.7])
def test_the_step_is_of_fourth_order(drift):
    errors, numbers = [], [75, 300, 1200]
    for number in numbers:
        dw = math.sqrt(3 / number)
        w = dw * np.arange(-round(10 / dw), round(10 / dw) + 1)
        steps = Steps(
            number, 1, 1 / number, Move.of(dw, 1 / number, drift), 0.0, True, False, False
        )
        start, sources = np.exp(-(w**2))[None], np.zeros((1, 2, len(w)))
        found = advance(start, sources, steps, np.array([number])).fields[0, 0]
        errors.append(np.abs(found - np.exp(-((w + drift) ** 2) / 3) / math.sqrt(3)).max())
    assert np.polyfit(np.log(numbers) / 2, np.log(errors), 1)[0] == pytest.approx(-4, abs=0.1)


def test_a_stage_follows_a_reward_that_moves():
    def reward(w, tau):  # It is convex and falls with τ, so nobody stops.
        return np.cosh(w) * np.exp(-tau)

    terms = Terms(reward, lambda w, tau: 0 * w, Dynamics(counts_time=True))
    stage, times = Stage(Patch(-300, 601, 0.03), 0.0, 3e-4, 1000), np.array([0.1234, 0.3])
    found = run_stage(terms, stage, np.zeros((1, 601)), times)
    assert_allclose(found.excess[:, 0, 300], np.exp(times / 2) - np.exp(-times), rtol=1e-8)


@given(FRACTIONS)
def test_the_boundary_fit_finds_the_zero_between_nodes(beyond):
    x = beyond + np.arange(boundary.POINTS + 1)
    premium = x**2 * np.exp(x / 30)
    (fitted,), (is_fitted,) = boundary.locate(premium[None], fed_back=True)
    (plain,), _ = boundary.locate(x[None] ** 2, fed_back=False)
    assert is_fitted and fitted == pytest.approx(beyond, abs=1e-9) and 0 < plain <= 1


@given(FRACTIONS)
def test_the_fit_is_fed_back_only_where_pasting_is_smooth(beyond):
    true = np.maximum(12 + beyond - np.arange(16.0), 0) ** 2
    for curvature, is_mended in ((1.0, True), (9.0, False)):
        new = true.copy()
        new[12] += 0.1
        found = boundary.Boundaries(np.array([12]), np.array([1]), np.zeros(1))
        boundary.feed_back(true, new, None, found, 0, 1, curvature)
        assert np.allclose(new, true) == is_mended


@given(FRACTIONS, FRACTIONS)
def test_a_gap_between_two_nodes_parts_two_regions(one, other):
    x, lower, upper = np.arange(41.0), 20 + one / 2, 20.5 + other / 2
    premium = np.maximum(lower - x, x - upper) ** 2
    found = boundary.Boundaries.with_room_for(41)
    assert boundary.find_boundaries(premium, found) == 2
    assert_allclose(found.place[:2], [lower, upper], atol=1e-9)
    assert boundary.find_boundaries((x - lower) ** 2 + 0.2, found) == 0  # They have merged.
    fields = premium[None, None]
    marched = Marched(Patch(0, 41, 1.0), np.ones(1), fields, 0 * fields, x < 0, [[]])
    assert_allclose(read_out(marched)[0].edges, [-np.inf, lower, upper, np.inf], atol=1e-9)


@given(FRACTIONS)
def test_a_kink_is_found_and_its_error_at_the_horizon_put_right(fraction):
    x = np.arange(81.0) - 40 - fraction
    found = kinks.find_kinks(np.maximum(x, 0), np.full(81, 1e-14))
    assert_allclose(found, [[40 + fraction], [1]], rtol=1e-12)
    spread = np.exp(-((np.arange(81) - 40) ** 2) / 72) / (6 * math.sqrt(2 * math.pi))
    error = spread @ np.maximum(x, 0) - option_value(fraction, 6)
    assert abs(error + kinks.trapezoid_correction(found, 81, 6, 0)[40]) < 3e-5  # Of up to 5e-3.
    assert not len(kinks.find_kinks(1.0 * (x > 0), np.full(81, 1e-14)).place)


def test_the_read_out_finds_regions_and_joins_patches():
    def reading(first, premium, idle):
        fields = premium[None, None]
        patch = Patch(first, len(premium), 0.1)
        (found,) = read_out(Marched(patch, np.ones(1), fields, 0 * fields, idle, [[]]))
        return found

    w = 0.1 * np.arange(-40, 41)
    bump = np.maximum(4.1 - w**2, 0) ** 2
    tail = np.where(w < 2.55, (2.55 - w) ** 2, 0)
    closed, cut = reading(60, bump, w > 9), reading(-40, tail, w < -3)
    edges = join(1.0, [cut, closed]).edges
    assert_allclose(edges, [-np.inf, 2.55, 10 - 4.1**0.5, 10 + 4.1**0.5], rtol=1e-10)


@given(st.floats(1, 2), st.floats(-0.99, 0.99))
def test_the_dense_output_follows_a_moving_region(tau, z):
    def premium(w, tau):
        return np.maximum(tau - w**2, 0) ** 2

    def time_slice(tau):
        last = math.floor(math.sqrt(tau) / 0.05 - 1e-9)
        w = 0.05 * np.arange(-last, last + 1)
        return TimeSlice(tau, (Run(-last, 0.05, premium(w, tau), w),), tau**0.5 * np.array([-1, 1]))

    output = DenseOutput.of([time_slice(x) for x in slice_times(1, 2)])
    w, at = np.array([z * tau**0.5, 1.5]), np.full(2, tau)
    assert_allclose(output.excess_at(w, at, w), premium(w, tau), atol=1e-11)
    assert_allclose(output.edges_at(at)[0], [-(tau**0.5), tau**0.5], rtol=1e-12)


@given(st.integers(0, 2**32), st.sampled_from([0, -2000]))
def test_rounding_of_the_reward_does_not_leak_into_a_small_premium(seed, first):
    rng, dw, premium = np.random.default_rng(seed), 37.1, 1e-11
    nodes = dw * np.arange(first, first + 2100)
    rounded = nodes * (1 + 20 * np.finfo(float).eps * rng.uniform(-1, 1, len(nodes)))
    run, edges = Run(first, dw, np.full(len(nodes), premium), rounded), nodes[[0, -1]]
    slices = [TimeSlice(tau, (run,), edges) for tau in slice_times(1, 2)]
    output = DenseOutput.of(slices)
    w = np.r_[rng.uniform(*edges, 50), dw * rng.uniform(0, 3, 50)]  # Some beside a reward of 0.
    tau = rng.uniform(1, 2, len(w))
    for shortfall in (0.0, 0.01):  # The second is a true mismatch, as beside a kink.
        reward, expected = w - shortfall, premium + shortfall
        assert_allclose(excess_in(slices[0], w, reward), expected, rtol=1e-6)
        assert_allclose(output.excess_at(w, tau, reward), expected, rtol=1e-6)


def test_noise_in_the_edges_does_not_swamp_a_small_premium():
    def premium(w, tau):
        return 1e-9 * np.maximum(tau - w**2, 0) ** 2

    def time_slice(tau, noise):
        last = math.floor(math.sqrt(tau) / 0.05 - 1e-9)
        w, edges = 0.05 * np.arange(-last, last + 1), (tau**0.5 + noise) * np.array([-1, 1])
        return TimeSlice(tau, (Run(-last, 0.05, premium(w, tau), w**2),), edges)

    noise = 1e-6 * (-1.0) ** np.arange(9)
    output = DenseOutput.of(list(map(time_slice, slice_times(1, 2), noise)))
    w, tau = np.linspace(-0.9, 0.9, 11), np.linspace(1.1, 1.9, 11)
    assert_allclose(output.excess_at(w, tau, w**2), premium(w, tau), rtol=1e-5)


@pytest.mark.parametrize("spread", [0.005, *np.geomspace(0.003, 0.016, 12)])
def test_the_survey_takes_no_smooth_bend_for_a_kink(spread):
    def reward(w, tau):
        return np.maximum(w, 0) + option_value(np.abs(w), spread)

    terms = UNDISCOUNTED.terms._replace(reward=reward, scale=1.0)
    seeds, _ = survey(terms, (-17, 17), np.array([0.28, 0.31]), 0.16)
    assert any(seed.low < 0 < seed.high for seed in seeds)
    assert max(seed.width for seed in seeds) < 0.1
    assert max(seed.width + seed.high - seed.low for seed in seeds) < 0.15


def test_the_survey_sizes_a_kinks_region():
    terms = UNDISCOUNTED.terms._replace(reward=lambda w, tau: np.maximum(w - 0.3, 0), scale=1.0)
    seeds, concave = survey(terms, (-9, 9), np.array([0.01, 0.02]), 1.0)
    assert [seed.width for seed in seeds] == pytest.approx([0.01**2 / 2, 0.02**2 / 2], rel=1e-6)
    assert all(seed.low <= 0.3 <= seed.high for seed in seeds) and not len(concave)


@pytest.mark.parametrize("tolerance", [1e-5, 1e-8])
def test_step_control_refines_until_the_tolerance_is_met(tolerance):
    terms = Terms(lambda w, tau: np.exp(-4 * w**2) - 9 * tau, lambda w, tau: 0 * w, Dynamics(0, 1))
    domain, times = Domain(-1, 1, 0.5, 0, 0, 36, 36), np.array([0.5])
    task = Task(terms, domain, None, 0.0, 0.5, times, (), tolerance, 0.0, 1e9, False)
    result = solve_patch(task, Span(-7, 7, math.inf), 0.3, [])
    (run,) = result.readings[0].runs[0]
    near = np.abs(run.w) < 1
    true = np.exp(-4 * run.w[near] ** 2 / 5) / math.sqrt(5)
    error = np.abs((run.excess + run.base)[near] - true).max() / result.peak[0]
    assert tolerance / 100 < error < tolerance


def test_a_tally_comes_out_of_the_same_work():
    terms = Terms(lambda w, tau: np.exp(-4 * w**2) - 9 * tau, lambda w, tau: 0 * w, Dynamics(0, 1))
    domain, span = Domain(-1, 1, 0.5, 0, 0, 36, 36), Span(-7, 7, math.inf)
    alone = Task(terms, domain, None, 0.0, 0.5, np.array([0.5]), (), 1e-8, 0.0, 1e7, False)
    tallied = alone._replace(tally=SAMPLES)
    assert_allclose(finest_spacing(alone, span) ** -3, 2 * finest_spacing(tallied, span) ** -3)
    assert solve_patch(tallied, span, 0.1, []).work == 2 * solve_patch(alone, span, 0.1, []).work


def test_known_regions_lie_within_their_extent():
    times = np.array([0.01, 1, 100])
    for each in known_regions.march(UNDISCOUNTED, times, known_regions.LatticeOptions(10)):
        extent = known_regions.extent_of(UNDISCOUNTED, each.tau, each.tau)
        assert extent.lowest < each.edges[0] < 0 < each.edges[1] < extent.highest
        assert extent.length < each.edges[1] * 1.01
