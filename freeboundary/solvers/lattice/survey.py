"""The terms of a user's own problem. Where sampling may pay is found by looking at the reward.

A scan finds where waiting gains more than it loses. Wherever the scan is too coarse for the reward,
it is repeated on a finer scale, until the reward looks smooth or has shown a kink or a jump.
"""

import math

import numpy as np

from ..._support.arguments import Array
from ...problems.custom import StoppingProblem
from ...problems.rows import ROUNDING, nodes_in
from .sources import bend, noise_in
from .terms import Survey

_SCAN = 2048  # Points across the domain, at least. A finer scan has no more than twice as many.
_ZOOM = 32
#: Distances beyond `w_range` at which the domain may end, in standard deviations.
_REACH = np.array([6, 8.5, 10, 12, 15, 20, 25, 30])
_UNLIKELY = 1e-14  # What lies beyond the domain, relative to the reward.


class Surveyed:
    """A `StoppingProblem`, for τ up to `top`."""

    is_known = False

    def __init__(self, problem: StoppingProblem, top: float) -> None:
        self._problem, self._top = problem, top
        self.horizon, self.discount = float(problem.horizon), float(problem.discount_rate)
        self.scale, self.steady = math.sqrt(top), (False, problem.income is None)
        low, high = map(float, problem.w_range)
        self._domain = self._domain_end(low, -1), self._domain_end(high, 1)
        if not (self.horizon or self.discount):
            w = np.linspace(*self._domain, _SCAN)
            if (gains := self.cost(w, 0.0) < 0).any():
                raise ValueError(
                    f"income exceeds cost at w = {w[gains][0]:g} as s → 0, so sampling for ever"
                    " would earn without limit; give a discount_rate or a horizon"
                )

    def reward(self, w: Array, tau: float) -> Array:
        """The user's reward."""
        return self._problem.pays(w, self._s(tau))

    def cost(self, w: Array, tau: float) -> Array:
        """The cost less the income."""
        return self._problem.cost - self._problem.earns(w, self._s(tau))

    def settle(self, w: Array, tau: float, premium: Array) -> Array:
        """Nothing is known in advance."""
        return premium

    def survey(self, times: Array) -> Survey:
        """Scan the domain, and zoom in."""
        began, end = float(times[0]), float(times[-1])
        times = np.append(times[times < end * (1 - 1e-4)], [end * (1 - 1e-4), end])
        early = max(began, end / 4)
        length = math.sqrt(early) / 3
        if self.discount:
            length = min(length, 0.95 * (early + self.horizon) / math.sqrt(2 * self.discount))
        spacing = 2 ** math.floor(math.log2((self._domain[1] - self._domain[0]) / _SCAN))
        zoom, found = np.array([self._domain]), []
        while True:
            w, rough, promising, kinks = self._scan(nodes_in(zoom, spacing), spacing, times)
            found.append(_around(w[promising], 4 * spacing))
            zoom = np.clip(_around(w[rough], 3 * spacing), *self._domain)
            narrowest = float(kinks[:, 1].min(initial=length))
            finest = 1e-13 * max(self.scale, np.abs(zoom).max(initial=0))
            too_many = np.diff(zoom).sum() * _ZOOM > 16 * _SCAN * spacing
            if not len(zoom) or too_many or spacing < max(narrowest / 8, finest):
                break
            spacing /= _ZOOM
        shrunk = ((early + self.horizon) / (end + self.horizon)) ** 2  # Regions grow like s².
        length = 1 / math.hypot(1 / length, 1 / (shrunk * kinks[:, 1].min(initial=1e300)))
        width = 2 * float(kinks[:, 1].max(initial=0.0))
        found.append(kinks[:, :1] + np.minimum(kinks[:, 1:2], math.sqrt(end)) * [-1, 1])
        return Survey(np.vstack([*found, zoom]), self._domain, length, width, kinks)

    def _scan(
        self, index: np.ndarray, spacing: float, times: Array
    ) -> tuple[Array, np.ndarray, np.ndarray, Array]:
        """The points, where the reward is rough, where sampling may pay, and any kinks."""
        w, inner = index * spacing, np.zeros(len(index), bool)
        inner[3:-3] = index[6:] - index[:-6] == 6
        reward = np.array([self.reward(w, tau) for tau in times.tolist()])
        if self._problem.income is None and (reward == reward[0]).all():
            reward, times = reward[-2:], times[-2:]  # Sampling only grows cheaper with s.
        noise = noise_in(reward, w, spacing, self.scale) + ROUNDING * np.ptp(reward[-1]) * 1e-3
        second = bend(reward, noise)
        fourth, size = bend(second, 4 * noise), np.abs(second)
        near = np.maximum(size, np.maximum(*_neighbours(size)))
        rough = (np.abs(fourth) > 0.25 * near).any(axis=0) & inner
        rough = rough | np.logical_or(*_neighbours(rough))

        s = np.array([self._s(tau) for tau in times.tolist()])[:, None]
        elapsed, rate = np.diff(times)[:, None], 1 / (s[1:] * s[:-1])
        cost = np.array(
            [self.cost(w, tau) for tau in times[-1 if self.steady[1] else 1 :].tolist()]
        )
        change = np.diff(reward, axis=0)
        loss = change * (np.abs(change) > noise[1:]) / elapsed + rate * (
            cost + self.discount * reward[1:]
        )
        curvature = (second - fourth / 12) / spacing**2
        gain = (curvature[1:] + curvature[:-1]) / 4 - loss
        smooth, idle = inner & ~rough, gain[-1] == 0
        turning = smooth & _neighbours(smooth)[0] & (idle != _neighbours(idle)[0])
        promising = smooth & (gain > 0).any(axis=0) | turning

        # A jump J in the slope, against a running loss f, makes a region of half-width J/(4f).
        convex = np.maximum(second[-1], 0)
        before, after = _neighbours(convex)
        peak = rough & inner & (convex > before) & (convex >= after)
        jump = (before + convex + after)[peak] / spacing
        with np.errstate(divide="ignore", over="ignore"):
            half = jump / (4 * np.maximum(loss[-1, peak], 0))
        half = np.where(convex[peak] > 100 * noise[-1, peak], half, np.inf)
        kinks = np.column_stack([w[peak], half, jump * np.minimum(half, 1e100) / 4])
        return w, rough, promising, kinks[half < 10 * math.sqrt(times[-1])]

    def _s(self, tau: float) -> float:
        """Never 0, where rewards such as the 0-1 loss are not defined."""
        return min(max(self.horizon + tau, 1e-20 * self._top), self._problem.s_max)

    def _domain_end(self, edge: float, outward: int) -> float:
        """As far beyond `w_range` as the mean may wander, and further if the reward grows fast."""
        w, sizes = edge + outward * self.scale * np.append(0, _REACH), list[float]()
        for point in w[:, None]:
            try:
                values = [f(point, tau) for f in (self.reward, self.cost) for tau in (0, self._top)]
            except ValueError:
                if len(sizes) < 2:
                    raise
                return float(w[len(sizes) - 1]) if len(sizes) == 2 else _too_fast(point[0])
            sizes.append(np.abs(values).max())
            depth = abs(point[0] - edge) / self.scale
            if len(sizes) > 2 and sizes[-1] * math.exp(-(depth**2) / 2) <= _UNLIKELY * min(
                max(sizes[:2]), 1e3 * max(sizes[0], sizes[1] * 1e-6)
            ):
                return float(point[0])
        return float(w[2]) if not any(sizes[:2]) else _too_fast(w[-1])


def _too_fast(w: float) -> float:
    raise ValueError(
        f"the reward grows so fast towards w = {w:g} that the value may be infinite; cap it, or"
        " lower s_max"
    )


def _around(points: Array, distance: float) -> Array:
    """Disjoint intervals that hold everything within `distance` of some increasing points."""
    if not len(points):
        return np.empty((0, 2))
    apart = np.diff(points) > 2 * distance
    starts, ends = points[np.append(True, apart)], points[np.append(apart, True)]
    return np.column_stack([starts - distance, ends + distance])


def _neighbours(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values before and after each one along the last axis."""
    padded = np.concatenate([values[..., :1], values, values[..., -1:]], axis=-1)
    return padded[..., :-2], padded[..., 2:]
