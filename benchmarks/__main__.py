"""Run the benchmarks. A run of all of them rewrites docs/performance.md."""

import platform
import sys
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
    solutions,
    tables,
    units,
)

SECTIONS = {
    module.__name__.rpartition(".")[2]: module
    for module in (
        tables,
        fallback,
        schemes,
        put,
        libraries,
        units,
        solutions,
        procedures,
        drivers,
        machinery,
        heuristics,
    )
}


@click.command()
@click.argument("only", nargs=-1, type=click.Choice(list(SECTIONS)))
def main(only: tuple[str, ...]) -> None:
    """Measure everything, or ONLY some sections. The exit status is 1 if a target is missed."""
    versions = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba"))
    lines = [
        "# Performance\n",
        "`python -m benchmarks` writes this page. Times are the best of a few, and vary with the"
        f" machine. This one has {cores()} {platform.machine()} cores, Python"
        f" {platform.python_version()}, {versions}.",
    ]
    missed = False
    for name in only or SECTIONS:
        module = SECTIONS[name]
        lines += [
            f"\n## {module.__doc__.rstrip('.')}\n",
            "| | Measured | Target |",
            "|---|---|---|",
        ]
        for result in module.measure():
            miss = result.met is not None and not result.met
            missed |= miss
            target = f"{result.target} **missed**" if miss else result.target
            lines.append(f"| {result.what} | {result.measured} | {target} |")
            click.echo(lines[-1])
    if not only:
        page = Path(__file__).parents[1] / "docs" / "performance.md"
        page.write_text("\n".join(lines) + "\n", encoding="utf-8")
    sys.exit(missed)


if __name__ == "__main__":
    main()
