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
from xml.etree.ElementTree import Element, iterparse

from .sheets import Book, Sheet, Value, as_date

#: The built-in number formats that show a date or a time, by their ids. One shows a duration.
_BUILT_IN = {str(i): "d" for i in (*range(14, 23), *range(27, 37), 45, 47, *range(50, 59))}
_BUILT_IN["46"] = "[h]"
#: What a number format shows as it stands. Any d, m, y, h or s outside that makes it a date's.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]')


class Workbook:
    """What the sheets share. Neither that, nor any sheet, may unpack to over `limit` bytes."""

    def __init__(self, data: bytes, limit: int) -> None:
        self._archive, self._limit = zipfile.ZipFile(io.BytesIO(data)), limit
        self._parts = {part.filename.lower(): part for part in self._archive.infolist()}
        self._shared = sum(x.file_size for k, x in self._parts.items() if "/worksheets/" not in k)
        self._strings = list(map(_text_of, self._elements("xl/sharedStrings.xml", "si")))
        self._is_1904 = self._says("workbookPr", "date1904")
        self._date_formats = self._date_formats_by_style()

    def _date_formats_by_style(self) -> dict[str, str]:
        """A date is stored as a number of days, and only its style's format tells it from one."""
        own = self._elements("xl/styles.xml", "numFmt")
        codes = _BUILT_IN | {x.get("numFmtId", ""): x.get("formatCode", "") for x in own}
        styles = (style for some in self._elements("xl/styles.xml", "cellXfs") for style in some)
        found = (_LITERALS.sub("", codes.get(x.get("numFmtId", ""), "").lower()) for x in styles)
        return {str(i): code for i, code in enumerate(found) if re.search("[dmyhs]", code)}

    def sheets(self) -> Book:
        """None is read until it is asked for."""
        links = self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        paths = {x.get("Id"): posixpath.join("/xl", x.get("Target", ""))[1:] for x in links}
        book: Book = {}
        for sheet in self._elements("xl/workbook.xml", "sheet"):
            (link,) = (value for key, value in sheet.items() if key.endswith("}id"))
            book[sheet.attrib["name"]] = functools.partial(self._read, paths[link])
        return book

    def _elements(self, path: str, tag: str) -> Iterator[Element]:
        """Each is emptied once it has been used. Only styles and strings may be absent."""
        if path.lower() not in self._parts and path in ("xl/styles.xml", "xl/sharedStrings.xml"):
            return
        if max(self._shared, self._parts[path.lower()].file_size) > self._limit:
            raise ValueError(f"unpacked, it is larger than the limit of {self._limit // 10**6} MB")
        with self._archive.open(self._parts[path.lower()]) as file:
            for _, element in iterparse(file):
                if element.tag.rpartition("}")[2] == tag:
                    yield element
                    element.clear()

    def _says(self, tag: str, setting: str) -> bool:
        return any(x.get(setting) in ("1", "true") for x in self._elements("xl/workbook.xml", tag))

    def _read(self, path: str) -> Sheet:
        """A program that cannot calculate writes no result, or 0 and a request to calculate."""
        sheet, row, first_formula, has_results = Sheet(), -1, None, False
        for element in self._elements(path, "row"):
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                row, column = _place(cell.get("r", "")) or (row, column + 1)
                parts = {x.tag.rpartition("}")[2]: x for x in cell}
                kind, stored = cell.get("t", "n"), "v" in parts and parts["v"].text
                if "f" in parts:
                    if not stored and (kind != "str" or "v" not in parts):
                        sheet.uncalculated = sheet.uncalculated or (row, column)
                    first_formula = first_formula or (row, column)
                    has_results |= stored != "0"
                if stored:
                    sheet.add(row, column, self._value(stored, kind, cell.get("s", "0")))
                elif "is" in parts:
                    sheet.add(row, column, _text_of(parts["is"]))
                if stored and kind == "e":
                    sheet.errors[row, column] = stored
        if first_formula and not has_results and self._says("calcPr", "fullCalcOnLoad"):
            sheet.uncalculated = sheet.uncalculated or first_formula
        return sheet

    def _value(self, stored: str, kind: str, style: str) -> Value:
        if kind == "n":
            number, code = float(stored), self._date_formats.get(style)
            return as_date(number, self._is_1904, is_duration="[" in code) if code else number
        if kind == "d":
            return stored.replace("T", " ").removesuffix(" 00:00:00")
        if kind == "b":
            return stored in ("1", "true")
        return self._strings[int(stored)] if kind == "s" else stored


def _text_of(string: Element) -> str:
    """Without any phonetic reading. A control character is stored like _x000D_."""
    text = "".join(x.text or "" for x in string.findall("{*}t") + string.findall("{*}r/{*}t"))
    return re.sub("_x00(?!00)([0-9A-Fa-f]{2})_", lambda code: chr(int(code[1], 16)), text)


def _place(name: str) -> tuple[int, int] | None:
    if not (found := re.fullmatch(r"([A-Za-z]+)([0-9]+)", name)):
        return None
    column = 0
    for letter in found[1].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(found[2]) - 1, column - 1
