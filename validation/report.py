"""The report: published and computed values side by side, with a verdict on each."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure


class Row(NamedTuple):
    """One comparison. `known` says why a disagreement is expected, if it is."""

    what: str
    published: str
    computed: str
    agrees: bool
    known: str = ""
    is_vague: bool = False  # Whether the errors are too large for agreement to mean much.

    @property
    def lost(self) -> bool:
        """Whether it disagrees, and nobody knows why."""
        return not (self.agrees or self.known)

    @property
    def verdict(self) -> str:
        """For the report."""
        if self.agrees:
            return "inconclusive" if self.is_vague else "agrees"
        return f"differs: {self.known}" if self.known else "**LOST**"


class Report:
    """Collects Markdown, and saves figures under `root`. `effort` scales the replications."""

    def __init__(self, root: Path, effort: float) -> None:
        self.root, self.effort = root, effort
        self.blocks: list[str] = []
        self.rows: list[Row] = []

    def heading(self, title: str, text: str = "") -> None:
        """Start the page, or a section of it."""
        level = 2 if self.blocks else 1
        self.blocks += [f"{'#' * level} {title}", *filter(None, [text])]

    def table(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """Figures that have no published counterpart."""
        lines = [header, ["---"] * len(header), *rows]
        self.blocks.append("\n".join(f"| {' | '.join(line)} |" for line in lines))

    def compare(self, rows: Sequence[Row], against: str = "Published") -> None:
        """Figures that have one."""
        self.rows += rows
        cells = [[row.what, row.published, row.computed, row.verdict] for row in rows]
        self.table(["", against, "Computed", "Verdict"], cells)

    @contextlib.contextmanager
    def figure(self, name: str, caption: str, panels: int = 1, **options: Any) -> Iterator[Any]:
        """Give axes to draw on, then save them and show them in the report."""
        size = (7, 4.5) if panels == 1 else (4.6 * panels, 4.2)
        figure = Figure(figsize=size, layout="constrained")
        yield figure.subplots(1, panels, **options)
        (self.root / "figures").mkdir(parents=True, exist_ok=True)
        figure.savefig(self.root / "figures" / f"{name}.png", dpi=100, metadata={"Software": None})
        self.blocks.append(f"![{caption}](../../figures/{name}.png)")


def close(
    what: str,
    published: float,
    computed: float,
    tolerance: float = 0.01,
    *,
    instead: tuple[float, str] | None = None,
) -> Row:
    """Two exact figures. `instead` is the right one and the reason, if the paper's is wrong."""
    known = ""
    if instead and math.isclose(computed, instead[0], rel_tol=1e-3):
        known = instead[1]
    agrees = math.isclose(computed, published, rel_tol=tolerance)
    return Row(what, _digits(published), _digits(computed), agrees, known)


def estimated(
    what: str, published: tuple[float, float], computed: tuple[float, float], known: str = ""
) -> Row:
    """Two estimates with standard errors. They agree within three combined errors, plus 1%."""
    error, size = math.hypot(published[1], computed[1]), abs(published[0])
    agrees = abs(computed[0] - published[0]) <= 3 * error + 0.01 * size
    return Row(
        what, with_error(*published), with_error(*computed), agrees, known, error > size / 10
    )


def claim(what: str, holds: bool, evidence: str, known: str = "") -> Row:
    """Something that a paper says in words, or shows in a figure."""
    return Row(what, "yes", evidence, bool(holds), known)


def with_error(value: float, error: float) -> str:
    """Rounded to suit the error."""
    if not error:
        return _digits(value)
    places = max(0, 1 - math.floor(math.log10(error * 1.001)))
    return f"{value:,.{places}f} ± {error:,.{places}f}"


def _digits(x: float) -> str:
    return f"{x:,.0f}" if abs(x) >= 1e5 else f"{x:,.7g}" if abs(x) >= 1e3 else f"{x:.5g}"
