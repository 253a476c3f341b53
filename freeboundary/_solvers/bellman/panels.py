"""Nyström's method for one step of a Gaussian walk: Gauss's nodes on panels, and sums over them.

A function at one look is held as masses, which are its values times the nodes' weights. Its
expectation one step earlier is then a sum of Gaussians, at any point and with no interpolation. The
terms have one sign, so the far tails keep their relative accuracy.
"""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..._support.arguments import Array
from ..._support.jit import jitable

#: A panel has _POINTS nodes, and spans at most _PANEL standard deviations of a step. Its rule
#: integrates a Gaussian to about 1e-9, and that error averages out over later steps.
_POINTS, _PANEL = 12, 5.5
_NODES, _WEIGHTS = (np.array(leggauss(_POINTS)) + np.array([[1], [0]])) / 2
LONGEST_CUT = 15.0  # `_gaussian` is good to 1e-5 of itself this many standard deviations out.


@jitable
def count_nodes(breaks: Array, deviation: float) -> int:
    """Return the number of nodes that `fill_nodes` lays between the increasing `breaks`."""
    panels = 0
    for i in range(len(breaks) - 1):
        panels += math.ceil((breaks[i + 1] - breaks[i]) / (_PANEL * deviation))
    return _POINTS * panels


@jitable
def fill_nodes(breaks: Array, deviation: float, nodes: Array, weights: Array) -> None:
    """Fill in Gauss's rule on panels that end at the `breaks`, and resolve a step's `deviation`."""
    done = 0
    for i in range(len(breaks) - 1):
        panels = math.ceil((breaks[i + 1] - breaks[i]) / (_PANEL * deviation))
        for panel in range(panels):
            width = (breaks[i + 1] - breaks[i]) / panels
            for k in range(_POINTS):
                nodes[done + k] = breaks[i] + width * (panel + _NODES[k])
                weights[done + k] = width * _WEIGHTS[k]
            done += _POINTS


@jitable
def add_gaussians(
    nodes: Array, masses: Array, deviation: float, cut: float, x: Array, out: Array
) -> None:
    """Add Σ mass·φ((x - node)/deviation)/deviation to `out`. Both `nodes` and x increase.

    Terms beyond `cut` standard deviations are left out.
    """
    reach, density = cut * deviation, 1 / deviation
    first = last = 0
    for j in range(len(nodes)):
        node, height = nodes[j], masses[j] * (density / math.sqrt(2 * math.pi))
        while first < len(x) and x[first] < node - reach:
            first += 1
        while last < len(x) and x[last] < node + reach:
            last += 1
        # Unsigned indices need no check for a sign, so that this loop vectorizes.
        for i in range(np.uint64(first), np.uint64(last)):
            out[i] += height * _gaussian((x[i] - node) * density)


@jitable
def sum_gaussians(nodes: Array, masses: Array, deviation: float, cut: float, x: float) -> float:
    """Return what `add_gaussians` adds at a single x."""
    first, last, total = 0, len(nodes), 0.0
    while first < last:
        middle = (first + last) // 2
        first, last = (middle + 1, last) if nodes[middle] < x - cut * deviation else (first, middle)
    for j in range(first, len(nodes)):
        z = (nodes[j] - x) / deviation
        if z > cut:
            break
        total += masses[j] * _gaussian(z)
    return total / (deviation * math.sqrt(2 * math.pi))


@jitable
def _gaussian(z: float) -> float:
    """Return exp(-z²/2), as the 256th power of a Taylor polynomial.

    Unlike the library's exp, this vectorizes, which makes a sweep four times as fast.
    """
    y = z * z * (-0.5 / 256)
    tail = 1 / 24 + y * (1 / 120 + y * (1 / 720 + y * (1 / 5040)))
    power = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * tail)))
    for _ in range(8):
        power *= power
    return power
