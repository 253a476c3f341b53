"""The command that advises on a file of samples."""

import glob
import math
import os
from pathlib import Path
from typing import Any

import click

from ... import plots
from ..._support.arguments import number
from ..figures import figure_file
from ..output import (
    STANDARD,
    amount,
    json_option,
    plot_option,
    print_json,
    print_table,
    printable,
    refuse_overwriting,
)
from .advice import advice_on, fit
from .readers.collection import read_all
from .readers.layout import LAYOUTS
from .readers.numerals import DECIMALS
from .readers.text import DELIMITERS

_SHOWN = 12  # The table shows this many rows.
_COLUMNS: dict[str, Any] = {"metavar": "COLUMN", "multiple": True}
_LAYOUTS = {
    "long": 'labels in "{alternative_column}", samples in "{value_column}"',
    "wide": "an alternative in each column",
    "rows": "an alternative in each row",
    "summary": 'labels in "{alternative_column}", and the totals in "{value_column}"',
    "counts": 'labels in "{alternative_column}", and the counts in "{value_column}"',
    "files": 'an alternative in each, and its samples in "{value_column}"',
}


@click.command()
@click.argument("file", nargs=-1, required=True)
@click.option(
    "--cost", type=float, required=True, help="The cost of one run, in the samples' unit."
)
@click.option("--standard", type=STANDARD, help="What a known fallback is worth. By default, none.")
@click.option("--minimize", is_flag=True, help="Smaller values are better.")
@click.option("--sigma", type=float, help="The standard deviation of a sample, if it is known.")
@click.option("--batch", type=click.IntRange(1, 100_000), default=1, help="Plan this many runs.")
@click.option(
    "--average",
    type=click.IntRange(1),
    metavar="M",
    help="Take the mean of each M samples in turn. By default, if they are serially correlated.",
)
@click.option(
    "--paired/--independent",
    default=None,
    help="Whether runs share their random numbers. By default, if the file shows that clearly.",
)
@click.option("--pair-by", **_COLUMNS, help="The column that says which run a sample is from.")
@click.option("--alternative", **_COLUMNS, help="The labels' column. Repeat it to combine several.")
@click.option("--value", **_COLUMNS, help="The samples' column. Repeat it if there are several.")
@click.option(
    "--where", metavar="COLUMN=VALUE", multiple=True, help="Keep only such rows. Repeatable."
)
@click.option("--success", metavar="WORD", help="The outcome that counts as 1. Any other is 0.")
@click.option("--layout", type=click.Choice(LAYOUTS), help="How the samples are laid out.")
@click.option(
    "--sheet", multiple=True, help="A sheet, by name. Several are read as several files are."
)
@click.option("--range", "area", metavar="A1:C11", help="Read only these cells.")
@click.option("--header/--no-header", default=None, help="Whether the columns have names.")
@click.option("--delimiter", type=click.Choice(list(DELIMITERS)))
@click.option("--decimal", type=click.Choice(list(DECIMALS)), help="The decimal mark.")
@click.option("--encoding", help="Such as utf-8 or cp1250.")
@plot_option
@json_option
def advise(
    file: tuple[str, ...],
    cost: float,
    standard: float | None,
    minimize: bool,
    sigma: float | None,
    batch: int,
    average: int | None,
    paired: bool | None,
    plot: Path | None,
    as_json: bool,
    **hints: Any,
) -> None:
    """Say whether to stop or what to sample next, from the samples in FILE (- for standard input).

    A file is text or an Excel workbook, and may hold one alternative or all. Its form is detected.
    Where that is in doubt, a message names the option to give. A COLUMN is a name, or a number.
    """
    number("--cost", cost, above=0)
    if sigma is not None:
        number("--sigma", sigma, above=0)
    if hints["pair_by"]:
        if paired is False:
            raise ValueError("--pair-by does not go with --independent")
        paired = True
    paths = _expanded(file) if os.name == "nt" else tuple(map(os.path.expanduser, file))
    refuse_overwriting(plot, *paths)
    results = read_all(paths, **hints, has_sigma=sigma is not None)
    goal = {"standard": standard, "minimize": minimize}
    results, model = fit(results, sigma, paired, average, cost, **goal)
    advice = advice_on(results, model, batch, **goal)
    if plot:
        with figure_file(plot) as ax:
            plots.alternatives(
                model.selector.beliefs,
                labels=results.labels,
                standard=standard,
                minimize=minimize,
                ax=ax,
            )
    if as_json:
        print_json(advice)
        return
    pairs_by = results.reading["run_column"] if advice["paired"] else None
    reading = *_reading_in_words(results.reading, pairs_by), *_model_in_words(advice, paired)
    goal_line = "Lower is better." if minimize else "Higher is better; if lower is, add --minimize."
    for line in (*reading, goal_line, "", *_advice_in_words(advice, model.needed), ""):
        click.echo(printable(line))
    _print_alternatives(advice["alternatives"], minimize)


