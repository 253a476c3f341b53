"""What follows from stopping on given boundaries: the samples and the error rate.

Each solves a linear equation between known boundaries,

    F_s = F_ww / 2 + income / s²,

here by Chebyshev collocation across the region and fourth-order backward differences in ln τ.
Being implicit, this costs no more where s is small and the region narrow.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._problems.series import discounted_error
from .._problems.standardized import Problem
from .._support.arguments import Array
from .._support.threads import checkpoint

#: This gives the lower and the upper boundary at each τ.
Bounds = Callable[[Array], tuple[Array, Array]]
#: A quantity at (w, τ).
OfState = Callable[[Array, Array], Array]

#: Where the fields are computed, as fractions of the way from the lower to the upper edge.
#: Under 100 points, so that LAPACK uses one thread and gives the same bits on any core count.
POSITION = (1 + chebyshev.chebpts2(81)) / 2
#: The backward differences of orders 1 to 4.
_BACKWARD = [
    np.array([1, -1]),
    np.array([3, -4, 1]) / 2,
    np.array([11, -18, 9, -2]) / 6,
    np.array([25, -48, 36, -16, 3]) / 12,
]
_AT_LOWER, _AT_UPPER = np.eye(2)  # Each of these keeps one edge of a pair.
_SUBSTEPS = 2  # Steps from one row to the next.
#: Rows of run-up before the first τ, over which a rough start is forgotten.
RUN_UP = 24


def outcomes(problem: Problem, bounds: Bounds, tau: Array) -> tuple[Array | None, Array]:
    """Return the expected samples (None if infinite) and the probability of a wrong choice.

    For an open region, `never_stopping_error` is left out of the second.
    """

    def span(tau: Array) -> tuple[Array, Array]:
        return problem.outcome_span(tau, *bounds(tau))

    def samples_at_edge(w: Array, tau: Array) -> Array:
        return problem.samples_left(tau) * _AT_LOWER if problem.is_open else np.zeros_like(w)

    def samples_at_start(w: Array, tau: Array) -> Array:
        return problem.samples_left(tau) + 0 * w if problem.horizon else np.zeros_like(w)

    def error_at_edge(w: Array, tau: Array) -> Array:
        if problem.is_open:
            added = problem.stopping_error(w, tau) - problem.never_stopping_error(w, tau)
            return added * _AT_UPPER
        return problem.stopping_error(w, tau)

    def error_at_start(w: Array, tau: Array) -> Array:
        if problem.horizon:
            return np.zeros_like(w) if problem.is_open else problem.never_stopping_error(w, tau)
        return discounted_error(w, tau, w[-1]) if problem.is_open else error_at_edge(w, tau)

    error = _evolve(problem, span, tau, _Equation(error_at_start, error_at_edge))
    if problem.is_open and not problem.horizon:
        return None, error
    return _evolve(
        problem, span, tau, _Equation(samples_at_start, samples_at_edge, income=1.0)
    ), error


class _Equation(NamedTuple):
    """The field's values at the first τ and on the boundaries, and its terms per sample."""

    start: OfState
    at_edge: OfState
    income: float = 0.0


def _evolve(problem: Problem, span: Bounds, rows: Array, equation: _Equation) -> Array:
    """Return the field at `POSITION`, for each τ in `rows`."""
    step = np.log(rows[-1] / rows[0]) / (len(rows) - 1) / _SUBSTEPS
    tau = rows[0] * np.exp(step * np.arange(-RUN_UP * _SUBSTEPS, (len(rows) - 1) * _SUBSTEPS + 1))
    lower, upper = span(tau)
    w = lower[:, None] + (upper - lower)[:, None] * POSITION
    edges = equation.at_edge(w[:, [0, -1]], tau[:, None])
    field = np.empty_like(w)
    field[0] = equation.start(w[0], tau[0])
    for j in range(1, len(tau)):
        checkpoint()
        weights = _BACKWARD[min(j, len(_BACKWARD)) - 1] / step
        past = j - np.arange(len(weights))
        rate = tau[j] / (tau[j] + problem.horizon) ** 2  # Samples per unit of ln τ.
        matrix = _operator(tau[j], upper[j] - lower[j], weights @ w[past])
        matrix[np.diag_indices_from(matrix)] += weights[0]
        known = rate * equation.income - weights[1:] @ field[past[1:]]
        known -= matrix[:, [0, -1]] @ edges[j]
        field[j, 1:-1] = np.linalg.solve(matrix[1:-1, 1:-1], known[1:-1])
        field[j, [0, -1]] = edges[j]
    return field[RUN_UP * _SUBSTEPS :: _SUBSTEPS]


def _operator(tau: float, width: float, speed: Array) -> Array:
    """Return minus the diffusion per unit of ln τ, on nodes that move at this `speed`."""
    first, second = _derivatives()
    return -tau / (2 * width**2) * second - (speed / width)[:, None] * first


@functools.cache
def _derivatives() -> tuple[Array, Array]:
    """Return the matrices of the first two derivatives at `POSITION`, in barycentric form."""
    weights = (-1.0) ** np.arange(len(POSITION))
    weights[[0, -1]] /= 2
    apart = POSITION[:, None] - POSITION + np.eye(len(POSITION))
    matrix = weights / weights[:, None] / apart
    first = matrix - np.diag(matrix.sum(axis=1))
    return first, first @ first
