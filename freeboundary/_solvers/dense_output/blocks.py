"""A solution over many decades of τ, in blocks that are solved when they are first needed.

The blocks lie on a fixed ladder, so no answer depends on what was asked before it.
"""

import math
from collections.abc import Callable, Hashable, Iterator
from typing import Any

import numpy as np

from ..._support.arguments import Array
from ..._support.cache import SOLVED
from .estimates import Block

#: The ratio of a checked block's ends. The plain lattice's even steps resolve all of so long a one.
RATIO = 32.0
# A `Solution`'s first block has this ratio, as most questions are about the start.
FIRST_RATIO = 2.0
# This many blocks reach to 1e-12 of the way to the horizon, which rounding leaves little of.
_DEPTH = 9
_ON_THE_LADDER = 1e-12  # A τ this close to the end of a block belongs to it, in spite of rounding.


#: This maps the τ at which a block starts and ends to that block.
Solve = Callable[[tuple[float, float]], Block]


class Blocks:
    """A ladder of blocks. Block 0 ends at `anchor`, block 1 at `ratio` times that, and so on.

    `solve((start, end))` gives a block, and should remember it. All
    arguments of the methods are flat arrays, with τ > 0.
    """

    def __init__(
        self,
        solve: Solve,
        anchor: float,
        ratio: float = RATIO,
        lowest: float = -math.inf,
        ceiling: float = math.inf,
    ) -> None:
        """Lay out the ladder. Block `lowest` takes any lower τ, and none goes above `ceiling`."""
        self._ceiling = ceiling
        self._solve, self._anchor, self._ratio, self._lowest = solve, anchor, ratio, lowest

    def __getitem__(self, number: int) -> Block:
        return self._solve(self.span(number))

    def span(self, number: int) -> tuple[float, float]:
        """Return the τ at which a block starts and ends."""
        start, end = self._anchor * self._ratio ** (number - 1), self._anchor * self._ratio**number
        return start, min(end, self._ceiling)

    @property
    def depth(self) -> float:
        """The number of blocks from 0 down."""
        return 1 - self._lowest

    @property
    def closest(self) -> float:
        """The least τ that any block holds."""
        return self._anchor / self._ratio**self.depth

    def excess(self, w: Array, tau: Array, base: Array, mark_gaps: bool = False) -> Array:
        """Return the excess over `base` at each (w, τ), as `DenseOutput.excess_at` does."""
        result = np.empty(len(w))
        for block, some in self._visit(tau):
            result[some] = block.output.excess_at(w[some], tau[some], base[some], mark_gaps)
        return result

    def error(self, w: Array, tau: Array) -> tuple[Array, Array]:
        """Return (the error, the scale to judge it by) at each (w, τ)."""
        error, scale = np.empty((2, len(w)))
        for block, some in self._visit(tau):
            error[some], scale[some] = block.error_at(w[some], tau[some])
        return error, scale

    def edges(self, tau: Array) -> tuple[Array, Array]:
        """Return a row of edges for each τ, followed by NaN; and their relative error."""
        visits = list(self._visit(tau))
        most = max((block.output.edges.shape[1] for block, _ in visits), default=2)
        edges, error = np.full((len(tau), most), np.nan), np.empty(len(tau))
        for block, some in visits:
            edges[some, : block.output.edges.shape[1]] = block.output.edges_at(tau[some])
            error[some] = block.edge_error_at(tau[some])
        return edges, error

    def _number(self, tau: float) -> int:
        """Return the number of the block that holds τ."""
        steps = math.log(tau / self._anchor) / math.log(self._ratio)
        return int(max(math.ceil(steps - _ON_THE_LADDER), self._lowest))

    def _visit(self, tau: Array) -> Iterator[tuple[Block, Any]]:
        """Yield each block that is needed, with the indices that it answers."""
        if not len(tau):
            return
        if len(tau) == 1:
            first = last = self._number(tau[0])
        else:
            first, last = self._number(tau.min()), self._number(tau.max())
        if first == last:
            yield self[first], slice(None)
            return
        ends = self._anchor * self._ratio ** (np.arange(first, last) + _ON_THE_LADDER)
        numbers = first + ends.searchsorted(tau)
        for number in range(first, last + 1):
            if len(some := np.flatnonzero(numbers == number)):
                yield self[number], some


def blocks_below(top: float, solve: Solve) -> Blocks:
    """Return the blocks of a `Solution`, whose block 0 ends at the start."""
    return Blocks(solve, top * RATIO / FIRST_RATIO, lowest=1 - _DEPTH, ceiling=top)


def recalled(key: Hashable, solve: Solve) -> Solve:
    """Return `solve`, with its blocks kept in the process's cache under `key`."""
    return lambda span: SOLVED.recall((key, span), lambda: solve(span))
