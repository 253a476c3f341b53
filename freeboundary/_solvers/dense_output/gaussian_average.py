"""The solution at a look, and its Gaussian average, which gives that at any earlier time.

What follows from going on is itself a Gaussian average, so it is analytic, and a few nodes per
standard deviation carry it. The value is that function within the regions and the reward outside.
To average the value, it is turned into masses at the nodes. Within a region these are the trapezoid
rule's, which is spectrally accurate, with end weights from a 12-point polynomial. Outside, the
reward is summed by Gauss's rule, and shared out among the nodes by the same polynomial.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre, polynomial

from ..._support.arguments import Array
from ..._support.interpolation import horner, interpolate_evenly
from ..._support.jit import compiled, jitable
from ..._support.piecewise import Piecewise, panel_of, value_on_panel

CUT = 8.0  # Standard deviations at which the Gaussian is cut off.
HALF = 6  # Half the points in a polynomial.
MOST_NODES = 4_000_000
_BISECTIONS = 44  # These place an edge within 1e-13 of a cell.
#: Going on and stopping tie if they differ by under _TIE_OF_SIZE·|reward| + _TIE_OF_CHANGE·(the
#: change over a cell). That is what rounding and the end weights leave.
_TIE_OF_SIZE, _TIE_OF_CHANGE = 3e-12, 1e-9

_OFFSETS = np.arange(1 - HALF, HALF + 1)
#: Lagrange's basis for the cell from node 0 to node 1, in rising powers.
_BASIS = np.array([polynomial.polyfromroots(_OFFSETS[j != _OFFSETS]) for j in _OFFSETS])
_BASIS /= np.diag(polynomial.polyval(_OFFSETS, _BASIS.T))[:, None]
#: Each of those nodes' weight in an integral from -∞ to a point of that cell.
_END_WEIGHTS = polynomial.polyint(_BASIS, axis=1)
_END_WEIGHTS[:, 0] = 1 - np.cumsum(_END_WEIGHTS.sum(axis=1))
_GAUSS_POINTS, _GAUSS_WEIGHTS = (np.array(legendre.leggauss(7)) + np.array([[1], [0]])) / 2
_BASIS_AT_GAUSS = polynomial.polyval(_GAUSS_POINTS, _BASIS.T).T.copy()


class EvenGrid(NamedTuple):
    """Smooth fields, in rows, at w = `origin` + `dw`·(0, 1, ...). The ends are spare."""

    origin: float
    dw: float
    fields: Array
    error: float = 0.0  # This is the first field's error, from whatever made it.

    @property
    def w(self) -> Array:
        """The nodes."""
        return self.origin + self.dw * np.arange(self.fields.shape[1])

    @property
    def ends(self) -> tuple[float, float]:
        """The lowest and the highest w at which the fields can be interpolated."""
        return self.origin + HALF * self.dw, self.origin + (
            self.fields.shape[1] - 1 - HALF
        ) * self.dw

    def covers(self, w: Array) -> np.ndarray:
        """Return whether each w lies between the `ends`."""
        low, high = self.ends
        return (low <= w) & (w <= high)

    def at(self, w: Array) -> Array:
        """Return the fields at any w. They are 0 beyond the `ends`."""
        out = np.zeros((len(self.fields), len(w)))
        compiled(_interpolate_all)(self.fields, (w - self.origin) / self.dw, out)
        return out


class Look(NamedTuple):
    """A look: the fields if one goes on, the edges of where one does, and those if one stops."""

    onward: EvenGrid
    edges: Array
    stop: Piecewise

    @classmethod
    def last(cls, stop: Piecewise) -> "Look":
        """Return a look at which every path stops."""
        return cls(EvenGrid(0.0, 1.0, np.zeros((len(stop.terms), 0))), np.empty(0), stop)


def average(
    look: Look,
    window: tuple[float, float],
    deviation: float,
    nodes: float,
    shift: float = 0.0,
    fills: bool = True,
) -> EvenGrid:
    """Return the expected fields at a look, after a move of shift + deviation·Z from each w.

    Its spacing has deviation/(2·nodes) < dw ≤ deviation/nodes. Where a region goes on
    beyond its grid, the fields are those of stopping if it `fills`, and otherwise 0.
    """
    low, high = window[0] + shift, window[1] + shift
    source, edges = _fine_enough(
        look, deviation / nodes, low - 2 * CUT * deviation, high + 2 * CUT * deviation
    )
    stride = 1 << max(0, math.floor(math.log2(deviation / (nodes * source.dw))))
    dw, taps = source.dw * stride, 2 * math.ceil(CUT * deviation / source.dw / 2)
    first = math.floor((low - source.origin) / dw) - HALF
    last = math.ceil((high - source.origin) / dw) + HALF
    size, start = (last - first) * stride + 2 * taps + 1, first * stride - taps
    _require_room(size)
    mass = np.zeros((len(source.fields), size + 2 * HALF))
    out = np.empty((len(mass), last - first + 1))
    compiled(_average, allocates=True)(
        source.fields, source.origin, source.dw, start, edges, look.stop.breaks, look.stop.terms,
        fills, deviation / source.dw, taps, stride, mass, out,
    )  # fmt: skip
    return EvenGrid(source.origin + first * dw - shift, dw, out)


def find_edges(onward: EvenGrid, stop: Piecewise, points: Array, negligible: float) -> Array:
    """Return the edges of the regions in which going on is better, by the first field.

    Every region must hold one of the increasing `points`, as must every gap between two. A tie
    belongs to a region beside it. One that reaches the first or the last point has no edge there.
    """
    edges = np.empty(len(points) + 2)
    count = compiled(_find_edges)(
        onward.fields, onward.origin, onward.dw, stop.breaks, stop.terms, points, negligible, edges
    )
    return edges[:count].copy()


def _fine_enough(look: Look, coarsest: float, low: float, high: float) -> tuple[EvenGrid, Array]:
    """Return (grid, edges) of a look, refined from `low` to `high` if its nodes are too coarse."""
    grid = look.onward
    if not len(look.edges):
        return EvenGrid(0.0, coarsest, grid.fields[:, :0].copy()), look.edges
    if grid.dw <= coarsest * (1 + _TIE_OF_CHANGE):
        return grid, look.edges
    first, last = grid.ends
    low, high = max(low, first), min(high, last)
    size = max(math.floor((high - low) / coarsest), -1) + 1
    _require_room(size)
    return EvenGrid(low, coarsest, grid.at(low + coarsest * np.arange(size))), look.edges


def _require_room(nodes: int) -> None:
    if nodes > MOST_NODES:
        raise ValueError(
            "two looks are so close together, beside the others or the range, that they would need"
            f" {nodes:,} nodes; leave one of them out"
        )


def _average(
    onward: Array,
    origin: float,
    dw: float,
    start: int,
    edges: Array,
    breaks: Array,
    terms: Array,
    fills: bool,
    deviation: float,
    taps: int,
    stride: int,
    mass: Array,
    out: Array,
) -> None:
    """Fill `out` with the Gaussian averages of a look's fields.

    Places and the deviation are in nodes. `mass` begins `HALF` before the node `start`.
    """
    weights = np.exp(-0.5 * (np.arange(-taps, taps + 1) / deviation) ** 2)
    weights /= weights.sum()
    first = start - HALF
    begin, end = start - 1.0, start + mass.shape[1] - 2.0 * HALF
    covered = HALF - 1.0, onward.shape[1] - 1.0 - HALF
    for f in range(len(mass)):
        stopped_from = begin
        for e in range(0, len(edges) + 1, 2):
            lower = upper = end
            if e < len(edges):
                lower = min(max((edges[e] - origin) / dw, begin), end)
                upper = min(max((edges[e + 1] - origin) / dw, begin), end)
            low, high = max(lower, covered[0]), min(upper, covered[1])
            if low < high:
                _add_trapezoid(onward[f], low, high, mass[f], first)
            if fills:
                lower, upper = (low, high) if low < high else (upper, upper)
            _add_gauss(breaks, terms[f], origin, dw, stopped_from, lower, mass[f], first)
            stopped_from = upper
        _convolve(mass[f, HALF:], weights, stride, out[f])


@jitable
def _add_trapezoid(values: Array, low: float, high: float, mass: Array, first: int) -> None:
    """Add the masses of `values` from `low` to `high`. `mass` begins at node `first`."""
    lowest, highest = math.floor(low), math.floor(high)
    for i in range(max(lowest + 1 - HALF, first), min(highest + HALF + 1, first + len(mass))):
        share = 1.0 if lowest + HALF < i <= highest - HALF else _share(high, i) - _share(low, i)
        mass[i - first] += share * values[i]


@jitable
def _share(end: float, node: int) -> float:
    """Return the weight of a node in an integral from -∞ to `end`."""
    cell = math.floor(end)
    j = node - cell + HALF - 1
    if not 0 <= j < 2 * HALF:
        return 1.0 if j < 0 else 0.0
    return horner(_END_WEIGHTS[j], end - cell)


@jitable
def _add_gauss(
    breaks: Array,
    terms: Array,
    origin: float,
    dw: float,
    low: float,
    high: float,
    mass: Array,
    first: int,
) -> None:
    """Add the masses of a piecewise field from `low` to `high`, one cell at a time."""
    panel = panel_of(breaks, origin + low * dw)
    while low < high:
        cell = math.floor(low)
        panel_end = (breaks[panel + 1] - origin) / dw if panel + 2 < len(breaks) else math.inf
        is_zero = _is_zero(terms[panel])
        end = min(high if is_zero else cell + 1.0, high, panel_end)
        if end > low and not is_zero:
            near = mass[cell + 1 - HALF - first :]
            _add_cell(breaks, terms, panel, origin + cell * dw, dw, low - cell, end - cell, near)
        if end == panel_end:
            panel += 1
        low = max(low, end)


@jitable
def _is_zero(terms: Array) -> bool:
    degree = 0
    while degree < len(terms) and terms[degree] == 0.0:
        degree += 1
    return degree == len(terms)


@jitable
def _add_cell(
    breaks: Array,
    terms: Array,
    panel: int,
    corner: float,
    dw: float,
    low: float,
    high: float,
    near: Array,
) -> None:
    """Add the masses of the cell from w = `corner` on, between two fractions of its width."""
    for k in range(len(_GAUSS_POINTS)):
        x = low + (high - low) * _GAUSS_POINTS[k]
        value = value_on_panel(breaks, terms, panel, corner + x * dw)
        value *= (high - low) * _GAUSS_WEIGHTS[k]
        if high - low == 1.0:
            for j in range(2 * HALF):
                near[j] += value * _BASIS_AT_GAUSS[k, j]
        else:
            for j in range(2 * HALF):
                near[j] += value * horner(_BASIS[j], x)


@jitable
def _convolve(mass: Array, weights: Array, stride: int, out: Array) -> None:
    taps = len(weights) // 2
    for i in range(len(out)):
        out[i] = weights[taps] * mass[taps + i * stride]
    for k in range(0, taps, 2):  # Two pairs of mirrored taps at a time, to save on stores.
        a, b, c, d = mass[k:], mass[2 * taps - k :], mass[k + 1 :], mass[2 * taps - k - 1 :]
        outer, nearer = weights[k], weights[k + 1]
        if stride == 1:  # This loop vectorizes.
            for i in range(len(out)):
                out[i] += outer * (a[i] + b[i]) + nearer * (c[i] + d[i])
        else:
            for i in range(0, len(out) * stride, stride):
                out[i // stride] += outer * (a[i] + b[i]) + nearer * (c[i] + d[i])


def _interpolate_all(fields: Array, places: Array, out: Array) -> None:
    for f in range(len(fields)):
        for i in range(len(places)):
            if HALF - 1 <= places[i] <= fields.shape[1] - HALF:
                out[f, i] = interpolate_evenly(fields[f], places[i], 2 * HALF)


@jitable
def _advantage(
    onward: Array, origin: float, dw: float, breaks: Array, terms: Array, w: float
) -> tuple[float, float]:
    """Return (the advantage of going on over stopping at w, the reward there)."""
    reward = value_on_panel(breaks, terms, panel_of(breaks, w), w)
    return interpolate_evenly(onward, (w - origin) / dw, 2 * HALF) - reward, reward


def _find_edges(
    fields: Array,
    origin: float,
    dw: float,
    breaks: Array,
    all_terms: Array,
    points: Array,
    negligible: float,
    edges: Array,
) -> int:
    onward, terms, count = fields[0], all_terms[0], 0
    last_sign, last_w = 0, -math.inf  # These belong to the last point that was no tie.
    for w in points:
        advantage, reward = _advantage(onward, origin, dw, breaks, terms, w)
        cell = min(max(math.floor((w - origin) / dw), 0), len(onward) - 2)
        change = abs(onward[cell + 1] - onward[cell])
        if abs(advantage) <= negligible + _TIE_OF_SIZE * abs(reward) + _TIE_OF_CHANGE * change:
            continue
        sign = 1 if advantage > 0 else -1
        if sign != last_sign and (sign > 0 or last_sign > 0):
            low, high = last_w, w
            for _ in range(_BISECTIONS if last_sign else 0):
                middle = (low + high) / 2
                goes_on = _advantage(onward, origin, dw, breaks, terms, middle)[0] > 0
                low, high = (low, middle) if goes_on == (sign > 0) else (middle, high)
            edges[count] = (low + high) / 2
            count += 1
        last_sign, last_w = sign, w
    if last_sign > 0:
        edges[count] = math.inf
        count += 1
    return count
