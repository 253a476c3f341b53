"""What every table is, whatever its axes: immutable, picklable, and saved to one file."""

import dataclasses
import os
from typing import Any, NoReturn

from . import storage
from .grids import TableInfo


class StoredTable:
    """The base class of tables. A subclass is made from its grids and its `info`."""

    info: TableInfo
    _grids: Any
    _kind_of_grids: Any

    def __init__(self, grids: Any, info: TableInfo) -> None:
        vars(self).update(info=info, _grids=grids)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table to an HDF5 file, which `freeboundary.load` reads.

        Parameters
        ----------
        path : str or path-like
            The file. If writing fails, any file that is already there is left whole.

        Raises
        ------
        OSError
            If the file cannot be written.
        """
        storage.write(path, self._grids, self.info)

    def __repr__(self) -> str:
        info = self.info
        return f"<{type(self).__name__}: {info.problem}, {info.method}, {info.accuracy}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"grids": vars(self._grids), "info": self.info}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(vars(type(self)(self._kind_of_grids(**saved["grids"]), saved["info"])))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise dataclasses.FrozenInstanceError(f"a Table is immutable: cannot set {name!r}")

    def __delattr__(self, name: str) -> NoReturn:
        raise dataclasses.FrozenInstanceError(f"a Table is immutable: cannot delete {name!r}")


def grids_of(table: StoredTable) -> Any:
    """Return what a table stores."""
    return table._grids
