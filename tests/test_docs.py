"""The examples in the README and docs: Python as doctests, and commands with their output."""

import doctest
import functools
import inspect
import operator
import re
import runpy
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import freeboundary as fb
from freeboundary.cli import main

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


MODULES = fb, fb.approximations, fb.planning, fb.plots, fb.procedures, fb.processes


@pytest.mark.parametrize("module", MODULES)
def test_every_public_name_is_in_the_overview_and_in_the_reference(module):
    overview = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in module.__all__ if not re.search(rf"\b{name}\b", overview)] == []
    page = ROOT / "docs" / "reference" / f"{module.__name__.split('.')[-1]}.rst"
    listed = re.findall(r"^   (\w+)$", page.read_text(encoding="utf-8"), re.M)
    assert sorted(listed) == sorted(x for x in module.__all__ if callable(getattr(module, x)))


def printed_signatures():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    return re.findall(r"`([\w.]+)\(([^`]*)\)`", page.replace("`help()`", ""))


@pytest.mark.parametrize(("name", "arguments"), printed_signatures())
def test_a_printed_signature_is_the_codes(name, arguments):
    owner = next(module for module in MODULES if hasattr(module, name.split(".")[0]))
    real = inspect.signature(operator.attrgetter(name)(owner)).parameters
    printed = inspect.signature(eval(f"lambda {arguments}: None")).parameters
    assert [(x.name, x.kind) for x in printed.values()] == [
        (x.name, x.kind) for x in real.values() if x.name != "self"
    ]
    assert all(x.default in (x.empty, real[x.name].default) for x in printed.values())


def test_options_names_every_rule():
    text = fb.procedures.Options.__doc__
    rules = *fb.procedures.ALLOCATIONS, *fb.procedures.STOPPING_RULES
    assert [name for name in rules if f'"{name}"' not in text] == []


def test_the_command_builds_the_table_of_the_python_example(command, tmp_path):
    page = ROOT / "docs" / "tables.md"
    (line,) = re.findall(r"^\$ freeboundary (.*) --out gans$", page.read_text("utf-8"), re.M)
    command(*shlex.split(line), "--out", tmp_path)
    built = fb.load(tmp_path / "discounted.h5")
    scheme = fb.Scheme(20, weights="equal", correction="chernoff-petkau", extrapolate=False)
    assert (built.info.scheme, built.info.s_range) == (scheme, (0.1, 1e3))
    assert f"{built.boundary(1.0) / fb.load('discounted').boundary(1.0) - 1:.0e}" == "-1e-04"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_command_is_printed_where_it_would_not_be_run(page):
    commands = "|".join(main.commands)
    assert re.findall(rf"`freeboundary (?:{commands})\b", page.read_text(encoding="utf-8")) == []


@pytest.fixture
def recipe():
    """The example readers of the files, which may use only NumPy and h5py."""
    path = ROOT / "docs" / "examples" / "read_tables.py"
    assert re.findall(r"import (\w+)", path.read_text("utf-8")) == ["h5py", "numpy"]
    names = runpy.run_path(str(path))
    return names | {"datasets": lambda name: names["datasets"](ROOT / "tables" / f"{name}.h5")}


@pytest.mark.filterwarnings("ignore::freeboundary.ExtrapolationWarning")
@pytest.mark.parametrize(
    ("s_range", "of_bound", "of_premium"),
    [((1e-4, 2e9), 1e-8, 1e-7), ((1e-9, 1e-4), 1e-4, 1e-4), ((2e9, 2e10), 0.06, 1e-4)],
)
def test_the_recipe_reads_a_table(recipe, table, s_range, of_bound, of_premium):
    stored, rng = recipe["datasets"](table.info.problem), np.random.default_rng(0)
    for s in [*s_range, *np.exp(rng.uniform(*np.log(s_range), 150))]:
        w = table.boundary(s) * rng.uniform(-1.1, 1.1) * rng.choice([0.1, 1, 1, 3])
        bound, premium = recipe["read"](stored, w, s)
        assert bound == pytest.approx(table.boundary(s), rel=of_bound, abs=0)
        assert abs(premium - table.premium(w, s)) <= of_premium * table.premium(0, s)


