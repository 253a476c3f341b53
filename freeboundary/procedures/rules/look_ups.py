"""The tables, for interpreted and compiled rules alike."""

import functools
from collections.abc import Callable
from math import exp, expm1, floor, inf, log, sqrt

import numpy as np

from ..._problems.user_boundary import Approximation, evaluate_boundary
from ..._support import scalar_library
from ..._support.arguments import Array
from ..._support.array_library import NUMPY
from ..._support.jit import compile_from, jitable
from ..._table.fallback_grids import LEAST_FALLBACK
from ..._table.in_units import AllSplines, from_origin, on_own_side
from ..._table.lookup import BOUNDARY, PREMIUM, UPPER, look_up
from ..._table.shipped import all_splines, load
from ..._table.stream_lookup import Point, with_fallback
from ..._table.tensor import TensorSpline, fitted, spline_at
from ..._table.whole_lookup import ROOT_2PI
from ..beliefs.normal.robustness import TAIL_CONSTANTS, TAIL_DOF, student_depth
from ..state import State

#: `State.log_boundary` holds ln b at these values of ln s.
_LOG_S_FROM, _LOG_S_DENSITY, _LOG_S_POINTS = -14.0, 256.0, 9061
#: The rules' widths for whole samples have this many nodes along each axis. The axes end beyond any
#: selection that can be run, and begin just above 0, where the stored ratio is 0/0.
_WIDTH_NODES, _MOST_LOG_N, _MOST_T, _NEARLY_0 = 160, 25.0, 50.0, 1e-6


def _compiled_look_up() -> Callable[[int, float, float], float]:
    splines = load("undiscounted")._splines
    return lambda quantity, w, s: look_up(scalar_library, splines, quantity, w, s)


@compile_from(_compiled_look_up)
def undiscounted(quantity: int, w: float, s: float) -> float:
    """Return the undiscounted table's `BOUNDARY` or `PREMIUM`."""
    table = load("undiscounted")
    return table.boundary(s) if quantity == BOUNDARY else table.premium(w, s)


@functools.cache
def _whole_widths() -> TensorSpline:
    """Return ln(width/(step·(1 - exp(-t)))) for whole samples, along √ln(1 + n) and √t.

    This copies the table's undiscounted bound, to 1e-4 of σ/√n, in a form that is three times as
    quick to read. `whole_lookup` defines t.
    """
    along_n, along_t = np.meshgrid(*[np.linspace(_NEARLY_0, 1, _WIDTH_NODES)] * 2, indexing="ij")
    n, t = np.expm1(_MOST_LOG_N * along_n.ravel() ** 2), _MOST_T * along_t.ravel() ** 2
    sigma = np.sqrt(n * (n + 1))  # The step is then 1.
    point = Point(0 * n, n, sigma, np.exp(-t) / ROOT_2PI, 0 * n)
    width = from_origin(NUMPY, all_splines(True), UPPER, point)
    return fitted(np.log(width / -np.expm1(-t)).reshape(1, *along_n.shape), cubic_axes=1)


def _compiled_log_width() -> Callable[[float, float], float]:
    spline = _whole_widths()
    return lambda along_n, along_t: spline_at(scalar_library, spline, 0, (along_n, along_t))


@compile_from(_compiled_log_width)
def _log_width(along_n: float, along_t: float) -> float:
    return spline_at(scalar_library, _whole_widths(), 0, (along_n, along_t))


@jitable
def _whole_width(variance: float, n: float, cost: float) -> float:
    """Return the undiscounted half-width for whole samples, of a mean with this variance at n."""
    step = sqrt(variance / (n + 1))
    share = ROOT_2PI * cost / step  # This is exp(-t).
    if not share < 1:
        return 0.0
    along_n = sqrt(min(log(1 + n) * (1 / _MOST_LOG_N), 1.0))
    along_t = sqrt(min(-log(max(share, 1e-300)) * (1 / _MOST_T), 1.0))
    return step * (1 - share) * exp(_log_width(along_n, along_t))


