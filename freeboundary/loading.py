"""Loading a table or a saved solution."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, overload

import h5py

from ._support import hdf5
from .problems.standardized import TABLED
from .table import storage
from .table.loading import load as load_table
from .table.table import Table

if TYPE_CHECKING:
    from .solution.solution import Solution


@overload
def load(table: Literal["undiscounted", "discounted"], reward: None = None) -> Table: ...
@overload
def load(table: str | os.PathLike[str], reward: Callable[[Any, Any], Any]) -> Solution: ...
@overload
def load(table: str | os.PathLike[str], reward: None = None) -> Any: ...
def load(
    table: str | os.PathLike[str], reward: Callable[[Any, Any], Any] | None = None
) -> Table | Solution:
    """Load a shipped table by name, or a table or a `Solution` from a file.

    Parameters
    ----------
    table
        "undiscounted", "discounted" or a path.
    reward
        A saved solution's. Without it, that gives its bounds, regions and expected samples.

    Raises
    ------
    TableError
        If the file is missing, damaged, foreign or of a newer format.
    ValueError
        If `table` is a bare word that names neither a problem nor a file, or if `reward` is not
        the one that was solved for.

    Examples
    --------
    >>> import freeboundary as fb
    >>> fb.load("discounted")
    <Table: discounted, trinomial, standard>
    """
    if not (reward is None or callable(reward)):
        raise ValueError(f"reward must be a function, not {reward!r}")
    is_file = isinstance(table, str | os.PathLike) and table not in TABLED and os.path.exists(table)
    if is_file and hdf5.read(table, hdf5.format_of) != storage.FORMAT:
        return _load_solution(table, reward)
    loaded = load_table(table)
    if reward is not None:
        raise ValueError(f"{os.fspath(table)} is a table, which has its own reward; leave that out")
    return loaded


def _load_solution(
    path: str | os.PathLike[str], reward: Callable[[Any, Any], Any] | None
) -> Solution:
    from .solution import file
    from .solution.solution import from_record

    def checked(opened: h5py.File) -> file.Record:
        if hdf5.format_of(opened) != file.FORMAT:
            raise ValueError("it is an HDF5 file, but not a freeboundary table or solution")
        record = file.contents(opened)
        from_record(record, None)  # What is wrong here is the file's fault, and not the reward's.
        return record

    return from_record(hdf5.read(path, checked), reward)
