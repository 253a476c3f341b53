"""The expected cost, less any income, of going on from one look to the next.

It is an integral over the samples k taken so far, of exp(-discount·k)·E[cost after k samples]. Each
expectation is a Gaussian average. The integral is in √k, because a kink of the income is rounded
off like that, by Clenshaw and Curtis's rule on panels that are halved until it has converged.
"""

import functools
import itertools
import math

import numpy as np
from numpy.polynomial import chebyshev

from ..._problems.domain import Domain
from ..._problems.terms import Terms
from ..._support.arguments import Array
from ..._support.interpolation import GOLDEN, ROUNDING
from ..._support.piecewise import Piecewise
from ..._support.threads import checkpoint
from ..dense_output.gaussian_average import Look, average
from .refitting import Refitter

_DEGREE = 12
_POINTS = (chebyshev.chebpts2(_DEGREE + 1) + 1) / 2
_TO_TERMS = np.linalg.inv(chebyshev.chebvander(2 * _POINTS - 1, _DEGREE))
_TERM_INTEGRALS = np.array([0 if k % 2 else 1 / (1 - k * k) for k in range(_DEGREE + 1)])
_INSIDE = 1e-10  # A panel's ends are read this share within it, as a jump may lie on them.
_MOST_PANELS = 200  # After this many panels between two looks, what is left goes into the error.
_FIRST_GROWTH = 2.0  # The most that ln n, or the discount's exponent, grows over a first panel.
_PROBES, _TIME_SCAN = 7, 8192  # The states at which the income is scanned in time, and the times.
# A step whose average would need more nodes is too short to move anything that they show.
_MOST_NODES = 200_000


class IncomeIntegral:
    """The integral of cost less income between looks, to `tolerance`·(the integral of |cost|)."""

    def __init__(
        self, terms: Terms, domain: Domain, nodes: float, scan: int, tolerance: float
    ) -> None:
        self._terms, self._domain, self._nodes, self._tolerance = terms, domain, nodes, tolerance
        self._fits = Refitter(terms.cost, domain.ends(0.0), scan)

    def __call__(self, w: Array, tau: float, later: float) -> tuple[Array, float]:
        """Return (the integral from each w at τ until `later`, an estimate of its error)."""
        weight, roots = self._domain.weight(w, 0.0), np.sqrt(self._first_breaks(tau, later))
        panels = [(*ends, *self._panel(w, tau, *ends)) for ends in itertools.pairwise(roots)]
        while True:
            errors = [float((error * weight).max()) for *_, error in panels]
            size = sum(float((np.abs(total) * weight).max()) for _, _, total, _ in panels)
            if (
                sum(errors) <= (self._tolerance + ROUNDING) * size
                or len(panels) >= len(roots) + _MOST_PANELS
            ):
                return np.sum([total for _, _, total, _ in panels], axis=0), sum(errors)
            low, high, *_ = panels.pop(int(np.argmax(errors)))
            halves = (low, (low + high) / 2), ((low + high) / 2, high)
            panels += [(*ends, *self._panel(w, tau, *ends)) for ends in halves]

    def _first_breaks(self, tau: float, later: float) -> Array:
        """Return the ends of the first panels, in samples from τ on."""
        dynamics = self._terms.dynamics
        samples = float(dynamics.samples_between(later, tau - later))
        growth = 0.0 if dynamics.counts_time else math.log1p(samples * (dynamics.horizon + tau))
        exponent = max(growth, abs(dynamics.discount) * samples, _FIRST_GROWTH)
        share = np.linspace(0, 1, min(math.ceil(exponent / _FIRST_GROWTH), _MOST_PANELS) + 1)
        even = samples * (np.expm1(growth * share) / math.expm1(growth) if growth else share)
        margin = _INSIDE * (tau - later)
        rough = self._rough_times[
            (later + margin < self._rough_times) & (self._rough_times < tau - margin)
        ]
        return np.union1d(even, dynamics.samples_between(rough, tau - rough))

    @functools.cached_property
    def _rough_times(self) -> Array:
        """The τ of the income's jumps and brief features, which a quadrature could step over."""
        domain, shares = self._domain, GOLDEN * np.arange(1, _PROBES + 1) % 1
        reach = 2 * math.sqrt(domain.top)
        w = domain.low - reach + (domain.high - domain.low + 2 * reach) * shares

        def mixture(tau: Array) -> Array:
            return self._terms.cost(np.broadcast_to(w, (len(tau), _PROBES)), tau[:, None]) @ shares

        return Piecewise.fit(mixture, 0.0, domain.top, _TIME_SCAN).rough_places()

    def _panel(self, w: Array, tau: float, low: float, high: float) -> tuple[Array, Array]:
        """Return (the integral between two values of √k, its error from the two highest terms)."""
        checkpoint()
        roots = low + (high - low) * _POINTS.clip(_INSIDE, 1 - _INSIDE)
        rate = self._terms.dynamics.discount
        values = [
            2 * root * math.exp(-rate * root**2) * self._expected(w, tau, root**2)
            for root in roots.tolist()
        ]
        terms = (high - low) * np.einsum("kp,pw->kw", _TO_TERMS, values)
        # The first terms that are left out add about 1/degree of themselves to an integral.
        return np.einsum("k,kw->w", _TERM_INTEGRALS, terms), np.abs(terms[-2:]).sum(
            axis=0
        ) / _DEGREE

    def _expected(self, w: Array, tau: float, taken: float) -> Array:
        """Return the cost per sample, after `taken` samples from each w at τ."""
        dynamics = self._terms.dynamics
        s = dynamics.horizon + tau
        elapsed = min(taken if dynamics.counts_time else taken * s**2 / (1 + taken * s), tau)
        deviation, shift = math.sqrt(elapsed), dynamics.drift * elapsed
        if (w[-1] - w[0]) * self._nodes > _MOST_NODES * deviation:
            return self._terms.cost(np.clip(w + shift, *self._domain.ends(0.0)), tau - elapsed)
        look = Look.last(self._fits.at(tau - elapsed))
        return average(look, (w[0], w[-1]), deviation, self._nodes, shift).at(w)[0]
