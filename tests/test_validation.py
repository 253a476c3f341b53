"""A quick, seeded part of `python -m validation`."""

import pytest
from click.testing import CliRunner

from validation import __main__ as validation
from validation import chick_frazier, chick_gans, default_rule, real_outputs
from validation.monte_carlo import run
from validation.report import close, estimated


@pytest.mark.slow
def test_the_deterministic_sections(tmp_path):
    options = [f"--only={name}" for name in ("own_problems", "solutions", "examples", "errata")]
    result = CliRunner().invoke(
        validation.main, [*options, f"--out={tmp_path}"], catch_exceptions=False
    )
    assert result.exit_code == 0, result.output
    assert "0 are lost" in (tmp_path / "docs" / "validation.md").read_text(encoding="utf-8")
    assert (tmp_path / "figures" / "cf12-figure-3.png").exists()


def test_large_errors_are_inconclusive():
    verdicts = [estimated("", (2435, error), (2500, error)).verdict for error in (50, 582)]
    assert verdicts == ["agrees", "inconclusive"]


@pytest.mark.slow
@pytest.mark.parametrize("case", [("queue", 1e-4, "paired"), ("conversions", 1e-5, "independent")])
def test_real_outputs(case):
    fixed, (penalty, error, understated), _ = real_outputs.measure(*case, 100)
    assert penalty < fixed + error and understated < 3


def test_a_lost_agreement_fails_the_command(tmp_path, monkeypatch):
    rows = [
        close("exact", 100, 102, instead=(110, "a misprint")),
        estimated("noisy", (100, 1), (106, 1)),
    ]
    monkeypatch.setitem(validation.SECTIONS, "errata", lambda report: report.compare(rows))
    result = CliRunner().invoke(validation.main, ["--only=errata", f"--out={tmp_path}"])
    assert result.exit_code == 1 and result.stdout.count("Lost:") == 2


@pytest.mark.parametrize(
    "rows",
    [
        lambda: chick_frazier.table_1(0.04),
        pytest.param(
            lambda: chick_frazier.penalties(0.04, chick_frazier.known, (2, 3)),
            marks=pytest.mark.slow,
        ),
        pytest.param(
            lambda: chick_frazier.penalties(0.04, chick_frazier.unknown, (2,)),
            marks=pytest.mark.slow,
        ),
        lambda: chick_frazier.table_2009(0.04, (2, 3)),
        lambda: chick_gans.table_1(0.1, range(3, 4)),
    ],
    ids=["CF12 Table 1", "CF12 Table 2", "CF12 Table 3", "CF09 Table 2", "CG07 Table 1"],
)
def test_published_tables(rows):
    found = rows()
    assert found and [row for row in found if row.lost] == []


@pytest.mark.parametrize(("k", "target"), [(2, 190), (10, 490)])
def test_the_default_rules_meet_their_targets(k, target):
    assert (
        run(0.8, chick_frazier.known(k), *default_rule.DEFAULT, cost=1, standard=0).penalty < target
    )
