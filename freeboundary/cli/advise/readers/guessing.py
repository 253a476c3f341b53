"""Telling the layouts of samples apart. Where two are plausible, this asks."""

import re
from collections import Counter

import numpy as np

from . import summaries
from .columns import COUNTERS, Column, listed, options, question, quoted
from .labelling import candidates, labels_of_two

# With no more rows than this, repeated numbers do not show that a column holds labels.
_FEW_ROWS = 5


def run_columns(rest: list[Column]) -> list[Column]:
    """Return the columns of samples in rows, without any id, setting or statistic."""
    numbers = [c for c in rest if c.is_numeric or not c.cells]
    for stem, count in Counter(c.stem for c in numbers if c.name).most_common(1):
        if count > 1:
            return [c for c in numbers if c.stem == stem]
    return [c for c in numbers if not ((c.name and c.is_counter) or summaries.statistic(c))]


def wide_columns(free: list[Column]) -> list[Column]:
    """Return the columns of samples side by side: not one that sums up the others."""
    numbers = [c for c in free if c.is_numeric or not c.cells]
    plain = [c for c in numbers if not summaries.statistic(c)]
    return [c for c in numbers if not summaries.is_derived(c, plain)]


def likely_samples(numbers: list[Column]) -> list[Column]:
    """Return the candidates for a single column of samples."""
    varying = [c for c in numbers if c.distinct > 1]
    return [c for c in numbers if c.is_named_samples] or varying or numbers


def labels_beside_samples(first: Column, second: Column) -> list[Column]:
    """Return the labels among two columns of numbers, if their names or their contents tell."""
    some = [c for c in (first, second) if c.is_named_labels and c.repeats and c.is_whole]
    if not some and (plain := labels_of_two(first, second)):
        return [plain]
    if not some and first.is_boolean != second.is_boolean:
        some = [a for a, b in [(first, second), (second, first)] if a.is_boolean and not b.repeats]
    return some if len(some) == 1 else []


def guess_kind(
    labels: list[Column],
    values: list[Column],
    free: list[Column],
    columns: list[Column],
    one_of_many: bool,
) -> str:
    """Return "long", "wide", "rows" or "files", from the named columns and the `free` ones."""
    if len(values) > 1:
        return "rows" if labels else "wide"
    numbers = [c for c in free if c.is_numeric]
    if one_of_many and not labels:
        return _of_many(values or likely_samples(numbers), free, columns)
    if labels or values:
        once = all(c.is_unique for c in labels)
        return "rows" if not values and once and _are_runs(run_columns(free)) else "long"
    if len(free) == 2 and (empty := [c for c in free if not c.cells]):
        raise ValueError(f"{empty[0].title} is empty; if it is an alternative, give --layout wide")
    if len(free) == 1:
        _refuse_hidden_labels(free[0], columns)
    if not (texts := [c for c in free if c.cells and not c.is_numeric]):
        return _among_numbers([c for c in wide_columns(free) if c.cells], columns)
    return _beside_texts(texts, numbers, free, columns)


def _beside_texts(
    texts: list[Column], numbers: list[Column], free: list[Column], columns: list[Column]
) -> str:
    if len(numbers) < 2 or candidates(texts) or any(c.is_named_samples for c in numbers):
        return "long"
    rows = len(numbers[0].cells)
    if len(numbers) == 2 and rows > _FEW_ROWS and labels_beside_samples(*numbers):
        return "long"
    labels = next((c for c in texts if c.distinct > 1 or len(c.cells) == 1), None)
    if labels is None:
        return "wide" if are_siblings(numbers) and rows > 2 else "long"
    if labels.is_named_labels and _are_runs(run_columns(free)):
        return "rows"
    _refuse_rows_of_statistics(labels)
    raise _about_unique_labels(labels, numbers, wide_columns(free), columns)


def _about_unique_labels(
    labels: Column, numbers: list[Column], wide: list[Column], columns: list[Column]
) -> ValueError:
    """Return the question for a table in which each row has a label of its own."""
    fitting = {kind: summaries.in_order(kind, numbers) for kind in summaries.PARTS}
    totals = [summaries.reading(kind, some, columns) for kind, some in fitting.items() if some]
    if sum(bool(summaries.statistic(c)) for c in wide) > 1:
        doubt = f"it seems to hold totals, {summaries.lacking(wide)}"
        return question(doubt, totals or list(map(summaries.template, summaries.PARTS)), columns)
    if len(labels.cells) == 2 and len(numbers) > 2 and all(c.is_whole for c in numbers):
        word = quoted(labels.cells[0])
        totals = [(f"--success {word}", "the columns count that outcome and the other")]
    readings = [*totals, *_long_readings(candidates(numbers), numbers, columns)]
    readings.append(("--layout rows", "each row holds an alternative's samples"))
    readings += wide_readings(wide, columns)[:1]
    readings += [(options("--value", [c], columns), "that is a row's one sample") for c in numbers]
    return question(f"no label in {labels.title} comes twice", readings, columns)


def _refuse_rows_of_statistics(labels: Column) -> None:
    named = [summaries.statistic_in(re.split(r"[\W_]+", cell)[-1]) for cell in labels.cells]
    if all(named) and "mean" in named and len(set(named)) > 1:
        raise ValueError(
            f"its rows hold statistics, such as {labels.cells[0]!r:.40}, not samples. Export the"
            " samples; or put each alternative's n, mean and sd in one row"
        )


