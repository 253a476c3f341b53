"""Rules that spread one stage of samples over many alternatives.

The LL allocation of Chick & Inoue (2001) minimizes, for a large budget, Bonferroni's bound on the
expected opportunity cost (EOC). It is used as in Chick & Gans (2007), section 6.3 and Appendix E,
and in Chick & Frazier (2012), section 4. Unknown variances take Student's t with Welch's degrees
of freedom.
"""

from math import exp, expm1, inf, log, sqrt

from ..._support.jit import jitable
from ..beliefs.normal.information import log_information, log_partial_mean, welch
from ..state import State, highest, queued, squared_spread
from .needs import Needs

# The budgets that are tried are in this ratio. It moves a boundary by under 0.1%.
_BUDGET_RATIO = 2**0.25
_BUDGET_STEPS = 200  # The largest budget is then 1e15 samples.
# A scan takes this many of those steps at a time. A peak of the gain is wider than that.
_WIDE_STEP = 3
#: The running budgets, in the order tried. Between 14 and 891, the even ratio is our choice.
_RUNNING = (3.0, 5.0, 11.0, *(float(round(14 * (891 / 14) ** (j / 15))) for j in range(16)))
_RUNNING += (1.0, 7.0, 9.0)


@Needs(price=True)
def by_ll(state: State) -> int:
    """Return sequential LL's choice: the alternative that gets the most of the best budget."""
    allocate(state, _budget(state, _best_step(state)))
    return highest(state, _spent)


@Needs(price=True)
def by_ll_running(state: State) -> int:
    """Return LL's choice on a budget that falls with each sample, renewed when it fails to pay."""
    ledger, cheapest = state.ledger, _budget(state, 0)
    size = max(ledger.budget_end - ledger.taken, 1.0) if ledger.taken else _RUNNING[0]
    if not _net_gain(state, size * cheapest, False)[0] > 0:
        for size in _RUNNING:
            if _net_gain(state, size * cheapest, False)[0] > 0:
                break
    ledger.budget_end = ledger.taken + size
    return highest(state, _spent)


def by_ll_stage(state: State) -> int:
    """Queue a stage of `stage_size` samples as LL(S) does, and return its first alternative."""
    size, k = state.settings.stage_size, len(state.mean)
    allocate(state, size * _budget(state, 0))
    total = 0.0
    for i in range(k):
        total += state.share[i]
    for i in range(k):
        state.share[i] *= size / total if total else 0.0
    for _ in range(size):  # The shares are rounded by largest remainders.
        state.queue[highest(state, _remainder)] += 1
    state.ledger.queued = size
    return highest(state, queued)


@Needs(price=True, an_end=True, follower=by_ll_stage)
def stop_eoc(state: State) -> bool:
    """Stop unless some budget pays, summing over rivals: EOC_c,k, or EOC_k with discounting."""
    return not _some_budget_pays(state, False)


@Needs(price=True, an_end=True, follower=by_ll_stage)
def stop_eoc_one(state: State) -> bool:
    """Stop unless some budget pays against a single rival: EOC_1."""
    return not _some_budget_pays(state, True)


@Needs(target_loss=True, follower=by_ll_stage)
def stop_eoc_bonferroni(state: State) -> bool:
    """Stop once Bonferroni's bound on the expected opportunity cost is within `target_loss`."""
    return _perfect_information(state) <= state.settings.target_loss


@jitable
def allocate(state: State, budget: float) -> None:
    """Put in `share` each alternative's samples. Those that would get under 0 are dropped in turn.

    The standard can take none, so it is always dropped, as in Appendix E.
    """
    k, leader = len(state.mean), state.ledger.leader
    for i in range(k):
        state.share[i] = 1.0 if state.variance[i] > 0 else 0.0
    settled = False
    while not settled:
        led = leader >= 0 and state.share[leader] > 0
        own, own_dof = (
            (squared_spread(state, leader, inf), state.dof[leader]) if led else (0.0, inf)
        )
        top = -inf
        for i in range(k):
            if state.share[i] > 0 and i != leader:
                its = squared_spread(state, i, inf)
                dof = welch(own, own_dof, its, state.dof[i])
                state.work[i] = _log_density(state.ledger.best - state.mean[i], own + its, dof)
                top = max(top, state.work[i])
        rivalry = 0.0 if top > -inf else 1.0
        for i in range(k):
            if state.share[i] > 0 and i != leader:
                state.work[i] = exp(state.work[i] - top) if top > -inf else 1.0
                rivalry += state.work[i]
        if led:
            state.work[leader] = rivalry
        total, pool = 0.0, budget
        for i in range(k):
            if state.share[i] > 0:
                state.work[i] = sqrt(
                    squared_spread(state, i, inf) * state.n[i] * state.work[i] / state.weight[i]
                )
                total += state.weight[i] * state.work[i]
                pool += state.weight[i] * state.n[i]
        settled = True
        for i in range(k):
            if state.share[i] > 0:
                state.share[i] = max(pool * state.work[i] / total - state.n[i], 0.0)
                settled = settled and state.share[i] > 0


@jitable
def _log_density(distance: float, squared: float, dof: float) -> float:
    """Return ln γ, where γ is how fast a pair's loss falls with its variance."""
    return log_partial_mean(min(distance / sqrt(squared), 1e150), dof) - log(squared) / 2


