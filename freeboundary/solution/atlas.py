"""A lattice solution at any (w, τ): rows, solved when first needed and interpolated in ln τ.

The value's curvature jumps at a boundary, so interpolation in time follows paths that move with the
boundaries. Where regions appear, merge or vanish there are no such paths. Rows come closer together
there, and only rows with the same regions are combined.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from .._support.arguments import Array
from ..problems.rows import STENCIL, Row, Rows, stencil

_MARGIN = STENCIL // 2  # Rows beyond each end of a sheet.
_CLOSER, _CLOSE_ROWS, _DEPTH = 8, 32, 3  # Of the sheets around a change in the regions.
_MOST_CHANGES = 6  # More in one sheet are noise, which closer rows would not settle.
_MEMORY = 16  # Rows over which a doubt lingers.
_CHUNK = 4096


class Sheet:
    """Rows that are evenly spaced in ln τ."""

    def __init__(self, rows: list[Row]) -> None:
        self._rows, self._start = Rows(rows), rows[0].tau
        self._spacing = math.log(rows[-1].tau / self._start) / (len(rows) - 1)
        self._edges = np.full((len(rows), max(2, *(len(row.edges) for row in rows))), np.nan)
        for edges, row in zip(self._edges, rows, strict=True):
            edges[: len(row.edges)] = row.edges
        kind = np.isnan(self._edges) + 2 * np.isinf(self._edges)
        self._changes = np.flatnonzero((kind[1:] != kind[:-1]).any(axis=1)) + 1
        self._doubts = np.array(
            [row.doubt if row.doubt[0] else [0, np.inf, -np.inf] for row in rows]
        )
        self._peaks = np.array([row.peak for row in rows])

    def is_near_change(self, tau: Array) -> np.ndarray:
        """Whether closer rows would help."""
        distance = np.abs(self._place(tau)[:, None] + 0.5 - self._changes).min(
            axis=1, initial=np.inf
        )
        return (distance < _MARGIN + 1) & (len(self._changes) <= _MOST_CHANGES)

    def edges(self, tau: Array) -> Array:
        """The ends of the regions, followed by NaN."""
        rows, weights = self._stencil(tau)
        return _combine(self._edges[rows], weights)

    def excess(self, w: Array, tau: Array, base: Array) -> Array:
        """The premium, given the reward; or likewise a tally. It is 0 where one stops."""
        rows, weights = self._stencil(tau)
        edges, result = _combine(self._edges[rows], weights), np.zeros_like(w)
        point, region = np.nonzero((edges[:, ::2] < w[:, None]) & (w[:, None] < edges[:, 1::2]))
        sides: np.ndarray = 2 * region + np.array([[0], [1]])
        now, rows, at = edges[point, sides], rows[point], w[point]
        with np.errstate(invalid="ignore"):
            moved = np.nan_to_num(self._edges[rows, sides[..., None]] - now[..., None])
            share = (at - now[0]) / (now[1] - now[0])
        share = np.where(np.isinf(now[0]), 1.0, share)[:, None]
        path = at[:, None] + moved[0] * (1 - share) + moved[1] * share
        result[point] = self._rows.excess(rows, path, weights[point], base[point])
        return result

    def doubt(self, w: Array, tau: Array) -> Array:
        """The largest of the recent rows' doubts that reach w."""
        rows = np.ceil(self._place(tau)).astype(int)[:, None] - np.arange(_MEMORY)
        size, low, high = np.moveaxis(self._doubts[np.clip(rows, 0, len(self._doubts) - 1)], -1, 0)
        return (size * ~((w[:, None] < low) | (w[:, None] > high))).max(axis=1)

    def peak(self, tau: Array) -> Array:
        """About the largest premium that was asked for."""
        return np.interp(self._place(tau), np.arange(len(self._peaks)), self._peaks)

    def _place(self, tau: Array) -> Array:
        x = np.log(tau / self._start) / self._spacing
        return np.where(np.abs(x - np.round(x)) < 1e-9, np.round(x), x)

    def _stencil(self, tau: Array) -> tuple[np.ndarray, Array]:
        """The rows to combine, all with the regions of the nearest one, and their weights."""
        x, limits = self._place(tau), np.array([0, *self._changes, len(self._edges)])
        run = np.searchsorted(self._changes, np.round(x), "right")
        first, count = limits[run], limits[run + 1] - limits[run]
        start, weights = stencil(x - first, count)
        rows = np.minimum(start[:, None] + np.arange(STENCIL), count[:, None] - 1)
        return first[:, None] + rows, weights


