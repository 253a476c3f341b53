"""Which columns hold what.

long   one sample in each row, beside the label of its alternative
wide   one alternative in each column
rows   one alternative in each row, after its label
"""

import itertools
import re
import unicodedata
from typing import NamedTuple

import numpy as np

from .header import mostly_numbers
from .numerals import is_missing, is_number, is_whole

LAYOUTS = ("long", "wide", "rows")
_SAMPLE = 4000  # Rows that are looked at, in a few blocks through the file.
_COUNTERS = re.compile(
    r"|#|no\.?|nr\.?|id|index|unnamed: 0|date|timestamp"
    r"|(run|rep|repl|replica|replicate|replication|row|col|block|seed|obs|observation|trial|sample"
    r"|iteration|day|week)([ _.-]?(#|no\.?|nr\.?|id|number|index))?"
)
_LABELS = re.compile(
    r"(alt|alternative|design|system|treatment|scenario|variant|option|arm|policy|label|name|config"
    r"|configuration|strategy|candidate|group|variety|genotype|variable)([ _.-]?(id|name|label))?"
)
_ALSO_LABELS = ("day", "week", "sample", "trial", "no")
_REMARKS = re.compile(r"(remark|note|comment|description)s?")
_VALUES = re.compile(r"value|result|output|outcome|response|score|reward")


class Layout(NamedTuple):
    """The kind, the column of labels (None if wide), and the columns of samples."""

    kind: str
    labels: int | None
    values: list[int]


