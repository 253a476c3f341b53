"""The undiscounted table, for interpreted and compiled rules alike."""

from collections.abc import Callable
from math import exp, floor, log

import numpy as np

from ..._problems.standardized import OVERSHOOT
from ..._problems.user_boundary import Approximation, evaluate_boundary
from ..._support.arguments import Array
from ..._support.jit import compile_from, jitable
from ..._table.shipped import load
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
    """b(s)."""
    return load("undiscounted").boundary(s)


@compile_from(_compiled_premium)
def premium(w: float, s: float) -> float:
    """The standardized premium."""
    return load("undiscounted").premium(w, s)


@jitable
def half_width(state: State, unit: float, variance: float, step: float) -> float:
    """Of the region for a mean with this variance, which the next sample moves by about `step`.

    The robust rules narrow it for whole samples, by Chernoff's (1965) correction. His step is
    σ/√(n(n + 1)). Ours is σ/n, which is closer to the exact recursion for small n.
    """
    s, own = variance / unit / unit, state.log_boundary
    if len(own):  # A user's closed form, continued as a power law at each end.
        x = (log(max(s, 1e-300)) - _LOG_S_FROM) * _LOG_S_DENSITY
        j = min(max(floor(x), 0), _LOG_S_POINTS - 2)
        width = unit * exp(own[j] + (x - j) * (own[j + 1] - own[j]))
    else:
        width = unit * boundary(s)
    return width - OVERSHOOT * step if state.settings.is_robust else width


def tabulate(closed_form: Approximation) -> Array:
    """A function that Numba may be unable to compile, as `State.log_boundary`."""
    s = np.exp(_LOG_S_FROM + np.arange(_LOG_S_POINTS) / _LOG_S_DENSITY)
    return np.log(evaluate_boundary(closed_form, s))
