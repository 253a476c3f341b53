"""A look-up in the user's units for floats or for arrays, by whichever route is quickest.

One point runs in the interpreter. Arrays run in NumPy, until a compiled loop pays for its start.
"""

from typing import Any

import numpy as np

from .._support import scalar_library
from .._support.arguments import Array, Values
from .._support.array_library import NUMPY
from .._support.jit import compiled, kernels_pay
from .in_units import AllSplines, from_origin
from .stream_lookup import Point

#: A chunk's cells take up to 384 numbers a point, and still stay in the processor's cache. With
#: fewer points, most of the time would be spent in Python.
_CHUNK = 4096
_FEW = 8  # So few points are quicker one by one.
_SAVED_ON_A_POINT = 1e-6  # A kernel saves about this many seconds over NumPy.


def looked_up(splines: AllSplines, quantity: int, point: Point) -> Values:
    """Return `in_units.from_origin` at a point of floats, or of flat arrays and floats."""
    if all(isinstance(x, float) for x in point):
        return from_origin(scalar_library, splines, quantity, Point(*map(float, point)))
    columns = np.broadcast_arrays(*point)
    found = np.empty(len(columns[0]))
    to_compile = len(found) > _FEW and kernels_pay(len(found) * _SAVED_ON_A_POINT)
    for first in range(0, len(found), _CHUNK):
        some = slice(first, first + _CHUNK)
        chunk = np.array([column[some] for column in columns], float)
        if to_compile:
            compiled(_each_point, variant=splines.whole is None)(
                splines, quantity, chunk, found[some]
            )
        elif len(found) <= _FEW:
            found[some] = [looked_up(splines, quantity, Point(*row)) for row in chunk.T.tolist()]
        else:
            with np.errstate(all="ignore"):  # Each case is also computed where it is not wanted.
                found[some] = from_origin(NUMPY, splines, quantity, Point(*chunk))
    return found


def _each_point(splines: AllSplines, quantity: int, rows: Any, out: Array) -> None:
    for i in range(len(out)):
        point = Point(rows[0, i], rows[1, i], rows[2, i], rows[3, i], rows[4, i])
        out[i] = from_origin(scalar_library, splines, quantity, point)
