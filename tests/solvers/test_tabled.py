import numpy as np
import pytest
from numpy.testing import assert_allclose

import freeboundary as fb
from freeboundary._problems.standardized import TABLED
from freeboundary._solvers.integral.tabled_equations import IntegralSolution
from freeboundary._solvers.lattice.extrapolation import TabledMarch, richardson
from freeboundary._solvers.lattice.known_regions import LatticeOptions
from freeboundary._solvers.profiles import Profiles
from tests import reference

ONE_QUICK = ["undiscounted", pytest.param("discounted", marks=pytest.mark.slow)]


def test_shipped_tables_are_what_the_solver_builds(table):
    built = fb.solve(table.info.problem)
    for name, grid in vars(table._grids).items():
        if grid is not None:
            assert_allclose(
                getattr(built._grids, name),
                grid,
                rtol=1e-6 if name in ("error", "samples", "tail", "premium") else 1e-9,
                atol=1e-10 * (name in ("error", "samples")),
            )
    assert built.info.settings == table.info.settings
    found = {finding.name: finding.error for finding in fb.check(built).findings}
    assert max(found["boundary"], found["value"]) < 1e-9 and found["tail"] < 1e-6
    for name, estimate in built.info.error_estimates.items():
        assert 0.1 < estimate / found[name] < 10


@pytest.mark.parametrize("problem", ONE_QUICK)
def test_fast_preset_and_thread_count(problem, monkeypatch):
    tables, done = [], []
    for threads in "13":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        tables.append(fb.solve(problem, accuracy="fast", progress=done.append))
    np.testing.assert_equal(vars(tables[0]._grids), vars(tables[1]._grids))
    assert sum(done) == pytest.approx(2)
    assert fb.check(tables[0]).passed


@pytest.mark.parametrize("problem", TABLED.values(), ids=TABLED)
def test_order_of_convergence(problem):
    s, nodes = np.geomspace(1e-4, 1000, 200), [24, 17, 12]
    exact = IntegralSolution(problem, 12)
    true = np.array([[*exact.boundary(x[None]), *exact.premium(np.zeros(1), x)] for x in s[-70:]])

    def error(fit):
        return np.abs(np.column_stack([fit.boundary, fit.premium[:, 0]])[-70:] / true - 1).mean(
            axis=0
        )

    marches = (TabledMarch(problem, s, LatticeOptions(n)) for n in nodes)
    fits = [Profiles(march.boundary, march.premium(0 * s[:, None])) for march in marches]
    errors = np.array(list(map(error, fits)))
    assert_allclose(np.polyfit(np.log(nodes), np.log(errors), 1)[0], -4, atol=0.4)
    limit = fits[0]._make(
        richardson(x, y, nodes[0] / nodes[1], 4) for x, y in zip(*fits[:2], strict=True)
    )
    assert (error(limit) < errors[0] / 10).all()


@pytest.mark.parametrize("problem", ONE_QUICK)
def test_integral_method(problem):
    table = fb.solve(problem, method="integral")
    rows = np.transpose(getattr(reference, problem.upper()))
    s, b, w, expected, at_zero = rows[:5]
    found = (table.premium if problem == "undiscounted" else table.value)(w, s)
    assert_allclose(table.boundary(s), b, rtol=4e-9)
    # The reference's own rounding and cancellation set this limit.
    assert_allclose((found - expected) / at_zero, 0, atol=2e-7)
    report = fb.check(table)
    assert report.passed, report
    assert [f.limit for f in report.findings[:2]] == [1e-9, 1e-8]


@pytest.mark.parametrize("bad", [{"problem": "x"}, {"accuracy": "x"}, {"method": "x"}])
def test_unknown_names(bad):
    with pytest.raises(ValueError, match=f"unknown {next(iter(bad))} 'x'; choose one of"):
        fb.solve(**{"problem": "discounted", **bad})
