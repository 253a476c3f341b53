"""What the default rules add for outputs that are rare, skewed or constant.

A few samples misjudge a variance, and an alternative that looks steady is then never sampled again.
So each variance borrows from the pooled one, and outputs that look skewed get a longer first stage.
"""

from math import ceil, inf, log, sqrt

from ...._support.arguments import Array
from ...._support.jit import jitable
from ...state import State

#: The degrees of freedom that each variance takes from the pooled one.
BORROWED = 4.0
_GRAIN = 2 ** (1 / 16)  # The pooled variance is rounded to a power of this, so it seldom moves.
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
def count_in(state: State, i: int, sign: float) -> None:
    """Add alternative i to the ledger's sums, or with a `sign` of -1 take it out."""
    ledger, dof, squares = state.ledger, state.dof[i], state.squares[i]
    if 0 < dof < inf:
        skew, weight, noise = skew_terms(squares, state.cubes[i], dof + 1)
        ledger.squares += sign * squares
        ledger.dof += sign * dof
        if squares == 0 and dof > 2:
            ledger.constant += sign
        ledger.skew += sign * skew
        ledger.skew_weight += sign * weight
        ledger.skew_noise += sign * noise


@jitable
def review(state: State) -> bool:
    """Set the pooled variance and the first stage, and say whether the former has moved."""
    ledger, k, before = state.ledger, len(state.mean), state.ledger.pooled
    stage, weight = 0.0, ledger.borrowed
    ledger.borrowed = borrowed_dof(ledger.skew, ledger.skew_weight, ledger.skew_noise)
    if ledger.squares > 0:
        pooled = ledger.squares / ledger.dof
        if not before / _GRAIN < pooled <= before:
            ledger.pooled = _GRAIN ** ceil(log(pooled) / log(_GRAIN))
        if state.settings.is_robust and (
            ledger.constant or looks_skewed(ledger.skew, ledger.skew_weight, ledger.skew_noise)
        ):
            stage = first_stage(pooled, sum(state.cost) / k)
    else:
        lowest, highest = min(state.mean), max(state.mean)
        ledger.pooled = stand_in_variance(lowest, highest, ledger.dof + k)
        stage = patience(k, lowest == highest) if state.settings.is_robust else 0.0
    ledger.first_stage = stage if k > 1 or state.standard > -inf else 0.0
    return ledger.pooled != before or ledger.borrowed != weight
