"""A stretch of a solution, with the estimates of its errors."""

from typing import NamedTuple

import numpy as np

from ..._support.arguments import Array
from .across_time import DenseOutput

#: An answer comes with a warning if error > TOLERANCE·(the largest premium at about that time).
TOLERANCE = 1e-5
#: The edges warn above this share of their region's width, and the samples above this share of the
#: most.
ROUGH_TOLERANCE = 1e-3


class Block(NamedTuple):
    """The dense output over a stretch of τ, and how far it can be trusted.

    Attributes
    ----------
    panel_end
        The τ at which each panel ends.
    cell_start
        The w at which each cell of the range begins.
    error
        For each panel and cell, the largest error to expect.
    scale
        For each panel, about the largest premium or tally, against which errors are judged.
    edge_error
        For each slice, the error of its edges, relative to their region's width.
    """

    output: DenseOutput
    panel_end: Array
    cell_start: Array
    error: Array
    scale: Array
    edge_error: Array

    @classmethod
    def without_estimates(cls, output: DenseOutput) -> "Block":
        """Return a block whose accuracy is known from the tests, and is not estimated."""
        nothing = np.zeros(1)
        return cls(output, output.tau[-1:], nothing, nothing[None], nothing, 0 * output.tau)

    def error_at(self, w: Array, tau: Array) -> tuple[Array, Array]:
        """Return the error, and the scale to judge it by."""
        panel = self.panel_end[:-1].searchsorted(tau)
        return self.error[panel, self.cell_start[1:].searchsorted(w, "right")], self.scale[panel]

    def edge_error_at(self, tau: Array) -> Array:
        """Return the edges' error at τ, which is the larger of the two neighbouring slices'."""
        after = 1 + self.output.tau[1:-1].searchsorted(tau)
        return np.maximum(self.edge_error[after - 1], self.edge_error[after])
