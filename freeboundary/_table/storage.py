"""The HDF5 file of a table. `docs/file-format.md` describes it for other languages."""

import dataclasses
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .._problems.standardized import FALLBACK, S_RANGE, TABLED, WHOLE_SAMPLES
from .._support import hdf5
from .._support.arguments import Array
from .._support.b_splines import SUPPORT
from .fallback_grids import LEAST_FALLBACK, STRETCH, FallbackGrids
from .grids import Grids, TableInfo
from .scheme import Scheme
from .whole_grids import WholeGrids

FORMAT, FALLBACK_FORMAT = "freeboundary table", "freeboundary fallback table"
WHOLE_FORMAT = "freeboundary whole-sample table"
VERSIONS = {FORMAT: 1, FALLBACK_FORMAT: 1, WHOLE_FORMAT: 1}
#: The most numbers in one dataset (32 MB). The finest preset has a third as many.
MAX_POINTS = 4_000_000
MIN_AXIS = 8
MAX_AXIS = 1000  # A spline for whole samples is fitted by a square matrix for each axis.
# This is the rounding of a step in ln s, which shows where the range is narrow.
_LOG_ROUNDING = 1e-13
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


#: The fallback table's datasets, with their axes and meanings. `docs/file-format.md` defines the
#: axes and the units.
_FALLBACK_DATASETS = {
    "epsilon": ((), "M^(-2/3): 0, and then uniform in its logarithm"),
    "x": ((), "ln(s / T), with T = M / (1 + M)^(1/3); uniform in asinh(x / 3)"),
    "side": ((), "-1 for the lower bound, and 1 for the upper"),
    "z": ((), "fraction of the way from w = 0 to a bound"),
    "bounds": (("epsilon", "x", "side"), "|bound| / sqrt(T)"),
    "premium": (("epsilon", "x", "side", "z"), "(value - max(w, 0)) / sqrt(T) at w = z * bound"),
}

#: The datasets of the table for whole samples: their number of axes, their type and their meaning.
#: Each axis is uniform from 0 to 1 in its coordinate, and so needs no dataset of its own.
_WHOLE_DATASETS = {
    "plain_bound": (2, np.float64, "ln(bound / reference) at a rate of 0, by t and n"),
    "bounds": (
        4,
        np.float32,
        "ln(bound / reference) - exp(-rate) * plain_bound, by side, t, n and rate",
    ),
    "premium": (5, np.float32, "ln(premium / reference), by side, t, n, rate and position"),
    "open_bound": (2, np.float64, "ln(upper bound / reference) with no loss, by n and rate"),
    "open_premium": (
        4,
        np.float32,
        "ln(premium / reference) with no loss, by side, n, rate and position",
    ),
    "deepening": (2, np.float64, "ln(diffusion's lower bound / its asymptotic form), by M and s"),
}
_LARGEST_LOGARITHM = 50.0  # Those datasets are of modest size, and their exponentials finite.


def write(path: str | os.PathLike[str], grids: Any, info: TableInfo) -> None:
    """Write a table under a temporary name, and then rename it."""
    layout: Mapping[str, Any]
    if isinstance(grids, WholeGrids):
        layout = {key: (None, meaning) for key, (*_, meaning) in _WHOLE_DATASETS.items()}
        name, derived = WHOLE_FORMAT, {}
    elif isinstance(grids, FallbackGrids):
        name, layout, derived = FALLBACK_FORMAT, _FALLBACK_DATASETS, _fallback_coordinates(grids)
    else:
        name, layout, derived = FORMAT, _DATASETS, _coordinates(info.problem, grids)
    with hdf5.writing(path) as file:
        _write_info(file, name, info)
        _write_datasets(file, layout, {**vars(grids), **derived})


def _write_info(file: h5py.File, name: str, info: TableInfo) -> None:
    texts = {"format": name, "problem": info.problem, "method": info.method}
    texts |= {"accuracy": info.accuracy, **{f"version_{k}": v for k, v in info.versions.items()}}
    if info.scheme is not None:
        texts["scheme"] = json.dumps(dataclasses.asdict(info.scheme))
    file.attrs.update({key: hdf5.fixed_text(text) for key, text in texts.items()})
    file.attrs["format_version"] = VERSIONS[name]
    for field, prefix in _RECORDS.items():
        file.attrs.update({prefix + k: float(v) for k, v in getattr(info, field).items()})