class Atlas:
    """Sheets of so many `rows`, `spacing` apart in ln τ. One of them ends at `anchor`.

    `solve` gives the rows at some times, none of which is above `ceiling`. All arguments of the
    methods are flat arrays, with τ above 0.
    """

    def __init__(
        self,
        solve: Callable[[Array], list[Row]],
        anchor: float,
        spacing: float,
        rows: int,
        ceiling: float = math.inf,
    ) -> None:
        self._solve, self._anchor, self._ceiling = solve, anchor, ceiling
        self._spacing, self._size = spacing, rows
        self._sheets: dict[tuple[int, int], Sheet] = {}

    def edges(self, tau: Array) -> Array:
        """The ends of the regions at each τ, followed by NaN."""
        parts = [(some, sheet.edges(tau[some])) for sheet, some in self._visit(tau)]
        result = np.full((len(tau), max([2, *(part.shape[1] for _, part in parts)])), np.nan)
        for some, part in parts:
            result[some, : part.shape[1]] = part
        return result

    def excess(self, w: Array, tau: Array, base: Array) -> Array:
        """See `Sheet.excess`."""
        return self._each(tau, lambda sheet, some: sheet.excess(w[some], tau[some], base[some]))

    def doubt(self, w: Array, tau: Array) -> Array:
        """See `Sheet.doubt`."""
        return self._each(tau, lambda sheet, some: sheet.doubt(w[some], tau[some]))

    def peak(self, tau: Array) -> Array:
        """See `Sheet.peak`."""
        return self._each(tau, lambda sheet, some: sheet.peak(tau[some]))

    def _each(self, tau: Array, read: Callable[[Sheet, np.ndarray], Array]) -> Array:
        result = np.zeros(len(tau))
        for sheet, some in self._visit(tau):
            result[some] = read(sheet, some)
        return result

    def _visit(
        self, tau: Array, some: np.ndarray | None = None, depth: int = 0
    ) -> Iterator[tuple[Sheet, np.ndarray]]:
        """Each sheet that is needed, with the indices that it answers."""
        some = np.arange(len(tau)) if some is None else some
        spacing, size = self._spacing / _CLOSER**depth, _CLOSE_ROWS if depth else self._size
        numbers = np.ceil(np.log(tau[some] / self._anchor) / (spacing * size) - 1e-9).astype(int)
        for number in np.unique(numbers).tolist():
            if (depth, number) not in self._sheets:
                steps = size * number + np.arange(-size - _MARGIN, _MARGIN + 1)
                times = self._anchor * np.exp(spacing * steps)
                self._sheets[depth, number] = Sheet(self._solve(times[times <= self._ceiling]))
            sheet, mine = self._sheets[depth, number], some[numbers == number]
            if depth < _DEPTH and (near := sheet.is_near_change(tau[mine])).any():
                yield from self._visit(tau, mine[near], depth + 1)
                mine = mine[~near]
            for start in range(0, len(mine), _CHUNK):
                yield sheet, mine[start : start + _CHUNK]


def _combine(edges: Array, weights: Array) -> Array:
    """Interpolate the finite ends, and keep the others."""
    finite = np.isfinite(edges)
    total = (np.where(finite, edges, 0.0) * weights[..., None]).sum(axis=1)
    return np.where(finite[:, 0], total, edges[:, 0])
