"""Indices with an end or an unknown variance."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.stats import t as student

import freeboundary as fb
from validation.looks import LIBBANDIT


def test_against_libbandit():
    rounds, n = np.transpose(list(LIBBANDIT))
    found = fb.gittins_index(0, n, discount_factor=1, rounds_left=rounds, discrete=True)
    assert_allclose(found, list(LIBBANDIT.values()), rtol=0, atol=6e-6)


def test_the_last_round_and_a_distant_end():
    assert fb.gittins_index(2, 3, rounds_left=1, discrete=True) == 2
    for discrete in (False, True):
        terms = {"discount_factor": 0.95, "discrete": discrete}
        assert fb.gittins_index(0, 4, rounds_left=320, **terms) == pytest.approx(
            fb.gittins_index(0, 4, **terms), rel=1e-6
        )


def test_the_diffusion_is_the_limit_of_short_rounds():
    """Whole rounds fall short by a series in the root of their length."""
    split = np.array([25, 50, 100, 200, 400])
    whole = np.sqrt(split) * fb.gittins_index(
        0, 4 * split, discount_factor=0.9 ** (1 / split), rounds_left=6 * split, discrete=True
    )
    limit = np.polyfit(split**-0.5, whole, 4)[-1]
    assert fb.gittins_index(
        0, 4, discount_factor=0.9, rounds_left=6, discrete=False
    ) == pytest.approx(limit, rel=1e-5)


def test_many_discounted_diffusions_against_each_alone():
    rounds = np.arange(21, 36)
    together = fb.gittins_index(0, 10, rounds_left=rounds, discrete=False)
    assert together[3] == pytest.approx(
        fb.gittins_index(0, 10, rounds_left=24, discrete=False), rel=1e-6
    )


@pytest.mark.parametrize("factor", [1, 0.8])
def test_a_bernoulli_arm_against_its_definition(factor):
    def gain(sure):
        @functools.cache
        def onward(a, b, left):
            p = a / (a + b)
            later = (
                p * max(onward(a + 1, b, left - 1), 0)
                + (1 - p) * max(onward(a, b + 1, left - 1), 0)
                if left > 1
                else 0
            )
            return p - sure + factor * later

        return onward(1.5, 4, 12)

    found = fb.bernoulli_gittins_index(1.5, 4, discount_factor=factor, rounds_left=12, exact=True)
    assert found == pytest.approx(brentq(gain, 0, 1), abs=1e-9)


def test_an_unknown_variance():
    index = functools.partial(fb.gittins_index, 0, known_sigma=False)
    assert index([5, 3], discount_factor=[0.9, 0.8]) == pytest.approx(
        [0.306348, 0.437299], abs=1e-6
    )
    assert index(2, discount_factor=0.9) == np.inf
    known = fb.gittins_index(0, 1e6, discount_factor=0.9, discrete=True)
    assert index(1e6, discount_factor=0.9) == pytest.approx(known, rel=1e-5)
    for n in (3, 3.4, 12):  # With two rounds left, the gain is Student's loss function.
        scale, dof = (n * (n + 1)) ** -0.5, n - 1

        def gain(z, dof=dof):
            return (dof + z * z) / (dof - 1) * student.pdf(z, dof) - z * student.sf(z, dof) - z

        assert index(n, discount_factor=1, rounds_left=2) == pytest.approx(
            scale * brentq(gain, 0, 9), rel=1e-6
        )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rounds_left": 0}, "rounds_left"),
        ({"rounds_left": 2.5}, "whole"),
        ({"discount_factor": 1}, "without rounds_left"),
        ({"known_sigma": False}, "between 2 and 3"),
    ],
)
def test_what_is_not_offered(options, cause):
    with pytest.raises(ValueError, match=cause):
        fb.gittins_index(0, 2.5, **options)


@pytest.mark.parametrize("rounds", [None, 400])
def test_the_corrected_approximation_is_near_the_exact_bernoulli_index(rounds):
    """Chernoff's step is 0.012 here, so a wrong one shows."""
    arm = {"alpha": 10, "beta": 12, "discount_factor": 0.99, "rounds_left": rounds}
    plain, corrected = (
        fb.bernoulli_gittins_index(**arm, exact=False, corrected=x) for x in (False, True)
    )
    assert plain - corrected == pytest.approx(0.5826 * np.sqrt(120 / 22**2 / (23 * 24)), rel=1e-4)
    assert corrected == pytest.approx(
        fb.bernoulli_gittins_index(**arm), abs=0.4 * (plain - corrected)
    )
