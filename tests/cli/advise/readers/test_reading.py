import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from freeboundary.cli.advise.readers import reading


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("results") / "results.csv"

    def run(data, **hints):
        path.write_bytes(data if isinstance(data, bytes) else data.encode())
        results = reading.interpret(str(path), reading.read_bytes(str(path)), **hints)
        return {label: list(x) for label, x in results.samples.items()}

    return run


@given(
    seed=st.integers(0, 999),
    labels=st.sampled_from([["Café", "Größe; 2", 'a, "b"'], ["base", "new", "=1+1"]]),
    wide=st.booleans(),
    delimiter=st.sampled_from(",;\t"),
    marks=st.sampled_from(
        [("", "."), ("", ","), (",", "."), (".", ","), ("\u00a0", ","), ("'", ".")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    titles=st.sampled_from(
        [[], [["Run 3, 2026"], []], [["Export"], ["seed", "42"], ["model", "x"]]]
    ),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_any_form_reads_like_a_clean_file(
    read, seed, labels, wide, delimiter, marks, encoding, newline, titles, quoting
):
    values = np.random.default_rng(seed).normal(1000, 3000, (5, 3)).round(2)
    spelled = [[f"{x:,.2f}".translate({44: marks[0], 46: marks[1]}) for x in row] for row in values]
    spelled += [["NA", "", " n/a"]]
    rows = (
        [labels, *spelled]
        if wide
        else [
            [" DESIGN ", "profit"],
            *(p for row in spelled for p in zip(labels, row, strict=True)),
        ]
    )
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=newline, quoting=quoting).writerows(
        [*titles, *rows[:3], [], *rows[3:]]
    )
    assert read(text.getvalue().encode(encoding)) == dict(
        zip(labels, values.T.tolist(), strict=True)
    )


AB = {"A": [1.5, 2.5], "B": [3.5, 4.5]}
COLUMNS = {"column 1": [1.5, 2.5], "column 2": [3.5, 4.5]}
LEVELS = {"1": [10.5, 11.5, 12.5], "2": [20.5, 21.5, 22.5]}
LONG_LEVELS = "1,10.5\n2,20.5\n1,11.5\n2,21.5\n1,12.5\n2,22.5\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A,1.5\nB,3.5\nA,2.5\nB,4.5", AB),
        ("x,name\n1.5,A\n3.5,B\n2.5,A\n4.5,B", AB),
        ("1.5,3.5\n2.5,4.5\n", COLUMNS),
        ("Title\n1.5,3.5\n2.5,4.5\n", COLUMNS),
        ("sep=;\nA;B\n1,5;3,5\n2,5;4,5\n", AB),
        ("Title,,\nRun,A,B\n1,1.5,3.5\n2,2.5,4.5\nMean,2,4\nmade by hand,,\n", AB),
        ("A,B,\n1.5,3.5,\nA,B,\n2.5,4.5,\n", AB),
        ("A,B,Notes\n1.5,3.5,ok\n2.5,4.5,slow\n", AB),
        ("design,rep1,rep2\nA,1.5,2.5\nB,3.5,4.5\n", AB),
        ("A,B\n$1.50,$3.50\n$2.50,$4.50\n", AB),
        ("A,B\n1.500,3.500\n2.500,4.500\n", AB),
        ("A;B\n1,500;3,500\n2,500;4,500\n", AB),
        ("A,B\n1.5,3.5\n2.5\n", {"A": [1.5, 2.5], "B": [3.5]}),
        ("A,B\n1,2\n2,2\n3,1\n4,1\n", {"A": [1, 2, 3, 4], "B": [2, 2, 1, 1]}),
        (",a,b\n0,1,5\n1,2,6\n2,3,7\n3,9,8\n", {"a": [1, 2, 3, 9], "b": [5, 6, 7, 8]}),
        (
            '"a" "b"\n"1" 1 5\n"2" 2 6\n"3" 3 7\n"4" 9 8\n'.replace(" ", "\t"),
            {"a": [1, 2, 3, 9], "b": [5, 6, 7, 8]},
        ),
        ("control,treatment\n1.5,3.5\n2.5,4.5\n", {"control": [1.5, 2.5], "treatment": [3.5, 4.5]}),
        ("day,night\n7,5\n3,6\n", {"day": [7, 3], "night": [5, 6]}),
        ("servers,wait\n" + LONG_LEVELS, LEVELS),
        (LONG_LEVELS + "NA,7\n", LEVELS),
        ("1,2\n10.5,20.5\n11.5,21.5\n12.5,22.5\n", LEVELS),
        ("run,1,2\n1,10.5,20.5\n2,11.5,21.5\n3,12.5,22.5\n", LEVELS),
        (
            "label,y\n007,1\n7.0,2\nNA,3\nx,4\n007,5\n",
            {"007": [1, 5], "7.0": [2], "NA": [3], "x": [4]},
        ),
        (
            "k,y\nВторой план,1\nВторой план,2\nПервый план,3\n".encode("cp1251"),
            {"Второй план": [1, 2], "Первый план": [3]},
        ),
    ],
)
def test_layouts(read, text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "option", "hints", "expected"),
    [
        ('A,B\n"1,500",987\n', "--decimal", {"decimal": "point"}, {"A": [1500], "B": [987]}),
        ("A;B\n1.500;3.500\n", "--decimal", {"decimal": "comma"}, {"A": [1500], "B": [3500]}),
        ("k,x,y\nA,1.5,0\nA,2.5,1\n", "--value", {"value": " X"}, {"A": [1.5, 2.5]}),
        (
            "k,j,y\nA,u,1\nA,v,2\nB,u,3\n",
            "--alternative",
            {"alternative": "1"},
            {"A": [1, 2], "B": [3]},
        ),
        ("id,y\nA,1.5\nA,2.5\nB,3.5\nB,4.5\n", "--alternative", {"alternative": "id"}, AB),
        ("A,1.5,2.5\nB,3.5,4.5\n", "--layout", {"layout": "rows"}, AB),
        (
            "staff,wait\n1,.5\n1,.6\n2,.7\n3,.8\n",
            "--alternative",
            {"alternative": "staff"},
            {"1": [0.5, 0.6], "2": [0.7], "3": [0.8]},
        ),
        (
            "1,2\n70,80\n71,81\n72,82\n",
            "--header",
            {"header": True},
            {"1": [70, 71, 72], "2": [80, 81, 82]},
        ),
        ("A 1.5\nA 2.5\n", "--delimiter", {"delimiter": "space"}, {"A": [1.5, 2.5]}),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(read, text, option, hints, expected):
    with pytest.raises(ValueError, match=option):
        read(text)
    assert read(text, **hints) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("A,B\n", "no rows below"),
        (b"PK\x03\x04abc", "save it as CSV"),
        ("k,y\nA,1\nB,failed\nA,2\nB,3\n", r"'failed' \(line 3, y\) is not a number"),
        ("A,B\n1.5,failed\n2.5,3\n3.5,4\n", r"'failed' \(line 2, B\)"),
        ("A,B\n1,2\nerr,err\n3,4\n5,6\n", r"'err' \(line 3, A\)"),
        ("k,y\nA,1\nA,inf\nA,2\n", "not a number"),
        ("k,y\nA,1\nA,1e999\n", "too large"),
        ("k;y\nA;1.5\nA;2,5\n", "make them agree"),
        ("k,y\nA,50%\nA,0.5\n", "different units"),
        ("k,y\nA,1,5\nA,2,5\nB,3,5\n", "more cells than the rest"),
        ("k,y\nA,987\nA,1,234\nB,950\nB,960\n", "line 3 has more cells"),
        ('k,y\nA,1\n"B,2\nB,3\nA,4\n', "line 3 .* quotation mark"),
        ("k,y\nA,1\n,2\n,3\nB,4\n,5\n,6\n", "fill it in on every row"),
        ("A,A\n1,2\n", "two columns are named"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_the_size_limit(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(reading.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 100 MB"):
        reading.read_bytes(str(tmp_path / "huge.csv"))


def test_evidence_late_in_a_long_file_counts(read):
    found = read("k\ty\n" + "A\t1,500\n" * 40_000 + "B\t2,25\n")
    assert (found["A"][-1], found["B"]) == (1.5, [2.25])
