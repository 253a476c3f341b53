"""What the plain lattice has seen, for the march to steer by.

It has read the reward at thousands of times, and so knows of features that a stage's few samples
would miss. The plain lattice itself takes nothing from the march.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from ...._problems.domain import Domain
from ...._problems.terms import StateFunction, Terms
from ...._support.arguments import Array
from ...._support.interpolation import ROUNDING, stretches
from ...dense_output.across_time import SLICES
from ..plain import KEPT_EVERY, PlainSolution
from ..sources import second_difference
from .settings import SETTINGS

_POINTS = chebyshev.chebpts2(SLICES)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_POINTS, SLICES - 1))


def slice_times(start: float, end: float) -> Array:
    """Return a panel's times: Chebyshev's points in √τ."""
    share = (_POINTS + 1) / 2
    root_gap = (end - start) / (math.sqrt(end) + math.sqrt(start))
    times = start + root_gap * share * (2 * math.sqrt(start) + root_gap * share)
    times[-1] = end
    return times


class Guide:
    """The plain lattice's findings. A guide `is_strict` when a first march has failed its check."""

    def __init__(self, terms: Terms, domain: Domain, plain: PlainSolution, is_strict: bool) -> None:
        self._terms, self._plain, self.is_strict = terms, plain, is_strict
        self._weight, self._briefest = domain.weight(plain.w, 0.0), SETTINGS.briefest * domain.top
        self._kept_tau = plain.tau[::KEPT_EVERY]
        self._peaks = (plain.premium * self._weight).max(axis=1)
        self.domain = domain._replace(lead=SETTINGS.lead * self._smooth_time_before(domain.top))
        self._peaks_in_reach: dict[int, float] = {}

    def peak(self, start: float, end: float) -> float:
        """Return the largest weighted premium between two times."""
        first, last = self._kept_tau.searchsorted([start, end], "right")
        return max(map(self._peak_in_reach, range(first, last)), default=0.0)

    def _peak_in_reach(self, row: int) -> float:
        """Return a row's largest premium among the w that paths can have reached by then.

        Near the top the paths cannot have gone far, so a distant premium is no scale for their
        errors.
        """
        if row not in self._peaks_in_reach:
            weight = self.domain.weight(self._plain.w, self._kept_tau[row])
            self._peaks_in_reach[row] = float((self._plain.premium[row] * weight).max())
        return self._peaks_in_reach[row]

    def regions(self, tau: float) -> list[tuple[float, float]]:
        """Return the regions that the plain lattice resolves near τ, or all of them if strict."""
        plain, row = self._plain, int(self._kept_tau.searchsorted(tau, "right")) - 1
        if row * KEPT_EVERY < SETTINGS.guiding_steps and not self.is_strict:
            return []
        reward, premium = plain.reward[row * KEPT_EVERY], plain.premium[row]
        is_visible = premium * self._weight > SETTINGS.guiding_tail * self._peaks[row]
        found = stretches(is_visible & (premium > ROUNDING * len(plain.tau) * np.abs(reward)))
        least = 1 if self.is_strict else SETTINGS.guiding_nodes
        return [(plain.w[a - 1], plain.w[b]) for a, b in found.tolist() if b - a >= least]

    def smooth_until(self, start: float, end: float, tolerance: float) -> tuple[float, bool]:
        """Return (τ, jumps): how far towards `end` the terms are smooth, and if they jump there."""
        briefest = max(self._briefest, self._plain.tau[1] if self.is_strict else 0.0)
        good, bad, misfit = start, end, self._misfit(start, end) / tolerance
        if misfit <= 1:
            return end, False
        # Bisect: roughly for a slow change, and right up to the beginning of a feature.
        while bad - good > briefest and (
            misfit > SETTINGS.abrupt or 2 * (bad - good) > bad - start
        ):
            middle = (good + bad) / 2
            if (found := self._misfit(start, middle) / tolerance) <= 1:
                good = middle
            else:
                bad, misfit = middle, found
        return (good, False) if good - start > briefest else (bad, True)

    def smooth_start(self, duration: float) -> float:
        """Return `duration`, or a somewhat shorter first stage over which the terms are smooth.

        A horizon of many samples is close to τ = 0 in its last stretch, where the terms then change
        fast. Terms that are singular at the horizon are smooth over no stage, however short.
        """
        shorter = duration / SETTINGS.run_up_ratio ** np.arange(SETTINGS.first_stage_trials)
        smooth = (end for end in shorter if self._misfit(0.0, end) <= SETTINGS.smooth_in_time)
        return float(next(smooth, duration))

    def _smooth_time_before(self, top: float) -> float:
        """Return roughly the longest time before `top` over which the terms are smooth."""
        duration = top / 4
        while (
            duration > self._briefest
            and self._misfit(top - duration, top) > SETTINGS.abrupt * SETTINGS.smooth_in_time
        ):
            duration /= 2
        return duration

    def _misfit(self, start: float, end: float) -> float:
        plain, terms = self._plain, self._terms
        found = self._misfit_of(terms.reward, plain.reward, start, end, by_size=False)
        if terms.has_income:
            found = max(found, self._misfit_of(terms.cost, plain.cost, start, end, by_size=True))
        return found

    def _misfit_of(
        self, function: StateFunction, seen: Array, start: float, end: float, by_size: bool
    ) -> float:
        """Return how far a polynomial is from converging, and from the values that were `seen`."""
        plain = self._plain
        first, last = plain.tau.searchsorted([start, end], "right")
        nodes = np.broadcast_to(plain.w, (SLICES, len(plain.w)))
        values = function(nodes, slice_times(start, end)[:, None])
        changes, seen = values - values[0], seen[first:last]
        terms = _TO_CHEBYSHEV @ changes
        tau, root = plain.tau[first:last], math.sqrt(start)
        x = 2 * (tau - start) / (np.sqrt(tau) + root) * (math.sqrt(end) + root) / (end - start) - 1
        terms[0] += values[0]
        strays = chebyshev.chebvander(x, SLICES - 1) @ terms
        strays -= seen
        strays = np.maximum(strays.max(axis=0, initial=0.0), -strays.min(axis=0, initial=0.0))
        size = np.abs(values).max(axis=0)
        noise = SETTINGS.abrupt * ROUNDING * size
        misfit = self._weight * np.maximum(np.abs(terms[-1]) + strays - noise, 0)
        scale = (self._weight * (size if by_size else np.abs(changes).max(axis=0) + strays)).max()
        if misfit.max() > SETTINGS.smooth_in_time * scale and not self.is_strict:
            # A kink that passes a node is no feature in time.
            misfit[_kinked(np.vstack([values, seen[:: len(seen) // SETTINGS.kink_times + 1]]))] = (
                0.0
            )
        return float(misfit.max() / scale) if scale else float(misfit.any())


def _kinked(rows: Array) -> np.ndarray:
    """Return whether any row is rough near each node."""
    noise = SETTINGS.abrupt * ROUNDING * np.abs(rows)
    second = second_difference(rows, noise)
    size = np.abs(second)
    near = np.maximum(np.maximum(size[:, 1:-3], size[:, 3:-1]), size[:, 2:-2])
    is_rough = (
        np.abs(second_difference(second, 4 * noise))[:, 2:-2] > SETTINGS.roughness * near
    ).any(axis=0)
    return np.convolve(is_rough, np.ones(2 * SETTINGS.kink_nodes + 1)) > 0
