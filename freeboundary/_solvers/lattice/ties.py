"""The nodes at which waiting neither gains nor loses, as far as the scheme can tell.

Its own errors would decide there whether to stop, and so make hundreds of regions that are not
real. Such nodes count with any region that they touch.
"""

import numpy as np

from ..._support.arguments import Array
from ..discounting import step_factors
from .sources import second_difference
from .step import GAIN, LOSS, Steps, samples_in_step

#: A gain and a loss tie if |gain - loss| ≤ _TIE·size + min(rounding, _NOISY_TIE·size). The first
#: term is about the step's error.
_TIE, _NOISY_TIE = 3e-7, 1e-2
_FADED = 1e3  # A reward below _FADED·misfit has too few digits to compare.


def is_tie(
    steps: Steps, when: np.ndarray, sources: Array, reward: Array, cost: Array, noise: Array
) -> np.ndarray:
    """Return whether the gain and the loss cancel at each node, as they do for a martingale.

    `sources` and `reward` have a row for each of the steps `when`. `cost` is each node's largest.
    """
    factors = [step_factors(steps.discount, samples_in_step(steps, k)) for k in when.tolist()]
    keep, charge = np.array(factors).T[:, :, None]
    gain, loss = keep * sources[:, GAIN], charge * sources[:, LOSS]
    bend = steps.move.side * np.abs(second_difference(reward, noise))
    # A cost is real however small it is beside the reward, so it must itself be cancelled.
    size = np.where(cost > 0, charge * cost, np.abs(loss) + bend)
    allowed = _TIE * size + np.minimum(noise, _NOISY_TIE * size)
    return np.asarray((np.abs(gain - loss) <= allowed).all(axis=0))


def has_faded(rewards: Array, misfit: Array, cost: Array) -> np.ndarray:
    """Return whether a costless node lies so far down a moving tail that its fit is noise."""
    least, most = np.abs(rewards).min(axis=0), np.abs(rewards).max(axis=0)
    return (cost == 0) & (least > 0) & (least < _FADED * misfit) & (least < most / _FADED)
