import itertools
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import freeboundary as fb
from freeboundary import procedures as pr
from freeboundary.procedures.running import evaluation

KNOWN = pr.NormalBeliefs([0, 0.2, -0.1], [1, 2, 3], [1, 2, 3])
UNKNOWN = pr.NormalGammaBeliefs([0, 0.2, -0.1], 2, 3, [2, 4, 8])
# Every rule of each kind is in a pair, whichever kind has more.
PAIRS = itertools.islice(
    zip(itertools.cycle(pr.ALLOCATIONS), itertools.cycle(pr.STOPPING_RULES)),
    max(len(pr.ALLOCATIONS), len(pr.STOPPING_RULES)),
)


@pytest.mark.parametrize(("allocation", "stopping"), list(PAIRS))
def test_compiled_rules_do_what_the_live_ones_do(allocation, stopping, monkeypatch):
    options = {
        "allocation": allocation,
        "stopping": stopping,
        "cost": [0.01, 0.02, 0.01],
        "standard": 0,
    }
    options |= {
        "target_loss": 0.1,
        "max_samples": 60,
        "stage_size": 3,
        "replications": 20,
        "rng": 1,
    }
    compiled = [pr.evaluate(beliefs, **options) for beliefs in (KNOWN, UNKNOWN)]
    monkeypatch.setattr(evaluation, "_compile", lambda *_: None)
    assert [pr.evaluate(beliefs, **options) for beliefs in (KNOWN, UNKNOWN)] == compiled


def test_a_seed_gives_the_same_result_anywhere(monkeypatch):
    options = {"cost": 0.01, "replications": 1000, "rng": 5}
    results = []
    for threads in "15":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        results.append(pr.evaluate(KNOWN, **options))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert results[0] == results[1] == pr.evaluate(KNOWN, executor=pool, **options)
    assert pr.evaluate(KNOWN, **{**options, "rng": 6}) != results[0]


def test_one_alternative_earns_the_diffusions_value():
    beliefs, problem = pr.NormalBeliefs(0, 100, 1e5), fb.SamplingProblem(1e5, cost=1)
    found = pr.evaluate(beliefs, cost=1, standard=0, replications=30_000, rng=0)
    assert found.penalty == pytest.approx(
        pr.expected_loss(beliefs, standard=0) - problem.value(0, 100), abs=3 * found.penalty_se
    )
    assert found.penalty == pytest.approx(found.samples + found.opportunity_cost)
    assert found.pcs == pytest.approx(problem.pcs(0, 100), abs=3 * found.pcs_se + 0.005)


@pytest.mark.parametrize("beliefs", [KNOWN, UNKNOWN])
def test_a_fixed_plan_earns_what_quadrature_says(beliefs):
    terms = {"standard": 0.1, "discount_rate": 0.01}
    bounds = pr.value_bounds(beliefs, **terms)
    found = pr.evaluate(
        beliefs,
        allocation="equal",
        stopping="budget",
        max_samples=bounds.samples,
        replications=10**5,
        rng=0,
        **terms,
    )
    assert found.penalty == pytest.approx(bounds.upper - bounds.lower, abs=3 * found.penalty_se)


def test_a_fixed_configuration():
    beliefs = pr.NormalBeliefs([0, 0], 0, 1)
    found = pr.evaluate(
        beliefs, true_mean=[0, 0.5], minimize=True, allocation="equal", max_samples=16, rng=0
    )
    assert found.pcs == pytest.approx(0.8413, abs=3 * found.pcs_se)  # Φ(0.5/√(2/8)).
    assert found.opportunity_cost == pytest.approx(0.5 * (1 - found.pcs))


def test_rules_of_ones_own():
    options, calls = {"cost": 0.01, "replications": 50, "rng": 0}, []

    def not_for_numba(state):
        calls.append({"any": object()})
        return state.samples.argmin()

    built_in = pr.evaluate(KNOWN, allocation="equal", stopping="budget", max_samples=7, **options)
    options["stopping"] = lambda state: state.samples.sum() >= 7
    assert (
        pr.evaluate(KNOWN, allocation=lambda state: np.argmin(state.samples), **options) == built_in
    )
    with pytest.warns(UserWarning, match="runs slowly in Python"):
        assert pr.evaluate(KNOWN, allocation=not_for_numba, **options) == built_in
    with pytest.raises(ValueError, match="index of an alternative"):
        pr.evaluate(KNOWN, allocation=lambda state: 3, **options)
    with pytest.raises(ValueError, match="a whole number"):
        pr.evaluate(KNOWN, allocation=lambda state: 1.7, **options)


def test_a_rule_sees_its_variables_as_they_are_now():
    def stop(state):
        return state.samples.sum() >= limit

    for limit in (3, 5):
        assert pr.evaluate(KNOWN, cost=1, stopping=stop, replications=2).samples == limit


def test_unequal_costs_come_to_an_end():
    beliefs = pr.NormalBeliefs(0, 1, 1e3 * np.geomspace(0.1, 10, 6))
    options = {"cost": [10, 0.01, 1, 0.1, 100, 1], "standard": 0, "replications": 3000, "rng": 0}
    assert pr.evaluate(beliefs, max_samples=10**6, **options) == pr.evaluate(
        beliefs, max_samples=10**7, **options
    )


def test_bad_input():
    with pytest.raises(ValueError, match="went on; set max_samples"):
        pr.evaluate(KNOWN, cost=1, stopping=lambda state: False, replications=2)
    with pytest.raises(ValueError, match="may never end"):
        pr.evaluate(KNOWN, discount_rate=0.01, standard=0)
    with pytest.raises(ValueError, match="too little is known"):
        pr.evaluate(pr.NormalBeliefs([0, 0], 0, 1), cost=1)
    with pytest.raises(ValueError, match="needs true_sigma"):
        pr.evaluate(UNKNOWN, cost=1, true_mean=[0, 0, 0])


@pytest.mark.parametrize("unit", [1e-140, 1e140])
def test_the_unit_does_not_matter(unit):
    found, plain = (
        pr.evaluate(pr.NormalBeliefs([0, 0], 1, x), cost=x / 100, replications=500, rng=0)
        for x in (unit, 1)
    )
    assert found.penalty / unit == pytest.approx(plain.penalty)
    assert found.penalty_se / unit == pytest.approx(plain.penalty_se)
    with pytest.raises(ValueError, match="change its unit"):
        pr.evaluate(pr.NormalBeliefs([0, 0], 1, unit**1.2), cost=1)
