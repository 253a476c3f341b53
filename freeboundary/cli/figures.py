"""The command that draws tables, and the saving of figures for all commands."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from .. import plots
from .._support.files import replacing
from .._table.stored import StoredTable
from .._table.table import Table
from ..plots.style import import_matplotlib
from .output import FILE, printable, refuse_overwriting
from .tables import load_in_w_and_s

_FORMATS = ("png", "pdf", "svg")


@contextlib.contextmanager
def figure_file(path: Path, rows: int = 1, columns: int = 1) -> Iterator[Any]:
    """Give axes to draw on, and then save them."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise ValueError(f"cannot draw {path}: its name must end in .{', .'.join(_FORMATS)}")
    size = 7 * columns, 4.5 * rows
    figure = import_matplotlib("figure").Figure(figsize=size, layout="constrained")
    yield figure.subplots(rows, columns)
    with replacing(path) as temporary:
        figure.savefig(temporary, format=kind, dpi=150)


@click.command()
@click.argument("table", default="undiscounted")
@click.option(
    "--kind",
    type=click.Choice(["region", "error"]),
    default="region",
    show_default=True,
    help="The continuation region with value contours, or the closed forms' error.",
)
@click.option(
    "--s-range", type=(float, float), metavar="LOW HIGH", help="The range of s or t to show."
)
@click.option("--out", type=FILE, help="A .png, .pdf or .svg file.  [default: PROBLEM-KIND.png]")
def plot(table: str, kind: str, s_range: tuple[float, float] | None, out: Path | None) -> None:
    """Draw TABLE: undiscounted, discounted, fallback, or the file of a table or a solution."""
    loaded, options = load_in_w_and_s(table), {"s_range": s_range} if s_range else {}
    if kind == "error" and not isinstance(loaded, Table):
        raise ValueError(
            "--kind error is for the undiscounted or the discounted table; nothing else has closed"
            " forms"
        )
    name = loaded.info.problem if isinstance(loaded, StoredTable) else Path(table).stem
    out = out or Path(f"{name}-{kind}.png")
    refuse_overwriting(out, table)
    with figure_file(out) as ax:
        if kind == "region":
            plots.continuation_region(loaded, ax=ax, **options)
        else:
            plots.approximation_error(loaded, approximations=None, ax=ax, **options)
    click.echo(f"Wrote {printable(str(out))}")
