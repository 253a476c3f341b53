"""Finding and loading tables."""

import functools
import os
from pathlib import Path
from typing import Any

from .._problems.standardized import FALLBACK, TABLED, WHOLE_SAMPLES
from . import storage
from .fallback_table import FallbackTable
from .grids import TableInfo
from .in_units import AllSplines
from .stored import StoredTable
from .stream_lookup import StreamSplines
from .table import Table
from .whole_table import WholeSampleTable

_CLASSES: dict[str, Any] = dict.fromkeys(TABLED, Table) | {
    FALLBACK: FallbackTable,
    WHOLE_SAMPLES: WholeSampleTable,
}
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


@functools.cache
def stream_splines() -> StreamSplines:
    """Return the splines of the diffusion's three shipped tables."""
    return StreamSplines(**{name: _shipped(name)._splines for name in (*TABLED, FALLBACK)})


@functools.cache
def all_splines(discrete: bool) -> AllSplines:
    """Return the shipped splines, for whole samples or for a stream."""
    return AllSplines(stream_splines(), _shipped(WHOLE_SAMPLES)._splines if discrete else None)


@functools.cache
def _shipped(name: str) -> Any:
    return _table_of(*storage.read_shipped(name))


def _table_of(grids: Any, info: TableInfo) -> StoredTable:
    return _CLASSES[info.problem](grids, info)
