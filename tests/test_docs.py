"""The examples in the README and docs: Python as doctests, and commands with their output."""

import doctest
import re
import runpy
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import freeboundary as fb

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch, command):
    for folder in ("tables", "docs/examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, str(page), 0
    )
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed == 0
    for block in blocks(page, "console"):
        for line, expected in re.findall(r"^\$ freeboundary (.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
            printed = command(*shlex.split(line)).stdout
            assert doctest.OutputChecker().check_output(expected, printed, doctest.ELLIPSIS), (
                printed
            )
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("module", [fb, fb.approximations, fb.planning, fb.plots, fb.procedures])
def test_every_public_name_is_in_the_reference(module):
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in module.__all__ if not re.search(rf"\b{name}\b", page)] == []


def test_the_spreadsheet_formulas_are_the_packages():
    import math

    block, _ = blocks(ROOT / "docs" / "approximations.md", "text")
    for name, formula in re.findall(r"(\w+):\n=(.*)", block):
        names = {"A1": 37.0, "LN": math.log, "SQRT": math.sqrt, "SERIESSUM": series_sum}
        found = eval(formula.replace("{", "[").replace("}", "]"), names)
        assert found == pytest.approx(getattr(fb.approximations, name)(37.0), rel=1e-6)
    assert block.count("\n=") == 2


@pytest.mark.parametrize("s", [0.01, 0.7, 37.0, 1e5])
@pytest.mark.parametrize("share", [-0.5, 0, 0.9, 1.5])
def test_the_spreadsheet_values_are_the_packages(s, share):
    from scipy.stats import norm

    _, block = blocks(ROOT / "docs" / "approximations.md", "text")
    for part in block.split("\n\n"):
        name, *cells = part.strip().splitlines()
        b = getattr(fb.approximations, name.replace("value:", "boundary"))(s)
        names = {"A1": s, "A2": share * b, "B1": b, "MIN": min, "MAX": max, "ABS": abs}
        names |= {"SQRT": np.sqrt, "EXP": np.exp, "IF": np.where, "TRUE": norm.cdf}
        names |= {"FALSE": norm.pdf, "NORM": lambda x, kind: kind(x)}
        for cell, formula in (line.split(" =") for line in cells):
            names[cell] = eval(formula.replace("^", "**").replace(".S.DIST", ""), names)
        expected = getattr(fb.approximations, name[:-1])(share * b, s)
        assert names[cell] == pytest.approx(expected, rel=1e-5)


def series_sum(x, first, step, coefficients):
    return sum(c * x ** (first + i * step) for i, c in enumerate(coefficients))


def test_the_staffing_example(capsys):
    runpy.run_path(str(ROOT / "docs" / "examples" / "staffing.py"), run_name="__main__")
    assert "Staff the desk with 5." in capsys.readouterr().out
