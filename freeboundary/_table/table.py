"""The solution of a tabled problem, as functions of (w, s)."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._problems.standardized import S_RANGE, TABLED
from .._support import scalar_library
from .._support.arguments import Array, Values, as_array, choice, unwrap, variance
from .._support.array_library import NUMPY
from .._support.labels import elementwise
from .._support.public import public
from .._support.signatures import makes_table_functions, of_s, of_state, of_w, pair_of_state
from ..errors import ExtrapolationWarning, warn
from . import arrays, backends, formulas, storage
from .grids import Grids, TableInfo
from .inverse import inverse_boundary
from .lookup import BOUNDARY, PREMIUM, VALUE, within_range
from .splines import Beyond, Splines, build_splines
from .stored import StoredTable

if TYPE_CHECKING:
    from .outcomes import Outcomes

_SCALARS = (float, int)
_ROUNDED = 1e-13  # An s this close to an end of the range, relatively, is within it.
_ASYMPTOTIC_FROM = 1e9  # The large-s forms may take over from a table that reaches this s.


@public
class Table(StoredTable):
    """The boundary and value of the undiscounted or the discounted problem.

    Get one from `freeboundary.load` or `freeboundary.solve`. It is immutable and picklable, and
    holds no open file. Arguments broadcast, scalars give scalars, and NaN gives NaN. Above
    `info.s_range` an asymptotic form answers, with an `ExtrapolationWarning`.

    Attributes
    ----------
    info : TableInfo
        How it was made, and how good it is.

    See Also
    --------
    freeboundary.load : Load a shipped table by name, or a table or a `Solution` from a file.
    freeboundary.solve : Solve a stopping problem: make a table, or solve a problem of your own.
    freeboundary.SamplingProblem :
        One alternative of unknown mean, which can be sampled, accepted, or rejected for a fallback.

    Notes
    -----
    For a cost c or a discount rate δ per sample, and a standard m::

        undiscounted:  w = (mean - m)/(c·σ²)^(1/3),   s = (σ/c)^(2/3)/n
        discounted:    w = (mean + c/δ)/(σ·√δ),       s = 1/(δ·n)

    A value has the units of w. Look-ups are quintic splines. In the shipped tables, the boundary is
    good to 1e-8 of itself, and the value to 1e-8 of premium(0, s). The problems are those of [1]_
    and [2]_.

    References
    ----------
    .. [1] Chick & Frazier (2012), "Sequential Sampling with Economics of Selection Procedures",
       Management Science 58(3).
    .. [2] Chick & Gans (2007), "Economic Analysis of Simulation Selection Problems", working paper.

    Examples
    --------
    >>> import freeboundary as fb
    >>> table = fb.load("undiscounted")
    >>> round(table.boundary(100), 3), round(table.value(0, 100), 4)
    (30.732, 3.828)
    """

    info: TableInfo
    _functions: dict[tuple[str, str], Any]
    _grids: Grids
    _kind_of_grids = Grids
    _splines: Splines
    _s_min: float
    _s_max: float

    def __init__(self, grids: Grids, info: TableInfo) -> None:
        super().__init__(grids, info)
        splines = build_splines(TABLED[info.problem], grids)
        vars(self).update(
            _functions={},
            _splines=splines,
            _s_min=splines.s_min if splines.s_min > S_RANGE[0] * (1 + _ROUNDED) else 0.0,
            _s_max=splines.s_max,
        )

    @of_s
    def boundary(self, s: ArrayLike) -> float | Array:
        """b(s) or b1(s). Sampling goes on while ``|w| < b(s)``, or while w < b1(s).

        Parameters
        ----------
        s : array_like
            The standardized posterior variance, 0 or more.

        Returns
        -------
        float or ndarray
            The w at which sampling stops.

        Raises
        ------
        ValueError
            If s is negative.

        Warns
        -----
        ExtrapolationWarning
            If a state lies above a table's range.

        See Also
        --------
        freeboundary.Table.inverse_boundary : The s at which the boundary equals w ≥ 0.

        Examples
        --------
        >>> import freeboundary as fb
        >>> table = fb.load("undiscounted")
        >>> table.boundary([1, 10, 100]).round(4)
        array([ 0.234 ,  5.1317, 30.7322])
        """
        if isinstance(s, _SCALARS) and self._s_min <= s <= self._s_max:
            return within_range(scalar_library, self._lists, BOUNDARY, 0.0, float(s))
        return self._checked(BOUNDARY, 0.0, s)

    @of_state
    def value(self, w: ArrayLike, s: ArrayLike) -> float | Array:
        """The expected reward under optimal stopping: B̃(w, s) or B1(w, s).

        Parameters
        ----------
        w : array_like
            The standardized posterior mean.
        s : array_like
            The standardized posterior variance, 0 or more.

        Returns
        -------
        float or ndarray
            The value, in the units of w.

        Raises
        ------
        ValueError
            If s is negative.

        Warns
        -----
        ExtrapolationWarning
            If a state lies above a table's range.

        See Also
        --------
        freeboundary.Table.premium : The value less max(w, 0), without cancellation.

        Examples
        --------
        >>> import freeboundary as fb
        >>> table = fb.load("undiscounted")
        >>> round(table.value(w=1, s=10), 4)
        1.5089
        """
        if isinstance(w, _SCALARS) and isinstance(s, _SCALARS) and self._s_min <= s <= self._s_max:
            return within_range(scalar_library, self._lists, VALUE, float(w), float(s))
        return self._checked(VALUE, w, s)

    @of_state
    def premium(self, w: ArrayLike, s: ArrayLike) -> float | Array:
        """The value less max(w, 0), without cancellation. It is exactly 0 where one stops.

        Parameters
        ----------
        w : array_like
            The standardized posterior mean.
        s : array_like
            The standardized posterior variance, 0 or more.

        Returns
        -------
        float or ndarray
            What sampling adds, in the units of w.

        Raises
        ------
        ValueError
            If s is negative.

        Warns
        -----
        ExtrapolationWarning
            If a state lies above a table's range.

        See Also
        --------
        freeboundary.Table.value : The expected reward under optimal stopping: B̃(w, s) or B1(w, s).

        Examples
        --------
        >>> import freeboundary as fb
        >>> table = fb.load("undiscounted")
        >>> table.premium(w=[0, 1, 6], s=10).round(4)
        array([0.9293, 0.5089, 0.    ])
        """
        if isinstance(w, _SCALARS) and isinstance(s, _SCALARS) and self._s_min <= s <= self._s_max:
            return within_range(scalar_library, self._lists, PREMIUM, float(w), float(s))
        return self._checked(PREMIUM, w, s)

    @pair_of_state
    @elementwise
    def gradient(self, w: ArrayLike, s: ArrayLike) -> tuple[float | Array, float | Array]:
        """The slopes of the value: (d value/dw, d value/ds).

        Parameters
        ----------
        w : array_like
            The standardized posterior mean.
        s : array_like
            The standardized posterior variance, 0 or more.

        Returns
        -------
        in_w : float or ndarray
            The slope in w, good to 1e-6.
        in_s : float or ndarray
            The slope in s, good to 1e-6 of premium(0, s)/s.

        Warns
        -----
        ExtrapolationWarning
            If a state lies above a table's range.

        See Also
        --------
        freeboundary.Table.value : The expected reward under optimal stopping: B̃(w, s) or B1(w, s).

        Examples
        --------
        >>> import freeboundary as fb
        >>> table = fb.load("undiscounted")
        >>> round(table.gradient(0, 10)[0], 6)  # one half, by symmetry
        0.5
        """
        in_w, in_s = self._slopes(VALUE, as_array("w", w), self._variance(s))
        return unwrap(in_w), unwrap(in_s)

    @of_s
    @elementwise
    def boundary_slope(self, s: ArrayLike) -> float | Array:
        """db/ds.

        Parameters
        ----------
        s : array_like
            The standardized posterior variance, 0 or more.

        Returns
        -------
        float or ndarray
            The slope of `boundary`.

        Raises
        ------
        ValueError
            If s is negative.

        Warns
        -----
        ExtrapolationWarning
            If a state lies above a table's range.

        See Also
        --------
        freeboundary.Table.boundary : b(s) or b1(s).

        Examples
        --------
        >>> import freeboundary as fb
        >>> table = fb.load("undiscounted")
        >>> round(table.boundary_slope(10), 4)
        0.4825
        """
        return unwrap(self._slopes(BOUNDARY, 0.0, self._variance(s))[1])

    @makes_table_functions
    def function(
        self,
        name: Literal["value", "premium", "boundary", "inverse_boundary"],
        *,
        backend: Literal["numba", "jax", "torch"] = "numba",
    ) -> Callable[..., Any]:
        """A method as a function for another library to compile or differentiate.

        With "numba" it takes scalars, inside `njit` code or outside. With "jax" or "torch" it
        broadcasts, keeps the dtype, and has derivatives of any order. A negative s gives NaN.
        The asymptotic form answers above the range without a warning.

        Parameters
        ----------
        name : {"value", "premium", "boundary", "inverse_boundary"}
            The method.
        backend : {"numba", "jax", "torch"}
            The library.

        Returns
        -------
        callable
            ``f(w, s)`` for the value and the premium, ``f(s)`` for the boundary, and ``f(w)`` for
            its inverse.

        Raises
        ------
        ImportError
            If that library is not installed.

        See Also
        --------
        freeboundary.function :
            An answer of `SamplingProblem`, as a plain function for Numba, JAX or PyTorch.

        Examples
        --------
        >>> import freeboundary as fb
        >>> table = fb.load("undiscounted")
        >>> boundary = table.function("boundary")
        >>> round(boundary(10.0), 4)
        5.1317
        """
        quantity = formulas.OF_A_TABLE[choice("name", name, formulas.OF_A_TABLE)]
        if (name, choice("backend", backend, backends.BACKENDS)) not in self._functions:
            recipe = operator.methodcaller("function", name, backend=backend), (self,)
            formula = formulas.of_table(quantity, self._splines, self._beyond)
            self._functions[name, backend] = backends.adapted(backend, formula, recipe)
        return self._functions[name, backend]

    @of_w
    @elementwise
    def inverse_boundary(self, w: ArrayLike) -> float | Array:
        """The s at which the boundary equals w ≥ 0.

        Parameters
        ----------
        w : array_like
            A boundary, 0 or more.

        Returns
        -------
        float or ndarray
            The s below which one stops at this w.

        Warns
        -----
        ExtrapolationWarning
            If a state lies above a table's range.

        See Also
        --------
        freeboundary.Table.boundary : b(s) or b1(s).

        Examples
        --------
        >>> import freeboundary as fb
        >>> table = fb.load("undiscounted")
        >>> round(table.inverse_boundary(table.boundary(10)), 6)
        10.0
        """
        w = as_array("w", w)
        if (w < 0).any():
            raise ValueError(
                f"w must be 0 or more, as the boundary is, not {w.min():g}; use abs(w)"
            )
        if w.ndim == 0 and not self._is_narrow:  # Plain floats are six times as fast as NumPy's.
            return unwrap(
                self._variance(inverse_boundary(scalar_library, self._lists, None, float(w)))
            )
        with np.errstate(all="ignore"):
            s = inverse_boundary(NUMPY, self._splines, self._beyond, w.ravel())
        return unwrap(self._variance(s.reshape(w.shape)))

    @of_state
    @elementwise
    def expected_samples(self, w: ArrayLike, s: ArrayLike) -> float | Array:
        """E[1/S - 1/s], for the time S at which sampling stops.

        In the discounted problem sampling may never end, so this is inf wherever it goes on.

        Parameters
        ----------
        w : array_like
            The standardized posterior mean.
        s : array_like
            The standardized posterior variance, 0 or more.

        Returns
        -------
        float or ndarray
            E[1/S - 1/s], which is 0 outside the continuation region. Multiply by
            (sigma/cost)**(2/3) to get a number of samples.

        Raises
        ------
        ValueError
            If s is negative.

        Warns
        -----
        ExtrapolationWarning
            If a state lies above a table's range.

        See Also
        --------
        freeboundary.SamplingProblem.expected_samples :
            The expected number of further samples: inf if sampling may never end.

        Examples
        --------
        >>> import freeboundary as fb
        >>> table = fb.load("undiscounted")
        >>> round(table.expected_samples(0, 100) * 1e6 ** (2 / 3))  # sigma/cost = 1e6
        941
        """
        return self._outcome(lambda found: found.expected_samples, w, self._variance(s))

    @of_state
    @elementwise
    def pcs(self, w: ArrayLike, s: ArrayLike) -> float | Array:
        """The probability that the final choice is right: that w's sign is the true mean's.

        In the discounted problem, sampling for ever counts as rejecting the alternative.

        Parameters
        ----------
        w : array_like
            The standardized posterior mean.
        s : array_like
            The standardized posterior variance, 0 or more.

        Returns
        -------
        float or ndarray
            A probability, good to 1e-3.

        Raises
        ------
        ValueError
            If s is negative.

        Warns
        -----
        ExtrapolationWarning
            If a state lies above a table's range.

        See Also
        --------
        freeboundary.SamplingProblem.pcs : The probability that the final choice is the better one.

        Examples
        --------
        >>> import freeboundary as fb
        >>> table = fb.load("undiscounted")
        >>> round(table.pcs(w=0, s=10), 3)
        0.835
        """
        return self._outcome(lambda found: found.pcs, w, self._variance(s))

    @functools.cached_property
    def _lists(self) -> Splines:
        return self._splines.for_interpreter()

    @functools.cached_property
    def _outcomes(self) -> Outcomes:
        from .outcomes import Outcomes  # SciPy's interpolation takes long to import.

        grids, problem = self._grids, TABLED[self.info.problem]
        bounds = -grids.boundary, grids.boundary
        return Outcomes(problem, grids.s, bounds, grids.position, grids.samples, grids.error)

    def _outcome(self, pick: Callable[[Outcomes], Any], w: ArrayLike, s: Array) -> Values:
        def answer(table: Table, w: Any, s: Array) -> Array:
            w, s = np.broadcast_arrays(w, s)
            b = table._look_up(BOUNDARY, 0.0, s.ravel())
            return pick(table._outcomes)(w.ravel(), s.ravel(), -b, b).reshape(w.shape)

        return unwrap(self._routed(answer, as_array("w", w), s))

    def _slopes(self, quantity: int, w: ArrayLike, s: Array) -> Any:
        return self._routed(
            lambda table, w, s: arrays.derivatives(quantity, w, s, table._splines), w, s
        )

    def _variance(self, s: ArrayLike) -> Array:
        s, (low, high) = variance(s), own_range(self)
        if self._is_narrow and (outside := ((s > 0) & (s < low)) | (s > high)).any():
            warn(
                f"s = {s[outside].flat[0]:g} is outside this table's range,"
                f" {self.info.s_range[0]:g} to {self._s_max:g}; the shipped table answers there",
                ExtrapolationWarning,
            )
        if high == math.inf:
            warn_above(s, self._s_max * (1 + 1e-9))
        return s

    @elementwise
    def _checked(self, quantity: int, w: ArrayLike, s: ArrayLike) -> Values:
        return self._look_up(quantity, as_array("w", w), self._variance(s))

    def _look_up(self, quantity: int, w: ArrayLike, s: ArrayLike) -> Values:
        def answer(table: Table, w: ArrayLike, s: ArrayLike) -> Array:
            if arrays.paired(w, s).size > arrays.SHORT:
                return arrays.values(quantity, w, s, table._splines)
            return arrays.few_values(quantity, w, s, table._splines, table._lists)

        return unwrap(self._routed(answer, w, s))

    @property
    def _is_narrow(self) -> bool:
        """Whether the range stops short of where the limiting forms hold, at either end."""
        return self._s_min > 0 or self._s_max < _ASYMPTOTIC_FROM

    @functools.cached_property
    def _shipped(self) -> Table:
        return Table(*storage.read_shipped(self.info.problem))

    def _routed(self, answer: Callable[[Table, Any, Any], Any], w: ArrayLike, s: Any) -> Any:
        """Return `answer(table, w, s)`, from the shipped table where s is outside `own_range`."""
        if not self._is_narrow:
            return answer(self, w, s)
        low, high = own_range(self)
        own = answer(
            self, w, np.clip(s, self._s_min, math.inf if high == math.inf else self._s_max)
        )
        outside = np.less(s, low) | np.greater(s, high)
        return np.where(outside, answer(self._shipped, w, s), own) if outside.any() else own

    @property
    def _beyond(self) -> Beyond | None:
        return Beyond(*own_range(self), self._shipped._splines) if self._is_narrow else None


def own_range(table: Table) -> tuple[float, float]:
    """Return the s that a table answers for itself, with its limiting forms where they hold."""
    high = table._s_max * (1 + _ROUNDED) if table._s_max < _ASYMPTOTIC_FROM else math.inf
    return table._s_min * (1 - _ROUNDED), high


def warn_above(s: Array, limit: float) -> None:
    """Warn if any s is above the range that was solved for."""
    largest = np.fmax.reduce(s, axis=None, initial=-math.inf)
    if largest > limit:
        message = f"s = {largest:g} is above the solved range, which ends at {limit:g}"
        warn(f"{message}; an asymptotic form is used", ExtrapolationWarning)
