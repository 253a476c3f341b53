"""Certifying a table: against the integral equations, and against what must hold in theory."""

import dataclasses
import math
import os
from collections.abc import Callable, Iterator

import numpy as np
from numpy.polynomial import polynomial

from .._problems.series import series
from .._problems.standardized import S_RANGE, TABLED, Problem
from .._solvers import policy_equations
from .._solvers.integral.tabled_equations import IntegralSolution
from .._support.arguments import Array
from .._support.interpolation import GOLDEN
from .._support.normal import option_value
from .._support.public import public
from .._table.fallback_table import FallbackTable
from .._table.outcomes import Outcomes
from .._table.shipped import load
from .._table.stored import StoredTable, grids_of
from .._table.table import Table, own_range
from .._table.whole_table import WholeSampleTable
from . import fallback_checking, whole_checking
from .findings import CheckReport, Finding, worst
from .recipes import WIDEST_RANGE

_DEGREE = 14  # This degree is above that of any table built from the integral equations.
_COLUMNS = 64
_ROWS = 419  # These rows outnumber those that any table is solved at.
#: A rough scheme's error ripples, and the points tested may miss its crests.
_MARGIN = 3.0
#: The integral equations, and the other tests, can vouch for nothing finer.
_LEAST_CLAIMS = {
    "boundary": 1e-10,
    "value": 1e-10,
    "tail": 1e-7,
    "pcs": 1e-3,
    "expected samples": 1e-3,
    "smooth pasting": 1e-4,
}
_OUTCOME_ROWS = 517  # These rows fall between those of any table.
#: The tail's claim holds where premium > _DEEPEST_TAIL·premium(0, s), and w ≤ _NEAREST_EDGE·b.
_DEEPEST_TAIL, _NEAREST_EDGE = 1e-9, 0.95
_ACROSS = np.linspace(-1.25, 1.25, 321)  # The w/b at which the invariants are tested.
# The one-stage plans take these standardized numbers of samples.
_PLANS = np.geomspace(1e-14, 1e2, 50)
#: A slope at 0 is that of a polynomial through w = _SLOPE_POINTS·_SLOPE_STEP·min(b, √s). It
#: magnifies the value's error by up to _SLOPE_GAIN.
_SLOPE_POINTS, _SLOPE_STEP, _SLOPE_GAIN = np.arange(8), 1 / 16, 40
#: The polynomial's own error, of up to 1e-7, is like that of a value which is off by this.
_SLOPE_LEAST_ERROR = 1e-8
#: The curvature at the boundary is extrapolated from w = b - _PASTING_GAPS·min(b, s/b). That is
#: good to 1e-4.
_PASTING_GAPS = np.arange(2, 6) / 20
#: The large-s forms leave out terms that fall only like 1/ln s. They hold to this from that s on.
_ASYMPTOTE_TOLERANCE, _ASYMPTOTE_FROM = 0.02, 1e8


@public
def check(table: Table | FallbackTable | WholeSampleTable | str | os.PathLike[str]) -> CheckReport:
    """Compare a table, between its nodes too, with the integral equations and the invariants.

    The limits come from the table's own ``info.tolerances``. This takes some seconds. The table
    for whole samples is compared with Bellman's recursion instead.

    Parameters
    ----------
    table : Table, FallbackTable, WholeSampleTable, str or path-like
        A table, or anything that `load` takes.

    Returns
    -------
    CheckReport
        A `Finding` for each test, and whether all have `passed`.

    Raises
    ------
    TableError
        If the file cannot be read.

    See Also
    --------
    freeboundary.solve : Solve a stopping problem: make a table, or solve a problem of your own.
    freeboundary.convergence : Measure how a lattice scheme's errors fall as its nodes grow.

    Examples
    --------
    >>> import freeboundary as fb
    >>> fb.check("undiscounted").passed
    True
    """
    loaded = table if isinstance(table, StoredTable) else load(table)
    if isinstance(loaded, WholeSampleTable):
        return CheckReport(tuple(whole_checking.findings_for(loaded)))
    if isinstance(loaded, FallbackTable):
        return CheckReport(tuple(fallback_checking.findings_for(loaded)))
    table = loaded
    problem, s, offsets = _sample(table)
    parts = (
        _accuracy(table, problem, s, offsets),
        _shape(table, problem, s),
        _ends(table, problem, s),
    )
    return CheckReport(tuple(finding for part in parts for finding in part))


