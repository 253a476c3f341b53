"""The start of a march whose value at the horizon lies above the reward just before it.

The premium then begins with kinks or jumps of its own, of which the reward shows nothing. So the
first instants are one step of Bellman's recursion, which integrates them exactly.
"""

import math

import numpy as np

from ...._problems.domain import Domain
from ...._problems.terms import Tally, Terms
from ...._support.interpolation import ROUNDING, stretches
from ...._support.piecewise import Piecewise
from ...dense_output.gaussian_average import Look, average
from ...dense_output.time_slice import Run, TimeSlice
from ...discounting import step_factors
from ..read_out import NEGLIGIBLE
from .settings import SETTINGS

_NODES = 5.0  # In a standard deviation of that step.


def first_slices(
    terms: Terms, domain: Domain, wanted: float, tally: Tally | None
) -> tuple[TimeSlice, ...]:
    """Of the premium and of any tally of samples, for a march that is `wanted` from that τ on."""
    assert terms.terminal is not None
    (lowest, highest), dynamics = domain.ends(0.0), terms.dynamics
    least = ((highest - lowest) / SETTINGS.most_nodes) ** 2  # The next stage's nodes resolve this.
    tau = max(SETTINGS.terminal_step * wanted, min(least, wanted / 2))
    dw = max(math.sqrt(tau), math.sqrt(least) / 2) / _NODES
    first = math.ceil(lowest / dw)
    w = dw * np.arange(first, math.floor(highest / dw) + 1)
    samples = float(dynamics.samples_between(0.0, tau))

    final = Piecewise.fit(terms.terminal, lowest, highest, scan=len(w))
    shift, (keep, charge) = dynamics.drift * tau, step_factors(dynamics.discount, samples)
    if tau >= least / 4:
        (expected,) = average(
            Look.last(final), (lowest, highest), math.sqrt(tau), _NODES, shift
        ).at(w)
    else:  # So close to the horizon, the noise moves nothing that these nodes show.
        expected = final.at(w + shift)
    reward = terms.reward(w, tau)
    premium = keep * expected - charge * terms.cost(w, tau) - reward
    peak = (premium * domain.weight(w, 0.0)).max()
    goes_on = premium > NEGLIGIBLE * peak + SETTINGS.roundings * ROUNDING * np.abs(reward)

    regions = stretches(goes_on)
    edges = dw * (first + regions.ravel() - 0.5)
    edges[regions.ravel() == 0], edges[regions.ravel() == len(w)] = -math.inf, math.inf
    fields = [(premium, reward)]
    if tally is not None:
        fields.append((np.full_like(w, samples), np.zeros_like(w)))
    return tuple(
        TimeSlice(
            tau,
            tuple(Run(first + a, dw, excess[a:b], base[a:b]) for a, b in regions.tolist()),
            edges,
        )
        for excess, base in fields
    )
