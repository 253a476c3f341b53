"""Regenerate docs/validation.md and figures/, and fail if an agreement is lost."""

import sys
import tempfile
from pathlib import Path

import click

from . import (
    bandits,
    chick_frazier,
    chick_gans,
    closed_forms,
    default_rule,
    errata,
    examples,
    frazier_powell,
    looks,
    method,
    own_problems,
    peng,
    real_outputs,
    self_check,
    solutions,
    trials,
    whole_samples,
)
from .report import Report

_MODULES = (
    closed_forms, method, own_problems, self_check, trials, looks, bandits, whole_samples,
    solutions, examples, errata, chick_frazier, chick_gans, frazier_powell, peng,
    default_rule, real_outputs,
)  # fmt: skip
SECTIONS = {module.__name__.rpartition(".")[2]: module.write for module in _MODULES}
_INTRODUCTION = """\
# Validation

`python -m validation` writes this page and everything in `figures/`. Do not edit it by hand.
The papers are listed in [papers.md](papers.md), with their errors.

Two estimates agree if they are within three combined standard errors, plus 1%. If that combined
error is itself over 10%, they are inconclusive instead. Exact figures agree within 1%, or within
the rounding of the printed one, unless a section says otherwise. A row that differs says why, as
far as we know. The command fails if any other row stops agreeing.

Of {rows} comparisons, {agree} agree, {vague} are inconclusive, {known} differ and
{lost} are lost."""


@click.command()
@click.option(
    "--effort",
    type=click.FloatRange(0, min_open=True),
    default=1.0,
    help="Scales the replications; 1 takes up to an hour.",
)
@click.option("--only", type=click.Choice(list(SECTIONS)), multiple=True)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="By default the project, or a temporary folder for a partial run.",
)
def main(effort: float, only: tuple[str, ...], out: Path | None) -> None:
    """Compare the package with the papers."""
    if out is None:
        out = Path(tempfile.mkdtemp()) if only or effort < 1 else Path(__file__).parents[1]
    report = Report(out, effort)
    for name in only or SECTIONS:
        click.echo(name, err=True)
        SECTIONS[name](report)
    rows, lost = report.rows, [row for row in report.rows if row.lost]
    agree, vague = (sum(row.agrees and row.is_vague == x for row in rows) for x in (False, True))
    counts = {"rows": len(rows), "agree": agree, "vague": vague, "lost": len(lost)}
    opening = _INTRODUCTION.format(**counts, known=len(rows) - agree - vague - len(lost))
    (out / "docs").mkdir(parents=True, exist_ok=True)
    path = out / "docs" / "validation.md"
    path.write_text("\n\n".join([opening, *report.blocks]) + "\n", encoding="utf-8")
    for row in lost:
        click.echo(f"Lost: {row.what}: published {row.published}, computed {row.computed}")
    click.echo(f"Wrote {path}")
    sys.exit(bool(lost))


if __name__ == "__main__":
    main()