@jitable
def half_width(state: State, unit: float, variance: float) -> float:
    """Return the diffusion's half-width for a mean of this variance, by the table or a formula."""
    s, own = variance / unit / unit, state.log_boundary
    if not len(own):
        return unit * undiscounted(BOUNDARY, 0.0, s)
    # A user's closed form is continued as a power law at each end.
    x = (log(max(s, 1e-300)) - _LOG_S_FROM) * _LOG_S_DENSITY
    j = min(max(floor(x), 0), _LOG_S_POINTS - 2)
    return unit * exp(own[j] + (x - j) * (own[j + 1] - own[j]))


@jitable
def robust_width(state: State, variance: float, n: float, cost: float, dof: float) -> float:
    """Return the half-width for whole samples, of a mean with this variance after n of them.

    A user's closed form scales it by its ratio to the diffusion's boundary.
    """
    width = _whole_width(variance, n, cost)
    if len(state.log_boundary):
        unit = (sqrt(variance * n) * sqrt(cost)) ** (2 / 3)
        width *= half_width(state, unit, variance) / (
            unit * undiscounted(BOUNDARY, 0.0, variance / unit / unit)
        )
    return _with_tails(state, width, variance, n, dof)


@jitable
def _with_tails(state: State, width: float, variance: float, n: float, dof: float) -> float:
    """Return a width for whole samples, which the default rule adjusts for an unknown variance."""
    if dof == inf or not state.settings.is_default:
        return width
    # A variance that has borrowed from other alternatives is better known, and has a lighter tail.
    dof += min(TAIL_DOF, max(state.ledger.dof - dof, 0.0))
    depth = width / sqrt(variance) - TAIL_CONSTANTS[-1] / dof / sqrt(n + 1)
    return sqrt(variance) * student_depth(depth, dof, TAIL_CONSTANTS) if depth > 0 else 0.0


@jitable
def rival_level(state: State, i: int) -> float:
    """Return i's fallback under discounting: the best of the others, or sampling for ever."""
    ledger = state.ledger
    return max(
        ledger.second if i == ledger.leader else ledger.best, -state.cost[i] / state.discount_rate
    )


@jitable
def _discounted(state: State, tables: AllSplines | None, quantity: int, i: int) -> float:
    """Return a bound or the premium, with `rival_level` as the fallback, within the table's M.

    The robust rules take the bound for whole samples. Without `tables` there is no discounting, and
    Numba compiles none of this.
    """
    if tables is None:
        return 0.0
    level, sigma, rate = rival_level(state, i), sqrt(state.variance[i]), state.discount_rate
    is_whole = state.settings.is_robust and quantity == BOUNDARY
    loss = state.cost[i] + (-expm1(-rate) if is_whole else rate) * level
    loss = max(loss, LEAST_FALLBACK * sigma * rate * sqrt(rate))
    # A tie lies below the level.
    lead = state.mean[i] - level if quantity == PREMIUM or state.mean[i] > level else -1.0
    point = Point(float(lead), float(state.n[i]), sigma, float(loss), rate)
    if is_whole:
        return on_own_side(scalar_library, tables.stream, tables.whole, BOUNDARY, point)
    return with_fallback(scalar_library, tables.stream.fallback, quantity, point)


@jitable
def discounted_width(state: State, i: int) -> float:
    """Return the distance from `rival_level` to the bound on the side of alternative i's mean."""
    width = _discounted(state, state.tables, BOUNDARY, i)
    if not state.settings.is_robust:
        return width
    return _with_tails(state, width, state.variance[i] / state.n[i], state.n[i], state.dof[i])


@jitable
def discounted_premium(state: State, i: int) -> float:
    """Return what sampling alternative i adds to the better of its mean and `rival_level`."""
    return _discounted(state, state.tables, PREMIUM, i)


def tabulate(closed_form: Approximation) -> Array:
    """Return a function that Numba may be unable to compile, as `State.log_boundary`."""
    s = np.exp(_LOG_S_FROM + np.arange(_LOG_S_POINTS) / _LOG_S_DENSITY)
    return np.log(evaluate_boundary(closed_form, s))
