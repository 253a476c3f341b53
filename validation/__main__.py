"""Regenerate docs/validation.md, its sections and figures/, and fail if an agreement is lost."""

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
    discounting,
    errata,
    esp_rows,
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
    unknown_variance,
    whole_samples,
)
from .report import Report
from .summary import summary

_MODULES = (
    errata, closed_forms, unknown_variance, method, own_problems, self_check, trials, looks,
    bandits, whole_samples, solutions, examples, chick_frazier, esp_rows, chick_gans,
    frazier_powell, peng, default_rule, discounting, real_outputs,
)  # fmt: skip
SECTIONS = {module.__name__.rpartition(".")[2]: module.write for module in _MODULES}


@click.command()
@click.option(
    "--effort",
    type=click.FloatRange(0, min_open=True),
    default=1.0,
    help="Scales the replications; 1 takes up to an hour.",
)
@click.option(
    "--only",
    type=click.Choice(list(SECTIONS)),
    multiple=True,
    help="Update this section and the summary, and leave the others as they are.",
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="By default the project, or a temporary folder if the effort is below 1.",
)
def main(effort: float, only: tuple[str, ...], out: Path | None) -> None:
    """Compare the package with the papers."""
    if out is None:
        out = Path(tempfile.mkdtemp()) if effort < 1 else Path(__file__).parents[1]
    folder, lost = out / "docs" / "validation", []
    folder.mkdir(parents=True, exist_ok=True)
    for name in only or SECTIONS:
        click.echo(name, err=True)
        report = Report(out, effort)
        SECTIONS[name](report)
        (folder / f"{name}.md").write_text("\n\n".join(report.blocks) + "\n", encoding="utf-8")
        lost += [row for row in report.rows if row.lost]
    path = folder.with_suffix(".md")
    path.write_text(summary(folder, SECTIONS), encoding="utf-8")
    for row in lost:
        click.echo(f"Lost: {row.what}: published {row.published}, computed {row.computed}")
    click.echo(f"Wrote {path}")
    sys.exit(bool(lost))


if __name__ == "__main__":
    main()
