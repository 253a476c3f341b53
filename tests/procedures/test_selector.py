import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import freeboundary as fb
from freeboundary import procedures as pr

ENOUGH = {"cost": 0.01, "target_loss": 0.05, "max_samples": 400}


def run(selector, truth, sign=1):
    rng, asked = np.random.default_rng(0), []
    while (i := selector.ask()) is not None:
        assert selector.ask() == i
        asked.append(i)
        selector.tell(i, sign * rng.normal(truth[i]))
    return asked


@given(st.integers(0, 10**6), st.sampled_from([None, 0.0]))
def test_the_esp_rules_follow_their_definitions(seed, standard):
    rng = np.random.default_rng(seed)
    mean, (n, sigma, cost) = (
        rng.normal(size=6) * 10,
        np.exp(rng.normal([[2], [3], [-1]], 1, (3, 6))),
    )
    others = [max([*np.delete(mean, i), *[0] * (standard == 0)]) for i in range(6)]
    single = fb.SamplingProblem(sigma, cost=cost, standard=others, discrete=False)
    depth = (single.bounds(n)[1] - others - np.abs(mean - others)) / np.cbrt(cost * sigma**2)
    a, effort = mean.argmax(), sigma * np.sqrt(cost)
    unit = (effort + effort[a]) ** (2 / 3)
    width = unit * fb.load("undiscounted").boundary((sigma**2 / n + sigma[a] ** 2 / n[a]) / unit**2)
    in_pair = np.delete(mean[a] - mean < width, a).any() and (standard is None or mean[a] > 0)

    def ask(**rules):
        return pr.Selector(
            pr.NormalBeliefs(mean, n, sigma), cost=cost, standard=standard, **rules
        ).ask()

    goes_on = depth.max() > 0
    assert ask(allocation="esp_boundary", stopping="esp") == (depth.argmax() if goes_on else None)
    assert ask(allocation="esp_value", stopping="esp") == (
        single.premium(mean, n).argmax() if goes_on else None
    )
    assert (ask(stopping="esp_pair") is not None) == (goes_on or in_pair)


def test_esp_value_stays_exact_along_a_run():
    rng, sigma = np.random.default_rng(3), np.geomspace(50, 200, 6)
    selector = pr.Selector(
        pr.NormalBeliefs(0, 1, sigma), cost=0.01, allocation="esp_value", stopping="esp"
    )
    while (i := selector.ask()) is not None:
        mean, n = selector.beliefs.mean, selector.beliefs.n
        others = [np.delete(mean, j).max() for j in range(6)]
        assert (
            i
            == fb.SamplingProblem(sigma, cost=0.01, standard=others, discrete=False)
            .premium(mean, n)
            .argmax()
        )
        selector.tell(i, rng.normal(5 * i, sigma[i]))
    assert sum(selector.samples) > 100


@pytest.mark.parametrize(
    "rule",
    [{"allocation": a} for a in pr.ALLOCATIONS] + [{"stopping": s} for s in pr.STOPPING_RULES],
    ids=str,
)
class TestEveryRule:
    def test_minimizing_mirrors_maximizing(self, rule):
        unknown, truth = pr.NormalGammaBeliefs.from_samples([[]] * 3), [0, 1.5, 0.5]
        high = pr.Selector(unknown, standard=0.2, **ENOUGH, **rule)
        low = pr.Selector(unknown, standard=-0.2, minimize=True, **ENOUGH, **rule)
        assert run(high, truth) == run(low, truth, -1)
        assert high.best() == low.best() == 1

    def test_zero_variance_counts_as_known_to_the_published_rules(self, rule):
        if "esp_robust" in rule.values():
            pytest.skip("see test_default.py")
        selector = pr.Selector(
            pr.NormalGammaBeliefs.from_samples([[0.1] * 5, [0, 1, -1, 0.3]]), **ENOUGH, **rule
        )
        assert set(run(selector, [0.1, 0])) == {1}
        sure = pr.Selector(pr.NormalGammaBeliefs([1, 1], 5, 2, 0), **ENOUGH, **rule)
        assert sure.ask() == (0 if rule == {"stopping": "budget"} else None) and sure.best() == 0

    def test_one_alternative_and_no_standard(self, rule):
        selector = pr.Selector(pr.NormalBeliefs(0, 1, 1), **ENOUGH, **rule)
        assert (
            selector.ask() == (0 if rule == {"stopping": "budget"} else None)
            and selector.best() == 0
        )


@pytest.mark.parametrize(
    "allocation", ["kg1", "kg_beta", "kg_star", "kg_star_exact", "ll1", "kg2", "ll_stage"]
)
def test_far_behind_alternatives_are_still_ranked(allocation):
    beliefs = pr.NormalBeliefs([-3000, -2000, -4000], 1, 1)
    assert pr.Selector(beliefs, standard=0, allocation=allocation, max_samples=9).ask() == 1


