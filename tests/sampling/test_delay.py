"""Results that arrive late."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import ndtr

import freeboundary as fb
from freeboundary._solvers.lattice.adaptive.attempt import Stager
from freeboundary._support.normal import both_below, density

TERMS = [
    {"cost": 0.3},
    {"cost": 0.1, "discount_rate": 0.01, "standard": 2},
    {"cost": 0.05, "horizon": 30},
    {"discount_rate": 0.02, "standard": -3, "horizon": 30},
    {"discount_rate": 0.3, "horizon": 8},  # The one boundary lies below the fallback.
]


@pytest.mark.parametrize("terms", TERMS, ids=str)
@pytest.mark.slow
def test_against_a_simulation(terms):
    """Paths of the posterior mean, stopped on bounds that are narrowed for the length of a step."""
    problem, rng, size, dt = (
        fb.SamplingProblem(20, delay=3, **terms, discrete=False),
        np.random.default_rng(0),
        40_000,
        0.1,
    )
    cost, rate, standard = (terms.get(k, 0) for k in ("cost", "discount_rate", "standard"))
    n = np.arange(20, terms.get("horizon", 90) * 10 + 1) * dt
    steps = 20 * np.sqrt(dt / (n * (n + dt)))
    lower, upper = problem.bounds(n) + 0.5826 * steps * [[1], [-1]]
    start = min(1, upper[0] - 5)
    mean, last, live = np.full(size, float(start)), np.full(size, n[0]), np.arange(size)
    for j in range(len(n) - 1):
        live = live[(lower[j] < mean[live]) & (mean[live] < upper[j])]
        mean[live] += steps[j] * rng.standard_normal(len(live))
        last[live] = n[j + 1]
    mean += 20 * np.sqrt(3 / (last * (last + 3))) * rng.standard_normal(size)
    truth, samples = mean + 20 / np.sqrt(last + 3) * rng.standard_normal(size), last - n[0]
    paid = cost * (-np.expm1(-rate * samples) / rate if rate else samples)
    reward = np.exp(-rate * (samples + 3)) * np.maximum(mean, standard) - paid
    right = (mean > standard) == (truth > standard)
    for method, x in (
        (problem.value, reward),
        (problem.expected_samples, samples),
        (problem.pcs, right),
    ):
        assert method(start, 2) == pytest.approx(
            x.mean(), abs=3.5 * x.std() / size**0.5 + 2e-3 * x.mean()
        )


@pytest.mark.parametrize("terms", TERMS[:3], ids=str)
def test_a_small_delay_joins_none(terms):
    plain, none, small = (
        fb.SamplingProblem(20, **terms, **x, discrete=False)
        for x in ({}, {"delay": 0}, {"delay": 1e-6})
    )
    assert none.value(1, 2) == plain.value(1, 2) == pytest.approx(small.value(1, 2), rel=1e-5)
    assert_allclose(small.bounds(2), plain.bounds(2), rtol=1e-4)


def test_the_relaxations_of_a_short_delay_share_each_stages_work(monkeypatch):
    run, works = Stager.run, []

    def counted(stager, regions):
        attempt = run(stager, regions)
        works.append(attempt.work)
        return attempt

    monkeypatch.setattr(Stager, "run", counted)
    fb.SamplingProblem(1, cost=0.000616, delay=0.1117, discrete=False).expected_samples(0, 520.5)
    assert 0 < sum(works) < 1.4e9  # It is 1.1e9, and 1.8e9 if each may take a whole stage's.


def test_a_trial_design():
    # ProFHER, from Chick, Forster & Pertile's examples. The value is from a separate plain lattice.
    terms = {"cost": 4080, "population": 42_000, "delay": 46.875, "max_samples": 250}
    found = fb.planning.trial_design(4400, [0, 30_000], 2, **terms)
    assert list(found.choice) == ["sequential", "none"] and found.samples[1] == 0
    assert_allclose(found.value, [5.151080e7, 30_000 * 42_000], rtol=1e-6)
    flowing = fb.SamplingProblem(
        4400 * 42_000, cost=4080, delay=46.875, horizon=252 - 46.875, discrete=False
    )
    assert flowing.value(0, 2) - 4080 * 46.875 == pytest.approx(found.value[0], rel=1e-6)
    assert fb.planning.trial_design(4400, 0, 2, **terms | {"delay": 300}).choice == "fixed"


def test_the_command(command):
    terms = "--sigma", 20, "--cost", 0.3, "--n", 2, "--delay", 3
    assert "Start no more samples" in command("decide", *terms, "--mean", 90).stdout


def test_a_distant_fallback_leaves_the_gittins_boundary():
    late = fb.SamplingProblem(
        1, discount_rate=0.01, delay=5, cost=0.001, standard=-0.2, discrete=False
    )
    n = np.geomspace(1e3, 1e5, 40)
    expected = fb.SamplingProblem(1, discount_rate=0.01, standard=None, discrete=False).bounds(n)[1]
    assert late.bounds(n)[1] + 0.1 * np.exp(0.05) == pytest.approx(expected, rel=1e-5)


def test_an_open_region_far_beyond_the_discountings_scale():
    """On the scale of the sum, the bound tends to a constant, as a parabola in 1/n."""
    n = np.geomspace(5e3, 1e5, 30)
    scaled = n * fb.SamplingProblem(1, discount_rate=0.01, delay=5, discrete=False).bounds(n)[1]
    assert scaled == pytest.approx(np.polyval(np.polyfit(1 / n, scaled, 2), 1 / n), rel=1e-5)


@pytest.mark.filterwarnings("error::freeboundary.AccuracyWarning", "error::RuntimeWarning")
def test_the_last_samples_before_the_region_closes():
    problem, n = (
        fb.SamplingProblem(1, cost=0.01, delay=3, horizon=50, discrete=False),
        np.linspace(6, 7, 2001),
    )
    mean = np.array([[-0.1], [0]])
    assert (problem.premium(mean, n) >= 0).all() and (problem.pcs(mean, n) > 0.5).all()
    is_open, samples = problem.bounds(n)[1] > 0, problem.expected_samples(mean, n)
    assert is_open[0] and not is_open[-1]
    assert (samples <= np.maximum(n[is_open].max() - n, 0) + 0.01).all()


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"horizon": 40},
        {"standard": -0.05},
        pytest.param({"discount_rate": 0.3}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_an_open_regions_boundary_is_where_the_lattices_premium_ends(terms):
    """The integral equation gives the one, and the lattice the other, which falls as a square."""
    problem = fb.SamplingProblem(1, **{"discount_rate": 0.02, "delay": 5} | terms, discrete=False)
    n = np.array([3.0, 10, 30])
    gap = 4e-3 / np.sqrt(n)
    far, near = np.sqrt(problem.premium(problem.bounds(n)[1] - np.outer([2, 1], gap), n))
    assert_allclose(near / (far - near), 1, atol=0.02)


def test_the_pcs_below_a_boundary_that_is_under_the_fallback():
    """At the boundary it is that of stopping, and with no horizon it is that of a far one."""
    terms = {"sigma": 1, "discount_rate": 0.1, "delay": 10}
    problem, n = fb.SamplingProblem(**terms, discrete=False), 3
    upper = problem.bounds(n)[1]
    assert upper < 0
    assert problem.pcs(upper - 1e-6, n) == pytest.approx(problem.pcs(upper + 1e-6, n), abs=1e-5)
    far = fb.SamplingProblem(**terms, horizon=1e8, discrete=False)
    assert problem.pcs(upper - 0.1, n) == pytest.approx(far.pcs(upper - 0.1, n), abs=1e-3)


@given(st.floats(-6, 6), st.floats(-6, 6), st.floats(-0.99, 0.99))
def test_the_bivariate_normal_against_quadrature(h, k, correlation):
    rest = math.sqrt(1 - correlation**2)
    true, _ = quad(lambda x: density(x) * ndtr((k - correlation * x) / rest), -12, h, epsabs=1e-13)
    found = both_below(*np.array([[h], [k], [correlation], [rest]]))
    assert found == pytest.approx([true], abs=1e-8)
