"""Files that hold statistics in place of samples: n, mean and sd, or trials and successes."""

import re
from collections.abc import Callable

import numpy as np

from ...._support.arguments import Array
from .columns import Column, listed, options, question
from .numerals import is_number, places, roughly
from .text import Grid

#: A statistic, and the words in a column's name that suggest it. The first match counts.
_WORDS = {
    "se": r"se|sem|stderr|(std|st|standard) err(or)?",
    "sd": r"sd|std|stdev|stddev|sigma|(st|standard) dev(iation)?",
    "variance": r"var|variance",
    "mean": r"mean|avg|average",
    "other": r"rate|ratio|pct|percent|%|min|max|minimum|maximum|median|sum"
    r"|ci|half ?width|margin|lower|upper",
    "failures": r"failures?|fails?|failed|losses",
    "successes": r"success(es)?|conversions?|converted|clicks|wins|events|purchases|orders|hits"
    r"|sign ?ups|responders|passed|opens",
    "n": r"n|count|size|samples|runs|reps|replications|replicates|n?obs|observations|trials|total"
    r"|rounds|repetitions|visitors|visits|users|impressions|sessions|views|sent|attempts|exposures|patients|games",
}
SPREADS = ("sd", "se", "variance")
#: These words name a spread that is none of the `SPREADS`, such as half a confidence interval.
_INTERVAL = re.compile(
    r"±|(?<![a-z])(half ?width|ci|conf(idence)?|interval|margin|moe|err(or)?|iqr|range|mad)"
    r"(?![a-z])"
)
_MOST_STATISTICS = 50  # A table with more rows is no list of statistics.
#: The statistics that each layout needs, in the order in which --value names them.
PARTS = {"summary": ("n", "mean", "sd"), "counts": ("trials", "successes")}


def statistic(column: Column) -> str:
    """Return what the column's name says that it holds, or nothing."""
    has_numbers = any(map(is_number, column.cells)) or not column.cells
    return statistic_in(column.given) if has_numbers else ""


def statistic_in(name: str) -> str:
    """Return the statistic that a name suggests, or nothing."""
    words = _words(name)
    found = (name for name, some in _WORDS.items() if re.search(rf"(?<!\S)({some})(?!\S)", words))
    return next(found, "")


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    return " ".join(re.findall(r"[^\W_]+|[%±]", spaced))


def recognize(free: list[Column], sd_optional: bool) -> tuple[str, list[list[Column]]] | None:
    """Return (a layout that the columns fit, the candidates for each of its `PARTS`), or None."""

    def having(*names: str, whole: bool = False) -> list[Column]:
        some = (c for c in free if statistic(c) in names and not (whole and c.is_boolean))
        return [c for c in some if not whole or all(map(_may_be_whole, c.cells))]

    n, successes = having("n", whole=True), having("successes", whole=True)
    spreads = [some for some in map(having, SPREADS) if some]
    if n and having("mean") and (spreads or sd_optional):
        return "summary", [n, having("mean"), *spreads[:1]]
    if successes and (trials := n or having("failures", whole=True)):
        return "counts", [trials, successes]
    return None


def parts(kind: str, free: list[Column], columns: list[Column], sd_optional: bool) -> list[Column]:
    """Return the columns for a layout's `PARTS`, if their names leave no doubt."""
    found = recognize(free, sd_optional)
    some = found[1] if found and found[0] == kind else []
    if some and all(len(each) == 1 for each in some):
        return [each[0] for each in some]
    numbers = [c for c in free if c.is_numeric]
    if some:
        ways = max(map(len, some))
        guesses = [[each[min(j, len(each) - 1)] for each in some] for j in range(ways)]
    else:
        guesses = [in_order(kind, numbers)]
    readings = [reading(kind, guess, columns) for guess in guesses if guess]
    doubt = f"it is not clear which columns hold the {', '.join(PARTS[kind])}"
    raise question(doubt, [*readings, template(kind)], columns)


def lacking(columns: list[Column]) -> str:
    """Return what keeps these from being totals."""
    found = {"sd" if statistic(c) in SPREADS else statistic(c) for c in columns}
    if len(missing := set(PARTS["summary"]) - found) == 1:
        remedy = "add one, or give --sigma" if missing == {"sd"} else "add one"
        return f"and lacks only a column for {missing.pop()}; {remedy}"
    return "which need n, a mean and an sd, or trials and successes"


def template(kind: str) -> tuple[str, str]:
    """Return the options for a layout whose columns the user must name."""
    values = " ".join(f"--value {part.upper()}" for part in PARTS[kind])
    return f"--layout {kind} {values}", "there are such columns, with their names for the capitals"


def in_order(kind: str, numbers: list[Column]) -> list[Column]:
    """Return the columns that would be a layout's `PARTS` by content alone, or none."""
    whole = [c for c in numbers if all(map(_may_be_whole, c.cells))]
    if len(numbers) != len(PARTS[kind]) or not whole or "other" in map(statistic, numbers):
        return []
    if kind == "counts":
        pair = sorted(whole, key=lambda c: -np.nansum(c.sizes))
        return pair if len(pair) == 2 and not (pair[1].sizes > pair[0].sizes).any() else []
    some = [whole[0], *(c for c in numbers if c is not whole[0])]
    return [] if _is_interval(some[-1]) else some


