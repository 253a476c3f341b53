"""The HDF5 file of a table. `docs/file-format.md` describes it for other languages."""

import io
import os
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .._support.arguments import Array
from .._support.files import replacing
from ..errors import TableError
from ..problems.standardized import TABLED
from .grids import Grids, Info

FORMAT = "freeboundary table"
FORMAT_VERSION = 1
#: The most numbers in one dataset (32 MB). The finest table has an eighth as many.
MAX_POINTS = 4_000_000
_MIN_AXIS = 8
_RECORDS = {"settings": "setting_", "tolerances": "tolerance_", "error_estimates": "error_"}

#: Each dataset's axes and meaning. An axis is a dataset with none of its own.
_DATASETS = {
    "s": ((), "standardized posterior variance, uniform in ln s"),
    "z": ((), "fraction of the way from w = 0 to the boundary, or down the tail"),
    "position": ((), "fraction of the way from outcome_lower to the boundary"),
    "boundary": (("s",), "b(s); sampling stops at w >= b, and at w <= -b if undiscounted"),
    "premium": (("s", "z"), "value - max(w, 0) at w = z * boundary; even in w if undiscounted"),
    "tail_reach": (("s",), "how far below w = 0 the tail is stored"),
    "tail": (("s", "z"), "value at w = -z * tail_reach"),
    "outcome_lower": (("s",), "w at position 0"),
    "samples": (("s", "position"), "expected samples, E[1/S - 1/s]"),
    "error": (("s", "position"), "probability of a wrong final choice, 1 - pcs"),
}


def write(path: str | os.PathLike[str], grids: Grids, info: Info) -> None:
    """Write under a temporary name, then rename."""
    arrays = {**vars(grids), **_coordinates(info.problem, grids)}
    # Built in memory, because HDF5 reports a full disk badly, and late.
    image = io.BytesIO()
    with h5py.File(image, "w", libver=("v108", "v108")) as file:
        texts = {"format": FORMAT, "problem": info.problem, "method": info.method}
        texts |= {
            "accuracy": info.accuracy,
            **{f"version_{k}": v for k, v in info.versions.items()},
        }
        # Fixed-length strings sit in the checksummed header; variable-length ones would not.
        file.attrs.update({name: np.bytes_(text.encode()) for name, text in texts.items()})
        file.attrs["format_version"] = FORMAT_VERSION
        for field, prefix in _RECORDS.items():
            file.attrs.update({prefix + k: float(v) for k, v in getattr(info, field).items()})
        for name, (axes, meaning) in _DATASETS.items():
            if arrays.get(name) is None:
                continue
            data = arrays[name]
            dataset = file.create_dataset(name, data=data, chunks=data.shape, fletcher32=True)
            dataset.attrs["description"] = np.bytes_(meaning)
            if not axes:
                dataset.make_scale(name)
            for dimension, axis in zip(dataset.dims, axes, strict=False):
                dimension.attach_scale(file[axis])
    with replacing(path) as temporary:
        temporary.write_bytes(image.getbuffer())


def read(path: str | os.PathLike[str]) -> tuple[Grids, Info]:
    """Read a whole file and close it."""
    try:
        if not Path(path).is_file():
            raise ValueError("there is no such file")
        # Through a Python file, HDF5 takes no lock and shares no state with a parent process.
        with open(path, "rb") as handle, h5py.File(handle, "r") as file:
            return _contents(file)
    except (OSError, KeyError, RuntimeError, TypeError, OverflowError) as error:
        cause = f"it is damaged, unreadable or not an HDF5 file ({error})"
    except ValueError as error:
        cause = str(error)
    raise TableError(f"cannot load the table {os.fspath(path)}: {cause}")


def _coordinates(problem_name: str, grids: Grids) -> dict[str, Array]:
    """The datasets that follow from the others. They tell a reader where the nodes are."""
    problem = TABLED[problem_name]
    arrays = {
        "z": np.linspace(0, 1, grids.premium.shape[1]),
        "outcome_lower": problem.outcome_span(grids.s, -grids.boundary, grids.boundary)[0],
    }
    return arrays | ({"tail_reach": problem.tail_reach(grids.s)} if problem.is_open else {})


