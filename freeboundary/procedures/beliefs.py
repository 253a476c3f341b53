"""What is known about the alternatives' means, before or after some samples."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, broadcast, number, parameter


class _Beliefs:
    """Read-only arrays with one entry for each alternative."""

    mean: Array
    n: Array

    def __len__(self) -> int:
        return len(self.mean)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            np.array_equal(mine, vars(other)[name]) for name, mine in vars(self).items()
        )

    def _store(self: Any, *arrays: Array) -> None:
        names = [field.name for field in fields(self)]
        for name, array in zip(
            names, broadcast(**dict(zip(names, arrays, strict=True))), strict=True
        ):
            if array.ndim > 1 or not array.size:
                raise ValueError(
                    f"give one number for each of 1 or more alternatives, not {array.shape}"
                )
            copy = np.array(array, ndmin=1)
            copy.flags.writeable = False
            object.__setattr__(self, name, copy)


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
        self._store(
            parameter("mean", mean),
            parameter("n", n, at_least=0),
            parameter("sigma", sigma, above=0),
        )

    @classmethod
    def from_samples(cls, samples: Iterable[ArrayLike], sigma: ArrayLike | None = None) -> Self:
        """From one sequence of samples for each alternative, with no other knowledge.

        If `sigma` is left out, the samples' own standard deviations are treated as known.
        """
        mean, n, squares = _summarize(samples)
        if sigma is None and not (squares > 0).all():
            raise ValueError(
                f"alternative {np.argmin(squares)} has too few distinct samples for a variance;"
                " give sigma, or use NormalGammaBeliefs"
            )
        return cls(mean, n, np.sqrt(squares / (n - 1)) if sigma is None else sigma)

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
    any rule is asked until n > 0 and shape > 1, which takes four samples from nothing. If its
    scale is 0 even then, it counts as known exactly.
    """

    mean: Array
    n: Array
    shape: Array
    scale: Array

    def __init__(self, mean: ArrayLike, n: ArrayLike, shape: ArrayLike, scale: ArrayLike) -> None:
        self._store(
            parameter("mean", mean),
            parameter("n", n, at_least=0),
            parameter("shape", shape, at_least=-0.5),
            parameter("scale", scale, at_least=0),
        )

    @classmethod
    def from_samples(cls, samples: Iterable[ArrayLike]) -> Self:
        """From one sequence of samples, possibly empty, for each alternative."""
        mean, n, squares = _summarize(samples)
        return cls(mean, n, (n - 1) / 2, squares / 2)

    @property
    def dof(self) -> Array:
        """The degrees of freedom of each mean's Student t distribution."""
        return 2 * self.shape

    @property
    def spread(self) -> Array:
        """The scale of each mean's Student t distribution, or inf if it has none yet."""
        proper = (self.shape > 0) & (self.n > 0)
        return np.where(
            proper, np.sqrt(self.scale / np.where(proper, self.shape * self.n, 1)), np.inf
        )


Beliefs = NormalBeliefs | NormalGammaBeliefs


def checked(beliefs: object, *, dof_above: float | None = None) -> Beliefs:
    """Refuse anything but beliefs, and, if `dof_above` is given, beliefs that are too vague."""
    if not isinstance(beliefs, Beliefs):
        raise ValueError(
            f"beliefs must be NormalBeliefs or NormalGammaBeliefs, not {beliefs!r:.60}"
        )
    if dof_above is not None and (vague := (beliefs.n == 0) | (beliefs.dof <= dof_above)).any():
        raise ValueError(
            f"too little is known about alternative {np.argmax(vague)}; this needs n > 0 and, for"
            f" an unknown variance, shape > {dof_above / 2:g} ({dof_above + 2:g} samples)"
        )
    return beliefs


def floor_of(standard: float | None, minimize: bool) -> float:
    """The standard, signed so that larger is better, or -inf if there is none."""
    return -np.inf if standard is None else number("standard", standard) * (-1 if minimize else 1)


def _summarize(samples: Iterable[ArrayLike]) -> Array:
    """Rows of the mean, the count and the sum of squared deviations."""
    if isinstance(samples, Mapping):
        raise ValueError(
            "samples must be a sequence with one entry per alternative; pass .values()"
        )
    rows = []
    for i, given in enumerate(samples):
        x = parameter(f"the samples of alternative {i}", given)
        if x.ndim != 1:
            raise ValueError("samples must hold one sequence of numbers for each alternative")
        if x.size:
            mean = x[0] + (x - x[0]).mean()  # Exact if the samples are all equal.
            rows.append((mean, x.size, ((x - mean) ** 2).sum()))
        else:
            rows.append((0.0, 0, 0.0))
    return np.array(rows, float).reshape(-1, 3).T
