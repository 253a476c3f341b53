"""No run is lost: not to a moved file, a spreadsheet, a full disk or Ctrl-C."""

import errno
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from freeboundary import procedures as pr

UNKNOWN = pr.NormalGammaBeliefs.from_samples([[]] * 3)


def select(journal, meddle=lambda: None, at=10, **options):
    """A selection in whose middle something happens."""
    calls = []

    def simulate(i, rng):
        calls.append(i)
        if len(calls) == at:
            meddle()
        return rng.normal([0, 0.5, 0.3][i])

    return pr.select_best(simulate, UNKNOWN, cost=3e-4, rng=0, journal=journal, **options)


@pytest.fixture
def text(tmp_path):
    select(tmp_path / "whole.csv")
    return (tmp_path / "whole.csv").read_text()


def test_a_change_of_folder(text, tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path)
    select("j.csv", lambda: os.chdir("elsewhere"))
    assert (tmp_path / "j.csv").read_text() == text and not os.listdir(tmp_path / "elsewhere")


def test_a_file_that_is_renamed_deleted_or_saved_over(text, tmp_path):
    path, other = tmp_path / "j.csv", tmp_path / "other.csv"
    select(path, lambda: path.rename(other))
    assert other.read_text() == text and not path.exists()
    select(path, path.unlink)
    assert path.read_text() == text
    path.unlink()
    other.write_text("".join(text.splitlines(True)[:4]))
    select(path, lambda: other.replace(path))
    assert path.read_text() == text


def test_a_second_selection_is_refused(text, tmp_path):
    def intrude():
        with pytest.raises(ValueError, match="in use by another selection"):
            select(tmp_path / "j.csv")

    select(tmp_path / "j.csv", intrude)
    assert (tmp_path / "j.csv").read_text() == text


@pytest.mark.parametrize(
    "resave",
    [
        lambda x: "\ufeff" + x.replace("\n", "\r\n"),
        lambda x: re.sub(r"[^,\n]+", r'"\g<0>"', x),
        lambda x: x.replace(",", ";").replace(".", ","),
        lambda x: x.rstrip("\n"),
    ],
)
def test_a_spreadsheets_copy(text, tmp_path, resave):
    path = tmp_path / "j.csv"
    path.write_bytes(resave("".join(text.splitlines(True)[:15])).encode())
    whole = select(path)
    assert whole == select(None) == select(path, pytest.fail, at=len(UNKNOWN) + 1)
    assert len(path.read_bytes().splitlines()) == len(text.splitlines())


@pytest.mark.parametrize("failures", [3, 10**6])
def test_a_full_disk(text, tmp_path, monkeypatch, capsys, recwarn, failures):
    path, write, left = tmp_path / "j.csv", os.write, iter(range(failures))

    def short_of_room(file, data):
        if next(left, None) is None:
            return write(file, data)
        write(file, data[:5])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert select(path, lambda: monkeypatch.setattr(os, "write", short_of_room)) == select(None)
    assert "Cannot write to the journal" in capsys.readouterr().err
    rescued = [Path(str(w.message).split("the rows in ")[1]).read_text() for w in recwarn]
    assert len(rescued) == (failures > 3) and path.read_text() + "".join(rescued) == text


INTERRUPTED = """
import os, pathlib, signal, sys, time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from freeboundary import procedures as pr

def simulate(i, rng):
    pathlib.Path(f"started {i}").touch()
    while not os.path.exists("go"):
        time.sleep(0.02)
    return rng.normal()

def dask(workers):
    from distributed import Client
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    return Client(n_workers=workers, threads_per_worker=1, **local)

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A test runner may ignore it.
    kinds = {"threads": ThreadPoolExecutor, "processes": ProcessPoolExecutor, "dask": dask}
    kind, workers, batch = sys.argv[1], *map(int, sys.argv[2:])
    with kinds[kind](workers) as pool:
        unknown = pr.NormalGammaBeliefs.from_samples([[], []])
        pr.select_best(simulate, unknown, cost=1, executor=pool, batch=batch, journal="j.csv")
"""


@pytest.mark.parametrize(
    ("kind", "signals", "workers", "batch"),
    [
        ("threads", 1, 3, 2),
        ("processes", 1, 3, 2),
        ("dask", 1, 3, 2),
        ("processes", 2, 3, 2),
        pytest.param("dask", 2, 3, 2, marks=pytest.mark.slow),
        ("processes", 1, 2, 8),
        ("processes", 2, 2, 8),
    ],
)
@pytest.mark.slow
def test_ctrl_c_to_the_process_group(tmp_path, kind, signals, workers, batch):
    def wait_until(condition):
        deadline = time.monotonic() + 100
        while not condition():
            assert time.monotonic() < deadline, (tmp_path / "errors").read_text()
            time.sleep(0.05)

    (tmp_path / "script.py").write_text(INTERRUPTED)
    with (tmp_path / "errors").open("w") as errors:
        line = [sys.executable, "script.py", kind, str(workers), str(batch)]
        child = subprocess.Popen(line, cwd=tmp_path, stderr=errors, start_new_session=True)
    try:
        wait_until(lambda: len(list(tmp_path.glob("started *"))) == 2)
        os.killpg(child.pid, signal.SIGINT)
        wait_until(lambda: "Waiting for 2 runs" in (tmp_path / "errors").read_text())
        time.sleep(0.5)
        if signals == 2:
            os.killpg(child.pid, signal.SIGINT)
        else:
            (tmp_path / "go").touch()
        assert child.wait(100) != 0
    finally:
        if child.poll() is None:
            os.killpg(child.pid, signal.SIGKILL)
    assert len((tmp_path / "j.csv").read_text().splitlines()) == (3 if signals == 1 else 1)


@pytest.mark.parametrize("rows", [0, 3])
def test_a_file_that_is_cut_or_saved_over_in_place(text, tmp_path, rows):
    path = tmp_path / "j.csv"
    select(path, lambda: path.write_text("".join(text.splitlines(True)[:rows])))
    assert sorted(path.read_text().splitlines()) == sorted(text.splitlines())


NO_TRACE = """
import multiprocessing, signal, sys, time
from concurrent.futures import ProcessPoolExecutor
from freeboundary import procedures as pr

def simulate(i, rng):
    return rng.normal(i)

def hears(_):
    time.sleep(0.05)
    is_blocked = signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, [])
    return signal.getsignal(signal.SIGINT) is signal.default_int_handler and not is_blocked

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    context = multiprocessing.get_context("forkserver")
    with ProcessPoolExecutor(2, context) as pool:
        unknown = pr.NormalGammaBeliefs.from_samples([[], []])
        pr.select_best(simulate, unknown, cost=1, executor=pool, batch=5, journal="j.csv", rng=0)
        assert all(pool.map(hears, range(6)))
    with ProcessPoolExecutor(2, context) as later:
        assert all(later.map(hears, range(6)))
"""


def test_a_selection_leaves_no_trace_on_pools(tmp_path):
    (tmp_path / "script.py").write_text(NO_TRACE)
    ran = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert ran.returncode == 0, ran.stderr.decode()


def test_a_cluster_that_is_still_starting_sets_the_batch():
    from distributed import Client, LocalCluster

    from freeboundary.procedures.running.executors import Workers

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        with pytest.warns(UserWarning, match="0 workers so far"):
            assert Workers(client).size == 1
        cluster.scale(3)
        assert Workers(client).size == 3
