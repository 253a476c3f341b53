"""`solve` and `load`, which only choose among the tables and the solutions.

Each imports what it has chosen, so that reading a table loads no solver.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, get_args, overload

from ._problems.custom import CustomProblem
from ._problems.standardized import TABLED
from ._support import hdf5
from ._support.arguments import choice
from ._support.public import public
from ._table import shipped, storage
from ._table.fallback_table import FallbackTable
from ._table.scheme import Scheme
from ._table.table import Table

if TYPE_CHECKING:
    from ._custom.solution import Solution

Accuracy = Literal["fast", "standard"]
Method = Literal["trinomial", "integral"]
ACCURACIES, METHODS = get_args(Accuracy), get_args(Method)
Progress = Callable[[float], None] | None


@overload
def solve(  # type: ignore[overload-overlap]
    problem: Literal["fallback"], *, accuracy: Accuracy = ..., progress: Progress = ...
) -> FallbackTable: ...


@overload
def solve(
    problem: str,
    *,
    accuracy: Accuracy = ...,
    method: Method = ...,
    s_range: tuple[float, float] | None = ...,
    grid: tuple[int, int] | None = ...,
    scheme: Scheme | None = ...,
    progress: Progress = ...,
) -> Table: ...
@overload
def solve(
    problem: CustomProblem,
    *,
    accuracy: Accuracy = ...,
    method: Method = ...,
    progress: Progress = ...,
) -> Solution: ...
@public
def solve(
    problem: str | CustomProblem,
    *,
    accuracy: Accuracy = "standard",
    method: Method = "trinomial",
    s_range: tuple[float, float] | None = None,
    grid: tuple[int, int] | None = None,
    scheme: Scheme | None = None,
    progress: Progress = None,
) -> Table | FallbackTable | Solution:
    """Solve a stopping problem.

    Parameters
    ----------
    problem
        "undiscounted" or "discounted", which give a `Table`; or a `DiffusionProblem` or a
        `StoppingProblem` with a reward of your own, which gives a `Solution`.
    accuracy
        "fast" is good to 1e-6, and "standard" to 1e-8.
        A `Solution` reports its own error.
    method
        "trinomial" finite differences, or "integral" equations.
    progress
        Called, possibly from other threads, with each fraction of the work that is finished.

    Examples
    --------
    >>> import freeboundary as fb
    >>> round(fb.solve("discounted", accuracy="fast").boundary(1.0), 3)
    0.608
    """
    choice("accuracy", accuracy, ACCURACIES)
    choice("method", method, METHODS)
    is_changed = not (s_range is None and grid is None and scheme is None)
    if isinstance(problem, CustomProblem):
        from ._custom.solution import solution_of

        if method != "trinomial":
            raise ValueError('a problem of your own is solved by method="trinomial" only')
        if is_changed:
            raise ValueError(
                "s_range, grid and scheme are for a table; a problem of your own has its own"
                " ranges, and chooses its own nodes"
            )
        return solution_of(problem, accuracy, progress)
    name, report = choice("problem", problem, shipped.SHIPPED), progress or (lambda _: None)
    if name == "fallback":
        from ._building.fallback import make_fallback_table

        if is_changed or method != "trinomial":
            raise ValueError(
                "the table for a fallback takes only accuracy and progress, and no s_range, grid,"
                " scheme or other method"
            )
        return make_fallback_table(accuracy, report)
    from ._building.recipes import recipe_for
    from ._building.tabulating import make_table

    recipe = recipe_for(TABLED[name], method, accuracy, s_range, grid, scheme)
    return make_table(name, accuracy, recipe, report)


@overload
def load(table: Literal["undiscounted", "discounted"], reward: None = None) -> Table: ...


@overload
def load(table: Literal["fallback"], reward: None = None) -> FallbackTable: ...
@overload
def load(table: str | os.PathLike[str], reward: Callable[[Any, Any], Any]) -> Solution: ...
@overload
def load(table: str | os.PathLike[str], reward: None = None) -> Any: ...
@public
def load(
    table: str | os.PathLike[str], reward: Callable[[Any, Any], Any] | None = None
) -> Table | FallbackTable | Solution:
    """Load a shipped table by name, or a table or a `Solution` from a file.

    Parameters
    ----------
    table
        "undiscounted", "discounted" or a path.
    reward
        A saved solution's. Without it, that gives its bounds, regions and expected samples.

    Raises
    ------
    TableError
        If the file is missing, damaged, foreign or of a newer format.
    ValueError
        If `table` is a bare word that names neither a problem nor a file, or if `reward` is not
        the one that was solved for.

    Examples
    --------
    >>> import freeboundary as fb
    >>> fb.load("discounted")
    <Table: discounted, trinomial, standard>
    """
    if not (reward is None or callable(reward)):
        raise ValueError(f"reward must be a function, not {reward!r}")
    is_file = (
        isinstance(table, str | os.PathLike)
        and table not in shipped.SHIPPED
        and os.path.exists(table)
    )
    if is_file and hdf5.read(table, hdf5.format_of) not in storage.VERSIONS:
        from ._custom.solution import load_solution

        return load_solution(table, reward)
    loaded = shipped.load(table)
    if reward is not None:
        raise ValueError(f"{os.fspath(table)} is a table, which has its own reward; leave that out")
    return loaded
