"""The whole-sample Gittins index of a normal arm whose variance is unknown too.

The model is that of Gittins, Glazebrook & Weber (2011), section 8.4, with the prior 1/σ. The state
is n and x = (mean - charge)/sigma. The next sample is a Student's t. Written as √(n - 1)·tan φ,

    x' = x·√(n/(n - 1))·cos φ + sin φ/√(n + 1),    sigma'/sigma = √((n - 1)/n)/cos φ,

and φ has a density proportional to cos(φ)^(n - 2) on (-π/2, π/2). So the heavy tails become a
finite interval, on which Gauss's rule is applied apart where x' leads to retiring and where not.

What is stored is the worth of the option to retire, from the boundary x = -index upwards.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .._solvers.discounting import annuity
from .._support.arguments import Array
from .._support.interpolation import interpolate_evenly
from .._support.jit import compiled, jitable
from .._support.threads import checkpoint

_GAUSS_POINTS, _GAUSS_WEIGHTS = legendre.leggauss(28)
_CUT = 7.0  # The density of φ is left out beyond this many standard deviations.
_REACH = 12.0  # The option is taken as worthless where x·√n is more.
#: Node k lies at _EVEN·sinh(_SPACING·k)/n above the boundary: evenly for _EVEN deviations of a
#: step, and then each exp(_SPACING) times as far. Halving _SPACING moves an index by under 1e-7.
_EVEN, _SPACING = 2.5, 0.05
_STENCIL = 6  # An interpolating polynomial goes through this many nodes.
# The search begins this many of a step's standard deviations beyond the last index.
_FIRST_STEP = 0.1
_ROOT_TOLERANCE = 1e-12


class RetirementOption(NamedTuple):
    """The option's `worth` at the nodes, after `n` samples. `boundary` is the index."""

    n: float
    boundary: float
    annuity: float
    worth: Array


def without_learning(n: float, last: float, factor: float) -> RetirementOption:
    """Return where the recursion begins: learning stops at `n`, and pulling at n = `last`."""
    return RetirementOption(n, 0.0, float(annuity(factor, last - n)), np.zeros(_STENCIL))


def one_sample_before(later: RetirementOption, factor: float) -> RetirementOption:
    """Return the option one sample earlier, which is one step of the backward recursion."""
    checkpoint()
    n = later.n - 1
    worth = np.empty(math.ceil(math.asinh(_REACH * math.sqrt(n) / _EVEN) / _SPACING) + _STENCIL)
    rounds_worth = 1 + factor * later.annuity
    index = compiled(_step_back)(later, factor, rounds_worth, worth)
    return RetirementOption(n, index, rounds_worth, worth)


def _step_back(later: RetirementOption, factor: float, rounds_worth: float, worth: Array) -> float:
    """Return the index, by the secant method on the gain from one more pull, and fill `worth`."""
    before, x = 0.0, -later.boundary - _FIRST_STEP / later.n
    gain_before = factor * _expected_option(later, before)
    while abs(x - before) > _ROOT_TOLERANCE / later.n:
        gain = rounds_worth * x + factor * _expected_option(later, x)
        if gain == gain_before:
            break
        before, gain_before, x = x, gain, x - gain * (x - before) / (gain - gain_before)
    for k in range(len(worth)):
        node = x + _EVEN * math.sinh(_SPACING * k) / (later.n - 1)
        worth[k] = factor * _expected_option(later, node)
    return max(-x, 0.0)


@jitable
def _expected_option(later: RetirementOption, x: float) -> float:
    """Return the option's expected worth after one more sample from x, in units of sigma."""
    n = later.n - 1
    along, across = x * math.sqrt(n / (n - 1)), 1 / math.sqrt(n + 1)
    limit = min(math.pi / 2, _CUT / math.sqrt(max(n - 3, 1.0)))
    # x' is a sine wave in φ, and lies below the boundary between these two angles.
    phase, depth = math.atan2(along, across), later.boundary / math.hypot(along, across)
    crossing = math.asin(min(depth, 1.0))
    enters = min(max(crossing - math.pi - phase, -limit), limit)
    leaves = min(max(-crossing - phase, -limit), limit)
    total = mass = 0.0
    for low, high in (-limit, enters), (enters, leaves), (leaves, limit):
        first, last = math.asin(low / (math.pi / 2)), math.asin(high / (math.pi / 2))
        for k in range(len(_GAUSS_POINTS) if low < high else 0):
            sine, cosine, weight = _gauss_node(first, last, k, n)
            total += weight * _option_at(later, along * cosine + across * sine)
            mass += weight * cosine
    return math.sqrt((n - 1) / n) * total / mass


@jitable
def _gauss_node(first: float, last: float, k: int, n: float) -> tuple[float, float, float]:
    """Return (sin φ, cos φ, weight·cos(φ)^(n - 3)) at the k-th Gauss node between two u.

    φ = (π/2)·sin u smooths the density's ends, where n is not a whole number.
    """
    u = first + (last - first) * (_GAUSS_POINTS[k] + 1) / 2
    angle = math.pi / 2 * math.sin(u)
    sine, cosine = math.sin(angle), math.cos(angle)
    power = math.exp((n - 3) * math.log1p(-sine * sine / (1 + cosine))) if n > 3 else 1.0
    return sine, cosine, _GAUSS_WEIGHTS[k] * (last - first) * math.cos(u) * power


@jitable
def _option_at(option: RetirementOption, x: float) -> float:
    """Return the option's worth at any x. Below the boundary one retires, and saves -x a round."""
    if x <= -option.boundary:
        return -x * option.annuity
    place = math.asinh((x + option.boundary) * option.n / _EVEN) / _SPACING
    if place >= len(option.worth) - 1:
        return 0.0
    return interpolate_evenly(option.worth, place, _STENCIL)