def _is_interval(column: Column) -> bool:
    return statistic(column) not in SPREADS and _INTERVAL.search(_words(column.given)) is not None


def measured(kind: str, values: list[Column]) -> list[Column]:
    """Return those of a layout's columns of numbers that are in the samples' unit."""
    if kind not in PARTS:
        return values
    return [c for c in values[1:] if kind == "summary" and statistic(c) != "variance"]


def refuse_transposed(grid: Grid) -> None:
    """Refuse a table whose first column names statistics, with an alternative in each other one."""
    rows = grid.cells[: _MOST_STATISTICS + 1].tolist()
    names = [first for first, *rest in rows if first and any(map(is_number, rest))]
    found = {statistic_in(name): name for name in names if statistic_in(name)}
    are_totals = {"n", "successes"} <= set(found) or {"failures", "successes"} <= set(found)
    are_totals |= "mean" in found and not set(found).isdisjoint(("n", *SPREADS))
    is_mostly = 2 * sum(map(bool, map(statistic_in, names))) >= len(names) == len(set(names))
    # Among samples, such rows come last.
    if (
        are_totals
        and is_mostly
        and any(map(statistic_in, names[:2]))
        and len(rows) <= _MOST_STATISTICS
    ):
        raise ValueError(
            f"its rows hold statistics, such as {next(iter(found.values()))!r:.40}; transpose it,"
            " so that each alternative has one row"
        )


def reading(kind: str, some: list[Column], columns: list[Column]) -> tuple[str, str]:
    """Return the options for this reading, and when it is right."""
    words = f"--layout {kind} {options('--value', some, columns)}"
    return words, f"{listed(some)} are the {', '.join(PARTS[kind])}"


def totals(kind: str, some: list[Column], values: Array, where: Callable[[int], str]) -> Array:
    """Return each row's n, mean and sum of squared deviations, which is NaN with no spread."""

    def refuse(bad: np.ndarray, column: int, cause: str) -> None:
        if bad.any():
            raise ValueError(f"{where(int(bad.argmax()) * len(some) + column)}: {cause}")

    n: Array = values[:, 0]
    second = mean = values[:, 1]
    empty = np.isnan(values).all(axis=1)
    refuse(~((n >= 0) & (n % 1 == 0) | empty), 0, "a count must be a whole number, 0 or more")
    if kind == "counts":
        refuse(~((second >= 0) & (second % 1 == 0) | empty), 1, "successes must be a whole number")
        n = n + second if statistic(some[0]) == "failures" else n
        refuse(second > n, 1, "there are more successes than trials")
        mean = second / np.maximum(n, 1)
        squares = second * (1 - mean)
    else:
        refuse(np.isnan(mean) & (n > 0), 1, "the mean is missing")
        if len(some) == 2:
            return np.column_stack([np.nan_to_num(values), np.full(len(n), np.nan)])
        if _is_interval(some[2]):
            raise ValueError(
                f"{some[2].title} seems to hold an interval or an error, and not a standard"
                " deviation. Half a confidence interval is t·sd/√n, with t the quantile of its"
                ' level. Add a column of sds. If it does hold sds or standard errors, call it "sd"'
                ' or "se"'
            )
        spread, name = values[:, 2], statistic(some[2])
        refuse((spread < 0) | np.isnan(spread) & (n > 1), 2, "the spread is negative or missing")
        squares = (n - 1) * {"se": n * spread**2, "variance": spread}.get(name, spread**2)
    return np.nan_to_num(np.column_stack([n, mean, np.where(n > 1, squares, 0)]))


def pooled(rows: Array) -> Array:
    """Return the totals of several rows together."""
    n, mean, squares = rows.T
    centre = mean[0] + n @ (mean - mean[0]) / max(n.sum(), 1)
    return np.array([n.sum(), centre, squares.sum() + n @ (mean - centre) ** 2])


def is_derived(column: Column, others: list[Column]) -> bool:
    """Return whether a column that is named for a statistic holds one of the others, row by row."""
    if not statistic(column) or len(others) < 2:
        return False
    x = np.ma.masked_invalid(np.column_stack([c.sizes for c in others]))
    sd, count = x.std(axis=1, ddof=1), x.count(axis=1)
    usual = x.mean(1), x.sum(1), x.min(1), x.max(1), np.ma.median(x, 1), count, x.std(1)
    own = np.ma.masked_invalid(column.sizes)
    rounding = 0.51 * 10.0 ** -max(map(places, column.cells), default=0)
    gaps = (
        np.ma.abs(y - own) - 1e-3 * np.ma.abs(own) for y in (*usual, sd, sd**2, sd / count**0.5)
    )
    return any(bool(np.ma.all(gap <= rounding)) for gap in gaps)


def _may_be_whole(cell: str) -> bool:
    """Return whether a cell is whole. One that is no number passes, to be named when parsed."""
    if not is_number(cell) or "e" in cell.lower():
        return not is_number(cell) or roughly(cell) % 1 == 0
    return re.fullmatch(r"-?[0-9]+([.,\s'’][0-9]{3})*([.,]0+)?", cell) is not None
