"""Numbers that mean something else than they seem to: other units, statistics and intervals."""

import json

import numpy as np
import openpyxl
import pytest

MS, S = (np.random.default_rng(0).normal(x, x / 50, 6).round(3) for x in (890, 2))


@pytest.fixture
def advise(command, tmp_path):
    def run(texts, *options, status=0):
        texts = [texts] if isinstance(texts, str) else texts
        paths = [tmp_path / f"{name}.csv" for name in "AB"[: len(texts)]]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
        result = command("advise", *paths, "--cost", 0.01, "--json", *options, status=status)
        return result.stderr if status else json.loads(result.stdout)

    return run


def lines(header, form, *columns):
    return header + "\n" + "".join(form.format(*row) + "\n" for row in zip(*columns, strict=True))


def means(advice):
    return {x["label"]: x["mean"] for x in advice["alternatives"]}


def forms(unit):
    """The places in which a unit is written. The first is always in ms."""
    yield [lines("time", "{} ms", MS), lines("time", "{} " + unit, S)]
    yield [lines("time (ms)", "{}", MS), lines(f"time [{unit}]", "{}", S)]
    yield [lines("time_ms", "{}", MS), lines("time", "{} " + unit, S)]
    yield [lines("time,unit", "{},ms", MS), lines("time,unit", "{}," + unit, S)]
    yield lines("A,B", "{} ms,{} " + unit, MS, S)
    yield lines(f"A (ms),B ({unit})", "{},{}", MS, S)
    yield lines("name,time,time_unit", "A,{},ms\nB,{}," + unit, MS, S)
    yield lines("name,time", f"A (ms),{{}}\nB ({unit}),{{}}", MS, S)
    yield f"name,n,mean (ms),sd ({unit})\nA,9,{MS.mean()},2\nB,9,{S.mean()},2\n"


@pytest.mark.parametrize(("mixed", "same"), list(zip(forms("s"), forms("msec"), strict=True)))
def test_numbers_are_compared_only_in_one_unit(advise, mixed, same):
    message = advise(mixed, status=2)
    assert "(in ms)" in message and "(in s)" in message
    assert list(means(advise(same)).values()) == pytest.approx([MS.mean(), S.mean()])


@pytest.mark.parametrize(("first", "second"), [("{}%", "{}"), ("{} ms", "{}"), ("${}", "€{}")])
def test_a_sign_is_a_unit_too(advise, first, second):
    files = [lines("value", first, MS), lines("value", second, S)]
    assert "different units" in advise(files, "--decimal", "point", status=2)


def test_sheets_must_share_their_unit(command, tmp_path):
    book = openpyxl.Workbook()
    for name, unit, values in ("old", "ms", MS), ("new", "s", S):
        sheet = book.create_sheet(name)
        for cell in ["time", *(f"{x} {unit}" for x in values)]:
            sheet.append([cell])
    book.save(path := tmp_path / "a.xlsx")
    refusal = command("advise", path, "--cost", 1, "--sheet", "old", "--sheet", "new", status=2)
    assert "in old (in ms)" in refusal.stderr


def test_other_units_are_no_matter(advise):
    wards = lines("name,value,unit", "A,{},ICU\nB,{},ward", MS, S)
    memory = lines("name,time,memory,memory_unit", "A,{},3,kB\nB,{},4,MB", MS, S)
    for text, column in (wards, "value"), (memory, "time"):
        assert len(means(advise(text, "--alternative", "name", "--value", column))) == 2


@pytest.mark.parametrize("options", [[], ["--header"]])
def test_a_header_of_numbers_needs_no_unit(advise, options):
    text = "Kernel;Run;;\n;1;2;3\nA;41,5 ms;42,5 ms;45,0 ms\nB;47,5 ms;49,5 ms;50,0 ms\n"
    assert means(advise(text, "--layout", "rows", *options)) == {"A": 43, "B": 49}
    assert "different units" in advise("time\n5\n6 ms\n7 ms\n8 ms\n", status=2)


@pytest.mark.parametrize(
    "names",
    [("{}_mean", "{}_median", "{}_stddev"), ("Mittel {}", "Mitte {}", "Streuung {}"), "xyz"],
)
@pytest.mark.parametrize("seed", range(4))
def test_rows_of_statistics_are_known_by_their_arithmetic(advise, names, seed):
    text, expected = "name,cpu_time\n", {}
    for label, x in zip("AB", np.random.default_rng(seed).normal(500, 9, (2, 6)), strict=True):
        figures = x.mean(), np.median(x), x.std(ddof=1)
        rows = [
            *((label, y) for y in x),
            *zip((n.format(label) for n in names), figures, strict=True),
        ]
        text += "".join(
            f"{name},{y:.6g}\n" if "{}" in names[0] else f"{name},{y}\n" for name, y in rows
        )
        expected[label] = pytest.approx(x.mean(), rel=1e-5)
    assert means(advise(text)) == expected


def test_an_alternative_with_one_sample_is_no_statistic(advise):
    text = lines("name,time", "A,{}", MS) + "A_fast,801.25\n"
    assert means(advise(text)) == pytest.approx({"A": MS.mean(), "A_fast": 801.25})


@pytest.mark.parametrize("name", ["Score Error (99.9%)", "ci95", "half-width", "±"])
def test_an_interval_is_no_standard_deviation(advise, name):
    text = f"Benchmark,Samples,Score,{name}\nA,100,8120,30\nB,100,8108,28\n"
    options = "--layout", "summary", "--value", "Samples", "--value", "Score", "--value", name
    assert "not a standard deviation" in advise(text, *options, status=2)


@pytest.mark.parametrize("top", ["sep=;\n", '"Trial\nof May"\n'])
def test_a_range_counts_the_rows_that_a_spreadsheet_shows(advise, top):
    area = "A1:B7" if "sep" in top else "A2:B8"
    found = advise(
        top + lines("A;B", "{};{}", MS, S) + "1;1\n", "--range", area, "--decimal", "point"
    )
    assert means(found) == pytest.approx({"A": MS.mean(), "B": S.mean()})


def test_messages_that_name_the_cause(advise):
    counts = 'Metric,Old,New\nVisitors,"52,140","51,877"\nOrders,"1,564","1,671"\nLift,-,0.2 pts\n'
    for text in counts, "statistic,A,B\nn,9,9\nmean,3.5,4.5\nsd,1.5,1.25\n":
        assert "transpose" in advise(text, status=2)
    assert "no rows below the header" in advise("Weekly trial\nrun,plan,profit\n", status=2)


def test_rounds_are_a_count(advise):
    text = "name,min,mean,stddev,rounds,iterations\nA,0.9,1.25,0.1,60,1\nB,0.8,1.5,0.2,64,1\n"
    assert [x["n"] for x in advise(text)["alternatives"]] == [60, 64]


def test_rows_of_very_different_sizes_call_for_logarithms(advise):
    sizes = np.geomspace(1, 300, 10)
    ladder = lines("A,B", "{},{}", sizes, sizes**1.5 + 1)
    assert "logarithms" in advise(ladder, "--paired")["cautions"][0]
    level = lines("A,B", "{},{}", sizes, sizes + np.resize([1, 2, 3], 10))
    assert not any("logarithms" in x for x in advise(level, "--paired")["cautions"])
