"""A reward of the user's own, at looks. Time is τ, so the first look is the last to come."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._problems.domain import Domain
from ..._problems.terms import Terms
from ..._support.arguments import Array
from ..._support.piecewise import Piecewise
from ..dense_output.gaussian_average import CUT, EvenGrid, Look, average, find_edges
from ..discounting import step_factors
from .income import IncomeIntegral
from .refitting import Refitter

_NEGLIGIBLE = 1e-14  # An advantage below this share of the largest premium is a tie.
_NEAR_TIE = 1e-10  # An estimated loss below this share of the reward may be a gain.
_UNTRUSTED = 5.0  # A step feels the domain's ends within this many standard deviations of them.
_INCOME_READS = 16  # An income is fitted about this often between two looks.
#: Over a step shorter than this share of the time, a smooth reward gains too little to be worth the
#: millions of nodes that would cover it.
_MOMENT = 1e-8
_LEAST_SCAN, _MOST_SCAN = 1 << 10, 1 << 16
_FEW_NODES = 3000  # With no more over the whole domain, it is not worth choosing a window.


class Effort(NamedTuple):
    """What `accuracy` sets.

    Attributes
    ----------
    nodes
        In a standard deviation of a step, at least.
    reads
        Of the reward, in the scans of all the looks together.
    tolerance
        Of the integral of an income, relatively.
    """

    nodes: float
    reads: int
    tolerance: float

    def scan(self, looks: int) -> int:
        """Return the points of one look's scan."""
        return min(max(self.reads // looks, _LEAST_SCAN), _MOST_SCAN)


EFFORTS = {"fast": Effort(3.5, 1 << 15, 1e-6), "standard": Effort(5.0, 1 << 17, 1e-8)}


class CustomSteps:
    """The steps for `terms` over a `domain`. With `tallies`, the one field is the samples.

    `times` are the looks' τ. `tallies(tau)` gives the edges there, which the value has settled.
    """

    def __init__(
        self,
        terms: Terms,
        domain: Domain,
        times: Array,
        effort: Effort,
        tallies: Callable[[float], Array] | None = None,
    ) -> None:
        self._terms, self._tallies, self._ends = terms, tallies, domain.ends(0.0)
        self._domain, self._times = domain, times
        self._nodes, scan = effort.nodes, effort.scan(len(times))
        self._rewards = Refitter(terms.reward, self._ends, scan)
        self._income = IncomeIntegral(
            terms, domain, effort.nodes, scan // _INCOME_READS, effort.tolerance
        )

    def going_on(self, tau: float, later: float, look: Look) -> EvenGrid:
        """Return the field at τ, if one goes on to the `look` at `later`."""
        dynamics, duration = self._terms.dynamics, tau - later
        deviation, shift = math.sqrt(duration), dynamics.drift * duration
        samples = float(dynamics.samples_between(later, duration))
        if self._tallies is not None:
            edges = np.clip(self._tallies(tau), *self._ends)
            low, high = (edges[0], edges[-1]) if len(edges) else (self._ends[0],) * 2
            window = low - CUT * deviation, high + CUT * deviation
            onward = average(look, window, deviation, self._nodes, shift)
            onward.fields[:] += samples
            return onward
        keep, charge = step_factors(dynamics.discount, samples)
        window = self._window(tau, look, duration, keep, charge)
        onward = average(look, window, deviation, self._nodes, shift)
        if not self._terms.has_income:
            onward.fields[:] = keep * onward.fields - charge * self._terms.cost(np.zeros(1), tau)
            return onward
        costs, error = self._income(onward.w, tau, later)
        onward.fields[:] = keep * onward.fields - costs
        return onward._replace(error=error)

    def stopping(self, tau: float, onward: EvenGrid | None) -> Piecewise:
        """Return the field if one stops at τ."""
        if self._tallies is not None:
            return Piecewise(np.array(self._ends), np.zeros((1, 1, 1)))
        return self._rewards.at(tau)

    def edges(self, tau: float, onward: EvenGrid, stop: Piecewise) -> Array:
        """Return the regions' edges, searched at the nodes, the reward's points and close calls."""
        if self._tallies is not None:
            return self._tallies(tau)
        later = self._times[self._times.searchsorted(tau) - 1]
        (low, high), (lowest, highest) = onward.ends, self._trusted(tau - later, onward.dw)
        low, high = max(low, lowest), min(high, highest)
        w = onward.w
        trusted = (low <= w) & (w <= high)
        w, advantage = w[trusted], onward.fields[0, trusted] - self._terms.reward(w[trusted], tau)
        own = stop.points()[np.diff(stop.breaks) < stop.terms.shape[-1] * onward.dw].ravel()
        points = np.concatenate([w, own[(low < own) & (own < high)], _turning_points(w, advantage)])
        peak = (advantage * self._domain.weight(w, 0.0)).max(initial=0.0)
        return find_edges(onward, stop, np.sort(points), _NEGLIGIBLE * peak)

    def _trusted(self, duration: float, dw: float) -> tuple[float, float]:
        """Return the w from which a step does not feel the domain's ends.

        A drift carries paths away from the upstream end. The domain itself is made wide enough for
        the range that answers are wanted in, so that and two more nodes are always trusted.
        """
        margin, shift = _UNTRUSTED * math.sqrt(duration), self._terms.dynamics.drift * duration
        lowest = min(self._ends[0] + max(margin - max(shift, 0), 0), self._domain.low - 2 * dw)
        highest = max(self._ends[1] - max(margin + min(shift, 0), 0), self._domain.high + 2 * dw)
        return lowest, highest

    def _window(
        self, tau: float, look: Look, duration: float, keep: float, charge: float
    ) -> tuple[float, float]:
        """Return the range of w that holds the next look's premium, and where waiting may gain."""
        (lowest, highest), deviation = self._ends, math.sqrt(duration)
        if (highest - lowest) / deviation * self._nodes < _FEW_NODES:
            return lowest, highest
        terms, stop, shift = self._terms, look.stop, self._terms.dynamics.drift * duration
        w, reward = stop.points(), stop.values()
        expected = reward + shift * stop.values(1) + (duration + shift**2) / 2 * stop.values(2)
        now, cost = (f(w.ravel(), tau).reshape(w.shape) for f in (terms.reward, terms.cost))
        gain = keep * expected - charge * cost - now
        may_gain = (gain > -_NEAR_TIE * np.abs(now)).any(axis=1) & gain.any(axis=1)
        may_gain &= duration > _MOMENT * self._domain.top
        # The Taylor series says nothing of a panel that is narrow beside the step, as at a kink.
        may_gain |= terms.has_income  # An income may pay at any time before the next look.
        may_gain |= np.diff(stop.breaks) < deviation
        places = [stop.breaks[:-1][may_gain], stop.breaks[1:][may_gain], self._with_premium(look)]
        found, margin = np.concatenate(places), CUT * deviation + abs(shift)
        if not len(found):
            return self._domain.low, self._domain.low + margin
        return max(found.min() - margin, lowest), min(found.max() + margin, highest)

    def _with_premium(self, look: Look) -> Array:
        """Return the regions' finite edges, and the last node with a premium towards any other."""
        if np.isfinite(look.edges).all():
            return look.edges
        w, (onward,) = look.onward.w, look.onward.fields
        premium = onward - look.stop.at(w)
        least = _NEGLIGIBLE * (premium * self._domain.weight(w, 0.0)).max()
        w = w[premium > least + _NEAR_TIE * np.abs(onward)]
        return np.concatenate([look.edges[np.isfinite(look.edges)], w[:1], w[-1:]])


def _turning_points(w: Array, values: Array) -> Array:
    """Return the vertices of the parabolas through each peak or valley and its neighbours."""
    before, after = np.diff(values)[:-1], np.diff(values)[1:]
    turns = np.sign(before) * np.sign(after) < 0
    offset = (before + after)[turns] / (before - after)[turns] / 2
    return w[1:-1][turns] + offset * np.diff(w)[1:][turns]
