import csv
import io
import json
import signal
import subprocess
import sys

import numpy as np
import pytest
import scipy.io

import freeboundary as fb


@pytest.mark.parametrize("method", ["trinomial", "integral"])
def test_build(command, tmp_path, method):
    result = command("build", "--out", tmp_path / "new", "--accuracy", "fast", "--method", method)
    assert not result.stderr and "%" not in result.stdout  # Progress is for terminals.
    for name in ("undiscounted", "discounted"):
        table = fb.load(tmp_path / "new" / f"{name}.h5")
        assert table.info.method == method
        assert table.boundary(7) == pytest.approx(fb.load(name).boundary(7), rel=1e-4)


def test_a_killed_build_leaves_the_old_tables(tmp_path):
    old = {tmp_path / f"{name}.h5": name.encode() for name in ("undiscounted", "discounted")}
    for path, data in old.items():
        path.write_bytes(data)
    script = """
import os, sys
from freeboundary.cli import main
from freeboundary.cli import tables
solve = tables.solve
def second_dies(name, **options):
    table = solve(name, **options)
    return table if name == "undiscounted" else os.kill(os.getpid(), 9)
tables.solve = second_dies
main(["build", "--accuracy", "fast", "--out", sys.argv[1]])
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode == -signal.SIGKILL
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == old


def test_info(command):
    assert json.loads(command("info", "discounted", "--json").stdout)["method"] == "trinomial"
    assert command("info").stdout.count("error estimates") == 2


def test_export(command, table):
    result = command(
        "export", table.info.problem, "--s", "1:100:3", "--w", "-0.5,0.25", "--relative"
    )
    rows = list(csv.DictReader(io.StringIO(result.stdout)))
    assert [float(row["s"]) for row in rows] == [1, 1, 10, 10, 100, 100]
    assert float(rows[3]["value"]) == pytest.approx(
        table.value(table.boundary(10) / 4, 10), rel=1e-14
    )


@pytest.mark.parametrize(
    ("kind", "suffix", "start"), [("region", "png", b"\x89PNG"), ("error", "pdf", b"%PDF")]
)
def test_plot(command, tmp_path, kind, suffix, start):
    command("plot", "discounted", "--kind", kind, "--out", tmp_path / f"a.{suffix}")
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["info", "missing.h5"], "no such file"),
        (["check", __file__], "not an HDF5 file"),
        (["export", "discounted", "--s", "0:1:5"], "positive ends"),
        (["export", "discounted", "--out", "/no/such/folder/x.csv"], "does not exist"),
        (["plot", "--out", "figure.txt"], "must end in"),
    ],
)
def test_bad_input(command, arguments, message):
    assert message in command(*arguments, status=2).stderr


@pytest.mark.parametrize("read", [np.load, scipy.io.loadmat], ids=["npz", "mat"])
def test_export_by_the_ending(command, tmp_path, read):
    path = tmp_path / ("x.npz" if read is np.load else "x.MAT")
    command("export", "discounted", "--s", "1,2,3", "--w", "-1,0.5", "--out", path)
    found, table = read(path), fb.load("discounted")
    np.testing.assert_array_equal(found["boundary"].ravel(), table.boundary([1, 2, 3]))
    np.testing.assert_array_equal(found["value"], table.value([-1, 0.5], [[1], [2], [3]]))
    assert found["w"].shape == (3, 2) and found["s"].size == 3
    command("export", "fallback", "--s", "1,2,3", "--fallback", "0.1,1", "--out", path)
    np.testing.assert_array_equal(
        read(path)["lower"], fb.load("fallback").bounds([[1], [2], [3]], [0.1, 1])[0]
    )


def test_export_writes_json_and_refuses_other_formats(command, tmp_path):
    command("export", "discounted", "--s", "2", "--out", tmp_path / "x.json")
    assert json.loads((tmp_path / "x.json").read_text())[0]["s"] == 2
    refused = command("export", "discounted", "--out", tmp_path / "x.xlsx", status=2)
    assert "cannot write .xlsx" in refused.stderr and not (tmp_path / "x.xlsx").exists()
    command("export", "discounted", "--s", "2", "--out", tmp_path / "x.txt")
    assert (tmp_path / "x.txt").read_text().startswith("s,w,")
