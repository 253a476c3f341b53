"""What a rule sees, and how an observation changes it.

Everything marked `jitable` in this package is plain Python. `Selector` interprets it, and
`evaluate` compiles the same source.
"""

from math import exp, floor, inf, log, nan
from typing import Any, NamedTuple

import numpy as np

from .._arguments import Array
from .._jit import jitable
from ..table.lookup import Splines

#: Rows of `State.rows`, after the six that have names of their own. They are, for each alternative:
#: twice the variance's scale, the cost that allocations divide by, the standardized problem's unit
#: of money, the half-width of its region, the last premium looked up and its gap, the samples
#: still due in this stage, and two rows of work space.
SQUARES, WEIGHT, UNIT, WIDTH, LAST_GAP, LAST_PREMIUM, QUEUE, SHARE, WORK = range(6, 15)
#: Entries of `State.marks`. LEADER is -1 for the standard. BUDGET is where the last search ended.
LEADER, TAKEN, QUEUED, UNREADY, BUDGET = range(5)
#: Entries of `State.levels`: the best mean, and the next best. The standard counts.
BEST, SECOND = range(2)
#: `Tuning.log_boundary` holds ln b at these values of ln s.
LOG_S_FROM, LOG_S_DENSITY, LOG_S_POINTS = -14.0, 256.0, 9061
STOP = -1


class Tuning(NamedTuple):
    """The rules' settings, as `Options` describes them, and their tables."""

    max_samples: float
    stage_size: int
    lookahead: float
    target_loss: float
    variance_weight: float
    marginal_costs: Array  # Empty unless the cost is a function.
    log_boundary: Array  # Empty unless an ESP rule is in use.
    splines: Splines


class State(NamedTuple):
    """The argument of a rule, which must not change it. Larger is better, even when minimizing.

    Attributes
    ----------
    mean, n
        Each alternative's posterior mean and effective number of samples.
    variance
        The variance of one sample, or its posterior mean.
    dof
        The degrees of freedom, which are inf for a known variance.
    cost
        The cost of the next sample.
    samples
        The samples taken so far.
    standard
        What the fallback is worth, or -inf.
    discount_rate
        Per sample.

    The other fields belong to the package's own rules, and may change.
    """

    mean: Array
    n: Array
    variance: Array
    dof: Array
    cost: Array
    samples: Array
    standard: float
    discount_rate: float
    rows: Array  # The six arrays above are views of its first rows.
    marks: np.ndarray
    levels: Array
    tuning: Tuning


def state_of(rows: Array, standard: float, discount_rate: float, tuning: Tuning) -> State:
    """A state that owns `rows`."""
    mean, n, variance, dof, cost, samples = rows[:6]
    rest = rows, np.zeros(5, np.int64), np.zeros(2), tuning
    return State(mean, n, variance, dof, cost, samples, standard, discount_rate, *rest)


def copy_of(state: State) -> State:
    """A state that can be changed without changing this one."""
    copy = state_of(state.rows.copy(), state.standard, state.discount_rate, state.tuning)
    copy.marks[:], copy.levels[:] = state.marks, state.levels
    return copy


@jitable
def observe(state: State, i: int, x: float) -> None:
    """Bayes's rule for a sample x of alternative i."""
    n, surprise = state.n[i], x - state.mean[i]
    state.mean[i] = state.mean[i] + surprise / (n + 1) if n else x
    if state.dof[i] < inf:
        state.dof[i] += 1
        state.rows[SQUARES, i] += surprise * surprise * n / (n + 1)
    _count(state, i)
    if state.dof[i] < inf or n == 0:
        rescale(state, i)
    else:
        _narrow(state, i)
    rank(state)


@jitable
def reserve(state: State, i: int) -> None:
    """Count a sample of alternative i whose value is not known yet."""
    _count(state, i)
    _narrow(state, i)


@jitable
def _count(state: State, i: int) -> None:
    state.n[i] += 1
    state.samples[i] += 1
    state.marks[TAKEN] += 1
    if state.rows[QUEUE, i] > 0:
        state.rows[QUEUE, i] -= 1
        state.marks[QUEUED] -= 1
    costs = state.tuning.marginal_costs
    if len(costs):
        for j in range(len(state.cost)):
            state.cost[j] = costs[min(state.marks[TAKEN], len(costs) - 1)]


