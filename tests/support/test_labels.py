"""Masks and labels are honoured as a NumPy ufunc honours them, or refused."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import freeboundary as fb
from freeboundary import procedures as pr

TABLE, PROBLEM = fb.load("undiscounted"), fb.SamplingProblem(10, cost=0.1)
FUNCTIONS = {
    "value": TABLE.value,
    "gradient": lambda w, s: TABLE.gradient(w, s)[1],
    "pcs": TABLE.pcs,
    "premium": PROBLEM.premium,
    "parameters": lambda mean, sigma: fb.SamplingProblem(sigma, cost=0.1).value(mean, 2),
    "index": fb.gittins_index,
    "plan": lambda mean, n: fb.planning.best_fixed_plan(PROBLEM, mean, n).value,
    "power": lambda theta, n: PROBLEM.operating_characteristics(0, n, true_mean=theta).accept,
    "stopping time": lambda p, n: PROBLEM.operating_characteristics(0, n).quantile(p),
    "power by sigma": lambda mean, sigma: (
        fb.SamplingProblem(sigma, cost=0.1).operating_characteristics(mean, 2).accept
    ),
}
each_function = pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)


@each_function
def test_masks(function):
    found = function([0.1, 0.2, 0.3], np.ma.masked_equal([2, -999, 3], -999))
    assert list(found.mask) == [False, True, False]
    assert_allclose(found.compressed(), function([0.1, 0.3], [2, 3]))


@each_function
def test_series_are_aligned(function):
    found = function(pd.Series({"a": 0.1, "b": 0.3}), pd.Series({"b": 3, "a": 2}))
    assert_allclose(found[["a", "b"]], function([0.1, 0.3], [2, 3]))


@each_function
def test_data_arrays_broadcast_by_dimension(function):
    w, s = xr.DataArray([0.1, 0.3], dims="x"), xr.DataArray([2, 3], {"y": [7, 8]})
    found = function(w, s)
    assert list(found.y) == [7, 8]
    assert_allclose(found.transpose("x", "y"), function([[0.1], [0.3]], [2, 3]))


def test_a_label_that_only_one_side_has_gives_no_stopping_time():
    found = PROBLEM.operating_characteristics(0, pd.Series({"a": 2, "b": 3}))
    chances = found.cdf(pd.Series({"c": 9, "b": 9}))
    assert list(chances.index[chances.isna()]) == ["a", "c"]
    assert_allclose(chances["b"], PROBLEM.operating_characteristics(0, 3).cdf(9))


@pytest.mark.parametrize("kind", [pr.NormalGammaBeliefs, pr.NormalBeliefs, pr.BetaBeliefs])
def test_samples_in_any_container(kind):
    plain = kind.from_samples([[0, 1, 1], [1, 0]])
    frame = pd.DataFrame({"a": [0, 1, 1], "b": [1, None, 0]})
    masked = np.ma.masked_equal([[0, 1, 1], [1, -999, 0]], -999)
    for samples in (frame, frame.astype("Int64"), masked, {"a": [0, 1, 1], "b": [1, 0]}):
        assert kind.from_samples(samples) == plain
    assert pr.Selector(kind.from_samples(frame), cost=1).beliefs.labels == ("a", "b")


def test_what_cannot_be_honoured_is_refused():
    forward, backward = pd.Series({"a": 1.0, "b": 2.0}), pd.Series({"b": 2.0, "a": 1.0})
    beliefs = pr.NormalBeliefs(forward, 1, 1)
    for call in (
        lambda: pr.NormalBeliefs(forward, backward, 1),
        lambda: pr.Selector(beliefs, cost=backward),
        lambda: pr.evaluate(beliefs, cost=1, true_mean=backward),
        lambda: pr.value_bounds(beliefs, cost=backward),
    ):
        with pytest.raises(ValueError, match="reindex it"):
            call()
    with pytest.raises(ValueError, match="masked entries"):
        pr.NormalBeliefs(np.ma.masked_equal([1, -999], -999), 1, 1)


def test_swapped_levels_and_bare_variables_pair_by_name():
    table = fb.load("undiscounted")
    index = pd.MultiIndex.from_product([[1, 2], [1, 2]], names=["a", "b"])
    w, s = pd.Series([0.1, 0.2, 0.3, 0.4], index), pd.Series([5.0, 6, 7, 8], index)
    assert table.value(w, s.swaplevel()).equals(table.value(w, s))
    found = table.value(xr.Variable("x", [0.1, 0.2]), xr.Variable("y", [5.0, 6.0]))
    assert found.dims == ("x", "y") and found[0, 1] == table.value(0.1, 6)


@pytest.mark.parametrize(
    "time",
    [
        np.timedelta64(3, "D"),
        [1.0, np.timedelta64("NaT")],
        pd.Series(pd.to_timedelta([1, None], "D")),
        pd.Series([1.0, pd.NaT]),
    ],
)
def test_a_time_is_no_number(time):
    with pytest.raises(ValueError, match="real number"):
        fb.load("undiscounted").value(0, time)