def _contents(file: h5py.File) -> tuple[Grids, Info]:
    # NetCDF, and so xarray, stores each number as an array of one.
    attributes = {k: np.ravel(v)[0] if np.size(v) == 1 else v for k, v in file.attrs.items()}
    if _text(attributes.get("format")) != FORMAT:
        raise ValueError("it is an HDF5 file, but not a freeboundary table")
    version = attributes.get("format_version")
    if not isinstance(version, np.integer) or version < 1:
        raise ValueError(f"its format_version, {version!r}, is not valid")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"its format version is {version}, newer than the {FORMAT_VERSION} that this release"
            " reads; upgrade freeboundary"
        )
    problem, method, accuracy = (_text(attributes[k]) for k in ("problem", "method", "accuracy"))
    if problem not in TABLED:
        raise ValueError(f"it names an unknown problem, {problem!r}")
    for name in file:
        if not isinstance(file.get(name, getlink=True), h5py.HardLink):
            raise ValueError(f"{name!r} is a link, and links are refused")
    absent = ["samples"] if TABLED[problem].is_open else ["tail", "tail_reach"]
    arrays: dict[str, Any] = dict.fromkeys(absent)
    for name, (axes, _) in _DATASETS.items():
        if name not in absent:
            arrays[name] = _array(file, name, tuple(len(arrays[axis]) for axis in axes))
    grids = Grids(**{name: arrays[name] for name in Grids.__annotations__})
    _check_values(grids)
    for name, expected in _coordinates(problem, grids).items():
        if not np.allclose(arrays[name], expected, rtol=1e-3 if name == "outcome_lower" else 1e-9):
            raise ValueError(f"{name!r} does not match the other datasets")

    def record(prefix: str) -> dict[str, Any]:
        return {k.removeprefix(prefix): v for k, v in attributes.items() if k.startswith(prefix)}

    numbers = {f: {k: float(v) for k, v in record(p).items()} for f, p in _RECORDS.items()}
    if not all(0 < numbers["tolerances"].get(k, 0) < 1 for k in ("boundary", "value", "tail")):
        raise ValueError("it does not state its tolerances")
    versions = {k: _text(v) for k, v in record("version_").items()}
    s_range = float(grids.s[0]), float(grids.s[-1])
    return grids, Info(problem, method, accuracy, s_range, versions=versions, **numbers)


def _array(file: h5py.File, name: str, shape: tuple[int, ...]) -> Array:
    """A dataset of the given shape, or an axis if that is empty. It is checked, then read."""
    dataset = file.get(name)
    if not isinstance(dataset, h5py.Dataset):
        raise ValueError(f"the dataset {name!r} is missing or damaged")
    if dataset.is_virtual or dataset.external:
        raise ValueError(f"{name!r} keeps its data in another file, and links are refused")
    if max(dataset.size or 0, np.prod(dataset.chunks or 0, dtype=float)) > MAX_POINTS:
        raise ValueError(f"{name!r} has shape {dataset.shape}, over the limit of {MAX_POINTS:,}")
    fits = dataset.shape == shape if shape else dataset.ndim == 1 and len(dataset) >= _MIN_AXIS
    if not fits or dataset.dtype.kind != "f" or dataset.dtype.itemsize != 8:
        raise ValueError(f"{name!r} has the wrong shape or type: {dataset.shape}, {dataset.dtype}")
    values = dataset[()].astype(np.float64, copy=False)
    if not np.isfinite(values).all():
        raise ValueError(f"{name!r} holds NaN or infinity")
    return values


def _check_values(grids: Grids) -> None:
    """Refuse what the interpolators cannot work with. `freeboundary check` judges accuracy."""
    samples = None if grids.samples is None else grids.samples[:, 1:-1]
    positive = {"s": grids.s, "boundary": grids.boundary, "premium": grids.premium[:, :-1]}
    for name, values in {**positive, "tail": grids.tail, "samples": samples}.items():
        if values is not None and not (values > 0).all():
            raise ValueError(f"{name!r} holds values that are not positive")
    steps = np.diff(np.log(grids.s))
    if steps[0] <= 0 or not np.allclose(steps, steps[0], rtol=1e-9, atol=0):
        raise ValueError("'s' does not increase uniformly in ln s")
    if (np.diff(grids.position) <= 0).any() or tuple(grids.position[[0, -1]]) != (0, 1):
        raise ValueError("'position' does not increase from 0 to 1")


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
