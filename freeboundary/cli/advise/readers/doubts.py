"""What a reading leaves out: reasons to ask after all, and reasons for caution."""

import itertools
import re

import numpy as np
from scipy.special import betaincc

from ...._support.arguments import Array
from .body import factorize
from .columns import STREAMS, Column, Question, listed, options, question, quoted
from .layout import Layout
from .numerals import is_missing
from .summaries import SPREADS, statistic, template
from .text import Grid

# An unnamed column with gaps and less than this share of the fullest's cells holds no samples.
_STRAY_SHARE = 0.25
_MATTERS, _UNLIKELY = 0.25, 1e-3  # A share of the variance, and a chance that rules out luck.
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
    gaps = [b.number for a, b in itertools.pairwise(columns) if b.number > a.number + 1]
    strays = [
        c for c in layout.values if _is_stray(c, fullest, c.number >= min(gaps, default=np.inf))
    ]
    if layout.kind == "wide" and strays:
        raise question(f"{listed(strays)} holds only a few stray cells", [], columns)


def _is_stray(column: Column, fullest: int, is_beyond_a_gap: bool) -> bool:
    has_gaps = any(map(is_missing, column.rows[: len(column.cells)]))
    is_aside = is_beyond_a_gap or (has_gaps and not column.given)
    return is_aside and 0 < len(column.cells) <= _STRAY_SHARE * fullest


def mixed_rows(columns: list[Column]) -> Question | None:
    """Return a question if only rows of one kind hold numbers, and a column names the kinds."""
    numbers = [c for c in columns if c.is_numeric and not c.is_counter]
    if not numbers or any(len(c.cells) == len(c.rows) for c in numbers):
        return None
    filled = ~np.isnan(numbers[-1].sizes)
    for c in columns:
        rows = np.array(c.rows)
        kinds = list(dict.fromkeys(rows[filled].tolist()))
        if c.given and c.repeats and len(kinds) == 1 and (np.isin(rows, kinds) == filled).all():
            option = f"--where {quoted(f'{c.given}={kinds[0]}')}"
            reading = option, f"the samples are in {numbers[-1].title}"
            doubt = f"its rows are of several kinds, which {c.title} tells apart"
            return question(doubt, [reading], columns)
    return None


def cautions(unused: list[Column], is_paired: bool) -> list[str]:
    """Return a caution for each unused column that looks like a count, a spread or a block."""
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


def blocks(grid: Grid, unused: list[Column], codes: np.ndarray, values: Array) -> list[str]:
    """Return a caution for each unused column within whose groups the samples are clearly alike.

    The test is a one-way analysis of variance of the deviations from each alternative's mean.
    """
    seen, found = ~np.isnan(values), []
    codes, values = codes[seen], values[seen]
    deviations = values - (np.bincount(codes, values) / np.maximum(np.bincount(codes), 1))[codes]
    for c in (c for c in unused if c.may_be_block and not STREAMS.fullmatch(c.name) and seen.any()):
        # NumPy 2.0 and 2.1 lose long strings if both axes are indexed in one step.
        names, group = factorize(grid.cells[:, c.number][seen])
        between = (np.bincount(group, deviations) ** 2 / np.bincount(group)).sum()
        total, dof = deviations @ deviations, (len(names) - 1, len(values) - len(names))
        if (
            between > _MATTERS * total
            and betaincc(dof[0] / 2, dof[1] / 2, min(between / total, 1)) < _UNLIKELY
        ):
            found.append(
                f"Samples with the same {c.title} are alike, but that column is not used. If it"
                " says which runs belong together, name it with --pair-by."
            )
    return found
