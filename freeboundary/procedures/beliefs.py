"""What is known about the alternatives' means, before or after some samples."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, broadcast, number, parameter
from .._labels import common_labels
from .robustness import blend, borrowed_dof, skew_sums, stand_in_variance
from .samples import Samples, gather, moments


class Notes(NamedTuple):
    """What beliefs carry beside their parameters."""

    labels: tuple[Any, ...] | None = None
    cubes: Array | None = None  # The sums of cubed deviations, as far as the samples were seen.
    pooled: bool = False  # Whether each variance is to borrow from the others.


class _Beliefs:
    """Read-only arrays with one entry for each alternative."""

    __slots__ = ("__dict__", "__weakref__", "notes")
    notes: Notes

    @property
    def labels(self) -> tuple[Any, ...] | None:
        """The alternatives' names, if they came with any."""
        return self.notes.labels

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            np.array_equal(mine, vars(other)[name]) for name, mine in vars(self).items()
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "notes": tuple(self.notes)}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)
        object.__setattr__(self, "notes", Notes(*vars(self).pop("notes", ())))

    def _store(self: Any, given: tuple[ArrayLike, ...], *limits: dict[str, float]) -> None:
        named = dict(zip((field.name for field in fields(self)), given, strict=True))
        object.__setattr__(self, "notes", Notes(common_labels(**named)))
        arrays = {k: parameter(k, named[k], **x) for k, x in zip(named, limits, strict=True)}
        for name, array in zip(named, broadcast(**arrays), strict=True):
            if array.ndim > 1 or not array.size:
                raise ValueError(
                    f"give one number for each of 1 or more alternatives, not {array.shape}"
                )
            copy = np.array(array, ndmin=1)
            copy.flags.writeable = False
            object.__setattr__(self, name, copy)


Noted = TypeVar("Noted", bound=_Beliefs)


def noted(beliefs: Noted, notes: Notes) -> Noted:
    """Give notes to beliefs that have just been made."""
    object.__setattr__(beliefs, "notes", notes)
    return beliefs


@dataclass(frozen=True, init=False, eq=False)
class NormalBeliefs(_Beliefs):
    """Normal samples of known standard deviation `sigma`.

    Each unknown mean is Normal(`mean`, sigma²/`n`). With n = 0 nothing is known, and the
    alternative is sampled before any rule is asked. Arguments broadcast to one per alternative.
    """

    mean: Array
    n: Array
    sigma: Array

    def __init__(self, mean: ArrayLike, n: ArrayLike, sigma: ArrayLike) -> None:
        self._store((mean, n, sigma), {}, {"at_least": 0}, {"above": 0})

    @classmethod
    def from_samples(cls, samples: Samples, sigma: ArrayLike | None = None) -> Self:
        """From each alternative's samples, with no other knowledge; see `NormalGammaBeliefs`.

        If `sigma` is left out, the samples' own standard deviations are treated as known.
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
class NormalGammaBeliefs(_Beliefs):
    """Normal samples of unknown variance.

    Each variance is InverseGamma(`shape`, `scale`), so that its mean is scale/(shape - 1). Given
    the variance, the unknown mean is Normal(`mean`, variance/`n`). An alternative is sampled before
    any rule is asked until n > 0 and shape > 1, which takes four samples from nothing.

    In the beliefs that the default rules give back, `spread` borrows from the pooled variance, as
    those rules do. Otherwise a scale of 0 means that the mean is known exactly.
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
        """From a sequence of samples, possibly empty, for each alternative.

        They may be a dict's values or a DataFrame's columns. Masked entries are skipped, and so is
        NaN in a pandas or xarray object.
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
        mean, n, squares, dof = (x[proper] for x in (self.mean, self.n, 2 * self.scale, self.dof))
        variance = squares / dof
        if self.notes.pooled and proper.any():
            pooled = float(squares.sum() / dof.sum())
            pooled = pooled or stand_in_variance(min(mean), max(mean), float(n.sum()))
            borrowed = borrowed_dof(*skew_sums(2 * self.scale, self.notes.cubes, self.dof + 1))
            variance[:] = [blend(a, b, pooled, borrowed) for a, b in zip(squares, dof, strict=True)]
        spread[proper] = np.sqrt(variance / n)
        return spread


@dataclass(frozen=True, init=False, eq=False)
class BetaBeliefs(_Beliefs):
    """Outcomes of 0 or 1. Each chance of a 1 is Beta(`alpha`, `beta`), which is uniform for (1, 1).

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
        """From each alternative's outcomes and a uniform prior; see `NormalGammaBeliefs`."""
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
        """inf, as no variance is estimated apart from its mean."""
        return np.full(len(self), np.inf)

    @property
    def spread(self) -> Array:
        """The standard deviation of each chance."""
        return np.sqrt(self.mean * (self.beta / self.n) / (self.n + 1))


Beliefs = NormalBeliefs | NormalGammaBeliefs | BetaBeliefs


def checked(beliefs: object, *, dof_above: float | None = None) -> Beliefs:
    """Refuse anything but beliefs, and, if `dof_above` is given, beliefs that are too vague."""
    if not isinstance(beliefs, Beliefs):
        raise ValueError(
            f"beliefs must be NormalBeliefs, NormalGammaBeliefs or BetaBeliefs, not {beliefs!r:.60}"
        )
    if dof_above is not None and (vague := (beliefs.n == 0) | (beliefs.dof <= dof_above)).any():
        raise ValueError(
            f"too little is known about alternative {np.argmax(vague)}; this needs n > 0 and, for"
            f" an unknown variance, shape > {dof_above / 2:g} ({dof_above + 2:g} samples)"
        )
    return beliefs


def normal(beliefs: object, *, dof_above: float) -> Beliefs:
    """As `checked`, for what holds of normal samples alone."""
    if isinstance(beliefs, BetaBeliefs):
        raise ValueError(
            "this is for normal samples; to approximate BetaBeliefs b, pass"
            " NormalBeliefs(b.mean, b.n, b.spread * b.n**0.5)"
        )
    return checked(beliefs, dof_above=dof_above)


def floor_of(standard: float | None, minimize: bool) -> float:
    """The standard, signed so that larger is better, or -inf if there is none."""
    return -np.inf if standard is None else number("standard", standard) * (-1 if minimize else 1)
