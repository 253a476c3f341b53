"""No silent wrong answer: hard problems, random ones, and the check itself."""

import contextlib
import math
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

import freeboundary as fb
from freeboundary._solvers.lattice import checked
from freeboundary._solvers.lattice.adaptive import attempt, guide
from freeboundary._solvers.lattice.adaptive.survey import Survey
from validation import random_rewards
from validation.hard_problems import KNOWN, in_time, plants

pytestmark = pytest.mark.filterwarnings("error::freeboundary.AccuracyWarning")


def hinge(w, t=None):
    return np.maximum(w, 0)


@contextlib.contextmanager
def noting_warnings():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught


@pytest.mark.parametrize("name", KNOWN)
def test_known_answers(name):
    problem, value, tolerance, _, w = KNOWN[name]
    assert fb.solve(problem).value(w, problem.s_max) == pytest.approx(value, abs=tolerance)


@pytest.mark.parametrize(
    ("name", "upper"),
    [
        ("Call with volatility 0.2, for 500 years", math.log(2) / 0.2),
        ("Wald's sequential test", 2.95219),
        ("Call that pays at most 50", math.log(1.5) / 0.2),
        ("max(w, 0)/(1 + t), for a time of 1e8", 0.839924),
    ],
)
def test_known_boundaries(name, upper):
    problem = KNOWN[name].problem
    assert fb.solve(problem).bounds(problem.s_max)[1] == pytest.approx(upper, rel=1e-5)


def test_regions_meet_on_a_concave_kink_and_never_overlap():
    solution, s = fb.solve(KNOWN["Butterfly"].problem), np.linspace(1.1, 2, 19)
    for t, ((_, upper), (lower, _)) in zip(2 - s, solution.regions(s), strict=True):
        assert upper <= lower == pytest.approx((math.log(1.1) + 0.01 * t) / 0.2, abs=1e-7)


def test_the_moment_at_which_regions_merge():
    solution = fb.solve(fb.StoppingProblem(plants, cost=0.01, w_range=(-3, 4), s_max=1))
    alone = fb.SamplingProblem(
        1, cost=0.01, discrete=False
    )  # Each region is this one's, until they touch.
    s, w = np.linspace(0.19, 0.216, 14), np.linspace(-0.5, 0.5, 21)[:, None]
    with warnings.catch_warnings():  # It may doubt the last moment.
        warnings.simplefilter("ignore", fb.AccuracyWarning)
        found = solution.premium(w, s)
    assert_allclose(found, alone.premium(w, 1 / s), rtol=0, atol=1e-8)
    assert solution.value(0.5, 0.25) == pytest.approx(0.50501778, abs=5e-7)


@pytest.mark.parametrize("seed", [18, 36, 40])
def test_the_estimate_is_honest_after_regions_have_merged(seed, monkeypatch):
    problem = random_rewards.random_problem(seed)
    states = np.linspace(-1, 1, 33), problem.s_max - np.array([[0], [0.3]])
    solution = fb.solve(problem)
    monkeypatch.setitem(checked.TOLERANCES, "standard", 6e-9)
    finer = fb.solve(problem).premium(*states)
    gap = np.abs(solution.premium(*states) - finer)
    assert gap.max() < 1e-7 * finer.max() and (gap <= 3 * solution.error(*states)).all()


@pytest.mark.parametrize("start", [0.1234, 0.7])
def test_a_bonus_that_lasts_a_two_thousandth_of_the_time(start):
    def reward(w, t):  # It pays to wait for the bonus, and to take it at once.
        return 2 * ((start <= t) & (t <= start + 5e-4)) - t + w

    assert fb.solve(in_time(reward, 1)).value(0, 2) == pytest.approx(2 - start, rel=1e-7)


def test_a_cost_that_is_high_for_a_two_thousandth_of_the_time():
    problem = in_time(lambda w, t: w**2, 1, lambda t: 0.5 + 400.0 * (np.abs(t - 0.6) < 2.5e-4))
    assert fb.solve(problem).value(0, 2) == pytest.approx(0.5 - 0.2, rel=1e-6)


@pytest.mark.parametrize("place", [0.3, 0.25, 0.6180339])
def test_a_jump_is_announced_with_an_honest_error(place):
    solution = fb.solve(in_time(lambda w, t: 1.0 * (w > place), 1))
    with pytest.warns(fb.AccuracyWarning, match="does not resolve") as caught:
        found = solution.value(0, 2)
    assert abs(found - 2 * ndtr(-place)) < 3 * solution.error(0, 2) < 0.2
    assert "s_max" not in str(caught[0].message)
    with pytest.warns(fb.AccuracyWarning, match="the regions"):
        solution.bounds(2)


@pytest.mark.parametrize("knots", [40, 2000])
def test_many_knots_are_right_or_announced(knots):
    x = np.linspace(-10, 10, knots)
    convex = fb.solve(in_time(lambda w, t: np.interp(w, x, x**2), 1))
    gaps = np.abs(x[1:-1])  # Each knot adds its jump in slope, times an option's value.
    right = np.interp(0, x, x**2) + 2 * (x[1] - x[0]) * np.sum(
        np.exp(-(gaps**2) / 2) / math.sqrt(2 * math.pi) - gaps * ndtr(-gaps)
    )
    with noting_warnings() as announced:
        error = abs(convex.value(0, 2) - right)
    assert error <= 3 * convex.error(0, 2) and (announced or error < 1e-5)


