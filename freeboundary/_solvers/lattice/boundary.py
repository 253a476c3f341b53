"""The boundary between nodes: Chernoff and Petkau's (1986) fit, to a higher order, and fed back.

With smooth pasting the premium is f·x² + O(x³) at a distance x from the boundary, so its square
root g is smooth and has a simple zero there. Chernoff and Petkau's correction, as
`_chernoff_petkau` has it, fits a parabola to the last two premiums. The fed-back correction takes g
for the polynomial through the last `POINTS` nodes that are over one dw inside.

Clamping the premium at 0 leaves an error of O(dw²) at the nodes beyond those. Setting them to g²
instead removes it. Where g is not smooth, or its slope is not √f, the clamped values stand.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._support.arguments import Array
from ..._support.jit import jitable

#: The fit goes through this many nodes. With fewer, its own error would show beside the step's, and
#: more amplify rounding.
POINTS = 8
_ROUGHEST = 0.03  # The highest difference of g that passes for smooth, relative to its slope.
_SLOPE_FACTOR = 2.0  # The squared slope must be within this factor of f.
_BARELY = 1e-9  # Until a boundary is fitted, it is taken to lie this far beyond its node.
_STEEP = 3.0  # Within one node of a boundary, the premium grows fourfold to the next node.
# The search starts midway between the outermost node (-1) and the first stopped one (-2).
_FIRST_GUESS = -1.5
_FARTHEST = 1.1  # A root further than this from the guess is not trusted.
_NEWTON_STEPS = 5  # g is nearly straight, so these reach rounding.

#: This matrix takes g at 0, 1, 2, ... nodes inside the last marched one to its polynomial's
#: coefficients.
_TO_POWERS = np.linalg.inv(np.vander(np.arange(POINTS), increasing=True))
#: These weights take the same g to its values one and two nodes outside, and to its highest
#: difference.
_ONE_OUT = tuple((-1.0) ** j * math.comb(POINTS, j + 1) for j in range(POINTS))
_TWO_OUT = tuple((-1.0) ** j * (j + 1) * math.comb(POINTS + 1, j + 2) for j in range(POINTS))
_HIGHEST = tuple((-1.0) ** j * math.comb(POINTS - 1, j) for j in range(POINTS))


class Boundaries(NamedTuple):
    """Each boundary's outermost node, outward direction and place, in order of w."""

    node: np.ndarray
    outward: np.ndarray
    place: Array

    @classmethod
    def with_room_for(cls, count: int) -> "Boundaries":
        """Return empty arrays for `count` boundaries."""
        return cls(np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count))


@jitable
def find_boundaries(premium: Array, boundaries: Boundaries) -> int:
    """Fill `boundaries` afresh from the premium, and return their number."""
    count = 0
    for i in range(1, len(premium)):
        if (premium[i - 1] > 0) != (premium[i] > 0):
            node, outward = (i, -1) if premium[i] > 0 else (i - 1, 1)
            _note(boundaries, count, node, outward, _BARELY)
            count += 1
        elif POINTS < i < len(premium) - POINTS and is_valley(
            premium[i - 2], premium[i - 1], premium[i], premium[i + 1]
        ):
            below, above = hidden_gap(premium, i)
            if below + above < 1:
                _note(boundaries, count, i - 1, 1, below)
                _note(boundaries, count + 1, i, -1, above)
                count += 2
    return count


@jitable
def _note(boundaries: Boundaries, b: int, node: int, outward: int, distance: float) -> None:
    boundaries.node[b], boundaries.outward[b] = node, outward
    boundaries.place[b] = node + outward * distance


@jitable
def is_valley(far_left: Any, left: Any, right: Any, far_right: Any) -> Any:
    """Return whether four premiums fall so steeply that one may stop between the middle two."""
    return (left > 0) & (right > 0) & (far_left > _STEEP * left) & (far_right > _STEEP * right)


@jitable
def hidden_gap(premium: Array, i: int) -> tuple[float, float]:
    """Return how far the regions reach into the cell below node i, from below and from above.

    If that adds up to less than 1, they have yet to touch, though no node lies between them.
    """
    return _reach_beyond(premium, i - 1, 1), _reach_beyond(premium, i, -1)


@jitable
def _reach_beyond(premium: Array, node: int, outward: int) -> float:
    at_node, at_beyond, highest = _extrapolate_root(premium, node, outward)
    slope = at_node - at_beyond
    return at_node / slope if at_node > 0 and abs(highest) < _ROUGHEST * slope else math.inf


