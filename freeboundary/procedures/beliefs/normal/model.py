"""Beliefs about the means of normal samples, whose variances are known or not."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ...._support.arguments import Array
from ...._support.labels import common_labels
from ..common import BeliefArrays, Notes, noted
from ..samples import Samples, gather, moments
from .robustness import blend, borrowed_dof, nearest_gap, skew_sums, stand_in_variance


@dataclass(frozen=True, init=False, eq=False)
class NormalBeliefs(BeliefArrays):
    """Normal samples of known standard deviation `sigma`.

    Each unknown mean is Normal(`mean`, sigma²/`n`). With n = 0 nothing is known, and the
    alternative is sampled before any rule is asked. Arguments broadcast to one per alternative.

    Parameters
    ----------
    mean : array_like of shape (k,)
        The posterior mean, in the units of a sample.
    n : array_like of shape (k,)
        The effective number of samples, so that the posterior variance is sigma²/n.
    sigma : array_like of shape (k,)
        The standard deviation of one sample.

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
    >>> beliefs = pr.NormalBeliefs(mean=[0, 1], n=4, sigma=10)
    >>> beliefs.spread
    array([5., 5.])
    """

    mean: Array
    n: Array
    sigma: Array

    def __init__(self, mean: ArrayLike, n: ArrayLike, sigma: ArrayLike) -> None:
        self._store((mean, n, sigma), {}, {"at_least": 0}, {"above": 0})

    @classmethod
    def from_samples(cls, samples: Samples, sigma: ArrayLike | None = None) -> Self:
        """Return the beliefs that each alternative's samples give, with no other knowledge.

        If `sigma` is left out, the samples' own standard deviations are treated as known.

        Parameters
        ----------
        samples : sequence of array_like, dict or DataFrame
            Each alternative's samples, of which there may be none.
        sigma : array_like, optional
            The known standard deviation of a sample.

        Returns
        -------
        NormalBeliefs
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
        mean, n, squares, _ = moments(columns)
        if sigma is None and not (squares > 0).all():
            raise ValueError(
                f"alternative {np.argmin(squares)} has too few distinct samples for a variance;"
                " give sigma, or use NormalGammaBeliefs"
            )
        notes = Notes(common_labels(labels, sigma=sigma))
        return noted(cls(mean, n, np.sqrt(squares / (n - 1)) if sigma is None else sigma), notes)

    @property
    def dof(self) -> Array:
        """The degrees of freedom of each mean's distribution: inf, as it is normal."""
        return np.full(len(self), np.inf)

    @property
    def spread(self) -> Array:
        """The standard deviation of each mean's distribution."""
        with np.errstate(divide="ignore"):
            return self.sigma / np.sqrt(self.n)


@dataclass(frozen=True, init=False, eq=False)
class NormalGammaBeliefs(BeliefArrays):
    """Normal samples of unknown variance.

    Each variance is InverseGamma(`shape`, `scale`), so that its mean is scale/(shape - 1). Given
    the variance, the unknown mean is Normal(`mean`, variance/`n`). An alternative is sampled before
    any rule is asked until n > 0 and shape > 1, which takes four samples from nothing.

    In the beliefs that the default rules give back, `spread` borrows from the pooled variance, as
    those rules do. Otherwise a scale of 0 means that the mean is known exactly.

    Parameters
    ----------
    mean : array_like of shape (k,)
        The posterior mean, in the units of a sample.
    n : array_like of shape (k,)
        The effective number of samples.
    shape : array_like of shape (k,)
        Of the variance's inverse gamma: (samples - 1)/2, with no prior.
    scale : array_like of shape (k,)
        Of the same: half the sum of squared deviations, with no prior.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.procedures.NormalBeliefs : Normal samples of known standard deviation `sigma`.
    freeboundary.procedures.Selector :
        Says which alternative to sample next, when to stop, and which to choose.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> beliefs = pr.NormalGammaBeliefs.from_samples({"old": [3, 5, 4, 8], "new": [6, 7, 9, 6]})
    >>> beliefs.mean, beliefs.dof
    (array([5., 7.]), array([3., 3.]))
    """

    mean: Array
    n: Array
    shape: Array
    scale: Array

    def __init__(self, mean: ArrayLike, n: ArrayLike, shape: ArrayLike, scale: ArrayLike) -> None:
        limits = {"at_least": 0.0}, {"at_least": -0.5}, {"at_least": 0.0}
        self._store((mean, n, shape, scale), {}, *limits)

    @classmethod
    def from_samples(cls, samples: Samples) -> Self:
        """Return the beliefs that a sequence of samples, possibly empty, gives for each.

        They may be a dict's values or a DataFrame's columns. Masked entries are skipped, and so is
        NaN in a pandas or xarray object.

        Parameters
        ----------
        samples : sequence of array_like, dict or DataFrame
            Each alternative's samples, of which there may be none.

        Returns
        -------
        NormalGammaBeliefs
            They keep any keys or column names as `labels`.

        Raises
        ------
        ValueError
            If a sample is not finite, or not of this kind.

        See Also
        --------
        freeboundary.procedures.Selector :
            Says which alternative to sample next, when to stop, and which to choose.

        Examples
        --------
        >>> from freeboundary import procedures as pr
        >>> beliefs = pr.NormalGammaBeliefs.from_samples({"old": [3, 5, 4], "new": [6, 8]})
        >>> beliefs.labels, beliefs.mean.tolist()
        (('old', 'new'), [4.0, 7.0])
        """
        columns, labels = gather(samples)
        mean, n, squares, cubes = moments(columns)
        return noted(cls(mean, n, (n - 1) / 2, squares / 2), Notes(labels, cubes))

    @property
    def dof(self) -> Array:
        """The degrees of freedom of each mean's Student t distribution."""
        return 2 * self.shape

    @property
    def spread(self) -> Array:
        """The scale of each mean's Student t distribution, or inf if it has none yet."""
        spread, proper = np.full(len(self), np.inf), (self.shape > 0) & (self.n > 0)
        n, squares, dof = (x[proper] for x in (self.n, 2 * self.scale, self.dof))
        variance = squares / dof
        if self.notes.pooled and proper.any():
            pooled, borrowed = self._pool(proper)
            variance[:] = [blend(a, b, pooled, borrowed) for a, b in zip(squares, dof, strict=True)]
        spread[proper] = np.sqrt(variance / n)
        return spread

    def _pool(self, proper: np.ndarray) -> tuple[float, float]:
        """Return the pooled variance, and the degrees of freedom that it is worth."""
        lends = proper.copy()
        lends[list(self.notes.hopeless)] = False
        mean, n, squares, dof = (x[lends] for x in (self.mean, self.n, 2 * self.scale, self.dof))
        pooled = float(squares.sum() / dof.sum())
        cubes = None if self.notes.cubes is None else self.notes.cubes[lends]
        borrowed = borrowed_dof(*skew_sums(squares, cubes, dof + 1))
        if not pooled:
            gap = np.ptp(mean) or nearest_gap(mean[0], self.mean, self.n, self.notes.standard)
            pooled = stand_in_variance(float(gap), float(n.sum()))
        return pooled, borrowed