def test_updates_match_the_batch_formulas():
    samples = [list(np.random.default_rng(0).normal(1e6, 1, 9)), [3.0]]
    selector = pr.Selector(pr.NormalGammaBeliefs.from_samples([samples[0][:2], []]), cost=1)
    for i, x in [(1, 3.0), *((0, x) for x in samples[0][2:])]:
        selector.tell(i, x)
    expected = pr.NormalGammaBeliefs.from_samples(samples)
    for name, values in vars(selector.beliefs).items():
        np.testing.assert_allclose(values, getattr(expected, name), rtol=1e-9)
    assert selector.ask() == 1  # It has too few samples for a variance.


@pytest.mark.parametrize(
    ("i", "x"), [(0, math.nan), (0, math.inf), (0, 1e200), (0, "1"), (2, 0), (-1, 0), (0.0, 0)]
)
def test_a_refused_observation_changes_nothing(i, x):
    beliefs = pr.NormalGammaBeliefs([0, 1], 5, 3, 10)
    selector = pr.Selector(beliefs, cost=0.01)
    with pytest.raises(ValueError, match=r"observation|alternative"):
        selector.tell(i, x)
    assert selector.beliefs == beliefs and selector.samples == (0, 0)


def test_a_copy_goes_its_own_way():
    selector = pr.Selector(pr.NormalBeliefs([0, 0], 1, 1), cost=0.001)
    selector.tell(0, 0.3)
    copy = pickle.loads(pickle.dumps(selector))
    assert run(copy, [0, 0]) and selector.samples == (1, 0)
    assert run(selector, [0, 0]) and selector.beliefs == copy.beliefs


def test_ties():
    assert pr.Selector(pr.NormalBeliefs([0, 0], 1, 1), cost=1, standard=0).best() is None
    assert pr.Selector(pr.NormalBeliefs([0, 1, 1], 1, 1), cost=1, standard=0).best() == 1


def test_pending_runs_and_plans():
    selector = pr.Selector(pr.NormalBeliefs([0, 0, 0], 1, 10), cost=0.1)
    assert selector.plan(6) == [0, 1, 2, 0, 1, 2] and selector.ask(pending=[0, 1]) == 2
    assert selector.samples == (0, 0, 0)


def test_a_stage_is_finished_before_stopping():
    selector = pr.Selector(
        pr.NormalBeliefs([0, 0], 1, [3, 9]),
        cost=0.1,
        allocation="ll_stage",
        stopping="eoc",
        stage_size=10,
    )
    assert sorted(run(selector, [0, 100])) == [0] * 2 + [1] * 8  # n in proportion to σ.


def test_a_convex_cost():
    beliefs = pr.NormalBeliefs([0, 0], 1, 1)
    assert len(run(pr.Selector(beliefs, cost=lambda t: 0 if t <= 17 else math.inf), [0, 0])) == 17
    linear = run(pr.Selector(beliefs, cost=1e-5, allocation="ll1", stopping="ll1"), [0, 0])
    assert run(pr.Selector(beliefs, cost=lambda t: 1e-5 * t), [0, 0]) == linear
    assert len(run(pr.Selector(beliefs, cost=lambda t: 1e-5 * t**4), [0, 0])) < len(linear)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give every alternative a cost, or give max_samples"),
        ({"cost": [1, 2, 3]}, "one for each"),
        ({"cost": -1}, "cost must be"),
        ({"cost": math.sqrt}, "convex"),
        ({"cost": 1, "allocation": "best"}, "choose one of: .*esp_boundary"),
        ({"cost": 1, "discount_rate": 0.1, "stopping": "kg1"}, "ignores discount_rate"),
        ({"cost": 1, "stopping": "eoc_bonferroni"}, "needs a target_loss"),
        ({"stopping": "kg1"}, "above 0"),
        ({"stopping": pr.STOPPING_RULES["kg1"]}, "above 0"),
        ({"cost": 1, "stopping": pr.STOPPING_RULES["budget"]}, "give max_samples"),
        ({"cost": 1, "stopping": pr.STOPPING_RULES["eoc_bonferroni"]}, "needs a target_loss"),
        ({"cost": 1, "discount_rate": 0.1, "stopping": pr.STOPPING_RULES["ll1"]}, "ignores"),
        ({"max_samples": 5, "allocation": "esp_value"}, "fixed cost"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        pr.Selector(pr.NormalBeliefs([0, 0], 1, 1), **options)


def test_bad_beliefs():
    with pytest.raises(ValueError, match="sigma must be"):
        pr.NormalBeliefs([0, 0], 1, [1, 0])
    with pytest.raises(ValueError, match="broadcast"):
        pr.NormalBeliefs([0, 0], [1, 1, 1], 1)
    with pytest.raises(ValueError, match="too few distinct samples"):
        pr.NormalBeliefs.from_samples([[1, 2], [1]])
    with pytest.raises(ValueError, match="alternative 1 must be finite"):
        pr.NormalGammaBeliefs.from_samples([[1, 2], [1, math.nan]])
