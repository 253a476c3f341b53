"""One turn of a selection: what to sample next, and how an observation changes the state."""

from math import copysign, inf, nan, sqrt
from typing import Any

from .._jit import jitable
from . import robustness
from .regions import half_width
from .state import STOP, State, highest, queued


@jitable
def next_alternative(state: State, handle: Any, allocation: Any, stopping: Any) -> int:
    """What to sample next, or STOP. The rules are given `handle`: the state, or its address."""
    ledger = state.ledger
    if ledger.taken >= state.settings.max_samples or state.cost[0] == inf:
        return STOP
    if ledger.unready:
        return highest(state, _ignorance)
    if ledger.queued:
        return highest(state, queued)
    if stopping(handle):
        return STOP
    i = allocation(handle)
    if not (0 <= i < len(state.mean) and i == int(i)):
        raise ValueError("an allocation must return the index of an alternative: a whole number")
    return int(i)


@jitable
def restart(state: State) -> None:
    """Begin a selection: derive all else from the beliefs and the costs."""
    ledger = state.ledger
    ledger.taken = ledger.queued = ledger.budget_step = 0
    ledger.budget_end, ledger.first_stage, ledger.pooled, ledger.borrowed = -inf, 0.0, 0.0, 0.0
    ledger.squares = ledger.dof = ledger.constant = 0.0
    ledger.skew = ledger.skew_weight = ledger.skew_noise = 0.0
    if state.settings.is_pooled:
        for i in range(len(state.mean)):
            robustness.count_in(state, i, 1.0)
        robustness.review(state)
    for i in range(len(state.mean)):
        _rescale(state, i)
    rank(state)


@jitable
def observe(state: State, i: int, x: float) -> None:
    """Bayes's rule for a sample x of alternative i."""
    n, surprise, settings = state.n[i], x - state.mean[i], state.settings
    state.mean[i] = state.mean[i] + surprise / (n + 1) if n else x
    _count(state, i)
    first, last = i, i  # The alternatives whose variance moves.
    if state.dof[i] < inf:
        if settings.is_pooled:
            robustness.count_in(state, i, -1.0)
        step = surprise / (n + 1)
        if n and max(abs(surprise), sqrt(state.squares[i])) < 1e95:  # Or its cube would overflow.
            state.cubes[i] += step * (surprise * step * n * (n - 1) - 3 * state.squares[i])
        state.squares[i] += surprise * step * n
        state.dof[i] += 1
        if settings.is_pooled:
            robustness.count_in(state, i, 1.0)
            if robustness.review(state):
                first, last = 0, len(state.mean) - 1
    elif settings.is_binary:
        state.squares[i] += abs(x)
        state.mean[i] = copysign(state.squares[i] / (n + 1), state.mean[i])  # So ties are exact.
    elif n:
        last = -1
        _narrow(state, i)
    for j in range(first, last + 1):
        _rescale(state, j)
    rank(state)


@jitable
def reserve(state: State, i: int) -> None:
    """Count a sample of alternative i whose value is not known yet."""
    _count(state, i)
    _narrow(state, i)
    if state.n[i] - 1 < state.ledger.first_stage <= state.n[i] and state.unit[i] == state.unit[i]:
        state.ledger.unready -= 1


@jitable
def rank(state: State) -> None:
    """Find the leader. The standard wins a tie, and then the lowest index does."""
    leader, best, second, unready = -1, state.standard, -inf, 0
    for i in range(len(state.mean)):
        mean = state.mean[i]
        unready += int(_is_unready(state, i))
        if state.n[i] > 0 and mean > second:
            if mean > best:
                leader, best, second = i, mean, best
            else:
                second = mean
    ledger = state.ledger
    ledger.leader, ledger.unready, ledger.best, ledger.second = leader, unready, best, second


@jitable
def _count(state: State, i: int) -> None:
    state.n[i] += 1
    state.samples[i] += 1
    state.ledger.taken += 1
    if state.queue[i] > 0:
        state.queue[i] -= 1
        state.ledger.queued -= 1
    costs = state.marginal_costs
    if len(costs):
        for j in range(len(state.cost)):
            state.cost[j] = costs[min(state.ledger.taken, len(costs) - 1)]


@jitable
def _rescale(state: State, i: int) -> None:
    """Bring alternative i's variance and unit up to date. They are NaN until it is ready."""
    n, dof, cost = state.n[i], state.dof[i], state.cost[i]
    if state.settings.is_binary:
        state.variance[i] = state.squares[i] * (n - state.squares[i]) / (n * (n + 1))
    elif dof <= 2:
        state.variance[i] = nan
    elif dof < inf:
        pooled, borrowed = state.ledger.pooled, state.ledger.borrowed
        state.variance[i] = robustness.blend(state.squares[i], dof - 2, pooled, borrowed)
    root = sqrt(cost) * sqrt(state.variance[i]) if cost < inf else 0.0
    state.unit[i] = root ** (2 / 3) if n > 0 and dof > 2 else nan
    _narrow(state, i)


@jitable
def _narrow(state: State, i: int) -> None:
    unit, n = state.unit[i], state.n[i]
    state.width[i], state.last_gap[i] = 0.0, inf
    if unit > 0 and state.settings.has_regions:
        squared = state.variance[i] / n
        state.width[i] = half_width(state, unit, squared, sqrt(squared / n))


@jitable
def _is_unready(state: State, i: int) -> bool:
    return (state.unit[i] != state.unit[i]) | (state.n[i] < state.ledger.first_stage)


@jitable
def _ignorance(state: State, i: int) -> float:
    """Highest for the alternative that most needs its first samples, counting those in flight."""
    return -state.n[i] if _is_unready(state, i) else -inf
