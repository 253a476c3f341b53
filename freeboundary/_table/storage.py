"""The HDF5 file of a table. `docs/file-format.md` describes it for other languages."""

import os
from typing import Any

import h5py
import numpy as np

from .._problems.standardized import TABLED
from .._support import hdf5
from .._support.arguments import Array
from .grids import Grids, TableInfo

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


def write(path: str | os.PathLike[str], grids: Grids, info: TableInfo) -> None:
    """Write under a temporary name, then rename."""
    arrays = {**vars(grids), **_coordinates(info.problem, grids)}
    with hdf5.writing(path) as file:
        texts = {"format": FORMAT, "problem": info.problem, "method": info.method}
        texts |= {
            "accuracy": info.accuracy,
            **{f"version_{k}": v for k, v in info.versions.items()},
        }
        file.attrs.update({name: hdf5.fixed_text(text) for name, text in texts.items()})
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


def read(path: str | os.PathLike[str]) -> tuple[Grids, TableInfo]:
    """Read a whole file and close it."""
    return hdf5.read(path, contents)


def _coordinates(problem_name: str, grids: Grids) -> dict[str, Array]:
    """The datasets that follow from the others. They tell a reader where the nodes are."""
    problem = TABLED[problem_name]
    arrays = {
        "z": np.linspace(0, 1, grids.premium.shape[1]),
        "outcome_lower": problem.outcome_span(grids.s, -grids.boundary, grids.boundary)[0],
    }
    return arrays | ({"tail_reach": problem.tail_reach(grids.s)} if problem.is_open else {})


def contents(file: h5py.File) -> tuple[Grids, TableInfo]:
    """Of an open file, checked."""
    attributes = hdf5.checked_attributes(file, FORMAT, FORMAT_VERSION)
    problem, method, accuracy = (
        hdf5.text_of(attributes[k]) for k in ("problem", "method", "accuracy")
    )
    if problem not in TABLED:
        raise ValueError(f"it names an unknown problem, {problem!r}")
    grids = _grids(file, problem)

    def record(prefix: str) -> dict[str, Any]:
        return {k.removeprefix(prefix): v for k, v in attributes.items() if k.startswith(prefix)}

    numbers = {f: {k: float(v) for k, v in record(p).items()} for f, p in _RECORDS.items()}
    if not all(0 < numbers["tolerances"].get(k, 0) < 1 for k in ("boundary", "value", "tail")):
        raise ValueError("it does not state its tolerances")
    versions = {k: hdf5.text_of(v) for k, v in record("version_").items()}
    s_range = float(grids.s[0]), float(grids.s[-1])
    return grids, TableInfo(problem, method, accuracy, s_range, versions=versions, **numbers)


def _grids(file: h5py.File, problem: str) -> Grids:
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
    return grids


def _array(file: h5py.File, name: str, shape: tuple[int, ...]) -> Array:
    """A dataset of the given shape, or an axis if that is empty. It is checked, then read."""
    dataset = hdf5.checked_dataset(file, name, MAX_POINTS)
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
