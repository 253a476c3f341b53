"""The tables, for interpreted and compiled rules alike."""

from collections.abc import Callable
from math import exp, floor, inf, log, sqrt

import numpy as np

from ..._problems.standardized import OVERSHOOT
from ..._problems.user_boundary import Approximation, evaluate_boundary
from ..._support.arguments import Array
from ..._support.jit import compile_from, jitable
from ..._table import scalar_library
from ..._table.fallback_grids import LEAST_FALLBACK, FallbackSplines
from ..._table.in_units import with_fallback
from ..._table.lookup import LOWER, PREMIUM, UPPER
from ..._table.shipped import all_splines, load
from ..beliefs.normal.robustness import TAIL_CONSTANTS, TAIL_DOF, student_depth
from ..state import State

#: `State.log_boundary` holds ln b at these values of ln s.
_LOG_S_FROM, _LOG_S_DENSITY, _LOG_S_POINTS = -14.0, 256.0, 9061


def _compiled_boundary() -> Callable[[float], float]:
    function = load("undiscounted").function("boundary")
    return lambda s: function(s)


def _compiled_premium() -> Callable[[float, float], float]:
    function = load("undiscounted").function("premium")
    return lambda w, s: function(w, s)


@compile_from(_compiled_boundary)
def boundary(s: float) -> float:
    """Return the undiscounted boundary b(s)."""
    return load("undiscounted").boundary(s)


@compile_from(_compiled_premium)
def premium(w: float, s: float) -> float:
    """Return the standardized premium."""
    return load("undiscounted").premium(w, s)


@jitable
def half_width(state: State, unit: float, variance: float, step: float, dof: float) -> float:
    """Return the region's half-width, for a mean of this variance whose next move is `step`."""
    s, own = variance / unit / unit, state.log_boundary
    if len(own):  # A user's closed form, continued as a power law at each end.
        x = (log(max(s, 1e-300)) - _LOG_S_FROM) * _LOG_S_DENSITY
        j = min(max(floor(x), 0), _LOG_S_POINTS - 2)
        width = unit * exp(own[j] + (x - j) * (own[j + 1] - own[j]))
    else:
        width = unit * boundary(s)
    return _adjusted(state, width, variance, step, dof)


@jitable
def _adjusted(state: State, width: float, variance: float, step: float, dof: float) -> float:
    """Return the width, which the robust rules adjust for whole samples and unknown variances.

    Chernoff's (1965) correction has a step of σ/√(n(n + 1)). Ours is σ/n, which is closer to the
    exact recursion for small n.
    """
    if not state.settings.is_robust:
        return width
    # A variance that has borrowed from other alternatives is better known, and has a lighter tail.
    dof += min(TAIL_DOF, max(state.ledger.dof - dof, 0.0)) if state.settings.is_default else inf
    width -= (OVERSHOOT + TAIL_CONSTANTS[-1] / dof) * step
    if width <= 0 or dof == inf:
        return width
    return sqrt(variance) * student_depth(width / sqrt(variance), dof, TAIL_CONSTANTS)


@jitable
def rival_level(state: State, i: int) -> float:
    """Return i's fallback under discounting: the best of the others, or sampling for ever."""
    ledger = state.ledger
    return max(
        ledger.second if i == ledger.leader else ledger.best, -state.cost[i] / state.discount_rate
    )


@jitable
def _discounted(state: State, quantity: int, i: int) -> float:
    """Return a bound or the premium, with `rival_level` as the fallback, within the table's M."""
    level, sigma, rate = rival_level(state, i), sqrt(state.variance[i]), state.discount_rate
    loss = max(state.cost[i] + rate * level, LEAST_FALLBACK * sigma * rate * sqrt(rate))
    lead = state.mean[i] - level
    return with_fallback(
        scalar_library, state.fallback, quantity, lead, state.n[i], sigma, loss, rate
    )


@jitable
def discounted_width(state: State, i: int) -> float:
    """Return the distance from `rival_level` to the bound on the side of alternative i's mean."""
    bound = _discounted(state, UPPER if state.mean[i] > rival_level(state, i) else LOWER, i)
    variance = state.variance[i] / state.n[i]
    return _adjusted(state, abs(bound), variance, sqrt(variance / state.n[i]), state.dof[i])


@jitable
def discounted_premium(state: State, i: int) -> float:
    """Return what sampling alternative i adds to the better of its mean and `rival_level`."""
    return _discounted(state, PREMIUM, i)


def fallback_splines(are_needed: bool) -> FallbackSplines:
    """Return `State.fallback`: splines that are too large to be a cached kernel's constants."""
    if are_needed:
        return all_splines().fallback
    return FallbackSplines(0.0, 0.0, 0.0, 0, 0.0, 0.0, 0.0, 0, 0, np.empty(0), np.empty(0))


def tabulate(closed_form: Approximation) -> Array:
    """Return a function that Numba may be unable to compile, as `State.log_boundary`."""
    s = np.exp(_LOG_S_FROM + np.arange(_LOG_S_POINTS) / _LOG_S_DENSITY)
    return np.log(evaluate_boundary(closed_form, s))
