"""Rules that look ahead to optimal stopping, from Chick & Frazier (2012), section 3, and ours.

Each compares one alternative with the best of the others as if that were known. The pair rule
also compares the leader with each rival when both are uncertain. Their difference is sampled most
cheaply in the ratio σ/√c, and then behaves like one alternative whose unit of money is
(σ₁√c₁ + σ₂√c₂)^(2/3).

With discounting, the best of the others is a fallback, and that table gives the region. The pair
rule and the units of depth then take the interest on the best mean as a part of the cost.
"""

from math import inf, pi, sqrt

from ..._support.jit import jitable
from ..._table.lookup import PREMIUM
from ..beliefs.normal.information import welch
from ..state import State, gap, highest, price
from .look_ups import discounted_premium, half_width, rival_level, robust_width, undiscounted
from .needs import Needs

_ALLOCATION = Needs(regions=True)
_LEAST_N = 1e-12  # A pair's n is a difference, and is kept above its rounding.


@_ALLOCATION
def by_boundary(state: State) -> int:
    """Return ESP_b's choice: the alternative furthest inside its region, in standardized units.

    If all are outside, the nearest may be one that no pair rule is waiting for. It would then be
    sampled for ever, so a member of a pair that is still inside is taken instead.
    """
    i = highest(state, _depth)
    if _gap(state, i) < state.width[i] or i == state.ledger.leader or _in_pair(state, i):
        return i
    for rival in range(len(state.mean)):
        if _in_pair(state, rival):
            return _vaguer(state, state.ledger.leader, rival)
    return i


@_ALLOCATION
def by_value(state: State) -> int:
    """Return ESP_B's choice: the largest premium, or ESP_b's choice if none has any.

    Cheap ceilings on the premiums save most of the look-ups.
    """
    if state.discount_rate:
        i = highest(state, _discounted_worth)
        return i if _discounted_worth(state, i) > 0 else by_boundary(state)
    ceilings, widths, top = state.work, state.width, state.ledger.best
    for i in range(len(ceilings)):  # This loop vectorizes.
        ceilings[i] = _ceiling(top - state.mean[i], widths[i], state.variance[i] / state.n[i])
    i = state.ledger.leader
    if i >= 0:
        ceilings[i] = _ceiling(_gap(state, i), widths[i], state.variance[i] / state.n[i])
    first = highest(state, _stored_ceiling)
    if ceilings[first] == 0:
        return by_boundary(state)
    winner, best = first, 0.0
    for i in range(len(state.mean)):
        if ceilings[i] > best and i != first and not _dominates(state, winner, i):
            if best == 0:
                best = _premium(state, first, -1.0)
            if ceilings[i] > best:
                found = _premium(state, i, best)
                if found > best:
                    winner, best = i, found
    return winner


_STOPPING = Needs(regions=True, price=True, an_end=True, follower=by_boundary)


@_STOPPING
def stop_alone(state: State) -> bool:
    """Stop as ESP_b does, once every alternative is outside its own region."""
    if state.discount_rate and _never_choosing_is_best(state):
        return False
    for i in range(len(state.mean)):  # noqa: SIM110, as Numba takes no generators.
        if _gap(state, i) < state.width[i]:
            return False
    return True


@_STOPPING
def stop_in_pairs(state: State) -> bool:
    """Stop once ESP_b would, and each pair of the leader and a rival is outside its region."""
    if not stop_alone(state):
        return False
    for i in range(len(state.mean)):  # noqa: SIM110
        if _in_pair(state, i):
            return False
    return True


@_ALLOCATION._replace(robust=True)
def by_robust(state: State) -> int:
    """Return ESP_b's choice, with the variances and the regions of `robustness`."""
    return by_boundary(state)


@_STOPPING._replace(robust=True)
def stop_robust(state: State) -> bool:
    """Stop by the pair rule with `robustness`, or if the first stage showed only constants."""
    return (state.settings.is_pooled and state.ledger.squares == 0) or stop_in_pairs(state)


@jitable
def _gap(state: State, i: int) -> float:
    """Return the distance from alternative i's mean to the level that its region lies around."""
    return abs(state.mean[i] - rival_level(state, i)) if state.discount_rate else gap(state, i)


@jitable
def _price(state: State, i: int) -> float:
    """Return the price of a sample of alternative i, with the interest on the best mean."""
    return price(state.cost[i], state.discount_rate, state.ledger.best, state.variance[i])


