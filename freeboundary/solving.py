"""The entry point that joins a problem, a method and a table."""

from collections.abc import Callable
from importlib import metadata

from ._arguments import choice
from ._version import __version__
from .problems.grids import S_RANGE, Info
from .problems.standardized import TABLED
from .table.table import Table

ACCURACIES = ("fast", "standard")
METHODS = ("trinomial", "integral")


def solve(
    problem: str,
    *,
    accuracy: str = "standard",
    method: str = "trinomial",
    progress: Callable[[float], None] | None = None,
) -> Table:
    """Solve a stopping problem.

    Parameters
    ----------
    problem
        "undiscounted" or "discounted", which give a `Table`.
    accuracy
        "fast" is good to 1e-4. "standard" is good to 1e-6, or to 1e-9 by the integral method.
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
    choice("problem", problem, TABLED)
    from .solvers.tabled import PRESETS, solve_grids  # Reading a table must not load the solvers.

    preset = PRESETS[method, accuracy]
    solved = solve_grids(TABLED[problem], method, preset, progress or (lambda _: None))
    tolerances = dict(zip(("boundary", "value", "tail"), preset.tolerances, strict=True))
    versions = {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "h5py")}
    info = Info(
        problem, method, accuracy, S_RANGE, solved.settings, tolerances, solved.error_estimates,
        {"freeboundary": __version__, **versions},
    )  # fmt: skip
    return Table(solved.grids, info)
