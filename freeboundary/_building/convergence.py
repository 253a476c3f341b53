"""A scheme's errors as its nodes grow, against the integral equations."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._problems.series import series
from .._problems.standardized import TABLED, Problem
from .._solvers.integral.tabled_equations import IntegralSolution
from .._solvers.lattice.extrapolation import (
    TabledMarch,
    extrapolated_boundary,
    extrapolated_premium,
)
from .._support.arguments import Array, choice, count
from .._support.public import public
from .._table.scheme import FEWEST_NODES, Scheme, in_words
from .recipes import checked_range, checked_scheme, marches_of, options_of, refuse_slow_marches

_DEGREE = 14  # At this degree the integral equations are good to about 1e-12.
_ROWS = 100  # This many s are judged, since a raw boundary's error differs from each to the next.
_ACROSS = np.arange(8) / 8  # The w/b that are judged.
# The marches take this step in ln s, from the end of the series up to the range.
_LEAD_IN_STEP = 0.1


@public
@dataclass(frozen=True, eq=False)
class Convergence:
    """What `convergence` found. The arrays have an entry for each number of nodes.

    Attributes
    ----------
    problem : str
        "undiscounted" or "discounted".
    scheme : Scheme
        The scheme that was studied.
    s_range : tuple of float
        The lowest and the highest s that were judged.
    nodes : ndarray of int
        See `Scheme`. The step dw is in proportion to 1/nodes.
    boundary_errors : ndarray
        The largest relative error of the boundary.
    value_errors : ndarray
        The largest error of the value for 0 ≤ w < b, relative to premium(0, s).
    seconds : ndarray
        The processor time of the marches, without compilation.

    See Also
    --------
    freeboundary.plots.convergence : Draws several studies together.

    Examples
    --------
    >>> import freeboundary as fb
    >>> study = fb.convergence("discounted", nodes=[12, 18], s_range=(1, 10))
    >>> study.nodes, bool(study.value_errors[-1] < 1e-8)
    (array([12, 18]), True)
    """

    problem: str
    scheme: Scheme
    s_range: tuple[float, float]
    nodes: np.ndarray
    boundary_errors: np.ndarray
    value_errors: np.ndarray
    seconds: np.ndarray

    @property
    def boundary_order(self) -> float:
        """The least-squares p in boundary_errors = C·nodes⁻ᵖ."""
        return _order(self.nodes, self.boundary_errors)

    @property
    def value_order(self) -> float:
        """The least-squares p in value_errors = C·nodes⁻ᵖ."""
        return _order(self.nodes, self.value_errors)

    def __repr__(self) -> str:
        orders = f"orders {self.boundary_order:.1f} (boundary) and {self.value_order:.1f} (value)"
        return f"<Convergence: {self.problem}, {in_words(self.scheme)}; {orders}>"


@public
def convergence(
    name: str,
    scheme: Scheme | None = None,
    *,
    nodes: Sequence[int] = (10, 14, 20, 28, 40),
    s_range: tuple[float, float] = (1.0, 1e4),
) -> Convergence:
    """Measure how a lattice scheme's errors fall as its nodes grow.

    The yardstick is the solution of the integral equations, which shares only the small-s series
    with the lattice. The marches are read directly, so no table's splines add to the errors.
    Errors level off at about 1e-12, by rounding; an order that is fitted there means nothing.

    Parameters
    ----------
    name : {"undiscounted", "discounted"}
        The problem.
    scheme : Scheme, optional
        By default, that of the shipped tables. `nodes` takes the place of its own.
    nodes : sequence of int
        Two or more different numbers of nodes, each at least 6.
    s_range : tuple of float
        The lowest and the highest s at which to judge, within 1e-6 to 1e12. Every march starts
        where the series ends: at s = 0.55 undiscounted, and 0.025 discounted.

    Returns
    -------
    Convergence
        The errors, the times and the fitted orders.

    Raises
    ------
    ValueError
        If an argument is impossible, or if the study would take minutes.

    See Also
    --------
    solve : Makes a table with a scheme.

    Examples
    --------
    >>> import freeboundary as fb
    >>> raw = fb.Scheme(correction=None, extrapolate=False)
    >>> study = fb.convergence("undiscounted", raw, nodes=[10, 20, 40], s_range=(1, 100))
    >>> round(study.boundary_order), round(study.value_order)
    (1, 2)
    """
    problem, (low, high) = TABLED[choice("problem", name, TABLED)], checked_range(s_range)
    scheme = dataclasses.replace(checked_scheme(Scheme() if scheme is None else scheme), nodes=None)
    sizes = _checked_nodes(nodes)
    judged, s = _rows(problem, low, high)
    every_march = tuple(n for size in sizes for n in marches_of(size)[: 1 + scheme.extrapolate])
    refuse_slow_marches(problem, s, scheme, every_march)

    exact = IntegralSolution(problem, _DEGREE, high)
    b = exact.boundary(s)
    w = b[:, None] * _ACROSS
    true = np.array([exact.premium(*point) for point in zip(w[judged], s[judged], strict=True)])
    _march(problem, s[:1], w[:1], scheme, FEWEST_NODES)  # This compiles the lattice.
    found = np.empty((3, len(sizes)))
    for column, size in zip(found.T, sizes, strict=True):
        began = time.thread_time()
        boundary, premium = _march(problem, s, w, scheme, size)
        seconds = time.thread_time() - began
        of_value = np.abs(premium[judged] - true) / true[:, :1]
        column[:] = np.abs(boundary / b - 1)[judged].max(), of_value.max(), seconds
    return Convergence(name, scheme, (low, high), np.array(sizes), *found)


def _checked_nodes(nodes: Sequence[int]) -> list[int]:
    sizes = [count("each of nodes", size, at_least=FEWEST_NODES) for size in np.ravel(nodes)]
    if len(set(sizes)) < 2:
        raise ValueError(f"an order needs two or more different numbers of nodes, not {nodes!r}")
    return sizes


def _rows(problem: Problem, low: float, high: float) -> tuple[slice, Array]:
    """Return the s of the marches, and which of them lie within the range."""
    start = series(problem).limit * math.exp(_LEAD_IN_STEP)
    if high <= start:
        raise ValueError(f"up to s = {start:.2g} the series serves, and no lattice; raise s_range")
    lead_in = np.exp(np.arange(math.log(start), math.log(low) - _LEAD_IN_STEP / 2, _LEAD_IN_STEP))
    return slice(len(lead_in), None), np.append(lead_in, np.geomspace(max(low, start), high, _ROWS))


def _march(problem: Problem, s: Array, w: Array, scheme: Scheme, nodes: int) -> tuple[Array, Array]:
    """Return the scheme's boundary, and its premium at a row of w for each s."""
    fine = TabledMarch(problem, s, options_of(scheme, nodes))
    if not scheme.extrapolate:
        return fine.boundary, fine.premium(w)
    _, fewer, _ = marches_of(nodes)
    coarse = TabledMarch(problem, s, options_of(scheme, fewer))
    premiums = fine.premium(w), coarse.premium(w)
    return (
        extrapolated_boundary(fine, coarse, scheme.boundary_order),
        extrapolated_premium(fine, coarse, premiums, w, scheme.value_order),
    )


def _order(nodes: np.ndarray, errors: Array) -> float:
    return float(-np.polyfit(np.log(nodes), np.log(errors), 1)[0])
