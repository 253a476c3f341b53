"""Probabilities and expectations of the largest of several normal or Student t means."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, poch, stdtr

from ...._support.arguments import Array
from ...._support.normal import density
from ...._support.quadrature import gauss
from ..common import floor_of
from .information import log_information

_NORMAL_EDGES = np.arange(-9.0, 10)
#: If the leader is _CLEAR deviations ahead, all the loss lies in the tails. They are then followed
#: until they underflow, in panels over which they fall by exp(-10) at most.
_CLEAR, _FAR_EDGES = 4.0, np.arange(-38.0, 38.1, 0.25)
_TAIL_EDGES = 9 * 2 ** np.arange(1.0, 31)  # Student's t needs these too.
_BLOCK = 1 << 21  # A temporary array holds at most this many numbers.


class NormalMaximum(NamedTuple):
    """Independent means, each `mean + spread·T`, and a sure `floor`, which may be -inf."""

    mean: Array
    spread: Array
    dof: Array
    floor: float

    def chances(self) -> Array:
        """Return the probability that each is the largest. Sure ones that tie share theirs."""
        sure = self.spread == 0
        top = max(self.floor, self.mean[sure].max(initial=-math.inf))
        result, rest = np.zeros(len(sure)), self._only(~sure)
        x, weight = rest._nodes(top)
        for block in rest._blocks(len(x)):
            z = rest._z(x[block])
            log_cdf = rest._log_cdf(z)
            height = rest._density(z) / rest.spread[:, None]
            result[~sure] += (height * np.exp(log_cdf.sum(axis=0) - log_cdf)) @ weight[block]
        if (tied := sure & (self.mean == top) & (top > self.floor)).any():
            result[tied] = np.exp(rest._log_cdf(rest._z(np.array([top]))).sum()) / tied.sum()
        return np.minimum(result, 1)

    def regret(self) -> float:
        """Return E[largest] less the largest mean: ∫ P(leader < x < the others' largest) dx."""
        leader = int(self.mean.argmax())
        is_leader = (np.arange(len(self.mean)) == leader) & (self.mean[leader] > self.floor)
        best, sure = max(self.mean[leader], self.floor), self.spread == 0
        top = max(self.floor, self.mean[sure & ~is_leader].max(initial=-math.inf))
        rivals, own = self._only(~sure & ~is_leader), self._only(~sure & is_leader)
        # Below `top` a sure rival is ahead, which leaves a closed form.
        total = sum(own._information(best - top)) if top > -math.inf else 0.0
        is_clear = (best - rivals.mean > _CLEAR * np.hypot(rivals.spread, own.spread.sum())).all()
        edges = _FAR_EDGES if is_clear and len(rivals.mean) else _NORMAL_EDGES
        x, weight = self._only(~sure)._nodes(
            top if len(own.mean) else best, edges, rivals_too=False
        )
        for block in rivals._blocks(len(x)):
            ahead = -np.expm1(rivals._log_cdf(rivals._z(x[block])).sum(axis=0))
            total += (np.exp(own._log_cdf(own._z(x[block])).sum(axis=0)) * ahead) @ weight[block]
        if len(x) and len(rivals.mean):  # What heavy tails hold beyond the nodes.
            total += sum(rivals._information(x[-1] - rivals.mean))
            total += sum(own._information(best - x[0])) if top == -math.inf else 0.0
        return float(total)

    def _only(self, which: np.ndarray) -> "NormalMaximum":
        return NormalMaximum(self.mean[which], self.spread[which], self.dof[which], self.floor)

    def _z(self, x: Array) -> Array:
        return (x - self.mean[:, None]) / self.spread[:, None]

    def _log_cdf(self, z: Array) -> Array:
        tail = (
            ndtr(-np.abs(z)) if np.isinf(self.dof).all() else stdtr(self.dof[:, None], -np.abs(z))
        )
        return np.where(z > 0, np.log1p(-tail), np.log(np.maximum(tail, 1e-300)))

    def _density(self, z: Array) -> Array:
        dof = np.minimum(self.dof, 1e15)[:, None]
        return (
            poch(dof / 2, 0.5)
            / np.sqrt(np.pi * dof)
            * np.exp(-(dof + 1) / 2 * np.log1p(z * z / dof))
        )

    def _information(self, gaps: Array | float) -> list[float]:
        terms = zip(np.broadcast_to(gaps, self.mean.shape), self.spread, self.dof, strict=True)
        return [math.exp(log_information(max(gap, 0), spread, dof)) for gap, spread, dof in terms]

    def _blocks(self, size: int) -> list[slice]:
        length = max(1, _BLOCK // max(1, len(self.mean)))
        return [slice(start, start + length) for start in range(0, size, length)]

    def _nodes(
        self, start: float, z: Array = _NORMAL_EDGES, rivals_too: bool = True
    ) -> tuple[Array, Array]:
        """Return Gauss's rule from `start` up, on panels that follow each distribution's scale."""
        if np.isfinite(self.dof).any():
            tail = _TAIL_EDGES[z[-1] < _TAIL_EDGES]
            z = np.concatenate([-tail[::-1], z, tail])
        # Snapped to powers of two, so that many alternatives share their edges.
        grain = 2 ** np.floor(np.log2(self.spread[:, None] * np.gradient(z)))
        edges = np.round((self.mean[:, None] + self.spread[:, None] * z) / grain) * grain
        # Below one's range, the largest has no mass. A leader's shortfall still has some.
        start = max(start, edges[:, 0].max(initial=-math.inf)) if rivals_too else start
        return gauss(np.unique(np.maximum(edges, start)), 10)


def normal_maximum(
    mean: Array, spread: Array, dof: Array, standard: float | None, minimize: bool
) -> tuple[NormalMaximum, float]:
    """Return (maximum, best): the means, turned so that larger is better, less the best one."""
    sign = -1 if minimize else 1
    floor = floor_of(standard, minimize)
    best = max(floor, float((sign * mean).max()))
    return NormalMaximum(sign * mean - best, spread, dof, floor - best), best


def likeliest_best(mean: Array, spread: Array, floor: float) -> np.ndarray:
    """Return the likeliest best in each row of normal means, or -1 for the floor."""
    spread = np.maximum(spread, 1e-9 * spread.max(axis=1, keepdims=True) + 1e-300)[..., None]
    mean = mean[..., None]
    edges = np.sort(np.maximum(mean + spread * np.linspace(-6, 6, 9), floor).reshape(len(mean), -1))
    x, weight = gauss(edges[:, None], 4)
    z = np.clip((x - mean) / spread, -30, 30)
    cdf = ndtr(z)
    chances = (density(z) / spread / cdf * cdf.prod(axis=1, keepdims=True) * weight).sum(axis=2)
    return np.where(1 - chances.sum(axis=1) > chances.max(axis=1), -1, chances.argmax(axis=1))