@jitable
def feed_back(
    old: Array,
    new: Array,
    tally: Array | None,
    boundaries: Boundaries,
    b: int,
    count: int,
    curvature: float,
) -> None:
    """Refit the two nodes at boundary b, after a plain step of the premium, and follow it.

    `curvature` is f·dw² there. Two regions that approach each other are fitted apart, each up to
    the other, until they touch.
    """
    node, outward = boundaries.node[b], boundaries.outward[b]
    beyond, innermost = node + outward, node - outward * POINTS
    if not (0 < beyond < len(old) - 1 and 0 < innermost < len(old) - 1):
        return
    has_rival = 0 <= b + outward < count
    room = outward * (boundaries.place[b + outward] - node) if has_rival else math.inf
    if old[node] == 0 or (old[beyond] > 0 and not 0 < room <= 1):
        return
    at_node, at_beyond, highest = _extrapolate_root(new, node, outward)
    slope = at_node - at_beyond
    is_pasted = curvature / _SLOPE_FACTOR < slope * slope < curvature * _SLOPE_FACTOR
    if is_pasted and abs(highest) < _ROUGHEST * slope:
        boundaries.place[b] = node + outward * at_node / slope
        if at_node >= room * slope:
            return
        at_node, at_beyond = at_node if at_node > 0 else 0.0, at_beyond if at_beyond > 0 else 0.0
        if tally is not None:
            ratio_at_node, ratio_at_beyond = _extrapolate_ratio(tally, new, node, outward)
            tally[node] = at_node * ratio_at_node
            if room > 1:
                tally[beyond] = at_beyond * ratio_at_beyond
        new[node] = at_node * at_node
        if room > 1:
            new[beyond] = at_beyond * at_beyond
    if new[beyond] > 0 and room > 1:
        boundaries.node[b] = beyond
    elif new[node] == 0:
        boundaries.node[b] = node - outward


@jitable
def _extrapolate_root(premium: Array, node: int, outward: int) -> tuple[float, float, float]:
    """Return g at the outermost node and at the next, and its highest difference or inf."""
    at_node = at_beyond = highest = 0.0
    for j in range(POINTS):
        g = math.sqrt(premium[np.uint64(node - outward * (j + 1))])
        if g == 0:  # The region is too narrow for a fit.
            return 0.0, 0.0, math.inf
        at_node += _ONE_OUT[j] * g
        at_beyond += _TWO_OUT[j] * g
        highest += _HIGHEST[j] * g
    return at_node, at_beyond, highest


@jitable
def _extrapolate_ratio(
    tally: Array, premium: Array, node: int, outward: int
) -> tuple[float, float]:
    """Return tally/g at the outermost node and the next. A tally vanishes like g does."""
    at_node = at_beyond = 0.0
    for j in range(POINTS):
        inner = np.uint64(node - outward * (j + 1))
        ratio = tally[inner] / math.sqrt(premium[inner])
        at_node += _ONE_OUT[j] * ratio
        at_beyond += _TWO_OUT[j] * ratio
    return at_node, at_beyond


def locate(premium: Array, fed_back: bool) -> tuple[Array, np.ndarray]:
    """Return (each boundary's distance beyond its outermost node, whether it was fitted).

    `premium` has a row for each boundary: `POINTS` + 1 values, from the outermost node inwards.
    """
    # These lie at x = 0, 1, ..., and the outermost node at x = -1.
    sqrt_premium = np.sqrt(premium[:, 1:])
    with np.errstate(all="ignore"):  # A failed fit gives inf or NaN, and so fails the tests below.
        root, slope = _newton_root(sqrt_premium @ _TO_POWERS.T)
        is_smooth = np.abs(sqrt_premium @ _HIGHEST) < _ROUGHEST * slope
        is_near = np.abs(root - _FIRST_GUESS) < _FARTHEST
        fallback = _chernoff_petkau(premium[:, 0], premium[:, 1], flattest=1.0 if fed_back else 1.5)
    fitted = fed_back & is_smooth & is_near
    return np.where(fitted, -1 - root, fallback), fitted


def _newton_root(coefficients: Array) -> tuple[Array, Array]:
    """Return a root of each row's polynomial (in rising powers), and its slope close to there."""
    constant, higher = coefficients[:, 0], coefficients[:, 1:]
    x, orders = np.full(len(coefficients), _FIRST_GUESS), np.arange(POINTS)
    for _ in range(_NEWTON_STEPS):
        terms = x[:, None] ** orders[:-1] * higher  # c₁, c₂·x, c₃·x², ...
        slope = terms @ orders[1:]
        x = x - (constant + x * terms.sum(axis=1)) / slope
    return x, slope


def _chernoff_petkau(outermost: Array, inner: Array, flattest: float) -> Array:
    """Return the vertex of the parabola through the last two premiums and the 0 one node outside.

    It is 1.5 nodes out when inner = 3·outermost. Any flatter premium gets `flattest`. Where our
    fit has failed, that means a jump of the reward, which lies within one node.
    """
    return np.where(inner > 3 * outermost, inner / (2 * inner - 4 * outermost), flattest)
