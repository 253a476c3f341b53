import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import betaln

from freeboundary import procedures as pr

SIZE = st.floats(-2, 6).map(lambda x: 10**x)


def beats(a, b, c, d):
    """P(Beta(c, d) > Beta(a, b)) for a whole c, as a finite sum."""
    i = np.arange(c)
    return np.exp(betaln(a + i, b + d) - np.log(d + i) - betaln(1 + i, d) - betaln(a, b)).sum()


@given(SIZE, SIZE, st.integers(1, 300), SIZE)
def test_two_alternatives_against_finite_sums(a, b, c, d):
    beliefs, chance = pr.BetaBeliefs([a, c], [b, d]), beats(a, b, c, d)
    assert_allclose(pr.probability_best(beliefs), [1 - chance, chance], atol=1e-7)
    assert_allclose(pr.probability_best(beliefs, minimize=True), [chance, 1 - chance], atol=1e-7)
    first, second = beliefs.mean
    largest = second * beats(a, b, c + 1, d) + first * (1 - beats(a + 1, b, c, d))
    assert pr.expected_loss(beliefs) == pytest.approx(largest - max(first, second), abs=1e-8)


@pytest.mark.parametrize("standard", [-1, 0.1, 0.5, 1])
@pytest.mark.parametrize("sign", [1, -1])
def test_several_and_a_standard_against_draws(standard, sign):
    beliefs, goal = (
        pr.BetaBeliefs([0.5, 3, 20], [2, 9, 50]),
        {"standard": standard, "minimize": sign < 0},
    )
    draws = stats.beta.rvs(beliefs.alpha, beliefs.beta, size=(400_000, 3), random_state=0)
    draws = sign * np.column_stack([draws, np.full(len(draws), standard)])
    wins = np.bincount(draws.argmax(axis=1), minlength=4) / len(draws)
    assert_allclose(pr.probability_best(beliefs, **goal), wins[:3], atol=3e-3)
    loss = draws.max(axis=1).mean() - draws.mean(axis=0).max()
    assert pr.expected_loss(beliefs, **goal) == pytest.approx(loss, abs=1e-3)


@pytest.mark.parametrize("minimize", [False, True])
def test_a_selection_counts_its_outcomes(minimize):
    seen = [[], []]

    def simulate(i, rng):
        seen[i].append(rng.random() < [0.1, 0.4][i])
        return seen[i][-1]

    found = pr.select_best(simulate, pr.BetaBeliefs([1, 1], 1), cost=1e-4, minimize=minimize, rng=0)
    assert found.best == 1 - minimize and found.beliefs == pr.BetaBeliefs.from_samples(seen)


@pytest.mark.parametrize("by", ["mean", "probability"])
@pytest.mark.parametrize("minimize", [False, True])
def test_a_fixed_plan_against_the_binomial(by, minimize):
    found = pr.evaluate(
        pr.BetaBeliefs([1, 1], 1), true_mean=[0.3, 0.5], allocation="equal", max_samples=10,
        minimize=minimize, select_by=by, replications=400 if by == "probability" else 20_000, rng=0,
    )  # fmt: skip
    joint = np.outer(*stats.binom.pmf(np.arange(6), 5, [[0.3], [0.5]]))
    assert found.pcs == pytest.approx(np.triu(joint, 1 - minimize).sum(), abs=3 * found.pcs_se)


def test_rare_outcomes_beat_the_best_fixed_plan():
    chances = np.linspace(0.02, 0.1, 5)
    terms = {"true_mean": chances, "cost": 1e-5, "replications": 2000, "rng": 0}
    fixed = {"allocation": "equal", "stopping": "budget", "max_samples": 550}
    ours, theirs = (pr.evaluate(pr.BetaBeliefs([1] * 5, 1), **terms, **x) for x in ({}, fixed))
    assert ours.penalty < 0.85 * theirs.penalty


def test_bad_input():
    beliefs = pr.BetaBeliefs([1, 1], 1)
    for call, message in [
        (lambda: pr.BetaBeliefs(0, 1), "alpha must be"),
        (lambda: pr.BetaBeliefs.from_samples([[0, 2]]), "must be 0 or 1"),
        (lambda: pr.Selector(beliefs, cost=1, minimize=True).tell(0, -1), "must be 0 or 1"),
        (lambda: pr.select_best(lambda i, rng: 0.5, beliefs, cost=1e-4), "must be 0 or 1"),
        (lambda: pr.evaluate(beliefs, cost=1, true_mean=[0, 2]), "from 0 to 1"),
        (lambda: pr.value_bounds(beliefs, cost=1), "for normal samples"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
