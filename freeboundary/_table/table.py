"""The solution of a tabled problem, as functions of (w, s)."""

from __future__ import annotations

import dataclasses
import functools
import math
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._problems.standardized import TABLED
from .._support.arguments import Array, Values, as_array, choice, unwrap, variance
from .._support.labels import elementwise
from .._support.public import public
from .._support.signatures import of_s, of_state, of_w, pair_of_state
from ..errors import ExtrapolationWarning, warn
from . import arrays, backends, storage, traced
from .grids import Grids, TableInfo
from .lookup import BOUNDARY, PREMIUM, VALUE, look_up, within_range
from .splines import Splines, build_splines
from .sums import for_interpreter

if TYPE_CHECKING:
    from .outcomes import Outcomes

_SCALARS = (float, int)
_LARGEST_S = 1e307  # The inverse of a boundary beyond the one here is inf.
_NEWTON_STEPS, _CONVERGED = 50, 1e-12  # A few steps do. The rest are for an s that underflows.
_DIFFERENCE = 1e-4  # In ln s, for Newton's slope.
_LEAST_SLOPE = 0.4  # Of ln b in ln s, whose true slope is always above 1/2.
_QUANTITIES = {"value": VALUE, "premium": PREMIUM, "boundary": BOUNDARY}


@public
class Table:
    """The boundary and value of the undiscounted or the discounted problem.

    Get one from `freeboundary.load` or `freeboundary.solve`. It is immutable and picklable, and
    holds no open file. Arguments broadcast, scalars give scalars, and NaN gives NaN. Above
    `info.s_range` an asymptotic form answers, with an `ExtrapolationWarning`.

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
    _splines: Splines
    _s_max: float

    def __init__(self, grids: Grids, info: TableInfo) -> None:
        splines = build_splines(TABLED[info.problem], grids)
        vars(self).update(
            info=info,
            _functions={},
            _grids=grids,
            _splines=splines,
            _s_max=splines.s_max,
        )

    @of_s
    def boundary(self, s: ArrayLike) -> Values:
        """b(s) or b1(s). Sampling goes on while |w| < b(s), or while w < b1(s)."""
        if isinstance(s, _SCALARS) and 0 <= s <= self._s_max:
            return within_range(BOUNDARY, 0.0, float(s), self._lists)
        return self._checked(BOUNDARY, 0.0, s)

    @of_state
    def value(self, w: ArrayLike, s: ArrayLike) -> Values:
        """The expected reward under optimal stopping: B̃(w, s) or B1(w, s)."""
        if isinstance(w, _SCALARS) and isinstance(s, _SCALARS) and 0.0 <= s <= self._s_max:
            return within_range(VALUE, float(w), float(s), self._lists)
        return self._checked(VALUE, w, s)

    @of_state
    def premium(self, w: ArrayLike, s: ArrayLike) -> Values:
        """The value less max(w, 0), without cancellation. It is exactly 0 where one stops."""
        if isinstance(w, _SCALARS) and isinstance(s, _SCALARS) and 0.0 <= s <= self._s_max:
            return within_range(PREMIUM, float(w), float(s), self._lists)
        return self._checked(PREMIUM, w, s)

    @pair_of_state
    @elementwise
    def gradient(self, w: ArrayLike, s: ArrayLike) -> tuple[Values, Values]:
        """The slopes of the value: (d value/dw, d value/ds)."""
        in_w, in_s = arrays.derivatives(VALUE, as_array("w", w), self._variance(s), self._splines)
        return unwrap(in_w), unwrap(in_s)

    @of_s
    @elementwise
    def boundary_slope(self, s: ArrayLike) -> Values:
        """db/ds."""
        return unwrap(arrays.derivatives(BOUNDARY, 0.0, self._variance(s), self._splines)[1])

    def function(
        self,
        name: Literal["value", "premium", "boundary"],
        *,
        backend: Literal["numba", "jax", "torch"] = "numba",
    ) -> Callable[..., Any]:
        """A method as a function for another library to compile or differentiate.

        With "numba" it takes scalars, inside `njit` code or outside. With "jax" or "torch" it
        broadcasts, keeps the dtype, and has derivatives of any order. A negative s gives NaN.
        The asymptotic form answers above the range without a warning.
        """
        quantity = _QUANTITIES[choice("name", name, _QUANTITIES)]
        if (name, choice("backend", backend, ("numba", "jax", "torch"))) not in self._functions:
            self._functions[name, backend] = self._adapt(quantity, backend)
        return self._functions[name, backend]

    @of_w
    @elementwise
    def inverse_boundary(self, w: ArrayLike) -> Values:
        """The s at which the boundary equals w ≥ 0."""
        w = as_array("w", w)
        if (w < 0).any():
            raise ValueError(
                f"w must be 0 or more, as the boundary is, not {w.min():g}; use abs(w)"
            )
        beyond = w > self._look_up(BOUNDARY, 0.0, _LARGEST_S)
        regular = (w > 0) & ~beyond
        s = np.where(beyond, np.inf, w)
        s[regular] = np.exp(self._log_s_of(np.log(w[regular])))
        return unwrap(self._variance(s))

    @of_state
    @elementwise
    def expected_samples(self, w: ArrayLike, s: ArrayLike) -> Values:
        """E[1/S - 1/s], for the time S at which sampling stops.

        In the discounted problem sampling may never end, so this is inf wherever it goes on.
        """
        return self._outcome(self._outcomes.expected_samples, w, self._variance(s))

    @of_state
    @elementwise
    def pcs(self, w: ArrayLike, s: ArrayLike) -> Values:
        """The probability that the final choice is right: that w's sign is the true mean's.

        In the discounted problem, sampling for ever counts as rejecting the alternative.
        """
        return self._outcome(self._outcomes.pcs, w, self._variance(s))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an HDF5 file. If that fails, any file already at `path` is left whole."""
        storage.write(path, self._grids, self.info)

    def __repr__(self) -> str:
        return f"<Table: {self.info.problem}, {self.info.method}, {self.info.accuracy}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"grids": vars(self._grids), "info": self.info}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(vars(Table(Grids(**saved["grids"]), saved["info"])))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise dataclasses.FrozenInstanceError(f"a Table is immutable: cannot set {name!r}")

    def __delattr__(self, name: str) -> NoReturn:
        raise dataclasses.FrozenInstanceError(f"a Table is immutable: cannot delete {name!r}")

    @functools.cached_property
    def _lists(self) -> Splines:
        return for_interpreter(self._splines)

    @functools.cached_property
    def _outcomes(self) -> Outcomes:
        from .outcomes import Outcomes  # SciPy's interpolation takes long to import.

        grids, problem = self._grids, TABLED[self.info.problem]
        bounds = -grids.boundary, grids.boundary
        return Outcomes(problem, grids.s, bounds, grids.position, grids.samples, grids.error)

    def _log_s_of(self, log_b: Array) -> Array:
        """Newton's method in logarithms, where the boundary is concave and nearly straight."""
        x = np.interp(log_b, np.log(self._grids.boundary), np.log(self._grids.s))
        for _ in range(_NEWTON_STEPS):
            here = np.log(self._look_up(BOUNDARY, 0.0, np.exp(x)))
            near = np.log(self._look_up(BOUNDARY, 0.0, np.exp(x + _DIFFERENCE)))
            change = (log_b - here) / np.maximum((near - here) / _DIFFERENCE, _LEAST_SLOPE)
            x = x + change
            if (np.abs(change) < _CONVERGED).all():
                break
        return x

    def _outcome(self, function: Callable[..., Array], w: ArrayLike, s: Array) -> Values:
        w, s = np.broadcast_arrays(as_array("w", w), s)
        boundary = self._look_up(BOUNDARY, 0.0, s.ravel())
        return unwrap(function(w.ravel(), s.ravel(), -boundary, boundary).reshape(w.shape))

    def _variance(self, s: ArrayLike) -> Array:
        s = variance(s)
        warn_above(s, self._s_max * (1 + 1e-9))
        return s

    @elementwise
    def _checked(self, quantity: int, w: ArrayLike, s: ArrayLike) -> Values:
        return self._look_up(quantity, as_array("w", w), self._variance(s))

    def _look_up(self, quantity: int, w: ArrayLike, s: ArrayLike) -> Values:
        if (points := arrays.paired(w, s)).size > arrays.FEW:
            return unwrap(arrays.values(quantity, w, s, self._splines))
        found = [look_up(quantity, float(x), float(y), self._lists) for x, y in points]
        return unwrap(np.reshape(found, points.shape))

    def _adapt(self, quantity: int, backend: str) -> Any:
        if backend == "numba":
            return backends.for_numba(quantity, self._splines)
        adapter = traced.JaxFunction if backend == "jax" else traced.TorchFunction
        return adapter(quantity, self._splines)


def nodes_of(table: Table) -> Array:
    """The s of each stored row."""
    return table._grids.s


def warn_above(s: Array, limit: float) -> None:
    """Warn if any s is above the range that was solved for."""
    largest = np.fmax.reduce(s, axis=None, initial=-math.inf)
    if largest > limit:
        message = f"s = {largest:g} is above the solved range, which ends at {limit:g}"
        warn(f"{message}; an asymptotic form is used", ExtrapolationWarning)