def test_the_recipe_reads_the_fallback_table(recipe):
    stored, table, rng = (
        recipe["datasets"]("fallback"),
        fb.load("fallback"),
        np.random.default_rng(0),
    )
    for fallback in [1e-6, *10 ** rng.uniform(-6, 13, 150)]:
        s = (1 + fallback) ** (2 / 3) * 10 ** rng.uniform(-7, 9.3)
        lower, upper = table.bounds(s, fallback)
        w = rng.uniform(0, 1.1) * rng.choice([lower, upper])
        *bounds, premium = recipe["read_fallback"](stored, w, s, fallback)
        assert bounds == pytest.approx([lower, upper], abs=3e-6 * (upper - lower), rel=0)
        assert abs(premium - table.premium(w, s, fallback)) <= 3e-6 * table.premium(0, s, fallback)


def test_the_page_scales_to_ones_own_units(recipe):
    sigma, cost, rate, standard, mean, n = 30.0, 0.02, 1e-3, 5.0, 6.0, 40.0
    stream = functools.partial(fb.SamplingProblem, sigma, cost=cost, discrete=False)
    plain, never, fallback = map(recipe["datasets"], ("undiscounted", "discounted", "fallback"))

    unit, time = (cost * sigma**2) ** (1 / 3), (sigma / cost) ** (2 / 3)
    b, premium = recipe["read"](plain, (mean - standard) / unit, time / n)
    problem = stream(standard=standard)
    assert standard + unit * b == pytest.approx(problem.bounds(n)[1])
    assert mean + unit * premium == pytest.approx(problem.value(mean, n))
    row, column = 150, 30
    s, lowest = plain["s"][row], plain["outcome_lower"][row]
    w = lowest + plain["position"][column] * (plain["boundary"][row] - lowest)
    state = standard + unit * w, time / s
    assert time * plain["samples"][row, column] == pytest.approx(problem.expected_samples(*state))
    assert 1 - plain["error"][row, column] == pytest.approx(problem.pcs(*state))

    unit, origin = sigma * np.sqrt(rate), -cost / rate
    problem = stream(discount_rate=rate, standard=None)
    b, _ = recipe["read"](never, 0, 1 / (rate * n))
    assert origin + unit * b == pytest.approx(problem.bounds(n)[1])
    assert never["outcome_lower"] == pytest.approx(-7 * np.sqrt(never["s"]), abs=0)
    assert (never["tail"][:, -1] < 1e-11 * never["tail"][:, 0]).all()

    problem = stream(discount_rate=rate, standard=standard)
    state = (mean - standard) / unit, 1 / (rate * n), (standard - origin) / unit
    *bounds, premium = recipe["read_fallback"](fallback, *state)
    assert standard + unit * np.array(bounds) == pytest.approx(problem.bounds(n), rel=1e-5)
    assert mean + unit * premium == pytest.approx(problem.value(mean, n))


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


def test_the_recipe_reads_the_table_for_whole_samples(recipe):
    rng, names = (
        np.random.default_rng(0),
        ("undiscounted", "discounted", "fallback", "whole_samples"),
    )
    tables = {name: recipe["datasets"](name) for name in names}
    for kind in rng.integers(3, size=150):
        n, rate = 10 ** rng.uniform(-4, 3), (kind > 0) * 10 ** rng.uniform(-5, -1)
        loss = (kind < 2) * 10 ** rng.uniform(-4, -0.3) / np.sqrt(n * (n + 1))
        problem = fb.SamplingProblem(1, cost=loss, discount_rate=rate)
        x = problem.bounds(n)[1] * rng.uniform(-1.5, 1.1)
        exact = problem.bounds(n)[int(x >= 0)], problem.premium(x, n)
        found = recipe["read_whole"](tables, x, n, loss, rate)
        assert found == pytest.approx(exact, abs=2e-4 / np.sqrt(n))
