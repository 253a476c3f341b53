"""A policy, and the terms on which it is judged, in the variables of `solvers.passage`."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._support.arguments import Array
from ..scaling import Parameters

#: `bounds(n)` gives (lower, upper), as a user writes it.
GivenBounds = Callable[[Any], Any]


class Policy(NamedTuple):
    """A policy from one state of one problem. The true means considered lie about `centre`.

    With whole samples, `stream_bounds` are those at which a continuous stream would do the same.
    """

    given: Parameters
    mean: float
    n: float
    centre: float
    bounds: GivenBounds
    stream_bounds: GivenBounds
    discrete: bool
    looks: tuple[float, ...] | None
    final: Callable[[Any], Any] | None = None

    def threshold(self, n: Any) -> Any:
        """Return the x from which one accepts once n results are in: `final`, or the standard."""
        if self.final is None:
            return self.to_x(self.given.standard, n)
        return self.to_x(_read_final(self.final, np.asarray(n, float)), n)

    def to_x(self, mean: Any, n: Any) -> Any:
        """Return the solver's x, from the user's posterior mean after n samples."""
        return (mean - self.mean + self._shift(n)) / self.given.sigma

    def to_mean(self, x: Any, n: Any) -> Any:
        """Return the user's posterior mean after n samples, from the solver's x."""
        return self.mean + (x * self.given.sigma - self._shift(n))

    def bounds_in_x(self, n: Array) -> Array:
        """Return the bounds, in two rows."""
        return self.to_x(read_bounds(self.bounds, n, self.given, self.final), n)

    def stream_bounds_in_x(self, n: Array) -> Array:
        """Return the `stream_bounds`, in two rows."""
        return self.to_x(read_bounds(self.stream_bounds, n, self.given, self.final), n)

    def discounted(self, samples: Any) -> tuple[Any, Any]:
        """Return the discount factor of a choice after `samples` more, and what they cost."""
        rate = self.given.rate
        if not rate:
            return np.ones_like(samples), self.given.cost * samples
        batch = self.given.batch
        price = self.given.cost / (-math.expm1(-rate * batch) / batch if self.discrete else rate)
        return np.exp(-rate * (samples + self.given.delay)), -price * np.expm1(-rate * samples)

    def _shift(self, n: Any) -> Any:
        return (self.mean - self.centre) * ((n - self.n) / n)


def read_bounds(bounds: GivenBounds, n: Array, given: Parameters, final: Any = None) -> Array:
    """Return a user's bounds at n, checked, in two rows.

    Two NaN mean that there is no region, and become `final`. With no `final`, they are allowed only
    at the horizon, where they become the standard.
    """
    try:
        lower, upper = bounds(n)
    except (TypeError, ValueError):
        # The function may take only numbers. If not, the error comes again.
        pairs = [bounds(at) for at in n.tolist()]
        if any(np.shape(pair) != (2,) for pair in pairs):
            raise ValueError(f"bounds(n) must give (lower, upper), not {pairs[0]!r}") from None
        lower, upper = np.transpose(pairs)
    found = np.array([np.broadcast_to(side, n.shape) for side in (lower, upper)], float)
    if final is not None and (is_empty := np.isnan(found).all(axis=0)).any():
        found[:, is_empty] = _read_final(final, n[is_empty] + given.delay)
    found[np.isnan(found) & (n >= given.horizon)] = given.standard
    if (is_bad := ~(found[0] <= found[1])).any():
        lower, upper = found[:, is_bad][:, 0]
        fault = "cross" if lower > upper else "give NaN"
        raise ValueError(
            f"the bounds {fault} at n = {n[is_bad][0]:g}: they are ({lower:g}, {upper:g}). To stop"
            " whatever the mean, make them equal. If NaN means that there is no region, as in"
            " Solution.bounds, give final= too, which says what is then chosen"
        )
    return found


def _read_final(final: Callable[[Any], Any], n: Array) -> Array:
    try:
        found = np.asarray(final(n), float) + np.zeros_like(n)
    except (TypeError, ValueError):
        # The function may take only numbers. If not, the error comes again.
        found = np.reshape([float(final(at)) for at in n.ravel().tolist()], n.shape)
    if np.isnan(found).any():
        raise ValueError(f"final(n) gives NaN at n = {n[np.isnan(found)].flat[0]:g}")
    return found
