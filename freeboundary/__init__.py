"""Is another sample worth its cost, or do I decide now?

Each name is imported when it is first used, so a program loads only the parts that it needs.
"""

import importlib
from typing import TYPE_CHECKING

from . import _released
from ._version import __version__

if TYPE_CHECKING:
    from . import approximations, planning, plots, procedures, processes
    from .errors import AccuracyWarning, ExtrapolationWarning, TableError
    from .loading import load
    from .problems.custom import DiffusionProblem, StoppingProblem
    from .solution.solution import Solution
    from .solving import solve
    from .table.table import Table
    from .units.gittins import bernoulli_gittins_index, gittins_index
    from .units.sampling_problem import SamplingProblem
    from .verification.assessment import Assessment, measure_approximation
    from .verification.checking import CheckReport, check

__all__ = [
    "AccuracyWarning",
    "Assessment",
    "CheckReport",
    "DiffusionProblem",
    "ExtrapolationWarning",
    "SamplingProblem",
    "Solution",
    "StoppingProblem",
    "Table",
    "TableError",
    "__version__",
    "approximations",
    "bernoulli_gittins_index",
    "check",
    "gittins_index",
    "load",
    "measure_approximation",
    "planning",
    "plots",
    "procedures",
    "processes",
    "solve",
]

#: The module that defines each public name. The others in `__all__` are modules themselves.
_HOMES = {
    "AccuracyWarning": "errors",
    "Assessment": "verification.assessment",
    "CheckReport": "verification.checking",
    "DiffusionProblem": "problems.custom",
    "ExtrapolationWarning": "errors",
    "SamplingProblem": "units.sampling_problem",
    "Solution": "solution.solution",
    "StoppingProblem": "problems.custom",
    "Table": "table.table",
    "TableError": "errors",
    "bernoulli_gittins_index": "units.gittins",
    "check": "verification.checking",
    "gittins_index": "units.gittins",
    "load": "loading",
    "measure_approximation": "verification.assessment",
    "solve": "solving",
}

_released.install()

if not TYPE_CHECKING:  # A checker would take any misspelt name for one that this finds.

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = importlib.import_module(f"{__name__}.{_HOMES.get(name, name)}")
        globals()[name] = getattr(module, name) if name in _HOMES else module
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
