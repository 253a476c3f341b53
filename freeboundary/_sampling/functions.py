"""`SamplingProblem.function`: the checks of its arguments, and the way to a back end."""

import operator
from collections.abc import Callable
from typing import Any

from .._support.arguments import choice, parameter
from .._table import backends, formulas
from .._table.panel_lookup import QUANTITIES
from .batch import Batch
from .tabulation import tabulated


def function_of(
    problem: Any, batch: Batch, name: str, n_range: Any, backend: str
) -> Callable[..., Any]:
    """Return a function of the `SamplingProblem` whose checked parameters are in `batch`."""
    quantity = QUANTITIES[choice("name", name, QUANTITIES)]
    choice("backend", backend, backends.BACKENDS)
    _require_tabulable(batch)
    ends = parameter("n_range", n_range, above=0)
    if ends.shape != (2,) or ends[0] > ends[1]:
        raise ValueError(f"n_range must be (low, high), with low ≤ high, not {n_range!r:.60}")
    low, high = ends.tolist()
    if batch.is_stream:
        problem.bounds(low)  # This warns above a table's range, even if the tabulation is cached.
    formula = formulas.of_problem(quantity, tabulated(batch, quantity, low, high))
    again = operator.methodcaller("function", name, n_range=(low, high), backend=backend)
    return backends.adapted(backend, formula, (again, (problem,)))


def _require_tabulable(batch: Batch) -> None:
    if batch.given.sigma.ndim:
        raise ValueError(
            "function tabulates one problem, but these parameters are arrays; make a problem for"
            " each, or use freeboundary.function, whose parameters may vary"
        )
    if batch.looks is not None:
        raise ValueError(
            "function does not cover looks; use discrete=True for a look at every sample, or"
            " tabulate this problem's own methods at each look"
        )
    if batch.given.delay:
        raise ValueError(
            "function does not cover a delay; leave it out, or use this problem's own methods"
        )
