"""One turn of a selection: what to sample next, and how an observation changes the state."""

from math import inf, isnan, nan, sqrt
from typing import Any

import numpy as np

from .._support.jit import compile_from, jitable
from .beliefs.beta.update import outcome_variance, update_chance
from .beliefs.normal import robustness
from .beliefs.normal.update import update_mean, update_moments
from .rules.look_ups import discounted_width, half_width, rival_level, robust_width
from .state import STOP, State, highest, queued


@jitable
def next_alternative(state: State, shown: Any, allocation: Any, stopping: Any) -> int:
    """Return what to sample next, or STOP. The rules are `shown` the state, or its packed form."""
    ledger = state.ledger
    if ledger.taken >= state.settings.max_samples or state.cost[0] == inf:
        return STOP
    if ledger.unready:
        return _neediest(state)
    if ledger.queued:
        return highest(state, queued)
    if stopping(shown):
        return STOP
    i = allocation(shown)
    if not (0 <= i < len(state.mean) and i == int(i)):
        raise ValueError("an allocation must return the index of an alternative: a whole number")
    return int(i)


@jitable
def restart(state: State) -> None:
    """Begin a selection: derive all else from the beliefs and the costs."""
    ledger = state.ledger
    ledger.taken = ledger.queued = ledger.budget_step = 0
    ledger.budget_end, ledger.first_stage, ledger.pooled, ledger.borrowed = -inf, 0.0, 0.0, 0.0
    derive(state)


@jitable
def derive(state: State) -> None:
    """Bring up to date all that follows from the beliefs, the costs and the tables."""
    if state.settings.is_pooled:
        robustness.review(state)
    for i in range(len(state.mean)):
        _rescale(state, i)
    rank(state)


@jitable
def observe(state: State, i: int, x: float) -> None:
    """Take in a sample x of alternative i, and bring all that follows from it up to date."""
    has_variance_moved = True
    if state.settings.is_binary:
        update_chance(state, i, x)
    elif state.dof[i] < inf:
        _update_unknown_variance(state, i, x)
    else:
        update_mean(state, i, x)
        has_variance_moved = state.n[i] == 0  # A known one comes into use with the first sample.
    _count(state, i)
    has_pool_moved = state.settings.is_pooled and robustness.review(state)
    if has_variance_moved:
        for j in range(len(state.mean)) if has_pool_moved else range(i, i + 1):
            _rescale(state, j)
    else:
        _narrow(state, i)
    rank(state)


@jitable
def _update_unknown_variance(state: State, i: int, x: float) -> None:
    """Update the variance and then the mean, since the former needs the old mean."""
    update_moments(state, i, x)
    update_mean(state, i, x)


@jitable
def reserve(state: State, i: int) -> None:
    """Count a sample of alternative i whose value is not known yet."""
    _count(state, i)
    _narrow(state, i)
    if state.discount_rate and state.settings.has_regions:
        _narrow_with_discounting(state, i)
    if state.n[i] - 1 < state.ledger.first_stage <= state.n[i] and not isnan(state.unit[i]):
        state.ledger.unready -= 1


def _standings_in_a_loop(state: State) -> tuple[int, float, float, int]:
    """Do the work of `_standings` in a kernel, which may not allocate arrays."""
    leader, best, second, unready = -1, state.standard, -inf, 0
    for i in range(len(state.mean)):
        mean = state.mean[i]
        if _is_unready(state, i):
            unready += 1
        if state.n[i] > 0 and mean > second:
            if mean > best:
                leader, best, second = i, mean, best
            else:
                second = mean
    return leader, best, second, unready


@compile_from(lambda: _standings_in_a_loop)
def _standings(state: State) -> tuple[int, float, float, int]:
    """Return the leader, the best mean, the next best, and how many alternatives are unready."""
    means = np.concatenate([[state.standard], np.where(state.n > 0, state.mean, -inf)])
    first = int(means.argmax())
    best, means[first] = float(means[first]), -inf
    return first - 1, best, float(means.max()), int(_is_unready(state, slice(None)).sum())


@jitable
def rank(state: State) -> None:
    """Find the leader. The standard wins a tie, and then the lowest index does."""
    ledger = state.ledger
    ledger.leader, ledger.best, ledger.second, ledger.unready = _standings(state)
    # The regions then depend on the best of the others.
    if state.discount_rate and state.settings.has_regions:
        for i in range(len(state.mean)):
            _narrow_with_discounting(state, i)


@jitable
def _count(state: State, i: int) -> None:
    """Count a sample of alternative i: in its n, in any stage under way, and in a cost function."""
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
        state.variance[i] = outcome_variance(state, i)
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
    """Bring the half-width of alternative i's region up to date with its n."""
    unit, n = state.unit[i], state.n[i]
    state.width[i], state.last_gap[i] = 0.0, inf
    if unit > 0 and state.settings.has_regions and not state.discount_rate:
        if state.settings.is_robust:
            state.width[i] = robust_width(
                state, state.variance[i] / n, n, state.cost[i], state.dof[i]
            )
        else:
            state.width[i] = half_width(state, unit, state.variance[i] / n)


@jitable
def _narrow_with_discounting(state: State, i: int) -> None:
    """Bring alternative i's width up to date, unless neither it nor its rivals' level has moved."""
    level = rival_level(state, i)
    if state.last_gap[i] != level:
        is_ready = not isnan(state.unit[i]) and state.variance[i] > 0
        state.width[i], state.last_gap[i] = discounted_width(state, i) if is_ready else 0.0, level


@jitable
def _is_unready(state: State, i: int | slice) -> Any:
    return np.isnan(state.unit[i]) | (state.n[i] < state.ledger.first_stage)


@jitable
def _ignorance(state: State, i: int) -> float:
    return -state.n[i] if _is_unready(state, i) else -inf


@compile_from(lambda: lambda state: highest(state, _ignorance))
def _neediest(state: State) -> int:
    """Return the unready alternative with the fewest samples, counting those in flight."""
    return int(np.where(_is_unready(state, slice(None)), state.n, inf).argmin())
