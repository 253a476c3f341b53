"""The boundary between nodes and the step, on premiums whose answers are known exactly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import freeboundary as fb
from freeboundary._building.recipes import marches_of
from freeboundary._solvers.lattice import boundary
from freeboundary._solvers.lattice.boundary import POINTS, Boundaries
from freeboundary._solvers.lattice.kinks import Pins
from freeboundary._solvers.lattice.step import GAIN, LOSS, Move, Steps, advance
from freeboundary._table.scheme import FEWEST_NODES

INWARDS = np.arange(POINTS + 1)
PAPERS = {"weights": "equal", "correction": "chernoff-petkau"}


@pytest.mark.parametrize("distance", [0.55, 0.8, 1.0, 1.3, 1.45])
def test_chernoff_and_petkau_find_the_vertex_of_a_parabola(distance):
    """The lattice's premium is a parabola that has been lowered to be 0 at the next node."""
    premium = 7 * ((INWARDS + distance) ** 2 - (1 - distance) ** 2)
    found, is_fitted = boundary.locate(premium[None], fed_back=False)
    assert found == pytest.approx(distance, abs=1e-12) and not is_fitted


def test_the_fewest_nodes_of_a_scheme_hold_the_fit():
    """A narrow region is two of the shortest lengths wide."""
    assert 2 * marches_of(FEWEST_NODES)[-1] >= POINTS


def test_a_flat_premium_puts_the_boundary_at_its_limit():
    flat = 1 + np.sqrt(INWARDS)[None]
    assert [boundary.locate(flat, fit)[0] for fit in (False, True)] == [1.5, 1.0]


@pytest.mark.parametrize("distance", [0.05, 0.5, 0.99, 1.4])
def test_the_fit_finds_the_root_of_a_polynomial(distance):
    x = INWARDS + distance
    found, is_fitted = boundary.locate(
        ((3 * x + 0.1 * x**2 - 0.004 * x**3) ** 2)[None], fed_back=True
    )
    assert found == pytest.approx(distance, abs=1e-9) and is_fitted


@pytest.mark.parametrize("root", [INWARDS + 1.7, INWARDS + 0.5 + 0.01 * (-1) ** INWARDS])
def test_a_far_or_rough_fit_is_not_trusted(root):
    assert not boundary.locate(root[None] ** 2, fed_back=True)[1]


def listed(premium):
    found = Boundaries.with_room_for(len(premium))
    count = boundary.find_boundaries(premium, found)
    return found, count


def test_boundaries_are_listed_in_order_with_a_gap_between_two_nodes():
    w = np.arange(50.0)
    premium = np.where(w < 24.5, (24.2 - w) ** 2, (w - 24.7) ** 2) * (w > 2) * (w < 47)
    found, count = listed(premium)
    assert (count, *found.node[:4], *found.outward[:4]) == (4, 3, 24, 25, 46, -1, 1, -1, 1)
    assert_allclose(found.place[:4], [3, 24.2, 24.7, 46], atol=1e-8)
    overlapping = np.where(w < 24.5, (24.7 - w) ** 2, (w - 24.3) ** 2) * (w > 2) * (w < 47)
    assert listed(overlapping)[1] == 2


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
@pytest.mark.parametrize(("ripple", "count"), [(1e-5, 4), (1e-3, 2)])
def test_a_gap_between_two_nodes_is_believed_only_of_a_smooth_premium(unit, ripple, count):
    w = np.arange(50.0)
    root = np.where(w < 24.5, 24.2 - w, w - 24.7) + ripple * (-1) ** w
    assert listed(unit * root**2 * (w > 2) * (w < 47))[1] == count


@pytest.mark.parametrize("outward", [1, -1])
@pytest.mark.parametrize(("place", "node"), [(19.6, 19), (20.4, 20), (21.3, 21)])
def test_feeding_back_restores_a_pasted_premium_and_its_tally(outward, place, node):
    w, flip = np.arange(41.0), slice(None, None, outward)
    old, exact = (3 * np.maximum(x - w, 0) ** 2 for x in (20.5, place))
    exact_tally = np.sqrt(exact) * (2 + w / 9)
    new, tally = (np.where(w < 20, x, 0.01 * (w == 20))[flip].copy() for x in (exact, exact_tally))
    found, count = listed(old[flip])
    boundary.feed_back(old[flip], new, tally, found, 0, count, curvature=3.0)
    assert_allclose([new[flip], tally[flip]], [exact, exact_tally], atol=1e-9)
    assert_allclose([w[flip][found.node[0]], found.place[0]], [node, 20 + outward * (place - 20)])


@pytest.mark.parametrize(
    ("curvature", "is_fed"), [(1.4, False), (1.6, True), (5.9, True), (6.1, False)]
)
def test_a_premium_of_another_curvature_than_the_equations_is_left_alone(curvature, is_fed):
    old = 3 * np.maximum(20.5 - np.arange(41.0), 0) ** 2
    new = np.where(old > 1, old, 0.01 * (old > 0))
    boundary.feed_back(old, new, None, *listed(old)[:1], 0, 1, curvature)
    assert new[20] == pytest.approx(0.75 if is_fed else 0.01)


