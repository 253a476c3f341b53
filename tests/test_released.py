"""The released interface and files.

`data/released` was written by commit e9ad297, `data/released-2` by b0ce8f5, `data/released-3` by
1186914, and `data/released-4` by 4e41619.
"""

import functools
import inspect
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import freeboundary as fb
from freeboundary import procedures as pr
from freeboundary._table.shipped import load
from freeboundary.cli import main

RELEASED = Path(__file__).parent / "data" / "released"
SECOND = RELEASED.with_name("released-2")
THIRD = RELEASED.with_name("released-3")
FOURTH = RELEASED.with_name("released-4")
TRUTH = [1, 1.5, 1.3]


@pytest.fixture(scope="module")
def saved():
    return pickle.loads((RELEASED / "objects.pickle").read_bytes())


@pytest.fixture(scope="module", params=[SECOND, THIRD, FOURTH], ids=lambda folder: folder.name)
def second(request):
    """What the second release saved, and each one since."""
    return pickle.loads((request.param / "objects.pickle").read_bytes())


@pytest.fixture(params=[RELEASED, SECOND, THIRD, FOURTH], ids=lambda folder: folder.name)
def interface(request):
    return json.loads((request.param / "interface.json").read_text())


def test_every_released_call_still_binds(interface):
    for name, released in interface["names"].items():
        found = functools.reduce(getattr, name.split("."), fb)
        if name == "Solution":  # Only `solve` could call it.
            continue
        if released is None:
            continue
        now = [p for p in inspect.signature(found).parameters.values() if p.name != "self"]
        positional = [old for old, kind, _ in released if kind == "POSITIONAL_OR_KEYWORD"]
        assert [p.name for p in now if p.kind == p.POSITIONAL_OR_KEYWORD][
            : len(positional)
        ] == positional, name
        named = [(old, optional) for old, kind, optional in released if not kind.startswith("VAR_")]
        inspect.Signature(now).bind(**dict(named))
        inspect.Signature(now).bind(**{old: 0 for old, optional in named if not optional})


def test_every_released_flag_and_rule_remains(interface):
    for name, flags in interface["commands"].items():
        now = {flag for p in main.commands[name].params for flag in (*p.opts, *p.secondary_opts)}
        assert set(flags) <= now, name
    for kind, names in interface["rules"].items():
        assert set(names) <= set(getattr(pr, kind))


def test_pickled_table_and_beliefs(saved):
    assert_allclose(saved["table"].value(0, 10), fb.load("discounted").value(0, 10), rtol=1e-3)
    assert saved["known"] == pr.NormalBeliefs([0, 0.1, -0.1], 1, [1, 2, 1])
    assert saved["unknown"] == saved["selection"].beliefs
    assert tuple(saved["unknown"].n) == saved["selection"].samples


def test_pickled_selectors_go_on_as_they_would_have(saved):
    for data, samples, expected in saved["selectors"]:
        selector, asked = pickle.loads(data), []
        assert selector.samples == samples
        # That release's "ll" could miss the best budget, so it goes on by the corrected rule.
        is_corrected = selector._options.allocation is pr.ALLOCATIONS["ll"]
        while len(asked) < 12 and (i := selector.ask()) is not None:
            if is_corrected:
                assert i == pr.Selector(selector.beliefs, **vars(selector._options)).ask()
            asked.append(i)
            selector.tell(i, TRUTH[i] + (-1) ** len(asked))
        assert asked[:2] == expected[:2] if is_corrected else asked == expected


def test_the_journal_resumes_and_its_streams_are_kept(saved, tmp_path):
    path = shutil.copy(RELEASED / "journal.csv", tmp_path)
    unknown = pr.NormalGammaBeliefs.from_samples([[], [], []])
    options = {"cost": 1e-3, "rng": 0, "allocation": "esp_boundary", "stopping": "esp_pair"}
    resumed = pr.select_best(lambda i, rng: np.nan, unknown, journal=path, **options)
    afresh = pr.select_best(lambda i, rng: rng.normal(TRUTH[i]), unknown, **options)
    for found in (resumed, afresh):
        assert (found.samples, found.beliefs) == (saved["selection"].samples, saved["unknown"])


def test_pickled_beta_and_paired_beliefs(second):
    for beliefs, chances in second["beliefs"]:
        assert_allclose(pr.probability_best(beliefs), chances, rtol=1e-12)
        assert beliefs.labels[0] == "a"
    assert isinstance(second["beliefs"][1][0], pr.PairedBeliefs)


def test_pickled_problems_and_solution(second):
    for problem, value in second["problems"]:
        assert_allclose(problem.value(0.5, 2), value, rtol=1e-6)
        assert_allclose(pickle.loads(pickle.dumps(problem)).value(0.5, 2), value, rtol=1e-6)
    solution, values = second["solution"]
    for each in (solution, pickle.loads(pickle.dumps(solution))):
        assert_allclose(each.value([0.8, 1.0], 0.9), values, rtol=1e-6)


def test_pickled_selectors_of_the_second_release(second):
    for data, expected in second["selectors"]:
        selector = pickle.loads(data)
        for turn, alternative in enumerate(expected, 8):
            assert selector.ask() == alternative
            selector.tell(alternative, turn % 2)


def test_pickled_results_and_functions(second):
    assert second["info"].problem == "undiscounted"
    modules = fb, fb.approximations, fb.planning, fb.plots, pr
    public = [getattr(module, name) for module in modules for name in module.__all__]
    assert all(found in (*public, load) for found in second["functions"])
    assert all(type(found) in public for found in second["results"])


@pytest.mark.parametrize("folder", [THIRD, FOURTH], ids=lambda folder: folder.name)
def test_what_the_third_release_added(folder):
    third = pickle.loads((folder / "objects.pickle").read_bytes())
    for found, accept, cdf in third["characteristics"]:
        assert isinstance(found, fb.OperatingCharacteristics)
        assert_allclose([found.accept, found.cdf(3)], [accept, cdf], rtol=1e-12)
    for solution, value in third["diffusions"]:
        assert solution.value(1.2, 1) == pytest.approx(value, rel=1e-6)
    assert third["saved_solution"].bounds(30)[1] == pytest.approx(257.3174, abs=1e-4)
    assert third["evaluation"].replications == 20
    small = third["table"]
    for function in (small["table"].value, *map(pickle.loads, small["functions"].values())):
        assert float(function(0.1, 2.0)) == pytest.approx(small["value"], rel=1e-5)


def test_what_the_fourth_release_added():
    fourth = pickle.loads((FOURTH / "objects.pickle").read_bytes())["own_units"]
    table, value = fourth["table"]
    assert table.value(0.1, 2, 0.5) == pytest.approx(value, rel=1e-12)
