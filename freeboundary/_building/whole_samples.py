"""The table for whole samples: one short sweep for each node, over the reference diffusion."""

import dataclasses
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._problems.standardized import OVERSHOOT, S_RANGE, WHOLE_SAMPLES
from .._solvers.bellman.short_sweeps import Walk, first_look, premium_at
from .._support.arguments import Array
from .._support.array_library import NUMPY
from .._support.threads import parallel_map
from .._table import stream_lookup, whole_lookup
from .._table.fallback_grids import LEAST_FALLBACK
from .._table.grids import TableInfo
from .._table.lookup import BOUNDARY
from .._table.shipped import stream_splines
from .._table.stream_lookup import Point
from .._table.tensor import TensorSpline, fitted
from .._table.whole_grids import WholeGrids
from .._table.whole_lookup import LEAST_N, MOST_N, MOST_RATE, MOST_T, ROOT_2PI
from .._table.whole_table import WholeSampleTable
from .tabulating import versions
from .whole_checking import findings_for

#: The factors are 0/0 at the closing and at a bound. They are read this far inside: in t, and as a
#: share of the bound or of one step.
_INSET = 1e-5
#: The logarithms fall like 1/n and 1/bound², so a problem that exceeds both this n and this bound,
#: in steps, is solved in batches of m samples, and its logarithms are divided by m.
_LARGE_N, _WIDE = 1000.0, 40.0
_DEEP_LAYERS, _DEEP_ROWS = 7, 41  # These nodes along M and s follow the deepening to 1e-6.
#: The diffusion's lower bound is read from whole samples with at least this n, and 1/rate.
_NEARLY_A_STREAM = 1000.0
_MEASURED = 128  # The error estimates are measured on this many problems.
_BISECTIONS = 60
#: The plain bound's cells cut each of the others' into this many parts, along t and along n.
_PLAIN_T_PARTS, _PLAIN_N_PARTS = 4, 2
_LEAST_RATE = 1e-40  # Every node but the first has a larger rate than this.
_NOWHERE = np.empty(0)  # These are the positions at which a node with no premium is read.


class WholeRecipe(NamedTuple):
    """The nodes of a table for whole samples, the fineness of its sweeps, and their accuracy.

    Attributes
    ----------
    closed
        The cells of the bounds along t, n and the rate, and those of the premium along the
        position. The premium has half as many along the rate.
    open
        The cells along n, the rate and the position.
    fineness, open_fineness
        Those of `short_sweeps.first_look`. An open region's bound is an index, and needs more.
    tolerances
        For the "boundary" and the "value", in units of σ/√n; and for the "index", relative.
    """

    closed: tuple[int, int, int, int]
    open: tuple[int, int, int]
    fineness: float
    open_fineness: float
    tolerances: dict[str, float]


PRESETS = {
    "fast": WholeRecipe(
        (10, 8, 14, 6), (10, 10, 7), 0.25, 0.25, {"boundary": 5e-2, "value": 2e-2, "index": 3e-2}
    ),
    "standard": WholeRecipe(
        (44, 28, 72, 15), (40, 34, 22), 0.45, 1.0, {"boundary": 1e-4, "value": 1e-4, "index": 1e-5}
    ),
}


def make_whole_table(accuracy: str, progress: Callable[[float], None]) -> WholeSampleTable:
    """Solve every node, and return the table with a record of how it was made."""
    recipe, deepening = PRESETS[accuracy], _deepening()
    deep = fitted(deepening[None])
    closed = _closed_grids(recipe, deep, progress)
    open_bounds, open_premium = _open_grids(recipe, deep)
    info = TableInfo(
        problem=WHOLE_SAMPLES,
        method="recursion",
        accuracy=accuracy,
        s_range=S_RANGE,
        settings={"fineness": recipe.fineness, "open_fineness": recipe.open_fineness},
        tolerances=recipe.tolerances,
        error_estimates={},
        versions=versions(),
    )
    grids = WholeGrids(*closed, open_bounds[1], open_premium.astype(np.float32), deepening)
    errors = dict.fromkeys(recipe.tolerances, 0.0)
    for found in findings_for(WholeSampleTable(grids, info), _MEASURED):
        name = found.name.partition(",")[0]
        errors[name] = max(errors[name], found.error)
    return WholeSampleTable(grids, dataclasses.replace(info, error_estimates=errors))


