"""Probabilities and expectations of the largest of several Beta variables.

The integrals are over the log odds, in which every Beta density is smooth and log-concave.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaincc, betaln, expit, log_expit, logit

from ...._support.arguments import Array
from ...._support.quadrature import gauss

# The panels' edges lie these numbers of spreads from a mode.
_SPREADS = np.concatenate([np.arange(9.0), 9 * 1.5 ** np.arange(6)])
_FAR = 600.0  # Beyond these log odds a chance would underflow, and a tail is exponential.
_BLOCK = 1 << 20  # A temporary array holds at most this many numbers.


class BetaMaximum(NamedTuple):
    """Independent Beta(`alpha`, `beta`) variables, and a sure `floor`, which may be -inf."""

    alpha: Array
    beta: Array
    floor: float

    def chances(self) -> Array:
        """Return the probability that each is the largest."""
        alpha, beta = self.alpha[:, None], self.beta[:, None]
        result, mass = np.zeros((2, len(alpha)))
        for u, weight in self._nodes():
            log_cdf = self._log_cdf(u)
            density = np.exp(alpha * log_expit(u) + beta * log_expit(-u) - betaln(alpha, beta))
            wins = np.exp(log_cdf.sum(axis=0) - log_cdf) * (u > self._odds)
            result += (density * wins) @ weight
            mass += density @ weight  # It is 1, but for the rounding of large logarithms.
        return result / mass

    def regret(self) -> float:
        """Return E[largest] less the largest mean: ∫ P(leader < x < the others' largest) dx."""
        mean, total = self.alpha / (self.alpha + self.beta), 0.0
        leads = (np.arange(len(mean)) == mean.argmax()) & (mean > self.floor)
        for u, weight in self._nodes():
            log_cdf, above = self._log_cdf(u), u > self._odds
            ahead = -np.expm1(log_cdf[~leads].sum(axis=0))
            both = (
                np.exp(log_cdf[leads][0]) * np.where(above, ahead, 1)
                if leads.any()
                else above * ahead
            )
            total += (both * expit(u) * expit(-u)) @ weight
        return float(total)

    @property
    def _odds(self) -> float:
        return float(logit(np.clip(self.floor, 0, 1)))

    def _log_cdf(self, u: Array) -> Array:
        alpha, beta, high = self.alpha[:, None], self.beta[:, None], u > 0
        near, beyond = expit(-np.minimum(np.abs(u), _FAR)), np.maximum(np.abs(u) - _FAR, 0)
        a, b = np.where(high, beta, alpha), np.where(high, alpha, beta)
        outer = betainc(a, b, near) * np.exp(-a * beyond)  # The mass towards the nearer end.
        inner, small = 1 - outer, outer > 0.999
        inner[small] = betaincc(a[small], b[small], np.broadcast_to(near, a.shape)[small])
        cdf, rest = np.where(high, inner, outer), np.where(high, outer, inner)
        return np.where(
            cdf < 0.5, np.log(np.maximum(cdf, 1e-300)), np.log1p(-np.minimum(rest, 0.5))
        )

    def _nodes(self) -> Iterator[tuple[Array, Array]]:
        """Yield Gauss's rule in blocks, on panels that follow every distribution's own scale."""
        mode, spread = np.log(self.alpha / self.beta), np.sqrt(1 / self.alpha + 1 / self.beta)
        z = np.concatenate([-_SPREADS[:0:-1], _SPREADS])
        # A wide one has its peak at the usual width, and tails as long as 1/alpha and 1/beta.
        scales = np.concatenate([np.minimum(spread, 1), spread**2, spread])[:, None]
        scales = np.maximum(scales, np.tile(np.minimum(spread, 1), 3)[:, None])
        # Snapped to powers of two, so that many alternatives share their edges.
        grain = 2 ** np.floor(np.log2(scales * np.gradient(z)))
        edges = np.round((np.tile(mode, 3)[:, None] + scales * z) / grain) * grain
        edges = np.concatenate([edges.ravel(), z, [self._odds]])
        u, weight = gauss(np.unique(edges[np.isfinite(edges)]), 10)
        length = max(1, _BLOCK // len(mode))
        for first in range(0, len(u), length):
            yield u[first : first + length], weight[first : first + length]
