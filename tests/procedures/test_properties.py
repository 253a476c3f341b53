"""Properties of the default rules, and what they do with discounting."""

import warnings
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import t as student

import freeboundary as fb
from freeboundary import procedures as pr
from freeboundary.procedures import updates
from freeboundary.procedures.beliefs.normal import robustness
from freeboundary.procedures.state import copy_of
from validation import discounting, unknown_variance


def unknown(k):
    return pr.NormalGammaBeliefs.from_samples([[]] * k)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.floats(-2, 4), st.floats(5, 100), st.booleans())
def test_a_hopeless_alternative_moves_no_probability(seed, log_noise, distance, minimize):
    rng, sign, noise = np.random.default_rng(seed), -1 if minimize else 1, 10**log_noise
    others = list(rng.normal([[1], [0.5], [0]], 1, (3, 8)))
    baseline = rng.normal(-distance * max(noise, 3), noise, 8)
    found = []
    for samples in (others, [*others, baseline]):
        beliefs = pr.NormalGammaBeliefs.from_samples(sign * np.array(samples))
        selector = pr.Selector(beliefs, cost=0.01, minimize=minimize)
        found.append(pr.probability_best(selector.beliefs, minimize=minimize)[:3])
    assert_allclose(*found, atol=0.01)


@pytest.mark.parametrize(("mean", "sigma"), [(-300, 100), (-40, 8), (-1e5, 1e3), (-30, 0)])
def test_a_hopeless_alternative_costs_the_others_few_samples(mean, sigma):
    def samples_of_the_others(means, sigmas):
        with warnings.catch_warnings(action="ignore", category=fb.AccuracyWarning):
            runs = (
                pr.select_best(
                    lambda i, rng: rng.normal(means[i], sigmas[i]),
                    unknown(len(means)),
                    cost=3e-3,
                    rng=seed,
                )
                for seed in range(40)
            )
            return sum(sum(run.samples[:3]) for run in runs)

    alone = samples_of_the_others([1, 0.3, 0], [1, 1, 1])
    assert samples_of_the_others([1, 0.3, 0, mean], [1, 1, 1, sigma]) < 1.3 * alone


@settings(max_examples=300)
@given(st.integers(4, 40), st.floats(0.5, 6), st.floats(0, 12))
def test_it_never_stops_while_a_fixed_batch_clearly_pays(n, log_sigma, errors):
    sigma, dof, batch = 10**log_sigma, n - 1, np.unique(np.geomspace(1, 1e6, 200).round())
    scale, gap = sigma * np.sqrt(batch / (n * (n + batch))), errors * sigma / np.sqrt(n)
    z = gap / scale
    gain = scale * ((dof + z**2) / (dof - 1) * student.pdf(z, dof) - z * student.sf(z, dof))
    beliefs = pr.NormalGammaBeliefs(gap, n, dof / 2, dof * sigma**2 / 2)
    assert pr.Selector(beliefs, cost=1, standard=0).ask() == 0 or (gain < 1.2 * batch).all()


@pytest.mark.parametrize("sigma", [100, 1000])
def test_it_is_close_to_the_exact_boundary(sigma):
    for n, exact in unknown_variance.SEPARATE[sigma].items():
        assert unknown_variance.default(n, sigma) == pytest.approx(exact, rel=0.08)


@pytest.mark.parametrize("is_known", [True, False])
@pytest.mark.parametrize("stopping", sorted(set(pr.STOPPING_RULES) - {"budget"}))
@settings(max_examples=3)
@given(st.integers(0, 10**6))
def test_every_stopping_rule_alone_ends(stopping, is_known, seed):
    rng, means = np.random.default_rng(seed), [50, 0, 0, 0]
    options = {"target_loss": 3} if stopping == "eoc_bonferroni" else {}
    beliefs = pr.NormalBeliefs([0] * 4, 0, 100) if is_known else unknown(4)
    selector = pr.Selector(beliefs, cost=0.3, stopping=stopping, **options)
    while (i := selector.ask()) is not None:
        selector.tell(i, rng.normal(means[i], 100))
        assert sum(selector.samples) < 3000


