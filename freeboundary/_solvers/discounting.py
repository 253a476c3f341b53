"""Discounting over one step, and over whole rounds."""

import math

from .._support.jit import jitable

_SERIES_BELOW = 1e-4  # Four terms are then exact to rounding, and much faster than expm1.


@jitable
def step_factors(discount: float, samples: float) -> tuple[float, float]:
    """Return (the discount factor, the discounted length) of a step that takes `samples`."""
    x = discount * samples
    if abs(x) < _SERIES_BELOW:
        charge = samples * (1 - x / 2 * (1 - x / 3 * (1 - x / 4)))
    else:
        charge = -math.expm1(-x) / discount
    return 1 - discount * charge, charge


@jitable
def annuity(factor: float, rounds: float) -> float:
    """Return the worth of 1 in each of the `rounds`, which start now and may be endless."""
    return rounds if factor == 1 else -math.expm1(rounds * math.log(factor)) / (1 - factor)
