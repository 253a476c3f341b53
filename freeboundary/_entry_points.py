"""`solve` and `load`, which only choose among the tables and the solutions.

Each imports what it has chosen, so that reading a table loads no solver.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, get_args, overload

from ._problems.custom import CustomProblem
from ._problems.standardized import FALLBACK, TABLED
from ._support import hdf5
from ._support.arguments import choice
from ._support.public import public
from ._table import shipped, storage
from ._table.fallback_table import FallbackTable
from ._table.scheme import Scheme
from ._table.table import Table
from ._table.whole_table import WholeSampleTable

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
def solve(  # type: ignore[overload-overlap]
    problem: Literal["whole_samples"], *, accuracy: Accuracy = ..., progress: Progress = ...
) -> WholeSampleTable: ...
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
) -> Table | FallbackTable | WholeSampleTable | Solution:
    """Solve a stopping problem: make a table, or solve a problem of your own.

    Parameters
    ----------
    problem : str, DiffusionProblem or StoppingProblem
        "undiscounted", "discounted", "fallback" or "whole_samples"; or a problem with a reward of
        your own.
    accuracy : {"standard", "fast"}
        The first two tables are then good to 1e-8 or to 1e-6. Each table states its tolerances, and
        a `Solution` reports its own `error`.
    method : {"trinomial", "integral"}
        Finite differences, or integral equations. The latter are for tables only.
    s_range : tuple of float, optional
        A table's lowest and highest s, within 1e-6 to 1e12. By default, 1e-4 to 2e9.
    grid : tuple of int, optional
        The rows in s and the columns in w that a table stores.
    scheme : Scheme, optional
        The lattice's scheme. A table that is made with your own options states the tolerances that
        were measured for it.
    progress : callable, optional
        Called, possibly from other threads, with each fraction of the work that is finished.

    Returns
    -------
    Table, FallbackTable, WholeSampleTable or Solution
        A table for a name, and a `Solution` for a problem of your own.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.load : Load a shipped table by name, or a table or a `Solution` from a file.
    freeboundary.check :
        Compare a table, between its nodes too, with the integral equations and the invariants.
    freeboundary.Scheme :
        A trinomial scheme for `solve` and `convergence`, with each part of the method as a switch.
    freeboundary.convergence : Measure how a lattice scheme's errors fall as its nodes grow.

    Notes
    -----
    While sampling goes on, the value V(w, s) obeys::

        V_s = V_ww/2 - (cost + discount·V)/s²,

    and on the free boundary V and V_w meet the reward and its slope. The undiscounted problem [1]_
    has (cost, discount) = (1, 0), and the discounted one [2]_ has (0, 1). Both have the reward
    max(w, 0).

    The lattice is an explicit trinomial scheme of order dw⁴. It places the boundary between nodes
    in the manner of Chernoff and Petkau, and extrapolates two marches to dw = 0. A problem of your
    own is solved adaptively, and again by a plain method as a check.

    References
    ----------
    .. [1] Chick & Frazier (2012), "Sequential Sampling with Economics of Selection Procedures",
       Management Science 58(3).
    .. [2] Chick & Gans (2007), "Economic Analysis of Simulation Selection Problems", working paper.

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
    if name not in TABLED:
        from ._building.fallback import make_fallback_table
        from ._building.whole_samples import make_whole_table

        if is_changed or method != "trinomial":
            raise ValueError(
                f"the {name} table takes only accuracy and progress, and no s_range, grid, scheme"
                " or other method"
            )
        return (make_fallback_table if name == FALLBACK else make_whole_table)(accuracy, report)
    from ._building.recipes import recipe_for
    from ._building.tabulating import make_table

    recipe = recipe_for(TABLED[name], method, accuracy, s_range, grid, scheme)
    return make_table(name, accuracy, recipe, report)


@overload
def load(table: Literal["undiscounted", "discounted"], reward: None = None) -> Table: ...


@overload
def load(table: Literal["fallback"], reward: None = None) -> FallbackTable: ...
@overload
def load(table: Literal["whole_samples"], reward: None = None) -> WholeSampleTable: ...
@overload
def load(table: str | os.PathLike[str], reward: Callable[[Any, Any], Any]) -> Solution: ...
@overload
def load(table: str | os.PathLike[str], reward: None = None) -> Any: ...
@public
def load(
    table: str | os.PathLike[str], reward: Callable[[Any, Any], Any] | None = None
) -> Table | FallbackTable | WholeSampleTable | Solution:
    """Load a shipped table by name, or a table or a `Solution` from a file.

    Parameters
    ----------
    table : str or path-like
        "undiscounted", "discounted", "fallback", "whole_samples" or the path of an HDF5 file.
    reward : callable, optional
        A saved solution's reward. Without it, that gives only its bounds, regions and expected
        samples.

    Returns
    -------
    Table, FallbackTable, WholeSampleTable or Solution
        Whichever the file holds. It keeps no file open.

    Raises
    ------
    TableError
        If the file is missing, damaged, foreign or of a newer format.
    ValueError
        If `table` is a bare word that names neither a problem nor a file, or if `reward` is not
        the one that was solved for.

    See Also
    --------
    freeboundary.solve : Solve a stopping problem: make a table, or solve a problem of your own.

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
