"""What each column looks like. A name is a hint, which counts only if the content fits it."""

import functools
import itertools
import re
import shlex
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .header import mostly_numbers
from .numerals import as_digit, is_boolean, is_missing, is_number, is_whole, roughly

_SAMPLE = 4000  # This many rows are looked at, in a few blocks through the file.
_MOST_OPTIONS, _MOST_LISTED = 12, 20  # Columns in a suggested command, and in a message.
_MOST_SHOWN, _PER_LINE = 60, 3  # Columns and readings in a question, and columns in a line of it.
_GENERAL = (
    "Name the labels with --alternative, and the samples with --value. --where COLUMN=VALUE keeps",
    "some rows, and --success WORD names the outcome that counts as one.",
)
_SUFFIX = r"([ _.-]?(#|no\.?|nr\.?|num|id|idx|number|index))?"
#: Names of a column that says which random numbers a run had, and of any that numbers the rows.
STREAMS = re.compile(
    r"((random|rng|cv)[ _.-]?)?(seed|fold|split|block|run|rep|repl|replica|replicate|replication"
    rf"|repeat|repetition|resample|state(?<=random.state)){_SUFFIX}"
)
COUNTERS = re.compile(
    rf"|#|no\.?|nr\.?|id|index|unnamed: 0|date|timestamp|{STREAMS.pattern}"
    rf"|(row|col|obs|observation|trial|sample|iter|iteration|episode|day|week){_SUFFIX}"
)
_IDS = re.compile(
    r".+[ _.-](id|no\.?|nr\.?|number)|(uu|gu|u|p|user|visitor|customer|order|job)id"
    r"|patient|subject|participant|customer|visitor"
)
_MOMENT = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([ T][0-9:.]+)?")
_BLOCKS = re.compile(r"instance|problem|data ?set|task|case|site|plot")
_LABELS = re.compile(
    r"(alt|alternative|design|system|treatment|scenario|variant|option|arm|policy|label|name|config"
    r"|configuration|strategy|candidate|group|variety|genotype|variable)([ _.-]?(id|name|label))?"
)
_ALSO_LABELS = ("day", "week", "sample", "trial", "no", "split", "block", "repeat")
_REMARKS = re.compile(r"(remark|note|comment|description)s?")
_VALUES = re.compile(r"value|result|output|outcome|response|score|reward")


