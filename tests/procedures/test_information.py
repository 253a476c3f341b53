"""Every closed form, against quadrature."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad

from freeboundary import procedures as pr
from freeboundary.procedures.beliefs.normal.information import log_information
from freeboundary.procedures.beliefs.normal.maximum import likeliest_best
from freeboundary.procedures.preparation import start
from freeboundary.procedures.rules import knowledge_gradient as kg
from freeboundary.procedures.rules import linear_loss


def student(dof):
    return stats.norm if dof == math.inf else stats.t(dof)


@pytest.mark.parametrize("dof", [2, 3.5, 30, 5000, math.inf])
@pytest.mark.parametrize("z", [0, 0.7, 5, 11.99, 12.01, 60, 1000])
def test_linear_loss(z, dof):
    log_pdf, length = student(dof).logpdf, (1 + z * z / dof) / (1 + z)
    scaled = quad(lambda u: u * math.exp(log_pdf(z + length * u) - log_pdf(z)), 0, np.inf)[0]
    expected = log_pdf(z) + math.log(3 * scaled * length**2)
    assert log_information(3 * z, 3, dof) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("rival", [-3, 0.2, 1, 6])
@pytest.mark.parametrize("weight", [0, 0.3, 5])
def test_second_order_knowledge_gradient(rival, weight):
    mean, n, shape, scale = 0.1, 3, 2.5, 4
    state = start(
        pr.NormalGammaBeliefs(mean, n, shape, scale),
        pr.Options(allocation="kg2", variance_weight=weight),
    )
    predictive = stats.t(2 * shape, mean, math.sqrt(scale * (n + 1) / (shape * n)))

    def merit(x):
        new_scale = scale + n * (x - mean) ** 2 / (2 * (n + 1))
        return (n * mean + x) / (n + 1) + weight * new_scale / ((shape + 0.5) * (n + 1))

    edges = [-np.inf, *np.linspace(-40, 40, 9), np.inf]
    pieces = itertools.pairwise(edges)
    gain = sum(
        quad(lambda x: max(merit(x) - rival, 0) * predictive.pdf(x), a, b)[0] for a, b in pieces
    )
    assert math.exp(kg.log_kg2(state, 0, rival, rival)) == pytest.approx(gain, rel=1e-5)


@given(st.floats(0, 30), st.floats(0.5, 300))
def test_the_exact_kg_star_budget(gap, n):
    state = start(pr.NormalBeliefs(gap, n, 20), pr.Options(standard=0))
    brute = max(kg._per_sample(state, 0, m) for m in np.geomspace(1, 1e6, 1500))
    assert (
        kg._kg_star(state, 0)
        <= kg._kg_star_exact(state, 0)
        == pytest.approx(brute, abs=1e-4 * (1 + abs(brute)))
    )


def test_the_ll_allocation_equalizes_marginal_losses():
    # Corollary 2 of Chick, Inoue & others: each n + share is proportional to √(σ²·γ/cost).
    mean, n, sigma, cost = np.array([[1, 0.5, 0, -30], [5, 6, 7, 8], [2, 3, 4, 1], [1, 2, 3, 1]])
    state = start(pr.NormalBeliefs(mean, n, sigma), pr.Options(cost=cost))
    linear_loss.allocate(state, 500)
    spread = np.sqrt(sigma**2 / n + sigma[0] ** 2 / n[0])[1:3]
    gamma = stats.norm.pdf(mean[0] - mean[1:3], scale=spread)
    ratio = (n + state.share)[:3] / np.sqrt(sigma[:3] ** 2 * [gamma.sum(), *gamma] / cost[:3])
    np.testing.assert_allclose(ratio, ratio[0])
    assert state.share[3] == 0 and state.share @ cost == pytest.approx(500)


@pytest.mark.parametrize("standard", [None, 0.3, 2])
@pytest.mark.parametrize(
    "beliefs",
    [
        pr.NormalBeliefs([0.1, 0, -0.1, 0.5], 1, [1, 100, 1e-3, 1]),
        pr.NormalGammaBeliefs([0, 1, 0.5, 0.4], [4, 9, 5, 4], [1.5, 4, 2, 1.5], [3, 20, 0, 0.1]),
        pr.NormalGammaBeliefs([2, 1, 1.5], 5, 2, [0, 20, 3]),
    ],
)
def test_probabilities_and_loss_against_simulation(beliefs, standard):
    draws = beliefs.mean + beliefs.spread * np.random.default_rng(0).standard_t(
        np.minimum(beliefs.dof, 1e9), (400_000, len(beliefs))
    )
    floor = -np.inf if standard is None else standard
    winners = np.column_stack([np.full(len(draws), floor), draws]).argmax(axis=1)
    shares = np.bincount(winners, minlength=len(beliefs) + 1)[1:] / len(draws)
    np.testing.assert_allclose(pr.probability_best(beliefs, standard=standard), shares, atol=3e-3)
    best = np.maximum(draws.max(axis=1), floor)
    loss = best.mean() - max(beliefs.mean.max(), floor)
    assert pr.expected_loss(beliefs, standard=standard) == pytest.approx(
        loss, abs=4 * best.std() / len(best) ** 0.5
    )


@pytest.mark.parametrize("gap", [0, 1, 7])
def test_two_normal_alternatives_in_closed_form(gap):
    beliefs, z = pr.NormalBeliefs([1e9, 1e9 + 5 * gap], 1, [3, 4]), gap
    assert pr.probability_best(beliefs, minimize=True)[1] == pytest.approx(
        stats.norm.sf(z), rel=1e-6
    )
    assert pr.expected_loss(beliefs) == pytest.approx(
        5 * (stats.norm.pdf(z) - z * stats.norm.sf(z)), rel=1e-6
    )


def test_many_alternatives_and_sure_ties():
    np.testing.assert_allclose(
        pr.probability_best(pr.NormalBeliefs([0] * 2000, 1, 1)), 1 / 2000, rtol=1e-6
    )
    sure = pr.NormalGammaBeliefs([1, 1, 0], 5, 2, 0)
    assert list(pr.probability_best(sure)) == [0.5, 0.5, 0] and pr.expected_loss(sure) == 0


def test_the_likeliest_best_of_many_rows():
    rng = np.random.default_rng(0)
    mean, spread = rng.normal(size=(60, 4)), np.exp(rng.normal(size=(60, 4)))
    one_by_one = [
        pr.Selector(pr.NormalBeliefs(m, 1, s), cost=1, standard=1).best(by="probability")
        for m, s in zip(mean, spread, strict=True)
    ]
    assert list(likeliest_best(mean, spread, 1)) == [-1 if i is None else i for i in one_by_one]


def test_bounds():
    beliefs = pr.NormalBeliefs([0, 1, 0.5], [1, 2, 3], [2, 3, 4])
    stage = pr.stage_information(beliefs, [3, 0, 5], standard=0.8)
    assert stage.lower < stage.value < stage.upper
    pair = pr.stage_information(pr.NormalBeliefs([0, 1], 1, 2), 3)
    assert pair == pytest.approx([pair.value] * 3)
    high = pr.value_bounds(beliefs, cost=0.01, standard=0.8)
    low = pr.value_bounds(
        pr.NormalBeliefs(-beliefs.mean, beliefs.n, beliefs.sigma),
        cost=0.01,
        standard=-0.8,
        minimize=True,
    )
    assert low == pytest.approx((-high.upper, -high.lower, high.samples))
