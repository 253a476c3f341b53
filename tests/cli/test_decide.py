import json

import pytest

STATE = ["decide", "--sigma", "1e5", "--mean", "0", "--n", "100"]


def test_json(command):
    found = json.loads(command(*STATE, "--cost", 1, "--continuous", "--json").stdout)
    assert found["decision"] == "sample"
    assert (found["upper"], found["value"]) == pytest.approx((21546.58, 3404.27), rel=1e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--cost 1 --standard 30000", "Stop, and take the fallback."),
        ("--cost 1 --standard -30000", "Stop, and take the alternative."),
        ("--cost 1 --horizon 100", "no sample is worth taking"),
        ("--horizon 200", "Expect 100 more samples."),
        ("--cost 300 --continuous", "drop --continuous"),
        ("--cost 500 --discrete", "no sample is worth taking"),
        ("--cost 1 --corrected --continuous", "between -20,967 and 20,967"),
        ("--cost 1 --corrected", "between -20,964 and 20,964"),
        ("--cost 1 --batch 1000", "between -8,354.6 and 8,354.6"),
        ("--discount-factor 0.999 --standard none", "may never end"),
        ("--cost 1 --yearly-rate 0.1 --run-minutes 20 --deadline 50", "Flexible stopping gains"),
        ("--cost 1 --build-cost 5000", "building one would lose 1,596."),
    ],
)
def test_words(command, options, words, tmp_path):
    assert words in command(*STATE, *options.split(), "--plot", tmp_path / "a.svg").stdout
    assert b"<svg" in (tmp_path / "a.svg").read_bytes()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "give a cost"),
        ("--cost 1 --standard none", "give a standard"),
        ("--cost 1 --n 0", "--n must be"),
        ("--cost nan", "cost must be"),
        ("--discount-rate 0.1 --discount-factor 0.9", "only one of"),
        ("--yearly-rate 0.1", "go together"),
        ("--cost 1 --batch 2.5", "whole number"),
        ("--cost 1 --batch 2 --continuous", "does not go with"),
    ],
)
def test_bad_input(command, options, message):
    assert message in command(*STATE, *options.split(), status=2).stderr


@pytest.mark.parametrize("options", ["", "--corrected", "--corrected --continuous"])
def test_a_sample_that_loses_money_is_not_taken(command, options):
    state = ["decide", "--sigma", "10", "--cost", "1", "--mean", "0", "--n", "5"]
    said = command(*state, *options.split()).stdout
    assert said.startswith("Stop") and "right with probability 0.500" in said
