"""Problems with no table, against finer lattices, limits and bounds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import freeboundary as fb
from freeboundary._problems.standardized import Problem
from freeboundary._sampling import scaling
from freeboundary._sampling.standardized.on_demand import OnDemand
from validation import bandits


@pytest.mark.parametrize(
    "problem",
    [Problem(level, 1.0) for level in (1e-8, 0.1, 1e6)]
    + [Problem(1.0, 0.0, 2.0), Problem(0.3, 1.0, 0.5)],
    ids=str,
)
def test_against_a_finer_lattice(problem):
    ours, finer, tau = OnDemand(problem), OnDemand(problem, 22), np.array([1e-6, 0.07, 0.9, 23])
    lower, upper = finer.bounds(tau)
    assert_allclose((np.array(ours.bounds(tau)) - [lower, upper]) / (upper - lower), 0, atol=1e-6)
    for w in (0.3 * lower, 0 * tau, 0.8 * upper):
        error = ours.premium(w, tau) - finer.premium(w, tau)
        assert_allclose(error / finer.premium(0 * tau, tau), 0, atol=1e-6)


@pytest.mark.parametrize("terms", [{}, {"discount_rate": 0.01}])
def test_a_very_vague_prior(terms):
    perfect = 100 / 1e-6 / np.sqrt(2 * np.pi)
    assert (
        1 - 1e-4
        < fb.SamplingProblem(100, cost=1, horizon=20, **terms, discrete=False).value(0, 1e-12)
        / perfect
        <= 1
    )


def test_the_exact_bernoulli_index():
    # As in the tests of GittinsIndices.jl.
    found = fb.bernoulli_gittins_index([1, 2, 1, 1], [1, 1, 2, 3], discount_factor=0.9, exact=True)
    assert_allclose(found, [0.7029, 0.8001, 0.5001, 0.3796], atol=5e-5)
    for arm in [(0.5, 0.5, 0.97), (3, 40, 0.99)]:
        found = fb.bernoulli_gittins_index(*arm[:2], discount_factor=arm[2], exact=True)
        assert found == pytest.approx(bandits.bernoulli_index(*arm), abs=1e-6)


def test_many_fractional_n_are_interpolated():
    n = 1 + 40 * np.random.default_rng(0).random(30) ** 2
    together = fb.gittins_index(0, n, discount_factor=0.95, discrete=True)
    alone = fb.gittins_index(0, n[:4], discount_factor=0.95, discrete=True)
    assert_allclose(together[:4], alone, rtol=2e-6)


def test_a_plan_keeps_within_the_horizon(command):
    with pytest.raises(ValueError, match="horizon"):
        fb.planning.fixed_plan_value(
            fb.SamplingProblem(100, cost=1, horizon=20, discrete=False), 0, 15, 6
        )
    terms = "--sigma", 100, "--cost", 1, "--mean", 15, "--n", 10
    assert "e-" not in command("decide", *terms).stdout


@pytest.mark.parametrize(
    ("cost", "rate", "standard", "scale", "terms"),
    [
        (0, 0, 3, (3, 8, 1), (0, 0)),
        (0.5, 0.25, -3, (-2, 4, 4), (0, 1)),
        (0.5, 0.25, -2, (-2, 4, 4), (0, 1)),
        (0.5, 0.25, 1.6, (1.6, 4, 4), (0.9, 1)),
        (0.5, 0.25, 30, (30, 8, 1), (1, 0.25)),
        (1, 0, 3, (3, 4, 4), (1, 0)),
    ],
    ids=["free", "open", "just open", "discounted", "costly", "undiscounted"],
)
def test_each_regime_has_its_units(cost, rate, standard, scale, terms):
    """The figures follow from the table in `scaling`'s docstring, at σ = 8 and horizon 50."""
    given = scaling.Parameters(*np.array([8.0, cost, rate, standard, 50, 0])[:, None])
    found, problem = scaling.standardize(given, discrete=False)
    assert_allclose(np.ravel(found), scale, rtol=1e-12)
    assert_allclose(np.ravel(problem[:3]), (*terms, scale[2] / 50), rtol=1e-11)
