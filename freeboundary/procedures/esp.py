"""Rules that look ahead to optimal stopping, from Chick & Frazier (2012), section 3, and ours.

Each compares one alternative with the best of the others as if that were known. The pair rule
also compares the leader with each rival when both are uncertain. Their difference is sampled most
cheaply in the ratio σ/√c, and then behaves like one alternative whose unit of money is
(σ₁√c₁ + σ₂√c₂)^(2/3).
"""

from math import inf, pi, sqrt

from .._jit import jitable
from ..table.lookup import PREMIUM, look_up
from .state import (
    BEST,
    LAST_GAP,
    LAST_PREMIUM,
    LEADER,
    UNIT,
    WIDTH,
    WORK,
    State,
    boundary,
    gap,
    highest,
)


@jitable
def by_boundary(state: State) -> int:
    """ESP_b: the alternative furthest inside its region, in standardized units.

    If all are outside, the nearest may be one that no pair rule is waiting for. It would then be
    sampled for ever, so a member of a pair that is still inside is taken instead.
    """
    i = highest(state, _depth)
    if gap(state, i) < state.rows[WIDTH, i] or i == state.marks[LEADER] or _in_pair(state, i):
        return i
    for rival in range(len(state.mean)):
        if _in_pair(state, rival):
            return _vaguer(state, state.marks[LEADER], rival)
    return i


def by_value(state: State) -> int:
    """ESP_B: the alternative with the largest premium, or ESP_b's choice if none has any.

    Cheap ceilings on the premiums save most of the look-ups.
    """
    ceilings, widths, top = state.rows[WORK], state.rows[WIDTH], state.levels[BEST]
    for i in range(len(ceilings)):  # This loop vectorizes.
        ceilings[i] = _ceiling(top - state.mean[i], widths[i], state.variance[i] / state.n[i])
    i = state.marks[LEADER]
    if i >= 0:
        ceilings[i] = _ceiling(gap(state, i), widths[i], state.variance[i] / state.n[i])
    first = highest(state, _stored_ceiling)
    if ceilings[first] == 0:
        return by_boundary(state)
    winner, best = first, 0.0
    for i in range(len(state.mean)):
        if ceilings[i] > best and i != first and not _dominates(state, winner, i):
            if best == 0:
                best = _premium(state, first, -1.0)
            if ceilings[i] > best:
                premium = _premium(state, i, best)
                if premium > best:
                    winner, best = i, premium
    return winner


@jitable
def stop_alone(state: State) -> bool:
    """ESP_b: stop once every alternative is outside its own region."""
    for i in range(len(state.mean)):  # noqa: SIM110, as Numba takes no generators.
        if gap(state, i) < state.rows[WIDTH, i]:
            return False
    return True


def stop_in_pairs(state: State) -> bool:
    """Stop once ESP_b would, and each pair of the leader and a rival is outside its region."""
    if not stop_alone(state):
        return False
    for i in range(len(state.mean)):  # noqa: SIM110
        if _in_pair(state, i):
            return False
    return True


@jitable
def _in_pair(state: State, i: int) -> bool:
    """Whether the leader and a rival i are inside the region for their difference."""
    leader = state.marks[LEADER]
    if leader < 0 or i == leader:
        return False
    unit, s = _pair(state, leader, i)
    return unit > 0 and gap(state, i) < unit * boundary(state, s)


@jitable
def _depth(state: State, i: int) -> float:
    unit = state.rows[UNIT, i]
    return (state.rows[WIDTH, i] - gap(state, i)) / unit if unit > 0 else -inf


@jitable
def _stored_ceiling(state: State, i: int) -> float:
    return state.rows[WORK, i]


@jitable
def _ceiling(distance: float, width: float, squared: float) -> float:
    """The lesser of two upper bounds on the premium.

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
    """Whether a is as close, as uncertain and as cheap to learn about as b, so worth as much."""
    return (
        gap(state, a) <= gap(state, b)
        and state.variance[a] * state.n[b] >= state.variance[b] * state.n[a]
        and 0 < state.rows[UNIT, a] <= state.rows[UNIT, b]
    )


@jitable
def _premium(state: State, i: int, to_beat: float) -> float:
    """The premium. The last one found will do if the gap is the same, or wider and it loses."""
    distance, last = gap(state, i), state.rows[LAST_GAP, i]
    if distance < last or (distance > last and state.rows[LAST_PREMIUM, i] > to_beat):
        unit = state.rows[UNIT, i]
        s = state.variance[i] / (state.n[i] * unit * unit)
        premium = unit * look_up(PREMIUM, distance / unit, s, state.tuning.splines)
        state.rows[LAST_GAP, i], state.rows[LAST_PREMIUM, i] = distance, premium
    return state.rows[LAST_PREMIUM, i]


@jitable
def _pair(state: State, a: int, b: int) -> tuple[float, float]:
    """The unit of money and the s of a difference."""
    effort = sqrt(state.variance[a] * state.cost[a]) + sqrt(state.variance[b] * state.cost[b])
    if effort == 0:
        return 0.0, 0.0
    unit = effort ** (2 / 3)
    return unit, (state.variance[a] / state.n[a] + state.variance[b] / state.n[b]) / (unit * unit)


@jitable
def _vaguer(state: State, a: int, b: int) -> int:
    """The one whose next sample removes more variance for its cost."""
    of_a = state.variance[a] / (state.n[a] * (state.n[a] + 1) * state.cost[a])
    return a if of_a > state.variance[b] / (state.n[b] * (state.n[b] + 1) * state.cost[b]) else b
