"""Masked arrays, pandas and xarray objects, treated as a NumPy ufunc treats them.

Neither library is imported: an object of theirs shows that the caller has done so.
"""

import dataclasses
import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
#: These joiners have no width, and so do not count as printable, but are part of Persian and Indic
#: spelling.
JOINERS = "\u200c\u200d"
_PLAIN = frozenset([float, int, bool, str, list, tuple, type(None), np.ndarray, np.float64])


def library_of(x: object) -> str:
    """Return the name of the library, for an array with a mask or labels, and otherwise nothing."""
    if type(x) in _PLAIN:
        return ""
    for name, kinds in ("pandas", ("Series", "DataFrame")), ("xarray", ("DataArray", "Variable")):
        if any(isinstance(x, getattr(sys.modules.get(name), kind, ())) for kind in kinds):
            return name
    return "ma" if isinstance(x, np.ma.MaskedArray) else ""


def labels_of(x: Any) -> tuple[Any, ...] | None:
    """Return the labels of a Series or of a DataArray with one dimension, if it has any."""
    if library_of(x) == "pandas" and x.ndim == 1:
        return tuple(x.index)
    if library_of(x) == "xarray" and x.ndim == 1 and x.dims[0] in getattr(x, "indexes", ()):
        return tuple(x.indexes[x.dims[0]])
    return None


def common_labels(known: tuple[Any, ...] | None = None, /, **arrays: Any) -> tuple[Any, ...] | None:
    """Return the alternatives' labels. Arrays that are paired by position must agree on them."""
    if len({x.dims for x in arrays.values() if library_of(x) == "xarray" and x.ndim}) > 1:
        raise ValueError(f"{', '.join(arrays)} must lie along one dimension, the alternatives")
    for name, x in arrays.items():
        if (own := labels_of(x)) is not None and own != (known := known or own):
            raise ValueError(
                f"{name} is labelled {list(own)!r:.60}, but the alternatives are"
                f" {list(known or ())!r:.60}; reindex it, or pass .to_numpy() to pair by position"
            )
    return known


def elementwise(function: Function) -> Function:
    """Let a function that broadcasts its arguments keep their masks and labels.

    The fields of a dataclass among the arguments, such as a problem's parameters, count too.
    """

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        if not any(map(_is_marked, (*args, *kwargs.values()))):
            return function(*args, **kwargs)
        given: dict[Any, Any] = dict(enumerate(args)) | kwargs
        flat = {
            (key, field): x
            for key, value in given.items()
            for field, x in (_fields(value) or {None: value}).items()
            if library_of(x) or isinstance(x, np.ndarray | list | tuple | range)
        }

        def call(*arrays: Any) -> Any:
            now, changes = dict(given), dict(zip(flat, arrays, strict=True))
            for key in {key for key, _ in flat}:
                fields = {field: x for (owner, field), x in changes.items() if owner == key}
                now[key] = (
                    fields[None] if None in fields else dataclasses.replace(now[key], **fields)
                )
            return function(*(now[i] for i in range(len(args))), **{k: now[k] for k in kwargs})

        return _apply(call, list(flat.values()))

    return cast(Function, wrapper)


def _fields(value: Any) -> dict[Any, Any]:
    fields = getattr(type(value), "__dataclass_fields__", {})
    return {k: getattr(value, k) for k, x in fields.items() if x.metadata.get("broadcasts", True)}


def _is_marked(value: Any) -> bool:
    if type(value) in _PLAIN:
        return False
    return any(map(library_of, _fields(value).values() or [value]))


def _apply(call: Callable[..., Any], arrays: list[Any]) -> Any:
    libraries = set(map(library_of, arrays)) - {""}
    if len(libraries) > 1:
        raise ValueError("masked, pandas and xarray arrays do not mix; convert them to one kind")
    arrays, restore = {"ma": _unmask, "pandas": _from_pandas, "xarray": _from_xarray}[
        libraries.pop()
    ](arrays)
    result = call(*arrays)
    if not isinstance(result, tuple):
        return None if result is None else restore(result)
    return getattr(type(result), "_make", tuple)(map(restore, result))


def _unmask(arrays: list[Any]) -> tuple[list[Any], Callable[[Any], Any]]:
    """Return (the entries that nothing masks, a function that puts a result back in place)."""
    mask = functools.reduce(np.logical_or, map(np.ma.getmaskarray, arrays))

    def restore(found: Any) -> Any:
        result = np.ma.masked_all(mask.shape, np.asarray(found).dtype)
        result[~mask] = found
        return result[()]

    return [np.broadcast_to(np.ma.getdata(x), mask.shape)[~mask] for x in arrays], restore


def _from_pandas(arrays: list[Any]) -> tuple[list[Any], Callable[[Any], Any]]:
    labelled = [x for x in arrays if library_of(x)]
    if len({x.ndim for x in labelled}) > 1:
        raise ValueError("a Series and a DataFrame do not broadcast; make both DataFrames")
    first = labelled[0]
    arrays = [_with_levels_of(first, x) if library_of(x) else x for x in arrays]
    frame = functools.reduce(lambda a, b: a.align(b)[0], filter(library_of, arrays))

    def plain(x: Any) -> Any:
        if not library_of(x):
            return x
        same = all(a.equals(b) for a, b in zip(x.axes, frame.axes, strict=True))
        x = (
            x
            if same
            else _with_levels_of(frame, frame.align(x, join="left")[1]).reindex_like(frame)
        )
        gaps = x.to_numpy()[x.isna().to_numpy()]  # A missing time is no missing number.
        has_gaps = gaps.size and (gaps.dtype.kind == "f" or "NaT" not in map(str, gaps))
        return x.to_numpy(na_value=np.nan) if has_gaps else x.to_numpy()

    def restore(found: Any) -> Any:
        if np.shape(found) != frame.shape:
            raise ValueError(
                f"a result of shape {np.shape(found)} cannot keep labels of shape {frame.shape};"
                " pass .to_numpy(), or use xarray"
            )
        return type(frame)(found, *frame.axes)

    return list(map(plain, arrays)), restore


def _with_levels_of(model: Any, x: Any) -> Any:
    """Return x, with the levels of each MultiIndex in the model's order if their names match."""
    for axis, (wanted, own) in enumerate(zip(model.axes, x.axes, strict=True)):
        if wanted.names != own.names and set(wanted.names) == set(own.names) - {None}:
            x = x.set_axis(own.reorder_levels(wanted.names), axis=axis)
    return x


def _from_xarray(arrays: list[Any]) -> tuple[list[Any], Callable[[Any], Any]]:
    xarray = sys.modules["xarray"]
    labelled = list(filter(library_of, arrays))
    are_variables = all(isinstance(x, xarray.Variable) for x in labelled)
    labelled = [
        xarray.DataArray(x.data, dims=x.dims) if isinstance(x, xarray.Variable) else x
        for x in labelled
    ]
    aligned = xarray.broadcast(*xarray.align(*labelled, join="inner"))
    frame, rest = aligned[0], iter(aligned)
    plain = [next(rest).to_numpy() if library_of(x) else x for x in arrays]
    if are_variables:
        return plain, lambda found: xarray.Variable(frame.dims, found)
    return plain, lambda found: xarray.DataArray(found, frame.coords, frame.dims)