@jitable
def rescale(state: State, i: int) -> None:
    """Bring alternative i's variance and scale up to date. They are NaN until it is ready."""
    if state.dof[i] < inf:
        state.variance[i] = state.rows[SQUARES, i] / (state.dof[i] - 2) if state.dof[i] > 2 else nan
    unit = (state.cost[i] * state.variance[i]) ** (1 / 3) if state.cost[i] < inf else 0.0
    state.rows[UNIT, i] = unit if state.n[i] > 0 and state.dof[i] > 2 else nan
    _narrow(state, i)


@jitable
def _narrow(state: State, i: int) -> None:
    unit = state.rows[UNIT, i]
    state.rows[WIDTH, i], state.rows[LAST_GAP, i] = 0.0, inf
    if unit > 0 and len(state.tuning.log_boundary):
        state.rows[WIDTH, i] = unit * boundary(
            state, state.variance[i] / (state.n[i] * unit * unit)
        )


@jitable
def boundary(state: State, s: float) -> float:
    """b(s), from a fine table that is continued as a power law at each end."""
    table = state.tuning.log_boundary
    x = (log(s) - LOG_S_FROM) * LOG_S_DENSITY
    j = min(max(floor(x), 0), LOG_S_POINTS - 2)
    return exp(table[j] + (x - j) * (table[j + 1] - table[j]))


@jitable
def rank(state: State) -> None:
    """Find the leader. The standard wins a tie, and then the lowest index does."""
    leader, best, second, unready = -1, state.standard, -inf, 0
    for i in range(len(state.mean)):
        mean, unit = state.mean[i], state.rows[UNIT, i]
        unready += int(unit != unit)
        if state.n[i] > 0 and mean > second:
            if mean > best:
                leader, best, second = i, mean, best
            else:
                second = mean
    state.marks[LEADER], state.marks[UNREADY] = leader, unready
    state.levels[BEST], state.levels[SECOND] = best, second


@jitable
def choice(state: State) -> int:
    """The leader, or -1 for the standard. If nothing at all is known, the first alternative."""
    return state.marks[LEADER] if state.standard > -inf else max(state.marks[LEADER], 0)


@jitable
def gap(state: State, i: int) -> float:
    """The distance from alternative i's mean to the best of the others, the standard included."""
    return state.levels[BEST] - (
        state.levels[SECOND] if i == state.marks[LEADER] else state.mean[i]
    )


@jitable
def squared_spread(state: State, i: int, samples: float) -> float:
    """The squared scale of the change that more samples (inf for all) make to a posterior mean."""
    whole = state.variance[i] * (1 - 2 / state.dof[i]) / state.n[i]
    return whole if samples == inf else whole * samples / (state.n[i] + samples)


@jitable
def highest(state: State, score: Any) -> int:
    """The first alternative with the highest `score(state, i)`."""
    winner, best = 0, -inf
    for i in range(len(state.mean)):
        value = score(state, i)
        if value > best:
            winner, best = i, value
    return winner


@jitable
def next_alternative(state: State, allocation: Any, stopping: Any) -> int:
    """What to sample next, or STOP."""
    if state.marks[TAKEN] >= state.tuning.max_samples or state.cost[0] == inf:
        return STOP
    if state.marks[UNREADY]:
        return highest(state, _ignorance)
    if state.marks[QUEUED]:
        return highest(state, queued)
    if stopping(state):
        return STOP
    i = allocation(state)
    if not 0 <= i < len(state.mean):
        raise ValueError("an allocation rule must return the index of an alternative")
    return i


@jitable
def queued(state: State, i: int) -> float:
    """The samples of alternative i that are still due in this stage."""
    return state.rows[QUEUE, i]


@jitable
def _ignorance(state: State, i: int) -> float:
    """Highest for the alternative that most needs its first samples, counting those in flight."""
    waiting = state.rows[UNIT, i] != state.rows[UNIT, i]
    return -state.n[i] if waiting else -inf
