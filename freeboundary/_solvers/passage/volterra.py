"""The densities of first passage through two smooth bounds, by collocation on panels.

They satisfy the Volterra equations of the second kind of Buonocore, Giorno, Nobile & Ricciardi
(1990). With f the density of a free move from y, of variance t, to a bound b whose slope is b',

    density(b) = ±[flux(start) - ∫ density·flux(earlier exit)],    flux = f·((b - y)/t - b'),

with + for the upper bound. The kernel vanishes like a square root where the two times meet, which
the substitution of a square removes. A panel is halved until its polynomials resolve the densities
for every true mean.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..._support.arguments import Array
from ..._support.interpolation import lagrange_weights
from ..._support.threads import checkpoint
from .course import Bounds, Exits, ExitWindow, Means

#: Gauss's points, as shares of a panel, at which the equations are imposed; and their weights.
POINTS, WEIGHTS = (np.array(legendre.leggauss(12)) + np.array([[1], [0]])) / 2
TO_TERMS = np.linalg.inv(legendre.legvander(2 * POINTS - 1, len(POINTS) - 1)).T
#: A rule for an integral up to a square root's branch point at 1.
_ROOTS, _ROOT_WEIGHTS = (np.array(legendre.leggauss(24)) + np.array([[1], [0]])) / 2
_GRADED, _GRADED_WEIGHTS = 1 - _ROOTS**2, 2 * _ROOTS * _ROOT_WEIGHTS
_BEFORE = POINTS[:, None] * _GRADED  # That rule, from the panel's start up to each point.
#: The bounds are read at both ends of a panel too, so that their polynomials join up.
_READ = (1 - np.cos(np.linspace(0, math.pi, len(POINTS)))) / 2
_READ_TO_TERMS = np.linalg.inv(legendre.legvander(2 * _READ - 1, len(_READ) - 1)).T
_SLOPES = 2 * _READ_TO_TERMS @ legendre.legval(2 * POINTS - 1, legendre.legder(np.eye(len(_READ))))
_BOUNDS_AT_POINTS, _BOUNDS_GRADED, _BOUNDS_BEFORE = (
    lagrange_weights(_READ, x.ravel()).T for x in (POINTS, _GRADED, _BEFORE)
)
_DENSITY_GRADED = lagrange_weights(POINTS, _GRADED).T
_DENSITY_BEFORE = lagrange_weights(POINTS, _BEFORE.ravel()).reshape(*_BEFORE.shape, -1)

_TOLERANCE = 1e-8  # A panel's two highest terms may hold this probability. The error is far less.
# These are the first, largest and least widths of a panel, in v.
_FIRST_WIDTH, _WIDEST, _NARROWEST = 0.5, 2.0, 1e-4
#: After a panel with error < _EASY·_TOLERANCE, the next is _GROWTH times as wide.
_EASY, _GROWTH = 0.02, 1.4
_MOST_PANELS = 400  # After these, none is halved any more, and the caller's check will tell.
_ALL_STOPPED = 1e-13
_SIDES = np.array([-1.0, 1.0])[:, None]
_NO_BOUND = 1e100  # This serves for an infinite bound.
_NO_EXITS = Exits(np.empty(0), np.empty(0), np.empty(0), np.empty(0, bool))


class Passage(NamedTuple):
    """The `exits` lie, by panel, side and point, on the panels between the v in `breaks`."""

    breaks: Array
    exits: Exits


class _Sources(NamedTuple):
    """Point masses from which free moves start: those at the start, less the exits so far."""

    v: Array
    x: Array
    mass: Array


class _ExitPanel(NamedTuple):
    """One panel's exits, the sources that they become, and its error as a probability."""

    exits: Exits
    sources: _Sources
    error: float


def first_passage(
    bounds: Bounds, window: ExitWindow, means: Means, x: Array, mass: Array
) -> Passage:
    """Return the first passage of paths that start from the points x, with these masses."""
    sources = _Sources(np.full_like(x, -math.inf), x, mass)
    breaks, found, width = [window.first], [_NO_EXITS], _FIRST_WIDTH
    going_on = means.weight(x, window.clock.n) @ mass
    while breaks[-1] < window.last and np.abs(going_on).max() > _ALL_STOPPED:
        checkpoint()
        end = min(breaks[-1] + width, window.last)
        panel = _solve_panel(bounds, window, means, sources, breaks[-1], end - breaks[-1])
        if panel.error > _TOLERANCE and width > _NARROWEST and len(found) < _MOST_PANELS:
            width /= 2
            continue
        if panel.error < _EASY * _TOLERANCE or len(found) >= _MOST_PANELS:
            width = min(_GROWTH * width, _WIDEST)
        breaks.append(end)
        found.append(panel.exits)
        sources = _Sources(*map(np.concatenate, zip(sources, panel.sources, strict=True)))
        going_on = going_on - means.weight(panel.exits.x, panel.exits.n) @ panel.exits.mass
    return Passage(np.array(breaks), Exits(*map(np.concatenate, zip(*found, strict=True))))


