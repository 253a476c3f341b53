"""The commands that make and describe tables."""

import contextlib
import dataclasses
import threading
from pathlib import Path
from typing import Any

import click
import numpy as np

from .._entry_points import ACCURACIES, METHODS, load, solve
from .._problems.standardized import TABLED
from .._support.files import replacing, require_writable
from .._support.progress import progress_bar
from .._support.threads import parallel_map
from .._table.scheme import CORRECTIONS, WEIGHTS, Scheme
from .._table.shipped import SHIPPED
from .._table.stored import StoredTable
from .._table.whole_table import WholeSampleTable
from . import solutions
from .output import UserPath, json_option, print_json, printable

# The other tables take this many times the work of the papers' two, for the progress bar.
_LARGE_WORK = 20


@click.command()
@click.argument("names", metavar="[TABLE]...", nargs=-1, type=click.Choice(SHIPPED))
@click.option(
    "--out",
    type=UserPath(file_okay=False, path_type=Path),
    help="The folder for the files, which are named after the tables.  [default: tables]",
)
@click.option("--accuracy", type=click.Choice(ACCURACIES), default="standard", show_default=True)
@click.option("--method", type=click.Choice(METHODS), default="trinomial", show_default=True)
@click.option(
    "--s-range",
    type=(float, float),
    metavar="LOW HIGH",
    help="Within 1e-6 to 1e12.  [default: 1e-4 2e9]",
)
@click.option("--grid", type=(int, int), metavar="ROWS COLUMNS", help="The stored grid.")
@click.option("--nodes", type=int, help="The lattice's, in its shortest length.  [default: 18]")
@click.option("--weights", type=click.Choice(WEIGHTS), help="Of a step.  [default: fourth-order]")
@click.option(
    "--correction",
    type=click.Choice([*CORRECTIONS, "none"], case_sensitive=False),
    help="Of the boundary between nodes.  [default: fed-back]",
)
@click.option("--no-extrapolation", is_flag=True, help="Do not extrapolate to dw = 0.")
@json_option
def build(names: tuple[str, ...], out: Path | None, as_json: bool, **options: Any) -> None:
    """Solve each TABLE and write its file: by default undiscounted and discounted, but not
    fallback or whole_samples.

    The scheme of Chick & Gans (2007) is --weights equal --correction chernoff-petkau
    --no-extrapolation. Leave out the last to extrapolate, as Chick & Frazier (2012) do.
    """
    options["scheme"] = _scheme(
        *map(options.pop, ("nodes", "weights", "correction", "no_extrapolation"))
    )
    is_named, out = out is not None, out or Path("tables")
    out.mkdir(parents=True, exist_ok=True)
    require_writable(out)  # Fail now, not after the work, if it is read-only.
    # Solve all before writing any, so that a failure does not leave a mixed set.
    tables = _solve(list(dict.fromkeys(names or TABLED)), options)
    solved = {out / f"{table.info.problem}.h5": table for table in tables}
    for path, table in solved.items():
        if path.exists() and not is_named and _recipe(load(path)) != _recipe(table):
            raise ValueError(
                f"{path} was made by another recipe, and would be lost; name a folder with --out,"
                f" which may be {out}"
            )
    with contextlib.ExitStack() as stack:  # No file is replaced until all have been written.
        temporaries = [stack.enter_context(replacing(path)) for path in solved]
        for temporary, table in zip(temporaries, tables, strict=True):
            table.save(temporary)
    if as_json:
        print_json({str(path): dataclasses.asdict(table.info) for path, table in solved.items()})
        return
    for path, table in solved.items():
        errors = ", ".join(f"{k} {v:.1e}" for k, v in table.info.error_estimates.items())
        click.echo(f"Wrote {printable(str(path))} (estimated errors: {errors})")


def _recipe(loaded: Any) -> dict[str, Any]:
    """Return how a table was made, without the versions and the errors that it came out with."""
    grids = vars(loaded._grids).values() if isinstance(loaded, StoredTable) else ()
    shapes = [x.shape for x in grids if isinstance(x, np.ndarray)]
    return _description(loaded) | {"shapes": shapes, "versions": None, "error_estimates": None}


def _scheme(
    nodes: int | None, weights: Any, correction: Any, no_extrapolation: bool
) -> Scheme | None:
    if nodes is None and not (weights or correction or no_extrapolation):
        return None
    return Scheme(
        nodes,
        weights=weights or Scheme.weights,
        correction=None if correction == "none" else correction or Scheme.correction,
        extrapolate=not no_extrapolation,
    )


def _solve(names: list[str], options: dict[str, Any]) -> list[Any]:
    layout, lock = "Solving: {percentage:3.0f}%|{bar}| {elapsed}", threading.Lock()
    work = {name: 1 if name in TABLED else _LARGE_WORK for name in names}
    with progress_bar(total=sum(work.values()), bar_format=layout, disable=None) as bar:

        def progress(fraction: float) -> None:
            with lock:
                bar.update(min(fraction, bar.total - bar.n))

        def solve_one(name: str) -> Any:
            return solve(name, progress=lambda done: progress(done * work[name]), **options)

        # A large table shares out its own layers among the threads.
        large = [solve_one(name) for name in names if name not in TABLED]
        return parallel_map(solve_one, [name for name in names if name in TABLED]) + large


@click.command()
@click.argument("table", required=False)
@json_option
def info(table: str | None, as_json: bool) -> None:
    """Describe TABLE: undiscounted, discounted, fallback, whole_samples or a file.

    By default, the first two.
    """
    records = {name: _description(load(name)) for name in ([table] if table else TABLED)}
    if as_json:
        print_json(records[table] if table else records)
        return
    for name, record in records.items():
        click.echo(printable(name))
        for key, value in record.items():
            if value is None and key == "scheme":  # A preset's name says it all.
                continue
            if isinstance(value, dict):
                pairs = (
                    (k, f"{v:.3g}" if isinstance(v, float) else str(v)) for k, v in value.items()
                )
                value = ", ".join(" ".join(pair) for pair in pairs)
            elif isinstance(value, tuple):
                value = "{:g} to {:g}".format(*value)
            click.echo(printable(f"  {key.replace('_', ' '):16} {value}"))


def _description(loaded: Any) -> dict[str, Any]:
    if isinstance(loaded, StoredTable):
        return dataclasses.asdict(loaded.info)
    return solutions.description(loaded)


def load_in_w_and_s(table: str) -> Any:
    """Return what `load` does, for a command that needs answers in the papers' units."""
    if isinstance(loaded := load(table), WholeSampleTable):
        raise ValueError(
            "the table for whole samples has no answers in (w, s); use decide for them"
        )
    return loaded