@jitable
def _never_choosing_is_best(state: State) -> bool:
    """Return whether every choice is worth less than sampling for ever."""
    for i in range(len(state.mean)):
        if state.cost[i] + state.discount_rate * state.ledger.best < 0:
            return True
    return False


@jitable
def _discounted_worth(state: State, i: int) -> float:
    return discounted_premium(state, i) if _gap(state, i) < state.width[i] else 0.0


@jitable
def _in_pair(state: State, i: int) -> bool:
    """Return whether the leader and a rival i are inside the region for their difference."""
    leader = state.ledger.leader
    if leader < 0 or i == leader:
        return False
    effort = _effort(state, leader) + _effort(state, i)
    if effort == 0:
        return False
    own, its = state.variance[leader] / state.n[leader], state.variance[i] / state.n[i]
    if not state.settings.is_robust:
        return gap(state, i) < half_width(state, effort ** (2 / 3), own + its)
    # The difference is like one alternative after n samples, whose next moves it as far as the
    # better of the pair's would. Its cost keeps the effort, as that is after one more sample.
    n = (own + its) / max(_step(state, leader), _step(state, i)) - 1
    effort = _next_effort(state, leader) + _next_effort(state, i)
    cost, dof = (
        (effort / sqrt((own + its) * (n + 1))) ** 2,
        welch(own, state.dof[leader], its, state.dof[i]),
    )
    return gap(state, i) < robust_width(state, own + its, max(n, _LEAST_N), cost, dof)


@jitable
def _depth(state: State, i: int) -> float:
    if state.discount_rate:
        distance, unit = _gap(state, i), _effort(state, i) ** (2 / 3)
    else:
        distance, unit = gap(state, i), state.unit[i]
    return (state.width[i] - distance) / unit if unit > 0 else -inf


@jitable
def _stored_ceiling(state: State, i: int) -> float:
    return state.work[i]


@jitable
def _ceiling(distance: float, width: float, squared: float) -> float:
    """Return the lesser of two upper bounds on the premium.

    Its curvature falls outwards, which gives a parabola. And perfect information is worth
    sd·Ψ(z), where Ψ(z) ≤ φ(z)/(1 + z²) and exp(x) ≥ (1 + x/16)¹⁶.
    """
    if not distance < width:
        return 0.0
    z2 = distance * distance / squared
    growth = 1 + z2 / 32
    for _ in range(4):
        growth *= growth
    perfect = sqrt(squared * (0.5 / pi)) / ((1 + z2) * growth)
    return min(perfect, (width - distance) ** 2 / (2 * width))


@jitable
def _dominates(state: State, a: int, b: int) -> bool:
    """Return whether a is as close, as uncertain and as cheap as b, and so worth as much."""
    return (
        _gap(state, a) <= _gap(state, b)
        and state.variance[a] * state.n[b] >= state.variance[b] * state.n[a]
        and 0 < state.unit[a] <= state.unit[b]
    )


@jitable
def _premium(state: State, i: int, to_beat: float) -> float:
    """Return i's premium, or the last one found if the gap has only widened and it loses."""
    distance, last = _gap(state, i), state.last_gap[i]
    if distance < last or (distance > last and state.last_premium[i] > to_beat):
        unit = state.unit[i]
        found = unit * undiscounted(
            PREMIUM, distance / unit, state.variance[i] / state.n[i] / unit / unit
        )
        state.last_gap[i], state.last_premium[i] = distance, found
    return state.last_premium[i]


@jitable
def _effort(state: State, i: int) -> float:
    return sqrt(state.variance[i]) * sqrt(_price(state, i))


@jitable
def _next_effort(state: State, i: int) -> float:
    """Return σ·√price, for the σ whose stream would have a whole sample's step after n + 1."""
    return _effort(state, i) * sqrt(1 + 1 / state.n[i])


@jitable
def _step(state: State, i: int) -> float:
    """Return the variance that the next sample removes."""
    return state.variance[i] / (state.n[i] * (state.n[i] + 1))


@jitable
def _vaguer(state: State, a: int, b: int) -> int:
    """Return the one whose next sample removes more variance for its cost."""
    return a if _step(state, a) * _price(state, b) > _step(state, b) * _price(state, a) else b
