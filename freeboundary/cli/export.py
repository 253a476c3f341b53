"""The command that writes a table's values, or a solution's regions, for other programs."""

import csv
import itertools
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import click
import numpy as np

from .._problems.standardized import S_RANGE
from .._support.arguments import Array, variance
from .._support.files import replacing
from .._table.fallback_table import FallbackTable
from .._table.table import Table
from . import solutions
from .output import FILE, as_json_text, json_option, refuse_overwriting
from .tables import load_in_w_and_s

_COLUMNS = ("s", "w", "boundary", "value", "premium", "expected_samples", "pcs")
_S_GRID = "1e-4:1e9:131"
_FALLBACK_COLUMNS = ("s", "fallback", "w", "lower", "upper", "value", "premium")
_FALLBACK_GRID = "1e-3:1e3:7"
_MAX_EXPORT = 10_000_000
_BLOCK = 20_000  # This many points are held as Python's floats at a time.
_WITHOUT_W = ("s", "boundary", "fallback", "lower", "upper")
_ARRAY_ENDINGS = (".mat", ".npz")
#: Endings that name a format which is not written here. Any other ending gets CSV.
_FOREIGN_ENDINGS = """
    .7z .arrow .avro .bz2 .db .doc .docx .dta .feather .fits .geojson .gif .gz .h5 .hdf .hdf5 .he5
    .htm .html .jld .jld2 .jpeg .jpg .jsonl .m .md .msgpack .nc .ndjson .npy .ods .orc .parquet .pdf
    .pickle .pkl .png .pq .pt .rda .rdata .rds .sas7bdat .sav .sql .sqlite .svg .tab .tar .tex .tgz
    .toml .tsv .xls .xlsb .xlsm .xlsx .xml .xz .yaml .yml .zarr .zip .zst
"""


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
@click.option(
    "--fallback",
    "fallbacks",
    help=f"For the fallback's table, values of M, as for --s.  [default: {_FALLBACK_GRID}]",
)
@click.option("--relative", is_flag=True, help="Take --w as multiples of the boundary at each s.")
@click.option(
    "--out", type=FILE, help="Write a .csv, .json, .mat or .npz file instead of printing."
)
@json_option
def export(
    table: str,
    s_grid: str | None,
    w_grid: str,
    fallbacks: str | None,
    relative: bool,
    out: Path | None,
    as_json: bool,
) -> None:
    """Write TABLE on a grid, or a solution's regions.

    CSV and JSON have a row for each point. A .mat or .npz file has `s` and `boundary` as vectors,
    and `w`, `value` and the others as matrices, with a row for each s. The fallback's table has
    an axis for M between those for s and w.
    """
    refuse_overwriting(out, table)
    ending = out.suffix.lower() if out else ""
    if ending in _FOREIGN_ENDINGS.split():
        raise ValueError(f"cannot write {ending} files; end --out in .csv, .json, .mat or .npz")
    if as_json and out and ending != ".json":
        raise ValueError("--json prints to standard output; for a file, end --out in .json")
    columns: Sequence[str]
    rows: Iterable[list[float]]
    shape: tuple[int, ...] = (-1,)
    loaded = load_in_w_and_s(table)
    if fallbacks and not isinstance(loaded, FallbackTable):
        raise ValueError("--fallback is for the fallback's table only")
    if isinstance(loaded, Table | FallbackTable):
        s, w = (
            variance(_grid("--s", s_grid or _default_s(loaded), True)),
            _grid("--w", w_grid, False),
        )
        if isinstance(loaded, Table):
            columns, rows, shape = _COLUMNS, _rows(loaded, s, w, relative), (s.size, w.size)
        else:
            levels = _grid("--fallback", fallbacks or _FALLBACK_GRID, True)
            columns, shape = _FALLBACK_COLUMNS, (s.size, levels.size, w.size)
            rows = _fallback_rows(loaded, s, levels, w, relative)
        if (points := math.prod(shape)) > _MAX_EXPORT:
            raise ValueError(f"the grid has {points:,} points; the limit is {_MAX_EXPORT:,}")
    elif relative or w_grid != "0":
        raise ValueError(
            "a solution's file holds no reward, so it exports regions, and takes no --w"
        )
    else:
        times = None if s_grid is None else _grid("--s", s_grid, False)
        columns, rows = solutions.regions_table(loaded, times)
    if out is not None:
        with replacing(out) as temporary:
            _write(temporary, ending, columns, rows, shape)
    elif as_json:
        _write_json(sys.stdout, columns, rows)
    else:
        _write_csv(sys.stdout, columns, rows)