def measured(table: Table) -> tuple[dict[str, float], dict[str, float]]:
    """Return (errors, tolerances) of a custom table: as measured, and times `_MARGIN`."""
    unclaimed = dict.fromkeys(("boundary", "value", "tail"), math.inf)
    table = Table(grids_of(table), dataclasses.replace(table.info, tolerances=unclaimed))
    problem, s, offsets = _sample(table)
    findings = [*_accuracy(table, problem, s, offsets), _smooth_pasting(table, problem, s[:, None])]
    tolerances = {}
    for found in findings:
        claim = max(_MARGIN * found.error, _LEAST_CLAIMS[found.name])
        if not math.isfinite(claim):
            raise ValueError("this scheme and grid give no usable table; give more nodes and rows")
        digit = 10.0 ** math.floor(math.log10(claim))
        tolerances[_key(found.name)] = float(f"{math.ceil(claim / digit) * digit:.0e}")
    errors = {x.name: x.error for x in findings if x.name in ("boundary", "value")}
    return errors, tolerances


def _key(finding: str) -> str:
    """Return the name of a finding's limit among a table's tolerances."""
    return finding.replace(" ", "_")


def _limit(table: Table, finding: str) -> float:
    """Return the limit of a finding for which a preset states no tolerance of its own."""
    limits = table.info.tolerances
    return limits.get(_key(finding), max(_LEAST_CLAIMS[finding], limits["tail"]))


def _sample(table: Table) -> tuple[Problem, Array, Array]:
    """Return the problem, the s at which to test, and a fraction from 0 to 1 for each.

    There is one s at that fraction of each cell, or of each of `_ROWS` parts of the range.
    """
    nodes = grids_of(table).s
    if nodes[-1] > WIDEST_RANGE[1] * (1 + 1e-9):
        raise ValueError(f"the table goes above s = {WIDEST_RANGE[1]:g}, and cannot be checked")
    if table.info.accuracy == "custom":
        nodes = np.geomspace(nodes[0], nodes[-1], _ROWS + 1)
    offsets = np.arange(1, len(nodes)) * GOLDEN % 1
    return TABLED[table.info.problem], nodes[:-1] * (nodes[1:] / nodes[:-1]) ** offsets, offsets


def _accuracy(table: Table, problem: Problem, s: Array, offsets: Array) -> Iterator[Finding]:
    exact, limits = IntegralSolution(problem, _DEGREE, float(s[-1])), table.info.tolerances
    dense = np.geomspace(max(s[0] / 100, own_range(table)[0]), s[-1], 8 * len(s))
    b = exact.boundary(dense)
    yield worst("boundary", np.abs(table.boundary(dense) / b - 1), limits["boundary"], b, dense)

    z = np.column_stack([0 * s, (np.arange(_COLUMNS) + offsets[::-1, None]) / _COLUMNS])
    b, column = exact.boundary(s)[:, None], s[:, None]
    w = np.hstack([z * b, -z * problem.tail_reach(column)]) if problem.is_open else z * b
    true = np.array([exact.premium(*point) for point in zip(w, s, strict=True)])
    error = np.abs(table.premium(w, column) - true)
    yield worst("value", error / true[:, :1], limits["value"], w, column)
    claimed = np.where(w < 0, true > _DEEPEST_TAIL * true[:, :1], w <= _NEAREST_EDGE * b)
    yield worst("tail", error / np.where(claimed, true, np.inf), limits["tail"], w, column)
    yield from _outcome_accuracy(table, problem, exact.boundary, s, z)


def _outcome_accuracy(
    table: Table, problem: Problem, boundary: Callable[[Array], Array], s: Array, z: Array
) -> Iterator[Finding]:
    """Yield the samples and the error rate, against those between the exact boundaries."""
    column, b = s[:, None], boundary(s)[:, None]

    def bounds(s: Array) -> tuple[Array, Array]:
        upper = boundary(s)
        return -upper, upper

    rows = np.geomspace(min(s[0], S_RANGE[0], s[-1] / 100), s[-1], _OUTCOME_ROWS)
    fields = policy_equations.outcomes(problem, bounds, rows)
    outcomes = Outcomes(problem, rows, bounds(rows), policy_equations.POSITION, *fields)
    lower, upper = problem.outcome_span(column, -b, b)
    w = lower + (upper - lower) * (0.01 + 0.98 * z)
    state = np.broadcast_arrays(w, column, -b, b)
    error = np.abs(table.pcs(w, column) - outcomes.pcs(*state))
    yield worst("pcs", error, _limit(table, "pcs"), w, column)
    if not problem.is_open:
        error = np.abs(table.expected_samples(w, column) / outcomes.expected_samples(*state) - 1)
        yield worst("expected samples", error, _limit(table, "expected samples"), w, column)


