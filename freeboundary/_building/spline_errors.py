"""The error of a table's splines between its nodes, estimated from sixth differences."""

import math

import numpy as np

from .._problems.standardized import S_RANGE
from .._support.arguments import Array
from .._table.fallback_grids import FallbackGrids, shape_of

_QUINTIC_ERROR = 1 / 15360  # A quintic spline errs by this share of the sixth difference.


def spline_error(values: Array, weight: Array | float) -> float:
    """Return a quintic spline's error between uniform rows, from the sixth differences."""
    return float((np.abs(np.diff(values, 6, axis=0)) * weight).max() * _QUINTIC_ERROR)


def fallback_spline_errors(grids: FallbackGrids) -> dict[str, float]:
    """Return the splines' errors, which outweigh the lattice's, summed over the axes.

    Only the nodes within the range of s count.
    """
    top = math.log(S_RANGE[1]) + np.log1p(grids.epsilon[1:, None] ** 1.5)
    counts, bounds = (grids.x <= top)[..., None], grids.bounds[1:]
    of_width = counts * bounds / bounds.sum(axis=-1, keepdims=True)
    of_peak = counts[..., None] * grids.premium[1:] / grids.premium[1:, :, :, :1]

    def error(values: Array, weight: Array) -> float:
        # The axis of the two sides is not interpolated.
        axes = [axis for axis, size in enumerate(values.shape) if size > 2]
        return sum(
            spline_error(np.moveaxis(values, axis, 0), np.moveaxis(weight, axis, 0)[3:-3])
            for axis in axes
        )

    return {
        "boundary": error(np.log(bounds), of_width),
        "value": error(shape_of(grids)[1:], of_peak),
    }
