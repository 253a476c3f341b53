"""Gauss-Legendre quadrature over panels."""

import functools

import numpy as np
from numpy.polynomial.legendre import leggauss

from .arguments import Array

_rule = functools.cache(leggauss)


def gauss(edges: Array, points: int) -> tuple[Array, Array]:
    """Return Gauss's nodes and weights, with `points` between each two `edges` of a row."""
    nodes, weights = _rule(points)
    half = np.diff(edges)[..., None] / 2
    shape = (*half.shape[:-2], half.shape[-2] * points)
    x = edges[..., :-1, None] + half * (nodes + 1)
    return x.reshape(shape), (half * weights).reshape(shape)