def _of_many(likely: list[Column], free: list[Column], columns: list[Column]) -> str:
    """Return the layout of one of several files, which is an alternative unless it has labels."""
    repeating = candidates([c for c in free if [c] != likely])
    own = [c for c in repeating if c.is_designed or not c.is_numeric or c.is_named_labels]
    named = [c for c in free if c.is_named_labels and not c.is_numeric and c.distinct > 1]
    own += [c for c in named if c not in own]
    if not own:
        return "files"
    if any(c.is_named_labels and (c.is_whole or not c.is_numeric) for c in own):
        return "long"
    readings = [(options("--alternative", [c], columns), "that names them") for c in own]
    readings.insert(0, ("--layout files", "each file is one"))
    raise question("it is not clear what the alternatives are", readings, columns)


def _refuse_hidden_labels(samples: Column, columns: list[Column]) -> None:
    """Refuse a lone column of samples, if a column that was left out could divide it."""
    for c in columns:
        if c is not samples and not c.is_named_remarks and 1 < c.distinct < len(samples.cells):
            raise ValueError(
                f"{c.title} may hold labels; if so, fill it in on every row and add"
                f" {options('--alternative', [c], columns)}, and if not, add --layout wide"
            )


def _among_numbers(numbers: list[Column], columns: list[Column]) -> str:
    has_header = any(c.name for c in numbers)
    if len(numbers) < 2 or (has_header and are_siblings(numbers)):
        return "wide"
    # Names alone will not do: "control, treatment" is wide.
    if any(c.is_named_labels and c.is_ordered for c in numbers):
        return "long"
    if any(c.is_named_samples or c.name in ("label", "name") for c in numbers):
        return "long"
    varying = [c for c in numbers if c.distinct > 1 or not _stands_apart(c, numbers)]
    if len({c.is_boolean for c in numbers}) > 1 or (len(varying) == 2 and labels_of_two(*varying)):
        return "long"
    if not (suspects := _suspects(numbers)):
        return "wide"
    labels = [c for c in suspects if not c.is_unique and c.distinct > 1]
    readings = _long_readings(labels, varying, columns)
    if not any(c.has_text for c in numbers):
        readings[2:2] = wide_readings(numbers, columns)
    elif all(c.is_unique for c in suspects):  # The rows are numbered, and the last has a word.
        readings[:0] = wide_readings(numbers, columns)[:-1]
    doubt = f"{listed(suspects)} could hold samples, or labels, ids or settings"
    raise question(doubt, readings, columns)


def _suspects(numbers: list[Column]) -> list[Column]:
    """Return the columns that are unlike samples of an alternative, beside the others."""
    fractional = any(c.is_fractional and not c.repeats for c in numbers)
    free_running = not all(c.repeats or c.distinct == 1 for c in numbers)
    suspects = [
        c
        for c in numbers
        if c.is_ordered
        or (fractional and c.is_whole and c.distinct > 1)
        or (free_running and c.is_designed)
        or (c.repeats and (len(numbers) == 2 or c.is_named_labels))
        or c.is_rising
        or _stands_apart(c, numbers)
        or summaries.statistic(c) in ("n", "mean", *summaries.SPREADS)
    ]
    if not any(c.name for c in numbers) and len(numbers) > 5:  # Labels would come first.
        suspects = [c for c in suspects if c is numbers[0]]
    return suspects


def wide_readings(numbers: list[Column], columns: list[Column]) -> list[tuple[str, str]]:
    """Return the options that make alternatives of all these columns, or of the likely ones."""
    suspects = _suspects(numbers)
    readings = [("--layout wide", "each column of numbers is an alternative")]
    if suspects and len(others := [c for c in numbers if c not in suspects]) > 1:
        readings.insert(0, (options("--value", others, columns), "those alone are alternatives"))
    return readings


def _long_readings(
    labels: list[Column], numbers: list[Column], columns: list[Column]
) -> list[tuple[str, str]]:
    """Return options for the likeliest labels, with samples from the right, where results go."""
    sure = [c for c in numbers if c.has_text or (c.is_named_labels and c.is_whole)]
    choices = [sure[:1]] if sure else [[c] for c in labels]
    if len(labels) > 1:
        choices.append(labels)
    ranked = []
    for some in choices:
        rest = [c for c in reversed(numbers) if c not in some and not c.has_text]
        for rank, samples in enumerate([c for c in rest if c not in labels] or rest):
            words = options("--alternative", some, columns), options("--value", [samples], columns)
            ranked.append((rank, " ".join(words)))
    return [(words, "") for _, words in sorted(ranked, key=lambda pair: pair[0])]


def _stands_apart(column: Column, numbers: list[Column]) -> bool:
    """Return whether it is a constant outside the others' range, or whole and far larger."""
    if not (column.distinct == 1 or column.is_whole) or len(column.cells) < 4 or len(numbers) > 50:
        return False
    others = np.concatenate([c.sizes for c in numbers if c is not column])
    low, high, size = np.nanmin(others), np.nanmax(others), np.nanmedian(column.sizes)
    return bool(not low <= size <= high if column.distinct == 1 else size > 3 * max(-low, high, 10))


def are_siblings(columns: list[Column]) -> bool:
    """Return whether the names are like A, B, C or plan 1, plan 2."""
    return len({c.stem for c in columns}) == 1 and all(c.name for c in columns)


def _are_runs(columns: list[Column]) -> bool:
    """Return whether the names are like rep1, rep2."""
    stems = [c.name.rstrip("0123456789 _") for c in columns]
    return len(stems) > 1 and all(stem and COUNTERS.fullmatch(stem) for stem in stems)
