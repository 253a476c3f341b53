"""Serially correlated samples, and `--average`."""

import json

import numpy as np
import pytest

from validation.serial import OUTPUTS, autoregressive, share_cautioned


@pytest.fixture
def advise(command):
    def run(table, *options, status=0):
        text = "A,B\n" + "".join(f"{a!r},{b!r}\n" for a, b in table.tolist())
        result = command("advise", "-", "--json", *options, input=text, status=status)
        return result.stderr if status else json.loads(result.stdout)

    return run


@pytest.mark.parametrize("kind", OUTPUTS)
def test_independent_samples_seldom_get_a_caution(kind):
    assert share_cautioned(lambda rng: OUTPUTS[kind](rng, (100, 3)), 300) <= 0.01


def test_a_correlation_of_a_half_is_found():
    assert share_cautioned(lambda rng: autoregressive(rng, (100, 2), 0.5), 200) >= 0.95


def test_the_caution_names_batches_that_remove_it(advise):
    table = autoregressive(np.random.default_rng(0), (3000, 2), 0.9)
    (caution,) = advise(table, "--cost", 1e-4)["cautions"]
    size = caution.split("--average ")[1].split()[0]
    assert not advise(table, "--cost", 1e-4, "--average", size)["cautions"]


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
