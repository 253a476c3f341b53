"""The distribution of the further samples, jointly with the choice."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..._solvers.passage.course import Clock
from ..._solvers.passage.volterra import TO_TERMS, WEIGHTS
from ..._support.arguments import Array

_SAME = 1e-12  # A number of samples this close to a look's, relatively, counts as that look.
_LOG_RANGE = (-200.0, 200.0)  # The logarithm of any quantile lies within this range.
_BISECTIONS = 56
_MASS_ERROR = 1e-7  # A probability this close to the total is taken to be reached at the end.


class Stream(NamedTuple):
    """A density in the `clock`'s v, which starts after `offset` samples.

    Its Legendre `terms` are by choice, true mean, panel between `breaks`, and degree.
    """

    clock: Clock
    offset: float
    breaks: Array
    terms: Array

    @classmethod
    def of(cls, clock: Clock, offset: float, breaks: Array, masses: Array) -> "Stream":
        """Return the density of a `Passage`'s exits, from their masses by choice and true mean."""
        shape = *masses.shape[:2], len(breaks) - 1, 2, len(WEIGHTS)
        density = masses.reshape(shape).sum(axis=3) / (np.diff(breaks)[:, None] * WEIGHTS)
        return cls(clock, offset, breaks, density @ TO_TERMS)

    def cdf(self, choices: slice, row: np.ndarray, samples: Array) -> Array:
        """Return the probability of stopping within `samples`, for each true mean's `row`."""
        terms, widths = self.terms[choices].sum(axis=0), np.diff(self.breaks)
        _, panel, place = self._locate(samples)
        masses = terms[..., 0] * widths
        part = legendre.legval(place, legendre.legint(terms[row, panel].T, lbnd=-1), tensor=False)
        return (masses.cumsum(axis=1) - masses)[row, panel] + part * widths[panel] / 2

    def pdf(self, choices: slice, row: np.ndarray, samples: Array) -> Array:
        """Return the density of the stopping time, per sample."""
        v, panel, place = self._locate(samples)
        density = legendre.legval(
            place, self.terms[choices].sum(axis=0)[row, panel].T, tensor=False
        )
        within = v.clip(self.breaks[0], self.breaks[-1])
        pace = self.clock.samples(within) * self.clock.share_left(within)
        return np.where(v == within, np.maximum(density, 0) / pace, 0.0)

    def _locate(self, samples: Array) -> tuple[Array, np.ndarray, Array]:
        v = self.clock.time(np.clip(samples - self.offset, 0, np.finfo(float).max))
        panel = self.breaks[1:-1].searchsorted(v)
        return (
            v,
            panel,
            (2 * (v - self.breaks[panel]) / np.diff(self.breaks)[panel] - 1).clip(-1, 1),
        )


class StoppingTime(NamedTuple):
    """Atoms at increasing numbers of `samples`, and perhaps a density too.

    `cumulative` is by choice (reject, accept), true mean and atom, and begins with a 0.
    """

    samples: Array
    cumulative: Array
    stream: Stream | None

    def cdf(self, choices: slice, row: np.ndarray, samples: Array) -> Array:
        """Return the probability of stopping within `samples`, for flat arrays."""
        passed = self.samples.searchsorted(samples * (1 + _SAME), "right")
        found = self.cumulative[choices][:, row, passed].sum(axis=0)
        return (found + (self.stream.cdf(choices, row, samples) if self.stream else 0)).clip(0, 1)

    def pdf(self, choices: slice, row: np.ndarray, samples: Array) -> Array:
        """Return the density of the stopping time, without the atoms."""
        return self.stream.pdf(choices, row, samples) if self.stream else np.zeros(len(row))

    def quantile(self, choices: slice, row: np.ndarray, p: Array) -> Array:
        """Return the least number of samples at which the `cdf` reaches p, or inf."""
        low, high = (np.full_like(p, end) for end in _LOG_RANGE)
        total = self.cdf(choices, row, np.exp(high))
        wanted = np.minimum(p, total)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_reached = self.cdf(choices, row, np.exp(middle)) >= wanted
            low, high = np.where(is_reached, low, middle), np.where(is_reached, middle, high)
        found = np.where(low == _LOG_RANGE[0], 0.0, np.exp(high))
        atom = np.append(self.samples, np.inf)[self.samples.searchsorted(found)]
        found = np.where(atom <= found * (1 + 2 * _SAME), atom, found)
        return np.where(p > total + _MASS_ERROR, np.inf, found)
