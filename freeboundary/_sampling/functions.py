"""`SamplingProblem.function`: the checks of its arguments, and the way to a back end."""

import operator
from collections.abc import Callable
from typing import Any

from .._support.arguments import choice, parameter
from .._table import backends, formulas
from .._table.panel_lookup import QUANTITIES
from .problem_set import ProblemSet
from .tabulation import tabulated


def function_of(
    problem: Any, problems: ProblemSet, name: str, n_range: Any, backend: str
) -> Callable[..., Any]:
    """Return a function of the `SamplingProblem` whose checked parameters are in `problems`."""
    quantity = QUANTITIES[choice("name", name, QUANTITIES)]
    choice("backend", backend, backends.BACKENDS)
    _require_tabulable(problems)
    ends = parameter("n_range", n_range, above=0)
    if ends.shape != (2,) or ends[0] > ends[1]:
        raise ValueError(f"n_range must be (low, high), with low ≤ high, not {n_range!r:.60}")
    low, high = ends.tolist()
    if problems.is_stream:
        problem.bounds(low)  # This warns above a table's range, even if the tabulation is cached.
    formula = formulas.of_problem(quantity, tabulated(problems, quantity, low, high))
    again = operator.methodcaller("function", name, n_range=(low, high), backend=backend)
    return backends.adapted(backend, formula, (again, (problem,)))


def _require_tabulable(problems: ProblemSet) -> None:
    if problems.given.sigma.ndim:
        raise ValueError(
            "function tabulates one problem, but these parameters are arrays; make a problem for"
            " each, or use freeboundary.function, whose parameters may vary"
        )
    if problems.looks is not None:
        raise ValueError(
            "function does not cover looks; use batch= for evenly spaced ones, or"
            " tabulate this problem's own methods at each look"
        )
    if problems.given.delay:
        raise ValueError(
            "function does not cover a delay; leave it out, or use this problem's own methods"
        )
