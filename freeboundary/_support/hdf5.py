"""What all our HDF5 files share: whole writes, a named format, and reads that check first."""

import contextlib
import io
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np

from ..errors import TableError
from .files import replacing

Contents = TypeVar("Contents")


@contextlib.contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[h5py.File]:
    """Give a file to fill. It is built in memory, because HDF5 reports a full disk badly."""
    image = io.BytesIO()
    with h5py.File(image, "w", libver=("v108", "v108")) as file:
        yield file
    with replacing(path) as temporary:
        temporary.write_bytes(image.getbuffer())


def fixed_text(text: str) -> np.bytes_:
    """Return text as a fixed-length string, which HDF5 keeps in the checksummed header."""
    return np.bytes_(text.encode())


def text_of(value: object) -> str:
    """Return an attribute's text, whether it was stored as bytes or as a string."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def read(path: str | os.PathLike[str], contents: Callable[[h5py.File], Contents]) -> Contents:
    """Read a whole file and close it. A ValueError from `contents` becomes a TableError."""
    try:
        if not Path(expanded := os.path.expanduser(path)).is_file():
            raise ValueError("there is no such file")
        # Through a Python file, HDF5 takes no lock and shares no state with a parent process.
        with open(expanded, "rb") as handle, h5py.File(handle, "r") as file:
            return contents(file)
    except (OSError, LookupError, RuntimeError, TypeError, OverflowError) as error:
        cause = f"it is damaged, unreadable or not an HDF5 file ({error})"
    except ValueError as error:
        cause = str(error)
    raise TableError(f"cannot load {os.fspath(path)}: {cause}")


def format_of(file: h5py.File) -> str:
    """Return the name that the file gives its format."""
    return text_of(np.ravel(file.attrs.get("format", ""))[0])


def checked_attributes(file: h5py.File, name: str, newest: int) -> dict[str, Any]:
    """Return a file's attributes, after checking its format, its version and its links."""
    # NetCDF, and so xarray, stores each number as an array of one.
    attributes = {k: np.ravel(v)[0] if np.size(v) == 1 else v for k, v in file.attrs.items()}
    if format_of(file) != name:
        raise ValueError(f"it is an HDF5 file, but not a {name}")
    version = attributes.get("format_version")
    if not isinstance(version, np.integer) or version < 1:
        raise ValueError(f"its format_version, {version!r}, is not valid")
    if version > newest:
        raise ValueError(
            f"its format version is {version}, newer than the {newest} that this release reads;"
            " upgrade freeboundary"
        )
    for member in file:
        if not isinstance(file.get(member, getlink=True), h5py.HardLink):
            raise ValueError(f"{member!r} is a link, and links are refused")
    return attributes


def checked_dataset(file: h5py.File, name: str, most: int) -> h5py.Dataset:
    """Return a dataset, not yet read, if it lies in this file and has at most `most` numbers."""
    dataset = file.get(name)
    if not isinstance(dataset, h5py.Dataset):
        raise ValueError(f"the dataset {name!r} is missing or damaged")
    if dataset.is_virtual or dataset.external:
        raise ValueError(f"{name!r} keeps its data in another file, and links are refused")
    if max(dataset.size or 0, np.prod(dataset.chunks or 0, dtype=float)) > most:
        raise ValueError(f"{name!r} has shape {dataset.shape}, over the limit of {most:,}")
    return dataset
