"""The best number of samples to fix in advance, for any measure of a plan's value."""

from collections.abc import Callable

import numpy as np

from .arguments import Array

_WIDTH = 32.0  # The search reaches this far in ln samples, on each side of the guess.
# Each search in turn takes these points. The last places the best to 1e-7.
_POINTS = (257, 17, 17, 17, 17, 17, 17, 17)
_ROUNDING = 1e-13  # This is the relative rounding of a value.


def best_size(
    value: Callable[[Array], Array], guess: Array, most: Array, whole: bool = False
) -> Array:
    """Return the samples, from 0 to `most`, with the highest `value`.

    `value` takes candidates along an extra first axis.
    """

    def best_of(candidates: Array) -> Array:
        candidates = np.minimum(candidates, most)
        values = np.nan_to_num(value(candidates), nan=0.0)
        return np.take_along_axis(candidates, values.argmax(axis=0)[None], axis=0)[0]

    # The value is not concave in the samples, so a wide search comes before the fine ones.
    samples, width = np.minimum(guess, most), _WIDTH
    for points in _POINTS:
        offsets = np.linspace(-width, width, points).reshape(-1, *[1] * samples.ndim)
        samples, width = best_of(samples * np.exp(offsets)), 2 * width / (points - 1)
    if whole:
        samples = best_of(np.array([np.floor(samples), np.ceil(samples)]))
    none, some = value(np.array([np.zeros_like(samples), samples]))
    with np.errstate(invalid="ignore"):  # A gain within rounding is no gain.
        gains = some - none > _ROUNDING * np.abs(np.nan_to_num(none, neginf=0))
    return np.where(gains, samples, 0.0)
