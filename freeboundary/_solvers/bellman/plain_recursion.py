"""A second method for looks, as a check on the main recursion.

It assumes nothing about where the regions lie, so it cannot miss one for the same reason.

Its nodes are uniform over the whole domain, and it reads the reward at each of them, at every look.
The value is the larger of that and the Gaussian sum of the next look's values. An income is summed
over short, even steps by the trapezoid rule, on coarser nodes.

Beside each field it carries an allowance for its error, which is summed in the same way. It comes
from the differences of the field, which are large at a kink or a jump between two nodes.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from ..._problems.domain import Domain
from ..._problems.terms import Terms
from ..._support.arguments import Array
from ..._support.interpolation import GOLDEN
from ..._support.threads import checkpoint
from ..discounting import step_factors

_CUT = 8.0  # Standard deviations at which a Gaussian is cut off.
#: A jump J between two nodes misplaces a mass of at most J/2, and its fourth differences sum to 8J.
_PER_FOURTH_DIFFERENCE = 1 / 12
# An income is summed over this many steps in the whole time, and nodes in the whole domain.
_INCOME_STEPS, _INCOME_NODES = 192, 513


class PlainLook(NamedTuple):
    """The reward, the value, and how far the value may be from the truth, at the nodes `w`."""

    w: Array
    reward: Array
    value: Array
    allowance: Array


def plain_looks(terms: Terms, domain: Domain, times: Array, nodes: int) -> Iterator[PlainLook]:
    """Yield the look at each of the rising `times` but the first, which is the horizon."""
    lowest, highest = domain.ends(0.0)
    dw, dynamics = (highest - lowest) / nodes, terms.dynamics
    w = lowest + dw * (np.arange(nodes) + GOLDEN)
    fields = np.array([terms.reward(w, float(times[0])), np.zeros(nodes)])
    for later, tau in itertools.pairwise(times.tolist()):
        checkpoint()
        fields[1, 2:-2] += _PER_FOURTH_DIFFERENCE * np.abs(np.diff(fields[0], 4))
        keep, charge = step_factors(
            dynamics.discount, float(dynamics.samples_between(later, tau - later))
        )
        onward, allowance = fields = keep * _moved(fields, terms, tau - later, dw)
        if terms.has_income:
            costs, doubt = _costs(terms, domain, w, later, tau)
            onward -= costs
            allowance += doubt
        else:
            onward -= charge * terms.cost(w[:1], tau)
        reward = terms.reward(w, tau)
        allowance *= onward + allowance > reward  # Where one surely stops, the value is exact.
        np.maximum(onward, reward, out=onward)
        yield PlainLook(w, reward, onward.copy(), allowance.copy())


def _moved(fields: Array, terms: Terms, duration: float, dw: float) -> Array:
    """Return each field's expectation after a move. The fields are level beyond the nodes."""
    variance, shift, size = duration / dw**2, terms.dynamics.drift * duration / dw, fields.shape[1]
    whole, stride = round(shift), int(math.sqrt(variance) / 2)
    if stride > 1:
        return _moved_far(fields, variance, shift, stride)
    part, reach = shift - whole, math.ceil(_CUT * math.sqrt(variance)) if variance >= 1 else 1
    if variance >= 1:
        weights = np.exp(-((np.arange(-reach, reach + 1) - part) ** 2) / (2 * variance))
    else:  # Three points with the right mean and variance.
        square = variance + part**2
        weights = np.array([(square - part) / 2, 1 - square, (square + part) / 2])
    padded = fields.take(np.arange(whole - reach, size + whole + reach), axis=1, mode="clip")
    value, allowance = padded
    moved = [np.correlate(value, weights), np.correlate(allowance, np.abs(weights))]
    if variance < 1:  # The third moment is then wrong, by up to `part`.
        moved[1][1:-2] += abs(part) / 6 * np.abs(np.diff(moved[0], 3))
    return np.array(moved) / weights.sum()


def _moved_far(fields: Array, variance: float, shift: float, stride: int) -> Array:
    """Return the fields after a long move, made in two halves of the variance.

    After the first half, only every `stride`-th node carries the result.
    """
    size, reach = fields.shape[1], math.ceil(_CUT * math.sqrt(variance / 2) / stride) + 1
    taps, blocks, whole = 2 * reach + 1, -(-size // stride), round(shift)
    # The distances are indexed by a node's place in its block, and by that block's offset from a
    # carrying node.
    distance = np.arange(stride)[:, None] + stride * np.arange(-reach, reach + 1)
    gather = np.exp(-((distance - (shift - whole)) ** 2) / variance)
    spread = np.exp(-(distance[:, ::-1] ** 2) / variance)
    first = whole - 2 * reach * stride
    padded = fields.take(
        np.arange(first, first + (blocks + 4 * reach) * stride), axis=1, mode="clip"
    )
    sums = padded.reshape(2, -1, stride) @ (gather / gather.sum())
    carried = sliding_window_view(sums, taps, axis=1).trace(axis1=2, axis2=3)
    spread /= spread.sum(axis=1, keepdims=True)
    return (sliding_window_view(carried, taps, axis=1).copy() @ spread.T).reshape(2, -1)[:, :size]


def _costs(
    terms: Terms, domain: Domain, at: Array, later: float, tau: float
) -> tuple[Array, Array]:
    """Return (the discounted cost less income from τ until `later`, its allowance) `at` some w."""
    dynamics, (w, dw) = terms.dynamics, np.linspace(*domain.ends(0.0), _INCOME_NODES, retstep=True)
    times, step = np.linspace(
        later, tau, math.ceil(_INCOME_STEPS * (tau - later) / domain.top) + 2, retstep=True
    )
    costs = terms.cost(np.broadcast_to(w, (len(times), len(w))), times[:, None])
    bends = np.pad(np.abs(np.diff(costs, 2)), [(0, 0), (1, 1)])
    fields: Array = np.zeros((2, len(w)))
    last_change = None
    for k, samples in enumerate(dynamics.samples_between(times[:-1], step).tolist()):
        keep, charge = step_factors(dynamics.discount, samples)
        expected, bend = _moved(np.array([costs[k], bends[k]]), terms, float(step), float(dw))
        change = expected - costs[k + 1]
        # The samples may lie unevenly within the step, and the expected cost may bend over it.
        growth = 0.0 if dynamics.counts_time else samples * (dynamics.horizon + times[k + 1])
        unevenness = min(0.5, (abs(dynamics.discount) * samples + 2 * growth) / 8)
        curve = np.abs(change if last_change is None else change - last_change)
        fields = keep * _moved(fields, terms, float(step), float(dw))
        fields[0] += charge * (expected + costs[k + 1]) / 2
        fields[1] += charge * (unevenness * np.abs(change) + (curve + bend + bends[k + 1]) / 2)
        last_change = change
    # This allows for the straight lines between nodes.
    fields[1, 1:-1] += np.abs(np.diff(fields[0], 2)) / 2
    return np.interp(at, w, fields[0]), np.interp(at, w, maximum_filter1d(fields[1], 3))
