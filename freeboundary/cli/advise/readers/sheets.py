"""A workbook's sheet, as a list of the cells that hold something."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, field

Value = float | bool | str | datetime.datetime | datetime.time | datetime.timedelta


@dataclass
class Sheet:
    """Each cell's row and column, from 0, and its value. A far cell costs no more than another."""

    rows: list[int] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    values: list[Value] = field(default_factory=list)
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    uncalculated: tuple[int, int] | None = None  # The first formula that has no result.

    def add(self, row: int, column: int, value: Value) -> None:
        """Unless it is blank."""
        if not isinstance(value, str) or value.strip():
            self.rows.append(row)
            self.columns.append(column)
            self.values.append(value)


#: For each sheet's name, what reads it.
Book = dict[str, Callable[[], Sheet]]


def as_date(days: float, counts_from_1904: bool, is_duration: bool = False) -> Value:
    """A number that is shown as a date or a time. If no date is so far off, it stays a number."""
    import xlrd  # type: ignore[import-untyped]

    try:
        moment: datetime.datetime = xlrd.xldate_as_datetime(days, counts_from_1904)
    except OverflowError:
        return days
    return datetime.timedelta(days) if is_duration else moment.time() if 0 <= days < 1 else moment


def cell_name(row: int, column: int) -> str:
    """Such as B3."""
    letters, column = "", column + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"
