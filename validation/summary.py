"""The first page of the validation, from the pages of its sections as they stand."""

import re
from collections.abc import Iterable
from pathlib import Path

from freeboundary._support.threads import cores

_VERDICTS = ("agrees", "inconclusive", "differs", "**LOST**")
#: The kinds of comparison, and the headings of their tables. Any other heading is our own check's.
_KINDS = {
    "Published figures and claims": ("Published", "Claim (our reading)"),
    "Independent programs and known answers": ("Other program", "Known"),
    "The package itself, our own limits, and a paper's formula as we read it": (),
}
_INTRODUCTION = """\
# Validation

Three kinds of comparison are counted apart.

| Compared with | Rows | Agree | Inconclusive | Differ | Lost |
|---|---|---|---|---|---|
{}

A row that differs says why, or that the cause is not known. Our own figure for it is on record. A
row is *lost*, and makes the command fail, if it used to agree or that figure moves.

An exact figure agrees only within the rounding of the printed one, unless its row or its section
gives a wider tolerance and the reason. Two estimates agree if they are within three combined
standard errors, plus 1%, and the row says how large a gap that would accept. Of the {} estimates
that agree, {} are sharp to 5%, and {} would accept a gap of over 10%. If the combined error is
itself over 10%, the row is inconclusive instead.

`python -m validation` writes these pages and everything in `figures/`. That took {:.0f} minutes on
{} cores, of which the sections that draw figures took {:.0f}. `--only SECTION` updates one section
in place, and this summary with it. `--record` renews the figures on record.
[The papers](papers.md) lists the sources and their errors.

| Page | Section | Agree | Inconclusive | Differ | Seconds |
|---|---|---|---|---|---|"""


def _counts(page: str) -> list[int]:
    last_cells = re.findall(r"\| ([^|]*) \|$", page, re.M)
    return [sum(cell.startswith(verdict) for cell in last_cells) for verdict in _VERDICTS]


def _by_kind(pages: Iterable[str]) -> str:
    """Return a row of counts for each kind of comparison."""
    tables = dict.fromkeys(_KINDS, "")
    for block in "\n\n".join(pages).split("\n\n"):
        if against := re.match(r"\|  \| ([^|]*) \| Computed \| Verdict \|", block):
            kind = next(kind for kind, some in _KINDS.items() if against[1] in some or not some)
            tables[kind] += block + "\n"
    rows = ([kind, sum(counts := _counts(text)), *counts] for kind, text in tables.items())
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def summary(folder: Path, sections: Iterable[str]) -> str:
    """Return the counts, and a link to each section that has been written."""
    paths = (folder / f"{name}.md" for name in sections)
    pages = {path.stem: path.read_text(encoding="utf-8") for path in paths if path.exists()}
    counts = {name: _counts(page) for name, page in pages.items()}
    gaps = [int(x) for page in pages.values() for x in re.findall(r"\| agrees to (\d+)% \|", page)]
    sharpness = len(gaps), sum(gap <= 5 for gap in gaps), sum(gap > 10 for gap in gaps)
    seconds = {name: int(page.split()[-2]) for name, page in pages.items()}  # It ends with them.
    drawing = sum(seconds[name] for name, page in pages.items() if "![" in page)
    timing = sum(seconds.values()) / 60, cores(), drawing / 60
    lines = [_INTRODUCTION.format(_by_kind(pages.values()), *sharpness, *timing)]
    for name, page in pages.items():
        title = page.partition("\n")[0].removeprefix("# ")
        numbers = " | ".join(map(str, [*counts[name][:3], seconds[name]]))
        lines.append(f"| [{title}](validation/{name}.md) | `{name}` | {numbers} |")
    return "\n".join(lines) + "\n"