def _write_datasets(file: h5py.File, layout: Mapping[str, Any], arrays: dict[str, Any]) -> None:
    for name, (axes, meaning) in layout.items():
        if (data := arrays.get(name)) is None:
            continue
        dataset = file.create_dataset(name, data=data, chunks=data.shape, fletcher32=True)
        dataset.attrs["description"] = np.bytes_(meaning)
        if axes == ():
            dataset.make_scale(name)
        for dimension, axis in zip(dataset.dims, axes or (), strict=False):
            dimension.attach_scale(file[axis])


def read(path: str | os.PathLike[str]) -> tuple[Any, TableInfo]:
    """Read a whole file and close it."""
    return hdf5.read(path, contents)


def read_shipped(name: str) -> tuple[Any, TableInfo]:
    """Read a shipped table: from inside the package in a wheel, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "_tables" if (package / "_tables").is_dir() else package.parent / "tables"
    return read(folder / f"{name}.h5")


def _coordinates(problem_name: str, grids: Grids) -> dict[str, Array]:
    """Return the datasets that follow from the others. They tell a reader where the nodes are."""
    problem = TABLED[problem_name]
    arrays = {
        "z": np.linspace(0, 1, grids.premium.shape[1]),
        "outcome_lower": problem.outcome_span(grids.s, -grids.boundary, grids.boundary)[0],
    }
    return arrays | ({"tail_reach": problem.tail_reach(grids.s)} if problem.is_open else {})


def contents(file: h5py.File) -> tuple[Any, TableInfo]:
    """Return the checked (grids, info) in an open file of any of the three formats."""
    name = hdf5.format_of(file) if hdf5.format_of(file) in VERSIONS else FORMAT
    attributes = hdf5.checked_attributes(file, name, VERSIONS[name])
    problem = hdf5.text_of(attributes["problem"])
    if problem not in {FALLBACK_FORMAT: [FALLBACK], WHOLE_FORMAT: [WHOLE_SAMPLES]}.get(
        name, list(TABLED)
    ):
        raise ValueError(f"it names an unknown problem, {problem!r}")
    if name == WHOLE_FORMAT:
        return _whole_grids(file), _info(attributes, S_RANGE, ("boundary", "value", "index"))
    if name == FALLBACK_FORMAT:
        return _fallback_grids(file), _info(attributes, S_RANGE, ("boundary", "value"))
    grids = _grids(file, problem)
    s_range = float(grids.s[0]), float(grids.s[-1])
    return grids, _info(attributes, s_range, ("boundary", "value", "tail"))


def _info(
    attributes: dict[str, Any], s_range: tuple[float, float], claims: tuple[str, ...]
) -> TableInfo:
    def record(prefix: str) -> dict[str, Any]:
        return {k.removeprefix(prefix): v for k, v in attributes.items() if k.startswith(prefix)}

    problem, method, accuracy = (
        hdf5.text_of(attributes[k]) for k in ("problem", "method", "accuracy")
    )
    numbers = {f: {k: float(v) for k, v in record(p).items()} for f, p in _RECORDS.items()}
    most = np.inf if accuracy == "custom" else 1  # A rough scheme's tail may have no digit right.
    if not all(0 < numbers["tolerances"].get(k, 0) < most for k in claims):
        raise ValueError("it does not state its tolerances")
    versions = {k: hdf5.text_of(v) for k, v in record("version_").items()}
    scheme = (
        Scheme(**json.loads(hdf5.text_of(attributes["scheme"]))) if "scheme" in attributes else None
    )
    return TableInfo(
        problem, method, accuracy, s_range, versions=versions, scheme=scheme, **numbers
    )


def _fallback_coordinates(grids: FallbackGrids) -> dict[str, Array]:
    return {"side": np.array([-1.0, 1.0]), "z": np.linspace(0, 1, grids.premium.shape[-1])}


def _fallback_grids(file: h5py.File) -> FallbackGrids:
    epsilon, x, z = (_array(file, name, ()) for name in ("epsilon", "x", "z"))
    shape = len(epsilon), len(x), 2
    premium = _array(file, "premium", (*shape, len(z)), np.float32)
    grids = FallbackGrids(epsilon, x, _array(file, "bounds", shape), premium)
    for name, expected in _fallback_coordinates(grids).items():
        if not np.allclose(_array(file, name, expected.shape), expected, rtol=1e-9):
            raise ValueError(f"{name!r} does not match the other datasets")
    _require_positive(
        {"epsilon": epsilon[1:], "bounds": grids.bounds, "premium": premium[..., :-1]}
    )
    _require_uniform("epsilon", np.log(epsilon[1:]), "its logarithm")
    _require_uniform("x", np.asinh(x / STRETCH), "asinh(x/3)")
    ends = [epsilon[0], epsilon[-1] ** -1.5, *np.exp(x[[0, -1]])]
    if not np.allclose(
        ends, [0, LEAST_FALLBACK, S_RANGE[0], S_RANGE[1] * (1 + 1 / LEAST_FALLBACK)], atol=0
    ):
        raise ValueError("'epsilon' and 'x' do not cover the range of a table for a fallback")
    return grids


def _whole_grids(file: h5py.File) -> WholeGrids:
    arrays = {}
    for name, (axes, kind, _) in _WHOLE_DATASETS.items():
        shape = hdf5.checked_dataset(file, name, MAX_POINTS).shape or ()
        sides, nodes = (shape[:1], shape[1:]) if axes > 2 else ((2,), shape)
        if len(shape) != axes or sides != (2,) or not SUPPORT < min(nodes) <= max(nodes) < MAX_AXIS:
            raise ValueError(f"{name!r} has the wrong shape: {shape}")
        arrays[name] = _array(file, name, shape, kind)
        if np.abs(arrays[name]).max() > _LARGEST_LOGARITHM:
            raise ValueError(f"{name!r} holds values that are too large")
    return WholeGrids(**arrays)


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


def _array(file: h5py.File, name: str, shape: tuple[int, ...], kind: Any = np.float64) -> Array:
    """Return a checked dataset of the given shape, or an axis if `shape` is empty."""
    dataset = hdf5.checked_dataset(file, name, MAX_POINTS)
    fits = dataset.shape == shape if shape else dataset.ndim == 1 and len(dataset) >= MIN_AXIS
    if not fits or dataset.dtype.kind != "f" or dataset.dtype.itemsize != np.dtype(kind).itemsize:
        raise ValueError(f"{name!r} has the wrong shape or type: {dataset.shape}, {dataset.dtype}")
    values = dataset[()].astype(kind, copy=False)
    if not np.isfinite(values).all():
        raise ValueError(f"{name!r} holds NaN or infinity")
    return values


def _check_values(grids: Grids) -> None:
    """Refuse what the interpolators cannot work with. `freeboundary check` judges accuracy."""
    samples = None if grids.samples is None else grids.samples[:, 1:-1]
    positive = {"s": grids.s, "boundary": grids.boundary, "premium": grids.premium[:, :-1]}
    _require_positive({**positive, "tail": grids.tail, "samples": samples})
    _require_uniform("s", np.log(grids.s), "ln s")
    if (np.diff(grids.position) <= 0).any() or tuple(grids.position[[0, -1]]) != (0, 1):
        raise ValueError("'position' does not increase from 0 to 1")


def _require_positive(arrays: dict[str, Any]) -> None:
    for name, values in arrays.items():
        if values is not None and not (values > 0).all():
            raise ValueError(f"{name!r} holds values that are not positive")


def _require_uniform(name: str, places: Array, measure: str) -> None:
    steps = np.diff(places)
    if steps[0] <= 0 or not np.allclose(steps, steps[0], rtol=1e-9, atol=_LOG_ROUNDING):
        raise ValueError(f"{name!r} does not increase uniformly in {measure}")
