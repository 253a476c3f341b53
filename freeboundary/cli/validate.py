"""The command that measures the closed forms."""

from pathlib import Path
from typing import Any

import click

from .. import plots
from .._problems.standardized import TABLED
from .._table.table import Table
from .figures import figure_file
from .output import json_option, plot_option, print_json, print_table, printable, refuse_overwriting
from .tables import load_in_w_and_s


@click.command()
@click.argument("table", required=False)
@plot_option
@json_option
def validate(table: str | None, plot: Path | None, as_json: bool) -> None:
    """Measure the published closed forms, and ours, against TABLE. By default, both shipped ones.

    For each piece of a boundary's formula, it prints the largest and the median relative error,
    and the largest fraction of the value at w = 0 that is lost by stopping on that formula.
    --plot draws the error beside that loss.
    """
    from .._building import closed_forms  # It loads Numba.

    refuse_overwriting(plot, table)
    tables = {name: load_in_w_and_s(name) for name in ([table] if table else TABLED)}
    if not all(isinstance(each, Table) for each in tables.values()):
        raise ValueError(
            f"only the undiscounted and the discounted tables have closed forms, not {table}"
        )
    records = {name: closed_forms.validate(each) for name, each in tables.items()}
    if plot:
        with figure_file(plot, rows=len(tables), columns=2) as axes:
            for (left, right), name in zip(axes.reshape(-1, 2), tables, strict=True):
                s_range = records[name]["s_range"]
                plots.approximation_error(tables[name], s_range=s_range, ax=left)
                plots.approximation_loss(tables[name], s_range=s_range, ax=right)
    if as_json:
        print_json(records[table] if table else records)
        return
    for name, record in records.items():
        click.echo(printable(name))
        _print_record(record)


def piece_rows(form: dict[str, Any]) -> list[list[str]]:
    """Return, for each piece, its range, its largest and typical errors, and the reward lost."""
    return [
        [
            f"{piece['low']:.4g} to {piece['high']:.4g}"
            + " (beyond the paper)" * (not piece["tested_by_authors"]),
            f"{piece['largest_error']:+.2%}",
            f"{piece['typical_error']:.2%}",
            f"{piece['largest_loss']:.1e}",
        ]
        for piece in form["pieces"]
    ]


def _print_record(record: dict[str, Any]) -> None:
    for form in record["boundaries"]:
        rows = [[f"    s = {first}", *rest] for first, *rest in piece_rows(form)]
        print_table([[f"  {form['name']}", "largest error", "typical", "reward lost"], *rows])
        if jumps := [f"{jump['jump']:+.2%} at s = {jump['s']:.3g}" for jump in form["jumps"]]:
            click.echo(f"    Jumps: {', '.join(jumps)}")
    value = record["value"]
    click.echo(
        f"  {value['name']}: within {value['largest_error']:.2%} of premium(0, s), at worst at"
        f" s = {value['largest_error_at']:.3g}"
    )
