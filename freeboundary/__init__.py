"""Is another sample worth its cost, or do I decide now?"""

from . import approximations, planning, plots, procedures
from ._version import __version__
from .assessment import Assessment, measure_approximation
from .checking import CheckReport, check
from .errors import AccuracyWarning, ExtrapolationWarning, TableError
from .problems.custom import StoppingProblem
from .solving import solve
from .table.loading import load
from .table.solution import Solution
from .table.table import Table
from .units.gittins import bernoulli_gittins_index, gittins_index
from .units.sampling_problem import SamplingProblem

__all__ = [
    "AccuracyWarning",
    "Assessment",
    "CheckReport",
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
    "solve",
]
