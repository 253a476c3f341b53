"""The solution of a tabled problem, as functions of (w, s)."""

import dataclasses
import functools
import math
import os
import warnings
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, Values, as_array, unwrap, variance
from .._jit import compiled
from ..errors import ExtrapolationWarning
from ..problems.grids import Grids, Info
from ..problems.standardized import TABLED
from . import storage
from .lookup import (
    BOUNDARY,
    PREMIUM,
    VALUE,
    Splines,
    build_splines,
    for_interpreter,
    look_up,
    look_up_many,
)
from .outcomes import Outcomes

_SCALARS = (float, int)
_CHUNK = 1 << 11  # Points handled at a time, which bounds the temporaries.
# Starting Numba costs about as much as this many interpreted look-ups, so it waits until then.
_WORTH_COMPILING = 200_000
_points_so_far = 0
_OPERAND_FLAGS: Any = [["readonly", "contig", "aligned"]] * 2 + [
    ["writeonly", "allocate", "contig"]
]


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

    info: Info
    _grids: Grids
    _splines: Splines
    _views: Splines
    _s_max: float

    def __init__(self, grids: Grids, info: Info) -> None:
        splines = build_splines(TABLED[info.problem], grids)
        for name, value in [
            ("info", info),
            ("_grids", grids),
            ("_splines", splines),
            ("_views", for_interpreter(splines)),
            ("_s_max", splines[2]),
        ]:
            object.__setattr__(self, name, value)

    def boundary(self, s: ArrayLike) -> Values:
        """b(s) or b1(s). Sampling goes on while |w| < b(s), or while w < b1(s)."""
        if isinstance(s, _SCALARS) and 0 <= s <= self._s_max:
            return look_up(BOUNDARY, 0.0, float(s), self._views)
        return self._look_up(BOUNDARY, 0.0, self._variance(s))

    def value(self, w: ArrayLike, s: ArrayLike) -> Values:
        """The expected reward under optimal stopping: B̃(w, s) or B1(w, s)."""
        if isinstance(w, _SCALARS) and isinstance(s, _SCALARS) and 0.0 <= s <= self._s_max:
            return look_up(VALUE, float(w), float(s), self._views)
        return self._look_up(VALUE, as_array("w", w), self._variance(s))

    def premium(self, w: ArrayLike, s: ArrayLike) -> Values:
        """The value less max(w, 0), without cancellation. It is exactly 0 where one stops."""
        if isinstance(w, _SCALARS) and isinstance(s, _SCALARS) and 0.0 <= s <= self._s_max:
            return look_up(PREMIUM, float(w), float(s), self._views)
        return self._look_up(PREMIUM, as_array("w", w), self._variance(s))

    def inverse_boundary(self, w: ArrayLike) -> Values:
        """The s at which the boundary equals w ≥ 0."""
        w = as_array("w", w)
        if (w < 0).any():
            raise ValueError(
                f"w must be 0 or more, as the boundary is, not {w.min():g}; use abs(w)"
            )
        beyond = w > self._look_up(BOUNDARY, 0.0, 1e307)
        regular = (w > 0) & ~beyond
        target, grids = np.log(w[regular]), self._grids
        x = np.interp(target, np.log(grids.boundary), np.log(grids.s))
        # Newton's method in logarithms, where the boundary is concave and nearly straight.
        for _ in range(50):
            here, near = (np.log(self._look_up(BOUNDARY, 0.0, np.exp(x + h))) for h in (0, 1e-4))
            change = 1e-4 * (target - here) / np.maximum(near - here, 4e-5)
            x = x + change
            if (np.abs(change) < 1e-12).all():
                break
        s = np.where(beyond, np.inf, w)
        s[regular] = np.exp(x)
        return unwrap(self._variance(s))

    def expected_samples(self, w: ArrayLike, s: ArrayLike) -> Values:
        """E[1/S - 1/s], for the time S at which sampling stops.

        In the discounted problem sampling may never end, so this is inf wherever it goes on.
        """
        return self._outcome(self._outcomes.expected_samples, w, self._variance(s))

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

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (self._grids, self.info)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise dataclasses.FrozenInstanceError(f"a Table is immutable: cannot set {name!r}")

    def __delattr__(self, name: str) -> NoReturn:
        raise dataclasses.FrozenInstanceError(f"a Table is immutable: cannot delete {name!r}")

    @functools.cached_property
    def _outcomes(self) -> Outcomes:
        grids, problem = self._grids, TABLED[self.info.problem]
        bounds = -grids.boundary, grids.boundary
        return Outcomes(problem, grids.s, bounds, grids.position, grids.samples, grids.error)

    def _outcome(self, function: Callable[..., Array], w: ArrayLike, s: Array) -> Values:
        w, s = np.broadcast_arrays(as_array("w", w), s)
        boundary = self._look_up(BOUNDARY, 0.0, s.ravel())
        return unwrap(function(w.ravel(), s.ravel(), -boundary, boundary).reshape(w.shape))

    def _variance(self, s: ArrayLike) -> Array:
        s = variance(s)
        warn_above(s, self._s_max * (1 + 1e-9), stacklevel=4)
        return s

    def _look_up(self, quantity: int, w: ArrayLike, s: ArrayLike) -> Values:
        global _points_so_far
        try:
            size = np.broadcast(w, s).size
        except ValueError:
            shapes = f"{np.shape(w)} and {np.shape(s)}"
            raise ValueError(f"w and s must broadcast together, but have shapes {shapes}") from None
        _points_so_far += size
        operands: Any = [w, s, None]
        with np.nditer(
            operands,
            flags=["external_loop", "buffered", "zerosize_ok"],
            op_flags=_OPERAND_FLAGS,
            op_dtypes=[np.float64] * 3,
            buffersize=_CHUNK,
        ) as chunks:
            for w_chunk, s_chunk, out in chunks:
                if _points_so_far >= _WORTH_COMPILING:
                    compiled(look_up_many)(quantity, w_chunk, s_chunk, out, self._splines)
                else:
                    points = zip(w_chunk.tolist(), s_chunk.tolist(), strict=True)
                    out[:] = [look_up(quantity, x, y, self._views) for x, y in points]
            return unwrap(chunks.operands[2])


def warn_above(s: Array, limit: float, stacklevel: int) -> None:
    """Warn if any s is above the range that was solved for."""
    largest = np.fmax.reduce(s, axis=None, initial=-math.inf)
    if largest > limit:
        message = f"s = {largest:g} is above the solved range, which ends at {limit:g}"
        warnings.warn(f"{message}; an asymptotic form is used", ExtrapolationWarning, stacklevel)
