"""The first page of the validation, from the pages of its sections as they stand."""

import re
from collections.abc import Iterable
from pathlib import Path

_VERDICTS = ("agrees", "inconclusive", "differs", "**LOST**")
_INTRODUCTION = """\
# Validation

Of {} comparisons with published and independent figures, {} agree, {} are inconclusive, {} differ
and {} are lost. A row that differs says why, as far as we know. A *lost* row is one that used to
agree, and it makes the command fail.

Two estimates agree if they are within three combined standard errors, plus 1%. If that combined
error is itself over 10%, they are inconclusive instead. Exact figures agree within 1%, or within
the rounding of the printed one, unless a section says otherwise.

`python -m validation` writes these pages and everything in `figures/`, in up to an hour.
`python -m validation --only SECTION` updates one section in place, and this summary with it.
[The papers](papers.md) lists the sources.

| Page | Section | Agree | Inconclusive | Differ |
|---|---|---|---|---|"""


def _counts(page: str) -> list[int]:
    last_cells = re.findall(r"\| ([^|]*) \|$", page, re.M)
    return [sum(cell.startswith(verdict) for cell in last_cells) for verdict in _VERDICTS]


def summary(folder: Path, sections: Iterable[str]) -> str:
    """The counts, a link to each section that has been written, and the papers' errors."""
    paths = (folder / f"{name}.md" for name in sections)
    pages = {path.stem: path.read_text(encoding="utf-8") for path in paths if path.exists()}
    counts = {name: _counts(page) for name, page in pages.items()}
    totals = [sum(column) for column in zip(*counts.values(), strict=True)]
    lines = [_INTRODUCTION.format(sum(totals), *totals)]
    for name, page in pages.items():
        title = page.partition("\n")[0].removeprefix("# ")
        numbers = " | ".join(map(str, counts[name][:3]))
        lines.append(f"| [{title}](validation/{name}.md) | `{name}` | {numbers} |")
    if "errata" in pages:
        lines.append("\n#" + pages["errata"].replace("](../", "](").rstrip())
    return "\n".join(lines) + "\n"
