"""Workbooks as people keep them: merged labels, a sheet each, and totals beside the data."""

import datetime
import io
import json
import shlex
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from openpyxl.formatting.rule import Rule
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.styles.numbers import NumberFormat

from freeboundary.cli.advise.readers import columns, last_rows

A = [20.3, 19.0, 19.5, 20.4, 20.5, 20.1, 19.7, 21.5]
B = [21.2, 21.5, 21.6, 22.4, 23.3, 22.2, 22.3, 21.4]
WIDE = [["A", "B"], *map(list, zip(A, B, strict=True))]
RIGHT = {"A": (8, pytest.approx(np.mean(A))), "B": (8, pytest.approx(np.mean(B)))}


def book_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name.replace("_", " "))
        for row in rows:
            sheet.append(row)
    return book


def bytes_of(book, edit=lambda name, data: (name, data)):
    saved, edited = io.BytesIO(), io.BytesIO()
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(edited, "w") as new:
        for name in old.namelist():
            new.writestr(*edit(name, old.read(name)))
    return edited.getvalue()


@pytest.fixture
def advise(command):
    def run(source, *options, status=0):
        source = book_of(data=source) if isinstance(source, list) else source
        data = bytes_of(source) if isinstance(source, openpyxl.Workbook) else source
        result = command(
            "advise", "-", "--cost", 0.01, "--json", *options, input=data, status=status
        )
        return result.stderr if status else json.loads(result.stdout)

    return run


def totals(advice):
    return {x["label"]: (x["n"], x["mean"]) for x in advice["alternatives"]}


def test_a_stray_number_below_the_table_is_named(advise):
    assert "cell A12" in advise([*WIDE, [], [], [500]])["cautions"][0]
    assert totals(advise([*WIDE, [], [], [500]], "--range", "$A$1:B9")) == RIGHT
    with_gaps = advise([*WIDE[:3], [], *WIDE[3:8], [], [], WIDE[8]])
    assert totals(with_gaps) == RIGHT and not with_gaps["cautions"]


@pytest.mark.parametrize("label", [None, "Gesamtergebnis"])
@pytest.mark.parametrize("statistics", [[np.sum], [np.mean], [np.mean, np.std, np.max, len]])
def test_last_rows_of_statistics_are_known_by_their_arithmetic(advise, label, statistics):
    rows = [*WIDE, *([round(float(f(x)), 3) for x in (A, B)] for f in statistics)]
    if label:
        firsts = ["Zeile", *range(1, 9), *[label] * len(statistics)]
        rows = [[first, *row] for first, row in zip(firsts, rows, strict=True)]
    found = advise(rows, "--value", "A", "--value", "B")
    assert totals(found) == RIGHT and "Summary rows" in found["reading"]["notes"][0]


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, shape: rng.normal(20, 1, shape).round(1),
        lambda rng, shape: rng.poisson(2, shape),
        lambda rng, shape: rng.random(shape) < 0.2,
    ],
)
def test_samples_are_seldom_taken_for_statistics(draw):
    rng, dropped = np.random.default_rng(0), 0
    for _ in range(150):
        values = draw(rng, (rng.integers(4, 12), rng.integers(1, 4))).astype(float)
        cells = np.vectorize("{:g}".format)(values[-3:])
        dropped += last_rows.count_statistics(values, cells, np.zeros(3, bool)) > 0
    assert dropped <= 1


def test_a_merged_label_belongs_to_all_its_rows(advise):
    rows = [["plan", "profit"], *([None, x] for x in A + B)]
    rows[1][0], rows[9][0] = "A", "B"
    book, old, saved = book_of(data=rows), xlwt.Workbook(), io.BytesIO()
    book.active.merge_cells("A2:A9")
    book.active.merge_cells("A10:A17")
    sheet = old.add_sheet("data")
    sheet.write(0, 0, "plan")
    sheet.write_merge(1, 8, 0, 0, "A")
    sheet.write_merge(9, 16, 0, 0, "B")
    for i, row in enumerate(rows):
        sheet.write(i, 1, row[1])
    old.save(saved)
    assert totals(advise(book)) == totals(advise(saved.getvalue())) == RIGHT


def test_each_sheet_may_be_an_alternative(advise):
    book = book_of(
        **{
            name: [["visits", "orders"], *([900 + i, y] for i, y in enumerate(x))]
            for name, x in [("A", A), ("B", B)]
        }
    )
    assert "add --sheet A --sheet B" in advise(book, status=2)
    assert totals(advise(book, "--sheet", "A", "--sheet", "B", "--value", "orders")) == RIGHT
    assert "named twice" in advise(book, "--sheet", "A", "--sheet", "A", status=2)


