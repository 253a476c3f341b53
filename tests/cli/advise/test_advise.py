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
    beliefs = pr.Selector(pr.NormalGammaBeliefs.from_samples(SAMPLES), cost=0.01).beliefs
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


def test_outcomes_of_0_or_1(advise, command):
    zeros = "variant,converted\n" + "A,0\nB,0\n" * 5
    found = advise("--cost", 1e-6, text=zeros)
    # E[max] of two Beta(1, 6) is 2/7 - 1/13.
    assert not found["stop"] and found["expected_loss"] == pytest.approx(1 / 7 - 1 / 13)
    assert "outcomes are 0 or 1" in command("advise", "-", "--cost", 1, input=zeros).stdout
    counts = advise("--cost", 1e-5, "--batch", 200, text="arm,trials,successes\nA,16,2\nB,4,0\n")
    assert counts["plan"]["B"] > 50 and counts["probability_best"] == pytest.approx(0.558, abs=1e-3)


def test_constant_and_skewed_samples_are_announced(advise):
    found = advise("--cost", 100, text="A,B\n" + "3,5\n" * 6)
    assert not found["stop"] and found["expected_loss"] > 0 and "constant" in found["cautions"][0]
    rng = np.random.default_rng(0)
    skewed, normal = (
        advise("--cost", 1, text="A,B\n" + "".join(f"{a:.3f},{b:.3f}\n" for a, b in draw((40, 2))))
        for draw in (lambda size: rng.lognormal(0, 1.5, size), rng.standard_normal)
    )
    assert "skewed" in skewed["cautions"][0] and not normal["cautions"]


def test_pairing(advise, command):
    rng = np.random.default_rng(0)
    x = (rng.normal(100, 40, (9, 1)) + rng.normal([2, 0], 0.1, (9, 2))).round(2)
    wide = "seed,A,B\n" + "".join(f"{r + 1},{a},{b}\n" for r, (a, b) in enumerate(x))
    cells = rng.permutation([(r, j) for r in range(9) for j in range(2)][1:])
    long = "model,fold,score\n" + "".join(f"{'AB'[j]},{r},{x[r, j]}\n" for r, j in cells)
    for text in (wide, long):
        found = advise("--cost", 0.05, text=text)
        assert (found["paired"], found["stop"], found["best"]) == (True, True, "A")
        assert not advise("--cost", 0.05, "--independent", text=text)["stop"]
    assert 'paired by "fold"' in command("advise", "-", "--cost", 1, input=long).stdout
    assert not advise("--cost", 1)["paired"]
    assert (
        "--pair-by" in command("advise", "-", "--cost", 1, "--paired", input=TEXT, status=2).stderr
    )
    each_sorted = np.sort(rng.normal(size=(30, 2)), axis=0)
    assert not advise("--cost", 1, text="A,B\n" + "".join(f"{a},{b}\n" for a, b in each_sorted))[
        "paired"
    ]


def test_repeated_runs_count_once(advise):
    rows = [f"{i},{(7 * r + i) % 5 + 0.5},{r}\n" for i in range(2) for r in range(6)]
    once, twice = (
        advise("--cost", 0.1, text="alternative,value,replication\n" + "".join(rows * times))
        for times in (1, 2)
    )
    assert twice["alternatives"] == once["alternatives"]
    assert "Repeated runs" in twice["reading"]["notes"][0]


def test_wide_characters_keep_the_table_aligned(command):
    text = "k,y\n" + "".join(f"計画の案,{x}\nplan\u00a0b,{x + 1}\nplan b,{x}\n" for x in (1, 4, 2))
    rows = command("advise", "-", "--cost", 1, input=text).stdout.splitlines()[-3:]
    assert rows[1].startswith("plan b ") and rows[2].startswith("計画の案 ")
    assert len(rows[0]) == len(rows[1]) == len(rows[2]) + 4