@jitable
def information(state: State, single: bool) -> float:
    """Return the value of the samples in `share`: against the best `single` rival, or summed."""
    leader, own, own_dof, total = state.ledger.leader, 0.0, inf, 0.0
    if leader >= 0:
        own, own_dof = squared_spread(state, leader, state.share[leader]), state.dof[leader]
        total = exp(log_information(state.ledger.best - state.standard, sqrt(own), own_dof))
    for i in range(len(state.mean)):
        its = squared_spread(state, i, state.share[i])
        if i != leader and own + its > 0:
            dof = welch(own, own_dof, its, state.dof[i])
            value = exp(log_information(state.ledger.best - state.mean[i], sqrt(own + its), dof))
            total = max(total, value) if single else total + value
    return total


@jitable
def _perfect_information(state: State) -> float:
    for i in range(len(state.mean)):
        state.share[i] = inf
    return information(state, False)


@jitable
def _budget(state: State, step: int) -> float:
    cheapest = inf
    for i in range(len(state.mean)):
        cheapest = min(cheapest, state.weight[i])
    return cheapest * _BUDGET_RATIO**step


@jitable
def _net_gain(state: State, budget: float, single: bool) -> tuple[float, float]:
    """Return (a budget's gain after costs and discounting, its loss even if it learns all)."""
    allocate(state, budget)
    samples = cost = 0.0
    for i in range(len(state.mean)):
        samples += state.share[i]
        cost += state.share[i] * state.cost[i]
    lost = -expm1(-state.discount_rate * samples)
    loss = cost + lost * state.ledger.best
    return (1 - lost) * information(state, single) - loss, loss if lost < 1 and samples else inf


@jitable
def _best_step(state: State) -> int:
    """Return the step of the budget that gains most.

    The gain may have several peaks. A scan in wide steps finds each, and the steps around it are
    then tried too. The scan ends where even perfect information could not beat the best so far.
    """
    ceiling, winner, best = _perfect_information(state), 0, -inf
    previous, was_rising = -inf, False
    for step in range(_least_useful_step(state), _BUDGET_STEPS, _WIDE_STEP):
        gain, sure_loss = _net_gain(state, _budget(state, step), False)
        is_last = ceiling - sure_loss < best
        if gain > best:
            winner, best = step, gain
        if was_rising and (is_last or not gain > previous):
            for near in range(max(step - 2 * _WIDE_STEP + 1, 0), step):
                found = (
                    _net_gain(state, _budget(state, near), False)[0] if near % _WIDE_STEP else -inf
                )
                if found > best:
                    winner, best = near, found
        if is_last:
            break
        previous, was_rising = gain, gain > previous
    state.ledger.budget_step = winner
    return winner


@jitable
def _least_useful_step(state: State) -> int:
    """Return a wide step below which no budget, even for free, gains what the last one does."""
    step = state.ledger.budget_step
    gain = _net_gain(state, _budget(state, step), False)[0]
    step -= step % _WIDE_STEP
    while step > 0 and gain > 0:
        step -= _WIDE_STEP
        allocate(state, _budget(state, step))
        if information(state, False) < gain:
            return step
    return 0


@jitable
def _some_budget_pays(state: State, single: bool) -> bool:
    """Return whether any budget has a positive gain.

    The gain is not monotone in the budget. But a budget that pays moves slowly, so the search
    climbs from where the last one ended, and scans afresh only if that finds nothing. The best
    budget so far is kept in `ledger.budget_step`.
    """
    start = state.ledger.budget_step
    best = _net_gain(state, _budget(state, start), single)[0]
    best = best if best > -inf else -inf  # NaN would lose no comparison.
    for afresh in (False, True):
        if afresh:
            start, best = _scan(state, best, single)
        for direction in (-1, 1):
            best = _climb(state, start, direction, best, single)
        if best > 0:
            return True
    return False


@jitable
def _scan(state: State, best: float, single: bool) -> tuple[int, float]:
    """Try budgets in wide steps, up to one that pays or that nothing could repay.

    Returns the last step at which the gain rose, and the best gain so far.
    """
    ceiling = _perfect_information(state)
    last_rise, previous = state.ledger.budget_step, -inf
    for step in range(0, _BUDGET_STEPS, _WIDE_STEP):
        gain, sure_loss = _net_gain(state, _budget(state, step), single)
        if gain > best:
            state.ledger.budget_step, best = step, gain
        if sure_loss > ceiling or best > 0:
            break
        if gain > previous and step > 0:
            last_rise = step
        previous = gain
    return last_rise, best


@jitable
def _climb(state: State, step: int, direction: int, best: float, single: bool) -> float:
    """Move the budget one way while the gain rises and is not positive. Return the best gain."""
    previous = -inf
    while 0 <= step < _BUDGET_STEPS and not best > 0:
        if step == state.ledger.budget_step:
            gain = best
        else:
            gain = _net_gain(state, _budget(state, step), single)[0]
        if not gain > previous:
            break
        if gain > best:
            state.ledger.budget_step, best = step, gain
        step, previous = step + direction, gain
    return best


@jitable
def _spent(state: State, i: int) -> float:
    return state.share[i] * state.weight[i]


@jitable
def _remainder(state: State, i: int) -> float:
    return state.share[i] - state.queue[i]
