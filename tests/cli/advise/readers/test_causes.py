"""The reader asks where it could only guess, and a refusal names its true cause."""

import json

import openpyxl
import pytest


@pytest.fixture
def advise(command, tmp_path):
    def run(text, *options):
        found = command("advise", "-", "--cost", 1, "--json", *options, input=text)
        return json.loads(found.stdout)

    return run


@pytest.fixture
def refusal(command):
    return lambda text, *x: command("advise", "-", "--cost", 1, *x, input=text, status=2).output


def means(found):
    return {each["label"]: each["mean"] for each in found["alternatives"]}


def test_ones_beside_counts_are_not_taken_for_successes_in_trials(refusal):
    rows = "".join(f"{'AB'[i % 2]},{int(i % 3 == 0)},{2 + i % 7}\n" for i in range(40))
    assert "--value converted" in refusal("group,converted,page_views\n" + rows)


def test_rows_that_rise_together_get_a_caution(advise):
    text = "a,b\n" + "".join(f"{10 * i**2}.5,{10 * i**2 + 3 + i % 2}.25\n" for i in range(1, 9))
    assert any("--paired" in x for x in advise(text, "--layout", "wide")["cautions"])


def test_every_candidate_and_numbered_repeats_are_offered(refusal):
    rows = "".join(f"{'AB'[i % 2]},{i}.1,{i * 7 % 5}.2,{i * 3 % 7}.3,{i * i}.4\n" for i in range(9))
    assert "--value Yield" in refusal("k,Rain,Wind,Cover,Yield\n" + rows, "--alternative", "k")
    text = "mean_time,std_time,n_trees,params,split0_score,split1_score\n"
    text += "0.8,0.1,40,deep,0.71,0.72\n0.5,0.2,80,wide,0.75,0.78\n"
    text = text.replace("n_trees", "mean_score,std_score,n_trees").replace(",40", ",1.5,0.1,40")
    assert "--alternative params --layout rows" in refusal(text.replace(",80", ",1.7,0.1,80"))


def test_counts_in_exponent_form_and_an_error_among_counts(advise, refusal):
    text = "k,visitors,conversions\nA,8.0E+03,200\nB,4.0E+03,200\nC,1000,100\n"
    assert means(advise(text)) == {"A": 0.025, "B": 0.05, "C": 0.1}
    assert "'#REF!' (line 4, visitors)" in refusal(text.replace("1000", "#REF!"))


def test_a_shared_unit_is_dropped_but_not_from_labels(advise, refusal):
    text = "model,time\n7B,2 ms\n7B,4 ms\n13B,5 ms\n13B,6 ms\n"
    assert means(advise(text)) == {"7B": 3, "13B": 5.5}
    assert means(advise(text.replace(",", ";").replace(" ", "\u00a0"))) == {"7B": 3, "13B": 5.5}
    assert means(advise("time,k\n2 ms,A\n4 ms,A\n5 ms,B\n6 ms,B\n")) == {"A": 3, "B": 5.5}
    assert "'6 s' (line 5)" in refusal(text.replace("6 ms", "6 s"))


def test_what_is_missing_is_named(advise, refusal):
    assert "JSON" in refusal('{\n "results": [1.5, 2.5]\n}\n')
    assert "only a column for n" in refusal("k,mean,stddev\nA,1.5,0.1\nB,1.7,0.2\n")
    text = "k,samples,average\nA,40,212\nB,40,204\n"
    assert "--sigma" in refusal(text)
    assert means(advise(text, "--sigma", 5)) == {"A": 212, "B": 204}


def test_a_workbook_loses_no_row_below_an_empty_text(command, tmp_path):
    book = openpyxl.Workbook()
    for row in [[""], ["a", "b"], *([i + 0.5, i * i + 0.25] for i in range(6))]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    found = json.loads(command("advise", tmp_path / "book.xlsx", "--cost", 1, "--json").stdout)
    assert [each["n"] for each in found["alternatives"]] == [6, 6]
    book.active["B4"], book.active["B4"].number_format = -1e17, "yyyy-mm-dd"
    book.save(tmp_path / "book.xlsx")
    found = json.loads(command("advise", tmp_path / "book.xlsx", "--cost", 1, "--json").stdout)
    assert found["alternatives"][1]["mean"] == pytest.approx(-1e17 / 6)  # No date is so far off.
    book.active["C4"], book.active["C4"].number_format = -1e17, "yyyy-mm-dd"
    book.save(tmp_path / "book.xlsx")
    assert "cell C4" in command("advise", tmp_path / "book.xlsx", "--cost", 1, status=2).output


def test_sigma_makes_no_other_column_the_spread(advise, refusal):
    text = "k,a,b,c\nA,40,2.5,7\nB,40,2.4,8\n"
    options = "--layout", "summary", "--value", "a", "--value", "b"
    assert "takes a --value for each" in refusal(text, *options)
    found = advise(text, *options, "--sigma", 5)
    assert means(found) == {"A": 2.5, "B": 2.4} and found["reading"]["ignored_columns"] == ["c"]
    assert [each["sd"] for each in found["alternatives"]] == [None, None]
