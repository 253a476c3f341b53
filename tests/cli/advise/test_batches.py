"""Serially correlated samples, and `--average`."""

import json

import numpy as np
import pytest
from scipy import stats

from validation.serial import OUTPUTS, autoregressive, calibration, share_averaged


@pytest.fixture
def advise(command):
    def run(table, *options, status=0):
        rows = ["AB"[: table.shape[1]], *(map(repr, row) for row in table.tolist())]
        text = "".join(",".join(row) + "\n" for row in rows).replace("nan", "")
        result = command("advise", "-", "--json", *options, input=text, status=status)
        return result.stderr if status else json.loads(result.stdout)

    return run


@pytest.mark.parametrize("kind", OUTPUTS)
def test_independent_samples_are_seldom_averaged(kind):
    assert share_averaged(lambda rng: OUTPUTS[kind](rng, (100, 3)), 300) <= 0.01


def test_a_correlation_of_a_half_is_found():
    assert share_averaged(lambda rng: autoregressive(rng, (100, 2), 0.5), 200) >= 0.95


@pytest.mark.parametrize("correlation", [0.5, 0.9])
def test_the_advice_is_as_sure_as_correlated_samples_allow(correlation):
    stated, real, stated_loss, real_loss = calibration(correlation, (200, 2), 400)
    assert abs(stated - real) < 0.05 and real_loss < 2 * stated_loss


def test_batches_are_the_default_and_the_output_says_so(advise):
    table = autoregressive(np.random.default_rng(0), (3000, 2), 0.9)
    found, raw = (advise(table, "--cost", 1e-4, *x) for x in ([], ["--average", 1]))
    assert "serially correlated" in found["reading"]["notes"][0] and not found["cautions"]
    assert raw["average"] == 1 and "too sure" in raw["cautions"][0]
    exact = np.sqrt(1 / 3000) / (1 - 0.9)  # The standard error of an AR(1) series's mean.
    for options in [], ["--sigma", 2.3]:
        each = advise(table, "--cost", 1e-4, *options)["alternatives"]
        assert [x["sd"] / x["n"] ** 0.5 for x in each] == pytest.approx([exact] * 2, rel=0.25)
    assert advise(np.sort(table, axis=0), "--cost", 1e-4)["average"] == 1


def tables(seed):
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(24, 2)).round(2)
    yield noise
    yield noise + 5 * rng.normal(size=(24, 1)).round(2)
    yield noise * [0, 1] + [3, 0]
    yield noise * 0 + [3, 3 + seed]
    yield autoregressive(rng, (200, 2), 0.8)


@pytest.mark.parametrize("seed", range(3))
def test_no_advice_depends_on_where_zero_is(advise, seed):
    for table in tables(seed):
        first, moved = (advise(table + x, "--cost", 1e-3, "--layout", "wide") for x in (0, 5000))
        for key in ("stop", "next", "best", "paired", "average"):
            assert first[key] == moved[key]
        for key in ("probability_best", "expected_loss"):
            assert first[key] == pytest.approx(moved[key], rel=1e-5)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_constant_leader_that_is_far_ahead_is_the_best(advise, unit):
    table = unit * np.random.default_rng(0).normal([5000, 4940], [0, 40], (24, 2))
    assert advise(table, "--cost", unit, "--layout", "wide")["probability_best"] > 0.999


@pytest.mark.parametrize("seed", range(6))
def test_one_empty_cell_leaves_the_pairing(advise, seed):
    rng = np.random.default_rng(seed)
    table = rng.normal(0, 9, (200, 1)) + rng.normal([0, 0.05], 0.5, (200, 2))
    whole = advise(table, "--cost", 1e-3, "--average", 10)
    table[rng.integers(200), seed % 2] = np.nan
    gapped = advise(table, "--cost", 1e-3, "--average", 10)
    assert gapped["paired"] and [x["n"] for x in gapped["alternatives"]] == [20, 20]
    assert gapped["probability_best"] == pytest.approx(whole["probability_best"], abs=0.05)


@pytest.mark.parametrize("sigma", [None, 2.0])
def test_averaging_is_the_advice_on_the_means_at_the_cost_of_a_batch(advise, sigma):
    table = np.random.default_rng(1).normal(0, 2, (43, 2))
    raw, batched = (["--sigma", x] * bool(sigma) for x in (2.0, 1.0))
    ours = advise(table, "--cost", 1e-4, "--average", 4, "--batch", 10, *raw)
    theirs = advise(
        table[:40].reshape(10, 4, 2).mean(axis=1), "--cost", 4e-4, "--batch", 3, *batched
    )
    assert ours["plan"] == {label: 4 * runs for label, runs in theirs["plan"].items()} != {}
    assert ours["expected_loss"] == pytest.approx(theirs["expected_loss"])
    assert [x["n"] for x in ours["alternatives"]] == [10, 10]
    dear = [
        advise(table, "--cost", x, "--average", 4, *raw)["stop"]
        for x in np.geomspace(1e-4, 0.1, 12)
    ]
    means = table[:40].reshape(10, 4, 2).mean(axis=1)
    assert dear == [
        advise(means, "--cost", 4 * x, *batched)["stop"] for x in np.geomspace(1e-4, 0.1, 12)
    ]


def test_batches_stay_paired_and_are_no_longer_binary(advise):
    rng = np.random.default_rng(2)
    paired = rng.normal(0, 9, (60, 1)) + rng.normal(0, 1, (60, 2))
    assert advise(paired, "--cost", 1e-3, "--average", 5)["paired"]
    assert advise(np.zeros((60, 2)), "--cost", 1e-3, "--average", 5)["model"] == "normal"
    assert "leaves nothing" in advise(paired, "--cost", 1, "--average", 61, status=2)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_lone_constant_is_judged_by_its_gap_from_the_standard(advise, unit, sign):
    options = "--cost", 1e-3 * unit, "--standard", 2 * unit * sign, "--layout", "wide"
    found = advise(np.full((20, 1), 3.0 * unit * sign), *options, *["--minimize"] * (sign < 0))
    # One jump of that gap in 22 samples, lent for 4 of the 23 degrees of freedom.
    spread = np.sqrt(4 / 23 / 22 / 20)
    assert 1 - found["probability_best"] == pytest.approx(stats.t.sf(1 / spread, 19), abs=1e-9)
    assert found["expected_loss"] < 1e-9 * unit


def test_a_caution_is_given_once_though_the_samples_are_batched(advise):
    rng = np.random.default_rng(0)
    ladder = np.geomspace(1, 1e5, 80)[:, None] * rng.uniform(1, 1.3, (80, 2))
    cautions = advise(ladder, "--cost", 1, "--paired", "--average", 4)["cautions"]
    assert sum("logarithms" in x for x in cautions) == 1
