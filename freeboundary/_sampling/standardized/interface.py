"""What `SamplingProblem` asks of the solution of a standardized problem."""

from typing import Protocol

from ..._support.arguments import Array


class StandardizedSolution(Protocol):
    """Functions of flat arrays. `clock` is τ > 0 for a stream of samples, and n with looks."""

    def bounds(self, clock: Array, /) -> tuple[Array, Array]:
        """The lower and the upper boundary."""

    def premium(self, w: Array, clock: Array, /) -> Array:
        """The value less max(w, 0) or, with a delay, less that of stopping."""

    def expected_samples(self, w: Array, clock: Array, /) -> Array:
        """E[1/S - 1/s]."""

    def pcs(self, w: Array, clock: Array, /) -> Array:
        """The probability that the final choice is right."""
