"""Look-ups and their derivatives for NumPy arrays of any length, a chunk at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import scalar_library
from .._support.arguments import Array
from .._support.array_library import NUMPY
from .._support.jit import compiled, kernels_pay
from . import kernels
from .lookup import PREMIUM, VALUE, look_up
from .splines import Splines

#: Up to SHORT values, or FEW slopes, take no longer one by one in the interpreter than an array's
#: look-up takes to begin.
SHORT, FEW = 48, 8
#: What a kernel saves, in seconds: on each value that NumPy would find, and on each value or pair
#: of slopes that the interpreter would.
_SAVED_ON_NUMPY, _SAVED_ON_A_VALUE, _SAVED_ON_SLOPES = 2.5e-7, 2e-6, 3e-5
_CHUNK = 16_000  # A chunk has this many points. With fewer, a tenth of the time is spent in Python.
_STEP = 1e-5  # Differences above the range take this step, relative to √s in w and to s in s.
_S_LIMITS = 1e-150, 1e300  # s is kept within these limits, which leave room for such a step.
_ONE_SIDED = np.array([-1.5, 2, -0.5])  # These weights give a second-order slope from three points.


def values(quantity: int, w: ArrayLike, s: ArrayLike, splines: Splines) -> Array:
    """Return the boundary, premium or value, broadcast."""
    result = np.empty(paired(w, s).shape)
    to_compile = kernels_pay(result.size * _SAVED_ON_NUMPY)
    with np.errstate(all="ignore"):
        for x, y, out in _chunks(w, s, result):
            usual, odd = _sort_out(x, y, splines) if to_compile else (None, slice(None))
            if usual is not None:
                out[usual] = kernels.values(quantity, x[usual], y[usual], splines)
            if odd is not None:
                out[odd] = look_up(NUMPY, splines, quantity, x[odd], y[odd])
    return result


def few_values(
    quantity: int, w: ArrayLike, s: ArrayLike, splines: Splines, lists: Splines
) -> Array:
    """Return `values`, found one point at a time from the splines `for_interpreter`, `lists`.

    The compiled loop rounds as the interpreter does, so the answer does not depend on which runs.
    """
    states = np.empty((2, *paired(w, s).shape))
    states[0], states[1] = w, s
    flat = states.reshape(2, -1)
    if flat.shape[1] > FEW and kernels_pay(flat.shape[1] * _SAVED_ON_A_VALUE):
        compiled(_each_value, fused=False)(quantity, flat, splines)
    else:
        flat[0] = [look_up(scalar_library, lists, quantity, x, y) for x, y in flat.T.tolist()]
    return states[0]


def _each_value(quantity: int, states: Array, splines: Splines) -> None:
    """Overwrite each w, in the first row of `states`, with the quantity at its (w, s)."""
    for i in range(states.shape[1]):
        states[0, i] = look_up(scalar_library, splines, quantity, states[0, i], states[1, i])


def derivatives(quantity: int, w: ArrayLike, s: ArrayLike, splines: Splines) -> list[Array]:
    """Return the slopes of `values` in w and in s. At w = 0 they are from above."""
    points = paired(w, s)
    results: list[Array] = [np.empty(points.shape), np.empty(points.shape)]
    to_compile = points.size > FEW and kernels_pay(points.size * _SAVED_ON_SLOPES)
    with np.errstate(all="ignore"):
        for x, y, in_w, in_s in _chunks(w, s, *results):
            usual, odd = _sort_out(x, y, splines)
            in_w[usual], in_s[usual] = kernels.derivatives(
                quantity, x[usual], y[usual], splines, to_compile
            )
            if odd is not None:
                in_w[odd], in_s[odd] = _differences(quantity, x[odd], y[odd], splines)
    return results


def _sort_out(w: Array, s: Array, splines: Splines) -> tuple[Any, Any]:
    """Return (usual, odd): indices of the points that the kernels take, and of the others.

    `odd` is None if there are no others.
    """
    usual = np.isfinite(w) & (s <= splines.s_max)
    return (slice(None), None) if usual.all() else (usual, ~usual)


def _differences(quantity: int, w: Array, s: Array, splines: Splines) -> tuple[Array, Array]:
    """Return the slopes of the asymptotic form, from one side of w = 0 and of the range's end."""
    smooth, s = PREMIUM if quantity == VALUE else quantity, np.clip(s, *_S_LIMITS)
    steps, outwards = _STEP * np.arange(3)[:, None], np.where(w < 0, -1, 1) * np.sqrt(s)
    in_w = _ONE_SIDED @ values(smooth, w + steps * outwards, s, splines) / (_STEP * outwards)
    in_s = _ONE_SIDED @ values(smooth, w, s * (1 + steps), splines) / (_STEP * s)
    return in_w + (w >= 0) if quantity == VALUE else in_w, in_s


def paired(w: ArrayLike, s: ArrayLike) -> np.broadcast:
    """Return the points, as NumPy broadcasts them."""
    try:
        return np.broadcast(w, s)
    except ValueError:
        shapes = f"{np.shape(w)} and {np.shape(s)}"
        raise ValueError(f"w and s must broadcast together, but have shapes {shapes}") from None


def _chunks(w: ArrayLike, s: ArrayLike, *results: Array) -> Iterator[Any]:
    """Yield matching contiguous pieces of w, s and the results."""
    operands: Any = [w, s, *results]
    flags: Any = [["readonly", "contig", "aligned"]] * 2 + [["writeonly", "contig"]] * len(results)
    loop: Any = ["external_loop", "buffered", "zerosize_ok"]
    with np.nditer(operands, loop, flags, ["f8"] * len(flags), buffersize=_CHUNK) as chunks:
        yield from chunks
