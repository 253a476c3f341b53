"""The default rules on outputs that are rare, skewed or constant."""

import pickle
import typing

import numpy as np
import pytest

import freeboundary as fb
from freeboundary import procedures as pr
from freeboundary.procedures import options, rules


def unknown(k):
    return pr.NormalGammaBeliefs.from_samples([[]] * k)


def test_four_equal_samples_are_not_certainty():
    selector = pr.Selector(pr.NormalGammaBeliefs.from_samples([[0] * 4, [0, 1, 0, 0]]), cost=1e-5)
    assert 0 in selector.plan(10) and pr.probability_best(selector.beliefs)[0] > 0.1
    copy = pickle.loads(pickle.dumps(selector))
    assert pr.expected_loss(copy.beliefs) == pr.expected_loss(selector.beliefs)
    assert copy.plan(50) == selector.plan(50)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize(("values", "runs"), [([1, 3, 2], 102), ([0, 0, 0], 300)])
def test_a_deterministic_simulator_ends_and_says_why(values, runs, paired):
    with pytest.warns(fb.AccuracyWarning, match="deterministic"):
        found = pr.select_best(lambda i, rng: values[i], unknown(3), cost=1e-12, paired=paired)
    assert (found.best, sum(found.samples)) == (np.argmax(values), runs)
    assert "constant" in found.cautions[0] and pr.expected_loss(found.beliefs) > 0


def test_skewed_samples_are_announced():
    with pytest.warns(fb.AccuracyWarning, match="skewed"):
        pr.select_best(lambda i, rng: rng.lognormal(i / 4, 1.5), unknown(4), cost=1e-3, rng=0)
    assert not pr.select_best(
        lambda i, rng: rng.normal(i / 4), unknown(4), cost=1e-3, rng=0
    ).cautions


@pytest.mark.parametrize("minimize", [False, True])
def test_the_state_depends_on_the_samples_alone(minimize):
    x = np.random.default_rng(0).lognormal(0, 1.5, (3, 15))
    told = pr.Selector(unknown(3), cost=1e-3, minimize=minimize)
    for r, i in np.ndindex(15, 3):
        told.tell(i, x[i, r])
    given = pr.Selector(pr.NormalGammaBeliefs.from_samples(x), cost=1e-3, minimize=minimize)
    assert told.plan(100) == given.plan(100)
    np.testing.assert_allclose(told.beliefs.spread, given.beliefs.spread)


def test_whole_samples_narrow_the_region_to_the_exact_one():
    exact = fb.SamplingProblem(100, cost=1, discrete=True).bounds(10)[1]
    asks = [
        pr.Selector(pr.NormalBeliefs(exact * x, 10, 100), cost=1, standard=0).ask()
        for x in (0.995, 1.005)
    ]
    assert asks == [0, None]


@pytest.mark.parametrize("sigma", [5, 8, 20])
def test_dear_samples(sigma):
    beliefs = pr.NormalBeliefs(np.zeros(4), 1, sigma)
    terms = {"cost": 1, "standard": 0, "replications": 100_000, "rng": 0}
    myopic = pr.evaluate(beliefs, allocation="kg1", stopping="kg1", **terms)
    assert pr.evaluate(beliefs, **terms).penalty < 1.015 * myopic.penalty


def test_a_rule_of_ones_own_may_call_ours():
    beliefs, ours = pr.NormalBeliefs([0, 0.1], [1, 9], 1), pr.STOPPING_RULES["esp"]
    selector = pr.Selector(beliefs, cost=0.01, allocation="kg1", stopping=lambda state: ours(state))
    assert selector.ask() == 0


def test_the_types_list_what_there_is():
    assert set(typing.get_args(rules.AllocationName)) == set(pr.ALLOCATIONS)
    assert set(typing.get_args(rules.StoppingName)) == set(pr.STOPPING_RULES)
    assert typing.get_type_hints(options.Keywords) == typing.get_type_hints(pr.Options)


def test_a_vague_prior_is_sampled():
    beliefs = pr.NormalBeliefs([0, 0, 0], 0.01, 100)
    found = pr.select_best(
        lambda i, rng: rng.normal([0, 500, 900][i], 100), beliefs, cost=0.1, rng=0
    )
    assert found.best == 2 and min(found.samples) >= 1


@pytest.mark.parametrize("rate", [0, 0.05])
@pytest.mark.parametrize("n", [1e-6, 0.3, 8])
def test_one_alternative_is_sampled_within_the_bounds_for_whole_samples(n, rate):
    terms = {"cost": 0.004, "standard": 0.1, "discount_rate": rate}
    for bound in fb.SamplingProblem(1, **terms).bounds(n):
        means = 0.1 + (bound - 0.1) * np.array([0.999, 1.001])
        assert [pr.Selector(pr.NormalBeliefs([x], n, 1), **terms).ask() for x in means] == [0, None]
