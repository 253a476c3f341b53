import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from freeboundary import procedures as pr
from freeboundary.procedures.beliefs.paired.model import PairedBeliefs, is_clear

UNKNOWN = pr.NormalGammaBeliefs.from_samples([[]] * 3)
OPTIONS = {"cost": 1e-3, "rng": 0, "paired": True}


def simulate(i, rng):
    return 10 * rng.normal() + rng.normal([0, 0.5, 0.3])[i]


def test_pairing_saves_runs():
    paired = pr.select_best(simulate, UNKNOWN, **OPTIONS)
    apart = pr.select_best(simulate, UNKNOWN, **OPTIONS | {"paired": False})
    assert paired.best == 1 and sum(paired.samples) < sum(apart.samples) / 3
    assert pr.probability_best(paired.beliefs).argmax() == paired.beliefs.mean.argmax() == 1
    assert pickle.loads(pickle.dumps(paired)) == paired


def test_minimizing_mirrors_maximizing():
    high = pr.select_best(simulate, UNKNOWN, standard=-3, **OPTIONS)
    low = pr.select_best(
        lambda *run: -simulate(*run), UNKNOWN, standard=3, minimize=True, **OPTIONS
    )
    assert (high.best, high.samples) == (low.best, low.samples)
    loss = pr.expected_loss(low.beliefs, standard=3, minimize=True)
    assert pr.expected_loss(high.beliefs, standard=-3) == loss > 0
    assert pr.select_best(simulate, UNKNOWN, standard=100, **OPTIONS).best is None


def test_any_executor_and_the_journal(tmp_path):
    whole = pr.select_best(simulate, UNKNOWN, batch=4, **OPTIONS)
    options = OPTIONS | {"journal": tmp_path / "runs.csv"}
    with ThreadPoolExecutor(4) as pool:
        assert pr.select_best(simulate, UNKNOWN, executor=pool, max_samples=20, **options).capped
        assert pr.select_best(simulate, UNKNOWN, executor=pool, **options) == whole
    assert pr.select_best(simulate, UNKNOWN, batch=4, **options) == whole


@pytest.mark.parametrize("shift", [0.1, 3])
def test_one_rival_is_students_t(shift):
    x = np.random.default_rng(0).normal(size=(12, 2)) + np.arange(12)[:, None]
    x[:, 0] += shift - (x[:, 0] - x[:, 1]).mean()
    t = stats.t(11 + 4, -shift, stats.sem(x[:, 0] - x[:, 1]))  # 4 dof are borrowed.
    beliefs = PairedBeliefs.of(x, 1)
    assert pr.probability_best(beliefs)[1] == pytest.approx(t.sf(0), rel=1e-6)
    assert pr.expected_loss(beliefs) == pytest.approx(t.expect(lambda d: d, lb=0), rel=1e-3)


@pytest.mark.parametrize("lead", [0.02, 0.15])
def test_many_runs_give_the_multivariate_normal(lead):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2000, 4)) @ rng.normal(size=(4, 4))
    x += [lead, 0, 0.01, -0.01] - x.mean(axis=0)
    draws = rng.multivariate_normal(x.mean(axis=0), np.cov(x.T) / len(x), 10**6)
    beliefs = PairedBeliefs.of(x, 1)
    assert_allclose(pr.probability_best(beliefs), np.bincount(draws.argmax(1)) / 1e6, atol=5e-3)
    loss = (draws.max(axis=1) - draws[:, 0]).mean()
    assert pr.expected_loss(beliefs) == pytest.approx(loss, rel=0.03)


def test_a_thousand_alternatives_with_gaps_and_a_twin():
    rng = np.random.default_rng(0)
    x = rng.normal(0, 100, (50, 1)) + rng.normal(size=(50, 1000))
    x[:, 7] = x.max(axis=1)  # Best or tied in every run.
    x[rng.random(x.shape) < 0.1] = np.nan
    x[:, 8] = x[:, 7]
    assert_allclose(pr.probability_best(PairedBeliefs.of(x, 1))[7:9], 0.5, atol=1e-3)


def test_pairing_is_seldom_seen_where_there_is_none():
    rng = np.random.default_rng(0)
    assert sum(is_clear(rng.normal(size=(10, 4)) * [1, 2, 3, 40]) for _ in range(1000)) < 8


def test_what_does_not_go_with_pairing():
    with pytest.raises(ValueError, match="no prior"):
        pr.select_best(simulate, pr.NormalBeliefs([0, 0, 0], 1, 1), **OPTIONS)
    with pytest.raises(ValueError, match="cannot use this allocation"):
        pr.select_best(simulate, UNKNOWN, allocation="kg1", **OPTIONS)
    with pytest.raises(ValueError, match="nothing would end"):
        pr.select_best(simulate, UNKNOWN, paired=True)
    found = pr.select_best(simulate, UNKNOWN, paired=True, max_samples=30, rng=0)
    assert found.samples == (10,) * 3
