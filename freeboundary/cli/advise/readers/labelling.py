"""Which column names the alternatives."""

from .columns import Column, listed, options, question
from .numerals import is_number

_MEASURED_DIGITS = 5
_FEW = 12  # A column with more values, and no order or balance among them, is not a setting.


def label_column(free: list[Column], columns: list[Column]) -> Column:
    """Return the `free` column that names the alternatives, or ask if another could too."""
    found = candidates(free)
    if not found:
        return _without_repeats(free, columns)
    named = [c for c in found if c.is_named_labels and (c.is_whole or c.is_designed)]
    texts = [c for c in found if not c.is_numeric]
    preferred = named or texts or found
    best = max(preferred, key=lambda c: (c.distinct, not c.is_numeric))
    rivals = [c for c in found if not best.determines(c) and _rivals(c, best, preferred)]
    # Settings that merely describe the labels leave no doubt, unless they are as likely as those.
    rivals += [c for c in preferred if c not in rivals and not c.determines(best) and not named]
    if best.is_numeric and not (named or best.is_designed):
        rivals += [c for c in free if not c.is_numeric and c.distinct > 1 and c not in found]
    if rivals:
        raise _doubt([c for c in free if c is best or c in rivals], columns)
    return best


def candidates(free: list[Column]) -> list[Column]:
    """Return the columns whose values come again, as labels do."""
    return [
        c
        for c in free
        if (c.repeats and not c.is_named_samples if c.is_numeric else 1 < c.distinct < len(c.cells))
        and (c.distinct <= _FEW or c.is_designed or c.is_named_labels or not c.is_numeric)
        and not _is_measured(c)
    ]


def _is_measured(column: Column) -> bool:
    """Return whether most values have five digits, which are measured and never set."""
    if not column.is_numeric or column.is_ordered or column.is_named_labels:
        return False
    precise = sum(is_number(x) and len(x.lstrip("-0.,")) >= _MEASURED_DIGITS for x in column.cells)
    return column.is_fractional and 2 * precise > len(column.cells)


def labels_of_two(first: Column, second: Column) -> Column | None:
    """Return which of two columns of numbers holds labels, if that is plain."""
    if first.is_ordered and len(first.cells) >= 20 and not second.is_ordered:
        return first
    few, many = sorted([first, second], key=lambda c: c.distinct)
    if not few.repeats or 2 * few.distinct > many.distinct or (few is second and many.repeats):
        return None
    coarser = not many.is_whole and (few.is_whole or 3 * few.distinct <= many.distinct)
    return few if coarser or few.is_ordered or 5 * few.distinct <= many.distinct else None


def _rivals(other: Column, best: Column, preferred: list[Column]) -> bool:
    """Return whether `other` may be a setting, and not just something measured or noted."""
    if other.is_designed or other in preferred or (best.is_numeric and not other.is_numeric):
        return True
    return not best.is_named_labels and other.distinct <= _FEW / 2


def _without_repeats(free: list[Column], columns: list[Column]) -> Column:
    """Return the column of labels when none repeats, as with one sample of each alternative."""
    texts = [c for c in free if c.cells and not c.is_numeric]
    numbers = [c for c in free if c.is_numeric and c.distinct > 1 and not c.is_named_samples]
    codes = [c for c in numbers if c.is_whole and c.is_named_labels]
    codes = [c for c in codes if min(c.sizes) >= 0 and max(c.sizes) <= len(c.cells)]
    codes += [c for c in numbers if c.name in ("label", "name", "alternative") and c not in codes]
    varying = [c for c in texts if c.distinct > 1]
    likely = [c for c in varying if c.is_named_labels] or codes or varying
    likely += [c for c in numbers if not c.is_unique and c.is_whole and not likely]
    if len(likely := likely or texts) == 1 and not (likely[0].is_numeric and not codes):
        return likely[0]
    some = [c for c in free if c in likely or c in texts or c in numbers]
    raise _doubt(some or [c for c in columns if c.distinct > 1] or columns, columns)


def _doubt(some: list[Column], columns: list[Column]) -> ValueError:
    readings = [(options("--alternative", [c], columns), "") for c in some]
    if len(together := [c for c in some if c.repeats]) > 1:
        readings.insert(2, (options("--alternative", together, columns), "they define it together"))
    return question(f"the alternative could be named by {listed(some)}", readings, columns)
