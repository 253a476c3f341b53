"""Files as people bring them. Each reading is right or a question, and never wrong."""

import csv
import io
import json
import re
import shlex
import zipfile

import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner

from freeboundary.cli import main


@pytest.fixture
def ask(tmp_path):
    """The (n, mean) of each label, or else the question."""

    def run(*files, options=""):
        paths = []
        for name, data in files if isinstance(files[0], tuple) else [("results.csv", files[0])]:
            (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
            paths.append(str(tmp_path / name))
        line = ["advise", *paths, "--cost", "1", "--json", *shlex.split(options)]
        result = CliRunner().invoke(main, line, catch_exceptions=False)
        if result.exit_code:
            return result.stderr
        found = json.loads(result.stdout)["alternatives"]
        return {a["label"]: (a["n"], round(a["mean"], 6)) for a in found}

    return run


def leads_to(ask, data, expected, options="", depth=2):
    """A reading is right, or one of the options that its question offers leads to the right one."""
    found = ask(data, options=options)
    if isinstance(found, dict):
        return found == expected
    offers = re.findall(r"(?:--[a-z-]+(?: '[^']*'| (?!if\b|or\b|--)[^\s;,]+)? ?)+", found)
    return depth and any(leads_to(ask, data, expected, f"{options} {x}", depth - 1) for x in offers)


def random_file(rng, decoys):
    """One data set in a random layout: its text, and the right reading."""
    k, n = rng.integers(2, 5), rng.integers(6, 14)
    labels = [["base", "new", "fast", "late"], ["1", "2", "3", "4"], ["0.5", "1.5", "2.5", "4.5"]]
    layout = rng.choice(["long", "long", "wide", "rows", "summary"])
    labels = labels[rng.integers(3) if layout == "long" else 0][:k]
    x = rng.normal(rng.choice([5, 60, 900]) + np.arange(k), 2, (n, k)).round(rng.choice([2, 3]))
    label = str(
        rng.choice(["design", "servers", "cv", "policy"] if layout == "long" else ["design"])
    )
    if layout == "long":
        cells = [(r, j) for r in range(n) for j in range(k)]
        cells = [cells, sorted(cells, key=lambda c: c[1]), rng.permutation(cells)][rng.integers(3)]
        run = [r for r, _ in cells]
        table = {label: [labels[j] for _, j in cells], "profit": [x[r, j] for r, j in cells]}
    elif layout == "wide":
        table, run = dict(zip(labels, x.T, strict=True)), range(n)
    elif layout == "rows":
        table, run = {label: labels} | {f"rep{r + 1}": x[r] for r in range(n)}, range(k)
    else:
        table, run = {label: labels, "n": [n] * k, "mean": x.mean(0), "sd": x.std(0)}, range(k)
    size, columns = len(run), list(table.items())
    extras = {
        "userid": rng.choice(10**5, size, replace=False),
        "ticket": 5000 + np.cumsum(rng.integers(1, 40, size)),
        "fold": np.add(run, 1),
        "seed": np.multiply(run, 7919) + 11,
        "model": ["clinic"] * size,
        "horizon": [10_000] * size,
        "hash": [f"x{value:x}" for value in rng.choice(10**6, size, replace=False)],
    }
    if layout == "long":
        extras |= {
            "ALT": rng.normal(90, 5, size).round(1),
            "system": rng.integers(0, 4, size) / 100,
            "region": rng.choice(["north", "south"], size),
        }
    elif layout != "summary":
        axis = int(layout == "wide")
        extras |= {"mean": x.mean(axis).round(2), "sd": x.std(axis, ddof=1).round(2)}
    for name in rng.choice(list(extras), decoys, replace=False):
        columns.insert(rng.integers(len(columns) + 1), (name, extras[name]))
    text, end = io.StringIO(), [""] * rng.integers(2)
    rows = zip(*([name, *column] for name, column in columns), strict=True)
    csv.writer(text, delimiter=rng.choice([",", "\t"])).writerows([*row, *end] for row in rows)
    return text.getvalue(), {name: (n, round(x[:, j].mean(), 6)) for j, name in enumerate(labels)}


def close(found, expected):
    return found.keys() == expected.keys() and all(
        np.allclose(found[k], expected[k]) for k in found
    )


@pytest.mark.parametrize("decoys", range(4))
def test_random_layouts(ask, decoys):
    for seed in range(100):
        text, expected = random_file(np.random.default_rng([seed, decoys]), decoys)
        found = ask(text)
        if isinstance(found, dict) or not decoys:
            assert isinstance(found, dict) and close(found, expected), (text, found)
        else:
            rounded = lambda *a, **k: (  # noqa: E731
                expected if isinstance(x := ask(*a, **k), dict) and close(x, expected) else x  # noqa: B023
            )
            assert leads_to(rounded, text, expected), (text, found)


AB = {"A": (2, 2.0), "B": (2, 4.0)}
BLOCKS = "A,1,1.5\nA,2,2.5\n{}\nB,1,3.5\nB,2,4.5\n{}\n"
NETLOGO = '"BehaviorSpace"\n"a","b","c","d"\n-1,1,-1,1\n[run number],tills,[step],profit\n'


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ("run,A,B,\n1,1,3,\n2,3,5,\n3,2,4,\n4,2,4,\n", {"A": (4, 2), "B": (4, 4)}),
        ("userid,arm,kept\n91,A,True\n95,A,false\n97,B,TRUE\n", {"A": (2, 0.5), "B": (1, 1)}),
        ("A;B\nyes;no\nno;no\n", {"A": (2, 0.5), "B": (2, 0)}),
        ("treated,y\nyes,1.5\nno,3.5\nyes,2.5\nno,4.5\n", {"yes": AB["A"], "no": AB["B"]}),
        ("No,yes,no\n1,1.5,3.5\n2,2.5,4.5\n", {"yes": AB["A"], "no": AB["B"]}),
        (NETLOGO + "1,2,9,1.5\n2,2,9,2.5\n3,3,9,3.5\n4,3,9,4.5\n", {"2": AB["A"], "3": AB["B"]}),
        ("k,rep,y\n" + BLOCKS.format("A,,2.0,0.7", "B,,4.0,0.7"), AB),
        ("day,k,y\nTuesday,A,1.5\nTuesday,B,3.5\nFriday,A,2.5\nFriday,B,4.5\n", AB),
        ("k,id,y\nA,admin,1.5\nB,account7,3.5\nA,summer,2.5\nB,x,4.5\n", AB),
        ("k,rep,y\n" + BLOCKS.format("A,mean,2.0", "B,mean,4.0"), AB),
        ("k,rep,y\n" + BLOCKS.format("Average,,2.0", "Average,,4.0"), AB),
        ("k,y\nA,1.5\nA,2.5\nA total,4\nB,3.5\nB,4.5\nB total,8\n", AB),
        ("k,rep,y\n" + BLOCKS.format("A,,5", "B,,1"), {"A": (3, 3), "B": (3, 3)}),
        ("k,y\nmean,1.5\nmedian,3.5\nmean,2.5\nmedian,4.5\n", {"mean": AB["A"], "median": AB["B"]}),
        ("k;y\nGröße 1;£1\nGröße 1;£3\n".encode("cp1252"), {"Größe 1": AB["A"]}),
        ("arm,n,mean,sd\nA,200,10.1,2\nB,50,12.4,2.1\n", {"A": (200, 10.1), "B": (50, 12.4)}),
        ("staff,count,mean,std,min\n3,9,1.5,2,0\n4,8,2.5,1,1\n", {"3": (9, 1.5), "4": (8, 2.5)}),
        (
            'v,clicks,views,rate\nA,50,"1,000.0",.05\nB,40,400,.1\n',
            {"A": (1000, 0.05), "B": (400, 0.1)},
        ),
        ("v,successes,failures\nA,1,3\nB,3,1\n", {"A": (4, 0.25), "B": (4, 0.75)}),
    ],
)
def test_read_without_a_question(ask, data, expected):
    assert ask(data) == expected


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (
            "policy,servers,y\n" + "a,1,1.5\na,2,2.5\nb,1,3.5\nb,2,4.5\n" * 2,
            {"a, 1": (2, 1.5), "a, 2": (2, 2.5), "b, 1": (2, 3.5), "b, 2": (2, 4.5)},
        ),
        ("region,promo,y\nn,1,1.5\nn,2,3.5\ns,1,2.5\ns,2,4.5\n", {"1": AB["A"], "2": AB["B"]}),
        (
            "Plan,Anzahl,Mittel,Streuung\nA,20,1.5,2.5\nB,9,2.5,1.5\n",
            {"A": (20, 1.5), "B": (9, 2.5)},
        ),
        ("Plan,Käufe,Besuche\nA,1,10\nB,4,20\n", {"A": (10, 0.1), "B": (20, 0.2)}),
    ],
)
def test_a_question_leads_to_the_right_reading(ask, data, expected):
    assert "The columns are" in ask(data) and leads_to(ask, data, expected)


