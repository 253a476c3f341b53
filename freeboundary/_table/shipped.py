"""Finding and loading tables."""

import functools
import os
from pathlib import Path
from typing import Any

from .._problems.standardized import FALLBACK, TABLED
from . import storage
from .fallback_table import FallbackTable
from .grids import TableInfo
from .in_units import AllSplines
from .table import Table

_CLASSES: dict[str, Any] = dict.fromkeys(TABLED, Table) | {FALLBACK: FallbackTable}
SHIPPED = tuple(_CLASSES)


def load(table: str | os.PathLike[str]) -> Any:
    """Return a shipped table by name, or any table from a file."""
    if isinstance(table, str) and table in SHIPPED:
        return _shipped(table)
    is_word = isinstance(table, str) and not (Path(table).suffix or os.path.dirname(table))
    if not isinstance(table, str | os.PathLike) or (is_word and not os.path.exists(table)):
        raise ValueError(
            f"unknown table {table!r}; give {', '.join(SHIPPED)} or the path of a file"
        )
    return _table_of(*storage.read(table))


def all_splines() -> AllSplines:
    """Return the splines of the three shipped tables."""
    return AllSplines(**{name: _shipped(name)._splines for name in SHIPPED})


@functools.cache
def _shipped(name: str) -> Any:
    return _table_of(*storage.read_shipped(name))


def _table_of(grids: Any, info: TableInfo) -> Table | FallbackTable:
    return _CLASSES[info.problem](grids, info)
