import dataclasses
import json

import numpy as np
import pytest

import freeboundary as fb
from tests.marks import one_quick_table


def bent(table, grid, size):
    """A copy with a smooth bump over s from 100 to 1,000."""
    grids = table._grids
    factor = 1 + size * np.sin(np.pi * np.clip(np.log10(grids.s) - 2, 0, 1)) ** 2
    changed = (getattr(grids, grid).T * factor).T
    return fb.Table(dataclasses.replace(grids, **{grid: changed}), table.info)


def test_the_shipped_tables_pass(command):
    assert json.loads(command("check", "--json").stdout)["passed"]


@pytest.mark.parametrize(("grid", "finding"), [("boundary", "boundary"), ("premium", "value")])
@one_quick_table
def test_a_bend_of_1e_5_is_caught(table, grid, finding):
    found = {f.name: f for f in fb.check(bent(table, grid, 1e-5)).findings}[finding]
    assert not found.passed and 100 < found.s < 1000
    assert found.error == pytest.approx(1e-5, rel=0.05)


def test_the_invariants_and_outcomes_can_fail():
    table = fb.load("undiscounted")
    for grid, size in [("premium", 1.5), ("boundary", -0.8), ("samples", 0.01), ("error", 0.2)]:
        table = bent(table, grid, size)
    failed = {f.name for f in fb.check(table).findings if not f.passed}
    assert failed >= {
        "pcs",
        "expected samples",
        "below perfect information",
        "above one-stage plans",
        "boundary increasing",
        "value increasing in s",
        "value increasing in w",
        "value convex",
        "symmetry: slope 1/2 at 0",
        "smooth pasting",
    }


def test_the_command_fails_on_a_bent_table(command, tmp_path):
    bent(fb.load("discounted"), "tail", 1e-5).save(tmp_path / "bent.h5")
    assert "FAILED" in command("check", tmp_path / "bent.h5", status=1).stdout
