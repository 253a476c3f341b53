"""Bounds on what any procedure can earn: Chick & Frazier (2012), 4.1; Chick & Gans (2007), 6.2."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from .._support.arguments import Array, broadcast, number, parameter
from .._support.labels import common_labels
from .beliefs.common import floor_of
from .beliefs.kinds import Beliefs, normal
from .beliefs.normal.maximum import normal_maximum
from .options import Options
from .preparation import start
from .rules import linear_loss

_DISCOUNTED_AWAY = 40  # An exponent of discounting after which nothing is left to gain.
_WIDE_STEP = 0.7  # This step in the logarithm of the samples is about a doubling.
_FINE_STEP = 0.1  # A search to this share of a sample finds the two whole numbers around the best.


class ValueBounds(NamedTuple):
    """The best equal one-stage plan, with its total `samples`, and free perfect information.

    The best procedure's expected net reward lies between `lower` (V_min) and `upper` (V_max). When
    minimizing they bound its expected total cost, so the plan gives `upper`.

    Attributes
    ----------
    lower : float
        V_min.
    upper : float
        V_max.
    samples : int
        The plan's samples of all alternatives together.

    See Also
    --------
    freeboundary.procedures.value_bounds :
        Bounds on the value of a study, before any sample is taken.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> beliefs = pr.NormalBeliefs(mean=[0, 1], n=4, sigma=10)
    >>> lower, upper, samples = pr.value_bounds(beliefs, cost=0.01)
    >>> round(lower, 2), round(upper, 2), samples
    (2.74, 3.35, 28)
    """

    lower: float
    upper: float
    samples: int


class StageInformation(NamedTuple):
    """What one stage adds to the best mean, and its bounds from the best and from all pairs.

    Attributes
    ----------
    value : float
        The expected rise in the best posterior mean.
    lower : float
        A lower bound, from the best pair with the leader.
    upper : float
        An upper bound, from the sum over all such pairs.

    See Also
    --------
    freeboundary.procedures.stage_information :
        The value of taking `samples` of each alternative, before their cost.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> beliefs = pr.NormalBeliefs(mean=[0, 1], n=4, sigma=10)
    >>> found = pr.stage_information(beliefs, samples=10)
    >>> round(found.lower, 3), round(found.upper, 3)  # equal, as there is one pair
    (1.917, 1.917)
    """

    value: float
    lower: float
    upper: float


def value_bounds(
    beliefs: Beliefs,
    *,
    cost: ArrayLike = 0.0,
    standard: float | None = None,
    discount_rate: float = 0.0,
    minimize: bool = False,
) -> ValueBounds:
    """Bounds on the value of a study, before any sample is taken.

    Parameters
    ----------
    beliefs : NormalBeliefs, NormalGammaBeliefs or BetaBeliefs
        What is known of the k alternatives.
    cost : array_like
        The cost of one sample, in the units of a sample.
    standard : float, optional
        What a known fallback is worth, in the units of a sample. By default there is none.
    discount_rate : float
        The continuous discount rate per sample.
    minimize : bool
        Whether smaller is better.

    Returns
    -------
    ValueBounds
        The values of the best equal one-stage plan, and of free perfect information.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.procedures.evaluate : Run a procedure on many simulated problems.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> found = pr.value_bounds(pr.NormalBeliefs([0, 0], n=1, sigma=1e5), cost=1, standard=0)
    >>> round(found.lower), round(found.upper)
    (67583, 68104)
    """
    beliefs = normal(beliefs, dof_above=1)
    common_labels(beliefs.labels, cost=cost)
    rate = number("discount_rate", discount_rate, at_least=0)
    costs = broadcast(cost=parameter("cost", cost, at_least=0), alternatives=beliefs.mean)[0]
    if not (costs.any() or rate):
        raise ValueError("sampling is free and unlimited; give a cost or a discount_rate")
    sign, k = -1 if minimize else 1, len(beliefs)
    if rate:  # Sampling for ever is a fallback too.
        standard = sign * max(-float(costs.min()) / rate, floor_of(standard, minimize))
    per_round = float(costs.sum())
    perfect, now = normal_maximum(beliefs.mean, beliefs.spread, beliefs.dof, standard, minimize)
    regret = perfect.regret()

    def gain(each: float) -> float:
        information = perfect._replace(spread=_spread(beliefs, each)).regret()
        return information + math.expm1(-rate * k * each) * (now + information) - each * per_round

    most = max(2.0, _DISCOUNTED_AWAY / (rate * k) if rate else regret / per_round)
    best, each = _best_whole_number(gain, most)
    lower, upper = sorted([float(sign * (now + best)), sign * (now + regret)])
    return ValueBounds(lower, upper, each * k)


def _best_whole_number(gain: Callable[[float], float], most: float) -> tuple[float, int]:
    """Return (the highest gain, where it is). The gain is not concave, so a scan comes first."""
    grid = np.geomspace(1, most, 2 + math.ceil(math.log(most) / _WIDE_STEP))
    j = int(np.argmax([gain(each) for each in grid]))
    around = grid[max(j - 1, 0)], grid[min(j + 1, len(grid) - 1)]
    found = minimize_scalar(lambda x: -gain(x), bounds=around, options={"xatol": _FINE_STEP}).x
    return max((gain(each), each) for each in (0, math.floor(found), math.ceil(found)))


def stage_information(
    beliefs: Beliefs, samples: ArrayLike, *, standard: float | None = None, minimize: bool = False
) -> StageInformation:
    """The value of taking `samples` of each alternative, before their cost.

    The bounds are Chick & Gans's (29) and (30). For unknown variances they are approximate.

    Parameters
    ----------
    beliefs : NormalBeliefs, NormalGammaBeliefs or BetaBeliefs
        What is known of the k alternatives.
    samples : array_like of shape (k,)
        How many of each alternative.
    standard : float, optional
        What a known fallback is worth, in the units of a sample. By default there is none.
    minimize : bool
        Whether smaller is better.

    Returns
    -------
    StageInformation
        The value, and its two bounds.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.procedures.value_bounds :
        Bounds on the value of a study, before any sample is taken.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> beliefs = pr.NormalBeliefs(mean=[0, 1], n=4, sigma=10)
    >>> round(pr.stage_information(beliefs, samples=[10, 0]).value, 3)
    1.233
    """
    beliefs = normal(beliefs, dof_above=2)
    common_labels(beliefs.labels, samples=samples)
    samples = broadcast(
        samples=parameter("samples", samples, at_least=0), alternatives=beliefs.mean
    )[0]
    state = start(beliefs, Options(allocation="equal", standard=standard, minimize=minimize))
    state.share[:] = samples
    lower, upper = (float(linear_loss.information(state, single)) for single in (True, False))
    spread = _spread(beliefs, samples)
    exact = normal_maximum(beliefs.mean, spread, beliefs.dof, standard, minimize)[0].regret()
    return StageInformation(exact, lower, upper)


def _spread(beliefs: Beliefs, samples: Array | float) -> Array:
    return beliefs.spread * np.sqrt(samples / (beliefs.n + samples))