def _expanded(names: tuple[str, ...]) -> tuple[str, ...]:
    """Return what a Unix shell would have done with * and ?, which no name on Windows can hold."""
    patterns = (os.path.expanduser(name).replace("[", "[[]") for name in names)
    matches = (sorted(glob.glob(pattern)) for pattern in patterns)
    return tuple(
        path for name, found in zip(names, matches, strict=True) for path in found or [name]
    )


def _model_in_words(advice: dict[str, Any], asked: bool | None) -> list[str]:
    if advice["model"] == "binary":
        return [
            "The outcomes are 0 or 1, so their chances have Beta beliefs, from a uniform prior."
        ]
    if not advice["paired"]:
        return []
    column = advice["reading"]["run_column"]
    how = (
        f'by "{column}"'
        if column
        else "by column"
        if advice["reading"]["layout"] == "rows"
        else "by row"
    )
    why = "" if asked else ", as they clearly move together; --independent overrides that"
    return [f"The runs are paired {how}{why}."]


def _reading_in_words(reading: dict[str, Any], pairs_by: str | None) -> list[str]:
    form = [reading["encoding"], f"{reading['delimiter']}-separated"]
    form = form if reading["sheet"] is None else [f'Excel, sheet "{reading["sheet"]}"']
    form.append(f"decimal {reading['decimal']}")
    if reading["title_rows"]:
        form.append(_counted(reading["title_rows"], "title row"))
    form.append("a header" if reading["header"] else "no header")
    layout = _LAYOUTS[reading["layout"]].format(**reading)
    if unused := [name for name in reading["ignored_columns"] if name != pairs_by]:
        layout += f"; not used: {', '.join(unused[:12])}"
    source = f" from {reading['files']} files" if reading["files"] > 1 else ""
    counts = _counted(reading["samples"], "sample"), _counted(reading["skipped_cells"], "cell")
    return [
        f"Read {counts[0]}{source} and skipped {counts[1]} with no value or no label.",
        f"Format: {', '.join(form)}.",
        f"Layout: {reading['layout']}, with {layout}.",
        *reading["notes"],
    ]


def _advice_in_words(advice: dict[str, Any], needed: int) -> list[str]:
    leader = "the standard" if advice["best"] is None else f'"{advice["best"]}"'
    if advice["stop"]:
        lines = [f"Stop, and choose {leader}. More runs are not worth their cost."]
    else:
        lines = [f'Sample on: run "{advice["next"]}" next.']
    if (runs := sum(advice["plan"].values())) > 1:
        parts = (f'{times} of "{label}"' for label, times in advice["plan"].items())
        lines.append(f"The next {runs} runs: {', '.join(parts)}.")
    if advice["too_few_samples"]:
        samples = _counted(needed * advice["average"], "sample")
        if needed == 4:  # Four samples give the variance a finite mean.
            samples += f" (or {advice['average']:,}, with --sigma)"
        lines.append(f"Each alternative needs {samples} before stopping can be judged.")
    chance = advice["probability_best"]
    odds = "" if math.isnan(chance) else f", and is the best with probability {chance:.3f}"
    lines.append(f"The leader is {leader}{odds}.")
    if not math.isnan(advice["expected_loss"]):
        lines.append(
            f"The expected loss from stopping now is {amount(advice['expected_loss'], 3)}."
        )
    return lines + advice["cautions"]


def _print_alternatives(alternatives: list[dict[str, Any]], minimize: bool) -> None:
    ranked = sorted(alternatives, key=lambda a: (not a["n"], a["mean"] * (1 if minimize else -1)))
    rows = [["alternative", "n", "mean", "sd", "P(best)"]]
    for a in ranked[:_SHOWN]:
        cells = amount(a["mean"], 6), amount(a["sd"], 3), f"{a['probability_best']:.3f}"
        rows.append([a["label"], f"{a['n']:,}", *(cell.replace("nan", "-") for cell in cells)])
    print_table(rows)
    if len(ranked) > _SHOWN:
        click.echo(f"... and {len(ranked) - _SHOWN:,} more; --json lists them all.")


def _counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