def test_totals_give_the_advice_of_their_samples(command):
    x = np.random.default_rng(0).normal([0, 0.3], 1, (9, 2))
    raw = "A,B\n" + "".join(f"{a},{b}\n" for a, b in x)
    errors = x.std(axis=0, ddof=1) / 3
    totals = "k,N,Mean,Std. Error\n" + "".join(
        f"{'AB'[j]},9,{x[:, j].mean()},{errors[j]}\n" for j in (0, 1)
    )
    first, second = (
        json.loads(command("advise", "-", "--cost", 1, "--json", input=text).stdout)
        for text in (raw, totals)
    )
    assert first["expected_loss"] == pytest.approx(second["expected_loss"])


def test_impossible_totals(ask):
    assert "line 3, successes: there are more successes than trials" in ask(
        "k,trials,successes\nA,5,1\nB,5,6\n"
    )
    assert "lacks only a column for n" in ask("k,mean,sd\nA,5.5,1.5\nB,6.5,2.5\n")
    assert "negative" in ask("k,n,mean,sd\nA,5,1,-1\nB,5,2,1\n")


def test_a_file_for_each_alternative(ask):
    assert ask(("A.csv", "1.5\n2.5\n"), ("B.txt", "run,y\n1,3.5\n2,4.5\n")) == AB
    two = ("A.csv", "y,z\n1.5,7.1\n2.5,8.2\n"), ("B.csv", "y,z\n3.5,9.3\n4.5,6.4\n")
    assert "--value y" in ask(*two) and ask(*two, options="--value y") == AB
    days = ("1.csv", "arm,y\nA,1.5\nB,3.5\n"), ("2.csv", "arm,y\nA,2.5\nB,4.5\n")
    assert ask(*days) == AB
    assert "named twice" in ask(two[0], two[0])


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_workbooks(ask):
    rows = [["A title"], [], [None, "A", "B"], [None, 1.125, 3], [None, 2.875, "5"]]
    assert ask(("a.xlsx", workbook(notes=[["Read me"]], runs=rows))) == AB
    both = ("a.xlsx", workbook(old=[[1]], runs=rows))
    assert "--sheet runs" in ask(both) and ask(both, options="--sheet runs") == AB
    assert "save it as CSV" in ask(("a.xlsx", both[1][:-99]))


def test_a_workbooks_size_is_checked_before_it_is_read(ask):
    far = workbook(runs=[[1], *[[]] * 5000, {"XFD": 2}])
    assert "scattered as far as XFD5002" in ask(("a.xlsx", far))
    file = io.BytesIO(workbook(runs=[[1]]))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(10**8))
    assert "limit of 100 MB" in ask(("a.xlsx", file.getvalue()))