@pytest.mark.filterwarnings("ignore::freeboundary.AccuracyWarning")
def test_the_rule_that_once_starved():
    def simulate(i, rng):
        return rng.normal(5e4 * (i == 0), 1e5)

    found = pr.select_best(simulate, unknown(5), cost=1, stopping="ll1", rng=20, max_samples=5000)
    assert not found.capped


@pytest.mark.slow
def test_with_discounting_one_alternative_is_near_the_optimum():
    beliefs, terms = discounting.ONE
    found = pr.evaluate(beliefs, replications=100_000, rng=0, **terms)
    assert discounting.least_penalty() == pytest.approx(0.017737, rel=1e-4)
    assert found.penalty == pytest.approx(0.017737, rel=0.025)


@pytest.mark.parametrize("standard", [0.2, -3, None])
@pytest.mark.parametrize("allocation", ["esp_boundary", "esp_value"])
def test_with_discounting_esp_stops_on_the_problems_bounds(standard, allocation):
    terms = {"cost": 1e-4, "discount_rate": 2e-3, "standard": standard}
    for bound, inwards in zip(
        fb.SamplingProblem(1, **terms, discrete=False).bounds(5), (1, -1), strict=True
    ):
        means = bound + inwards * np.array([1e-4, -1e-4]) if np.isfinite(bound) else [-50]
        rules = {"allocation": allocation, "stopping": "esp"}
        asks = [pr.Selector(pr.NormalBeliefs(x, 5, 1), **terms, **rules).ask() for x in means]
        assert asks == [0, None][: len(means)]


OUTPUTS = {
    "normal": lambda i, rng: rng.normal(3 + i / 2, 1 + i),
    "skewed": lambda i, rng: rng.lognormal([1, 1.3, 0.8][i], 1),
    "rare": lambda i, rng: 40.0 * (rng.random() < 0.05 * (1 + i)),
    "constant": lambda i, rng: [2.0, 3.0, 2.5][i],
}


def samples_taken(simulate, seed, **options):
    with warnings.catch_warnings(action="ignore", category=fb.AccuracyWarning):
        return pr.select_best(simulate, unknown(3), rng=seed, **options).samples


@settings(max_examples=30)
@given(st.sampled_from(list(OUTPUTS)), st.integers(0, 10**6), st.floats(-2.3, -1.5))
def test_with_discounting_it_does_not_throw_the_reward_away(kind, seed, log_rate):
    rate = 10**log_rate
    assert sum(samples_taken(OUTPUTS[kind], seed, discount_rate=rate, standard=1)) < 3 / rate


def test_skewed_outputs_with_discounting_and_no_cost_take_a_few_dozen():
    assert sum(samples_taken(OUTPUTS["skewed"], 9, discount_rate=0.01, standard=1)) < 50


@settings(max_examples=30)
@given(
    st.sampled_from(["normal", "skewed"]),
    st.integers(0, 10**6),
    st.floats(-6, 6),
    st.sampled_from([(0.01, 0.0), (0.01, 0.005), (0.0, 0.005)]),
)
def test_the_unit_of_money_changes_nothing(kind, seed, log_unit, prices):
    def in_unit(unit):
        terms = {"cost": unit * prices[0], "discount_rate": prices[1], "standard": unit}
        return samples_taken(lambda i, rng: unit * OUTPUTS[kind](i, rng), seed, **terms)

    assert in_unit(10**log_unit) == in_unit(1.0)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 40))
def test_the_interpreters_array_operations_equal_the_kernels_loops(seed, k):
    rng = np.random.default_rng(seed)
    samples = [
        rng.normal(0, 3) + rng.lognormal(0, rng.choice([0, 0.3, 2]), rng.integers(8))
        for _ in range(k)
    ]
    state = pr.Selector(pr.NormalGammaBeliefs.from_samples(samples), cost=0.01, standard=0)._state
    assert updates._standings(state) == updates._standings_in_a_loop(state)
    in_loops = copy_of(state)
    assert robustness._sum_pool(state) == robustness._sum_pool_in_loops(in_loops)
    assert_allclose(astuple(state.ledger), astuple(in_loops.ledger), rtol=1e-12, atol=1e-12)
