"""Grouping the points of a query by a key, so that each group is answered at once."""

import itertools

import numpy as np


def groups(*keys: np.ndarray) -> list[np.ndarray]:
    """Return the indices of each set of points that agree in all the `keys`, which are flat arrays.

    The groups come in increasing order of the first key, then of the second, and so on. Within a
    group, the indices increase.
    """
    order = np.lexsort(keys[::-1])
    if not len(order):
        return []
    differs = np.zeros(len(order) - 1, bool)
    for key in keys:
        in_order = key[order]
        differs |= in_order[1:] != in_order[:-1]
    starts = [0, *(np.flatnonzero(differs) + 1).tolist(), len(order)]
    return [order[first:end] for first, end in itertools.pairwise(starts)]
