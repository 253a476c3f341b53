"""The exact Gittins index of a Bernoulli arm, by calibration against a sure reward.

The index is the λ at which pulling once, and then retiring on λ whenever that is best, gains
nothing. The gain is convex in λ, and its slope is minus the discounted number of pulls, so Newton's
method from the arm's mean climbs to the index in a few backward recursions.
"""

import math

import numpy as np

from .._support.arguments import Array
from .._support.jit import compiled
from .._support.threads import checkpoint

#: The future is cut off where discounting has shrunk it by exp(-12), and learning has slowed too.
_FORGOTTEN = 12.0
MAX_PULLS = 25_000  # Enough for a discount factor of 0.9995.


def bernoulli_index(alpha: float, beta: float, factor: float) -> float:
    """The index for a Beta(alpha, beta) belief."""
    pulls = math.ceil(_FORGOTTEN / -math.log(factor)) + 1
    if pulls > MAX_PULLS:
        raise ValueError(
            f"exact=True takes a discount_factor of at most 0.9995, not {factor:g};"
            " use corrected=True"
        )
    index, change, work = alpha / (alpha + beta), 1.0, np.empty((2, pulls + 1))
    while change > 1e-10:
        checkpoint()
        change = compiled(_newton_step)(alpha, beta, factor, index, work[0], work[1])
        index += change
    return index


def _newton_step(
    alpha: float, beta: float, factor: float, sure: float, gain: Array, time: Array
) -> float:
    """The gain over the `sure` reward, per discounted pull. The arrays are by successes so far."""
    last, one = len(gain) - 1, np.uint64(1)
    for wins in range(last + 1):
        excess = (alpha + wins) / (alpha + beta + last) - sure
        time[wins] = 1 / (1 - factor) if excess > 0 else 0.0
        gain[wins] = excess * time[wins]
    for pulls in range(last - 1, -1, -1):
        share = 1 / (alpha + beta + pulls)
        for i in range(np.uint64(pulls + 1)):
            p = (alpha + i) * share
            onward = p - sure + factor * (p * gain[i + one] + (1 - p) * gain[i])
            longer = 1 + factor * (p * time[i + one] + (1 - p) * time[i])
            goes_on = (onward > 0) | (pulls == 0)
            gain[i], time[i] = onward if goes_on else 0.0, longer if goes_on else 0.0
    return gain[0] / time[0]
