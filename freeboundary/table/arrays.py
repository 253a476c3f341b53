"""Look-ups for whole arrays: interpreted while they are few, and then compiled."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array
from .._jit import compiled
from .lookup import CHUNK, PREMIUM, VALUE, WORK_ROWS, differentiate_many, look_up, look_up_many
from .splines import Splines, for_interpreter

# Starting Numba costs about as much as this many interpreted look-ups, so it waits until then.
_WORTH_COMPILING = 200_000
_points_so_far = 0
_STEP = 1e-5  # Of differences above the range, relative to √s in w and to s.


def values(quantity: int, w: ArrayLike, s: ArrayLike, splines: Splines) -> Array:
    """`look_up`, broadcast."""
    (result,), chunks, to_compile = _chunks(w, s, 1)
    work, views = np.empty((WORK_ROWS, min(CHUNK, result.size))), for_interpreter(splines)
    for w_chunk, s_chunk, out in chunks:
        if to_compile:
            _take_logs(s_chunk, work, splines)
            compiled(look_up_many)(quantity, w_chunk, s_chunk, out, work, splines)
        else:
            points = zip(w_chunk.tolist(), s_chunk.tolist(), strict=True)
            out[:] = [look_up(quantity, x, y, views) for x, y in points]
    return result


def derivatives(quantity: int, w: ArrayLike, s: ArrayLike, splines: Splines) -> list[Array]:
    """The slopes of `values` in w and in s."""
    results, chunks, to_compile = _chunks(w, s, 2)
    work = np.empty((WORK_ROWS, min(CHUNK, results[0].size)))
    for x, y, in_w, in_s in chunks:
        _take_logs(y, work, splines)
        if to_compile:
            compiled(differentiate_many)(quantity, x, y, in_w, in_s, work, splines)
        else:
            lists: list[Any] = [x.tolist(), y.tolist(), in_w, in_s, work.tolist()]
            with np.errstate(all="ignore"):
                differentiate_many(quantity, *lists, for_interpreter(splines))  # type: ignore[call-arg]
        if not (y.max() <= splines[2] and (lowest := x.min()) == lowest):
            odd = ~(y <= splines[2]) | np.isnan(x)
            in_w[odd], in_s[odd] = _above_range(quantity, x[odd], y[odd], splines)
    return results


def _take_logs(s: Array, work: Array, splines: Splines) -> None:
    logs = np.maximum(s, splines[1], out=work[1, : len(s)])
    np.log(logs, out=logs)
    logs -= math.log(splines[1])
    np.maximum(logs, 0.0, out=logs)


def _above_range(quantity: int, w: Array, s: Array, splines: Splines) -> tuple[Array, Array]:
    """Differences of the asymptotic form, on one side of w = 0 and of the range's end."""
    smooth, at = PREMIUM if quantity == VALUE else quantity, np.minimum(s, 1e300)
    steps, side = _STEP * np.arange(3)[:, None], np.where(w < 0, -1, 1) * np.sqrt(at)
    one_sided = np.array([-1.5, 2, -0.5]) / _STEP
    in_w = one_sided @ values(smooth, w + steps * side, at, splines) / side
    in_s = one_sided @ values(smooth, w, at * (1 + steps), splines) / at
    return in_w + (w >= 0) * (quantity == VALUE), in_s


def _chunks(w: ArrayLike, s: ArrayLike, outputs: int) -> tuple[list[Array], Iterator[Any], bool]:
    """Empty results, contiguous pieces of the arguments and results, and whether to compile."""
    global _points_so_far
    try:
        shape = np.broadcast(w, s).shape
    except ValueError:
        shapes = f"{np.shape(w)} and {np.shape(s)}"
        raise ValueError(f"w and s must broadcast together, but have shapes {shapes}") from None
    results: list[Any] = [np.empty(shape) for _ in range(outputs)]
    _points_so_far += results[0].size * outputs
    flags: Any = [["readonly", "contig", "aligned"]] * 2 + [["writeonly", "contig"]] * outputs

    def pieces() -> Iterator[Any]:
        operands: Any = [w, s, *results]
        loop: Any = ["external_loop", "buffered", "zerosize_ok"]
        with np.nditer(operands, loop, flags, ["f8"] * len(flags), buffersize=CHUNK) as chunks:
            yield from chunks

    return results, pieces(), _points_so_far >= _WORTH_COMPILING
