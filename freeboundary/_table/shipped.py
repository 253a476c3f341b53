"""Finding and loading tables."""

import functools
import os
from pathlib import Path

from .._problems.standardized import TABLED
from . import storage
from .table import Table


def load(table: str | os.PathLike[str]) -> Table:
    """A shipped table by name, or any table from a file."""
    if isinstance(table, str) and table in TABLED:
        return _shipped(table)
    is_word = isinstance(table, str) and not (Path(table).suffix or os.path.dirname(table))
    if not isinstance(table, str | os.PathLike) or (is_word and not os.path.exists(table)):
        raise ValueError(f"unknown table {table!r}; give {', '.join(TABLED)} or the path of a file")
    return Table(*storage.read(table))


@functools.cache
def _shipped(name: str) -> Table:
    package = Path(__file__).resolve().parents[1]
    # A wheel carries the tables inside the package. In a checkout they lie beside it.
    folder = package / "_tables" if (package / "_tables").is_dir() else package.parent / "tables"
    return Table(*storage.read(folder / f"{name}.h5"))
