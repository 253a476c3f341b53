"""What the default rules add for outputs that are rare, skewed or constant.

A few samples misjudge a variance, and an alternative that looks steady is then never sampled again.
So each variance borrows from the pooled one, and outputs that look skewed get a longer first stage.
That is `esp_robust`. If no rule is named, a hopeless alternative is also left out of the pool, and
Student's tails widen every region.
"""

from math import ceil, expm1, inf, log, sqrt
from typing import Any

from ...._support.arguments import Array
from ...._support.jit import jitable
from ...state import State

#: The degrees of freedom that each variance takes from the pooled one.
BORROWED = 4.0
_GRAIN = 2 ** (1 / 16)  # The pooled variance is rounded to a power of this, so it seldom moves.
#: An alternative no longer contends once it trails by _DECISIVE standard errors of its own. It then
#: leaves the pool if its variance is over _NOISIER times the contenders', which from four samples
#: each happens by chance less than one time in ten; or if it trails by _OUT_OF_SIGHT of theirs.
_DECISIVE, _NOISIER, _OUT_OF_SIGHT = 2.0, 6.0, 8.0
#: Of `student_depth`; and the c in an overshoot of (OVERSHOOT + c/ν) steps, which is larger for a
#: heavy tail. `python -m validation.fit_student_boundary` fits them to Bellman's recursion.
TAIL_CONSTANTS = (4.081, 0.239, 0.414)
#: The most degrees of freedom that the others in the pool add to a tail. It is more than BORROWED,
#: as borrowing only ever raises a variance. With 4, ten spread-out alternatives cost 6% more.
TAIL_DOF = 16.0
_SKEWED, _SIGNIFICANT = 1.0, 2.0  # A skewness that counts, and in its own standard errors.


@jitable
def stand_in_variance(lowest: float, highest: float, samples: float) -> float:
    """For constant samples: as if one more had jumped by their range, or their size, or 1."""
    jump = min(max(highest - lowest or abs(highest) or 1.0, 1e-140), 1e140)
    return jump * jump / (samples + 2)


@jitable
def patience(alternatives: int, all_equal: bool) -> int:
    """The constant samples of each alternative after which a simulator counts as deterministic.

    Equal ones suggest a rare event. After 300 in all, its chance is below 1% with 95% confidence.
    """
    return max(8, ceil((300 if all_equal else 100) / alternatives))


@jitable
def skew_terms(squares: float, cubes: float, count: float) -> tuple[float, float, float]:
    """An alternative's weighted skewness, its weight, and the first's variance if it is normal."""
    if not (count > 2 and squares > 0):
        return 0.0, 0.0, 0.0
    weight = count - 2
    noise = 6 * weight / ((count + 1) * (count + 3))
    return weight * (cubes / squares) * sqrt(count / squares), weight, weight * weight * noise


def skew_sums(squares: Array, cubes: Array | None, count: Array) -> list[float]:
    """The sums of `skew_terms` over the alternatives."""
    each = zip(squares, 0 * squares if cubes is None else cubes, count, strict=True)
    return [sum(terms) for terms in zip(*(skew_terms(*x) for x in each), strict=True)]


@jitable
def looks_skewed(skew: float, weight: float, noise: float) -> bool:
    """Whether the sums of `skew_terms` show a skewness that is both large and significant."""
    return abs(skew) > max(_SKEWED * weight, _SIGNIFICANT * sqrt(abs(noise)), 1e-6)


@jitable
def borrowed_dof(skew: float, weight: float, noise: float) -> float:
    """A skewed sample says less about its variance: as much as its few extreme values do."""
    if not looks_skewed(skew, weight, noise):
        return BORROWED
    halves = round(2 * log(1 + (skew / weight) ** 2) / log(2))  # Rounded, so it seldom moves.
    return BORROWED * 2.0 ** (halves / 2)


@jitable
def blend(squares: float, dof: float, pooled: float, borrowed: float) -> float:
    """A variance, after borrowing. That lowers it only if one outlier may well have inflated it."""
    blended = (squares + borrowed * pooled) / (dof + borrowed)
    return blended if borrowed > BORROWED else max(blended, squares / dof)


@jitable
def first_stage(variance: float, cost: float) -> float:
    """The samples of each alternative that skewed outputs get, whatever they show."""
    return min((sqrt(variance) / cost) ** (1 / 3), 1e4)