class _Sides(NamedTuple):
    """The two bounds over a panel: where each starts, and how far it has `moved` at `_READ`."""

    origin: Array
    moved: Array
    is_absent: Any

    @classmethod
    def of(cls, read: Array) -> "_Sides":
        is_absent = np.isinf(read).any(axis=1, keepdims=True)
        origin = np.where(is_absent, _SIDES * _NO_BOUND, read[:, :1])
        return cls(origin, np.where(is_absent, 0.0, read - origin), is_absent)

    def at(self, weights: Array) -> Array:
        """Return the bounds at the points whose interpolation weights these are."""
        return self.origin + self.moved @ weights


def _solve_panel(
    bounds: Bounds, window: ExitWindow, means: Means, sources: _Sources, start: float, width: float
) -> _ExitPanel:
    clock = window.clock
    sides = _Sides.of(bounds(clock.n + clock.samples(start + width * _READ)))
    density = _collocate(sides, window, sources, start, width)

    n = clock.n + clock.samples(start + width * POINTS)
    exits = Exits(
        n=np.tile(n, 2),
        x=np.where(sides.is_absent, 0.0, sides.at(_BOUNDS_AT_POINTS)).ravel(),
        mass=(width * WEIGHTS * density).ravel(),
        is_upper=np.repeat([False, True], len(n)),
    )
    present = ~np.ravel(sides.is_absent)
    later = _Sources(
        v=np.tile(start + width * _GRADED, present.sum()),
        x=sides.at(_BOUNDS_GRADED)[present].ravel(),
        mass=-(width * _GRADED_WEIGHTS * (density @ _DENSITY_GRADED))[present].ravel(),
    )
    weight = means.weight(exits.x, exits.n).reshape(-1, *density.shape)
    deviation = math.sqrt(clock.variance(start, start + width))
    return _ExitPanel(exits, later, width * _unresolved(density, weight, sides.moved / deviation))


def _collocate(
    sides: _Sides, window: ExitWindow, sources: _Sources, start: float, width: float
) -> Array:
    """Return the density by side and point."""
    clock, v, b = window.clock, start + width * POINTS, sides.at(_BOUNDS_AT_POINTS)
    n = clock.n + clock.samples(v)
    pace = clock.samples(v) * clock.share_left(v) / n**2  # The variance per unit of v.
    slope = sides.moved @ _SLOPES / width

    def flux(distance: Array, variance: Array) -> Array:
        """Return the flux, indexed by the bound's side, the point and the source."""
        free = np.exp(-(distance**2) / (2 * variance)) / np.sqrt(2 * math.pi * variance)
        return _SIDES[..., None] * free * (distance / variance * pace[:, None] - slope[..., None])

    known = flux(b[..., None] - sources.x, clock.variance(sources.v, v[:, None])) @ sources.mass
    variance = clock.variance(start + width * _BEFORE, v[:, None])
    weights = width * POINTS[:, None] * _GRADED_WEIGHTS
    blocks = [
        np.einsum("sik,ikj->sij", flux(b[..., None] - y, variance) * weights, _DENSITY_BEFORE)
        for y in sides.at(_BOUNDS_BEFORE).reshape(2, *_BEFORE.shape)
    ]
    matrix = np.concatenate(blocks, axis=2).reshape(b.size, b.size)
    return np.linalg.solve(np.eye(b.size) + matrix, known.ravel()).reshape(b.shape)


def _unresolved(density: Array, weight: Array, moved: Array) -> float:
    """Return the density that the polynomials miss, for the worst of the true means.

    `moved` is the bounds' movement, in the panel's standard deviations.
    """
    of_density = _tail(density @ TO_TERMS) * weight.max(axis=-1)
    of_product = _tail(weight * density @ TO_TERMS)
    of_bounds = _tail(moved @ _READ_TO_TERMS) * np.abs(weight * density).mean(axis=-1)
    return float((of_density + of_product + of_bounds).max())


def _tail(terms: Array) -> Array:
    return np.abs(terms[..., -2:]).max(axis=-1)
