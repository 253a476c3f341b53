"""The command that certifies tables."""

import sys

import click

from .._building import checking
from .._problems.standardized import TABLED
from .output import json_option, print_json, print_table, printable


@click.command()
@click.argument("table", required=False)
@json_option
def check(table: str | None, as_json: bool) -> None:
    """Test TABLE against a second solver and the invariants. By default, the papers' two.

    The exit status is 1 if a table is worse than it claims.
    """
    records = {}
    for name in [table] if table else TABLED:
        click.echo(f"Checking {printable(name)}...", err=True)
        report = checking.check(name)
        findings = [{**found._asdict(), "passed": found.passed} for found in report.findings]
        records[name] = {"passed": report.passed, "findings": findings}
        if not as_json:
            verdict = "passed" if report.passed else "FAILED"
            own = (f"{f.limit:.1g} ({f.name})" for f in report.findings[:2])
            click.echo(
                f"{printable(name)}: {verdict}, at its own tolerances of {' and '.join(own)}"
            )
            rows = [
                [
                    f"  {f.name}",
                    f"{f.error:.1e}",
                    f"{f.limit:.0e}",
                    f"{f.w:.4g}",
                    f"{f.s:.4g}",
                    "ok" if f.passed else "FAILED",
                ]
                for f in report.findings
            ]
            print_table([["", "worst", "limit", "at w", "at s", ""], *rows])
    passed = all(record["passed"] for record in records.values())
    if as_json:
        print_json(records[table] if table else {"passed": passed, **records})
    sys.exit(0 if passed else 1)
