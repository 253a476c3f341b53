"""The general options, the questions and cautions, and workbooks that cannot be trusted."""

import datetime
import io
import json
import re
import struct
import zipfile

import openpyxl
import pytest
import xlwt


@pytest.fixture
def advise(command, tmp_path):
    def run(data, *options, status=0):
        path = tmp_path / ("a.xlsx" if isinstance(data, bytes) else "a.csv")
        path.write_bytes(data if isinstance(data, bytes) else data.encode())
        result = command("advise", path, "--cost", 0.01, "--json", *options, status=status)
        return result.stderr if status else json.loads(result.stdout)

    return run


def totals(advice):
    return {a["label"]: (a["n"], round(a["mean"], 6)) for a in advice["alternatives"]}


@pytest.mark.parametrize(
    "text",
    [
        "a,b\nok,bad\nOK,bad\nbad,ok\nok,bad\n",
        "arm,result\na,ok\na,ok\na,bad\na,ok\nb,bad\nb,bad\nb,ok\nb,bad\n",
        "arm,result,count\na,ok,2\na,bad,1\nb,ok,1\nb,bad,3\na,ok,1\n",
        "arm,result,count\na,ok,3.0E+00\na,bad,1.0E+00\nb,ok,1.0E+00\nb,bad,3.0E+00\n",
        "result,a,b\nok,3,1\nbad,1,3\n",
    ],
)
def test_success_in_every_layout(advise, text):
    assert totals(advise(text, "--success", "ok")) == {"a": (4, 0.75), "b": (4, 0.25)}
    assert "no cell holds 'fine'" in advise(text, "--success", "fine", status=2)


def test_counts_add_up_over_rows(advise):
    found = advise("v,visitors,conversions\nA,10,1\nB,20,4\nA,30,3\n")
    assert totals(found) == {"A": (40, 0.1), "B": (20, 0.2)}


def test_where_keeps_rows(advise):
    rows = [f"{m},{k},{i + 10 * (k == 'y')}.5" for m in "pqr" for k in "xy" for i in range(4)]
    text = "\n".join(["model,metric,value", *rows, ""])
    found = advise(text, "--where", "metric=y", "--where", "model=p", "--where", "model=r")
    assert totals(found) == {"p": (4, 12), "r": (4, 12)}
    assert "no row has 'z'" in advise(text, "--where", "metric=z", status=2)
    assert "COLUMN=VALUE" in advise(text, "--where", "metric", status=2)


def test_a_block_is_cautioned_against_and_averaged(advise):
    rows = [
        f"{b},{t},{b + j / 10 + (t == 'u')}" for b in (1, 2, 3) for t in "uv" for j in (1, 2, 6)
    ]
    text = "\n".join(["block,treatment,length", *rows, ""])
    assert "'block' looks like a block" in advise(text)["cautions"][0]
    paired = advise(text, "--pair-by", "block")
    assert paired["paired"] and totals(paired) == {"u": (3, 3.3), "v": (3, 2.3)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,samples,score\na,25,8.4\nb,25,3.1\nc,25,5.8\n", "one sample each"),
        ("".join(f"5.{i}1,0.{i * 7}3,{'4.5' * (i in (3, 9))}\n" for i in range(12)), "stray cells"),
        ("name,time,cpu\nx_mean,5.1,5\nx_stddev,0.4,0.3\n", "rows hold statistics"),
        ("a,b\ngood,poor\npoor,good\n", "--success"),
        ("Report 1 of 2\nIdentifier  Average\nWait at desk   8.5  (Insuf)\nEnd\n", "not one table"),
    ],
)
def test_the_real_cause_is_named_in_a_few_lines(advise, text, cause):
    message = advise(text, status=2)
    assert cause in message and len(message.splitlines()) <= 10


def book(**cells):
    made, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["a", "b"], *([i + 0.5, i * i + 0.25] for i in range(6))]:
        made.active.append(row)
    for name, value in cells.items():
        made.active[name] = value
    made.active["XFD900000"].font = openpyxl.styles.Font(bold=True)
    made.create_sheet("far").append(["note"])
    made.create_sheet("about").append(["made on", datetime.date(2020, 1, 2)])
    made["far"]["XFD900000"] = "note"
    made.save(file)
    return file.getvalue()


def with_zero_results(data):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>0</v>", old.read(name)))
    return file.getvalue()


def test_workbooks(advise):
    assert [n for n, _ in totals(advise(book())).values()] == [6, 6]
    assert "#DIV/0! in cell B3" in advise(book(B3="#DIV/0!"), status=2)
    for data in book(B4="=A4*2"), with_zero_results(book(B4="=A4*2")):
        assert "B4 holds a formula that was never calculated" in advise(data, status=2)
    assert "scattered as far as" in advise(book(), "--sheet", "far", status=2)


def old_book(spoil=lambda sheet: None):
    made, file = xlwt.Workbook(), io.BytesIO()
    sheet = made.add_sheet("runs", cell_overwrite_ok=True)
    for row, cells in enumerate([["a", "b"], *([i + 0.5, i * i + 0.25] for i in range(6))]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    sheet.write(65_000, 250, None, xlwt.easyxf("font: bold on"))
    spoil(sheet)
    far = made.add_sheet("far")
    far.write(0, 0, "note")
    far.write(65_000, 250, "note")
    made.save(file)
    return file.getvalue()


def test_the_old_binary_format(advise):
    assert totals(advise(old_book())) == totals(advise(book()))
    with_error = old_book(lambda sheet: sheet.row(2).set_cell_error(1, "#DIV/0!"))
    assert "#DIV/0! in cell B3" in advise(with_error, status=2)
    with_formula = old_book(lambda sheet: sheet.write(3, 1, xlwt.Formula("A4*2")))
    assert "B4 holds a formula that was never calculated" in advise(with_formula, status=2)
    # With one result in the book, another formula's empty text is a result too.
    twice = old_book(lambda sheet: [sheet.write(row, 1, xlwt.Formula("A4*2")) for row in (3, 4)])
    calculated = twice.replace(b"\x03\0\0\0\0\0\xff\xff", struct.pack("<d", 5), 1)
    assert [n for n, _ in totals(advise(calculated)).values()] == [6, 5]
    assert "scattered as far as" in advise(old_book(), "--sheet", "far", status=2)
