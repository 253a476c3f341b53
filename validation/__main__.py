"""Regenerate docs/validation.md, its sections and figures/, and fail if an agreement is lost."""

import json
import sys
import tempfile
import time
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
    serial,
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
    frazier_powell, peng, default_rule, discounting, real_outputs, serial,
)  # fmt: skip
SECTIONS = {module.__name__.rpartition(".")[2]: module.write for module in _MODULES}
RECORDS = Path(__file__).with_name("recorded")


def recorded(section: str) -> dict[str, list[float]]:
    """Return our figure and its standard error, for each row of a section that may differ."""
    path = RECORDS / f"{section}.json"
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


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
@click.option(
    "--record",
    is_flag=True,
    help="Put this run's figures on record for the rows that have a reason to differ.",
)
def main(effort: float, only: tuple[str, ...], out: Path | None, record: bool) -> None:
    """Compare the package with the papers."""
    if out is None:
        out = Path(tempfile.mkdtemp()) if effort < 1 else Path(__file__).parents[1]
    folder, lost = out / "docs" / "validation", []
    folder.mkdir(parents=True, exist_ok=True)
    for name in only or SECTIONS:
        began, report = time.monotonic(), Report(out, effort, None if record else recorded(name))
        SECTIONS[name](report)
        seconds = time.monotonic() - began
        click.echo(f"{name}: {seconds:.0f} s", err=True)
        report.say(
            f"`python -m validation --only {name}` writes this page. It took {seconds:.0f} s."
        )
        if record and report.found:
            figures = {
                key: [float(f"{x:.8g}") for x in ours or ()] for key, ours in report.found.items()
            }
            lines = (f"  {json.dumps(key, ensure_ascii=False)}: {x}" for key, x in figures.items())
            (RECORDS / f"{name}.json").write_text(
                "{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8"
            )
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