def test_a_reward_with_only_a_limit_at_the_horizon():
    def reward(w, s):
        return hinge(w) * np.sin(s - 1) / (s - 1) / np.sinc((s - 1) / np.pi)

    solution = fb.solve(fb.StoppingProblem(reward, w_range=(-1, 1), s_max=2, horizon=1))
    assert_allclose(solution.value([0, 0.5], [2, 1]), [1 / math.sqrt(2 * math.pi), 0.5], rtol=1e-7)
    with pytest.raises(ValueError, match="one finite number"):
        fb.solve(
            fb.StoppingProblem(lambda w, s: w + 1 / (s - 1), w_range=(0, 1), s_max=2, horizon=1)
        )


def test_the_check_mends_a_march_that_has_seen_nothing(monkeypatch):
    regions = guide.Guide.regions
    monkeypatch.setattr(attempt, "survey", lambda *_: Survey([], np.empty(0)))
    monkeypatch.setattr(
        guide.Guide, "regions", lambda self, tau: regions(self, tau) if self.is_strict else []
    )
    solution = fb.solve(fb.StoppingProblem(hinge, w_range=(-1, 1), s_max=10, cost=1))
    assert solution.value(0, 10) == pytest.approx(fb.load("undiscounted").value(0, 10), rel=1e-4)


def test_the_check_announces_what_it_cannot_mend(monkeypatch):
    monkeypatch.setattr(attempt, "survey", lambda *_: Survey([], np.empty(0)))
    monkeypatch.setattr(guide.Guide, "regions", lambda self, tau: [])
    solution = fb.solve(fb.StoppingProblem(hinge, w_range=(-1, 1), s_max=10, cost=1))
    with pytest.warns(fb.AccuracyWarning):
        assert solution.value(0, 10) == 0
    assert solution.error(0, 10) > fb.load("undiscounted").value(0, 10) / 3


@pytest.mark.parametrize("seed", range(6))
def test_random_rewards(seed):
    outcome = random_rewards.judge(seed, steps=2048)
    assert not (outcome.is_silent_error or outcome.is_dishonest or outcome.is_announced)


@pytest.mark.filterwarnings("error::freeboundary.AccuracyWarning")
def test_a_chooser_whose_tails_are_ties():
    """Rubinstein's formula: a call for the whole time, and a put until the choice."""

    def call(x, left):
        d = (np.log(x / 100) + 0.07 * left) / (0.2 * np.sqrt(left))
        return x * ndtr(d) - 100 * np.exp(-0.05 * left) * ndtr(d - 0.2 * np.sqrt(left))

    def better(x, t):
        return call(x, 1.2 - t) + np.maximum(100 * np.exp(-0.05 * (1.2 - t)) - x, 0)

    price = fb.processes.GeometricBrownianMotion(drift=0.05, volatility=0.2)
    terms = {"x_range": (50, 200), "t_range": (0, 1), "discount_rate": 0.05}
    solution = fb.solve(fb.DiffusionProblem(price, better, **terms))
    d = (0.05 * 1.2 + 0.02) / 0.2
    put = 100 * np.exp(-0.06) * ndtr(0.2 - d) - 100 * ndtr(-d)
    assert solution.value(100, 0) == pytest.approx(call(100, 1.2) + put, rel=1e-6)
    assert solution.regions(0.3) == [(0, np.inf)]


@pytest.mark.filterwarnings("error::freeboundary.AccuracyWarning")
def test_a_range_far_down_a_moving_tail_changes_nothing():
    def solve(reach):
        terms = {"x_range": (-reach, reach), "t_range": (0, 3), "discount_rate": 0.1}
        return fb.solve(
            fb.DiffusionProblem(
                fb.processes.BrownianMotion(), lambda x, t: np.exp(-(1 + t) * x**2), **terms
            )
        )

    near, far = solve(1), solve(10)
    assert far.value(1, 0) == pytest.approx(near.value(1, 0), rel=1e-6)
    assert np.ravel(far.regions(0)) == pytest.approx(np.ravel(near.regions(0)), abs=1e-4)


@pytest.mark.filterwarnings("error::freeboundary.AccuracyWarning")
@pytest.mark.parametrize(
    "martingale", [lambda x, t: x**2 - t, lambda x, t: np.sin(x) * np.exp(t / 2)]
)
def test_a_martingale_adds_nothing_to_the_premium(martingale):
    def solve(reward):
        terms = {"x_range": (-3, 3), "t_range": (0, 1)}
        return fb.solve(fb.DiffusionProblem(fb.processes.BrownianMotion(), reward, **terms))

    assert solve(martingale).regions(0) == []
    with_option = solve(lambda x, t: martingale(x, t) + np.maximum(x, 0))
    assert with_option.premium(0, 0) == pytest.approx((2 * np.pi) ** -0.5, rel=1e-6)
