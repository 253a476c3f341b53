"""From where paths stop to what is then chosen and earned."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, owens_t

from ..._solvers.passage.course import Exits, Means
from ..._support.arguments import Array
from ..._support.normal import density
from .policy import Policy

_TINY = 1e-150  # This serves for 0 where one must divide.


class Endings(NamedTuple):
    """Paths that stop at `n`, with x normal about `centre`. The rows are for the true means.

    Without a delay, they accept if x is at least `threshold`.
    """

    n: Any
    mass: Array
    centre: Any
    deviation: Any
    threshold: Any

    @classmethod
    def at(cls, exits: Exits, means: Means) -> "Endings":
        """Return the endings of paths that stop at known points."""
        mass, threshold = (
            means.weight(exits.x, exits.n) * exits.mass,
            np.where(exits.is_upper, -1, 1),
        )
        return cls(exits.n, mass, exits.x, 0.0, threshold * math.inf)


class Sums(NamedTuple):
    """Each ending's probability, and its part in each expectation."""

    mass: Array
    accept: Array
    reversal: Array
    samples: Array
    value: Array
    final_mean: Array
    true_mean: Array

    def total(self) -> "Sums":
        """Return the sums over the endings."""
        return Sums(*(x.sum(axis=-1) for x in self))

    def plus(self, other: "Sums") -> "Sums":
        """Return the sum of two totals."""
        return Sums(*(a + b for a, b in zip(self, other, strict=True)))

    def by_choice(self) -> Array:
        """Return the probabilities of rejecting and of accepting, stacked."""
        return np.array([self.mass - self.accept, self.accept])


def settle(endings: Endings, policy: Policy, means: Means) -> Sums:
    """Return what the endings choose and earn, once any late results are in."""
    given, (n, mass, centre, deviation, threshold) = policy.given, endings
    later, final, spread = n + given.delay, centre, deviation
    reversal: Any = 0.0
    if given.delay:
        final, late = means.onward(centre, n, given.delay)
        carried = deviation * (1.0 if means.theta is None else n / later)
        spread = np.hypot(carried, late)
    if given.delay or policy.final is not None:
        threshold = policy.threshold(later)
    z = _score(final, spread, threshold)
    if policy.final is not None:  # A tie with the policy's own test accepts.
        z = np.where((final == threshold) & (spread == 0), 1 / _TINY, z)
    accept, final_mean = ndtr(z), policy.to_mean(final, later)
    if given.delay and (given.standard > -math.inf or policy.final is not None):
        reversal = _reversal(endings, policy, z, carried / spread)
    true_mean = final_mean if means.theta is None else policy.centre + given.sigma * means.theta
    earned = true_mean * accept
    if means.theta is None:  # The paths that accept are those with the higher means.
        earned = earned + given.sigma * spread * density(z)
    earned = earned + np.where((accept < 1) & (mass != 0), given.standard, 0.0) * (1 - accept)
    factor, cost = policy.discounted(n - policy.n)
    return Sums(
        mass=mass,
        accept=mass * accept,
        reversal=mass * reversal,
        samples=mass * (n - policy.n),
        value=mass * (factor * earned - cost),
        final_mean=mass * final_mean,
        true_mean=mass * true_mean,
    )


def _reversal(endings: Endings, policy: Policy, final_score: Array, correlation: Array) -> Array:
    """Return the probability that the late results overturn the lead at stopping."""
    threshold = policy.threshold(endings.n)
    lead = _score(endings.centre, endings.deviation, threshold)
    if np.any(endings.deviation):
        return _signs_differ(lead, final_score, correlation)
    return ndtr(np.where(lead > 0, -final_score, final_score))


def _score(centre: Any, deviation: Any, threshold: Any) -> Array:
    """Return (centre - threshold)/deviation, kept finite. A tie at a point counts as below."""
    lead = np.clip(centre - threshold, -1 / _TINY, 1 / _TINY) / np.maximum(deviation, _TINY)
    return np.where(lead == 0, np.where(deviation, -_TINY, -1 / _TINY), lead).clip(
        -1 / _TINY, 1 / _TINY
    )


def _signs_differ(h: Array, k: Array, correlation: Array) -> Array:
    """Return the chance that normals with means h and k and unit variance differ in sign.

    The formula is Owen's (1956).
    """
    apart = np.sqrt(1 - correlation**2)
    first = owens_t(h, (k - correlation * h) / (h * apart))
    second = owens_t(k, (h - correlation * k) / (k * apart))
    return 2 * (first + second) + ((h > 0) != (k > 0))
