"""The entry point that joins a problem, a method and a table."""

from __future__ import annotations

from collections.abc import Callable
from importlib import metadata
from typing import Literal, get_args, overload

from ._support.arguments import choice
from ._version import __version__
from .problems.custom import OwnProblem, frame_of
from .problems.standardized import S_RANGE, TABLED
from .problems.user_function import UserFunction
from .solution.solution import Solution
from .table.grids import Info
from .table.table import Table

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
    problem: OwnProblem,
    *,
    accuracy: Accuracy = ...,
    method: Method = ...,
    progress: Progress = ...,
) -> Solution: ...
def solve(
    problem: str | OwnProblem,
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
    # The solvers are imported here, because reading a table must not load them.
    if isinstance(problem, OwnProblem):
        from .solution.own import answers_to
        from .solution.saved import Parts

        if method != "trinomial":
            raise ValueError('a problem of your own is solved by method="trinomial" only')
        frame, answers = frame_of(problem), answers_to(problem, accuracy, progress)
        reward = UserFunction("reward", problem.reward, frame)
        return Solution(problem, accuracy, Parts(frame, answers, reward))
    choice("problem", problem, TABLED)
    from .tabulating import PRESETS, solve_grids

    preset = PRESETS[method, accuracy]
    solved = solve_grids(TABLED[problem], method, preset, progress or (lambda _: None))
    tolerances = preset.tolerances._asdict()
    versions = {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "h5py")}
    info = Info(
        problem, method, accuracy, S_RANGE, solved.settings, tolerances, solved.error_estimates,
        {"freeboundary": __version__, **versions},
    )  # fmt: skip
    return Table(solved.grids, info)
