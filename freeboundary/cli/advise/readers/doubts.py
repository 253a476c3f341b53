"""What a reading leaves out: reasons to ask after all, and reasons for caution."""

import re
import shlex

import numpy as np

from ...._support.arguments import Array
from .columns import STREAMS, Column, Question, listed, options, question
from .layout import Layout
from .numerals import is_missing
from .summaries import SPREADS, statistic, template

_STRAY_SHARE = 0.25  # Of the fullest column. An unnamed one with less, and gaps, is not a sample.
_ERROR = re.compile(r"\b(half ?width|ci|error \([0-9.]+ ?%\))")


def refuse_bad_guess(
    layout: Layout, samples: dict[str, Array], unused: list[Column], columns: list[Column]
) -> None:
    """Ask, if a layout that was only guessed gives single samples, or a few stray cells."""
    numbers = [c for c in unused if c.is_numeric and not c.is_counter]
    if layout.kind == "long" and numbers and all(len(x) <= 1 for x in samples.values()):
        readings = [template("summary")] if any(statistic(c) == "n" for c in numbers) else []
        alone = options("--value", layout.values, columns), "that is each one's only sample"
        doubt = f"that leaves one sample each, and does not use {listed(numbers)}"
        raise question(doubt, [*readings, alone], columns)
    fullest = max(len(c.cells) for c in layout.values)
    strays = [c for c in layout.values if _is_stray(c, fullest)]
    if layout.kind == "wide" and strays:
        raise question(f"{listed(strays)} holds only a few stray cells", [], columns)


def _is_stray(column: Column, fullest: int) -> bool:
    has_gaps = any(map(is_missing, column.rows[: len(column.cells)]))
    return not column.given and has_gaps and len(column.cells) <= _STRAY_SHARE * fullest


def mixed_rows(columns: list[Column]) -> Question | None:
    """A question, if numbers stand only in the rows of some kinds, which a column of text names."""
    numbers = [c for c in columns if c.is_numeric and not c.is_counter]
    if not numbers or any(len(c.cells) == len(c.rows) for c in numbers):
        return None
    filled = ~np.isnan(numbers[-1].sizes)
    for c in columns:
        rows = np.array(c.rows)
        kinds = list(dict.fromkeys(rows[filled].tolist()))
        if c.given and c.repeats and len(kinds) == 1 and (np.isin(rows, kinds) == filled).all():
            option = f"--where {shlex.quote(f'{c.given}={kinds[0]}')}"
            reading = option, f"the samples are in {numbers[-1].title}"
            doubt = f"its rows are of several kinds, which {c.title} tells apart"
            return question(doubt, [reading], columns)
    return None


def cautions(unused: list[Column], is_paired: bool) -> list[str]:
    """For each column that would change the answer if it were what it looks like."""
    found = []
    for c in unused:
        if statistic(c) == "n" and c.is_whole and c.cells and not c.is_counter:
            found.append(f"{c.title} looks like a count, but is not used: each row is one sample.")
        elif statistic(c) in SPREADS or (c.is_numeric and _ERROR.search(c.name)):
            found.append(f"{c.title} looks like a spread, but is not used: each row is one sample.")
        elif STREAMS.fullmatch(c.name) and c.repeats and not is_paired:
            found.append(
                f"{c.title} looks like a block, but is not used. If samples within one are alike,"
                " the probabilities are too sure; --pair-by averages them."
            )
    return found
