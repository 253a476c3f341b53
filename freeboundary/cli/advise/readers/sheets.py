"""A workbook's sheet, as a list of the cells that hold something."""

import datetime
import re
from bisect import bisect
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

Value = float | bool | str | datetime.datetime | datetime.time | datetime.timedelta
_LAST = 1 << 40  # This lies beyond any row, for a range of whole columns.


class Area(NamedTuple):
    """A rectangle of cells. Rows and columns count from 0, and both ends are included."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def named(cls, name: str) -> "Area":
        """Return the area with a name such as A1:C11, $A$1:$C$11 or A:C."""
        corner = r"\$?([A-Za-z]{1,3})\$?([1-9][0-9]*)?"
        if not (found := re.fullmatch(f"{corner}:{corner}", name.strip())):
            raise ValueError(f"--range takes two corners, such as A1:C11, not {name!r:.40}")
        top, bottom = sorted([int(found[2] or 1) - 1, int(found[4] or _LAST) - 1])
        left, right = sorted([column_number(found[1]), column_number(found[3])])
        return cls(top, left, bottom, right)

    @property
    def size(self) -> int:
        """The number of cells."""
        return (self.bottom - self.top + 1) * (self.right - self.left + 1)

    def holds(self, row: int, column: int) -> bool:
        """Return whether a cell lies in the area."""
        return self.top <= row <= self.bottom and self.left <= column <= self.right

    def __str__(self) -> str:
        return f"{cell_name(self.top, self.left)}:{cell_name(self.bottom, self.right)}"


@dataclass
class Sheet:
    """Each cell's row and column, from 0, and its value. A far cell costs no more than another."""

    rows: list[int] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    values: list[Value] = field(default_factory=list)
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    uncalculated: list[tuple[int, int]] = field(default_factory=list)  # Formulas with no result.
    merged: list[Area] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    is_hidden: bool = False

    def within(self, area: Area) -> "Sheet":
        """Return a sheet of the cells that lie in an area."""
        part = replace(self, rows=[], columns=[], values=[])
        for cell in zip(self.rows, self.columns, self.values, strict=True):
            if area.holds(*cell[:2]):
                part.add(*cell)
        part.errors = {place: x for place, x in self.errors.items() if area.holds(*place)}
        part.uncalculated = [place for place in self.uncalculated if area.holds(*place)]
        return part

    def spread_merged(self) -> list[Area]:
        """Copy each merged cell to its other rows that hold anything, and return those areas.

        Any value that such a cell covers is dropped, as a spreadsheet does not show it.
        """
        if not self.merged:
            return []
        by_place = dict(zip(zip(self.rows, self.columns, strict=True), self.values, strict=True))
        rows = sorted(set(self.rows))
        for area in self.merged:
            within = rows[bisect(rows, area.top - 1) : bisect(rows, area.bottom)]
            for place in set(product(within, range(area.left, area.right + 1))) - {area[:2]}:
                by_place.pop(place, None)
                self.errors.pop(place, None)
        rows, filled = sorted({row for row, _ in by_place}), []
        for area in (x for x in self.merged if x[:2] in by_place):
            below = rows[bisect(rows, area.top) : bisect(rows, area.bottom)]
            by_place.update({(row, area.left): by_place[area[:2]] for row in below})
            filled += [area] if below else []
        self.rows, self.columns = [row for row, _ in by_place], [column for _, column in by_place]
        self.values = list(by_place.values())
        return sorted(filled)

    def add(self, row: int, column: int, value: Value) -> None:
        """Add a cell, unless it is blank."""
        if not isinstance(value, str) or value.strip():
            self.rows.append(row)
            self.columns.append(column)
            self.values.append(value)


#: This maps each sheet's name to a function that reads it.
Book = dict[str, Callable[[], Sheet]]


def as_date(days: float, counts_from_1904: bool, is_duration: bool = False) -> Value:
    """Return a number as the date or time that it is shown as, if any date is so far off."""
    import xlrd  # type: ignore[import-untyped]

    try:
        moment: datetime.datetime = xlrd.xldate_as_datetime(days, counts_from_1904)
    except OverflowError:
        return days
    return datetime.timedelta(days) if is_duration else moment.time() if 0 <= days < 1 else moment


def column_number(letters: str) -> int:
    """Return the number of a column, from 0 for A."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def cell_name(row: int, column: int) -> str:
    """Return a cell's name, such as B3."""
    letters, column = "", column + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"
