"""The solution at one time."""

from typing import NamedTuple

import numpy as np

from ..._support.arguments import Array


class Run(NamedTuple):
    """Consecutive nodes at which sampling goes on. The first is at w = `first`·`dw`.

    `excess` is the premium and `base` the reward; or they are a tally and its payoff. Their sum is
    smooth, though neither need be.
    """

    first: int
    dw: float
    excess: Array
    base: Array

    @property
    def w(self) -> Array:
        """The nodes."""
        return self.dw * np.arange(self.first, self.first + len(self.excess))

    @property
    def extent(self) -> tuple[float, float]:
        """The w of the first node, and of the one after the last."""
        return self.dw * self.first, self.dw * (self.first + len(self.excess))


class TimeSlice(NamedTuple):
    """The runs at one τ, in order, and the lower and upper edge of each region.

    The outermost edges may be infinite. Far down such a region the premium is negligible, and no
    run covers it.
    """

    tau: float
    runs: tuple[Run, ...] = ()
    edges: Array = np.empty(0)

    @property
    def pattern(self) -> tuple[bool, ...]:
        """Whether each edge is finite. It changes where regions appear, merge or vanish."""
        return tuple(np.isfinite(self.edges).tolist())


def inside(edges: Array, w: Array) -> np.ndarray:
    """Return whether each w is strictly within a region. `edges` may end in NaN."""
    w = w[..., None]
    return np.asarray(((edges[..., ::2] < w) & (w < edges[..., 1::2])).any(axis=-1))
