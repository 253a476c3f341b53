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
from ._table.table import Table

if TYPE_CHECKING:
    from ._custom.solution import Solution

Accuracy = Literal["fast", "standard"]
Method = Literal["trinomial", "integral"]
ACCURACIES, METHODS = get_args(Accuracy), get_args(Method)
Progress = Callable[[float], None] | None


@overload
def solve(
    problem: str, *, accuracy: Accuracy = ..., method: Method = ..., progress: Progress = ...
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
    progress: Progress = None,
) -> Table | Solution:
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
    if isinstance(problem, CustomProblem):
        from ._custom.solution import solution_of

        if method != "trinomial":
            raise ValueError('a problem of your own is solved by method="trinomial" only')
        return solution_of(problem, accuracy, progress)
    from ._building.tabulating import make_table

    return make_table(choice("problem", problem, TABLED), method, accuracy, progress)


@overload
def load(table: Literal["undiscounted", "discounted"], reward: None = None) -> Table: ...
@overload
def load(table: str | os.PathLike[str], reward: Callable[[Any, Any], Any]) -> Solution: ...
@overload
def load(table: str | os.PathLike[str], reward: None = None) -> Any: ...
@public
def load(
    table: str | os.PathLike[str], reward: Callable[[Any, Any], Any] | None = None
) -> Table | Solution:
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
    is_file = isinstance(table, str | os.PathLike) and table not in TABLED and os.path.exists(table)
    if is_file and hdf5.read(table, hdf5.format_of) != storage.FORMAT:
        from ._custom.solution import load_solution

        return load_solution(table, reward)
    loaded = shipped.load(table)
    if reward is not None:
        raise ValueError(f"{os.fspath(table)} is a table, which has its own reward; leave that out")
    return loaded
