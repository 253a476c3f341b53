"""Look-ups and their derivatives: one source for the interpreter and for Numba.

The splines are of slowly varying logarithms:

    boundary     b = sᵖ·exp(curve)                   p = 2 undiscounted, 1 discounted
    w ≥ 0        premium = (b - w)²/b·exp(shape)     z = w/b
    open tail    value = s·exp(shape)                z = -w/tail_reach(s)

The square makes the premium positive, and zero with zero slope at the boundary.
"""

import math
from math import exp, floor, log, sqrt

from .._arguments import Array
from .._jit import jitable
from ..problems.standardized import TAIL_EXPONENT
from .splines import SUPPORT, Six, Splines, blend, dot, six, slopes, weights

BOUNDARY, PREMIUM, VALUE = range(3)
#: Points in a call of the array kernels, and the rows of work space that they need.
CHUNK, WORK_ROWS = 3000, 20
_WEIGHTS, _SLOPES = 8, 14  # The first of six rows each.
_ROOT2 = sqrt(2)
_AREA = 2 * TAIL_EXPONENT
_ALMOST_ZERO = 1e-150  # Derivatives at s = 0 are taken here.


@jitable
def look_up(quantity: int, w: float, s: float, splines: Splines) -> float:
    """The boundary (give w = 0), premium or value at one point."""
    if not s <= splines[2]:
        return _above_range(quantity, w, s, splines)
    # Calls are dear in the interpreter, so this repeats a few lines that have functions below.
    row, t = _place(s, log(s * (1 / splines[1])) if s > splines[1] else 0.0, splines)
    by = weights(t) if row else (1.0, t, t * t, 0.0, 0.0, 0.0)
    b = exp(dot(by, six(splines[7], 8 * row))) * s
    b = b if splines[0] else b * s
    if quantity == BOUNDARY:
        return b
    factor, beyond, offset, u = _find_cell(row, w, s, b, splines)
    premium = factor * exp(beyond + dot(blend(splines[8], offset, splines[6], by), weights(u)))
    return premium + w if w > 0.0 and quantity == VALUE else premium


def look_up_many(
    quantity: int, w: Array, s: Array, out: Array, work: Array, splines: Splines
) -> None:
    """`look_up` for arrays, a stage at a time, so that the points' waits overlap.

    `work[1]` comes with ln(s/s_min), which NumPy finds several times faster.
    """
    row, t, u, shape, offset = work[0], work[1], work[2], work[3], work[4]
    size = len(s)
    for i in range(size):
        row[i], t[i] = _place(s[i] if s[i] <= splines[2] else 0.0, t[i], splines)
    for i in range(size):
        out[i] = _boundary_at(int(row[i]), _weights(int(row[i]), t[i]), s[i], splines)
    if quantity != BOUNDARY:
        for i in range(size):
            out[i], shape[i], offset[i], u[i] = _find_cell(int(row[i]), w[i], s[i], out[i], splines)
        for i in range(size):
            across = blend(splines[8], int(offset[i]), splines[6], _weights(int(row[i]), t[i]))
            shape[i] += dot(across, weights(u[i]))
        for i in range(size):
            out[i] = out[i] * exp(shape[i]) + (w[i] if w[i] > 0.0 and quantity == VALUE else 0.0)
    for i in range(size):
        if not s[i] <= splines[2]:
            out[i] = _above_range(quantity, w[i], s[i], splines)