@dataclass(frozen=True, eq=False)
class Column:
    """One column, as some of its rows show it. Yes and no have become 1 and 0."""

    number: int
    given: str  # This is the column's name in the file, or "".
    rows: list[str]
    is_boolean: bool

    @functools.cached_property
    def name(self) -> str:
        """The name, folded and without the brackets that some simulators put around it."""
        return fold(self.given).strip("[]")

    @property
    def stem(self) -> str:
        """The name with * for each number and lone letter, which "run 1" and "run 2" share."""
        pattern = r"[0-9.,]+|(?<![a-z])[a-w](?![a-z])"
        return self.name if self.name == "n" else re.sub(pattern, "*", self.name)

    @property
    def title(self) -> str:
        """The column's name or number, as a message shows it."""
        return f"{self.given!r:.40}" if self.given else f"column {self.number + 1}"

    @functools.cached_property
    def cells(self) -> list[str]:
        """The cells that are not missing."""
        return [cell for cell in self.rows if not is_missing(cell)]

    @functools.cached_property
    def distinct(self) -> int:
        """The number of distinct values."""
        return len(set(self.cells))

    @functools.cached_property
    def is_numeric(self) -> bool:
        """Whether most cells are numbers."""
        return mostly_numbers(self.cells)

    @functools.cached_property
    def sizes(self) -> np.ndarray:
        """Each row's number, roughly, or NaN."""
        return np.array([roughly(cell) if is_number(cell) else np.nan for cell in self.rows])

    @functools.cached_property
    def is_whole(self) -> bool:
        """Whether no number has a fraction."""
        return all(map(is_whole, filter(is_number, self.cells)))

    @property
    def is_fractional(self) -> bool:
        """Whether most cells have a fraction."""
        fractions = sum(is_number(cell) and not is_whole(cell) for cell in self.cells)
        return 2 * fractions > len(self.cells)

    @property
    def has_text(self) -> bool:
        """Whether any cell is no number, so that it cannot hold samples."""
        return not all(map(is_number, self.cells))

    @property
    def is_unique(self) -> bool:
        """Whether no value comes twice."""
        return self.distinct == len(self.cells)

    @property
    def repeats(self) -> bool:
        """Whether it has several values, each twice or more on average."""
        return 2 <= self.distinct <= len(self.cells) / 2

    @functools.cached_property
    def _changes(self) -> int:
        return sum(a != b for a, b in itertools.pairwise(self.cells))

    @functools.cached_property
    def is_ordered(self) -> bool:
        """Whether its few values come in blocks or in turn, as labels do and samples do not."""
        cells, k = self.cells[: _SAMPLE // 4], self.distinct
        return self.repeats and len(cells) > 5 and (self._changes < k or cells[k:] == cells[:-k])

    @functools.cached_property
    def is_designed(self) -> bool:
        """Whether its few values look set and not drawn: in order, in stretches, or in balance."""
        if not self.repeats:
            return False
        counts = np.array(list(Counter(self.cells).values()))
        by_chance = counts.sum() - counts @ counts / counts.sum()
        is_balanced = counts.min() >= 0.6 * counts.max()
        return self.is_ordered or self._changes < 0.6 * by_chance or is_balanced

    @property
    def may_be_block(self) -> bool:
        """Whether it holds names or whole numbers of things, some of which come again."""
        is_named = _BLOCKS.fullmatch(self.name) or _IDS.fullmatch(self.name)
        return not self.is_unique and self.distinct > 1 and bool(is_named or not self.is_numeric)

    @property
    def is_rising(self) -> bool:
        """Whether it is whole numbers that only go up, as ids do."""
        sizes = self.sizes[~np.isnan(self.sizes)]
        return self.is_whole and len(sizes) > 5 and bool((np.diff(sizes) > 0).all())

    @property
    def is_named_labels(self) -> bool:
        """Whether its name is one for labels."""
        return _LABELS.fullmatch(self.name) is not None

    @property
    def is_named_samples(self) -> bool:
        """Whether its name is one for samples."""
        return _VALUES.fullmatch(self.name) is not None

    @property
    def is_named_remarks(self) -> bool:
        """Whether its name is one for remarks."""
        return _REMARKS.fullmatch(self.name) is not None

    def is_remark(self, rows: int) -> bool:
        """Return whether it holds remarks, by its name or by being text that most rows lack."""
        return (0 < len(self.cells) < rows / 2 or self.is_named_remarks) and not self.is_numeric

    @functools.cached_property
    def is_counter(self) -> bool:
        """Whether it numbers the runs, by its name, by counting up from 0 or 1, or by dates."""
        head = self.cells[:50]
        counts = any(head == [str(start + i) for i in range(len(head))] for start in (0, 1))
        if not self.name:
            return counts and len(head) > 3
        if self.is_boolean or self.is_named_labels:
            return False
        if len(head) > 3 and self.is_unique and all(map(_MOMENT.fullmatch, head)):
            return True
        if COUNTERS.fullmatch(self.name):
            # "day" could as well be the rival of "night", so its numbers must look the part.
            doubtful = self.name in _ALSO_LABELS and not (counts or self.is_designed)
            return not self.is_numeric or not (self.is_fractional or doubtful)
        if _IDS.fullmatch(self.name) or re.search("[a-z]I[Dd]$", self.given):
            fits = self.is_whole or self.name.endswith("id")
            return fits and not self.repeats and self.distinct > 1
        return counts and len(head) > 7 and self.is_unique

    def determines(self, other: "Column") -> bool:
        """Return whether the other has one value for each of this one's."""
        return len(set(zip(self.rows, other.rows, strict=True))) == len(set(self.rows))


def columns_of(cells: np.ndarray, names: list[str] | None) -> list[Column]:
    """Return the columns that have a name or any content."""
    sample = cells
    if len(cells) > _SAMPLE:
        starts = np.linspace(0, len(cells) - _SAMPLE // 4, 4).astype(int)
        sample = np.concatenate([cells[start : start + _SAMPLE // 4] for start in starts])
    columns = []
    for j, name in enumerate(names or [""] * cells.shape[1]):
        rows = sample[:, j].tolist()
        if name or any(rows) or (cells[:, j] != "").any():
            boolean = is_boolean(rows)
            columns.append(Column(j, name, list(map(as_digit, rows)) if boolean else rows, boolean))
    return columns


def named(option: str, wanted: str, columns: list[Column]) -> Column:
    """Return a column by its name, or else by its number from 1."""
    found = _called(wanted, columns) or [
        c for c in columns if fold(wanted) in (str(c.number + 1), f"column {c.number + 1}")
    ]
    if len(found) != 1:
        cause = "names several columns; give a number" if found else "names no column"
        raise ValueError(f"{option} {wanted!r} {cause}. The columns are: {listed(columns)}")
    return found[0]


def options(option: str, some: Sequence[Column], columns: list[Column]) -> str:
    """Return the exact words that name `some`, one after another."""

    def word(c: Column) -> str:
        plain = c.given.isprintable() and 0 < len(c.given) <= 60 and not c.given.startswith("-")
        if plain and _called(c.given, columns) == [c]:
            return quoted(c.given)
        number = str(c.number + 1)
        return quoted(f"column {number}") if _called(number, columns) else number

    return " ".join(first_few((f"{option} {word(c)}" for c in some), _MOST_OPTIONS))


def quoted(word: str) -> str:
    """Return a word as this platform's shell takes it. cmd.exe knows only double quotes."""
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:/=-]+", word) else '"' + word.replace('"', '""') + '"'


def first_few(texts: Iterable[str], most: int) -> list[str]:
    """Return the first `most`, and "..." if there are more."""
    shown = list(itertools.islice(texts, most + 1))
    return shown if len(shown) <= most else [*shown[:most], "..."]


class Question(ValueError):
    """An error for a file that can be read in several ways. Its message has several lines."""


def question(doubt: str, readings: Sequence[tuple[str, str]], columns: list[Column]) -> Question:
    """Return a question with the options for the likeliest readings, and when each is right."""
    each = (f"{c.title} (such as {next(iter(c.cells), '')!r:.24})" for c in columns)
    examples = first_few(each, _MOST_SHOWN)
    rows = (examples[i : i + _PER_LINE] for i in range(0, len(examples), _PER_LINE))
    lines = [f"{doubt}.", "The columns are:", *(f"  {', '.join(row)}" for row in rows), *_GENERAL]
    if readings := [*_as_rows(readings, columns), *readings][:_MOST_SHOWN]:
        lines.append("Add one of:" if len(readings) > 1 else "Add:")
        lines += [f"  {option}{f' if {when}' if when else ''}" for option, when in readings]
    return Question("\n".join(lines))


def _as_rows(readings: Sequence[tuple[str, str]], columns: list[Column]) -> list[tuple[str, str]]:
    """Return the reading of numbered columns as repeats, unless it is offered already."""
    stems = Counter(c.stem for c in columns if c.is_numeric and re.search("[0-9]", c.name))
    if max(stems.values(), default=0) < 2 or any("--layout rows" in x for x, _ in readings):
        return []
    labels = [c for c in columns if c.is_unique and c.cells and not c.is_numeric]
    words = (f"{options('--alternative', [c], columns)} --layout rows" for c in labels)
    return [(x, "the numbered columns are its repeats") for x in words]


def listed(columns: Sequence[Column]) -> str:
    """Return the columns' titles, as a list for a message."""
    return ", ".join(first_few((c.title for c in columns), _MOST_LISTED))


def fold(name: str) -> str:
    """Return a column's name, whatever its case and spaces."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _called(name: str, columns: list[Column]) -> list[Column]:
    return [c for c in columns if c.given and fold(c.given) == fold(name)]
