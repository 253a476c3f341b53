"""Every path of a look-up gives the same answer, inside the range and beyond it.

The far fields, which no second method reaches, are held to the identities that define them.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import freeboundary as fb
from freeboundary._problems.standardized import TABLED
from freeboundary._support import scalar_library
from freeboundary._support.array_library import NUMPY
from freeboundary._table import arrays, grids, in_units, kernels, stream_lookup
from freeboundary._table.lookup import BOUNDARY, PREMIUM, VALUE, look_up
from freeboundary._table.outcomes import Surface
from freeboundary._table.shipped import all_splines, stream_splines

pytestmark = pytest.mark.filterwarnings("ignore::freeboundary.ExtrapolationWarning")
S = np.array([0, 1e-9, 3e-5, 1e-4, 0.02, 0.7, 11, 4e4, 1e9, 2e9, 2.1e9, 1e11, 1e15, 1e60])
SHARES = np.array([-3e4, -400, -40, -12, -3, -1.01, -0.999, -0.4, 0, 0.2, 0.7, 0.99, 0.99999, 1.2])


def states(table):
    s = np.repeat(S, len(SHARES))
    return np.tile(SHARES, len(S)) * table.boundary(s), s


@pytest.mark.parametrize("quantity", [BOUNDARY, PREMIUM, VALUE])
def test_the_paths_of_a_table_agree(table, quantity):
    (w, s), splines = states(table), table._splines
    w, s = np.append(w, [np.inf, -np.inf, np.nan, 1, 1]), np.append(s, [1, 1, 1, np.inf, np.nan])
    w = np.zeros_like(w) if quantity == BOUNDARY else w
    one_by_one = np.array(
        [
            look_up(scalar_library, table._lists, quantity, *point)
            for point in zip(w.tolist(), s.tolist(), strict=True)
        ]
    )
    with np.errstate(all="ignore"):
        assert_allclose(look_up(NUMPY, splines, quantity, w, s), one_by_one, rtol=1e-6)
        assert_allclose(arrays.values(quantity, w, s, splines), one_by_one, rtol=1e-6)
        some = np.isfinite(w) & (s <= splines.s_max)
        assert_allclose(
            kernels.values(quantity, w[some], s[some], splines), one_by_one[some], rtol=1e-9
        )
    function = table.function({BOUNDARY: "boundary", PREMIUM: "premium", VALUE: "value"}[quantity])
    compiled = map(function, s) if quantity == BOUNDARY else map(function, w, s)
    assert_allclose(list(compiled), one_by_one, rtol=1e-6)


@pytest.mark.parametrize("to_compile", [False, True])
def test_the_slopes_are_those_of_the_values_down_the_far_tail_too(table, to_compile):
    s = np.repeat([3e-5, 0.02, 11, 4e4], 6)
    w, h = np.tile([-30, -9, -0.4, 0.2, 0.7, 0.99], 4) * table.boundary(s), 1e-6
    in_w, in_s = kernels.derivatives(PREMIUM, w, s, table._splines, to_compile)
    assert_allclose(
        in_w,
        (table.premium(w * (1 + h), s) - table.premium(w * (1 - h), s)) / (2 * h * w),
        rtol=1e-5,
    )
    assert_allclose(
        in_s,
        (table.premium(w, s * (1 + h)) - table.premium(w, s * (1 - h))) / (2 * h * s),
        rtol=1e-5,
    )


def test_far_above_the_range_the_boundary_follows_its_asymptote(table):
    s, is_open = np.array([2e9, 1e12, 1e30]), table.info.problem == "discounted"
    growth = 2 * np.log(s) - np.log(np.log(s)) if is_open else 3 * np.log(s)
    assert_allclose(np.diff(table.boundary(s) ** 2 / s), np.diff(growth), rtol=1e-9)
    z = np.array([-1.5, 0, 1])
    assert_allclose(
        table.premium(z * 1e15, 1e30) / 1e15, norm.pdf(z) - abs(z) * norm.sf(abs(z)), rtol=2e-3
    )


def test_far_above_the_range_the_samples_keep_their_trend_and_the_errors_fade():
    """The reference is a table that is solved that far."""
    table, wider = (
        fb.load("undiscounted"),
        fb.solve("undiscounted", accuracy="fast", s_range=(1e8, 1e12)),
    )
    w = table.boundary(1e12) * np.array([0, 0.3])
    assert_allclose(table.expected_samples(w, 1e12), wider.expected_samples(w, 1e12), rtol=0.06)
    assert_allclose(1 - table.pcs(0, 1e12), 1 - wider.pcs(0, 1e12), rtol=0.05)


def problems(count):
    """Arguments of `fb.function`, with M from far below the fallback table's least to far above."""
    rng = np.random.default_rng(0)
    sigma, n = 10 ** rng.uniform(-1, 2, (2, count))
    rate = rng.choice([0, 1, 1, 1], count) * 10 ** rng.uniform(-4, -1, count)
    loss = sigma * np.where(rate > 0, rate**1.5 * 10 ** rng.uniform(-9, 4, count), 1e-3)
    cost = loss * rng.choice([1, 1, 3], count)
    standard = np.where(rate > 0, (loss - cost) / np.where(rate > 0, rate, 1), 0.3)
    standard[(rate > 0) & (rng.random(count) < 0.3)] -= 2
    standard[(rate > 0) & (rng.random(count) < 0.1)] = -np.inf
    return (
        np.maximum(standard, -3) + rng.normal(0, sigma / np.sqrt(n)),
        n,
        sigma,
        cost,
        rate,
        standard,
    )


