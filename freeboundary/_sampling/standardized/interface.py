"""What `SamplingProblem` asks of the solution of a standardized problem."""

from typing import Protocol

from ..._support.arguments import Array


class StandardizedSolution(Protocol):
    """A solution as functions of flat arrays. `clock` is τ > 0 for a stream, and n with looks."""

    def bounds(self, clock: Array, /) -> tuple[Array, Array]:
        """Return the lower and the upper boundary."""

    def premium(self, w: Array, clock: Array, /) -> Array:
        """Return the value less max(w, 0) or, with a delay, less that of stopping."""

    def expected_samples(self, w: Array, clock: Array, /) -> Array:
        """Return E[1/S - 1/s], where S is the s at which one stops."""

    def pcs(self, w: Array, clock: Array, /) -> Array:
        """Return the probability that the final choice is right."""
