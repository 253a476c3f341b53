"""Is another sample worth its cost, or do I decide now?"""

from . import approximations
from ._version import __version__
from .errors import ExtrapolationWarning, TableError
from .solving import solve
from .table.loading import load
from .table.table import Table

__all__ = ["ExtrapolationWarning", "Table", "TableError", "__version__", "approximations", "load", "solve"]