def _shape(table: Table, problem: Problem, s: Array) -> Iterator[Finding]:
    """Yield the invariants. Each limit is what errors within the table's tolerances could cause."""
    limits, s = table.info.tolerances, s[:, None]
    limit, b, scale = limits["value"], table.boundary(s), table.premium(0.0, s)
    w = b * _ACROSS
    premium, value = table.premium(w, s), table.value(w, s)
    excess = premium - option_value(np.abs(w), np.sqrt(s))
    yield worst("below perfect information", excess / scale, limit, w, s)
    some = w[:, ::8]
    shortfall = _one_stage(problem, some, s) - premium[:, ::8]
    yield worst("above one-stage plans", shortfall / scale, limit, some, s)
    yield worst("boundary increasing", b[:-1] / b[1:] - 1, 2 * limits["boundary"], b[1:], s[1:])
    fall = premium[:-1] - table.premium(w[:-1], s[1:])
    yield worst("value increasing in s", fall / scale[1:], 2 * limit, w[:-1], s[1:])
    yield worst("value increasing in w", -np.diff(value) / scale, 2 * limit, w[:, 1:], s)
    yield worst("value convex", -np.diff(value, 2) / scale, 4 * limit, w[:, 1:-1], s)
    yield _slopes_meet(table, problem, s)
    yield _smooth_pasting(table, problem, s)


def _slopes_meet(table: Table, problem: Problem, s: Array) -> Finding:
    """Test that the value's slopes meet at w = 0, where its two sides are stored apart."""
    w = np.minimum(table.boundary(s), np.sqrt(s)) * _SLOPE_STEP * _SLOPE_POINTS
    below, above = (
        side * polynomial.polyfit(_SLOPE_POINTS, table.value(side * w, s).T, _SLOPE_POINTS[-1])[1]
        for side in (-1, 1)
    )
    name = "symmetry: slope 1/2 at 0" if problem.is_symmetric else "slope continuous at 0"
    error = np.abs(above - below) / table.premium(0.0, s[:, 0])
    limit = _SLOPE_GAIN * max(table.info.tolerances["value"], _SLOPE_LEAST_ERROR)
    return worst(name, error, limit, 0.0, s[:, 0])


def _smooth_pasting(table: Table, problem: Problem, s: Array) -> Finding:
    """Test the curvature at the boundary, which smooth pasting and the equation fix."""
    b = table.boundary(s)
    gap = np.minimum(b, s / b) * _PASTING_GAPS
    curvature = np.log(table.premium(b - gap, s) / gap**2 * s**2 / problem.running_loss(b))
    at_boundary = polynomial.polyfit(_PASTING_GAPS, curvature.T, len(_PASTING_GAPS) - 1)[0]
    limit = _limit(table, "smooth pasting")
    return worst("smooth pasting", np.abs(at_boundary), limit, b[:, 0], s[:, 0])


def _ends(table: Table, problem: Problem, s: Array) -> Iterator[Finding]:
    """Yield each asymptote that the table's range comes near."""
    small, large, limit = table.info.s_range[0], s[-1], table.info.tolerances["boundary"]
    if small <= series(problem).limit / 10:
        b = table.boundary(small)
        yield worst(
            "small-s asymptote", abs(b / series(problem).boundary(small) - 1), limit, b, small
        )
    if large >= _ASYMPTOTE_FROM:
        b = table.boundary(large)
        error = abs(b / math.sqrt(large * _squared_depth(problem, large)) - 1)
        yield worst("large-s asymptote", error, _ASYMPTOTE_TOLERANCE + limit, b, large)


def _squared_depth(problem: Problem, s: float) -> float:
    """Return the limiting form of b²/s as s → ∞ (Chang & Lai 1987, if discounted)."""
    if problem.is_open:
        return 2 * math.log(s) - math.log(math.log(s)) - math.log(16 * math.pi)
    return 3 * math.log(s) - math.log(8 * math.pi)


def _one_stage(problem: Problem, w: Array, s: Array) -> Array:
    """Return the premium of the best among some plans that fix the samples in advance."""
    best = np.zeros_like(w)
    for samples in _PLANS:
        gain = option_value(np.abs(w), s * np.sqrt(samples / (1 + s * samples)))
        lost = -math.expm1(-problem.discount * samples)
        best = np.maximum(best, gain - lost * (gain + np.maximum(w, 0)) - problem.cost * samples)
    return best
