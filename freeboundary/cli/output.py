"""What the commands share: options, and printing for people and for programs."""

import json
import math
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
from wcwidth import wcswidth

from .._support.labels import JOINERS


class UserPath(click.Path):
    """A path in which ~ is the home folder, as not every shell sees to that."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        return super().convert(os.path.expanduser(value), param, ctx)


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
FILE = UserPath(dir_okay=False, path_type=Path)
plot_option = click.option("--plot", type=FILE, help="Also draw a figure (.png, .pdf or .svg).")


class _FloatOrNone(click.ParamType):
    name = "float|none"

    def convert(self, value: Any, param: Any, ctx: Any) -> float | None:
        return None if str(value).lower() == "none" else click.FLOAT.convert(value, param, ctx)


STANDARD = _FloatOrNone()


def print_json(result: Any) -> None:
    """Print a result as strict JSON."""
    click.echo(as_json_text(result))


def as_json_text(result: Any) -> str:
    """Return strict JSON, in which an infinite or undefined number is null."""
    return json.dumps(_finite(result), indent=2, allow_nan=False)


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print aligned columns: the first to the left, the others to the right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    first, *widths = (max(map(wcswidth, column)) for column in zip(*rows, strict=True))
    for label, *cells in rows:
        padded = label + " " * (first - wcswidth(label))
        click.echo("  ".join([padded, *map(str.rjust, cells, widths)]).rstrip())


def printable(text: str) -> str:
    """Escape control characters, and anything that the terminal's encoding lacks."""
    text = "".join(c if c.isprintable() or c in JOINERS else repr(c)[1:-1] for c in text)
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def amount(x: float, digits: int = 5) -> str:
    """Return a number with thousands marked, and no exponent unless it is very large or small."""
    return f"{x:,.0f}" if 10 ** (digits - 1) <= abs(x) < 1e15 else f"{x:,.{digits}g}"


def computed(x: float, digits: int = 5, scale: float = 0.0) -> str:
    """Return a solver's answer as an `amount`, rounded to `digits` of max(|x|, `scale`)."""
    if 0 < (size := max(abs(x), scale)) < math.inf:
        x = round(x, digits - 1 - math.floor(math.log10(size))) + 0.0
    return amount(x, digits)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def refuse_overwriting(out: Path | None, *inputs: str | None) -> None:
    """Raise if the file to be written is one that the command reads, under any of its names."""
    for name in map(os.path.expanduser, filter(None, inputs)):
        if out and out.exists() and os.path.exists(name) and os.path.samefile(name, out):
            raise ValueError(f"{out} is also read by this command; write to another file")
