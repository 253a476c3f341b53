"""The HDF5 file of a `Solution`. `docs/file-format.md` describes it for other languages."""

import hashlib
import json
import os
from typing import Any, NamedTuple

import h5py
import numpy as np

from .._support import hdf5

FORMAT = "freeboundary solution"
FORMAT_VERSION = 1
MAX_NUMBERS = 50_000_000  # A whole file may hold this many numbers, which is 400 MB.
_MAX_DATASETS = 1000


class Record(NamedTuple):
    """A solution as plain data: a `header` of numbers and words, and arrays by name."""

    header: dict[str, Any]
    arrays: dict[str, np.ndarray]

    def digest(self) -> str:
        """Return the record's SHA-256. HDF5's checksums would not show a replaced dataset."""
        total = hashlib.sha256(json.dumps(self.header, sort_keys=True).encode())
        for name, array in sorted(self.arrays.items()):
            total.update(f"{name}{array.shape}".encode())
            total.update(array.astype(f"<{array.dtype.kind}8").tobytes())
        return total.hexdigest()


def require_room(numbers: int) -> None:
    """Refuse what no file may hold."""
    if numbers > MAX_NUMBERS:
        raise ValueError(
            f"a solution's file holds at most {MAX_NUMBERS:,} numbers, not {numbers:,}"
        )


def write(path: str | os.PathLike[str], record: Record) -> None:
    """Write a record under a temporary name, and then rename it."""
    require_room(sum(array.size for array in record.arrays.values()))
    with hdf5.writing(path) as file:
        texts = {"format": FORMAT, "header": json.dumps(record.header), "sha256": record.digest()}
        file.attrs.update({name: hdf5.fixed_text(text) for name, text in texts.items()})
        file.attrs["format_version"] = FORMAT_VERSION
        for name, array in record.arrays.items():
            checked = {"chunks": array.shape, "fletcher32": True} if array.size else {}
            file.create_dataset(name, data=array, **checked)


def contents(file: h5py.File) -> Record:
    """Return the record in an open file, whose size is checked before anything is read."""
    attributes = hdf5.checked_attributes(file, FORMAT, FORMAT_VERSION)
    if len(file) > _MAX_DATASETS:
        raise ValueError(f"it has {len(file):,} datasets, over the limit of {_MAX_DATASETS:,}")
    datasets = {name: hdf5.checked_dataset(file, name, MAX_NUMBERS) for name in file}
    require_room(sum(dataset.size or 0 for dataset in datasets.values()))
    arrays = {}
    for name, dataset in datasets.items():
        if dataset.dtype.kind not in "fi" or dataset.dtype.itemsize != 8 or not dataset.shape:
            raise ValueError(f"{name!r} has the wrong shape or type")
        arrays[name] = dataset[()].astype(f"{dataset.dtype.kind}8", copy=False)
    record = Record(json.loads(hdf5.text_of(attributes["header"])), arrays)
    if record.digest() != hdf5.text_of(attributes["sha256"]):
        raise ValueError("it is damaged, or was edited: its contents do not match their SHA-256")
    return record
