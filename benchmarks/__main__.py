"""Run the benchmarks, and rewrite their sections of docs/performance.md."""

import platform
import re
import sys
import time
from importlib.metadata import version
from pathlib import Path

import click

from freeboundary._support.threads import cores

from . import (
    drivers,
    fallback,
    heuristics,
    libraries,
    machinery,
    procedures,
    put,
    schemes,
    sizes,
    solutions,
    tables,
    units,
    whole_samples,
)

SECTIONS = {
    module.__name__.rpartition(".")[2]: module
    for module in (
        tables,
        fallback,
        whole_samples,
        schemes,
        put,
        libraries,
        units,
        solutions,
        procedures,
        drivers,
        sizes,
        machinery,
        heuristics,
    )
}


def _introduction(body: str) -> str:
    versions = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba"))
    minutes = sum(map(int, re.findall(r"took (\d+) s\.$", body, re.M))) / 60
    return (
        f"`python -m benchmarks` writes this page, which took {minutes:.0f} minutes. Times are the"
        f" best of a few, and vary with the machine. This one has {cores()} {platform.machine()}"
        f" cores, Python {platform.python_version()}, {versions}."
    )


@click.command()
@click.argument("only", nargs=-1, type=click.Choice(list(SECTIONS)))
def main(only: tuple[str, ...]) -> None:
    """Measure everything, or ONLY some sections. The exit status is 1 if a target is missed."""
    lines = []
    page, missed = Path(__file__).parents[1] / "docs" / "performance.md", False
    sections = dict(part.split("\n\n", 1) for part in page.read_text("utf-8").split("\n## ")[1:])
    for name, module in SECTIONS.items():
        title = module.__doc__.rstrip(".")
        if name in only or not only:
            began, rows = time.monotonic(), ["| | Measured | Target |", "|---|---|---|"]
            for result in module.measure():
                miss = result.met is not None and not result.met
                missed |= miss
                target = f"{result.target} **missed**" if miss else result.target
                rows.append(f"| {result.what} | {result.measured} | {target} |")
                click.echo(rows[-1])
            seconds = time.monotonic() - began
            rows.append(f"\n`python -m benchmarks {name}` took {seconds:.0f} s.")
            sections[title] = "\n".join(rows)
        lines.append(f"\n## {title}\n\n{sections.get(title, '').strip()}")
    body = "\n".join(lines)
    page.write_text(f"# Performance\n\n{_introduction(body)}\n{body}\n", encoding="utf-8")
    sys.exit(missed)


if __name__ == "__main__":
    main()
