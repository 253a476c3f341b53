"""The exact Gittins index of a Bernoulli arm, by calibration against a sure reward.

The index is the λ at which pulling once, and then retiring on λ whenever that is best, gains
nothing. The gain is convex in λ, and its slope is minus the discounted number of pulls, so Newton's
method reaches the index in a few backward recursions.
"""

import math
from typing import NamedTuple

import numpy as np

from .._solvers.discounting import annuity
from .._support.arguments import Array
from .._support.jit import compiled
from .._support.threads import checkpoint, parallel_map

#: The future is cut off where discounting has shrunk it by exp(-12), and learning has slowed too.
_LAST_PULL_EXPONENT = 12.0
MAX_PULLS = 25_000  # This many pulls are enough for a discount factor of 0.9995.
_SETTLED = 1e-8  # After a Newton step this small, the next would be far smaller still.
# The threads share this many batches of arms. Within one, each search starts from the last.
_BATCHES = 256


class _BernoulliArm(NamedTuple):
    """An arm with a Beta(alpha, beta) belief. Its `rounds` may be inf."""

    alpha: float
    beta: float
    factor: float
    rounds: float


def bernoulli_indices(alpha: Array, beta: Array, factor: Array, rounds: Array) -> Array:
    """Return the exact index of each arm, for flat arrays."""
    order = np.lexsort([alpha, alpha + beta, rounds, factor])
    arms, result = np.column_stack([alpha, beta, factor, rounds]), np.empty(len(alpha))

    def fill(batch: np.ndarray) -> None:
        bonus = 0.0
        for i in batch.tolist():
            arm = _BernoulliArm(*arms[i].tolist())
            mean = arm.alpha / (arm.alpha + arm.beta)
            result[i] = _index(arm, mean + bonus)
            bonus = result[i] - mean

    parallel_map(fill, np.array_split(order, min(len(order), _BATCHES) or 1), unit="batches")
    return result


def _index(arm: _BernoulliArm, guess: float) -> float:
    remembered = (
        math.ceil(_LAST_PULL_EXPONENT / -math.log(arm.factor)) + 1 if arm.factor < 1 else math.inf
    )
    pulls = int(min(remembered, arm.rounds))
    if pulls > MAX_PULLS:
        raise ValueError(
            f"the exact index takes a discount_factor of at most 0.9995, not {arm.factor:g}, or"
            f" else rounds_left of at most {MAX_PULLS:,}; use exact=False, with corrected=True"
        )
    rest, work = float(annuity(arm.factor, arm.rounds - pulls)), np.empty((2, pulls + 1))
    index, change = guess, math.inf
    while abs(change) > _SETTLED:
        checkpoint()
        change = compiled(_newton_step)(*arm[:3], rest, index, work[0], work[1])
        index += change
    return index


def _newton_step(
    alpha: float, beta: float, factor: float, rest: float, sure: float, gain: Array, time: Array
) -> float:
    """Return Newton's step: the gain over the `sure` reward, per discounted pull.

    `gain` and `time` are work arrays, indexed by the successes so far.

    `rest` is the annuity of the rounds after the last pull that is followed.
    """
    last, one = len(gain) - 1, np.uint64(1)
    for wins in range(last + 1):
        excess = (alpha + wins) / (alpha + beta + last) - sure
        time[wins] = rest if excess > 0 else 0.0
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
