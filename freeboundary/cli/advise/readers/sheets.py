"""What a workbook's sheets hold, found without building them.

A reader fills the whole rectangle around a sheet's cells, so one far cell can cost gigabytes. And
the quick reader of .xlsx shows neither error cells nor formulas.
"""

import contextlib
import io
import os
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from xml.etree import ElementTree

Rows = list[list[Any]]
_MOST_DAYS = 2_958_465  # Excel's last date, in the year 9999.


@dataclass
class Census:
    """Of the cells that hold something. Rows and columns count from 0."""

    cells: int = 0
    characters: int = 0
    has_numbers: bool = False
    rows: set[int] = field(default_factory=set)
    columns: set[int] = field(default_factory=set)
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    uncalculated: tuple[int, int] | None = None
    huge: tuple[int, int] | None = None  # A formatted number that is too large to be a date.

    def add(self, row: int, column: int, characters: int, is_number: bool) -> None:
        """Count one cell."""
        self.cells += 1
        self.characters += characters
        self.has_numbers |= is_number
        self.rows.add(row)
        self.columns.add(column)


class Sheet(NamedTuple):
    """`read()` gives the rectangle around the cells that hold something."""

    census: Census
    read: Callable[[], Rows]


#: For each sheet's name, what surveys it.
Book = dict[str, Callable[[], Sheet]]


def cell_name(row: int, column: int) -> str:
    """Such as B3."""
    letters, column = "", column + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"


def open_xlsx(data: bytes, limit: int) -> Book:
    """No part is unpacked that is larger than `limit` bytes."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = {member.filename.lower(): member for member in archive.infolist()}

    def elements(part: str, *tags: str) -> Iterator[Any]:
        if members[part.lower()].file_size > limit:
            raise ValueError(f"unpacked, it is larger than the limit of {limit // 10**6} MB")
        with archive.open(members[part.lower()]) as file:
            for _, element in ElementTree.iterparse(file):
                if element.tag.rpartition("}")[2] in tags:
                    yield element
                    element.clear()

    others = (part for part in archive.infolist() if "/worksheets/" not in part.filename)
    if sum(part.file_size for part in others) > limit:
        raise ValueError(f"unpacked, it is larger than the limit of {limit // 10**6} MB")
    links = elements("xl/_rels/workbook.xml.rels", "Relationship")
    parts = {x.get("Id"): posixpath.join("/xl", x.get("Target", ""))[1:] for x in links}
    is_stale = any(
        x.get("fullCalcOnLoad") in ("1", "true") for x in elements("xl/workbook.xml", "calcPr")
    )
    lengths = []
    with contextlib.suppress(KeyError):
        lengths = [len("".join(x.itertext())) for x in elements("xl/sharedStrings.xml", "si")]

    def survey(name: str, part: str) -> Callable[[], Sheet]:
        return lambda: _xlsx_sheet(data, name, _census(elements(part, "row"), lengths, is_stale))

    return {
        x.get("name"): survey(
            x.get("name"), parts[next(v for k, v in x.items() if k.endswith("}id"))]
        )
        for x in elements("xl/workbook.xml", "sheet")
    }


def _census(rows: Iterator[Any], lengths: list[int], is_stale: bool) -> Census:
    """A program that cannot calculate writes no result, or writes 0 and marks the book as stale."""
    census, row, first_zero, has_results = Census(), -1, None, False
    for element in rows:
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element:
            row, column = _place(cell.get("r")) or (row, column + 1)
            found = {x.tag.rpartition("}")[2]: "".join(x.itertext()) for x in cell}
            kind, value = cell.get("t", "n"), found.get("v", found.get("is", ""))
            if "f" in found:
                if not value and (kind != "str" or "v" not in found):
                    census.uncalculated = census.uncalculated or (row, column)
                first_zero, has_results = first_zero or (row, column), has_results or value != "0"
            if value or "is" in found or kind == "str":
                size = lengths[int(value)] if kind == "s" else len(value)
                census.add(row, column, size, kind in ("n", "b"))
            if kind == "n" and cell.get("s", "0") != "0" and abs(float(value or 0)) > _MOST_DAYS:
                census.huge = census.huge or (row, column)
            if kind == "e":
                census.errors[row, column] = value
    if is_stale and not has_results:
        census.uncalculated = census.uncalculated or first_zero
    return census


def _place(name: str | None) -> tuple[int, int] | None:
    if not (found := re.fullmatch(r"([A-Za-z]+)([0-9]+)", name or "")):
        return None
    column = 0
    for letter in found[1].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(found[2]) - 1, column - 1


def _xlsx_sheet(data: bytes, name: str, census: Census) -> Sheet:
    def read() -> Rows:
        from python_calamine import CalamineWorkbook

        sheet = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_name(name)
        with _panic_refused(census):
            rows = sheet.to_python()
        # The library's rectangle may begin before ours or after it, as it counts other empty cells.
        top, left = sheet.start or (0, 0)
        top, left = top - min(census.rows), left - min(census.columns)
        if any(
            x != ""
            for i, row in enumerate(rows)
            for x in row[: None if i < -top else max(-left, 0)]
        ):
            raise LookupError("the two readers disagree on where the sheet begins")
        return [[]] * top + [[""] * left + row[max(-left, 0) :] for row in rows[max(-top, 0) :]]

    return Sheet(census, read)


@contextlib.contextmanager
def _panic_refused(census: Census) -> Iterator[None]:
    """A panic in the library's Rust prints to file descriptor 2, and raises no Exception."""
    kept, sink = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(sink, 2)
        yield
    except BaseException as error:
        if type(error).__name__ != "PanicException":
            raise
        where = f"cell {cell_name(*census.huge)}" if census.huge else "a cell"
        raise ValueError(f"{where} seems to be a date, and is too large for one") from None
    finally:
        os.dup2(kept, 2)
        os.close(kept)
        os.close(sink)
