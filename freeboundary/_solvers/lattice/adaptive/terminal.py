"""The start of a march whose value at the horizon lies above the reward just before it.

The premium then begins with kinks or jumps of its own, of which the reward shows nothing. So the
first instants are one step of Bellman's recursion, which integrates them exactly.
"""

import math

import numpy as np

from ...._problems.domain import Domain
from ...._problems.terms import Tally, Terms
from ...._support.arguments import Array
from ...._support.interpolation import ROUNDING, stretches
from ...._support.piecewise import Piecewise
from ...dense_output.gaussian_average import Look, average
from ...dense_output.time_slice import Run, TimeSlice
from ...discounting import step_factors
from ..read_out import NEGLIGIBLE
from ..stage import Patch
from .settings import SETTINGS

_NODES = 5.0  # This many nodes lie within a standard deviation of that step.


def first_slices(
    terms: Terms, domain: Domain, wanted: float, tally: Tally | None
) -> tuple[TimeSlice, ...]:
    """Return the first slices of the premium and of any tally, well before τ = `wanted`."""
    lowest, highest = domain.ends(0.0)
    least = ((highest - lowest) / SETTINGS.most_nodes) ** 2  # The next stage's nodes resolve this.
    tau = max(SETTINGS.terminal_step * wanted, min(least, wanted / 2))
    dw = max(math.sqrt(tau), math.sqrt(least) / 2) / _NODES
    first = math.ceil(lowest / dw)
    patch = Patch(first, math.floor(highest / dw) + 1 - first, dw)

    reward = terms.reward(patch.w, tau)
    # Much closer to the horizon than `least`, the noise moves nothing that these nodes show.
    premium = _going_on(terms, domain, patch.w, tau, has_noise=tau >= least / 4) - reward
    peak = (premium * domain.weight(patch.w, 0.0)).max()
    goes_on = premium > NEGLIGIBLE * peak + SETTINGS.roundings * ROUNDING * np.abs(reward)
    of_premium = _slice(tau, patch, goes_on, premium, reward)
    if tally is None:
        return (of_premium,)
    samples = np.full(patch.size, float(terms.dynamics.samples_between(0.0, tau)))
    return of_premium, _slice(tau, patch, goes_on, samples, np.zeros(patch.size))


def _going_on(terms: Terms, domain: Domain, w: Array, tau: float, has_noise: bool) -> Array:
    """Return the value of going on from (w, τ) to the horizon."""
    assert terms.terminal is not None
    dynamics, ends = terms.dynamics, domain.ends(0.0)
    final, shift = Piecewise.fit(terms.terminal, *ends, scan=len(w)), dynamics.drift * tau
    if has_noise:
        (expected,) = average(Look.last(final), ends, math.sqrt(tau), _NODES, shift).at(w)
    else:
        expected = final.at(w + shift)
    keep, charge = step_factors(dynamics.discount, float(dynamics.samples_between(0.0, tau)))
    return keep * expected - charge * terms.cost(w, tau)


def _slice(tau: float, patch: Patch, goes_on: np.ndarray, excess: Array, base: Array) -> TimeSlice:
    """Return the slice of a field that is known on a patch's nodes.

    Its edges lie midway between nodes, or at infinity where a region runs off the patch.
    """
    regions = stretches(goes_on)
    ends = regions.ravel()
    edges = patch.dw * (patch.first + ends - 0.5)
    edges[ends == 0], edges[ends == patch.size] = -math.inf, math.inf
    runs = (Run(patch.first + a, patch.dw, excess[a:b], base[a:b]) for a, b in regions.tolist())
    return TimeSlice(tau, tuple(runs), edges)