def _default_s(table: Table | FallbackTable) -> str:
    """Return the default grid of s, which is a table's own range if it has one."""
    low, high = table.info.s_range
    return _S_GRID if (low, high) == S_RANGE else f"{low!r}:{high!r}:131"


def _write(
    path: Path,
    ending: str,
    columns: Sequence[str],
    rows: Iterable[list[float]],
    shape: tuple[int, ...],
) -> None:
    if ending not in _ARRAY_ENDINGS:
        with path.open("w", newline="", encoding="utf-8") as text:
            (_write_json if ending == ".json" else _write_csv)(text, columns, rows)
    else:
        from scipy.io import savemat

        arrays = _arrays(columns, rows, shape)
        with path.open("wb") as binary:
            savemat(binary, arrays, oned_as="column") if ending == ".mat" else np.savez(
                binary, **arrays
            )


def _write_json(file: IO[str], columns: Sequence[str], rows: Iterable[list[float]]) -> None:
    """Write a list of records, a block at a time."""
    records, between = (dict(zip(columns, row, strict=True)) for row in rows), ""
    file.write("[")
    while block := list(itertools.islice(records, _BLOCK)):
        file.write(between + as_json_text(block).removeprefix("[").removesuffix("\n]"))
        between = ","
    file.write("\n]\n")


def _arrays(
    columns: Sequence[str], rows: Iterable[list[float]], shape: tuple[int, ...]
) -> dict[str, Any]:
    """Return each column in the grid's `shape`, less the last axis if it does not vary in w."""
    numbers = np.fromiter(rows, (float, len(columns)), count=math.prod(shape))
    arrays = {name: x.reshape(shape) for name, x in zip(columns, numbers.T, strict=True)}
    if len(shape) > 1:
        arrays |= {name: arrays[name][..., 0] for name in _WITHOUT_W if name in arrays}
    if "fallback" in arrays:
        arrays |= {"s": arrays["s"][:, 0], "fallback": arrays["fallback"][0]}
    return arrays


def _grid(option: str, text: str, geometric: bool) -> Array:
    try:
        numbers = [float(part) for part in text.split(":" if ":" in text else ",")]
        if not all(map(math.isfinite, numbers)):
            raise ValueError
        if ":" not in text:
            return np.array(numbers)
        first, last, count = numbers
        if count % 1 or count < 1 or (geometric and min(first, last) <= 0):
            raise ValueError
    except ValueError:
        ends = ", with positive ends" if geometric else ""
        raise ValueError(
            f"{option} must be A,B,C or FIRST:LAST:COUNT{ends}, not {text!r}"
        ) from None
    if count > _MAX_EXPORT:
        raise ValueError(f"{option} has {count:,.0f} points; the limit is {_MAX_EXPORT:,}")
    return (np.geomspace if geometric else np.linspace)(first, last, int(count))


def _blocks(*axes: Array) -> Iterator[list[Array]]:
    """Yield the coordinates of a grid's points, a block at a time, with the last axis fastest."""
    shape = [len(axis) for axis in axes]
    for start in range(0, size := math.prod(shape), _BLOCK):
        indices = np.unravel_index(np.arange(start, min(start + _BLOCK, size)), shape)
        yield [axis[index] for axis, index in zip(axes, indices, strict=True)]


def _rows(table: Table, s_axis: Array, w_axis: Array, relative: bool) -> Iterator[list[float]]:
    for s, w in _blocks(s_axis, w_axis):
        boundary = table.boundary(s)
        w = w * boundary if relative else w
        fields = [getattr(table, name)(w, s) for name in _COLUMNS[3:]]
        yield from np.column_stack([s, w, boundary, *fields]).tolist()


def _fallback_rows(
    table: FallbackTable, s_axis: Array, levels: Array, w_axis: Array, relative: bool
) -> Iterator[list[float]]:
    """Yield the fallback table's rows. A relative w is a multiple of the bound on its side."""
    for s, fallback, w in _blocks(s_axis, levels, w_axis):
        lower, upper = table.bounds(s, fallback)
        w = w * np.where(w < 0, -lower, upper) if relative else w
        fields = lower, upper, table.value(w, s, fallback), table.premium(w, s, fallback)
        yield from np.column_stack([s, fallback, w, *fields]).tolist()


def _write_csv(file: IO[str], columns: Sequence[str], rows: Iterable[list[float]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(rows)