@pytest.mark.parametrize("name", in_units.QUANTITIES)
def test_the_paths_in_own_units_agree(name):
    points, quantity = problems(80), in_units.QUANTITIES[name]
    each = list(zip(*(x.tolist() for x in points), strict=True))
    floats = [
        in_units.answer(scalar_library, all_splines(False), quantity, *point) for point in each
    ]
    with np.errstate(all="ignore"):
        assert_allclose(
            in_units.answer(NUMPY, all_splines(False), quantity, *points),
            floats,
            rtol=1e-9,
            atol=1e-13,
        )
    for (mean, n, sigma, cost, rate, standard), found in zip(each, floats, strict=True):
        problem = fb.SamplingProblem(
            sigma,
            cost=cost,
            discount_rate=rate,
            standard=standard if standard > -np.inf else None,
            discrete=False,
        )
        exact = (
            problem.bounds(n)[name == "upper"]
            if name in ("lower", "upper")
            else getattr(problem, name)(mean, n)
        )
        # Below the table's least M, the problem solves for the lower bound that is here extended.
        is_extended = name == "lower" and cost + rate * standard < 1e-6 * sigma * rate**1.5
        assert found == pytest.approx(exact, rel=0.02 if is_extended else 1e-7, abs=1e-9)


@pytest.mark.parametrize("fallback", [9e-7, 1e-8])
@pytest.mark.parametrize("times_fallback", [0.3, 3, 30])
def test_below_the_least_fallback_a_small_s_has_the_frozen_solution(fallback, times_fallback):
    """V + M = M·cosh((w - lower)/b), with b = s/√2, and V pastes to w at the upper bound."""
    table, s = fb.load("fallback"), times_fallback * fallback
    b = s / np.sqrt(2)
    upper = np.hypot(fallback, b) - fallback
    lower = upper - b * np.arcsinh(b / fallback)
    w = lower + (upper - lower) * np.array([-0.1, 0.1, 0.5, 0.9, 1.1])
    exact = np.where(w < upper, fallback * (np.cosh(np.maximum(w - lower, 0) / b) - 1), w)
    assert_allclose(table.bounds(s, fallback), (lower, upper), rtol=1e-4)
    assert_allclose(table.value(w, s, fallback), exact, atol=1e-4 * upper)


def test_beyond_its_range_of_s_the_fallback_table_follows_the_undiscounted_one():
    table, plain, unit = fb.load("fallback"), fb.load("undiscounted"), 1e10
    for s in 1e-7, 1e11, 1e14:
        b = plain.boundary(s)
        assert_allclose(table.bounds(unit**2 * s, unit**3), (-unit * b, unit * b), rtol=1e-5)
        assert_allclose(
            table.premium(0.01 * unit * b, unit**2 * s, unit**3) / unit,
            plain.premium(0.01 * b, s),
            rtol=0.02,
        )


@pytest.mark.parametrize(
    ("rate", "standard", "needed"),
    [
        (0, 1, (True, False, False)),
        (0.01, -np.inf, (False, True, False)),
        (0.01, 1e-8, (False, True, True)),
        (0.01, 1, (False, False, True)),
        (np.nan, 1, (True, True, True)),
    ],
)
def test_constant_arguments_rule_out_just_the_tables_that_are_not_needed(rate, standard, needed):
    assert in_units.possible_cases(all_splines(False), (1.0, 1.0, 0.0, rate, standard)) == needed


