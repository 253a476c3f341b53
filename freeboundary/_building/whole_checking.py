"""Certifying the table for whole samples, between its nodes, against Bellman's recursion."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from .._problems.standardized import S_RANGE
from .._solvers.bellman.short_sweeps import Walk, first_look, premium_at
from .._support.arguments import Array
from .._support.threads import parallel_map
from .._table.dispatch import looked_up
from .._table.in_units import AllSplines
from .._table.lookup import LOWER, PREMIUM, UPPER
from .._table.shipped import stream_splines
from .._table.stream_lookup import Point
from .._table.whole_lookup import MOST_RATE, MOST_T, ROOT_2PI
from .._table.whole_table import WholeSampleTable
from .findings import Finding, worst

_PROBLEMS = 1024
#: A long sweep takes every sample singly, and is tried where that needs at most this many.
_MOST_SAMPLES = 5000
_FINENESS = 2.0  # The other problems get a short sweep, which is then good to about 3e-6.
_LOG_N = math.log(1e-9), math.log(1e4)
_SHARES = np.array([0.0, 0.07, 0.3, 0.62, 0.93])  # The premium is read this far towards a bound.


class _Swept(NamedTuple):
    """What sweeps give, with a column for each problem. `premium` is at the points `x`."""

    is_long: np.ndarray
    lower: Array
    upper: Array
    x: Array
    premium: Array


def findings_for(table: WholeSampleTable, count: int = _PROBLEMS) -> Iterator[Finding]:
    """Yield the worst errors on `count` problems, with σ = 1. A finding's s is 1/n.

    Long sweeps come first. They take every sample singly, and so owe nothing to the diffusion.
    """
    splines, limits = AllSplines(stream_splines(), table._splines), table.info.tolerances
    loss, rate, n = _problems(count)
    swept = _swept(loss, rate, n)

    def error(quantity: int, at: Array, true: Array) -> Array:
        return np.abs(looked_up(splines, quantity, Point(at, n, 1.0, loss, rate)) - true)

    of_upper = error(UPPER, swept.upper, swept.upper)
    of_lower = np.where(loss > 0, error(LOWER, swept.lower, swept.lower), 0)
    of_value = np.array([error(PREMIUM, *row) for row in zip(swept.x, swept.premium, strict=True)])
    bounds = np.array([swept.lower, swept.upper])
    errors = {
        "boundary": (np.array([of_lower, of_upper]) * np.sqrt(n), bounds),
        "value": (of_value * np.sqrt(n) / np.where(loss * rate > 0, 3, 1), swept.x),
        "index": (np.where(loss > 0, 0, of_upper / swept.upper), swept.upper),
    }
    for kind, some in ("long", swept.is_long), ("short", ~swept.is_long):
        for name, (found, w) in errors.items():
            yield worst(f"{name}, by {kind} sweeps", found * some, limits[name], w, 1 / n)


def _swept(loss: Array, rate: Array, n: Array) -> _Swept:
    """Solve each problem by a long sweep if that is affordable, and otherwise by a short one."""
    walks = list(map(Walk, loss.tolist(), rate.tolist()))
    samples = np.array([walk.end(at) - at for walk, at in zip(walks, n, strict=True)])
    is_long = samples < _MOST_SAMPLES

    def solved(i: int) -> Array:
        look = first_look(walks[i], float(n[i]), math.inf if is_long[i] else _FINENESS)
        x = np.outer([look.lower if loss[i] else -3 / math.sqrt(n[i]), look.upper], _SHARES).ravel()
        return np.concatenate([[look.lower, look.upper], x, premium_at(walks[i], look, x)])

    lower, upper, *rest = np.transpose(parallel_map(solved, range(len(n))))
    return _Swept(is_long, lower, upper, *np.split(np.array(rest), 2))


def _problems(count: int) -> tuple[Array, Array, Array]:
    """Return the loss, the rate and n of problems that fill the table's range evenly.

    A quarter have no discounting, and a quarter no loss. Small t, n near 1 and rates near 0.1 get
    more than their share, as they have the kinks.
    """
    kind, along_t, along_n, along_rate = qmc.Halton(4, scramble=False).random(count + 1)[1:].T
    ends = np.arcsinh(_LOG_N)
    n = np.exp(np.sinh(ends[0] + (ends[1] - ends[0]) * along_n))
    rate = MOST_RATE * (MOST_RATE * S_RANGE[1]) ** -(along_rate**1.5) * (kind >= 0.25)
    loss = np.exp(-MOST_T * along_t**3 - rate) / ROOT_2PI / np.sqrt(n * (n + 1))
    return loss * (kind < 0.75), rate, n
