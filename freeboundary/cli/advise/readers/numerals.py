"""From text cells to numbers, with a decimal point or a decimal comma."""

import functools
import re
from collections.abc import Callable

import numpy as np

from ...._support.arguments import Array

MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "none", "-", "–", "—", "."]
)
DECIMALS = {"point": ".", "comma": ","}
_BOOLEANS = {"true": "1", "false": "0", "yes": "1", "no": "0"}
LARGEST = 1e100  # The cube of a larger sample would overflow.
_CHUNK = 1 << 15
MEASURED = re.compile(r"([-+−]?[0-9][0-9.,]*)\s?((?![eE][0-9+-])[^\W\d_]{1,7}(?:/[^\W\d_]+)?)")
_CURRENCY = "$€£¥"
SYMBOLS = "%" + _CURRENCY
# Spaces and apostrophes can only group thousands.
_PLAIN = str.maketrans({"−": "-", **dict.fromkeys("\u00a0\u202f\u2009'’", " ")})
_SHAPE = str.maketrans("012345678", "9" * 9)


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    # Indian lakhs are grouped in twos.
    grouped = rf"(?:{group}[0-9]{{2}})*(?:{group}[0-9]{{3}})+|(?: [0-9]{{3}})+"
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:{grouped})"
    number = rf"(?:(?:{whole})(?:{decimal}[0-9]*)?|{decimal}[0-9]+)(?:[eE][+-]?[0-9]+)?"
    return re.compile(
        rf"(?:[+-]?[{_CURRENCY}] ?|(?:[{_CURRENCY}] ?)?[+-])?{number}(?: ?[{_CURRENCY}%])?"
    )


_GRAMMARS = {"point": _grammar(r"\.", ","), "comma": _grammar(",", r"\.")}


def is_missing(cell: str) -> bool:
    """Return whether a cell is empty, or says so."""
    return cell.lower() in MISSING


@functools.lru_cache(maxsize=1024)
def is_number(cell: str) -> bool:
    """Return whether a cell is a number by either convention."""
    return any(grammar.fullmatch(cell.translate(_PLAIN)) for grammar in _GRAMMARS.values())


def is_whole(cell: str) -> bool:
    """Return whether a cell is a number with no fraction."""
    return re.fullmatch(r"[+-]?[0-9]+(?:[.,]0{1,2})?", cell) is not None


def is_boolean(cells: list[str]) -> bool:
    """Return whether most cells that are not missing say yes or no, or true or false."""
    words = sum(cell.lower() in _BOOLEANS for cell in cells)
    return words > 1 and 2 * words > sum(not is_missing(cell) for cell in cells)


def as_digit(cell: str) -> str:
    """Return yes or true as "1", no or false as "0", and any other cell as it is."""
    return _BOOLEANS.get(cell.lower(), cell)


def places(cell: str) -> int:
    """Return the digits after the last mark."""
    found = re.search(r"[.,]([0-9]*)[^.,]*$", cell)
    return len(found[1]) if found else 0


def roughly(cell: str) -> float:
    """Return a number's size, before the decimal mark is settled: the last mark is taken for it."""
    digits = re.sub(r"[.,](?=.*[.,])|[^0-9.,eE-]|(?<=[^eE])-", "", cell.replace("−", "-"))
    return max(-1e100, min(float(digits.replace(",", ".")), 1e100))


def parse(
    cells: np.ndarray, decimal: str | None, delimiter: str, where: Callable[[int], str]
) -> tuple[Array, str]:
    """Return the numbers, with NaN for missing ones, and the name of the decimal mark.

    Cells are judged by their shapes, with 9 for each digit, of which a large file has few.
    """
    starts = range(0, len(cells), _CHUNK)
    texts = ["\0".join(cells[i : i + _CHUNK].tolist()).translate(_PLAIN) for i in starts]
    chunk_of: dict[str, int] = {}
    for chunk, text in enumerate(texts):
        chunk_of |= {s: chunk for s in dict.fromkeys(_shapes(text)) if s not in chunk_of}
    distinct = [shape for shape in chunk_of if not is_missing(shape)]

    def cite(shape: str) -> str:
        i = starts[chunk_of[shape]] + _shapes(texts[chunk_of[shape]]).index(shape)
        return f"{cells[i]!r:.60} ({where(i)})"

    decimal = _decimal_mark(distinct, decimal, delimiter, cite)
    values = np.concatenate([_floats(text, DECIMALS[decimal]) for text in texts])
    if (huge := np.abs(values) > LARGEST).any():
        i = int(huge.argmax())
        raise ValueError(
            f"{cells[i]!r:.60} ({where(i)}) is too large; correct it, or empty the cell"
        )
    return values, decimal


def _decimal_mark(
    distinct: list[str], decimal: str | None, delimiter: str, cite: Callable[[str], str]
) -> str:
    """Return the decimal mark that fits all the `distinct` shapes, which must share a unit."""
    misfits = {k: [s for s in distinct if not g.fullmatch(s)] for k, g in _GRAMMARS.items()}
    for shape in misfits["point"]:
        if not is_number(shape):
            raise ValueError(f"{cite(shape)} is not a number; correct it, or empty the cell")
    if decimal and misfits[decimal]:
        raise ValueError(f"{cite(misfits[decimal][0])} is not a number with --decimal {decimal}")
    if not decimal and all(misfits.values()):
        raise ValueError(
            f"{cite(misfits['comma'][0])} has a decimal point, but {cite(misfits['point'][0])}"
            " has a decimal comma; make them agree"
        )
    _require_one_unit(distinct, cite)
    if not decimal and any(misfits.values()):
        decimal = "comma" if misfits["point"] else "point"
    return decimal or _customary(distinct, delimiter, cite)


def _require_one_unit(distinct: list[str], cite: Callable[[str], str]) -> None:
    units = {"".join(c for c in shape if c in SYMBOLS): shape for shape in distinct}
    if len(units) > 1 and (len(units) > 2 or "%" in units or "" not in units):
        first, second = map(cite, list(units.values())[:2])
        raise ValueError(f"{first} and {second} are in different units; make them agree")


def _shapes(text: str) -> list[str]:
    """Return the cells with 9 for each digit. A leading 0 stays, as a decimal mark follows it."""
    marked = re.sub(r"0(?<![0-9.,]0)", "\1", text)
    return marked.translate(_SHAPE).replace("\1", "0").split("\0")


def _floats(text: str, decimal: str) -> Array:
    """Return the floats in cells that are known to be numbers or missing."""
    marks: dict[str, str | None] = dict.fromkeys(".,% " + _CURRENCY) | {decimal: "."}
    cells = text.translate(str.maketrans(marks)).split("\0")
    try:
        return np.fromiter(map(float, cells), float)
    except ValueError:
        return np.array([float(x) if any(map(str.isdigit, x)) else np.nan for x in cells])


def _customary(shapes: list[str], delimiter: str, cite: Callable[[str], str]) -> str:
    """Return the delimiter's usual mark, for numbers that all read both ways, like 1,234."""
    marked = [shape for shape in shapes if "." in shape or "," in shape]
    usual, other = ("comma", ".") if delimiter == "semicolon" else ("point", ",")
    if not marked:
        return "point"
    if not any(other in s for s in marked) and (delimiter == "comma" or len(marked) == len(shapes)):
        return usual
    raise ValueError(
        f"{cite(marked[0])} could hold a decimal mark or a thousands mark;"
        " settle it with --decimal point or --decimal comma"
    )