def differentiate_many(
    quantity: int, w: Array, s: Array, in_w: Array, in_s: Array, work: Array, splines: Splines
) -> None:
    """The derivatives of `look_up_many`, within the range. At w = 0 they are from above."""
    row, t, u, shape, offset = work[0], work[1], work[2], work[3], work[4]
    b, growth, factor, size = work[5], work[6], work[7], len(s)
    for i in range(size):
        row[i], t[i] = _place(max(s[i], _ALMOST_ZERO) if s[i] <= splines[2] else 0.0, t[i], splines)
    for i in range(size):  # These vectorize, and each is used twice.
        _keep(_weights(int(row[i]), t[i]), work, _WEIGHTS, i)
    for i in range(size):
        _keep(_log_slopes(int(row[i]), t[i], splines), work, _SLOPES, i)
    for i in range(size):
        j, at = int(row[i]), max(s[i], _ALMOST_ZERO)
        b[i] = _boundary_at(j, _kept(work, _WEIGHTS, i), at, splines)
        growth[i] = dot(_kept(work, _SLOPES, i), six(splines[7], 8 * j)) + (2 - splines[0])
    if quantity == BOUNDARY:
        for i in range(size):
            in_w[i], in_s[i] = 0.0, b[i] * growth[i] / max(s[i], _ALMOST_ZERO)
        return
    for i in range(size):
        found = _find_cell(int(row[i]), w[i], max(s[i], _ALMOST_ZERO), b[i], splines)
        factor[i], shape[i], offset[i], u[i] = found
    for i in range(size):
        cell, by = int(offset[i]), weights(u[i])
        across = blend(splines[8], cell, splines[6], _kept(work, _WEIGHTS, i))
        in_s[i] = dot(blend(splines[8], cell, splines[6], _kept(work, _SLOPES, i)), by)
        shape[i], in_w[i] = shape[i] + dot(across, by), dot(across, slopes(u[i])) * splines[5]
    for i in range(size):
        factor[i] *= exp(shape[i])
    for i in range(size):
        premium, at = factor[i], max(s[i], _ALMOST_ZERO)
        by_w, by_s = 0.0, 0.0
        if premium > 0.0:
            by_w, by_s = _chain_rule(w[i], at, b[i], growth[i], in_w[i], in_s[i], splines[0])
        in_w[i] = premium * by_w + ((w[i] >= 0.0) & (quantity == VALUE))
        in_s[i] = premium * by_s / at


@jitable
def _keep(x: Six, work: Array, j: int, i: int) -> None:
    work[j][i], work[j + 1][i], work[j + 2][i], work[j + 3][i], work[j + 4][i], work[j + 5][i] = x


@jitable
def _kept(work: Array, j: int, i: int) -> Six:
    return (
        work[j][i],
        work[j + 1][i],
        work[j + 2][i],
        work[j + 3][i],
        work[j + 4][i],
        work[j + 5][i],
    )


@jitable
def _chain_rule(
    w: float, s: float, b: float, growth: float, in_z: float, in_s: float, is_open: bool
) -> tuple[float, float]:
    """The slopes of ln premium in w and ln s, from the shape's in z and ln s, and that of ln b."""
    if is_open and w < 0.0:
        root = sqrt(2.0 + _AREA * s)
        reach, spread = _AREA * s / (root + _ROOT2), 0.5 * _AREA * s / root
        if w >= -reach:
            return -in_z / reach, 1.0 + in_s + in_z * (w / reach) * (spread / reach)
        beyond = w * (0.5 * w - _ROOT2) / s + 1.5 * spread / root
        return (_ROOT2 - w) / s + 1.5 / (_ROOT2 - w), 1.0 + in_s + beyond
    z, near = abs(w) / b, 2.0 * b / (b - abs(w))
    return (in_z - near) / math.copysign(b, w + 0.0), in_s + growth * (near - 1.0 - in_z * z)


@jitable
def _place(s: float, log_ratio: float, splines: Splines) -> tuple[int, float]:
    """The first row of coefficients for s, and how far across its cell s lies."""
    if s <= splines[1]:
        return 0, s / splines[1]
    t = log_ratio * splines[3] + SUPPORT
    row = floor(t)
    if row > splines[4]:
        row = splines[4]
    return row, t - row


@jitable
def _weights(row: int, t: float) -> Six:
    return weights(t) if row else (1.0, t, t * t, 0.0, 0.0, 0.0)