@pytest.mark.parametrize(
    "beside",
    [
        {3: ["Groups", "Count", "Average"], 4: ["A", 8, 20.125], 5: ["B", 8, 21.9875]},
        {0: ["gap"], 1: [1.8625]},
    ],
)
def test_an_analysis_beside_the_data_is_refused_with_the_range(advise, beside):
    rows = [[*row, None, *beside.get(i, [])] for i, row in enumerate(WIDE)]
    text = "".join(",".join("" if x is None else str(x) for x in row) + "\n" for row in rows)
    for source in rows, text:
        assert "add --range A1:B9" in advise(source, status=2)
        assert (
            totals(advise(source, "--range", "a1:b9"))
            == totals(advise(source, "--range", "A:B"))
            == RIGHT
        )
        assert "are empty" in advise(source, "--range", "X1:Y9", status=2)
        assert "two corners" in advise(source, "--range", "A1", status=2)


@pytest.mark.parametrize("block", [["inst{}"], ["set{}", "size{}"]])
def test_runs_are_paired_by_instances_that_are_only_partly_shared(advise, block):
    rng, rows = np.random.default_rng(0), [["solver", *(x[:-2] for x in block), "length"]]
    hardness = rng.normal(90, 25, 20)
    for solver, count in ("t0", 20), ("t1", 8), ("t2", 12):
        for i in rng.permutation(20)[:count].tolist():
            parts = divmod(i, 4) if len(block) > 1 else [i]
            rows.append([solver, *map(str.format, block, parts), hardness[i] + rng.normal()])
    found = advise(rows, "--alternative", "solver")
    assert found["paired"] and found["reading"]["run_column"] == ", ".join(rows[0][1:-1])
    repeated = advise(
        rows + [[*row[:-1], row[-1] + 1] for row in rows[1:]], "--alternative", "solver"
    )
    assert any("--pair-by" in caution for caution in repeated["cautions"])


def test_a_conditional_format_is_no_cells_format(advise):
    start = datetime.datetime(2024, 1, 3, 7, 18)
    times = ["finished", *(start + datetime.timedelta(i) for i in range(8))]
    book = book_of(data=[[*row, time] for row, time in zip(WIDE, times, strict=True)])
    style = DifferentialStyle(numFmt=NumberFormat(164, "0.00"))
    book.active.conditional_formatting.add(
        "A2:A9", Rule("expression", dxf=style, formula=["A2>20"])
    )
    assert totals(advise(book)) == RIGHT


@pytest.mark.parametrize("options", [(), ("--decimal", "comma")])
def test_a_numeric_cell_depends_on_no_decimal_mark(advise, options):
    found = advise([["A", "B"], [20.377, 18.889], ["21,5", 17.204], [19.604, 1234.5]], *options)
    assert totals(found)["A"] == (3, pytest.approx((20.377 + 21.5 + 19.604) / 3))


def test_a_visible_sheet_comes_first_and_hidden_rows_are_mentioned(advise):
    book = book_of(old=[["A", "B"], [1, 2], [3, 4]], new=[list(map(str, row)) for row in WIDE])
    book["old"].sheet_state, book["new"].row_dimensions[4].hidden, book.active = "hidden", True, 1
    found = advise(book)
    assert totals(found) == RIGHT and "from row 4 on" in found["reading"]["notes"][0]


def test_parts_are_found_by_their_relationships(advise):
    def renamed(name, data):
        for old, new in (
            ("workbook.xml", "main.xml"),
            ("styles.xml", "s.xml"),
            ("sharedStrings.xml", "t.xml"),
        ):
            name, data = name.replace(old, new), data.replace(old.encode(), new.encode())
        return name, data.replace(b'Target="/xl/worksheets', b'Target="./worksheets')

    assert totals(advise(bytes_of(book_of(data=WIDE), renamed))) == RIGHT


def test_an_offer_is_quoted_for_the_platform(monkeypatch):
    assert shlex.split(columns.quoted("Sheet 1")) == ["Sheet 1"]
    monkeypatch.setattr(sys, "platform", "win32")
    assert columns.quoted("Sheet 1") == subprocess.list2cmdline(["Sheet 1"])
    assert [columns.quoted(x) for x in ("plain", "R&D")] == ["plain", '"R&D"']


@pytest.mark.parametrize(
    ("rows", "cause"),
    [([["A", "B"]], "no rows below"), ([["plan", "profit"], ["x"], ["y"]], "'profit' is empty")],
)
def test_a_file_with_no_samples_says_so(advise, rows, cause):
    assert cause in advise(rows, status=2)


def test_values_under_a_merged_cell_are_not_seen(advise):
    rows = [["plan", "profit"], *(["old", x] for x in A), *(["B", x] for x in B)]
    rows[1][0] = "A"

    def merged(name, data):
        return name, data.replace(
            b"</sheetData>", b'</sheetData><mergeCells><mergeCell ref="A2:A9"/></mergeCells>'
        )

    assert totals(advise(bytes_of(book_of(data=rows), merged))) == RIGHT
