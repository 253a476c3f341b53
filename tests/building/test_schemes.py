"""Tables made another way, and convergence studies. The shipped tables are the yardstick."""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import freeboundary as fb

PAPERS = fb.Scheme(12, weights="equal", correction="chernoff-petkau", extrapolate=False)
RAW = fb.Scheme(10, correction=None, extrapolate=False)


@pytest.fixture(scope="module")
def narrow():
    return fb.solve("discounted", s_range=(1, 100), grid=(60, 33), scheme=PAPERS)


@pytest.mark.parametrize(
    ("name", "options", "least"),
    [
        ("undiscounted", {"scheme": RAW, "s_range": (0.1, 1e3)}, 1e-2),
        ("discounted", {"scheme": fb.Scheme(9, correction=None), "s_range": (0.01, 5)}, 1e-2),
        ("undiscounted", {"grid": (9, 8), "s_range": (1e-3, 1e3)}, 1e-3),
        ("undiscounted", {"s_range": (1e-6, 1e12)}, 1e-10),
        ("discounted", {"s_range": (2, 3), "method": "integral", "accuracy": "fast"}, 1e-10),
    ],
)
def test_the_claims_are_honest_and_not_idle(name, options, least):
    table, exact, rng = fb.solve(name, **options), fb.load(name), np.random.default_rng(0)
    low, high = table.info.s_range
    s = np.exp(rng.uniform(np.log(low), np.log(min(high, 1e9)), 20_000))
    w, claims = exact.boundary(s) * rng.uniform(-2, 1.1, len(s)), table.info.tolerances
    of_boundary = np.abs(table.boundary(s) / exact.boundary(s) - 1).max()
    of_value = (np.abs(table.value(w, s) - exact.value(w, s)) / exact.premium(0, s)).max()
    assert of_boundary < claims["boundary"] + 2e-10 and of_value < claims["value"] + 2e-10
    assert least <= claims["boundary"] < 100 * of_boundary + 1e-8
    assert of_value < 0.1  # The claims are measured, so even a wrong table would meet its own.
    assert table.info.accuracy == "custom" and (low, high) == options["s_range"]


def test_it_is_an_ordinary_table(narrow, tmp_path, command):
    narrow.save(path := tmp_path / "papers.h5")
    for copy in (fb.load(path), pickle.loads(pickle.dumps(narrow))):
        assert copy.info == narrow.info and copy.value(0.3, 7) == narrow.value(0.3, 7)
    assert narrow.info.scheme == PAPERS and fb.check(narrow).passed
    assert narrow.boundary(narrow.inverse_boundary(3.0)) == pytest.approx(3, rel=1e-4)
    assert "chernoff-petkau" in command("info", path).stdout
    assert not command("export", path).stderr
    assert not command("plot", path, "--out", tmp_path / "region.png").stderr
    assert json.loads(command("validate", path, "--json").stdout)["s_range"] == [1, 100]


def test_outside_its_range_the_shipped_table_answers(narrow):
    shipped, s = fb.load("discounted"), np.array([0.01, 1e4])
    for method in ("value", "gradient", "pcs"):
        with pytest.warns(fb.ExtrapolationWarning, match="the shipped table answers"):
            assert_allclose(getattr(narrow, method)(0.001, s), getattr(shipped, method)(0.001, s))
    with pytest.warns(fb.ExtrapolationWarning):
        assert narrow.boundary(0.5) == shipped.boundary(0.5)
    expected = [shipped.boundary(0.5), narrow.boundary(5), shipped.boundary(500)]
    for backend in ("numba", "jax"):
        found = [narrow.function("boundary", backend=backend)(s) for s in (0.5, 5.0, 500.0)]
        assert_allclose(found, expected, rtol=1e-5)


def test_build_takes_the_same_choices(narrow, command, tmp_path):
    line = "build discounted --s-range 1 100 --grid 60 33 --nodes 12 --weights equal"
    command(*line.split(), "--correction=chernoff-petkau", "--no-extrapolation", "--out", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["discounted.h5"]
    assert fb.load(tmp_path / "discounted.h5").value(0.3, 7) == narrow.value(0.3, 7)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scheme": fb.Scheme(400)}, r"about \d+ minutes"),
        ({"grid": (100_000, 1000)}, "about 20.0 GB"),
        ({"scheme": RAW, "method": "integral"}, "a scheme is for"),
        ({"scheme": "equal"}, "must be a freeboundary.Scheme"),
        ({"s_range": (1e-7, 1)}, "within 1e-06 to 1e"),
        ({"grid": (5, 5)}, "8 or more"),
        ({"problem": "fallback", "grid": (9, 9)}, "takes only accuracy"),
        (
            {
                "problem": fb.StoppingProblem(np.maximum, w_range=(0, 1), s_max=1, cost=1),
                "scheme": RAW,
            },
            "for a table",
        ),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(ValueError, match=cause):
        fb.solve(**{"problem": "undiscounted", **options})


@pytest.mark.parametrize(
    ("scheme", "orders"),
    [
        (RAW, (1, 2)),
        (fb.Scheme(weights="equal", extrapolate=False), (2, 2)),
        (fb.Scheme(weights="equal"), (4, 4)),  # Only its own order, 2, would remove the bias.
        (fb.Scheme(extrapolate=False), (4, 4)),
    ],
)
def test_orders_of_convergence(scheme, orders):
    study = fb.convergence("discounted", scheme, nodes=[14, 18, 27, 36], s_range=(0.5, 30))
    assert_allclose([study.boundary_order, study.value_order], orders, atol=0.3, rtol=0.1)
    assert (study.seconds > 0).all() and len(fb.plots.convergence(study, study).lines) == 2
