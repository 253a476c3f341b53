"""Certifying a table: against the integral equations, and against what must hold in theory."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from .._problems.series import series
from .._problems.standardized import S_RANGE, TABLED, Problem
from .._support.arguments import Array
from .._support.interpolation import GOLDEN
from .._support.normal import option_value
from .._support.public import public
from .._table.lookup import asymptote
from .._table.outcomes import Outcomes
from .._table.shipped import load
from .._table.table import Table, nodes_of

_DEGREE = 14  # Above that of any table built by the same method.
_COLUMNS = 64
_OUTCOME_TOLERANCE = 1e-3
_OUTCOME_ROWS = 517  # They fall between those of any table.
#: The tail's claim holds where premium > _DEEPEST_TAIL·premium(0, s), and w ≤ _NEAREST_EDGE·b.
_DEEPEST_TAIL, _NEAREST_EDGE = 1e-9, 0.95
_ACROSS = np.linspace(-1.25, 1.25, 321)  # The w/b at which the invariants are tested.
_PLANS = np.geomspace(1e-14, 1e2, 50)  # Fixed numbers of samples, standardized.
#: A slope at 0 is that of a polynomial through w = _SLOPE_POINTS·_SLOPE_STEP·min(b, √s). It
#: magnifies the value's error by up to _SLOPE_GAIN.
_SLOPE_POINTS, _SLOPE_STEP, _SLOPE_GAIN = np.arange(8), 1 / 16, 40
#: The curvature at the boundary is extrapolated from w = b - _PASTING_GAPS·min(b, s/b). That is
#: good to _PASTING_TOLERANCE.
_PASTING_GAPS, _PASTING_TOLERANCE = np.arange(2, 6) / 20, 1e-4
_ASYMPTOTE_TOLERANCE = 0.02  # The large-s forms leave out terms that fall only like 1/ln s.


@public
class Finding(NamedTuple):
    """The worst error of one kind, its limit, and where it lies."""

    name: str
    error: float
    limit: float
    w: float
    s: float

    @property
    def passed(self) -> bool:
        """Whether the error is within the limit."""
        return self.error <= self.limit


@public
@dataclass(frozen=True)
class CheckReport:
    """What `freeboundary.check` found."""

    findings: tuple[Finding, ...]

    @property
    def passed(self) -> bool:
        """Whether the table is as good as it claims."""
        return all(finding.passed for finding in self.findings)


@public
def check(table: Table | str | os.PathLike[str]) -> CheckReport:
    """Compare a table, between its nodes too, with the integral equations and the invariants.

    `table` is a `Table`, or anything that `freeboundary.load` takes. The limits come from the
    table's own `info.tolerances`. This takes some seconds.
    """
    table = table if isinstance(table, Table) else load(table)
    nodes = nodes_of(table)
    nodes = nodes[nodes <= S_RANGE[1] * (1 + 1e-9)]
    if len(nodes) < 2:
        raise ValueError(f"the table lies above s = {S_RANGE[1]:g}, where it cannot be checked")
    offsets = np.arange(1, len(nodes)) * GOLDEN % 1
    s = nodes[:-1] * (nodes[1:] / nodes[:-1]) ** offsets
    problem = TABLED[table.info.problem]
    parts = (
        _accuracy(table, problem, s, offsets),
        _shape(table, problem, s),
        _ends(table, problem, s),
    )
    return CheckReport(tuple(finding for part in parts for finding in part))


def _worst(name: str, errors: ArrayLike, limit: float, w: ArrayLike, s: ArrayLike) -> Finding:
    errors, w, s = (x.ravel() for x in np.broadcast_arrays(errors, w, s))
    i = np.argmax(errors)  # The first NaN, if there is one.
    return Finding(name, float(np.maximum(errors[i], 0)), limit, float(w[i]), float(s[i]))


def _accuracy(table: Table, problem: Problem, s: Array, offsets: Array) -> Iterator[Finding]:
    from .._solvers.integral.tabled_equations import (
        IntegralSolution,  # Reading a table must not load the solvers.
    )

    exact, limits = IntegralSolution(problem, _DEGREE), table.info.tolerances
    dense = np.geomspace(s[0] / 100, s[-1], 8 * len(s))
    b = exact.boundary(dense)
    yield _worst("boundary", np.abs(table.boundary(dense) / b - 1), limits["boundary"], b, dense)

    z = np.column_stack([0 * s, (np.arange(_COLUMNS) + offsets[::-1, None]) / _COLUMNS])
    b, column = exact.boundary(s)[:, None], s[:, None]
    w = np.hstack([z * b, -z * problem.tail_reach(column)]) if problem.is_open else z * b
    true = np.array([exact.premium(*point) for point in zip(w, s, strict=True)])
    error = np.abs(table.premium(w, column) - true)
    yield _worst("value", error / true[:, :1], limits["value"], w, column)
    claimed = np.where(w < 0, true > _DEEPEST_TAIL * true[:, :1], w <= _NEAREST_EDGE * b)
    yield _worst("tail", error / np.where(claimed, true, np.inf), limits["tail"], w, column)
    yield from _outcome_accuracy(table, problem, exact.boundary, s, z)


def _outcome_accuracy(
    table: Table, problem: Problem, boundary: Callable[[Array], Array], s: Array, z: Array
) -> Iterator[Finding]:
    """The samples and the error rate, against those between the exact boundaries."""
    from .._solvers import policy_equations

    limits, column, b = table.info.tolerances, s[:, None], boundary(s)[:, None]

    def bounds(s: Array) -> tuple[Array, Array]:
        upper = boundary(s)
        return -upper, upper

    rows = np.geomspace(s[0], s[-1], _OUTCOME_ROWS)
    fields = policy_equations.outcomes(problem, bounds, rows)
    outcomes = Outcomes(problem, rows, bounds(rows), policy_equations.POSITION, *fields)
    lower, upper = problem.outcome_span(column, -b, b)
    w = lower + (upper - lower) * (0.01 + 0.98 * z)
    state = np.broadcast_arrays(w, column, -b, b)
    error = np.abs(table.pcs(w, column) - outcomes.pcs(*state))
    yield _worst("pcs", error, max(_OUTCOME_TOLERANCE, limits["tail"]), w, column)
    if not problem.is_open:
        error = np.abs(table.expected_samples(w, column) / outcomes.expected_samples(*state) - 1)
        yield _worst("expected samples", error, max(_OUTCOME_TOLERANCE, limits["tail"]), w, column)


def _shape(table: Table, problem: Problem, s: Array) -> Iterator[Finding]:
    """The invariants. Each limit is what errors within the table's tolerances could cause."""
    limits, s = table.info.tolerances, s[:, None]
    limit, b, scale = limits["value"], table.boundary(s), table.premium(0.0, s)
    w = b * _ACROSS
    premium, value = table.premium(w, s), table.value(w, s)
    excess = premium - option_value(np.abs(w), np.sqrt(s))
    yield _worst("below perfect information", excess / scale, limit, w, s)
    some = w[:, ::8]
    shortfall = _one_stage(problem, some, s) - premium[:, ::8]
    yield _worst("above one-stage plans", shortfall / scale, limit, some, s)
    yield _worst("boundary increasing", b[:-1] / b[1:] - 1, 0.0, b[1:], s[1:])
    fall = premium[:-1] - table.premium(w[:-1], s[1:])
    yield _worst("value increasing in s", fall / scale[1:], 2 * limit, w[:-1], s[1:])
    yield _worst("value increasing in w", -np.diff(value) / scale, 2 * limit, w[:, 1:], s)
    yield _worst("value convex", -np.diff(value, 2) / scale, 4 * limit, w[:, 1:-1], s)
    yield _slopes_meet(table, problem, s)
    yield _smooth_pasting(table, problem, s)


