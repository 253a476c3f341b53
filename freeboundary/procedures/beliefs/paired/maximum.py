"""Probabilities and expectations of the largest of several correlated means.

Each rival's difference from the leader has its own Student t, and a normal copula joins them. With
one rival the results are exact. With more they come from seeded draws, to about 0.5%. If the leader
is seldom beaten, each draw is made to beat it, and is weighted (Owen, Maximov & Chertkov 2019).
"""

import math

import numpy as np
from scipy.special import ndtri, stdtr

from ...._support.arguments import Array
from ..normal.information import log_information
from .model import differences, with_floor

_NUMBERS, _FEWEST_DRAWS, _MOST_DRAWS = 1 << 23, 1 << 10, 1 << 17
_NEGLIGIBLE = 1e-7  # A rival is dropped if its chance is below this share of the likeliest one's.
_UNDERFLOW, _ALMOST_SURE = 1e-290, 1 - 1e-16  # Between these, a chance has a finite score.


class PairedMaximum:
    """The columns of a table of paired samples, and a sure `floor`, which may be -inf."""

    def __init__(self, samples: Array, floor: float) -> None:
        found = differences(with_floor(samples, floor))
        spread = np.sqrt(found.variance / found.n)
        beats = stdtr(found.dof, found.mean / spread)
        beats[found.leader] = 0.0
        rivals = np.flatnonzero(beats > max(_NEGLIGIBLE * beats.max(), _UNDERFLOW))
        self._chances: Array = np.zeros(len(beats))
        self._regret = 0.0
        if len(rivals):
            mean, spread, dof, beats = (x[rivals] for x in (found.mean, spread, found.dof, beats))
            level = -ndtri(np.minimum(beats, _ALMOST_SURE))
            z, weight = _draws(found.residuals[:, rivals] / spread, level, beats)
            lead = np.maximum(_student(z, dof) - _student(level, dof), 0) * spread
            top = lead.max(axis=1)
            self._chances[rivals] = np.bincount(lead.argmax(axis=1), weight * (top > 0), len(mean))
            # The sum of the leads is known exactly, so the draws only give the largest's share.
            terms = zip(np.abs(mean), spread, dof, strict=True)
            total = sum(math.exp(log_information(*term)) for term in terms) + mean.clip(0).sum()
            share = weight @ top / (weight @ lead.sum(axis=1) or 1.0)
            self._regret = max(total * share - max(mean.max(), 0), 0.0)
        self._chances[found.leader] = max(1 - self._chances.sum(), 0)
        self._chances = _shared_among_twins(self._chances, samples)

    def chances(self) -> Array:
        """Return the probability that each column is the largest. Identical ones share theirs."""
        return self._chances

    def regret(self) -> float:
        """Return E[largest] less the largest mean."""
        return float(self._regret)


def _draws(seen: Array, level: Array, beats: Array) -> tuple[Array, Array]:
    """Return (z, weights): normals correlated like the residuals. A rival wins above `level`."""
    rng, k = np.random.default_rng(0), len(level)
    size = min(max(_NUMBERS // k, _FEWEST_DRAWS), _MOST_DRAWS)
    seen = np.asarray(np.linalg.qr(seen, mode="r")) if len(seen) > k else seen
    # What was borrowed is half the leader's, and so common to all, and half the rival's own.
    own = np.sqrt(np.maximum(1 - (seen**2).sum(axis=0), 0) / 2)
    common = np.vstack([seen, own])
    z = rng.standard_normal((size, len(common))) @ common + own * rng.standard_normal((size, k))
    if beats.sum() > 0.5 and k > 1:
        return z, np.full(size, 1 / size)
    rows = np.arange(size)
    who = np.searchsorted(np.cumsum(beats) / beats.sum(), (rows + 0.5) / size).clip(0, k - 1)
    forced = -ndtri(beats[who] * (1 - rng.random(size)) * (1 - 1e-9))
    correlation = common[:, who].T @ common
    correlation[rows, who] = 1.0
    z += correlation * (forced - z[rows, who])[:, None]
    return z, beats.sum() / size / np.maximum((z > level).sum(axis=1), 1)


def _student(z: Array, dof: Array) -> Array:
    """Return roughly the t that has the same tail as a normal z (Hill 1970)."""
    return np.sign(z) * np.sqrt(dof * np.expm1(np.minimum(z * z / (dof - 0.5), 600)))


def _shared_among_twins(chances: Array, samples: Array) -> Array:
    """Return the chances, shared equally among identical columns, and without the floor's."""
    kinds: dict[bytes, int] = {}
    twins = np.array([kinds.setdefault(x.tobytes(), len(kinds)) for x in samples.T])
    return (np.bincount(twins, chances[: len(twins)]) / np.bincount(twins))[twins]
