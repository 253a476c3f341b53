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
_LATE = 1e-3  # Of the whole τ. A region that is unbounded then is taken to be so for ever.
_UNSEEN = 2e-8  # The share of the premium that both marches of a stage may be off by alike.


#: From the indices of some states that lie right on an edge, and a guess, whether sampling pays.
Paying = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Interpolant(Protocol):
    """Functions of flat arrays, for τ from `closest` up."""

    closest: float

    def premium(self, w: Array, tau: Array, reward: Array) -> Array:
        """The value less the `reward`."""

    def error(self, w: Array, tau: Array, premium: Array) -> tuple[Array, Array]:
        """The premium's error, and the most that needs no warning."""

    def edges(self, tau: Array) -> tuple[Array, np.ndarray]:
        """A row of edges for each τ, followed by NaN; and whether they are not resolved."""

    def samples(self, w: Array, tau: Array, is_paying: Paying) -> tuple[Array, np.ndarray]:
        """The expected samples, and whether they are not resolved."""


class MarchedInterpolant:
    """From the blocks of the premium and of the samples, both with block 0 at the top."""

    def __init__(
        self, premiums: Blocks, tallies: Blocks, dynamics: Dynamics, coordinates: Coordinates
    ) -> None:
        self.premiums, self.tallies, self.closest = premiums, tallies, premiums.closest
        self._dynamics, self._late = dynamics, _LATE * coordinates.top
        self._w_range = coordinates.w_range

    def premium(self, w: Array, tau: Array, reward: Array) -> Array:
        """See `Interpolant`."""
        return np.maximum(self.premiums.excess(w, tau, reward), 0)

    def error(self, w: Array, tau: Array, premium: Array) -> tuple[Array, Array]:
        """See `Interpolant`."""
        error, scale = self.premiums.error(w, tau)
        return error + _UNSEEN * premium, TOLERANCE * scale

    def edges(self, tau: Array) -> tuple[Array, np.ndarray]:
        """See `Interpolant`."""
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
        """See `Interpolant`."""
        samples = self.tallies.excess(w, tau, np.zeros_like(w), mark_gaps=True)
        # So far out in a region that no node is there, one goes on to the horizon.
        samples = np.where(np.isnan(samples), self._dynamics.samples_between(0.0, tau), samples)
        if self._dynamics.may_never_end:
            samples[self._may_stay_for_ever(w, tau)] = np.inf
        error, scale = self.tallies.error(w, tau)
        return np.maximum(samples, 0), (error > ROUGH_TOLERANCE * scale) & (samples < np.inf)

    def _may_stay_for_ever(self, w: Array, tau: Array) -> np.ndarray:
        """Whether w is in a region that is unbounded, however much is known."""
        now, late = (self.premiums.edges(x)[0] for x in (tau, np.minimum(tau, self._late)))
        lower, upper = now[:, ::2], now[:, 1::2]
        is_open = (lower == -np.inf) & (late == -np.inf).any(axis=1, keepdims=True)
        is_open |= (upper == np.inf) & (late == np.inf).any(axis=1, keepdims=True)
        return (is_open & (lower < w[:, None]) & (w[:, None] < upper)).any(axis=1)
