"""The sheets of an .xlsx workbook, a ZIP archive of XML parts that ECMA-376 specifies.

The libraries for it fill the whole rectangle around a sheet's cells, so that one far cell can cost
gigabytes. The quick ones show neither error cells nor formulas.
"""

import functools
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element, iterparse

from .sheets import Area, Book, Sheet, Value, as_date, column_number

#: The built-in number formats that show a date or a time, by their ids. One shows a duration.
_BUILT_IN = {str(i): "d" for i in (*range(14, 23), *range(27, 37), 45, 47, *range(50, 59))}
_BUILT_IN["46"] = "[h]"
#: These are the literal parts of a number format. Any d, m, y, h or s outside them makes it a
#: date's.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]')
_TRUE = "1", "true"
_MOST_COLUMNS = 16_384


class Workbook:
    """An open workbook. Neither its shared parts nor any sheet may unpack to over `limit` bytes."""

    def __init__(self, data: bytes, limit: int) -> None:
        self._archive, self._limit = zipfile.ZipFile(io.BytesIO(data)), limit
        self._parts = {part.filename.lower(): part for part in self._archive.infolist()}
        self._main = next(iter(self._targets("", "officeDocument").values()), "xl/workbook.xml")
        sheets = {path.lower() for path in self._targets(self._main, "/worksheet").values()}
        self._require_small(sum(x.file_size for k, x in self._parts.items() if k not in sheets))
        strings = self._targets(self._main, "sharedStrings").values()
        self._strings = [_text_of(x) for path in strings for x in self._elements(path, "si")]
        self._is_1904 = self._says("workbookPr", "date1904")
        self._date_formats: dict[str, str] = {}
        for path in self._targets(self._main, "styles").values():
            self._date_formats = self._date_formats_by_style(path)

    def _targets(self, source: str, kind: str) -> dict[str, str]:
        """Return the paths of the parts that a part is related to, by the relationship's id.

        A part may have any name. The source "" is the archive itself, and the kind "" is any.
        """
        folder, name = posixpath.split(source)
        listing, found = posixpath.join(folder, "_rels", f"{name}.rels"), {}
        for x in self._elements(listing, "Relationship") if listing.lower() in self._parts else ():
            path = posixpath.normpath(posixpath.join("/", folder, x.get("Target", ""))).lstrip("/")
            path = path if path.lower() in self._parts else unquote(path)
            if x.get("Type", "").endswith(kind) and path.lower() in self._parts:
                found[x.get("Id", "")] = path
        return found

    def _date_formats_by_style(self, path: str) -> dict[str, str]:
        """Return the format of each style that shows a date, which is stored as a number of days.

        Conditional formats have numbered formats of their own, outside the list `numFmts`.
        """
        own = (x for some in self._elements(path, "numFmts") for x in some)
        codes = _BUILT_IN | {x.get("numFmtId", ""): x.get("formatCode", "") for x in own}
        styles = (style for some in self._elements(path, "cellXfs") for style in some)
        found = (_LITERALS.sub("", codes.get(x.get("numFmtId", ""), "").lower()) for x in styles)
        return {str(i): code for i, code in enumerate(found) if re.search("[dmyhs]", code)}

    def sheets(self) -> Book:
        """Return what reads each sheet. None is read until it is asked for."""
        paths = self._targets(self._main, "")
        book: Book = {}
        for sheet in self._elements(self._main, "sheet"):
            (link,) = (value for key, value in sheet.items() if key.endswith("}id"))
            is_hidden = sheet.get("state", "visible") != "visible"
            book[sheet.attrib["name"]] = functools.partial(self._read, paths[link], is_hidden)
        return book

    def _elements(self, path: str, *tags: str) -> Iterator[Element]:
        """Yield a part's elements that have these tags. Each is emptied once it has been used."""
        self._require_small(self._parts[path.lower()].file_size)
        with self._archive.open(self._parts[path.lower()]) as file:
            for _, element in iterparse(file):
                if element.tag.rpartition("}")[2] in tags:
                    yield element
                    element.clear()

    def _require_small(self, size: int) -> None:
        if size > self._limit:
            raise ValueError(f"unpacked, it is larger than the limit of {self._limit // 10**6} MB")

    def _says(self, tag: str, setting: str) -> bool:
        return any(x.get(setting) in _TRUE for x in self._elements(self._main, tag))

    def _read(self, path: str, is_hidden: bool) -> Sheet:
        sheet, row = Sheet(is_hidden=is_hidden), -1
        formulas: dict[tuple[int, int], Any] = {}
        for element in self._elements(path, "row", "col", "mergeCell"):
            if element.tag.endswith("row"):
                row = int(element.get("r", row + 2)) - 1
                formulas |= self._read_row(element, row, sheet)
                sheet.hidden_rows.update([row] if element.get("hidden") in _TRUE else [])
            elif ":" in element.get("ref", ""):
                sheet.merged.append(Area.named(element.attrib["ref"]))
            elif element.get("hidden") in _TRUE:
                first, last = (min(int(element.attrib[x]), _MOST_COLUMNS) for x in ("min", "max"))
                sheet.hidden_columns.update(range(first - 1, last))
        # A program that cannot calculate writes no result, or 0 and a request to calculate.
        if set(formulas.values()) == {"0"} and self._says("calcPr", "fullCalcOnLoad"):
            sheet.uncalculated = list(formulas)
        return sheet

    def _read_row(self, element: Element, row: int, sheet: Sheet) -> dict[tuple[int, int], Any]:
        """Add a row's cells to the sheet, and return the stored result of each formula."""
        column, formulas = -1, {}
        for cell in element:
            row, column = _place(cell.get("r", "")) or (row, column + 1)
            parts = {x.tag.rpartition("}")[2]: x for x in cell}
            kind, stored = cell.get("t", "n"), "v" in parts and parts["v"].text
            if "f" in parts:
                formulas[row, column] = stored
                if not stored and (kind != "str" or "v" not in parts):
                    sheet.uncalculated.append((row, column))
            if stored:
                sheet.add(row, column, self._value(stored, kind, cell.get("s", "0")))
            elif "is" in parts:
                sheet.add(row, column, _text_of(parts["is"]))
            if stored and kind == "e":
                sheet.errors[row, column] = stored
        return formulas

    def _value(self, stored: str, kind: str, style: str) -> Value:
        if kind == "n":
            number, code = float(stored), self._date_formats.get(style)
            return as_date(number, self._is_1904, is_duration="[" in code) if code else number
        if kind == "d":
            return stored.replace("T", " ").removesuffix(" 00:00:00")
        if kind == "b":
            return stored in _TRUE
        return self._strings[int(stored)] if kind == "s" else stored


def _text_of(string: Element) -> str:
    """Return a string's text, without any phonetic reading, and with _x000D_ codes decoded."""
    text = "".join(x.text or "" for x in string.findall("{*}t") + string.findall("{*}r/{*}t"))
    return re.sub("_x00(?!00)([0-9A-Fa-f]{2})_", lambda code: chr(int(code[1], 16)), text)


def _place(name: str) -> tuple[int, int] | None:
    found = re.fullmatch(r"([A-Za-z]+)([0-9]+)", name)
    return (int(found[2]) - 1, column_number(found[1])) if found else None