def _slopes_meet(table: Table, problem: Problem, s: Array) -> Finding:
    """The two sides are stored apart, or mirrored. Either way their slopes must meet at w = 0."""
    w = np.minimum(table.boundary(s), np.sqrt(s)) * _SLOPE_STEP * _SLOPE_POINTS
    below, above = (
        side * polynomial.polyfit(_SLOPE_POINTS, table.value(side * w, s).T, _SLOPE_POINTS[-1])[1]
        for side in (-1, 1)
    )
    name = "symmetry: slope 1/2 at 0" if problem.is_symmetric else "slope continuous at 0"
    error = np.abs(above - below) / table.premium(0.0, s[:, 0])
    return _worst(name, error, _SLOPE_GAIN * table.info.tolerances["value"], 0.0, s[:, 0])


def _smooth_pasting(table: Table, problem: Problem, s: Array) -> Finding:
    """If value and slope both meet the reward, the equation fixes the curvature there."""
    b = table.boundary(s)
    gap = np.minimum(b, s / b) * _PASTING_GAPS
    curvature = np.log(table.premium(b - gap, s) / gap**2 * s**2 / problem.running_loss(b))
    at_boundary = polynomial.polyfit(_PASTING_GAPS, curvature.T, len(_PASTING_GAPS) - 1)[0]
    limit = max(table.info.tolerances["tail"], _PASTING_TOLERANCE)
    return _worst("smooth pasting", np.abs(at_boundary), limit, b[:, 0], s[:, 0])


def _ends(table: Table, problem: Problem, s: Array) -> Iterator[Finding]:
    small, large = table.info.s_range[0], s[-1]
    b = table.boundary(small)
    error = abs(b / series(problem).boundary(small) - 1)
    yield _worst("small-s asymptote", error, table.info.tolerances["boundary"], b, small)
    b = table.boundary(large)
    error = abs(b / math.sqrt(large * asymptote(problem.is_open, large)) - 1)
    yield _worst("large-s asymptote", error, _ASYMPTOTE_TOLERANCE, b, large)


def _one_stage(problem: Problem, w: Array, s: Array) -> Array:
    """The premium of the best among some plans that fix the samples in advance."""
    best = np.zeros_like(w)
    for samples in _PLANS:
        gain = option_value(np.abs(w), s * np.sqrt(samples / (1 + s * samples)))
        lost = -math.expm1(-problem.discount * samples)
        best = np.maximum(best, gain - lost * (gain + np.maximum(w, 0)) - problem.cost * samples)
    return best
