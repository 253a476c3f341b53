import numpy as np
import pytest
from matplotlib.figure import Figure

import freeboundary as fb


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    axes.figure.draw_without_rendering()
    assert axes.get_xlabel() and axes.get_ylabel()


@pytest.mark.parametrize("s_range", [(1e-4, 1e-2), (0.3, 30), (1, 1e9)])
def test_continuation_region(table, ax, s_range):
    assert fb.plots.continuation_region(table, s_range=s_range, ax=ax) is ax
    s, b = ax.lines[0].get_data()
    np.testing.assert_allclose(b, table.boundary(s))


def test_a_jump_in_ones_own_formula_is_marked(ax):
    jumping = {"mine": lambda s: s**2 / 4 * (1.1 if s > 0.3 else 1)}
    fb.plots.approximation_error("undiscounted", approximations=jumping, s_range=(0.1, 1), ax=ax)
    ((s, error),) = ax.collections[0].get_offsets()
    assert s == pytest.approx(0.3, rel=1e-3) and 0 < error < 11


def test_the_loss_of_a_narrow_region_is_the_square_of_its_error(ax):
    wide = {"$10 more": lambda s: 1.1 * s**2 / 4}
    fb.plots.approximation_loss("undiscounted", approximations=wide, s_range=(1e-3, 0.1), ax=ax)
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(0.1**2, rel=0.01)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["$10 more"]


def test_a_boundary_that_loses_nothing_can_be_drawn(ax):
    exact = {"exact": fb.load("discounted").boundary}
    fb.plots.approximation_loss("discounted", approximations=exact, s_range=(1, 10), ax=ax)
    ax.figure.draw_without_rendering()
    assert ax.lines[0].get_ydata().max() < ax.get_ylim()[0]


def test_approximation_error_of_ones_own(ax):
    high = {r"_$\bad$": lambda s: 1.02 * fb.load("discounted").boundary(s)}
    fb.plots.approximation_error("discounted", approximations=high, ax=ax)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), 2)


@pytest.mark.parametrize(
    "terms", [{"cost": 1, "discrete": True}, {"discount_rate": 0.01}, {"horizon": 9}]
)
def test_decision(ax, terms):
    problem = fb.SamplingProblem(100, **terms)
    fb.plots.decision(problem, 3, 2, ax=ax)
    assert ax.lines[0].get_ydata()[0] == pytest.approx(problem.bounds(2)[1], rel=1e-5)


def test_labels_stay_text(ax):
    beliefs = fb.procedures.NormalGammaBeliefs.from_samples([[1, 2, 3], [5], []])
    fb.plots.alternatives(beliefs, labels=[r"$\bad$", "1e3", "x"], standard=0, ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["1e3", r"$\bad$"]


def test_a_solution_with_two_regions(ax):
    problem = fb.StoppingProblem(
        lambda w, s: np.maximum(0, np.maximum(w, 2 * w - 1)), cost=0.01, w_range=(-3, 4), s_max=1
    )
    solution = fb.solve(problem, accuracy="fast")
    fb.plots.continuation_region(solution, ax=ax)
    at = [y for line in ax.lines for x, y in line.get_xydata() if np.isclose(x, 0.1)]
    np.testing.assert_allclose(at, np.ravel(solution.regions(0.1)))
    assert len(at) == 4


def test_a_decision_keeps_to_its_horizon_and_its_lines(ax):
    fb.plots.decision(fb.SamplingProblem(100, cost=1, horizon=20), 3, 25, ax=ax)
    assert ax.get_xlim()[1] < 30
    ax.clear()
    fb.plots.decision(fb.SamplingProblem(100, horizon=20), 3, 2, ax=ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["sample on", "now"]


def test_beta_intervals_stay_between_0_and_1(ax):
    fb.plots.alternatives(fb.procedures.BetaBeliefs.from_samples({"a": [0, 0]}), ax=ax)
    ends = ax.collections[0].get_segments()[0][:, 0]
    np.testing.assert_allclose(ends, 1 - np.array([0.975, 0.025]) ** (1 / 3))
    assert ax.get_yticklabels()[0].get_text() == "a"


def test_designs_are_overlaid_on_one_scale():
    trial, truths = fb.SamplingProblem(2000, cost=1, looks=[30, 50, 70]), [-300, 0, 300]
    other = {"true_mean": truths, "bounds": lambda n: (-500, 500)}
    ax = fb.plots.operating_characteristics(trial, 0, 10, true_mean=truths, label="ours")
    fb.plots.operating_characteristics(trial, 0, 10, ax=ax, **other)
    assert len(ax.figure.axes) == 2
    expected = trial.operating_characteristics(0, 10, **other).accept
    assert ax.lines[1].get_ydata() == pytest.approx(expected)


@pytest.mark.parametrize("name", ["decision", "operating_characteristics"])
def test_the_wrong_kind_of_object_is_named(name):
    with pytest.raises(ValueError, match="must be a SamplingProblem, not a Table"):
        getattr(fb.plots, name)(fb.load("discounted"), 0, 1)
