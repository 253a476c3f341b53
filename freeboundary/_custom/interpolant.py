"""What a `Solution` asks of a solver's output, in (w, τ), and how a march's blocks answer it."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from .._problems.coordinates import Coordinates
from .._problems.terms import Dynamics
from .._solvers.dense_output.blocks import Blocks
from .._solvers.dense_output.estimates import ROUGH_TOLERANCE, TOLERANCE
from .._support.arguments import Array

_EDGE_DOUBT = 10 * TOLERANCE  # A premium's error above _EDGE_DOUBT·(the largest) spoils an edge.
_LATE = 1e-3  # A region that is unbounded at this share of the whole τ is taken to be so for ever.
_UNSEEN = 2e-8  # The share of the premium that both marches of a stage may be off by alike.


#: This maps the indices of states that lie right on an edge, and a guess, to whether sampling pays.
Paying = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Interpolant(Protocol):
    """A solver's output as functions of flat arrays, for τ from `closest` up."""

    closest: float

    def premium(self, w: Array, tau: Array, reward: Array) -> Array:
        """Return the value less the `reward`."""

    def error(self, w: Array, tau: Array, premium: Array) -> tuple[Array, Array]:
        """Return the premium's error, and the most that needs no warning."""

    def edges(self, tau: Array) -> tuple[Array, np.ndarray]:
        """Return a row of edges for each τ, followed by NaN; and whether they are not resolved."""

    def samples(self, w: Array, tau: Array, is_paying: Paying) -> tuple[Array, np.ndarray]:
        """Return the expected samples, and whether they are not resolved."""


class MarchedInterpolant:
    """An `Interpolant` over the blocks of the premium and of the samples. Block 0 is the top."""

    def __init__(
        self, premiums: Blocks, tallies: Blocks, dynamics: Dynamics, coordinates: Coordinates
    ) -> None:
        self.premiums, self.tallies, self.closest = premiums, tallies, premiums.closest
        self._dynamics, self._late = dynamics, _LATE * coordinates.top
        self._w_range = coordinates.w_range

    def premium(self, w: Array, tau: Array, reward: Array) -> Array:
        """Return the value less the `reward`."""
        return np.maximum(self.premiums.excess(w, tau, reward), 0)

    def error(self, w: Array, tau: Array, premium: Array) -> tuple[Array, Array]:
        """Return the premium's error, and the most that needs no warning."""
        error, scale = self.premiums.error(w, tau)
        return error + _UNSEEN * premium, TOLERANCE * scale

    def edges(self, tau: Array) -> tuple[Array, np.ndarray]:
        """Return a row of edges for each τ, and whether they are unresolved."""
        edges, error = self.premiums.edges(tau)
        # The two marches may agree on an edge though the premium beside it is not resolved.
        row, column = np.nonzero(np.isfinite(edges))
        beside, scale = self.premiums.error(edges[row, column], tau[row])
        is_in_range = (self._w_range[0] <= edges[row, column]) & (
            edges[row, column] <= self._w_range[1]
        )
        error[row[is_in_range & (beside > _EDGE_DOUBT * scale)]] = np.inf
        return edges, error > ROUGH_TOLERANCE

    def samples(self, w: Array, tau: Array, is_paying: Paying) -> tuple[Array, np.ndarray]:
        """Return the expected samples, and whether they are unresolved."""
        samples = self.tallies.excess(w, tau, np.zeros_like(w), mark_gaps=True)
        # So far out in a region that no node is there, one goes on to the horizon.
        samples = np.where(np.isnan(samples), self._dynamics.samples_between(0.0, tau), samples)
        if self._dynamics.may_never_end:
            samples[self._may_stay_for_ever(w, tau)] = np.inf
        error, scale = self.tallies.error(w, tau)
        return np.maximum(samples, 0), (error > ROUGH_TOLERANCE * scale) & (samples < np.inf)

    def _may_stay_for_ever(self, w: Array, tau: Array) -> np.ndarray:
        """Return whether w is in a region that is unbounded, however much is known."""
        now, late = (self.premiums.edges(x)[0] for x in (tau, np.minimum(tau, self._late)))
        lower, upper = now[:, ::2], now[:, 1::2]
        is_open = (lower == -np.inf) & (late == -np.inf).any(axis=1, keepdims=True)
        is_open |= (upper == np.inf) & (late == np.inf).any(axis=1, keepdims=True)
        return (is_open & (lower < w[:, None]) & (w[:, None] < upper)).any(axis=1)
