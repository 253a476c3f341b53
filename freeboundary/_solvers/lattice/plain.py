"""A plain trinomial lattice, as a check on the adaptive march.

It assumes nothing about where the regions lie, so it cannot miss one for the same reason.

Its nodes are uniform over the whole domain, it reads the reward at every step, and it clamps the
value at the reward. It is run at two sizes, and is good to about 1%.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..._problems.domain import Domain
from ..._problems.terms import Terms
from ..._support.arguments import Array
from ..._support.jit import compiled, jitable
from ..._support.threads import checkpoint
from ..discounting import step_factors

#: A feature that lasts 1/2000 of the time is sure to be read.
STEPS = 2048
_MOST_NODES = 1024  # A wider domain gets nodes further apart than the steps need.
# The rewards of this many steps are read at once, and then stay in the processor's cache.
_CHUNK = 64
#: The value is kept after every KEPT_EVERY steps, which make one step of the coarser run.
KEPT_EVERY = 4
#: The allowance has _GAP_FACTOR·(the largest gap between the two runs over _GAP_NODES nodes).
_GAP_FACTOR, _GAP_NODES = 3.0, 9


class PlainSolution(NamedTuple):
    """Arrays with a column for each `w`.

    Attributes
    ----------
    tau, reward, cost
        At every step.
    premium
        At every `KEPT_EVERY`-th step.
    allowance
        Likewise, how far the value may be from the truth.
    """

    w: Array
    tau: Array
    reward: Array
    cost: Array
    premium: Array
    allowance: Array


def solve_plainly(terms: Terms, domain: Domain) -> PlainSolution:
    """Return the plain lattice's solution, from the horizon to the top."""
    lowest, highest = domain.ends(0.0)
    dw = max(math.sqrt(3 * domain.top / STEPS), (highest - lowest) / _MOST_NODES)
    w = np.linspace(lowest, highest, 2 * max(int((highest - lowest) / dw / 2), _GAP_NODES) + 1)
    tau = np.linspace(0, domain.top, STEPS + 1)
    reward, cost = np.empty((2, len(tau), len(w)))
    for first in range(0, len(tau), _CHUNK):
        checkpoint()
        rows = slice(first, first + _CHUNK)
        nodes = np.broadcast_to(w, reward[rows].shape)
        reward[rows] = terms.reward(nodes, tau[rows, None])
        cost[rows] = terms.cost(nodes, tau[rows, None])
    fine, roughness = _run(terms, w, tau, reward, cost, KEPT_EVERY)
    some = np.s_[::KEPT_EVERY, ::2]
    coarse, _ = _run(terms, w[::2], tau[::KEPT_EVERY], reward[some].copy(), cost[some].copy(), 1)
    gap = np.repeat(np.abs(fine[:, ::2] - coarse), 2, axis=1)[:, :-1]
    # A kink between two nodes costs less than the second differences on either side of it.
    # Where |drift|·dw > 1 no step goes against the drift, as a true path may for a few nodes.
    near = _GAP_NODES if abs(terms.dynamics.drift) * dw > 1 else 3
    allowance = _GAP_FACTOR * maximum_filter1d(gap, _GAP_NODES) + maximum_filter1d(roughness, near)
    return PlainSolution(w, tau, reward, cost, fine - reward[::KEPT_EVERY], allowance)


class _Fields(NamedTuple):
    """The value, and the largest second difference that a path from there may meet.

    Each has a row for each of some times.
    """

    value: Array
    roughness: Array

    @classmethod
    def zeros(cls, times: int, nodes: int) -> "_Fields":
        return cls(np.zeros((times, nodes)), np.zeros((times, nodes)))


class _Probabilities(NamedTuple):
    """The probabilities of one step."""

    down: float
    stay: float
    up: float


def _run(terms: Terms, w: Array, tau: Array, reward: Array, cost: Array, every: int) -> _Fields:
    """Return the fields after steps 0, `every`, 2·`every`, ...."""
    dynamics, dw, ds = terms.dynamics, w[1] - w[0], tau[1]
    shift = dynamics.drift * ds / dw
    moves = min(max(ds / dw**2 + shift**2, abs(shift)), 1.0)  # The chance to leave a node.
    shift = min(max(shift, -moves), moves)
    move = _Probabilities(down=(moves - shift) / 2, stay=1 - moves, up=(moves + shift) / 2)
    # With no horizon, the first step would take infinitely many samples.
    samples = dynamics.samples_between(np.maximum(tau[:-1], ds / STEPS), ds)
    latest, kept = _Fields.zeros(2, len(w)), _Fields.zeros((len(tau) - 1) // every + 1, len(w))
    latest.value[0] = kept.value[0] = reward[0] if terms.terminal is None else terms.terminal(w)
    compiled(_steps)(reward, cost, samples, dynamics.discount, move, every, latest, kept)
    return kept


def _steps(
    reward: Array,
    cost: Array,
    samples: Array,
    discount: float,
    move: _Probabilities,
    every: int,
    latest: _Fields,
    kept: _Fields,
) -> None:
    """Take all the steps, in place. The two rows of `latest` take turns as old and new."""
    one, last = np.uint64(1), reward.shape[1] - 1
    for k in range(1, len(reward)):
        keep, charge = step_factors(discount, samples[k - 1])
        value, roughness = latest.value[1 - k % 2], latest.roughness[1 - k % 2]
        new_value, new_roughness = latest.value[k % 2], latest.roughness[k % 2]
        now, before, earlier = reward[k], reward[k - 1], reward[max(k - 2, 0)]
        for i in range(one, np.uint64(last)):
            onward = keep * _expectation(value, i, move)
            onward -= charge * (cost[k, i] + cost[k - 1, i]) / 2
            met = keep * _expectation(roughness, i, move)
            local = abs(value[i - one] - 2 * value[i] + value[i + one])
            local += abs(now[i] - 2 * before[i] + earlier[i])
            new_value[i] = onward if onward > now[i] else now[i]
            new_roughness[i] = met if onward > now[i] and met > local else local
        new_value[0], new_value[last] = now[0], now[last]
        if k % every == 0:
            for i in range(last + 1):
                kept.value[k // every, i] = new_value[i]
                kept.roughness[k // every, i] = new_roughness[i]


@jitable
def _expectation(field: Array, i: Any, move: _Probabilities) -> float:
    one = np.uint64(1)
    return move.down * field[i - one] + move.stay * field[i] + move.up * field[i + one]
