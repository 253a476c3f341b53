"""Users' samples, in whatever container they come."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..._support.arguments import Array, parameter
from ..._support.labels import labels_of, library_of

LARGEST_CUBED = 1e95  # A sum of the cubes of larger deviations could overflow.
Samples: TypeAlias = Iterable[ArrayLike] | Mapping[Any, ArrayLike]


def gather(samples: Any) -> tuple[list[Array], tuple[Any, ...] | None]:
    """Return each alternative's samples, less those that are marked as missing, and the labels."""
    labels = None
    if isinstance(samples, Mapping) or library_of(samples) == "pandas":
        items = list(samples.items())
        labels, samples = tuple(name for name, _ in items), [x for _, x in items]
    elif library_of(samples) == "xarray" and samples.ndim == 2:
        labels = labels_of(samples[:, 0]) if samples.size else None
    columns = []
    for i, given in enumerate(samples):
        if np.ndim(given) != 1:
            raise ValueError("samples must hold one sequence of numbers for each alternative")
        if library := library_of(given):
            given = given.compressed() if library == "ma" else given[given.notnull()].to_numpy()
        columns.append(parameter(f"the samples of alternative {i}", given))
    return columns, labels


def moments(columns: Sequence[Array]) -> Array:
    """Return rows of the mean, the count, and the sums of squared and of cubed deviations."""
    rows = np.zeros((len(columns), 4))
    for row, x in zip(rows, columns, strict=True):
        if x.size:
            mean = x[0] + (x - x[0]).mean()  # Exact if the samples are all equal.
            cubes = ((x - mean) ** 3).sum() if np.ptp(x) < LARGEST_CUBED else 0.0
            row[:] = mean, x.size, ((x - mean) ** 2).sum(), cubes
    return rows.T
