"""A journal belongs to its seed, its pairing and its simulator."""

import csv
import itertools
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from freeboundary import procedures as pr

UNKNOWN = pr.NormalGammaBeliefs.from_samples([[], [], []])


def model(*means):
    return lambda i, rng: rng.normal(0, 3) + rng.normal(means)[i]


def select(simulate, path, beliefs=UNKNOWN, **options):
    return pr.select_best(simulate, beliefs, journal=path, **{"cost": 0.01} | options)


def interrupt(simulate, path, runs, **options):
    calls = itertools.count()
    with pytest.raises(ZeroDivisionError):
        select(lambda i, rng: simulate(i, rng) + 0 / (next(calls) - runs), path, **options)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("rng", [None, 2**70 + 1])
def test_a_resumed_selection_is_the_uninterrupted_one(tmp_path, paired, rng):
    path, simulate = tmp_path / "runs.csv", model(0, 1, 0.5)
    interrupt(simulate, path, 8, paired=paired, rng=rng, max_samples=60)
    start = tmp_path / "start.csv"
    start.write_text("".join(path.read_text().splitlines(keepends=True)[:2]))
    resumed = select(simulate, path, paired=paired, max_samples=60)
    whole = select(simulate, None if rng else start, paired=paired, rng=rng, max_samples=60)
    assert (resumed.samples, resumed.beliefs) == (whole.samples, whole.beliefs)


@pytest.mark.parametrize("other", [model(5, 6, 7), model(0, 1, 0.501)])
def test_another_simulator_is_refused_and_nothing_is_lost(tmp_path, other):
    select(model(0, 1, 0.5), path := tmp_path / "runs.csv", rng=0)
    before = path.read_bytes()
    with ThreadPoolExecutor(2) as pool:
        for executor in None, pool:
            with pytest.raises(ValueError, match="another simulator"):
                select(other, path, executor=executor)
    assert path.read_bytes() == before


def test_so_is_another_one_with_outcomes_of_0_or_1(tmp_path):
    beliefs, path = pr.BetaBeliefs([1, 1], 1), tmp_path / "runs.csv"
    select(lambda i, rng: float(rng.random() < 0.5), path, beliefs, rng=0, cost=1e-4)
    with pytest.raises(ValueError, match="another simulator"):
        select(lambda i, rng: float(rng.random() < 0.1), path, beliefs, rng=0)


def test_other_streams_are_never_mixed_in(tmp_path, capsys):
    first = select(model(0, 1, 0.5), path := tmp_path / "runs.csv", rng=0)
    assert select(model(0, 1, 0.5), path, rng=1) == first
    assert "another rng" in capsys.readouterr().err
    with pytest.raises(ValueError, match="paired=False"):
        select(model(0, 1, 0.5), path, paired=True)


@pytest.mark.parametrize("digits", [9, 0])
def test_a_simulator_that_cannot_repeat_itself_resumes(tmp_path, digits):
    own, path = np.random.default_rng(0), tmp_path / "runs.csv"
    first, again = (select(lambda i, _: round(own.normal(i), digits), path) for _ in range(2))
    assert first == again


def test_a_spreadsheet_may_round_it_and_advise_reads_it(tmp_path, command):
    first = select(model(0, 1, 0.5), path := tmp_path / "runs.csv", rng=0)
    header, *rows = csv.reader(path.read_text().splitlines())
    for text in (
        path.read_text(),
        "\r\n".join(
            [";".join(header), *(f"{a};{float(x):.7g};{r};".replace(".", ",") for a, x, r in rows)]
        ),
    ):
        path.write_text(text)
        advice = json.loads(command("advise", path, "--cost", 0.01, "--json").stdout)
        assert tuple(x["n"] for x in advice["alternatives"]) == first.samples
        assert select(model(0, 1, 0.5), path).samples == first.samples