@jitable
def _log_slopes(row: int, t: float, splines: Splines) -> Six:
    """The derivatives of `_weights` in ln s."""
    if not row:
        return 0.0, t, 2.0 * t * t, 0.0, 0.0, 0.0
    a, b, c, d, e, f = slopes(t)
    rate = splines[3]
    return a * rate, b * rate, c * rate, d * rate, e * rate, f * rate


@jitable
def _boundary_at(row: int, by: Six, s: float, splines: Splines) -> float:
    b = exp(dot(by, six(splines[7], 8 * row))) * s
    return b if splines[0] else b * s


@jitable
def _premium_at(row: int, by: Six, w: float, s: float, b: float, splines: Splines) -> float:
    factor, beyond, offset, u = _find_cell(row, w, s, b, splines)
    return factor * exp(beyond + dot(blend(splines[8], offset, splines[6], by), weights(u)))


@jitable
def _find_cell(
    row: int, w: float, s: float, b: float, splines: Splines
) -> tuple[float, float, int, float]:
    """The premium's factor, a term for its exponent, its cell's offset, and the place in it."""
    columns, offset, beyond = splines[5], row * splines[6], 0.0
    if splines[0] and w < 0.0:
        if not 0.0 < s < math.inf or w < -1e150:
            return 0.0, 0.0, 0, 0.0
        reach = _AREA * s / (sqrt(2.0 + _AREA * s) + _ROOT2)
        factor, z, offset = s, -w / reach, offset + (splines[6] >> 1)
        if not z <= 1.0:  # The decay of the cheapest path back to 0, with its algebraic factor.
            beyond = (w + reach) * (0.5 * (reach - w) + _ROOT2) / s
            beyond -= 1.5 * log((_ROOT2 - w) / (_ROOT2 + reach))
            z = 1.0
    else:
        w = abs(w)
        if not w < b:
            return 0.0 if w == w else math.nan, 0.0, 0, 0.0
        factor, z = (b - w) * ((b - w) / b), w / b
    u = z * columns
    column = floor(u)
    if column == columns:
        column -= 1
    return factor, beyond, offset + 8 * column, u - column


@jitable
def asymptote(is_open: bool, s: float) -> float:
    """b²/s as s → ∞ (Chang & Lai 1987 for the discounted problem)."""
    if is_open:
        return 2 * log(s) - log(log(s)) - log(16 * math.pi)
    return 3 * log(s) - log(8 * math.pi)


@jitable
def _above_range(quantity: int, w: float, s: float, splines: Splines) -> float:
    """The large-s forms, shifted or scaled to meet the table's last row. NaN passes."""
    is_open, s_max = splines[0], splines[2]
    if not s < math.inf:
        return s if w == w else math.nan
    row, t = _place(s_max, log(s_max / splines[1]), splines)
    by = weights(t)
    last = _boundary_at(row, by, s_max, splines)
    root, last_root = sqrt(s), sqrt(s_max)
    last_depth = last / last_root
    depth = sqrt(last_depth**2 + asymptote(is_open, s) - asymptote(is_open, s_max))
    if quantity == BOUNDARY:
        return depth * root
    reward, z = w if quantity == VALUE and w > 0.0 else 0.0, abs(w) / (depth * root)
    if is_open and w < 0.0:  # Perfect information: a function of w/√s, times √s.
        at, ratio = w / root * last_root, 1.0
    elif z < 1.0:
        near = min(z, 0.9999)  # Closer still, the ratio of two vanishing terms would be noise.
        at = z * last
        ratio = _pasted_information(near, depth) / _pasted_information(near, last_depth)
    else:
        return reward if w == w else math.nan
    return (
        reward + _premium_at(row, by, at, s_max, last, splines) * max(ratio, 0.0) * root / last_root
    )


@jitable
def _pasted_information(z: float, depth: float) -> float:
    """Ψ(z·depth) less its tangent at `depth`: perfect information, pasted to the boundary."""
    a = z * depth
    densities = (exp(-a * a / 2) - exp(-depth * depth / 2)) / sqrt(2 * math.pi)
    return densities - a * (math.erfc(a / _ROOT2) - math.erfc(depth / _ROOT2)) / 2
