import json
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from freeboundary import procedures as pr

UNKNOWN = pr.NormalGammaBeliefs.from_samples([[]] * 3)
OPTIONS = {"cost": 3e-4, "rng": 0}


def simulate(i, rng):
    return rng.normal([0, 0.5, 0.3][i])


def rows(journal):
    return sorted(journal.read_text().splitlines()[1:])


@pytest.fixture
def whole(tmp_path):
    """An uninterrupted selection with four runs at a time, and its journal's rows."""
    result = pr.select_best(simulate, UNKNOWN, batch=4, journal=tmp_path / "whole.csv", **OPTIONS)
    assert sum(result.samples) == len(set(rows(tmp_path / "whole.csv"))) > 60
    return result, rows(tmp_path / "whole.csv")


def test_the_order_of_finishing_does_not_matter(whole):
    def uneven(i, rng):
        value = simulate(i, rng)
        time.sleep(rng.uniform(0, 0.003))
        return value

    with ThreadPoolExecutor(4) as pool:
        assert pr.select_best(uneven, UNKNOWN, executor=pool, **OPTIONS) == whole[0]


def test_all_workers_are_used():
    meeting = threading.Barrier(6, timeout=60)

    def meet(i, rng):
        meeting.wait()
        return rng.normal()

    with ThreadPoolExecutor(6) as pool:
        result = pr.select_best(meet, UNKNOWN, executor=pool, cost=1e-9, max_samples=30, rng=0)
    assert sum(result.samples) == 30 and result.capped


@pytest.mark.slow
def test_a_dask_cluster(whole, tmp_path):
    from distributed import Client, LocalCluster

    def on_a_worker(i, rng):  # Local, so that it travels by value.
        return rng.normal([0, 0.5, 0.3][i])

    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "n_workers": 2,
        "threads_per_worker": 2,
    }
    with LocalCluster(**local) as cluster, Client(cluster) as client:
        executor = client.get_executor()
        assert pr.select_best(on_a_worker, UNKNOWN, executor=executor, **OPTIONS) == whole[0]
        assert pr.select_best(on_a_worker, UNKNOWN, executor=client, **OPTIONS) == whole[0]
        job = (lambda i, rng: rng.normal() + rng.normal([0, 0.5, 0.3])[i]), UNKNOWN
        paired = pr.select_best(*job, executor=client, paired=True, **OPTIONS)
        assert paired == pr.select_best(*job, batch=4, paired=True, **OPTIONS)

        def needs_a_file(i, rng, path=tmp_path / "licence"):
            return float(path.read_text()) + rng.normal([0, 0.5, 0.3][i])

        with pytest.raises(FileNotFoundError) as kept_alive:
            pr.select_best(needs_a_file, UNKNOWN, executor=executor, **OPTIONS)
        (tmp_path / "licence").write_text("0")
        assert pr.select_best(needs_a_file, UNKNOWN, executor=executor, **OPTIONS) == whole[0]
        assert "licence" in str(kept_alive.value)
        beliefs, options = pr.NormalBeliefs([0, 0], 1, 1), {"replications": 100, **OPTIONS}
        assert pr.evaluate(beliefs, executor=executor, **options) == pr.evaluate(beliefs, **options)


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
@pytest.mark.parametrize("threads", [0, 4])
def test_resuming_after_an_exception(whole, tmp_path, error, threads):
    finished, fails = [], [error]

    def fragile(i, rng):
        if len(finished) >= 25 and fails:
            raise fails.pop()
        time.sleep(0.001)
        finished.append(value := simulate(i, rng))
        return value

    with ThreadPoolExecutor(4) as pool:
        options = {"executor": pool if threads else None, "batch": 4, "journal": tmp_path / "j.csv"}
        with pytest.raises(error):
            pr.select_best(fragile, UNKNOWN, **options, **OPTIONS)
        assert len(rows(tmp_path / "j.csv")) == len(finished)
        assert pr.select_best(fragile, UNKNOWN, **options, **OPTIONS) == whole[0]
    # One run of each alternative is repeated, to see that the simulator is the same.
    assert rows(tmp_path / "j.csv") == whole[1] and len(finished) == len(whole[1]) + len(UNKNOWN)


KILLED_IN_A_WRITE = """
import os, signal, sys
from freeboundary import procedures as pr
write, calls = os.write, []
def die_halfway(file, data):
    calls.append(data)
    if len(calls) == 31:
        write(file, data[:9])
        os.kill(os.getpid(), signal.SIGKILL)
    return write(file, data)
os.write = die_halfway
pr.select_best(lambda i, rng: rng.normal([0, 0.5, 0.3][i]),
    pr.NormalGammaBeliefs.from_samples([[]] * 3), cost=3e-4, rng=0, batch=4, journal=sys.argv[1])
"""


def test_resuming_after_a_kill(whole, tmp_path, command):
    journal = tmp_path / "j.csv"
    assert (
        subprocess.run([sys.executable, "-c", KILLED_IN_A_WRITE, journal]).returncode
        == -signal.SIGKILL
    )
    assert not journal.read_text().endswith("\n")
    torn = json.loads(command("advise", journal, "--cost", 3e-4, "--json").stdout)
    assert sum(a["n"] for a in torn["alternatives"]) == 29
    assert pr.select_best(simulate, UNKNOWN, batch=4, journal=journal, **OPTIONS) == whole[0]
    assert rows(journal) == whole[1]
    advice = json.loads(command("advise", journal, "--cost", 3e-4, "--json").stdout)
    assert advice["stop"] and advice["best"] == str(whole[0].best)
    np.testing.assert_allclose([a["mean"] for a in advice["alternatives"]], whole[0].beliefs.mean)


@pytest.mark.parametrize(
    "change", [{"cost": 1}, {"max_samples": 5}, {"rng": 9, "allocation": "equal"}]
)
def test_other_settings_still_use_every_run(whole, tmp_path, change):
    journal = tmp_path / "whole.csv"
    result = pr.select_best(simulate, UNKNOWN, journal=journal, **{**OPTIONS, **change})
    assert set(rows(journal)) >= set(whole[1]) and sum(result.samples) == len(rows(journal))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("my,own\nresults,1", "not a journal"),
        ("alternative,value,replication\n0,x,0\n1,1", "line 2 .* is damaged"),
        ("alternative,value,replication\n7,1,0\n", "does not fit"),
        ("alternative,value,replication\n0,1,0\n0,2,0\n", "second value"),
    ],
)
def test_other_files_are_left_alone(tmp_path, text, message):
    (tmp_path / "j.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        pr.select_best(simulate, UNKNOWN, journal=tmp_path / "j.csv", **OPTIONS)
    assert (tmp_path / "j.csv").read_text() == text


def test_a_nan_is_refused_and_not_journalled(tmp_path):
    with pytest.raises(ValueError, match="simulate returns for alternative 0 must be finite"):
        pr.select_best(lambda i, rng: np.nan, UNKNOWN, journal=tmp_path / "j.csv", **OPTIONS)
    assert rows(tmp_path / "j.csv") == []


def test_progress_goes_to_standard_error(capsys):
    pr.select_best(simulate, UNKNOWN, progress=True, max_samples=20, **OPTIONS)
    printed = capsys.readouterr()
    assert "20/20" in printed.err and not printed.out
