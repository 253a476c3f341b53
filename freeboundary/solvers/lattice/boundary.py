"""The boundary between nodes: Chernoff and Petkau's (1986) fit, to a higher order, and fed back.

With smooth pasting the premium is f·x² + O(x³) at a distance x from the boundary, so its square
root g is smooth and has a simple zero there. Chernoff and Petkau take g to be a straight line. Here
it is the polynomial through the last `POINTS` nodes that are over one dw inside.

Clamping the premium at 0 leaves an error of O(dw²) at the nodes beyond those. Setting them to g²
instead removes it. Where g is not smooth, or its slope is not √f, the clamped values stand.
"""

import math

import numpy as np

from ..._support.arguments import Array
from ..._support.jit import jitable

POINTS = 8
_ROUGHEST = 0.03  # The last difference of g that passes for smooth, relative to its slope.
#: From g at 0, 1, 2, ... nodes inside the last marched one, to its polynomial's coefficients.
_TO_POWERS = np.linalg.inv(np.vander(np.arange(POINTS), increasing=True))
#: The same to its values one and two nodes outside, and to its last difference.
_NEXT, _SECOND, _LAST = (
    tuple((-1.0) ** j * weight(j) for j in range(POINTS))
    for weight in (
        lambda j: math.comb(POINTS, j + 1),
        lambda j: (j + 1) * math.comb(POINTS + 1, j + 2),
        lambda j: math.comb(POINTS - 1, j),
    )
)


@jitable
def feed_back(old: Array, new: Array, edge: int, now: Array, keep: float, charge: float) -> int:
    """Refit the two nodes at a boundary after a plain step, and return where it now is.

    `edge` is its outermost node in `old`, negated for a lower boundary.
    """
    out = 1 if edge > 0 else -1
    i = edge * out
    fits = min(i + out, i - out * POINTS) > 0 and max(i + out, i - out * POINTS) < old.shape[1] - 1
    if not fits or old[0, i] == 0 or old[0, i + out] > 0:
        return edge
    first = second = last = tally_first = tally_second = 0.0
    for j in range(POINTS):
        g = math.sqrt(new[0, i - out * (j + 1)])
        if g == 0:  # The region is too narrow for a fit.
            return edge
        first, second, last = first + _NEXT[j] * g, second + _SECOND[j] * g, last + _LAST[j] * g
        if len(new) > 1:  # A tally vanishes like g.
            ratio = new[1, i - out * (j + 1)] / g
            tally_first += _NEXT[j] * ratio
            tally_second += _SECOND[j] * ratio
    slope, squared_slope = first - second, charge * now[1, i] - keep * now[0, i]
    if abs(last) < _ROUGHEST * slope and 0.5 * squared_slope < slope * slope < 2 * squared_slope:
        first, second = first if first > 0 else 0.0, second if second > 0 else 0.0
        new[0, i], new[0, i + out] = first * first, second * second
        if len(new) > 1:
            new[1, i], new[1, i + out] = first * tally_first, second * tally_second
    return edge + 1 if new[0, i + out] > 0 else edge - 1 if new[0, i] == 0 else edge


def locate(premium: Array, fit: bool) -> tuple[Array, np.ndarray]:
    """How many nodes each boundary lies beyond the outermost, and whether it was fitted.

    `premium` has a row for each boundary: `POINTS` + 1 values, from the outermost node inwards.
    Without a fit, Chernoff and Petkau's parabola through the last two and a 0 stands in.
    """
    g = np.sqrt(premium[:, 1:])
    powers, x = g @ _TO_POWERS.T, np.full(len(g), -1.5)
    with np.errstate(all="ignore"):
        for _ in range(5):  # Newton's method.
            terms = x[:, None] ** np.arange(POINTS - 1)
            slope = (terms * powers[:, 1:] * np.arange(1, POINTS)).sum(axis=1)
            x = x - (powers[:, 0] + x * (terms * powers[:, 1:]).sum(axis=1)) / slope
        fitted = fit & (np.abs(g @ _LAST) < _ROUGHEST * slope) & (np.abs(x + 1.5) < 1.1)
        last, before = premium[:, :2].T
        plain = np.where(before > 3 * last, before / (2 * before - 4 * last), 1.0)
    return np.where(fitted, -x - 1, plain), fitted
