"""Beliefs about the chances of outcomes of 0 or 1."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ...._support.arguments import Array
from ..common import BeliefArrays, Notes, noted
from ..samples import Samples, gather


@dataclass(frozen=True, init=False, eq=False)
class BetaBeliefs(BeliefArrays):
    """Outcomes of 0 or 1. Each chance of a 1 is Beta(`alpha`, `beta`), which is uniform for (1, 1).

    Parameters
    ----------
    alpha : array_like of shape (k,)
        The first parameter of the Beta belief: the prior's, plus the ones seen.
    beta : array_like of shape (k,)
        Its second parameter: the prior's, plus the zeros seen.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.procedures.NormalGammaBeliefs : Normal samples of unknown variance.
    freeboundary.procedures.Selector :
        Says which alternative to sample next, when to stop, and which to choose.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> beliefs = pr.BetaBeliefs.from_samples({"old": [0, 0, 1], "new": [1, 1, 0]})
    >>> beliefs.mean, pr.probability_best(beliefs).round(4)
    (array([0.4, 0.6]), array([0.2429, 0.7571]))
    """

    alpha: Array
    beta: Array

    def __init__(self, alpha: ArrayLike, beta: ArrayLike) -> None:
        self._store((alpha, beta), {"above": 0}, {"above": 0})

    @classmethod
    def from_samples(cls, samples: Samples) -> Self:
        """Return the beliefs that each alternative's outcomes give, from a uniform prior.

        Parameters
        ----------
        samples : sequence of array_like, dict or DataFrame
            Each alternative's samples, of which there may be none.

        Returns
        -------
        BetaBeliefs
            They keep any keys or column names as `labels`.

        Raises
        ------
        ValueError
            If a sample is not finite, or not of this kind.

        See Also
        --------
        freeboundary.procedures.Selector :
            Says which alternative to sample next, when to stop, and which to choose.
        """
        columns, labels = gather(samples)
        for i, x in enumerate(columns):
            if (odd := x[(x != 0) & (x != 1)]).size:
                raise ValueError(f"the samples of alternative {i} must be 0 or 1, not {odd[0]:g}")
        ones, n = np.array([(x.sum(), len(x)) for x in columns]).reshape(-1, 2).T
        return noted(cls(1 + ones, 1 + n - ones), Notes(labels))

    @property
    def n(self) -> Array:
        """The effective number of samples, alpha + beta."""
        return self.alpha + self.beta

    @property
    def mean(self) -> Array:
        """The expected chance of a 1."""
        return self.alpha / self.n

    @property
    def dof(self) -> Array:
        """The degrees of freedom: inf, as no variance is estimated apart from its mean."""
        return np.full(len(self), np.inf)

    @property
    def spread(self) -> Array:
        """The standard deviation of each chance."""
        return np.sqrt(self.mean * (self.beta / self.n) / (self.n + 1))
