"""The solution of the discounted problem with a fallback, as functions of (w, s, M)."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._problems.standardized import S_RANGE, TABLED
from .._support.arguments import Array, Values, as_array, broadcast, unwrap, variance
from .._support.labels import elementwise
from .._support.public import public
from ..errors import ExtrapolationWarning, warn, warning_once
from . import storage
from .dispatch import looked_up
from .fallback_grids import LEAST_FALLBACK, FallbackGrids, FallbackSplines, build_fallback_splines
from .grids import TableInfo
from .in_units import AllSplines
from .lookup import LOWER, PREMIUM, UPPER
from .splines import build_splines
from .stored import StoredTable
from .stream_lookup import Point, StreamSplines

_BLOCK = 1 << 16  # This many points are sorted into cases at once, which bounds the memory.
_ROUNDED = 1e-10  # An s or an M this close to the end of its range, relatively, is within it.
_SCALARS = (float, int)


@public
class FallbackTable(StoredTable):
    """The bounds and the value when there is discounting, a cost and a fallback.

    Get one from ``freeboundary.load("fallback")``. It is in the discounted problem's units, with w
    and the value measured from the fallback M. While sampling goes on::

        V_s = V_ww/2 - (M + V)/s²,

    and stopping pays max(w, 0). For a cost c, a discount rate δ and a standard m::

        M = (m + c/δ)/(σ√δ),    w = (mean - m)/(σ√δ),    s = 1/(δn).

    The bounds are good to 1e-6 of the region's width, and the value to 1e-6 of premium(0, s), for
    every M ≥ 1e-6 and for 0 ≤ s ≤ 2e9·(1 + M)^(2/3). M = 0 gives the discounted table. Elsewhere
    an asymptotic form answers, with an `ExtrapolationWarning`. Arguments broadcast, scalars give
    scalars, and NaN gives NaN.

    Attributes
    ----------
    info : TableInfo
        How it was made, and how good it is.

    See Also
    --------
    SamplingProblem : The same in your own units.
    function : The same for Numba, JAX and PyTorch.

    Examples
    --------
    >>> import freeboundary as fb
    >>> table = fb.load("fallback")
    >>> [round(bound, 3) for bound in table.bounds(s=10, fallback=0.5)]
    [-5.909, 3.815]
    """

    _grids: FallbackGrids
    _kind_of_grids = FallbackGrids
    _splines: FallbackSplines

    def __init__(self, grids: FallbackGrids, info: TableInfo) -> None:
        super().__init__(grids, info)
        vars(self)["_splines"] = build_fallback_splines(grids)

    def bounds(self, s: ArrayLike, fallback: ArrayLike) -> tuple[float | Array, float | Array]:
        """The two boundaries. Sampling goes on while w is strictly between them.

        Parameters
        ----------
        s : array_like
            The standardized posterior variance, 0 or more.
        fallback : array_like
            M, 0 or more. It may be inf, where the region has closed.

        Returns
        -------
        lower : float or ndarray
            The lower w, which is -inf if M is 0.
        upper : float or ndarray
            The upper w.

        Examples
        --------
        >>> import freeboundary as fb
        >>> table = fb.load("fallback")
        >>> [round(bound, 4) for bound in table.bounds(s=2, fallback=0.5)]
        [-1.0719, 0.8102]
        """
        return self._bounds(s, fallback)

    def premium(self, w: ArrayLike, s: ArrayLike, fallback: ArrayLike) -> float | Array:
        """What sampling adds: the value less max(w, 0), without cancellation.

        Parameters
        ----------
        w : array_like
            The standardized posterior mean, less M.
        s : array_like
            The standardized posterior variance, 0 or more.
        fallback : array_like
            M, 0 or more. It may be inf, where the region has closed.

        Returns
        -------
        float or ndarray
            The premium. It is exactly 0 where one stops.
        """
        return self._answer(PREMIUM, w, s, fallback)

    def value(self, w: ArrayLike, s: ArrayLike, fallback: ArrayLike) -> float | Array:
        """The expected reward under optimal stopping, less M.

        Parameters
        ----------
        w : array_like
            The standardized posterior mean, less M.
        s : array_like
            The standardized posterior variance, 0 or more.
        fallback : array_like
            M, 0 or more. It may be inf, where the region has closed.

        Returns
        -------
        float or ndarray
            The value, in the units of w.

        Examples
        --------
        >>> import freeboundary as fb
        >>> table = fb.load("fallback")
        >>> round(table.value(w=0.1, s=2, fallback=0.5), 4)
        0.2674
        """
        return self._answer(PREMIUM, w, s, fallback, with_reward=True)

    @warning_once
    def _bounds(self, s: ArrayLike, fallback: ArrayLike) -> tuple[Values, Values]:
        return self._answer(LOWER, 0.0, s, fallback), self._answer(UPPER, 0.0, s, fallback)

    def _answer(
        self, quantity: int, w: Any, s: Any, fallback: Any, with_reward: bool = False
    ) -> Values:
        """Return a bound or the premium, as that of `in_units` with σ = 1 and a rate of 1."""
        if not all(isinstance(x, _SCALARS) for x in (w, s, fallback)):
            return self._checked(quantity, w, s, fallback, with_reward)
        if not (abs(w) < math.inf and s > 0 and holds(s, fallback) and fallback < math.inf):
            return self._checked(quantity, w, s, fallback, with_reward)
        point = Point(float(w), 1 / s, 1.0, float(fallback), 1.0)
        found = looked_up(self._all_splines, quantity, point)
        return found + max(w, 0.0) if with_reward else found

    @elementwise
    @warning_once
    def _checked(self, quantity: int, w: Any, s: Any, fallback: Any, with_reward: bool) -> Values:
        w, s, fallback = broadcast(w=w, s=variance(s), fallback=_checked_fallback(fallback))
        found = np.empty(w.size)
        for first in range(0, w.size, _BLOCK):
            some = slice(first, first + _BLOCK)
            points = (
                x.reshape(-1)[some] if x.flags.c_contiguous else x.flat[some]
                for x in (w, s, fallback)
            )
            found[some] = self._of_block(quantity, *points)
        found = found.reshape(w.shape)
        return unwrap(found + np.maximum(w, 0) if with_reward else found)

    def _of_block(self, quantity: int, w: Array, s: Array, fallback: Array) -> Array:
        """Return the answers for flat (w, s, M), from the table, a limit or an asymptote."""
        found = _limits(quantity, w, s, fallback)
        is_usual = np.isfinite(w) & (s > 0) & (s < np.inf) & (fallback < np.inf)
        w, s, fallback = (x[is_usual] for x in (w, s, fallback))
        if (is_outside := ~holds(s, fallback) & ((fallback > 0) | (s > S_RANGE[1]))).any():
            warn(
                f"s = {s[is_outside][0]:g} with a fallback of {fallback[is_outside][0]:g} is"
                f" outside the solved range, which has M ≥ {LEAST_FALLBACK:g} and"
                " s ≤ 2e9·(1 + M)^(2/3); an asymptotic form is used",
                ExtrapolationWarning,
            )
        with np.errstate(over="ignore"):  # 1/s overflows where the region has long since closed.
            point = Point(w, 1 / s, 1.0, fallback, 1.0)
        found[is_usual] = looked_up(self._all_splines, quantity, point)
        return found

    @functools.cached_property
    def _all_splines(self) -> AllSplines:
        shipped: dict[str, Any] = {
            name: build_splines(problem, storage.read_shipped(name)[0])
            for name, problem in TABLED.items()
        }
        return AllSplines(StreamSplines(**shipped, fallback=self._splines))


def holds(s: Any, fallback: Any) -> Any:
    """Return whether the table has its full accuracy at s and M."""
    top = S_RANGE[1] * (1 + abs(fallback)) ** (2 / 3)
    return (fallback >= LEAST_FALLBACK * (1 - _ROUNDED)) & (s <= top * (1 + _ROUNDED))


def _checked_fallback(fallback: ArrayLike) -> Array:
    fallback = as_array("fallback", fallback)
    if (fallback < 0).any():
        raise ValueError(
            f"fallback must be 0 or more, not {fallback[fallback < 0].flat[0]:g}; below 0 it is"
            ' never taken, and load("discounted") is the table'
        )
    return fallback


def _limits(quantity: int, w: Array, s: Array, fallback: Array) -> Array:
    """Return the quantity's limit, for an s of 0 or inf, or an infinite w or M. NaN gives NaN."""
    found = np.where((s == np.inf) & np.isfinite(w), np.inf, 0.0)
    if quantity == LOWER:
        found = np.where(fallback == 0, -np.inf, 0.0 - found)
    return np.where(np.isnan(w) | np.isnan(s) | np.isnan(fallback), np.nan, found)
