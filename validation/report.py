"""The report: published and computed values side by side, with a verdict on each."""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

Estimate = tuple[float, float]  # A figure and its standard error, which is 0 if it is exact.

#: Our figure has changed if it is further from the recorded one than _ERRORS combined standard
#: errors plus _DRIFT of itself. The last allows for another machine's rounding.
_ERRORS, _DRIFT = 4.0, 1e-5


class Row(NamedTuple):
    """One comparison.

    Attributes
    ----------
    known
        Why it differs, if it is known to. That holds only while `ours` is as it was recorded.
    remark
        What follows the word "agrees": how sharp the comparison is, or why its tolerance is wide.
    is_vague
        Whether the errors are too large for agreement to mean much.
    """

    what: str
    published: str
    computed: str
    agrees: bool
    known: str = ""
    ours: Estimate | None = None
    remark: str = ""
    is_vague: bool = False

    @property
    def lost(self) -> bool:
        """Whether it disagrees, and is not on record as doing so."""
        return not (self.agrees or self.known)

    @property
    def verdict(self) -> str:
        """The last cell of the row."""
        if self.agrees:
            return "inconclusive" if self.is_vague else "agrees" + f" {self.remark}".rstrip()
        return f"differs: {self.known}" if self.known else "**LOST**"

    def held_to(self, recorded: Sequence[float] | None) -> "Row":
        """Return the row, as lost if it has a reason to differ but not the figure on record."""
        if not self.known or (self.agrees and recorded is None):
            return self
        if recorded is not None and self.ours is not None:
            (now, error), (then, its_error) = self.ours, recorded
            if abs(now - then) <= _ERRORS * math.hypot(error, its_error) + _DRIFT * abs(then):
                return self
        was = "no figure" if recorded is None else with_error(*recorded)
        return self._replace(agrees=False, known="", computed=f"{self.computed}; on record, {was}")


class Report:
    """Collects Markdown, and saves figures under `root`. `effort` scales the replications.

    `recorded` has our own figure for each row that may differ, by its heading and its name. With
    None, no row is held to a figure. `found` gathers those of this run.
    """

    def __init__(
        self, root: Path, effort: float, recorded: Mapping[str, Sequence[float]] | None = None
    ) -> None:
        self.root, self.effort, self._recorded, self._title = root, effort, recorded, ""
        self.blocks: list[str] = []
        self.rows: list[Row] = []
        self.found: dict[str, Estimate | None] = {}

    def heading(self, title: str, text: str = "") -> None:
        """Start the page, or a section of it."""
        self._title = title
        level = 2 if self.blocks else 1
        self.blocks += [f"{'#' * level} {title}", *filter(None, [text])]

    def say(self, text: str) -> None:
        """Add a paragraph."""
        self.blocks.append(text)

    def table(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """Figures that have no published counterpart."""
        lines = [header, ["---"] * len(header), *rows]
        self.blocks.append("\n".join(f"| {' | '.join(line)} |" for line in lines))

    def compare(self, rows: Sequence[Row], against: str = "Published") -> None:
        """Add a table of comparisons."""
        keys = [f"{self._title}: {row.what}" for row in rows]
        self.found |= {key: row.ours for key, row in zip(keys, rows, strict=True) if row.known}
        if self._recorded is not None:
            rows = [
                row.held_to(self._recorded.get(key)) for key, row in zip(keys, rows, strict=True)
            ]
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
        figure.savefig(self.root / "figures" / f"{name}.png", dpi=130, metadata={"Software": None})
        self.blocks.append(f"![{caption}](../../figures/{name}.png)")


def printed(
    what: str, text: str, computed: float, wider: tuple[float, str] | None = None, known: str = ""
) -> Row:
    """Compare an exact figure with a printed one, such as "4.44" or "2.035e7", to its last digit.

    `wider` is a relative tolerance, and the reason for it, for when that rounding does not do.
    """
    number = Decimal(text.replace(",", ""))
    gap, rounding = abs(computed - float(number)), 0.5 * 10.0 ** int(number.as_tuple().exponent)
    row = Row(what, text, _digits(computed), gap <= rounding, known, (computed, 0.0))
    if row.agrees or wider is None:
        return row
    tolerance, reason = wider
    agrees = gap <= rounding + tolerance * abs(float(number))
    return row._replace(agrees=agrees, remark=f"within {100 * tolerance:g}%, as {reason}")


def close(
    what: str,
    other: float,
    computed: float,
    wider: tuple[float, str] | None = None,
    known: str = "",
) -> Row:
    """Compare two computed figures to nine digits, or within a `wider` tolerance."""
    return printed(what, f"{other:.8e}", computed, wider, known)._replace(published=_digits(other))


def estimated(what: str, published: Estimate, computed: Estimate, known: str = "") -> Row:
    """Compare two estimates. They agree within three combined standard errors, plus 1%."""
    error, size = math.hypot(published[1], computed[1]), abs(published[0])
    allowed = 3 * error + 0.01 * size
    texts = with_error(*published), with_error(*computed)
    agrees, remark = (
        abs(computed[0] - published[0]) <= allowed,
        f"to {math.ceil(100 * allowed / size)}%",
    )
    return Row(what, *texts, agrees, known, computed, remark, error > size / 10)


def claim(what: str, holds: bool, evidence: str) -> Row:
    """Judge something that a paper says in words, or shows in a figure."""
    return Row(what, "yes", evidence, bool(holds))


def with_error(value: float, error: float) -> str:
    """Rounded to suit the error."""
    if not error:
        return _digits(value)
    places = max(0, 1 - math.floor(math.log10(error * 1.001)))
    return f"{value:,.{places}f} ± {error:,.{places}f}"


def _digits(x: float) -> str:
    return f"{x:,.0f}" if abs(x) >= 1e5 else f"{x:,.7g}" if abs(x) >= 1e3 else f"{x:.6g}"