def _closed_grids(
    recipe: WholeRecipe, deep: TensorSpline, progress: Callable[[float], None]
) -> tuple[Array, Array, Array]:
    """Return the `plain_bound`, the `bounds` and the `premium` of `WholeGrids`."""
    t_cells, n_cells, rate_cells, position_cells = recipe.closed
    along_t, along_rate = _nodes(_PLAIN_T_PARTS * t_cells), _nodes(rate_cells)
    t = _inverse(lambda t: whole_lookup.t_coordinate(NUMPY, t), along_t, _INSET, MOST_T)
    prices, n = (np.exp(-t) / ROOT_2PI).tolist(), _n_at(_nodes(_PLAIN_N_PARTS * n_cells))

    def solved(price: float, n: Array, rate: Any, positions: Array) -> tuple[Array, Array]:
        return _logarithms(np.broadcast_arrays(price, n, rate), positions, recipe.fineness, deep)

    plain = np.array(parallel_map(lambda price: solved(price, n, 0.0, _NOWHERE)[0][1], prices))
    n = n[::_PLAIN_N_PARTS, None]

    def layer(index: int) -> tuple[Array, Array]:
        def coordinate(rate: Array) -> Array:
            return whole_lookup.rate_coordinate(NUMPY, rate, prices[index], n)

        rate = _inverse(coordinate, along_rate, _LEAST_RATE, MOST_RATE) * (along_rate > 0)
        bounds = np.empty((2, *rate.shape))
        bounds[..., ::2], premium = solved(prices[index], n, rate[:, ::2], _nodes(position_cells))
        bounds[..., 1::2], _ = solved(prices[index], n, rate[:, 1::2], _NOWHERE)
        progress(1 / (t_cells + 1))
        return bounds - np.exp(-rate) * plain[index, ::_PLAIN_N_PARTS, None], premium

    layers = zip(*parallel_map(layer, range(0, len(t), _PLAIN_T_PARTS)), strict=True)
    bounds, premium = (np.stack(each, axis=1).astype(np.float32) for each in layers)
    return plain, bounds, premium


def _nodes(cells: int) -> Array:
    return np.linspace(0, 1, cells + 1)


def _n_at(coordinates: Array) -> Array:
    return _inverse(lambda n: whole_lookup.n_coordinate(NUMPY, n), coordinates, LEAST_N, MOST_N)


def _open_grids(recipe: WholeRecipe, deep: TensorSpline) -> tuple[Array, Array]:
    """Return the logarithms for the bounds and the premium, by side, n, rate and position."""
    along_n, along_rate, positions = map(_nodes, recipe.open)

    def row(n: float) -> tuple[Array, Array]:
        def coordinate(rate: Array) -> Array:
            return whole_lookup.open_rate_coordinate(NUMPY, rate, n)

        rate = _inverse(coordinate, along_rate, 1 / (S_RANGE[1] * (n + 1)), MOST_RATE)
        return _logarithms(np.broadcast_arrays(0.0, n, rate), positions, recipe.open_fineness, deep)

    bounds, premium = zip(*parallel_map(row, _n_at(along_n).tolist()), strict=True)
    return np.stack(bounds, axis=1), np.stack(premium, axis=1)


def _logarithms(
    problems: Any, positions: Array, fineness: float, deep: TensorSpline
) -> tuple[Array, Array]:
    """Return the logarithms of arrays of (price, n, rate), with the side first."""
    price, n, rate = (x.ravel() for x in problems)
    upper = _reference(np.ones_like(n), price, n, rate, deep)[-1]
    batch = np.maximum(np.minimum(n / _LARGE_N, (upper / _WIDE) ** 2), 1)
    batched = price * np.sqrt(batch), n / batch, rate * batch
    shares = _inverse(lambda z: whole_lookup.position_coordinate(NUMPY, z), positions, 1e-20, 1)
    found = _of_sweeps(*batched, shares, fineness, deep) / batch[:, None]
    found = found.reshape(2, *problems[0].shape, -1)
    return found[..., 0], found[..., 1:]


