import json

import numpy as np
import pytest

from freeboundary import procedures as pr

SAMPLES = {"old": [10, 12, 11, 9, 13], "007": [12, 14, 10, 15], "[b]$x\x1b$": [1, 2, 3, 2]}
TEXT = "Plan,Profit\n" + "".join(f"{k},{x}\n" for k, xs in SAMPLES.items() for x in xs) + "old,NA\n"


@pytest.fixture
def advise(command):
    def run(*options, text=TEXT):
        return json.loads(command("advise", "-", "--json", *options, input=text).stdout)

    return run


def test_json(advise):
    found = advise("--cost", 0.01, "--batch", 7)
    beliefs = pr.NormalGammaBeliefs.from_samples(SAMPLES.values())
    assert (found["stop"], found["best"], found["next"]) == (False, "007", "007")
    assert [(a["label"], a["n"], a["mean"]) for a in found["alternatives"]] == [
        (k, len(x), np.mean(x)) for k, x in SAMPLES.items()
    ]
    assert found["probability_best"] == pytest.approx(pr.probability_best(beliefs)[1])
    assert found["expected_loss"] == pytest.approx(pr.expected_loss(beliefs))
    assert sum(found["plan"].values()) == 7 and found["reading"]["skipped_cells"] == 1


def test_goals(advise):
    assert advise("--cost", 100)["stop"]
    assert advise("--cost", 1, "--minimize")["best"] == "[b]$x\x1b$"
    fallback = advise("--cost", 1, "--standard", 100)
    assert fallback["best"] is None and fallback["probability_best"] > 0.99


def test_too_few_samples(advise):
    text = "k,y\nA,1\nA,2\nA,3\nB,50\nC,NA\n"
    found = advise("--cost", 100, text=text)
    assert (found["stop"], found["next"], found["best"], found["probability_best"]) == (
        False,
        "C",
        "B",
        None,
    )
    assert advise("--cost", 100, "--sigma", 1, text=text + "C,0\n")["stop"]


def test_words(command, tmp_path):
    printed = command(
        "advise", "-", "--cost", 0.01, "--plot", tmp_path / "a.png", input=TEXT
    ).stdout
    assert "Read 13 samples and skipped 1 cell" in printed and 'run "007" next' in printed
    assert r"[b]$x\x1b$" in printed and (tmp_path / "a.png").stat().st_size


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.csv"], "No such file"),
        (["-", "--value", "cost"], "'Plan', 'Profit'"),
        (["-", "--sigma", 0], "sigma must be"),
    ],
)
def test_bad_input(command, arguments, message):
    assert message in command("advise", "--cost", 1, *arguments, input=TEXT, status=2).stderr
