"""What `info` and `export` print for a saved solution."""

from typing import Any

import numpy as np

from .._custom.solution import Solution, outline_of
from .._support.arguments import Array


def description(solution: Solution) -> dict[str, Any]:
    """Return the file's header, and its looks."""
    coordinates, _, record = outline_of(solution)
    assert record is not None
    return {"kind": "solution", **record.header, "looks": list(coordinates.looks or ())}


def regions_table(solution: Solution, times: Array | None) -> tuple[list[str], list[list[float]]]:
    """Return (the columns' names, a row for each region at each time, or of NaN for none).

    By default, the times are those that the file stores.
    """
    coordinates, _, record = outline_of(solution)
    assert record is not None
    if times is None:
        times, regions = record.arrays["t"], record.arrays["edges"]
        found = [[(a, b) for a, b in row.reshape(-1, 2).tolist() if a < b] for row in regions]
    else:
        found = solution.regions(times)
    rows = [
        [t, *ends]
        for t, own in zip(times.tolist(), found, strict=True)
        for ends in own or [(np.nan, np.nan)]
    ]
    return [coordinates.names[1], "lower", "upper"], rows