def _of_sweeps(
    price: Array, n: Array, rate: Array, shares: Array, fineness: float, deep: TensorSpline
) -> Array:
    """Return the logarithms by side and problem: first the bound's, then one for each share."""
    step, keep = 1 / np.sqrt(n * (n + 1)), np.exp(-rate)
    walks = list(map(Walk, (price * keep * step).tolist(), rate.tolist()))
    looks = list(map(first_look, walks, n.tolist(), itertools.repeat(fineness)))
    found = np.empty((2, len(n), 1 + len(shares)))
    for logarithms, side, unit in (found[0], -1, step), (found[1], 1, keep * step):
        bound = np.array([look.upper if side > 0 else -look.lower for look in looks]) / unit
        if side < 0 and not price.any():
            bound = whole_lookup.open_reach(NUMPY, n, rate)
        diffusion = _reference(np.full_like(n, side), price, n, rate, deep)[-1]
        logarithms[:, 0] = np.log(bound / whole_lookup.reference_bound(NUMPY, diffusion, price))
        if not len(shares):
            continue
        y = side * np.minimum(np.outer(bound, shares), (bound - _INSET * bound.clip(0, 1))[:, None])
        premium = np.array(list(map(premium_at, walks, looks, y * unit[:, None])))

        each_price, each_n, each_rate = np.repeat([price, n, rate], len(shares), axis=1)
        point, deepening, diffusion = _reference(y.ravel(), each_price, each_n, each_rate, deep)
        both = diffusion, bound.repeat(len(shares))
        with np.errstate(all="ignore"):
            plain = whole_lookup.reference_premium(NUMPY, stream_splines(), point, both, deepening)
        logarithms[:, 1:] = np.log(premium / (keep * step)[:, None] / plain.reshape(y.shape))
    return found


def _reference(
    y: Array, price: Array, n: Array, rate: Array, deep: TensorSpline
) -> tuple[Point, Array, Array]:
    """Return the reference diffusion's point, its deepening, and its bound on the side of y."""
    point, stream = Point(y, n + 1, n + 1, price, -np.expm1(-rate)), stream_splines()
    with np.errstate(all="ignore"):
        deepening = whole_lookup.deepening_of(NUMPY, stream, deep, point)
        return (
            point,
            deepening,
            stream_lookup.from_origin(NUMPY, stream, BOUNDARY, point, deepening),
        )


def _deepening() -> Array:
    """Return ln(the diffusion's lower bound/its asymptotic form) by M and s."""

    def along_s(s: Array) -> Array:
        return whole_lookup.deep_coordinates(NUMPY, s, LEAST_FALLBACK)[1]

    def along_fallback(reciprocal: Array) -> Array:
        return whole_lookup.deep_coordinates(NUMPY, 1.0, 1 / reciprocal)[0]

    s = _inverse(along_s, np.linspace(0, 1, _DEEP_ROWS), *whole_lookup.DEEP_S)
    ends = 1 / LEAST_FALLBACK, 1 / whole_lookup.DEEPEST_FALLBACK
    fallbacks = 1 / _inverse(along_fallback, np.linspace(0, 1, _DEEP_LAYERS), *ends)

    rate = 1 / (_NEARLY_A_STREAM * np.maximum(s, 1))
    n = 1 / (rate * s)

    def layer(fallback: float) -> Array:
        walks = map(Walk, (fallback * rate**1.5).tolist(), rate.tolist())
        lower = np.array([look.lower for look in map(first_look, walks, n.tolist())])
        depth = (OVERSHOOT / np.sqrt(n * (n + 1)) - lower) / np.sqrt(rate)
        asymptote = stream_lookup.depth_of_giving_up(NUMPY, stream_splines().fallback, s, fallback)
        return np.log(depth / asymptote)

    # The asymptotic form is exact on the first layer, which so shows what whole samples still
    # differ by.
    layers = np.array(parallel_map(layer, fallbacks.tolist()))
    return layers - layers[0]


def _inverse(function: Callable[[Array], Array], wanted: Array, low: float, high: float) -> Array:
    """Return where an increasing function has the `wanted` values, by bisection in ln x."""
    below, above = (np.full_like(wanted, math.log(end)) for end in (low, high))
    for _ in range(_BISECTIONS):
        middle = (below + above) / 2
        is_low = function(np.exp(middle)) < wanted
        below, above = np.where(is_low, middle, below), np.where(is_low, above, middle)
    return np.exp((below + above) / 2)
