"""The commands that make, describe and export tables."""

import csv
import dataclasses
import math
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import click
import numpy as np
from tqdm import tqdm

from .._entry_points import ACCURACIES, METHODS, load, solve
from .._problems.standardized import TABLED
from .._support.arguments import Array, variance
from .._support.files import replacing
from .._support.threads import parallel_map
from .._table.table import Table
from . import solutions
from .output import FILE, json_option, print_json, printable

_COLUMNS = ("s", "w", "boundary", "value", "premium", "expected_samples", "pcs")
_S_GRID = "1e-4:1e9:131"
_MAX_EXPORT = 10_000_000


@click.command()
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="tables",
    show_default=True,
    help="The folder for undiscounted.h5 and discounted.h5.",
)
@click.option("--accuracy", type=click.Choice(ACCURACIES), default="standard", show_default=True)
@click.option("--method", type=click.Choice(METHODS), default="trinomial", show_default=True)
@json_option
def build(out: Path, accuracy: str, method: str, as_json: bool) -> None:
    """Solve both standardized problems and write their tables."""
    out.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=out).close()  # Fail now, not after the work, if it is read-only.
    # Solve both before writing either, so that a failure does not leave a mixed pair.
    solved = dict(
        zip((out / f"{name}.h5" for name in TABLED), _solve(accuracy, method), strict=True)
    )
    for path, table in solved.items():
        table.save(path)
    if as_json:
        print_json({str(path): dataclasses.asdict(table.info) for path, table in solved.items()})
        return
    for path, table in solved.items():
        errors = ", ".join(f"{k} {v:.1e}" for k, v in table.info.error_estimates.items())
        click.echo(f"Wrote {printable(str(path))} (estimated errors: {errors})")


def _solve(accuracy: str, method: str) -> list[Table]:
    layout, lock = "Solving: {percentage:3.0f}%|{bar}| {elapsed}", threading.Lock()
    with tqdm(total=len(TABLED), bar_format=layout, disable=None) as bar:

        def progress(fraction: float) -> None:
            with lock:
                bar.update(min(fraction, len(TABLED) - bar.n))

        options: dict[str, Any] = {"accuracy": accuracy, "method": method, "progress": progress}
        return parallel_map(lambda name: solve(name, **options), TABLED)


@click.command()
@click.argument("table", required=False)
@json_option
def info(table: str | None, as_json: bool) -> None:
    """Describe TABLE: undiscounted, discounted or a file. By default, both shipped tables."""
    records = {name: _description(load(name)) for name in ([table] if table else TABLED)}
    if as_json:
        print_json(records[table] if table else records)
        return
    for name, record in records.items():
        click.echo(printable(name))
        for key, value in record.items():
            if isinstance(value, dict):
                pairs = ((k, v if isinstance(v, str) else f"{v:.3g}") for k, v in value.items())
                value = ", ".join(" ".join(pair) for pair in pairs)
            elif isinstance(value, tuple):
                value = "{:g} to {:g}".format(*value)
            click.echo(printable(f"  {key.replace('_', ' '):16} {value}"))


def _description(loaded: Any) -> dict[str, Any]:
    if isinstance(loaded, Table):
        return dataclasses.asdict(loaded.info)
    return solutions.description(loaded)


@click.command()
@click.argument("table")
@click.option(
    "--s",
    "--t",
    "s_grid",
    help="Values of s: A,B,C or FIRST:LAST:COUNT, spaced geometrically; a solution's are spaced"
    f" evenly.  [default: {_S_GRID}, or those that a solution stores]",
)
@click.option(
    "--w",
    "w_grid",
    default="0",
    show_default=True,
    help="Values of w: A,B,C or FIRST:LAST:COUNT, spaced evenly.",
)
@click.option("--relative", is_flag=True, help="Take --w as multiples of the boundary at each s.")
@click.option("--out", type=FILE, help="Write to this file instead of standard output.")
@json_option
def export(
    table: str, s_grid: str | None, w_grid: str, relative: bool, out: Path | None, as_json: bool
) -> None:
    """Write TABLE as CSV, one row for each point of a grid; or a solution's regions."""
    if as_json and out:
        raise ValueError("--json prints to standard output; redirect that instead of using --out")
    columns: Sequence[str]
    rows: Iterable[list[float]]
    if isinstance(loaded := load(table), Table):
        s, w = variance(_grid("--s", s_grid or _S_GRID, True)), _grid("--w", w_grid, False)
        if (points := s.size * w.size) > _MAX_EXPORT:
            raise ValueError(f"the grid has {points:,} points; the limit is {_MAX_EXPORT:,}")
        columns, rows = _COLUMNS, _rows(loaded, s, w, relative)
    elif relative or w_grid != "0":
        raise ValueError(
            "a solution's file holds no reward, so it exports regions, and takes no --w"
        )
    else:
        times = None if s_grid is None else _grid("--s", s_grid, False)
        columns, rows = solutions.regions_table(loaded, times)
    if as_json:
        print_json([dict(zip(columns, row, strict=True)) for row in rows])
    elif out is None:
        _write_csv(sys.stdout, columns, rows)
    else:
        with replacing(out) as temporary, temporary.open("w", newline="") as file:
            _write_csv(file, columns, rows)


def _grid(option: str, text: str, geometric: bool) -> Array:
    try:
        numbers = [float(part) for part in text.split(":" if ":" in text else ",")]
        if not all(map(math.isfinite, numbers)):
            raise ValueError
        if ":" not in text:
            return np.array(numbers)
        first, last, count = numbers
        if count % 1 or not 1 <= count <= _MAX_EXPORT or (geometric and min(first, last) <= 0):
            raise ValueError
    except ValueError:
        ends = ", with positive ends" if geometric else ""
        raise ValueError(
            f"{option} must be A,B,C or FIRST:LAST:COUNT{ends}, not {text!r}"
        ) from None
    return (np.geomspace if geometric else np.linspace)(first, last, int(count))


def _rows(table: Table, s_axis: Array, w_axis: Array, relative: bool) -> Iterator[list[float]]:
    for block in np.array_split(s_axis, min(s_axis.size, 1 + s_axis.size * w_axis.size // 50_000)):
        s, w = (x.ravel() for x in np.meshgrid(block, w_axis, indexing="ij"))
        boundary = table.boundary(s)
        w = w * boundary if relative else w
        fields = [getattr(table, name)(w, s) for name in _COLUMNS[3:]]
        yield from np.column_stack([s, w, boundary, *fields]).tolist()


def _write_csv(file: IO[str], columns: Sequence[str], rows: Iterable[list[float]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(rows)