@jitable
def student_depth(depth: float, dof: float, constants: Any) -> float:
    """The boundary in standard deviations of the mean, from the plug-in rule's `depth`, x.

    At the plug-in boundary the normal tail has fallen by exp(-x²/2). The value of information under
    Student's t has fallen by as much at t² = ν·(exp(x²/(ν - 1)) - 1). That is the limit for cheap
    samples. The fitted factor adds the worth of learning the variance too.
    """
    height, decline, _ = constants
    factor = 1 + height / dof * depth / (1 + decline * depth**3)
    # A t variable's standard deviation is its scale times √(ν/(ν - 2)).
    return sqrt((dof - 2) * expm1(min(depth * depth / (dof - 1) * factor, 700.0)))


@jitable
def _is_behind(state: State, i: int, variance: float, errors: float) -> bool:
    """Whether i trails the front by that many standard errors, if both had this `variance`."""
    front = state.ledger.front
    if not (state.dof[i] > 2 and state.n[i] > 0):
        return False
    error = sqrt(variance * (1 / state.n[i] + 1 / state.n[front]))
    return state.mean[front] - state.mean[i] > errors * error


@jitable
def _contends(state: State, i: int) -> bool:
    return not _is_behind(state, i, state.squares[i] / state.dof[i], _DECISIVE)


@jitable
def is_in_pool(state: State, i: int) -> bool:
    """Whether alternative i lends its variance to the others.

    One that is behind even by its own variance still does, as long as it is like the contenders:
    not much noisier, and not out of their sight. Otherwise it says nothing about them.
    """
    if not 0 < state.dof[i] < inf:
        return False
    if not state.settings.is_default or _contends(state, i):
        return True
    contending, own = state.ledger.contending, state.squares[i] / state.dof[i]
    is_far = contending > 0 and _is_behind(state, i, contending, _OUT_OF_SIGHT)
    return not (own > _NOISIER * contending or is_far)


@jitable
def _find_contenders(state: State) -> None:
    ledger, best, squares, dof = state.ledger, -inf, 0.0, 0.0
    for i in range(len(state.mean)):
        if state.n[i] > 0 and state.mean[i] > best:
            ledger.front, best = i, state.mean[i]
    for i in range(len(state.mean)):
        if 0 < state.dof[i] < inf and _contends(state, i):
            squares, dof = squares + state.squares[i], dof + state.dof[i]
    ledger.contending = squares / dof if dof else 0.0


@jitable
def _sum_pool(state: State) -> tuple[int, float, float]:
    """Fill the ledger's sums. Returns the number left out, and the range of the others' means."""
    ledger, left_out, lowest, highest = state.ledger, 0, inf, -inf
    ledger.squares = ledger.dof = ledger.constant = 0.0
    ledger.skew = ledger.skew_weight = ledger.skew_noise = 0.0
    for i in range(len(state.mean)):
        dof, squares = state.dof[i], state.squares[i]
        if is_in_pool(state, i):
            skew, weight, noise = skew_terms(squares, state.cubes[i], dof + 1)
            ledger.squares += squares
            ledger.dof += dof
            ledger.constant += squares == 0 and dof > 2
            ledger.skew += skew
            ledger.skew_weight += weight
            ledger.skew_noise += noise
        elif dof > 0:
            left_out += 1
            continue
        lowest, highest = min(lowest, state.mean[i]), max(highest, state.mean[i])
    return left_out, lowest, highest


@jitable
def review(state: State) -> bool:
    """Set the pooled variance and the first stage, and say whether the former has moved."""
    _find_contenders(state)
    left_out, lowest, highest = _sum_pool(state)
    ledger, k, before = state.ledger, len(state.mean) - left_out, state.ledger.pooled
    stage, weight = 0.0, ledger.borrowed
    ledger.borrowed = borrowed_dof(ledger.skew, ledger.skew_weight, ledger.skew_noise)
    if ledger.squares > 0:
        pooled = ledger.squares / ledger.dof
        if not before / _GRAIN < pooled <= before:
            ledger.pooled = _GRAIN ** ceil(log(pooled) / log(_GRAIN))
        if state.settings.is_robust and (
            ledger.constant or looks_skewed(ledger.skew, ledger.skew_weight, ledger.skew_noise)
        ):
            stage = first_stage(pooled, sum(state.cost) / len(state.cost))
    else:
        ledger.pooled = stand_in_variance(lowest, highest, ledger.dof + k)
        stage = patience(k, lowest == highest) if state.settings.is_robust else 0.0
    ledger.first_stage = stage if len(state.mean) > 1 or state.standard > -inf else 0.0
    return ledger.pooled != before or ledger.borrowed != weight