def test_a_surface_holds_its_data_to_the_ends_of_its_range_and_is_constant_beyond():
    tau, position = np.geomspace(0.1, 50, 9), np.linspace(0, 1, 7)
    surface = Surface(tau, position, np.log(tau)[:, None] ** 2 + position)
    at = np.array([0.01, 0.1, 3, 50, 200])
    assert_allclose(surface(at, 0.3 + 0 * at), np.log([0.1, 0.1, 3, 50, 50]) ** 2 + 0.3)
    assert_allclose(surface.overshoot(at), [10, 1, 1, 1, 4])


@pytest.mark.parametrize("s", [1e10, 1e13])
def test_far_above_the_range_the_slope_of_the_value_is_that_of_its_differences(table, s):
    w, h = np.array([-0.4 * s**0.5, -0.5, 0.5, 0.4 * s**0.5]), 1e-5 * s**0.5
    one_sided = np.sign(w) * (table.value(w + np.sign(w) * h, s) - table.value(w, s)) / h
    assert_allclose(table.gradient(w, s)[0], one_sided, rtol=1e-4)


def test_the_inverse_boundary_reaches_the_ends_of_the_floats(table):
    s, inverse = np.array([1e-140, 1e-30, 1e30, 1e290]), table.function("inverse_boundary")
    assert_allclose(list(map(inverse, table.boundary(s))), s, rtol=1e-9)


def test_the_shape_of_a_premium_gives_it_back_and_is_smooth_up_to_the_boundary(table):
    s, z = np.array([0.01, 1.0, 300.0]), np.linspace(0, 1, 201)
    b = table.boundary(s)
    premium = table.premium(b[:, None] * z, s[:, None])
    shape = grids.to_shape(TABLED[table.info.problem], s, b, premium[:, :-1])
    assert_allclose(grids.from_shape(b, shape), premium, atol=1e-20)
    assert_allclose(np.diff(shape[:, -5:], 4), 0, atol=1e-5)


@pytest.mark.parametrize("top", [100, 2e9])
def test_a_narrow_table_answers_for_itself_up_to_its_ends_and_no_further(top):
    narrow = fb.solve("undiscounted", scheme=fb.Scheme(8, extrapolate=False), s_range=(1, top))
    shipped, low, high = fb.load("undiscounted"), *narrow._grids.s[[0, -1]]
    low = max(low, narrow._s_min)
    s = np.array([0.9 * low, 1.1 * low, 0.9 * high, 1.1 * high])
    is_own = narrow.boundary(s) != shipped.boundary(s)
    assert list(is_own) == [False, True, True, top > 1e9]
    assert_allclose(narrow.boundary(s), shipped.boundary(s), rtol=2e-3)


@pytest.mark.parametrize("s", [1e-7, 0.3, 5e3])
def test_the_lower_bound_is_continuous_at_the_least_fallback(s):
    beyond = stream_lookup.depth_of_giving_up(scalar_library, stream_splines().fallback, s, 1e-6)
    assert -beyond == pytest.approx(fb.load("fallback").bounds(s, 1e-6)[0], rel=1e-11, abs=0)


@pytest.mark.parametrize("fallback", [1e-3, 7, 999])
def test_the_fallback_table_warns_from_the_end_of_its_stated_range(fallback, recwarn):
    top = 2e9 * (1 + fallback) ** (2 / 3)
    fb.load("fallback").bounds(0.99 * top, fallback)
    assert not recwarn
    with pytest.warns(fb.ExtrapolationWarning):
        fb.load("fallback").bounds(1.01 * top, fallback)


@pytest.mark.parametrize("s", [0.05, 1, 30, 1e4])
def test_the_pcs_solves_the_heat_equation_and_is_that_of_stopping_at_the_boundary(s):
    table = fb.load("undiscounted")
    b, h = table.boundary(s), 1e-2
    assert table.pcs((1 - 1e-9) * b, s) == pytest.approx(norm.cdf(b / s**0.5), abs=1e-6)
    in_s = np.diff(table.pcs(0.3 * b, s * np.array([1 - h, 1 + h]))) / (2 * h * s)
    in_w = np.diff(table.pcs(b * (0.3 + h * np.arange(-1, 2)), s), 2) / (h * b) ** 2
    assert in_s == pytest.approx(in_w / 2, rel=0.01)
