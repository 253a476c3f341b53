"""The command that advises on a file of samples."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

import click
import numpy as np

from .. import plots
from .. import procedures as pr
from .._arguments import number
from ..results.layout import LAYOUTS
from ..results.numerals import DECIMALS
from ..results.reading import Results, read_results
from ..results.text import DELIMITERS
from .figures import figure_file
from .output import STANDARD, amount, json_option, plot_option, print_json, print_table, printable

_SHOWN = 12  # Rows of the table.


@click.command()
@click.argument("file")
@click.option(
    "--cost", type=float, required=True, help="The cost of one run, in the samples' unit."
)
@click.option("--standard", type=STANDARD, help="What a known fallback is worth. By default, none.")
@click.option("--minimize", is_flag=True, help="Smaller values are better.")
@click.option("--sigma", type=float, help="The standard deviation of a sample, if it is known.")
@click.option("--batch", type=click.IntRange(1, 100_000), default=1, help="Plan this many runs.")
@click.option("--alternative", metavar="COLUMN", help="The labels' column, by name or number.")
@click.option("--value", metavar="COLUMN", help="The samples' column, by name or number.")
@click.option(
    "--layout",
    type=click.Choice(LAYOUTS),
    help="A sample per row, or an alternative per column or row.",
)
@click.option("--header/--no-header", default=None, help="Whether the columns have names.")
@click.option("--delimiter", type=click.Choice(list(DELIMITERS)))
@click.option("--decimal", type=click.Choice(list(DECIMALS)), help="The decimal mark.")
@click.option("--encoding", help="Such as utf-8 or cp1250.")
@plot_option
@json_option
def advise(
    file: str,
    cost: float,
    standard: float | None,
    minimize: bool,
    sigma: float | None,
    batch: int,
    plot: Path | None,
    as_json: bool,
    **hints: Any,
) -> None:
    """Say whether to stop or what to sample next, from the samples in FILE (- for standard input).

    The file's form is detected. Where it is in doubt, a message names the option to give.
    """
    number("--cost", cost, above=0)
    results = read_results(file, **hints)
    samples = list(results.samples.values())
    beliefs = (
        pr.NormalGammaBeliefs.from_samples(samples)
        if sigma is None
        else pr.NormalBeliefs.from_samples(samples, sigma)
    )
    advice = _advice(results, beliefs, cost, batch, standard=standard, minimize=minimize)
    if plot:
        with figure_file(plot) as ax:
            plots.alternatives(
                beliefs, labels=list(results.samples), standard=standard, minimize=minimize, ax=ax
            )
    if as_json:
        print_json(advice)
        return
    for line in (*_reading_in_words(results.reading), "", *_advice_in_words(advice), ""):
        click.echo(printable(line))
    _print_alternatives(advice["alternatives"], minimize)


def _advice(results: Results, beliefs: Any, cost: float, batch: int, **goal: Any) -> dict[str, Any]:
    labels, selector = list(results.samples), pr.Selector(beliefs, cost=cost, **goal)
    following, best = selector.ask(), selector.best()
    plan = Counter([] if following is None else selector.plan(batch))
    dof = beliefs.dof.min() if beliefs.n.all() else 0
    chances = pr.probability_best(beliefs, **goal) if dof > 0 else np.full(len(labels), np.nan)
    alternatives = [
        {
            "label": label,
            "n": len(x),
            "mean": float(beliefs.mean[i]) if len(x) else math.nan,
            "sd": float((x - x[0]).std(ddof=1)) if len(x) > 1 else math.nan,
            "probability_best": float(chances[i]),
            "planned": plan[i],
        }
        for i, (label, x) in enumerate(results.samples.items())
    ]
    return {
        "stop": following is None,
        "next": None if following is None else labels[following],
        "plan": {labels[i]: runs for i, runs in plan.most_common()},
        "too_few_samples": bool(dof <= 2),
        "best": None if best is None else labels[best],
        "probability_best": float(
            np.maximum(1 - chances.sum(), 0) if best is None else chances[best]
        ),
        "expected_loss": pr.expected_loss(beliefs, **goal) if dof > 1 else math.nan,
        "alternatives": alternatives,
        "reading": results.reading,
    }


def _reading_in_words(reading: dict[str, Any]) -> list[str]:
    form = [
        reading["encoding"],
        f"{reading['delimiter']}-separated",
        f"decimal {reading['decimal']}",
    ]
    form += [_counted(reading["title_rows"], "title row")] * bool(reading["title_rows"])
    form.append("a header" if reading["header"] else "no header")
    layout = {
        "long": 'labels in "{alternative_column}", samples in "{value_column}"',
        "wide": "an alternative in each column",
        "rows": "an alternative in each row",
    }[reading["layout"]].format(**reading)
    if reading["ignored_columns"]:
        layout += f"; not used: {', '.join(reading['ignored_columns'][:12])}"
    counts = _counted(reading["samples"], "sample"), _counted(reading["skipped_cells"], "cell")
    return [
        f"Read {counts[0]} and skipped {counts[1]} with no value or no label.",
        f"Format: {', '.join(form)}.",
        f"Layout: {reading['layout']}, with {layout}.",
        *reading["notes"],
    ]


def _advice_in_words(advice: dict[str, Any]) -> list[str]:
    leader = "the standard" if advice["best"] is None else f'"{advice["best"]}"'
    if advice["stop"]:
        lines = [f"Stop, and choose {leader}. More runs are not worth their cost."]
    else:
        lines = [f'Sample on: run "{advice["next"]}" next.']
    if (runs := sum(advice["plan"].values())) > 1:
        parts = (f'{times} of "{label}"' for label, times in advice["plan"].items())
        lines.append(f"The next {runs} runs: {', '.join(parts)}.")
    if advice["too_few_samples"]:
        lines.append(
            "Each alternative needs 4 samples (or 1, with --sigma) before stopping can be judged."
        )
    chance = advice["probability_best"]
    odds = "" if math.isnan(chance) else f", and is the best with probability {chance:.3f}"
    lines.append(f"The leader is {leader}{odds}.")
    if not math.isnan(advice["expected_loss"]):
        lines.append(
            f"The expected loss from stopping now is {amount(advice['expected_loss'], 3)}."
        )
    return lines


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
    return f"{number:,} {noun}{'s' * (number != 1)}"