@pytest.mark.parametrize(("was", "becomes"), [(0.0, 0.01), (1.0, 0.75)])
def test_a_node_that_had_stopped_is_not_refitted(was, becomes):
    old = 3 * np.maximum(20.5 - np.arange(41.0), 0) ** 2
    new, (found, count) = np.where(old > 1, old, 0.01 * (old > 0)), listed(old)
    old[20] = was
    boundary.feed_back(old, new, None, found, 0, count, curvature=3.0)
    assert new[20] == pytest.approx(becomes)


@pytest.mark.parametrize("drift", [0.0, 0.7])
def test_steps_are_exact_on_a_parabola_with_a_source_that_varies(drift):
    """Each step adds the gain 1 + t and loses 2·ds, while the tally counts the time."""
    dw, number, rate = 0.1, 12, 0.3
    w, ds = dw * np.arange(-40, 41), dw**2 / 3
    sources = np.zeros((2, 3, len(w)))
    sources[:, 0], sources[0, 1] = 1.0, 2.0
    steps = Steps(number, 1.0, ds, Move.of(dw, ds, drift), rate, True, False, True)
    found = advance(np.array([5 + w**2, 0 * w]), sources, steps, np.array([0, number]))
    keep, time = np.exp(-rate * ds), number * ds
    added = keep * (1 + np.linspace(-1, 1, number + 1)[:-1]) - 2 * (1 - keep) / rate
    exact = (
        keep**number * (5 + (w + drift * time) ** 2 + time)
        + added @ keep ** np.arange(number)[::-1]
    )
    assert_allclose(found.fields[1, :, 20:61], [exact[20:61], np.full(41, time)], rtol=1e-12)
    assert_allclose(found.fields[0, 0], 5 + w**2)


def one_step(premium, gain=0.0, loss=0.0, fed_back=False, pins=None):
    """Take a step of ds = 1/3 on nodes that are 1 apart."""
    sources = np.zeros((1, 3, len(premium)))
    sources[0, GAIN], sources[0, LOSS] = gain, loss
    steps = Steps(1, 1.0, 1 / 3, Move.of(1.0, 1 / 3, 0.0), 0.0, True, fed_back, False)
    return advance(premium[None], sources, steps, np.array([1]), pins).fields[0, 0]


def test_a_step_moves_every_node_but_the_two_ends():
    assert_allclose(one_step(np.ones(6), gain=0.5), [0, 1.5, 1.5, 1.5, 1.5, 0])


@pytest.mark.parametrize(
    ("loss", "is_fed"), [(0.45, False), (0.55, True), (1.8, True), (2.2, False)]
)
def test_the_curvature_at_a_boundary_is_the_net_loss(loss, is_fed):
    """The gain makes up for the step's diffusion, so that the premium stays a parabola."""
    old = np.maximum(20.5 - np.arange(41.0), 0) ** 2
    gain = np.where(np.arange(41) < 20, (loss - 1) / 3, 0.0)
    fed, plain = (one_step(old, gain, loss, fed_back) for fed_back in (True, False))
    assert fed[20] == pytest.approx(0.25 if is_fed else plain[20])
    assert plain[20] != pytest.approx(0.25)


def test_a_kink_is_pinned_where_it_lies_at_the_end_of_the_step():
    """The reward is a roof whose ridge moves to 20.3, and one stops only on that ridge."""
    w = np.arange(41.0)
    pins = Pins(np.array([[20.0], [0.3]]), np.zeros((1, 1)), -2 * abs(w - 20.3)[None])
    assert_allclose(one_step(abs(w - 20.3), pins=pins)[20:22], [0.3, 0.7], atol=1e-12)


def test_the_corrected_boundary_is_of_second_order():
    """Its largest error ripples with the nodes, so the order is that of a mean over several."""
    scheme, nodes = fb.Scheme(extrapolate=False, **PAPERS), np.array([10, 11, 12, 20, 22, 24])
    errors = fb.convergence("undiscounted", scheme, nodes=nodes, s_range=(4, 30)).boundary_errors
    assert np.log2(errors[:3].mean() / errors[3:].mean()) == pytest.approx(2, abs=0.35)


@pytest.mark.parametrize("name", ["undiscounted", "discounted"])
@pytest.mark.parametrize("terms", [PAPERS, {"correction": None}, {}])
def test_extrapolating_never_makes_a_scheme_worse(name, terms):
    with_it, without = (
        fb.convergence(name, fb.Scheme(extrapolate=x, **terms), nodes=[7, 13], s_range=(1, 100))
        for x in (True, False)
    )
    assert (with_it.boundary_errors <= without.boundary_errors).all()
    assert (with_it.value_errors <= without.value_errors).all()


def test_the_papers_extrapolation_removes_the_values_bias_and_leaves_the_boundary():
    exact, s = fb.load("undiscounted"), np.geomspace(20, 100, 30)
    with_it, without = (
        fb.solve("undiscounted", scheme=fb.Scheme(12, extrapolate=x, **PAPERS), s_range=(1, 100))
        for x in (True, False)
    )
    assert_allclose(with_it.boundary(s), without.boundary(s), rtol=1e-14)
    errors = [abs(table.value(0, s) / exact.value(0, s) - 1).max() for table in (with_it, without)]
    assert errors[0] < errors[1] / 30
