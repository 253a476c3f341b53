"""What users stored with each release. `test_docs` holds the names that the manual shows.

`data/released` was written by commit e9ad297, and `data/released-2` to `-5` by b0ce8f5, 1186914,
4e41619 and 6bb6f13.
"""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import freeboundary as fb
from freeboundary import procedures as pr

RELEASED = Path(__file__).parent / "data" / "released"
SECOND = RELEASED.with_name("released-2")
THIRD = RELEASED.with_name("released-3")
FOURTH = RELEASED.with_name("released-4")
FIFTH = RELEASED.with_name("released-5")
TRUTH = [1, 1.5, 1.3]


@pytest.fixture(scope="module")
def saved():
    return pickle.loads((RELEASED / "objects.pickle").read_bytes())


@pytest.fixture(
    scope="module", params=[SECOND, THIRD, FOURTH, FIFTH], ids=lambda folder: folder.name
)
def second(request):
    """What the second release saved, and each one since."""
    return pickle.loads((request.param / "objects.pickle").read_bytes())


def test_pickled_table_and_beliefs(saved):
    assert_allclose(saved["table"].value(0, 10), fb.load("discounted").value(0, 10), rtol=1e-3)
    assert saved["known"] == pr.NormalBeliefs([0, 0.1, -0.1], 1, [1, 2, 1])
    assert saved["unknown"] == saved["selection"].beliefs
    assert tuple(saved["unknown"].n) == saved["selection"].samples


def goes_on_as_a_new_one_would(selector, sample):
    """Whatever rules it began with, a loaded selector is today's, with the same beliefs."""
    for turn in range(12):
        fresh = pr.Selector(selector.beliefs, **vars(selector._options))
        ledger = selector._state.ledger  # Some rules go by the samples that they have taken.
        if not (ledger.queued or selector._options.max_samples) and ledger.budget_end < 0:
            assert selector.ask() == fresh.ask()
        if (i := selector.ask()) is None:
            return
        selector.tell(i, sample(i, turn))


def test_pickled_selectors_keep_their_samples(saved):
    for data, samples, _ in saved["selectors"]:
        selector = pickle.loads(data)
        assert selector.samples == samples
        goes_on_as_a_new_one_would(selector, lambda i, turn: TRUTH[i] + (-1) ** turn)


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
        assert (problem.discrete, problem.batch) == (False, 1)
        assert_allclose(problem.value(0.5, 2), value, rtol=1e-6)
        assert_allclose(pickle.loads(pickle.dumps(problem)).value(0.5, 2), value, rtol=1e-6)
    solution, values = second["solution"]
    for each in (solution, pickle.loads(pickle.dumps(solution))):
        assert_allclose(each.value([0.8, 1.0], 0.9), values, rtol=1e-6)


def test_pickled_selectors_of_the_second_release(second):
    for data, _ in second["selectors"]:
        selector = pickle.loads(data)
        assert sum(selector.samples) == 8
        goes_on_as_a_new_one_would(selector, lambda i, turn: turn % 2)


def test_pickled_results(second):
    assert second["info"].problem == "undiscounted"
    modules = fb, fb.approximations, fb.planning, fb.plots, pr
    public = [getattr(module, name) for module in modules for name in module.__all__]
    assert all(type(found) in public for found in second["results"])


@pytest.mark.parametrize("folder", [THIRD, FOURTH, FIFTH], ids=lambda folder: folder.name)
def test_what_the_third_release_added(folder):
    third = pickle.loads((folder / "objects.pickle").read_bytes())
    for found, accept, cdf in third["characteristics"]:
        assert isinstance(found, fb.OperatingCharacteristics)
        assert_allclose([found.accept, found.cdf(3)], [accept, cdf], rtol=1e-12)
    for solution, value in third["diffusions"]:
        assert solution.value(1.2, 1) == pytest.approx(value, rel=1e-6)
    assert third["evaluation"].replications == 20


def test_pickled_tables_and_a_saved_solution():
    third, fourth = (pickle.loads((x / "objects.pickle").read_bytes()) for x in (THIRD, FOURTH))
    assert third["saved_solution"].bounds(30)[1] == pytest.approx(257.3174, abs=1e-4)
    assert third["table"]["table"].value(0.1, 2) == pytest.approx(
        third["table"]["value"], rel=1e-12
    )
    table, value = fourth["own_units"]["table"]
    assert table.value(0.1, 2, 0.5) == pytest.approx(value, rel=1e-12)
