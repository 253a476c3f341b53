"""What a solver hands to a table: plain arrays, and a record of how they were made."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from .._problems.standardized import Problem
from .._support.arguments import Array
from .._support.public import public
from .scheme import Scheme


class _FrozenDict(dict[str, Any]):
    """Read-only, yet still a dict to `json` and `pickle`, which a mapping proxy is not."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a table's info is read-only")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return _FrozenDict, (dict(self),)


@public
@dataclass(frozen=True)
class TableInfo:
    """How a table was made, and how good it is.

    Attributes
    ----------
    problem : str
        "undiscounted", "discounted", "fallback" or "whole_samples".
    method : str
        "trinomial" or "integral"; or "recursion" for whole samples.
    accuracy : str
        "standard" or "fast"; or "custom" for a table with options of its own.
    s_range : tuple of float
        The smallest and largest s on the grid.
    settings : mapping
        The solver's step sizes or degrees.
    tolerances : mapping
        The accuracy that the table claims. "boundary" is relative, "value" is relative to
        premium(0, s), and "tail" is relative to the premium itself. For whole samples the first two
        are relative to σ/√n, and the value's is three times as much with both discounting and a
        fallback. "index" is relative to the Gittins index less the mean.
    error_estimates : mapping
        The solver's own estimates of the "boundary" and "value" errors, in the same terms.
    versions : mapping
        The libraries that built the table.
    scheme : Scheme or None
        The lattice's scheme, if the file records one.

    See Also
    --------
    freeboundary.solve : Solve a stopping problem: make a table, or solve a problem of your own.

    Examples
    --------
    >>> import freeboundary as fb
    >>> fb.load("discounted").info.tolerances["boundary"]
    1e-08
    """

    problem: str
    method: str
    accuracy: str
    s_range: tuple[float, float]
    settings: Mapping[str, float]
    tolerances: Mapping[str, float]
    error_estimates: Mapping[str, float]
    versions: Mapping[str, str]
    scheme: Scheme | None = None

    def __post_init__(self) -> None:
        for name in ("settings", "tolerances", "error_estimates", "versions"):
            object.__setattr__(self, name, _FrozenDict(sorted(getattr(self, name).items())))


@dataclass(frozen=True)
class Grids:
    """A tabled problem's solution. Rows follow `s`, which is uniform in ln s.

    `premium` is at w = z·boundary and `tail` at w = -z·tail_reach, for z uniform on [0, 1].
    `samples` and `error` (1 - pcs) are at fractions `position` of the way across the region.
    Only the discounted problem has `tail`, and only the undiscounted one has finite `samples`.
    """

    s: Array
    boundary: Array
    premium: Array
    tail: Array | None
    position: Array
    samples: Array | None
    error: Array


def to_shape(problem: Problem, s: Array, boundary: Array, premium: Array) -> Array:
    """Return ln(premium/(b·(1 - z)²)), which is smooth and of modest size everywhere.

    `premium` is given for uniform z without z = 1, where the PDE fixes the limit.
    """
    z = np.arange(premium.shape[1]) / premium.shape[1]
    limit = problem.running_loss(boundary) * boundary / s**2
    return np.log(np.column_stack([premium / (boundary[:, None] * (1 - z) ** 2), limit]))


def from_shape(boundary: Array, shape: Array) -> Array:
    """Return the premium for uniform z, with z = 1."""
    return boundary[:, None] * np.exp(shape) * np.linspace(1, 0, shape.shape[1]) ** 2
