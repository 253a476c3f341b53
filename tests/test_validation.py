"""A quick, seeded part of `python -m validation`."""

import pytest
from click.testing import CliRunner

from validation import __main__ as validation
from validation import chick_frazier, chick_gans, default_rule, real_outputs
from validation.monte_carlo import run
from validation.report import Report, estimated, printed


@pytest.mark.slow
def test_the_deterministic_sections(tmp_path):
    options = [f"--only={name}" for name in ("own_problems", "solutions", "examples", "errata")]
    result = CliRunner().invoke(
        validation.main, [*options, f"--out={tmp_path}"], catch_exceptions=False
    )
    assert result.exit_code == 0, result.output
    summary = (tmp_path / "docs" / "validation.md").read_text(encoding="utf-8")
    assert [row.split("|")[-2] for row in summary.split("\n\n")[2].splitlines()[2:]] == [" 0 "] * 3
    assert (tmp_path / "figures" / "cf12-figure-3.png").exists()


def test_large_errors_are_inconclusive():
    verdicts = [estimated("", (2435, error), (2500, error)).verdict for error in (50, 582)]
    assert verdicts == ["agrees to 10%", "inconclusive"]


@pytest.mark.slow
@pytest.mark.parametrize("case", [("queue", 1e-4, "paired"), ("conversions", 1e-5, "independent")])
def test_real_outputs(case):
    fixed, (penalty, error, understated), _ = real_outputs.measure(*case, 100)
    assert penalty < fixed + error and understated < 3


def test_a_lost_agreement_fails_the_command(tmp_path, monkeypatch):
    rows = [
        printed("exact", "100", 102, known="a misprint, but with no figure on record"),
        estimated("noisy", (100, 1), (106, 1)),
    ]
    monkeypatch.setitem(validation.SECTIONS, "errata", lambda report: report.compare(rows))
    result = CliRunner().invoke(validation.main, ["--only=errata", f"--out={tmp_path}"])
    assert result.exit_code == 1 and result.stdout.count("Lost:") == 2


def test_an_exact_figure_agrees_only_within_its_rounding_or_for_a_reason():
    assert [printed("", "4.42", x).agrees for x in (4.399, 4.416, 4.426)] == [False, True, False]
    assert printed("", "2.035e7", 2.0354e7).agrees
    assert (
        printed("", "4.42", 4.399, (0.01, "it is rough")).verdict
        == "agrees within 1%, as it is rough"
    )


def test_a_reason_excuses_only_the_figure_on_record():
    row = estimated("", (233, 1), (193, 2), "a known cause")
    assert [row.held_to(x).lost for x in ([190, 2], [170, 2], None)] == [False, True, True]


@pytest.mark.parametrize(
    ("section", "heading", "rows"),
    [
        ("chick_frazier", "", lambda: chick_frazier.table_1(0.04)),
        pytest.param(
            "chick_frazier",
            "2012, Table 2: penalty with known variances",
            lambda: chick_frazier.penalties(0.02, chick_frazier.known, (2, 3)),
            marks=pytest.mark.slow,
        ),
        pytest.param(
            "chick_frazier",
            "2012, Table 3: penalty with unknown variances",
            lambda: chick_frazier.penalties(0.04, chick_frazier.unknown, (2,)),
            marks=pytest.mark.slow,
        ),
        ("chick_frazier", "2009, Table 2", lambda: chick_frazier.table_2009(0.01, (2, 3))),
        (
            "chick_gans",
            "Chick & Gans: several alternatives",
            lambda: chick_gans.table_1(0.1, range(3, 4)),
        ),
    ],
    ids=["CF12 Table 1", "CF12 Table 2", "CF12 Table 3", "CF09 Table 2", "CG07 Table 1"],
)
@pytest.mark.slow
def test_published_tables(section, heading, rows, tmp_path):
    report = Report(tmp_path, 1, validation.recorded(section))
    report.heading(heading)
    report.compare(rows())
    assert report.rows and [row for row in report.rows if row.lost] == []


@pytest.mark.parametrize(("k", "target"), [(2, 190), (10, 490)])
def test_the_default_rules_meet_their_targets(k, target):
    assert (
        run(0.8, chick_frazier.known(k), *default_rule.DEFAULT, cost=1, standard=0).penalty < target
    )
