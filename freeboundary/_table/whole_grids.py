"""What the table for whole samples stores, and its splines. `whole_lookup` defines the numbers."""

from dataclasses import dataclass

from .._support.arguments import Array
from .tensor import fitted
from .whole_lookup import WholeSplines


@dataclass(frozen=True)
class WholeGrids:
    """The logarithms of the factors on the reference, at nodes that are uniform in each coordinate.

    Attributes
    ----------
    plain_bound
        By t and n.
    bounds, premium
        By side, t, n and the rate; and for the premium, the position too.
    open_bound, open_premium
        By n and the rate; and for the premium, by side first and by position last.
    deepening
        By M and s.
    """

    plain_bound: Array
    bounds: Array
    premium: Array
    open_bound: Array
    open_premium: Array
    deepening: Array


def build_whole_splines(grids: WholeGrids) -> WholeSplines:
    """Fit the splines. Without discounting both sides are alike, and the upper one serves."""
    return WholeSplines(
        bounds=fitted(grids.bounds.astype(float)),
        premium=fitted(grids.premium, cubic_axes=3),
        plain_bound=fitted(grids.plain_bound[None]),
        plain_premium=fitted(grids.premium[1:, :, :, 0].astype(float), cubic_axes=2),
        open_bound=fitted(grids.open_bound[None]),
        open_premium=fitted(grids.open_premium.astype(float), cubic_axes=2),
        deepening=fitted(grids.deepening[None]),
    )
