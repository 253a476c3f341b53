from . import approximations as approximations
from . import planning as planning
from . import plots as plots
from . import procedures as procedures
from . import processes as processes
from ._bandits.gittins import bernoulli_gittins_index as bernoulli_gittins_index
from ._bandits.gittins import gittins_index as gittins_index
from ._building.assessment import Assessment as Assessment
from ._building.assessment import measure_approximation as measure_approximation
from ._building.checking import check as check
from ._building.convergence import Convergence as Convergence
from ._building.convergence import convergence as convergence
from ._building.findings import CheckReport as CheckReport
from ._building.findings import Finding as Finding
from ._custom.solution import Solution as Solution
from ._entry_points import load as load
from ._entry_points import solve as solve
from ._problems.custom import DiffusionProblem as DiffusionProblem
from ._problems.custom import StoppingProblem as StoppingProblem
from ._sampling.operating.characteristics import (
    OperatingCharacteristics as OperatingCharacteristics,
)
from ._sampling.problem import SamplingProblem as SamplingProblem
from ._support.cache import clear_cache as clear_cache
from ._table.fallback_table import FallbackTable as FallbackTable
from ._table.functions import function as function
from ._table.grids import TableInfo as TableInfo
from ._table.scheme import Scheme as Scheme
from ._table.table import Table as Table
from ._table.whole_table import WholeSampleTable as WholeSampleTable
from ._version import __version__ as __version__
from .errors import AccuracyWarning as AccuracyWarning
from .errors import ExtrapolationWarning as ExtrapolationWarning
from .errors import TableError as TableError
