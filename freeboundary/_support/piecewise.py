"""Functions of one variable as polynomials on panels, which close in on any kink or jump."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.ndimage import maximum_filter1d

from .arguments import Array
from .interpolation import stretches
from .jit import jitable

# These points lie across a panel, and include both ends.
_POINTS = (chebyshev.chebpts2(12) + 1) / 2
_TO_TERMS = np.linalg.inv(chebyshev.chebvander(2 * _POINTS - 1, len(_POINTS) - 1)).T
_FIRST_PANELS = 96  # With their points, a feature 1/800 of the whole is seen.
# The points are offset by this share, so that no break falls on a kink at a round number.
_OFFSET = 0.381966
_PARTS = np.linspace(0, 1, 9)  # A panel that is not resolved is split at these shares.
_TOLERANCE = 1e-12  # This limits the highest terms, relative to the size of the values nearby.
# This limits the misfit at the points of a scan, likewise relative to the values nearby.
_SCAN_TOLERANCE = 1e-10
_NARROWEST = 1e-13  # A jump is placed to within this share of the whole range.
_MOST_PANELS = 20_000


class Piecewise(NamedTuple):
    """Some fields' Chebyshev `terms`, by field, panel and degree. They are level beyond `breaks`.

    `misfit` is how far the first field may be from its function, where that was not resolved.
    """

    breaks: Array
    terms: Array
    misfit: float = 0.0

    @classmethod
    def on(cls, breaks: Array, function: Callable[[Array], Array]) -> "Piecewise":
        """Fit a function that is smooth between the breaks. It gives a row for each field."""
        w = _points(breaks[:-1], breaks[1:])
        return cls(breaks, function(w.ravel()).reshape(-1, *w.shape) @ _TO_TERMS)

    @classmethod
    def fit(
        cls, function: Callable[[Array], Array], low: float, high: float, scan: int = 0
    ) -> "Piecewise":
        """Fit one field, on panels that are split until the function is resolved.

        The result is then tested at `scan` even points. A feature that shows only there gets a
        break on it, and is closed in on too.
        """
        breaks = np.concatenate([[low], scan_points(low, high, _FIRST_PANELS), [high]])
        fit = cls._refined(function, breaks)
        if not scan or fit.misfit:
            return fit
        w = scan_points(low, high, scan)
        values, fitted = function(w), fit.at(w)
        sizes = np.abs(values) + np.abs(fitted)
        sizes = maximum_filter1d(sizes, 2 * scan // _FIRST_PANELS + 1)
        missed = stretches(np.abs(values - fitted) > _SCAN_TOLERANCE * sizes)
        if not len(missed):
            return fit
        return cls._refined(function, np.union1d(breaks, w[(missed.sum(axis=1) - 1) // 2]))

    @classmethod
    def _refined(cls, function: Callable[[Array], Array], breaks: Array) -> "Piecewise":
        low, high = breaks[[0, -1]].tolist()
        starts, ends, size, misfit = breaks[:-1], breaks[1:], None, 0.0
        narrowest, found, count = _NARROWEST * max(high - low, abs(low), abs(high)), [], 0
        while len(starts):
            w = _points(starts, ends)
            values = function(w.ravel()).reshape(w.shape)
            size = np.abs(values).max(axis=1) if size is None else size
            terms = values @ _TO_TERMS
            tail = np.abs(terms[:, -3:]).max(axis=1)
            is_open = (tail > _TOLERANCE * size) & (ends - starts > narrowest)
            count += len(starts)
            if count + len(_PARTS) * is_open.sum() > _MOST_PANELS:
                misfit, is_open[:] = float(tail[is_open].max(initial=0.0)), False
            found.append((starts[~is_open], terms[~is_open]))
            parts = starts[is_open, None] + (ends - starts)[is_open, None] * _PARTS
            starts, ends = parts[:, :-1].ravel(), parts[:, 1:].ravel()
            size = np.maximum(size, np.abs(values).max(axis=1))[is_open].repeat(len(_PARTS) - 1)
        starts, terms = map(np.concatenate, zip(*found, strict=True))
        order = starts.argsort()
        return cls(np.append(starts[order], high), terms[None, order], misfit)

    def at(self, w: Array) -> Array:
        """Return the first field."""
        panel = self.breaks[1:-1].searchsorted(w, "right")
        x = 2 * (w - self.breaks[panel]) / np.diff(self.breaks)[panel] - 1
        return chebyshev.chebval(x.clip(-1, 1), self.terms[0, panel].T, tensor=False)

    def rough_places(self) -> Array:
        """Return the middle of each stretch of split panels that has only wider ones beside it."""
        widths = np.diff(self.breaks)
        levels = np.round(np.log(widths / widths.max()) / np.log(len(_PARTS) - 1))
        starts = np.flatnonzero(np.diff(levels, prepend=np.inf))
        around = np.concatenate([[0], levels[starts], [0]])
        is_deepest = (around[1:-1] < around[:-2]) & (around[1:-1] < around[2:])
        ends = np.append(starts[1:], len(levels))
        return ((self.breaks[starts] + self.breaks[ends]) / 2)[is_deepest]

    def points(self) -> Array:
        """Return a row of points across each panel."""
        return _points(self.breaks[:-1], self.breaks[1:])

    def values(self, derivative: int = 0) -> Array:
        """Return the first field, or a derivative of it, at `points`."""
        at_points = self.terms[0] @ _to_values(self.terms.shape[-1], derivative)
        return at_points * (2 / np.diff(self.breaks)[:, None]) ** derivative


@functools.cache
def _to_values(terms: int, derivative: int) -> Array:
    """Return the matrix from a panel's `terms` to a derivative at `_POINTS`, on [-1, 1]."""
    return chebyshev.chebval(2 * _POINTS - 1, chebyshev.chebder(np.eye(terms), derivative))


def scan_points(low: float, high: float, count: int) -> Array:
    """Return evenly spaced points that avoid any round number."""
    return low + (high - low) * ((np.arange(count) + _OFFSET) / count)


def _points(starts: Array, ends: Array) -> Array:
    return starts[:, None] + (ends - starts)[:, None] * _POINTS


@jitable
def panel_of(breaks: Array, w: float) -> int:
    """Return the panel that holds w, or the nearest."""
    low, high = 0, len(breaks) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if breaks[middle] <= w else (low, middle)
    return low


@jitable
def value_on_panel(breaks: Array, terms: Array, panel: int, w: float) -> float:
    """Return one field's polynomial at w, by Clenshaw's recurrence."""
    x = 2 * (w - breaks[panel]) / (breaks[panel + 1] - breaks[panel]) - 1
    x = min(max(x, -1.0), 1.0)
    last = before = 0.0
    for degree in range(terms.shape[1] - 1, 0, -1):
        last, before = terms[panel, degree] + 2 * x * last - before, last
    return terms[panel, 0] + x * last - before
