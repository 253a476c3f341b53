"""Problems are values: each keeps its own copy of its arguments, and is compared by them."""

import copy
import dataclasses
from collections.abc import Hashable
from typing import Any

import numpy as np

from .labels import library_of


class ComparedByValue:
    """A base for frozen dataclasses with `eq=False`, whose fields may be arrays."""

    def _copy_arguments(self) -> None:
        """Replace each field that the caller could change later with a copy."""
        for name, value in self._arguments().items():
            if _is_array(value):
                own = copy.deepcopy(value)
                if type(own) is np.ndarray:
                    own.flags.writeable = False
                object.__setattr__(self, name, own)

    def _arguments(self) -> dict[str, Any]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields}

    def _identity(self) -> tuple[Hashable, ...]:
        return tuple(map(_hashable, self._arguments().values()))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())


def _is_array(value: object) -> bool:
    if callable(value) or isinstance(value, np.generic | str):
        return False
    return hasattr(value, "__array__") or hasattr(value, "__len__")


def _hashable(value: Any) -> Hashable:
    """Return an array's shape, numbers and labels. A masked entry counts as NaN."""
    if not _is_array(value):
        return value
    library = library_of(value)
    numbers = np.asarray(value.astype(float).filled(np.nan) if library == "ma" else value, float)
    if not numbers.ndim:
        return float(numbers)
    labels: Any = ()
    if library == "pandas":
        labels = tuple(map(tuple, value.axes))
    elif library == "xarray":
        labels = value.dims, tuple(map(tuple, getattr(value, "indexes", {}).values()))
    return numbers.shape, (numbers + 0.0).tobytes(), labels
