"""Is another sample worth its cost, or do I decide now?

The package solves the free-boundary problems of Bayesian sequential sampling, and ships their
solutions as tables. With ``import freeboundary as fb``, these are the ways in.

To regenerate the tables
    `solve` makes one, by the `Scheme` of your choice. `check` tests it against a second method,
    and `convergence` measures a scheme's order.
To validate a closed form
    `measure_approximation` gives its error, and the reward that it loses. `approximations` has
    the published ones.
To use the value functions in a library
    `load` gives a `Table`, in standardized units. `function` gives the value in your own units,
    for Numba, JAX or PyTorch.

`SamplingProblem` answers for one alternative, and `procedures` for several. `DiffusionProblem`
poses a stopping problem of your own.

Each name is imported when it is first used, so a program loads only the parts that it needs.
"""

import importlib
from typing import TYPE_CHECKING

from . import _released
from ._support import sources as _sources  # noqa: F401, as it notes the files' state now.
from ._version import __version__

if TYPE_CHECKING:
    from . import approximations, planning, plots, procedures, processes
    from ._bandits.gittins import bernoulli_gittins_index, gittins_index
    from ._building.assessment import Assessment, measure_approximation
    from ._building.checking import check
    from ._building.convergence import Convergence, convergence
    from ._building.findings import CheckReport, Finding
    from ._custom.solution import Solution
    from ._entry_points import load, solve
    from ._problems.custom import DiffusionProblem, StoppingProblem
    from ._sampling.operating.characteristics import OperatingCharacteristics
    from ._sampling.problem import SamplingProblem
    from ._support.cache import clear_cache
    from ._table.fallback_table import FallbackTable
    from ._table.functions import function
    from ._table.grids import TableInfo
    from ._table.scheme import Scheme
    from ._table.table import Table
    from ._table.whole_table import WholeSampleTable
    from .errors import AccuracyWarning, ExtrapolationWarning, TableError

__all__ = [
    "AccuracyWarning",
    "Assessment",
    "CheckReport",
    "Convergence",
    "DiffusionProblem",
    "ExtrapolationWarning",
    "FallbackTable",
    "Finding",
    "OperatingCharacteristics",
    "SamplingProblem",
    "Scheme",
    "Solution",
    "StoppingProblem",
    "Table",
    "TableError",
    "TableInfo",
    "WholeSampleTable",
    "__version__",
    "approximations",
    "bernoulli_gittins_index",
    "check",
    "clear_cache",
    "convergence",
    "function",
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
    "Assessment": "_building.assessment",
    "CheckReport": "_building.findings",
    "Convergence": "_building.convergence",
    "DiffusionProblem": "_problems.custom",
    "ExtrapolationWarning": "errors",
    "FallbackTable": "_table.fallback_table",
    "Finding": "_building.findings",
    "OperatingCharacteristics": "_sampling.operating.characteristics",
    "SamplingProblem": "_sampling.problem",
    "Scheme": "_table.scheme",
    "Solution": "_custom.solution",
    "StoppingProblem": "_problems.custom",
    "Table": "_table.table",
    "TableError": "errors",
    "TableInfo": "_table.grids",
    "WholeSampleTable": "_table.whole_table",
    "bernoulli_gittins_index": "_bandits.gittins",
    "check": "_building.checking",
    "clear_cache": "_support.cache",
    "convergence": "_building.convergence",
    "function": "_table.functions",
    "gittins_index": "_bandits.gittins",
    "load": "_entry_points",
    "measure_approximation": "_building.assessment",
    "solve": "_entry_points",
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
    return sorted({"__all__", "__doc__", "__file__", "__name__", "__path__", *__all__})
