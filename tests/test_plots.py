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
    assert ax.lines[0].get_ydata()[0] == problem.bounds(2)[1]


def test_labels_stay_text(ax):
    beliefs = fb.procedures.NormalGammaBeliefs.from_samples([[1, 2, 3], [5], []])
    fb.plots.alternatives(beliefs, labels=[r"$\bad$", "1e3", "x"], standard=0, ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["1e3", r"$\bad$"]