class _Column(NamedTuple):
    number: int
    name: str  # Folded, or empty.
    cells: list[str]  # Some of those that are not missing.
    title: str

    @property
    def distinct(self) -> int:
        return len(set(self.cells))

    @property
    def is_whole(self) -> bool:
        return all(map(is_whole, filter(is_number, self.cells)))

    @property
    def is_fractional(self) -> bool:
        fractions = sum(is_number(cell) and not is_whole(cell) for cell in self.cells)
        return 2 * fractions > len(self.cells)

    @property
    def repeats(self) -> bool:
        return 2 <= self.distinct <= len(self.cells) / 2

    @property
    def is_ordered(self) -> bool:
        """Whether its few values come in blocks or in turn, as labels do and samples do not."""
        cells, k = self.cells[: _SAMPLE // 4], self.distinct
        changes = sum(a != b for a, b in itertools.pairwise(self.cells))
        return self.repeats and len(cells) > 5 and (changes < k or cells[k:] == cells[:-k])

    def is_remark(self, rows: int) -> bool:
        """Whether it holds remarks, by its name or by being text that most rows lack."""
        sparse = 0 < len(self.cells) < rows / 2
        return bool(sparse or _REMARKS.fullmatch(self.name)) and not mostly_numbers(self.cells)

    @property
    def is_counter(self) -> bool:
        """Whether it numbers the runs, by its name or by counting up from 0 or 1."""
        head = self.cells[:50]
        counts = any(head == [str(start + i) for i in range(len(head))] for start in (0, 1))
        if not self.name:
            return counts and len(head) > 3
        if _COUNTERS.fullmatch(self.name):
            if not mostly_numbers(self.cells):
                return True
            # "day" could as well be the rival of "night", so its numbers must look the part.
            doubtful = self.name in _ALSO_LABELS and not (counts or self.is_ordered)
            return not (self.is_fractional or doubtful)
        return (
            counts
            and len(head) > 7
            and self.distinct == len(self.cells)
            and not _LABELS.fullmatch(self.name)
        )


def find_layout(
    cells: np.ndarray,
    names: list[str] | None,
    kind: str | None,
    alternative: str | None,
    value: str | None,
) -> Layout:
    """The layout, from what the user said and what the columns look like."""
    columns = _columns(cells, names)
    labels = None if alternative is None else _named("--alternative", alternative, columns)
    values = None if value is None else _named("--value", value, columns)
    if labels is not None and labels is values:
        raise ValueError("--alternative and --value name the same column")
    if (kind == "wide" and (labels or values)) or (kind == "rows" and values):
        raise ValueError(
            f"--layout {kind} does not go with {'--value' if values else '--alternative'}"
        )
    free = [c for c in columns if c is not labels and c is not values]
    free = [c for c in free if not c.is_counter] or free
    fullest = max(len(c.cells) for c in columns)
    free = [c for c in free if not c.is_remark(fullest)]
    if kind is None and len(free) == 2 and (empty := [c for c in free if not c.cells]):
        raise ValueError(f"{empty[0].title} is empty; if it is an alternative, give --layout wide")
    if kind is None and len(free) == 1 and not (labels or values):
        _refuse_hidden_labels([c for c in columns if c is not free[0]], fullest)
    texts = [c for c in free if c.cells and not mostly_numbers(c.cells)]
    numbers = [c for c in free if c.cells and mostly_numbers(c.cells)]
    if kind is None:
        kind = "long" if labels or values else _guess_kind(texts, numbers, names is not None)
    if kind == "wide":
        return Layout(kind, None, [c.number for c in free if c not in texts])
    labels = labels or _label_column(texts, numbers)
    numbers = [c for c in numbers if c is not labels]
    if kind == "rows":
        return Layout(
            kind, labels.number, [c.number for c in columns if c is not labels and c not in texts]
        )
    if values is None:
        varying = [c for c in numbers if c.distinct > 1] or numbers
        values = _only(
            [c for c in numbers if _VALUES.fullmatch(c.name)] or varying, "--value", "samples"
        )
    return Layout(kind, labels.number, [values.number])


def fold(name: str) -> str:
    """A column's name, whatever its case and spaces."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _columns(cells: np.ndarray, names: list[str] | None) -> list[_Column]:
    sample = cells
    if len(cells) > _SAMPLE:
        starts = np.linspace(0, len(cells) - _SAMPLE // 4, 4).astype(int)
        sample = np.concatenate([cells[start : start + _SAMPLE // 4] for start in starts])
    columns = []
    for j, name in enumerate(names or [""] * cells.shape[1]):
        present = [cell for cell in sample[:, j].tolist() if not is_missing(cell)]
        if present or name or (cells[:, j] != "").any():
            columns.append(
                _Column(j, fold(name), present, f"{name!r:.40}" if name else f"column {j + 1}")
            )
    return columns


def _named(option: str, wanted: str, columns: list[_Column]) -> _Column:
    """A column by its name, or else by its number from 1."""
    found = [c for c in columns if c.name == fold(wanted)]
    found = found or [
        c for c in columns if fold(wanted) in (str(c.number + 1), f"column {c.number + 1}")
    ]
    if len(found) != 1:
        cause = "names several columns; give a number" if found else "names no column"
        raise ValueError(f"{option} {wanted!r} {cause}. The columns are: {_list(columns)}")
    return found[0]


def _refuse_hidden_labels(left_out: list[_Column], rows: int) -> None:
    """A lone column of samples is suspect if one that was left out could divide it."""
    for c in left_out:
        if not _REMARKS.fullmatch(c.name) and 1 < c.distinct < rows:
            raise ValueError(
                f"{c.title} may hold labels; if so, fill it in on every row and name it with"
                " --alternative, and if not, give --layout wide"
            )


def _guess_kind(texts: list[_Column], numbers: list[_Column], has_header: bool) -> str:
    if texts:
        unique = all(c.distinct == len(c.cells) for c in texts)
        if unique and len(numbers) > 1 and not any(_VALUES.fullmatch(c.name) for c in numbers):
            if all(
                _COUNTERS.fullmatch(c.name.rstrip("0123456789 _")) and c.name for c in numbers
            ) and _LABELS.fullmatch(texts[0].name):
                return "rows"
            raise ValueError(
                f"no label in {texts[0].title} comes twice; give --layout rows if each row is an"
                " alternative, --layout wide if each column is, or --value for a single column"
            )
        return "long"
    if len(numbers) < 2 or (has_header and _are_siblings(numbers)):
        return "wide"
    # Names alone will not do: "control, treatment" is wide.
    if any(_LABELS.fullmatch(c.name) and c.is_ordered for c in numbers):
        return "long"
    if any(_VALUES.fullmatch(c.name) or c.name in ("label", "name") for c in numbers):
        return "long"
    fractional = any(c.is_fractional and not c.repeats for c in numbers)
    suspects = [
        c for c in numbers if c.is_ordered or (fractional and c.is_whole and c.distinct > 1)
    ]
    if len(numbers) == 2:
        if _labels_of_two(*numbers):
            return "long"
        suspects = suspects or [c for c in numbers if c.repeats]
    elif not has_header and len(numbers) > 5:  # Labels would come first.
        suspects = [c for c in suspects if c is numbers[0]]
    suspects += [c for c in numbers if _LABELS.fullmatch(c.name) and c.repeats]
    if suspects:
        raise ValueError(
            f"{suspects[0].title} could hold labels or samples; name the two columns with"
            " --alternative and --value, or give --layout wide if each column is an alternative."
            f" The columns are: {_list(numbers)}"
        )
    return "wide"


def _labels_of_two(first: _Column, second: _Column) -> _Column | None:
    """Which of two columns of numbers holds labels, if that is plain."""
    if first.is_ordered and len(first.cells) >= 20 and not second.is_ordered:
        return first
    few, many = sorted([first, second], key=lambda c: c.distinct)
    if not few.repeats or 2 * few.distinct > many.distinct or (few is second and many.repeats):
        return None
    coarser = not many.is_whole and (few.is_whole or 3 * few.distinct <= many.distinct)
    return few if coarser or few.is_ordered or 5 * few.distinct <= many.distinct else None


def _are_siblings(columns: list[_Column]) -> bool:
    """Whether the names are like A, B, C or plan 1, plan 2."""
    stems = {re.sub(r"[0-9.,]+|(?<![a-z])[a-w](?![a-z])", "*", c.name) for c in columns}
    return len(stems) == 1


def _label_column(texts: list[_Column], numbers: list[_Column]) -> _Column:
    named = [c for c in (*texts, *numbers) if _LABELS.fullmatch(c.name)]
    varying = [c for c in texts if c.distinct > 1]
    if len(named) == 1 or varying:
        repeated = [c for c in varying if c.distinct < len(c.cells)]
        return _only(named if len(named) == 1 else repeated or varying, "--alternative", "labels")
    numbers = [c for c in numbers if not _VALUES.fullmatch(c.name)]
    if texts and not any(c.is_ordered for c in numbers):
        return _only(texts, "--alternative", "labels")
    if len(numbers) == 2 and not texts and (plain := _labels_of_two(*numbers)):
        return plain
    return _only([*texts, *numbers], "--alternative", "labels")


def _only(candidates: list[_Column], option: str, what: str) -> _Column:
    if not candidates:
        raise ValueError(f"no column seems to hold the {what}; name one with {option}")
    if len(candidates) > 1:
        raise ValueError(
            f"the {what} could be in any of {_list(candidates)}; name one with {option}"
        )
    return candidates[0]


def _list(columns: list[_Column]) -> str:
    return ", ".join(c.title for c in columns[:12]) + (", ..." if len(columns) > 12 else "")
