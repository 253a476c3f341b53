"""The grids of the table for a fallback under discounting, and their splines.

The problem is (cost, discount) = (M, 1). Its region stops growing like s² at about

    s = T(M) = M/(1 + M)^(1/3),

and changes sharply there. So lengths are stored in units of √T, and time as x = ln(s/T), which puts
that ridge along the grid. The three axes are

    ε = M^(-2/3)      0, and then uniform in ln ε. At ε = 0 the problem is the undiscounted one
    y = asinh(x/3)    uniform, which gives the ridge the most nodes
    z = w/bound       uniform from 0 to 1, on each side of w = 0

As in `splines`, the quintic splines are of ln |bound|, and of ln(premium/(|bound|·(1 - z)²)).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support.arguments import Array
from .splines import with_first_cell
from .tensor import TensorSpline, fitted

STRETCH = 3.0  # This is the 3 in y = asinh(x/3).
LEAST_FALLBACK = 1e-6


@dataclass(frozen=True)
class FallbackGrids:
    """The fallback problem's solution, by `epsilon`, `x`, side (lower, upper) and z.

    `bounds` are the distances of the two bounds from 0, and `premium` is at w = z·bound. Both are
    in units of √T.
    """

    epsilon: Array
    x: Array
    bounds: Array
    premium: Array


class FallbackSplines(NamedTuple):
    """The splines, by side. Their first `SUPPORT` layers are one cell, for ε ≤ `epsilon_min`."""

    epsilon_min: float
    epsilon_max: float
    density: float  # Cells per unit of ln ε.
    x_min: float
    y_min: float
    y_density: float  # The share of the axis per unit of y.
    bounds: TensorSpline  # Along ε and y.
    volume: TensorSpline  # Along ε, y and z.


def pasting_limits(epsilon: Array, x: Array, bounds: Array) -> Array:
    """Return the limit of premium/(|bound|·(1 - z)²) at z = 1, which the equation fixes.

    In units of √T the cost is (1 + 1/M)^(1/2), and the discount rate is ε·(1 + 1/M)^(1/3).
    """
    epsilon = epsilon[:, None, None]
    growth = 1 + epsilon**1.5
    reward = bounds * np.array([0.0, 1.0])
    loss = np.sqrt(growth) + epsilon * np.cbrt(growth) * reward
    return loss * bounds * np.exp(-2 * x)[:, None]


def shape_of(grids: FallbackGrids) -> Array:
    """Return ln(premium/(|bound|·(1 - z)²)), by ε, x, side and z."""
    z = np.linspace(0, 1, grids.premium.shape[-1])[:-1]
    shape = np.empty(grids.premium.shape)
    shape[..., :-1] = grids.premium[..., :-1] / (grids.bounds[..., None] * (1 - z) ** 2)
    shape[..., -1] = pasting_limits(grids.epsilon, grids.x, grids.bounds)
    return np.log(shape, out=shape)


def build_fallback_splines(grids: FallbackGrids) -> FallbackSplines:
    """Fit the splines."""
    (_, epsilon_min, *_, epsilon_max), y = grids.epsilon.tolist(), np.asinh(grids.x / STRETCH)
    density = (len(grids.epsilon) - 2) / math.log(epsilon_max / epsilon_min)
    through = with_first_cell(np.eye(len(grids.epsilon)), density)
    return FallbackSplines(
        epsilon_min=epsilon_min,
        epsilon_max=epsilon_max,
        density=density,
        x_min=float(grids.x[0]),
        y_min=float(y[0]),
        y_density=float(1 / (y[-1] - y[0])),
        bounds=fitted(np.moveaxis(np.log(grids.bounds), 2, 0), first_axis=through),
        volume=fitted(np.moveaxis(shape_of(grids), 2, 0), first_axis=through),
    )
